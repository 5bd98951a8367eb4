"""Notices about an input or a solve, and the errors that carry them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import islice
from typing import Literal

NoticeSeverity = Literal["error", "warning", "info"]

_MOST_CANDIDATES = 20_000
_MOST_PRINTED = 200


@dataclass(frozen=True)
class Notice:
    """Something the user should know: a mistake, a repair, an assumption or a doubt about a solve."""

    code: str
    severity: NoticeSeverity
    message: str
    element: str | None = None
    line: int | None = None
    file: str | None = None

    def __str__(self) -> str:
        if self.file:
            return f"{self.file}:{self.line}: {self.message}" if self.line else f"{self.file}: {self.message}"
        return f"line {self.line}: {self.message}" if self.line else self.message


class WdnkitError(Exception):
    """Base of every error that wdnkit raises. `notices` holds each problem as a record."""

    code = "error"

    def __init__(self, problems: str | Sequence[Notice]) -> None:
        self.notices = (Notice(self.code, "error", problems),) if isinstance(problems, str) else tuple(problems)
        super().__init__(self.notices)

    def __str__(self) -> str:
        errors = [str(notice) for notice in self.notices if notice.severity == "error"]
        rest = len(errors) - _MOST_PRINTED
        return "\n".join(errors[:_MOST_PRINTED] + ([f"... and {rest} more"] if rest > 0 else []))


class InputError(WdnkitError):
    """A file, a value or an argument cannot be used as given."""

    code = "bad_input"


class OutputError(WdnkitError):
    """A result could not be written. Earlier files are untouched."""

    code = "cannot_write"


class SolveError(WdnkitError):
    """A solve has no trustworthy answer."""

    code = "no_answer"


class ShortSupply(SolveError):
    """Valves cannot pass the demand beyond them, so no steady state exists."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence naming the nearest choice, with a leading space, or nothing.

    >>> suggest("peak_huor", ["average", "peak_hour"])
    ' Did you mean "peak_hour"?'
    """
    by_folded = {choice.casefold(): choice for choice in islice(choices, _MOST_CANDIDATES)}
    nearest = get_close_matches(word.casefold()[:80], by_folded, n=1, cutoff=0.6)
    return f' Did you mean "{by_folded[nearest[0]]}"?' if nearest else ""


def choose(word: str, choices: Iterable[str], what: str) -> str:
    """`word` if it is one of `choices`; otherwise an error that lists them."""
    choices = list(choices)
    if word in choices:
        return word
    raise InputError(f'"{word}" is not {what}.{suggest(word, choices)} Choose from: {", ".join(choices)}.')


def listing(labels: Iterable[object], most: int = 5) -> str:
    """The first few labels and a count of the rest.

    >>> listing("ABCD", most=2)
    'A, B and 2 more'
    """
    names = [str(label) for label in labels]
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def count(number: int, noun: str) -> str:
    """A number with its noun.

    >>> count(1, "pipe"), count(1200, "pipe")
    ('1 pipe', '1,200 pipes')
    """
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
