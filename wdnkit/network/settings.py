"""The parts of a model that are not tables: options, curves, controls and control rules. All in table units."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from wdnkit.choices import HeadlossFormula, QualityAnalysis, Subject, Trigger
from wdnkit.units import ENGINE_VISCOSITY, HOUR


@dataclass(frozen=True)
class Options:
    """Hydraulic options. `flow_units` only says how the model is written and shown."""

    flow_units: str = "LPS"
    headloss: HeadlossFormula = HeadlossFormula.HAZEN_WILLIAMS
    specific_gravity: float = 1.0
    viscosity_m2s: float = ENGINE_VISCOSITY
    demand_multiplier: float = 1.0
    default_pattern: str = ""
    pressure_driven: bool = False
    minimum_pressure_m: float = 0.0
    required_pressure_m: float = 0.1
    pressure_exponent: float = 0.5
    emitter_exponent: float = 0.5
    emitter_backflow: bool = True
    standing: bool = False  # the static scenario: zones that pumps and valves shut in stay under pressure
    rules_act_at_once: bool = False  # a design scenario: control rules act on a steady state, as controls do
    trials: int = 200
    accuracy: float = 0.001
    extra_trials: int | None = None  # None stops an unbalanced run
    head_error_m: float = 0.0
    flow_change_lps: float = 0.0
    tuning: Mapping[str, float] = field(default_factory=dict)  # CHECKFREQ and the like, as EPANET takes them


@dataclass(frozen=True)
class Times:
    """The clock of an extended run, in seconds. A zero quality or rule step is a tenth of the hydraulic step."""

    duration_s: int = 0
    hydraulic_step_s: int = HOUR
    quality_step_s: int = 0
    rule_step_s: int = 0
    pattern_step_s: int = HOUR
    pattern_start_s: int = 0
    report_step_s: int = HOUR
    report_start_s: int = 0
    start_clock_s: int = 0
    statistic: str = "NONE"


@dataclass(frozen=True)
class Quality:
    """Water-quality options. `analysis` is a `QualityAnalysis`."""

    analysis: QualityAnalysis = QualityAnalysis.NONE
    chemical: str = "Chemical"
    unit: str = "mg/L"
    trace_node: str = ""
    diffusivity: float = 1.0
    tolerance: float = 0.01
    bulk_order: float = 1.0
    wall_order: float = 1.0
    tank_order: float = 1.0
    bulk_coefficient: float = 0.0
    wall_coefficient: float = 0.0
    limiting_potential: float = 0.0
    roughness_correlation: float = 0.0


@dataclass(frozen=True)
class QualitySource:
    """Where a chemical enters. `type` is EPANET's word for how it is dosed."""

    type: str
    strength: float
    pattern: str = ""


@dataclass(frozen=True)
class Energy:
    """What pumping costs, for pumps with no figures of their own. `efficiency` is in percent."""

    efficiency: float = 75.0
    price: float = 0.0
    price_pattern: str = ""
    demand_charge: float = 0.0


@dataclass(frozen=True)
class Curve:
    """`kind` is a key of `schema.CURVE_AXES`, which gives the units of the points."""

    kind: str
    points: tuple[tuple[float, float], ...]
    description: str = ""


@dataclass(frozen=True)
class Action:
    """Gives a link a `LinkStatus` or, as a number, a speed or a valve setting."""

    link: str
    value: str | float


@dataclass(frozen=True)
class Control:
    """`trigger` is a `Trigger`. `threshold` is a time in s, or else a level or a pressure at `node` in m."""

    action: Action
    trigger: Trigger
    threshold: float
    node: str = ""
    enabled: bool = True


@dataclass(frozen=True)
class Condition:
    """One premise of a control rule. `subject` is a `Subject`; `join` is AND or OR."""

    join: str
    subject: Subject
    label: str
    attribute: str
    relation: str
    value: str | float


@dataclass(frozen=True)
class ControlRule:
    """One of EPANET's [RULES]: it does `then` while its conditions hold, and `otherwise` while they do not."""

    name: str
    conditions: tuple[Condition, ...]
    then: tuple[Action, ...]
    otherwise: tuple[Action, ...] = ()
    priority: float = 0.0
    enabled: bool = True
