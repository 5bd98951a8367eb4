"""Says how each typed quantity was read whose unit could be taken in two ways."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from wdnkit.errors import InputError, Notice
from wdnkit.units.letter_case import case_assumption
from wdnkit.units.quantities import split_quantity


def assumed_units(typed: object, file: str | None = None) -> tuple[Notice, ...]:
    """`typed` is a text, or lists and mappings of them to any depth, such as a TOML document."""
    messages = dict.fromkeys(filter(None, map(_assumption, _texts_in(typed))))
    return tuple(Notice("assumed_units", "warning", message, file=file) for message in messages)


def _texts_in(typed: object) -> Iterator[str]:
    if isinstance(typed, str):
        yield typed
    elif isinstance(typed, Mapping):
        yield from _texts_in(list(typed.values()))
    elif isinstance(typed, list | tuple):
        for item in typed:
            yield from _texts_in(item)


def _assumption(text: str) -> str:
    try:
        _, unit = split_quantity(text, "flow")  # the kind only words the refusal
    except InputError:
        return ""
    return case_assumption(unit)
