"""The design rules by name, and the limits that a pack or a study sets on them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from wdnkit import units
from wdnkit.network.scenario import BUILT_IN

Severity = Literal["error", "warning", "advice"]
SEVERITIES: tuple[Severity, ...] = ("error", "warning", "advice")
MODEL = "model"  # in place of a scenario, for rules that need no solve


class Rule(NamedTuple):
    """`kind` is the quantity limited. Severity and scenarios are what a limit gets unless it says otherwise."""

    kind: str
    scenarios: tuple[str, ...]
    severity: Severity = "error"
    in_fire: Severity | None = None


def _all_but(*names: str) -> tuple[str, ...]:
    return tuple(name for name in BUILT_IN if name not in names)


RULES = {
    "unserved_demand": Rule("flow", BUILT_IN),
    "negative_pressure": Rule("pressure", BUILT_IN),
    "min_pressure": Rule("pressure", _all_but("fire", "static")),
    "fire_pressure": Rule("pressure", ("fire",)),
    "fire_flow": Rule("flow", ()),
    "max_pressure": Rule("pressure", BUILT_IN),
    "max_velocity": Rule("velocity", BUILT_IN, in_fire="warning"),
    "min_velocity": Rule("velocity", ("peak_hour", "extended"), "advice"),
    "max_gradient": Rule("gradient", _all_but("fire")),
    "min_gradient": Rule("gradient", ("peak_hour",), "advice"),
    "min_diameter": Rule("diameter", (MODEL,), "warning"),
    "small_pipe_length": Rule("length", (MODEL,)),
    "cross_main_spacing": Rule("length", (MODEL,), "advice"),
    "dead_end": Rule("", (MODEL,), "advice"),
    "material_diameter": Rule("", (MODEL,), "advice"),
    "valve_chamber": Rule("diameter", (MODEL,), "advice"),
}
FIXED_RULES = ("unserved_demand", "negative_pressure", "fire_flow")


@dataclass(frozen=True)
class Limit:
    """`text` is the value as it was written, and `pack` the pack or study that set it."""

    rule: str
    text: str
    severity: Severity
    scenarios: tuple[str, ...]
    pack: str
    source: str
    in_fire: Severity | None = None
    zone: str = ""
    tag: str = ""
    people_above: float = -1.0
    people_up_to: float = math.inf
    fire_protection: bool | None = None
    diameters_mm: tuple[float, float] = (0.0, math.inf)
    dead_ended: bool | None = None
    material: str = ""

    @property
    def is_local(self) -> bool:
        return bool(self.zone or self.tag)

    def value(self, specific_gravity: float = 1.0) -> float:
        """In table units; NaN for a rule without a value."""
        return units.table_value(self.text, RULES[self.rule].kind, specific_gravity) if self.text else math.nan

    def slack(self) -> float:
        """The share by which a value may miss. EPANET's psi is 0.05% larger than the true one."""
        weighed = self.rule == "max_pressure" and units.is_force_on_area(units.split_quantity(self.text, "pressure")[1])
        return 6e-4 if weighed else 1e-4

    def severity_in(self, scenario_kind: str) -> Severity:
        return self.in_fire if scenario_kind == "fire" and self.in_fire else self.severity


def minimum_pressure_rule(scenario_kind: str) -> str:
    return "fire_pressure" if scenario_kind == "fire" else "min_pressure"


def coverage(limits: list[Limit], elements: pd.DataFrame) -> list[np.ndarray]:
    """The elements that each limit applies to. A limit for a zone or tag replaces the general ones there."""
    matches = [
        ((elements.zone == limit.zone) | (not limit.zone)).to_numpy()
        & ((elements.tag == limit.tag) | (not limit.tag)).to_numpy()
        for limit in limits
    ]
    local = np.any([match for match, limit in zip(matches, limits) if limit.is_local] or [False], axis=0)
    return [match if limit.is_local else match & ~local for match, limit in zip(matches, limits)]


def nominal_mm(diameter_mm: np.ndarray | float) -> np.ndarray:
    """A whole number of inches counts as 25 mm each, so that 6 in and 150 mm are one size."""
    size = np.minimum(diameter_mm, 1e9)
    inches = size * units.MILLIMETRE / units.INCH
    return np.where((np.abs(inches - np.round(inches)) < 0.02) & (size % 50 != 0), np.round(inches) * 25, size)


def at_least(diameter_mm: np.ndarray, limit_mm: float) -> np.ndarray:
    return (diameter_mm >= limit_mm * (1 - 1e-4)) | (nominal_mm(diameter_mm) >= nominal_mm(limit_mm))


def within(diameter_mm: np.ndarray, bounds_mm: tuple[float, float]) -> np.ndarray:
    low, high = bounds_mm
    return at_least(diameter_mm, low) & (
        (diameter_mm <= high * (1 + 1e-4)) | (nominal_mm(diameter_mm) <= nominal_mm(high))
    )
