"""One pipe, and the water in it."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from wdnkit import units
from wdnkit.errors import InputError
from wdnkit.hydraulics import friction, headloss
from wdnkit.hydraulics import water as water_properties
from wdnkit.hydraulics.headloss import HAZEN_WILLIAMS_DIAMETER_EXPONENT, HAZEN_WILLIAMS_EXPONENT
from wdnkit.network.materials import hazen_williams_c
from wdnkit.planning.input_checks import above_zero, not_negative
from wdnkit.planning.working import Calculation
from wdnkit.units import KILOMETRE, LITRE, MILLIMETRE

_FREEZING_C = 0
_BOILING_C = 100
_USUAL_TEMPERATURE = "20 C"

# An unknown flow in m3/s, or inverse diameter in 1/m, is sought over a range far wider than any pipe needs.
_SEARCH_FROM = 1e-12
_SEARCH_TO = 1e6
_BISECTIONS = 100  # more than it takes to reach the last digit of a float
# A search that ends within a factor of ten of either end has run into it, and has found nothing.
_LEAST_ANSWER = 1e-11
_GREATEST_ANSWER = 1e5


def water(temperature: str = _USUAL_TEMPERATURE) -> Calculation:
    """Density and viscosity of fresh water."""
    celsius = units.celsius(temperature)
    if not _FREEZING_C <= celsius <= _BOILING_C:
        raise InputError(f"water is liquid from {_FREEZING_C} to {_BOILING_C} C. Give a temperature in that range.")
    working = Calculation(f"Water at {celsius:g} C")
    density = working.step(
        "density_kg_m3", "density", formula="Kell's fit", value=water_properties.density(celsius), unit="kg/m3"
    )
    dynamic_viscosity = working.step(
        "dynamic_viscosity_pa_s",
        "dynamic viscosity",
        formula="Kestin-Sokolov-Wakeham fit",
        value=water_properties.dynamic_viscosity(celsius),
        unit="Pa s",
    )
    working.step(
        "viscosity_m2s",
        "kinematic viscosity",
        formula="mu / rho",
        symbols={"mu": dynamic_viscosity, "rho": density},
        value=dynamic_viscosity / density,
        unit="m2/s",
    )
    return working


def roughness(material: str, age: float = 0) -> Calculation:
    """A typical Hazen-Williams C, by material and, for cast iron, by age in years."""
    title = f"Hazen-Williams C of {material}"
    if age:
        title += f" after {age:g} years"
    working = Calculation(title)
    working.step("c", "C", formula="textbook table (the middle of a range)", value=hazen_williams_c(material, age))
    return working


def reynolds(
    flow: str, diameter: str, viscosity: str | None = None, temperature: str = _USUAL_TEMPERATURE
) -> Calculation:
    """Velocity, Reynolds number and regime."""
    flow_m3s = units.positive(flow, "flow")
    diameter_m = units.positive(diameter, "diameter")
    viscosity_m2s = _viscosity_m2s(viscosity, temperature)
    working = Calculation("Reynolds number, in m and s")
    _regime_steps(working, flow_m3s, diameter_m, viscosity_m2s)
    _note_unused_temperature(working, viscosity, temperature)
    return working


def _note_unused_temperature(working: Calculation, viscosity: str | None, temperature: str) -> None:
    if viscosity and temperature != _USUAL_TEMPERATURE:
        working.note_unused("temperature", "the viscosity is given")


def _viscosity_m2s(viscosity: str | None, temperature: str) -> float:
    if viscosity:
        return units.positive(viscosity, "viscosity")
    return water(temperature).value("viscosity_m2s")


def _regime_steps(working: Calculation, flow_m3s: float, diameter_m: float, viscosity_m2s: float) -> float:
    """Returns the Reynolds number."""
    velocity_mps = working.step(
        "velocity_mps",
        "velocity",
        formula="4 x Q / (pi x D^2)",
        symbols={"Q": flow_m3s, "D": diameter_m},
        value=flow_m3s / headloss.area(diameter_m),
        unit="m/s",
    )
    reynolds_number = working.step(
        "reynolds",
        "Reynolds number",
        formula="v x D / nu",
        symbols={"v": velocity_mps, "D": diameter_m, "nu": viscosity_m2s},
        value=velocity_mps * diameter_m / viscosity_m2s,
    )
    working.say("regime", "regime", friction.regime(reynolds_number), reason="laminar to 2,000, turbulent from 4,000")
    return reynolds_number


class _WrittenLaw(NamedTuple):
    """How the working writes a friction law: S = coefficient x Q^flow_exponent / D^diameter_exponent."""

    name: str
    coefficient: str
    flow_exponent: str
    diameter_exponent: str

    def for_flow_lps(self) -> str:
        return f"1000 x (S x D^{self.diameter_exponent} / ({self.coefficient}))^(1/{self.flow_exponent})"

    def for_diameter_mm(self) -> str:
        return f"1000 x ({self.coefficient} x Q^{self.flow_exponent} / S)^(1/{self.diameter_exponent})"

    def for_gradient_m_per_km(self) -> str:
        return f"1000 x {self.coefficient} x Q^{self.flow_exponent} / D^{self.diameter_exponent}"


_HAZEN_WILLIAMS = _WrittenLaw(
    "Hazen-Williams", "10.667 / C^1.852", str(HAZEN_WILLIAMS_EXPONENT), str(HAZEN_WILLIAMS_DIAMETER_EXPONENT)
)
_CHEZY_MANNING = _WrittenLaw("Chezy-Manning", "10.294 x n^2", "2", "(16/3)")
_DARCY_WEISBACH = _WrittenLaw("Darcy-Weisbach", "8 x f / (g x pi^2)", "2", "5")


@dataclass(frozen=True)
class _FrictionLaw:
    """Hazen-Williams if there is a `c`, Chezy-Manning if there is a `manning_n`, and otherwise Darcy-Weisbach."""

    c: float | None
    manning_n: float | None
    fixed_f: float | None
    viscosity_m2s: float
    roughness_m: float

    def written(self) -> _WrittenLaw:
        if self.c:
            return _HAZEN_WILLIAMS
        if self.manning_n:
            return _CHEZY_MANNING
        return _DARCY_WEISBACH

    def friction_factor(self, flow_m3s: float, diameter_m: float) -> float:
        if self.fixed_f:
            return self.fixed_f
        reynolds_number = friction.reynolds(flow_m3s, diameter_m, self.viscosity_m2s)
        return float(friction.friction_factor(reynolds_number, self.roughness_m / diameter_m))

    def slope(self, flow_m3s: float, diameter_m: float) -> float:
        """The loss in one metre of pipe."""
        if self.c:
            return float(headloss.hazen_williams_k(1, diameter_m, self.c) * flow_m3s**HAZEN_WILLIAMS_EXPONENT)
        if self.manning_n:
            return float(headloss.manning_k(1, diameter_m, self.manning_n) * flow_m3s**2)
        f = self.friction_factor(flow_m3s, diameter_m)
        return float(headloss.darcy_k(1, diameter_m, f) * flow_m3s**2)

    def flow_m3s(self, diameter_m: float, slope: float) -> float:
        return _bisect(lambda flow_m3s: self.slope(flow_m3s, diameter_m), slope)

    def diameter_m(self, flow_m3s: float, slope: float) -> float:
        # The slope falls as the diameter grows, so the search is for the diameter's inverse.
        inverse_diameter = _bisect(lambda inverse: self.slope(flow_m3s, 1 / inverse), slope)
        return 1 / inverse_diameter


def _bisect(rising: Callable[[float], float], target: float) -> float:
    """Where a rising function reaches the target. The range is halved on a logarithmic scale."""
    low = _SEARCH_FROM
    high = _SEARCH_TO
    for _ in range(_BISECTIONS):
        middle = math.sqrt(low * high)
        if rising(middle) < target:
            low = middle
        else:
            high = middle
    if not _LEAST_ANSWER < high < _GREATEST_ANSWER:
        raise InputError("no pipe fits these values. Check them and their units.")
    return high


def pipe(
    flow: str | None = None,
    diameter: str | None = None,
    gradient: str | None = None,
    loss: str | None = None,
    length: str | None = None,
    c: float | None = None,
    material: str | None = None,
    roughness: str | None = None,
    manning: float | None = None,
    f: float | None = None,
    viscosity: str | None = None,
    temperature: str = _USUAL_TEMPERATURE,
) -> Calculation:
    """Any one of flow, diameter and loss from the other two. The loss is a gradient, or a loss over a length.

    `c` or `material` means Hazen-Williams, `roughness` or `f` Darcy-Weisbach, and `manning` Chezy-Manning.

    >>> round(pipe("150 L/s", "400 mm", c=100)["gradient_m_per_km"], 3)
    5.452
    """
    above_zero(c=c, manning=manning, f=f)
    friction_inputs = [value for value in (c, material, roughness, manning, f) if value is not None]
    if len(friction_inputs) != 1:
        raise InputError("give exactly one of c, material, roughness, manning and f.")
    has_one_unknown = [flow, diameter, gradient or loss].count(None) == 1
    loss_is_unclear = loss and (gradient or not length)
    if not has_one_unknown or loss_is_unclear:
        raise InputError("give two of flow, diameter and loss. The loss is a gradient, or a loss with its length.")

    law = _FrictionLaw(
        c=hazen_williams_c(material) if material else c,
        manning_n=manning,
        fixed_f=f,
        viscosity_m2s=_viscosity_m2s(viscosity, temperature),
        roughness_m=not_negative(roughness, "roughness") if roughness else 0.0,
    )
    length_m = units.positive(length, "length") if length else None
    known = _Known(
        slope=_read_slope(gradient, loss, length_m),
        diameter_m=units.positive(diameter, "diameter") if diameter else 0.0,
        flow_m3s=units.positive(flow, "flow") if flow else 0.0,
    )
    working = _pipe_working(law, known, length_m, has_roughness=bool(roughness))
    _note_unused_temperature(working, viscosity, temperature)
    return working


class _Known(NamedTuple):
    """What is known of a pipe. Each value is above zero, except that the one to be found is zero."""

    flow_m3s: float
    diameter_m: float
    slope: float


def _read_slope(gradient: str | None, loss: str | None, length_m: float | None) -> float:
    if loss and length_m:
        return units.positive(loss, "pressure") / length_m
    if gradient:
        return units.positive(gradient, "gradient")
    return 0.0


def _pipe_working(law: _FrictionLaw, known: _Known, length_m: float | None, *, has_roughness: bool) -> Calculation:
    flow_m3s = known.flow_m3s or law.flow_m3s(known.diameter_m, known.slope)
    diameter_m = known.diameter_m or law.diameter_m(flow_m3s, known.slope)
    slope = law.slope(flow_m3s, diameter_m)
    f = law.friction_factor(flow_m3s, diameter_m)

    written = law.written()
    symbols = {"Q": flow_m3s, "D": diameter_m, "S": slope, "g": units.GRAVITY}
    symbols |= {"C": law.c or 0, "n": law.manning_n or 0, "f": f}
    # Only the value that was found shows a formula.
    flow_formula = "" if known.flow_m3s else written.for_flow_lps()
    diameter_formula = "" if known.diameter_m else written.for_diameter_mm()
    gradient_formula = "" if known.slope else written.for_gradient_m_per_km()

    working = Calculation(f"One pipe by {written.name}, in m and m3/s")
    if has_roughness:
        working.step("f", "friction factor f", formula="64/Re or Colebrook, at the final flow", value=f)
    working.step("flow_lps", "flow", formula=flow_formula, symbols=symbols, value=flow_m3s / LITRE, unit="L/s")
    working.step(
        "diameter_mm", "diameter", formula=diameter_formula, symbols=symbols, value=diameter_m / MILLIMETRE, unit="mm"
    )
    working.step(
        "gradient_m_per_km", "gradient", formula=gradient_formula, symbols=symbols, value=slope * KILOMETRE, unit="m/km"
    )
    if length_m:
        working.step(
            "loss_m", "loss", formula="S x L", symbols={"S": slope, "L": length_m}, value=slope * length_m, unit="m"
        )
    reynolds_number = _regime_steps(working, flow_m3s, diameter_m, law.viscosity_m2s)
    if reynolds_number < friction.TURBULENT_LIMIT and not has_roughness:
        working.notes.append("This formula is for turbulent flow. Give a roughness to have laminar flow allowed for.")
    return working
