"""Finds out why each error that a run has left after an upgrade was not mended."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pandas as pd

from wdnkit.analysis.rules.bounds import CUT_OFF_MARGIN_M
from wdnkit.analysis.rules.limits import Rule
from wdnkit.analysis.sizing.case_solver import CaseSolver, CaseState
from wdnkit.analysis.sizing.confirmation import RULES_ON_SIZE, SIZED_FOR
from wdnkit.analysis.sizing.duty import Duty, missed
from wdnkit.analysis.sizing.shut_links import Opener, margins_if_open, shut_links
from wdnkit.analysis.sizing.unmended import Hindrance, Why
from wdnkit.analysis.sizing.upgrade_search import UpgradeSearch
from wdnkit.choices import ScenarioKind
from wdnkit.errors import SolveError
from wdnkit.network.graph import components

_MOST_LINKS_TRIED = 12  # in one case: each needs an engine of its own
_MOST_STATES_TRIED = 100  # of one case, with each link
_BY_RULE = {
    Rule.MAX_PRESSURE: Hindrance.OVER_PRESSURE,
    Rule.MIN_VELOCITY: Hindrance.SLOW_FLOW,
    Rule.MIN_GRADIENT: Hindrance.SLOW_FLOW,
    **dict.fromkeys(RULES_ON_SIZE, Hindrance.NOT_SIZED),
}
_HYDRANT = "hydrant"


class Hindrances:
    """The search's engines must still be open. `errors` are the findings of a run of `design`."""

    def __init__(self, search: UpgradeSearch, design: np.ndarray, errors: pd.DataFrame, opener: Opener) -> None:
        self._search = search
        self._errors = errors
        self._design = design
        self._opener = opener
        self._has_static = any(
            duty.condition.solver.case.scenario.kind == ScenarioKind.STATIC for duty in search.duties
        )
        self._whys: dict[tuple[str, str, str], Why] = {}  # by scenario, kind of element and label

        failed_hydrants = set(errors.element[errors.rule == Rule.FIRE_FLOW.value])
        by_solver: dict[CaseSolver, list[Duty]] = {}
        for duty in search.duties:
            solver, hydrant = duty.condition
            if hydrant is None or hydrant.label in failed_hydrants:
                by_solver.setdefault(solver, []).append(duty)
        for duties in by_solver.values():
            self._explain(duties)

    def of_each_error(self) -> list[Why]:
        errors = self._errors
        anywhere = {(kind, label): why for (_, kind, label), why in self._whys.items()}
        whys = []
        for name, scenario, kind, label, time_s in zip(
            errors.rule, errors.scenario, errors.element_kind, errors.element, errors.time_s
        ):
            rule = Rule(name)
            element = (_HYDRANT if rule is Rule.FIRE_FLOW else kind, label)
            if rule in _BY_RULE:
                whys.append(Why(_BY_RULE[rule]))
            elif rule not in SIZED_FOR:
                whys.append(Why(Hindrance.NOT_A_MATTER_OF_SIZE))
            elif (scenario, *element) in self._whys:
                whys.append(self._whys[scenario, *element])
            elif element in anywhere and anywhere[element].hindrance in (Hindrance.HIGH_GROUND, Hindrance.CUT_OFF):
                whys.append(anywhere[element])
            else:
                whys.append(Why(Hindrance.NO_CURE_FOUND if pd.isna(time_s) else Hindrance.OVER_TIME))
        return whys

    def _explain(self, duties: Sequence[Duty]) -> None:
        """Of one case. A hydrant takes the reason of the limit that it misses most."""
        solver = duties[0].condition.solver
        graph = solver.graph
        states = {duty: state for duty, state in _solved(duties, self._design).items() if state.worst_margin < 0}
        if not states:
            return
        at_largest = _solved(list(states), solver.sizes.largest)
        by_opening = self._mended_by_opening(list(states.values())[:_MOST_STATES_TRIED])
        zone = components(graph.size, graph.start[: graph.pipe_count], graph.end[: graph.pipe_count])
        for duty, state in states.items():
            top_of_zone = np.full(graph.size, -np.inf)
            np.fmax.at(top_of_zone, zone, state.head)
            hydrant = state.hydrant.label if state.hydrant else None
            for position in missed(state).tolist():
                if duty.is_ceiling(position):  # its rule is reason enough
                    continue
                why = by_opening.get((hydrant, position)) or Why(
                    self._hindrance(duty, state, at_largest.get(duty), position, top_of_zone[zone])
                )
                if hydrant:
                    self._whys.setdefault((solver.case.name, _HYDRANT, hydrant), why)
                if position < graph.junction_count:
                    self._whys.setdefault((solver.case.name, "junction", graph.node_ids[position]), why)
                elif position >= solver.first_pipe_margin:
                    label = graph.link_ids[position - solver.first_pipe_margin]
                    self._whys.setdefault((solver.case.name, "pipe", label), why)

    def _hindrance(
        self, duty: Duty, state: CaseState, at_largest: CaseState | None, position: int, top_of_zone: np.ndarray
    ) -> Hindrance:
        """`top_of_zone` is the highest head that each node is joined to by pipes alone."""
        solver = state.solver
        if state.margins[position] == CUT_OFF_MARGIN_M:
            return Hindrance.CUT_OFF
        if position in duty.untried or not duty.is_examined:
            return Hindrance.NOT_REACHED
        if position not in duty.allowances:
            return Hindrance.NO_CURE_FOUND
        if position >= solver.first_pipe_margin and solver.sizes.is_kept[position - solver.first_pipe_margin]:
            return Hindrance.NOT_SIZED
        largest_fails = at_largest is None or at_largest.margins[position] < 0
        if not largest_fails:
            return Hindrance.OUT_OF_PROPORTION
        if position < solver.graph.junction_count:
            floor = state.floor[position]
            is_above_supply = floor > top_of_zone[position]
            is_never_met = floor > self._search.highest_head[position]
            if is_never_met and (is_above_supply or self._has_static):
                return Hindrance.HIGH_GROUND
            if is_above_supply:
                return Hindrance.WEAK_SUPPLY
        return Hindrance.LARGEST_TOO_SMALL

    def _mended_by_opening(self, states: Sequence[CaseState]) -> dict[tuple[str | None, int], Why]:
        """By hydrant and position of the margin. The link that mends most has the first claim."""
        case = states[0].solver.case
        pumps, others = shut_links(case)
        trials = []
        for link in [*pumps, *_most_held_back_first(others, states[0])][:_MOST_LINKS_TRIED]:
            why = Why(Hindrance.IDLE_PUMP if link in pumps else Hindrance.CLOSED_LINK, link)
            mended = {}
            for state, margins in margins_if_open(self._opener(case, link), states, self._design):
                hydrant = state.hydrant.label if state.hydrant else None
                positions = np.flatnonzero((state.margins < 0) & (margins >= 0))
                mended.update({(hydrant, position): why for position in positions.tolist()})
            trials.append(mended)
        return {place: why for mended in sorted(trials, key=len) for place, why in mended.items()}


def _solved(duties: Sequence[Duty], design: np.ndarray) -> dict[Duty, CaseState]:
    """With no allowances. A duty that has no answer is left out."""
    states = {}
    for duty in duties:
        with suppress(SolveError):
            states[duty] = duty.condition.solve(design)
    return states


def _most_held_back_first(links: pd.Index, state: CaseState) -> pd.Index:
    """By the head across each. One with an end that is cut off comes first of all."""
    graph = state.solver.graph
    positions = pd.Index(graph.link_ids).get_indexer(links)
    head_across = np.abs(state.head[graph.start[positions]] - state.head[graph.end[positions]])
    return links[np.argsort(-np.nan_to_num(head_across, nan=np.inf), kind="stable")]
