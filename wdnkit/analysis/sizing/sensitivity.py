"""Predicts what a new size for one pipe does to the tightest margins, without solving again.

Seen from one pipe, the rest of the network is a linear conductance, found from the Jacobian. The pipe's own new
loss is solved exactly against it.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.linalg import splu

from wdnkit.analysis.rules.bounds import CUT_OFF_MARGIN_M, PIPE_MARGIN_M
from wdnkit.analysis.sizing.case_solver import CaseState
from wdnkit.analysis.sizing.pipe_sizes import PipeSizes
from wdnkit.solvers.epanet.toolkit_codes import LinkState
from wdnkit.solvers.pipe_losses import PipeLosses

# These keep the matrix invertible. Conductances are in m3/s per m, and slopes the other way up.
_TRICKLE = 1e-5  # m3/s: a link with no flow would have no slope
_FLATTEST_SLOPE = 1e-3
_STEEPEST_SLOPE = 1e10
_SHUT_CONDUCTANCE = 1e-10
_FIXED_HEAD_CONDUCTANCE = 1e12  # to the ground, so that the head cannot move
_FREE_HEAD_CONDUCTANCE = 1e-12  # to the ground, so that a part that is cut off still has an answer
_SMALLEST_RESISTANCE = 1e-12

_MOST_DENSE_NODES = 150  # tuned: up to here a dense inverse is quicker than sparse factors
_PIPES_PER_SOLVE = 512  # bounds the memory for right-hand sides
_NEWTON_ITERATIONS = 4  # plenty for a change of one size
_AMPLE_MARGIN_M = 0.4 * PIPE_MARGIN_M  # tuned: a ceiling or a capacity this far off is not worth tracking


class Prediction(NamedTuple):
    """`effect` has a row for each of the tracked `margins`, and a column for each step."""

    margins: np.ndarray
    effect: np.ndarray
    overloads_untracked_pipe: np.ndarray  # for each step: its own pipe goes over a limit, which no row would show
    positions: np.ndarray  # of the tracked margins, among all those of the state


class StepPredictor:
    """Each step gives one of `pipes` the matching one of `new_sizes`, and leaves the rest of the design alone."""

    def __init__(
        self, design: np.ndarray, sizes: PipeSizes, is_branch: np.ndarray, *, pipes: np.ndarray, new_sizes: np.ndarray
    ) -> None:
        self._design = design
        self._pipes = pipes
        self._new_sizes = new_sizes
        self._looped_pipes = np.unique(pipes[~is_branch[pipes]])
        self._sizes = sizes
        self._present_losses = sizes.losses_of(sizes.pipes, design)
        self._new_losses = sizes.losses_of(pipes, new_sizes)

    def predict(self, state: CaseState, most_margins: int, *, long_steps: bool = False) -> Prediction:
        """`long_steps` are of several sizes at once, and so may reach a ceiling that is far off."""
        solver = state.solver
        if solver.sizes is not self._sizes:  # its scenario sets some diameters or roughness itself
            own = StepPredictor(
                self._design, solver.sizes, solver.is_branch, pipes=self._pipes, new_sizes=self._new_sizes
            )
            return own.predict(state, most_margins, long_steps=long_steps)
        graph = solver.graph
        linear = _LinearNetwork(state, self._present_losses)
        new_flow, displaced_flow = self._flows_after_step(state, linear)

        tracked = _tightest_margins(state, most_margins, long_steps=long_steps)
        margins = state.margins[tracked]
        node_margins = tracked[tracked < solver.first_pipe_margin]
        tracked_pipes = tracked[tracked >= solver.first_pipe_margin] - solver.first_pipe_margin
        node_rows = slice(len(node_margins))
        pipe_rows = slice(len(node_margins), None)

        # First the change in each tracked junction's head, and in the head across each tracked pipe.
        response = linear.response(node_margins % graph.junction_count, tracked_pipes)
        effect = (response[:, graph.start[self._pipes]] - response[:, graph.end[self._pipes]]) * displaced_flow
        is_ceiling = node_margins >= graph.junction_count
        effect[node_rows][is_ceiling] *= -1

        tracked_flow = state.flow[tracked_pipes, None] + linear.conductance[tracked_pipes, None] * effect[pipe_rows]
        limits = solver.pipe_limits
        is_open = state.is_open
        tracked_sizes = self._design[tracked_pipes, None]
        tracked_margins = limits.margins(tracked_pipes[:, None], tracked_sizes, tracked_flow, is_open)
        own_margin = limits.margins(self._pipes, self._new_sizes, new_flow, is_open)
        is_own_pipe = tracked_pipes[:, None] == self._pipes
        new_margins = np.where(is_own_pipe, own_margin, tracked_margins)
        effect[pipe_rows] = new_margins - margins[pipe_rows, None]

        harmless_or_tracked = (own_margin >= 0) | np.isin(self._pipes, tracked_pipes)
        return Prediction(margins, effect, overloads_untracked_pipe=~harmless_or_tracked, positions=tracked)

    def _flows_after_step(self, state: CaseState, linear: _LinearNetwork) -> tuple[np.ndarray, np.ndarray]:
        """Each step's new flow in its own pipe, and the flow put in across that pipe that would move heads alike."""
        pipes = self._pipes
        pipe_count = state.solver.graph.pipe_count
        resistance = linear.resistance_across_pipes(self._looped_pipes)
        bypass_conductance = np.maximum(1 / resistance - linear.conductance[:pipe_count], 0)[pipes]
        flow = state.flow[pipes]
        present_loss, _ = self._present_losses.total(state.flow[:pipe_count])
        loss = present_loss[pipes]

        new_flow = flow
        for _ in range(_NEWTON_ITERATIONS):
            new_loss, slope = self._new_losses.total(new_flow)
            imbalance = new_flow - flow + bypass_conductance * (new_loss - loss)
            new_flow = new_flow - imbalance / (1 + bypass_conductance * slope)
        new_loss, _ = self._new_losses.total(new_flow)
        return new_flow, (new_loss - loss) / resistance[pipes]


class _LinearNetwork:
    """The network near one state, with each link as a fixed conductance."""

    def __init__(self, state: CaseState, pipe_losses: PipeLosses) -> None:
        self._graph = state.solver.graph
        self.conductance = _link_conductances(state, pipe_losses)
        self._heads_for = _head_solver(state, self.conductance)

    def resistance_across_pipes(self, looped_pipes: np.ndarray) -> np.ndarray:
        """Between the ends of each pipe. That of a looped one counts the other ways round too."""
        graph = self._graph
        resistance = 1 / self.conductance[: graph.pipe_count]
        for first in range(0, len(looped_pipes), _PIPES_PER_SOLVE):
            pipes = looped_pipes[first : first + _PIPES_PER_SOLVE]
            heads = self._heads_for(self._unit_flows_across(pipes))
            columns = np.arange(len(pipes))
            head_across = heads[graph.start[pipes], columns] - heads[graph.end[pipes], columns]
            resistance[pipes] = np.maximum(head_across, _SMALLEST_RESISTANCE)
        return resistance

    def response(self, nodes: np.ndarray, pipes: np.ndarray) -> np.ndarray:
        """A row for the head at each of `nodes`, then across each of `pipes`: its rise for a unit flow into any node.

        The matrix is symmetric, so this takes one solve for each row and not one for each node.
        """
        inflows = np.hstack([self._unit_flows_into(nodes), self._unit_flows_across(pipes)])
        if not inflows.size:
            return inflows.T
        return self._heads_for(inflows).T

    def _unit_flows_into(self, nodes: np.ndarray) -> np.ndarray:
        inflows = np.zeros((self._graph.size, len(nodes)), order="F")
        inflows[nodes, np.arange(len(nodes))] = 1.0
        return inflows

    def _unit_flows_across(self, pipes: np.ndarray) -> np.ndarray:
        inflows = self._unit_flows_into(self._graph.start[pipes])
        inflows[self._graph.end[pipes], np.arange(len(pipes))] -= 1.0
        return inflows


def _link_conductances(state: CaseState, pipe_losses: PipeLosses) -> np.ndarray:
    """The extra flow in each link for an extra metre of head across it. A valve that regulates passes no more."""
    pipe_count = state.solver.graph.pipe_count
    link_count = len(state.flow)
    link_losses = state.solver.link_losses
    flow = np.maximum(np.abs(state.flow), _TRICKLE)
    _, slope = pipe_losses.total(flow[:pipe_count])
    if link_count > pipe_count:
        outlet_flow = np.zeros(len(link_losses.outlet_node))
        _, link_slope = link_losses.loss(np.r_[flow, outlet_flow])
        slope = np.r_[slope, link_slope[pipe_count:link_count]]
    is_regulating = (state.link_states == LinkState.ACTIVE) & state.solver.can_regulate
    is_shut = state.link_states <= LinkState.SHUT
    return np.where(is_shut | is_regulating, _SHUT_CONDUCTANCE, 1 / np.clip(slope, _FLATTEST_SLOPE, _STEEPEST_SLOPE))


def _head_solver(state: CaseState, conductance: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    """A function that gives the change in every node's head, for each column of flows put in at nodes."""
    graph = state.solver.graph
    valve_limits = state.solver.link_losses.limits
    nodes = np.arange(graph.size)
    to_ground = np.where(nodes >= graph.junction_count, _FIXED_HEAD_CONDUCTANCE, _FREE_HEAD_CONDUCTANCE)
    is_pressure_valve = valve_limits.side[: len(conductance)] != 0
    holding_valves = np.flatnonzero((state.link_states == LinkState.ACTIVE) & is_pressure_valve)
    to_ground[valve_limits.node[holding_valves]] = _FIXED_HEAD_CONDUCTANCE

    rows = np.concatenate([graph.start, graph.end, graph.start, graph.end, nodes])
    columns = np.concatenate([graph.start, graph.end, graph.end, graph.start, nodes])
    values = np.concatenate([conductance, conductance, -conductance, -conductance, to_ground])
    if graph.size <= _MOST_DENSE_NODES:
        dense = np.bincount(rows * graph.size + columns, values, graph.size**2).reshape(graph.size, -1)
        inverse = np.linalg.inv(dense)
        return lambda inflows: inverse @ inflows
    matrix = coo_array((values, (rows.astype(np.int32), columns.astype(np.int32)))).tocsc()
    factors = splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    return factors.solve


def _tightest_margins(state: CaseState, most: int, *, long_steps: bool) -> np.ndarray:
    """The positions of the margins worth tracking. A junction that passes is not, if it feeds one that is worse off."""
    graph = state.solver.graph
    margins = state.margins.copy()
    is_pipe = np.arange(len(graph.start)) < graph.pipe_count
    joins_junctions = np.maximum(graph.start, graph.end) < graph.junction_count
    feeds = is_pipe & joins_junctions & (state.flow != 0)
    forward = state.flow > 0
    upstream = np.where(forward, graph.start, graph.end)[feeds]
    downstream = np.where(forward, graph.end, graph.start)[feeds]
    outranked = (margins[downstream] < margins[upstream]) & (margins[upstream] >= 0)
    margins[upstream[outranked]] = np.inf

    may_be_ample = margins[state.solver.first_pipe_margin if long_steps else graph.junction_count :]
    may_be_ample[may_be_ample > _AMPLE_MARGIN_M] = np.inf
    margins[margins == CUT_OFF_MARGIN_M] = np.inf  # no size can mend that

    tightest = np.argsort(margins, kind="stable")[:most]
    return np.sort(tightest[np.isfinite(margins[tightest])])
