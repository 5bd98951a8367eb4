"""Small tables that go with a model: a pipe catalogue, prices, and a value for each node."""

from __future__ import annotations

import math
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from wdnkit.choices import HeadlossFormula, UnitSystem
from wdnkit.errors import InputError, Notice, listing, suggest
from wdnkit.formats.tables.bore_column import doubt_about_bore, find_bore_column
from wdnkit.formats.tables.conventions import ROUGHNESS_MEANINGS
from wdnkit.formats.tables.links import LOWEST_HAZEN_WILLIAMS_C
from wdnkit.formats.tables.price_cells import (
    assumes_metre,
    diameters_are_in_inches,
    doubt_about_heading,
    find_cost_column,
    find_unit_column,
    items_named,
    metres_named,
    unit_cost,
)
from wdnkit.formats.tables.price_wording import diameter_named, is_accessory, may_not_be_pipe, mentions_a_size
from wdnkit.formats.tables.sheets import read_tables
from wdnkit.formats.tables.table import Record, Table, cell_text
from wdnkit.network.log import Log
from wdnkit.network.materials import material_name
from wdnkit.planning.cost import ITEMS, Item, Price

_FOR_THE_READER = ("label", "id", "description")  # columns that are not expected to change a cost
_LEAST_BORE_SHARE = 0.77  # of the nominal size, at SDR 9: two diameters further apart than this are different pipes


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


def read_catalogue(path: Path, formula: str, system: str = UnitSystem.SI) -> tuple[pd.DataFrame, tuple[Notice, ...]]:
    """Name, internal diameter, cost and, where given, the roughness for this head-loss formula.

    `system` is the model's. It changes no reading, only what is warned of.
    """
    log = Log()
    table = _price_table(path, log, needed=("diameter", "cost"), example="diameter_mm and cost_per_m")
    if doubt := doubt_about_bore(table):
        log.warn("assumed_bore", doubt, place=table.place)
    is_us = system == UnitSystem.US or diameters_are_in_inches(table)
    rows: dict[int, _CatalogueRow] = {}
    any_by_metre = False
    for record, wording, items in _rows_of_items(table, log):
        if items == [Item.PIPE]:
            _note_how_read(record, wording, Item.PIPE)
            rows[record.line] = _catalogue_row(record, HeadlossFormula(formula), wording)
            any_by_metre |= assumes_metre(record, Item.PIPE, wording)
        elif len(items) == 1 and items != [Item.LABOUR]:  # a price table is a catalogue too
            log.info("unused_price", f'"{wording}" is no pipe, so it plays no part in sizing.')
        else:
            message = f'"{wording}" is no pipe, so sizing leaves it out. Only the prices of pipes count.'
            log.warn("unused_price", message)
    log.stop_on_errors()
    if not rows:
        raise InputError(f"{path.name} lists no pipe. Add a row for each size.")
    if is_us and any_by_metre:
        _warn_of_metre(table, log)
    if is_us and formula == HeadlossFormula.DARCY_WEISBACH:
        _warn_of_millimetres(table, log)
    _warn_of_repeated_sizes(rows, table, log)
    _warn_of_unused_columns(table, log)
    catalogue = pd.DataFrame(list(rows.values())).astype({"roughness": float})
    return catalogue, _notices(table, log)


def read_prices(path: Path) -> tuple[list[Price], tuple[Notice, ...]]:
    """A row with no item is a pipe, so a catalogue is a price table too."""
    log = Log()
    table = _price_table(path, log, needed=("cost",), example="item and cost")
    prices = []
    for record, wording, items in _rows_of_items(table, log):
        if len(items) != 1:
            log.error("bad_value", _why_no_item(wording, items))
            continue
        item = items[0]
        _note_how_read(record, wording, item)
        price = Price(
            item=item.value,
            cost=unit_cost(record, item, wording),
            diameter_mm=_diameter_mm(record, wording) or math.nan,
            material=record.text("material"),
            wording=wording,
            place=f"{table.file}:{record.line}",
            bore_mm=record.number("bore", "diameter") or math.nan,
            assumes_metre=assumes_metre(record, item, wording),
        )
        prices.append(price)
    log.stop_on_errors()
    if diameters_are_in_inches(table) and any(price.assumes_metre for price in prices):
        _warn_of_metre(table, log)
        prices = [price._replace(assumes_metre=False) for price in prices]  # so that the estimate does not warn again
    _warn_of_unused_columns(table, log)
    return prices, _notices(table, log)


def read_by_node(path: Path, meaning: str, kind: str = "") -> dict[str, float]:
    """The column with this meaning, by node. `kind` is "flow", or empty for a plain number."""
    example = f"node and {meaning}_lps" if kind else f"node and {meaning}"
    log = Log()
    values: dict[str, float] = {}
    tables, _ = read_tables(path, log)
    for record in _first_table(path, tables, log, needed=(meaning,), example=example).records(log):
        label = record.text("node", "label", "id")
        value = record.number(meaning, kind)
        if value is None or value < 0 or label in values:
            record.complain(meaning, f"{label} needs one value, of zero or more")
        values[label] = value or 0.0
    log.stop_on_errors()
    return values


def _first_table(path: Path, tables: list[Table], log: Log, *, needed: tuple[str, ...], example: str) -> Table:
    """The first with all of the needed columns."""
    fitting = [table for table in tables if table.rows and all(table.has(meaning) for meaning in needed)]
    if not fitting:
        fault = _heading_at_fault(tables, needed)
        raise InputError(f"{path.name} needs a table with rows under the columns {example}.{fault}")
    first = fitting[0]
    for table in tables:
        if table is not first and table.has(*needed):
            message = f'only the table "{first.name}" is read, and "{table.name}" is not. Put all the rows in one.'
            log.warn("unused_table", message, place=table.place)
    return first


def _heading_at_fault(tables: list[Table], needed: tuple[str, ...]) -> str:
    for table in tables:
        lacking = [meaning for meaning in needed if not table.has(meaning)]
        unknown = [f'"{heading.text}"' for heading in table.headings if heading.text and not heading.meaning]
        if lacking:
            wanted = " or ".join("internal diameter" if meaning == "diameter" else meaning for meaning in lacking)
            not_known = f", and the heading {listing(unknown)} is not known" if unknown else ""
            return f" No column gives the {wanted}{not_known}."
    return ""


def _price_table(path: Path, log: Log, *, needed: tuple[str, ...], example: str) -> Table:
    tables, _ = read_tables(path, log)
    for table in tables:
        find_cost_column(table)
        find_bore_column(table, log)
    table = _first_table(path, tables, log, needed=needed, example=example)
    find_unit_column(table)
    if doubt := doubt_about_heading(table):
        log.warn("assumed_units", doubt, place=table.place)
    return table


def _notices(table: Table, log: Log) -> tuple[Notice, ...]:
    """A bore beside a nominal diameter is no repeated column."""
    if not table.has("bore"):
        return log.notices
    bore = f'"{table.heading("bore").text}"'
    return tuple(notice for notice in log.notices if notice.code != "repeated_column" or bore not in notice.message)


def _rows_of_items(table: Table, log: Log) -> Iterator[tuple[Record, str, list[Item]]]:
    """Each row with its wording and what that may name, less those like "pipe bend" that only mention an item."""
    wordings = [_item_wording(record) for record in table.records(Log())]
    has_plain_pipe = any(_is_plainly_pipe(wording) for wording in wordings)
    for record in table.records(log):
        wording = _item_wording(record)
        items = items_named(wording)
        is_lesser_pipe = items == [Item.PIPE] and has_plain_pipe and may_not_be_pipe(wording)
        if is_lesser_pipe or (len(items) == 1 and is_accessory(wording, items[0])):
            message = (
                f'the cost does not use "{wording}" ({table.file}:{record.line}), which is not the {items[0]} itself. '
                f'Add it into the price of the {items[0]}, or if it is one, call it "{items[0]}".'
            )
            log.warn("unused_price", message, place=(None, None))
            continue
        note = record.text("description")
        if note != wording and metres_named(note):
            log.warn("unread_text", f'the note "{note}" does not change the price. Put its length in a column "unit".')
        yield record, wording, items


def _is_plainly_pipe(wording: str) -> bool:
    return items_named(wording) == [Item.PIPE] and not is_accessory(wording, Item.PIPE) and not may_not_be_pipe(wording)


def _diameter_mm(record: Record, wording: str) -> float | None:
    """From its column, or else from words like "pipe 200 mm"."""
    in_column = record.number("diameter", "diameter")
    in_words = diameter_named(wording)
    if not in_column:
        if in_words is None and mentions_a_size(wording):
            message = f'no one diameter can be read from "{wording}", so it prices any. Give each size a row.'
            record.log.warn("assumed_item", message)
        return in_words or in_column
    if in_words and min(in_words, in_column) / max(in_words, in_column) < _LEAST_BORE_SHARE:
        record.log.warn("assumed_item", f'"{wording}" is taken to be {in_column:g} mm, as its diameter says.')
    return in_column


def _warn_of_metre(table: Table, log: Log) -> None:
    heading = table.heading("cost").text
    message = f'"{heading}" names no length, so pipe is priced by the metre. Write "cost_per_ft" or "cost_per_m".'
    log.warn("assumed_units", message, place=table.place)


def _warn_of_millimetres(table: Table, log: Log) -> None:
    meaning = "e" if table.has("e") else "roughness"
    if table.has(meaning) and not table.unit(meaning):
        message = (
            f'"{table.heading(meaning).text}" names no unit, so it is read in mm, and not in the thousandths of a foot '
            'of a US model. Write "roughness_mm", or name another unit.'
        )
        log.warn("assumed_units", message, place=table.place)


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
    """A "gate valve" is taken for a valve, and the user should know."""
    if record.table.has("item") and not record.text("item"):
        record.log.warn("assumed_item", f"this row has no item, and is taken as the price of {item}.")
    elif item is Item.PIPE and may_not_be_pipe(wording):
        record.log.warn("assumed_item", f'"{wording}" is taken as the price of the pipe itself.')
    elif wording.casefold().removesuffix("s") not in (item.value, "labor"):
        record.log.info("assumed_item", f'"{wording}" is taken as the price of {item}.')


def _warn_of_repeated_sizes(rows: dict[int, _CatalogueRow], table: Table, log: Log) -> None:
    """`rows` are by line. Only price tells apart two pipes of one diameter, roughness and material."""
    first_lines: dict[tuple[float | None, float | None, str], int] = {}
    for line, row in rows.items():
        first_line = first_lines.setdefault((row.diameter_mm, row.roughness, material_name(row.material)), line)
        if first_line != line:
            message = (
                f"this row and line {first_line} both offer {row.diameter_mm:g} mm, with no roughness or material to "
                "tell them apart. Sizing takes the cheaper. Remove the one that is not wanted."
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
        elif is_filled and heading.meaning == "description" and table.has("item", "diameter"):
            log.info("unused_column", f'the column "{heading.text}" does not change the cost.', place=table.place)
    if unused:
        message = f"nothing is read from the column {listing(unused, len(unused))}, so it does not change the cost."
        log.warn("unused_column", message, place=table.place)


def _catalogue_row(record: Record, formula: HeadlossFormula, wording: str) -> _CatalogueRow:
    diameter = record.number("bore", "diameter")
    record.table.used.add("diameter")
    if diameter is None:
        diameter = _diameter_mm(record, wording)
        if diameter and record.table.has("bore"):
            record.log.warn("assumed_bore", f"this row has no internal diameter, so {diameter:g} mm is taken as it.")
    if diameter is None or diameter <= 0:
        record.complain("diameter", "a diameter above zero is needed")
    roughness = _catalogue_roughness(record, formula)
    return _CatalogueRow(
        name=record.text("label", "id"),
        diameter_mm=diameter,
        cost_per_m=unit_cost(record, Item.PIPE, wording),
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
