"""One pipe, the water in it, and equivalent pipes."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from wdnkit import units
from wdnkit.errors import InputError, choose
from wdnkit.hydraulics import friction, headloss
from wdnkit.hydraulics import water as properties
from wdnkit.network.materials import hazen_williams_c
from wdnkit.planning.working import Calculation, above_zero, not_negative
from wdnkit.units import KILOMETRE, LITRE, MILLIMETRE

_N, _M = headloss.HAZEN_WILLIAMS_EXPONENT, headloss.HAZEN_WILLIAMS_DIAMETER_EXPONENT


def water(temperature: str = "20 C") -> Calculation:
    """Density and viscosity of fresh water."""
    celsius = units.celsius(temperature)
    if not 0 <= celsius <= 100:
        raise InputError("water is liquid from 0 to 100 C. Give a temperature in that range.")
    working = Calculation(f"Water at {celsius:g} C")
    density = working.step("density_kg_m3", "density", "Kell's fit", properties.density(celsius), "kg/m3")
    mu = working.step(
        "dynamic_viscosity_pa_s",
        "dynamic viscosity",
        "Kestin-Sokolov-Wakeham fit",
        properties.dynamic_viscosity(celsius),
        "Pa s",
    )
    working.step("viscosity_m2s", "kinematic viscosity", "mu / rho", mu / density, "m2/s", mu=mu, rho=density)
    return working


def roughness(material: str, age: float = 0) -> Calculation:
    """A typical Hazen-Williams C, by material and, for cast iron, by age in years."""
    working = Calculation(f"Hazen-Williams C of {material}" + f" after {age:g} years" * bool(age))
    working.step("c", "C", "textbook table (the middle of a range)", hazen_williams_c(material, age))
    return working


def _viscosity(viscosity: str | None, temperature: str) -> float:
    return units.positive(viscosity, "viscosity") if viscosity else water(temperature).value("viscosity_m2s")


def _flow_steps(working: Calculation, flow: float, diameter: float, nu: float) -> float:
    speed = working.step(
        "velocity_mps", "velocity", "4 x Q / (pi x D^2)", flow / headloss.area(diameter), "m/s", Q=flow, D=diameter
    )
    number = working.step(
        "reynolds", "Reynolds number", "v x D / nu", speed * diameter / nu, v=speed, D=diameter, nu=nu
    )
    working.say("regime", "regime", friction.regime(number), "laminar to 2,000, turbulent from 4,000")
    return number


def reynolds(flow: str, diameter: str, viscosity: str | None = None, temperature: str = "20 C") -> Calculation:
    """Velocity, Reynolds number and regime."""
    working = Calculation("Reynolds number, in m and s")
    _flow_steps(
        working, units.positive(flow, "flow"), units.positive(diameter, "diameter"), _viscosity(viscosity, temperature)
    )
    return working


def _root(rising: Callable[[float], float], target: float) -> float:
    low, high = 1e-12, 1e6
    for _ in range(100):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if rising(middle) < target else (low, middle)
    if not 1e-11 < high < 1e5:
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
    temperature: str = "20 C",
) -> Calculation:
    """Any one of flow, diameter and loss from the other two. The loss is a gradient, or a loss over a length.

    `c` or `material` means Hazen-Williams, `roughness` or `f` Darcy-Weisbach, and `manning` Chezy-Manning.

    >>> round(pipe("150 L/s", "400 mm", c=100)["gradient_m_per_km"], 3)
    5.452
    """
    above_zero(c=c, manning=manning, f=f)
    if sum(value is not None for value in (c, material, roughness, manning, f)) != 1:
        raise InputError("give exactly one of c, material, roughness, manning and f.")
    if [flow, diameter, gradient or loss].count(None) != 1 or (loss and (gradient or not length)):
        raise InputError("give two of flow, diameter and loss. The loss is a gradient, or a loss with its length.")
    c, nu = hazen_williams_c(material) if material else c, _viscosity(viscosity, temperature)
    height = not_negative(roughness, "roughness") if roughness else 0.0
    span = units.positive(length, "length") if length else None

    def factor(q: float, d: float) -> float:
        return f or float(friction.friction_factor(friction.reynolds(q, d, nu), height / d))

    def slope(q: float, d: float) -> float:
        if c:
            return float(headloss.hazen_williams_k(1, d, c) * q**_N)
        return float((headloss.manning_k(1, d, manning) if manning else headloss.darcy_k(1, d, factor(q, d))) * q**2)

    s = (
        units.positive(loss, "pressure") / span
        if loss and span
        else units.positive(gradient, "gradient")
        if gradient
        else 0.0
    )
    d = units.positive(diameter, "diameter") if diameter else 0.0
    q = units.positive(flow, "flow") if flow else _root(lambda trial: slope(trial, d), s)
    d = d or 1 / _root(lambda inverse: slope(q, 1 / inverse), s)
    s = slope(q, d)
    name, k, n, m = ("Darcy-Weisbach", "8 x f / (g x pi^2)", 2.0, "5")
    if c or manning:
        name, k, n, m = (
            ("Hazen-Williams", "10.667 / C^1.852", _N, str(_M))
            if c
            else ("Chezy-Manning", "10.294 x n^2", 2.0, "(16/3)")
        )
    working = Calculation(f"One pipe by {name}, in m and m3/s")
    symbols = {"Q": q, "D": d, "S": s, "C": c or 0, "n": manning or 0, "f": factor(q, d), "g": units.GRAVITY}
    if roughness:
        working.step("f", "friction factor f", "64/Re or Colebrook, at the final flow", factor(q, d))
    for key, title, value, unit, given, formula in (
        ("flow_lps", "flow", q / LITRE, "L/s", flow, f"1000 x (S x D^{m} / ({k}))^(1/{n:g})"),
        ("diameter_mm", "diameter", d / MILLIMETRE, "mm", diameter, f"1000 x ({k} x Q^{n:g} / S)^(1/{m})"),
        ("gradient_m_per_km", "gradient", s * KILOMETRE, "m/km", gradient or loss, f"1000 x {k} x Q^{n:g} / D^{m}"),
    ):
        working.step(key, title, "" if given else formula, value, unit, **({} if given else symbols))
    if span:
        working.step("loss_m", "loss", "S x L", s * span, "m", S=s, L=span)
    if _flow_steps(working, q, d, nu) < friction.TURBULENT_LIMIT and not roughness:
        working.notes.append("This formula is for turbulent flow. Give a roughness to have laminar flow allowed for.")
    return working


class _Piece(NamedTuple):
    length: float
    diameter: float
    c: float


def _piece(text: str, c: float) -> _Piece:
    match = re.fullmatch(r"(.+?)\s+of\s+(.+?)(?:,?\s+C\s*=?\s*(\d+\.?\d*))?", text.strip(), re.IGNORECASE)
    if not match:
        raise InputError(f'"{text}" is not a pipe. Write it like "1000 m of 350 mm" or "1000 m of 350 mm C 120".')
    above_zero(c=float(match[3] or c))
    return _Piece(units.positive(match[1], "length"), units.positive(match[2], "diameter"), float(match[3] or c))


def equivalent(
    arrangement: str, pipes: Sequence[str], diameter: str | None = None, length: str | None = None, c: float = 130.0
) -> Calculation:
    """The one pipe that loses as much as several in series or in parallel: its length, or its diameter.

    >>> round(equivalent("series", ["1000 m of 350 mm", "800 m of 250 mm"], "300 mm")["length_m"], 1)
    2416.3
    """
    choose(arrangement, ("series", "parallel"), "an arrangement")
    if not pipes or (diameter is None) == (length is None):
        raise InputError("give the pipes, and either the equivalent pipe's diameter or its length.")
    working, ks = Calculation(f"Equivalent of pipes in {arrangement}, by Hazen-Williams in m and m3/s"), {}
    for number, piece in enumerate((_piece(text, c) for text in pipes), 1):
        formula, value = "10.667 x L / (C^1.852 x D^4.871)", headloss.hazen_williams_k(*piece)
        ks[f"K{number}"] = working.step(
            f"k{number}", f"K{number}", formula, value, L=piece.length, D=piece.diameter, C=piece.c
        )
    if arrangement == "series":
        k = working.step("k", "K", " + ".join(ks), sum(ks.values()), "", **ks)
    else:
        formula = f"({' + '.join(f'{name}^-0.54' for name in ks)})^-1.852"
        k = working.step("k", "K", formula, sum(one ** (-1 / _N) for one in ks.values()) ** -_N, "", **ks)
    if diameter:
        d = units.positive(diameter, "diameter")
        working.step(
            "length_m",
            "length",
            "K x C^1.852 x D^4.871 / 10.667",
            k / headloss.hazen_williams_k(1, d, c),
            "m",
            K=k,
            C=c,
            D=d,
        )
    else:
        span = units.positive(length, "length")
        value = (headloss.hazen_williams_k(span, 1, c) / k) ** (1 / _M) / MILLIMETRE
        working.step(
            "diameter_mm", "diameter", "1000 x (10.667 x L / (K x C^1.852))^(1/4.871)", value, "mm", K=k, C=c, L=span
        )
    return working
