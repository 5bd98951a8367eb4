"""Every conversion factor, the quantities people type, and the units results are shown in."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from typing import Any, Literal

from wdnkit.errors import InputError, choose, suggest

GRAVITY = 9.80665
FOOT = 0.3048
INCH = 0.0254
MILLIMETRE = 1e-3
KILOMETRE = 1e3
LITRE = 1e-3
GALLON = 3.785411784e-3
IMPERIAL_GALLON = 4.54609e-3
ACRE = 43_560 * FOOT**2
MINUTE, HOUR, DAY = 60, 3600, 86_400
HORSEPOWER_KW = 0.7457
KPA_HEAD = 1 / GRAVITY
PSI_HEAD = 6.894757293 * KPA_HEAD

# EPANET's own rounded constants, for reading its files and for like-for-like checks.
ENGINE_GRAVITY = 32.2 * FOOT
ENGINE_VISCOSITY = 1.1e-5 * FOOT**2
ENGINE_DIFFUSIVITY = 1.3e-8 * FOOT**2
ENGINE_WATER_WEIGHT_KN = HORSEPOWER_KW / (8.814 * FOOT**4)
_ENGINE_PSI = FOOT / 0.4333
ENGINE_PRESSURE_UNITS = {
    "METERS": 1.0,
    "FEET": FOOT,
    "PSI": _ENGINE_PSI,
    "KPA": _ENGINE_PSI / 6.895,
    "BAR": _ENGINE_PSI / 0.068948,
}

FLOW_UNITS = {
    "CFS": FOOT**3,
    "GPM": GALLON / MINUTE,
    "MGD": 1e6 * GALLON / DAY,
    "IMGD": 1e6 * IMPERIAL_GALLON / DAY,
    "AFD": ACRE * FOOT / DAY,
    "LPS": LITRE,
    "LPM": LITRE / MINUTE,
    "MLD": 1e6 * LITRE / DAY,
    "CMH": 1 / HOUR,
    "CMD": 1 / DAY,
    "CMS": 1.0,
}
US_FLOW_UNITS = ("CFS", "GPM", "MGD", "IMGD", "AFD")


def _spellings(table: dict[str, float]) -> dict[str, float]:
    return {name: factor for names, factor in table.items() for name in names.split("|")}


_LENGTHS = _spellings(
    {
        "m|metre|metres|meter|meters": 1.0,
        "mm|millimetres|millimeters": MILLIMETRE,
        "cm": 0.01,
        "km": KILOMETRE,
        "ft|foot|feet|'": FOOT,
        'in|inch|inches|"': INCH,
        "mi|mile|miles": 5280 * FOOT,
        "yd": 3 * FOOT,
        "millifeet|mft": FOOT / 1000,
    }
)
_VOLUMES = _spellings(
    {
        "m3|cum": 1.0,
        "L|litre|litres|liter|liters": LITRE,
        "kL": 1.0,
        "ML": 1e6 * LITRE,
        "gal|gallons|usgal": GALLON,
        "MG|Mgal": 1e6 * GALLON,
        "impgal": IMPERIAL_GALLON,
        "ft3|cf": FOOT**3,
        "acre-ft": ACRE * FOOT,
    }
)
_TIMES = _spellings(
    {
        "s|sec|second|seconds": 1,
        "min|minute|minutes": MINUTE,
        "h|hr|hrs|hour|hours": HOUR,
        "d|day|days": DAY,
    }
)
_AREAS = _spellings(
    {"m2": 1.0, "ha": 1e4, "km2": 1e6, "ft2|sqft": FOOT**2, "acre|acres": ACRE, "mi2": 640 * ACRE, "mm2": 1e-6}
)
_FLOWS = (
    {f"{volume}/{time}": v / t for volume, v in _VOLUMES.items() for time, t in _TIMES.items()}
    | {name.lower(): factor for name, factor in FLOW_UNITS.items()}
    | _spellings({"lpd|lpcd|L/c/d|L/cap/d|L/person/d|L/capita/day": LITRE / DAY, "gpd|gpcd": GALLON / DAY})
    | {"igpm": IMPERIAL_GALLON / MINUTE, "m3s": 1.0, "m3h": 1 / HOUR, "m3d": 1 / DAY}
)
# These are forces on an area, so the height they stand for depends on the liquid.
_TRUE_PRESSURES = _spellings(
    {
        "psi|psig": PSI_HEAD,
        "kPa|kN/m2": KPA_HEAD,
        "bar|bars": 100 * KPA_HEAD,
        "Pa": KPA_HEAD / 1000,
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
    "flow": _FLOWS,
    "pressure": _spellings({"m|mH2O|mca|mwc|metres|meters": 1.0, "ft|ftH2O|feet": FOOT}) | _TRUE_PRESSURES,
    "velocity": _spellings({"m/s|mps": 1.0, "ft/s|fps": FOOT, "cm/s": 0.01, "m/min": 1 / MINUTE}),
    "gradient": _spellings(
        {
            "m/km|ft/1000ft|ft/kft|m/1000m|mm/m|‰": 1e-3,
            "m/m|ft/ft": 1.0,
            "%|m/100m|ft/100ft": 1e-2,
            "ft/mi": 1 / 5280,
        }
    ),
    "power": {"kW": 1e3, "W": 1.0, "hp": 1e3 * HORSEPOWER_KW},
    "viscosity": {"m2/s": 1.0, "cSt": 1e-6, "mm2/s": 1e-6, "ft2/s": FOOT**2},
    "density": {"kg/m3": 1.0, "t/m3": 1e3, "lb/ft3": 0.45359237 / FOOT**3},
    "people per area": {f"/{name}": 1 / area for name, area in _AREAS.items()},
    "angle": _spellings({"deg|°|degrees": math.pi / 180, "rad": 1.0}),
    "share": {"%": 0.01},
}
_UNITS["diameter"] = _UNITS["roughness"] = _LENGTHS
_EXAMPLES = {
    "length": "120 m|400 ft",
    "diameter": "150 mm|6 in",
    "roughness": "0.1 mm|0.5 millifeet",
    "area": "500 m2|12 ha",
    "volume": "500 m3|0.2 MG",
    "time": "2 h|90 min",
    "flow": "32 L/s|500 gpm",
    "pressure": "20 m|35 psi",
    "velocity": "3 m/s|10 ft/s",
    "gradient": "3 m/km|3 ft/1000ft",
    "power": "10 kW|15 hp",
    "viscosity": "1.0e-6 m2/s|1.0 cSt",
    "density": "2400 kg/m3|150 lb/ft3",
    "people per area": "150 /ha|60 /acre",
    "angle": "60 deg|1.05 rad",
    "share": "15 %|2.5 %",
}


def _fold(unit: str) -> str:
    unit = unit.translate({ord("²"): "2", ord("³"): "3", ord("ℓ"): "l", ord("₂"): "2"})
    return re.sub(r"[\s^.,]", "", unit.casefold().replace(" per ", "/").replace("_per_", "/"))


_FOLDED = {kind: {_fold(name): factor for name, factor in table.items()} for kind, table in _UNITS.items()}
_WEIGHED = {_fold(name) for name in _TRUE_PRESSURES}
_QUANTITY = re.compile(r"\s*([-+]?(?:\d[\d.,]*|[.,]\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*", re.ASCII | re.DOTALL)
_CLOCK = re.compile(r"\s*(\d+)(?::(\d\d))?(?::(\d\d))?\s*(am|pm)?\s*", re.IGNORECASE)


def is_unit(unit: str, kind: str) -> bool:
    """Whether `unit` measures `kind`."""
    return _fold(unit) in _FOLDED[kind]


def is_force_on_area(unit: str) -> bool:
    """Whether a pressure unit is one like psi or kPa, and not a height of water."""
    return _fold(unit) in _WEIGHED


def factor(unit: str, kind: str, specific_gravity: float = 1.0) -> float:
    """Base SI for one `unit`. A pressure comes back as metres of the liquid."""
    folded = _fold(unit)
    if folded not in _FOLDED[kind]:
        other = next((name for name, table in _FOLDED.items() if folded in table), None)
        hint = f" It measures {other}." if other else suggest(unit, _UNITS[kind])
        raise InputError(f'"{unit}" is not a unit of {kind}.{hint} {_how_to_write(kind)}')
    weighed = kind == "pressure" and folded in _WEIGHED
    return _FOLDED[kind][folded] / (specific_gravity if weighed else 1.0)


def _how_to_write(kind: str) -> str:
    return 'Write it like "{}" or "{}".'.format(*_EXAMPLES[kind].split("|"))


def split_quantity(text: object, kind: str) -> tuple[float, str]:
    """The number and the unit of a typed quantity."""
    match = _QUANTITY.fullmatch(str(text).replace("\xa0", " ").replace("−", "-"))
    if not match:
        raise InputError(f'"{text}" is not a {kind}. {_how_to_write(kind)}')
    digits, unit = match.groups()
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", digits):
        raise InputError(
            f'"{text}" could mean {digits.replace(",", "")} or {digits.replace(",", ".")}. Write it without the comma.'
        )
    grouped = re.fullmatch(r"[-+]?\d{1,3}(,\d{3})+(\.\d*)?", digits) and not digits.lstrip("+-").startswith("0")
    try:
        number = float(digits.replace(",", "" if grouped else "."))
    except ValueError:
        number = math.nan
    if not abs(number) < 1e15:
        raise InputError(f'"{text}" does not start with a usable number. {_how_to_write(kind)}')
    return number, unit


def quantity(text: object, kind: str, specific_gravity: float = 1.0) -> float:
    """A typed quantity in base SI. Only zero may go without a unit.

    >>> round(quantity("20 psi", "pressure"), 2), round(quantity("1500 gpm", "flow"), 4)
    (14.06, 0.0946)
    """
    number, unit = split_quantity(text, kind)
    if unit:
        return number * factor(unit, kind, specific_gravity)
    if number:
        raise InputError(f"the {kind} {text} has no unit. {_how_to_write(kind)}")
    return 0.0


def positive(text: object, kind: str) -> float:
    """A typed quantity in base SI that must be above zero."""
    value = quantity(text, kind)
    if value <= 0:
        raise InputError(f'the {kind} "{text}" must be above zero.')
    return value


def litres_per_second(text: object) -> float:
    """A typed flow in L/s."""
    return quantity(text, "flow") / LITRE


def celsius(text: object) -> float:
    """A typed temperature in °C."""
    match = _QUANTITY.fullmatch(str(text))
    scale = match.group(2).strip("° ").removeprefix("deg").strip().upper() if match else ""
    if scale not in ("C", "F", "K"):
        raise InputError(f'"{text}" is not a temperature. Write it like "20 C" or "68 F".')
    number, _ = split_quantity(text, "length")
    return {"C": number, "F": (number - 32) / 1.8, "K": number - 273.15}[scale]


def seconds(text: object) -> int:
    """A typed time in whole seconds: "2 h", "7:30" or "6 pm"."""
    match = _CLOCK.fullmatch(str(text))
    if not match or not (match.group(2) or match.group(4)):
        value = round(quantity(text, "time"))
        if value < 0:
            raise InputError(f'the time "{text}" is negative.')
        return value
    hours, minutes, secs = (int(part or 0) for part in match.groups()[:3])
    half = (match.group(4) or "").lower()
    if minutes > 59 or secs > 59 or (half and hours > 12):
        raise InputError(f'"{text}" is not a time. Write it like "18:30" or "6:30 pm".')
    if half:
        hours = hours % 12 + (12 if half == "pm" else 0)
    return hours * HOUR + minutes * MINUTE + secs


def clock(time_s: float) -> str:
    """Hours and minutes, with seconds only where there are any.

    >>> clock(27_000), clock(90_061)
    ('7:30', '25:01:01')
    """
    minutes, secs = divmod(round(time_s), MINUTE)
    return f"{minutes // 60}:{minutes % 60:02d}" + (f":{secs:02d}" if secs else "")


def figure(value: float, digits: int = 3) -> str:
    """A number to a few significant digits, never in exponent form at everyday sizes.

    >>> figure(3.5112), figure(1234.5), figure(0.0300)
    ('3.51', '1,234', '0.03')
    """
    if not math.isfinite(value):
        return "-"
    if abs(value) >= 10 ** (digits - 1):
        return f"{value:,.0f}"
    return f"{value + 0.0:.{digits}g}"


# What a table holds, and what each system shows: (unit, table units in one of it).
_SHOWN: dict[str, tuple[tuple[str, float], tuple[str, float]]] = {
    "length": (("m", 1.0), ("ft", FOOT)),
    "diameter": (("mm", 1.0), ("in", INCH / MILLIMETRE)),
    "pressure": (("m", 1.0), ("psi", PSI_HEAD)),
    "flow": (("L/s", 1.0), ("gpm", FLOW_UNITS["GPM"] / LITRE)),
    "velocity": (("m/s", 1.0), ("ft/s", FOOT)),
    "gradient": (("m/km", 1.0), ("ft/1000ft", 1.0)),
    "volume": (("m3", 1.0), ("ft3", FOOT**3)),
    "power": (("kW", 1.0), ("hp", HORSEPOWER_KW)),
    "roughness": (("mm", 1.0), ("millifeet", FOOT)),
}


def table_value(text: object, kind: str, specific_gravity: float = 1.0) -> float:
    """A typed quantity in the unit that tables and JSON hold it in: mm, L/s, m/km and so on."""
    value = quantity(text, kind, specific_gravity) / factor(_SHOWN[kind][0][0], kind)
    return float(f"{value:.14g}")


@dataclass(frozen=True)
class Quantity:
    """A quantity that a person wrote, parsed once. It prints as it was written.

    A pressure like "20 psi" is a height only once the liquid is known, so the values take a specific gravity.

    >>> limit = Quantity.parse("6 in", "diameter")
    >>> str(limit), limit.table_value()
    ('6 in', 152.4)
    """

    text: str
    kind: str
    number: float
    unit_size: float
    is_force_on_area: bool

    @classmethod
    def parse(cls, text: object, kind: str) -> Quantity:
        """Only zero may go without a unit."""
        number, unit = split_quantity(text, kind)
        if number and not unit:
            raise InputError(f"the {kind} {text} has no unit. {_how_to_write(kind)}")
        unit_size = factor(unit, kind) if unit else 1.0
        return cls(str(text), kind, number, unit_size, kind == "pressure" and is_force_on_area(unit))

    @classmethod
    def positive(cls, text: object, kind: str) -> Quantity:
        parsed = cls.parse(text, kind)
        if parsed.number <= 0:
            raise InputError(f'the {kind} "{text}" must be above zero.')
        return parsed

    def si(self, specific_gravity: float = 1.0) -> float:
        """In base SI."""
        if self.is_force_on_area:
            return self.number * (self.unit_size / specific_gravity)
        return self.number * self.unit_size

    def table_value(self, specific_gravity: float = 1.0) -> float:
        """In the unit that tables and JSON hold it in."""
        value = self.si(specific_gravity) / factor(SI.unit(self.kind), self.kind)
        return float(f"{value:.14g}")

    @property
    def lps(self) -> float:
        """A flow in L/s."""
        return self.si() / LITRE

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class Display:
    """Turns table values into the units that a person reads."""

    system: Literal["si", "us"] = "si"
    specific_gravity: float = 1.0

    def __post_init__(self) -> None:
        choose(self.system, ("si", "us"), "a unit system")

    def unit(self, kind: str) -> str:
        return _SHOWN[kind][self.system == "us"][0]

    def value(self, value: Any, kind: str) -> Any:
        """A number, array or series in the shown unit."""
        unit, size = _SHOWN[kind][self.system == "us"]
        return value * ((self.specific_gravity if unit == "psi" else 1.0) / size)

    def text(self, value: float, kind: str, digits: int = 3) -> str:
        return f"{figure(self.value(value, kind), digits)} {self.unit(kind)}"


SI = Display()


@dataclass(frozen=True)
class FileUnits:
    """The units of one `.inp` file, each as table units per file unit."""

    flow_units: str
    pressure_units: str = ""
    specific_gravity: float = 1.0

    @property
    def is_us(self) -> bool:
        return self.flow_units in US_FLOW_UNITS

    def size(self, kind: str) -> float:
        if kind == "flow":
            return FLOW_UNITS[self.flow_units] / LITRE
        if kind == "pressure":
            name = self.pressure_units or ("PSI" if self.is_us else "METERS")
            return ENGINE_PRESSURE_UNITS[name] / (1.0 if name in ("METERS", "FEET") else self.specific_gravity)
        return _SHOWN[kind][self.is_us][1] if kind else 1.0

    def emitter_size(self, exponent: float) -> float:
        """Emitters are per psi or per metre, whatever the file's pressure unit."""
        native = FileUnits(self.flow_units, "", self.specific_gravity)
        return float(self.size("flow") / native.size("pressure") ** exponent)

    def wall_size(self, order: float) -> float:
        """Wall reactions are a length a day (first order) or a mass on an area a day (zero order)."""
        return self.size("length") if order else self.size("length") ** -2
