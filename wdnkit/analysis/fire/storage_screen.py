"""Tells from one state that storage cannot fail a fire, which spares a run over time.

While nothing switches, tanks only draw level with each other and with the reservoirs. So no level ever moves faster
than the fastest does at the start, and no junction's head moves further than the levels do.
"""

from __future__ import annotations

import numpy as np

from wdnkit.hydraulics.headloss import area
from wdnkit.network.cycle import follows_the_clock
from wdnkit.network.model import Network
from wdnkit.solvers.result import State
from wdnkit.units import LITRE

_SAFETY = 2.0  # a regulating valve can pass a change of head on enlarged


class StorageScreen:
    def __init__(self, network: Network, duration_s: int, room_m: np.ndarray) -> None:
        """`room_m` is how far each tank's level can move before something switches."""
        self._tanks = slice(len(network.node_ids) - len(network.tanks), None)
        self._metres_per_lps = LITRE * duration_s / area(network.tanks.diameter_m.to_numpy())
        self._least_room_m = float(room_m.min())

    def is_ample(self, at_start: State, least_margin_m: float) -> bool:
        """False means only that a run must decide. `least_margin_m` is that of every limit on pressure."""
        movement_m = _SAFETY * float((np.abs(at_start.demand_lps[self._tanks]) * self._metres_per_lps).max())
        return movement_m < min(self._least_room_m, least_margin_m)


def storage_screen(network: Network, duration_s: int) -> StorageScreen | None:
    """None if something may switch that one state cannot foretell."""
    tanks = network.tanks
    if tanks.empty or follows_the_clock(network) or network.rules or (tanks.volume_curve != "").any():
        return None
    room_m = np.minimum(tanks.level_m - tanks.min_level_m, tanks.max_level_m - tanks.level_m)
    for control in network.controls:
        if control.node not in tanks.index:
            return None
        to_switch_m = abs(tanks.level_m[control.node] - control.threshold)
        room_m[control.node] = min(room_m[control.node], to_switch_m)
    return StorageScreen(network, duration_s, room_m.to_numpy())
