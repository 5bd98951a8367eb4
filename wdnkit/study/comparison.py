"""Compares one scenario's answer with Hardy Cross's, or with tables of other people's numbers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wdnkit import units
from wdnkit.analysis.compare.cross_check import CrossCheck, Tolerance, cross_check
from wdnkit.choices import Engine
from wdnkit.errors import InputError, Notice
from wdnkit.network.model import Network
from wdnkit.network.scenario import Scenario
from wdnkit.solvers.engines import solve_steady
from wdnkit.solvers.epanet.extended import simulate
from wdnkit.solvers.result import Result, html_view
from wdnkit.solvers.simulation import Simulation
from wdnkit.study.keys import CrossCheckTable
from wdnkit.study.scenarios import apply_scenario
from wdnkit.study.study import Study

_MOST_PATTERN_STEPS = 100_000  # patterns have long since repeated


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    cross_checks: tuple[CrossCheck, ...]
    tolerance: Tolerance
    network: Network
    notices: tuple[Notice, ...] = ()

    @property
    def agrees(self) -> bool:
        return all(check.agrees for check in self.cross_checks)

    def __repr__(self) -> str:
        return f"Comparison({', '.join(map(repr, self.cross_checks))})"

    def _repr_html_(self) -> str:
        tables = []
        for check in self.cross_checks:
            tables += [check.links, check.nodes]
        return html_view(self, self.notices, *tables)


class _Solved(NamedTuple):
    """`result` is the state to hold tables against, or None if a run stopped before it."""

    result: Result | None
    cross_checks: list[CrossCheck]
    notices: tuple[Notice, ...]


def tolerance_of(
    study: Study, head: str | None = None, flow: str | None = None, flow_share: str | None = None
) -> Tolerance:
    """Those that are given, and otherwise the study's."""
    table = study.file.cross_check or CrossCheckTable()
    return Tolerance(
        head_m=abs(units.quantity(head or table.head, "length")),
        flow_lps=abs(units.litres_per_second(flow or table.flow)),
        flow_share=abs(units.quantity(flow_share or table.flow_share, "share")),
    )


def peak_and_low_times(network: Network) -> list[int]:
    """The times into a run of the highest and the lowest total demand."""
    times = network.times
    times_s = np.arange(0, max(times.duration_s, 1), times.pattern_step_s)[:_MOST_PATTERN_STEPS]
    periods = (times_s + times.pattern_start_s) // times.pattern_step_s
    demand_lps = np.zeros(len(times_s))
    for pattern, base_lps in network.demands.groupby("pattern").base_lps.sum().items():
        multipliers = np.take(network.patterns[pattern], periods, mode="wrap") if pattern else 1.0
        demand_lps += base_lps * multipliers
    return sorted({int(times_s[demand_lps.argmax()]), int(times_s[demand_lps.argmin()])})


def cross_check_moments(simulation: Simulation, tolerance: Tolerance) -> list[CrossCheck]:
    checks = []
    for time_s, moment in simulation.moments.items():
        checks.append(replace(cross_check(moment, tolerance), scenario=simulation.scenario, time_s=time_s))
    return checks


def compare_scenario(
    study: Study,
    scenario: Scenario,
    *,
    engine: Engine,
    tolerance: Tolerance,
    tables: Sequence[Path],
    times_s: Sequence[int],
) -> Comparison:
    """With `tables` of results if there are any, and otherwise with Hardy Cross. `times_s` are into an extended run."""
    network = apply_scenario(study, scenario).network
    if times_s and not scenario.is_extended:
        raise InputError(
            f"{scenario.name} is one steady state, so it has no times to choose. Use the extended scenario."
        )
    if engine is Engine.HARDY_CROSS and (scenario.is_extended or not tables):
        raise InputError("Hardy Cross is what the engine is compared with. Choose epanet or wntr as the engine.")
    if scenario.is_extended:
        solved = _over_time(network, engine, tolerance, times_s, for_tables=bool(tables))
    else:
        result = solve_steady(network, engine)
        solved = _Solved(result, [] if tables else [cross_check(result, tolerance)], result.notices)

    checks = solved.cross_checks
    if tables and solved.result is not None:
        checks += _against_tables(solved.result, network, tables, tolerance)
    notices = [*study.notices, *solved.notices]
    for check in checks:
        notices += check.notices
    named = tuple(replace(check, scenario=scenario.name) for check in checks)
    return Comparison(named, tolerance, network, tuple(notices))


def _over_time(
    network: Network, engine: Engine, tolerance: Tolerance, chosen_s: Sequence[int], *, for_tables: bool
) -> _Solved:
    times_s = chosen_s or peak_and_low_times(network)
    duration_s = network.times.duration_s
    if max(times_s) > duration_s or (for_tables and len(chosen_s) != 1):
        raise InputError(f"choose times up to {units.clock(duration_s)}, and exactly one to compare a table with.")
    simulation = simulate(network, engine, quality="none", moments_s=times_s)
    checks = [] if for_tables else cross_check_moments(simulation, tolerance)
    if not simulation.converged and max(times_s) > simulation.end_s:
        cause = "not checked: the run stopped early."
        checks.append(CrossCheck(simulation.scenario, Engine.HARDY_CROSS.value, None, cause=cause, time_s=max(times_s)))
    from_first_time = (moment for time_s, moment in simulation.moments.items() if time_s >= times_s[0])
    return _Solved(next(from_first_time, None), checks, simulation.notices)


def _against_tables(result: Result, network: Network, tables: Sequence[Path], tolerance: Tolerance) -> list[CrossCheck]:
    from wdnkit.analysis.compare.given_results import check_against
    from wdnkit.analysis.compare.results_table import read_results_table

    return [check_against(result, read_results_table(path, network), tolerance) for path in tables]
