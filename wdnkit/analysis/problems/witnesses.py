"""For each finding on pressure or on a hydrant, a state that shows it."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from wdnkit.analysis.fire.limited_by import LimitedBy
from wdnkit.analysis.fire.margins import FireMargins
from wdnkit.analysis.problems.bench import Bench
from wdnkit.analysis.problems.evidence import Evidence, HydrantTest
from wdnkit.analysis.problems.problem_record import Shortfall
from wdnkit.analysis.problems.upstream import Supply
from wdnkit.analysis.rules.limits import Rule
from wdnkit.solvers.result import Result
from wdnkit.units import clock

BEFORE_ANY_FIRE = "before any fire"
_MOST_HYDRANTS_SOLVED = 400  # the weakest. Each of the others takes the cause of the nearest of these.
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

    def of_hydrants(self, test: HydrantTest, rows: np.ndarray) -> Iterator[tuple[int, Shortfall]]:
        """For those that pressure holds back, and that can be solved."""
        evidence = self._evidence
        case = test.case
        before = self._bench.solve(case, {}) if self._bench else None
        if self._bench is None or before is None:
            return
        margins = FireMargins(case.network, case.requirement, before)
        without_fire = Supply(evidence.layout, before.head_m, before.flow_lps)
        floors_m = case.requirement.bounds.min_pressure_m
        limited_by = test.fire_flow.hydrants.limited_by.to_dict()
        solves = 0
        for row in rows.tolist():
            hydrant = evidence.hydrant_of(row)
            junction = hydrant.junctions[0] if hydrant else int(evidence.findings.position[row])
            if hydrant is None or limited_by[hydrant.label] in _LIMITED_BEFORE_THE_FIRE:
                needed_m = case.requirement.residual_m[junction] if hydrant else floors_m[junction]
                if case.network.options.pressure_driven and before.unserved_lps[junction] > 0:
                    needed_m = max(needed_m, case.network.options.required_pressure_m)
                yield row, Shortfall(junction, float(needed_m), without_fire, BEFORE_ANY_FIRE, case)
            elif limited_by[hydrant.label] in _LIMITED_BY_PRESSURE and solves < _MOST_HYDRANTS_SOLVED:
                solves += 1
                state = self._bench.solve(case, {}, hydrant)
                if state is None:
                    continue
                flowing = np.array(hydrant.junctions)
                tightest = margins.tightest_junction(flowing, margins.of(flowing, margins.readings(state)))
                needed_m = case.requirement.residual_m[tightest] if tightest in flowing else floors_m[tightest]
                if limited_by[hydrant.label] == LimitedBy.UNSERVED_DEMAND and state.unserved_lps.any():
                    pressure_m = np.nan_to_num(state.head_m - evidence.layout.elevation_m, nan=-np.inf)
                    tightest = int(np.where(state.unserved_lps > 0, pressure_m, np.inf).argmin())
                    needed_m = case.network.options.required_pressure_m
                supply = Supply(evidence.layout, state.head_m, state.flow_lps)
                yield row, Shortfall(tightest, float(needed_m), supply, f"with a fire at {hydrant.label}", case)
