"""Whether the tanks that can reach each pressure zone hold the water for its fire.

A reservoir has no volume in a model, so it never counts as storage.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from wdnkit.analysis.rules.bounds import ZERO_PRESSURE_M
from wdnkit.analysis.rules.findings import Breach, Outcome, breaches_table
from wdnkit.analysis.rules.limits import Limit, Rule, coverage
from wdnkit.analysis.rules.subjects import all_nodes
from wdnkit.analysis.rules.supply_routes import SINK, SOURCE, Conveyance, Route, SupplyRoutes, in_zones
from wdnkit.choices import UnitSystem
from wdnkit.errors import listing
from wdnkit.network.demands import service_junctions
from wdnkit.network.model import Network
from wdnkit.network.pump_stations import pump_stations
from wdnkit.solvers.audit.tank_balance import Tank
from wdnkit.units import GALLON, HOUR, LITRE, Display, clock, figure

_ASSUMED_DURATION_S = 2 * HOUR  # as for the fire of an extended run
_MOST_NAMED = 3


class FireCase(NamedTuple):
    """The network as a scenario's fire finds it, and the fire flow that is asked at each junction, or NaN.

    `scenario` is empty if it changes nothing that bears on storage.
    """

    scenario: str
    network: Network
    pumps_out: Collection[str]
    flow_lps: np.ndarray


class Fires(NamedTuple):
    """A zone with no fire in any of the `cases` takes the `usual` one. Each junction must keep `pressure_m`."""

    cases: list[FireCase]
    usual: FireCase
    duration_s: int | None
    pressure_m: np.ndarray


class _Need(NamedTuple):
    volume_m3: float
    duration_s: float
    words: str


def fire_storage_outcome(limits: list[Limit], network: Network, fires: Fires) -> Outcome:
    storages = _storages(fires)
    tables = []
    gaps = []
    zone_count = 0
    for limit, covered in zip(limits, coverage(limits, all_nodes(network))):
        worst: dict[str, Breach] = {}
        for storage in storages:
            for zone in storage.zones_of(covered):
                zone_count += 1
                if reservoirs := storage.only_reservoirs(zone):
                    gaps += reservoirs
                elif breach := storage.breach(zone, limit):
                    place = storage.hardest_to_serve(zone)
                    worst[place] = max(worst.get(place, breach), breach, key=lambda found: found.limit - found.value)
        tables.append(breaches_table(limit, list(worst.values())))
    if not zone_count:
        return Outcome.not_run(Rule.FIRE_STORAGE, None, "its limits select no zone with a service junction")
    outcome = Outcome.of(Rule.FIRE_STORAGE, None, tables)
    if not gaps:
        return outcome
    names = listing(dict.fromkeys(gaps), _MOST_NAMED)
    return outcome.with_gaps([f"a zone has no tank and is fed by reservoir {names}, whose volume no model gives"])


def _storages(fires: Fires) -> list[_Storage]:
    storages = [_Storage(case, fires) for case in fires.cases]
    usual_lps = fires.usual.flow_lps
    for storage in storages:
        usual_lps = np.where(storage.in_zone_on_fire, np.nan, usual_lps)
    return [*storages, _Storage(fires.usual._replace(flow_lps=usual_lps), fires)]


class _Storage:
    def __init__(self, case: FireCase, fires: Fires) -> None:
        self._case = case
        self._network = network = case.network
        self._fires = fires
        self._display = network.display()
        self._routes = SupplyRoutes(network)
        self._is_served = service_junctions(network)
        self._tanks = {label: Tank(network, label, network.node_ids.get_loc(label)) for label in network.tanks.index}
        stations = pump_stations(network)
        self._rated_lps = {pump: flow for station in stations for pump, flow in station.rated_flows_lps.items()}
        self._rated_lps |= dict.fromkeys(case.pumps_out, 0.0)
        self._grade_m = network.junctions.elevation_m + fires.pressure_m
        zone = self._routes.of_junctions
        self.in_zone_on_fire = np.isin(zone, zone[~np.isnan(case.flow_lps)])

    def zones_of(self, covered: np.ndarray) -> list[int]:
        """The zones with customers and a fire in which a customer or a tank is among the covered nodes."""
        routes = self._routes
        stands_for_zone = np.zeros(len(covered), dtype=bool)
        stands_for_zone[: len(self._is_served)] = self._is_served
        stands_for_zone[[tank.node for tank in self._tanks.values()]] = True
        on_fire = routes.of_junctions[self._is_served & self.in_zone_on_fire]
        return np.intersect1d(routes.zone[covered & stands_for_zone], on_fire).tolist()

    def hardest_to_serve(self, zone: int) -> str:
        """The customer who needs the highest grade in a fire."""
        return str(self._grade_m[(self._routes.of_junctions == zone) & self._is_served].idxmax())

    def only_reservoirs(self, zone: int) -> list[str]:
        """Those that feed the zone by gravity, if no tank does."""
        above = self._routes.upstream([zone], through_pumps=False)
        return [] if in_zones(self._routes.of_tanks, above) else in_zones(self._routes.of_reservoirs, above)

    def breach(self, zone: int, limit: Limit) -> Breach | None:
        highest = self.hardest_to_serve(zone)
        need = self._need(limit, float(np.nanmax(self._case.flow_lps[self._routes.of_junctions == zone])))
        upstream = self._routes.upstream([zone])
        tanks = in_zones(self._routes.of_tanks, upstream)
        usable_m3 = self._usable_m3(zone, tanks, self._grade_m[highest], need.duration_s)
        if usable_m3 >= need.volume_m3 * (1 - limit.slack()):
            return None

        if tanks:
            usable = _volume_text(usable_m3, self._display)
            message = f"the zone of {highest} can draw {usable} from tank {listing(tanks, _MOST_NAMED)}"
            message += f" at the starting level, and needs {need.words}"
            if usable_m3 < sum(self._held_m3(tank) for tank in tanks) * (1 - limit.slack()):
                message += f"; the rest cannot keep the fire pressure at {highest}, "
                message += "or is more than pumps and valves pass in the time"
        else:
            message = f"no tank can reach the zone of {highest}, which needs {need.words}"
        if self._case.scenario:
            message = f"in {self._case.scenario}, {message}"
        if reservoirs := in_zones(self._routes.of_reservoirs, upstream):
            message += f"; reservoir {listing(reservoirs, _MOST_NAMED)} does not count as storage"
        own_tanks = in_zones(self._routes.of_tanks, self._routes.upstream([zone], through_pumps=False))
        if own_tanks:
            return Breach(max(own_tanks, key=self._held_m3), "tank", usable_m3, need.volume_m3, message)
        return Breach(highest, "junction", usable_m3, need.volume_m3, message)

    def _need(self, limit: Limit, flow_lps: float) -> _Need:
        given_s = limit.share_or_time.si() if limit.share_or_time else self._fires.duration_s
        duration_s = _ASSUMED_DURATION_S if given_s is None else given_s
        if limit.quantity:
            return _Need(limit.value(), duration_s, f"{_volume_text(limit.value(), self._display)} for a fire")
        volume_m3 = flow_lps * LITRE * duration_s
        fire = f"{self._display.text(flow_lps, 'flow', digits=4)} for {clock(duration_s)} h"
        if given_s is None:
            fire += ", a duration that is assumed"
        return _Need(volume_m3, duration_s, f"{_volume_text(volume_m3, self._display)} for a fire of {fire}")

    def _held_m3(self, label: str) -> float:
        """Between the minimum level and the starting level."""
        tank = self._tanks[label]
        return tank.volume_m3(tank.floor_m + self._network.tanks.level_m[label])

    def _usable_m3(self, zone: int, tanks: list[str], grade_m: float, duration_s: float) -> float:
        """Each zone is split into layers by the head that its water has at least. Only a pump lifts it to a higher."""
        routes = self._routes
        layers_m = sorted({-math.inf, grade_m, *(route.least_head_m for route in routes.by_gravity)})
        conveyance = Conveyance()
        m3_per_lps = LITRE * duration_s
        for label in tanks:
            for layer_m, volume_m3 in self._slices_m3(label, layers_m):
                conveyance.add(SOURCE, (routes.of_tanks[label], layer_m), volume_m3)
        for route in routes.by_gravity:
            _add_gravity_route(conveyance, route, layers_m, grade_m, route.most_lps * m3_per_lps)
        for pump, route in routes.pumped.items():
            for layer_m in layers_m:
                conveyance.add((route.start, layer_m), route, math.inf)
            conveyance.add(route, (route.end, layers_m[-1]), self._rated_lps[pump] * m3_per_lps)
        for layer_m in layers_m[layers_m.index(grade_m) :]:
            conveyance.add((zone, layer_m), SINK, math.inf)
        return conveyance.fill()

    def _slices_m3(self, label: str, layers_m: list[float]) -> Iterator[tuple[float, float]]:
        held_m3 = self._held_m3(label)
        below_m3 = [float(np.clip(self._tanks[label].volume_m3(head_m), 0, held_m3)) for head_m in layers_m[1:]]
        for layer_m, (bottom_m3, top_m3) in zip(layers_m, pairwise([0.0, *below_m3, held_m3])):
            yield layer_m, top_m3 - bottom_m3


def _add_gravity_route(
    conveyance: Conveyance, route: Route, layers_m: list[float], grade_m: float, most_m3: float
) -> None:
    highest_m = max(layer_m for layer_m in layers_m if layer_m <= route.most_head_m + ZERO_PRESSURE_M)
    for layer_m in layers_m[layers_m.index(route.least_head_m) :]:
        if math.isinf(most_m3):
            conveyance.add((route.start, layer_m), (route.end, min(layer_m, highest_m)), math.inf)
        else:
            conveyance.add((route.start, layer_m), (route, layer_m >= grade_m), math.inf)
    if math.isfinite(most_m3):  # the layers share the valve, and keep only whether they are high enough
        conveyance.add((route, True), (route.end, grade_m), most_m3)
        conveyance.add((route, False), (route.end, -math.inf), most_m3)


def _volume_text(volume_m3: float, display: Display) -> str:
    """In the United States, storage is spoken of in gallons."""
    if display.system == UnitSystem.US:
        return f"{figure(volume_m3 / GALLON)} gal"
    return display.text(volume_m3, "volume")
