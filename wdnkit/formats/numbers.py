"""Numbers as people's programs write them: decimal commas and thousands separators."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

LARGEST_NUMBER = 1e300  # leaves room below the largest float for a change of units

# 1250, 12.5 or 12,5e2
_UNGROUPED = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?", re.ASCII)
# 1,250 or 1.250, whose mark may be a decimal mark or a thousands mark
_DOUBTFUL = re.compile(r"(?P<before>[-+]?[1-9]\d{0,2})(?P<mark>[.,])(?P<after>\d{3})", re.ASCII)
# 1,250.5 or 1 250 000 or 12,50,000
_GROUPED = re.compile(
    r"[-+]?[1-9]\d{0,2}"
    r"(?:(?P<earlier_thousands>[.,'’ ])\d{2,3})*?"
    r"(?P<thousands>[.,'’ ])\d{3}"
    r"(?:(?!(?P=thousands))(?P<decimal>[.,])\d*)?",
    re.ASCII,
)
_DECIMAL_MARK_BY_THOUSANDS_MARK = {".": ",", ",": "."}

_SPACES_AND_DASHES = {"\xa0": " ", "\u202f": " ", "\u2009": " ", "−": "-", "–": "-"}
_FULL_WIDTH = dict(zip("＋，－．／０１２３４５６７８９", "+,-./0123456789"))
_TO_ASCII = str.maketrans(_SPACES_AND_DASHES | _FULL_WIDTH)


class _Marks(NamedTuple):
    """The marks that a number shows for certain. One that it does not show is empty."""

    decimal: str = ""
    thousands: str = ""


_NO_MARKS = _Marks()
_DECIMAL_COMMA = _Marks(decimal=",")
_DECIMAL_POINT = _Marks(decimal=".")


def _tidy(text: str) -> str:
    return text.translate(_TO_ASCII).strip()


def _marks(text: str) -> _Marks | None:
    """None if the text is not a number."""
    if not _UNGROUPED.fullmatch(text):
        return _marks_of_grouped(text)
    if _DOUBTFUL.fullmatch(text):
        return _NO_MARKS
    if "," in text:
        return _DECIMAL_COMMA
    if "." in text:
        return _DECIMAL_POINT
    return _NO_MARKS


def _marks_of_grouped(text: str) -> _Marks | None:
    match = _GROUPED.fullmatch(text)
    if not match:
        return None
    thousands = match["thousands"]
    if match["earlier_thousands"] not in (None, thousands):
        return None
    decimal = match["decimal"] or _DECIMAL_MARK_BY_THOUSANDS_MARK.get(thousands, "")
    return _Marks(decimal, thousands)


@dataclass(frozen=True)
class NumberStyle:
    """What a file's unmistakable numbers say about its doubtful ones, such as 1,250."""

    decimal_marks: frozenset[str] = frozenset(".")
    groups_thousands: bool = False

    @classmethod
    def of(cls, texts: Iterable[str]) -> NumberStyle:
        """The style that the numbers among the texts show."""
        shown = {_marks(_tidy(text)) or _NO_MARKS for text in set(texts)}
        return cls(
            decimal_marks=frozenset(marks.decimal for marks in shown if marks.decimal),
            groups_thousands=any(marks.thousands for marks in shown),
        )

    def read(self, text: str) -> float:
        """The number, or a ValueError that finishes the sentence "<text> ...".

        >>> NumberStyle.of(["2,5"]).read("1,250"), NumberStyle.of(["1,000.5"]).read("1,250")
        (1.25, 1250.0)
        """
        text = _tidy(text)
        marks = _marks(text)
        if marks is None:
            raise ValueError("is not a number")
        doubtful = _DOUBTFUL.fullmatch(text)
        thousands_mark = self._thousands_mark(doubtful) if doubtful else marks.thousands
        if thousands_mark:
            text = text.replace(thousands_mark, "")
        value = float(text.replace(",", "."))
        if abs(value) >= LARGEST_NUMBER:
            raise ValueError("is too large")
        return value

    def _thousands_mark(self, doubtful: re.Match[str]) -> str:
        """The doubtful number's mark if this style makes it a thousands mark, or nothing if a decimal mark."""
        before, mark, after = doubtful.groups()
        if self.decimal_marks == {mark}:
            return ""
        if len(self.decimal_marks) == 1 and self.groups_thousands:
            return mark
        as_decimal = float(f"{before}.{after}")
        raise ValueError(
            f"could mean {before}{after} or {as_decimal:g}. Remove the mark if it parts thousands, or else add a last 0"
        )
