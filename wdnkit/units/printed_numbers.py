"""Numbers as books print them, rewritten as they are typed."""

from __future__ import annotations

import re

_PLAIN_SIGNS = str.maketrans("\xa0\u2009\u202f−", "   -")
_RAISED_DIGITS = str.maketrans("⁻⁺⁰¹²³⁴⁵⁶⁷⁸⁹", "-+0123456789")
_SPELT_FRACTIONS = str.maketrans({"¼": " 1/4", "½": " 1/2", "¾": " 3/4"})

_SPACED_THOUSANDS = re.compile(r"\s*[-+]?[1-9]\d{0,2}( \d{3})+(?!\d)", re.ASCII)
# "10-6" is a power whose raised digits were lost in copying. "103" could be anything, so it needs its caret.
_POWER_OF_TEN = re.compile(
    r"\s*(?P<digits>[-+]?[\d.,]+)\s*[x×*]\s*10(?:\^|\*\*|(?=[-⁻⁺⁰¹²³⁴⁵⁶⁷⁸⁹]))"
    r"(?P<power>[-+]?\d{1,2}|[⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]{1,2})(?![\d.,])",
    re.ASCII,
)
# Only inches and miles go by halves and quarters. Elsewhere, as in "1/2 L/s", a stroke may part two values.
_FRACTION = re.compile(
    r'\s*(?:(?P<whole>\d{1,3})[ -]+)?(?P<top>\d)/(?P<bottom>[248])(?=\s*(?:"|(?:in|inch|inches|mi|miles?)\b))', re.ASCII
)


def as_typed(text: str) -> str:
    """With the number that it starts with in plain digits. Any other text stays as it is.

    >>> as_typed("1.13 × 10⁻⁶ m²/s"), as_typed("1 200 m"), as_typed("1½ in"), as_typed("−3 L/s")
    ('1.13e-6 m²/s', '1200 m', '1.5 in', '-3 L/s')
    """
    text = text.translate(_PLAIN_SIGNS)
    if match := _POWER_OF_TEN.match(text):
        power = match["power"].translate(_RAISED_DIGITS)
        return f"{match['digits']}e{power}{text[match.end() :]}"
    if match := _SPACED_THOUSANDS.match(text):
        return match[0].replace(" ", "") + text[match.end() :]
    return _without_fraction(text)


def _without_fraction(text: str) -> str:
    match = _FRACTION.match(text.translate(_SPELT_FRACTIONS))
    if not match:
        return text
    part = int(match["top"]) / int(match["bottom"])
    if part >= 1:
        return text
    number = int(match["whole"] or 0) + part
    return f"{number:g}{match.string[match.end() :]}"
