"""Compares one scenario's answer with Hardy Cross's."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from wdnkit import units
from wdnkit.analysis.compare.cross_check import CrossCheck, Tolerance, cross_check
from wdnkit.analysis.compare.input_differences import differences_table
from wdnkit.analysis.marking.marks import Marking, SheetSlip
from wdnkit.choices import Engine
from wdnkit.errors import InputError, Notice
from wdnkit.network.model import Network
from wdnkit.network.scenario import Scenario
from wdnkit.solvers.engines import solve_steady
from wdnkit.solvers.epanet.extended import simulate
from wdnkit.solvers.result import html_view
from wdnkit.solvers.simulation import Simulation
from wdnkit.study.keys import CrossCheckTable
from wdnkit.study.scenarios import apply_scenario
from wdnkit.study.study import Study

_MOST_PATTERN_STEPS = 100_000  # patterns have long since repeated


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """`given` names the quantities that tables of results gave, if there were any.

    `markings` has one for each hand calculation that was marked, and `sheet_paths` their files, in the same order.
    Their cross-checks are the last of `cross_checks`, in that order too. Against another model, `other_model` is
    its name, and `input_differences` has a row for each input that differs.
    """

    cross_checks: tuple[CrossCheck, ...]
    tolerance: Tolerance
    network: Network
    notices: tuple[Notice, ...] = ()
    given: frozenset[str] = frozenset()
    markings: tuple[Marking, ...] = ()
    sheet_paths: tuple[Path, ...] = ()
    input_differences: pd.DataFrame = field(default_factory=differences_table)
    other_model: str = ""

    @property
    def slips(self) -> pd.DataFrame:
        """A row for each slip, with each file's first one first."""
        rows = []
        for marking in self.markings:
            rows += [(slip.kind.value, *slip[1:], marking.working.name) for slip in marking.slips]
        return pd.DataFrame(rows, columns=[*SheetSlip._fields, "file"])

    @property
    def agrees(self) -> bool:
        return all(check.agrees for check in self.cross_checks)

    def __repr__(self) -> str:
        return f"Comparison({', '.join(map(repr, self.cross_checks))})"

    def _repr_html_(self) -> str:
        tables = [self.input_differences] if self.other_model else []
        for check in self.cross_checks:
            tables += [check.links, check.nodes]
        return html_view(self, self.notices, *tables)


def tolerance_of(
    study: Study | None, head: str | None = None, flow: str | None = None, flow_share: str | None = None
) -> Tolerance:
    """Those that are given, and otherwise the study's."""
    table = study.file.cross_check if study and study.file.cross_check else CrossCheckTable()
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


def require_an_epanet(engine: Engine) -> None:
    if engine is Engine.HARDY_CROSS:
        raise InputError("Hardy Cross is what the engine is compared with. Choose epanet or wntr as the engine.")


def compare_scenario(
    study: Study, scenario: Scenario, *, engine: Engine, tolerance: Tolerance, times_s: Sequence[int]
) -> Comparison:
    """With Hardy Cross. `times_s` are into an extended run."""
    network = apply_scenario(study, scenario).network
    if times_s and not scenario.is_extended:
        raise InputError(
            f"{scenario.name} is one steady state, so it has no times to choose. Use the extended scenario."
        )
    require_an_epanet(engine)
    if scenario.is_extended:
        checks, engines_notices = _over_time(network, engine, tolerance, times_s)
    else:
        result = solve_steady(network, engine)
        checks = [cross_check(result, tolerance)]
        engines_notices = result.notices

    notices = [*study.notices, *engines_notices]
    for check in checks:
        notices += check.notices
    named = tuple(replace(check, scenario=scenario.name) for check in checks)
    return Comparison(named, tolerance, network, tuple(notices))


def _over_time(
    network: Network, engine: Engine, tolerance: Tolerance, chosen_s: Sequence[int]
) -> tuple[list[CrossCheck], tuple[Notice, ...]]:
    times_s = chosen_s or peak_and_low_times(network)
    duration_s = network.times.duration_s
    if max(times_s) > duration_s:
        raise InputError(f"choose times up to {units.clock(duration_s)}.")
    simulation = simulate(network, engine, quality="none", moments_s=times_s)
    checks = cross_check_moments(simulation, tolerance)
    cause = "not checked: the run has no answer at that time."
    for time_s in times_s:
        if not simulation.converged and not _has_moment_for(simulation, time_s):
            checks.append(CrossCheck(simulation.scenario, Engine.HARDY_CROSS.value, None, cause=cause, time_s=time_s))
    return checks, simulation.notices


def _has_moment_for(simulation: Simulation, time_s: int) -> bool:
    """Whether the first step at or after this time was kept, rather than one beyond a gap."""
    next_gap_s = min((gap.start_s for gap in simulation.gaps if gap.start_s >= time_s), default=math.inf)
    is_kept = any(time_s <= kept_s < next_gap_s for kept_s in simulation.moments)
    return is_kept and simulation.has_answer_at(time_s)
