"""Applies a scenario to a network. What comes out needs no further interpretation by a solver."""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from wdnkit import units
from wdnkit.errors import InputError, Notice
from wdnkit.network.demands import row_flows, with_rows
from wdnkit.network.edits import force_links, require_labels, set_values, unused_name
from wdnkit.network.model import Network
from wdnkit.network.scenario import Scenario
from wdnkit.network.validation import ensure_valid

# Hourly from midnight, with a mean of 1. Illustrative: no standard gives it.
DAILY_PATTERN = (
    *(0.45, 0.40, 0.35, 0.35, 0.45, 0.70, 1.20, 1.55, 1.50, 1.30, 1.15, 1.10),
    *(1.15, 1.10, 1.00, 1.00, 1.10, 1.35, 1.60, 1.55, 1.25, 1.00, 0.80, 0.60),
)
DEFAULT_FIRE_DURATION = "2 h"
_MOST_PATTERN_VALUES = 2_000_000


def apply(network: Network, scenario: Scenario) -> Network:
    """The network under a scenario whose factor and fire are settled. Its `notices` say what was assumed."""
    network = _change_elements(network.replace(notices=()), scenario)
    network = _demand_model(network, scenario)
    network = _over_time(network, scenario) if scenario.is_extended else _one_moment(network, scenario)
    where = f"scenario {scenario.name}"
    require_labels(scenario.demands, network.junctions.index, "junction", f"{where}, demands")
    require_labels(scenario.fire, network.junctions.index, "junction", f"{where}, fire")
    if scenario.demands:
        kept = network.demands[~network.demands.node.isin(list(scenario.demands))].reset_index(drop=True)
        exact = {node: units.litres_per_second(flow) for node, flow in scenario.demands.items()}
        network = network.replace(demands=with_rows(kept, exact))
    return _add_fire(network, scenario) if scenario.fire else network


def _noting(network: Network, code: str, message: str) -> Network:
    return network.replace(notices=(*network.notices, Notice(code, "info", message)))


def _change_elements(network: Network, scenario: Scenario) -> Network:
    where = f"scenario {scenario.name}"
    before = network
    for key, table, column, kind in (
        ("tank_levels", "tanks", "level_m", "length"),
        ("reservoir_heads", "reservoirs", "head_m", "length"),
        ("diameters", "pipes", "diameter_mm", "diameter"),
    ):
        values = {label: units.table_value(text, kind) for label, text in getattr(scenario, key).items()}
        network = set_values(network, table, column, values, f"{where}, {key}")
    network = set_values(network, "reservoirs", "pattern", dict.fromkeys(scenario.reservoir_heads, ""))
    roughness = {label: _roughness(network, value, where) for label, value in scenario.roughness.items()}
    network = set_values(network, "pipes", "roughness", roughness, f"{where}, roughness")
    if network is not before:
        try:
            ensure_valid(network)
        except InputError as error:
            notices = [dataclasses.replace(one, message=f"{where}: {one.message}") for one in error.notices]
            raise InputError(notices) from None
    for key, status in (("close", "closed"), ("open", "open")):
        if links := getattr(scenario, key):
            require_labels(links, network.link_ids, "link", f"{where}, {key}")
            network = force_links(network, links, status)
    return network


def _roughness(network: Network, value: float | str, where: str) -> float:
    try:
        return units.table_value(value, "diameter") if network.options.headloss == "D-W" else float(value)
    except (InputError, ValueError):
        need = 'a length, like "0.1 mm"' if network.options.headloss == "D-W" else "a plain number"
        raise InputError(f'{where}, roughness: "{value}" must be {need} under {network.options.headloss}.') from None


def _demand_model(network: Network, scenario: Scenario) -> Network:
    options = network.options
    changes: dict[str, object] = {
        f"{key}_m": units.quantity(text, "pressure", options.specific_gravity)
        for key in ("minimum_pressure", "required_pressure")
        if (text := getattr(scenario, key)) is not None
    }
    if changes or scenario.pressure_driven is not None:
        changes["pressure_driven"] = scenario.pressure_driven is not False
    options = dataclasses.replace(options, **changes)  # type: ignore[arg-type]
    if changes and options.pressure_driven and options.required_pressure_m < options.minimum_pressure_m + 0.0999:
        raise InputError(f"scenario {scenario.name}: required_pressure must be 0.1 m or more above minimum_pressure.")
    return network.replace(options=options)


def _with_flows(network: Network, flows: np.ndarray, scenario: Scenario, **columns: object) -> Network:
    """Bakes the model's multiplier and the scenario's factor into the base demands."""
    factor = 0.0 if scenario.base == "static" and scenario.factor is None else scenario.factor
    if factor is not None:
        flows = np.where((flows > 0) & ~network.demands.fire.to_numpy(), flows * factor, flows)
    options = dataclasses.replace(network.options, demand_multiplier=1.0)
    return network.replace(demands=network.demands.assign(base_lps=flows, **columns), options=options)


def _one_moment(network: Network, scenario: Scenario) -> Network:
    time_s = 0 if scenario.base == "as_modelled" else None
    if scenario.time is not None:
        time_s = (units.seconds(scenario.time) - network.times.start_clock_s) % units.DAY
    if scenario.base == "static":
        network = network.replace(options=dataclasses.replace(network.options, standing=True))
    return _with_flows(network, row_flows(network, time_s), scenario, pattern="")


def _over_time(network: Network, scenario: Scenario) -> Network:
    multiplier = np.where(network.demands.fire, 1.0, network.options.demand_multiplier)
    network = _with_flows(network, network.demands.base_lps.to_numpy() * multiplier, scenario)
    own_duration = network.times.duration_s
    duration = units.seconds(scenario.duration) if scenario.duration else own_duration or units.DAY
    network = network.replace(times=dataclasses.replace(network.times, duration_s=duration))
    if own_duration:
        return network
    consuming = network.demands.base_lps > 0
    if any(len(set(network.patterns[name])) > 1 for name in set(network.demands.pattern[consuming]) if name):
        message = f"The model has no duration, so {scenario.name} runs its own patterns for {units.clock(duration)} h."
        return _noting(network, "assumed_duration", message)
    times = network.times
    network = _with_pattern_step(network, math.gcd(times.pattern_step_s, units.HOUR))
    step, name = network.times.pattern_step_s, unused_name("daily", network.patterns)
    clock = np.arange(0, units.DAY, step) - times.pattern_start_s + times.start_clock_s
    values = tuple(DAILY_PATTERN[hour] for hour in clock // units.HOUR % 24)
    demands = network.demands.assign(
        base_lps=np.where(consuming, row_flows(network, None), network.demands.base_lps),
        pattern=np.where(consuming, name, network.demands.pattern.to_numpy(dtype=object)),
    )
    message = (
        f"The model has no duration or daily pattern, so {scenario.name} runs {units.clock(duration)} h on an "
        f"illustrative one: {min(DAILY_PATTERN)} x the average at 3:00, {max(DAILY_PATTERN)} x at 18:00."
    )
    return _noting(
        network.replace(demands=demands, patterns={**network.patterns, name: values}), "assumed_day", message
    )


def _with_pattern_step(network: Network, step_s: int) -> Network:
    """The same patterns on a finer step."""
    repeats = network.times.pattern_step_s // step_s
    if repeats * sum(map(len, network.patterns.values())) + network.times.duration_s // step_s > _MOST_PATTERN_VALUES:
        raise InputError(f"these times need a pattern step of {step_s} s, which is too fine. Use rounder times.")
    patterns = {name: tuple(np.repeat(values, repeats).tolist()) for name, values in network.patterns.items()}
    return network.replace(patterns=patterns, times=dataclasses.replace(network.times, pattern_step_s=step_s))


def _add_fire(network: Network, scenario: Scenario) -> Network:
    pattern = ""
    if scenario.is_extended:
        start = units.seconds(scenario.fire_start or "0 h")
        length = units.seconds(scenario.fire_duration or DEFAULT_FIRE_DURATION)
        times = network.times
        if start >= times.duration_s:
            raise InputError(
                f"scenario {scenario.name}: the fire starts at {units.clock(start)}, but the run ends at "
                f"{units.clock(times.duration_s)}. Start it earlier, or set a longer duration."
            )
        step = math.gcd(times.pattern_step_s, start, length, times.pattern_start_s)
        network = _with_pattern_step(network, step)
        elapsed = np.arange(-times.pattern_start_s, times.duration_s + step, step)
        pattern = unused_name("fire", network.patterns)
        burning = tuple(((elapsed >= start) & (elapsed < start + length)).astype(float).tolist())
        message = (
            f"In {scenario.name} the fire starts {units.clock(start)} into the run and lasts {units.clock(length)} h."
        )
        network = _noting(network.replace(patterns={**network.patterns, pattern: burning}), "fire_time", message)
    flows = {node: units.litres_per_second(flow) for node, flow in scenario.fire.items()}
    return network.replace(demands=with_rows(network.demands, flows, pattern=pattern, category="fire", fire=True))
