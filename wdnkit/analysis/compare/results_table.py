"""Reads a table of someone else's results, and matches its rows to the model."""

from __future__ import annotations

from dataclasses import dataclass
from decimal import Decimal
from math import isfinite, isnan, nan
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from wdnkit import units
from wdnkit.analysis.compare.cross_check import Rounding
from wdnkit.errors import InputError, Notice, listing
from wdnkit.formats.tables.kinds import kind_named
from wdnkit.formats.tables.sheets import read_tables
from wdnkit.formats.tables.table import Record, Table
from wdnkit.network.log import Log
from wdnkit.network.model import Network

_SEPARATORS = "-–>_, "  # what people write between two nodes to name the pipe that joins them
_LONGEST_SPLIT = 80  # characters: no node's label is longer, and a stray paragraph is not tried at every letter
_LEAST_VALUES_FOR_ROUNDING = 3  # fewer may be round numbers by chance
_TRUSTED_DIGITS = 12  # a spreadsheet's further digits are binary noise


class LinkRow(NamedTuple):
    """A row about a link, in table units, with NaN for what it leaves out.

    `sign` turns its flow into the model's direction. `flow_unit_lps` is the size of the unit that the flow was in.
    """

    label: str
    link: str
    sign: int
    flow_lps: float
    length_m: float
    diameter_mm: float
    headloss_m: float
    velocity_mps: float
    k: float
    n: float
    f: float
    re: float
    c: float
    roughness_mm: float
    flow_unit_lps: float


@dataclass(frozen=True, eq=False)
class ResultsTable:
    """`heads` is in m, by node."""

    name: str
    rows: list[LinkRow]
    heads: pd.Series
    rounding: Rounding
    notices: list[Notice]
    files: tuple[str, ...]

    @property
    def flows(self) -> pd.Series:
        """In L/s by link, from each one's last row, which in a hand calculation is its last trial."""
        rows = [row for row in self.rows if not isnan(row.flow_lps)]
        links = pd.Index([row.link for row in rows], dtype=object, name="link")
        flows = pd.Series([row.flow_lps * row.sign for row in rows], index=links, dtype=float)
        return flows[~links.duplicated(keep="last")]


def read_results_table(path: Path, network: Network, encoding: str | None = None) -> ResultsTable:
    log = Log()
    tables, origin = read_tables(path, log, encoding)
    reader = _Reader(network, log)
    for table in tables:
        lists_isolation_valves = kind_named(table.title) == "isolation_valves" or table.has("operable")
        if not lists_isolation_valves:
            reader.read(table)
    log.stop_on_errors()

    if not reader.rows and not reader.heads:
        message = (
            f'{path.name} has no results to compare. It needs labels, and a column like "Flow (L/s)" or "Head (m)".'
        )
        if reader.unknown_labels:
            message += f" These match nothing in the model: {listing(reader.unknown_labels)}."
        raise InputError(message)
    if reader.unknown_labels:
        message = f"these rows match nothing in the model: {listing(reader.unknown_labels)}."
        log.warn("unknown_label", message, place=(origin.name, None))
    return ResultsTable(
        name=origin.name,
        rows=reader.rows,
        heads=pd.Series(reader.heads, index=pd.Index(list(reader.heads), dtype=object), dtype=float),
        rounding=Rounding(flow_lps=reader.flow_rounding_lps, head_m=reader.head_rounding_m),
        notices=list(log.notices),
        files=origin.files,
    )


class _Match(NamedTuple):
    """A link of the model. `sign` is -1 if the row runs against it."""

    link: str
    sign: int


class _LinkMatcher:
    """Finds the link that a row means."""

    def __init__(self, network: Network) -> None:
        ends = zip(network.link_column("from"), network.link_column("to"))
        self._ends = dict(zip(network.link_ids, ends))
        self._between: dict[tuple[str, str], list[_Match]] = {}
        for link, (start, end) in self._ends.items():
            self._between.setdefault((start, end), []).append(_Match(link, 1))
            self._between.setdefault((end, start), []).append(_Match(link, -1))

    def match(self, label: str, start: str, end: str) -> _Match | None:
        """By label, by its two nodes, by a label that spells them, such as BA or B-A, or by two letters reversed."""
        if label in self._ends:
            is_reversed = (end, start) == self._ends[label]
            return _Match(label, -1 if is_reversed else 1)
        node_pairs = [(start, end)] if start and end else _splits(label)
        matches = {match for pair in node_pairs for match in self._between.get(pair, ())}
        if len(matches) == 1:
            return matches.pop()
        backwards = label[::-1]
        if len(label) == 2 and backwards in self._ends:
            return _Match(backwards, -1)
        return None


def _splits(label: str) -> list[tuple[str, str]]:
    """Every way to read a label as two labels."""
    cuts = range(1, min(len(label), _LONGEST_SPLIT))
    return [(label[:cut].strip(_SEPARATORS), label[cut:].strip(_SEPARATORS)) for cut in cuts]


class _Reader:
    """Gathers link rows and heads from one table after another."""

    def __init__(self, network: Network, log: Log) -> None:
        self._log = log
        self._display = network.display()
        self._matcher = _LinkMatcher(network)
        self._elevations = dict(zip(network.node_ids, network.elevations_m))
        self.rows: list[LinkRow] = []
        self.heads: dict[str, float] = {}
        self.unknown_labels: list[str] = []
        self.flow_rounding_lps = 0.0
        self.head_rounding_m = 0.0

    def read(self, table: Table) -> None:
        self._warn_of_unused_flows(table)
        if table.has("flow", "k", "f", "re") and not table.has("outflow", "demand"):
            for record in table.records(self._log, self._display):
                self._read_link(record)
            self.flow_rounding_lps = max(self.flow_rounding_lps, _rounding(table, "flow"))
        elif table.has("head", "pressure"):
            for record in table.records(self._log, self._display):
                self._read_node(record)
            column = "head" if table.has("head") else "pressure"
            self.head_rounding_m = max(self.head_rounding_m, _rounding(table, column))

    def _warn_of_unused_flows(self, table: Table) -> None:
        unused = [
            heading.text for heading in table.headings if not heading.meaning and units.is_unit(heading.unit, "flow")
        ]
        if unused:
            message = f'the column {listing(unused)} is not compared. To compare it, head it "Flow" with its unit.'
            self._log.warn("unused_columns", message, place=(table.file, None))

    def _read_node(self, record: Record) -> None:
        label = record.text("label", "node", "id")
        if label not in self._elevations:
            if label:
                self.unknown_labels.append(label)
            return
        head = record.number("head", "length")
        if head is not None:
            self.heads[label] = head
            return
        pressure = record.number("pressure", "pressure")
        if pressure is not None:
            self.heads[label] = pressure + self._elevations[label]

    def _read_link(self, record: Record) -> None:
        label = record.text("label", "pipe", "id")
        start = record.text("from")
        end = record.text("to")
        match = self._matcher.match(label, start, end)
        if match is not None:
            self.rows.append(_link_row(record, label, match))
        elif label:
            self.unknown_labels.append(label)
        elif start and end:
            self.unknown_labels.append(f"{start}-{end}")


def _link_row(record: Record, label: str, match: _Match) -> LinkRow:
    return LinkRow(
        label=label or match.link,
        link=match.link,
        sign=match.sign,
        flow_lps=_number(record, "flow", "flow"),
        length_m=_number(record, "length", "length"),
        diameter_mm=_number(record, "diameter", "diameter"),
        headloss_m=_number(record, "headloss", "pressure"),
        velocity_mps=_number(record, "velocity", "velocity"),
        k=_number(record, "k"),
        n=_number(record, "n"),
        f=_number(record, "f"),
        re=_number(record, "re"),
        c=_number(record, "c"),
        roughness_mm=_roughness_height(record),
        # The table learns the size of a column's unit when a number is read from it, so this comes after the flow.
        flow_unit_lps=record.table.sizes.get(("flow", "flow"), 1 / units.LITRE),
    )


def _number(record: Record, column: str, kind: str = "") -> float:
    value = record.number(column, kind)
    return nan if value is None else value


def _roughness_height(record: Record) -> float:
    """A roughness column without a unit is not a height: it may be C or Manning's n."""
    if record.table.has("e"):
        return _number(record, "e", "roughness")
    if record.table.unit("roughness"):
        return _number(record, "roughness", "roughness")
    return nan


def _rounding(table: Table, column: str) -> float:
    """Half of the last digit that a column is printed to, in table units. Zero for whole numbers."""
    unit_sizes = [size for (meaning, _), size in table.sizes.items() if meaning == column]
    values = [_number(record, column) for record in table.records(Log())]
    decimals = [_decimal_places(value) for value in values if isfinite(value)]
    if not unit_sizes or len(decimals) < _LEAST_VALUES_FOR_ROUNDING or max(decimals) <= 0:
        return 0.0
    last_digit = 10.0 ** -max(decimals)
    return 0.5 * last_digit * unit_sizes[0]


def _decimal_places(value: float) -> int:
    printed = Decimal(f"{value:.{_TRUSTED_DIGITS}g}")
    return -int(printed.as_tuple().exponent)
