"""A network at a later time of its run: its patterns moved on, and its links as timers and rules have left them."""

from __future__ import annotations

import operator
from collections.abc import Iterable
from dataclasses import replace

from wdnkit.choices import LinkStatus, Subject, Trigger
from wdnkit.network.actions import after_actions, with_setting_for_active
from wdnkit.network.model import Network
from wdnkit.network.settings import Action, Condition, Control, ControlRule
from wdnkit.units import DAY

_TIMERS = (Trigger.TIME, Trigger.CLOCK_TIME)
_CLOCK = ("time", "clocktime")
_HEADS = ("head", "grade")
_LEVELS = ("level", "pressure")
_RELATIONS = {
    "=": operator.eq,
    "<>": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_SAME_LEVEL_M = 1e-6  # a level at a rule's threshold sets it off, as in a steady state


def time_into_run(network: Network, clock_s: int) -> int:
    """When the clock first shows this time. Hours past 24 count from the midnight before the run starts."""
    elapsed_s = clock_s - network.times.start_clock_s % DAY
    return elapsed_s if elapsed_s >= 0 else elapsed_s + DAY


def timers(network: Network) -> list[Control]:
    """The controls that act at a time."""
    return [control for control in network.controls if control.enabled and control.trigger in _TIMERS]


def clock_conditions(network: Network) -> list[Condition]:
    """The conditions of control rules that test the time."""
    conditions = [condition for rule in network.rules if rule.enabled for condition in rule.conditions]
    return [condition for condition in conditions if condition.attribute in _CLOCK]


def switching_times(network: Network) -> tuple[set[int], set[int]]:
    """The times that timers and rules name: those into the run, which come once, and those of every day."""
    once_s: set[int] = set()
    daily_s: set[int] = set()
    for timer in timers(network):
        times_s = once_s if timer.trigger == Trigger.TIME else daily_s
        times_s.add(round(timer.threshold))
    for condition in clock_conditions(network):
        times_s = once_s if condition.attribute == "time" else daily_s
        times_s.add(round(float(condition.value)))
    return once_s, daily_s


def rules_with_unknown_past(network: Network) -> list[str]:
    """The rules that test both the time and something that only a solve can tell."""
    names = []
    for rule in network.rules:
        tests_time = any(condition.attribute in _CLOCK for condition in rule.conditions)
        needs_a_solve = any(_holds(condition, network, 0) is None for condition in rule.conditions)
        if rule.enabled and tests_time and needs_a_solve:
            names.append(rule.name)
    return names


def at_time(network: Network, elapsed_s: int) -> Network:
    """The network whose time zero is this far into the run of `network`. Tanks keep their levels."""
    network = after_actions(network, _past_actions(network, elapsed_s))
    controls = []
    for control in network.controls:
        if control.trigger not in _TIMERS:
            controls.append(control)
        elif _fires(control, network, elapsed_s):  # it still has the last word over patterns and rules
            controls.append(replace(control, trigger=Trigger.TIME, threshold=0))
    rules = tuple(_with_clock_stopped(rule, network, elapsed_s) for rule in network.rules)
    return _starting_later(network, elapsed_s).replace(controls=tuple(controls), rules=rules)


def from_time(network: Network, elapsed_s: int) -> Network:
    """As `at_time`, but the clock runs on, so that later timers and rules still act."""
    network = after_actions(network, _past_actions(network, elapsed_s))
    controls = []
    for control in network.controls:
        if control.trigger != Trigger.TIME:
            controls.append(control)
        elif round(control.threshold) >= elapsed_s:
            controls.append(replace(control, threshold=round(control.threshold) - elapsed_s))
    rules = []
    for rule in network.rules:
        conditions = tuple(_counted_from(condition, network, elapsed_s) for condition in rule.conditions)
        rules.append(replace(rule, conditions=conditions))
    return _starting_later(network, elapsed_s).replace(controls=tuple(controls), rules=tuple(rules))


def _starting_later(network: Network, elapsed_s: int) -> Network:
    times = replace(
        network.times,
        pattern_start_s=network.times.pattern_start_s + elapsed_s,
        start_clock_s=_time_of_day(network, elapsed_s),
    )
    return network.replace(times=times)


def _counted_from(condition: Condition, network: Network, elapsed_s: int) -> Condition:
    """A test of the time into the run, for a run that starts later."""
    if condition.attribute != "time":
        return condition
    remaining_s = round(float(condition.value)) - elapsed_s
    if remaining_s >= 0:
        return replace(condition, value=remaining_s)
    return _with_present_answer(condition, network, elapsed_s)


def _with_present_answer(condition: Condition, network: Network, elapsed_s: int) -> Condition:
    relation = ">=" if _holds(condition, network, elapsed_s) else "<"
    return replace(condition, attribute="time", relation=relation, value=0)


def _time_of_day(network: Network, elapsed_s: int) -> int:
    return (network.times.start_clock_s + elapsed_s) % DAY


def _fires(timer: Control, network: Network, elapsed_s: int) -> bool:
    if timer.trigger == Trigger.TIME:
        return round(timer.threshold) == elapsed_s
    return round(timer.threshold) % DAY == _time_of_day(network, elapsed_s)


def _with_clock_stopped(rule: ControlRule, network: Network, elapsed_s: int) -> ControlRule:
    """Each test of the time becomes one that always has its present answer."""
    conditions = []
    for condition in rule.conditions:
        if condition.attribute in _CLOCK:
            condition = _with_present_answer(condition, network, elapsed_s)
        conditions.append(condition)
    return replace(rule, conditions=tuple(conditions))


def _past_actions(network: Network, elapsed_s: int) -> list[Action]:
    """All that timers and rules have done before this time, in order."""
    closed = set(network.link_ids[network.link_column("status") == LinkStatus.CLOSED])
    closed.update(network.pumps.index[network.pumps.speed == 0])
    all_timers = timers(network)
    actions = []
    for moment_s in _moments_of_change(network, elapsed_s):
        # As in EPANET, rules wait until the run has started, and open only a link that is closed.
        ruled = _ruled_actions(network, moment_s) if moment_s else []
        taken = [action for action in ruled if action.value != LinkStatus.OPEN or action.link in closed]
        taken += [timer.action for timer in all_timers if _fires(timer, network, moment_s)]
        for action in taken:
            if _closes(action, network):
                closed.add(action.link)
            else:
                closed.discard(action.link)
        actions += taken
    return actions


def _closes(action: Action, network: Network) -> bool:
    stops_a_pump = action.value == 0 and action.link in network.pumps.index
    return stops_a_pump or action.value == LinkStatus.CLOSED


def _moments_of_change(network: Network, elapsed_s: int) -> list[int]:
    """Each time that a timer or a rule names, and the second after it, when "later than" first holds."""
    once_s, daily_s = switching_times(network)
    if not once_s and not daily_s:
        return []
    named_s = {0, *once_s}
    for day in _days_that_differ([0, elapsed_s, *once_s]):
        for clock_s in (0, *daily_s):
            named_s.add(day * DAY + time_into_run(network, clock_s % DAY))
    moments_s = named_s | {time_s + 1 for time_s in named_s}
    return sorted(time_s for time_s in moments_s if 0 <= time_s < elapsed_s)


def _days_that_differ(times_s: Iterable[int]) -> set[int]:
    """The days around these times. Any other day only repeats the one before it."""
    return {time_s // DAY + offset for time_s in times_s for offset in (-1, 0, 1)}


def _ruled_actions(network: Network, moment_s: int) -> list[Action]:
    """Of the rules whose outcome needs no solve. The highest priority wins a link, and then the first rule."""
    winners: dict[str, tuple[float, Action]] = {}
    for rule in network.rules:
        holds = _premises_hold(rule, network, moment_s) if rule.enabled else None
        if holds is None:
            continue
        for action in rule.then if holds else rule.otherwise:
            if action.link not in winners or rule.priority > winners[action.link][0]:
                winners[action.link] = (rule.priority, with_setting_for_active(action, network))
    return [action for _, action in winners.values()]


def _premises_hold(rule: ControlRule, network: Network, moment_s: int) -> bool | None:
    """None if it takes a solve to tell. OR binds more tightly than AND, as in EPANET."""
    groups: list[list[bool | None]] = []
    for condition in rule.conditions:
        if condition.join != "OR" or not groups:
            groups.append([])
        groups[-1].append(_holds(condition, network, moment_s))
    if all(any(group) for group in groups):
        return True
    if any(set(group) == {False} for group in groups):
        return False
    return None


def _holds(condition: Condition, network: Network, moment_s: int) -> bool | None:
    """None unless it tests the time or a tank's level."""
    if condition.attribute in _CLOCK:
        now_s = moment_s if condition.attribute == "time" else _time_of_day(network, moment_s)
        return _RELATIONS[condition.relation](now_s, round(float(condition.value)))
    is_tank = condition.subject == Subject.NODE and condition.label in network.tanks.index
    if not is_tank or condition.attribute not in (*_HEADS, *_LEVELS):
        return None
    value_m = network.tanks.level_m[condition.label]
    if condition.attribute in _HEADS:
        value_m += network.tanks.elevation_m[condition.label]
    if abs(value_m - float(condition.value)) <= _SAME_LEVEL_M:
        return condition.relation != "<>"
    return bool(_RELATIONS[condition.relation](value_m, float(condition.value)))
