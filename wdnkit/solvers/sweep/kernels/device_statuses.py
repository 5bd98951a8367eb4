"""Opens and closes the devices of one lane by EPANET's own tests, and finds what they leave without water."""

from __future__ import annotations

from wdnkit.solvers.result import ACTIVE, CLOSED, OPEN
from wdnkit.solvers.sweep.kernels.device_equations import held_node, holds_head, open_loss
from wdnkit.solvers.sweep.kernels.lanes import formula, kernel
from wdnkit.solvers.sweep.records import NOTHING, STALLED, Kind, Model, Record, Regulator
from wdnkit.solvers.sweep.workspace import Work

# The engine's tolerances: 0.0005 ft, and 0.0001 ft3/s.
_HEAD_M = 1.5e-4
_FLOW_M3S = 2.8e-6
TRICKLE_M3S = 1e-5  # as in the audit


@formula
def can_close(law: Record) -> bool:
    return law.way != 0 or law.regulator != Regulator.NONE


@kernel
def update_statuses(model: Model, work: Work, lane: int) -> bool:
    """True if any changed."""
    has_changed = False
    for number in range(len(model.devices)):
        device = model.devices[number]
        state = work.devices[lane, number]
        law = model.laws[state.law]
        if law.kind == Kind.SHUT or not can_close(law):
            continue
        upstream = work.head[device.start, lane]
        downstream = work.head[device.end, lane]
        if law.regulator == Regulator.REDUCING:
            status = _of_pressure_valve(law, state, upstream, downstream, law.setting)
        elif law.regulator == Regulator.SUSTAINING:  # a reducing valve, seen upside down from its other end
            status = _of_pressure_valve(law, state, -downstream, -upstream, -law.setting)
        elif law.regulator == Regulator.FLOW:
            status = _of_flow_valve(law, state, upstream - downstream)
        elif state.status == STALLED:
            status = OPEN if state.flow > TRICKLE_M3S else STALLED
        elif state.status == CLOSED:
            loss_at_rest, _ = open_loss(model.friction, model.points, device, law, 0.0)
            status = OPEN if law.way * (upstream - downstream - loss_at_rest) > _HEAD_M else CLOSED
        else:
            status = CLOSED if law.way * state.flow < -_FLOW_M3S else OPEN
        if status != state.status:
            _give_status(law, state, status)
            has_changed = True
    return has_changed


@kernel
def _of_pressure_valve(law: Record, state: Record, upstream: float, downstream: float, setting: float) -> int:
    if state.status == CLOSED:
        if upstream <= downstream + _HEAD_M or downstream >= setting - _HEAD_M:
            return CLOSED
        return ACTIVE if upstream > setting else OPEN
    if state.flow < -_FLOW_M3S:
        return CLOSED
    if state.status == ACTIVE:
        return OPEN if upstream - law.a * state.flow**2 < setting - _HEAD_M else ACTIVE
    return ACTIVE if downstream > setting + _HEAD_M else OPEN


@formula
def _of_flow_valve(law: Record, state: Record, drop: float) -> int:
    if state.status == ACTIVE:
        return OPEN if drop - law.a * state.flow**2 < -_HEAD_M else ACTIVE
    return ACTIVE if state.flow > law.setting + _FLOW_M3S else OPEN


@formula
def _give_status(law: Record, state: Record, status: int) -> None:
    """From no flow a link has no slope, and its first step would be wild."""
    if state.status in (CLOSED, STALLED):
        state.flow = law.typical_flow
    if status == CLOSED:
        state.flow = 0.0
    state.status = status


@formula
def give_law(model: Model, state: Record, law_number: int) -> None:
    law = model.laws[law_number]
    state.law = law_number
    _give_status(law, state, CLOSED if law.kind == Kind.SHUT else OPEN)


@kernel
def let_controls_act(model: Model, work: Work, lane: int) -> tuple[bool, float]:
    """On a settled state, as in the engine. Whether any acted, and the least that a head is from a threshold."""
    has_acted = False
    gap = 1e9
    for number in range(len(model.controls)):
        control = model.controls[number]
        state = work.devices[lane, control.device]
        past = control.side * (work.head[control.core, lane] - control.head)
        if state.is_out or state.law == control.law:
            continue
        gap = min(gap, abs(past))
        if past >= -_HEAD_M:
            give_law(model, state, control.law)
            has_acted = True
    return has_acted, gap


@kernel
def hold_heads(model: Model, work: Work, lane: int) -> None:
    for number in range(len(model.devices)):
        state = work.devices[lane, number]
        law = model.laws[state.law]
        if holds_head(law, state):
            work.head[held_node(model.devices[number], law), lane] = law.setting


@formula
def trace_supply(model: Model, work: Work, lane: int) -> None:
    """Marks as fed the nodes that take their head from a source."""
    _trace(model, work, lane, False)


@formula
def trace_possible_supply(model: Model, work: Work, lane: int) -> None:
    """The same, as if every link were open that can open by itself."""
    _trace(model, work, lane, True)


@kernel
def _trace(model: Model, work: Work, lane: int, through_closed: bool) -> None:
    reached = 0
    for node in range(len(model.core)):
        is_source = node >= model.free_count
        work.is_fed[node, lane] = is_source
        if is_source:
            work.waiting[reached] = node
            reached += 1
    visited = 0
    while visited < reached:
        here = work.waiting[visited]
        visited += 1
        for position in range(model.core[here].first_neighbour, model.core[here].last_neighbour):
            neighbour = model.neighbours[position]
            if work.is_fed[neighbour.core, lane] == 0 and _passes_head(model, work, lane, neighbour, through_closed):
                work.is_fed[neighbour.core, lane] = 1.0
                work.waiting[reached] = neighbour.core
                reached += 1


@formula
def _passes_head(model: Model, work: Work, lane: int, neighbour: Record, through_closed: bool) -> bool:
    """An active valve sets a flow, and so gives a head to no node but the one that it reduces."""
    if neighbour.device == NOTHING:
        return work.is_shut[neighbour.chain, lane] == 0
    state = work.devices[lane, neighbour.device]
    law = model.laws[state.law]
    if through_closed:
        return law.kind != Kind.SHUT
    if state.status == ACTIVE:
        return law.regulator == Regulator.REDUCING and neighbour.core == model.devices[neighbour.device].end
    return state.status == OPEN
