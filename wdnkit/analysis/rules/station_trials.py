"""Solves a network with some pumps of one station running, to see what they really give."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from wdnkit.analysis.rules.supply_routes import SupplyRoutes
from wdnkit.choices import Engine, LinkStatus
from wdnkit.network.edits import force_links
from wdnkit.network.model import Network
from wdnkit.network.pump_stations import PumpStation
from wdnkit.solvers.engines import solve_steady
from wdnkit.solvers.result import Result

# Shares of a tank's range of levels. One at its very minimum would be shut off.
_HALF_FULL = 0.5
_NEARLY_EMPTY = 0.01


class DesignDemand(NamedTuple):
    """The network under a scenario, with what each junction draws there and the pressure that it must keep."""

    network: Network
    flow_lps: np.ndarray
    min_pressure_m: np.ndarray


class StationTrials:
    """Tanks are half full, so that each both takes and gives water."""

    def __init__(self, routes: SupplyRoutes, engine: Engine) -> None:
        self._routes = routes
        self._engine = engine

    def pump_flows_lps(self, demand: DesignDemand, station: PumpStation, running: Sequence[str]) -> dict[str, float]:
        flow_lps = self._solve(demand, station, running).links.flow_lps
        return {pump: max(float(flow_lps[pump]), 0.0) for pump in running}

    def filling_flows_lps(self, demand: DesignDemand, station: PumpStation, tanks: Sequence[str]) -> pd.Series:
        """The flow in each link with the largest pump out, while these tanks are low and so take all they can."""
        return self._solve(demand, station, station.pumps[1:], low_tanks=tanks).links.flow_lps

    def is_low(self, demand: DesignDemand, station: PumpStation, running: Sequence[str]) -> np.ndarray:
        """Which junctions lack their pressure."""
        pressure_m = self._solve(demand, station, running).nodes.pressure_m.to_numpy()[: len(demand.flow_lps)]
        return np.isnan(pressure_m) | (pressure_m < demand.min_pressure_m)

    def _solve(
        self, demand: DesignDemand, station: PumpStation, running: Sequence[str], low_tanks: Sequence[str] = ()
    ) -> Result:
        network = demand.network
        tanks = network.tanks
        share = np.where(tanks.index.isin(low_tanks), _NEARLY_EMPTY, _HALF_FULL)
        level_m = tanks.min_level_m + share * (tanks.max_level_m - tanks.min_level_m)
        network = network.replace(tanks=tanks.assign(level_m=level_m))
        stopped = [pump for pump in station.pumps if pump not in running]
        network = force_links(network, [*stopped, *self._routes.bypasses_of(station.pumps)], LinkStatus.CLOSED)
        return solve_steady(force_links(network, [*running, *self._helpers(station)], LinkStatus.OPEN), self._engine)

    def _helpers(self, station: PumpStation) -> list[str]:
        """The pumps that water must pass to come to the station, or that share its zone, where no tank stands in."""
        routes = self._routes
        stored = {*routes.of_tanks.values(), *routes.of_reservoirs.values()}
        ends = {zone for pump in station.pumps for zone in (routes.pumped[pump].start, routes.pumped[pump].end)}
        without_storage = routes.downstream(ends, through_pumps=False) - routes.downstream(stored, through_pumps=False)
        feeding = routes.upstream(without_storage, through_pumps=False)
        return [pump for pump, route in routes.pumped.items() if route.end in feeding and pump not in station.pumps]
