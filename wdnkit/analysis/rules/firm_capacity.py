"""Whether the zones that each pump station supplies get their demand while its largest pump is out.

Two balances must hold. On the maximum day all water comes from the sources. In the peak hour tanks help, so that
one only binds where no storage floats.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from wdnkit.analysis.rules.findings import Breach, Outcome, breaches_table
from wdnkit.analysis.rules.limits import Limit, Rule, coverage
from wdnkit.analysis.rules.station_trials import DesignDemand, StationTrials
from wdnkit.analysis.rules.subjects import pumps_with_zones
from wdnkit.analysis.rules.supply_routes import SINK, SOURCE, Conveyance, Route, SupplyRoutes, in_zones, reached
from wdnkit.choices import Engine
from wdnkit.errors import SolveError, listing
from wdnkit.network.demands import service_junctions
from wdnkit.network.model import Network
from wdnkit.network.pump_stations import PumpStation, pump_stations

_MOST_NAMED = 3
_ROUNDING = 1e-4  # the share by which supply may miss demand, as with every limit


class _Shortfall(NamedTuple):
    """`zones` share the lack, so the stations that feed them make one finding."""

    zones: frozenset[int]
    supplied_lps: float
    needed_lps: float
    message: str


class _CannotJudge(Exception):
    """Its text is the reason."""


def firm_capacity_outcome(
    limits: list[Limit], network: Network, max_day: DesignDemand, peak_hour: DesignDemand, engine: Engine
) -> Outcome:
    covered_by_limit = coverage(limits, pumps_with_zones(network))
    if not np.any(covered_by_limit):
        return Outcome.not_run(Rule.FIRM_CAPACITY, None, "its limits select no pump")
    balance = _Balance(network, max_day, peak_hour, engine)
    tables = []
    gaps = []
    for limit, covered in zip(limits, covered_by_limit):
        worst: dict[frozenset[int], Breach] = {}
        for station in balance.stations:
            if not network.pumps.index[covered].isin(station.pumps).any():
                continue
            try:
                shortfall = balance.shortfall(station)
            except (_CannotJudge, SolveError) as reason:
                gaps.append(f"pump {listing(station.pumps, _MOST_NAMED)}: {reason}")
                continue
            if shortfall is None:
                continue
            breach = Breach(station.pumps[0], "pump", shortfall.supplied_lps, shortfall.needed_lps, shortfall.message)
            worst[shortfall.zones] = min(worst.get(shortfall.zones, breach), breach, key=lambda found: found.value)
        tables.append(breaches_table(limit, list(worst.values())))
    return Outcome.of(Rule.FIRM_CAPACITY, None, tables).with_gaps(gaps)


class _Balance:
    def __init__(self, network: Network, max_day: DesignDemand, peak_hour: DesignDemand, engine: Engine) -> None:
        self._network = network
        self._max_day = max_day
        self._peak_hour = peak_hour
        self._display = network.display()
        self._routes = SupplyRoutes(network)
        self._is_served = service_junctions(network)
        self._floating = {zone for tank, zone in self._routes.of_tanks.items() if self._floats(tank, zone)}
        self.stations = pump_stations(network)
        self._trials = StationTrials(self._routes, engine)
        self._all_running_lps: dict[str, float] = {}

    def _floats(self, tank: str, zone: int) -> bool:
        """A tank that is lower than a customer of its zone cannot carry it through the peak."""
        tanks = self._network.tanks
        customers = self._network.junctions[self._is_served & (self._routes.of_junctions == zone)]
        return bool((customers.elevation_m < tanks.elevation_m[tank] + tanks.max_level_m[tank]).all())

    def shortfall(self, station: PumpStation) -> _Shortfall | None:
        largest = self._routes.pumped[station.pumps[0]]
        if largest.start == largest.end:
            raise _CannotJudge("open pipes join its two sides, so it has no zone of its own")
        served = self._routes.downstream([largest.end])
        if not (self._max_day.flow_lps[np.isin(self._routes.of_junctions, list(served))] > 0).any():
            raise _CannotJudge("it supplies no demand")
        capacity_lps = self._capacities_lps(station, served)

        # Nothing says how much a reservoir gives by gravity, so the pumps must do without it.
        supplied = self._routes.downstream([largest.end], through_pumps=False)
        own_zones = {largest.end, *self._zones_of(station)} & supplied
        beside = in_zones(self._routes.of_reservoirs, self._routes.upstream(own_zones, through_pumps=False))
        sources = {zone for label, zone in self._routes.of_reservoirs.items() if label not in beside}
        sources |= {self._routes.pumped[pump].start for pump in station.pumps}  # stations before it are judged apart
        refilled = self._routes.downstream([*self._routes.of_reservoirs.values(), *sources])
        sources |= set(self._routes.of_tanks.values()) - refilled  # such a tank stands for a source

        shortfalls = [
            self._lack(station, capacity_lps, sources | self._floating, self._peak_hour),
            self._lack(station, capacity_lps, sources, self._max_day),
        ]
        found = [shortfall for shortfall in shortfalls if shortfall]
        if not found and (valves_lps := self._filling_limits_lps(station, supplied, own_zones)):
            through_valves = self._lack(station, capacity_lps | valves_lps, sources, self._max_day)
            found = [through_valves] if through_valves else []
        beside += self._over_a_bypass(own_zones)
        if found and beside:
            raise _CannotJudge(f"its zone also relies on reservoir {listing(beside)}, whose yield no model gives")
        if found:
            return max(found, key=lambda shortfall: shortfall.needed_lps - shortfall.supplied_lps)
        return None if own_zones & self._floating else self._loss_of_pressure(station, supplied)

    def _filling_limits_lps(self, station: PumpStation, supplied: set[int], own_zones: set[int]) -> dict[str, float]:
        """What the valves into zones further on really pass. Their tanks would hide a lack from any steady state."""
        limits_lps: dict[str, float] = {}
        for zone in sorted((supplied & self._floating) - own_zones):
            inlets = [route for route in self._routes.by_gravity if route.end == zone and route.start in supplied]
            links = [route.link for route in inlets if route.link not in self._network.controlled_links]
            if links:
                tanks = in_zones(self._routes.of_tanks, [zone])
                flow_lps = self._trials.filling_flows_lps(self._max_day, station, tanks)
                limits_lps |= {link: max(float(flow_lps[link]), 0.0) for link in links}
        return limits_lps

    def _over_a_bypass(self, zones: set[int]) -> list[str]:
        """The reservoirs that stand above the zones' tanks, and can feed them past an idle pump."""
        routes = self._routes
        tanks = self._network.tanks.loc[in_zones(routes.of_tanks, zones)]
        bypassed = [
            route.start for pump, route in routes.pumped.items() if route.end in zones and routes.bypasses_of([pump])
        ]
        reservoirs = in_zones(routes.of_reservoirs, routes.upstream(bypassed, through_pumps=False))
        top_m = (tanks.elevation_m + tanks.max_level_m).max()
        return [label for label in reservoirs if self._network.reservoirs.head_m[label] > top_m]

    def _zones_of(self, station: PumpStation) -> set[int]:
        return set(self._routes.zone[self._network.node_ids.get_indexer(list(station.nodes_supplied))].tolist())

    def _capacities_lps(self, station: PumpStation, served: set[int]) -> dict[str, float]:
        """Of every pump that bears on the station. Those after it are judged apart, and so have no limit."""
        outlet = self._routes.pumped[station.pumps[0]].end
        own_zones = self._zones_of(station) | {outlet}
        feeding = self._routes.upstream(own_zones)
        capacity_lps = {station.pumps[0]: 0.0, **self._delivered_lps(station, station.pumps[1:])}
        for other in self.stations:
            route = self._routes.pumped[other.pumps[0]]
            if other is station:
                continue
            if route.start in served and route.end not in feeding:
                capacity_lps |= dict.fromkeys(other.pumps, math.inf)
                continue
            if other.pumps[0] not in self._all_running_lps:
                self._all_running_lps |= self._delivered_lps(other, other.pumps)
            capacity_lps |= {pump: self._all_running_lps[pump] for pump in other.pumps}
        return capacity_lps

    def _delivered_lps(self, station: PumpStation, running: tuple[str, ...]) -> dict[str, float]:
        """The rated flows, or less if that is all that the pumps give against their zone's tanks."""
        flows_lps = {pump: station.rated_flows_lps[pump] for pump in running}
        if not running or not self._zones_of(station) & self._floating:
            return flows_lps
        solved_lps = self._trials.pump_flows_lps(self._max_day, station, running)
        for pump in running:
            has_rating = bool(self._network.pumps.curve[pump])
            flows_lps[pump] = min(flows_lps[pump], solved_lps[pump]) if has_rating else solved_lps[pump]
        return flows_lps

    def _lack(
        self, station: PumpStation, capacity_lps: Mapping[str, float], sources: set[int], demand: DesignDemand
    ) -> _Shortfall | None:
        routes = [*self._routes.by_gravity, *self._routes.pumped.values()]
        routes = [route._replace(most_lps=capacity_lps.get(route.link, route.most_lps)) for route in routes]
        outlet = self._routes.pumped[station.pumps[0]].end
        wanted_lps = np.bincount(self._routes.of_junctions, demand.flow_lps, minlength=self._routes.zone.max() + 1)
        conveyance = Conveyance()
        for route in routes:
            conveyance.add(route.start, route.end, route.most_lps)
        for zone in sources:
            conveyance.add(SOURCE, zone, math.inf)
        for zone, flow_lps in enumerate(wanted_lps.tolist()):
            if flow_lps > 0:
                conveyance.add(zone, SINK, flow_lps)
            else:  # a well may be modelled as a negative demand
                conveyance.add(SOURCE, zone, -flow_lps)
        conveyance.fill()

        starved = conveyance.starved()
        # A valve may hold the water back, and then the lack begins only beyond it.
        own_starved = [zone for zone in self._routes.downstream([outlet], through_pumps=False) if zone in starved]
        if not own_starved:
            return None
        inside = [route for route in routes if route.start in starved and route.end in starved]
        zones = reached(own_starved, [*inside, *(Route(route.link, route.end, route.start) for route in inside)])
        needed_lps = float(np.maximum(wanted_lps[list(zones)], 0).sum())
        supplied_lps = max(needed_lps - sum(conveyance.lacking(zone) for zone in zones), 0.0)
        if supplied_lps >= needed_lps * (1 - _ROUNDING):
            return None
        supplied, needed = (self._display.text(flow, "flow", digits=4) for flow in (supplied_lps, needed_lps))
        when = "on the maximum day" if demand is self._max_day else "in the peak hour, as no storage floats there"
        message = f"{_with_largest_out(station)}, the firm supply is {supplied} and customers need {needed} {when}"
        inlets = [route.link for route in routes if route.end in zones and route.start not in zones]
        if valves := [link for link in inlets if link not in self._routes.pumped]:
            message += f"; no more passes through {listing(valves, _MOST_NAMED)}"
        elif supplied_lps:
            message += "; no pump is counted for more than its rated flow"
        return _Shortfall(frozenset(zones), supplied_lps, needed_lps, message)

    def _loss_of_pressure(self, station: PumpStation, zones: set[int]) -> _Shortfall | None:
        """Without a tank to hold the grade, pumps that give the flow may still not give the head."""
        is_inside = np.isin(self._routes.of_junctions, list(zones)) & self._is_served
        is_low = is_inside & self._trials.is_low(self._peak_hour, station, station.pumps[1:])
        if not is_low.any():
            return None
        is_always_low = is_low & self._trials.is_low(self._peak_hour, station, station.pumps)
        is_low &= ~is_always_low
        if not is_low.any():
            low = listing(self._network.junctions.index[is_always_low], _MOST_NAMED)
            raise _CannotJudge(f"{low} short of pressure in the peak hour even with all its pumps running")
        flow_lps = np.maximum(self._peak_hour.flow_lps, 0)
        low = listing(self._network.junctions.index[is_low], _MOST_NAMED)
        message = f"{_with_largest_out(station)}, the others cannot keep up the pressure at {low} in the peak hour"
        kept_lps = float(flow_lps[is_inside & ~is_low].sum())
        return _Shortfall(frozenset(zones), kept_lps, float(flow_lps[is_inside].sum()), message)


def _with_largest_out(station: PumpStation) -> str:
    if len(station.pumps) == 1:
        return f"with pump {station.pumps[0]} out, which has no standby"
    return f"with pump {station.pumps[0]} out, the largest of {len(station.pumps)}"
