"""A network as it stands at one moment, with nothing left to act, so that another solver can take it up."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from wdnkit.choices import LinkStatus
from wdnkit.network.graph import Graph
from wdnkit.network.model import Network
from wdnkit.solvers.link_settings import LinkSettings


def as_it_stands(network: Network, graph: Graph, head_m: np.ndarray, settings: LinkSettings) -> Network:
    """`network` has the moment's demands. A link that only the heads hold shut is left for the solver to decide."""
    first_tank = graph.junction_count + len(network.reservoirs)
    tanks = network.tanks
    level_m = np.clip(head_m[first_tank:] - tanks.elevation_m, tanks.min_level_m, tanks.max_level_m)
    status = np.where(settings.held_closed, LinkStatus.CLOSED.value, LinkStatus.OPEN.value).astype(object)
    valve_setting = settings.setting[graph.valves]
    regulates = ~np.isnan(valve_setting) & ~settings.held_closed[graph.valves]
    return network.replace(
        reservoirs=network.reservoirs.assign(head_m=head_m[graph.junction_count : first_tank], pattern=""),
        tanks=tanks.assign(level_m=level_m),
        pipes=network.pipes.assign(
            status=np.where(network.pipes.check_valve, network.pipes.status, status[: graph.pipe_count])
        ),
        pumps=network.pumps.assign(speed=settings.setting[graph.pumps], pattern="", status=status[graph.pumps]),
        valves=network.valves.assign(
            setting=np.where(regulates, valve_setting, network.valves.setting),
            status=np.where(regulates, LinkStatus.ACTIVE.value, status[graph.valves]),
        ),
        options=replace(network.options, demand_multiplier=1.0),
        controls=(),
        rules=(),
        notices=(),
    )
