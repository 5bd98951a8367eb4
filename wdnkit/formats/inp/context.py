"""What the readers of all sections share: the draft, the file's units, and how to read a number or a label."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterator, Mapping
from math import nan
from typing import NamedTuple

from wdnkit.formats.inp.keywords import BadLine
from wdnkit.formats.inp.lines import Sections
from wdnkit.formats.numbers import LARGEST_NUMBER, NumberStyle
from wdnkit.network.draft import Draft, Row
from wdnkit.network.log import Log
from wdnkit.network.schema import VALVE_SETTINGS, singular
from wdnkit.units import FileUnits

DEFAULT_FLOW_UNITS = "GPM"  # EPANET's, for a file that names none

_LEADING_DIGITS = re.compile(r"\d{1,18}", re.ASCII)  # as many as a 64-bit integer is sure to hold

# How many values a line can have, with its label, in the sections where that is fixed.
_MOST_VALUES = {
    "JUNCTIONS": 4,
    "RESERVOIRS": 9,  # EPANET takes tanks here too
    "TANKS": 9,
    "PIPES": 8,
    "VALVES": 8,
    "DEMANDS": 3,
    "EMITTERS": 2,
    "LEAKAGE": 3,
    "CURVES": 4,
    "QUALITY": 3,
    "SOURCES": 4,
    "MIXING": 3,
}

# Called with the reading, a line's tokens and its comment.
LineReader = Callable[["Reading", list[str], str], None]


class _CaseIndex(NamedTuple):
    """Labels by their lower-case spelling. It is out of date once there are more than `size` labels."""

    size: int
    labels: dict[str, list[str]]


class Reading:
    """One pass over a model's sections. Without a `style`, numbers are expected to have a decimal point."""

    def __init__(self, sections: Sections, log: Log, style: NumberStyle | None) -> None:
        self.sections = sections
        self.log = log
        self.style = style
        self.draft = Draft(log)
        self.units = FileUnits(DEFAULT_FLOW_UNITS)
        # The evidence for the style of a second pass.
        self.number_texts: list[str] = []
        self.met_comma = False
        # Each curve's points in the file's units, and the curve made of them for each (label, kind) of use.
        self.curve_points: dict[str, list[tuple[float, float]]] = {}
        self.curve_uses: dict[tuple[str, str], str] = {}
        self._case_indexes: dict[int, _CaseIndex] = {}

    def lines(self, section: str) -> Iterator[tuple[list[str], str]]:
        """The tokens and comment of each line. The log follows, so that notices get the line's number."""
        log = self.log
        file = log.place[0]
        for number, tokens, comment in self.sections.data.get(section, ()):
            log.place = (file, number)
            yield tokens, comment

    def each(self, section: str, read_line: LineReader) -> None:
        """Reads each line of a section, and logs those that `read_line` gives up on."""
        for tokens, comment in self.lines(section):
            try:
                read_line(self, tokens, comment)
            except BadLine as problem:
                self.log.error("bad_line", f"[{section}] {problem}")

    def report_surplus_values(self) -> None:
        for section, most in _MOST_VALUES.items():
            for number, tokens, _ in self.sections.data.get(section, ()):
                if len(tokens) > most:
                    self.log.at_line(number)
                    self.leave_out(tokens[most:])

    def leave_out(self, tokens: list[str]) -> None:
        """Warns of the end of a line, which has no meaning."""
        if tokens:
            message = f'"{" ".join(tokens)}" is more than this line takes, and was left out. Put ; before a comment.'
            self.log.warn("unused_value", message)

    def is_one_of(self, table: str, label: str, row: Row, what: str) -> bool:
        """Whether the element is in the table. If not, warns that `what` is left out."""
        if row["table"] == table:
            return True
        message = f"{label} is not a {singular(table)}, so its {what} is left out, as in EPANET."
        self.log.warn("unused_value", message, label)
        return False

    def number(self, token: str, what: str) -> float:
        """The number as written, in the file's units."""
        self.number_texts.append(token)
        if self.style is None:
            try:
                value = float(token)
            except ValueError:
                if "," in token:
                    self.met_comma = True
            else:
                # Python also takes nan, inf and 1_000.
                if abs(value) < LARGEST_NUMBER and "_" not in token:
                    return value
        return self._styled_number(token, what)

    def _styled_number(self, token: str, what: str) -> float:
        style = self.style or NumberStyle()
        try:
            value = style.read(token)
        except ValueError as reason:
            raise BadLine(f'{what} "{token}" {reason}.') from None
        if "," in token:
            self.log.warn("decimal_comma", f'"{token}" was read as {value:.12g}.')
        return value

    def field(self, row: Row, column: str, token: str, *, size: float = 1.0, element: str) -> None:
        """Reads a number into a row. A bad one is logged, and the element stays so that its links still make sense.

        `size` is table units per file unit. `element` is the kind and the label, like "pipe P1".
        """
        try:
            row[column] = self.number(token, "") * size
        except BadLine as problem:
            quantity = column.removesuffix("_m").removesuffix("_mm").replace("_", " ")
            label = element.partition(" ")[2]
            self.log.error("bad_number", f"{element}: the {quantity}{problem}", label)
            row[column] = nan
            row.setdefault("unread", set()).add(column)

    def label(self, token: str, known: Collection[str]) -> str:
        """The token, or the one known label that differs from it only in letter case."""
        if not token or token in known:
            return token
        matches = self._case_index(known).labels.get(token.casefold(), [])
        if len(matches) != 1:
            return token
        label = matches[0]
        self.log.warn("label_case", f'"{token}" was read as "{label}".', label)
        return label

    def _case_index(self, known: Collection[str]) -> _CaseIndex:
        index = self._case_indexes.get(id(known))
        if index is None or index.size != len(known):
            index = _CaseIndex(len(known), {})
            for label in known:
                index.labels.setdefault(label.casefold(), []).append(label)
            self._case_indexes[id(known)] = index
        return index

    def find(self, token: str, known: Collection[str], what: str) -> str:
        """Like `label`, but gives up on the line if the label is not known."""
        label = self.label(token, known)
        if label not in known:
            raise BadLine(f'"{token}" is not a {what} of the model.{self.log.suggest(token, known)}')
        return label

    def node(self, token: str) -> tuple[str, Row]:
        label = self.find(token, self.draft.nodes, "node")
        return label, self.draft.nodes[label]

    def link(self, token: str) -> tuple[str, Row]:
        label = self.find(token, self.draft.links, "link")
        return label, self.draft.links[label]

    def pattern(self, token: str) -> str:
        """A pattern's label. One that does not exist is left for validation to report."""
        return self.label(token, self.draft.patterns)

    def setting_size(self, link: Row) -> float:
        """Table units per file unit of a link's setting. Only some types of valve have a unit."""
        kind = VALVE_SETTINGS.get(link.get("type", ""), "")
        return self.units.size(kind)


def rows_in_range(first: str, last: str, rows: Mapping[str, Row]) -> list[Row]:
    """The rows whose labels lie in a range: by number if both ends are numbers, else alphabetically."""
    low = _leading_number(first)
    high = _leading_number(last)
    if low and high:
        return [row for label, row in rows.items() if low <= _leading_number(label) <= high]
    return [row for label, row in rows.items() if first <= label <= last]


def _leading_number(label: str) -> int:
    digits = _LEADING_DIGITS.match(label)
    return int(digits.group()) if digits else 0
