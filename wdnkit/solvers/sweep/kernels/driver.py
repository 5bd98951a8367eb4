"""Takes each case through its phases: the state at its own flow, the available flow, and that of the hydrant alone.

A lane that finishes takes the next case at once. One that cannot be sure of its answer leaves it unsettled.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numba import njit

from wdnkit.solvers.audit.doubts import OFF_CURVE_SHARE
from wdnkit.solvers.result import ACTIVE, CLOSED, OPEN
from wdnkit.solvers.sweep.kernels.device_statuses import (
    TRICKLE_M3S,
    can_close,
    let_controls_act,
    trace_supply,
    update_statuses,
)
from wdnkit.solvers.sweep.kernels.lane_loading import start_case, write_state
from wdnkit.solvers.sweep.kernels.lanes import OPTIONS, formula, kernel
from wdnkit.solvers.sweep.kernels.newton_step import AT_GIVEN_FLOW, AVAILABLE, OWN_AVAILABLE, newton_step
from wdnkit.solvers.sweep.records import NOTHING, OWN_PRESSURE, Batch, Keep, Kind, Model, Record
from wdnkit.solvers.sweep.workspace import BEND, FLOW, LANES, MOVED, OVER_CEILING, Work

Advance = Callable[[Model, Work, Batch, int], bool]

# A state is settled once no flow moves by more than this. Newton's error is about the square of its last step.
_SETTLED_M3S = 2e-5
_SETTLED_SHARE = 0.01  # of the fire flow
_SETTLED_M = 0.003  # and no loss can be further than this from the tangent that the step followed
_MOST_STEPS = 40  # of one phase
_STEPS_OF_FREE_SWITCHING = 12  # after these, statuses change only on a settled state, which breaks most cycles
_ROUND_OFF_M = 1e-4
_STALLING_LIFT_M = 2e3
_ABSURD_HEAD_M = 1e5


def compiled(fingerprint: str, *, cache: bool) -> Advance:
    """Numba's cache sees changes only in this file and in what `advance` closes over, hence the `fingerprint`."""

    @njit(cache=cache, nogil=True, no_cfunc_wrapper=True, **OPTIONS)
    def advance(model: Model, work: Work, batch: Batch, most_steps: int) -> bool:
        """Takes up to this many steps, so that the caller can stop. True once every case has its answer."""
        for _ in range(most_steps if len(fingerprint) else 0):
            if not _fill_lanes(model, work, batch):
                return True
            newton_step(model, work, batch.cases)
            for lane in range(LANES):
                if work.lanes[lane].case != NOTHING:
                    _after_step(model, work, batch, lane)
        return False

    return advance


@formula
def _fill_lanes(model: Model, work: Work, batch: Batch) -> bool:
    """False if all are idle."""
    is_busy = False
    for lane in range(LANES):
        state = work.lanes[lane]
        if state.case == NOTHING and work.next_case[0] < len(batch.cases):
            state.case = work.next_case[0]
            work.next_case[0] += 1
            batch.answers[state.case].control_gap = np.inf
            start_case(model, work, lane, batch.cases[state.case], batch.shut_links)
        is_busy |= state.case != NOTHING
    return is_busy


@formula
def _after_step(model: Model, work: Work, batch: Batch, lane: int) -> None:
    state = work.lanes[lane]
    answer = batch.answers[state.case]
    state.steps += 1
    answer.steps += 1
    is_settled = _has_settled(work, lane)
    has_switched = False
    if is_settled or state.steps <= _STEPS_OF_FREE_SWITCHING:
        has_switched = update_statuses(model, work, lane)
    if is_settled and not has_switched:
        has_switched, gap = let_controls_act(model, work, lane)
        answer.control_gap = min(answer.control_gap, gap)
    if has_switched:
        trace_supply(model, work, lane)

    if is_settled and not has_switched:
        if _is_believable(model, work, lane, batch.cases[state.case]):
            _finish_phase(model, work, batch, lane)
        else:
            state.case = NOTHING
    elif state.steps >= _MOST_STEPS:
        state.case = NOTHING


@formula
def _has_settled(work: Work, lane: int) -> bool:
    flows_are_still = work.found[MOVED, lane] < _SETTLED_M3S + _SETTLED_SHARE * work.fire[FLOW, lane]
    return flows_are_still and work.found[BEND, lane] < _SETTLED_M


@kernel
def _is_believable(model: Model, work: Work, lane: int, case: Record) -> bool:
    """Left to the engine are a zone that loses or gains its supply, a broken ceiling, and a valve that is forced."""
    if work.lanes[lane].phase != OWN_AVAILABLE and work.found[OVER_CEILING, lane] > _ROUND_OFF_M:
        return False
    if case.node != NOTHING and work.is_fed[model.places[case.node].core, lane] == 0:
        return False
    for number in range(model.free_count):
        if model.core[number].matters and work.is_fed[number, lane] != work.is_wet[number, lane]:
            return False
        if not abs(work.head[number, lane]) < _ABSURD_HEAD_M:
            return False
    for number in range(len(model.devices)):
        device = model.devices[number]
        state = work.devices[lane, number]
        kind = model.laws[state.law].kind
        if state.status == ACTIVE and work.is_fed[device.start, lane] != work.is_fed[device.end, lane]:
            return False
        if kind == Kind.BREAKER and state.flow < -TRICKLE_M3S:  # it would add head
            return False
        if kind == Kind.POWER_PUMP and _has_stalled(work, lane, device, state):
            return False
        if case.last_shut > case.first_shut and _has_come_to_rest(device, model.laws[state.law], state):
            return False
    return True


@formula
def _has_stalled(work: Work, lane: int, device: Record, state: Record) -> bool:
    """It has only now lost its way in or out, and drives what seeps through closed links."""
    lift = work.head[device.end, lane] - work.head[device.start, lane]
    ran_like_this = device.calm_status == OPEN and state.flow > device.calm_flow / 2
    return state.status == OPEN and (state.flow < TRICKLE_M3S or lift > _STALLING_LIFT_M) and not ran_like_this


@formula
def _has_come_to_rest(device: Record, law: Record, state: Record) -> bool:
    """A one-way link with no flow may be taken as open or as closed, and that decides what counts as cut off."""
    was_at_rest = device.calm_status != CLOSED and abs(device.calm_flow) < TRICKLE_M3S
    return can_close(law) and state.status != CLOSED and abs(state.flow) < TRICKLE_M3S and not was_at_rest


@formula
def _finish_phase(model: Model, work: Work, batch: Batch, lane: int) -> None:
    state = work.lanes[lane]
    case = batch.cases[state.case]
    answer = batch.answers[state.case]
    fire = work.fire[FLOW, lane]
    state.steps = 0
    if state.phase == AT_GIVEN_FLOW:
        _write_given_flow(model, work, batch, lane)
        # The search keeps to one side of the given flow, so that the two agree on whether it holds.
        holds = state.margin >= 0
        state.low = case.flow if holds else 0.0
        state.high = case.cap if holds else case.flow
        state.phase = AVAILABLE
        answer.is_settled = case.cap == 0
    elif state.phase == AVAILABLE:
        is_capped = fire >= case.cap * (1 - 1e-12) and state.margin >= 0
        answer.available = fire
        answer.own_available = fire
        answer.critical = NOTHING if is_capped else state.tightest
        state.low = fire
        state.high = case.cap
        state.phase = OWN_AVAILABLE
        is_own_limit = (state.tightest == OWN_PRESSURE) | (state.tightest == case.node)
        answer.is_settled = is_capped or is_own_limit
    else:
        answer.own_available = fire
        answer.is_settled = True
    if answer.is_settled:
        state.case = NOTHING


@formula
def _write_given_flow(model: Model, work: Work, batch: Batch, lane: int) -> None:
    state = work.lanes[lane]
    case = batch.cases[state.case]
    answer = batch.answers[state.case]
    answer.margin = state.margin
    answer.tightest = state.tightest
    answer.own_margin = state.own_margin
    answer.floor_margin = state.floor_margin
    answer.floor_node = state.floor_node
    for number in range(len(model.devices)):
        device = work.devices[lane, number]
        batch.is_past_curve[state.case, number] = device.flow > model.laws[device.law].most_flow * (1 + OFF_CURVE_SHARE)
    for number in range(len(model.outlets)):
        if model.outlets[number].high < np.inf:
            answer.unserved += model.outlets[number].high - work.outflow[number, lane]
    answer.has_state = case.keeps_state == Keep.ALWAYS or (case.keeps_state == Keep.IF_IT_FAILS and state.margin < 0)
    if answer.has_state:
        write_state(model, work, lane, case.node, batch.head[state.case], batch.flow[state.case])
