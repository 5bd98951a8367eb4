"""The text that each command prints."""

from __future__ import annotations

from typing import Any

from wdnkit.errors import count, listing
from wdnkit.network.schema import singular
from wdnkit.report.result_tables import kind_of
from wdnkit.report.terminal.alignment import notice_lines, paragraphs, table_lines
from wdnkit.report.terminal.run_summary import check_name, gaps, verdict_text
from wdnkit.units import Display, clock

_MOST_ROWS = 40


def text_of(result: Any) -> str:
    kind = kind_of(result)
    if kind == "Worksheet":
        from wdnkit.report.worksheet_text import worksheet_text

        return worksheet_text(result)
    if kind in ("StudyResult", "Calculation"):
        return verdict_text(result) if kind == "StudyResult" else result.text()
    return paragraphs(*_BLOCKS[kind](result, result.network.display()), notice_lines(result.notices))


def _name(result: Any) -> str:
    return result.network.origin.name or "network"


def _extreme_rows(title: str, table: Any, key: str, show: Display, *, lowest: bool) -> list[str]:
    """A short table in full; of a long one, the rows that matter most."""
    if len(table) <= _MOST_ROWS:
        return table_lines(table, show) if len(table) else []
    return [title, *table_lines(table.sort_values(key, ascending=lowest), show, 10)]


def _steady(result: Any, show: Display) -> list[list[str]]:
    nodes = result.nodes.drop(columns=["isolated"] + ["unserved_lps"] * (not result.nodes.unserved_lps.any()))
    return [
        [f"{_name(result)}, {result.scenario}, by {result.method}"],
        _extreme_rows(
            "Lowest pressures",
            nodes if len(nodes) <= _MOST_ROWS else nodes[nodes.kind == "junction"],
            "pressure_m",
            show,
            lowest=True,
        ),
        _extreme_rows("Highest velocities", result.links, "velocity_mps", show, lowest=False),
    ]


def _extended(run: Any, show: Display) -> list[list[str]]:
    nodes = run.nodes.rename(columns={"min_pressure_time_s": "lowest_at_s"})
    junctions = nodes.loc[
        nodes.kind == "junction",
        [key for key in ("min_pressure_m", "lowest_at_s", "max_pressure_m", "max_age_h") if key in nodes],
    ]
    tanks = nodes.loc[nodes.kind == "tank", ["min_pressure_m", "max_pressure_m"]].set_axis(
        ["lowest_level_m", "highest_level_m"], axis=1
    )
    return [
        [
            f"{_name(run)}, {run.scenario}, {clock(run.end_s)} h by {run.method}"
            + ": STOPPED EARLY" * (not run.converged)
        ],
        _extreme_rows("Lowest pressures", junctions, "min_pressure_m", show, lowest=True),
        _extreme_rows("Lowest tanks", tanks.rename_axis("tank"), "lowest_level_m", show, lowest=True),
        _extreme_rows("Pumps that use most energy", run.pumps.rename_axis("pump"), "energy_kwh", show, lowest=False),
    ]


def _comparison(result: Any, show: Display) -> list[list[str]]:
    blocks, tolerance = [], result.tolerance
    for check in result.cross_checks:
        word = {True: "AGREES", False: "DISAGREES", None: "NOT CHECKED"}[check.agrees]
        head = f"{word}  {_name(result)}, {check_name(check)}, against {check.against}: {gaps([check], show)}".rstrip(
            ": "
        )
        blocks.append([line for line in (head, check.method, check.cause) if line])
        for table, noun in ((check.links, "link"), (check.nodes, "node")):
            rows = (
                table
                if len(table) <= _MOST_ROWS and check.against != "hardy-cross"
                else table[~table.agrees]
                if len(table)
                else table
            )
            if len(rows):
                blocks.append(table_lines(rows.rename_axis(noun), show, _MOST_ROWS if rows is table else 10))
    within = (
        f"heads within {show.text(tolerance.head_m, 'length')}, "
        f"and flows within {show.text(tolerance.flow_lps, 'flow')}"
    )
    return [*blocks, [f"Agreement means {within} or {tolerance.flow_share:.2%}."]]


def _fire(fire: Any, show: Display) -> list[list[str]]:
    table = fire.worst_first()[
        [
            "needed_lps",
            "available_lps",
            "hydrant_only_lps",
            "static_pressure_m",
            "residual_pressure_m",
            "passes",
            "limited_by",
            "critical_element",
        ]
    ]
    table = table.rename(columns={"critical_element": "where"})
    return [
        [
            f"{_name(fire)}, {fire.scenario}: {int(table.passes.sum()):,} of {count(len(table), 'hydrant')} "
            "pass. The weakest come first."
        ],
        table_lines(table, show, 20),
        table_lines(fire.curves, show, _MOST_ROWS) if len(fire.curves) else [],
        table_lines(fire.tanks.sort_values("lasts", kind="stable"), show, _MOST_ROWS) if len(fire.tanks) else [],
    ]


def outage_digest(result: Any) -> Any:
    """The outage table with its long lists cut short."""
    table = result.outages
    lists = {"links": "links", "valves": "valves_to_close"} if result.by_segment else {}
    short = {new: table[old].map(lambda labels: listing(labels, 3) or None) for old, new in lists.items()}
    counts = {"cut_off": table.isolated_nodes.map(len), "low_pressure": table.low_pressure_nodes.map(len)}
    return table[[]].assign(
        **short,
        unserved_lps=table.unserved_lps,
        **counts,
        lowest_pressure_m=table.lowest_pressure_m,
        at=table.lowest_node,
    )


def _outages(result: Any, show: Display) -> list[list[str]]:
    table = result.outages
    harm = (
        f"{int((table.unserved_lps > 0).sum()):,} leave demand unserved and {int((table.newly_low > 0).sum()):,} "
        "cause low pressure"
    )
    head = (
        f"{_name(result)}, {result.scenario}: "
        f"of {count(len(table), 'segment' if result.by_segment else 'pipe')} out in turn, {harm}."
    )
    return [[head], table_lines(outage_digest(result), show, 20) if len(table) else []]


def _sizing(result: Any, show: Display) -> list[list[str]]:
    search = f"{count(result.evaluations, 'evaluation')}, stopped by {result.stopped_by}"
    if not result.feasible:
        return [[f"NOT FEASIBLE  {_name(result)}, for {', '.join(result.scenarios)} ({search})"]]
    head = (
        f"FEASIBLE  {_name(result)}: cost {result.cost:,.0f}, "
        f"{len(result.changes):,} of {count(len(result.pipes), 'pipe')} changed"
    )
    totals = result.pipes.groupby("diameter_mm").agg(
        pipes=("cost", "size"), length_m=("length_m", "sum"), cost=("cost", "sum")
    )
    return [
        [head, f"Confirmed by a fresh solve of {', '.join(result.scenarios)} ({search})."],
        table_lines(totals, show),
    ]


def description_line(description: Any, show: Display) -> str:
    parts = [count(number, singular(table)) for table, number in description.counts.items() if number]
    shape = (
        f"{description.layout} layout with {count(description.loops, 'loop')} and "
        f"{count(description.dead_ends, 'dead end')}"
    )
    return (
        f"{', '.join(parts)}; {show.text(description.length_m, 'length')} of pipe; {shape}; average demand "
        f"{show.text(description.demand_lps, 'flow', 4)}"
    )


def _model_check(result: Any, show: Display) -> list[list[str]]:
    doubts = [sum(notice.severity == severity for notice in result.notices) for severity in ("error", "warning")]
    by_diameter = result.description.by_diameter
    return [
        [
            f"{_name(result)}: {count(doubts[0], 'error')}, {count(doubts[1], 'warning')}",
            *description_line(result.description, show).split("; "),
        ],
        table_lines(by_diameter, show, 30) if len(by_diameter) else [],
    ]


_BLOCKS = {
    "Result": _steady,
    "Simulation": _extended,
    "Comparison": _comparison,
    "FireFlow": _fire,
    "Outages": _outages,
    "Sizing": _sizing,
    "ModelCheck": _model_check,
}
