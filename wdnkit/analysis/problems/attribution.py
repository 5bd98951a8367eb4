"""Gives each finding its cause, from the hydraulics of the state in which it arose."""

from __future__ import annotations

from collections import deque
from collections.abc import Hashable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wdnkit.analysis.fire.limited_by import LimitedBy
from wdnkit.analysis.problems.evidence import NO_PIPE, Evidence, HydrantTest, Symptom
from wdnkit.analysis.problems.problem_record import Cause, Shortfall
from wdnkit.analysis.problems.typing_mistakes import Oddities
from wdnkit.analysis.problems.upstream import NO_LINK
from wdnkit.analysis.problems.witnesses import BEFORE_ANY_FIRE, Witnesses
from wdnkit.analysis.rules.limits import Rule
from wdnkit.analysis.rules.nominal_sizes import at_least
from wdnkit.choices import ScenarioKind, Severity
from wdnkit.solvers.simulation import Simulation

SMALLEST_HYDRANT_MAIN_MM = 150.0  # 6 in, the least that the Ten States standards allow with fire protection
NOWHERE = -1
# A junction with less than this to spare when nothing flows fails on the losses that any sound network has.
_LITTLE_TO_SPARE_M = 3.0
_ORDINARY_FIRE_LOSS_M = 15.0  # up to this, a fire only finds out ground that is too high already
_EMPTY_WITHIN_M = 0.01


class Blame(NamedTuple):
    """`place` is a link or a node, by the cause."""

    cause: Cause
    place: int = NOWHERE


_UNKNOWN = Blame(Cause.UNKNOWN)


class Attribution:
    """`blames` has each finding on pressure, flow or a hydrant. `shortfalls` has those that were traced upstream."""

    def __init__(self, evidence: Evidence, witnesses: Witnesses, oddities: Oddities) -> None:
        self._evidence = evidence
        self._findings = findings = evidence.findings
        self._layout = evidence.layout
        self._witnesses = witnesses
        self._oddities = oddities
        self._high_junctions: set[int] = set()
        self._cut_off_pieces: dict[int, np.ndarray] = {}
        self._cut_off: dict[int, Blame] = {}  # by zone
        self._empty_tanks: dict[str, list[tuple[float, int]]] = {}
        self.blames: dict[int, Blame] = {}
        self.shortfalls: dict[int, Shortfall] = {}

        rows = np.flatnonzero((findings.symptom != Symptom.OTHER.value) & (findings.waived == ""))
        fires = [name for name, case in evidence.cases.items() if case.kind is ScenarioKind.FIRE]
        of_a_test = (findings.symptom[rows] == Symptom.WEAK_HYDRANT.value) & np.isin(
            findings.scenario[rows], list(evidence.hydrant_tests)
        )
        of_a_test &= ~findings.is_of_a_long_fire[rows]
        in_a_fire = np.isin(findings.scenario[rows], fires) & ~of_a_test
        over_time = ~np.isnan(findings.time_s[rows]) & ~in_a_fire & ~of_a_test

        # The plainest states come first. What fails there too keeps that cause in the others.
        self._known: dict[tuple[str, int], Blame] = {}
        self._trace(rows[~of_a_test & ~in_a_fire & ~over_time])
        self._trace(rows[over_time], inheriting=True)
        self._overloaded = {position for symptom, position in self._known if symptom == Symptom.OVERLOAD}
        for name, test in evidence.hydrant_tests.items():
            self._trace_hydrants(test, rows[of_a_test & (findings.scenario[rows] == name)])
        for name in fires:
            self._trace_fire(name, rows[in_a_fire & (findings.scenario[rows] == name)])

    def _trace(self, rows: np.ndarray, *, inheriting: bool = False) -> None:
        findings = self._findings
        for row in rows.tolist():
            key = (findings.symptom[row], int(findings.position[row]))
            blame = self._blame(row)
            if inheriting and blame.cause not in (Cause.EMPTY_TANK, Cause.CUT_OFF, Cause.SUCTION):
                known = self._known.get(key, blame)
                blame = blame if known.cause is Cause.SUCTION else known
            self.blames[row] = blame
            self._known.setdefault(key, blame)

    def _blame(self, row: int) -> Blame:
        findings = self._findings
        position = int(findings.position[row])
        symptom = findings.symptom[row]
        if position < 0:
            return _UNKNOWN
        if findings.is_of_a_long_fire[row]:
            return Blame(Cause.LATER_IN_A_FIRE)
        if symptom == Symptom.OVERLOAD:
            return Blame(Cause.HEAD_LOSS, position)
        if symptom == Symptom.HIGH_PRESSURE:
            return Blame(Cause.LOW_GROUND, position)
        if findings.rule[row] == Rule.NEGATIVE_PRESSURE and findings.severity[row] != Severity.ERROR:
            return Blame(Cause.SUCTION)
        if (tank := self._empty_tank(row)) != NOWHERE:
            return Blame(Cause.EMPTY_TANK, tank)
        shortfall = self._witnesses.of_junction(row)
        if shortfall is None:
            return _UNKNOWN
        in_a_fire = self._evidence.cases[findings.scenario[row]].kind is ScenarioKind.FIRE
        return self._blame_for(row, shortfall, in_a_fire=in_a_fire)

    def _empty_tank(self, row: int) -> int:
        """A tank that has run empty by the time of a finding: in its zone, or else the one that emptied last."""
        name = self._findings.scenario[row]
        run = self._evidence.results.get(name)
        supply = self._witnesses.supply(row)
        if not isinstance(run, Simulation) or supply is None:
            return NOWHERE
        if name not in self._empty_tanks:
            tanks = run.network.tanks
            extremes = run.nodes.loc[tanks.index]
            runs_empty = extremes.min_pressure_m <= tanks.min_level_m + _EMPTY_WITHIN_M
            nodes = self._layout.graph.node_ids.get_indexer(tanks.index[runs_empty]).tolist()
            self._empty_tanks[name] = sorted(zip(tanks.min_level_m[runs_empty], nodes), key=lambda pair: pair[1])
        junction = self._findings.position[row]
        empty = [
            tank for least_m, tank in self._empty_tanks[name] if supply.pressure_m(tank) <= least_m + _EMPTY_WITHIN_M
        ]
        if self._findings.symptom[row] == Symptom.UNSERVED:  # a reported step may miss the moment
            empty = empty or [tank for _, tank in self._empty_tanks[name]]
        in_zone = [tank for tank in empty if self._layout.zone[tank] == self._layout.zone[junction]]
        is_cut_off = np.isnan(supply.head_m[junction])
        return next(iter(in_zone or (empty if is_cut_off else [])), NOWHERE)

    def _blame_for(self, row: int, shortfall: Shortfall, *, in_a_fire: bool) -> Blame:
        junction = shortfall.junction
        supply = shortfall.supply
        layout = self._layout
        self.shortfalls[row] = shortfall
        if np.isnan(supply.head_m[junction]):
            if id(supply) not in self._cut_off_pieces:
                is_cut_off = np.isnan(supply.head_m)
                pieces = layout.graph.components(is_cut_off[layout.graph.start] & is_cut_off[layout.graph.end])
                self._cut_off_pieces[id(supply)] = np.unique(pieces, return_index=True)[1][pieces]
            blame = Blame(Cause.CUT_OFF, int(self._cut_off_pieces[id(supply)][junction]))
            self._cut_off.setdefault(int(layout.zone[junction]), blame)
            return blame
        zone = int(layout.zone[junction])
        if zone in self._cut_off and layout.has_no_way_in(zone):  # with no demand it has a head, which means nothing
            return self._cut_off[zone]
        route = supply.route(junction)
        spare_m = supply.grade_m(junction) - layout.elevation_m[junction] - shortfall.needed_m
        height_m = self._oddities.height_apart_m(junction) if spare_m < 2 * route.loss_m + _LITTLE_TO_SPARE_M else 0.0
        is_high = spare_m < _LITTLE_TO_SPARE_M and spare_m < max(shortfall.short_m, 0.0) + _LITTLE_TO_SPARE_M
        is_high = is_high and (spare_m < 0 or route.loss_m < _ORDINARY_FIRE_LOSS_M)
        is_high |= height_m > max(shortfall.short_m, spare_m)
        is_high |= in_a_fire and junction in self._high_junctions and route.loss_m < _ORDINARY_FIRE_LOSS_M
        if is_high or route.worst_link == NO_LINK:
            self._high_junctions.add(junction)
            return Blame(Cause.HIGH_GROUND, junction)
        return self._blame_link(route.worst_link)

    def _blame_link(self, link: int) -> Blame:
        if self._layout.is_pipe[link]:
            return Blame(Cause.HEAD_LOSS, link)
        return Blame(Cause.WEAK_PUMP if self._layout.is_pump[link] else Cause.VALVE_SETTING, link)

    def _trace_hydrants(self, test: HydrantTest, rows: np.ndarray) -> None:
        findings = self._findings
        table = test.fire_flow.hydrants
        link_ids = self._layout.graph.link_ids
        inherited = {row: blame for row in rows.tolist() if (blame := self._of_a_starved_area(row))}
        self.blames.update(inherited)
        rows = np.setdiff1d(rows, list(inherited))
        traced = []
        for alike, shortfall in self._witnesses.of_hydrants(test, rows, self._kind_of_hydrant):
            self.blames.update(dict.fromkeys(alike, self._blame_for_hydrant(alike[0], shortfall)))
            if alike[0] in self.shortfalls:
                self.shortfalls.update(dict.fromkeys(alike, shortfall))
            traced += alike
        untraced = []
        for row in np.setdiff1d(rows, traced).tolist():
            label = findings.element[row]
            if label not in table.index or table.limited_by[label] == LimitedBy.NO_ANSWER:
                self.blames[row] = _UNKNOWN
            elif table.limited_by[label] == LimitedBy.STORAGE:
                self.blames[row] = Blame(Cause.LATER_IN_A_FIRE)
            elif table.limited_by[label] == LimitedBy.MAX_PRESSURE:
                junction = self._layout.graph.node_ids.get_loc(table.critical_element[label])
                self.blames[row] = Blame(Cause.LOW_GROUND, junction)
            elif _is_about_a_link(LimitedBy(table.limited_by[label])) and table.critical_element[label] in link_ids:
                self.blames[row] = self._blame_link(link_ids.get_loc(table.critical_element[label]))
            elif self._evidence.holding_pipe[row] != NO_PIPE:
                self.blames[row] = self._blame_pipe_in_a_fire(row, int(self._evidence.holding_pipe[row]))
            else:
                untraced.append(row)
        if untraced:
            self._borrow_from_nearest(untraced, traced)

    def _of_a_starved_area(self, row: int) -> Blame | None:
        """A small branch is not the cause if the flow is limited elsewhere, by a junction that fails with no fire."""
        junction = int(self._evidence.critical_junction[row])
        pipe = int(self._evidence.holding_pipe[row])
        known = self._known.get((Symptom.LOW_PRESSURE.value, junction))
        if known is None or known.cause not in (Cause.HEAD_LOSS, Cause.HIGH_GROUND):
            return None
        if pipe == NO_PIPE or junction == self._findings.position[row]:
            return None
        return known if self._blame_pipe_in_a_fire(row, pipe).cause is Cause.NO_HYDRANT else None

    def _kind_of_hydrant(self, row: int) -> Hashable:
        """What can give two hydrants behind one pipe different causes: a small branch, or ground that stands out."""
        junction = int(self._evidence.critical_junction[row])
        stands_out = junction >= 0 and self._oddities.height_apart_m(junction) > 0
        return self._may_have_a_hydrant(row), junction if stands_out else NOWHERE

    def _blame_for_hydrant(self, row: int, shortfall: Shortfall) -> Blame:
        has_duration = self._evidence.hydrant_tests[shortfall.case.name].fire_flow.duration_s
        if has_duration and shortfall.short_m < 0 and self._evidence.hydrant_of(row):  # it holds as the fire starts
            return Blame(Cause.LATER_IN_A_FIRE)
        blame = self._blame_for(row, shortfall, in_a_fire=True)
        if blame.cause is not Cause.HEAD_LOSS or shortfall.when == BEFORE_ANY_FIRE:
            return blame
        return self._blame_pipe_in_a_fire(row, blame.place)

    def _blame_pipe_in_a_fire(self, row: int, pipe: int) -> Blame:
        """Where a fire was assumed at every junction, one that no main reaches fails on that assumption alone."""
        is_real = self._may_have_a_hydrant(row) or self._is_main[pipe] or pipe in self._overloaded
        return Blame(Cause.HEAD_LOSS if is_real or self._oddities.of_pipe(pipe) else Cause.NO_HYDRANT, pipe)

    def _may_have_a_hydrant(self, row: int) -> bool:
        junction = int(self._findings.position[row])
        return junction < 0 or bool(self._is_hydrant_site[junction])

    @cached_property
    def _is_main(self) -> np.ndarray:
        return at_least(self._layout.diameter_mm, SMALLEST_HYDRANT_MAIN_MM)

    @cached_property
    def _is_hydrant_site(self) -> np.ndarray:
        """Any node, if the model marks its hydrants or has no mains. Else those on a main."""
        is_any = self._evidence.network.junctions.hydrant.any() or not self._is_main.any()
        return at_least(self._layout.widest_pipe_mm, SMALLEST_HYDRANT_MAIN_MM) | is_any

    def _borrow_from_nearest(self, rows: list[int], traced: list[int]) -> None:
        """For hydrants that no pipe holds back, and that were not solved again."""
        position = self._findings.position
        layout = self._layout
        nearest = {int(position[row]): self.blames[row] for row in traced if position[row] >= 0}
        waiting = deque(nearest)
        while waiting:
            node = waiting.popleft()
            for link in layout.pipes_at(node):
                beyond = layout.other_end(link, node)
                if beyond not in nearest:
                    nearest[beyond] = nearest[node]
                    waiting.append(beyond)
        for row in rows:
            self.blames[row] = nearest.get(int(position[row]), _UNKNOWN)

    def _trace_fire(self, name: str, rows: np.ndarray) -> None:
        """What only the fire breaks goes with the test of its hydrant, if that was traced to the pipes."""
        findings = self._findings
        demands = self._evidence.cases[name].network.demands
        on_fire = set(demands.node[demands.fire])
        of_hydrant = [
            blame
            for row, blame in self.blames.items()
            if findings.scenario[row] == name and findings.element[row] in on_fire and self._evidence.hydrant_of(row)
        ]
        shared = of_hydrant[0] if of_hydrant and of_hydrant[0].cause in (Cause.HEAD_LOSS, Cause.NO_HYDRANT) else None
        test = self._evidence.hydrant_tests.get(name)
        already_low = set(test.fire_flow.already_low.index) if test else set()
        own = []
        for row in rows.tolist():
            if shared and self._is_the_fires_doing(row, already_low):
                self.blames[row] = shared
            else:
                own.append(row)
        self._trace(np.array(own, dtype=int))

    def _is_the_fires_doing(self, row: int, already_low: set[str]) -> bool:
        findings = self._findings
        if not np.isnan(findings.time_s[row]):
            return False
        if findings.symptom[row] == Symptom.OVERLOAD:
            return findings.position[row] not in self._overloaded
        is_low = findings.symptom[row] == Symptom.LOW_PRESSURE and findings.is_error[row]
        return is_low and findings.element[row] not in already_low


def _is_about_a_link(limited_by: LimitedBy) -> bool:
    return limited_by.is_about_a_pipe or limited_by is LimitedBy.SUPPLY
