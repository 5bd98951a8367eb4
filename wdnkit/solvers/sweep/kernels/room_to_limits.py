"""Finds the tightest limit after a Newton step, in which every margin is a straight line: margin - fall dQ.

Its *room* is the margin after a known dQ. Where the fire flow is sought, it is the dQ that uses the margin up.
"""

from __future__ import annotations

import numpy as np

from wdnkit.solvers.sweep.kernels.chain_equations import last_before_fire
from wdnkit.solvers.sweep.kernels.lanes import Lanes, everywhere, formula, greatest, kernel, magnitude, where
from wdnkit.solvers.sweep.kernels.pipe_friction import one_pipe_loss
from wdnkit.solvers.sweep.records import NOTHING, Model, Record
from wdnkit.solvers.sweep.workspace import (
    CHANGE,
    FLOOR_NODE,
    FLOOR_ROOM,
    FLOW,
    IS_SOUGHT,
    OTHER_LIMIT,
    OTHER_ROOM,
    OVER_CEILING,
    Work,
)

_IDLE_PIPE_MARGIN_M = 10.0  # as in the rules
_LEAST_FALL = 1e-9  # m per m3/s: a margin that falls more slowly does not feel the fire
_IDLE_M3S = 1e-6  # a pump that passes less is idle


@formula
def _room(work: Work, margin: Lanes, fall: Lanes) -> Lanes:
    divisor = where(work.fire[IS_SOUGHT] > 0.0, greatest(fall, _LEAST_FALL), 1.0)
    return (margin - fall * work.fire[CHANGE]) / divisor


@formula
def _tighter(room: Lanes, name: int, least_room: Lanes, least_name: Lanes) -> tuple[Lanes, Lanes]:
    is_tighter = room < least_room
    return where(is_tighter, room, least_room), where(is_tighter, name, least_name)


@kernel
def find_tightest_floor(model: Model, work: Work) -> None:
    """At the core nodes, and along each chain. It also notes the most that any head is above its ceiling."""
    change = work.fire[CHANGE]
    least_room = everywhere(np.inf)
    name = everywhere(NOTHING)
    over_ceiling = everywhere(-np.inf)
    for number in range(len(model.core)):
        node = model.core[number]
        is_fed = work.is_fed[number] > 0.0
        head = work.head[number] + work.rise[number]
        fall = work.fall[number]
        room = where(is_fed, _room(work, head - node.floor, fall), np.inf)
        least_room, name = _tighter(room, node.floor_node, least_room, name)
        over_ceiling = greatest(where(is_fed, head - fall * change - node.ceiling, -np.inf), over_ceiling)

    for number in range(len(model.chains)):
        chain = model.chains[number]
        is_fed = work.is_fed[chain.start] > 0.0
        head = work.head[chain.start] + work.rise[chain.start]
        fall = work.fall[chain.start]
        step = work.step[number]
        step_per_fire = work.step_per_fire[number]
        fire_pipe = last_before_fire(work, number)
        for position in range(chain.first_pipe, chain.last_pipe - 1):
            pipe = model.pipes[position]
            slope = work.slope[position]
            head -= work.loss[position] + slope * step
            fall += slope * (step_per_fire - where(fire_pipe < position, 1.0, 0.0))
            room = where(is_fed, _room(work, head - pipe.floor, fall), np.inf)
            least_room, name = _tighter(room, pipe.floor_node, least_room, name)
            over_ceiling = greatest(where(is_fed, head - fall * change - pipe.ceiling, -np.inf), over_ceiling)
    work.found[FLOOR_ROOM] = least_room
    work.found[FLOOR_NODE] = name
    work.found[OVER_CEILING] = over_ceiling


@kernel
def find_tightest_other(model: Model, work: Work) -> None:
    """Of the demands that must be met in full, and of the chains' pipes, whose margin is 10 (1 - |q| / capacity)."""
    first_pipe_name = len(model.places)
    least_room = everywhere(np.inf)
    name = everywhere(NOTHING)
    for number in range(len(model.outlets)):
        outlet = model.outlets[number]
        head = work.head[outlet.core] + work.rise[outlet.core]
        room = _room(work, head - outlet.full_head, work.fall[outlet.core])
        least_room, name = _tighter(room, first_pipe_name + model.link_count + outlet.node, least_room, name)

    for number in range(len(model.chains) if model.has_capacities else 0):
        chain = model.chains[number]
        fire_pipe = last_before_fire(work, number)
        for position in range(chain.first_pipe, chain.last_pipe):
            pipe = model.pipes[position]
            is_beyond = where(fire_pipe < position, 1.0, 0.0)
            flow = work.flow[number] + work.step[number] - pipe.passed - is_beyond * work.fire[FLOW]
            growth = work.step_per_fire[number] - is_beyond
            # The flow counts in the way that it will run: after a known change, or once the fire has grown.
            way = where(work.fire[IS_SOUGHT] > 0.0, growth, flow + growth * work.fire[CHANGE])
            per_flow = _IDLE_PIPE_MARGIN_M / pipe.capacity
            margin = _IDLE_PIPE_MARGIN_M - per_flow * where(way < 0.0, 0.0 - flow, flow)
            fall = per_flow * where(way * growth < 0.0, 0.0 - magnitude(growth), magnitude(growth))
            least_room, name = _tighter(_room(work, margin, fall), first_pipe_name + pipe.link, least_room, name)
    work.found[OTHER_ROOM] = least_room
    work.found[OTHER_LIMIT] = name


# One lane at a time


@formula
def room_in_lane(work: Work, lane: int, margin: float, fall: float) -> float:
    if work.fire[IS_SOUGHT, lane] > 0:
        return margin / max(fall, _LEAST_FALL)
    return margin - fall * work.fire[CHANGE, lane]


@formula
def _note_floor(work: Work, lane: int, node: int, margin: float, fall: float) -> None:
    room = room_in_lane(work, lane, margin, fall)
    if room < work.found[FLOOR_ROOM, lane]:
        work.found[FLOOR_ROOM, lane] = room
        work.found[FLOOR_NODE, lane] = node


@formula
def _note_capacity(model: Model, work: Work, lane: int, pipe: Record, flow: float, growth: float) -> None:
    way = growth if work.fire[IS_SOUGHT, lane] > 0 else flow + growth * work.fire[CHANGE, lane]
    per_flow = (_IDLE_PIPE_MARGIN_M if way >= 0 else -_IDLE_PIPE_MARGIN_M) / pipe.capacity
    room = room_in_lane(work, lane, _IDLE_PIPE_MARGIN_M - per_flow * flow, per_flow * growth)
    if room < work.found[OTHER_ROOM, lane]:
        work.found[OTHER_ROOM, lane] = room
        work.found[OTHER_LIMIT, lane] = len(model.places) + pipe.link


@kernel
def note_device_limits(model: Model, work: Work, lane: int) -> None:
    for number in range(len(model.devices) if model.has_capacities else 0):
        state = work.devices[lane, number]
        _note_capacity(model, work, lane, model.devices[number], state.flow + state.step, state.step_per_fire)
    for number in range(len(model.dead_ends)):
        dead_end = model.dead_ends[number]
        if work.devices[lane, dead_end.device].flow >= _IDLE_M3S:
            head = work.head[dead_end.core, lane] + work.rise[dead_end.core, lane]
            _note_floor(work, lane, dead_end.node, head - dead_end.floor, work.fall[dead_end.core, lane])


@kernel
def walk_to_hydrant(model: Model, work: Work, lane: int, place: Record) -> tuple[float, float]:
    """Its head and fall. The limits on its own branch are noted on the way, since only that branch's flows change."""
    head = work.head[place.core, lane] + work.rise[place.core, lane]
    fall = work.fall[place.core, lane]
    if place.chain != NOTHING:
        for position in range(model.chains[place.chain].first_pipe, place.pipe + 1):
            head -= work.loss[position, lane] + work.slope[position, lane] * work.step[place.chain, lane]
            fall += work.slope[position, lane] * work.step_per_fire[place.chain, lane]

    depth = 0
    number = place.branch
    while number != NOTHING:
        work.waiting[depth] = number
        depth += 1
        number = model.branches[number].parent_branch
    for level in range(depth - 1, -1, -1):
        branch = model.branches[work.waiting[level]]
        flow = branch.calm_flow + work.fire[FLOW, lane]
        loss, slope = one_pipe_loss(model.friction, branch, flow)
        head -= loss
        fall += slope
        _note_floor(work, lane, branch.floor_node, head - branch.floor, fall)
        _note_capacity(model, work, lane, branch, flow, 1.0)
    return head, fall
