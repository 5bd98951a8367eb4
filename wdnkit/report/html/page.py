"""Fills the report's template."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import pandas as pd

from wdnkit import units
from wdnkit.analysis.rules.limits import minimum_pressure_rule
from wdnkit.errors import InputError
from wdnkit.report import basis
from wdnkit.report.columns import cell, cells
from wdnkit.report.html.data import MOST_OF_A_RULE, page_data
from wdnkit.report.pictures import plots
from wdnkit.report.terminal.run_summary import check_name, headline
from wdnkit.report.terminal.summaries import outage_digest
from wdnkit.report.worksheet_text import blocks
from wdnkit.solvers.result import Simulation
from wdnkit.study.study_result import ScenarioRun, StudyResult
from wdnkit.study.sweeps import LIMITED_BY

_MOST_ROWS = 25
_MOST_TABULATED = 60


def _svg(draw: Callable[..., Any], width: float = 9.0, height: float = 3.4) -> str:
    """Text stays text, so that the browser's fonts show any script."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    text = io.StringIO()
    with rc_context({"svg.fonttype": "none", "font.size": 9.5}), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about glyphs that Matplotlib's own font lacks
        figure = Figure((width, height), layout="constrained")
        try:
            draw(ax=figure.subplots())
        except InputError:
            return ""
        figure.savefig(text, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    svg = text.getvalue()
    return re.sub(r' xmlns(:xlink)?="[^"]*"', "", svg[svg.index("<svg") :], count=2)


def _table(table: pd.DataFrame, show: units.Display, most: int = _MOST_ROWS) -> dict[str, Any]:
    headings, rows, numeric = cells(table.head(most), show)
    return {"headings": headings, "rows": rows, "numeric": numeric, "more": len(table) - len(rows)}


def _extended(run: ScenarioRun, solved: Simulation, result: StudyResult) -> dict[str, Any]:
    network, show = solved.network, solved.network.display()
    served = network.junctions.index[run.service] if run.service.any() else network.junctions.index
    limits = result.study.criteria.bounds(
        minimum_pressure_rule(run.kind), run.kind, network.junctions, only_errors=False
    )

    def envelope(ax: Any) -> None:
        if (limits > 0).any():
            ax.axhline(
                show.value(np.nanmedian(limits), "pressure"),
                color="#D55E00",
                linestyle="--",
                linewidth=1,
                label="limit",
            )
        plots.time_series(solved, "pressure", served, ax=ax)

    charts = (
        ("Tank levels", partial(plots.time_series, solved, "tank_level"), len(network.tanks)),
        ("Pressure at service junctions", envelope, len(served)),
        (
            "Water age at service junctions, from zero at the start",
            partial(plots.time_series, solved, "age", served),
            len(served),
        ),
        ("Pump power", partial(plots.time_series, solved, "pump_power"), len(network.pumps)),
    )
    pumps = solved.pumps.rename_axis("pump").sort_values("energy_kwh", ascending=False)
    return {
        "name": run.name,
        "hours": units.clock(solved.end_s),
        "error": run.error,
        "charts": [(title, _svg(draw, 5.6, 2.8)) for title, draw, wanted in charts if wanted],
        "energy": cell(float(pumps.energy_kwh.sum()), 0),
        "pumps": _table(pumps if pumps.cost.any() else pumps.drop(columns="cost"), show, 10) if len(pumps) else None,
    }


def _fire(fire: Any, show: units.Display) -> dict[str, Any]:
    table = fire.worst_first()
    why = [LIMITED_BY[limit].format(element) for limit, element in zip(table.limited_by, table.critical_element)]
    columns = ["needed_lps", "available_lps", "hydrant_only_lps", "static_pressure_m", "residual_pressure_m", "passes"]
    return {
        "name": fire.scenario,
        "passing": int(table.passes.sum()),
        "tested": len(table),
        "residual": show.text(fire.residual_m, "pressure"),
        "cap": show.text(fire.max_flow_lps, "flow"),
        "table": _table(table[columns].assign(limited_by=why), show, 15),
        "tanks": _table(fire.tanks.sort_values("lasts", kind="stable"), show) if len(fire.tanks) else None,
        "curve": _svg(partial(plots.hydrant_curve, fire)) if len(fire.curves) else "",
    }


def _checks(result: StudyResult, show: units.Display) -> list[dict[str, Any]]:
    return [
        {
            "name": check_name(check),
            "agrees": check.agrees,
            "head": cell(show.value(check.max_head_diff_m, "length"), 4),
            "flow": cell(show.value(check.max_flow_diff_lps, "flow"), 4),
            "method": check.method.removeprefix("Hardy Cross, "),
            "notes": [*check.worst(show, 1), check.cause] if not check.agrees else [],
        }
        for check in result.cross_checks
    ]


def _side_by_side(result: StudyResult, show: units.Display) -> list[tuple[str, dict[str, Any]]]:
    """For a small network, each element's results in every steady scenario."""
    steady = {
        name: run.result
        for name, run in result.scenarios.items()
        if run.result and not isinstance(run.result, Simulation)
    }
    if not steady or len(result.network.link_ids) > _MOST_TABULATED or len(steady) > 8:
        return []
    tables = []
    for title, part, column, kind in (
        ("Pressure", "nodes", "pressure_m", "pressure"),
        ("Flow", "links", "flow_lps", "flow"),
    ):
        values = pd.DataFrame({name: show.value(getattr(one, part)[column], kind) for name, one in steady.items()})
        rows = [
            [label, *(cell(value, 2) for value in row)] for label, row in zip(values.index, values.to_numpy().tolist())
        ]
        tables.append(
            (
                f"{title} ({show.unit(kind)})",
                {"headings": ["ID", *steady], "rows": rows, "numeric": [False] + [True] * len(steady), "more": 0},
            )
        )
    return tables


def report_html(result: StudyResult) -> str:
    show, folder = result.network.display(), Path(__file__).parent
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(folder),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    scenarios, matrix = basis.rule_matrix(result)
    sheet, tolerance, study = basis.worksheet_of(result), result.tolerance, result.study
    limits, overview = basis.limit_table(result), result.overview
    overview = overview.rename(columns={"lowest_node": "at", "highest_node": "at ", "fastest_pipe": "in"})
    return environment.get_template("report.html.j2").render(
        title=study.title,
        verdict=result.verdict,
        headline=headline(result),
        doubts=[notice for notice in result.notices if notice.severity == "error"][:10],
        scenarios=scenarios,
        matrix=matrix,
        overview=_table(overview, show, 1000),
        finding_count=len(result.findings),
        most_of_a_rule=MOST_OF_A_RULE
        if result.rules[["errors", "warnings", "advice"]].sum(axis=1).max() > MOST_OF_A_RULE
        else 0,
        profile=_svg(partial(plots.profile, result)),
        side_by_side=_side_by_side(result, show),
        extended=[
            _extended(run, run.result, result)
            for run in result.scenarios.values()
            if isinstance(run.result, Simulation)
        ],
        fires=[_fire(fire, show) for fire in result.fire_flows.values()],
        outages=result.outages
        and {
            "name": result.outages.scenario,
            "by_segment": result.outages.by_segment,
            "table": _table(outage_digest(result.outages), show),
        },
        workings=[working.text(show) for working in study.workings],
        cost=result.cost
        and {
            "table": _table(result.cost.items, show, 100),
            "total": f"{result.cost.total:,.0f} {study.file.cost.currency if study.file and study.file.cost else ''}",
        },
        checks=_checks(result, show),
        tolerance=(
            f"heads within {show.text(tolerance.head_m, 'length')} and flows within "
            f"{show.text(tolerance.flow_lps, 'flow')} or {100 * tolerance.flow_share:g}%"
        ),
        show=show,
        worksheet=[block for block in blocks(sheet, 1) if block.heading not in ("Final flows", "Nodes")]
        if sheet
        else [],
        facts=basis.facts(result),
        limits={"headings": list(limits), "rows": limits.to_numpy().tolist(), "numeric": [False] * 5, "more": 0},
        notices=result.notices,
        data=page_data(result),
        style=(folder / "report.css").read_text(encoding="utf-8"),
        scripts=[(folder / name).read_text(encoding="utf-8") for name in ("map.js", "findings.js")],
    )
