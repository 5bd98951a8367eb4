"""Every conversion factor: the size of a unit in base SI, unless its name says otherwise."""

from __future__ import annotations

GRAVITY = 9.80665
FOOT = 0.3048
INCH = 0.0254
MILLIMETRE = 1e-3
KILOMETRE = 1e3
LITRE = 1e-3
GALLON = 3.785411784e-3
IMPERIAL_GALLON = 4.54609e-3
POUND = 0.45359237
FEET_IN_A_MILE = 5280
ACRE = 43_560 * FOOT**2
MINUTE = 60
HOUR = 3600
DAY = 86_400
HORSEPOWER_KW = 0.7457

# The height of water, in m, that gives one of each unit of pressure.
KPA_HEAD = 1 / GRAVITY
PSI_HEAD = 6.894757293 * KPA_HEAD

# EPANET's own rounded constants, for reading its files and for like-for-like checks.
ENGINE_GRAVITY = 32.2 * FOOT
ENGINE_VISCOSITY = 1.1e-5 * FOOT**2
ENGINE_DIFFUSIVITY = 1.3e-8 * FOOT**2
_ENGINE_FEET_CFS_PER_HP = 8.814
ENGINE_WATER_WEIGHT_KN = HORSEPOWER_KW / (_ENGINE_FEET_CFS_PER_HP * FOOT**4)
_ENGINE_PSI_PER_FOOT = 0.4333
_ENGINE_KPA_PER_PSI = 6.895
_ENGINE_BAR_PER_PSI = 0.068948
_ENGINE_PSI_HEAD = FOOT / _ENGINE_PSI_PER_FOOT
ENGINE_PRESSURE_UNITS = {
    "METERS": 1.0,
    "FEET": FOOT,
    "PSI": _ENGINE_PSI_HEAD,
    "KPA": _ENGINE_PSI_HEAD / _ENGINE_KPA_PER_PSI,
    "BAR": _ENGINE_PSI_HEAD / _ENGINE_BAR_PER_PSI,
}

# By their names in an `.inp` file. The flow unit of a file decides whether all its other units are US or SI.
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
