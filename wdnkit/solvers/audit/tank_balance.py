"""Whether each tank's volume changes by what flowed, less what spilled, from one step of a run to the next.

A network has few tanks, so they are judged one by one, which is also quicker than NumPy for so few.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from wdnkit.errors import SolveError
from wdnkit.hydraulics.headloss import area
from wdnkit.network.model import Network
from wdnkit.solvers.audit.tolerances import FLOW_SHARE, TRICKLE_LPS
from wdnkit.units import LITRE

_AT_LIMIT_M = 1e-9  # round-off
# The engine's clock has whole seconds, so a tank may reach its limit a second early or late, at each end of a step.
_CLOCK_ERROR_S = 2
_ROUNDED_AWAY_S = 0.501  # half a second, and a margin for the engine's rounded units
_TRICKLE_M3S = TRICKLE_LPS * LITRE
_ROUND_OFF_M3 = 1e-6


class Tank:
    """One tank's shape. Its volume is counted from its minimum level, and follows its curve if it has one."""

    def __init__(self, network: Network, label: str, node: int) -> None:
        row = network.tanks.loc[label]
        self.label = label
        self.node = node
        self.overflows = bool(row.overflow)
        self.floor_m = float(row.elevation_m)
        self.empty_head_m = float(row.elevation_m + row.min_level_m)
        self.full_head_m = float(row.elevation_m + row.max_level_m)
        self._area_m2 = float(area(row.diameter_m))
        self._curve: tuple[np.ndarray, np.ndarray] | None = None
        if row.volume_curve:
            levels_m, volumes_m3 = np.array(network.curves[row.volume_curve].points).T
            dead_m3 = np.interp(row.min_level_m, levels_m, volumes_m3)
            self._curve = (row.elevation_m + levels_m, volumes_m3 - dead_m3)
        self.capacity_m3 = self.volume_m3(self.full_head_m)

    def volume_m3(self, head_m: float) -> float:
        if self._curve is None:
            return (head_m - self.empty_head_m) * self._area_m2
        return float(np.interp(head_m, *self._curve))


class TankReading(NamedTuple):
    """One tank at one moment. Its inflow is negative while it supplies."""

    tank: Tank
    head_m: float
    volume_m3: float
    inflow_m3s: float

    @property
    def is_empty(self) -> bool:
        return self.head_m <= self.tank.empty_head_m + _AT_LIMIT_M

    @property
    def is_full(self) -> bool:
        return self.head_m >= self.tank.full_head_m - _AT_LIMIT_M

    @property
    def is_filling(self) -> bool:
        return self.inflow_m3s > _TRICKLE_M3S

    @property
    def is_past_its_limit(self) -> bool:
        """Whether it gives water that it does not have, or takes water that it has no room for."""
        if self.inflow_m3s < -_TRICKLE_M3S:
            return self.is_empty
        return self.is_filling and self.is_full and not self.tank.overflows

    @property
    def is_about_to_overrun(self) -> bool:
        """Whether it is so near its limit that the engine would round the time left to nothing, and overlook it."""
        soon_m3 = self.volume_m3 + self.inflow_m3s * _ROUNDED_AWAY_S
        if self.inflow_m3s < -_TRICKLE_M3S:
            return soon_m3 < 0
        return self.is_filling and soon_m3 > self.tank.capacity_m3 and not self.tank.overflows

    def spill_m3(self, length_s: int) -> float:
        """What goes over the top in a step of this length."""
        if not self.tank.overflows or self.inflow_m3s <= _TRICKLE_M3S:
            return 0.0
        return max(self.volume_m3 + self.inflow_m3s * length_s - self.tank.capacity_m3, 0.0)


class TankBalance:
    def __init__(self, network: Network) -> None:
        self._network = network
        self._first_tank = len(network.junctions) + len(network.reservoirs)
        self.tanks = [Tank(network, label, node) for node, label in enumerate(network.tanks.index, self._first_tank)]

    def read(self, head_m: np.ndarray, demand_lps: np.ndarray) -> list[TankReading]:
        """Takes every node's head and demand."""
        heads_m = head_m[self._first_tank :].tolist()
        inflows_lps = demand_lps[self._first_tank :].tolist()
        return [
            TankReading(tank, head, tank.volume_m3(head), inflow * LITRE)
            for tank, head, inflow in zip(self.tanks, heads_m, inflows_lps)
        ]

    def check_limits(self, readings: list[TankReading]) -> None:
        """Raises if an empty tank supplies, or a full one fills."""
        for reading in readings:
            if reading.is_past_its_limit:
                flow = self._network.display().text(abs(reading.inflow_m3s) / LITRE, "flow")
                trouble = f"is full, yet would take {flow}"
                if reading.inflow_m3s < 0:
                    trouble = f"is empty, yet would give {flow}"
                raise SolveError(
                    f"tank {reading.tank.label} {trouble}. Join it to the network by an ordinary pipe that no control "
                    "holds open, or try another engine."
                )

    def check_step(self, before: list[TankReading], length_s: int, after: list[TankReading]) -> None:
        """Raises unless each tank has gained what flowed in over the step, less what spilled."""
        for start, end in zip(before, after):
            kept_m3 = start.inflow_m3s * length_s - start.spill_m3(length_s)
            gained_m3 = end.volume_m3 - start.volume_m3
            allowed_m3 = abs(start.inflow_m3s) * (_CLOCK_ERROR_S + FLOW_SHARE * length_s)
            allowed_m3 += _TRICKLE_M3S * length_s + _ROUND_OFF_M3
            # A tank that was drawn a fraction of a second past empty is put back at empty.
            allowed_m3 += max(-start.volume_m3, 0.0)
            if not abs(gained_m3 - kept_m3) <= allowed_m3:
                display = self._network.display()
                raise SolveError(
                    f"the water in tank {start.tank.label} changed by {display.text(gained_m3, 'volume')} while "
                    f"{display.text(kept_m3, 'volume')} flowed in. Check its levels and its volume curve, and shorten "
                    "the hydraulic time step."
                )
