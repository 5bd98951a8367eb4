"""Notices about an input or a solve, and the errors that carry them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import islice
from typing import Literal

NoticeSeverity = Literal["error", "warning", "info"]

# An error prints this many of its notices; more would bury the first. `notices` holds them all.
_MOST_PRINTED = 200
# Looking for a near match is slow, so these bound the work on a huge model or a huge word.
_MOST_CANDIDATES = 20_000
_MOST_LETTERS_COMPARED = 80
# How alike two words must be, from 0 to 1, for one to be suggested. It is difflib's default.
_LEAST_LIKENESS = 0.6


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
        if self.file and self.line:
            return f"{self.file}:{self.line}: {self.message}"
        if self.file:
            return f"{self.file}: {self.message}"
        if self.line:
            return f"line {self.line}: {self.message}"
        return self.message


class WdnkitError(Exception):
    """Base of every error that wdnkit raises. `notices` holds each problem as a record."""

    code = "error"

    def __init__(self, problems: str | Sequence[Notice]) -> None:
        if isinstance(problems, str):
            problems = [Notice(self.code, "error", problems)]
        self.notices = tuple(problems)
        super().__init__(self.notices)

    def __str__(self) -> str:
        errors = [str(notice) for notice in self.notices if notice.severity == "error"]
        lines = errors[:_MOST_PRINTED]
        if len(errors) > _MOST_PRINTED:
            lines.append(f"... and {len(errors) - _MOST_PRINTED} more")
        return "\n".join(lines)


class InputError(WdnkitError):
    """A file, a value or an argument cannot be used as given."""

    code = "bad_input"


class OutputError(WdnkitError):
    """A result could not be written. Earlier files are untouched."""

    code = "cannot_write"


class SolveError(WdnkitError):
    """A solve has no trustworthy answer."""

    code = "no_answer"


class WrongStatus(SolveError):
    """A solver left a pump or valve in a state that does not fit the heads around it."""


class ShortSupply(SolveError):
    """Valves cannot pass the demand beyond them, so no steady state exists."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence naming the nearest choice, with a leading space, or nothing.

    >>> suggest("peak_huor", ["average", "peak_hour"])
    ' Did you mean "peak_hour"?'
    """
    by_folded = {choice.casefold(): choice for choice in islice(choices, _MOST_CANDIDATES)}
    folded_word = word.casefold()[:_MOST_LETTERS_COMPARED]
    matches = get_close_matches(folded_word, by_folded, n=1, cutoff=_LEAST_LIKENESS)
    if not matches:
        return ""
    nearest = by_folded[matches[0]]
    return f' Did you mean "{nearest}"?'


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
    first_few = ", ".join(names[:most])
    if len(names) > most:
        return f"{first_few} and {len(names) - most:,} more"
    return first_few


def count(number: int, noun: str) -> str:
    """A number with its noun.

    >>> count(1, "pipe"), count(1200, "pipe")
    ('1 pipe', '1,200 pipes')
    """
    ending = "" if number == 1 else "s"
    return f"{number:,} {noun}{ending}"
