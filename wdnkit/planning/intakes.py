"""Intake towers and bar screens."""

from __future__ import annotations

import math

from wdnkit import units
from wdnkit.choices import Choice
from wdnkit.errors import InputError
from wdnkit.planning.input_checks import above_zero, not_negative
from wdnkit.planning.working import Calculation
from wdnkit.units import GRAVITY

_WATER_DENSITY_KG_M3 = 1000
_ROUNDING_SLACK = 1e-9  # so that a whole number with a floating-point error is not rounded up to the next
_MOST_GATE_LEVELS = 50  # far more than a tower has, and each prints a line
_RIGHT_ANGLE_SLACK_RAD = 1e-3  # lets a right angle be written as 1.571 rad

# Usual practice for a screen at peak flow. A velocity outside it gets a note, not an error.
_SLOWEST_IN_GAPS_MPS = 0.6
_FASTEST_IN_GAPS_MPS = 1.2
_SLOWEST_APPROACH_MPS = 0.3


class BarShape(Choice):
    SHARP = "sharp"
    ROUNDED_UPSTREAM = "rounded-upstream"
    ROUNDED = "rounded"
    CIRCULAR = "circular"


_KIRSCHMER_SHAPE_FACTORS = {
    BarShape.SHARP: 2.42,
    BarShape.ROUNDED_UPSTREAM: 1.83,
    BarShape.ROUNDED: 1.67,
    BarShape.CIRCULAR: 1.79,
}


def intake_ports(
    flow: str, velocity: str, gates: int = 2, coefficient: float = 0.6, step: str = "0.25 m"
) -> Calculation:
    """Square gates for a flow at an entry velocity, rounded up to a step, and the loss through them."""
    above_zero(gates=gates)
    flow_m3s = units.positive(flow, "flow")
    velocity_mps = units.positive(velocity, "velocity")
    step_m = units.positive(step, "length")

    working = Calculation("Intake ports, in m and m3/s")
    area_m2 = working.step(
        "area_m2",
        "area",
        formula="Q / v",
        symbols={"Q": flow_m3s, "v": velocity_mps},
        value=flow_m3s / velocity_mps,
        unit="m2",
    )
    side_m = working.step(
        "side_m",
        "side of each gate",
        formula="sqrt(A / N)",
        symbols={"A": area_m2, "N": gates},
        value=(area_m2 / gates) ** 0.5,
        unit="m",
    )
    chosen_side_m = _round_up(side_m / step_m) * step_m
    working.step("chosen_side_m", "chosen side", formula=f"rounded up to {step}", value=chosen_side_m, unit="m")
    _orifice_loss_step(working, flow_m3s, area_m2=gates * chosen_side_m**2, coefficient=coefficient)
    return working


def gate_levels(surface: str, submergence: str, gate_height: str, lowest: str, levels: int = 4) -> Calculation:
    """Evenly spaced gate centres, from one whose top edge is just submerged down to the lowest."""
    surface_m = units.quantity(surface, "length")
    lowest_m = units.quantity(lowest, "length")
    submergence_m = not_negative(submergence, "length")
    gate_height_m = units.positive(gate_height, "length")

    working = Calculation("Gate levels")
    highest_m = working.step(
        "level1_m",
        "level 1",
        formula="z - s - h / 2",
        symbols={"z": surface_m, "s": submergence_m, "h": gate_height_m},
        value=surface_m - submergence_m - gate_height_m / 2,
        unit="m",
    )
    if not 2 <= levels <= _MOST_GATE_LEVELS or highest_m <= lowest_m:
        raise InputError(f"give 2 to {_MOST_GATE_LEVELS} levels, with the lowest centre below the highest.")
    spacing_m = working.step(
        "spacing_m",
        "spacing",
        formula="(z1 - zn) / (N - 1)",
        symbols={"z1": highest_m, "zn": lowest_m, "N": levels},
        value=(highest_m - lowest_m) / (levels - 1),
        unit="m",
    )
    for level in range(2, levels + 1):
        gates_above = level - 1
        working.step(
            f"level{level}_m",
            f"level {level}",
            formula="z1 - k x d",
            symbols={"z1": highest_m, "k": gates_above, "d": spacing_m},
            value=highest_m - gates_above * spacing_m,
            unit="m",
        )
    if spacing_m < gate_height_m:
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
    outside_m = units.positive(outside, "length")
    inside_m = units.positive(inside, "length")
    height_m = units.positive(height, "length")
    submerged_m = units.positive(submerged, "length")
    slab_side_m = units.positive(slab_side, "length")
    slab_depth_m = units.positive(slab_depth, "length")
    if inside_m >= outside_m or submerged_m > height_m:
        raise InputError("the inside must be narrower than the outside, and the tower no lower than the water.")
    concrete_kg_m3 = units.positive(concrete, "density")

    walls_m3 = (outside_m**2 - inside_m**2) * height_m
    slab_m3 = slab_side_m**2 * slab_depth_m
    submerged_tower_m3 = outside_m**2 * submerged_m

    working = Calculation("Flotation of an intake tower, in m and kg")
    dimensions = {"B": outside_m, "b": inside_m, "H": height_m, "d": submerged_m, "S": slab_side_m, "t": slab_depth_m}
    weight_kg = working.step(
        "weight_kg",
        "weight",
        formula="rho x ((B^2 - b^2) x H + S^2 x t)",
        symbols={"rho": concrete_kg_m3, **dimensions},
        value=concrete_kg_m3 * (walls_m3 + slab_m3),
        unit="kg",
    )
    uplift_kg = working.step(
        "uplift_kg",
        "uplift",
        formula=f"{_WATER_DENSITY_KG_M3} x (B^2 x d + S^2 x t)",
        symbols=dimensions,
        value=_WATER_DENSITY_KG_M3 * (submerged_tower_m3 + slab_m3),
        unit="kg",
    )
    working.step(
        "safety_factor",
        "safety factor",
        formula="W / U",
        symbols={"W": weight_kg, "U": uplift_kg},
        value=weight_kg / uplift_kg,
    )
    return working


def bar_screen(approach: str, bar: str, gap: str, coefficient: float = 0.7) -> Calculation:
    """The loss through a clean bar screen, from the rise in velocity head."""
    above_zero(coefficient=coefficient)
    approach_mps = units.positive(approach, "velocity")
    bar_m = units.positive(bar, "length")
    gap_m = units.positive(gap, "length")

    working = Calculation("Bar screen, in m and s")
    in_gaps_mps = working.step(
        "velocity_mps",
        "velocity in the gaps",
        formula="va x (w + b) / b",
        symbols={"va": approach_mps, "w": bar_m, "b": gap_m},
        value=_velocity_in_gaps(approach_mps, bar_m, gap_m),
        unit="m/s",
    )
    working.step(
        "loss_m",
        "loss",
        formula="(vb^2 - va^2) / (2 x g x C)",
        symbols={"vb": in_gaps_mps, "va": approach_mps, "g": GRAVITY, "C": coefficient},
        value=(in_gaps_mps**2 - approach_mps**2) / (2 * GRAVITY * coefficient),
        unit="m",
    )
    _note_unusual_velocities(working, in_gaps_mps, approach_mps)
    return working


def screen_opening(
    flow: str, width: str, height: str, bar: str, gap: str, clogged: str = "0 %", coefficient: float = 0.6
) -> Calculation:
    """The bars, clear area and orifice loss of a screen of a given size, partly clogged."""
    flow_m3s = units.positive(flow, "flow")
    width_m = units.positive(width, "length")
    height_m = units.positive(height, "length")
    bar_m = units.positive(bar, "length")
    gap_m = units.positive(gap, "length")
    clogged_share = not_negative(clogged, "share")
    if clogged_share >= 1 or gap_m >= width_m:
        raise InputError("the screen must be wider than one gap, and less than 100 % clogged.")

    working = Calculation("Screen opening, in m and m3/s")
    bars = working.step(
        "bars",
        "bars",
        formula="(W - b) / (w + b), rounded up",
        symbols={"W": width_m, "w": bar_m, "b": gap_m},
        value=_round_up((width_m - gap_m) / (bar_m + gap_m)),
    )
    clear_area_m2 = working.step(
        "area_m2",
        "clear area",
        formula="(N + 1) x b x H",
        symbols={"N": bars, "b": gap_m, "H": height_m},
        value=(bars + 1) * gap_m * height_m,
        unit="m2",
    )
    open_area_m2 = working.step(
        "open_area_m2",
        "area left open",
        formula="A x (1 - c)",
        symbols={"A": clear_area_m2, "c": clogged_share},
        value=clear_area_m2 * (1 - clogged_share),
        unit="m2",
    )
    _orifice_loss_step(working, flow_m3s, area_m2=open_area_m2, coefficient=coefficient)
    _note_unusual_velocities(working, in_gaps_mps=flow_m3s / open_area_m2, approach_mps=flow_m3s / (width_m * height_m))
    return working


def kirschmer(approach: str, bar: str, gap: str, angle: str = "90 deg", shape: str = "sharp") -> Calculation:
    """The loss through a clean bar screen by Kirschmer's formula. The angle is from the horizontal."""
    shape_factor = _KIRSCHMER_SHAPE_FACTORS[BarShape.parse(shape, "a bar shape")]
    approach_mps = units.positive(approach, "velocity")
    bar_m = units.positive(bar, "length")
    gap_m = units.positive(gap, "length")
    angle_rad = units.positive(angle, "angle")
    if angle_rad > math.pi / 2 + _RIGHT_ANGLE_SLACK_RAD:
        raise InputError("the angle from the horizontal is at most 90 deg.")
    angle_deg = math.degrees(angle_rad)

    working = Calculation("Bar screen by Kirschmer, in m, s and degrees")
    working.step(
        "loss_m",
        "loss",
        formula="beta x (w / b)^(4/3) x v^2 / (2 x g) x sin(a)",
        symbols={"beta": shape_factor, "w": bar_m, "b": gap_m, "v": approach_mps, "g": GRAVITY, "a": angle_deg},
        value=shape_factor * (bar_m / gap_m) ** (4 / 3) * approach_mps**2 / (2 * GRAVITY) * math.sin(angle_rad),
        unit="m",
    )
    in_gaps_mps = _velocity_in_gaps(approach_mps, bar_m, gap_m)
    _note_unusual_velocities(working, in_gaps_mps, approach_mps)
    return working


def _round_up(value: float) -> int:
    return math.ceil(value - _ROUNDING_SLACK)


def _velocity_in_gaps(approach_mps: float, bar_m: float, gap_m: float) -> float:
    return approach_mps * (bar_m + gap_m) / gap_m


def _orifice_loss_step(working: Calculation, flow_m3s: float, *, area_m2: float, coefficient: float) -> None:
    above_zero(coefficient=coefficient)
    working.step(
        "loss_m",
        "loss",
        formula="(Q / (C x A))^2 / (2 x g)",
        symbols={"Q": flow_m3s, "C": coefficient, "A": area_m2, "g": GRAVITY},
        value=(flow_m3s / (coefficient * area_m2)) ** 2 / (2 * GRAVITY),
        unit="m",
    )


def _note_unusual_velocities(working: Calculation, in_gaps_mps: float, approach_mps: float) -> None:
    if not _SLOWEST_IN_GAPS_MPS <= in_gaps_mps <= _FASTEST_IN_GAPS_MPS:
        working.notes.append(
            f"{in_gaps_mps:.2f} m/s through the gaps is outside the usual "
            f"{_SLOWEST_IN_GAPS_MPS} to {_FASTEST_IN_GAPS_MPS} m/s at peak flow."
        )
    if approach_mps < _SLOWEST_APPROACH_MPS:
        working.notes.append(
            f"An approach of {approach_mps:.2f} m/s is below {_SLOWEST_APPROACH_MPS} m/s, so grit will settle."
        )
