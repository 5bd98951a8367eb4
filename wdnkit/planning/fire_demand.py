"""The flow that a fire needs, and what a hydrant test says is there."""

from __future__ import annotations

import math
from typing import NamedTuple

from wdnkit import units
from wdnkit.choices import Choice
from wdnkit.errors import InputError
from wdnkit.planning.input_checks import above_zero
from wdnkit.planning.working import Calculation

_LPS_PER_GPM = units.FLOW_UNITS["GPM"] / units.LITRE


class _TableRow(NamedTuple):
    most_people: float
    flow_lps: float


_FIRE_BY_POPULATION = (
    _TableRow(10_000, 20.0),
    _TableRow(25_000, 25.0),
    _TableRow(50_000, 30.0),
    _TableRow(100_000, 40.0),
    _TableRow(math.inf, 50.0),
)
_NATIONAL_BOARD_PEAK_THOUSANDS = 2500  # the population at which that formula gives its largest flow


class Construction(Choice):
    WOOD_FRAME = "wood-frame"
    JOISTED_MASONRY = "joisted-masonry"
    NON_COMBUSTIBLE = "non-combustible"
    FIRE_RESISTIVE = "fire-resistive"


# The factors, steps and bounds of the ISO method, quoted second-hand.
_CONSTRUCTION_FACTORS = {
    Construction.WOOD_FRAME: 1.5,
    Construction.JOISTED_MASONRY: 1.0,
    Construction.NON_COMBUSTIBLE: 0.8,
    Construction.FIRE_RESISTIVE: 0.6,
}
_OCCUPANCY_FACTORS = (0.75, 0.85, 1.0, 1.15, 1.25)
_CONSTRUCTION_CAP_GPM = 6000  # for a building of one storey, or one whose structure does not burn
_FINE_STEP_GPM = 250
_COARSE_STEP_GPM = 500
_COARSE_FROM_GPM = 2500
_LEAST_NEEDED_GPM = 500
_MOST_NEEDED_GPM = 12_000


class HydrantColour(Choice):
    RED = "red"
    ORANGE = "orange"
    GREEN = "green"
    BLUE = "blue"


# NFPA 291 classes a hydrant by the flow that it gives at this residual pressure.
_RATING_PSI = 20
_ORANGE_FROM_GPM = 500
_GREEN_FROM_GPM = 1000
_BLUE_FROM_GPM = 1500
_FLOW_TEST_EXPONENT = 0.54  # Hazen-Williams: flow grows with this power of the drop in pressure


def fire_by_population(population: float) -> Calculation:
    """The fire flow from the textbook table, taking the next row up."""
    above_zero(population=population)
    row = next(row for row in _FIRE_BY_POPULATION if population <= row.most_people)
    if math.isinf(row.most_people):
        source = f"row for over {_FIRE_BY_POPULATION[-2].most_people:,} people"
    else:
        source = f"row for up to {row.most_people:,} people"
    working = Calculation("Fire flow by population (textbook table)")
    working.step("flow_lps", "fire flow", formula=source, value=row.flow_lps, unit="L/s")
    return working


def fire_national_board(population: float) -> Calculation:
    """The fire flow by the National Board of Fire Underwriters' formula, with P in thousands."""
    above_zero(population=population)
    thousands = population / 1000
    if thousands > _NATIONAL_BOARD_PEAK_THOUSANDS:
        raise InputError("the National Board formula falls again above 2.5 million people, so it does not apply.")
    working = Calculation("Fire flow by the National Board formula")
    flow_lpm = working.step(
        "flow_lpm",
        "fire flow",
        formula="3860.7 x sqrt(P) x (1 - 0.01 x sqrt(P))",
        symbols={"P": thousands},
        value=3860.7 * thousands**0.5 * (1 - 0.01 * thousands**0.5),
        unit="L/min",
    )
    working.step(
        "flow_lps", "fire flow", formula="Q / 60", symbols={"Q": flow_lpm}, value=flow_lpm / units.MINUTE, unit="L/s"
    )
    return working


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
    construction_class = Construction.parse(construction, "a class of construction")
    above_zero(storeys=storeys)
    factors_are_valid = occupancy in _OCCUPANCY_FACTORS and 0 <= exposure <= 1 and 0 <= communication <= 1
    if not factors_are_valid:
        raise InputError("occupancy is 0.75, 0.85, 1.0, 1.15 or 1.25; exposure and communication lie from 0 to 1.")
    largest_floor_ft2 = _square_feet(floor_area)
    other_floors_ft2 = _square_feet(other_floors) if other_floors else largest_floor_ft2 * (storeys - 1)

    working = Calculation("ISO needed fire flow (quoted second-hand)")
    if other_floors and storeys != 1:
        working.note_unused("storeys", "the area of the other floors is given")
    construction_gpm = _construction_steps(working, construction_class, largest_floor_ft2, other_floors_ft2)
    raw_gpm = working.step(
        "raw_gpm",
        "need",
        formula="C x O x (1 + X + P)",
        symbols={"C": construction_gpm, "O": occupancy, "X": exposure, "P": communication},
        value=construction_gpm * occupancy * (1 + exposure + communication),
        unit="gpm",
    )
    _needed_flow_steps(working, raw_gpm)
    return working


def _square_feet(area: str) -> float:
    return units.positive(area, "area") / units.FOOT**2


def _construction_steps(
    working: Calculation, construction: Construction, largest_floor_ft2: float, other_floors_ft2: float
) -> float:
    """Returns C, the flow in gpm that the building's size and construction call for."""
    area_ft2 = working.step(
        "area_ft2",
        "effective area",
        formula="A1 + A2 / 2",
        symbols={"A1": largest_floor_ft2, "A2": other_floors_ft2},
        value=largest_floor_ft2 + other_floors_ft2 / 2,
        unit="ft2",
    )
    factor = _CONSTRUCTION_FACTORS[construction]
    flow_gpm = _round_to(18 * factor * area_ft2**0.5, _FINE_STEP_GPM)
    formula = f"18 x F x sqrt(A), to the nearest {_FINE_STEP_GPM}"

    has_one_storey = other_floors_ft2 == 0
    if has_one_storey or construction in (Construction.NON_COMBUSTIBLE, Construction.FIRE_RESISTIVE):
        flow_gpm = min(flow_gpm, _CONSTRUCTION_CAP_GPM)
        formula += f", at most {_CONSTRUCTION_CAP_GPM:,}"
    return working.step(
        "construction_gpm", "C", formula=formula, symbols={"F": factor, "A": area_ft2}, value=flow_gpm, unit="gpm"
    )


def _needed_flow_steps(working: Calculation, raw_gpm: float) -> None:
    step_gpm = _FINE_STEP_GPM if raw_gpm < _COARSE_FROM_GPM else _COARSE_STEP_GPM
    rounded_gpm = _round_to(raw_gpm, step_gpm)
    needed_gpm = min(max(rounded_gpm, _LEAST_NEEDED_GPM), _MOST_NEEDED_GPM)
    rounding = (
        f"to {_FINE_STEP_GPM} below {_COARSE_FROM_GPM:,} and {_COARSE_STEP_GPM} above, "
        f"from {_LEAST_NEEDED_GPM} to {_MOST_NEEDED_GPM:,}"
    )
    working.step("flow_gpm", "needed fire flow", formula=rounding, value=needed_gpm, unit="gpm")
    working.step("flow_lps", "needed fire flow", value=needed_gpm * _LPS_PER_GPM, unit="L/s")


def _round_to(value: float, step: float) -> float:
    """To the nearest step. Halves go up, unlike those of `round`."""
    return math.floor(value / step + 0.5) * step


def hydrant_test(flow: str, static: str, residual: str, target: str = "20 psi") -> Calculation:
    """Extrapolates a flow test to another residual pressure, and gives the hydrant's colour class (NFPA 291)."""
    test_lps = units.positive(flow, "flow") / units.LITRE
    static_m = units.quantity(static, "pressure")
    residual_m = units.quantity(residual, "pressure")
    target_m = units.quantity(target, "pressure")
    if static_m <= residual_m or static_m <= target_m:
        raise InputError("the static pressure must be above both the test's residual and the target.")

    def flow_lps_at(pressure_m: float) -> float:
        drop_m = max(static_m - pressure_m, 0)
        test_drop_m = static_m - residual_m
        return test_lps * (drop_m / test_drop_m) ** _FLOW_TEST_EXPONENT

    working = Calculation("Hydrant test (NFPA 291, quoted second-hand), pressures in m")
    working.step(
        "flow_lps",
        "flow at the target",
        formula="Q x ((Ps - Pt) / (Ps - Pr))^0.54",
        symbols={"Q": test_lps, "Ps": static_m, "Pt": target_m, "Pr": residual_m},
        value=flow_lps_at(target_m),
        unit="L/s",
    )
    rated_lps = flow_lps_at(_RATING_PSI * units.PSI_HEAD)
    rated_gpm = round(rated_lps / _LPS_PER_GPM)
    working.say("colour", "class", _colour(rated_gpm), reason=f"{rated_gpm:,} gpm at {_RATING_PSI} psi")
    return working


def _colour(rated_gpm: int) -> HydrantColour:
    if rated_gpm >= _BLUE_FROM_GPM:
        return HydrantColour.BLUE
    if rated_gpm >= _GREEN_FROM_GPM:
        return HydrantColour.GREEN
    if rated_gpm >= _ORANGE_FROM_GPM:
        return HydrantColour.ORANGE
    return HydrantColour.RED
