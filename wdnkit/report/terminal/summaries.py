"""The text that each command prints."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import pandas as pd

from wdnkit.choices import Engine
from wdnkit.errors import count, listing
from wdnkit.network.schema import singular
from wdnkit.planning.working import Calculation
from wdnkit.report.any_result import AnyResult, ByKind, TabularResult
from wdnkit.report.result_tables import checks_without_a_mark
from wdnkit.report.terminal.alignment import notice_lines, paragraphs, table_lines
from wdnkit.report.terminal.run_summary import check_name, largest_differences, verdict_text
from wdnkit.report.worksheet_text import worksheet_text
from wdnkit.units import Display, clock

if TYPE_CHECKING:
    from wdnkit.analysis.compare.cross_check import CrossCheck
    from wdnkit.analysis.fire.fire_flow import FireFlow
    from wdnkit.analysis.outages.consequences import Outages
    from wdnkit.analysis.sizing.sized_design import Sizing
    from wdnkit.network.description import Description
    from wdnkit.solvers.result import Result
    from wdnkit.solvers.simulation import Simulation
    from wdnkit.study.comparison import Comparison
    from wdnkit.study.study_result import ModelCheck

# These keep each table to about a screen.
_MOST_ROWS = 40
_WORST_ROWS = 10  # of a longer table
_MOST_OF_A_SORT = 5
_MOST_HYDRANTS = 20
_MOST_HOLDING_PIPES = 5
_MOST_OUTAGES = 20
_MOST_DIAMETERS = 30
_MOST_LABELS_IN_A_CELL = 3

_QUALITY_DECIMALS = 3
_QUALITY_HEADINGS = {
    "min_quality": "lowest",
    "min_quality_time_s": "lowest_at_s",
    "late_min_quality": "lowest_in_second_half",
    "max_quality": "highest",
    "max_quality_time_s": "highest_at_s",
}

HYDRANT_COLUMNS = [
    "needed_lps",
    "available_lps",
    "hydrant_only_lps",
    "static_pressure_m",
    "residual_pressure_m",
    "passes",
]


def text_of(result: AnyResult) -> str:
    return _TEXT(result)


def _model_name(result: TabularResult | Sizing) -> str:
    return result.network.origin.name or "network"


def _with_notices(result: TabularResult | Sizing, *blocks: Sequence[str]) -> str:
    return paragraphs(*blocks, notice_lines(result.notices))


def _lines_if_any(table: pd.DataFrame, display: Display, most_rows: int) -> list[str]:
    return table_lines(table, display, most_rows) if len(table) else []


def _all_or_worst(table: pd.DataFrame, display: Display, *, title: str, by: str, lowest: bool) -> list[str]:
    """A short table in full. Of a long one, under a title, the rows that are lowest or highest in a column."""
    if len(table) <= _MOST_ROWS:
        return _lines_if_any(table, display, _MOST_ROWS)
    worst_first = table.sort_values(by, ascending=lowest)
    return [title, *table_lines(worst_first, display, _WORST_ROWS)]


def _steady(result: Result) -> str:
    display = result.network.display()
    nodes = result.nodes.drop(columns="isolated")
    if not nodes.unserved_lps.any():
        nodes = nodes.drop(columns="unserved_lps")
    if len(nodes) > _MOST_ROWS:
        nodes = nodes[nodes.kind == "junction"]
    return _with_notices(
        result,
        [f"{_model_name(result)}, {result.scenario}, by {result.method}"],
        _all_or_worst(nodes, display, title="Lowest pressures", by="pressure_m", lowest=True),
        _all_or_worst(result.links, display, title="Highest velocities", by="velocity_mps", lowest=False),
    )


def _extended(result: Simulation) -> str:
    display = result.network.display()
    heading = f"{_model_name(result)}, {result.scenario}, {clock(result.end_s)} h by {result.method}"
    if result.stopped_early:
        heading += ": STOPPED EARLY"
    elif not result.converged:
        heading += ": INCOMPLETE. The tables leave out the steps that have no answer."

    nodes = result.nodes.rename(columns={"min_pressure_time_s": "lowest_at_s"})
    junctions = nodes[nodes.kind == "junction"]
    columns = ["min_pressure_m", "lowest_at_s", "max_pressure_m", "max_age_h"]
    if junctions.unserved_lps.any():
        columns.append("unserved_lps")
    junctions = junctions.filter(columns).rename(columns={"unserved_lps": "most_unserved_lps"})
    # The pressure at a tank's floor is its level.
    tanks = nodes[nodes.kind == "tank"].filter(["min_pressure_m", "max_pressure_m", "max_spill_lps", "spilled_m3"])
    tanks = tanks.rename(columns={"min_pressure_m": "lowest_level_m", "max_pressure_m": "highest_level_m"})
    pumps = result.pumps.rename_axis("pump")
    return _with_notices(
        result,
        [heading],
        _all_or_worst(junctions, display, title="Lowest pressures", by="min_pressure_m", lowest=True),
        _quality_lines(result, display),
        _all_or_worst(tanks.rename_axis("tank"), display, title="Lowest tanks", by="lowest_level_m", lowest=True),
        _all_or_worst(pumps, display, title="Pumps that use most energy", by="energy_kwh", lowest=False),
    )


def _quality_lines(result: Simulation, display: Display) -> list[str]:
    """For a chemical or a trace. Water age has its column beside the pressures."""
    from wdnkit.solvers.epanet.quality_extremes import quality_name

    if "min_quality" not in result.nodes:
        return []
    table = result.nodes.loc[result.nodes.kind != "reservoir", list(_QUALITY_HEADINGS)]
    table = table.rename(columns=_QUALITY_HEADINGS).sort_values(["lowest_in_second_half", "lowest"])
    most_rows = _MOST_ROWS if len(table) <= _MOST_ROWS else _WORST_ROWS
    title = f"{quality_name(result.network)} ({result.quality_unit}), lowest first"
    return [title, *table_lines(table.round(_QUALITY_DECIMALS), display, most_rows)]


def _comparison(result: Comparison) -> str:
    from wdnkit.report.terminal.marking_lines import marking_blocks

    display = result.network.display()
    blocks = marking_blocks(result.markings) if result.markings else []
    checks = checks_without_a_mark(result)
    if result.markings and not checks:
        return _with_notices(result, *blocks)
    if result.other_model:
        blocks.append(_input_lines(result))
    for check in checks:
        blocks.append(_check_heading(check, _model_name(result), display))
        for table in (check.links.rename_axis("link"), check.nodes.rename_axis("node")):
            if result.other_model and len(table):
                table = table[~table.agrees]
            blocks.append(_difference_lines(check, table, display))
    head = display.text(result.tolerance.head_m, "length")
    flow = display.text(result.tolerance.flow_lps, "flow")
    heads = "heads and pressures" if result.other_model else "heads"
    meaning = f"Agreement means {heads} within {head}, and flows within {flow} or {result.tolerance.flow_share:.2%}."
    return _with_notices(result, *blocks, [meaning])


def _input_lines(result: Comparison) -> list[str]:
    """Of many differences, a few of each sort, so that a thousand demands do not hide one closed pipe."""
    table = result.input_differences
    names = f"from {_model_name(result)} to {result.other_model}"
    if table.empty:
        return [f"No input differs {names}."]
    lines = [f"{count(len(table), 'difference')} in the inputs, {names}:"]
    sorts = table.field.str.rstrip("0123456789")
    for _, rows in table.groupby([table.kind, table.change, sorts], sort=False):
        shown = rows.message if len(table) <= _MOST_ROWS else rows.message.head(_MOST_OF_A_SORT)
        lines += [f"  {message}" for message in shown]
        if len(rows) > len(shown):
            lines.append(f"  ... and {len(rows) - len(shown):,} more like these; --out or --json has them all")
    return lines


def _check_heading(check: CrossCheck, model_name: str, display: Display) -> list[str]:
    outcome = "AGREES" if check.agrees else "DISAGREES"
    if check.agrees is None:
        outcome = "NOT CHECKED"
    if check.equally_valid:
        outcome = "EQUALLY VALID"
    heading = f"{outcome}  {model_name}, {check_name(check)}, against {check.against}"
    differences = largest_differences([check], display)
    if differences:
        heading += f": {differences}"
    return [line for line in (heading, check.method, check.cause) if line]


def _difference_lines(check: CrossCheck, table: pd.DataFrame, display: Display) -> list[str]:
    """A short table of someone's own numbers in full. Otherwise the elements that disagree most."""
    if not len(table):
        return []
    if len(table) <= _MOST_ROWS and check.against != Engine.HARDY_CROSS:
        return table_lines(table, display)
    return _lines_if_any(table[~table.agrees], display, _WORST_ROWS)


def _fire_flow(fire: FireFlow) -> str:
    display = fire.network.display()
    hydrants = fire.worst_first()[[*HYDRANT_COLUMNS, "limited_by", "critical_element"]]
    hydrants = hydrants.rename(columns={"critical_element": "where"})
    passing = f"{int(hydrants.passes.sum()):,} of {count(len(hydrants), 'hydrant')}"
    blocks = [
        [f"{_model_name(fire)}, {fire.scenario}: {passing} pass. The weakest come first."],
        table_lines(hydrants, display, _MOST_HYDRANTS),
        _lines_if_any(fire.curves, display, _MOST_ROWS),
    ]
    if len(fire.pipes):
        heading = "The pipes that hold back the most failing hydrants:"
        blocks.append([heading, *table_lines(fire.pipes, display, _MOST_HOLDING_PIPES)])
    if len(fire.tanks):
        blocks.append(table_lines(fire.tanks.sort_values("lasts", kind="stable"), display, _MOST_ROWS))
    return _with_notices(fire, *blocks)


def outage_digest(result: Outages) -> pd.DataFrame:
    """The outage table with its long lists cut short."""
    table = result.outages
    digest = pd.DataFrame(index=table.index)
    if result.by_segment:
        digest["links"] = table["links"].map(_first_labels)
        digest["valves_to_close"] = table["valves"].map(_first_labels)
    digest["unserved_lps"] = table.unserved_lps
    digest["cut_off"] = table.isolated_nodes.map(len)
    digest["low_pressure"] = table.low_pressure_nodes.map(len)
    digest["lowest_pressure_m"] = table.lowest_pressure_m
    digest["at"] = table.lowest_node
    return digest


def _first_labels(labels: list[str]) -> str | None:
    return listing(labels, _MOST_LABELS_IN_A_CELL) or None


def _outages(result: Outages) -> str:
    table = result.outages
    tested = count(len(table), "segment" if result.by_segment else "pipe")
    leaving_unserved = int((table.unserved_lps > 0).sum())
    causing_low_pressure = int((table.newly_low > 0).sum())
    heading = (
        f"{_model_name(result)}, {result.scenario}: of {tested} out in turn, "
        f"{leaving_unserved:,} leave demand unserved and {causing_low_pressure:,} cause low pressure."
    )
    lines = table_lines(outage_digest(result), result.network.display(), _MOST_OUTAGES) if len(table) else []
    return _with_notices(result, [heading], lines)


def _sizing(result: Sizing) -> str:
    from wdnkit.analysis.sizing.sized_design import SizingStatus

    scenarios = ", ".join(result.scenarios)
    search = f"{count(result.evaluations, 'evaluation')}, stopped by {result.stopped_by}"
    unmended = _unmended_lines(result)
    if not result.feasible and not result.worth_keeping:
        return _with_notices(result, [f"NOT FEASIBLE  {_model_name(result)}, for {scenarios} ({search})"], unmended)
    changed = f"{len(result.changes):,} of {count(len(result.pipes), 'pipe')} changed"
    design = f"{_model_name(result)}: cost {result.cost:,.0f}, {changed}"
    if result.status == SizingStatus.PARTLY_MENDED:
        heading = [f"PARTLY MENDED  {design}", f"A run of {scenarios} still fails ({search})."]
    elif result.status == SizingStatus.LARGEST_SIZES:
        heading = [f"LARGEST SIZES  {design}", f"A run of {scenarios} passes, but no economy was found ({search})."]
    elif not result.feasible:
        heading = [f"NOT FEASIBLE  {design}", f"This is the best design found for {scenarios} ({search})."]
    elif result.failures:
        heading = [f"FEASIBLE ONLY FOR {scenarios}  {design}", f"A run of the whole study still fails ({search})."]
    else:
        heading = [f"FEASIBLE  {design}", f"Confirmed by a run of {scenarios} ({search})."]
    is_laid = result.pipes["name"] != "kept"
    by_diameter = result.pipes[is_laid].groupby("diameter_mm")
    totals = by_diameter.agg(pipes=("cost", "size"), length_m=("length_m", "sum"), cost=("cost", "sum"))
    new_pipe = ["New pipe", *table_lines(totals, result.network.display())] if len(totals) else []
    return _with_notices(result, heading, unmended, new_pipe)


def _unmended_lines(result: Sizing) -> list[str]:
    lines = ["Not mended"] if result.unmended else []
    for number, unmended in enumerate(result.unmended, 1):
        lines += [f"{number}. {unmended.place}", f"   {unmended.reason}"]
    return lines


def description_lines(description: Description, display: Display) -> list[str]:
    elements = [count(number, singular(table)) for table, number in description.counts.items() if number]
    loops = count(description.loops, "loop")
    dead_ends = count(description.dead_ends, "dead end")
    return [
        ", ".join(elements),
        f"{display.text(description.length_m, 'length')} of pipe",
        f"{description.layout} layout with {loops} and {dead_ends}",
        f"average demand {display.text(description.demand_lps, 'flow', digits=4)}",
    ]


def _model_check(result: ModelCheck) -> str:
    display = result.network.display()
    severities = [notice.severity for notice in result.notices]
    errors = count(severities.count("error"), "error")
    warnings = count(severities.count("warning"), "warning")
    return _with_notices(
        result,
        [f"{_model_name(result)}: {errors}, {warnings}", *description_lines(result.description, display)],
        _lines_if_any(result.description.by_diameter, display, _MOST_DIAMETERS),
    )


_TEXT: ByKind[[], str] = ByKind(
    calculation=Calculation.text,
    steady=_steady,
    extended=_extended,
    study=verdict_text,
    model_check=_model_check,
    comparison=_comparison,
    fire_flow=_fire_flow,
    outages=_outages,
    sizing=_sizing,
    worksheet=worksheet_text,
)
