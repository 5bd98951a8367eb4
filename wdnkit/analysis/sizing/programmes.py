"""The search's two programmes: a linear one that sizes every pipe for fixed flows, and an integer one over steps."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, vstack

from wdnkit.analysis.sizing.case_solver import CaseState
from wdnkit.analysis.sizing.highs import Programme, ProgrammeBuilder
from wdnkit.analysis.sizing.pipe_sizes import PipeSizes
from wdnkit.analysis.sizing.size_steps import SizeSteps
from wdnkit.solvers.epanet.toolkit_codes import LinkState

_TINY_COST = 1e-9  # guards the division that brings costs near 1, as HiGHS likes them

# The linear programme. The first four are tuned heuristics that keep it small.
_MOST_STATES = 6  # the tightest
_HOPELESS_LOSS_FACTOR = 2  # a size is left out if it loses this many times the head that there is to lose,
_HOPELESS_LOSS_EXTRA_M = 10  # and this much more
_NEGLIGIBLE_LOSS_M = 1e-3  # nothing is gained by a larger size than one that loses so little
_PENALTY_PER_M = 10.0  # for head out of reach, in costs of the dearest design, so that it is the last resort
_STILL_FLOW = 1e-9  # m3/s: less than this has no direction

# The integer programme. All are tuned heuristics.
_NEGLIGIBLE_EFFECT_M = 1e-4  # taken as none, to keep the matrix sparse
_USEFUL_EFFECT_M = 1e-3  # a step that costs money is left out unless it raises some margin by this much
_RESERVE_M = 1e-3  # kept in hand on each margin that has it, against errors of prediction
_MOST_BRANCHING_NODES = 20  # a good combination soon is worth more than the best one late
_OPTIMALITY_GAP = 0.02


class SplitPipeDesign(NamedTuple):
    """`shares` has the fraction of each pipe's length that is laid in each size.

    `cost` includes a penalty for any head that is out of reach.
    """

    shares: np.ndarray
    cost: float

    def rounded(self, fraction: float) -> np.ndarray:
        """One size for each pipe: the smallest that more than this fraction of its length is no larger than."""
        return (self.shares.cumsum(axis=1) > fraction).argmax(axis=1)


class _Shares(NamedTuple):
    """For each size that a pipe may use: the pipe, the size, and the variable for its share of the length."""

    pipe: np.ndarray
    size: np.ndarray
    variable: np.ndarray


def split_pipe_design(states: Sequence[CaseState], sizes: PipeSizes, seconds: float) -> SplitPipeDesign | None:
    """With every flow held, the cheapest share of each size along each pipe that leaves the heads high enough.

    A link may lose more head than its size does, as if throttled, which lets the next solve shift the flows.
    """
    states = sorted(states, key=lambda state: state.worst_margin)[:_MOST_STATES]
    losses = [_loss_of_each_size(state, state.solver.sizes) for state in states]
    pipe, size = np.nonzero(_usable_sizes(states, losses, sizes))
    cost_scale = sizes.cost.max(axis=1).mean() + _TINY_COST

    builder = ProgrammeBuilder()
    shares = _Shares(pipe, size, builder.add_variables(sizes.cost[pipe, size] / cost_scale, low=0.0, high=1.0))
    whole_length_rows = builder.add_rows(low=np.ones(len(sizes.pipes)), high=1.0)
    builder.add_terms(whole_length_rows[pipe], shares.variable, 1.0)
    for state, loss in zip(states, losses):
        heads = _add_heads(builder, state)
        _require_losses(builder, state, heads, shares=shares, loss=loss)
        _require_floors(builder, state, heads)
    programme = builder.build()

    answer = programme.minimise(time_limit=seconds, presolve="off")
    if answer is None:
        return None
    table = np.zeros(sizes.cost.shape)
    table[pipe, size] = answer[shares.variable]
    return SplitPipeDesign(table, float(programme.cost @ answer) * cost_scale)


def _loss_of_each_size(state: CaseState, sizes: PipeSizes) -> np.ndarray:
    flow = np.abs(state.flow[: len(sizes.pipes)])
    loss, _ = sizes.losses.total(np.repeat(flow, sizes.width))
    return loss.reshape(sizes.cost.shape)


def _usable_sizes(states: Sequence[CaseState], losses: Sequence[np.ndarray], sizes: PipeSizes) -> np.ndarray:
    """The sizes that carry every state's flow, and are neither hopelessly small nor needlessly large."""
    columns = np.arange(sizes.width)
    usable = columns < sizes.count[:, None]
    for state in states:
        flow = np.abs(state.flow[: len(sizes.pipes)])
        usable &= flow[:, None] <= state.solver.pipe_limits.capacity

    worst_loss = np.max(losses, axis=0)
    head_to_lose = max(float(np.nanmax(state.head) - state.solver.floor.min()) for state in states)
    usable &= worst_loss < _HOPELESS_LOSS_FACTOR * head_to_lose + _HOPELESS_LOSS_EXTRA_M
    usable |= columns == sizes.largest[:, None]  # so that every pipe has some size

    size_below_loses_head = worst_loss[:, :-1] > _NEGLIGIBLE_LOSS_M
    has_smaller_usable = np.logical_or.accumulate(usable[:, :-1], axis=1)
    usable[:, 1:] &= size_below_loses_head | ~has_smaller_usable
    return usable


def _add_heads(builder: ProgrammeBuilder, state: CaseState) -> np.ndarray:
    """A variable for each node's head.

    A source need not be filled, so its head only bounds what it supplies. A pressure-reducing valve lets no more head
    through than its setting.
    """
    graph = state.solver.graph
    valve_limits = state.solver.link_losses.limits
    reducing_valves = np.flatnonzero(valve_limits.side > 0)
    reducing_valves = reducing_valves[state.link_states[reducing_valves] > LinkState.SHUT]
    highest_at_junctions = np.full(graph.junction_count, np.inf)
    highest_at_junctions[valve_limits.node[reducing_valves]] = valve_limits.head[reducing_valves]
    highest = np.r_[highest_at_junctions, state.head[graph.junction_count :]]
    return builder.add_variables(np.zeros(graph.size), low=-np.inf, high=highest)


def _require_losses(
    builder: ProgrammeBuilder, state: CaseState, heads: np.ndarray, *, shares: _Shares, loss: np.ndarray
) -> None:
    """Along each link that carries water, the head falls by at least the link's loss.

    A pipe's loss comes from its shares. A valve that regulates may lose nothing. Other links keep their present drop.
    """
    solver = state.solver
    graph = solver.graph
    forward = state.flow >= 0
    upstream = np.where(forward, graph.start, graph.end)
    downstream = np.where(forward, graph.end, graph.start)
    is_pipe = np.arange(len(state.flow)) < graph.pipe_count
    fixed_drop = np.where(is_pipe | solver.can_regulate, 0.0, state.head[upstream] - state.head[downstream])

    is_open = state.is_open
    is_supplied = ~np.isnan(state.head[upstream])
    passes_head_on = (np.abs(state.flow) > _STILL_FLOW) | solver.is_branch
    rows = builder.add_rows(low=np.where(is_open & is_supplied & passes_head_on, np.nan_to_num(fixed_drop), -np.inf))
    builder.add_terms(rows, heads[upstream], 1.0)
    builder.add_terms(rows, heads[downstream], -1.0)
    builder.add_terms(rows[shares.pipe], shares.variable, -loss[shares.pipe, shares.size])


def _require_floors(builder: ProgrammeBuilder, state: CaseState, heads: np.ndarray) -> None:
    """Each junction's head reaches its floor, or the shortfall is paid for."""
    graph = state.solver.graph
    penalty = np.full(graph.junction_count, _PENALTY_PER_M * graph.pipe_count)
    shortfalls = builder.add_variables(penalty, low=0.0, high=np.inf)
    rows = builder.add_rows(low=state.floor)
    builder.add_terms(rows, heads[: graph.junction_count], 1.0)
    builder.add_terms(rows, shortfalls, 1.0)


def best_combination(steps: SizeSteps, most: int, seconds: float) -> np.ndarray | None:
    """The design after the cheapest set of up to `most` steps that is predicted to keep every margin."""
    effect = np.where(np.abs(steps.effect) > _NEGLIGIBLE_EFFECT_M, steps.effect, 0.0)
    raises_a_margin = effect.max(axis=0, initial=0) > _USEFUL_EFFECT_M
    useful = np.flatnonzero(steps.available & ((steps.price < 0) | raises_a_margin))
    if not len(useful):
        return None
    programme = _combination_programme(steps, useful, effect[:, useful], most)
    answer = programme.minimise(time_limit=seconds, mip_max_nodes=_MOST_BRANCHING_NODES, mip_rel_gap=_OPTIMALITY_GAP)
    if answer is None:
        return None
    taken = useful[np.round(answer) == 1]
    design = steps.design.copy()
    design[steps.pipe[taken]] = steps.new_size[taken]
    return design


def _combination_programme(steps: SizeSteps, useful: np.ndarray, effect: np.ndarray, most: int) -> Programme:
    """A variable of 0 or 1 for each useful step. Rows keep each margin, allow one step a pipe, and cap the steps."""
    ones = np.ones(len(useful))
    pipes, pipe_row = np.unique(steps.pipe[useful], return_inverse=True)
    steps_in_each_pipe = coo_array((ones, (pipe_row.astype(np.int32), np.arange(len(useful), dtype=np.int32))))
    all_steps = coo_array(ones[None])
    reserve = np.where(steps.margins > _RESERVE_M, _RESERVE_M, 0.0)
    return Programme(
        cost=steps.price[useful] / (np.abs(steps.price).mean() + _TINY_COST),
        low=np.zeros(len(useful)),
        high=ones,
        matrix=vstack([coo_array(effect), steps_in_each_pipe, all_steps]).tocsc(),
        row_low=np.r_[reserve - steps.margins, np.zeros(len(pipes)), 0],
        row_high=np.r_[np.full(len(effect), np.inf), np.ones(len(pipes)), most],
        integer=True,
    )
