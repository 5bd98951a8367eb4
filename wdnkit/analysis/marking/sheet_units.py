"""The units that a sheet may be in where it does not say, and the slips that a ratio betrays."""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import cache

from wdnkit import units
from wdnkit.analysis.marking.sheet_working import POWER_OF_TEN
from wdnkit.errors import InputError
from wdnkit.solvers.hardy_cross.problem import Problem

_FLOWS = ("L/s", "m3/s", "cfs", "gpm", "m3/min", "m3/h", "L/min", "MGD", "MLD", "m3/d")
_PER_CENT = "%"
_SAME_RATIO = 0.08  # wide enough for another book's constants, raised to the fifth power
# Each mix-up of units, by the ratio that it leaves in a flow or a diameter.
_FLOW_MIX_UPS = {
    1000.0: "L/s for m3/s",
    60.0: "minutes for seconds",
    3600.0: "hours for seconds",
    units.FLOW_UNITS["CFS"] / units.FLOW_UNITS["GPM"]: "gpm for cfs",
    1 / units.FLOW_UNITS["CFS"]: "cfs for m3/s",
    units.FLOW_UNITS["CFS"] / units.LITRE: "L/s for cfs",
}
_DIAMETER_MIX_UPS = {1000.0: "mm for m", 100.0: "cm for m", 12.0: "inches for feet", 1 / units.INCH: "inches for m"}
_DIAMETER_POWERS = (4.87, 5.0, 16 / 3)
_LENGTH_MIX_UPS = {1000.0: "a unit a thousand times too large or small", 1 / units.FOOT: "feet and metres mixed up"}


@cache
def size_of(unit: str, kind: str) -> float | None:
    """In base SI. None if the text is no unit of this kind."""
    try:
        return units.quantity(f"1 {unit}", kind) if unit else None
    except InputError:
        return None


def scales_of(unit: str) -> list[float]:
    """What a column's numbers may have to be multiplied by.

    >>> scales_of("x10^3"), scales_of("m")
    ([1000.0, 0.001, 1.0], [1.0])
    """
    if not unit.startswith(POWER_OF_TEN):
        return [1.0]
    scale = 10.0 ** int(unit.removeprefix(POWER_OF_TEN))
    return [scale, 1 / scale, 1.0]


def flow_units(problem: Problem) -> dict[str, float]:
    """By name, the problem's own first."""
    own = problem.own_units
    sizes = {own.flow: own.flow_m3s} | {
        name: units.quantity(f"1 {name}", "flow") for name in _FLOWS if name != own.flow
    }
    demand = problem.circuit.demand
    supply_m3s = max(demand[demand > 0].sum(), -demand[demand < 0].sum())
    if supply_m3s:
        sizes.setdefault(_PER_CENT, supply_m3s / 100)
    return sizes


def head_units(problem: Problem) -> list[float]:
    return list(dict.fromkeys([problem.own_units.length_m, 1.0, units.FOOT]))


def nearest(sizes: Iterable[float], wanted: float) -> float:
    return min(sizes, key=lambda size: abs(math.log(size / wanted)))


def unit_mix_up(ratio: float, exponent: float | None = None) -> str:
    """What a number that is `ratio` times the right one suggests. With an `exponent`, it is a K or a head loss.

    >>> unit_mix_up(1000**-4.87, 1.852), unit_mix_up(10)
    ('the diameter in mm for m', '')
    """
    causes = dict(_LENGTH_MIX_UPS)
    if exponent is None:
        causes |= {
            size: words for size, words in (_FLOW_MIX_UPS | _DIAMETER_MIX_UPS).items() if size not in (100, 1000)
        }
    else:
        causes |= {size**exponent: f"the flow in {words}" for size, words in _FLOW_MIX_UPS.items()}
        for power in _DIAMETER_POWERS:
            causes |= {size**power: f"the diameter in {words}" for size, words in _DIAMETER_MIX_UPS.items()}
        causes[10.67 / 4.727] = "the constant for feet used with metres, or the other way round"
    if not 0 < ratio < math.inf:
        return ""
    size = nearest(causes, max(ratio, 1 / ratio))
    allowed = _SAME_RATIO if size > 100 else _SAME_RATIO / 6
    return causes[size] if abs(math.log(max(ratio, 1 / ratio) / size)) < allowed else ""
