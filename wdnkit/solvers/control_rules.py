"""A model's [RULES] on one steady state.

EPANET first applies them one rule step into a run, so a steady state would never meet them. In a design scenario they
act at once, as controls do: the state is solved, the rules act on it, and it is solved again until they rest.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from wdnkit.choices import LinkStatus, Subject, ValveType
from wdnkit.errors import Notice, SolveError, listing
from wdnkit.hydraulics.headloss import area
from wdnkit.network.actions import actions_at_time_zero, after_actions, with_setting_for_active
from wdnkit.network.graph import Graph
from wdnkit.network.model import Network
from wdnkit.network.settings import Action, Condition, ControlRule
from wdnkit.solvers.link_settings import LinkSettings
from wdnkit.solvers.result import ACTIVE, CLOSED, State
from wdnkit.units import DAY, LITRE

_MOST_ROUNDS = 50  # each changes at least one link, and no model's rules chain nearly so far
_EQUAL_WITHIN = 1e-3  # as in EPANET. A value at the threshold sets a rule off, as it does a control.
_SAME_SETTING = 1e-6
_EXACT_RELATIONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_CLOCK = ("time", "clocktime")
_LEVELS = ("head", "grade", "level", "pressure")


class Observed(NamedTuple):
    """What the rules see. A head is NaN only where the solver has none, and then counts as no pressure at all.

    `elapsed_s` is how long ago they last looked, since a time that is "equal" is one that has passed since then.
    """

    state: State
    settings: LinkSettings
    time_s: int = 0
    elapsed_s: int = 1


def rules_in_force(network: Network) -> list[ControlRule]:
    """Those that act on this network's steady state."""
    if not network.options.rules_act_at_once:
        return []
    return [rule for rule in network.rules if rule.enabled]


def needs_a_solve(rule: ControlRule, network: Network) -> bool:
    """False if it tests only the clock and the levels of tanks, which are known beforehand."""
    for condition in rule.conditions:
        is_clock = condition.attribute in _CLOCK
        is_tank_level = condition.attribute in _LEVELS and condition.label in network.tanks.index
        if not (is_clock or is_tank_level):
            return True
    return False


def before_solving(network: Network) -> Network:
    """The network once the rules that need no solve have acted. If no other rule is in force, it has none left."""
    rules = rules_in_force(network)
    if not rules:
        return network.replace(rules=()) if network.rules else network
    foreseen = [rule for rule in rules if not needs_a_solve(rule, network)]
    graph = Graph(network)
    actions = ControlRules(network, graph).changes(_as_drawn(network, graph), foreseen)
    network = after_actions(network, actions)
    return network.replace(rules=()) if len(foreseen) == len(rules) else network


def ignored_rules_notices(network: Network) -> list[Notice]:
    """What a steady state leaves undone of the model's rules."""
    names = [rule.name for rule in network.rules if rule.enabled]
    if not names:
        return []
    if network.options.rules_act_at_once:
        return ignored_opening_notices(network)
    message = (
        f"As in EPANET, the model's [RULES] ({listing(names)}) do not act at time zero. "
        "They do in every scenario but as_modelled."
    )
    return [Notice("rules_ignored", "info", message)]


def ignored_opening_notices(network: Network) -> list[Notice]:
    """For the rules that open a valve which regulates."""
    valves = network.valves
    regulating = valves.index[(valves.status == LinkStatus.ACTIVE.value) & (valves.type != ValveType.GPV.value)]
    actions = [action for rule in network.rules if rule.enabled for action in (*rule.then, *rule.otherwise)]
    opened = [action.link for action in actions if action.value == LinkStatus.OPEN and action.link in regulating]
    if not opened:
        return []
    message = (
        f"A rule says STATUS IS OPEN for valve {listing(dict.fromkeys(opened))}. As in EPANET, that opens it wide if "
        "it is closed, and does nothing while it regulates. To open it wide at any time, use [CONTROLS]."
    )
    return [Notice("rule_opens_regulator", "warning", message, opened[0])]


def _as_drawn(network: Network, graph: Graph) -> Observed:
    """The tanks' heads and the links' own statuses, with nothing solved."""
    head_m = np.full(graph.size, np.nan)
    head_m[graph.size - len(network.tanks) :] = network.tanks.elevation_m + network.tanks.level_m
    settings = LinkSettings.of(network)
    status = np.where(settings.held_closed, CLOSED, ACTIVE)
    no_demand = np.zeros(graph.size)
    return Observed(State(head_m, no_demand, no_demand, np.zeros(len(status)), status), settings)


class ControlRules:
    """The rules in force for one network."""

    def __init__(self, network: Network, graph: Graph) -> None:
        self._network = network
        self._graph = graph
        self.rules = rules_in_force(network)
        self._elevation_m = network.elevations_m
        # The engine sets these links again at every solve, so a rule has no say over them.
        self._overruled = {action.link for action in actions_at_time_zero(network)} if self.rules else set()

    def settle(self, observed: Observed, act: Callable[[list[Action]], Observed]) -> list[Notice]:
        """Lets the rules act until they rest. `act` takes their actions, solves again, and says what it then sees.

        Rules that undo each other never rest. They are stopped at the state with the lowest pressure, with a warning.
        """
        keys: list[bytes] = []
        lowest_pressures_m: list[float] = []
        switched: list[list[Action]] = []
        while actions := self.changes(observed, self.rules):
            key = observed.settings.key
            if key in keys:
                first = keys.index(key)
                return self._stop_at_worst(switched[first:], lowest_pressures_m[first:], act)
            if len(keys) == _MOST_ROUNDS:
                raise SolveError("the model's [RULES] keep switching links, so there is no steady state. Check them.")
            keys.append(key)
            lowest_pressures_m.append(self._lowest_pressure_m(observed.state))
            switched.append(actions)
            observed = act(actions)
        return []

    def _stop_at_worst(
        self, cycle: list[list[Action]], lowest_pressures_m: list[float], act: Callable[[list[Action]], Observed]
    ) -> list[Notice]:
        if len(cycle) == 1:  # a control on pressure undid the action within the solve, and has the last word
            return []
        for actions in cycle[: int(np.argmin(lowest_pressures_m))]:
            act(actions)
        links = list(dict.fromkeys(action.link for actions in cycle for action in actions))
        message = (
            f"The model's [RULES] switch {listing(links)} back and forth without end. The state with the lowest "
            "pressure is the one shown. Give the rules a dead band."
        )
        return [Notice("rules_hunt", "warning", message, links[0])]

    def _lowest_pressure_m(self, state: State) -> float:
        junctions = slice(self._graph.junction_count)
        pressure_m = state.head_m[junctions] - self._elevation_m[junctions]
        pressure_m = np.where(state.unserved_lps[junctions] > 0, np.nan_to_num(pressure_m, nan=-np.inf), pressure_m)
        return float(np.fmin.reduce(pressure_m, initial=np.inf))

    def changes(self, observed: Observed, rules: Iterable[ControlRule]) -> list[Action]:
        """The actions of these rules that would change a link."""
        actions = [action for action in self.orders(observed, rules) if action.link not in self._overruled]
        return [action for action in actions if self._would_change(action, observed)]

    def orders(self, observed: Observed, rules: Iterable[ControlRule]) -> list[Action]:
        """What these rules tell each link. The highest priority wins, and then the first rule."""
        winners: dict[str, tuple[float, Action]] = {}
        for rule in rules:
            for action in rule.then if self._premises_hold(rule, observed) else rule.otherwise:
                if action.link not in winners or rule.priority > winners[action.link][0]:
                    winners[action.link] = (rule.priority, with_setting_for_active(action, self._network))
        return [action for _, action in winners.values()]

    def _would_change(self, action: Action, observed: Observed) -> bool:
        """As in EPANET, a rule opens only a link that is closed: a running pump keeps its speed."""
        link = self._graph.link_ids.get_loc(action.link)
        is_held_closed = bool(observed.settings.held_closed[link])
        if action.value == LinkStatus.CLOSED:
            return not is_held_closed
        if action.value == LinkStatus.OPEN:
            is_closed_regulator = link >= self._graph.valves.start and observed.state.status[link] == CLOSED
            return is_held_closed or (is_closed_regulator and not math.isnan(observed.settings.setting[link]))
        return not math.isclose(float(action.value), observed.settings.setting[link], abs_tol=_SAME_SETTING)

    def _premises_hold(self, rule: ControlRule, observed: Observed) -> bool:
        """OR binds more tightly than AND, as in EPANET."""
        holds = True
        for condition in rule.conditions:
            if condition.join == "OR":
                holds = holds or self._holds(condition, observed)
            elif not holds:
                return False
            else:
                holds = self._holds(condition, observed)
        return holds

    def _holds(self, condition: Condition, observed: Observed) -> bool:
        if condition.attribute in _CLOCK:
            return self._clock_holds(condition, observed)
        if condition.attribute == "status":
            is_so = self._status(condition.label, observed.state) == condition.value
            return is_so if condition.relation == "=" else condition.relation == "<>" and not is_so
        excess = self._value(condition, observed) - float(condition.value)  # NaN fails every test, as in EPANET
        if condition.relation == "=":
            return abs(excess) <= _EQUAL_WITHIN
        if condition.relation == "<>":
            return abs(excess) > _EQUAL_WITHIN
        if condition.relation in ("<", "<="):
            return excess <= _SAME_SETTING
        return excess >= -_SAME_SETTING

    def _clock_holds(self, condition: Condition, observed: Observed) -> bool:
        now_s = observed.time_s
        ago_s = now_s - int(condition.value)
        if condition.attribute == "clocktime":
            now_s = (now_s + self._network.times.start_clock_s) % DAY
            ago_s = (now_s - int(condition.value)) % DAY
        if condition.relation in ("=", "<>"):
            has_just_passed = 0 <= ago_s < observed.elapsed_s
            return has_just_passed == (condition.relation == "=")
        return _EXACT_RELATIONS[condition.relation](now_s, int(condition.value))

    def _status(self, label: str, state: State) -> LinkStatus:
        status = state.status[self._graph.link_ids.get_loc(label)]
        if status == CLOSED:
            return LinkStatus.CLOSED
        return LinkStatus.ACTIVE if status == ACTIVE else LinkStatus.OPEN

    def _value(self, condition: Condition, observed: Observed) -> float:
        state = observed.state
        if condition.subject == Subject.SYSTEM:
            asked_lps = (state.demand_lps + state.unserved_lps)[: self._graph.junction_count]
            return float(asked_lps[asked_lps > 0].sum())
        if condition.subject == Subject.LINK:
            link = self._graph.link_ids.get_loc(condition.label)
            if condition.attribute == "flow":
                return abs(state.flow_lps[link])
            return observed.settings.setting[link] if condition.attribute == "setting" else math.nan
        node = self._graph.node_ids.get_loc(condition.label)
        if condition.attribute == "demand":
            return state.demand_lps[node]
        if condition.attribute not in _LEVELS:
            return self._seconds_to_limit(condition, state.demand_lps[node])
        head_m = -math.inf if math.isnan(state.head_m[node]) else state.head_m[node]
        return head_m if condition.attribute in ("head", "grade") else head_m - self._elevation_m[node]

    def _seconds_to_limit(self, condition: Condition, inflow_lps: float) -> float:
        """A tank's fill time or drain time. NaN if it is going the other way, or is no tank."""
        is_filling = condition.attribute == "filltime"
        rate_m3s = (inflow_lps if is_filling else -inflow_lps) * LITRE
        if condition.label not in self._network.tanks.index or rate_m3s <= 0:
            return math.nan
        tank = self._network.tanks.loc[condition.label]
        levels_m = np.array([tank.level_m, tank.max_level_m if is_filling else tank.min_level_m])
        if tank.volume_curve:
            curve_levels_m, curve_volumes_m3 = np.array(self._network.curves[tank.volume_curve].points).T
            volumes_m3 = np.interp(levels_m, curve_levels_m, curve_volumes_m3)
        else:
            volumes_m3 = levels_m * area(tank.diameter_m)
        return abs(volumes_m3[1] - volumes_m3[0]) / rate_m3s
