"""What each junction draws, in L/s."""

from __future__ import annotations

import numpy as np
import pandas as pd

from wdnkit.network.arrays import array_of, positions_in
from wdnkit.network.graph import Graph
from wdnkit.network.model import Network
from wdnkit.network.schema import make_table

# Emitters are leakage only on clear evidence, since a customer taken for a leak is held to no pressure limit.
_LEAKAGE_SHARE = 0.5
_FEWEST_LEAKING_CUSTOMERS = 2


def row_flows(network: Network, time_s: int | None = 0) -> np.ndarray:
    """Each row of `network.demands` at a time into the run, or at the mean of its pattern for None."""
    demands = network.demands
    pattern_of_row, patterns = pd.factorize(array_of(demands, "pattern", object))
    pattern_values = np.array([_pattern_value(network, pattern, time_s) for pattern in patterns])
    return array_of(demands, "base_lps") * pattern_values[pattern_of_row] * row_multipliers(network)


def _pattern_value(network: Network, pattern: str, time_s: int | None) -> float:
    if time_s is not None:
        return network.multiplier(pattern, time_s)
    if not pattern:
        return 1.0
    return float(np.mean(network.patterns[pattern]))


def row_multipliers(network: Network) -> np.ndarray:
    """The model's demand multiplier for each row of `network.demands`. It does not apply to a fire."""
    return np.where(array_of(network.demands, "fire"), 1.0, network.options.demand_multiplier)


def by_junction(network: Network, rows: np.ndarray) -> np.ndarray:
    """Sums a value for each demand row into one for each junction."""
    junction_of_row = positions_in(network.junctions.index, array_of(network.demands, "node"))
    totals = np.bincount(junction_of_row, weights=rows, minlength=len(network.junctions))
    return totals.astype(float)


def junction_flows(network: Network, time_s: int | None = 0) -> np.ndarray:
    return by_junction(network, row_flows(network, time_s))


def average_consumption(network: Network) -> float:
    """The total average demand, leaving out inflows and fires."""
    outflows = np.maximum(row_flows(network, time_s=None), 0)
    is_fire = array_of(network.demands, "fire")
    return float(outflows[~is_fire].sum())


def service_junctions(network: Network) -> np.ndarray:
    """Which junctions serve someone: those with a positive base demand, hydrants, and emitters that are not leaks."""
    serves = has_demand(network) | array_of(network.junctions, "hydrant")
    if emitters_are_leakage(network):
        return serves
    return serves | (array_of(network.junctions, "emitter") > 0)


def has_demand(network: Network) -> np.ndarray:
    """Which junctions have a positive base demand."""
    row_is_positive = array_of(network.demands, "base_lps") > 0
    return by_junction(network, row_is_positive.astype(float)) > 0


def emitters_are_leakage(network: Network) -> bool:
    """Leakage is spread over most junctions, on top of their demands. A sprinkler or a tap stands in for a demand."""
    has_emitter = array_of(network.junctions, "emitter") > 0
    if not has_emitter.any():
        return False
    beside_demand = has_emitter[has_demand(network)]
    if beside_demand.sum() < _FEWEST_LEAKING_CUSTOMERS:
        return False
    return bool(beside_demand.mean() > _LEAKAGE_SHARE and has_emitter.mean() > _LEAKAGE_SHARE)


def with_demand_rows(demands: pd.DataFrame, flows_lps: dict[str, float], **columns: object) -> pd.DataFrame:
    """A demand table with one more row for each junction in `flows_lps`."""
    if not flows_lps:
        return demands
    rows = [{"node": node, "base_lps": flow, **columns} for node, flow in flows_lps.items()]
    added = make_table("demands", rows)
    if demands.empty:
        return added
    return pd.concat([demands, added], ignore_index=True)


def junctions_with_outlets(network: Network, graph: Graph) -> np.ndarray:
    """Those that an emitter or a leaking pipe draws from."""
    leaking = np.flatnonzero(array_of(network.pipes, "leak_area") + array_of(network.pipes, "leak_expansion") > 0)
    has_leak = np.zeros(graph.size, dtype=bool)
    has_leak[graph.start[leaking]] = True
    has_leak[graph.end[leaking]] = True
    return has_leak[: graph.junction_count] | (array_of(network.junctions, "emitter") > 0)
