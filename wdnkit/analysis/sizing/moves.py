"""Predicts what a step up or down in each pipe does to the tightest limits, and picks steps by that.

Seen from one pipe, the rest of the network is a linear conductance, found from the Jacobian. The pipe's own new
loss is solved exactly against it, and the effects of several steps are taken to add up.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.linalg import splu

from wdnkit.analysis.sizing.evaluation import LOST_M, PIPE_SCALE, Point, Solved
from wdnkit.analysis.sizing.pipe_sizes import Options
from wdnkit.solvers.epanet import project as codes

_MOST_ROWS = 250
_DENSE_UP_TO = 150
_TRICKLE = 1e-5  # m3/s


def _inverse(solved: Solved, conductance: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    """Solves for the change in every node's head, given flows put in at nodes."""
    graph, limits = solved.load.graph, solved.load.elements.limits
    grounded = np.where(np.arange(graph.size) >= graph.junction_count, 1e12, 1e-12)
    holding = np.flatnonzero((solved.states == codes.ACTIVE) & (limits.side[: len(conductance)] != 0))
    grounded[limits.node[holding]] = 1e12
    every = np.arange(graph.size)
    rows = np.concatenate([graph.start, graph.end, graph.start, graph.end, every])
    columns = np.concatenate([graph.start, graph.end, graph.end, graph.start, every])
    values = np.concatenate([conductance, conductance, -conductance, -conductance, grounded])
    if graph.size <= _DENSE_UP_TO:
        dense = np.bincount(rows * graph.size + columns, values, graph.size**2).reshape(graph.size, -1)
        return np.linalg.inv(dense).__matmul__
    matrix = coo_array((values, (rows.astype(np.int32), columns.astype(np.int32)))).tocsc()
    return splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}).solve


def _dipoles(size: int, plus: np.ndarray, minus: np.ndarray | None) -> np.ndarray:
    sources = np.zeros((size, len(plus)), order="F")
    sources[plus, np.arange(len(plus))] = 1.0
    if minus is not None:
        sources[minus, np.arange(len(plus))] -= 1.0
    return sources


def _tightest(solved: Solved, most: int) -> np.ndarray:
    """The margins worth tracking. A junction is not, if it feeds a neighbour that is worse off."""
    graph, margins = solved.load.graph, solved.margins.copy()
    junctions = graph.junction_count
    inner = (
        (np.maximum(graph.start, graph.end) < junctions)
        & (solved.flow != 0)
        & (np.arange(len(graph.start)) < graph.pipe_count)
    )
    upper, lower = (
        np.where(solved.flow > 0, a, b)[inner] for a, b in ((graph.start, graph.end), (graph.end, graph.start))
    )
    margins[upper[(margins[lower] < margins[upper]) & (margins[upper] >= 0)]] = np.inf
    margins[junctions:][margins[junctions:] > 0.4 * PIPE_SCALE] = np.inf
    margins[margins == LOST_M] = np.inf
    rows = np.argsort(margins, kind="stable")[:most]
    return np.sort(rows[np.isfinite(margins[rows])])


class Moves:
    """`effect` has a row for each tracked margin and a column for each step. Steps taken change `design`."""

    def __init__(self, point: Point, options: Options, branch: np.ndarray, locked: np.ndarray | None = None) -> None:
        self.design, self._branch = point.design.copy(), branch
        choices = point.design[:, None] + np.array([-1, 1])
        possible = (choices >= 0) & (choices < options.count[:, None])
        if locked is not None:
            possible[locked] = False
        self.pipe, self.choice = np.nonzero(possible)[0], choices[possible]
        self.price = options.cost[self.pipe, self.choice] - options.cost[self.pipe, point.design[self.pipe]]
        self.open = np.ones(len(self.pipe), dtype=bool)
        self._now, self._then = options.losses_of(options.rows, point.design), options.losses_of(self.pipe, self.choice)
        parts = [self._effects(solved, max(_MOST_ROWS // len(point.solved), 40)) for solved in point.solved]
        self.margins, self.effect = (np.concatenate(part) for part in zip(*parts))

    def _conductances(self, solved: Solved) -> np.ndarray:
        graph, elements = solved.load.graph, solved.load.elements
        moving = np.maximum(np.abs(solved.flow), _TRICKLE)
        slope = self._now.total(moving[: graph.pipe_count])[1]
        if len(moving) > graph.pipe_count:
            slope = np.r_[
                slope,
                elements.loss(np.r_[moving, np.zeros(len(elements.outlet_node))])[1][graph.pipe_count : len(moving)],
            ]
        regulated = (solved.states == codes.ACTIVE) & ((elements.limits.side != 0) | np.isfinite(elements.high))[
            : len(moving)
        ]
        return np.where((solved.states <= codes.SHUT) | regulated, 1e-10, 1 / np.clip(slope, 1e-3, 1e10))

    def _effects(self, solved: Solved, most: int) -> tuple[np.ndarray, np.ndarray]:
        graph, pipe, load = solved.load.graph, self.pipe, solved.load
        conductance = self._conductances(solved)
        inverse = _inverse(solved, conductance)
        across = 1 / conductance[: graph.pipe_count]
        looped = np.unique(pipe[~self._branch[pipe]])
        for block in (looped[at : at + 512] for at in range(0, len(looped), 512)):
            response, at = inverse(_dipoles(graph.size, graph.start[block], graph.end[block])), np.arange(len(block))
            across[block] = np.maximum(response[graph.start[block], at] - response[graph.end[block], at], 1e-12)
        around = np.maximum(1 / across - conductance[: graph.pipe_count], 0)[pipe]
        flow, loss = solved.flow[pipe], self._now.total(solved.flow[: graph.pipe_count])[0][pipe]
        new_flow = flow
        for _ in range(4):
            new_loss, slope = self._then.total(new_flow)
            new_flow = new_flow - (new_flow - flow + around * (new_loss - loss)) / (1 + around * slope)
        strength = (self._then.total(new_flow)[0] - loss) / across[pipe]
        rows, junctions = _tightest(solved, most), graph.junction_count
        nodes, pipes = rows[rows < 2 * junctions], rows[rows >= 2 * junctions] - 2 * junctions
        sources = np.hstack(
            [_dipoles(graph.size, nodes % junctions, None), _dipoles(graph.size, graph.start[pipes], graph.end[pipes])]
        )
        response = inverse(sources).T if len(rows) else sources.T
        effect = (response[:, graph.start[pipe]] - response[:, graph.end[pipe]]) * strength
        effect[: len(nodes)][nodes >= junctions] *= -1
        held = load.capacity[pipes, self.design[pipes]][:, None]
        others = solved.flow[pipes][:, None] + conductance[pipes][:, None] * effect[len(nodes) :]
        own = PIPE_SCALE * (1 - np.abs(new_flow) / load.capacity[pipe, self.choice])
        spare = np.where(pipes[:, None] == pipe, own, PIPE_SCALE * (1 - np.abs(others) / held))
        effect[len(nodes) :] = spare - solved.margins[rows[len(nodes) :], None]
        self.open &= (own >= 0) | np.isin(pipe, pipes)
        return solved.margins[rows], effect

    def take(self, move: int) -> None:
        self.design[self.pipe[move]] = self.choice[move]
        self.margins = self.margins + self.effect[:, move]
        self.open &= self.pipe != self.pipe[move]

    def repair(self) -> None:
        """Takes the steps that remove most shortfall for their price, until none is left."""
        typical = 1e-3 * float(np.abs(self.price).mean()) + 1e-12 if len(self.price) else 1.0
        while self.open.any() and (short := np.minimum(self.margins, 0).sum()) < 0:
            gain = np.minimum(self.margins[:, None] + self.effect - 1e-5, 0).sum(axis=0) - short
            worth = np.where(self.open & (gain > min(-1e-3 * short, 1e-3)), gain / np.maximum(self.price, typical), 0)
            if not worth.any():
                return
            self.take(int(worth.argmax()))

    def _fits(self, effect: np.ndarray) -> np.ndarray:
        return (self.margins[:, None] + effect).min(axis=0, initial=np.inf) >= 0

    def economise(self, most: float, noise: np.ndarray) -> None:
        """Takes up to `most` savings that keep every margin: single steps down, then one down with one up."""
        taken = 0
        while taken < most and len(down := np.flatnonzero(self.open & (self.price < 0))):
            down = down[self._fits(self.effect[:, down])]
            if not len(down):
                break
            used = (-self.effect[:, down] / (self.margins[:, None] + 1e-6)).max(axis=0, initial=0)
            for move in down[np.argsort(self.price[down] * noise[self.pipe[down]] / (used + 0.05))][
                : 1 + len(down) // 4
            ]:
                if taken < most and self.open[move] and self._fits(self.effect[:, [move]])[0]:
                    self.take(move)
                    taken += 1
        for down_move, up_move in self._swaps() if taken < most else ():
            both = self.effect[:, [down_move]] + self.effect[:, [up_move]]
            if taken < most and self.open[down_move] and self.open[up_move] and self._fits(both)[0]:
                self.take(down_move)
                self.take(up_move)
                taken += 1

    def _swaps(self) -> list[tuple[int, int]]:
        down, other = np.flatnonzero(self.open & (self.price < 0)), np.flatnonzero(self.open)
        if not len(down) or not len(self.margins):
            return []
        down = down[np.argsort(self.price[down])[:1000]]
        after = self.margins[:, None] + self.effect[:, down]
        worst = after.argmin(axis=0)
        saving = self.price[down][:, None] + self.price[other]
        enough = self.effect[:, other][worst] >= -after[worst, np.arange(len(down))][:, None]
        first, second = np.nonzero(enough & (saving < -1e-9) & (self.pipe[down][:, None] != self.pipe[other]))
        best = np.argsort(saving[first, second])[:600]
        first, second = down[first[best]], other[second[best]]
        fits = self._fits(self.effect[:, first] + self.effect[:, second])
        return list(zip(first[fits][:40].tolist(), second[fits][:40].tolist()))
