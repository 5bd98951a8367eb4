"""What every section's reader shares: the draft, the file's units, and how to read one token."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from math import nan
from typing import Any

from wdnkit.errors import suggest
from wdnkit.formats.inp.lines import Sections
from wdnkit.formats.numbers import NumberStyle
from wdnkit.network.draft import Draft, Row
from wdnkit.network.log import Log
from wdnkit.network.schema import VALVE_SETTINGS
from wdnkit.units import DAY, HOUR, MINUTE, FileUnits

_TIME_UNITS = {"SEC": 1, "MIN": MINUTE, "HOU": HOUR, "HR": HOUR, "DAY": DAY}
_TIME = re.compile(r"([\d.,:]+(?:E[-+]?\d+)?)\s*([A-Z. ]*)")
LONGEST_TIME = 50 * 365 * DAY


class BadLine(Exception):
    """Ends the reading of one line, with the reason."""


def keyword(token: str, choices: Mapping[str, Any], what: str) -> Any:
    """The value of the first choice that the token starts with, in any letter case, as in EPANET."""
    upper = token.upper()
    for prefix, value in choices.items():
        if upper.startswith(prefix):
            return value
    raise BadLine(f'"{token}" is not {what}.{suggest(token, choices)} Use {", ".join(choices)}.')


def need(tokens: list[str], number: int, form: str) -> None:
    if len(tokens) < number:
        raise BadLine(f'"{" ".join(tokens)}" is incomplete. Write: {form}.')


class Reading:
    def __init__(self, sections: Sections, log: Log, style: NumberStyle | None) -> None:
        self.sections, self.log, self.style = sections, log, style
        self.draft = Draft(log)
        self.units = FileUnits("GPM")
        self.number_texts: list[str] = []
        self.met_comma = False
        self.curve_points: dict[str, list[tuple[float, float]]] = {}
        self.curve_uses: dict[tuple[str, str], str] = {}
        self._by_folded: dict[int, tuple[int, dict[str, list[str]]]] = {}

    def lines(self, section: str) -> Iterator[tuple[list[str], str]]:
        log, file = self.log, self.log.place[0]
        for number, tokens, comment in self.sections.data.get(section, ()):
            log.place = (file, number)
            yield tokens, comment

    def each(self, section: str, read_line: Any) -> None:
        """Calls `read_line(reading, tokens, comment)` on each line, and logs those that it gives up on."""
        for tokens, comment in self.lines(section):
            try:
                read_line(self, tokens, comment)
            except BadLine as problem:
                self.log.error("bad_line", f"[{section}] {problem}")

    def number(self, token: str, what: str) -> float:
        self.number_texts.append(token)
        if self.style is None:
            try:
                value = float(token)
                if -1e300 < value < 1e300 and "_" not in token:
                    return value
            except ValueError:
                self.met_comma = self.met_comma or "," in token
        try:
            value = (self.style or NumberStyle()).read(token)
        except ValueError as why:
            raise BadLine(f'{what} "{token}" {why}.') from None
        if "," in token:
            self.log.warn("decimal_comma", f'"{token}" was read as {value:.12g}.')
        return value

    def field(self, row: Row, column: str, token: str, size: float, element: str) -> None:
        """Reads a number into a row. A bad one is logged, and the element stays so that its links still make sense."""
        try:
            row[column] = self.number(token, "") * size
        except BadLine as problem:
            words = column.removesuffix("_m").removesuffix("_mm").replace("_", " ")
            self.log.error("bad_number", f"{element}: the {words}{problem}", element.partition(" ")[2])
            row[column] = nan
            row.setdefault("unread", set()).add(column)

    def seconds(self, tokens: list[str], *, cut: bool = False) -> int:
        """A time or a clock time in any of its spellings. EPANET `cut`s decimal hours in controls to the second."""
        text = " ".join(tokens)
        match = _TIME.fullmatch(text.upper())
        if not match or match.group(1).count(":") > 2:
            raise BadLine(f'"{text}" is not a time. Write it like 6:30, 6.5, 90 MIN or 6:30 PM.')
        parts = [self.number(part, "the time") for part in match.group(1).rstrip(":").split(":")]
        hours = sum(part / 60**place for place, part in enumerate(parts))
        unit = re.sub(r"[. ]", "", match.group(2))
        if unit in ("AM", "PM"):
            hours = self._on_the_clock(hours, unit, text)
        elif unit not in ("", "H"):
            size = keyword(unit, _TIME_UNITS, "a unit of time")
            if len(parts) > 1 and size != HOUR:
                raise BadLine(f'"{text}" mixes hours:minutes with a unit. Use one or the other.')
            hours *= size / HOUR
        if hours * HOUR > LONGEST_TIME:
            raise BadLine(f'"{text}" is longer than 50 years, the most that wdnkit takes.')
        return int(hours * HOUR + (1e-6 if cut and len(parts) == 1 else 0.5))

    def _on_the_clock(self, hours: float, half: str, text: str) -> float:
        if hours < 13:
            return hours % 12 + (12 if half == "PM" else 0)
        if half == "AM" or hours >= 24:
            raise BadLine(f'"{text}" is not a time of day. Write it like 20:00 or 8 PM.')
        self.log.info("clock_spelling", f'"{text}" was read as a 24-hour time.')
        return hours

    def label(self, token: str, known: Mapping[str, Any]) -> str:
        """The token, or the one known label that differs from it only in letter case."""
        if not token or token in known:
            return token
        size, folded = self._by_folded.get(id(known), (-1, {}))
        if size != len(known):
            folded = {}
            for name in known:
                folded.setdefault(name.casefold(), []).append(name)
            self._by_folded[id(known)] = (len(known), folded)
        matches = folded.get(token.casefold(), [])
        if len(matches) != 1:
            return token
        self.log.warn("label_case", f'"{token}" was read as "{matches[0]}".', matches[0])
        return matches[0]

    def find(self, token: str, known: Mapping[str, Any], what: str) -> str:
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
        return self.label(token, self.draft.patterns)

    def span(self, first: str, last: str, rows: Mapping[str, Row]) -> list[Row]:
        """The rows whose labels lie in a range: by number if both ends are numbers, else alphabetically."""
        if _leading_number(first) and _leading_number(last):
            low, high = _leading_number(first), _leading_number(last)
            return [row for label, row in rows.items() if low <= _leading_number(label) <= high]
        return [row for label, row in rows.items() if first <= label <= last]

    def setting_size(self, link: Row) -> float:
        return self.units.size(VALVE_SETTINGS.get(link.get("type", ""), ""))


def _leading_number(label: str) -> int:
    digits = re.match(r"\d{1,18}", label, re.ASCII)
    return int(digits.group()) if digits else 0
