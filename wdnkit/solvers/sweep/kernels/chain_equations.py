"""Pipes in series, as one link of the matrix.

Its pipes lose sum(h) + G dq - B dQ after a change dq in its flow and dQ in the fire, where G is the sum of their slopes
and B that of the slopes beyond the fire. That must equal the new difference in head between its ends, so

    dq = (Ha - Hb - sum(h)) / G  +  (dHa - dHb) / G  +  dQ B / G.
"""

from __future__ import annotations

import numpy as np

from wdnkit.solvers.sweep.kernels.lanes import Lanes, everywhere, formula, greatest, kernel, magnitude, where
from wdnkit.solvers.sweep.kernels.pipe_friction import pipe_loss
from wdnkit.solvers.sweep.records import Model
from wdnkit.solvers.sweep.workspace import AT_CHAIN, AT_PIPE, BEND, CHANGE, FLOW, MOVED, Work

LEAST_SLOPE = 1e-4  # m per m3/s. It slows a flow that loses no head, and does not move the answer.
SEEPAGE = 1e-9  # m3/s for each m of head: what a closed link passes, as in the engine, so that every node has a head


@formula
def last_before_fire(work: Work, chain: int) -> Lanes:
    """The pipes after this one carry the fire no further. Infinite in a lane whose fire is elsewhere."""
    return where(work.fire[AT_CHAIN] == chain, work.fire[AT_PIPE], np.inf)


@kernel
def add_chains(model: Model, work: Work) -> None:
    fire = work.fire[FLOW]
    for number in range(len(model.chains)):
        chain = model.chains[number]
        flow = work.flow[number]
        fire_pipe = last_before_fire(work, number)
        total_loss = everywhere(0.0)
        total_slope = everywhere(0.0)
        slope_beyond = everywhere(0.0)
        for position in range(chain.first_pipe, chain.last_pipe):
            pipe = model.pipes[position]
            is_beyond = fire_pipe < position
            loss, slope = pipe_loss(model.friction, pipe, flow - pipe.passed - where(is_beyond, fire, 0.0))
            work.loss[position] = loss
            work.slope[position] = slope
            total_loss += loss
            total_slope += slope
            slope_beyond += where(is_beyond, slope, 0.0)

        conductance = where(work.is_shut[number] > 0.0, SEEPAGE, 1.0 / greatest(total_slope, LEAST_SLOPE))
        step = conductance * (work.head[chain.start] - work.head[chain.end] - total_loss)
        step_per_fire = conductance * slope_beyond
        work.conductance[number] = conductance
        work.step[number] = step
        work.step_per_fire[number] = step_per_fire

        has_fire = where(fire_pipe < np.inf, 1.0, 0.0)
        work.rise[chain.start] -= flow + step
        work.rise[chain.end] += flow + step - chain.demand - has_fire * fire
        work.fall[chain.start] += step_per_fire
        work.fall[chain.end] += has_fire - step_per_fire
        work.diagonal[chain.start] += conductance
        work.diagonal[chain.end] += conductance
        work.entries[chain.entry] -= conductance
        work.entries[chain.mirror] -= conductance


@kernel
def find_chain_steps(model: Model, work: Work) -> None:
    """With dH = rise - fall dQ known at each end, dq = step + step_per_fire dQ."""
    for number in range(len(model.chains)):
        chain = model.chains[number]
        conductance = work.conductance[number]
        work.step[number] += conductance * (work.rise[chain.start] - work.rise[chain.end])
        work.step_per_fire[number] -= conductance * (work.fall[chain.start] - work.fall[chain.end])


@kernel
def move_chains(model: Model, work: Work) -> None:
    change = work.fire[CHANGE]
    moved = work.found[MOVED]
    bend = everywhere(0.0)
    for number in range(len(model.chains)):
        step = work.step[number] + work.step_per_fire[number] * change
        work.flow[number] = where(work.is_shut[number] > 0.0, 0.0, work.flow[number] + step)
        moved = greatest(magnitude(step), moved)
        bend = greatest(model.chains[number].bend * step * step, bend)
    work.found[MOVED] = moved
    work.found[BEND] = bend
