"""Firm capacity as a scenario: each pressure zone loses its largest pump, and the others stand in for it."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

from wdnkit.choices import LinkStatus
from wdnkit.errors import Notice, listing
from wdnkit.network.edits import force_links
from wdnkit.network.graph import always_closed
from wdnkit.network.model import Network
from wdnkit.network.pump_stations import PumpStation, by_zone_supplied, pump_stations
from wdnkit.network.settings import Action

_MOST_PUMPS_NAMED = 20  # few models have more pressure zones
_FLOW_DIGITS = 3


class _Loss(NamedTuple):
    """What one pressure zone loses, and what it has left. `spare` is a pump beside it that the model never runs."""

    pump: str
    rated_flow_lps: float
    others: list[str]
    spare: str | None


def without_largest_pumps(model: Network, network: Network, held_off: Collection[str], *, over_time: bool) -> Network:
    """`network` is `model` with a scenario's other changes, which have stopped the pumps in `held_off`."""
    never_run = set(network.link_ids[always_closed(network)])
    zones = by_zone_supplied(pump_stations(model))
    losses = [loss for stations in zones if (loss := _loss(stations, never_run, held_off))]
    if not losses:
        message = "largest_pump_out changes nothing: there is no pump that runs."
        return network.replace(notices=(*network.notices, Notice("no_pump_to_lose", "warning", message)))
    notices = (*network.notices, _notice(network, losses, over_time))
    if over_time:
        for loss in losses:
            if loss.spare:
                network = _with_duty_moved(network, loss.pump, loss.spare)
    else:
        network = force_links(network, [pump for loss in losses for pump in loss.others], LinkStatus.OPEN)
    network = force_links(network, [loss.pump for loss in losses], LinkStatus.CLOSED)
    return network.replace(notices=notices)


def _loss(stations: list[PumpStation], never_run: set[str], held_off: Collection[str]) -> _Loss | None:
    """A station in which no pump ever runs may be abandoned, so it is neither lost nor counted on."""
    in_use = [station for station in stations if not never_run.issuperset(station.pumps)]
    flows_lps = {pump: flow for station in in_use for pump, flow in station.rated_flows_lps.items()}
    available = [pump for pump in flows_lps if pump not in held_off]
    if not available:
        return None
    # Of equal pumps, one that runs is the greater loss.
    largest = max(available, key=lambda pump: (flows_lps[pump], pump not in never_run))
    others = [pump for pump in available if pump != largest]
    beside_it = next(station.pumps for station in in_use if largest in station.pumps)
    spares = [pump for pump in beside_it if pump in never_run and pump in others]
    spare = spares[0] if spares and largest not in never_run else None
    return _Loss(largest, flows_lps[largest], others, spare)


def _with_duty_moved(network: Network, lost: str, spare: str) -> Network:
    """The spare starts, stops and changes speed when the lost pump would have."""

    def moved(action: Action) -> Action:
        return replace(action, link=spare) if action.link == lost else action

    pumps = network.pumps.copy()
    for column in ("status", "speed", "pattern"):
        pumps.at[spare, column] = pumps.at[lost, column]
    controls = tuple(replace(control, action=moved(control.action)) for control in network.controls)
    rules = tuple(
        replace(rule, then=tuple(map(moved, rule.then)), otherwise=tuple(map(moved, rule.otherwise)))
        for rule in network.rules
    )
    return network.replace(pumps=pumps, controls=controls, rules=rules)


def _notice(network: Network, losses: list[_Loss], over_time: bool) -> Notice:
    lost = listing((_with_rating(network, loss) for loss in losses), _MOST_PUMPS_NAMED)
    if len(losses) == 1:
        sentences = [f"The largest pump is out: {lost}."]
    else:
        sentences = [f"The largest pump to each of {len(losses)} pressure zones is out, all at once: {lost}."]
    others = [pump for loss in losses for pump in loss.others]
    if over_time:
        sentences += [f"{loss.spare} takes over the duty of {loss.pump}." for loss in losses if loss.spare]
        if others:
            sentences.append("Other pumps follow their own controls.")
    elif others:
        sentences.append(f"The others are held on, as standby pumps would be: {listing(others, _MOST_PUMPS_NAMED)}.")
    if alone := [loss.pump for loss in losses if not loss.others]:
        sentences.append(f"No pump can stand in for {listing(alone)}.")
    return Notice("largest_pump_out", "info", " ".join(sentences), losses[0].pump)


def _with_rating(network: Network, loss: _Loss) -> str:
    flow = network.display().text(loss.rated_flow_lps, "flow", _FLOW_DIGITS)
    if network.pumps.curve[loss.pump]:
        return f"{loss.pump} (rated {flow})"
    return f"{loss.pump} (about {flow}, estimated from its power)"
