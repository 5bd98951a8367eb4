"""Small tables that go with a model: a pipe catalogue, prices, and a value for each node."""

from __future__ import annotations

import re
from collections.abc import Iterator
from math import nan
from pathlib import Path

import pandas as pd

from wdnkit import units
from wdnkit.errors import InputError, Notice, suggest
from wdnkit.formats.tables.headers import Heading
from wdnkit.formats.tables.sheets import read_tables
from wdnkit.formats.tables.table import Record
from wdnkit.network.log import Log
from wdnkit.planning.cost import ITEMS, Price


def _records(path: Path, log: Log, needed: tuple[str, ...], example: str) -> Iterator[Record]:
    tables = [
        table for table in read_tables(path, log)[0] if all(table.has(meaning) for meaning in needed) and table.rows
    ]
    if not tables:
        raise InputError(f"{path.name} needs a table with rows under the columns {example}.")
    yield from tables[0].records(log)
    log.stop_on_errors()


def _per_metre(heading: Heading) -> float:
    """The metres that a price is for: "cost_per_ft", "Cost ($/m)"."""
    unit = re.split(r"/|per ", heading.unit)[-1]
    return units.factor(unit, "length") if unit and units.is_unit(unit, "length") else 1.0


def _cost(record: Record, *, by_length: bool) -> float:
    cost = record.number("cost")
    if cost is None or cost < 0:
        record.complain("cost", "a price of zero or more is needed")
    return (nan if cost is None else cost) / (
        _per_metre(record.table.headings[record.table.columns["cost"]]) if by_length else 1.0
    )


def read_catalogue(path: Path, formula: str) -> tuple[pd.DataFrame, tuple[Notice, ...]]:
    """Name, internal diameter, cost and, where given, the roughness for this head-loss formula."""
    log, rows = Log(), []
    for record in _records(path, log, ("diameter", "cost"), "diameter_mm and cost_per_m"):
        if "pipe" not in (record.text("item").casefold() or "pipe"):  # a price table is a catalogue too
            continue
        diameter, table = record.number("diameter", "diameter"), record.table
        if diameter is None or diameter <= 0:
            record.complain("diameter", "a diameter above zero is needed")
        column = next(
            (one for one in ({"H-W": "c", "D-W": "e", "C-M": "manning"}[formula], "roughness") if table.has(one)), ""
        )
        is_height = bool(column and table.unit(column))
        roughness = record.number(column, "roughness" * is_height) if column else None
        low, high = {"H-W": (10, 200), "D-W": (1e-9, 25), "C-M": (1e-3, 0.1)}[formula]
        if roughness is not None and (not low <= roughness <= high or (is_height and formula != "D-W")):
            record.complain(column, f"{roughness:g} is no roughness for the model's formula, {formula}")
        elif not column and table.has("c", "e", "manning"):
            log.error(
                "bad_value",
                f"the catalogue's roughness is not for the model's formula, {formula}. Change or remove it.",
            )
        rows.append(
            (record.text("label", "id"), diameter, _cost(record, by_length=True), roughness, record.text("material"))
        )
    if not rows:
        raise InputError(f"{path.name} lists no pipe. Add a row for each size.")
    catalogue = pd.DataFrame(rows, columns=["name", "diameter_mm", "cost_per_m", "roughness", "material"])
    return catalogue.astype({"roughness": float}), log.notices


def read_prices(path: Path) -> tuple[list[Price], tuple[Notice, ...]]:
    """A row with no item is a pipe, so a catalogue is a price table too."""
    log, prices = Log(), []
    for record in _records(path, log, ("cost",), "item, diameter_mm, material and cost"):
        word = record.text("item").casefold() or "pipe"
        item = next((item for item in ITEMS if item in word.replace("labor", "labour")), None)
        if item is None:
            record.complain("item", f'"{word}" is not an item.{suggest(word, ITEMS)} Use {", ".join(ITEMS)}')
            continue
        cost = _cost(record, by_length=item in ("pipe", "labour"))
        prices.append(Price(item, cost, record.number("diameter", "diameter") or nan, record.text("material")))
    return prices, log.notices


def read_by_node(path: Path, meaning: str, kind: str = "") -> dict[str, float]:
    log, values = Log(), {}
    for record in _records(path, log, (meaning,), f"node and {meaning}{'_lps' * bool(kind)}"):
        label, value = record.text("node", "label", "id"), record.number(meaning, kind)
        if value is None or value < 0 or label in values:
            record.complain(meaning, f"{label} needs one value, of zero or more")
        values[label] = value or 0.0
    return values
