"""Whether one solve of a network may build on the last."""

from __future__ import annotations

import numpy as np

from wdnkit.choices import LinkStatus
from wdnkit.network.arrays import array_of
from wdnkit.network.graph import Graph
from wdnkit.network.model import Network
from wdnkit.solvers.control_rules import needs_a_solve, rules_in_force


def remembers_states(network: Network, graph: Graph) -> bool:
    """Whether a solve can end in a state that depends on the solve before it."""
    controls_latch = any(control.node in network.junctions.index for control in network.controls)
    rules_latch = any(needs_a_solve(rule, network) for rule in rules_in_force(network))
    return controls_latch or rules_latch or _a_pump_can_stall(network, graph)


def _a_pump_can_stall(network: Network, graph: Graph) -> bool:
    """A constant-power pump stalls for good once valves shut its every way to a tank."""
    pumps = graph.pumps.start + np.flatnonzero(array_of(network.pumps, "curve") == "")
    if not len(pumps):
        return False
    one_way = network.link_column("check_valve", missing=True).astype(bool)  # pumps and valves count as one-way
    is_closed = network.link_column("status") == LinkStatus.CLOSED.value
    reaches_storage = graph.reaches_source(~one_way & ~is_closed)
    return not reaches_storage[graph.end[pumps]].all()
