"""The columns of every table in a network. Readers, writers and validation all work from this list."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import nan
from typing import Any, Literal

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class Column:
    """`kind` is the physical quantity, if any. A float column that is `required` has no default."""

    name: str
    default: float | str | bool
    kind: str = ""
    sign: Literal["any", "positive", "not negative"] = "any"
    required: bool = False

    @property
    def words(self) -> str:
        """The name as a person says it, without its unit."""
        return (self.name.rsplit("_", 1)[0] if self.kind else self.name).replace("_", " ")


_NOTES = (Column("zone", ""), Column("tag", ""), Column("description", ""))
_NODE = (Column("initial_quality", 0.0, sign="not negative"), Column("x", nan), Column("y", nan), *_NOTES)
_ENDS = (Column("from", ""), Column("to", ""))
_DIAMETER = Column("diameter_mm", nan, "diameter", "positive", required=True)
_MINOR_LOSS = Column("minor_loss", 0.0, sign="not negative")

TABLES: dict[str, tuple[Column, ...]] = {
    "junctions": (
        Column("elevation_m", 0.0, "length"),
        Column("emitter", 0.0, sign="not negative"),  # L/s at 1 m of pressure
        Column("hydrant", False),
        *_NODE,
    ),
    "reservoirs": (Column("head_m", nan, "length", required=True), Column("pattern", ""), *_NODE),
    "tanks": (
        Column("elevation_m", nan, "length", required=True),
        Column("level_m", nan, "length", "not negative", required=True),
        Column("min_level_m", 0.0, "length", "not negative"),
        Column("max_level_m", nan, "length", "not negative", required=True),
        Column("diameter_m", nan, "length", "positive", required=True),
        Column("min_volume_m3", 0.0, "volume", "not negative"),
        Column("volume_curve", ""),
        Column("overflow", False),
        Column("mixing", ""),
        Column("mixing_fraction", 1.0, sign="not negative"),
        Column("bulk_coefficient", nan),
        *_NODE,
    ),
    "pipes": (
        *_ENDS,
        Column("length_m", nan, "length", "positive", required=True),
        _DIAMETER,
        Column("roughness", nan, sign="positive", required=True),  # C, mm or n, by the head-loss formula
        _MINOR_LOSS,
        Column("status", "open"),
        Column("check_valve", False),
        Column("material", ""),
        Column("leak_area", 0.0, sign="not negative"),  # mm2 per 100 m of pipe
        Column("leak_expansion", 0.0, sign="not negative"),  # mm2 per m of pressure, per 100 m of pipe
        Column("bulk_coefficient", nan),
        Column("wall_coefficient", nan),
        *_NOTES,
    ),
    "pumps": (
        *_ENDS,
        Column("curve", ""),
        Column("power_kw", nan, "power", "positive"),
        Column("speed", 1.0, sign="not negative"),
        Column("pattern", ""),
        Column("status", "open"),
        Column("efficiency_curve", ""),
        Column("energy_price", nan, sign="not negative"),
        Column("price_pattern", ""),
        *_NOTES,
    ),
    "valves": (
        *_ENDS,
        _DIAMETER,
        Column("type", ""),
        Column("setting", nan),  # m, L/s, a loss coefficient or percent open, by type
        Column("curve", ""),
        _MINOR_LOSS,
        Column("status", "active"),
        *_NOTES,
    ),
    "isolation_valves": (
        Column("pipe", ""),
        Column("node", ""),  # the end of the pipe that it stands at
        Column("diameter_mm", nan, "diameter", "positive"),
        Column("operable", True),
    ),
    "demands": (
        Column("node", ""),
        Column("base_lps", 0.0, "flow"),
        Column("pattern", ""),  # none means constant
        Column("category", ""),
        Column("fire", False),  # drawn exactly: no multiplier, and no cut under low pressure
    ),
}
NODE_TABLES = ("junctions", "reservoirs", "tanks")
LINK_TABLES = ("pipes", "pumps", "valves")

# The quantity that each type of valve is set in.
VALVE_SETTINGS = {
    "PRV": "pressure",
    "PSV": "pressure",
    "PBV": "pressure",
    "FCV": "flow",
    "TCV": "",
    "GPV": "",
    "PCV": "",
}
# The quantity of each attribute that a rule can test. Times are in seconds.
ATTRIBUTE_KINDS = {
    "demand": "flow",
    "flow": "flow",
    "head": "length",
    "grade": "length",
    "level": "length",
    "pressure": "pressure",
}
# The quantities on the x and y axes of each kind of curve.
CURVE_AXES = {
    "pump": ("flow", "length"),
    "efficiency": ("flow", ""),
    "volume": ("length", "volume"),
    "headloss": ("flow", "length"),
    "valve": ("", ""),
    "generic": ("", ""),
}


def singular(table: str) -> str:
    """What one row of a table is called."""
    return table[:-1].replace("_", " ")


def make_table(table: str, rows: Sequence[Mapping[str, Any]] = (), labels: Sequence[str] | None = None) -> pd.DataFrame:
    """A frame with every column of `table`, from rows that may leave some out."""
    index = pd.RangeIndex(len(rows)) if table == "demands" else pd.Index(labels or [], dtype=object, name="id")
    given = set().union(*rows)
    columns = {}
    for column in TABLES[table]:
        name, default = column.name, column.default
        dtype = object if isinstance(default, str) else type(default)
        if name in given:
            values = np.array([row.get(name, default) for row in rows], dtype=dtype)
        else:
            values = np.full(len(rows), default, dtype=dtype)
        columns[name] = pd.Series(values, index=index, dtype=dtype, copy=False)
    return pd.DataFrame(columns, index=index)
