"""Whether the tanks that can reach each pressure zone hold the water for its fire.

A reservoir has no volume in a model, so it never counts as storage.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from wdnkit.analysis.rules.findings import Breach, Outcome, breaches_table
from wdnkit.analysis.rules.limits import Limit, Rule, coverage
from wdnkit.analysis.rules.subjects import all_nodes
from wdnkit.analysis.rules.supply_routes import SINK, SOURCE, Conveyance, SupplyRoutes, in_zones
from wdnkit.choices import UnitSystem
from wdnkit.errors import listing
from wdnkit.network.demands import service_junctions
from wdnkit.network.model import Network
from wdnkit.network.pump_stations import pump_stations
from wdnkit.solvers.audit.tank_balance import Tank
from wdnkit.units import GALLON, HOUR, LITRE, Display, clock, figure

_ASSUMED_DURATION_S = 2 * HOUR  # as for the fire of an extended run
_MOST_NAMED = 3
# Water that stands too low for a zone must pass a pump, which takes it from the one side to the other.
_TOO_LOW = "too low"
_HIGH_ENOUGH = "high enough"


class Fires(NamedTuple):
    """The largest fire flow that the study asks at each junction, or NaN. A zone with none takes `usual_lps`."""

    flow_lps: np.ndarray
    usual_lps: float
    duration_s: int | None


class _Need(NamedTuple):
    volume_m3: float
    duration_s: float
    words: str


def fire_storage_outcome(limits: list[Limit], network: Network, fires: Fires) -> Outcome:
    storage = _Storage(network, fires)
    tables = []
    gaps = []
    zone_count = 0
    for limit, covered in zip(limits, coverage(limits, all_nodes(network))):
        breaches = []
        for zone in storage.zones_of(covered):
            zone_count += 1
            if reservoirs := storage.only_reservoirs(zone):
                gaps += reservoirs
            elif breach := storage.breach(zone, limit):
                breaches.append(breach)
        tables.append(breaches_table(limit, breaches))
    if not zone_count:
        return Outcome.not_run(Rule.FIRE_STORAGE, None, "its limits select no zone with a service junction")
    outcome = Outcome.of(Rule.FIRE_STORAGE, None, tables)
    if not gaps:
        return outcome
    names = listing(dict.fromkeys(gaps), _MOST_NAMED)
    return outcome.with_gaps([f"a zone has no tank and is fed by reservoir {names}, whose volume no model gives"])


class _Storage:
    def __init__(self, network: Network, fires: Fires) -> None:
        self._network = network
        self._fires = fires
        self._display = network.display()
        self._routes = SupplyRoutes(network)
        self._is_served = service_junctions(network)
        self._tanks = {label: Tank(network, label, network.node_ids.get_loc(label)) for label in network.tanks.index}
        stations = pump_stations(network)
        self._rated_lps = {pump: flow for station in stations for pump, flow in station.rated_flows_lps.items()}

    def zones_of(self, covered: np.ndarray) -> list[int]:
        """The zones with customers in which a customer or a tank is among the covered nodes."""
        routes = self._routes
        stands_for_zone = np.zeros(len(covered), dtype=bool)
        stands_for_zone[: len(self._is_served)] = self._is_served
        stands_for_zone[[tank.node for tank in self._tanks.values()]] = True
        return np.intersect1d(routes.zone[covered & stands_for_zone], routes.of_junctions[self._is_served]).tolist()

    def only_reservoirs(self, zone: int) -> list[str]:
        """Those that feed the zone by gravity, if no tank does."""
        above = self._routes.upstream([zone], through_pumps=False)
        return [] if in_zones(self._routes.of_tanks, above) else in_zones(self._routes.of_reservoirs, above)

    def breach(self, zone: int, limit: Limit) -> Breach | None:
        is_inside = self._routes.of_junctions == zone
        elevations_m = self._network.junctions.elevation_m[is_inside & self._is_served]
        highest = elevations_m.idxmax()
        asked_lps = np.fmax.reduce(self._fires.flow_lps[is_inside])
        need = self._need(limit, self._fires.usual_lps if np.isnan(asked_lps) else float(asked_lps))
        upstream = self._routes.upstream([zone])
        tanks = in_zones(self._routes.of_tanks, upstream)
        usable_m3 = self._usable_m3(zone, tanks, elevations_m.max(), need.duration_s)
        if usable_m3 >= need.volume_m3 * (1 - limit.slack()):
            return None

        if tanks:
            usable = _volume_text(usable_m3, self._display)
            message = f"the zone of {highest} can draw {usable} from tank {listing(tanks, _MOST_NAMED)}"
            message += f" at the starting level, and needs {need.words}"
            if usable_m3 < sum(self._held_m3(tank) for tank in tanks) * (1 - limit.slack()):
                message += f"; the rest stands below {highest}, or is more than pumps and valves pass in the time"
        else:
            message = f"no tank can reach the zone of {highest}, which needs {need.words}"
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

    def _usable_m3(self, zone: int, tanks: list[str], ground_m: float, duration_s: float) -> float:
        conveyance = Conveyance()
        m3_per_lps = LITRE * duration_s
        for label in tanks:
            held_m3 = self._held_m3(label)
            too_low_m3 = float(np.clip(self._tanks[label].volume_m3(ground_m), 0, held_m3))
            conveyance.add(SOURCE, (self._routes.of_tanks[label], _TOO_LOW), too_low_m3)
            conveyance.add(SOURCE, (self._routes.of_tanks[label], _HIGH_ENOUGH), held_m3 - too_low_m3)
        for route in self._routes.by_gravity:
            for side in (_TOO_LOW, _HIGH_ENOUGH):
                conveyance.add((route.start, side), (route.end, side), route.most_lps * m3_per_lps)
        for pump, route in self._routes.pumped.items():
            conveyance.add((route.start, _HIGH_ENOUGH), (route.start, _TOO_LOW), math.inf)
            conveyance.add((route.start, _TOO_LOW), (route.end, _HIGH_ENOUGH), self._rated_lps[pump] * m3_per_lps)
        conveyance.add((zone, _HIGH_ENOUGH), SINK, math.inf)
        return conveyance.fill()


def _volume_text(volume_m3: float, display: Display) -> str:
    """In the United States, storage is spoken of in gallons."""
    if display.system == UnitSystem.US:
        return f"{figure(volume_m3 / GALLON)} gal"
    return display.text(volume_m3, "volume")
