"""Small tables that go with a model: a pipe catalogue, prices, and a value for each node."""

from __future__ import annotations

import math
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from wdnkit.choices import HeadlossFormula
from wdnkit.errors import InputError, Notice, listing, suggest
from wdnkit.formats.tables.conventions import ROUGHNESS_MEANINGS
from wdnkit.formats.tables.links import LOWEST_HAZEN_WILLIAMS_C
from wdnkit.formats.tables.price_cells import doubt_about_heading, find_unit_column, items_named, unit_cost
from wdnkit.formats.tables.sheets import read_tables
from wdnkit.formats.tables.table import Record, Table, cell_text
from wdnkit.network.log import Log
from wdnkit.planning.cost import ITEMS, Item, Price

_FOR_THE_READER = ("label", "id", "description")  # columns that are not expected to change a cost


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
    table = _price_table(path, log, needed=("diameter", "cost"), example="diameter_mm and cost_per_m")
    rows: dict[int, _CatalogueRow] = {}
    for record in table.records(log):
        wording = _item_wording(record)
        items = items_named(wording)
        if items == [Item.PIPE]:
            _note_how_read(record, wording, Item.PIPE)
            rows[record.line] = _catalogue_row(record, HeadlossFormula(formula))
        elif len(items) == 1 and items != [Item.LABOUR]:  # a price table is a catalogue too
            log.info("unused_price", f'"{wording}" is no pipe, so it plays no part in sizing.')
        else:
            message = f'"{wording}" is no pipe, so sizing leaves it out. Only the prices of pipes count.'
            log.warn("unused_price", message)
    log.stop_on_errors()
    if not rows:
        raise InputError(f"{path.name} lists no pipe. Add a row for each size.")
    _warn_of_repeated_sizes(rows, table, log)
    _warn_of_unused_columns(table, log)
    catalogue = pd.DataFrame(list(rows.values())).astype({"roughness": float})
    return catalogue, log.notices


def read_prices(path: Path) -> tuple[list[Price], tuple[Notice, ...]]:
    """A row with no item is a pipe, so a catalogue is a price table too."""
    log = Log()
    table = _price_table(path, log, needed=("cost",), example="item, diameter_mm, material and cost")
    prices = []
    for record in table.records(log):
        wording = _item_wording(record)
        items = items_named(wording)
        if len(items) != 1:
            log.error("bad_value", _why_no_item(wording, items))
            continue
        item = items[0]
        _note_how_read(record, wording, item)
        price = Price(
            item=item.value,
            cost=unit_cost(record, item),
            diameter_mm=record.number("diameter", "diameter") or math.nan,
            material=record.text("material"),
            wording=wording,
            place=f"{table.file}:{record.line}",
        )
        prices.append(price)
    log.stop_on_errors()
    _warn_of_unused_columns(table, log)
    return prices, log.notices


def read_by_node(path: Path, meaning: str, kind: str = "") -> dict[str, float]:
    """The column with this meaning, by node. `kind` is "flow", or empty for a plain number."""
    example = f"node and {meaning}_lps" if kind else f"node and {meaning}"
    log = Log()
    values: dict[str, float] = {}
    for record in _first_table(path, log, needed=(meaning,), example=example).records(log):
        label = record.text("node", "label", "id")
        value = record.number(meaning, kind)
        if value is None or value < 0 or label in values:
            record.complain(meaning, f"{label} needs one value, of zero or more")
        values[label] = value or 0.0
    log.stop_on_errors()
    return values


def _first_table(path: Path, log: Log, *, needed: tuple[str, ...], example: str) -> Table:
    """The first with all of the needed columns."""
    tables, _ = read_tables(path, log)
    fitting = [table for table in tables if table.rows and all(table.has(meaning) for meaning in needed)]
    if not fitting:
        raise InputError(f"{path.name} needs a table with rows under the columns {example}.")
    first = fitting[0]
    for table in tables:
        if table is not first and table.has(*needed):
            message = f'only the table "{first.name}" is read, and "{table.name}" is not. Put all the rows in one.'
            log.warn("unused_table", message, place=table.place)
    return first


def _price_table(path: Path, log: Log, *, needed: tuple[str, ...], example: str) -> Table:
    table = _first_table(path, log, needed=needed, example=example)
    find_unit_column(table)
    if doubt := doubt_about_heading(table):
        log.warn("assumed_units", doubt, place=table.place)
    return table


def _item_wording(record: Record) -> str:
    """A row with no item is a pipe, unless it has no diameter either and its name says what it is."""
    if wording := record.text("item"):
        return wording
    name = record.text("label", "description")
    if items_named(name) and not (record.table.has("diameter") and record.text("diameter")):
        return name
    return Item.PIPE.value


def _why_no_item(wording: str, items: list[Item]) -> str:
    if items:
        return f'the item "{wording}" could be {" or ".join(items)}. Name only the one that it is to be counted as.'
    return f'"{wording}" is not an item.{suggest(wording.casefold(), ITEMS)} Use {", ".join(ITEMS)}.'


def _note_how_read(record: Record, wording: str, item: Item) -> None:
    """A "valve box" is taken for a valve, and the user should know."""
    if record.table.has("item") and not record.text("item"):
        record.log.warn("assumed_item", f"this row has no item, and is taken as the price of {item}.")
    elif wording.casefold().removesuffix("s") not in (item.value, "labor"):
        record.log.info("assumed_item", f'"{wording}" is taken as the price of {item}.')


def _warn_of_repeated_sizes(rows: dict[int, _CatalogueRow], table: Table, log: Log) -> None:
    """`rows` are by line. Sizing cannot tell apart two pipes of one diameter and roughness, except by price."""
    first_lines: dict[tuple[float | None, float | None], int] = {}
    for line, row in rows.items():
        first_line = first_lines.setdefault((row.diameter_mm, row.roughness), line)
        if first_line != line:
            message = (
                f"this row and line {first_line} both offer {row.diameter_mm:g} mm, with no roughness to tell them "
                "apart. Sizing takes the cheaper. Remove the one that is not wanted."
            )
            log.warn("repeated_size", message, place=(table.file, line))


def _warn_of_unused_columns(table: Table, log: Log) -> None:
    """Of those with anything in them. Of two with one meaning, only the first is read."""
    read = {table.columns[meaning] for meaning in table.used if table.has(meaning)}
    unused = []
    for column, heading in enumerate(table.headings):
        is_filled = any(cell_text(row.cells[column]) for row in table.rows if column < len(row.cells))
        if is_filled and column not in read and heading.meaning not in _FOR_THE_READER:
            unused.append(f'"{heading.text}"')
    if unused:
        message = f"nothing is read from the column {listing(unused, len(unused))}, so it does not change the cost."
        log.warn("unused_column", message, place=table.place)


def _catalogue_row(record: Record, formula: HeadlossFormula) -> _CatalogueRow:
    diameter = record.number("diameter", "diameter")
    if diameter is None or diameter <= 0:
        record.complain("diameter", "a diameter above zero is needed")
    roughness = _catalogue_roughness(record, formula)
    return _CatalogueRow(
        name=record.text("label", "id"),
        diameter_mm=diameter,
        cost_per_m=unit_cost(record, Item.PIPE),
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
