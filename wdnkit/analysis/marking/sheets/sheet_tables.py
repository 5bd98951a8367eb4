"""Finds the tables of a tab by their headings, however they are stacked or set side by side."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import pairwise

from wdnkit.analysis.marking.sheet_working import Role
from wdnkit.analysis.marking.sheets.cell_grids import Grid, GridCell
from wdnkit.analysis.marking.sheets.column_headings import ColumnHeading, Flavour, Key, read_column_heading, unit_alone
from wdnkit.analysis.marking.sheets.pipe_labels import PipeLabels
from wdnkit.analysis.marking.sheets.sheet_titles import is_title

Headings = dict[int, ColumnHeading]  # by column, from the left

_FEWEST_HEADINGS = 2
_MOST_HEADING_ROWS = 3  # a name, a symbol and a unit
_ROWS_TO_SAMPLE = 12  # under a heading, to see what its column holds
_LAST_COLUMN = 20_000  # beyond any spreadsheet's
_LARGEST_MANNING_N = 0.5  # an exponent is at least 1
_NAMING_KEYS = (Key.PIPE, Key.FROM, Key.NODE)


@dataclass(eq=False)
class SheetTable:
    """`columns` and `rows` are all that belongs to it, out to the next table. `top` is its first row of headings."""

    grid: Grid
    headings: Headings
    top: int
    rows: range
    columns: range

    def columns_of(self, meaning: Role | Key) -> list[int]:
        return [column for column, heading in self.headings.items() if heading.meaning == meaning]

    def cell_of(self, row: int, meaning: Role | Key) -> GridCell | None:
        columns = self.columns_of(meaning)
        return self.grid.at(row, columns[0]) if columns else None

    def has(self, *meanings: Role | Key) -> bool:
        return _has(self.headings, *meanings)


def find_tables(grid: Grid, labels: PipeLabels, earlier: list[SheetTable]) -> list[SheetTable]:
    """A tab with no headings takes those of the last table on an earlier tab."""
    tables: list[SheetTable] = []
    taken: set[GridCell] = set()
    last_row = max(grid.rows, default=0)
    for row in grid.rows:
        cells = [cell for cell in _cells_among_words(grid, row) if cell not in taken]
        if sum(read_column_heading(cell.text).meaning is not None for cell in cells) < _FEWEST_HEADINGS:
            continue
        band = _heading_rows(grid, cells, labels, taken)
        headings = _by_content(_joined_headings(band), grid, band[-1][0].row + 1, labels)
        for part in filter(_is_table, _side_by_side(headings)):
            own_cells = [cell for line in band for cell in line if cell.column in part]
            taken.update(own_cells)
            rows = range(band[-1][0].row + 1, last_row + 1)
            tables.append(SheetTable(grid, part, band[0][0].row, rows, range(min(part), max(part) + 1)))
    if not tables and earlier:
        alike = [table for table in earlier if (table.grid, table.top) == (earlier[-1].grid, earlier[-1].top)]
        tables = [replace(table, grid=grid, top=-1, rows=range(last_row + 1)) for table in alike]
        return [table for table in tables if _lists_pipes(table, labels)]
    _settle_extents(tables)
    return tables


def _has(headings: Headings, *meanings: Role | Key) -> bool:
    return any(heading.meaning in meanings for heading in headings.values())


def _cells_among_words(grid: Grid, row: int) -> list[GridCell]:
    """The cells of a row that may be headings: no number is in their unbroken run of cells."""
    runs: list[list[GridCell]] = []
    for cell in grid.rows.get(row, {}).values():
        if not runs or runs[-1][-1].column != cell.column - 1:
            runs.append([])
        runs[-1].append(cell)
    wordy_runs = [run for run in runs if all(cell.is_words for cell in run)]
    return [cell for run in wordy_runs for cell in run if not is_title(cell)]


def _heading_rows(grid: Grid, cells: list[GridCell], labels: PipeLabels, taken: set[GridCell]) -> list[list[GridCell]]:
    """The row of headings, with those above and below that continue it."""
    row = cells[0].row
    band = [cells]
    above = [cell for cell in _cells_among_words(grid, row - 1) if cell not in taken]
    columns = {cell.column for cell in cells}
    above = [cell for cell in above if _continues_upwards(cell, grid, columns, labels)]
    if above:
        band.insert(0, above)
    for below in range(row + 1, row + _MOST_HEADING_ROWS):
        more = _cells_among_words(grid, below)
        under = grid.across(below, range(min(columns), max(columns) + 1))
        is_data = any(not cell.is_words for cell in under)
        if is_data or not any(unit_alone(cell.text) or read_column_heading(cell.text).meaning for cell in more):
            break
        band.append(more)
    return band


def _continues_upwards(cell: GridCell, grid: Grid, columns: set[int], labels: PipeLabels) -> bool:
    """Whether a cell over the headings is a part of one, as "Corrected" is over "Q", and is no title or remark."""
    if "=" in cell.text or labels.named(cell.text):
        return False
    heading = read_column_heading(cell.text)
    if cell.column not in columns:
        return heading.meaning is not None and grid.at(cell.row + 1, cell.column) is None
    below = read_column_heading(grid.rows[cell.row + 1][cell.column].text)
    return heading.meaning is not None and not (isinstance(below.meaning, Key) and below.meaning != Key.SERIAL)


def _joined_headings(band: list[list[GridCell]]) -> Headings:
    texts: dict[int, list[str]] = {}
    for line in band:
        for cell in line:
            texts.setdefault(cell.column, []).append(cell.text)
    upper = {cell.column: cell.text for cell in band[0]}
    headings = {}
    spanning = ""  # a merged heading is held by its first column only
    for column in sorted(texts):
        spanning = upper.get(column, spanning if column - 1 in texts else "")
        heading = _one_heading(texts[column])
        if column not in upper and spanning:
            shared = _one_heading([spanning, *texts[column]])
            is_of_a_kind = {shared.meaning, heading.meaning} == {Role.SECOND_CORRECTION, Key.IDLE}
            if heading.meaning is None or is_of_a_kind:
                heading = shared
        headings[column] = heading
    return headings


def _one_heading(texts: list[str]) -> ColumnHeading:
    units = [unit for unit in map(unit_alone, texts[1:]) if unit]
    names = [texts[0], *(text for text in texts[1:] if not unit_alone(text))]
    joined = read_column_heading(" ".join(names))
    parts = [read_column_heading(name) for name in reversed(names)]
    lowest = parts[0]
    is_symbol = lowest.meaning not in (None, Role.FLOW, Key.SERIAL, Key.IDLE, Role.CORRECTION)
    readings = [lowest, joined, *parts] if is_symbol else [joined, *parts]
    heading = next((reading for reading in readings if reading.meaning), joined)
    unit = next((unit for unit in (*units, *(part.unit for part in parts)) if unit.strip("-")), "")
    if unit and not heading.unit:
        return read_column_heading(f"{heading.text} ({unit})")
    return heading


def _by_content(headings: Headings, grid: Grid, first_row: int, labels: PipeLabels) -> Headings:
    """Settles the headings that may mean two things, and finds a column of labels that has no heading."""
    settled = dict(headings)
    has_capital_q = any(heading.text.startswith("Q") for heading in headings.values())
    for column in range(max(min(headings) - 1, 0), max(headings) + 1):
        heading = headings.get(column, ColumnHeading("", None))
        sample = [cell for row in range(first_row, first_row + _ROWS_TO_SAMPLE) if (cell := grid.at(row, column))]
        values = [cell.number.value for cell in sample if cell.number]
        may_be_numbered = heading.meaning == Role.DIRECTION and any(abs(value) > 1 for value in values)
        named = [cell for cell in sample if (cell.is_words or may_be_numbered) and labels.named(cell.text)]
        if heading.meaning in (None, Role.DIRECTION, Key.NODE, Key.SERIAL) and len(named) >= _FEWEST_HEADINGS:
            settled[column] = heading._replace(meaning=Key.PIPE)
        elif heading.meaning == Role.GRADIENT and _is_head_loss(heading, headings):
            settled[column] = heading._replace(meaning=Role.HEAD_LOSS)
        elif heading.meaning == Role.EXPONENT and values and max(values) < _LARGEST_MANNING_N:
            settled[column] = heading._replace(meaning=Role.ROUGHNESS)
        elif heading.meaning == Role.FLOW and has_capital_q and heading.text.split()[0] == "q":
            settled[column] = heading._replace(meaning=Role.CORRECTION)
        elif heading.text.casefold() == "a" and column - 1 in headings and headings[column - 1].meaning == Key.FROM:
            settled[column] = heading._replace(meaning=Key.TO)
    return dict(sorted(settled.items()))


def _is_head_loss(gradient: ColumnHeading, headings: Headings) -> bool:
    """J is the loss in a whole pipe to some, and the loss for a length of it to others."""
    if gradient.flavour == Flavour.SUM:
        return True
    has_loss = any(other.meaning == Role.HEAD_LOSS and other.flavour != Flavour.SUM for other in headings.values())
    return gradient.text.casefold().startswith("j") and "/" not in gradient.unit and not has_loss


def _side_by_side(headings: Headings) -> list[Headings]:
    """Each table has its own column of labels. Columns with none are further trials of the table to their left."""
    columns = list(headings)
    starts = [0]
    for place, column in enumerate(columns):
        so_far = {other: headings[other] for other in columns[starts[-1] : place]}
        if not _is_complete(so_far):
            continue
        meaning = headings[column].meaning
        is_after_gap = column - 1 not in headings
        is_named_again = meaning in _NAMING_KEYS and _has(so_far, *_NAMING_KEYS)
        if read_column_heading(headings[column].text).meaning == Role.DIRECTION and not is_after_gap:
            continue  # "B to E" names the same row's pipe again
        lists_pipes = any(headings[other].meaning in (Role.FLOW, *_NAMING_KEYS) for other in columns[place:])
        if is_named_again and (is_after_gap or meaning == Key.NODE or (meaning and _has(so_far, meaning))):
            starts.append(_start_of_table(headings, columns, place, starts[-1]))
        elif is_after_gap and meaning in (Key.LOOP, Key.TRIAL) and not lists_pipes:
            starts.append(place)  # a summary of the loops
    bounds = pairwise([*starts, len(columns)])
    return [{column: headings[column] for column in columns[start:stop]} for start, stop in bounds]


def _is_complete(headings: Headings) -> bool:
    """Whether there is more than labels, of which a table may have several columns."""
    return _has(headings, Key.NODE, *(role for role in Role if role != Role.DIRECTION))


def _start_of_table(headings: Headings, columns: list[int], label_place: int, previous_start: int) -> int:
    """It has as many columns before its labels as the table before it has, unless a gap comes sooner."""
    leading = set()
    for column in columns[previous_start:]:
        if headings[column].meaning in _NAMING_KEYS:
            break
        leading.add(headings[column].meaning)
    leading |= {Key.TRIAL, Key.LOOP, Key.SERIAL}
    place = label_place
    while columns[place - 1] == columns[place] - 1 and headings[columns[place - 1]].meaning in leading:
        leading.remove(headings[columns[place - 1]].meaning)
        place -= 1
    return place


def _is_table(headings: Headings) -> bool:
    known = [heading for heading in headings.values() if heading.meaning]
    if _has(headings, Key.NODE):
        return len(headings) >= _FEWEST_HEADINGS
    is_anchored = _has(headings, Key.PIPE, Key.FROM, Key.SERIAL, Key.TRIAL, Key.LOOP, Role.FLOW)
    return is_anchored and len(known) >= _FEWEST_HEADINGS


def _lists_pipes(table: SheetTable, labels: PipeLabels) -> bool:
    cells = [table.grid.at(row, column) for row in table.grid.rows for column in table.columns_of(Key.PIPE)]
    return any(cell and labels.named(cell.text) for cell in cells)


def _settle_extents(tables: list[SheetTable]) -> None:
    """A table ends where another starts under it. It takes the free columns to its right, and one to its left."""
    for table in tables:
        under = (other.top for other in tables if other.top > table.top and _overlap(other.columns, table.columns))
        table.rows = range(table.rows.start, min(under, default=table.rows.stop))
    for table in tables:
        height = range(table.top, table.rows.stop)
        beside = [other for other in tables if _overlap(range(other.top, other.rows.stop), height)]
        left = [max(other.headings) for other in beside if max(other.headings) < min(table.headings)]
        right = [min(other.headings) for other in beside if min(other.headings) > max(table.headings)]
        start = max(min(table.headings) - 1, max(left) + 1) if left else 0
        stop = max(min(right) - 1, max(table.headings) + 1) if right else _LAST_COLUMN
        table.columns = range(start, stop)


def _overlap(first: range, second: range) -> bool:
    return first.start < second.stop and second.start < first.stop
