"""The time steps of an extended run, made fit for the engine."""

from __future__ import annotations

from dataclasses import replace

from wdnkit.errors import InputError
from wdnkit.network.model import Network
from wdnkit.network.settings import Times
from wdnkit.units import clock

MOST_STEPS = 1_000_000  # nearly two years in steps of a minute; more is taken for a mistake
_DERIVED_STEPS_PER_STEP = 10  # EPANET's own ratio, for a quality or rule step that the model leaves out


def with_usable_steps(network: Network) -> Network:
    """EPANET rounds a derived step down to zero if the hydraulic one is under 10 s, and then hangs or crashes."""
    times = network.times
    _refuse_too_many_steps(times)
    if _hydraulic_step_s(times) >= _DERIVED_STEPS_PER_STEP:
        return network
    times = replace(times, quality_step_s=times.quality_step_s or 1, rule_step_s=times.rule_step_s or 1)
    return network.replace(times=times)


def finest_step_s(network: Network) -> int:
    """The shortest regular step in which the engine moves tank levels. With control rules, it is theirs."""
    step_s = _hydraulic_step_s(network.times)
    if not network.rules:
        return step_s
    return min(step_s, network.times.rule_step_s or step_s // _DERIVED_STEPS_PER_STEP)


def _hydraulic_step_s(times: Times) -> int:
    """The engine never steps over a pattern's period or a report."""
    return min(times.hydraulic_step_s, times.pattern_step_s, times.report_step_s)


def _refuse_too_many_steps(times: Times) -> None:
    step_s = _hydraulic_step_s(times)
    if step_s <= 0 or times.duration_s / step_s > MOST_STEPS:
        raise InputError(
            f"a run of {clock(times.duration_s)} h in steps of {step_s} s is more than the {MOST_STEPS:,} steps that "
            "wdnkit takes. Shorten the duration or lengthen the time steps."
        )
