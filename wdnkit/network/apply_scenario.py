"""Applies a scenario to a network. What comes out needs no further interpretation by a solver."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterable, Mapping

import numpy as np

from wdnkit import units
from wdnkit.choices import HeadlossFormula, LinkStatus, ScenarioKind
from wdnkit.errors import InputError, Notice
from wdnkit.network.arrays import array_of
from wdnkit.network.clock import at_time, from_time, time_into_run
from wdnkit.network.cycle import assumed_duration_s, follows_the_clock, short_run_notices, whole_cycle_s
from wdnkit.network.demands import row_flows, row_multipliers, with_demand_rows
from wdnkit.network.edits import force_links, hold_settings, require_labels, set_values, unused_name
from wdnkit.network.exemptions import exemptions_of
from wdnkit.network.held_settings import setting_actions, speed_actions
from wdnkit.network.largest_pump import without_largest_pumps
from wdnkit.network.model import Network
from wdnkit.network.scenario import Scenario, quantities_of, stands_as_exported, storage_is_used_up
from wdnkit.network.scenario_notices import (
    demand_model_notices,
    exact_demand_notices,
    link_notices,
    moment_notices,
    setting_notices,
    tank_notices,
)
from wdnkit.network.scenario_quantities import Roughness
from wdnkit.network.validation import ensure_valid
from wdnkit.units import Quantity

# Hourly from midnight, with a mean of 1. Illustrative: no standard gives it.
DAILY_PATTERN = (
    0.45, 0.40, 0.35, 0.35, 0.45, 0.70, 1.20, 1.55, 1.50, 1.30, 1.15, 1.10,
    1.15, 1.10, 1.00, 1.00, 1.10, 1.35, 1.60, 1.55, 1.25, 1.00, 0.80, 0.60,
)  # fmt: skip
# For a fire whose length neither the scenario nor the pack gives.
_DEFAULT_FIRE_DURATION_S = 2 * units.HOUR
# Bounds the memory that patterns take when odd times force a very fine step.
_MOST_PATTERN_VALUES = 2_000_000
# EPANET needs the required pressure to be 0.1 above the minimum. This is a little less, to allow for round-off.
_LEAST_PRESSURE_RANGE_M = 0.0999
# A tank at its very minimum is shut off. This much water keeps it supplying, and changes no pressure that matters.
_LAST_WATER_M = 0.005


def apply(network: Network, scenario: Scenario) -> Network:
    """The network under a scenario whose factor and fire are settled. Its `notices` say what was assumed."""
    model = network.replace(notices=())
    network = _with_changes(model, scenario)
    network = _over_time(network, scenario) if scenario.is_extended else _one_moment(network, scenario)
    network = _with_exact_demands(network, scenario)
    network = _with_fire(network, scenario)
    notices: list[Notice] = []
    for notices_about in (link_notices, setting_notices, tank_notices, demand_model_notices, exact_demand_notices):
        notices += notices_about(model, scenario)
    return _with_notices(network, notices)


def running_on(network: Network, scenario: Scenario) -> Network:
    """The network that starts in a steady scenario's state, and whose clock runs on. Without `time`, demand is held."""
    if storage_is_used_up(scenario):  # that is how its fire ends, and not how it starts
        scenario = scenario.replace(tanks_at=None)
    clock_s = quantities_of(scenario).time_s
    if clock_s is None:
        return apply(network, scenario)
    network = _with_changes(network.replace(notices=()), scenario)
    network = from_time(network, time_into_run(network, clock_s))
    network = network.replace(options=dataclasses.replace(network.options, rules_act_at_once=True))
    network = _with_base_demands(network, array_of(network.demands, "base_lps") * row_multipliers(network), scenario)
    return _with_fire(_with_exact_demands(network, scenario), scenario)


def _with_changes(network: Network, scenario: Scenario) -> Network:
    """All that a scenario changes but its time and its demands."""
    model = network
    network = _with_tanks_at(network, scenario)
    network = _with_element_values(network, scenario)
    network = _with_forced_links(network, scenario)
    if scenario.largest_pump_out:
        held_off = [*scenario.close, *(pump for pump, speed in scenario.pump_speeds.items() if not speed)]
        network = without_largest_pumps(model, network, held_off, over_time=scenario.is_extended)
    network = _with_demand_model(network, scenario)
    return _for_design(network, scenario)


def _where(scenario: Scenario, key: str) -> str:
    """How a message names one key of a scenario."""
    return f"scenario {scenario.name}, {key}"


def _with_notice(network: Network, code: str, message: str) -> Network:
    return _with_notices(network, [Notice(code, "info", message)])


def _with_notices(network: Network, notices: Iterable[Notice]) -> Network:
    added = tuple(notices)
    if not added:
        return network
    return network.replace(notices=(*network.notices, *added))


def _with_tanks_at(network: Network, scenario: Scenario) -> Network:
    share = quantities_of(scenario).tanks_at
    if share is None:
        return network
    tanks = network.tanks
    levels_m = tanks.min_level_m + share * (tanks.max_level_m - tanks.min_level_m)
    if storage_is_used_up(scenario):
        levels_m += _LAST_WATER_M
    return network.replace(tanks=tanks.assign(level_m=np.minimum(levels_m, tanks.max_level_m)))


def _with_element_values(network: Network, scenario: Scenario) -> Network:
    """Sets the scenario's tank levels, reservoir heads, diameters and roughness."""
    quantities = quantities_of(scenario)
    if not any([quantities.tank_levels, quantities.reservoir_heads, quantities.diameters, quantities.roughness]):
        return network

    levels = _table_values(quantities.tank_levels)
    network = set_values(network, "tanks", "level_m", levels, where=_where(scenario, "tank_levels"))

    heads = _table_values(quantities.reservoir_heads)
    network = set_values(network, "reservoirs", "head_m", heads, where=_where(scenario, "reservoir_heads"))
    network = set_values(network, "reservoirs", "pattern", dict.fromkeys(heads, ""))

    diameters = _table_values(quantities.diameters)
    network = set_values(network, "pipes", "diameter_mm", diameters, where=_where(scenario, "diameters"))

    where = _where(scenario, "roughness")
    formula = network.options.headloss
    roughness = {pipe: _roughness_value(value, formula, where) for pipe, value in quantities.roughness.items()}
    network = set_values(network, "pipes", "roughness", roughness, where=where)

    _ensure_still_valid(network, scenario)
    return network


def _table_values(quantities: Mapping[str, Quantity]) -> dict[str, float]:
    return {label: quantity.table_value() for label, quantity in quantities.items()}


def _roughness_value(roughness: Roughness, formula: str, where: str) -> float:
    if formula == HeadlossFormula.DARCY_WEISBACH:
        if roughness.height is None:
            raise InputError(f'{where}: "{roughness.text}" must be a length, like "0.1 mm" under {formula}.')
        return roughness.height.table_value()
    if roughness.coefficient is None:
        raise InputError(f'{where}: "{roughness.text}" must be a plain number under {formula}.')
    return roughness.coefficient


def _ensure_still_valid(network: Network, scenario: Scenario) -> None:
    try:
        ensure_valid(network)
    except InputError as error:
        notices = [
            dataclasses.replace(notice, message=f"scenario {scenario.name}: {notice.message}")
            for notice in error.notices
        ]
        raise InputError(notices) from None


def _with_forced_links(network: Network, scenario: Scenario) -> Network:
    if scenario.close:
        require_labels(scenario.close, network.link_ids, "link", _where(scenario, "close"))
        network = force_links(network, scenario.close, LinkStatus.CLOSED)
    if scenario.open:
        require_labels(scenario.open, network.link_ids, "link", _where(scenario, "open"))
        network = force_links(network, scenario.open, LinkStatus.OPEN)
    settings = setting_actions(network, scenario.valve_settings, _where(scenario, "valve_settings"))
    speeds = speed_actions(network, scenario.pump_speeds, _where(scenario, "pump_speeds"))
    return hold_settings(network, [*settings, *speeds])


def _with_demand_model(network: Network, scenario: Scenario) -> Network:
    """Naming either pressure makes demands depend on pressure, unless the scenario says that they do not."""
    minimum = quantities_of(scenario).minimum_pressure
    required = quantities_of(scenario).required_pressure
    if minimum is None and required is None and scenario.pressure_driven is None:
        return network
    options = dataclasses.replace(network.options, pressure_driven=scenario.pressure_driven is not False)
    if minimum is not None:
        options = dataclasses.replace(options, minimum_pressure_m=minimum.si(options.specific_gravity))
    if required is not None:
        options = dataclasses.replace(options, required_pressure_m=required.si(options.specific_gravity))
    too_close = options.required_pressure_m < options.minimum_pressure_m + _LEAST_PRESSURE_RANGE_M
    if options.pressure_driven and too_close:
        raise InputError(f"scenario {scenario.name}: required_pressure must be 0.1 m or more above minimum_pressure.")
    return network.replace(options=options)


def _is_as_modelled(scenario: Scenario) -> bool:
    return scenario.base is ScenarioKind.AS_MODELLED or stands_as_exported(scenario)


def _for_design(network: Network, scenario: Scenario) -> Network:
    """Only as_modelled keeps two habits of EPANET's: emitters that suck water in, and rules that wait at time zero."""
    if _is_as_modelled(scenario):
        return network
    options = dataclasses.replace(network.options, emitter_backflow=False, rules_act_at_once=True)
    return network.replace(options=options)


def _with_base_demands(network: Network, flows_lps: np.ndarray, scenario: Scenario) -> Network:
    """Makes base demands of flows that include the model's multiplier, scaled by the scenario's factor."""
    factor = scenario.factor
    is_consumption = (flows_lps > 0) & ~array_of(network.demands, "fire")
    keeps_its_demand = stands_as_exported(scenario) and factor is None
    if scenario.base is ScenarioKind.STATIC and not factor and not keeps_its_demand:
        flows_lps = np.where(is_consumption, 0.0, flows_lps)
    elif factor is not None:
        is_scaled = is_consumption & ~exemptions_of(scenario).rows(network)
        flows_lps = np.where(is_scaled, flows_lps * factor, flows_lps)
    options = dataclasses.replace(network.options, demand_multiplier=1.0)
    return network.replace(demands=network.demands.assign(base_lps=flows_lps), options=options)


def _one_moment(network: Network, scenario: Scenario) -> Network:
    network = _with_notices(network, moment_notices(network, scenario))
    if scenario.base is ScenarioKind.STATIC:
        network = network.replace(options=dataclasses.replace(network.options, standing=True))
    clock_s = quantities_of(scenario).time_s
    if clock_s is not None:
        network = at_time(network, time_into_run(network, clock_s))
        network = network.replace(options=dataclasses.replace(network.options, rules_act_at_once=True))
    takes_means = clock_s is None and not _is_as_modelled(scenario)
    flows_lps = row_flows(network, None if takes_means else 0)
    network = _with_base_demands(network, flows_lps, scenario)
    return network.replace(demands=network.demands.assign(pattern=""))


def _over_time(network: Network, scenario: Scenario) -> Network:
    flows_lps = array_of(network.demands, "base_lps") * row_multipliers(network)
    model = network
    network = _with_base_demands(network, flows_lps, scenario)

    chosen_s = quantities_of(scenario).duration_s
    duration_s = chosen_s or model.times.duration_s or assumed_duration_s(model)
    network = network.replace(times=dataclasses.replace(network.times, duration_s=duration_s))
    if not chosen_s:
        network = _with_notices(network, short_run_notices(network))
    if model.times.duration_s:
        return network

    hours = units.clock(duration_s)
    if follows_the_clock(model):
        message = f"The model has no duration, so {scenario.name} runs its own patterns and timers for {hours} h."
        if not chosen_s and duration_s < whole_cycle_s(model):
            message += f" Their whole cycle is {units.clock(whole_cycle_s(model))} h: give a duration to run more."
        return _with_notice(network, "assumed_duration", message)
    message = (
        f"The model has no duration or daily pattern, so {scenario.name} runs {hours} h on an "
        f"illustrative one: {min(DAILY_PATTERN)} x the average at 3:00, {max(DAILY_PATTERN)} x at 18:00."
    )
    return _with_notice(_with_daily_pattern(network, scenario), "assumed_day", message)


def _with_daily_pattern(network: Network, scenario: Scenario) -> Network:
    """Puts all consumption that is not exempt on `DAILY_PATTERN`, about its present average."""
    step_s = math.gcd(network.times.pattern_step_s, units.HOUR)
    network = _with_pattern_step(network, step_s)
    clock_s = np.arange(0, units.DAY, step_s) - network.times.pattern_start_s + network.times.start_clock_s
    hours_of_day = clock_s // units.HOUR % len(DAILY_PATTERN)
    multipliers = tuple(DAILY_PATTERN[hour] for hour in hours_of_day)

    name = unused_name("daily", network.patterns)
    demands = network.demands
    is_scaled = (demands.base_lps > 0) & ~exemptions_of(scenario).rows(network)
    demands = demands.assign(
        base_lps=np.where(is_scaled, row_flows(network, time_s=None), demands.base_lps),
        pattern=np.where(is_scaled, name, array_of(demands, "pattern", object)),
    )
    return network.replace(demands=demands, patterns={**network.patterns, name: multipliers})


def _with_pattern_step(network: Network, step_s: int) -> Network:
    """The same patterns on a finer step."""
    repeats = network.times.pattern_step_s // step_s
    values_now = sum(len(values) for values in network.patterns.values())
    steps_in_run = network.times.duration_s // step_s
    if repeats * values_now + steps_in_run > _MOST_PATTERN_VALUES:
        raise InputError(f"these times need a pattern step of {step_s} s, which is too fine. Use rounder times.")
    patterns = {name: tuple(np.repeat(values, repeats).tolist()) for name, values in network.patterns.items()}
    times = dataclasses.replace(network.times, pattern_step_s=step_s)
    return network.replace(patterns=patterns, times=times)


def _with_exact_demands(network: Network, scenario: Scenario) -> Network:
    """Each junction in the scenario's `demands` draws that flow and nothing else."""
    flows_lps = _junction_flows(network, quantities_of(scenario).demands, _where(scenario, "demands"))
    if not flows_lps:
        return network
    is_replaced = network.demands.node.isin(list(flows_lps))
    kept = network.demands[~is_replaced].reset_index(drop=True)
    return network.replace(demands=with_demand_rows(kept, flows_lps))


def _junction_flows(network: Network, flows: Mapping[str, Quantity], where: str) -> dict[str, float]:
    require_labels(flows, network.junctions.index, "junction", where)
    return {junction: flow.lps for junction, flow in flows.items()}


def _with_fire(network: Network, scenario: Scenario) -> Network:
    flows_lps = _junction_flows(network, quantities_of(scenario).fire, _where(scenario, "fire"))
    if not flows_lps:
        return network
    pattern = ""
    if scenario.is_extended:
        pattern = unused_name("fire", network.patterns)
        network = _with_fire_pattern(network, scenario, pattern)
    demands = with_demand_rows(network.demands, flows_lps, pattern=pattern, category="fire", fire=True)
    return network.replace(demands=demands)


def _with_fire_pattern(network: Network, scenario: Scenario, name: str) -> Network:
    """Adds a pattern that is 1 while the fire burns, and 0 for the rest of the run."""
    start_s = quantities_of(scenario).fire_start_s or 0
    duration_s = quantities_of(scenario).fire_duration_s or _DEFAULT_FIRE_DURATION_S
    times = network.times
    if start_s >= times.duration_s:
        raise InputError(
            f"scenario {scenario.name}: the fire starts at {units.clock(start_s)}, but the run ends at "
            f"{units.clock(times.duration_s)}. Start it earlier, or set a longer duration."
        )
    # All patterns share one step, and the fire must start and end on it.
    step_s = math.gcd(times.pattern_step_s, start_s, duration_s, times.pattern_start_s)
    network = _with_pattern_step(network, step_s)
    elapsed_s = np.arange(-times.pattern_start_s, times.duration_s + step_s, step_s)
    is_burning = (elapsed_s >= start_s) & (elapsed_s < start_s + duration_s)
    multipliers = tuple(is_burning.astype(float).tolist())
    network = network.replace(patterns={**network.patterns, name: multipliers})
    message = (
        f"In {scenario.name} the fire starts {units.clock(start_s)} into the run and lasts {units.clock(duration_s)} h."
    )
    network = _with_notice(network, "fire_time", message)
    if start_s + duration_s <= times.duration_s:
        return network
    message = (
        f"The run ends {units.clock(times.duration_s - start_s)} h into a fire of {units.clock(duration_s)} h, so the "
        f'rest is not checked. Give the scenario duration = "{units.clock(start_s + duration_s)}" or more.'
    )
    return _with_notices(network, [Notice("fire_outlasts_run", "warning", message)])
