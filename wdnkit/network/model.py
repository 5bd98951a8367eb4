"""The network: one pandas table for each kind of element, indexed by the user's labels."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from wdnkit.choices import UnitSystem
from wdnkit.errors import Notice, count
from wdnkit.network.arrays import array_of
from wdnkit.network.schema import LINK_TABLES, NODE_TABLES, TABLES, make_table, singular
from wdnkit.network.settings import Control, ControlRule, Curve, Energy, Options, Quality, QualitySource, Times
from wdnkit.units import US_FLOW_UNITS, Display

# From version 3, pandas copies a table's data only when one of those who share it writes to it.
_COPIES_ON_WRITE = int(pd.__version__.partition(".")[0]) >= 3
_MAPPINGS = ("patterns", "pattern_descriptions", "curves", "quality_sources", "vertices", "other_sections")


@dataclass(frozen=True)
class Origin:
    """Where a network was read from. `scenario` is the one named by a Bentley export."""

    files: tuple[str, ...] = ()
    name: str = ""
    sha256: str = ""
    scenario: str = ""


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """A water distribution network. Operations return a new one, and results are never stored on it.

    `shown_in` is the unit system that results are shown in, if not the model's own. It is no part of the model.
    """

    junctions: pd.DataFrame = field(default_factory=partial(make_table, "junctions"))
    reservoirs: pd.DataFrame = field(default_factory=partial(make_table, "reservoirs"))
    tanks: pd.DataFrame = field(default_factory=partial(make_table, "tanks"))
    pipes: pd.DataFrame = field(default_factory=partial(make_table, "pipes"))
    pumps: pd.DataFrame = field(default_factory=partial(make_table, "pumps"))
    valves: pd.DataFrame = field(default_factory=partial(make_table, "valves"))
    isolation_valves: pd.DataFrame = field(default_factory=partial(make_table, "isolation_valves"))
    demands: pd.DataFrame = field(default_factory=partial(make_table, "demands"))
    patterns: Mapping[str, tuple[float, ...]] = field(default_factory=dict)
    pattern_descriptions: Mapping[str, str] = field(default_factory=dict)
    curves: Mapping[str, Curve] = field(default_factory=dict)
    controls: tuple[Control, ...] = ()
    rules: tuple[ControlRule, ...] = ()
    quality_sources: Mapping[str, QualitySource] = field(default_factory=dict)
    vertices: Mapping[str, Sequence[tuple[float, float]]] = field(default_factory=dict)
    options: Options = field(default_factory=Options)
    times: Times = field(default_factory=Times)
    quality: Quality = field(default_factory=Quality)
    energy: Energy = field(default_factory=Energy)
    title: str = ""
    crs: str = ""
    other_sections: Mapping[str, Sequence[str]] = field(default_factory=dict)
    notices: tuple[Notice, ...] = ()
    origin: Origin = field(default_factory=Origin)
    shown_in: UnitSystem | None = None

    def replace(self, **changes: Any) -> Network:
        """A copy with some tables or settings exchanged. Editing its other tables leaves this network as it is."""
        kept: dict[str, Any] = {name: dict(getattr(self, name)) for name in _MAPPINGS if name not in changes}
        kept |= {name: self.table(name).copy(deep=not _COPIES_ON_WRITE) for name in TABLES if name not in changes}
        return dataclasses.replace(self, **kept, **changes)

    def copy(self) -> Network:
        """A copy that shares nothing that can be edited, even where lists stand in for tuples."""
        return self.replace(
            **{name: self.table(name).copy() for name in TABLES},
            patterns={name: tuple(values) for name, values in self.patterns.items()},
            curves={name: _with_fixed_points(curve) for name, curve in self.curves.items()},
            controls=tuple(self.controls),
            rules=tuple(self.rules),
            vertices={link: list(points) for link, points in self.vertices.items()},
            options=dataclasses.replace(self.options, tuning=dict(self.options.tuning)),
            other_sections={name: list(lines) for name, lines in self.other_sections.items()},
        )

    def table(self, name: str) -> pd.DataFrame:
        return getattr(self, name)

    def node_column(self, name: str) -> np.ndarray:
        """A column that all nodes have: junctions first, then reservoirs, then tanks."""
        return np.concatenate([array_of(self.table(table), name) for table in NODE_TABLES])

    def link_column(self, name: str, missing: float | str | bool = np.nan) -> np.ndarray:
        """A column over pipes, pumps and valves in that order, with `missing` where a table lacks it."""
        columns = []
        for table in LINK_TABLES:
            frame = self.table(table)
            if name in frame:
                columns.append(array_of(frame, name))
            else:
                columns.append(np.full(len(frame), missing))
        return np.concatenate(columns)

    def labels(self, tables: Sequence[str]) -> pd.Index:
        """The labels of these tables, one table after another."""
        joined = np.concatenate([np.asarray(self.table(table).index, dtype=object) for table in tables])
        return pd.Index(joined, dtype=object, name="id", copy=False)

    def kinds(self, tables: Sequence[str]) -> np.ndarray:
        """What each element of these tables is, such as "pipe", in the order of `labels`."""
        names = np.array([singular(table) for table in tables], dtype=object)
        sizes = [len(self.table(table)) for table in tables]
        return np.repeat(names, sizes)

    @property
    def node_ids(self) -> pd.Index:
        return self.labels(NODE_TABLES)

    @property
    def link_ids(self) -> pd.Index:
        return self.labels(LINK_TABLES)

    @property
    def elevations_m(self) -> np.ndarray:
        """Of every node. A reservoir's is its head."""
        junctions_m = array_of(self.junctions, "elevation_m", float)
        reservoirs_m = array_of(self.reservoirs, "head_m", float)
        tanks_m = array_of(self.tanks, "elevation_m", float)
        return np.concatenate([junctions_m, reservoirs_m, tanks_m])

    @property
    def controlled_links(self) -> set[str]:
        """Links that a control, a control rule or a speed pattern can change."""
        links = {control.action.link for control in self.controls if control.enabled}
        for rule in self.rules:
            if rule.enabled:
                links.update(action.link for action in rule.then + rule.otherwise)
        patterns = array_of(self.pumps, "pattern")
        links.update(pump for pump, pattern in zip(self.pumps.index.tolist(), patterns) if pattern != "")
        return links

    def multiplier(self, pattern: str, time_s: int = 0) -> float:
        """The value of a pattern at a time into the run; 1 for no pattern."""
        if not pattern:
            return 1.0
        values = self.patterns[pattern]
        step = (time_s + self.times.pattern_start_s) // self.times.pattern_step_s
        return values[step % len(values)]

    def display(self, system: str | None = None) -> Display:
        """How to show results: in `system`, or as the user asked, or else in the model's own."""
        chosen = system or self.shown_in
        if not chosen:
            return self.own_display()
        return Display(UnitSystem.parse(chosen, "a unit system"), self.options.specific_gravity)

    def own_display(self) -> Display:
        """The units that the model is written in, whatever its results are shown in."""
        is_us = self.options.flow_units in US_FLOW_UNITS
        return Display(UnitSystem.US if is_us else UnitSystem.SI, self.options.specific_gravity)

    def __repr__(self) -> str:
        counts = []
        for table in NODE_TABLES + LINK_TABLES:
            size = len(self.table(table))
            if size:
                counts.append(count(size, singular(table)))
        return f"Network({', '.join(counts)})"


def _with_fixed_points(curve: Curve) -> Curve:
    return dataclasses.replace(curve, points=tuple((x, y) for x, y in curve.points))
