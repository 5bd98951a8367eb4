"""Intake towers and bar screens."""

from __future__ import annotations

import math

from wdnkit import units
from wdnkit.errors import InputError, choose
from wdnkit.planning.working import Calculation, above_zero, not_negative
from wdnkit.units import GRAVITY

_BAR_SHAPES = {"sharp": 2.42, "rounded-upstream": 1.83, "rounded": 1.67, "circular": 1.79}


def _lengths(*texts: str) -> list[float]:
    return [units.positive(text, "length") for text in texts]


def _orifice_loss(working: Calculation, flow: float, area: float, coefficient: float) -> None:
    above_zero(coefficient=coefficient)
    value = (flow / (coefficient * area)) ** 2 / (2 * GRAVITY)
    working.step("loss_m", "loss", "(Q / (C x A))^2 / (2 x g)", value, "m", Q=flow, C=coefficient, A=area, g=GRAVITY)


def intake_ports(
    flow: str, velocity: str, gates: int = 2, coefficient: float = 0.6, step: str = "0.25 m"
) -> Calculation:
    """Square gates for a flow at an entry velocity, rounded up to a step, and the loss through them."""
    above_zero(gates=gates)
    q, v, (unit,) = units.positive(flow, "flow"), units.positive(velocity, "velocity"), _lengths(step)
    working = Calculation("Intake ports, in m and m3/s")
    area = working.step("area_m2", "area", "Q / v", q / v, "m2", Q=q, v=v)
    side = working.step("side_m", "side of each gate", "sqrt(A / N)", (area / gates) ** 0.5, "m", A=area, N=gates)
    built = working.step(
        "chosen_side_m", "chosen side", f"rounded up to {step}", math.ceil(side / unit - 1e-9) * unit, "m"
    )
    _orifice_loss(working, q, gates * built**2, coefficient)
    return working


def gate_levels(surface: str, submergence: str, gate_height: str, lowest: str, levels: int = 4) -> Calculation:
    """Evenly spaced gate centres, from one whose top edge is just submerged down to the lowest."""
    top, bottom = units.quantity(surface, "length"), units.quantity(lowest, "length")
    cover, (height,) = not_negative(submergence, "length"), _lengths(gate_height)
    working = Calculation("Gate levels")
    first = working.step(
        "level1_m", "level 1", "z - s - h / 2", top - cover - height / 2, "m", z=top, s=cover, h=height
    )
    if not 2 <= levels <= 50 or first <= bottom:
        raise InputError("give 2 to 50 levels, with the lowest centre below the highest.")
    gap = working.step(
        "spacing_m",
        "spacing",
        "(z1 - zn) / (N - 1)",
        (first - bottom) / (levels - 1),
        "m",
        z1=first,
        zn=bottom,
        N=levels,
    )
    for below in range(1, levels):
        working.step(
            f"level{below + 1}_m",
            f"level {below + 1}",
            "z1 - k x d",
            first - below * gap,
            "m",
            z1=first,
            k=below,
            d=gap,
        )
    if gap < height:
        working.notes.append("The gates overlap in height, so they cannot share one face.")
    return working


def flotation(
    outside: str,
    inside: str,
    height: str,
    submerged: str,
    slab_side: str,
    slab_depth: str,
    concrete: str = "2400 kg/m3",
) -> Calculation:
    """The safety factor against floating of an empty square tower on a submerged square slab."""
    b, i, h, d, s, t = _lengths(outside, inside, height, submerged, slab_side, slab_depth)
    if i >= b or d > h:
        raise InputError("the inside must be narrower than the outside, and the tower no lower than the water.")
    density, working = units.positive(concrete, "density"), Calculation("Flotation of an intake tower, in m and kg")
    value = density * ((b**2 - i**2) * h + s**2 * t)
    weight = working.step(
        "weight_kg", "weight", "rho x ((B^2 - b^2) x H + S^2 x t)", value, "kg", rho=density, B=b, b=i, H=h, S=s, t=t
    )
    lift = working.step(
        "uplift_kg", "uplift", "1000 x (B^2 x d + S^2 x t)", 1000 * (b**2 * d + s**2 * t), "kg", B=b, d=d, S=s, t=t
    )
    working.step("safety_factor", "safety factor", "W / U", weight / lift, W=weight, U=lift)
    return working


def _advise(working: Calculation, through: float, approach: float) -> None:
    if not 0.6 <= through <= 1.2:
        working.notes.append(f"{through:.2f} m/s through the gaps is outside the usual 0.6 to 1.2 m/s at peak flow.")
    if approach < 0.3:
        working.notes.append(f"An approach of {approach:.2f} m/s is below 0.3 m/s, so grit will settle.")


def bar_screen(approach: str, bar: str, gap: str, coefficient: float = 0.7) -> Calculation:
    """The loss through a clean bar screen, from the rise in velocity head."""
    above_zero(coefficient=coefficient)
    va, (w, b) = units.positive(approach, "velocity"), _lengths(bar, gap)
    working = Calculation("Bar screen, in m and s")
    vb = working.step(
        "velocity_mps", "velocity in the gaps", "va x (w + b) / b", va * (w + b) / b, "m/s", va=va, w=w, b=b
    )
    value = (vb**2 - va**2) / (2 * GRAVITY * coefficient)
    working.step("loss_m", "loss", "(vb^2 - va^2) / (2 x g x C)", value, "m", vb=vb, va=va, g=GRAVITY, C=coefficient)
    _advise(working, vb, va)
    return working


def screen_opening(
    flow: str, width: str, height: str, bar: str, gap: str, clogged: str = "0 %", coefficient: float = 0.6
) -> Calculation:
    """The bars, clear area and orifice loss of a screen of a given size, partly clogged."""
    q, (across, high, w, b), blocked = (
        units.positive(flow, "flow"),
        _lengths(width, height, bar, gap),
        not_negative(clogged, "share"),
    )
    if blocked >= 1 or b >= across:
        raise InputError("the screen must be wider than one gap, and less than 100 % clogged.")
    working = Calculation("Screen opening, in m and m3/s")
    bars = working.step(
        "bars", "bars", "(W - b) / (w + b), rounded up", math.ceil((across - b) / (w + b) - 1e-9), W=across, w=w, b=b
    )
    area = working.step("area_m2", "clear area", "(N + 1) x b x H", (bars + 1) * b * high, "m2", N=bars, b=b, H=high)
    left = working.step("open_area_m2", "area left open", "A x (1 - c)", area * (1 - blocked), "m2", A=area, c=blocked)
    _orifice_loss(working, q, left, coefficient)
    _advise(working, q / left, q / (across * high))
    return working


def kirschmer(approach: str, bar: str, gap: str, angle: str = "90 deg", shape: str = "sharp") -> Calculation:
    """The loss through a clean bar screen by Kirschmer's formula. The angle is from the horizontal."""
    beta, v, (w, b) = (
        _BAR_SHAPES[choose(shape, _BAR_SHAPES, "a bar shape")],
        units.positive(approach, "velocity"),
        _lengths(bar, gap),
    )
    tilt = units.positive(angle, "angle")
    if tilt > math.pi / 2 + 1e-3:
        raise InputError("the angle from the horizontal is at most 90 deg.")
    working = Calculation("Bar screen by Kirschmer, in m, s and degrees")
    value = beta * (w / b) ** (4 / 3) * v**2 / (2 * GRAVITY) * math.sin(tilt)
    formula = "beta x (w / b)^(4/3) x v^2 / (2 x g) x sin(a)"
    working.step("loss_m", "loss", formula, value, "m", beta=beta, w=w, b=b, v=v, g=GRAVITY, a=math.degrees(tilt))
    _advise(working, v * (w + b) / b, v)
    return working
