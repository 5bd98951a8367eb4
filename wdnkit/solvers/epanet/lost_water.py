"""The water that an extended run loses or fails to deliver: what tanks spill, and demand that is unserved."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from wdnkit.errors import Notice, count, listing
from wdnkit.network.model import Network
from wdnkit.solvers.audit.tank_balance import TankReading
from wdnkit.solvers.audit.tolerances import TRICKLE_LPS
from wdnkit.solvers.result import State
from wdnkit.units import LITRE, clock

_NO_SUPPLY_SHARE = 0.005  # it would print as 0%


@dataclass
class _Spill:
    first_s: int
    most_lps: float = 0.0
    volume_m3: float = 0.0


class Spills:
    """What goes over the top of the tanks that may overflow."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._spills: dict[str, _Spill] = {}

    def add_step(self, start_s: int, length_s: int, tanks: list[TankReading]) -> None:
        for reading in tanks:
            spill_m3 = reading.spill_m3(length_s)
            # The step in which a tank fills may run a fraction of a second over. That alone is no overflow.
            if spill_m3 > 0 and (reading.is_full or spill_m3 > reading.inflow_m3s):
                spill = self._spills.setdefault(reading.tank.label, _Spill(start_s))
                spill.most_lps = max(spill.most_lps, reading.inflow_m3s / LITRE)
                spill.volume_m3 += spill_m3

    def columns(self) -> dict[str, list[float]]:
        """For the table of nodes, if any tank may overflow."""
        if not self._network.tanks.overflow.any():
            return {}
        spills = [self._spills.get(label, _Spill(0)) for label in self._network.node_ids]
        return {
            "max_spill_lps": [spill.most_lps for spill in spills],
            "spilled_m3": [spill.volume_m3 for spill in spills],
        }

    def notices(self) -> list[Notice]:
        display = self._network.display()
        notices = []
        for label, spill in self._spills.items():
            message = (
                f"Tank {label} overflows, first at {clock(spill.first_s)}: up to "
                f"{display.text(spill.most_lps, 'flow')} spills, and {display.text(spill.volume_m3, 'volume')} in all."
            )
            notices.append(Notice("tank_overflow", "warning", message, element=label))
        return notices


class _Unserved:
    """The demand that goes unmet for one reason."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._is_affected = np.zeros(len(network.junctions), dtype=bool)
        self._volume_m3 = 0.0
        self.first_s: int | None = None

    def add_step(self, start_s: int, length_s: int, unserved_lps: np.ndarray) -> None:
        if self.first_s is None:
            self.first_s = start_s
        self._is_affected |= unserved_lps > 0
        self._volume_m3 += float(unserved_lps.sum()) * LITRE * length_s

    @property
    def labels(self) -> list[str]:
        return list(self._network.junctions.index[self._is_affected])

    def in_words(self) -> str:
        junctions = f"{count(len(self.labels), 'junction')} ({listing(self.labels)})"
        volume = self._network.display().text(self._volume_m3, "volume")
        return f"the demand at {junctions}, first at {clock(self.first_s or 0)}: {volume} is unserved in all."


class Shortfalls:
    """Demand that is cut off, and pressure-driven demand that is short of pressure."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._junctions = slice(len(network.junctions))
        self._cut_off = _Unserved(network)
        self._short = _Unserved(network)
        self._least_share = np.inf
        self._least_share_place = ""

    def add_step(self, start_s: int, length_s: int, state: State, wanted_lps: np.ndarray) -> None:
        unserved_lps = state.unserved_lps[self._junctions]
        is_cut_off = np.isnan(state.head_m[self._junctions])
        cut_off_lps = np.where(is_cut_off, unserved_lps, 0.0)
        if cut_off_lps.any():
            self._cut_off.add_step(start_s, length_s, cut_off_lps)
        short_lps = np.where(is_cut_off | (wanted_lps <= 0), 0.0, unserved_lps)
        if short_lps.sum() > TRICKLE_LPS:
            self._short.add_step(start_s, length_s, short_lps)
            self._note_least_share(start_s, short_lps, wanted_lps)

    def _note_least_share(self, time_s: int, short_lps: np.ndarray, wanted_lps: np.ndarray) -> None:
        short = np.flatnonzero(short_lps)
        shares = 1 - short_lps[short] / wanted_lps[short]
        shares[shares < _NO_SUPPLY_SHARE] = 0.0
        if shares.min() < self._least_share:
            self._least_share = float(shares.min())
            supply = f"{self._least_share:.1%} of the demand" if self._least_share else "zero"
            label = self._network.junctions.index[short[shares.argmin()]]
            self._least_share_place = f"Supply at {label} falls to {supply} at {clock(time_s)}."

    def notices(self) -> list[Notice]:
        notices = []
        if self._cut_off.first_s is not None:
            message = f"For part of the run no open path leads to {self._cut_off.in_words()}"
            notices.append(Notice("isolated", "warning", message, element=self._cut_off.labels[0]))
        if self._short.first_s is not None:
            message = f"The pressure is too low to meet {self._short.in_words()} {self._least_share_place}"
            notices.append(Notice("demand_shortfall", "warning", message, element=self._short.labels[0]))
        return notices
