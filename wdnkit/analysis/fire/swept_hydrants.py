"""Tests a batch of hydrants at once on the sweep solver."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wdnkit.analysis.fire.available_flow import BRACKET_LPS, CLIMBING_STEPS
from wdnkit.analysis.fire.holding_pipes import HoldingPipe
from wdnkit.analysis.fire.limited_by import LimitedBy
from wdnkit.analysis.fire.one_hydrant import CLOSE_CALL_M, FireJob, HydrantAnswer, HydrantRow, giving_nothing
from wdnkit.analysis.fire.requirement import Hydrant
from wdnkit.analysis.fire.swept_limits import SweptLimits
from wdnkit.choices import SweepSolver
from wdnkit.solvers.audit.doubts import past_curve_notice
from wdnkit.solvers.result import NOTHING_LPS, State
from wdnkit.solvers.sweep.model_tables import model_tables
from wdnkit.solvers.sweep.records import NOTHING, OWN_PRESSURE, Batch, Keep, Table
from wdnkit.solvers.sweep.sweep_plan import SweepPlan
from wdnkit.solvers.sweep.sweeper import new_cases, solve_cases
from wdnkit.units import LITRE

# A hydrant whose available flow is this near its need is left for the engine to pass or fail.
_CLOSE_CALL_LPS = 0.3
_CLOSE_CALL_SHARE = 0.01
_SHORT_OF_THE_LIMIT_LPS = 0.02  # more than the solver's error, so that the flow which is reported holds


class SweptAnswer(NamedTuple):
    answer: HydrantAnswer
    is_close_call: bool


class SweptHydrants:
    """A job whose items are batches of single hydrants. It keeps nothing between them, so it is its own worker."""

    def __init__(self, job: FireJob) -> None:
        network = job.network
        self._job = job
        self._limits = SweptLimits(network, job.margins, job.before)
        plan = SweepPlan(network, kept=self._limits.heads.behind_pumps)
        self.model = model_tables(plan, job.before, self._limits.heads)
        self._graph = plan.graph
        self._outlets = plan.losses.outlets
        self._demand_outlet_count = plan.losses.demand_outlet_count
        self._labels = network.junctions.index.tolist()
        self._static_m = job.margins.readings(job.before).lowest_m

    def worker(self) -> SweptHydrants:
        return self

    def restart(self) -> None:
        pass

    def takes(self, hydrant: Hydrant) -> bool:
        """Hydrants that flow together, and any that is cut off, are left to the engine."""
        return len(hydrant.junctions) == 1 and not np.isnan(self._static_m[hydrant.junctions[0]])

    def row(self, hydrants: Sequence[Hydrant], keep_going: Callable[[], None]) -> list[SweptAnswer | None]:
        """None for each that it could not settle."""
        cases = self._cases(hydrants, Keep.ALWAYS if self._job.storage_screen else Keep.IF_IT_FAILS)
        is_already_low = self._static_m[cases["node"]] < self._limits.own_floor_m[cases["node"]]
        # It looks a little past the need, to tell a close call even where that is the cap.
        beyond_need = cases["flow"] * (1 + 2 * _CLOSE_CALL_SHARE) + 2 * _CLOSE_CALL_LPS * LITRE
        if not len(self.model.controls):
            cases["cap"] = np.where(is_already_low, 0.0, np.maximum(self._job.max_flow_lps * LITRE, beyond_need))
        batch = solve_cases(self.model, cases, keep_going)
        if len(self.model.controls):
            self._bisect(batch, is_already_low, keep_going)
        found = [dict(zip(batch.answers.dtype.names, values)) for values in batch.answers.tolist()]
        return [
            self._answer(hydrant, one, batch, place) if one["is_settled"] else None
            for place, (hydrant, one) in enumerate(zip(hydrants, found))
        ]

    def states(self, hydrants: Sequence[Hydrant]) -> list[State]:
        """At the needed flow, of hydrants that it has settled before."""
        batch = solve_cases(self.model, self._cases(hydrants, Keep.ALWAYS))
        return [self._state(batch, place) for place in range(len(hydrants))]

    def _cases(self, hydrants: Sequence[Hydrant], keeps_state: Keep) -> Table:
        nodes = [hydrant.junctions[0] for hydrant in hydrants]
        flows = [hydrant.needed_lps * LITRE for hydrant in hydrants]
        return new_cases(len(hydrants), node=nodes, flow=flows, keeps_state=keeps_state)

    def _state(self, batch: Batch, place: int) -> State:
        """Its statuses are those from before the fire, which no limit that is swept looks at."""
        before = self._job.before
        head_m = batch.head[place]
        flow_lps = batch.flow[place] / LITRE
        unserved_lps = np.where(np.isnan(head_m), before.unserved_lps, 0.0)
        demands = slice(self._demand_outlet_count)
        short_lps = np.nan_to_num(self._outlets.high - self._outlets.flow(head_m))[demands] / LITRE
        unserved_lps[self._outlets.node[demands]] += np.where(short_lps > NOTHING_LPS, short_lps, 0.0)
        demand_lps = self._graph.arriving(flow_lps)
        return replace(before, head_m=head_m, flow_lps=flow_lps, demand_lps=demand_lps, unserved_lps=unserved_lps)

    # Where a fire can set off a control

    def _bisect(self, batch: Batch, is_already_low: np.ndarray, keep_going: Callable[[], None]) -> None:
        """The state then jumps with the flow. So each flow is tried afresh, in the steps of the engine's own search."""
        answers = batch.answers
        needed = batch.cases["flow"]
        cap = np.maximum(self._job.max_flow_lps * LITRE, needed)
        passes = answers["margin"] >= 0
        high = np.where(passes, cap, np.where(is_already_low, 0.0, needed))
        low = np.where(passes, needed, 0.0)
        answers["available"], answers["critical"] = self._halve(batch, low, high, "margin", keep_going)
        is_own_limit = (answers["critical"] == OWN_PRESSURE) | (answers["critical"] == batch.cases["node"])
        is_climbing = ~is_own_limit & (high > 0)
        holding = answers["available"].copy()
        for step in np.linspace(answers["available"], cap, CLIMBING_STEPS + 1)[1:]:
            holding, critical = self._halve(batch, holding, np.where(is_climbing, step, 0.0), "own_margin", keep_going)
            is_climbing &= critical == NOTHING
        answers["own_available"] = holding

    def _halve(
        self, batch: Batch, holding: np.ndarray, failing: np.ndarray, margin: str, keep_going: Callable[[], None]
    ) -> tuple[np.ndarray, np.ndarray]:
        """The most that holds, and what fails just above it. `failing` itself is tried first."""
        answers = batch.answers
        holding = holding.copy()
        critical = np.full(len(holding), NOTHING)
        trial = failing
        failing = failing.copy()
        is_open = answers["is_settled"] & (failing > holding)
        while is_open.any():
            tried = np.flatnonzero(is_open)
            cases = new_cases(len(tried), node=batch.cases["node"][tried], flow=trial[tried])
            found = solve_cases(self.model, cases, keep_going).answers
            answers["is_settled"][tried] = found["is_settled"]
            answers["steps"][tried] += found["steps"]
            holds = found[margin] >= 0
            holding[tried[holds]] = trial[tried[holds]]
            failing[tried[~holds]] = trial[tried[~holds]]
            critical[tried[~holds]] = found["tightest"][~holds]
            trial = (holding + failing) / 2
            is_open = answers["is_settled"] & (failing - holding > BRACKET_LPS * LITRE)
        return holding, critical

    # From the solver's numbers to a row

    def _answer(self, hydrant: Hydrant, found: dict[str, float], batch: Batch, place: int) -> SweptAnswer:
        row = self._at_needed_flow(hydrant, found)
        is_close_call = found["control_gap"] < CLOSE_CALL_M
        if len(self.model.controls):
            is_close_call |= abs(found["margin"]) < CLOSE_CALL_M
        junction = hydrant.junctions[0]
        if not row.passes and self._static_m[junction] < self._limits.own_floor_m[junction]:
            row = giving_nothing(row, LimitedBy.ALREADY_LOW, hydrant.label)
        else:
            row = self._with_available_flow(row, junction, found)
            apart_lps = abs(found["available"] / LITRE - row.needed_lps)
            is_close_call |= apart_lps <= max(_CLOSE_CALL_LPS, _CLOSE_CALL_SHARE * row.needed_lps)

        past_curve = None
        if batch.is_past_curve[place].any():
            past_curve = past_curve_notice(self._graph.link_ids[self.model.devices["link"][batch.is_past_curve[place]]])
            row = row.with_note(past_curve.message)
        screen = self._job.storage_screen
        is_ample = bool(screen and screen.is_ample(self._state(batch, place), found["margin"]))
        holding = [] if row.passes else self._holding_back(junction, found, batch, place)
        answer = HydrantAnswer(row, past_curve=past_curve, storage_is_ample=is_ample, holding=holding)
        return SweptAnswer(answer, is_close_call)

    def _at_needed_flow(self, hydrant: Hydrant, found: dict[str, float]) -> HydrantRow:
        junction = hydrant.junctions[0]
        residual_m = float(self._limits.own_floor_m[junction]) + found["own_margin"]
        lowest = junction
        lowest_m = residual_m
        if found["floor_margin"] < found["own_margin"] and found["floor_node"] != junction:
            lowest = int(found["floor_node"])
            lowest_m = float(self._limits.floor_m[lowest]) + found["floor_margin"]
        return HydrantRow(
            hydrant.needed_lps,
            static_pressure_m=float(self._static_m[junction]),
            residual_pressure_m=residual_m,
            passes=found["margin"] >= 0,
            lowest_pressure_m=lowest_m,
            lowest_node=self._labels[lowest],
            solves=int(found["steps"]),
            solver=SweepSolver.SWEEP.value,
        )

    def _with_available_flow(self, row: HydrantRow, junction: int, found: dict[str, float]) -> HydrantRow:
        cap_lps = max(self._job.max_flow_lps, row.needed_lps)
        least_lps = row.needed_lps if row.passes else 0.0

        def reported(flow_m3s: float) -> float:
            if flow_m3s >= cap_lps * LITRE * (1 - 1e-9):
                return cap_lps
            return max(flow_m3s / LITRE - _SHORT_OF_THE_LIMIT_LPS, least_lps)

        available_lps = reported(found["available"])
        is_capped = row.passes and available_lps == cap_lps
        bottleneck = self._limits.bottleneck(NOTHING if is_capped else int(found["critical"]), junction)
        return row._replace(
            available_lps=available_lps,
            hydrant_only_lps=reported(found["own_available"]),
            limited_by=bottleneck.limited_by.value,
            critical_element=bottleneck.element,
        )

    def _holding_back(self, junction: int, found: dict[str, float], batch: Batch, place: int) -> list[HoldingPipe]:
        tightest = self._limits.bottleneck(int(found["tightest"]), junction)
        return self._job.holding_back(tightest, found["margin"], batch.head[place], batch.flow[place] / LITRE)
