"""Reads someone else's results, matches their rows to the model, and sorts them by scenario and time."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from math import isclose, isnan
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from wdnkit import units
from wdnkit.analysis.compare import own_worksheet
from wdnkit.analysis.compare.link_rows import LinkMatch, LinkMatcher, LinkRow, direction_column, link_row
from wdnkit.analysis.compare.printed_digits import column_rounding
from wdnkit.analysis.compare.table_scenarios import scenario_column, scenarios_of_rows, scenarios_of_sheets
from wdnkit.analysis.compare.table_times import TableTimes
from wdnkit.choices import Choice
from wdnkit.errors import InputError, Notice, count, listing
from wdnkit.formats.tables.headers import Heading
from wdnkit.formats.tables.kinds import kind_named
from wdnkit.formats.tables.sheets import read_tables
from wdnkit.formats.tables.table import Record, Table, cell_text, holds_anything
from wdnkit.network.log import Log, Place
from wdnkit.network.model import Network, Origin
from wdnkit.solvers.hardy_cross.own_units import OwnUnits


class Given(Choice):
    """What a table may give of an element. Each is named as its column's meaning is."""

    FLOW = "flow"
    ABSOLUTE_FLOW = "absolute_flow"
    VELOCITY = "velocity"
    HEADLOSS = "headloss"
    HEAD = "head"
    PRESSURE = "pressure"
    DEMAND = "demand"
    OUTFLOW = "outflow"
    ELEVATION = "elevation"


# With the kind of quantity that each is read as.
_OF_LINKS = {Given.FLOW: "flow", Given.ABSOLUTE_FLOW: "flow", Given.VELOCITY: "velocity", Given.HEADLOSS: "pressure"}
_OF_NODES = {Given.HEAD: "length", Given.PRESSURE: "pressure", Given.DEMAND: "flow", Given.OUTFLOW: "flow"}
_WORKING_COLUMNS = ("k", "f", "re")
_NAMING_COLUMNS = ("label", "id", "node", "pipe", "kind", "from", "to", "loop", "trial")
_RESULT_KINDS = ("flow", "pressure", "velocity", "gradient")
_SAME_SHARE = 1e-5  # one number, printed to six significant digits in one place and to more in another
_TRIAL_WORDS = re.compile(r"trial|iteration", re.IGNORECASE)
_INPUT_DEMAND = re.compile(r"base|average", re.IGNORECASE)


class _Value(NamedTuple):
    """In table units, and for a flow in the model's direction."""

    number: float
    rounding: float
    table: Table
    line: int
    trial: float


@dataclass(eq=False)
class ResultsTable:
    """What is given for one state. `scenario` is as it was written; it is empty, and `time_s` None, if not given.

    `unmatched` says so if too many of its file's rows match nothing for the rest to speak for it.
    """

    name: str
    scenario: str = ""
    time_s: int | None = None
    rows: list[LinkRow] = field(default_factory=list)
    given: dict[Given, dict[str, _Value]] = field(default_factory=dict)
    unmatched: str = ""

    def values(self, quantity: Given) -> pd.Series:
        """In table units, by label."""
        by_label = self.given.get(quantity, {})
        numbers = [value.number for value in by_label.values()]
        return pd.Series(numbers, index=pd.Index(list(by_label), dtype=object), dtype=float)

    def rounding(self, quantity: Given) -> float:
        return max((value.rounding for value in self.given.get(quantity, {}).values()), default=0.0)


class ResultsFile(NamedTuple):
    """A file or a folder, with a table for each state that it gives."""

    name: str
    tables: list[ResultsTable]
    notices: tuple[Notice, ...]


def read_results(
    path: Path,
    network: Network,
    scenario_names: Sequence[str] = (),
    encoding: str | None = None,
    own_units: OwnUnits | None = None,
) -> ResultsFile:
    """`own_units` are a problem's, for the columns that name none."""
    log, tables, origin = _read_tables(path, encoding)
    reader = _Reader(origin.name, network, log)
    scenarios = scenarios_of_sheets(tables, scenario_names, trust_one=own_worksheet.is_from_a_run(tables))
    for table, scenario in zip(tables, scenarios):
        if own_units:
            _leave_units_to_the_problem(table, own_units, log)
        if own_worksheet.repeats_an_answer(table, tables) or own_worksheet.lists_problems(table, tables):
            reader.tables_left_out.append(table.file)
        elif own_worksheet.is_trial_table(table):
            log.info("last_trial", "the last trial's flows are compared, each along its loop.", place=table.place)
            reader.read(own_worksheet.last_flows(table, network), scenario)
        else:
            reader.read(table, scenario)
    log.stop_on_errors()

    unknown_labels = listing(dict.fromkeys(reader.unknown_labels))
    if not reader.states:
        message = (
            f'{path.name} has no results to compare. It needs labels, and a column like "Flow (L/s)" or "Head (m)".'
        )
        if unknown_labels:
            message += f" These match nothing in the model: {unknown_labels}."
        raise InputError(message)
    reader.report_left_out()
    for state in reader.states.values():
        state.unmatched = reader.unmatched()
    return ResultsFile(origin.name, list(reader.states.values()), log.notices)


def _read_tables(path: Path, encoding: str | None) -> tuple[Log, list[Table], Origin]:
    """`encoding` is the model's too, so it only stands in for a guess, and a table in UTF-8 is read as that."""
    log = Log()
    tables, origin = read_tables(path, log)
    if encoding and any(notice.code == "guessed_encoding" for notice in log.notices):
        log = Log()
        tables, origin = read_tables(path, log, encoding)
    return log, tables, origin


def _leave_units_to_the_problem(table: Table, own: OwnUnits, log: Log) -> None:
    for quantity, kind in (_OF_LINKS | _OF_NODES).items():
        if not table.has(quantity) or quantity in (Given.VELOCITY, Given.PRESSURE):
            continue
        unit, size = (own.flow, own.flow_m3s / units.LITRE) if kind == "flow" else (own.length, own.length_m)
        heading = table.heading(quantity)
        if not heading.unit or heading.unit == unit:
            table.sizes[quantity, kind] = size
        if unit and not heading.unit:
            message = f'the column "{heading.text}" names no unit, and was read in {unit}, as the problem is.'
            log.info("assumed_units", message, place=table.place)


class _Reader:
    """Gathers the values of one table after another."""

    def __init__(self, name: str, network: Network, log: Log) -> None:
        self._name = name
        self._log = log
        self._times = network.times
        self._display = network.own_display()  # for a column that names no unit
        self._matcher = LinkMatcher(network)
        self._nodes = set(network.node_ids)
        self._junctions = set(network.junctions.index)
        self._roundings: dict[Given, float] = {}  # of the table in hand
        self._direction_column: int | None = None
        self._repeated_links: list[str] = []
        self.tables_left_out: list[str] = []
        self.states: dict[tuple[str, int | None], ResultsTable] = {}
        self.unknown_labels: list[str] = []
        # Whether each label that has a result is in the model. Good nodes must not make up for unknown links.
        self._link_matches: dict[str, bool] = {}
        self._node_matches: dict[str, bool] = {}

    def read(self, table: Table, scenario_of_sheet: str) -> None:
        _set_aside_other_quantities(table)
        lists_isolation_valves = kind_named(table.title) == "isolation_valves" or table.has("operable")
        if lists_isolation_valves or not table.has(*_OF_LINKS, *_WORKING_COLUMNS, *_OF_NODES):
            self.tables_left_out.append(table.file)
            return
        self._roundings = {}
        self._direction_column = direction_column(table)
        times = TableTimes(table, self._times, self._log)
        scenarios = scenarios_of_rows(table, scenario_of_sheet)
        names = [f"{scenario} {_row_name(record)}" for scenario, record in zip(scenarios, table.records(Log()))]
        states = zip(scenarios, times.of_rows(names))
        for record, state in zip(table.records(self._log, self._display), states):
            self._read_row(record, state)
        self._report_unused_columns(table, {*times.columns, scenario_column(table), self._direction_column})

    def unmatched(self) -> str:
        """Empty if most of the links that have a result are in the model, and most of the nodes too."""
        for noun, matches in (("link", self._link_matches), ("node", self._node_matches)):
            unknown = sum(not is_known for is_known in matches.values())
            if unknown and unknown >= len(matches) - unknown:
                return f"the model lacks {unknown:,} of the table's {count(len(matches), noun)}"
        return ""

    def report_left_out(self) -> None:
        place = (self._name, None)
        if self.unknown_labels:
            message = f"these rows match nothing in the model: {listing(dict.fromkeys(self.unknown_labels))}."
            self._log.warn("unknown_label", message, place=place)
        if self._repeated_links:
            links = listing(dict.fromkeys(self._repeated_links))
            self._log.warn("repeated_label", f"{links}: of several rows that differ, the last counts.", place=place)
        if self.tables_left_out:
            message = f"nothing is compared in {listing(self.tables_left_out)}."
            self._log.info("unused_table", message, place=place)

    def _read_row(self, record: Record, state: tuple[str, int | None]) -> None:
        table = record.table
        node = record.text("label", "node", "id")
        link = record.text("label", "pipe", "id")
        start = record.text("from")
        end = record.text("to")
        match = self._matcher.match(link, start, end) if table.has(*_OF_LINKS, *_WORKING_COLUMNS) else None
        is_node = node in self._nodes and table.has(*_OF_NODES)
        if match and is_node and link == node:  # a node and a link share the label, so the cells must decide
            is_node = _is_about_a_node(record)
            match = None if is_node else match
        if match:
            match = self._directed(record, match)
            self._read_link(record, link, match, self._table_for(state))
            self._check_ends(match.link, start, end)
        if is_node:
            self._read_node(record, node, self._table_for(state))
        label = link or node or (f"{start}-{end}" if start and end else "")
        if not label:
            return
        is_known = bool(match) or is_node
        if not is_known:
            self.unknown_labels.append(label)
        if not is_node and any(map(record.says_anything, (*_OF_LINKS, *_WORKING_COLUMNS))):
            self._link_matches[label] = is_known
        elif not match and any(map(record.says_anything, _OF_NODES)):
            self._node_matches[label] = is_known

    def _directed(self, record: Record, match: LinkMatch) -> LinkMatch:
        """A flow with a minus sign says its direction already, and the words only repeat it."""
        column = self._direction_column
        if column is None or column >= len(record.cells) or record.text(Given.FLOW).startswith(("-", "−")):
            return match
        return self._matcher.directed(match, cell_text(record.cells[column]))

    def _table_for(self, state: tuple[str, int | None]) -> ResultsTable:
        if state not in self.states:
            self.states[state] = ResultsTable(self._name, *state)
        return self.states[state]

    def _check_ends(self, link: str, start: str, end: str) -> None:
        names_nodes = start in self._nodes and end in self._nodes
        if names_nodes and not self._matcher.joins(link, start, end):
            message = f"{link} does not join {start} and {end} in the model. It is matched by its label."
            self._log.warn("other_ends", message, link)

    def _read_link(self, record: Record, label: str, match: LinkMatch, results: ResultsTable) -> None:
        results.rows.append(link_row(record, label, match))
        for quantity, kind in _OF_LINKS.items():
            number = record.number(quantity, kind)
            if number is not None:
                signed = number * match.sign if quantity is Given.FLOW else abs(number)
                self._keep(results, quantity, match.link, signed, record)

    def _read_node(self, record: Record, label: str, results: ResultsTable) -> None:
        kinds = _OF_NODES | {Given.ELEVATION: "length"} if label in self._junctions else _OF_NODES
        for quantity, kind in kinds.items():
            number = record.number(quantity, kind)
            if number is not None:
                self._keep(results, quantity, label, number, record)

    def _keep(self, results: ResultsTable, quantity: Given, label: str, number: float, record: Record) -> None:
        if isnan(number):  # a bad cell, which has been logged
            return
        if quantity not in self._roundings:
            self._roundings[quantity] = column_rounding(record.table, quantity)
        value = _Value(number, self._roundings[quantity], record.table, record.line, _trial_number(record))
        by_label = results.given.setdefault(quantity, {})
        earlier = by_label.get(label)
        if earlier and value.trial < earlier.trial:
            return
        if earlier and not _are_alike(earlier, value):
            self._report_repeat(quantity, label, earlier, value)
        by_label[label] = value

    def _report_repeat(self, quantity: Given, label: str, earlier: _Value, later: _Value) -> None:
        """In a hand calculation the last row is the last trial. Elsewhere it may be any time or scenario."""
        table = later.table
        is_one_table = table is earlier.table
        if _shows_trials(table, alone=is_one_table) and _shows_trials(earlier.table, alone=is_one_table):
            if later.trial == earlier.trial and table.has("trial"):
                self._repeated_links.append(label)
            return
        has_only_known_columns = all(heading.meaning for heading in table.headings)
        if is_one_table and quantity in _OF_LINKS and has_only_known_columns:
            self._repeated_links.append(label)
            return
        place: Place = (table.file, later.line)
        message = (
            f"{label} has another {quantity.replace('_', ' ')} in {earlier.table.file}:{earlier.line}. "
            'Keep one row for it, or tell them apart by a column headed "Time", "Scenario" or "Trial".'
        )
        self._log.error("repeated_label", message, label, place)
        self._log.stop_on_errors()

    def _report_unused_columns(self, table: Table, taken: set[int | None]) -> None:
        if table.has("loop") and table.has("flow") and not table.has("from"):
            message = (
                f'the column "{table.heading("loop").text}" is not used: each flow is taken in the direction of its '
                'pipe in the model. If flows are signed along loops, add columns headed "From" and "To".'
            )
            self._log.info("unused_columns", message, place=table.place)
        used = {*table.used, *_NAMING_COLUMNS}
        if not table.has("f"):
            used -= {"e", "roughness"}  # these only serve to check f
        taken = taken | {column for meaning, column in table.columns.items() if meaning in used}
        unused = [
            heading
            for column, heading in enumerate(table.headings)
            if column not in taken and holds_anything(table, column)
        ]
        results = [heading.text for heading in unused if _may_be_a_result(heading)]
        others = [heading.text for heading in unused if not _may_be_a_result(heading)]
        if results:
            message = (
                f"nothing under {listing(results)} is compared. The results that are compared are those in the first "
                'column headed "Flow", "Velocity", "Head loss", "Head", "Pressure" or "Demand".'
            )
            self._log.warn("unused_columns", message, place=table.place)
        if others:
            self._log.info("unused_columns", f"nothing under {listing(others)} is compared.", place=table.place)


def _set_aside_other_quantities(table: Table) -> None:
    """A base demand is an input where there is a demand too, and a head loss in m/km is a gradient."""
    demands = [column for column, heading in enumerate(table.headings) if heading.meaning == Given.DEMAND]
    actual = [column for column in demands if not _INPUT_DEMAND.search(table.headings[column].text)]
    if actual:
        table.columns[Given.DEMAND] = actual[0]
    elif demands:
        del table.columns[Given.DEMAND]
    if units.is_unit(table.unit(Given.HEADLOSS), "gradient"):
        del table.columns[Given.HEADLOSS]


def _are_alike(first: _Value, second: _Value) -> bool:
    return isclose(first.number, second.number, rel_tol=_SAME_SHARE, abs_tol=first.rounding + second.rounding)


def _row_name(record: Record) -> str:
    return " ".join(record.text(meaning) for meaning in _NAMING_COLUMNS)


def _is_about_a_node(record: Record) -> bool:
    kind = kind_named(record.text("kind")) or kind_named(record.table.title)
    if kind:
        return kind in ("junctions", "hydrants", "reservoirs", "tanks")
    has_link_cells = any(record.text(meaning) for meaning in (*_OF_LINKS, *_WORKING_COLUMNS))
    return not has_link_cells or bool(record.text(Given.DEMAND, Given.OUTFLOW))


def _trial_number(record: Record) -> float:
    """Zero where there is none."""
    digits = re.search(r"\d+", record.text("trial"))
    return float(digits[0]) if digits else 0.0


def _shows_trials(table: Table, *, alone: bool) -> bool:
    """The working of a hand calculation shows that its rows are trials, but not that two sheets are."""
    if table.has("trial") or _TRIAL_WORDS.search(f"{table.name} {table.title}"):
        return True
    return alone and table.has("loop", "k", "n")


def _may_be_a_result(heading: Heading) -> bool:
    if heading.meaning:
        return heading.meaning in (*_OF_LINKS, *_OF_NODES) and not _INPUT_DEMAND.search(heading.text)
    return any(units.is_unit(heading.unit, kind) for kind in _RESULT_KINDS)
