"""Iterated local search: shake the design, size it for its new flows, repair it, and economise."""

from __future__ import annotations

import time
from collections.abc import Callable

import numpy as np

from wdnkit.analysis.sizing.evaluation import Load, Loads, Point
from wdnkit.analysis.sizing.moves import Moves
from wdnkit.analysis.sizing.programmes import best_steps, shares_for_flows
from wdnkit.analysis.sizing.routes import Routes
from wdnkit.errors import SolveError

_HOPELESS_ROUNDS = 25
_FEW_FIRES, _MOST_ENLARGED = 6, 80
_BACK_TO_BEST_EVERY = 150
_PATCH_PIPES, _PATCH_STEPS, _PATCH_NODES = 120, 20, 20


class _Spent(Exception):
    pass


class Search:
    """`bests` holds each feasible design that beat those before it. `closest` is the nearest miss."""

    def __init__(
        self, loads: Loads, seed: int, seconds: float, evaluations: float, report: Callable[[float], None]
    ) -> None:
        self.loads, self.options, self.rng = loads, loads.options, np.random.default_rng(seed)
        self.seconds, self.deadline, self.budget, self.report = seconds, time.monotonic() + seconds, evaluations, report
        self.graph = graph = loads.loads[0].graph
        self.branch = loads.loads[0].branch[: graph.pipe_count]
        self.free = np.flatnonzero(self.options.count > 1)
        self.looped = self.free[~self.branch[self.free]]
        self.bests: list[Point] = []
        self.closest: Point | None = None
        self._failing_fires = 0
        self.stopped_by = "no further gain"

    def run(self) -> None:
        try:
            self._iterate()
        except _Spent as spent:
            self.stopped_by = str(spent)
        except KeyboardInterrupt:
            self.stopped_by = "interrupt"

    def _check_budget(self) -> None:
        if self.closest and self.loads.evaluations >= self.budget:
            raise _Spent("evaluation budget")
        if self.closest and time.monotonic() > self.deadline:
            raise _Spent("time limit")

    def _seconds_left(self) -> float:
        return min(max(self.deadline - time.monotonic(), 0.01), 1e6)

    def _evaluate(self, design: np.ndarray) -> Point:
        self._check_budget()
        point = self.loads.evaluate(design)
        if self.closest is None or point.rank < self.closest.rank:
            self.closest = point
        if not any(load.case.fire_lps for load in self.loads.loads):
            self._confirmed(point)
        return point

    def _confirmed(self, point: Point) -> Point:
        """A would-be best design must also pass from cold, and with the fire at every place."""
        if point.violation or (self.bests and point.cost >= self.bests[-1].cost - 1e-6):
            return point
        margins = []
        for margin in self.loads.untried(point.design):
            margins.append(margin)
            if self.bests:
                self._check_budget()
        if self.loads.widen(margins):
            self.closest, self._failing_fires = None, sum(one[0] < 0 for one in margins)
        point = self.loads.evaluate(point.design, tight=True)
        self.closest = self.closest or point
        if not point.violation:
            self.bests.append(point)
            self.report(point.cost)
        return point

    def _iterate(self) -> None:
        largest = self.options.count - 1
        self.loads.widen(list(self.loads.untried(largest)))
        start = self._confirmed(self._evaluate(largest))
        if not len(self.free):
            return
        current = self._settled(self._secured(self._sized_for_flows(start, 5).design))
        if not self.bests:
            current = min(current, self._settled(largest), key=lambda point: point.rank)
        current = min(current, self._rerouted(current, kicks=0, patience=8, share=0.4), key=lambda point: point.rank)
        stale, best = 0, current.rank
        while stale < (200 + 40 * len(self.free) if self.bests else _HOPELESS_ROUNDS):
            loads = len(self.loads.tried)
            point = self._round(current)
            if len(self.loads.tried) > loads:
                current = self._settled(current.design)
            slack = 1 + self.rng.exponential(0.1 / len(self.free))
            if (point.violation, point.cost / slack) < current.rank:
                current = point
            stale, best = (0, point.rank) if point.rank < best else (stale + 1, best)
            if stale and stale % _BACK_TO_BEST_EVERY == 0 and self.bests:
                current = self._evaluate(self.bests[-1].design)
            self.report(self.bests[-1].cost if self.bests else np.nan)

    def _round(self, current: Point) -> Point:
        draw = self.rng.random()
        if current.solved and len(self.free) > 40 and draw < 0.03:
            moves = Moves(current, self.options, self.branch, self._outside(_PATCH_PIPES))
            design = best_steps(moves, _PATCH_STEPS, self._seconds_left(), _PATCH_NODES)
            return current if design is None else self._settled(design)
        if draw > 0.985:
            return self._rerouted(current, kicks=2, patience=2, share=0.05)
        if len(self.looped) and draw < 0.12:
            design, _ = self._shaken(current.design, self.looped, far=True)
            return self._settled(self._sized_for_flows(self._evaluate(design), 3).design)
        far = self.rng.random() < 0.3
        design, changed = self._shaken(current.design, self.looped if far and len(self.looped) else self.free, far=far)
        return self._settled(design, changed)

    def _rerouted(self, point: Point, kicks: int, patience: int, share: float) -> Point:
        """Tries other trees, each priced by the linear programme, for at most a share of the budget."""
        if not point.solved or not len(self.looped) or not len((routes := Routes(point, self.looped)).chords):
            return point
        tree, failures = routes.as_tree(), 0
        for _ in range(kicks):
            tree = Routes(tree, self.looped).shifted(self.rng)
        price, routes = self._shares(tree)[1], Routes(tree, self.looped)
        until, last = (
            time.monotonic() + share * self.seconds,
            self.loads.evaluations + min(share * self.budget, 1e4 * share),
        )
        while failures < patience * len(routes.chords) and time.monotonic() < until and self.loads.evaluations < last:
            other = routes.shifted(self.rng)
            failures += 1
            if (other_price := self._shares(other)[1]) < price * (1 - 1e-6):
                tree, price, routes, failures = other, other_price, Routes(other, self.looped), 0
        sized = self._sized_for_flows(self._sized_for_flows(tree, 1), 4)
        return self._settled(sized.design)

    def _shares(self, point: Point) -> tuple[np.ndarray | None, float]:
        self._check_budget()
        self.loads.evaluations += 1
        self.report(self.bests[-1].cost if self.bests else np.nan)
        return (shares_for_flows(point, self.options, self._seconds_left()) if point.solved else None) or (None, np.inf)

    def _outside(self, size: int) -> np.ndarray:
        """The pipes beyond a patch of about this many, grown from a random one."""
        graph = self.graph
        reached = np.zeros(graph.size, dtype=bool)
        reached[graph.start[self.rng.choice(self.free)]] = True
        for _ in range(size):
            inside = reached[graph.start] | reached[graph.end]
            if inside.sum() >= size:
                break
            reached[graph.start[inside]] = reached[graph.end[inside]] = True
        return np.flatnonzero(~inside[: graph.pipe_count])

    def _shaken(self, design: np.ndarray, among: np.ndarray, *, far: bool) -> tuple[np.ndarray, np.ndarray]:
        """A few pipes changed: by a size or two, or `far`, to the smallest or to any size."""
        rng, top = self.rng, self.options.count - 1
        weights = design[among] + 0.3
        pipes = rng.choice(among, min(int(rng.integers(1, 4)), len(among)), replace=False, p=weights / weights.sum())
        shaken = design.copy()
        if far:
            shaken[pipes] = np.where(
                (design[pipes] > 0) & (rng.random(len(pipes)) < 0.6), 0, rng.integers(0, top[pipes] + 1)
            )
            if len(smallest := among[design[among] == 0]):  # give the water another way round
                opened = rng.choice(smallest, min(len(smallest), 1 + len(smallest) // 8))
                shaken[opened] = np.minimum(top[opened], max(design[pipes].max(), 1))
        else:
            step = rng.choice([-1, -1, 1, 1, -2, 2], len(pipes))
            shaken[pipes] = np.clip(design[pipes] + np.where(design[pipes] == 0, np.abs(step), step), 0, top[pipes])
        return shaken, pipes

    def _sized_for_flows(self, point: Point, rounds: int) -> Point:
        for _ in range(rounds):
            shares = self._shares(point)[0]
            if shares is None:
                break
            design = (shares.cumsum(axis=1) > self.rng.uniform(0.5, 0.8)).argmax(axis=1)
            point, before = self._evaluate(design), point
            if (design == before.design).all():
                break
        return point

    def _settled(self, design: np.ndarray, locked: np.ndarray | None = None) -> Point:
        """Descends until the design holds with the fire at every place too."""
        while True:
            loads = len(self.loads.tried)
            point = self._confirmed(self._descend(design, locked))
            if len(self.loads.tried) == loads:
                return point
            design, locked = point.design, None
            if self._failing_fires > _FEW_FIRES:  # learning them all takes long, so secure a safe design first
                design = self._secured(design)

    def _secured(self, design: np.ndarray) -> np.ndarray:
        """A feasible design soon, so that there is one to return whenever the time runs out."""
        anywhere = [(load, node) for load in self.loads.loads for node in load.case.fire_nodes]
        for _ in range(3):
            design, before = self._enlarged(design, [*self.loads.tried, *anywhere]), design
            if (design == before).all():
                break
        self._confirmed(self._evaluate(design))
        return design

    def _enlarged(self, design: np.ndarray, loads: list[tuple[Load, int | None]]) -> np.ndarray:
        """Mends each load in turn, by steps up alone in the pipes that lose most head."""
        for load, node in loads:
            for _ in range(20):
                self._check_budget()
                try:
                    solved = load.solve(design, node)
                except SolveError:
                    break
                if solved.margins.min() >= 2e-3:
                    break
                solved = solved._replace(margins=solved.margins - 0.05)
                losses = self.options.losses_of(self.options.rows, design).friction(solved.flow[: len(design)])
                losses[solved.margins[-len(design) :] < 0] = np.inf  # over its velocity or gradient limit
                point = Point(design, 0.0, 1.0, [solved])
                moves = Moves(point, self.options, self.branch, np.argsort(-losses)[_MOST_ENLARGED:])
                moves.open &= moves.price > 0
                moves.repair()
                if (moves.design == design).all():
                    break
                design = moves.design
        return design

    def _descend(self, design: np.ndarray, locked: np.ndarray | None) -> Point:
        """Repairs and economises by prediction, taking fewer steps each time that a prediction fails."""
        best = point = self._evaluate(design)
        seen, most = {design.tobytes()}, float(len(self.free))
        noise = self.rng.lognormal(0, 0.5, len(design))
        for step in range(60):
            if not point.solved:
                break
            moves = Moves(point, self.options, self.branch, locked)
            moves.repair()
            moves.economise(most, noise)
            if moves.design.tobytes() in seen:
                if locked is None:
                    break
                locked = None
                continue
            seen.add(moves.design.tobytes())
            point = self._evaluate(moves.design)
            best = min(best, point, key=lambda one: one.rank)
            if point.violation and step:
                most = min(most, int((moves.design != design).sum())) // 2
            design, locked = moves.design, locked if point.violation and step < 3 else None
            if self.bests and step > 2 and point.cost > self.bests[-1].cost * (1 + 6 / len(self.free)):
                break
        return best
