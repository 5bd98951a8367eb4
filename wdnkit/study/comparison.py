"""Cross-checks of one scenario: against Hardy Cross, or against tables of other people's numbers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from wdnkit import units
from wdnkit.analysis.compare.cross_check import CrossCheck, Tolerance, cross_check
from wdnkit.errors import InputError, Notice
from wdnkit.network.model import Network
from wdnkit.network.scenario import Scenario
from wdnkit.solvers.engines import solve_steady
from wdnkit.solvers.epanet.extended import simulate
from wdnkit.solvers.result import Simulation, html_view
from wdnkit.study.keys import CrossCheckTable
from wdnkit.study.study import Study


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
        return html_view(
            self, self.notices, *(table for check in self.cross_checks for table in (check.links, check.nodes))
        )


def tolerance_of(
    study: Study, head: str | None = None, flow: str | None = None, flow_share: str | None = None
) -> Tolerance:
    table = (study.file.cross_check if study.file else None) or CrossCheckTable()
    return Tolerance(
        abs(units.quantity(head or table.head, "length")),
        abs(units.litres_per_second(flow or table.flow)),
        abs(units.quantity(flow_share or table.flow_share, "share")),
    )


def telling_moments(network: Network) -> list[int]:
    """The times of the highest and the lowest total demand."""
    times, totals = network.times, network.demands.groupby("pattern").base_lps.sum()
    moments = np.arange(0, max(times.duration_s, 1), times.pattern_step_s)[:100_000]
    steps, demand = (moments + times.pattern_start_s) // times.pattern_step_s, np.zeros(len(moments))
    for name, base in totals.items():
        demand += base * (np.take(network.patterns[name], steps, mode="wrap") if name else 1.0)
    return sorted({int(moments[demand.argmax()]), int(moments[demand.argmin()])})


def check_moments(run: Simulation, tolerance: Tolerance) -> list[CrossCheck]:
    return [
        replace(cross_check(moment, tolerance), scenario=run.scenario, time_s=time_s)
        for time_s, moment in run.moments.items()
    ]


def compare_scenario(
    study: Study, scenario: Scenario, engine: str, tolerance: Tolerance, against: Sequence[Path], at: Sequence[str]
) -> Comparison:
    network = study.load(scenario).network
    if at and not scenario.is_extended:
        raise InputError(
            f"{scenario.name} is one steady state, so it has no times to choose. Use the extended scenario."
        )
    if engine == "hardy-cross" and (scenario.is_extended or not against):
        raise InputError("Hardy Cross is what the engine is compared with. Choose epanet or wntr as the engine.")
    if scenario.is_extended:
        times = [units.seconds(text) for text in at] or telling_moments(network)
        if max(times) > network.times.duration_s or (against and len(at) != 1):
            raise InputError(
                f"choose times up to {units.clock(network.times.duration_s)}, and exactly one to compare a table with."
            )
        run = replace(simulate(network, engine, quality="none", moments_s=times), scenario=scenario.name)
        notices, result = (
            run.notices,
            next((moment for time_s, moment in run.moments.items() if time_s >= times[0]), None),
        )
        checks = [] if against else check_moments(run, tolerance)
        if not run.converged and max(times) > run.end_s:
            checks.append(
                CrossCheck(
                    scenario.name, "hardy-cross", None, cause="not checked: the run stopped early.", time_s=max(times)
                )
            )
    else:
        result = solve_steady(network, engine)
        notices, checks = result.notices, [] if against else [cross_check(result, tolerance)]
    if against and result is not None:
        from wdnkit.analysis.compare.given_results import check_against
        from wdnkit.analysis.compare.results_table import read_given

        checks += [check_against(result, read_given(path, network), tolerance) for path in against]
    checks = [replace(check, scenario=scenario.name) for check in checks]
    return Comparison(
        tuple(checks),
        tolerance,
        network,
        (*study.notices, *notices, *(one for check in checks for one in check.notices)),
    )
