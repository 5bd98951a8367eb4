"""The tables that each kind of result is saved as, by name, in table units."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, TypeAlias

import pandas as pd

from wdnkit.errors import InputError, Notice
from wdnkit.network.schema import NODE_TABLES, singular
from wdnkit.report.any_result import AnyResult, ByKind, TabularResult
from wdnkit.report.columns import NO_SCENARIO, findings_in_units

if TYPE_CHECKING:
    from wdnkit.analysis.compare.cross_check import CrossCheck
    from wdnkit.analysis.fire.fire_flow import FireFlow
    from wdnkit.analysis.outages.consequences import Outages
    from wdnkit.solvers.result import Result
    from wdnkit.solvers.simulation import Simulation
    from wdnkit.study.comparison import Comparison
    from wdnkit.study.study_result import ModelCheck, StudyResult

Tables: TypeAlias = dict[str, pd.DataFrame]

# Full time x element tables are slow to write, so they are saved only up to this many cells.
_MOST_CELLS_IN_A_STUDY = 100_000
_MOST_CELLS_ALONE = 10_000_000
_MOST_COLUMNS = 16_000  # a sheet of a workbook has 16,384

_NOTICE_FIELDS = ("code", "severity", "message", "element", "line", "file")
_CHECK_FIELDS = (
    "scenario",
    "time_s",
    "against",
    "agrees",
    "equally_valid",
    "max_flow_diff_lps",
    "max_head_diff_m",
    "method",
    "cause",
)


def tables_of(result: TabularResult) -> Tables:
    """The first is the main one."""
    tables = _TABLES(result)
    tables["notices"] = notice_table(result.notices)
    return tables


def notice_table(notices: Iterable[Notice]) -> pd.DataFrame:
    rows = [[getattr(notice, field) for field in _NOTICE_FIELDS] for notice in notices]
    return pd.DataFrame(rows, columns=_NOTICE_FIELDS, dtype=object)


def check_fields(check: CrossCheck) -> dict[str, object]:
    """A cross-check without its tables."""
    return {field: getattr(check, field) for field in _CHECK_FIELDS}


def _check_table(checks: Iterable[CrossCheck]) -> pd.DataFrame:
    rows = [list(check_fields(check).values()) for check in checks]
    return pd.DataFrame(rows, columns=_CHECK_FIELDS).astype({"time_s": float, "agrees": object})


def links_with_sizes(result: Result | Simulation) -> pd.DataFrame:
    links = result.links.copy()
    after_ends = links.columns.get_loc("to") + 1
    links.insert(after_ends, "length_m", result.network.link_column("length_m").astype(float))
    links.insert(after_ends + 1, "diameter_mm", result.network.link_column("diameter_mm").astype(float))
    return links


def worst_severities(findings: pd.DataFrame) -> pd.Series:
    """By element. Findings come worst first, so it is that of each element's first."""
    return findings.drop_duplicates("element").set_index("element").severity


def is_on_a_node(findings: pd.DataFrame) -> pd.Series:
    """A node and a link may share a label, so a finding's label alone does not say which it is on."""
    return findings.element_kind.isin([singular(table) for table in NODE_TABLES])


def _over_time(table: pd.DataFrame, quantity: str) -> pd.DataFrame:
    """A time x element table with the quantity in each column's name."""
    return table.rename(columns=lambda label: f"{label} {quantity}")


def _without_empty(tables: Tables) -> Tables:
    return {name: table for name, table in tables.items() if not table.empty}


def _prefixed(scenario: str, tables: Tables) -> Tables:
    return {f"{scenario}_{name}": table for name, table in tables.items()}


def _steady_tables(result: Result) -> Tables:
    return _without_empty({"nodes": result.nodes, "links": links_with_sizes(result)})


def _extended_tables(result: Simulation, most_cells: int = _MOST_CELLS_ALONE) -> Tables:
    tables = {
        "nodes": result.nodes,
        "links": links_with_sizes(result),
        "pumps": result.pumps,
        "tank_levels": _over_time(result.tank_level_m, "level_m"),
    }
    if result.flow_lps.size <= most_cells and len(result.links) < _MOST_COLUMNS:
        tables["pressures"] = _over_time(result.pressure_m, "pressure_m")
        tables["flows"] = _over_time(result.flow_lps, "flow_lps")
    return _without_empty(tables)


def _fire_tables(fire: FireFlow) -> Tables:
    tables = {
        "hydrants": fire.worst_first().drop(columns="solves"),
        "already_low": fire.already_low,
        "already_failing": fire.already_failing,
        "curves": fire.curves,
        "tanks": fire.tanks,
        "pipes_that_matter": fire.pipes,
    }
    return _without_empty(tables)


def _study_tables(result: StudyResult) -> Tables:
    from wdnkit.solvers.result import Result
    from wdnkit.solvers.simulation import Simulation

    tables = {
        "findings": findings_in_units(result.findings, result.network.display()),
        **_without_empty({"problems": result.problems}),
        **_change_tables(result),
        **_without_empty({"waivers": waivers_in_words(result.waivers)}),
        "rules": result.rules.assign(scenario=result.rules.scenario.fillna(NO_SCENARIO)),
        "cross_checks": _check_table(result.cross_checks),
    }
    for name, run in result.scenarios.items():
        if isinstance(run.result, Result):
            tables |= _prefixed(name, _steady_tables(run.result))
        elif isinstance(run.result, Simulation):
            tables |= _prefixed(name, _extended_tables(run.result, _MOST_CELLS_IN_A_STUDY))
    for name, fire in result.fire_flows.items():
        tables |= _prefixed(name, _fire_tables(fire))
    if result.outages:
        tables["outages"] = result.outages.outages
    if result.cost:
        tables["cost"] = result.cost.items
    return tables


def _change_tables(result: StudyResult) -> Tables:
    changes = result.changes
    if changes is None:
        return {}
    tables = {
        "findings_gone": findings_in_units(changes.gone, result.network.display()),
        "pressure_changes": changes.pressures,
        "fire_flow_changes": changes.fire_flows,
    }
    return _without_empty(tables)


def waivers_in_words(waivers: pd.DataFrame) -> pd.DataFrame:
    """A waiver that names no element or no scenario is for all of them."""
    return waivers.assign(
        elements=[", ".join(labels) or "all" for labels in waivers.elements],
        scenarios=[", ".join(names) or "all" for names in waivers.scenarios],
    )


def checks_without_a_mark(result: Comparison) -> tuple[CrossCheck, ...]:
    """Those of marked sheets come last."""
    return result.cross_checks[: len(result.cross_checks) - len(result.markings)]


def _comparison_tables(result: Comparison) -> Tables:
    from wdnkit.report.marked.mark_tables import mark_tables

    tables = mark_tables(result) if result.markings else {}
    if result.other_model:
        tables["input_differences"] = result.input_differences
    tables["cross_checks"] = _check_table(result.cross_checks)
    # A table of flows for each sheet of a class would bury the marked copies.
    checks = checks_without_a_mark(result) if len(result.markings) > 1 else result.cross_checks
    for number, check in enumerate(checks, 1):
        if len(check.links):
            tables[f"links_{number}"] = check.links.rename_axis("id")
        if len(check.nodes):
            tables[f"nodes_{number}"] = check.nodes.rename_axis("id")
    return tables


def _outage_tables(result: Outages) -> Tables:
    return {"outages": result.outages}


def _model_check_tables(result: ModelCheck) -> Tables:
    return {"by_diameter": result.description.by_diameter}


def _no_tables(result: AnyResult) -> Tables:
    raise InputError(f"a {type(result).__name__} has no tables to save here.")


_TABLES: ByKind[[], Tables] = ByKind(
    calculation=_no_tables,
    steady=_steady_tables,
    extended=_extended_tables,
    study=_study_tables,
    model_check=_model_check_tables,
    comparison=_comparison_tables,
    fire_flow=_fire_tables,
    outages=_outage_tables,
    sizing=_no_tables,
    worksheet=_no_tables,
)
