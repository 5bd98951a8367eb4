"""What the pumps use and cost over an extended run."""

from __future__ import annotations

import numpy as np
import pandas as pd

from wdnkit.solvers.epanet.session import Session
from wdnkit.solvers.epanet.toolkit_codes import LinkValue
from wdnkit.units import HOUR


class EnergyMeter:
    """Adds up every hydraulic step. A pump's power is constant through one."""

    def __init__(self, session: Session) -> None:
        self._network = session.network
        self._project = session.project
        self._pumps_in_engine = session.prepared.link_index[session.graph.pumps].tolist()
        self._starts_s: list[int] = []
        self._lengths_s: list[int] = []
        self._powers_kw: list[np.ndarray] = []

    def read_power_kw(self) -> np.ndarray:
        """Each pump's power now. The engine is always told that it pumps plain water."""
        for_water_kw = self._project.some_links(self._pumps_in_engine, LinkValue.POWER)
        return for_water_kw * self._network.options.specific_gravity

    def add_step(self, start_s: int, length_s: int, power_kw: np.ndarray) -> None:
        self._starts_s.append(start_s)
        self._lengths_s.append(length_s)
        self._powers_kw.append(power_kw)

    def table(self) -> pd.DataFrame:
        """A row for each pump."""
        lengths_s = np.array(self._lengths_s)
        power_kw = np.array(self._powers_kw)  # step x pump
        energy_kwh = power_kw * lengths_s[:, np.newaxis] / HOUR
        seconds_on = np.where(power_kw > 0, lengths_s[:, np.newaxis], 0).sum(axis=0)
        columns = {
            "hours_on": seconds_on / HOUR,
            "energy_kwh": energy_kwh.sum(axis=0),
            "peak_kw": power_kw.max(axis=0),
            "cost": self._costs(energy_kwh),
        }
        return pd.DataFrame(columns, index=self._network.pumps.index)

    def _costs(self, energy_kwh: np.ndarray) -> list[float]:
        """A pump with no price or no price pattern of its own takes the network's."""
        network = self._network
        costs = []
        for pump, (own_price, own_pattern) in enumerate(zip(network.pumps.energy_price, network.pumps.price_pattern)):
            price = own_price if own_price > 0 else network.energy.price
            pattern = own_pattern or network.energy.price_pattern
            multipliers = [network.multiplier(pattern, start_s) for start_s in self._starts_s]
            weighted_kwh = float(energy_kwh[:, pump] @ multipliers)
            costs.append(weighted_kwh * price)
        return costs
