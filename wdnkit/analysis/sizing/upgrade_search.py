"""The search for an upgrade: repair the network as it stands, the worst fault first, and then make that cheaper.

To make it cheaper, each round takes back some streets and repairs again without them. Plans are judged by the duties
that have needed a repair, and by all the others only before one is kept as the best.

The counts and chances are tuned heuristics. They decide how soon a cheap plan is found, never whether a plan passes.
"""

from __future__ import annotations

import time
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from wdnkit.analysis.sizing.case_solver import CaseSolver, LoadingCondition
from wdnkit.analysis.sizing.duty import Duty, common_allowances, missed
from wdnkit.analysis.sizing.fire_screen import FireScreen
from wdnkit.analysis.sizing.repair import Attempt, Repairer
from wdnkit.analysis.sizing.search_record import Budget, BudgetSpent, SizingProgress, StopReason
from wdnkit.analysis.sizing.single_solves import heads_at_rest
from wdnkit.analysis.sizing.streets import Streets

_REPAIR_OVERTIME_S = 10.0  # a whole repair, trimmed, is worth running over the time limit for
_MOST_TRIES_TOGETHER = 3
_MOST_SWEEPS = 5  # a repair for one hydrant can upset another
_PATIENCE_ROUNDS = 30
_PATIENCE_ROUNDS_PER_STREET = 12  # of those that are relaid
_SOLVES_PER_SWEEP_SOLVE = 4  # between one sweep of all the duties and the next, so that sweeps take a fifth of the time
_PRICE_SPREAD = 0.3  # of the log-normal weights that make each repair choose other streets
_CHANCE_OF_NEIGHBOUR = 0.5  # that a relaid street is taken back with the one that it meets
_CHANCE_OF_BAN = 0.7  # that the street taken back may not be relaid in that round
_SMALLEST_SAVING = 1e-6  # anything less is round-off


class UpgradeSearch:
    """`best` is always fit to return. Until `is_repaired`, it mends the worst faults and has yet to try the others.

    `mended` are the duties that streets were relaid for.
    """

    def __init__(
        self,
        solvers: Sequence[CaseSolver],
        streets: Streets,
        start: np.ndarray,
        budget: Budget,
        seed: int,
        progress: SizingProgress | None,
    ) -> None:
        self.best = self._start = start
        self.is_repaired = False
        self.evaluations = 0
        self.mended: list[Duty] = []
        self._is_improving = False
        self._streets = streets
        self._budget = budget
        self._screens = {solver: FireScreen(solver) for solver in solvers}
        self._deadline = time.monotonic() + budget.seconds
        self._overtime_s = _REPAIR_OVERTIME_S
        self._rng = np.random.default_rng(seed)
        self._progress = progress

        self._without_fire = {solver: Duty(LoadingCondition(solver)) for solver in solvers}
        self._fires = [Duty(LoadingCondition(solver, place)) for solver in solvers for place in solver.case.hydrants]
        self._guards: list[Duty] = []
        self._governing: list[Duty] = []
        self._last_to_object: dict[int, Duty] = {}  # by street
        self._repairer = Repairer(streets, self._guards, self._check_time)
        self._even_weights = np.ones(len(self.best))
        self._has_spent_in_vain = False

    @property
    def duties(self) -> list[Duty]:
        return [*self._without_fire.values(), *self._fires]

    @property
    def limits_given_up(self) -> int:
        return sum(len(duty.allowances.keys() - duty.ceilings_let_go) for duty in self.duties)

    def run(self) -> StopReason:
        try:
            self._repair()
            self.is_repaired = True
            self._trim_best()
            self._overtime_s = 0.0
            before = self.best
            self._claim_singly()
            if self.best is not before:
                self._mend_upsets()
            if self.best is not before or self._has_spent_in_vain:
                self._trim_best()
            self._is_improving = True
            self._improve()
        except BudgetSpent as spent:
            return spent.reason
        except KeyboardInterrupt:
            return StopReason.INTERRUPT
        return StopReason.NO_FURTHER_GAIN

    def _check_time(self) -> None:
        if time.monotonic() > self._deadline + self._overtime_s:
            raise BudgetSpent(StopReason.TIME_LIMIT)

    def _count_evaluation(self) -> None:
        if self._is_improving and self.evaluations >= self._budget.evaluations:
            raise BudgetSpent(StopReason.EVALUATION_BUDGET)
        self.evaluations += 1
        if self._progress:
            self._progress(self.evaluations, self._cost(self.best) if self.is_repaired else np.nan)

    def _cost(self, plan: np.ndarray) -> float:
        return float(self._streets.costs(plan).sum())

    @cached_property
    def _ceilings_over_at_rest(self) -> set[int]:
        """The positions of those that the supply's own head is over, with no demand or no narrow pipe to lower it."""
        positions: set[int] = set()
        for solver in self._without_fire:
            if np.isfinite(solver.ceiling).any():
                as_it_stands = heads_at_rest(solver, self._streets.design(self._start))
                head = np.fmax(as_it_stands, heads_at_rest(solver, solver.sizes.largest))
                positions.update((len(head) + np.flatnonzero(head > solver.ceiling)).tolist())
        return positions

    def _repair(self) -> None:
        """Every limit that is missed is first held to getting no worse. Each duty then claims back what it can."""
        self._count_evaluation()
        self._guards += self._held_worst_first(list(self._without_fire.values()))
        self._governing += self._guards
        over_pressured = {position for duty in self._guards for position in duty.untried if duty.is_ceiling(position)}
        for duty in self._guards:
            duty.let_go(over_pressured)
        for duty in self._guards:
            self._claim_together(duty)
        self._fires = self._held_worst_first(self._fires)
        for duty in self._fires:
            duty.let_go(self._without_fire[duty.condition.solver].ceilings_let_go)
        for duty in self._fires:
            # What cannot be had with no fire cannot be had with one.
            duty.untried -= self._without_fire[duty.condition.solver].allowances.keys()
            self._claim_together(duty)
            duty.untried.clear()
        if self.best is not self._start:
            self._mend_upsets()

    def _held_worst_first(self, duties: Sequence[Duty]) -> list[Duty]:
        """A duty that has no answer as the network stands is left out, for the run to report."""
        worst_margins = {}
        for duty in duties:
            if state := self._repairer.solve(duty, self._start):
                duty.examine(state)
                worst_margins[duty] = state.worst_margin
        return sorted(worst_margins, key=worst_margins.__getitem__)

    def _claim_together(self, duty: Duty) -> None:
        """All that a duty misses, or else all but what stood in the way. A ceiling is seldom mended, and so waits."""
        positions = {position for position in duty.untried if not duty.is_ceiling(position)}
        tries = 0
        while positions and tries < _MOST_TRIES_TOGETHER:
            attempt = self._claim(duty, positions)
            unmet = positions.intersection(attempt.unmet.tolist())
            if attempt.plan is not None or not unmet:
                return
            positions -= unmet
            if attempt.is_hopeless:
                self._give_up(duty, unmet)
            else:
                tries += 1

    def _claim_singly(self) -> None:
        """What could not be had all together."""
        claims = [(duty, position) for duty in self._guards for position in sorted(duty.untried)]
        for duty, position in sorted(claims, key=lambda claim: claim[0].is_ceiling(claim[1])):
            if position not in duty.untried:
                continue
            attempt = self._claim(duty, {position})
            if attempt.plan is None:
                self._give_up(duty, {position})
            if attempt.is_hopeless:
                self._give_up(duty, duty.untried.intersection(attempt.unmet.tolist()))

    def _give_up(self, duty: Duty, positions: set[int]) -> None:
        """A place that fails at the peak is not mended by passing at other times, so those are given up with it.

        It does not hold the other way round: a street may gain too little at a low demand, and enough at the peak.
        """
        duty.untried -= positions
        if duty not in self._guards:
            return
        for guard in filter(duty.is_like, self._guards):
            for position in positions:
                if guard.first_miss_m(position) <= duty.first_miss_m(position):
                    self._has_spent_in_vain |= guard.give_up(position)

    def _claim(self, duty: Duty, positions: set[int]) -> Attempt:
        """An attempt that fails is undone, so that nothing is spent on the limits that stay given up."""
        self._count_evaluation()
        allowances = duty.allowances
        duty.allowances = {position: metres for position, metres in allowances.items() if position not in positions}
        attempt = None
        try:
            attempt = self._attempt_past_ceilings(duty, positions)
        finally:
            if attempt is None or attempt.plan is None:
                duty.allowances = allowances
        if attempt.plan is not None:
            duty.untried -= positions
            if attempt.plan is not self.best:
                self._govern(duty)
                self.mended.append(duty)
                self.best = attempt.plan
        return attempt

    def _attempt_past_ceilings(self, duty: Duty, positions: set[int]) -> Attempt:
        """Under every ceiling if that can be done. If not, those give way that would be passed at rest anyway."""
        attempt = self._repairer.attempt(duty, self.best, self._even_weights)
        if attempt.plan is not None or attempt.is_hopeless or any(map(duty.is_ceiling, positions)):
            return attempt
        ceilings = self._ceilings_over_at_rest - duty.ceilings_let_go
        if not ceilings:
            return attempt
        before = {one: one.allowances for one in self.duties}
        for one in self.duties:
            one.let_go(ceilings)
        try:
            attempt = self._repairer.attempt(duty, self.best, self._even_weights)
        finally:
            if attempt.plan is None:
                for one, allowances in before.items():
                    one.allowances = allowances
        return attempt

    def _mend_upsets(self) -> None:
        """A repair watches only the guards, and so may fail a fire that passed."""
        for _ in range(_MOST_SWEEPS):
            before = self.best
            for duty in self._fires_in_doubt(self.best):
                state = self._repairer.solve(duty, self.best)
                if state and state.worst_margin < 0 and self._claim(duty, set()).plan is None:
                    duty.hold(missed(state), state)
            if self.best is before:
                return

    def _fires_in_doubt(self, plan: np.ndarray) -> list[Duty]:
        design = self._streets.design(plan)
        passing = set()
        for solver, screen in self._screens.items():
            duties = [duty for duty in self._fires if duty.condition.solver is solver]
            margins = screen.margins(design, common_allowances(duties))
            passing |= {
                duty for duty in duties if duty.condition.hydrant and margins.get(duty.condition.hydrant, 0) > 0
            }
        return [duty for duty in self._fires if duty not in passing]

    def _govern(self, duty: Duty) -> None:
        if duty not in self._governing:
            self._governing.append(duty)

    def _trim_best(self) -> None:
        self._has_spent_in_vain = False
        self._keep_if_sound(self._trimmed(self.best, np.flatnonzero(self.best)))

    def _trimmed(self, plan: np.ndarray, streets: np.ndarray) -> np.ndarray:
        """With each of these streets, the dearest first, at the cheapest option that the governing duties allow."""
        for street in streets[np.argsort(-self._streets.costs(plan)[streets], kind="stable")].tolist():
            while plan[street]:
                cheaper = plan.copy()
                cheaper[street] -= 1
                cheaper = self._streets.with_bulges_narrowed(cheaper)
                if self._objects(cheaper, street):
                    break
                plan = cheaper
        return plan

    def _objects(self, plan: np.ndarray, street: int) -> bool:
        """Whether a governing duty fails. The one that last needed this street most likely needs it still."""
        self._count_evaluation()
        likeliest = self._last_to_object.get(street)
        for duty in sorted(self._governing, key=lambda duty: duty is not likeliest):
            if not self._repairer.meets(duty, plan):
                self._last_to_object[street] = duty
                self._governing.remove(duty)
                self._governing.insert(0, duty)
                return True
        return False

    def _repaired(self, plan: np.ndarray, duties: Sequence[Duty], weights: np.ndarray) -> np.ndarray | None:
        """For each duty in turn, giving nothing up. None if that fails."""
        for duty in duties:
            if self._repairer.meets(duty, plan):
                continue
            self._govern(duty)
            repaired = self._repairer.attempt(duty, plan, weights).plan
            if repaired is None:
                return None
            plan = repaired
        return plan

    def _keep_if_sound(self, plan: np.ndarray) -> None:
        """As the best, if it is still the cheaper once it has been repaired for every duty."""
        for _ in range(_MOST_SWEEPS):
            if self._cost(plan) >= self._cost(self.best) - _SMALLEST_SAVING:
                return
            repaired = self._repaired(plan, [*self._guards, *self._fires_in_doubt(plan)], self._even_weights)
            if repaired is None:
                return
            if repaired is plan:
                self.best = plan
                return
            plan = self._trimmed(repaired, np.flatnonzero(repaired != plan))

    def _improve(self) -> None:
        current = self.best
        rounds_without_gain = 0
        last_sweep = self._repairer.solves
        while current.any() and rounds_without_gain < self._patience():
            candidate = self._one_round(current)
            if self._cost(candidate) < self._cost(current) - _SMALLEST_SAVING:
                current = candidate
            rounds_without_gain += 1
            is_sweep_due = self._repairer.solves - last_sweep >= _SOLVES_PER_SWEEP_SOLVE * len(self._fires)
            if current is not self.best and is_sweep_due:
                before = self.best
                self._keep_if_sound(current)
                current = self.best
                last_sweep = self._repairer.solves
                if self.best is not before:
                    rounds_without_gain = 0
        self._keep_if_sound(current)

    def _patience(self) -> int:
        return _PATIENCE_ROUNDS + _PATIENCE_ROUNDS_PER_STREET * int(np.count_nonzero(self.best))

    def _one_round(self, current: np.ndarray) -> np.ndarray:
        self._count_evaluation()
        streets = self._streets
        relaid = np.flatnonzero(current)
        street = int(self._rng.choice(relaid))
        beside = streets.beside(street)
        plan = current.copy()
        plan[beside[self._rng.random(len(beside)) < _CHANCE_OF_NEIGHBOUR]] = 0
        plan[street] = self._rng.integers(current[street])
        plan = streets.with_bulges_narrowed(plan)

        weights = self._rng.lognormal(0, _PRICE_SPREAD, len(plan))
        if self._rng.random() < _CHANCE_OF_BAN:
            weights[street] = np.inf
        repaired = self._repaired(plan, list(self._governing), weights)
        if repaired is None or np.array_equal(repaired, current):
            return current
        repaired = self._trimmed(repaired, np.flatnonzero(repaired))
        is_cheaper = self._cost(repaired) < self._cost(current)
        if is_cheaper and not self._objects(repaired, street):  # a later repair may have upset an earlier one
            return repaired
        return current
