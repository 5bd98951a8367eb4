"""What a user should know of a scenario's keys: those that do nothing here, or not all that they seem to."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from wdnkit.choices import LinkStatus, ScenarioKind
from wdnkit.errors import Notice, NoticeSeverity, listing
from wdnkit.network.actions import after_actions
from wdnkit.network.clock import rules_with_unknown_past
from wdnkit.network.cycle import follows_the_clock, varying, varying_patterns
from wdnkit.network.held_settings import setting_actions, speed_actions
from wdnkit.network.model import Network
from wdnkit.network.scenario import Scenario, quantities_of, storage_is_used_up

# EPANET's default required pressure is 0.1 of the file's unit, which no engineer means.
_TOKEN_REQUIRED_PRESSURE_M = 0.11


def link_notices(model: Network, scenario: Scenario) -> Iterator[Notice]:
    """`model` is the network before its links are forced."""
    if not scenario.held_links:
        return
    status = dict(zip(model.link_ids, model.link_column("status")))
    controlled = model.controlled_links
    pumps = model.pumps
    check_valves = set(model.pipes.index[model.pipes.check_valve])
    stopped = set(pumps.index[pumps.speed == 0])
    patterned = set(pumps.index[pumps.pattern != ""])
    special = controlled | check_valves | stopped

    def is_open_already(link: str) -> bool:
        as_opened = LinkStatus.ACTIVE if link in model.valves.index else LinkStatus.OPEN
        return status[link] == as_opened and link not in special

    links = [link for link in scenario.close if status[link] == LinkStatus.CLOSED and link not in controlled]
    yield from _about(links, "already_closed", "info", "close changes nothing at {}: it is closed in the model.")
    may_be_out = pumps.index if scenario.largest_pump_out else []  # its own notice says which pumps run
    links = [link for link in scenario.open if is_open_already(link) and link not in may_be_out]
    yield from _about(links, "already_open", "info", "open leaves {} as in the model, where it is open.")
    links = [link for link in scenario.open if link in check_valves]
    message = "open does not remove the check valve of {}, which still passes water one way only."
    yield from _about(links, "still_one_way", "warning", message)
    links = [link for link in scenario.open if link in stopped]
    message = "open runs {} at full speed, since its speed in the model is 0."
    yield from _about(links, "assumed_speed", "info", message)
    links = [link for link in scenario.open if link in patterned - stopped]
    message = "open runs {} at its own speed throughout, without its speed pattern."
    yield from _about(links, "speed_pattern_dropped", "info", message)
    links = [link for link in scenario.held_links if link in controlled - patterned]
    message = "The scenario holds {}, so the model's controls and rules do not act on it."
    yield from _about(links, "controls_overridden", "info", message)


def setting_notices(model: Network, scenario: Scenario) -> Iterator[Notice]:
    """`model` is the network before its valves and pumps are set."""
    actions_by_key = {
        "valve_settings": setting_actions(model, scenario.valve_settings, "valve_settings"),
        "pump_speeds": speed_actions(model, scenario.pump_speeds, "pump_speeds"),
    }
    for key, actions in actions_by_key.items():
        links = [action.link for action in actions if after_actions(model, [action]) is model]
        links = [link for link in links if link not in model.controlled_links]
        yield from _about(links, "same_setting", "info", f"{key} leaves {{}} as in the model.")
    links = [pump for pump in scenario.pump_speeds if model.pumps.pattern[pump]]
    message = "pump_speeds holds {} at one speed, without its speed pattern."
    yield from _about(links, "speed_pattern_dropped", "info", message)


def tank_notices(model: Network, scenario: Scenario) -> Iterator[Notice]:
    if scenario.tanks_at is None:
        return
    if all(tank in scenario.tank_levels for tank in model.tanks.index):
        reason = "the model has no tank" if model.tanks.empty else "tank_levels sets every tank"
        yield Notice("unused_tanks_at", "warning", f"tanks_at changes nothing: {reason}.")
    elif storage_is_used_up(scenario):
        message = "Tanks at 0 % are at their minimum level, and still supply."
        if scenario.has_fire:
            message += " That is the end of the fire, so any duration is judged from the model's own levels."
        yield Notice("storage_used_up", "info", message)


def _about(labels: Sequence[str], code: str, severity: NoticeSeverity, message: str) -> Iterator[Notice]:
    """A notice with the labels in place of {}, if there are any."""
    if labels:
        yield Notice(code, severity, message.format(listing(dict.fromkeys(labels))), labels[0])


def demand_model_notices(model: Network, scenario: Scenario) -> Iterator[Notice]:
    """`model` is the network before the scenario's pressures are set."""
    pressures = {"minimum_pressure": scenario.minimum_pressure, "required_pressure": scenario.required_pressure}
    given = [key for key, value in pressures.items() if value is not None]
    if scenario.pressure_driven is False:
        if given:
            message = f"pressure_driven is false, so nothing uses {' or '.join(given)}. Remove one or the other."
            yield Notice("unused_pressure", "warning", message)
        elif not model.options.pressure_driven:
            message = "pressure_driven = false changes nothing: the model's demands do not depend on pressure."
            yield Notice("same_demand_model", "info", message)
        return
    if not given and not scenario.pressure_driven:
        return
    if scenario.required_pressure is None and model.options.required_pressure_m < _TOKEN_REQUIRED_PRESSURE_M:
        message = (
            "Demand depends on pressure, but the required pressure is EPANET's default of 0.1, so it is met in full "
            'at almost no pressure. Give one, like required_pressure = "20 m".'
        )
        yield Notice("default_required_pressure", "warning", message)
    elif not given and model.options.pressure_driven:
        message = "pressure_driven = true changes nothing: the model's demands already depend on pressure."
        yield Notice("same_demand_model", "info", message)


def exact_demand_notices(model: Network, scenario: Scenario) -> Iterator[Notice]:
    """`model` is the network before its demands are changed."""
    if not scenario.demands:
        return
    replaced = model.demands[model.demands.node.isin(list(scenario.demands))]
    junctions = replaced.node[replaced.base_lps < 0].tolist()
    junctions = [junction for junction in junctions if quantities_of(scenario).demands[junction].lps >= 0]
    message = "demands replaces the inflow at {}, so no water enters there. To keep it, give the net flow."
    yield from _about(junctions, "inflow_replaced", "warning", message)
    emitters = set(model.junctions.index[model.junctions.emitter > 0])
    junctions = [junction for junction in scenario.demands if junction in emitters]
    yield from _about(junctions, "emitter_still_flows", "info", "The emitter at {} flows on top of its demands entry.")
    if scenario.is_extended:
        message = "demands holds {} at one flow for the whole run, with no pattern."
        yield from _about(list(scenario.demands), "constant_demand", "info", message)


def moment_notices(network: Network, scenario: Scenario) -> Iterator[Notice]:
    """Which moment a steady scenario takes. `network` has its clock and its patterns still."""
    if scenario.time is not None:
        yield from _time_notices(network, scenario)
    elif scenario.base is not ScenarioKind.AS_MODELLED:
        yield from _time_zero_notices(network)


def _time_notices(network: Network, scenario: Scenario) -> Iterator[Notice]:
    if not follows_the_clock(network):
        message = "time changes nothing: no pattern varies, and no timer or rule follows the clock. Use factor."
        yield Notice("unused_time", "warning", message)
        return
    unset = [tank for tank in network.tanks.index if tank not in scenario.tank_levels]
    message = "time does not move tanks: {} is at its initial level. Set tank_levels, or use an extended run."
    if scenario.tanks_at is None:
        yield from _about(unset, "initial_levels", "info", message)
    rules = rules_with_unknown_past(network)
    if rules:
        message = (
            f"Rule {listing(rules)} tests both the time and the network's state, so what it did earlier in the day "
            "may be missing. An extended run follows it."
        )
        yield Notice("unknown_past", "warning", message)
    demand_varies = not set(varying_patterns(network)).isdisjoint(network.demands.pattern.unique())
    if scenario.base is ScenarioKind.PEAK_HOUR and demand_varies:
        message = "The peak_hour factor multiplies the demand at this time, not the average, so it may peak it twice."
        yield Notice("peaked_at_a_time", "warning", message)


def _time_zero_notices(network: Network) -> Iterator[Notice]:
    display = network.display()
    taken = {}
    for label, pattern in network.reservoirs.pattern.items():
        if varying(network, [pattern]):
            values = network.patterns[pattern]
            heads_m = [network.reservoirs.head_m[label] * value for value in (min(values), max(values))]
            low, high = (display.text(head_m, "length") for head_m in sorted(heads_m))
            now = display.text(network.reservoirs.head_m[label] * network.multiplier(pattern), "length")
            taken[label] = f"{label} at {now} (of {low} to {high})"
    for label, pattern in network.pumps.pattern.items():
        if varying(network, [pattern]):
            values = network.patterns[pattern]
            taken[label] = f"{label} at speed {network.multiplier(pattern):g} (of {min(values):g} to {max(values):g})"
    if taken:
        message = f"Heads and speeds are those of time zero: {listing(taken.values(), most=3)}. time picks another."
        yield Notice("time_zero", "info", message, next(iter(taken)))
