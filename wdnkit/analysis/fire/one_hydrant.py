"""Tests one hydrant after another on an open engine."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import nan
from typing import NamedTuple

import numpy as np

from wdnkit.analysis.fire.available_flow import (
    BRACKET_LPS,
    AvailableFlow,
    Trials,
    by_bisection,
    by_climbing,
    by_prediction,
)
from wdnkit.analysis.fire.holding_pipes import HoldingPipe, Upstream
from wdnkit.analysis.fire.limited_by import LimitedBy
from wdnkit.analysis.fire.margins import Bottleneck, FireMargins
from wdnkit.analysis.fire.requirement import Hydrant
from wdnkit.analysis.fire.storage_screen import StorageScreen
from wdnkit.choices import Engine
from wdnkit.errors import Notice, ShortSupply, SolveError
from wdnkit.network.model import Network
from wdnkit.solvers.epanet.steady import Steady
from wdnkit.solvers.result import State

_LAST_STEP = 0.01  # of the fire flow. Newton's error is about the square of its last step.
CLOSE_CALL_M = 0.05  # a margin this small at the needed flow is settled by the very solve that a scenario gets
_HARDLY_MOVED = 0.1  # of the margin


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
    held_back_by: str | float = nan
    solver: str = Engine.EPANET.value
    confirmed: bool = False

    def with_note(self, sentence: str) -> HydrantRow:
        return self._replace(note=f"{self.note} {sentence}" if isinstance(self.note, str) else sentence)


class HydrantAnswer(NamedTuple):
    """A row, and what else was seen at the needed flow.

    `still_broken` are positions in `FireMargins.already_broken`. `holding` are the pipes that make it fail.
    """

    row: HydrantRow
    still_broken: np.ndarray = np.zeros(0, dtype=int)
    past_curve: Notice | None = None
    storage_is_ample: bool = False
    holding: Sequence[HoldingPipe] = ()


@dataclass(frozen=True, eq=False)
class FireJob:
    """What a worker needs. `before` is the state with no fire; with `starts_cold` no solve builds on the last.

    `state_jumps` says that a fire can switch links by the pressure or flow that it causes, which no prediction follows.
    With `settles_fully`, every trial is solved as a scenario would be.
    """

    network: Network
    before: State
    margins: FireMargins
    upstream: Upstream
    max_flow_lps: float
    starts_cold: bool
    engine: Engine = Engine.EPANET
    storage_screen: StorageScreen | None = None
    state_jumps: bool = False
    settles_fully: bool = False

    def worker(self) -> FireWorker:
        return FireWorker(self, Steady(self.network, self.engine))

    def holding_back(
        self, tightest: Bottleneck, margin_m: float, head_m: np.ndarray, flow_lps: np.ndarray
    ) -> list[HoldingPipe]:
        """The pipes behind the limit that a state misses by the most."""
        if tightest.limited_by.is_about_a_pipe:
            return self.upstream.overloaded(head_m, self.network.pipes.index.get_loc(tightest.element))
        junction = self.network.junctions.index.get_loc(tightest.element)
        if tightest.limited_by is LimitedBy.MAX_PRESSURE or np.isnan(head_m[junction]):
            return []
        return self.upstream.holding_back(head_m, flow_lps, junction, -margin_m)


class FireWorker:
    def __init__(self, job: FireJob, engine: Steady) -> None:
        self._job = job
        self._engine = engine
        self._has_own_engine = False
        self._labels = job.network.junctions.index
        self._readings_before = job.margins.readings(job.before)
        self._is_warm = False
        self._guess: HydrantRow | None = None
        self._solves = 0
        self._faults: dict[float, SolveError] = {}  # by fire flow, for the hydrant in hand

    def restart(self) -> None:
        self._is_warm = False

    def close(self) -> None:
        self._engine.close()

    def row(self, hydrant: Hydrant, keep_going: Callable[[], None], guess: HydrantRow | None = None) -> HydrantAnswer:
        """The search starts from the flows of a `guess`, which is another solver's answer."""
        self._guess = guess
        flowing = np.array(hydrant.junctions)
        self._solves = 0
        self._faults = {}
        if self._job.network.options.pressure_driven:  # an exact flow then needs an outlet of its own in the engine
            if self._has_own_engine:
                self._engine.close()
            self._has_own_engine = True
            self._engine = Steady(self._job.network, self._job.engine, fire_nodes=self._labels[flowing])
            self._is_warm = False
        try:
            tested = self._tested(hydrant, flowing, keep_going)
        finally:
            hydrant.draw(self._engine, 0.0)
        return tested._replace(row=tested.row._replace(solves=self._solves, solver=self._job.engine.value))

    def _tested(self, hydrant: Hydrant, flowing: np.ndarray, keep_going: Callable[[], None]) -> HydrantAnswer:
        margins = self._job.margins
        needed_lps = hydrant.needed_lps
        row = HydrantRow(needed_lps, static_pressure_m=float(self._readings_before.lowest_m[flowing].min()))
        margins_before = margins.of(flowing, self._readings_before)
        own_margins_before = margins_before[: len(flowing)]
        weakest = self._labels[flowing[own_margins_before.argmin()]]
        if self._engine.prepared.never_supplied[flowing].any():
            return HydrantAnswer(giving_nothing(row, LimitedBy.ISOLATED, weakest))

        def margins_at(fire_lps: float) -> np.ndarray:
            keep_going()
            state = self._solve(hydrant, fire_lps)
            if state is None:
                return margins.of_no_state(flowing)
            return margins.of(flowing, margins.short_by_pressure(margins.readings(state)))

        keep_going()
        tested, margins_at_need = self._at_needed_flow(row, hydrant, flowing)
        row = tested.row
        fault = self._faults.get(needed_lps)
        if fault and not isinstance(fault, ShortSupply):
            return tested
        if not row.passes and own_margins_before.min() < 0:
            cause = LimitedBy.ISOLATED if self._readings_before.is_cut_off[flowing].any() else LimitedBy.ALREADY_LOW
            return tested._replace(row=giving_nothing(row, cause, weakest))
        trials = Trials(margins_at, known={0.0: margins_before, needed_lps: margins_at_need})
        return tested._replace(row=self._with_available_flow(row, flowing, trials))

    def _at_needed_flow(
        self, row: HydrantRow, hydrant: Hydrant, flowing: np.ndarray
    ) -> tuple[HydrantAnswer, np.ndarray]:
        """This one state decides whether the hydrant passes. Its margins come too."""
        margins = self._job.margins
        state = self._solve(hydrant, row.needed_lps)
        if state is None or (self._guess is None and self._is_close_call(flowing, state)):
            state = self._solve(hydrant, row.needed_lps, as_a_scenario=True)
        if state is None:
            return HydrantAnswer(row.with_note(str(self._faults[row.needed_lps]))), margins.of_no_state(flowing)

        readings = margins.readings(state)
        margins_at_need = margins.of(flowing, readings)
        in_full_m = margins.of(flowing, readings, at_least_m=-np.inf)  # a search is better off with them cut short
        tightest = margins.tightest_junction(flowing, in_full_m)
        row = row._replace(
            residual_pressure_m=float(readings.lowest_m[flowing].min()),
            lowest_pressure_m=float(readings.lowest_m[tightest]),
            lowest_node=self._labels[tightest],
            passes=bool(margins_at_need.min() >= 0),
        )
        past_curve = self._pump_past_curve()
        if past_curve:
            row = row.with_note(past_curve.message)
        screen = self._job.storage_screen
        tested = HydrantAnswer(
            row,
            still_broken=np.flatnonzero(margins.of_already_broken(readings) < 0),
            past_curve=past_curve,
            storage_is_ample=bool(screen and screen.is_ample(state, float(margins_at_need.min()))),
            holding=() if row.passes else self._holding_back(flowing, state, in_full_m),
        )
        return tested, margins_at_need

    def _holding_back(self, flowing: np.ndarray, state: State, margins_m: np.ndarray) -> list[HoldingPipe]:
        tightest = self._job.margins.bottleneck(flowing, int(margins_m.argmin()))
        return self._job.holding_back(tightest, float(margins_m.min()), state.head_m, state.flow_lps)

    def _is_close_call(self, flowing: np.ndarray, state: State) -> bool:
        margins = self._job.margins
        readings = margins.readings(state)
        margins_m = margins.of(flowing, readings)
        if _any_is_close(margins.of_already_broken(readings), margins.of_already_broken(self._readings_before)):
            return True
        return margins_m.min() > -CLOSE_CALL_M and _any_is_close(margins_m, margins.of(flowing, self._readings_before))

    def _pump_past_curve(self) -> Notice | None:
        if not self._job.network.curves:
            return None
        return next((notice for notice in self._engine.last_notices() if notice.code == "pump_past_curve"), None)

    def _with_available_flow(self, row: HydrantRow, flowing: np.ndarray, trials: Trials) -> HydrantRow:
        """The search keeps to one side of the needed flow, so that it agrees with `passes` even if the state jumps."""
        cap_lps = max(self._job.max_flow_lps, row.needed_lps)
        guess = self._guess or row
        from_lps = row.needed_lps if row.passes else 0.0
        to_lps = cap_lps if row.passes else row.needed_lps
        if self._job.state_jumps:
            available = by_bisection(trials, to_lps, from_lps)
        else:
            available = by_prediction(trials, to_lps, from_lps, guess_lps=guess.available_lps)
        bottleneck = self._bottleneck(flowing, available)

        hydrant_only_lps = available.flow_lps
        is_own_limit = bottleneck.limited_by in (LimitedBy.MAX_FLOW, LimitedBy.HYDRANT_PRESSURE)
        own = slice(len(flowing))
        if not is_own_limit and self._job.state_jumps:
            hydrant_only_lps = by_climbing(trials, cap_lps, available.flow_lps, own)
        elif not is_own_limit:
            hydrant_only_lps = by_prediction(trials, cap_lps, available.flow_lps, own, guess.hydrant_only_lps).flow_lps
        return row._replace(
            available_lps=available.flow_lps,
            hydrant_only_lps=hydrant_only_lps,
            limited_by=bottleneck.limited_by.value,
            critical_element=bottleneck.element,
        )

    def _bottleneck(self, flowing: np.ndarray, available: AvailableFlow) -> Bottleneck:
        if available.critical is None:
            return Bottleneck(LimitedBy.MAX_FLOW, None)
        for fire_lps, fault in self._faults.items():
            if 0 < fire_lps - available.flow_lps <= BRACKET_LPS:
                return self._cause_of(fault)
        return self._job.margins.bottleneck(flowing, available.critical)

    def _cause_of(self, fault: SolveError) -> Bottleneck:
        if not isinstance(fault, ShortSupply):
            return Bottleneck(LimitedBy.NO_ANSWER, None)
        named = (valve for valve in self._job.network.valves.index if f"valve {valve} " in str(fault))
        return Bottleneck(LimitedBy.SUPPLY, next(named, None))

    def _solve(self, hydrant: Hydrant, fire_lps: float, *, as_a_scenario: bool = False) -> State | None:
        """An audited state. If there is none, the reason is kept in `_faults`."""
        engine = self._engine
        hydrant.draw(engine, fire_lps)
        # A warm start may end in another valid state, but then it does not meet the guess.
        is_checked = self._guess is not None and not self._job.state_jumps
        may_follow = self._is_warm and (is_checked or not self._job.starts_cold)
        self._is_warm = False  # until this solve succeeds
        self._solves += 1
        self._faults.pop(fire_lps, None)
        try:
            if as_a_scenario or self._job.settles_fully:
                engine.solve()
            elif not (may_follow and engine.follow(_LAST_STEP * fire_lps)):
                engine.settle()
        except SolveError as fault:
            self._faults[fire_lps] = fault
            return None
        self._is_warm = True
        return engine.last_state


def _any_is_close(margins_m: np.ndarray, before_m: np.ndarray) -> bool:
    """A small margin that the fire has hardly moved is as sure as it was before."""
    small = np.flatnonzero(np.abs(margins_m) < CLOSE_CALL_M)
    moved_m = np.abs(margins_m[small] - before_m[small])
    return bool((moved_m >= _HARDLY_MOVED * np.abs(margins_m[small])).any())


def giving_nothing(row: HydrantRow, limited_by: LimitedBy, junction: str) -> HydrantRow:
    return row._replace(available_lps=0.0, hydrant_only_lps=0.0, limited_by=limited_by.value, critical_element=junction)
