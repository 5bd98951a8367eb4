"""Numbers as people's programs write them: decimal commas and thousands separators."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass

_PLAIN = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?", re.ASCII)
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(?:([.,'’ ])\d{2,3})*?([.,'’ ])\d{3}(?:(?!\2)([.,])\d*)?", re.ASCII)
_TIDY = str.maketrans({"\xa0": " ", "\u202f": " ", "\u2009": " ", "−": "-", "–": "-"}) | {
    code: code - 0xFEE0 for code in range(0xFF0B, 0xFF1A)
}  # and full-width digits


def _parts(text: str) -> tuple[str, str] | None:
    """The decimal mark and the thousands mark that a number shows for certain."""
    if _PLAIN.fullmatch(text):
        return ("" if _EITHER_WAY.fullmatch(text) else "," if "," in text else "." if "." in text else ""), ""
    match = _GROUPED.fullmatch(text)
    if not match or match.group(1) not in (None, match.group(2)):
        return None
    return match.group(3) or {".": ",", ",": "."}.get(match.group(2), ""), match.group(2)


@dataclass(frozen=True)
class NumberStyle:
    """What a file's unmistakable numbers say about its doubtful ones, such as 1,250."""

    decimal_marks: frozenset[str] = frozenset(".")
    groups_thousands: bool = False

    @classmethod
    def of(cls, texts: Iterable[str]) -> NumberStyle:
        found = {_parts(text.translate(_TIDY).strip()) or ("", "") for text in set(texts)}
        marks = frozenset(mark for mark, _ in found if mark)
        return cls(marks, any(group for _, group in found))

    def read(self, text: str) -> float:
        """The number, or a ValueError that finishes the sentence "<text> ..."."""
        text = text.translate(_TIDY).strip()
        parts = _parts(text)
        if parts is None:
            raise ValueError("is not a number")
        group = parts[1]
        if _EITHER_WAY.fullmatch(text) and self.decimal_marks != {text[-4]}:
            if len(self.decimal_marks) != 1 or not self.groups_thousands:
                both = f"{text[:-4]}{text[-3:]} or {text[:-4]}.{text[-3:]}0"
                raise ValueError(f"could mean {both}. Write the one that is meant")
            group = text[-4]
        value = float((text.replace(group, "") if group else text).replace(",", "."))
        if not abs(value) < 1e300:
            raise ValueError("is too large")
        return value
