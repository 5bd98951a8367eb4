"""A scenario: a small, named difference from the model."""

from __future__ import annotations

import dataclasses
import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from numbers import Real
from typing import TYPE_CHECKING, Any

from wdnkit.choices import ScenarioKind
from wdnkit.errors import InputError
from wdnkit.network.scenario_quantities import (
    Roughness,
    ScenarioQuantities,
    Written,
    parse_duration,
    parse_quantity,
    parse_share,
    parse_table,
    parse_time,
)

_BUILT_IN_NAMES = tuple(kind.value for kind in ScenarioKind)
_LINK_KEYS = ("close", "open", "valve_settings", "pump_speeds")
# Beyond any drive's range, so such a speed is a percentage or a number of revolutions.
_HIGHEST_SPEED = 5


class ModelToPeak(str):
    """The model of a study's own average, as the peaks inherit it. They treat it as they would the study's network."""


@dataclass(frozen=True)
class Scenario:
    """Quantities are text with a unit, as in a study file.

    `extends` names the built-in scenario that gives the demands and the limits that apply. It defaults to the
    scenario's own name if that is built in, and otherwise to "average". `model` is the path of another model,
    which is taken as it stands: `extends` then gives only the limits.

    >>> Scenario("school_fire", extends="fire", fire={"H": "32 L/s"}).kind
    'fire'
    """

    name: str = "as_modelled"
    extends: str | None = None
    factor: float | None = None
    demands: Mapping[str, Written] = field(default_factory=dict)
    fire: Mapping[str, Written] = field(default_factory=dict)
    fire_flow: Written | None = None
    close: Sequence[str] = ()
    open: Sequence[str] = ()
    tank_levels: Mapping[str, Written] = field(default_factory=dict)
    reservoir_heads: Mapping[str, Written] = field(default_factory=dict)
    diameters: Mapping[str, Written] = field(default_factory=dict)
    roughness: Mapping[str, float | Written] = field(default_factory=dict)
    time: Written | None = None
    duration: Written | None = None
    fire_start: Written | None = None
    fire_duration: Written | None = None
    pressure_driven: bool | None = None
    minimum_pressure: Written | None = None
    required_pressure: Written | None = None
    valve_settings: Mapping[str, float | Written] = field(default_factory=dict)
    pump_speeds: Mapping[str, float] = field(default_factory=dict)
    tanks_at: Written | None = None
    largest_pump_out: bool | None = None
    model: str | os.PathLike[str] | None = None

    if TYPE_CHECKING:
        # Not a field at run time, so that `dataclasses.asdict` gives only what a scenario is made from.
        _quantities: ScenarioQuantities = field(init=False)

    def __post_init__(self) -> None:
        if self.extends:
            ScenarioKind.parse(self.extends, "a built-in scenario")
        self._check_model()
        self._check_factor()
        object.__setattr__(self, "_quantities", self._parse_quantities())
        self._check_links()
        self._check_pumps()
        self._check_times()

    def _check_model(self) -> None:
        if self.model is not None and not (isinstance(self.model, str | os.PathLike) and str(self.model).strip()):
            raise InputError('model takes the path of a file or folder, like "export_peak.inp".')

    def _check_factor(self) -> None:
        if self.factor is None:
            return
        if not math.isfinite(self.factor) or self.factor < 0:
            raise InputError(f"factor: {self.factor} must be a number, zero or more.")

    def _parse_quantities(self) -> ScenarioQuantities:
        return ScenarioQuantities(
            demands=parse_table("demands", self.demands, "flow"),
            fire=parse_table("fire", self.fire, "flow", positive=True),
            tank_levels=parse_table("tank_levels", self.tank_levels, "length"),
            reservoir_heads=parse_table("reservoir_heads", self.reservoir_heads, "length"),
            diameters=parse_table("diameters", self.diameters, "diameter", positive=True),
            roughness={pipe: Roughness.parse(value) for pipe, value in self.roughness.items()},
            minimum_pressure=parse_quantity("minimum_pressure", self.minimum_pressure, "pressure"),
            required_pressure=parse_quantity("required_pressure", self.required_pressure, "pressure"),
            time_s=parse_time("time", self.time),
            duration_s=parse_duration("duration", self.duration),
            fire_start_s=parse_time("fire_start", self.fire_start),
            fire_duration_s=parse_duration("fire_duration", self.fire_duration),
            fire_flow=parse_quantity("fire_flow", self.fire_flow, "flow", positive=True),
            tanks_at=parse_share("tanks_at", self.tanks_at),
        )

    def _check_links(self) -> None:
        if isinstance(self.close, str) or isinstance(self.open, str):
            raise InputError('close and open take a list of links, like ["P1"].')
        if not isinstance(self.valve_settings, Mapping) or not isinstance(self.pump_speeds, Mapping):
            raise InputError('valve_settings and pump_speeds take a table by label, like {"P1": 0.9}.')
        for first, second in combinations(_LINK_KEYS, 2):
            in_both = set(getattr(self, first)) & set(getattr(self, second))
            if in_both:
                raise InputError(f"link {min(in_both)} is in both {first} and {second}. Keep it in one.")

    def _check_pumps(self) -> None:
        for pump, speed in self.pump_speeds.items():
            if not isinstance(speed, Real) or not 0 <= float(speed) <= _HIGHEST_SPEED:
                raise InputError(
                    f"pump_speeds: {pump} = {speed!r} must be a number from 0 to {_HIGHEST_SPEED}. "
                    "It is relative to the speed of the pump's curve, so 0.9 is 90%."
                )
        if self.largest_pump_out not in (None, True, False):
            raise InputError(f"largest_pump_out: {self.largest_pump_out!r} must be true or false.")

    def _check_times(self) -> None:
        if self.is_extended:
            if self.time is not None:
                raise InputError("time picks one moment, so it cannot be used in an extended run.")
            return
        only_over_time = {"duration": self.duration, "fire_start": self.fire_start, "fire_duration": self.fire_duration}
        for key, value in only_over_time.items():
            if value is not None:
                raise InputError(f'{key} needs a run over time. Add extends = "extended".')

    @property
    def base(self) -> ScenarioKind:
        """The built-in scenario at the root."""
        if self.extends:
            return ScenarioKind(self.extends)
        if self.name in _BUILT_IN_NAMES:
            return ScenarioKind(self.name)
        return ScenarioKind.AVERAGE

    @property
    def is_extended(self) -> bool:
        return self.base is ScenarioKind.EXTENDED

    @property
    def has_fire(self) -> bool:
        describes_a_fire = any([self.fire, self.fire_flow, self.fire_start, self.fire_duration])
        return describes_a_fire or self.base is ScenarioKind.FIRE

    @property
    def kind(self) -> ScenarioKind:
        """Which limits apply: those of a fire if there is one, otherwise those of the base."""
        return ScenarioKind.FIRE if self.has_fire else self.base

    @property
    def held_links(self) -> tuple[str, ...]:
        """Those that it holds at a status, a setting or a speed."""
        return tuple(link for key in _LINK_KEYS for link in getattr(self, key))

    def is_same_as(self, other: Scenario) -> bool:
        """Whether the two differ in nothing but their names."""
        return self.child("") == other.child("")

    def replace(self, **changes: Any) -> Scenario:
        return dataclasses.replace(self, **changes)

    def child(self, name: str, **changes: Any) -> Scenario:
        """A scenario that inherits from this one. Tables and lists add up, except that a new fire replaces the old.

        What the child says of a link, or of all tanks, replaces what this one says of them. A child with a
        model of its own inherits only the limits.
        """
        if changes.get("model") is not None:
            base = self.base if self.is_extended else self.kind
            return Scenario(name, base.value, **changes)
        inherited_tables = {
            "demands": self.demands,
            "tank_levels": {} if changes.get("tanks_at") is not None else self.tank_levels,
            "reservoir_heads": self.reservoir_heads,
            "diameters": self.diameters,
            "roughness": self.roughness,
        }
        for key, inherited in inherited_tables.items():
            changes[key] = {**inherited, **changes.get(key, {})}

        named_again = {link for key in _LINK_KEYS for link in changes.get(key, ())}
        for key in ("close", "open"):
            kept_links = [link for link in getattr(self, key) if link not in named_again]
            changes[key] = (*kept_links, *changes.get(key, ()))
        for key in ("valve_settings", "pump_speeds"):
            kept = {link: value for link, value in getattr(self, key).items() if link not in named_again}
            changes[key] = {**kept, **changes.get(key, {})}

        if "fire_flow" in changes and "fire" not in changes:
            # The inherited fires stay where they are, and draw the new flow.
            changes["fire"] = dict.fromkeys(self.fire, changes["fire_flow"])
        return self.replace(name=name, extends=self.base.value, **changes)


def stands_as_exported(scenario: Scenario) -> bool:
    """Whether its demands are those of its own model, which no pack's factor scales."""
    return scenario.model is not None and not isinstance(scenario.model, ModelToPeak)


def is_fire_export(scenario: Scenario) -> bool:
    """Whether its own model is taken to hold a fire already."""
    return stands_as_exported(scenario) and scenario.base is ScenarioKind.FIRE


def storage_is_used_up(scenario: Scenario) -> bool:
    """A steady scenario with its tanks at 0 % is the last moment at which they supply."""
    return quantities_of(scenario).tanks_at == 0 and not scenario.is_extended


def quantities_of(scenario: Scenario) -> ScenarioQuantities:
    """What the scenario's text was parsed into. It is not an attribute, since it is no part of the public class."""
    return scenario._quantities
