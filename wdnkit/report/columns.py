"""Tables in the reader's units, with the unit in each heading."""

from __future__ import annotations

from typing import NamedTuple

import pandas as pd

from wdnkit import units
from wdnkit.units import Display

_KINDS = {
    "_m_per_km": "gradient",
    "_lps": "flow",
    "_mps": "velocity",
    "_mm": "diameter",
    "_m3": "volume",
    "_m": "length",
}
_OTHER_UNITS = {"_kwh": "kWh", "_kw": "kW", "_h": "h"}
_SUFFIXES = {"L/s": "lps", "m/s": "mps", "m/km": "m_per_km", "ft/s": "fps", "ft/1000ft": "ft_per_1000ft"}
_PLAIN_PLACES = {"cost": 0, "unit_cost": 2, "hours_on": 1}
_PLACES = {"flow": 3, "diameter": 1, "volume": 0}


class Shown(NamedTuple):
    """How one column is shown. `name` is for programs and `heading` for people."""

    name: str
    heading: str
    kind: str
    decimals: int | None


def shown(column: str, show: Display) -> Shown:
    suffix = next((suffix for suffix in (*_KINDS, *_OTHER_UNITS, "_s") if column.endswith(suffix)), "")
    stem = column.removesuffix(suffix)
    words = "ID" if stem == "id" else stem.replace("_", " ").replace("headloss", "head loss").capitalize()
    if suffix not in _KINDS:
        unit = _OTHER_UNITS.get(suffix)
        return Shown(
            column,
            f"{words} ({unit})" if unit else words,
            "time" if suffix == "_s" else "",
            1 if unit else _PLAIN_PLACES.get(stem),
        )
    kind = "pressure" if suffix == "_m" and "pressure" in column else _KINDS[suffix]
    unit = show.unit(kind)
    decimals = (
        1
        if unit == "gpm" or stem in ("needed", "available", "hydrant_only")
        else 3
        if "loss" in stem or "diff" in stem
        else _PLACES.get(kind, 2)
    )
    return Shown(f"{stem}_{_SUFFIXES.get(unit, unit)}", f"{words} ({unit})", kind, decimals)


def flat(table: pd.DataFrame) -> pd.DataFrame:
    """With a named index as the first column."""
    return table.reset_index() if table.index.name else table


def in_units(table: pd.DataFrame, show: Display, *, for_people: bool) -> tuple[pd.DataFrame, dict[str, int]]:
    """The converted table, and the decimals worth showing by column. People get clock times; lists become text."""
    columns, decimals = {}, {}
    for column, values in flat(table).items():
        how = shown(column, show)
        name = how.heading if for_people else how.name
        if how.kind == "time":
            values = values.map(units.clock, na_action="ignore") if for_people else values
        elif how.kind:
            values = show.value(values.astype(float), how.kind)
        elif len(values) and isinstance(values.iloc[0], list):
            values = values.map(", ".join)
        columns[name] = values
        if how.decimals is not None:
            decimals[name] = how.decimals
    return pd.DataFrame(columns), decimals


def findings_in_units(findings: pd.DataFrame, show: Display) -> pd.DataFrame:
    """Each finding's value and limit converted by what its rule measures."""
    from wdnkit.analysis.rules.limits import RULES

    kinds = {
        rule: RULES[rule].kind or ("diameter" if rule == "material_diameter" else "") for rule in findings.rule.unique()
    }
    size = findings.rule.map({rule: show.value(1.0, kind) if kind else 1.0 for rule, kind in kinds.items()}).astype(
        float
    )
    unit = findings.rule.map({rule: show.unit(kind) if kind else "" for rule, kind in kinds.items()})
    return findings.assign(
        scenario=findings.scenario.fillna("model"), value=findings.value * size, limit=findings.limit * size, unit=unit
    )


def cells(table: pd.DataFrame, show: Display) -> tuple[list[str], list[list[str]], list[bool]]:
    """Headings, rows of text, and which columns hold numbers."""
    converted, decimals = in_units(table, show, for_people=True)
    columns = [[cell(value, decimals.get(name)) for value in values.tolist()] for name, values in converted.items()]
    return (
        list(converted),
        [list(row) for row in zip(*columns)],
        [values.dtype.kind in "fiu" for _, values in converted.items()],
    )


def cell(value: object, decimals: int | None = None) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if value is None or value is pd.NA or value != value:
        return "-"
    if isinstance(value, int | float):
        if abs(value) >= 1e12:
            return f"{value:.2e}"
        if decimals is None:
            return f"{value:,}" if isinstance(value, int) else units.figure(value, 5)
        return f"{round(value, decimals) + 0.0:,.{decimals}f}"
    return str(value)
