"""The quantities of a scenario, parsed from its text."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass

from wdnkit import units
from wdnkit.errors import InputError
from wdnkit.units import Quantity

# A quantity as a person writes it, such as "32 L/s", or one that has been parsed already.
Written = str | Quantity


@dataclass(frozen=True)
class Roughness:
    """A roughness, read both ways, since the right one depends on the network's head-loss formula."""

    text: str
    coefficient: float | None  # None unless it is a plain number
    height: Quantity | None  # None unless it is a length

    @classmethod
    def parse(cls, value: float | Written) -> Roughness:
        return cls(str(value), _as_coefficient(value), _as_height(value))


@dataclass(frozen=True)
class ScenarioQuantities:
    """Each field is the `Scenario` field of the same name. Times are in seconds."""

    demands: Mapping[str, Quantity]
    fire: Mapping[str, Quantity]
    tank_levels: Mapping[str, Quantity]
    reservoir_heads: Mapping[str, Quantity]
    diameters: Mapping[str, Quantity]
    roughness: Mapping[str, Roughness]
    minimum_pressure: Quantity | None
    required_pressure: Quantity | None
    time_s: int | None
    duration_s: int | None
    fire_start_s: int | None
    fire_duration_s: int | None
    fire_flow: Quantity | None
    tanks_at: float | None  # a share, from 0 to 1


def parse_table(key: str, table: Mapping[str, Written], kind: str, *, positive: bool = False) -> dict[str, Quantity]:
    parse = Quantity.positive if positive else Quantity.parse
    with _errors_naming(key):
        return {label: parse(text, kind) for label, text in table.items()}


def parse_quantity(key: str, text: Written | None, kind: str, *, positive: bool = False) -> Quantity | None:
    if text is None:
        return None
    parse = Quantity.positive if positive else Quantity.parse
    with _errors_naming(key):
        return parse(text, kind)


def parse_share(key: str, text: Written | None) -> float | None:
    share = parse_quantity(key, text, "share")
    if share is None:
        return None
    if not 0 <= share.si() <= 1:
        raise InputError(f'{key}: "{text}" must be from 0 to 100 %.')
    return share.si()


def parse_time(key: str, text: Written | None) -> int | None:
    if text is None:
        return None
    with _errors_naming(key):
        return units.seconds(text)


def parse_duration(key: str, text: Written | None) -> int | None:
    duration_s = parse_time(key, text)
    if duration_s == 0:
        raise InputError(f"{key}: it must be longer than zero.")
    return duration_s


@contextmanager
def _errors_naming(key: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{key}: {error}") from None


def _as_coefficient(value: float | Written) -> float | None:
    if isinstance(value, Quantity):
        value = value.text
    try:
        return float(value)
    except (TypeError, ValueError):
        return None


def _as_height(value: float | Written) -> Quantity | None:
    try:
        return Quantity.parse(value, "diameter")
    except InputError:
        return None
