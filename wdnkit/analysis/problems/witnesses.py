"""For each finding on pressure or on a hydrant, a state that shows it."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Callable, Hashable, Iterator

import numpy as np

from wdnkit.analysis.fire.limited_by import LimitedBy
from wdnkit.analysis.fire.margins import FireMargins
from wdnkit.analysis.fire.requirement import Hydrant
from wdnkit.analysis.problems.bench import Bench
from wdnkit.analysis.problems.evidence import NO_PIPE, Evidence, HydrantTest
from wdnkit.analysis.problems.held_back import weakest_first
from wdnkit.analysis.problems.problem_record import Shortfall
from wdnkit.analysis.problems.upstream import Supply
from wdnkit.analysis.rules.limits import Rule
from wdnkit.solvers.result import Result
from wdnkit.units import clock

BEFORE_ANY_FIRE = "before any fire"
_MOST_HYDRANTS_SOLVED = 120  # those that speak for the most. Each of the others is put down to its holding pipe.
_NEAR_ITS_FLOOR_M = 3.0  # a junction with no more in hand before the fire may fail for its height, and not for a pipe
_LIMITED_BY_PRESSURE = (LimitedBy.HYDRANT_PRESSURE, LimitedBy.SYSTEM_PRESSURE, LimitedBy.UNSERVED_DEMAND)
_LIMITED_BEFORE_THE_FIRE = (LimitedBy.ALREADY_LOW, LimitedBy.ISOLATED)


class Witnesses:
    """With no `bench`, nothing is solved again, and a hydrant is seen only as it was before the fire."""

    def __init__(self, evidence: Evidence, bench: Bench | None) -> None:
        self._evidence = evidence
        self._bench = bench
        self._supplies: dict[tuple[str, int], Supply] = {}

    def supply(self, row: int) -> Supply | None:
        """The finding's scenario. Of an extended run, the reported step that comes nearest to the finding."""
        findings = self._evidence.findings
        name = findings.scenario[row]
        result = self._evidence.results.get(name)
        if result is None:
            return None
        step = 0 if isinstance(result, Result) else self._nearest_step(row)
        if (name, step) not in self._supplies:
            layout = self._evidence.layout
            if isinstance(result, Result):
                self._supplies[name, step] = Supply.of(layout, result)
            else:
                self._supplies[name, step] = Supply.at_step(layout, result, step)
        return self._supplies[name, step]

    def _nearest_step(self, row: int) -> int:
        findings = self._evidence.findings
        run = self._evidence.results[findings.scenario[row]]
        assert not isinstance(run, Result)
        after = int(run.head_m.index.searchsorted(np.nan_to_num(findings.time_s[row])))
        steps = np.unique(np.clip([after - 1, after], 0, len(run.head_m) - 1))
        position = findings.position[row]
        if findings.on_pipe[row]:
            return int(steps[np.abs(run.flow_lps.to_numpy()[steps, position]).argmax()])
        pressure_m = run.head_m.to_numpy()[steps, position] - self._evidence.layout.elevation_m[position]
        if findings.rule[row] == Rule.UNSERVED_DEMAND:
            return int(steps[np.nan_to_num(pressure_m, nan=-np.inf).argmin()])
        return int(steps[np.nan_to_num(np.abs(pressure_m - findings.value[row]), nan=np.inf).argmin()])

    def when(self, row: int) -> str:
        findings = self._evidence.findings
        time_s = findings.time_s[row]
        return f"in {findings.scenario[row]}" + ("" if np.isnan(time_s) else f" at {clock(time_s)}")

    def of_junction(self, row: int) -> Shortfall | None:
        findings = self._evidence.findings
        supply = self.supply(row)
        if supply is None:
            return None
        needed_m = findings.limit[row]
        if findings.rule[row] == Rule.UNSERVED_DEMAND:
            needed_m = self._evidence.results[findings.scenario[row]].network.options.required_pressure_m
        case = self._evidence.cases[findings.scenario[row]]
        return Shortfall(int(findings.position[row]), float(np.nan_to_num(needed_m)), supply, self.when(row), case)

    def of_hydrants(
        self, test: HydrantTest, rows: np.ndarray, kind_of: Callable[[int], Hashable]
    ) -> Iterator[tuple[list[int], Shortfall]]:
        """For those that pressure holds back, and that can be solved: rows that fail alike, and the first one's state.

        Hydrants fail alike if one pipe holds them back and `kind_of` gives their rows the same value.
        """
        evidence = self._evidence
        case = test.case
        before = self._bench.solve(case, {}) if self._bench else None
        if before is None:
            return
        without_fire = Supply(evidence.layout, before.head_m, before.flow_lps)
        floors_m = case.requirement.bounds.min_pressure_m
        limited_by = test.fire_flow.hydrants.limited_by.to_dict()
        alike: dict[Hashable, list[int]] = defaultdict(list)
        for row in weakest_first(evidence, rows).tolist():
            hydrant = evidence.hydrant_of(row)
            junction = hydrant.junctions[0] if hydrant else int(evidence.findings.position[row])
            if hydrant is None or limited_by[hydrant.label] in _LIMITED_BEFORE_THE_FIRE:
                needed_m = case.requirement.residual_m[junction] if hydrant else floors_m[junction]
                if case.network.options.pressure_driven and before.unserved_lps[junction] > 0:
                    needed_m = max(needed_m, case.network.options.required_pressure_m)
                yield [row], Shortfall(junction, float(needed_m), without_fire, BEFORE_ANY_FIRE, case)
            elif limited_by[hydrant.label] in _LIMITED_BY_PRESSURE:
                alike[self._what_holds_back(test, row, without_fire), kind_of(row)].append(row)

        margins = FireMargins(case.network, case.requirement, before)
        waiting = deque(sorted(alike.values(), key=len, reverse=True))
        for _ in range(_MOST_HYDRANTS_SOLVED):
            if not waiting:
                break
            first, *others = waiting.popleft()
            shortfall = self._with_a_fire(test, test.hydrants[evidence.findings.element[first]], margins)
            if shortfall is None:
                continue
            if self._speaks_for_others(first, shortfall):
                yield [first, *others], shortfall
            else:
                yield [first], shortfall
                waiting.extend([row] for row in others)

    def _speaks_for_others(self, row: int, shortfall: Shortfall) -> bool:
        """Not if its holding pipe is only a long main, and the fault is in another that they may not share."""
        pipe = self._evidence.holding_pipe[row]
        worst = shortfall.worst_link
        return bool(pipe in (NO_PIPE, worst) or not self._evidence.layout.is_pipe[worst])

    def _what_holds_back(self, test: HydrantTest, row: int, without_fire: Supply) -> Hashable:
        """Its holding pipe, and its critical junction too where the ground may be the cause."""
        pipe = int(self._evidence.holding_pipe[row])
        junction = int(self._evidence.critical_junction[row])
        if junction < 0 or (pipe == NO_PIPE and test.fire_flow.duration_s):  # it may fail only as time passes
            return row
        in_hand_m = without_fire.pressure_m(junction) - test.case.requirement.residual_m[junction]
        if pipe != NO_PIPE and in_hand_m > _NEAR_ITS_FLOOR_M:
            return (pipe,)
        return pipe, junction

    def _with_a_fire(self, test: HydrantTest, hydrant: Hydrant, margins: FireMargins) -> Shortfall | None:
        layout = self._evidence.layout
        case = test.case
        state = self._bench.solve(case, {}, hydrant) if self._bench else None
        if state is None:
            return None
        flowing = np.array(hydrant.junctions)
        tightest = margins.tightest_junction(flowing, margins.of(flowing, margins.readings(state)))
        floors_m = case.requirement.residual_m if tightest in flowing else case.requirement.bounds.min_pressure_m
        needed_m = floors_m[tightest]
        if state.unserved_lps.any() and test.fire_flow.hydrants.limited_by[hydrant.label] == LimitedBy.UNSERVED_DEMAND:
            pressure_m = np.nan_to_num(state.head_m - layout.elevation_m, nan=-np.inf)
            tightest = int(np.where(state.unserved_lps > 0, pressure_m, np.inf).argmin())
            needed_m = case.network.options.required_pressure_m
        supply = Supply(layout, state.head_m, state.flow_lps)
        return Shortfall(tightest, float(needed_m), supply, f"with a fire at {hydrant.label}", case)
