"""Matches keywords as EPANET does, and gives up on a line that has the wrong words or too few."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TypeVar

from wdnkit.choices import LinkStatus
from wdnkit.errors import suggest

Word = TypeVar("Word", bound=str)
Meaning = TypeVar("Meaning")

YES_OR_NO = {"YES": True, "NO": False}
OPEN_OR_CLOSED = {"OPEN": LinkStatus.OPEN, "CLOSE": LinkStatus.CLOSED}
ANY_STATUS = OPEN_OR_CLOSED | {"ACTIVE": LinkStatus.ACTIVE}

# The keywords of which some version of EPANET takes fewer letters than we name them by.
_SHORTEST_FORMS = {
    "DEMAND": "DEMA",
    "POWER": "POWE",
    "PRESSURE": "PRES",
    "PRIORITY": "PRIO",
    "RESERV": "RESER",
    "SETTING": "SETT",
    "SPEED": "SPEE",
}


class BadLine(Exception):
    """Ends the reading of one line, with the reason."""


def keyword(token: str, keywords: Iterable[Word], what: str) -> Word:
    """The first of the keywords that the token starts with, in any letter case.

    >>> keyword("Concentration", ("CONCEN", "MASS"), "a type of source")
    'CONCEN'
    """
    upper = token.upper()
    for word in keywords:
        if upper.startswith(_SHORTEST_FORMS.get(word, word)):
            return word
    raise BadLine(f'"{token}" is not {what}.{suggest(token, keywords)} Use {", ".join(keywords)}.')


def meaning(token: str, meanings: Mapping[str, Meaning], what: str) -> Meaning:
    """What the token's keyword stands for.

    >>> meaning("yes", YES_OR_NO, "a choice for overflow")
    True
    """
    return meanings[keyword(token, meanings, what)]


def starts_with(tokens: list[str], keywords: str) -> bool:
    """Whether the first tokens start with these keywords, one each.

    >>> starts_with(["Pressure", "Exponent", "0.5"], "PRES EXP")
    True
    """
    words = keywords.split()
    return len(tokens) >= len(words) and all(token.upper().startswith(word) for token, word in zip(tokens, words))


def is_word(token: str) -> bool:
    """Tells a word from a number, where a line may have either."""
    return token[:1].isalpha()


def need(tokens: list[str], fewest: int, form: str) -> None:
    """Gives up on a line with too few tokens. `form` says how it should be written."""
    if len(tokens) < fewest:
        raise BadLine(f'"{" ".join(tokens)}" is incomplete. Write: {form}.')
