"""Puts a case into a lane, and reads its state out."""

from __future__ import annotations

import numpy as np

from wdnkit.solvers.result import CLOSED
from wdnkit.solvers.sweep.kernels.device_statuses import trace_possible_supply, trace_supply
from wdnkit.solvers.sweep.kernels.lanes import formula, kernel
from wdnkit.solvers.sweep.kernels.newton_step import AT_GIVEN_FLOW
from wdnkit.solvers.sweep.kernels.pipe_friction import one_pipe_loss
from wdnkit.solvers.sweep.records import NOTHING, SHUT_LAW, Model, Record, Table
from wdnkit.solvers.sweep.workspace import AT_CHAIN, AT_PIPE, CHANGE, FLOW, Work


@kernel
def start_case(model: Model, work: Work, lane: int, case: Record, shut_links: Table) -> None:
    """Every case starts from the calm state, so that none depends on the one before."""
    for number in range(len(model.core)):
        node = model.core[number]
        work.head[number, lane] = node.calm_head
        work.is_wet[number, lane] = node.is_fed
        work.is_fed[number, lane] = node.is_fed
    for number in range(len(model.chains)):
        work.flow[number, lane] = model.chains[number].calm_flow
        work.is_shut[number, lane] = 0.0
    for number in range(len(model.outlets)):
        work.outflow[number, lane] = model.outlets[number].calm_flow
    for number in range(len(model.devices)):
        device = model.devices[number]
        state = work.devices[lane, number]
        state.flow = device.calm_flow
        state.law = device.law
        state.status = device.calm_status
        state.is_out = False

    work.fire[FLOW, lane] = 0.0
    work.fire[AT_CHAIN, lane] = NOTHING if case.node == NOTHING else model.places[case.node].chain
    work.fire[AT_PIPE, lane] = NOTHING if case.node == NOTHING else model.places[case.node].pipe
    work.lanes[lane].phase = AT_GIVEN_FLOW
    work.lanes[lane].target = case.flow
    work.lanes[lane].steps = 0

    is_an_outage = case.last_shut > case.first_shut
    if is_an_outage:
        _shut_off(model, work, lane, shut_links[case.first_shut : case.last_shut])
    if is_an_outage or len(model.controls):
        trace_supply(model, work, lane)


@formula
def _shut_off(model: Model, work: Work, lane: int, links: Table) -> None:
    """What they cut off draws nothing, and nothing runs in it."""
    for number in range(len(links)):
        if links[number].chain != NOTHING:
            work.is_shut[links[number].chain, lane] = 1.0
            work.flow[links[number].chain, lane] = 0.0
        elif links[number].device != NOTHING:
            _take_out(work.devices[lane, links[number].device])
    trace_possible_supply(model, work, lane)
    for number in range(len(model.core)):
        work.is_wet[number, lane] *= work.is_fed[number, lane]
    for number in range(len(model.chains)):
        work.flow[number, lane] *= work.is_fed[model.chains[number].start, lane]
    for number in range(len(model.devices)):
        device = model.devices[number]
        if work.is_fed[device.start, lane] + work.is_fed[device.end, lane] == 0:
            _take_out(work.devices[lane, number])


@formula
def _take_out(state: Record) -> None:
    state.law = SHUT_LAW
    state.status = CLOSED
    state.flow = 0.0
    state.is_out = True


@kernel
def write_state(model: Model, work: Work, lane: int, fire_node: int, head: np.ndarray, flow: np.ndarray) -> None:
    """The head of each of the network's nodes, NaN if it is cut off, and the flow in each link."""
    for node in range(len(head)):
        head[node] = np.nan
    for link in range(len(flow)):
        flow[link] = 0.0
    for number in range(len(model.core)):
        if work.is_fed[number, lane] > 0:
            head[model.core[number].node] = work.head[number, lane]
    for number in range(len(model.devices)):
        flow[model.devices[number].link] = work.devices[lane, number].flow

    fire = work.fire[FLOW, lane]
    change = work.fire[CHANGE, lane]
    for number in range(len(model.chains)):
        chain = model.chains[number]
        step = work.step[number, lane] + work.step_per_fire[number, lane] * change
        along = head[model.core[chain.start].node]
        for position in range(chain.first_pipe, chain.last_pipe):
            pipe = model.pipes[position]
            is_beyond = work.fire[AT_CHAIN, lane] == number and position > work.fire[AT_PIPE, lane]
            flow[pipe.link] = pipe.sign * (work.flow[number, lane] - pipe.passed - is_beyond * fire)
            along -= work.loss[position, lane] + work.slope[position, lane] * (step - is_beyond * change)
            if position < chain.last_pipe - 1:
                head[pipe.node] = along

    number = NOTHING if fire_node == NOTHING else model.places[fire_node].branch
    while number != NOTHING:
        flow[model.branches[number].link] = fire
        number = model.branches[number].parent_branch
    for number in range(len(model.branches)):
        branch = model.branches[number]
        loss = branch.calm_loss
        if flow[branch.link]:
            loss, _ = one_pipe_loss(model.friction, branch, branch.calm_flow + fire)
        flow[branch.link] = branch.sign * (branch.calm_flow + flow[branch.link])
        head[branch.node] = head[branch.parent_node] - loss
