"""The design rules by name, and the limits that a pack or a study sets on them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from wdnkit.analysis.rules.nominal_sizes import within
from wdnkit.analysis.rules.zone_names import in_zone
from wdnkit.choices import Choice, ScenarioKind, Severity
from wdnkit.network.materials import material_name
from wdnkit.units import Display, Quantity

# The share by which a value may miss its limit: enough for rounding in a conversion of units.
_ROUNDING = 1e-4
# EPANET's psi is 0.05% larger than the true one, so a valve set to a limit in psi lands just above it.
_ENGINE_PSI_ROUNDING = 6e-4


class Rule(Choice):
    """In the order that reports list them."""

    UNSERVED_DEMAND = "unserved_demand"
    NEGATIVE_PRESSURE = "negative_pressure"
    MIN_PRESSURE = "min_pressure"
    FIRE_PRESSURE = "fire_pressure"
    FIRE_FLOW = "fire_flow"
    MAX_PRESSURE = "max_pressure"
    MAX_VELOCITY = "max_velocity"
    MIN_VELOCITY = "min_velocity"
    MAX_GRADIENT = "max_gradient"
    MIN_GRADIENT = "min_gradient"
    MIN_DIAMETER = "min_diameter"
    SMALL_PIPE_LENGTH = "small_pipe_length"
    CROSS_MAIN_SPACING = "cross_main_spacing"
    DEAD_END = "dead_end"
    MATERIAL_DIAMETER = "material_diameter"
    VALVE_CHAMBER = "valve_chamber"
    TANK_RECOVERY = "tank_recovery"
    FIRE_STORAGE = "fire_storage"
    FIRM_CAPACITY = "firm_capacity"
    MAX_WATER_AGE = "max_water_age"
    OUTAGE = "outage"


MODEL = "model"  # in place of a scenario, for rules that need no solve


class RuleDefaults(NamedTuple):
    """`kind` is the quantity limited, if any. The rest is what a limit gets unless it says otherwise."""

    kind: str
    scenarios: tuple[str, ...]
    severity: Severity = Severity.ERROR
    in_fire: Severity | None = None


def _all_scenarios_but(*left_out: ScenarioKind) -> tuple[ScenarioKind, ...]:
    return tuple(kind for kind in ScenarioKind if kind not in left_out)


_ALL_SCENARIOS = tuple(ScenarioKind)

RULES: dict[Rule, RuleDefaults] = {
    Rule.UNSERVED_DEMAND: RuleDefaults("flow", _ALL_SCENARIOS),
    Rule.NEGATIVE_PRESSURE: RuleDefaults("pressure", _ALL_SCENARIOS),
    Rule.MIN_PRESSURE: RuleDefaults("pressure", _all_scenarios_but(ScenarioKind.FIRE, ScenarioKind.STATIC)),
    Rule.FIRE_PRESSURE: RuleDefaults("pressure", (ScenarioKind.FIRE,)),
    Rule.FIRE_FLOW: RuleDefaults("flow", ()),
    Rule.MAX_PRESSURE: RuleDefaults("pressure", _ALL_SCENARIOS),
    Rule.MAX_VELOCITY: RuleDefaults("velocity", _ALL_SCENARIOS, in_fire=Severity.WARNING),
    Rule.MIN_VELOCITY: RuleDefaults("velocity", (ScenarioKind.PEAK_HOUR, ScenarioKind.EXTENDED), Severity.ADVICE),
    Rule.MAX_GRADIENT: RuleDefaults("gradient", _all_scenarios_but(ScenarioKind.FIRE)),
    Rule.MIN_GRADIENT: RuleDefaults("gradient", (ScenarioKind.PEAK_HOUR,), Severity.ADVICE),
    Rule.MIN_DIAMETER: RuleDefaults("diameter", (MODEL,), Severity.WARNING),
    Rule.SMALL_PIPE_LENGTH: RuleDefaults("length", (MODEL,)),
    Rule.CROSS_MAIN_SPACING: RuleDefaults("length", (MODEL,), Severity.ADVICE),
    Rule.DEAD_END: RuleDefaults("", (MODEL,), Severity.ADVICE),
    Rule.MATERIAL_DIAMETER: RuleDefaults("", (MODEL,), Severity.ADVICE),
    Rule.VALVE_CHAMBER: RuleDefaults("diameter", (MODEL,), Severity.ADVICE),
    Rule.TANK_RECOVERY: RuleDefaults("length", (ScenarioKind.EXTENDED,)),
    Rule.FIRE_STORAGE: RuleDefaults("volume", (MODEL,)),
    Rule.FIRM_CAPACITY: RuleDefaults("flow", (MODEL,)),
    Rule.MAX_WATER_AGE: RuleDefaults("", (ScenarioKind.EXTENDED,)),
    Rule.OUTAGE: RuleDefaults("flow", (MODEL,)),
}
# These hold in every pack, and take no limit.
FIXED_RULES = (Rule.UNSERVED_DEMAND, Rule.NEGATIVE_PRESSURE, Rule.FIRE_FLOW)
# The rules on storage, pumps, water age and outages, with the kinds of quantity that each may be written in.
SUPPLY_RULES: dict[Rule, tuple[str, ...]] = {
    Rule.TANK_RECOVERY: ("length", "share"),
    Rule.FIRE_STORAGE: ("time", "volume"),
    Rule.FIRM_CAPACITY: (),
    Rule.MAX_WATER_AGE: ("time",),
    Rule.OUTAGE: ("flow", "share"),
}
# The rules whose limits may select pipes by diameter, material and dead end.
PIPE_RULES = (
    Rule.MAX_VELOCITY,
    Rule.MIN_VELOCITY,
    Rule.MAX_GRADIENT,
    Rule.MIN_GRADIENT,
    Rule.MIN_DIAMETER,
    Rule.SMALL_PIPE_LENGTH,
    Rule.CROSS_MAIN_SPACING,
    Rule.MATERIAL_DIAMETER,
    Rule.OUTAGE,
)
# A lower value of these is the stricter one.
UPPER_LIMITS = (
    Rule.MAX_PRESSURE,
    Rule.MAX_VELOCITY,
    Rule.MAX_GRADIENT,
    Rule.SMALL_PIPE_LENGTH,
    Rule.CROSS_MAIN_SPACING,
    Rule.VALVE_CHAMBER,
    Rule.TANK_RECOVERY,
    Rule.MAX_WATER_AGE,
    Rule.OUTAGE,
)


def quantity_kind(rule: Rule) -> str:
    """What the rule's findings measure, such as pressure. Empty if they have no value, or one in hours."""
    if rule is Rule.MATERIAL_DIAMETER:  # its limit is a range of diameters, not one value
        return "diameter"
    return RULES[rule].kind


def minimum_pressure_rule(kind: str) -> Rule:
    return Rule.FIRE_PRESSURE if kind == ScenarioKind.FIRE else Rule.MIN_PRESSURE


class Populations(NamedTuple):
    """The sizes of town that a limit or a figure is for."""

    above: float = -1.0
    up_to: float = math.inf

    def include(self, people: float) -> bool:
        return self.above < people <= self.up_to

    def shared_with(self, other: Populations) -> Populations:
        return Populations(max(self.above, other.above), min(self.up_to, other.up_to))

    @property
    def has_people(self) -> bool:
        return max(self.above, 0) < self.up_to

    @property
    def has_upper_end(self) -> bool:
        return math.isfinite(self.up_to)


ANY_POPULATION = Populations()
ANY_DIAMETER_MM = (0.0, math.inf)


@dataclass(frozen=True)
class Limit:
    """`quantity` is None for a rule without a value. `pack` names the pack or study that set the limit.

    `layer` is higher for a study's limit than for its pack's, and for a pack's than for the one that it extends.
    `branch_pipes` are the network's dead-ended pipes, which `Criteria` fills in if `dead_ended` needs them.
    `share_or_time` takes the place of `quantity` for a limit that is written as one of those.
    A fire pressure that holds `everywhere` does so on the mains too, and not only at service junctions.
    """

    rule: Rule
    quantity: Quantity | None
    severity: Severity
    scenarios: tuple[str, ...]
    pack: str
    source: str
    in_fire: Severity | None = None
    zone: str = ""
    tag: str = ""
    populations: Populations = ANY_POPULATION
    fire_protection: bool | None = None
    diameters_mm: tuple[float, float] = ANY_DIAMETER_MM
    dead_ended: bool | None = None
    material: str = ""
    layer: int = 0
    branch_pipes: frozenset[str] = field(default=frozenset(), repr=False, compare=False)
    share_or_time: Quantity | None = None
    everywhere: bool = False

    @property
    def written(self) -> Quantity | None:
        return self.quantity or self.share_or_time

    def in_words(self, display: Display) -> str:
        """Its value in the reader's units; empty if it has none."""
        if self.quantity:
            return display.text(self.value(display.specific_gravity), self.quantity.kind)
        return str(self.share_or_time or "")

    @property
    def is_local(self) -> bool:
        return bool(self.zone or self.tag)

    @property
    def place(self) -> str:
        """Its zone and tag in words; empty for a general limit."""
        names = {"zone": self.zone, "tag": self.tag}
        return " with ".join(f'{word} "{name}"' for word, name in names.items() if name)

    @property
    def name(self) -> str:
        """Enough to tell it from the others on its rule."""
        name = f"the limit of {self.written}" if self.written else "the limit"
        selector = self.place or self.material
        return f"{name} for {selector}" if selector else name

    @property
    def selects_by_diameter(self) -> bool:
        """The diameters of `material_diameter` are its value, and select nothing."""
        return self.diameters_mm != ANY_DIAMETER_MM and self.rule is not Rule.MATERIAL_DIAMETER

    @property
    def selects_pipes(self) -> bool:
        return self.selects_by_diameter or bool(self.material) or self.dead_ended is not None

    def selection(self, elements: pd.DataFrame) -> np.ndarray:
        """The elements that its keys name, whatever other limits there are."""
        selected = np.ones(len(elements), dtype=bool)
        if self.zone:
            selected &= in_zone(elements, self.zone)
        if self.tag:
            selected &= (elements.tag == self.tag).to_numpy()
        if self.selects_by_diameter:
            selected &= within(elements.diameter_mm.to_numpy(), self.diameters_mm)
        if self.material:
            selected &= _of_material(elements, self.material)
        if self.dead_ended is not None:
            selected &= elements.index.isin(self.branch_pipes) == self.dead_ended
        return selected

    def replaces(self, other: Limit) -> bool:
        """Whether it stands in for another limit on its rule, at the elements that both select."""
        if not self.is_local:
            return self.layer > other.layer
        if self.layer < other.layer:
            return False
        if self.is_milder_than(other) and self.is_stricter_than(other):
            return False  # a wish for more does not waive what is required
        if other.is_local:
            return self.layer > other.layer and (self.zone, self.tag) == (other.zone, other.tag)
        return True

    def is_milder_than(self, other: Limit) -> bool:
        return list(Severity).index(self.severity) > list(Severity).index(other.severity)

    def is_stricter_than(self, other: Limit) -> bool:
        own_value = self.value()
        other_value = other.value()
        if self.share_or_time and other.share_or_time:
            own_value = self.share_or_time.si()
            other_value = other.share_or_time.si()
        if self.rule in UPPER_LIMITS:
            return own_value < other_value * (1 - _ROUNDING)
        return own_value > other_value * (1 + _ROUNDING)

    def value(self, specific_gravity: float = 1.0) -> float:
        """In table units; NaN for a rule without a value."""
        if self.quantity is None:
            return math.nan
        return self.quantity.table_value(specific_gravity)

    def slack(self) -> float:
        """The share by which a value may miss."""
        if self.rule is Rule.MAX_PRESSURE and self.quantity and self.quantity.is_force_on_area:
            return _ENGINE_PSI_ROUNDING
        return _ROUNDING

    def severity_in(self, kind: str) -> Severity:
        if kind == ScenarioKind.FIRE and self.in_fire:
            return self.in_fire
        return self.severity


def coverage(limits: Sequence[Limit], elements: pd.DataFrame) -> list[np.ndarray]:
    """For each of the limits on one rule, the elements that it selects and at which no other replaces it."""
    selections = [limit.selection(elements) for limit in limits]
    covered_by_limit = []
    for limit, selected in zip(limits, selections):
        covered = selected.copy()
        for other, selected_by_other in zip(limits, selections):
            if other.replaces(limit):
                covered &= ~selected_by_other
        covered_by_limit.append(covered)
    return covered_by_limit


def _of_material(pipes: pd.DataFrame, material: str) -> np.ndarray:
    wanted = material_name(material)
    spellings = [name for name in pipes.material.unique() if material_name(name) == wanted]
    return pipes.material.isin(spellings).to_numpy()
