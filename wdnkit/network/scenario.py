"""A scenario: a small, named difference from the model."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from wdnkit.choices import ScenarioKind
from wdnkit.errors import InputError
from wdnkit.network.scenario_quantities import (
    Roughness,
    ScenarioQuantities,
    Written,
    parse_duration,
    parse_quantity,
    parse_table,
    parse_time,
)

_BUILT_IN_NAMES = tuple(kind.value for kind in ScenarioKind)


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

    if TYPE_CHECKING:
        # Not a field at run time, so that `dataclasses.asdict` gives only what a scenario is made from.
        _quantities: ScenarioQuantities = field(init=False)

    def __post_init__(self) -> None:
        if self.extends:
            ScenarioKind.parse(self.extends, "a built-in scenario")
        self._check_factor()
        object.__setattr__(self, "_quantities", self._parse_quantities())
        self._check_links()
        self._check_times()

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
        )

    def _check_links(self) -> None:
        if isinstance(self.close, str) or isinstance(self.open, str):
            raise InputError('close and open take a list of links, like ["P1"].')
        in_both = set(self.close) & set(self.open)
        if in_both:
            raise InputError(f"link {min(in_both)} is in both close and open. Keep it in one.")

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

    def replace(self, **changes: Any) -> Scenario:
        return dataclasses.replace(self, **changes)

    def child(self, name: str, **changes: Any) -> Scenario:
        """A scenario that inherits from this one. Tables and lists add up, except that a new fire replaces the old."""
        inherited_tables = {
            "demands": self.demands,
            "tank_levels": self.tank_levels,
            "reservoir_heads": self.reservoir_heads,
            "diameters": self.diameters,
            "roughness": self.roughness,
        }
        for key, inherited in inherited_tables.items():
            changes[key] = {**inherited, **changes.get(key, {})}

        closing = changes.get("close", ())
        opening = changes.get("open", ())
        still_closed = [link for link in self.close if link not in opening]
        still_open = [link for link in self.open if link not in closing]
        changes["close"] = (*still_closed, *closing)
        changes["open"] = (*still_open, *opening)

        if "fire_flow" in changes and "fire" not in changes:
            # The inherited fires stay where they are, and draw the new flow.
            changes["fire"] = dict.fromkeys(self.fire, changes["fire_flow"])
        return self.replace(name=name, extends=self.base.value, **changes)


def quantities_of(scenario: Scenario) -> ScenarioQuantities:
    """What the scenario's text was parsed into. It is not an attribute, since it is no part of the public class."""
    return scenario._quantities
