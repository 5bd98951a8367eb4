"""The few units whose meaning hangs on their capitals. Every other unit is read whatever its letter case."""

from __future__ import annotations

import re

_LITRE_SIGNS = str.maketrans({"ℓ": "L"})
_PER = r"\s*(?:/|per\b|_per_)\s*"
_POWER_OF_MINUS_ONE = re.compile(r"(?:(?<=\S)[\s·⋅.*]+|(?<=[23²³]))([A-Za-z]+)(?:\^?-1|⁻¹)\s*$")
# A network may carry millilitres a second, but megalitres only an hour or a day.
_MILLILITRES = re.compile(rf"m[lL]{_PER}(?i:s|min).*|mL{_PER}(?i:h).*")
_MEGALITRES_OR_MILLILITRES = "Write ML for megalitres, or give millilitres as litres"
# How a unit is written, what it is read as, and how to leave no doubt. The first that fits counts.
_DOUBTS = (
    (re.compile(rf"ml{_PER}(?i:s|min).*"), "millilitres", "Write mL for millilitres, or ML for megalitres"),
    (re.compile(rf"ml{_PER}(?i:h).*"), "megalitres", "Write ML for megalitres, or mL for millilitres"),
    (re.compile(rf"mL({_PER}(?i:d).*)?"), "megalitres, not millilitres", _MEGALITRES_OR_MILLILITRES),
    (re.compile(r"mPa"), "megapascals, not millipascals", "Write MPa"),
    (re.compile(r"Mm(/m)?"), "millimetres, not megametres", "Write mm"),
    (re.compile(rf"[mM]g({_PER}(?i:s|min|h|d).*)?"), "millions of US gallons, not a mass", "Write MG"),
)


def is_millilitre_flow(unit: str) -> bool:
    """
    >>> is_millilitre_flow("mL/s"), is_millilitre_flow("ML/s"), is_millilitre_flow("ml/d")
    (True, False, False)
    """
    return bool(_MILLILITRES.fullmatch(_plain(unit)))


def case_assumption(unit: str) -> str:
    """The sentences that say how a doubtful unit is read. Empty if its capitals leave no doubt."""
    for written, reading, remedy in _DOUBTS:
        if written.fullmatch(_plain(unit)):
            return f'"{unit}" is read as {reading}. {remedy}.'
    return ""


def with_stroke(unit: str) -> str:
    """A unit that is printed with a power of -1, as it is typed. Its capitals stay.

    >>> with_stroke("m3 s-1"), with_stroke("mL·s⁻¹"), with_stroke("L/s")
    ('m3/s', 'mL/s', 'L/s')
    """
    return _POWER_OF_MINUS_ONE.sub(r"/\1", unit)


def _plain(unit: str) -> str:
    return with_stroke(unit).translate(_LITRE_SIGNS).strip()
