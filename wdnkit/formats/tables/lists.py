"""Small tables that go with a model: a pipe catalogue, prices, and a value for each node."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from wdnkit import units
from wdnkit.choices import HeadlossFormula
from wdnkit.errors import InputError, Notice, suggest
from wdnkit.formats.tables.conventions import ROUGHNESS_MEANINGS
from wdnkit.formats.tables.links import LOWEST_HAZEN_WILLIAMS_C
from wdnkit.formats.tables.sheets import read_tables
from wdnkit.formats.tables.table import Record
from wdnkit.network.log import Log
from wdnkit.planning.cost import ITEMS, Price

_PRICED_BY_LENGTH = ("pipe", "labour")


class _Range(NamedTuple):
    lowest: float
    highest: float


# Wide on purpose: they are only to catch a roughness that was meant for another formula.
_BELIEVABLE_ROUGHNESS = {
    HeadlossFormula.HAZEN_WILLIAMS: _Range(LOWEST_HAZEN_WILLIAMS_C, 200),
    HeadlossFormula.DARCY_WEISBACH: _Range(1e-9, 25),  # mm
    HeadlossFormula.CHEZY_MANNING: _Range(1e-3, 0.1),
}


class _CatalogueRow(NamedTuple):
    """Its fields are the catalogue's columns."""

    name: str
    diameter_mm: float | None
    cost_per_m: float
    roughness: float | None
    material: str


def read_catalogue(path: Path, formula: str) -> tuple[pd.DataFrame, tuple[Notice, ...]]:
    """Name, internal diameter, cost and, where given, the roughness for this head-loss formula."""
    log = Log()
    rows = []
    for record in _records(path, log, needed=("diameter", "cost"), example="diameter_mm and cost_per_m"):
        if "pipe" in _item_text(record):  # a price table is a catalogue too
            rows.append(_catalogue_row(record, HeadlossFormula(formula)))
    if not rows:
        raise InputError(f"{path.name} lists no pipe. Add a row for each size.")
    catalogue = pd.DataFrame(rows).astype({"roughness": float})
    return catalogue, log.notices


def read_prices(path: Path) -> tuple[list[Price], tuple[Notice, ...]]:
    """A row with no item is a pipe, so a catalogue is a price table too."""
    log = Log()
    prices = []
    for record in _records(path, log, needed=("cost",), example="item, diameter_mm, material and cost"):
        text = _item_text(record)
        british_text = text.replace("labor", "labour")
        item = next((item for item in ITEMS if item in british_text), None)
        if item is None:
            record.complain("item", f'"{text}" is not an item.{suggest(text, ITEMS)} Use {", ".join(ITEMS)}')
            continue
        cost = _cost_per_metre(record) if item in _PRICED_BY_LENGTH else _cost(record)
        diameter = record.number("diameter", "diameter") or math.nan
        prices.append(Price(item, cost, diameter, record.text("material")))
    return prices, log.notices


def read_by_node(path: Path, meaning: str, kind: str = "") -> dict[str, float]:
    """The column with this meaning, by node. `kind` is "flow", or empty for a plain number."""
    example = f"node and {meaning}_lps" if kind else f"node and {meaning}"
    values: dict[str, float] = {}
    for record in _records(path, Log(), needed=(meaning,), example=example):
        label = record.text("node", "label", "id")
        value = record.number(meaning, kind)
        if value is None or value < 0 or label in values:
            record.complain(meaning, f"{label} needs one value, of zero or more")
        values[label] = value or 0.0
    return values


def _records(path: Path, log: Log, *, needed: tuple[str, ...], example: str) -> Iterator[Record]:
    """Those of the first table with all of the needed columns. After the last, raises what was logged as an error."""
    tables, _ = read_tables(path, log)
    fitting = [table for table in tables if table.rows and all(table.has(meaning) for meaning in needed)]
    if not fitting:
        raise InputError(f"{path.name} needs a table with rows under the columns {example}.")
    yield from fitting[0].records(log)
    log.stop_on_errors()


def _item_text(record: Record) -> str:
    return record.text("item").casefold() or "pipe"


def _catalogue_row(record: Record, formula: HeadlossFormula) -> _CatalogueRow:
    diameter = record.number("diameter", "diameter")
    if diameter is None or diameter <= 0:
        record.complain("diameter", "a diameter above zero is needed")
    roughness = _catalogue_roughness(record, formula)
    return _CatalogueRow(
        name=record.text("label", "id"),
        diameter_mm=diameter,
        cost_per_m=_cost_per_metre(record),
        roughness=roughness,
        material=record.text("material"),
    )


def _catalogue_roughness(record: Record, formula: HeadlossFormula) -> float | None:
    table = record.table
    meaning = ROUGHNESS_MEANINGS[formula]
    if not table.has(meaning):
        meaning = "roughness"
    if not table.has(meaning):
        if table.has(*ROUGHNESS_MEANINGS.values()):
            message = f"the catalogue's roughness is not for the model's formula, {formula}. Change or remove it."
            record.log.error("bad_value", message)
        return None

    is_height = bool(table.unit(meaning))
    roughness = record.number(meaning, "roughness" if is_height else "")
    if roughness is None:
        return None
    believable = _BELIEVABLE_ROUGHNESS[formula]
    is_in_range = believable.lowest <= roughness <= believable.highest
    has_wrong_unit = is_height and formula is not HeadlossFormula.DARCY_WEISBACH
    if not is_in_range or has_wrong_unit:
        record.complain(meaning, f"{roughness:g} is no roughness for the model's formula, {formula}")
    return roughness


def _cost(record: Record) -> float:
    cost = record.number("cost")
    if cost is None or cost < 0:
        record.complain("cost", "a price of zero or more is needed")
    return math.nan if cost is None else cost


def _cost_per_metre(record: Record) -> float:
    """The heading may name the length that a price is for: "cost_per_ft", "Cost ($/m)"."""
    cost = _cost(record)
    length_unit = re.split(r"/|per ", record.table.unit("cost"))[-1]
    if units.is_unit(length_unit, "length"):
        return cost / units.factor(length_unit, "length")
    return cost
