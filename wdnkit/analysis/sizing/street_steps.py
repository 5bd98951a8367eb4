"""Picks the streets to relay next, by their price and their predicted effect. The effects are taken to add up.

The counts are tuned heuristics. Every plan that they lead to is solved before it is believed.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from scipy.sparse import csr_array

from wdnkit.analysis.sizing.case_solver import CaseState
from wdnkit.analysis.sizing.duty import Duty, missed
from wdnkit.analysis.sizing.sensitivity import StepPredictor
from wdnkit.analysis.sizing.streets import Streets
from wdnkit.units import KILOMETRE

# Mains are designed to lose 2 to 5 m/km. To relay one for a tenth of that is to chase pressure at any price.
LEAST_GAIN_M_PER_KM = 0.3
MOST_MARGINS_MENDED = 300  # in one state at a time: the time for a prediction grows with them

_GUARDED_MARGINS = 25  # the tightest of those that are met
_MOST_PIPES = 400  # those that lose most head
_MOST_OPTIONS_AHEAD = 8
_HOPELESS_FACTOR = 3  # a margin is out of reach if it is missed by this many times what all steps together gain
_CLEARANCE_M = 5e-3  # aimed for, so that a prediction that is slightly out still passes
_SMALLEST_GAIN_M = 1e-4
_TINY_PRICE = 1e-9  # guards a division


class StreetSteps:
    """The dearer options of the streets that might mend some states, as arrays with an entry for each step.

    `weights` scale each street's price. A street whose weight is infinite is left alone.
    """

    def __init__(self, streets: Streets, plan: np.ndarray, states: Mapping[Duty, CaseState], weights: np.ndarray):
        self._streets = streets
        self._plan = plan
        self._design = streets.design(plan)
        self._street, self._option = self._steps_worth_predicting(list(states.values()), weights)
        self._out_of_reach: dict[Duty, np.ndarray] = {}

        price = streets.cost[self._street, self._option] - streets.costs(plan)[self._street]
        price += streets.joining_prices(plan, self._street, self._option)
        self._price = np.maximum(price, _TINY_PRICE) * weights[self._street]
        self._predict(states)

    def out_of_reach(self, duty: Duty) -> np.ndarray:
        """The positions of the margins that all these steps together would come nowhere near mending."""
        return self._out_of_reach[duty]

    def taken(self, most: int) -> np.ndarray:
        """The plan after up to this many of the steps that remove most shortfall for their price."""
        plan = self._plan.copy()
        margins = self._margins - np.where(self._margins < 0, _CLEARANCE_M, 0.0)
        available = self._is_worthwhile.copy()
        for _ in range(most):
            shortfall = -np.minimum(margins, 0).sum()
            gain = shortfall + np.minimum(margins[:, None] + self._effect, 0).sum(axis=0)
            gain_for_price = np.where(available & (gain > _SMALLEST_GAIN_M), gain / self._price, 0)
            if not gain_for_price.any():
                break
            step = gain_for_price.argmax()
            plan[self._street[step]] = self._option[step]
            margins = margins + self._effect[:, step]
            available &= self._street != self._street[step]
        return plan

    def _steps_worth_predicting(self, states: list[CaseState], weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        streets = self._streets
        sizes = streets.sizes
        losses = sizes.losses_of(sizes.pipes, self._design)
        loss_m = np.zeros(len(sizes.pipes))
        for state in states:
            loss_m = np.maximum(loss_m, losses.total(np.abs(state.flow[: len(loss_m)]))[0])
            loss_m[state.margins[state.solver.first_pipe_margin :] < 0] = np.inf
        may_grow = (self._plan < streets.count - 1) & np.isfinite(weights)
        loses_enough = loss_m >= LEAST_GAIN_M_PER_KM * losses.length / KILOMETRE
        pipes = np.flatnonzero(loses_enough & may_grow[streets.of_pipe])
        pipes = pipes[np.argsort(-loss_m[pipes], kind="stable")[:_MOST_PIPES]]

        candidates = np.unique(streets.of_pipe[pipes])
        options = self._plan[candidates, None] + np.arange(1, _MOST_OPTIONS_AHEAD + 1)
        exists = options < streets.count[candidates, None]
        return candidates[np.nonzero(exists)[0]], options[exists]

    def _predict(self, states: Mapping[Duty, CaseState]) -> None:
        pipes, new_sizes, step_of_change = self._changes()
        to_steps = csr_array(
            (np.ones(len(pipes)), (np.arange(len(pipes)), step_of_change)), shape=(len(pipes), len(self._street))
        )
        sizes = self._streets.sizes
        relaid_km = sizes.losses_of(pipes, new_sizes).length @ to_steps / KILOMETRE
        self._is_worthwhile = np.zeros(len(self._street), dtype=bool)
        margins = []
        effects = []
        for duty, state in states.items():
            solver = state.solver
            predictor = StepPredictor(self._design, sizes, solver.is_branch, pipes=pipes, new_sizes=new_sizes)
            most_margins = min(len(missed(state)), MOST_MARGINS_MENDED) + _GUARDED_MARGINS
            prediction = predictor.predict(state, most_margins, long_steps=True)
            is_of_pipe = prediction.positions >= solver.first_pipe_margin
            # A pipe's predicted margin is worked out afresh, and so lacks its allowance.
            allowances = np.array([duty.allowances.get(position, 0.0) for position in prediction.positions.tolist()])
            effect = (prediction.effect + np.where(is_of_pipe, allowances, 0.0)[:, None]) @ to_steps

            least_gain_m = np.where(is_of_pipe[:, None], 0.0, LEAST_GAIN_M_PER_KM * relaid_km)
            helps = (effect > least_gain_m) & (prediction.margins < 0)[:, None]
            self._is_worthwhile |= helps.any(axis=0)
            reach_m = self._best_of_each_street(np.where(helps, effect, 0.0)).sum(axis=1)
            self._out_of_reach[duty] = prediction.positions[prediction.margins + _HOPELESS_FACTOR * reach_m < 0]
            margins.append(prediction.margins)
            effects.append(effect)
        self._margins = np.concatenate(margins)
        self._effect = np.concatenate(effects)

    def _changes(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each pipe that some step changes, its new size, and that step."""
        members = [self._streets.members[street] for street in self._street.tolist()]
        pipes = np.concatenate([np.zeros(0, dtype=int), *members])
        steps = np.repeat(np.arange(len(members)), [len(one) for one in members])
        new_sizes = self._streets.size_of[pipes, self._option[steps]]
        is_changed = new_sizes != self._design[pipes]
        return pipes[is_changed], new_sizes[is_changed], steps[is_changed]

    def _best_of_each_street(self, effect: np.ndarray) -> np.ndarray:
        if not effect.size:
            return effect
        _, first_steps = np.unique(self._street, return_index=True)
        return np.maximum.reduceat(effect, first_steps, axis=1)
