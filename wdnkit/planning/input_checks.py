"""Checks on what a person gives to a hand calculation."""

from __future__ import annotations

from wdnkit import units
from wdnkit.errors import InputError

_LARGEST_NUMBER = 1e15  # as for a quantity with a unit; nothing real comes near it


def above_zero(**values: float | None) -> None:
    """Refuses a number that is not above zero, by its name. None stands for one that was left out."""
    for name, value in values.items():
        if value is not None and not 0 < value < _LARGEST_NUMBER:
            raise InputError(f"{name.replace('_', ' ')} must be a number above zero, not {value:g}.")


def not_negative(text: str, kind: str) -> float:
    """A typed quantity in base SI that must be zero or more."""
    value = units.quantity(text, kind)
    if value < 0:
        raise InputError(f'"{text}" must be zero or more.')
    return value
