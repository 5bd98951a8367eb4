"""The units that people may write for each kind of quantity, and their sizes."""

from __future__ import annotations

import math
import re

from wdnkit.errors import InputError, suggest
from wdnkit.units.conversion_factors import (
    ACRE,
    DAY,
    FEET_IN_A_MILE,
    FLOW_UNITS,
    FOOT,
    GALLON,
    HORSEPOWER_KW,
    HOUR,
    IMPERIAL_GALLON,
    INCH,
    KILOMETRE,
    KPA_HEAD,
    LITRE,
    MILLIMETRE,
    MINUTE,
    POUND,
    PSI_HEAD,
)
from wdnkit.units.letter_case import is_millilitre_flow, with_stroke


def _spellings(sizes: dict[str, float]) -> dict[str, float]:
    """An entry for each spelling, from keys that list several between bars."""
    by_spelling = {}
    for spellings, size in sizes.items():
        for spelling in spellings.split("|"):
            by_spelling[spelling] = size
    return by_spelling


_LENGTHS = _spellings(
    {
        "m|metre|metres|meter|meters|mtr|mtrs": 1.0,
        "mm|millimetres|millimeters": MILLIMETRE,
        "cm|centimetres|centimeters": 0.01,
        "km": KILOMETRE,
        "ft|foot|feet|'": FOOT,
        'in|inch|inches|"': INCH,
        "mi|mile|miles": FEET_IN_A_MILE * FOOT,
        "yd": 3 * FOOT,
        "millifeet|mft": FOOT / 1000,
    }
)
_VOLUMES = _spellings(
    {
        "m3|cum|cubic metres|cubic meters": 1.0,
        "L|dm3|litre|litres|liter|liters|lit|lits|lt|lts|ltr|ltrs": LITRE,
        "cm3|cc": LITRE / 1000,
        "kL": 1.0,
        "ML": 1e6 * LITRE,
        "gal|gallons|usgal": GALLON,
        "MG|Mgal": 1e6 * GALLON,
        "impgal": IMPERIAL_GALLON,
        "ft3|cf|cft|cu ft|cubic feet": FOOT**3,
        "acre-ft": ACRE * FOOT,
    }
)
_TIMES = _spellings(
    {
        "s|sec|secs|second|seconds": 1,
        "min|mins|minute|minutes": MINUTE,
        "h|hr|hrs|hour|hours": HOUR,
        "d|day|days": DAY,
    }
)
_AREAS = _spellings(
    {"m2": 1.0, "ha": 1e4, "km2": 1e6, "ft2|sqft": FOOT**2, "acre|acres": ACRE, "mi2": 640 * ACRE, "mm2": 1e-6}
)


def _flows() -> dict[str, float]:
    """Any volume over any time, EPANET's flow units, and the abbreviations in common use."""
    flows = {}
    for volume_unit, volume in _VOLUMES.items():
        for time_unit, time in _TIMES.items():
            flows[f"{volume_unit}/{time_unit}"] = volume / time
    for name, size in FLOW_UNITS.items():
        flows[name.lower()] = size
    abbreviations = {
        "lpd|lpcd|L/c/d|L/cap/d|L/person/d|L/capita/day": LITRE / DAY,
        "lph": LITRE / HOUR,
        "gph": GALLON / HOUR,
        "gpd|gpcd": GALLON / DAY,
        "igpm": IMPERIAL_GALLON / MINUTE,
        "m3s|cumec|cumecs": 1.0,
        "cusec|cusecs": FOOT**3,
        "cfm": FOOT**3 / MINUTE,
        "m3h": 1 / HOUR,
        "m3d": 1 / DAY,
    }
    return flows | _spellings(abbreviations)


_HEIGHTS_OF_WATER = _spellings({"m|mH2O|mca|mwc|metres|meters": 1.0, "ft|ftH2O|feet": FOOT})
# The height that these stand for depends on the liquid. The sizes are for water.
_FORCES_ON_AREA = _spellings(
    {
        "psi|psig|lb/in2|lbf/in2": PSI_HEAD,
        "kPa|kN/m2": KPA_HEAD,
        "bar|bars": 100 * KPA_HEAD,
        "Pa|N/m2": KPA_HEAD / 1000,
        "MPa": 1000 * KPA_HEAD,
        "atm": 101.325 * KPA_HEAD,
        "kg/cm2|kgf/cm2": 10.0,
    }
)
_UNITS: dict[str, dict[str, float]] = {
    "length": _LENGTHS,
    "area": _AREAS,
    "volume": _VOLUMES,
    "time": _TIMES,
    "flow": _flows(),
    "pressure": _HEIGHTS_OF_WATER | _FORCES_ON_AREA,
    "velocity": _spellings({"m/s|m/sec|mps": 1.0, "ft/s|ft/sec|fps": FOOT, "cm/s": 0.01, "m/min": 1 / MINUTE}),
    "gradient": _spellings(
        {
            "m/km|ft/1000ft|ft/kft|m/1000m|mm/m|‰": 1e-3,
            "cm/100m": 1e-4,
            "mm/100m|cm/km": 1e-5,
            "m/m|ft/ft": 1.0,
            "%|m/100m|cm/m|ft/100ft": 1e-2,
            "ft/mi": 1 / FEET_IN_A_MILE,
        }
    ),
    "power": {"kW": 1e3, "W": 1.0, "hp": 1e3 * HORSEPOWER_KW},
    "viscosity": _spellings(
        {"m2/s|m2/sec": 1.0, "cSt|centistokes|mm2/s": 1e-6, "stokes|cm2/s|cm2/sec": 1e-4, "ft2/s|ft2/sec": FOOT**2}
    ),
    "density": {"kg/m3": 1.0, "t/m3": 1e3, "lb/ft3": POUND / FOOT**3},
    "people per area": {f"/{name}": 1 / area for name, area in _AREAS.items()},
    "angle": _spellings({"deg|°|degrees": math.pi / 180, "rad": 1.0}),
    "share": {"%": 0.01},
    "head": _LENGTHS,
    "diameter": _LENGTHS,
    "roughness": _LENGTHS,
}
_EXAMPLES = {
    "length": ("120 m", "400 ft"),
    "head": ("30 m", "100 ft"),
    "diameter": ("150 mm", "6 in"),
    "roughness": ("0.1 mm", "0.5 millifeet"),
    "area": ("500 m2", "12 ha"),
    "volume": ("500 m3", "0.2 MG"),
    "time": ("2 h", "90 min"),
    "flow": ("32 L/s", "500 gpm"),
    "pressure": ("20 m", "35 psi"),
    "velocity": ("3 m/s", "10 ft/s"),
    "gradient": ("3 m/km", "3 ft/1000ft"),
    "power": ("10 kW", "15 hp"),
    "viscosity": ("1.0e-6 m2/s", "1.0 cSt"),
    "density": ("2400 kg/m3", "150 lb/ft3"),
    "people per area": ("150 /ha", "60 /acre"),
    "angle": ("60 deg", "1.05 rad"),
    "share": ("15 %", "2.5 %"),
}
_US_NAMES = "in|inch|inches|mi|mile|miles|yd|foot|'|\"|psi|psig|lbf?/in2|cfs|cfm|cusecs?|i?gpm|gph|gpc?d|i?mgd|afd"
_US_UNIT = re.compile(rf"{_US_NAMES}|(cf|mg)/.*|.*(ft|feet|gal).*")
_MILLI_IN_MEGA = 1e-9  # folding the letter case leaves only the megalitre in the tables
_PLAIN_CHARACTERS = str.maketrans({"²": "2", "³": "3", "ℓ": "l", "₂": "2"})
_IGNORED_CHARACTERS = re.compile(r"[\s^.,]")
_DYNAMIC_VISCOSITY = re.compile(r"m?pa[·*]?s|n[·*]?s/m2|kg/\(?m[·*/]?s\)?|cp|(centi)?poise|lbf?[·*]?s(ec)?/ft2")


def _fold(unit: str) -> str:
    """One form for the many ways to type a unit, so that "m³ per Day" is "m3/day"."""
    unit = with_stroke(unit).translate(_PLAIN_CHARACTERS).casefold()
    unit = unit.replace(" per ", "/").replace("_per_", "/")
    return _IGNORED_CHARACTERS.sub("", unit)


def _with_folded_names(sizes: dict[str, float]) -> dict[str, float]:
    return {_fold(unit): size for unit, size in sizes.items()}


_FOLDED_UNITS = {kind: _with_folded_names(sizes) for kind, sizes in _UNITS.items()}
_FOLDED_FORCES_ON_AREA = _with_folded_names(_FORCES_ON_AREA)


def is_unit(unit: str, kind: str) -> bool:
    """Whether `unit` measures `kind`."""
    return _fold(unit) in _FOLDED_UNITS[kind]


def is_us_unit(unit: str) -> bool:
    """Whether a length, a pressure or a flow is in feet, gallons or their like.

    >>> is_us_unit("in"), is_us_unit("cu ft/sec"), is_us_unit("psi"), is_us_unit("m3/min")
    (True, True, True, False)
    """
    return bool(_US_UNIT.fullmatch(_fold(unit)))


def is_force_on_area(unit: str) -> bool:
    """Whether a pressure unit is one like psi or kPa, and not a height of water."""
    return _fold(unit) in _FOLDED_FORCES_ON_AREA


def factor(unit: str, kind: str, specific_gravity: float = 1.0) -> float:
    """Base SI for one `unit`. A pressure comes back as metres of the liquid."""
    folded = _fold(unit)
    if folded not in _FOLDED_UNITS[kind]:
        raise InputError(f'"{unit}" is not a unit of {kind}.{_hint(unit, kind)} {how_to_write(kind)}')
    size = float(_FOLDED_UNITS[kind][folded])
    if kind == "pressure" and folded in _FOLDED_FORCES_ON_AREA:
        return size / specific_gravity
    if is_millilitre_flow(unit):
        return size * _MILLI_IN_MEGA
    return size


def _hint(wrong_unit: str, kind: str) -> str:
    """What the unit does measure, or else the unit of `kind` that is spelt most like it."""
    if kind == "viscosity" and _DYNAMIC_VISCOSITY.fullmatch(_fold(wrong_unit)):
        return " It measures dynamic viscosity: divide by the density to get the kinematic one."
    for other_kind in _UNITS:
        if is_unit(wrong_unit, other_kind):
            return f" It measures {other_kind}."
    return suggest(wrong_unit, _UNITS[kind])


def how_to_write(kind: str) -> str:
    """The sentence that ends a message about a badly written quantity."""
    first, second = _EXAMPLES[kind]
    return f'Write it like "{first}" or "{second}".'
