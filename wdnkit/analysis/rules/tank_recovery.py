"""Whether each tank ends whole cycles of demand where it began, without running empty on the way."""

from __future__ import annotations

import math

import numpy as np

from wdnkit.analysis.rules.findings import Breach, Outcome, breaches_table
from wdnkit.analysis.rules.limits import Limit, Rule, coverage
from wdnkit.network.cycle import varying_patterns
from wdnkit.network.model import Network
from wdnkit.solvers.simulation import Simulation
from wdnkit.units import DAY, clock

_SAME_LEVEL_M = 0.01  # no level gauge reads finer
_EMPTY_WITHIN_M = 1e-3


def demand_cycle_s(network: Network) -> int:
    """A day or more, in which every pattern comes round. A last value that only closes a day is left out."""
    step_s = network.times.pattern_step_s
    periods_s = [len(network.patterns[name]) * step_s for name in varying_patterns(network)]
    longest_s = max(periods_s, default=DAY)
    if longest_s > DAY and longest_s % DAY == step_s:
        longest_s -= step_s
    return longest_s * math.ceil(DAY / longest_s)


def tank_recovery_outcome(limits: list[Limit], name: str, run: Simulation) -> Outcome:
    tanks = run.network.tanks
    if tanks.empty:
        return Outcome.not_run(Rule.TANK_RECOVERY, name, "the model has no tank")
    covered_by_limit = coverage(limits, tanks)
    if not np.any(covered_by_limit):
        return Outcome.not_run(Rule.TANK_RECOVERY, name, "its limits select no tank")
    levels = _TankLevels(run)
    tables = []
    for limit, covered in zip(limits, covered_by_limit):
        breaches = [levels.breach(label, limit) for label in tanks.index[covered]]
        tables.append(breaches_table(limit, [breach for breach in breaches if breach]))
    gaps = [] if levels.end_s else [_why_no_whole_cycle(name, run)]
    return Outcome.of(Rule.TANK_RECOVERY, name, tables).with_gaps(gaps)


def _why_no_whole_cycle(name: str, run: Simulation) -> str:
    if not run.converged:
        return f"part of {name} has no answer"
    cycle = clock(demand_cycle_s(run.network))
    return f'{name} reports no level at the end of a whole cycle of demand: give it duration = "{cycle}"'


class _TankLevels:
    """`end_s` is the end of the last whole cycle, or zero if there is none to be trusted."""

    def __init__(self, run: Simulation) -> None:
        self._run = run
        self._tanks = run.network.tanks
        self._display = run.network.display()
        self._level_m = run.tank_level_m
        times_s = self._level_m.index
        ends_s = times_s[times_s % demand_cycle_s(run.network) == 0]
        self.end_s = int(ends_s.max()) if run.converged else 0

    def breach(self, label: str, limit: Limit) -> Breach | None:
        """Its value is how far the tank falls."""
        tank = self._tanks.loc[label]
        allowed_m = _allowed_fall_m(limit, tank.max_level_m - tank.min_level_m)
        start = self._display.text(tank.level_m, "length")
        empty_at_s = self._empty_at_s(label)
        if empty_at_s is not None:
            message = f"tank {label} is empty at {clock(empty_at_s)}, from a level of {start} at the start"
            return Breach(label, "tank", tank.level_m - tank.min_level_m, allowed_m, message, empty_at_s)
        if not self.end_s:
            return None
        end_m = self._level_m[label].loc[self.end_s]
        fall_m = tank.level_m - end_m
        if fall_m <= max(allowed_m * (1 + limit.slack()), _SAME_LEVEL_M):
            return None
        end, fall, allowed = (self._display.text(metres, "length") for metres in (end_m, fall_m, allowed_m))
        message = f"tank {label} does not recover: it starts at {start} and is {fall} lower, at {end}, "
        message += f"after {clock(self.end_s)} h"
        if allowed_m:
            message += f"; it may fall by at most {allowed}"
        return Breach(label, "tank", fall_m, allowed_m, message, self.end_s)

    def _empty_at_s(self, label: str) -> float | None:
        """A tank that starts empty has not run out if it fills and stays in use."""
        tank = self._tanks.loc[label]
        empty_m = tank.min_level_m + _EMPTY_WITHIN_M
        if tank.max_level_m <= empty_m:
            return None
        level_m = self._level_m[label].dropna()
        is_empty = level_m <= empty_m
        times_s = level_m.index[is_empty & (~is_empty).cummax()].tolist()
        extremes = self._run.nodes.loc[label]  # a tank's pressure is its level, and this has every step
        if tank.level_m > empty_m >= extremes.min_pressure_m:
            times_s.append(extremes.min_pressure_time_s)
        if extremes.max_pressure_m <= empty_m:
            times_s.append(self._run.end_s)
        return min(times_s, default=None)


def _allowed_fall_m(limit: Limit, range_m: float) -> float:
    if limit.share_or_time:
        return limit.share_or_time.si() * range_m
    return limit.value() if limit.quantity else 0.0
