"""Flags that play no part because of how they were typed: twice, blank, or beside --json."""

from __future__ import annotations

from collections.abc import Iterator
from contextvars import ContextVar
from itertools import zip_longest

from wdnkit.errors import Notice

# The arguments of the command in hand. Typer keeps only the last value of a flag, and not whether it was typed.
TYPED: ContextVar[tuple[str, ...]] = ContextVar("typed", default=())

_TAKES_MANY = ("--against",)
_WRITES_IN_UNITS = ("convert",)  # there --units is the model's, and not what is shown


def flag_notices() -> list[Notice]:
    arguments = TYPED.get()
    values_by_flag = _values_by_flag(arguments)
    messages = [*_repeated(values_by_flag), *_blank(values_by_flag)]
    if "--json" in values_by_flag and arguments[0] not in _WRITES_IN_UNITS:
        messages += _idle_beside_json(values_by_flag)
    if "--blank" in values_by_flag and "--trials" in values_by_flag:
        messages.append("--trials has no effect here: with --blank, no trial is printed.")
    return [Notice("unused_option", "warning", message) for message in messages]


def _values_by_flag(arguments: tuple[str, ...]) -> dict[str, list[str | None]]:
    """The word after each flag, each time that it is typed. None stands for another flag, or the end."""
    values_by_flag: dict[str, list[str | None]] = {}
    for word, following in zip_longest(arguments, arguments[1:]):
        if not word.startswith("--"):
            continue
        flag, equals, value = word.partition("=")
        if equals:
            following = value
        elif following is not None and following.startswith("--"):
            following = None
        values_by_flag.setdefault(flag, []).append(following)
    return values_by_flag


def _repeated(values_by_flag: dict[str, list[str | None]]) -> Iterator[str]:
    for flag, values in values_by_flag.items():
        if flag not in _TAKES_MANY and None not in values and len(set(values)) > 1:
            yield f'{flag} is given more than once, and only "{values[-1]}" counts. A list goes in one, like A,B.'
        opposite = f"--no-{flag.removeprefix('--')}"
        if opposite in values_by_flag:
            yield f"{flag} and {opposite} are both given, and only the last counts."


def _blank(values_by_flag: dict[str, list[str | None]]) -> Iterator[str]:
    for flag, values in values_by_flag.items():
        value = values[-1]
        if value is not None and not value.strip(" ,"):
            yield f"{flag} has no effect here: its value is blank."


def _idle_beside_json(values_by_flag: dict[str, list[str | None]]) -> Iterator[str]:
    if "--trials" in values_by_flag and "--blank" not in values_by_flag:
        yield "--trials has no effect here: JSON holds every trial."
    units = values_by_flag.get("--units", [None])[-1]
    if units and units != "si":
        yield "--units has no effect on the numbers in JSON, which are always in SI units."
