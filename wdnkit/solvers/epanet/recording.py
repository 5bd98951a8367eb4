"""What an extended run keeps of its steps: time tables, and each element's extremes."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd

from wdnkit.errors import Notice, count
from wdnkit.network.model import Network
from wdnkit.network.schema import NODE_TABLES
from wdnkit.solvers.epanet.extremes import Extreme
from wdnkit.solvers.epanet.session import Session
from wdnkit.solvers.result import State, gradients, link_frame, velocities
from wdnkit.units import clock

_MOST_TABLE_CELLS = 40_000_000  # 320 MB
_TABLES_PER_NODE = 3  # head, demand and quality
_EMPTY_TANK_M = 1e-3  # a level this near the minimum is the minimum, but for round-off
_NEGATIVE_PRESSURE_M = -0.005  # anything higher prints as 0.00 m or more


class TimeTable:
    """One quantity, with a row for each reported time and a column for each element."""

    def __init__(self, labels: pd.Index) -> None:
        self._labels = labels
        self._times_s: list[int] = []
        self._rows: list[np.ndarray] = []

    def add(self, row: np.ndarray, time_s: int) -> None:
        self._times_s.append(time_s)
        self._rows.append(row)

    def add_blank(self, time_s: int) -> None:
        self.add(np.full(len(self._labels), np.nan), time_s)

    def take_frame(self) -> pd.DataFrame:
        """Hands the rows over, so that a large run does not hold all its tables twice."""
        values = np.array(self._rows)
        times_s = pd.Index(self._times_s, name="time_s")
        self._rows = []
        self._times_s = []
        return pd.DataFrame(values, index=times_s, columns=self._labels, copy=False)


class TimeTables:
    """The run at the model's report step, or at a multiple of it if the tables would not fit in memory."""

    def __init__(self, session: Session, *, has_quality: bool) -> None:
        self._times = session.network.times
        node_labels = session.graph.node_ids
        link_labels = session.graph.link_ids
        self.head_m = TimeTable(node_labels)
        self.demand_lps = TimeTable(node_labels)
        self.flow_lps = TimeTable(link_labels)
        self.quality = TimeTable(node_labels if has_quality else node_labels[:0])
        self.pump_power_kw = TimeTable(session.network.pumps.index)

        rows = self._times.duration_s / self._times.report_step_s
        cells = rows * (_TABLES_PER_NODE * len(node_labels) + len(link_labels))
        reports_per_row = max(1, math.ceil(cells / _MOST_TABLE_CELLS))
        self._step_s = self._times.report_step_s * reports_per_row

    def is_due(self, time_s: int) -> bool:
        return time_s % self._step_s == 0 or time_s == self._times.duration_s

    def add(self, time_s: int, state: State, quality: np.ndarray, power_kw: np.ndarray) -> None:
        self.head_m.add(state.head_m, time_s)
        self.demand_lps.add(state.demand_lps, time_s)
        self.flow_lps.add(state.flow_lps, time_s)
        self.quality.add(quality, time_s)
        self.pump_power_kw.add(power_kw, time_s)

    def add_blank(self, time_s: int) -> None:
        """For a step that has no answer."""
        for table in (self.head_m, self.demand_lps, self.flow_lps, self.quality, self.pump_power_kw):
            table.add_blank(time_s)

    def notices(self) -> list[Notice]:
        if self._step_s == self._times.report_step_s:
            return []
        message = (
            f"To fit in memory the time tables have a row every {clock(self._step_s)} h. Extremes cover every step."
        )
        return [Notice("thinned_tables", "info", message)]


class RunExtremes:
    """The worst that each node and link meets, over every hydraulic step that has an answer."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._network = session.network
        node_count = session.graph.size
        self._lowest_head = Extreme(node_count, rank=np.negative)
        self._highest_head = Extreme(node_count)
        self._most_unserved = Extreme(node_count)
        self._largest_flow = Extreme(len(session.graph.link_ids), rank=np.abs)
        self._ever_cut_off = np.zeros(node_count, dtype=bool)

    def add(self, time_s: int, state: State) -> None:
        self._lowest_head.add(state.head_m, time_s)
        self._highest_head.add(state.head_m, time_s)
        self._largest_flow.add(state.flow_lps, time_s)
        cut_off = self._session.cut_off
        if self._network.options.pressure_driven or cut_off.any():
            self._ever_cut_off |= cut_off
            self._most_unserved.add(state.unserved_lps, time_s)

    def node_table(self) -> pd.DataFrame:
        network = self._network
        elevation_m = network.elevations_m
        kinds = network.kinds(NODE_TABLES)
        is_reservoir = kinds == "reservoir"
        lowest = self._lowest_head.so_far()
        highest = self._highest_head.so_far()
        unserved = self._most_unserved.so_far()

        nodes = pd.DataFrame({"kind": kinds, "elevation_m": elevation_m}, index=network.node_ids)
        nodes["min_pressure_m"] = np.where(is_reservoir, 0.0, lowest.values - elevation_m)
        nodes["min_pressure_time_s"] = lowest.times_s
        nodes["max_pressure_m"] = np.where(is_reservoir, 0.0, highest.values - elevation_m)
        nodes["max_pressure_time_s"] = highest.times_s
        nodes["isolated"] = self._ever_cut_off
        nodes["unserved_lps"] = np.nan_to_num(unserved.values)
        nodes["unserved_time_s"] = np.where(unserved.values > 0, unserved.times_s, np.nan)
        return nodes

    def link_table(self) -> pd.DataFrame:
        flow = self._largest_flow.so_far()
        return link_frame(
            self._network,
            max_flow_lps=flow.values,
            max_velocity_mps=velocities(self._network, flow.values),
            max_gradient_m_per_km=gradients(self._network, flow.values),
            max_flow_time_s=flow.times_s,
        )


def empty_tank_notices(network: Network, node_extremes: pd.DataFrame) -> list[Notice]:
    tanks = node_extremes.loc[network.tanks.index]
    lowest_level_m = tanks.min_pressure_m  # a tank's pressure is its level
    runs_empty = lowest_level_m <= network.tanks.min_level_m + _EMPTY_TANK_M
    notices = []
    for label, time_s in tanks.min_pressure_time_s[runs_empty].items():
        message = f"Tank {label} is at its minimum level at {clock(time_s)}."
        notices.append(Notice("tank_empty", "warning", message, element=label))
    return notices


def negative_pressure_notices(network: Network, node_extremes: pd.DataFrame) -> list[Notice]:
    lowest_m = node_extremes.min_pressure_m.iloc[: len(network.junctions)]
    negative_m = lowest_m[lowest_m < _NEGATIVE_PRESSURE_M]
    if not len(negative_m):
        return []
    worst = negative_m.idxmin()
    lowest = network.display().text(negative_m.min(), "pressure")
    message = (
        f"Pressure falls below zero at {count(len(negative_m), 'junction')}, down to {lowest} at {worst} at "
        f"{clock(node_extremes.min_pressure_time_s[worst])}."
    )
    return [Notice("negative_pressure", "warning", message, element=worst)]
