"""A results table's row about a link: which link it means, and the numbers of its working."""

from __future__ import annotations

import re
from math import nan
from typing import NamedTuple

from wdnkit import units
from wdnkit.formats.tables.table import Record, Table, cell_text
from wdnkit.network.model import Network

_SEPARATORS = "-–>_, "  # what people write between two nodes to name the pipe that joins them
_DIRECTION = re.compile(r"\bdir(ection)?\b", re.IGNORECASE)
_NAMES_TWO_NODES = re.compile(r"\w(\s+to\s+|\s*[-–>→⟶]+\s*)\w", re.IGNORECASE)
_TOWARDS = re.compile(r"\s+to\s+|\s*(?:-+>|[→⟶])\s*", re.IGNORECASE)
_LONGEST_SPLIT = 80  # characters: no node's label is longer, and a stray paragraph is not tried at every letter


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


class LinkMatch(NamedTuple):
    """A link of the model. `sign` is -1 if the row runs against it."""

    link: str
    sign: int


class LinkMatcher:
    """Finds the link that a row means."""

    def __init__(self, network: Network) -> None:
        ends = zip(network.link_column("from"), network.link_column("to"))
        self._ends = dict(zip(network.link_ids, ends))
        self._between: dict[tuple[str, str], list[LinkMatch]] = {}
        for link, (start, end) in self._ends.items():
            self._between.setdefault((start, end), []).append(LinkMatch(link, 1))
            self._between.setdefault((end, start), []).append(LinkMatch(link, -1))

    def joins(self, link: str, start: str, end: str) -> bool:
        return {start, end} == set(self._ends[link])

    def match(self, label: str, start: str, end: str) -> LinkMatch | None:
        """By label, by its two nodes, by a label that spells them, such as BA or B-A, or by two letters reversed."""
        if label in self._ends:
            is_reversed = (end, start) == self._ends[label]
            return LinkMatch(label, -1 if is_reversed else 1)
        node_pairs = [(start, end)] if start and end else _splits(label)
        matches = {match for pair in node_pairs for match in self._between.get(pair, ())}
        if len(matches) == 1:
            return matches.pop()
        backwards = label[::-1]
        if len(label) == 2 and backwards in self._ends:
            return LinkMatch(backwards, -1)
        return None

    def directed(self, match: LinkMatch, direction: str) -> LinkMatch:
        """Turned the way that a text like "B to A" says, if that names the link's two nodes."""
        start, end = self._ends[match.link]
        ways = _splits(_TOWARDS.sub("-", direction))
        if (start, end) in ways:
            return LinkMatch(match.link, 1)
        return LinkMatch(match.link, -1) if (end, start) in ways else match


def direction_column(table: Table) -> int | None:
    """The one that says which way the water runs in words, such as "B to A"."""
    columns = [column for column, heading in enumerate(table.headings) if _DIRECTION.search(heading.text)]
    rows = [cells for _, cells in table.rows]
    for column in columns:
        if any(_NAMES_TWO_NODES.search(cell_text(cells[column])) for cells in rows if column < len(cells)):
            return column
    return None


def _splits(label: str) -> list[tuple[str, str]]:
    """Every way to read a label as two labels."""
    cuts = range(1, min(len(label), _LONGEST_SPLIT))
    return [(label[:cut].strip(_SEPARATORS), label[cut:].strip(_SEPARATORS)) for cut in cuts]


def link_row(record: Record, label: str, match: LinkMatch) -> LinkRow:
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
