"""Curves whose points are out of order. EPANET 2.3 solves no model that has one, even if nothing uses it."""

from __future__ import annotations

from itertools import pairwise

from wdnkit.network.model import Network
from wdnkit.network.settings import Curve


def x_values_rise(curve: Curve) -> bool:
    return all(x < next_x for (x, _), (next_x, _) in pairwise(curve.points))


def unused_disordered_curves(network: Network) -> list[str]:
    disordered = [name for name, curve in network.curves.items() if not x_values_rise(curve)]
    if not disordered:
        return []
    pumps = network.pumps
    used = {*pumps.curve, *pumps.efficiency_curve, *network.valves.curve, *network.tanks.volume_curve}
    return [name for name in disordered if name not in used]


def without_disordered_curves(network: Network) -> Network:
    """Only unused ones go. Validation refuses the others."""
    unwanted = unused_disordered_curves(network)
    if not unwanted:
        return network
    return network.replace(curves={name: curve for name, curve in network.curves.items() if name not in unwanted})
