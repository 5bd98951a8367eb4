"""What in a model changes with time, and how long a run must be to meet all of it."""

from __future__ import annotations

import math
from collections.abc import Iterable

from wdnkit.errors import Notice, listing
from wdnkit.network.arrays import array_of
from wdnkit.network.clock import clock_conditions, switching_times
from wdnkit.network.model import Network
from wdnkit.units import DAY, clock

# Patterns of odd lengths may take years to line up again. A week meets each of them many times.
_LONGEST_JOINT_CYCLE_S = 7 * DAY
# Bounds the time that a run takes when nobody has asked for its length.
_LONGEST_ASSUMED_RUN_S = 31 * DAY


def varying(network: Network, patterns: Iterable[str]) -> list[str]:
    """Those of these patterns that are not flat, each once."""
    return [name for name in dict.fromkeys(patterns) if name and len(set(network.patterns[name])) > 1]


def varying_patterns(network: Network) -> list[str]:
    """The patterns that change a demand, a reservoir's head or a pump's speed."""
    demands = network.demands
    draws = array_of(demands, "base_lps") != 0
    of_demands = array_of(demands, "pattern")[draws].tolist()
    return varying(
        network, [*of_demands, *array_of(network.reservoirs, "pattern"), *array_of(network.pumps, "pattern")]
    )


def follows_the_clock(network: Network) -> bool:
    """Whether a pattern, a timer or a rule on time makes any later moment differ from time zero."""
    once_s, daily_s = switching_times(network)
    switches_later = any(once_s) or bool(daily_s) or bool(clock_conditions(network))
    return switches_later or bool(varying_patterns(network))


def whole_cycle_s(network: Network) -> int:
    """A day or more, in which the patterns come round together and every timer acts."""
    once_s, daily_s = switching_times(network)
    periods_s = _periods_s(network)
    if daily_s:
        periods_s.append(DAY)
    cycle_s = max(math.lcm(*periods_s), DAY)
    cycles = max(once_s, default=0) // cycle_s + 1
    return cycles * cycle_s


def assumed_duration_s(network: Network) -> int:
    """The length of a run of a model that has no duration: one whole cycle, within bounds."""
    once_s, _ = switching_times(network)
    past_last_timer_s = max(once_s, default=0) + DAY
    enough_s = max(_LONGEST_JOINT_CYCLE_S, past_last_timer_s, *_periods_s(network))
    return min(whole_cycle_s(network), enough_s, _LONGEST_ASSUMED_RUN_S)


def _periods_s(network: Network) -> list[int]:
    return [len(network.patterns[name]) * network.times.pattern_step_s for name in varying_patterns(network)]


def short_run_notices(network: Network) -> list[Notice]:
    """What the network's duration leaves out. It is a warning where a pattern's highest or lowest value is missed."""
    times = network.times
    first_step = times.pattern_start_s // times.pattern_step_s
    last_step = (times.pattern_start_s + times.duration_s) // times.pattern_step_s
    unfinished = []
    misses_an_extreme = False
    for name in varying_patterns(network):
        values = network.patterns[name]
        if last_step - first_step + 1 >= len(values):
            continue
        unfinished.append(name)
        met = [values[step % len(values)] for step in range(first_step, last_step + 1)]
        if max(met) < max(values) or min(met) > min(values):
            misses_an_extreme = True

    once_s, daily_s = switching_times(network)
    named_s = [*once_s, *((clock_s - times.start_clock_s) % DAY for clock_s in daily_s)]
    too_late_s = [time_s for time_s in named_s if time_s > times.duration_s]
    missed = []
    if unfinished:
        missed.append(f"the end of pattern {listing(unfinished)}")
    if too_late_s:
        missed.append(f"a timer at {clock(min(too_late_s))}")
    if not missed:
        return []
    message = (
        f"The run stops at {clock(times.duration_s)}, before {' and '.join(missed)}, so the rest is not checked. "
        f'To cover it, give the scenario duration = "{clock(whole_cycle_s(network))}".'
    )
    return [Notice("short_run", "warning" if misses_an_extreme else "info", message)]
