"""The meaning of each place in a project's arrays, in order, from EPANET 2.2's `Uglobals.pas`."""

_ANY_ELEMENT = ("comment", "tag")
_QUALITY = ("initial quality", "source quality", "source pattern", "source type")

NODES = {
    "junction": (*_ANY_ELEMENT, "elevation", "demand", "pattern", "categories", "emitter", *_QUALITY),
    "reservoir": (*_ANY_ELEMENT, "head", "pattern", *_QUALITY),
    "tank": (
        *_ANY_ELEMENT,
        *("elevation", "initial level", "minimum level", "maximum level", "diameter", "minimum volume", "curve"),
        *("mixing model", "mixing fraction", "bulk coefficient"),
        *_QUALITY,
        "overflow",
    ),
}
LINKS = {
    "pipe": (
        *_ANY_ELEMENT,
        *("length", "diameter", "roughness", "minor loss", "status", "bulk coefficient", "wall coefficient"),
    ),
    "pump": (
        *_ANY_ELEMENT,
        *("curve", "power", "speed", "pattern", "status", "efficiency curve", "price", "price pattern"),
    ),
    "valve": (*_ANY_ELEMENT, "diameter", "type", "setting", "minor loss", "status"),
}

# Options are named by their keywords in an .inp file.
_HYDRAULICS = (
    *("Units", "Headloss", "Specific Gravity", "Viscosity", "Trials", "Accuracy", "Unbalanced", "Pattern"),
    *("Demand Multiplier", "Emitter Exponent", "Status"),
)
_WATER_QUALITY = ("Quality", "Quality Unit", "Diffusivity", "Trace", "Tolerance", "Segments")
REACTIONS = ("Global Bulk", "Global Wall", "Limiting Potential", "Roughness Correlation")
TIMES = (
    *("Duration", "Hydraulic Timestep", "Quality Timestep", "Pattern Timestep", "Pattern Start"),
    *("Report Timestep", "Report Start", "Start ClockTime"),
)
ENERGY = ("Global Efficiency", "Global Price", "Global Pattern", "Demand Charge")
TUNING = ("CHECKFREQ", "MAXCHECK", "DAMPLIMIT")
ERROR_LIMITS = ("HEADERROR", "FLOWCHANGE")
PRESSURE_DRIVEN = ("Demand Model", "Minimum Pressure", "Required Pressure", "Pressure Exponent")
OPTIONS = (
    *_HYDRAULICS,
    *_WATER_QUALITY,
    "Order Bulk",
    "Order Wall",
    *REACTIONS,
    *TIMES,
    "Statistic",
    *ENERGY,
    *TUNING,
    *ERROR_LIMITS,
    *PRESSURE_DRIVEN,
)

NEW_IN_2_2 = frozenset(("overflow", *ERROR_LIMITS, *PRESSURE_DRIVEN))
