"""The time into a run that each row of a results table is for."""

from __future__ import annotations

import re
from collections import Counter
from datetime import date, datetime, time, timedelta
from enum import Enum, auto
from typing import NamedTuple

from wdnkit import units
from wdnkit.errors import InputError
from wdnkit.formats.tables.table import Cell, Table, TableRow, cell_text
from wdnkit.network.log import Log
from wdnkit.network.settings import Times
from wdnkit.units import DAY, HOUR, MINUTE

_TIME_WORDS = {"time", "times", "t", "timestamp", "datetime", "hora", "tiempo", "tempo", "temps", "heure", "zeit"}
_CLOCK_WORDS = {"clock", "clocktime", "timeofday"}
_ELAPSED_WORDS = {"elapsed", "elapsedtime", "start", "simulation", "simtime", "runtime"}
_DATE_WORDS = {"date", "fecha", "datum"}
_SECONDS_BY_UNIT = {
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), HOUR),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), MINUTE),
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1),
    **dict.fromkeys(("d", "days"), DAY),
}
_LONE_UNITS = {"hr", "hrs", "hour", "hours", "minute", "minutes", "seconds"}  # each names a time column by itself
# Other words that such a heading may have. With any more it is another quantity, such as "Travel time".
_FILLER_WORDS = {"from", "since", "of", "day", "in", "the", "stamp", "hh", "mm", "ss", "am", "pm", "current", "report"}
_KNOWN_WORDS = {*_TIME_WORDS, *_CLOCK_WORDS, *_ELAPSED_WORDS, *_DATE_WORDS, *_SECONDS_BY_UNIT, *_FILLER_WORDS}

# WaterCAD's "Current Time: 7.000 hours", and EPANET's "Nodes at 7:00 Hrs".
_TIME_IN_TITLE = re.compile(
    r"Current Time:\s*(?P<hours>\d+(?:[.,]\d+)?)\s*hours|\bat (?P<clock>\d+:\d\d(?::\d\d)?) Hrs"
)
_HOURS_SUFFIX = re.compile(r"(?<=:\d\d)\s*(h|hrs?|hours)$", re.IGNORECASE)
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")


class _Counted(Enum):
    """Where a time is counted from."""

    FROM_START = auto()
    FROM_MIDNIGHT = auto()
    FROM_EITHER = auto()
    FROM_A_DATE = auto()


class _Time(NamedTuple):
    seconds: float
    counted: _Counted


class _TimeColumn(NamedTuple):
    number: int
    heading: str
    words: frozenset[str]

    @property
    def is_date_only(self) -> bool:
        return self.words <= _DATE_WORDS

    @property
    def is_clock(self) -> bool:
        return bool(self.words & _CLOCK_WORDS) or {"of", "day"} <= self.words

    @property
    def unit_s(self) -> int | None:
        return next((size for unit, size in _SECONDS_BY_UNIT.items() if unit in self.words), None)

    @property
    def is_elapsed(self) -> bool:
        return not self.is_clock and (bool(self.words & _ELAPSED_WORDS) or self.unit_s is not None)


class TableTimes:
    """Reads a table's time column, or else the time in its title. `columns` are those that give the time."""

    def __init__(self, table: Table, times: Times, log: Log) -> None:
        self._table = table
        self._times = times
        self._log = log
        found = _time_columns(table)
        self.columns = {column.number for column in found}
        self._date = next((column for column in found if column.is_date_only), None)
        best_first = sorted(found, key=lambda column: (not column.is_elapsed, column.is_date_only))
        self._column = best_first[0] if found else None

    def of_rows(self, elements: list[str]) -> list[int | None]:
        """In s from the start of the run; None throughout if the table gives no time. `elements` name the rows."""
        column = self._column
        if column is None:
            return [_time_in_title(self._table.title)] * len(self._table.rows)
        read = self._read_column(column)
        kinds = {moment.counted for moment in read}
        if kinds == {_Counted.FROM_A_DATE}:
            return list(self._from_dates(read))
        if _Counted.FROM_A_DATE in kinds:
            raise self._refusal(f'only some times under "{column.heading}" have a date. Write them all alike')
        if self._are_clock_times(column, read):
            return list(self._from_clock_times(read, elements))
        return [round(moment.seconds) for moment in read]

    def _read_column(self, column: _TimeColumn) -> list[_Time]:
        read: list[_Time] = []
        unit_s = column.unit_s or self._assumed_unit_s(column)
        for row in self._table.rows:
            cell = _cell(row, column.number)
            if not cell_text(cell) and read:  # a time is often written once, at the top of its rows
                read.append(read[-1])
                continue
            try:
                read.append(self._with_date(self._read_cell(cell, unit_s), row, column))
            except (InputError, ValueError):
                problem = (
                    f'"{cell_text(cell)}" under "{column.heading}" is not a time that can be matched. '
                    'Write it like "7:30", "7.5 h", "7:30 pm" or "2025-06-30 07:30"'
                )
                raise self._refusal(problem, row) from None
        return read

    def _read_cell(self, cell: Cell, unit_s: int) -> _Time:
        text = _HOURS_SUFFIX.sub("", cell_text(cell))
        if isinstance(cell, timedelta):
            return _Time(cell.total_seconds(), _Counted.FROM_START)
        if isinstance(cell, time):
            return _Time(_seconds_of_day(cell), _Counted.FROM_EITHER)
        if isinstance(cell, date) or _ISO_DATE.match(text):
            moment = datetime.fromisoformat(text)
            return _Time(moment.toordinal() * DAY + _seconds_of_day(moment.time()), _Counted.FROM_A_DATE)
        number = self._number(cell)
        if number is not None:
            return _Time(_in_seconds(number, unit_s), _Counted.FROM_START)
        if text.casefold().endswith(("am", "pm")):
            return _Time(units.seconds(text), _Counted.FROM_MIDNIGHT)
        return _Time(units.seconds(text), _Counted.FROM_EITHER if ":" in text else _Counted.FROM_START)

    def _with_date(self, moment: _Time, row: TableRow, column: _TimeColumn) -> _Time:
        """A date in a column of its own matters only if it is written year first, as others are ambiguous."""
        if self._date is None or column.is_elapsed or moment.counted is _Counted.FROM_A_DATE:
            return moment
        written = _ISO_DATE.match(cell_text(_cell(row, self._date.number)))
        if not written:
            return moment
        return _Time(date.fromisoformat(written[0]).toordinal() * DAY + moment.seconds, _Counted.FROM_A_DATE)

    def _number(self, cell: Cell) -> float | None:
        if isinstance(cell, int | float):
            return cell
        try:
            return self._table.style.read(cell_text(cell))
        except ValueError:
            return None

    def _assumed_unit_s(self, column: _TimeColumn) -> int:
        """For plain numbers: hours, unless they would pass the end of the run, as WNTR's seconds do."""
        numbers = [self._number(_cell(row, column.number)) for row in self._table.rows]
        latest = max((number for number in numbers if number), default=0)
        are_hours = latest * HOUR <= max(self._times.duration_s, DAY)
        if latest:
            unit = "hours" if are_hours else "seconds"
            message = f'the column "{column.heading}" names no unit, and was read in {unit}.'
            self._log.warn("assumed_units", message, place=self._table.place)
        return HOUR if are_hours else 1

    def _are_clock_times(self, column: _TimeColumn, read: list[_Time]) -> bool:
        kinds = {moment.counted for moment in read}
        if column.is_clock or _Counted.FROM_MIDNIGHT in kinds:
            return True
        passes_a_day = any(moment.seconds >= DAY for moment in read)
        if column.is_elapsed or passes_a_day or _Counted.FROM_EITHER not in kinds:
            return False
        if self._times.start_clock_s:
            raise self._refusal(
                f'the run starts at {units.clock(self._times.start_clock_s)} on the clock, so "{column.heading}" '
                'could mean two things. Head it "Clock time" or "Elapsed time"'
            )
        return True

    def _from_clock_times(self, read: list[_Time], elements: list[str]) -> list[int]:
        """Each time that an element's clock time comes round again, it is a day later."""
        seen: Counter[tuple[str, int]] = Counter()
        has_trials = self._table.has("trial", "loop")
        times_s = []
        for moment, element in zip(read, elements):
            first_s = (round(moment.seconds) - self._times.start_clock_s) % DAY
            later_s = first_s + seen[element, first_s] * DAY
            is_another_day = later_s <= max(self._times.duration_s, DAY) and not has_trials
            times_s.append(later_s if is_another_day else first_s)
            seen[element, first_s] += 1
        return times_s

    def _from_dates(self, read: list[_Time]) -> list[int]:
        earliest_s = min(moment.seconds for moment in read)
        start_s = earliest_s - (earliest_s - self._times.start_clock_s) % DAY
        first_day = date.fromordinal(int(start_s // DAY))
        message = f"the run is taken to start on {first_day} at {units.clock(self._times.start_clock_s)}."
        self._log.info("assumed_start", message, place=self._table.place)
        return [round(moment.seconds - start_s) for moment in read]

    def _refusal(self, problem: str, row: TableRow | None = None) -> InputError:
        place = f"{self._table.file}:{row.line}" if row else self._table.file
        return InputError(f"{place}: {problem}.")


def _time_columns(table: Table) -> list[_TimeColumn]:
    columns = []
    for number, heading in enumerate(table.headings):
        spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading.text)
        words = frozenset(re.findall(r"[^\W_]+", spaced.casefold()))
        names_time = words & {*_TIME_WORDS, *_CLOCK_WORDS, *_DATE_WORDS, *_LONE_UNITS, *(_ELAPSED_WORDS - {"start"})}
        is_filled = any(cell_text(_cell(row, number)) for row in table.rows)
        if names_time and words <= _KNOWN_WORDS and is_filled:
            columns.append(_TimeColumn(number, heading.text, words))
    return columns


def _time_in_title(title: str) -> int | None:
    written = _TIME_IN_TITLE.search(title)
    if not written:
        return None
    if written["clock"]:
        return units.seconds(written["clock"])
    return round(_in_seconds(float(written["hours"].replace(",", ".")), HOUR))


def _in_seconds(number: float, unit_s: int) -> float:
    """Decimal hours and days are rounded, so that 0.33 h stands for 20 minutes."""
    if number < 0:
        raise ValueError("a time is never negative")
    seconds = number * unit_s
    return round(seconds / MINUTE) * MINUTE if unit_s >= HOUR else seconds


def _seconds_of_day(moment: time) -> float:
    return moment.hour * HOUR + moment.minute * MINUTE + moment.second + moment.microsecond / 1e6


def _cell(row: TableRow, column: int) -> Cell:
    return row.cells[column] if column < len(row.cells) else None
