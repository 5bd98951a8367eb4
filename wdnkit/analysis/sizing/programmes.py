"""The two programmes that HiGHS solves for the search."""

from __future__ import annotations

import highspy
import numpy as np
from scipy.sparse import coo_array, csc_array, vstack

from wdnkit.analysis.sizing.evaluation import Point, Solved
from wdnkit.analysis.sizing.moves import Moves
from wdnkit.analysis.sizing.pipe_sizes import Options
from wdnkit.solvers.epanet import project as codes

_MOST_LOADS = 6


def _minimise(
    cost: np.ndarray,
    bounds: tuple[np.ndarray, np.ndarray],
    matrix: csc_array,
    row_bounds: tuple[np.ndarray, np.ndarray],
    settings: dict[str, float | str],
    *,
    whole: bool = False,
) -> np.ndarray | None:
    model = highspy.HighsLp()
    model.num_row_, model.num_col_ = matrix.shape
    model.col_cost_, (model.col_lower_, model.col_upper_), (model.row_lower_, model.row_upper_) = (
        cost,
        bounds,
        row_bounds,
    )
    model.a_matrix_.start_, model.a_matrix_.index_, model.a_matrix_.value_ = matrix.indptr, matrix.indices, matrix.data
    if whole:
        model.integrality_ = [highspy.HighsVarType.kInteger] * len(cost)
    solver = highspy.Highs()
    for name, value in {"output_flag": False, **settings}.items():
        solver.setOptionValue(name, value)
    solver.passModel(model)
    solver.run()
    return np.array(solver.getSolution().col_value) if solver.getInfo().primal_solution_status == 2 else None


class _Rows:
    def __init__(self) -> None:
        self.entries: list[tuple[np.ndarray, ...]] = []
        self.low: list[np.ndarray] = []
        self.count = 0

    def add(self, low: np.ndarray, *terms: tuple[np.ndarray, np.ndarray, np.ndarray | float]) -> None:
        """Rows that are at least `low`. Each term is rows, columns and values."""
        self.entries += [np.broadcast_arrays(rows + self.count, columns, values) for rows, columns, values in terms]
        self.low.append(low)
        self.count += len(low)


def shares_for_flows(point: Point, options: Options, seconds: float) -> tuple[np.ndarray, float] | None:
    """With every flow held, the cheapest share of each size along each pipe that leaves the heads high enough.

    A link may lose more head than its size does, as if throttled, which lets the next solve shift the flows.
    Also returns the cost, with a penalty for any head that is out of reach.
    """
    loads = sorted(point.solved, key=lambda solved: solved.margins.min())[:_MOST_LOADS]
    size, flows = len(options.rows), np.array([solved.flow[: len(options.rows)] for solved in loads])
    columns = np.arange(options.width)
    fitting = np.all([np.abs(flow)[:, None] <= solved.load.capacity for flow, solved in zip(flows, loads)], axis=0)
    usable = (fitting & (columns < options.count[:, None])) | (columns == options.count[:, None] - 1)
    losses = np.array(
        [options.losses.total(np.repeat(np.abs(flow), options.width))[0].reshape(size, -1) for flow in flows]
    )
    fall = max(float(np.nanmax(solved.head) - solved.load.floor.min()) for solved in loads)
    usable &= (losses.max(axis=0) < 2 * fall + 10) | (columns == options.count[:, None] - 1)
    usable[:, 1:] &= (losses.max(axis=0)[:, :-1] > 1e-3) | ~usable[:, :-1].cumsum(axis=1).astype(bool)
    pipe, choice = np.nonzero(usable)
    shares, rows = np.arange(len(pipe)), _Rows()
    rows.add(np.ones(size), (pipe, shares, 1.0))
    scale = options.cost.max(axis=1).mean() + 1e-9
    cost, low, high = [options.cost[pipe, choice] / scale], [np.zeros(len(pipe))], [np.ones(len(pipe))]
    for solved, loss in zip(loads, losses):
        first, graph = sum(map(len, cost)), solved.load.graph
        _add_heads(rows, solved, first, (pipe, shares, -loss[pipe, choice]))
        sources = solved.head[graph.junction_count :]
        cost += [np.zeros(graph.size), np.full(graph.junction_count, 10.0 * size)]
        # A source need not be filled, so its head only bounds what it supplies.
        low += [np.full(graph.size, -np.inf), np.zeros(graph.junction_count)]
        high += [np.r_[_ceilings(solved), sources], np.full(graph.junction_count, np.inf)]
    at, column, value = (np.concatenate(part) for part in zip(*rows.entries))
    matrix = coo_array(
        (value, (at.astype(np.int32), column.astype(np.int32))), shape=(rows.count, sum(map(len, cost)))
    ).tocsc()
    row_bounds = np.concatenate(rows.low), np.r_[np.ones(size), np.full(rows.count - size, np.inf)]
    answer = _minimise(
        np.concatenate(cost),
        (np.concatenate(low), np.concatenate(high)),
        matrix,
        row_bounds,
        {"time_limit": seconds, "presolve": "off"},
    )
    if answer is None:
        return None
    table = np.zeros(usable.shape)
    table[pipe, choice] = answer[: len(pipe)]
    return table, float(np.concatenate(cost) @ answer) * scale


def _ceilings(solved: Solved) -> np.ndarray:
    """A pressure-reducing valve lets no more head through than its setting."""
    limits, graph = solved.load.elements.limits, solved.load.graph
    ceiling, reducing = np.full(graph.junction_count, np.inf), np.flatnonzero(limits.side > 0)
    reducing = reducing[solved.states[reducing] > codes.SHUT]
    ceiling[limits.node[reducing]] = limits.head[reducing]
    return ceiling


def _add_heads(rows: _Rows, solved: Solved, first: int, pipe_losses: tuple[np.ndarray, np.ndarray, np.ndarray]) -> None:
    graph, limits = solved.load.graph, solved.load.elements.limits
    forward, links = solved.flow >= 0, np.arange(len(solved.flow))
    upper, lower = np.where(forward, graph.start, graph.end), np.where(forward, graph.end, graph.start)
    regulated = (links < graph.pipe_count) | ((limits.side != 0) | np.isfinite(limits.high))[: len(links)]
    drop = np.where(regulated, 0.0, solved.head[upper] - solved.head[lower])
    binding = (
        (solved.states > codes.SHUT)
        & ~np.isnan(solved.head[upper])
        & ((np.abs(solved.flow) > 1e-9) | solved.load.branch)
    )
    low = np.where(binding, np.nan_to_num(drop), -np.inf)
    rows.add(low, (links, first + upper, 1.0), (links, first + lower, -1.0), pipe_losses)
    nodes = np.arange(graph.junction_count)
    rows.add(solved.load.floor, (nodes, first + nodes, 1.0), (nodes, first + graph.size + nodes, 1.0))


def best_steps(moves: Moves, most: int, seconds: float, nodes: int) -> np.ndarray | None:
    """The cheapest set of up to `most` steps that is predicted to keep every margin. Returns the new design."""
    effect = np.where(np.abs(moves.effect) > 1e-4, moves.effect, 0.0)
    columns = np.flatnonzero(moves.open & ((moves.price < 0) | (effect.max(axis=0, initial=0) > 1e-3)))
    if not len(columns):
        return None
    pipes, pipe_row = np.unique(moves.pipe[columns], return_inverse=True)
    ones = np.ones(len(columns))
    one_each = coo_array((ones, (pipe_row.astype(np.int32), np.arange(len(columns), dtype=np.int32))))
    matrix = vstack([coo_array(effect[:, columns]), one_each, coo_array(ones[None])]).tocsc()
    row_low = np.r_[1e-3 * (moves.margins > 1e-3) - moves.margins, np.zeros(len(pipes) + 1)]
    row_high = np.r_[np.full(len(effect), np.inf), np.ones(len(pipes)), most]
    settings: dict[str, float | str] = {"time_limit": seconds, "mip_max_nodes": nodes, "mip_rel_gap": 0.02}
    price = moves.price[columns] / (np.abs(moves.price).mean() + 1e-9)
    answer = _minimise(price, (0 * ones, ones), matrix, (row_low, row_high), settings, whole=True)
    if answer is None:
        return None
    design, chosen = moves.design.copy(), columns[answer > 0.5]
    design[moves.pipe[chosen]] = moves.choice[chosen]
    return design
