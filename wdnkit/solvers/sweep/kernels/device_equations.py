"""Pumps, valves and other links whose status can change, one lane at a time.

An active pressure valve fixes the head at one node, and its own flow is unknown instead. So that flow takes the node's
column in the matrix, and a fire is felt above the valve in the same step.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numba.extending import overload

from wdnkit.hydraulics.pumps import along, constant_power_head
from wdnkit.solvers.hardy_cross import device_losses
from wdnkit.solvers.result import ACTIVE, CLOSED
from wdnkit.solvers.sweep.kernels.chain_equations import LEAST_SLOPE, SEEPAGE
from wdnkit.solvers.sweep.kernels.lanes import OPTIONS, formula, kernel
from wdnkit.solvers.sweep.kernels.pipe_friction import one_pipe_loss
from wdnkit.solvers.sweep.records import STALLED, Kind, Model, Record, Regulator, Table
from wdnkit.solvers.sweep.workspace import CHANGE, MOVED, Work

# A stalled pump's head has no bound. This much opens whatever it could, and drives no flow to speak of past the rest.
_STALLED_LIFT_M = 1e3
_STALLED_CONDUCTANCE = 1e-3
_SETTLED_SHARE = 0.01  # of a constant-power pump's flow

# The laws are those of the loop solver.
kernel(constant_power_head)
kernel(device_losses.power_law_pump)
kernel(device_losses.point_to_point_pump)
kernel(device_losses.constant_power_pump)
kernel(device_losses.general_purpose_valve)
kernel(device_losses.pressure_breaker_valve)


@overload(along, jit_options=OPTIONS, strict=False)
def _along_an_array(points: Any, x: Any) -> Any:
    def value_and_slope(points: np.ndarray, x: float) -> tuple[float, float]:
        if len(points) == 1:
            return points[0, 1], 0.0
        end = 1
        while end < len(points) - 1 and points[end, 0] < x:
            end += 1
        slope = (points[end, 1] - points[end - 1, 1]) / (points[end, 0] - points[end - 1, 0])
        return points[end, 1] + slope * (x - points[end, 0]), slope

    return value_and_slope


@kernel
def open_loss(friction: int, points: Table, device: Record, law: Record, flow: float) -> tuple[float, float]:
    """h and dh/dQ of a device that is open."""
    if law.kind == Kind.FITTED_PUMP:
        return device_losses.power_law_pump(law.a, law.b, law.c, flow)
    if law.kind == Kind.POWER_PUMP:
        return device_losses.constant_power_pump(law.a, flow)
    if law.kind == Kind.POINT_PUMP:
        return device_losses.point_to_point_pump(points[law.first_point : law.last_point], flow)
    if law.kind == Kind.CURVE_VALVE:
        return device_losses.general_purpose_valve(points[law.first_point : law.last_point], flow)
    if law.kind == Kind.BREAKER:
        return device_losses.pressure_breaker_valve(law.a, law.b, flow)
    # A valve has no friction, and its K is in its law, since a control may change it.
    loss, slope = one_pipe_loss(friction, device, flow)
    return loss + law.a * abs(flow) * flow, slope + 2 * law.a * abs(flow)


@formula
def holds_head(law: Record, state: Record) -> bool:
    return state.status == ACTIVE and law.regulator != Regulator.FLOW


@formula
def held_node(device: Record, law: Record) -> int:
    return device.end if law.regulator == Regulator.REDUCING else device.start


@kernel
def add_devices(model: Model, work: Work, lane: int) -> None:
    """An open one has dq = (Ha - Hb - h + dHa - dHb) / slope. After all else is added."""
    for number in range(len(model.devices)):
        device = model.devices[number]
        state = work.devices[lane, number]
        law = model.laws[state.law]
        drop = work.head[device.start, lane] - work.head[device.end, lane]
        if state.status == CLOSED:
            state.conductance = SEEPAGE
            state.step = SEEPAGE * drop - state.flow
        elif state.status == STALLED:
            state.conductance = _STALLED_CONDUCTANCE
            state.step = _STALLED_CONDUCTANCE * (drop + _STALLED_LIFT_M) - state.flow
        elif holds_head(law, state):
            state.conductance = 0.0
            state.step = 0.0
        elif state.status == ACTIVE:
            state.conductance = SEEPAGE
            state.step = law.setting + SEEPAGE * drop - state.flow
        else:
            loss, slope = open_loss(model.friction, model.points, device, law, state.flow)
            state.conductance = 1.0 / max(slope, LEAST_SLOPE)
            state.step = state.conductance * (drop - loss)
        work.rise[device.start, lane] -= state.flow + state.step
        work.rise[device.end, lane] += state.flow + state.step
        work.diagonal[device.start, lane] += state.conductance
        work.diagonal[device.end, lane] += state.conductance
        work.entries[device.entry, lane] -= state.conductance
        work.entries[device.mirror, lane] -= state.conductance

    for number in range(len(model.devices)):
        state = work.devices[lane, number]
        law = model.laws[state.law]
        if holds_head(law, state):
            _give_column_to_valve(model, work, lane, number, held_node(model.devices[number], law))


@formula
def _give_column_to_valve(model: Model, work: Work, lane: int, valve: int, held: int) -> None:
    """The unknown is now a flow out of the held node, and into the valve's other end."""
    node = model.core[held]
    for position in range(node.first_neighbour, node.last_neighbour):
        work.entries[model.neighbours[position].entry, lane] = 0.0
    for position in range(node.first_neighbour, node.last_neighbour):
        if model.neighbours[position].device == valve:
            work.entries[model.neighbours[position].entry, lane] = -1.0
    work.diagonal[held, lane] = 1.0


@kernel
def find_device_steps(model: Model, work: Work, lane: int) -> None:
    """Before the chains' steps, since it takes the valves' flows out of `rise` and `fall`."""
    for number in range(len(model.devices)):
        state = work.devices[lane, number]
        law = model.laws[state.law]
        state.step_per_fire = 0.0
        if holds_head(law, state):
            held = held_node(model.devices[number], law)
            outwards = -1.0 if law.regulator == Regulator.REDUCING else 1.0
            state.step = outwards * work.rise[held, lane]
            state.step_per_fire = -outwards * work.fall[held, lane]
            work.rise[held, lane] = 0.0
            work.fall[held, lane] = 0.0

    for number in range(len(model.devices)):
        device = model.devices[number]
        state = work.devices[lane, number]
        state.step += state.conductance * (work.rise[device.start, lane] - work.rise[device.end, lane])
        state.step_per_fire -= state.conductance * (work.fall[device.start, lane] - work.fall[device.end, lane])


@kernel
def move_devices(model: Model, work: Work, lane: int) -> None:
    for number in range(len(model.devices)):
        state = work.devices[lane, number]
        if state.status == CLOSED:
            state.flow = 0.0
            continue
        step = state.step + state.step_per_fire * work.fire[CHANGE, lane]
        work.found[MOVED, lane] = max(work.found[MOVED, lane], abs(step))
        if model.laws[state.law].kind == Kind.POWER_PUMP and state.status != STALLED:
            # Its head goes with 1/Q, so the tangent overshoots downwards, and only a small share is a small step.
            step = max(step, -0.5 * state.flow)
            if abs(step) > _SETTLED_SHARE * state.flow:
                work.found[MOVED, lane] = np.inf
        state.flow += step
