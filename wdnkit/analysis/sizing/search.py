"""Iterated local search: make a first design, then disturb it and settle it again until that gains nothing.

Each round disturbs the current design by one of four heuristics:

- shake: change a few pipes at random;
- reflow: make a few looped pipes jump, and size every pipe for the flows that follow;
- patch: take the best combination of steps in one neighbourhood, by an integer programme;
- reroute: send the water along another tree.

The counts and chances are tuned heuristics. They decide how soon a cheap design is found, never whether a design
passes. A seed repeats only while the random draws keep their order.
"""

from __future__ import annotations

import math
import time
from typing import NamedTuple

import numpy as np

from wdnkit.analysis.sizing.descent import Descent
from wdnkit.analysis.sizing.evaluation import Candidate, better_of
from wdnkit.analysis.sizing.programmes import SplitPipeDesign, best_combination, split_pipe_design
from wdnkit.analysis.sizing.routes import Routes
from wdnkit.analysis.sizing.search_record import BudgetSpent, SearchRecord, StopReason
from wdnkit.analysis.sizing.shakes import jump, nudge, pipes_outside_patch
from wdnkit.analysis.sizing.size_steps import SizeSteps

# When to stop, in rounds without a gain
_PATIENCE_ROUNDS = 200
_PATIENCE_ROUNDS_PER_PIPE = 40
_PATIENCE_ROUNDS_IF_INFEASIBLE = 25

# Which design the next round starts from
_TOLERATED_EXCESS_PIPES = 0.1  # to get out of a local optimum, one dearer by about this much of a pipe is accepted
_BACK_TO_BEST_ROUNDS = 150  # without a gain: it has then drifted far enough

# One draw from 0 to 1 picks a round's heuristic. Shaking is the cheapest, and takes all the other draws.
_PATCH_BELOW = 0.03
_REFLOW_BELOW = 0.12
_REROUTE_ABOVE = 0.985
_CHANCE_OF_JUMP = 0.3  # in a shake; the rest are nudges

# Patching
_TOO_FEW_PIPES_TO_PATCH = 40  # shaking alone covers so small a network
_PATCH_LINKS = 120
_PATCH_STEPS = 20  # the effects of more than this no longer add up

# Sizing for the flows: new sizes shift the flows, so it is repeated up to this many times
_FIRST_SIZING_PASSES = 5
_REFLOW_SIZING_PASSES = 3
_REROUTE_SIZING_PASSES = 4
# A split pipe takes the size at which its shares, from the smallest up, pass a fraction drawn from this range.
# It is above a half because a pipe that is too small loses far more head than one too large saves.
_ROUNDING_RANGE = (0.5, 0.8)

# Rerouting
_NOMINAL_EVALUATIONS = 1e4  # the most that its share is taken of, so that it ends under any budget
_SMALLEST_GAIN = 1e-6  # as a share of a tree's cost; anything less is round-off


class _Rerouting(NamedTuple):
    """How hard to look for a cheaper tree."""

    blind_shifts: int  # made first, whatever they cost
    failures_per_loop: int  # in a row, before giving up
    budget_share: float


_THOROUGH_REROUTING = _Rerouting(blind_shifts=0, failures_per_loop=8, budget_share=0.4)
_QUICK_REROUTING = _Rerouting(blind_shifts=2, failures_per_loop=2, budget_share=0.05)


class Search:
    """Leaves what it finds in the record."""

    def __init__(self, record: SearchRecord, seed: int) -> None:
        self._record = record
        self._evaluator = record.evaluator
        self._sizes = record.evaluator.sizes
        self._rng = np.random.default_rng(seed)
        any_solver = record.evaluator.solvers[0]
        self._graph = any_solver.graph
        self._is_branch = any_solver.is_branch[: self._graph.pipe_count]
        self._free = np.flatnonzero(self._sizes.count > 1)  # the pipes that have a choice of size
        self._looped = self._free[~self._is_branch[self._free]]
        self._descent = Descent(record, self._rng, self._free, self._is_branch)

    def run(self) -> StopReason:
        try:
            largest = self._try_largest()
            if len(self._free):
                self._improve(self._first_design(largest))
        except BudgetSpent as spent:
            return spent.reason
        except KeyboardInterrupt:
            return StopReason.INTERRUPT
        return StopReason.NO_FURTHER_GAIN

    def _try_largest(self) -> Candidate:
        """Every pipe at its largest size is the likeliest design to pass, and shows where a fire is hardest."""
        design = self._sizes.largest
        trials = list(self._evaluator.fire_places.try_elsewhere(design))
        self._evaluator.learn_from(trials)
        return self._record.confirm(self._record.evaluate(design))

    def _first_design(self, largest: Candidate) -> Candidate:
        sized = self._size_for_flows(largest, _FIRST_SIZING_PASSES)
        secured = self._descent.secure(sized.design)
        current = self._descent.settle(secured)
        if not self._record.bests:
            current = better_of(current, self._descent.settle(largest.design))
        return better_of(current, self._reroute(current, _THOROUGH_REROUTING))

    def _improve(self, current: Candidate) -> None:
        best_rank = current.rank
        rounds_without_gain = 0
        while rounds_without_gain < self._patience():
            known_conditions = len(self._evaluator.conditions)
            candidate = self._one_round(current)
            if len(self._evaluator.conditions) > known_conditions:  # `current` was judged without the new ones
                current = self._descent.settle(current.design)
            if self._accepts(candidate, current):
                current = candidate

            if candidate.rank < best_rank:
                best_rank = candidate.rank
                rounds_without_gain = 0
            else:
                rounds_without_gain += 1
                if self._record.best and rounds_without_gain % _BACK_TO_BEST_ROUNDS == 0:
                    current = self._record.evaluate(self._record.best.design)
            self._record.report_progress()

    def _patience(self) -> int:
        if not self._record.bests:
            return _PATIENCE_ROUNDS_IF_INFEASIBLE
        return _PATIENCE_ROUNDS + _PATIENCE_ROUNDS_PER_PIPE * len(self._free)

    def _accepts(self, candidate: Candidate, current: Candidate) -> bool:
        """Accepts a better design, and now and then a slightly dearer one."""
        tolerance = self._rng.exponential(_TOLERATED_EXCESS_PIPES / len(self._free))
        discounted_cost = candidate.cost / (1 + tolerance)
        return (candidate.shortfall, discounted_cost) < current.rank

    def _one_round(self, current: Candidate) -> Candidate:
        draw = self._rng.random()
        if draw < _PATCH_BELOW and current.states and len(self._free) > _TOO_FEW_PIPES_TO_PATCH:
            return self._patch(current)
        if draw < _REFLOW_BELOW and len(self._looped):
            return self._reflow(current)
        if draw > _REROUTE_ABOVE:
            return self._reroute(current, _QUICK_REROUTING)
        return self._shake(current)

    def _shake(self, current: Candidate) -> Candidate:
        """The shaken pipes are locked at first, or the descent would simply put them back."""
        if self._rng.random() < _CHANCE_OF_JUMP:
            among = self._looped if len(self._looped) else self._free
            shake = jump(current.design, among, self._sizes.largest, self._rng)
        else:
            shake = nudge(current.design, self._free, self._sizes.largest, self._rng)
        return self._descent.settle(shake.design, locked=shake.pipes)

    def _reflow(self, current: Candidate) -> Candidate:
        shake = jump(current.design, self._looped, self._sizes.largest, self._rng)
        shaken = self._record.evaluate(shake.design)
        sized = self._size_for_flows(shaken, _REFLOW_SIZING_PASSES)
        return self._descent.settle(sized.design)

    def _patch(self, current: Candidate) -> Candidate:
        centre_pipe = self._rng.choice(self._free)
        outside = pipes_outside_patch(self._graph, centre_pipe, _PATCH_LINKS)
        steps = SizeSteps(current.design, current.states, self._sizes, self._is_branch, locked=outside)
        design = best_combination(steps, _PATCH_STEPS, self._record.seconds_left())
        if design is None:
            return current
        return self._descent.settle(design)

    def _reroute(self, current: Candidate, effort: _Rerouting) -> Candidate:
        if not current.states or not len(self._looped):
            return current
        routes = Routes(current, self._looped)
        if not routes.loop_count:
            return current
        tree = routes.as_tree()
        for _ in range(effort.blind_shifts):
            tree = Routes(tree, self._looped).shifted(self._rng)
        tree = self._cheapest_tree(tree, effort)
        # The tree's flows are imagined. The first pass gives a real design, whose flows the others start from.
        sized = self._size_for_flows(tree, passes=1)
        sized = self._size_for_flows(sized, _REROUTE_SIZING_PASSES)
        return self._descent.settle(sized.design)

    def _cheapest_tree(self, tree: Candidate, effort: _Rerouting) -> Candidate:
        """Shifts the flow round one loop at a time, and keeps each shift that the linear programme prices lower."""
        cost = self._tree_cost(tree)
        routes = Routes(tree, self._looped)
        budget = self._record.budget
        deadline = time.monotonic() + effort.budget_share * budget.seconds
        evaluations_allowed = effort.budget_share * min(budget.evaluations, _NOMINAL_EVALUATIONS)
        last_evaluation = self._evaluator.evaluations + evaluations_allowed
        failures = 0
        while failures < effort.failures_per_loop * routes.loop_count:
            if time.monotonic() >= deadline or self._evaluator.evaluations >= last_evaluation:
                break
            shifted = routes.shifted(self._rng)
            shifted_cost = self._tree_cost(shifted)
            if shifted_cost < cost * (1 - _SMALLEST_GAIN):
                tree = shifted
                cost = shifted_cost
                routes = Routes(tree, self._looped)
                failures = 0
            else:
                failures += 1
        return tree

    def _tree_cost(self, tree: Candidate) -> float:
        split = self._split_pipe_design(tree)
        return math.inf if split is None else split.cost

    def _size_for_flows(self, candidate: Candidate, passes: int) -> Candidate:
        """Holds the flows, finds the cheapest sizes for them, and solves for the new flows."""
        for _ in range(passes):
            split = self._split_pipe_design(candidate)
            if split is None:
                break
            previous_design = candidate.design
            candidate = self._record.evaluate(split.rounded(self._rng.uniform(*_ROUNDING_RANGE)))
            if np.array_equal(candidate.design, previous_design):
                break
        return candidate

    def _split_pipe_design(self, candidate: Candidate) -> SplitPipeDesign | None:
        self._record.count_programme()
        if not candidate.states:
            return None
        return split_pipe_design(candidate.states, self._sizes, self._record.seconds_left())
