"""The flow that a fire needs, and what a hydrant test says is there."""

from __future__ import annotations

import math

from wdnkit import units
from wdnkit.errors import InputError, choose
from wdnkit.planning.working import Calculation, above_zero

FIRE_BY_POPULATION = ((10_000, 20.0), (25_000, 25.0), (50_000, 30.0), (100_000, 40.0), (math.inf, 50.0))
_CONSTRUCTION = {"wood-frame": 1.5, "joisted-masonry": 1.0, "non-combustible": 0.8, "fire-resistive": 0.6}
_GPM = units.FLOW_UNITS["GPM"] / units.LITRE


def fire_by_population(population: float) -> Calculation:
    """The fire flow from the textbook table, taking the next row up."""
    above_zero(population=population)
    most, flow = next(row for row in FIRE_BY_POPULATION if population <= row[0])
    working = Calculation("Fire flow by population (textbook table)")
    row = f"row for up to {most:,} people" if most < math.inf else "row for over 100,000 people"
    working.step("flow_lps", "fire flow", row, flow, "L/s")
    return working


def fire_national_board(population: float) -> Calculation:
    """The fire flow by the National Board of Fire Underwriters' formula, with P in thousands."""
    above_zero(population=population)
    thousands = population / 1000
    if thousands > 2500:
        raise InputError("the National Board formula falls again above 2.5 million people, so it does not apply.")
    working = Calculation("Fire flow by the National Board formula")
    value = 3860.7 * thousands**0.5 * (1 - 0.01 * thousands**0.5)
    flow = working.step("flow_lpm", "fire flow", "3860.7 x sqrt(P) x (1 - 0.01 x sqrt(P))", value, "L/min", P=thousands)
    working.step("flow_lps", "fire flow", "Q / 60", flow / units.MINUTE, "L/s", Q=flow)
    return working


def _nearest(value: float, step: float) -> float:
    return math.floor(value / step + 0.5) * step


def fire_iso(
    floor_area: str,
    construction: str,
    storeys: int = 1,
    other_floors: str | None = None,
    occupancy: float = 1.0,
    exposure: float = 0.0,
    communication: float = 0.0,
) -> Calculation:
    """ISO needed fire flow, C O (1 + X + P). Other floors are like the largest unless their total area is given."""
    f = _CONSTRUCTION[choose(construction, _CONSTRUCTION, "a class of construction")]
    above_zero(storeys=storeys)
    if occupancy not in (0.75, 0.85, 1.0, 1.15, 1.25) or not (0 <= exposure <= 1 and 0 <= communication <= 1):
        raise InputError("occupancy is 0.75, 0.85, 1.0, 1.15 or 1.25; exposure and communication lie from 0 to 1.")
    largest = units.positive(floor_area, "area") / units.FOOT**2
    others = units.positive(other_floors, "area") / units.FOOT**2 if other_floors else largest * (storeys - 1)
    working = Calculation("ISO needed fire flow (quoted second-hand)")
    area = working.step("area_ft2", "effective area", "A1 + A2 / 2", largest + others / 2, "ft2", A1=largest, A2=others)
    cap = 6000 if f <= 0.8 or not others else math.inf
    formula = "18 x F x sqrt(A), to the nearest 250" + ", at most 6,000" * (cap < math.inf)
    c = working.step("construction_gpm", "C", formula, min(_nearest(18 * f * area**0.5, 250), cap), "gpm", F=f, A=area)
    factors = {"C": c, "O": occupancy, "X": exposure, "P": communication}
    raw = working.step(
        "raw_gpm", "need", "C x O x (1 + X + P)", c * occupancy * (1 + exposure + communication), "gpm", **factors
    )
    rounded = min(max(_nearest(raw, 250 if raw < 2500 else 500), 500), 12_000)
    working.step("flow_gpm", "needed fire flow", "to 250 below 2,500 and 500 above, from 500 to 12,000", rounded, "gpm")
    working.step("flow_lps", "needed fire flow", "", rounded * _GPM, "L/s")
    return working


def hydrant_test(flow: str, static: str, residual: str, target: str = "20 psi") -> Calculation:
    """Extrapolates a flow test to another residual pressure, and gives the hydrant's colour class (NFPA 291)."""
    tested = units.positive(flow, "flow") / units.LITRE
    high, low, wanted = (units.quantity(text, "pressure") for text in (static, residual, target))
    if high <= low or high <= wanted:
        raise InputError("the static pressure must be above both the test's residual and the target.")
    working = Calculation("Hydrant test (NFPA 291, quoted second-hand), pressures in m")
    formula = "Q x ((Ps - Pt) / (Ps - Pr))^0.54"
    working.step(
        "flow_lps",
        "flow at the target",
        formula,
        tested * ((high - wanted) / (high - low)) ** 0.54,
        "L/s",
        Q=tested,
        Ps=high,
        Pt=wanted,
        Pr=low,
    )
    rated = round(tested * (max(high - 20 * units.PSI_HEAD, 0) / (high - low)) ** 0.54 / _GPM)
    colour = "red" if rated < 500 else "orange" if rated < 1000 else "green" if rated < 1500 else "blue"
    working.say("colour", "class", colour, f"{rated:,} gpm at 20 psi")
    return working
