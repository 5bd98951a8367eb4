"""What the pumps use and cost over an extended run."""

from __future__ import annotations

import numpy as np
import pandas as pd

from wdnkit.errors import Notice
from wdnkit.solvers.audit.tolerances import TRICKLE_LPS
from wdnkit.solvers.epanet.session import Session
from wdnkit.solvers.epanet.toolkit_codes import LinkValue
from wdnkit.solvers.result import State
from wdnkit.units import HOUR, clock, figure


class EnergyMeter:
    """Adds up every hydraulic step that has an answer. A pump's power is constant through one."""

    def __init__(self, session: Session) -> None:
        self._network = session.network
        self._project = session.project
        self._pumps_in_engine = session.prepared.link_index[session.graph.pumps].tolist()
        self._pumps = session.graph.pumps
        self._starts_s: list[int] = []
        self._lengths_s: list[int] = []
        self._powers_kw: list[np.ndarray] = []

    def read_power_kw(self, state: State) -> np.ndarray:
        """Each pump's power now. The engine is always told that it pumps plain water."""
        for_water_kw = self._project.some_links(self._pumps_in_engine, LinkValue.POWER)
        is_running = state.flow_lps[self._pumps] > TRICKLE_LPS
        return np.where(is_running, for_water_kw * self._network.options.specific_gravity, 0.0)

    def add_step(self, start_s: int, length_s: int, power_kw: np.ndarray) -> None:
        self._starts_s.append(start_s)
        self._lengths_s.append(length_s)
        self._powers_kw.append(power_kw)

    def table(self) -> pd.DataFrame:
        """A row for each pump. `cost` is for energy, and `demand_charge` is its share of that charge, if any."""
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
        if self._network.energy.demand_charge:
            columns["demand_charge"] = power_kw[self._peak_step()] * self._network.energy.demand_charge
        return pd.DataFrame(columns, index=self._network.pumps.index)

    def notices(self) -> list[Notice]:
        price_per_kw = self._network.energy.demand_charge
        step = self._peak_step()
        peak_kw = float(self._powers_kw[step].sum())
        if not price_per_kw or not peak_kw:
            return []
        charge = peak_kw * price_per_kw
        energy_cost = float(self.table().cost.sum())
        message = (
            f"The demand charge adds {figure(charge)} to the pumps' energy cost of {figure(energy_cost)}, making "
            f"{figure(charge + energy_cost)}. It is {price_per_kw:g} a kW on their joint peak of {figure(peak_kw)} kW "
            f"at {clock(self._starts_s[step])}."
        )
        return [Notice("demand_charge", "info", message)]

    def _peak_step(self) -> int:
        """When the pumps together draw most. The run's last moment lasts no time, and so is not charged for."""
        total_kw = np.array(self._powers_kw).sum(axis=1)
        return int(np.where(np.array(self._lengths_s) > 0, total_kw, 0.0).argmax())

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
