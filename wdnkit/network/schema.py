"""The columns of every table in a network. Readers, writers and validation all work from this list."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from math import nan
from typing import Any

import numpy as np
import pandas as pd

from wdnkit.choices import Choice, LinkStatus, ValveType


class Sign(Choice):
    """The values that a column of numbers allows."""

    ANY = "any"
    POSITIVE = "positive"
    NOT_NEGATIVE = "not negative"


@dataclass(frozen=True)
class Column:
    """`kind` is the physical quantity, if any. A float column that is `required` has no default."""

    name: str
    default: float | str | bool
    kind: str = ""
    sign: Sign = Sign.ANY
    required: bool = False

    @property
    def words(self) -> str:
        """The name as a person says it, without its unit."""
        words = self.name.split("_")
        if self.kind:
            words = words[:-1]
        return " ".join(words)


_NOTES = (Column("zone", ""), Column("tag", ""), Column("description", ""))
_NODE = (Column("initial_quality", 0.0, sign=Sign.NOT_NEGATIVE), Column("x", nan), Column("y", nan), *_NOTES)
_ENDS = (Column("from", ""), Column("to", ""))
_DIAMETER = Column("diameter_mm", nan, kind="diameter", sign=Sign.POSITIVE, required=True)
_MINOR_LOSS = Column("minor_loss", 0.0, sign=Sign.NOT_NEGATIVE)

TABLES: dict[str, tuple[Column, ...]] = {
    "junctions": (
        Column("elevation_m", 0.0, kind="length"),
        Column("emitter", 0.0, sign=Sign.NOT_NEGATIVE),  # L/s at 1 m of pressure
        Column("hydrant", False),
        *_NODE,
    ),
    "reservoirs": (Column("head_m", nan, kind="length", required=True), Column("pattern", ""), *_NODE),
    "tanks": (
        Column("elevation_m", nan, kind="length", required=True),
        Column("level_m", nan, kind="length", sign=Sign.NOT_NEGATIVE, required=True),
        Column("min_level_m", 0.0, kind="length", sign=Sign.NOT_NEGATIVE),
        Column("max_level_m", nan, kind="length", sign=Sign.NOT_NEGATIVE, required=True),
        Column("diameter_m", nan, kind="length", sign=Sign.POSITIVE, required=True),
        Column("min_volume_m3", 0.0, kind="volume", sign=Sign.NOT_NEGATIVE),
        Column("volume_curve", ""),
        Column("overflow", False),
        Column("mixing", ""),
        Column("mixing_fraction", 1.0, sign=Sign.NOT_NEGATIVE),
        Column("bulk_coefficient", nan),
        *_NODE,
    ),
    "pipes": (
        *_ENDS,
        Column("length_m", nan, kind="length", sign=Sign.POSITIVE, required=True),
        _DIAMETER,
        Column("roughness", nan, sign=Sign.POSITIVE, required=True),  # C, mm or n, by the head-loss formula
        _MINOR_LOSS,
        Column("status", LinkStatus.OPEN.value),
        Column("check_valve", False),
        Column("material", ""),
        Column("leak_area", 0.0, sign=Sign.NOT_NEGATIVE),  # mm2 per 100 m of pipe
        Column("leak_expansion", 0.0, sign=Sign.NOT_NEGATIVE),  # mm2 per m of pressure, per 100 m of pipe
        Column("bulk_coefficient", nan),
        Column("wall_coefficient", nan),
        *_NOTES,
    ),
    "pumps": (
        *_ENDS,
        Column("curve", ""),
        Column("power_kw", nan, kind="power", sign=Sign.POSITIVE),
        Column("speed", 1.0, sign=Sign.NOT_NEGATIVE),
        Column("pattern", ""),
        Column("status", LinkStatus.OPEN.value),
        Column("efficiency_curve", ""),
        Column("energy_price", nan, sign=Sign.NOT_NEGATIVE),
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
        Column("status", LinkStatus.ACTIVE.value),
        *_NOTES,
    ),
    "isolation_valves": (
        Column("pipe", ""),
        Column("node", ""),  # the end of the pipe that it stands at
        Column("diameter_mm", nan, kind="diameter", sign=Sign.POSITIVE),
        Column("operable", True),
    ),
    "demands": (
        Column("node", ""),
        Column("base_lps", 0.0, kind="flow"),
        Column("pattern", ""),  # none means constant
        Column("category", ""),
        Column("fire", False),  # drawn exactly: no multiplier, and no cut under low pressure
    ),
}
NODE_TABLES = ("junctions", "reservoirs", "tanks")
LINK_TABLES = ("pipes", "pumps", "valves")

# The valves that open, throttle and close by themselves to hold a setting.
REGULATING_VALVES = (ValveType.PRV.value, ValveType.PSV.value, ValveType.FCV.value)

# The quantity that each type of valve is set in. It is empty for a plain number.
VALVE_SETTINGS = {
    ValveType.PRV.value: "pressure",
    ValveType.PSV.value: "pressure",
    ValveType.PBV.value: "pressure",
    ValveType.FCV.value: "flow",
    ValveType.TCV.value: "",
    ValveType.GPV.value: "",
    ValveType.PCV.value: "",
}
# The quantity of each attribute that a control rule can test. Times are in seconds.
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
    index = _index(table, len(rows), labels or [])
    if len(rows) == 0 and len(index) == 0:
        return _empty_table(table).copy()
    columns_in_rows = set().union(*rows)
    given = {}
    for column in TABLES[table]:
        if column.name in columns_in_rows:
            given[column.name] = [row.get(column.name, column.default) for row in rows]
    return table_from_columns(table, index, given)


def table_from_columns(table: str, index: pd.Index, given: Mapping[str, Sequence[Any] | np.ndarray]) -> pd.DataFrame:
    """A frame with every column of `table`. Those that are not given hold their defaults."""
    columns = {}
    for column in TABLES[table]:
        dtype = object if isinstance(column.default, str) else type(column.default)
        if column.name in given:
            values = np.array(given[column.name], dtype=dtype)
        else:
            values = np.full(len(index), column.default, dtype=dtype)
        # Only a Series keeps pandas from giving text a type of its own.
        columns[column.name] = pd.Series(values, index=index, dtype=object, copy=False) if dtype is object else values
    return pd.DataFrame(columns, index=index)


@cache
def _empty_table(table: str) -> pd.DataFrame:
    """Most models lack several kinds of element, and a copy is much quicker than a new frame."""
    return table_from_columns(table, _index(table, 0, []), {})


def _index(table: str, row_count: int, labels: Sequence[str]) -> pd.Index:
    """Demands have no labels, so their rows are numbered."""
    if table == "demands":
        return pd.RangeIndex(row_count)
    return pd.Index(labels, dtype=object, name="id")
