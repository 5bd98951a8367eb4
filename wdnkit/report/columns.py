"""Tables in the reader's units. A column's name ends in its table unit, and that says how to convert it."""

from __future__ import annotations

from typing import NamedTuple

import pandas as pd

from wdnkit import units
from wdnkit.units import Display

# Shown in place of a scenario, for a rule on the model itself.
NO_SCENARIO = "model"

_KIND_BY_SUFFIX = {
    "_m_per_km": "gradient",
    "_lps": "flow",
    "_mps": "velocity",
    "_mm": "diameter",
    "_m3": "volume",
    "_m": "length",
}
# These are the same in both unit systems.
_FIXED_UNIT_BY_SUFFIX = {"_kwh": "kWh", "_kw": "kW", "_h": "h"}
_TIME_SUFFIX = "_s"
# How a unit with a slash is spelt in a column's name.
_SPELLINGS = {"L/s": "lps", "m/s": "mps", "m/km": "m_per_km", "ft/s": "fps", "ft/1000ft": "ft_per_1000ft"}

# Decimals are chosen for reading; a workbook's cells still hold the whole number.
_USUAL_DECIMALS = 2
_DECIMALS_BY_KIND = {"flow": 3, "diameter": 1, "volume": 0}
_DECIMALS_WITHOUT_UNIT = {"cost": 0, "remedy_cost": 0, "demand_charge": 0, "unit_cost": 2, "hours_on": 1}
_COARSE_DECIMALS = 1  # for gpm, fire flows, energy and hours
_FINE_DECIMALS = 3  # for losses and differences, which are small
_FIRE_FLOWS = ("needed", "available", "hydrant_only", "available_before", "available_after", "available_change")
_SIGNIFICANT_DIGITS = 5  # where a column has no decimals of its own
_EXPONENT_FROM = 1e12  # written out, such a number would stretch its column


class ColumnStyle(NamedTuple):
    """How one column is shown. `name` is for programs. `kind` is the quantity to convert, if there is one."""

    name: str
    words: str
    unit: str = ""
    kind: str = ""
    decimals: int | None = None
    is_time: bool = False

    @property
    def heading(self) -> str:
        return f"{self.words} ({self.unit})" if self.unit else self.words


class HeadedTable(NamedTuple):
    """A table with headings for people, and the decimals worth showing under each."""

    table: pd.DataFrame
    decimals: dict[str, int]


class TextTable(NamedTuple):
    """`numeric` marks the columns that hold numbers. `more` counts the rows left out."""

    headings: list[str]
    rows: list[list[str]]
    numeric: list[bool]
    more: int = 0


def column_style(column: str, display: Display) -> ColumnStyle:
    """
    >>> style = column_style("min_pressure_m", Display("us"))
    >>> style.name, style.heading
    ('min_pressure_psi', 'Min pressure (psi)')
    """
    for suffix, kind in _KIND_BY_SUFFIX.items():
        if column.endswith(suffix):
            return _converted_style(column.removesuffix(suffix), kind, display)
    for suffix, unit in _FIXED_UNIT_BY_SUFFIX.items():
        if column.endswith(suffix):
            return ColumnStyle(column, _words(column.removesuffix(suffix)), unit, decimals=_COARSE_DECIMALS)
    stem = column.removesuffix(_TIME_SUFFIX)
    is_time = column.endswith(_TIME_SUFFIX)
    return ColumnStyle(column, _words(stem), decimals=_DECIMALS_WITHOUT_UNIT.get(stem), is_time=is_time)


def _converted_style(stem: str, kind: str, display: Display) -> ColumnStyle:
    # Tables hold both heads and pressures in metres, but US units have feet for one and psi for the other.
    if kind == "length" and "pressure" in stem:
        kind = "pressure"
    unit = display.unit(kind)
    return ColumnStyle(
        name=f"{stem}_{_SPELLINGS.get(unit, unit)}",
        words=_words(stem),
        unit=unit,
        kind=kind,
        decimals=_decimals(stem, kind, unit),
    )


def _words(stem: str) -> str:
    if stem == "id":
        return "ID"
    return stem.replace("_", " ").replace("headloss", "head loss").capitalize()


def _decimals(stem: str, kind: str, unit: str) -> int:
    if unit == "gpm" or stem in _FIRE_FLOWS:
        return _COARSE_DECIMALS
    if "loss" in stem or "diff" in stem:
        return _FINE_DECIMALS
    return _DECIMALS_BY_KIND.get(kind, _USUAL_DECIMALS)


def flat(table: pd.DataFrame) -> pd.DataFrame:
    """With a named index as the first column."""
    return table.reset_index() if table.index.name else table


def _converted(values: pd.Series, style: ColumnStyle, display: Display) -> pd.Series:
    """In the display's units, with lists of labels as text."""
    if style.kind:
        return display.value(values.astype(float), style.kind)
    if len(values) and isinstance(values.iloc[0], list):
        return values.map(", ".join)
    return values


def for_programs(table: pd.DataFrame, display: Display) -> pd.DataFrame:
    """The converted table, with names like `pressure_psi` and times in seconds."""
    columns = {}
    for column, values in flat(table).items():
        style = column_style(column, display)
        columns[style.name] = _converted(values, style, display)
    return pd.DataFrame(columns)


def for_people(table: pd.DataFrame, display: Display) -> HeadedTable:
    """The converted table, with headings like "Pressure (psi)" and clock times."""
    columns = {}
    decimals = {}
    for column, values in flat(table).items():
        style = column_style(column, display)
        if style.is_time:
            columns[style.heading] = values.map(units.clock, na_action="ignore")
        else:
            columns[style.heading] = _converted(values, style, display)
        if style.decimals is not None:
            decimals[style.heading] = style.decimals
    return HeadedTable(pd.DataFrame(columns), decimals)


def _kind_measured_by(rule: str) -> str:
    from wdnkit.analysis.rules.limits import Rule, quantity_kind

    return quantity_kind(Rule(rule))


def findings_in_units(findings: pd.DataFrame, display: Display) -> pd.DataFrame:
    """Each finding's value and limit converted by what its rule measures."""
    factor_by_rule = {}
    unit_by_rule = {}
    for rule in findings.rule.unique():
        kind = _kind_measured_by(rule)
        factor_by_rule[rule] = display.value(1.0, kind) if kind else 1.0
        unit_by_rule[rule] = display.unit(kind) if kind else None
    factors = findings.rule.map(factor_by_rule).astype(float)
    return findings.assign(
        scenario=findings.scenario.fillna(NO_SCENARIO),
        value=findings.value * factors,
        limit=findings.limit * factors,
        unit=findings.rule.map(unit_by_rule).astype(object).fillna(findings.unit),  # hours need no converting
    )


def text_table(table: pd.DataFrame, display: Display, most_rows: int | None = None) -> TextTable:
    """The converted table with every cell as text."""
    first_rows = table if most_rows is None else table.head(most_rows)
    converted, decimals = for_people(first_rows, display)
    columns = []
    numeric = []
    for heading, values in converted.items():
        columns.append([cell_text(value, decimals.get(heading)) for value in values.tolist()])
        numeric.append(values.dtype.kind in "fiu")
    rows = [list(row) for row in zip(*columns)]
    return TextTable(list(converted), rows, numeric, more=len(table) - len(rows))


def cell_text(value: object, decimals: int | None = None) -> str:
    """
    >>> cell_text(True), cell_text(float("nan")), cell_text(1234.5678, 2), cell_text(-0.0001, 2)
    ('yes', '-', '1,234.57', '0.00')
    """
    if isinstance(value, bool):
        return "yes" if value else "no"
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return "-"
    if not isinstance(value, int | float):
        return str(value)
    if abs(value) >= _EXPONENT_FROM:
        return f"{value:.2e}"
    if decimals is not None:
        rounded = round(value, decimals) + 0.0  # adding zero turns -0.0 into 0.0
        return f"{rounded:,.{decimals}f}"
    if isinstance(value, int):
        return f"{value:,}"
    return units.figure(value, _SIGNIFICANT_DIGITS)
