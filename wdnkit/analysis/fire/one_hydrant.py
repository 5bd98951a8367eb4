"""Tests one hydrant after another on an open engine."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from math import nan
from typing import NamedTuple

import numpy as np

from wdnkit.analysis.fire.available_flow import BRACKET_LPS, AvailableFlow, Trials, by_bisection, by_prediction
from wdnkit.analysis.fire.limited_by import LimitedBy
from wdnkit.analysis.fire.margins import Bottleneck, FireMargins
from wdnkit.analysis.fire.requirement import Hydrant, hydrant_passes
from wdnkit.analysis.rules.bounds import CUT_OFF_MARGIN_M
from wdnkit.errors import ShortSupply, SolveError
from wdnkit.network.model import Network
from wdnkit.solvers.epanet.steady import Steady
from wdnkit.solvers.result import State

_LAST_STEP = 0.01  # of the fire flow. Newton's error is about the square of its last step.
_JUST_ABOVE_LPS = 1.0  # if the hydrant loses its supply this near the available flow, that is what limits it


class HydrantRow(NamedTuple):
    """A row of `FireFlow.hydrants`. What could not be found is NaN."""

    needed_lps: float
    static_pressure_m: float
    residual_pressure_m: float = nan
    available_lps: float = nan
    hydrant_only_lps: float = nan
    limited_by: str = LimitedBy.NO_ANSWER.value
    critical_element: str | float | None = nan
    passes: bool = False
    lowest_pressure_m: float = nan
    lowest_node: str | float = nan
    solves: int = 0
    note: str | float = nan


@dataclass(frozen=True, eq=False)
class FireJob:
    """What a worker needs. `before` is the state with no fire; with `starts_cold` no solve builds on the last."""

    network: Network
    before: State
    margins: FireMargins
    max_flow_lps: float
    starts_cold: bool

    def worker(self) -> FireWorker:
        return FireWorker(self)


class FireWorker:
    def __init__(self, job: FireJob) -> None:
        self._job = job
        self._engine = Steady(job.network)
        self._labels = job.network.junctions.index
        self._elevation_m = job.network.elevations_m
        self._is_warm = False
        self._solves = 0

    def restart(self) -> None:
        self._is_warm = False

    def row(self, hydrant: Hydrant, keep_going: Callable[[], None]) -> HydrantRow:
        flowing = np.array(hydrant.junctions)
        self._solves = 0
        if self._job.network.options.pressure_driven:  # an exact flow then needs an outlet of its own in the engine
            self._engine = Steady(self._job.network, fire_nodes=self._labels[flowing])
            self._is_warm = False
        static_m = self._job.before.head_m[flowing] - self._elevation_m[flowing]
        row = HydrantRow(needed_lps=hydrant.needed_lps, static_pressure_m=float(static_m.min()))
        try:
            row = self._tested(row, hydrant, keep_going)
        except SolveError as error:
            row = row._replace(note=str(error))
        finally:
            hydrant.draw(self._engine, 0.0)
        return row._replace(solves=self._solves)

    def _tested(self, row: HydrantRow, hydrant: Hydrant, keep_going: Callable[[], None]) -> HydrantRow:
        flowing = np.array(hydrant.junctions)
        margins = self._job.margins
        before = self._job.before
        margins_before = margins.of(flowing, before.head_m, before.flow_lps)
        own_margins_before = margins_before[: len(flowing)]
        weakest = self._labels[flowing[own_margins_before.argmin()]]
        if np.isnan(before.head_m[flowing]).any():
            return _giving_nothing(row, LimitedBy.ISOLATED, weakest)

        keep_going()
        head_m, flow_lps = self._solve(hydrant, row.needed_lps)
        margins_at_need = margins.of(flowing, head_m, flow_lps)
        pressure_m = head_m - self._elevation_m
        tightest = margins.tightest_junction(flowing, margins_at_need)
        row = row._replace(
            residual_pressure_m=float(pressure_m[flowing].min()),
            lowest_pressure_m=float(pressure_m[tightest]),
            lowest_node=self._labels[tightest],
        )
        if own_margins_before.min() < 0:
            return _giving_nothing(row, LimitedBy.ALREADY_LOW, weakest)

        def margins_at(fire_lps: float) -> np.ndarray:
            keep_going()
            return margins.of(flowing, *self._solve(hydrant, fire_lps))

        trials = Trials(margins_at, known={0.0: margins_before, row.needed_lps: margins_at_need})
        return self._with_available_flow(row, flowing, trials)

    def _with_available_flow(self, row: HydrantRow, flowing: np.ndarray, trials: Trials) -> HydrantRow:
        cap_lps = max(self._job.max_flow_lps, row.needed_lps)
        search = by_bisection if self._job.starts_cold else by_prediction
        available = search(trials, cap_lps)
        bottleneck = self._bottleneck(flowing, available, trials)

        hydrant_only_lps = available.flow_lps
        if bottleneck.limited_by not in (LimitedBy.MAX_FLOW, LimitedBy.HYDRANT_PRESSURE):
            hydrant_only_lps = by_prediction(trials, cap_lps, counted=slice(len(flowing))).flow_lps

        available_lps = available.flow_lps
        passes = hydrant_passes(trials.at(row.needed_lps), available_lps, row.needed_lps, slack_lps=2 * BRACKET_LPS)
        if passes:
            available_lps = max(available_lps, row.needed_lps)
        return row._replace(
            available_lps=available_lps,
            hydrant_only_lps=max(hydrant_only_lps, available_lps),
            limited_by=bottleneck.limited_by.value,
            critical_element=bottleneck.element,
            passes=passes,
        )

    def _bottleneck(self, flowing: np.ndarray, available: AvailableFlow, trials: Trials) -> Bottleneck:
        if available.critical is None:
            return Bottleneck(LimitedBy.MAX_FLOW, None)
        bottleneck = self._job.margins.bottleneck(flowing, available.critical)
        for fire_lps, margins in trials.known.items():
            lost_supply = margins[: len(flowing)].min() == CUT_OFF_MARGIN_M
            if lost_supply and fire_lps < available.flow_lps + _JUST_ABOVE_LPS:
                return Bottleneck(LimitedBy.SUPPLY, bottleneck.element)
        return bottleneck

    def _solve(self, hydrant: Hydrant, fire_lps: float) -> tuple[np.ndarray, np.ndarray | None]:
        """Heads, and flows if pipes are watched. No head anywhere if valves cannot pass the flow."""
        engine = self._engine
        hydrant.draw(engine, fire_lps)
        may_follow = self._is_warm and not self._job.starts_cold
        self._is_warm = False  # until this solve succeeds
        self._solves += 1
        try:
            followed = may_follow and engine.follow(_LAST_STEP * fire_lps)
            if not followed:
                engine.settle()
        except ShortSupply:
            return np.full_like(self._job.before.head_m, nan), np.full_like(self._job.before.flow_lps, nan)
        self._is_warm = True
        if len(self._job.margins.pipes):
            return engine.heads_m(), engine.flows_lps()
        return engine.heads_m(), None


def _giving_nothing(row: HydrantRow, limited_by: LimitedBy, junction: str) -> HydrantRow:
    return row._replace(available_lps=0.0, hydrant_only_lps=0.0, limited_by=limited_by.value, critical_element=junction)
