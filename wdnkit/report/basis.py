"""What the report and the workbook both say about a run: its rule matrix, its limits and its provenance."""

from __future__ import annotations

import math
import platform
from datetime import datetime
from typing import TYPE_CHECKING, NamedTuple

import pandas as pd

from wdnkit.analysis.rules.limits import RULES, SEVERITIES, Limit
from wdnkit.errors import SolveError, count
from wdnkit.report.terminal.summaries import description_line
from wdnkit.solvers.hardy_cross.worksheet import Worksheet, work_model
from wdnkit.solvers.result import Result
from wdnkit.units import Display
from wdnkit.version import __version__

if TYPE_CHECKING:
    from wdnkit.study.study_result import StudyResult

MOST_WORKSHEET_LOOPS = 20


class Mark(NamedTuple):
    text: str = ""
    status: str = ""
    severity: str = ""
    reason: str = ""


def rule_matrix(result: StudyResult) -> tuple[list[str], dict[str, list[Mark]]]:
    """The scenarios, and for each rule its mark in each. A rule that does not apply has an empty mark."""
    rules = result.rules.assign(scenario=result.rules.scenario.fillna("model"))
    scenarios = list(dict.fromkeys([*result.scenarios, *rules.scenario]))
    matrix = {rule: [Mark()] * len(scenarios) for rule in RULES if rule in set(rules.rule)}
    for row in rules.itertuples():
        tally = {name: number for name, number in zip(SEVERITIES, (row.errors, row.warnings, row.advice)) if number}
        text = ", ".join(
            f"{number:,} advice" if name == "advice" else count(number, name) for name, number in tally.items()
        )
        matrix[row.rule][scenarios.index(row.scenario)] = Mark(
            text or row.status, row.status, next(iter(tally), ""), row.reason
        )
    return scenarios, matrix


def _conditions(limit: Limit, show: Display) -> str:
    scenarios = set(limit.scenarios)
    left_out = [name for name in RULES["max_pressure"].scenarios if name not in scenarios]
    where = (
        ", ".join(limit.scenarios) if len(left_out) > 3 else "all" + f" but {' and '.join(left_out)}" * bool(left_out)
    )
    sizes = (
        " to ".join(show.text(size, "diameter") for size in limit.diameters_mm)
        if math.isfinite(limit.diameters_mm[1])
        else ""
    )
    ends = {True: "dead-ended", False: "fed from both ends", None: ""}[limit.dead_ended]
    parts = (where, limit.zone and f"zone {limit.zone}", limit.tag and f"tag {limit.tag}", limit.material, sizes, ends)
    return "; ".join(filter(None, parts))


def limit_table(result: StudyResult) -> pd.DataFrame:
    criteria, show = result.study.criteria, result.network.display()
    rows = [
        (
            limit.rule,
            show.text(limit.value(criteria.specific_gravity), RULES[limit.rule].kind) if limit.text else "",
            limit.severity + f"; {limit.in_fire} in a fire" * bool(limit.in_fire),
            _conditions(limit, show),
            f"{limit.pack}: {limit.source}",
        )
        for limit in criteria.limits
    ]
    rows += [
        (f"preferred {kind}", " to ".join(bounds), "shown only", "", criteria.pack.name)
        for kind, bounds in criteria.pack.preferred.items()
    ]
    return pd.DataFrame(rows, columns=["Rule", "Limit", "Severity", "Applies in", "Source"])


def facts(result: StudyResult) -> list[tuple[str, str]]:
    origin, study = result.network.origin, result.study
    engines = dict.fromkeys(run.result.method for run in result.scenarios.values() if run.result)
    rows = [
        ("Model", origin.name or "built in Python"),
        ("SHA-256", origin.sha256),
        ("Model title", " / ".join(result.network.title.split("\n")[:3])),
        ("Study", study.path.name if study.path else ""),
        ("Network", description_line(result.description, result.network.display())),
        (
            "Head loss",
            {"H-W": "Hazen-Williams", "D-W": "Darcy-Weisbach", "C-M": "Chezy-Manning"}[result.network.options.headloss],
        ),
        ("Rule pack", study.pack.name),
        ("Versions", ", ".join([f"wdnkit {__version__}", *engines, f"Python {platform.python_version()}"])),
        ("Written", datetime.now().astimezone().strftime("%Y-%m-%d %H:%M %z")),
    ]
    return [row for row in rows if row[1]]


def worksheet_of(result: StudyResult) -> Worksheet | None:
    """Of the steady scenario with the most demand, for a network of few enough loops to check by hand."""
    steady = [run.result for run in result.scenarios.values() if isinstance(run.result, Result)]
    if not steady or result.description.loops > MOST_WORKSHEET_LOOPS or len(result.network.link_ids) > 1000:
        return None
    busiest = max(steady, key=lambda one: one.nodes.demand_lps[one.nodes.kind == "junction"].sum())
    try:
        sheet = work_model(busiest.network, title=f"{result.study.title}, {busiest.scenario}")
    except SolveError:
        return None
    return sheet if 0 < len(sheet.paths) <= 2 * MOST_WORKSHEET_LOOPS else None
