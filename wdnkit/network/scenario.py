"""A scenario: a small, named difference from the model."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from wdnkit import units
from wdnkit.errors import InputError, choose

BUILT_IN = ("as_modelled", "average", "max_day", "peak_hour", "static", "fire", "extended")

_TABLE_KINDS = {
    "demands": "flow",
    "fire": "flow",
    "tank_levels": "length",
    "reservoir_heads": "length",
    "diameters": "diameter",
}
_PRESSURES = ("minimum_pressure", "required_pressure")
_TIMES = ("time", "duration", "fire_start", "fire_duration")


@dataclass(frozen=True)
class Scenario:
    """Quantities are text with a unit, as in a study file.

    `extends` names the built-in scenario that gives the demands and the limits that apply. It defaults to the
    scenario's own name if that is built in, and otherwise to "average".

    >>> Scenario("school_fire", extends="fire", fire={"H": "32 L/s"}).kind
    'fire'
    """

    name: str = "as_modelled"
    extends: str | None = None
    factor: float | None = None
    demands: Mapping[str, str] = field(default_factory=dict)
    fire: Mapping[str, str] = field(default_factory=dict)
    fire_flow: str | None = None
    close: Sequence[str] = ()
    open: Sequence[str] = ()
    tank_levels: Mapping[str, str] = field(default_factory=dict)
    reservoir_heads: Mapping[str, str] = field(default_factory=dict)
    diameters: Mapping[str, str] = field(default_factory=dict)
    roughness: Mapping[str, float | str] = field(default_factory=dict)
    time: str | None = None
    duration: str | None = None
    fire_start: str | None = None
    fire_duration: str | None = None
    pressure_driven: bool | None = None
    minimum_pressure: str | None = None
    required_pressure: str | None = None

    def __post_init__(self) -> None:
        choose(self.base, BUILT_IN, "a built-in scenario")
        if self.factor is not None and not (math.isfinite(self.factor) and self.factor >= 0):
            raise InputError(f"factor: {self.factor} must be a number, zero or more.")
        for key in (*_TABLE_KINDS, *_PRESSURES, *_TIMES, "fire_flow"):
            try:
                self._read(key)
            except InputError as error:
                raise InputError(f"{key}: {error}") from None
        if isinstance(self.close, str) or isinstance(self.open, str):
            raise InputError('close and open take a list of links, like ["P1"].')
        if both := set(self.close) & set(self.open):
            raise InputError(f"link {min(both)} is in both close and open. Keep it in one.")
        timed = [key for key in _TIMES[1:] if getattr(self, key) is not None]
        if timed and not self.is_extended:
            raise InputError(f'{timed[0]} needs a run over time. Add extends = "extended".')
        if self.time is not None and self.is_extended:
            raise InputError("time picks one moment, so it cannot be used in an extended run.")

    def _read(self, key: str) -> None:
        value = getattr(self, key)
        if key in _TABLE_KINDS:
            read = units.positive if key in ("fire", "diameters") else units.quantity
            for text in value.values():
                read(text, _TABLE_KINDS[key])
        elif value is None:
            return
        elif key in _PRESSURES:
            units.quantity(value, "pressure")
        elif key == "fire_flow":
            units.positive(value, "flow")
        elif units.seconds(value) == 0 and key.endswith("duration"):
            raise InputError("it must be longer than zero.")

    @property
    def base(self) -> str:
        """The built-in scenario at the root."""
        return self.extends or (self.name if self.name in BUILT_IN else "average")

    @property
    def is_extended(self) -> bool:
        return self.base == "extended"

    @property
    def has_fire(self) -> bool:
        return bool(self.fire or self.fire_flow or self.fire_start or self.fire_duration) or self.base == "fire"

    @property
    def kind(self) -> str:
        """Which limits apply: those of a fire if there is one, otherwise those of the base."""
        return "fire" if self.has_fire else self.base

    def replace(self, **changes: Any) -> Scenario:
        return dataclasses.replace(self, **changes)

    def child(self, name: str, **changes: Any) -> Scenario:
        """A scenario that inherits from this one. Tables and lists add up, except that a new fire replaces the old."""
        for key in ("demands", "tank_levels", "reservoir_heads", "diameters", "roughness"):
            changes[key] = {**getattr(self, key), **changes.get(key, {})}
        closing, opening = changes.get("close", ()), changes.get("open", ())
        changes["close"] = (*(link for link in self.close if link not in opening), *closing)
        changes["open"] = (*(link for link in self.open if link not in closing), *opening)
        if "fire_flow" in changes and "fire" not in changes:
            changes["fire"] = dict.fromkeys(self.fire, changes["fire_flow"])
        return self.replace(name=name, extends=self.base, **changes)
