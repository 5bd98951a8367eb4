"""What each junction draws, in L/s."""

from __future__ import annotations

import numpy as np
import pandas as pd

from wdnkit.network.model import Network
from wdnkit.network.schema import make_table


def row_flows(network: Network, time_s: int | None = 0) -> np.ndarray:
    """Each row of `network.demands` at a time into the run, or at the mean of its pattern for None."""
    demands = network.demands
    codes, patterns = pd.factorize(demands.pattern.to_numpy(dtype=object))
    if time_s is None:
        factors = [float(np.mean(network.patterns[name])) if name else 1.0 for name in patterns]
    else:
        factors = [network.multiplier(name, time_s) for name in patterns]
    multiplier = np.where(demands.fire.to_numpy(), 1.0, network.options.demand_multiplier)
    return demands.base_lps.to_numpy() * np.array(factors)[codes] * multiplier


def by_junction(network: Network, rows: np.ndarray) -> np.ndarray:
    """Sums a value for each demand row into one for each junction."""
    places = network.junctions.index.get_indexer(network.demands.node)
    return np.bincount(places, weights=rows, minlength=len(network.junctions)).astype(float)


def junction_flows(network: Network, time_s: int | None = 0) -> np.ndarray:
    return by_junction(network, row_flows(network, time_s))


def average_consumption(network: Network) -> float:
    """The total average demand, leaving out inflows and fires."""
    return float(np.maximum(row_flows(network, None), 0)[~network.demands.fire.to_numpy()].sum())


def service_junctions(network: Network) -> np.ndarray:
    """Which junctions serve someone: those with a positive base demand, and hydrants."""
    drawing = by_junction(network, (network.demands.base_lps.to_numpy() > 0).astype(float)) > 0
    return drawing | network.junctions.hydrant.to_numpy()


def with_rows(demands: pd.DataFrame, flows_lps: dict[str, float], **columns: object) -> pd.DataFrame:
    """A demand table with one more row for each junction in `flows_lps`."""
    if not flows_lps:
        return demands
    added = make_table("demands", [{"node": node, "base_lps": flow, **columns} for node, flow in flows_lps.items()])
    return pd.concat([demands, added], ignore_index=True) if len(demands) else added
