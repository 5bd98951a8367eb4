"""The content of each section of the report, as the template reads it."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from wdnkit.analysis.fire.limited_by import LimitedBy
from wdnkit.analysis.rules.limits import minimum_pressure_rule
from wdnkit.report import basis
from wdnkit.report.columns import TextTable, cell_text, text_table
from wdnkit.report.html.inline_svg import HALF_WIDTH, Draw, inline_svg
from wdnkit.report.pictures import colours
from wdnkit.report.pictures.charts import TimeQuantity, hydrant_curve, time_series
from wdnkit.report.terminal.run_summary import check_name
from wdnkit.report.terminal.summaries import HYDRANT_COLUMNS, outage_digest
from wdnkit.report.worksheet_text import FINAL_FLOWS_HEADING, NODES_HEADING, Block, blocks
from wdnkit.solvers.result import Result
from wdnkit.solvers.simulation import Simulation
from wdnkit.units import Display, clock

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from wdnkit.analysis.compare.cross_check import CrossCheck
    from wdnkit.analysis.fire.fire_flow import FireFlow
    from wdnkit.analysis.rules.criteria import Criteria
    from wdnkit.study.study_result import ScenarioRun, StudyResult

# These keep the report short enough to print. The workbook has every row.
_MOST_SCENARIOS = 1000
_MOST_PUMPS = 10
_MOST_HYDRANTS = 15
_MOST_TANKS = 25
_MOST_OUTAGES = 25
_MOST_COST_ITEMS = 100
# Past these, the tables of every element in every scenario would not fit a page, and are left out.
_MOST_LINKS_SIDE_BY_SIDE = 60
_MOST_SCENARIOS_SIDE_BY_SIDE = 8


class TitledTable(NamedTuple):
    heading: str
    table: TextTable


class Chart(NamedTuple):
    heading: str
    svg: str


class ExtendedSection(NamedTuple):
    name: str
    hours: str
    error: str
    charts: list[Chart]
    energy: str
    pumps: TextTable | None


class FireSection(NamedTuple):
    name: str
    passing: int
    tested: int
    residual: str
    cap: str
    table: TextTable
    tanks: TextTable | None
    curve: str


class OutageSection(NamedTuple):
    name: str
    by_segment: bool
    table: TextTable


class CostSection(NamedTuple):
    total: str
    table: TextTable


class CheckRow(NamedTuple):
    """`head` and `flow` are the largest differences."""

    name: str
    agrees: bool | None
    head: str
    flow: str
    method: str
    notes: list[str]


def overview_table(result: StudyResult, display: Display) -> TextTable:
    # The space keeps the two columns headed "At" apart.
    overview = result.overview.rename(columns={"lowest_node": "at", "highest_node": "at ", "fastest_pipe": "in"})
    return text_table(overview, display, _MOST_SCENARIOS)


def side_by_side(result: StudyResult, display: Display) -> list[TitledTable]:
    """For a small network, each element's results in every steady scenario."""
    states = {name: run.result for name, run in result.scenarios.items() if isinstance(run.result, Result)}
    if not 0 < len(states) <= _MOST_SCENARIOS_SIDE_BY_SIDE or len(result.network.link_ids) > _MOST_LINKS_SIDE_BY_SIDE:
        return []
    pressures_m = pd.DataFrame({name: state.nodes.pressure_m for name, state in states.items()})
    flows_lps = pd.DataFrame({name: state.links.flow_lps for name, state in states.items()})
    return [
        TitledTable(f"Pressure ({display.unit('pressure')})", _by_scenario(display.value(pressures_m, "pressure"))),
        TitledTable(f"Flow ({display.unit('flow')})", _by_scenario(display.value(flows_lps, "flow"))),
    ]


def _by_scenario(table: pd.DataFrame) -> TextTable:
    rows = []
    for label, values in zip(table.index, table.to_numpy().tolist()):
        rows.append([label, *(cell_text(value, decimals=2) for value in values)])
    return TextTable(["ID", *table.columns], rows, numeric=[False] + [True] * len(table.columns))


def extended_sections(result: StudyResult) -> list[ExtendedSection]:
    return [
        _extended_section(run, run.result, result.study.criteria)
        for run in result.scenarios.values()
        if isinstance(run.result, Simulation)
    ]


def _extended_section(run: ScenarioRun, simulation: Simulation, criteria: Criteria) -> ExtendedSection:
    pumps = simulation.pumps.rename_axis("pump").sort_values("energy_kwh", ascending=False)
    if not pumps.cost.any():
        pumps = pumps.drop(columns="cost")
    return ExtendedSection(
        name=run.name,
        hours=clock(simulation.end_s),
        error=run.error,
        charts=_charts_over_time(run, simulation, criteria),
        energy=cell_text(float(pumps.energy_kwh.sum()), decimals=0),
        pumps=text_table(pumps, simulation.network.display(), _MOST_PUMPS) if len(pumps) else None,
    )


def _charts_over_time(run: ScenarioRun, simulation: Simulation, criteria: Criteria) -> list[Chart]:
    network = simulation.network
    junctions = network.junctions.index
    if run.service.any():
        junctions = junctions[run.service]
    limits_m = criteria.strictest(minimum_pressure_rule(run.kind), run.kind, network.junctions, only_errors=False)

    drawings: dict[str, Draw] = {}
    if len(network.tanks):
        drawings["Tank levels"] = partial(time_series, simulation, TimeQuantity.TANK_LEVEL)
    if len(junctions):
        drawings["Pressure at service junctions"] = partial(_draw_pressures, simulation, junctions, limits_m)
        draw_ages = partial(time_series, simulation, TimeQuantity.AGE, junctions)
        drawings["Water age at service junctions, from zero at the start"] = draw_ages
    if len(network.pumps):
        drawings["Pump power"] = partial(time_series, simulation, TimeQuantity.PUMP_POWER)
    return [Chart(heading, inline_svg(draw, HALF_WIDTH)) for heading, draw in drawings.items()]


def _draw_pressures(simulation: Simulation, junctions: pd.Index, limits_m: np.ndarray, *, ax: Axes) -> None:
    if (limits_m > 0).any():
        usual_limit = simulation.network.display().value(np.nanmedian(limits_m), "pressure")
        ax.axhline(usual_limit, color=colours.VERMILION, linestyle="--", linewidth=1, label="limit")
    time_series(simulation, TimeQuantity.PRESSURE, junctions, ax=ax)


def fire_section(fire: FireFlow, display: Display) -> FireSection:
    hydrants = fire.worst_first()
    reasons = [
        LimitedBy(limited_by).in_words(element)
        for limited_by, element in zip(hydrants.limited_by, hydrants.critical_element)
    ]
    tanks = None
    if len(fire.tanks):
        tanks = text_table(fire.tanks.sort_values("lasts", kind="stable"), display, _MOST_TANKS)
    return FireSection(
        name=fire.scenario,
        passing=int(hydrants.passes.sum()),
        tested=len(hydrants),
        residual=display.text(fire.residual_m, "pressure"),
        cap=display.text(fire.max_flow_lps, "flow"),
        table=text_table(hydrants[HYDRANT_COLUMNS].assign(limited_by=reasons), display, _MOST_HYDRANTS),
        tanks=tanks,
        curve=inline_svg(partial(hydrant_curve, fire)) if len(fire.curves) else "",
    )


def outage_section(result: StudyResult, display: Display) -> OutageSection | None:
    outages = result.outages
    if outages is None:
        return None
    table = text_table(outage_digest(outages), display, _MOST_OUTAGES)
    return OutageSection(outages.scenario, outages.by_segment, table)


def cost_section(result: StudyResult, display: Display) -> CostSection | None:
    if result.cost is None:
        return None
    study_file = result.study.file
    currency = study_file.cost.currency if study_file.cost else ""
    table = text_table(result.cost.items, display, _MOST_COST_ITEMS)
    return CostSection(f"{result.cost.total:,.0f} {currency}", table)


def check_row(check: CrossCheck, display: Display) -> CheckRow:
    return CheckRow(
        name=check_name(check),
        agrees=check.agrees,
        head=cell_text(display.value(check.max_head_diff_m, "length"), decimals=4),
        flow=cell_text(display.value(check.max_flow_diff_lps, "flow"), decimals=4),
        method=check.method.removeprefix("Hardy Cross, "),
        notes=_check_notes(check, display),
    )


def _check_notes(check: CrossCheck, display: Display) -> list[str]:
    if not check.agrees:
        return [*check.worst(display, 1), check.cause]
    return [check.cause] if check.cause else []


def tolerance_text(result: StudyResult, display: Display) -> str:
    head = display.text(result.tolerance.head_m, "length")
    flow = display.text(result.tolerance.flow_lps, "flow")
    return f"heads within {head} and flows within {flow} or {100 * result.tolerance.flow_share:g}%"


def worksheet_blocks(result: StudyResult) -> list[Block]:
    """The first trial and the last, without the answer, which the report has already."""
    sheet = basis.worksheet_of(result)
    if sheet is None:
        return []
    return [block for block in blocks(sheet, trials=1) if block.heading not in (FINAL_FLOWS_HEADING, NODES_HEADING)]


def limit_table(result: StudyResult) -> TextTable:
    limits = basis.limit_table(result)
    return TextTable(list(limits), limits.to_numpy().tolist(), numeric=[False] * len(limits.columns))
