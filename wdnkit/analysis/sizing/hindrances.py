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
from wdnkit.analysis.sizing.single_solves import heads_at_rest
from wdnkit.analysis.sizing.unmended import Hindrance, Why
from wdnkit.analysis.sizing.upgrade_search import UpgradeSearch
from wdnkit.errors import SolveError
from wdnkit.solvers.epanet.toolkit_codes import LinkState

_MOST_LINKS_TRIED = 12  # in one case: each needs an engine of its own
_MOST_STATES_TRIED = 100  # of one case, with each link
_NO_HEAD_TO_LOSE_M = 0.05  # no real main delivers water for less than this
_BY_RULE = {
    Rule.MAX_PRESSURE: Hindrance.OVER_PRESSURE,
    Rule.MIN_VELOCITY: Hindrance.SLOW_FLOW,
    Rule.MIN_GRADIENT: Hindrance.SLOW_FLOW,
    **dict.fromkeys(RULES_ON_SIZE, Hindrance.NOT_SIZED),
}
_HYDRANT = "hydrant"
# Degrees of one trouble, the gravest first. A place that has several, at different demands, is given the gravest.
_WANT_OF_HEAD = (
    Hindrance.HIGH_GROUND,
    Hindrance.VALVE_SETTING,
    Hindrance.WEAK_SUPPLY,
    Hindrance.LARGEST_TOO_SMALL,
    Hindrance.OUT_OF_PROPORTION,
)
_AT_ANY_TIME = (Hindrance.HIGH_GROUND, Hindrance.VALVE_SETTING, Hindrance.CUT_OFF)


class Hindrances:
    """The search's engines must still be open. `errors` are the findings of a run of `design`."""

    def __init__(self, search: UpgradeSearch, design: np.ndarray, errors: pd.DataFrame, opener: Opener) -> None:
        self._search = search
        self._errors = errors
        self._design = design
        self._opener = opener
        self._whys: dict[tuple[str, str, str], Why] = {}  # by scenario, kind of element and label
        self._whys_before_fire: dict[tuple[str, str, str], Why] = {}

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
        anywhere = {(kind, label): why for (_, kind, label), why in self._whys.items() if why.hindrance in _AT_ANY_TIME}
        whys = []
        for name, scenario, kind, label, value, time_s in zip(
            errors.rule, errors.scenario, errors.element_kind, errors.element, errors.value, errors.time_s
        ):
            rule = Rule(name)
            element = (_HYDRANT if rule is Rule.FIRE_FLOW else kind, label)
            has_no_flow_figure = rule is Rule.FIRE_FLOW and pd.isna(value)  # as when it fails before any fire
            if rule in _BY_RULE:
                whys.append(Why(_BY_RULE[rule]))
            elif rule not in SIZED_FOR:
                whys.append(Why(Hindrance.NOT_A_MATTER_OF_SIZE))
            elif has_no_flow_figure and (scenario, kind, label) in self._whys_before_fire:
                whys.append(self._whys_before_fire[scenario, kind, label])
            elif (scenario, *element) in self._whys:
                whys.append(self._whys[scenario, *element])
            elif element in anywhere:
                whys.append(anywhere[element])
            else:
                whys.append(Why(Hindrance.NO_CURE_FOUND if pd.isna(time_s) else Hindrance.OVER_TIME))
        return self._gravest_at_each_place(whys)

    def _gravest_at_each_place(self, whys: Sequence[Why]) -> list[Why]:
        """A fire has limits of its own, and so is kept apart."""
        errors = self._errors
        cases = [duty.condition.solver.case for duty in self._search.duties]
        in_fire = errors.scenario.isin({case.name for case in cases if case.has_fire})
        places = list(zip(errors.element_kind, errors.element, in_fire))
        of_head = [(place, why) for place, why in zip(places, whys) if why.hindrance in _WANT_OF_HEAD]
        gravest = dict(sorted(of_head, key=lambda pair: -_WANT_OF_HEAD.index(pair[1].hindrance)))
        return [gravest[place] if why.hindrance in _WANT_OF_HEAD else why for place, why in zip(places, whys)]

    def _explain(self, duties: Sequence[Duty]) -> None:
        """Of one case. A hydrant takes the reason of the limit that it misses most, of those that its fire breaks."""
        solver = duties[0].condition.solver
        name = solver.case.name
        states = {duty: state for duty, state in _solved(duties, self._design).items() if state.worst_margin < 0}
        if not states:
            return
        at_largest = _solved(list(states), solver.sizes.largest)
        at_rest = heads_at_rest(solver, self._design)
        by_opening = self._mended_by_opening(list(states.values())[:_MOST_STATES_TRIED])
        missed_before_fire: set[int] = set()
        for duty, state in states.items():
            supply = _Supply(state, at_rest)
            hydrant = state.hydrant.label if state.hydrant else None
            own = set(state.hydrant.junctions) if state.hydrant else set()
            for position in sorted(missed(state).tolist(), key=(missed_before_fire - own).__contains__):
                element = (name, *_element_at(solver, position))
                if duty.is_ceiling(position):
                    why = Why(Hindrance.OVER_PRESSURE)
                else:
                    opening = by_opening.get((hydrant, position))
                    why = opening or self._why(duty, state, at_largest.get(duty), position, supply)
                    self._whys.setdefault(element, why)
                if not hydrant:
                    missed_before_fire.add(position)
                    self._whys_before_fire[element] = why
                elif not duty.is_ceiling(position):
                    self._whys.setdefault((name, _HYDRANT, hydrant), why)

    def _why(self, duty: Duty, state: CaseState, at_largest: CaseState | None, position: int, supply: _Supply) -> Why:
        solver = state.solver
        if state.margins[position] == CUT_OFF_MARGIN_M:
            return Why(Hindrance.CUT_OFF)
        if position in duty.untried or not duty.is_examined:
            return Why(Hindrance.NOT_REACHED)
        if position not in duty.allowances:
            return Why(Hindrance.NO_CURE_FOUND)
        if position >= solver.first_pipe_margin and solver.sizes.is_kept[position - solver.first_pipe_margin]:
            return Why(Hindrance.NOT_SIZED)
        largest_fails = at_largest is None or at_largest.margins[position] < 0
        if not largest_fails:
            return Why(Hindrance.OUT_OF_PROPORTION)
        if position < solver.graph.junction_count:
            return supply.why_too_low(position)
        return Why(Hindrance.LARGEST_TOO_SMALL)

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


class _Supply:
    """The head that reaches each zone in one state. A zone is the nodes that are joined by pipes alone."""

    def __init__(self, state: CaseState, at_rest: np.ndarray) -> None:
        graph = state.solver.graph
        self._state = state
        self._floor = state.floor
        self._at_rest = at_rest
        self._zone = graph.components(slice(graph.pipe_count))
        self._top_of_zone = np.full(graph.size, -np.inf)
        np.fmax.at(self._top_of_zone, self._zone, state.head)
        valves = np.arange(len(graph.link_ids))[graph.valves]
        self._throttling = valves[state.link_states[valves] == LinkState.ACTIVE]

    def why_too_low(self, junction: int) -> Why:
        """For a junction that the largest pipes leave under its floor."""
        graph = self._state.solver.graph
        floor = self._floor[junction]
        zone = self._zone[junction]
        is_above_supply = floor > self._top_of_zone[zone]
        for valve in self._throttling.tolist():
            feeds_zone = self._zone[graph.end[valve]] == zone
            if is_above_supply and feeds_zone and self._state.head[graph.start[valve]] > floor:
                return Why(Hindrance.VALVE_SETTING, graph.link_ids[valve])
        if floor + _NO_HEAD_TO_LOSE_M > self._at_rest[junction]:
            return Why(Hindrance.HIGH_GROUND)
        return Why(Hindrance.WEAK_SUPPLY if is_above_supply else Hindrance.LARGEST_TOO_SMALL)


def _element_at(solver: CaseSolver, position: int) -> tuple[str, str]:
    """The kind and the label of the element that a margin is of."""
    graph = solver.graph
    if position >= solver.first_pipe_margin:
        return "pipe", graph.link_ids[position - solver.first_pipe_margin]
    return "junction", graph.node_ids[position % graph.junction_count]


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
