"""The tables that each kind of result is saved as, by name, in table units."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import pandas as pd

from wdnkit.errors import InputError, Notice
from wdnkit.report.columns import findings_in_units

# Full time x element tables are saved up to this many cells: for a run, and for an extended run alone.
_MOST_CELLS_IN_A_RUN, _MOST_CELLS_ALONE = 100_000, 10_000_000
CHECK_KEYS = ("scenario", "time_s", "against", "agrees", "max_flow_diff_lps", "max_head_diff_m", "method", "cause")


def kind_of(result: Any) -> str:
    """By class name, so that showing one kind of result does not import all the others."""
    name = type(result).__name__
    kinds = (
        "Result",
        "Simulation",
        "StudyResult",
        "Comparison",
        "Worksheet",
        "FireFlow",
        "Outages",
        "Sizing",
        "ModelCheck",
        "Calculation",
    )
    if name not in kinds:
        raise InputError(f"a {name} is not a result of wdnkit's. To save a network, use write.")
    return name


def notice_table(notices: Iterable[Notice]) -> pd.DataFrame:
    keys = ("code", "severity", "message", "element", "line", "file")
    return pd.DataFrame([[getattr(notice, key) for key in keys] for notice in notices], columns=keys, dtype=object)


def check_table(checks: Iterable[Any]) -> pd.DataFrame:
    table = pd.DataFrame([[getattr(check, key) for key in CHECK_KEYS] for check in checks], columns=CHECK_KEYS)
    return table.astype({"time_s": float, "agrees": object})


def links_with_sizes(result: Any) -> pd.DataFrame:
    links = result.links.copy()
    for at, name in enumerate(("length_m", "diameter_mm"), 3):
        links.insert(at, name, result.network.link_column(name).astype(float))
    return links


def series(table: pd.DataFrame, name: str) -> pd.DataFrame:
    """A time x element table with the quantity in each column's name."""
    return table.rename(columns=lambda label: f"{label} {name}")


def scenario_tables(result: Any, most_cells: int) -> dict[str, pd.DataFrame]:
    tables = {"nodes": result.nodes, "links": links_with_sizes(result)}
    if kind_of(result) == "Simulation":
        tables |= {"pumps": result.pumps, "tank_levels": series(result.tank_level_m, "level_m")}
        if result.flow_lps.size <= most_cells and len(result.links) < 16_000:
            tables |= {
                "pressures": series(result.pressure_m, "pressure_m"),
                "flows": series(result.flow_lps, "flow_lps"),
            }
    return {name: table for name, table in tables.items() if table.size}


def fire_tables(fire: Any) -> dict[str, pd.DataFrame]:
    tables = {
        "hydrants": fire.worst_first().drop(columns="solves"),
        "already_low": fire.already_low,
        "curves": fire.curves,
        "tanks": fire.tanks,
    }
    return {name: table for name, table in tables.items() if len(table)}


def study_tables(result: Any) -> dict[str, pd.DataFrame]:
    tables = {
        "findings": findings_in_units(result.findings, result.network.display()),
        "rules": result.rules.assign(scenario=result.rules.scenario.fillna("model")),
        "cross_checks": check_table(result.cross_checks),
    }
    for name, run in result.scenarios.items():
        tables |= {
            f"{name}_{part}": table
            for part, table in (scenario_tables(run.result, _MOST_CELLS_IN_A_RUN) if run.result else {}).items()
        }
    for name, fire in result.fire_flows.items():
        tables |= {f"{name}_{part}": table for part, table in fire_tables(fire).items()}
    tables |= {"outages": result.outages.outages} if result.outages else {}
    return tables | ({"cost": result.cost.items} if result.cost else {})


def tables_of(result: Any) -> dict[str, pd.DataFrame]:
    """The first is the main one."""
    match kind_of(result):
        case "StudyResult":
            tables = study_tables(result)
        case "FireFlow":
            tables = fire_tables(result)
        case "Outages":
            tables = {"outages": result.outages}
        case "Comparison":
            tables = {"cross_checks": check_table(result.cross_checks)}
            for number, check in enumerate(result.cross_checks, 1):
                tables |= {
                    f"{part}_{number}": table
                    for part in ("links", "nodes")
                    if len(table := getattr(check, part).rename_axis("id"))
                }
        case "ModelCheck":
            tables = {"by_diameter": result.description.by_diameter}
        case "Result" | "Simulation":
            tables = scenario_tables(result, _MOST_CELLS_ALONE)
        case other:
            raise InputError(f"a {other} has no tables to save here.")
    return tables | {"notices": notice_table(result.notices)}
