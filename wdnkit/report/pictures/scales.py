"""The colour classes of a map, tied to the limits."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from wdnkit.analysis.rules.limits import MODEL, Rule, minimum_pressure_rule
from wdnkit.choices import Choice, Severity
from wdnkit.report.pictures import colours
from wdnkit.units import Display, figure

if TYPE_CHECKING:
    from wdnkit.analysis.fire.fire_flow import FireFlow
    from wdnkit.analysis.rules.criteria import Criteria
    from wdnkit.network.model import Network
    from wdnkit.solvers.result import Result
    from wdnkit.solvers.simulation import Simulation


class MapQuantity(Choice):
    """What a map is coloured by."""

    PRESSURE = "pressure"
    MAX_PRESSURE = "max_pressure"
    VELOCITY = "velocity"
    GRADIENT = "gradient"
    DIAMETER = "diameter"
    FIRE_FLOW = "fire_flow"

    @property
    def kind(self) -> str:
        """As `Display` knows it."""
        if self is MapQuantity.MAX_PRESSURE:
            return "pressure"
        if self is MapQuantity.FIRE_FLOW:
            return "flow"
        return self.value


ON_NODES = (MapQuantity.PRESSURE, MapQuantity.MAX_PRESSURE, MapQuantity.FIRE_FLOW)
TITLES = {
    MapQuantity.PRESSURE: "Pressure",
    MapQuantity.MAX_PRESSURE: "Highest pressure",
    MapQuantity.VELOCITY: "Velocity",
    MapQuantity.GRADIENT: "Gradient",
    MapQuantity.DIAMETER: "Diameter",
    MapQuantity.FIRE_FLOW: "Available fire flow",
}
NO_CLASS = -1

_STEADY_COLUMNS = {
    MapQuantity.PRESSURE: "pressure_m",
    MapQuantity.MAX_PRESSURE: "pressure_m",
    MapQuantity.VELOCITY: "velocity_mps",
    MapQuantity.GRADIENT: "gradient_m_per_km",
}
_EXTREME_COLUMNS = {
    MapQuantity.PRESSURE: "min_pressure_m",
    MapQuantity.MAX_PRESSURE: "max_pressure_m",
    MapQuantity.VELOCITY: "max_velocity_mps",
    MapQuantity.GRADIENT: "max_gradient_m_per_km",
}
# The colours between the limits, by the number of classes there.
_BLUES = {
    1: (colours.MID_BLUE,),
    2: (colours.LIGHT_BLUE, colours.DARK_BLUE),
    3: (colours.LIGHT_BLUE, colours.MID_BLUE, colours.DARK_BLUE),
}
_THIRDS = [1 / 3, 2 / 3]
# A step within 3% of a limit would make a class too thin to see. Chosen by eye.
_CLEAR_ABOVE_LIMIT = 1.03
_CLEAR_BELOW_LIMIT = 0.97
_ROUNDS_TO_ZERO = 0.005  # at two decimals
# A value at its limit passes, so each break is moved by this share. For diameters it lets 150 mm count as 6 in.
_SLACK = 1e-4
_DIAMETER_SLACK = 0.02


class Scale(NamedTuple):
    """Class i holds the values from `breaks[i - 1]` up to `breaks[i]`. `alarming` classes break a limit."""

    unit: str
    breaks: list[float]
    colours: list[str]
    labels: list[str]
    alarming: list[bool]

    def classes(self, values: np.ndarray, service: np.ndarray | None = None) -> np.ndarray:
        """`NO_CLASS` where there is no value, or a pressure is past a limit that is only for `service` junctions."""
        classes = np.where(np.isnan(values), NO_CLASS, np.searchsorted(self.breaks, values, side="right"))
        if service is not None:
            of_junctions = classes[: len(service)]
            # The first class is negative pressure, which is wrong at any junction.
            past_service_limit = (of_junctions > 0) & np.array(self.alarming)[of_junctions]
            of_junctions[past_service_limit & ~service] = NO_CLASS
        return classes


class ScaleLimit(NamedTuple):
    """A limit in table units. It is `binding` if breaking it is more than a matter of advice."""

    value: float
    binding: bool


class ScaleLimits(NamedTuple):
    lower: ScaleLimit | None = None
    upper: ScaleLimit | None = None


class _ColourClass(NamedTuple):
    start: float
    colour: str
    meaning: str = ""
    alarming: bool = False


def diameters_mm(network: Network) -> np.ndarray:
    return network.link_column("diameter_mm").astype(float)


def values_of(result: Result | Simulation, quantity: MapQuantity) -> np.ndarray:
    """Over all nodes or all links, in table units. An extended run gives its worst."""
    if quantity is MapQuantity.DIAMETER:
        return diameters_mm(result.network)
    table = result.nodes if quantity in ON_NODES else result.links
    column = _STEADY_COLUMNS[quantity]
    if column not in table:
        column = _EXTREME_COLUMNS[quantity]
    return table[column].to_numpy(dtype=float)


def available_flows_lps(fire: FireFlow, network: Network) -> np.ndarray:
    """Over all nodes; NaN where no hydrant was tested."""
    return fire.hydrants.available_lps.reindex(network.node_ids).to_numpy(dtype=float)


def fire_bounds(fire: FireFlow) -> ScaleLimits:
    """Hydrants may need different flows, and a scale has room for only the usual one."""
    return ScaleLimits(lower=ScaleLimit(fire.hydrants.needed_lps.median(), binding=True))


def bounds_in(criteria: Criteria, quantity: MapQuantity, scenario_kind: str) -> ScaleLimits:
    """The strictest limits that hold for the whole network."""
    if quantity is MapQuantity.DIAMETER:
        return ScaleLimits(max(_general_limits(criteria, Rule.MIN_DIAMETER, MODEL), default=None))
    rules_by_kind = {
        "pressure": (minimum_pressure_rule(scenario_kind), Rule.MAX_PRESSURE),
        "velocity": (Rule.MIN_VELOCITY, Rule.MAX_VELOCITY),
        "gradient": (Rule.MIN_GRADIENT, Rule.MAX_GRADIENT),
    }
    if quantity.kind not in rules_by_kind:
        return ScaleLimits()
    lower_rule, upper_rule = rules_by_kind[quantity.kind]
    lower = _general_limits(criteria, lower_rule, scenario_kind)
    upper = _general_limits(criteria, upper_rule, scenario_kind)
    return ScaleLimits(max(lower, default=None), min(upper, default=None))


def _general_limits(criteria: Criteria, rule: Rule, scenario_kind: str) -> list[ScaleLimit]:
    return [
        ScaleLimit(limit.value(criteria.specific_gravity), binding=limit.severity != Severity.ADVICE)
        for limit in criteria.limits_on(rule, scenario_kind)
        if not limit.is_local
    ]


def scale_for(quantity: MapQuantity, values: np.ndarray, bounds: ScaleLimits, display: Display) -> Scale:
    """`values` are in table units, and the scale is in displayed ones."""
    kind = quantity.kind
    lower = float(display.value(bounds.lower.value, kind)) if bounds.lower else 0.0
    upper = float(display.value(bounds.upper.value, kind)) if bounds.upper else np.inf
    displayed = display.value(values[np.isfinite(values)], kind)

    classes = []
    start = -np.inf
    if kind == "pressure":
        classes.append(_ColourClass(start, colours.BLACK, "negative", alarming=True))
        start = 0.0
    if bounds.lower and lower != 0:
        classes.append(_class_under(bounds.lower, start))
        start = lower
    starts = [start, *_steps_between(lower, upper, displayed)]
    classes += [_ColourClass(edge, colour) for edge, colour in zip(starts, _BLUES[len(starts)])]
    if bounds.upper:
        colour = colours.PURPLE if kind == "pressure" else colours.VERMILION
        classes.append(_ColourClass(upper, colour, "over the limit", alarming=True))

    edges = [colour_class.start for colour_class in classes[1:]]
    return Scale(
        unit=display.unit(kind),
        breaks=[_break_at(edge, upper, quantity) for edge in edges],
        colours=[colour_class.colour for colour_class in classes],
        labels=[_label(colour_class, end) for colour_class, end in zip(classes, [*edges, np.inf])],
        alarming=[colour_class.alarming for colour_class in classes],
    )


def _class_under(bound: ScaleLimit, start: float) -> _ColourClass:
    if bound.binding:
        return _ColourClass(start, colours.VERMILION, "under the limit", alarming=True)
    return _ColourClass(start, colours.ORANGE, "under the advice")


def _steps_between(lower: float, upper: float, values: np.ndarray) -> list[float]:
    """Up to two round numbers that cut the values within the limits into thirds."""
    within = values[(values >= lower) & (values <= upper)]
    if not len(within):
        return []
    steps = sorted({float(f"{value:.2g}") for value in np.quantile(within, _THIRDS)})
    least = max(lower * _CLEAR_ABOVE_LIMIT, _ROUNDS_TO_ZERO)
    most = upper * _CLEAR_BELOW_LIMIT
    return [step for step in steps if least < step < most]


def _break_at(edge: float, upper_limit: float, quantity: MapQuantity) -> float:
    """The edge of a class, moved a little so that a value right at a limit is on the passing side."""
    if edge == upper_limit:
        return edge * (1 + _SLACK)
    if edge == 0:
        return -_ROUNDS_TO_ZERO
    slack = _DIAMETER_SLACK if quantity is MapQuantity.DIAMETER else _SLACK
    return edge * (1 - slack)


def _label(colour_class: _ColourClass, end: float) -> str:
    label = _range_text(colour_class.start, end)
    return f"{label} ({colour_class.meaning})" if colour_class.meaning else label


def _range_text(low: float, high: float) -> str:
    if low == -np.inf:
        return "all" if high == np.inf else f"below {figure(high)}"
    return f"above {figure(low)}" if high == np.inf else f"{figure(low)} to {figure(high)}"
