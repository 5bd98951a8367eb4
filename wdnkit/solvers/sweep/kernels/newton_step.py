"""One Newton step of every lane, with the fire flow Q as one more unknown.

The matrix gives each head as a straight line in the change of fire: H + rise - fall dQ. Each lane then takes the dQ
that it was given, or the largest that keeps every limit. So the available flow needs no outer search.
"""

from __future__ import annotations

import numpy as np

from wdnkit.hydraulics.headloss import HAZEN_WILLIAMS_EXPONENT
from wdnkit.solvers.sweep.kernels.chain_equations import add_chains, find_chain_steps, move_chains
from wdnkit.solvers.sweep.kernels.device_equations import add_devices, find_device_steps, move_devices
from wdnkit.solvers.sweep.kernels.device_statuses import hold_heads
from wdnkit.solvers.sweep.kernels.factorising import eliminate, substitute
from wdnkit.solvers.sweep.kernels.lanes import formula, kernel, magnitude
from wdnkit.solvers.sweep.kernels.outlet_equations import add_outlets, move_outlets
from wdnkit.solvers.sweep.kernels.room_to_limits import (
    find_tightest_floor,
    find_tightest_other,
    note_device_limits,
    room_in_lane,
    walk_to_hydrant,
)
from wdnkit.solvers.sweep.records import NOTHING, OWN_PRESSURE, Model, Record, Table
from wdnkit.solvers.sweep.workspace import (
    CHANGE,
    FLOOR_NODE,
    FLOOR_ROOM,
    FLOW,
    IS_SOUGHT,
    LANES,
    MOVED,
    OTHER_LIMIT,
    OTHER_ROOM,
    Work,
)

# What a lane is finding: the state at a given flow, the most that every limit allows, or the most that its own does.
AT_GIVEN_FLOW, AVAILABLE, OWN_AVAILABLE = range(3)

_LEAST_SHARE_KEPT = 0.3  # of the fire flow in one step, since a tangent is a poor guide to a much smaller flow
_SAME_ROOM = 1e-9  # a hydrant that ties with another limit is named for its own pressure


@formula
def newton_step(model: Model, work: Work, cases: Table) -> None:
    for lane in range(LANES):
        if work.lanes[lane].case != NOTHING:
            hold_heads(model, work, lane)
    _start_equations(model, work)
    add_chains(model, work)
    add_outlets(model, work)
    for lane in range(LANES):
        if work.lanes[lane].case != NOTHING:
            _add_fire(model, work, lane, cases[work.lanes[lane].case].node)
            add_devices(model, work, lane)

    eliminate(model, work)
    substitute(model, work)
    for lane in range(LANES):
        if work.lanes[lane].case != NOTHING:
            find_device_steps(model, work, lane)
    find_chain_steps(model, work)

    find_tightest_floor(model, work)
    find_tightest_other(model, work)
    for lane in range(LANES):
        if work.lanes[lane].case != NOTHING:
            note_device_limits(model, work, lane)
            _choose_fire(model, work, lane, cases[work.lanes[lane].case].node)

    _move_heads(model, work)
    move_chains(model, work)
    move_outlets(model, work)
    for lane in range(LANES):
        if work.lanes[lane].case != NOTHING:
            move_devices(model, work, lane)


@kernel
def _start_equations(model: Model, work: Work) -> None:
    """Each node's imbalance is what flows in, less what flows out and is drawn."""
    for number in range(len(model.core)):
        work.diagonal[number] = 0.0
        work.rise[number] = work.is_wet[number] * -model.core[number].demand
        work.fall[number] = 0.0
    for entry in range(model.entry_count):
        work.entries[entry] = 0.0


@formula
def _add_fire(model: Model, work: Work, lane: int, node: int) -> None:
    """A fire on a branch is drawn at the branch's root. A chain adds any that is drawn along it."""
    state = work.lanes[lane]
    work.fire[IS_SOUGHT, lane] = state.phase != AT_GIVEN_FLOW
    work.fire[CHANGE, lane] = state.target - work.fire[FLOW, lane] if state.phase == AT_GIVEN_FLOW else 0.0
    if node != NOTHING and model.places[node].chain == NOTHING:
        core = model.places[node].core
        work.rise[core, lane] -= work.fire[FLOW, lane]
        work.fall[core, lane] += 1.0


@kernel
def _choose_fire(model: Model, work: Work, lane: int, node: int) -> None:
    """Leaves the lane's margins in its state, and its change of fire in `work.fire`."""
    state = work.lanes[lane]
    own_room = np.inf
    if node != NOTHING:
        place = model.places[node]
        head, fall = walk_to_hydrant(model, work, lane, place)
        own_room = room_in_lane(work, lane, head - place.own_floor, fall)

    state.own_margin = own_room
    state.floor_margin = work.found[FLOOR_ROOM, lane]
    state.floor_node = int(work.found[FLOOR_NODE, lane])
    room = own_room
    state.tightest = OWN_PRESSURE
    if state.phase != OWN_AVAILABLE:
        if state.floor_margin < room - _SAME_ROOM:
            room = state.floor_margin
            state.tightest = state.floor_node
        if work.found[OTHER_ROOM, lane] < room - _SAME_ROOM:
            room = work.found[OTHER_ROOM, lane]
            state.tightest = int(work.found[OTHER_LIMIT, lane])
    state.margin = room
    if state.phase != AT_GIVEN_FLOW:
        fire = work.fire[FLOW, lane]
        work.fire[CHANGE, lane] = _next_fire(state, fire, room) - fire


@formula
def _next_fire(state: Record, fire: float, room: float) -> float:
    """A head falls nearly with Q^n, so the tangent is followed in that: Q'^n = Q^n + n Q^(n-1) dQ."""
    exponent = HAZEN_WILLIAMS_EXPONENT
    growth = max(1 + exponent * room / fire, 0.0) ** (1 / exponent) if fire > 0 else 0.0
    return min(max(fire * growth, fire * _LEAST_SHARE_KEPT, state.low), state.high)


@kernel
def _move_heads(model: Model, work: Work) -> None:
    change = work.fire[CHANGE]
    for number in range(model.free_count):
        work.head[number] += work.rise[number] - work.fall[number] * change
    work.fire[FLOW] += change
    work.found[MOVED] = magnitude(change)
