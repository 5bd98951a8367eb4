"""The units of layers that name none.

WNTR writes base SI. Gusnet and GHydraulics hold EPANET's units, and keep the choice among them in the QGIS project
and not in the layers, so that only the size of the diameters can show it.
"""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from wdnkit import units
from wdnkit.choices import Choice, HeadlossFormula
from wdnkit.errors import choose
from wdnkit.formats.gis.layer_columns import has_column
from wdnkit.formats.gis.layers import Layer, Value

BASE_SI = "base SI"
_BASE = {"length": "m", "diameter": "m", "roughness": "m", "pressure": "m", "volume": "m3", "power": "W"}
_SI = _BASE | {"diameter": "mm", "roughness": "mm", "power": "kW"}
_US = {"length": "ft", "diameter": "in", "roughness": "millifeet", "pressure": "psi", "volume": "ft3", "power": "hp"}
_FLOW_WORDS = {"LPS": "L/s", "LPM": "L/min", "CMH": "m3/h", "CMD": "m3/d", "CMS": "m3/s", "MLD": "ML/d"}
# The size of each unit of a network's tables, in base SI.
_TABLE_UNITS = {"diameter": 1e-3, "roughness": 1e-3, "flow": 1e-3, "power": 1e3}

# The median diameter of a network, in each unit. Between 24 and 40 it may be in inches or in millimetres.
_METRES_BELOW = 1.0
_INCHES = (1.5, 24)
_MILLIMETRES_FROM = 40
_LEAST_C = 40  # no roughness height or n is as large
_LARGEST_HEIGHT = 10
_MANNING_N = (0.0105, 0.017)  # where an n is as likely as a roughness height


class Program(Choice):
    WNTR = "WNTR"
    GUSNET = "Gusnet"
    GHYDRAULICS = "GHydraulics"


def program_of(pipes: Layer) -> Program | None:
    """The program whose columns a layer of pipes has."""
    if not has_column(pipes, "diameter") or not has_column(pipes, "roughness"):
        return None
    if has_column(pipes, "dc_id") or (has_column(pipes, "node1") and has_column(pipes, "minorloss")):
        return Program.GHYDRAULICS
    if has_column(pipes, "start_node_name") and has_column(pipes, "end_node_name"):
        return Program.WNTR
    if has_column(pipes, "minor_loss", "initial_status", "check_valve"):
        return Program.GUSNET
    return None


def median_of(values: list[Value]) -> float:
    """Of those that are numbers above zero; NaN if none is."""
    numbers = []
    for value in values:
        with suppress(ValueError, TypeError):
            numbers.append(float(str(value).replace(",", ".")))
    positive = [number for number in numbers if number > 0]
    return float(np.median(positive)) if positive else np.nan


def system_by_diameter(diameters: list[Value]) -> str | None:
    """
    >>> system_by_diameter([0.15]), system_by_diameter([6, 8]), system_by_diameter([110]), system_by_diameter([32])
    ('base SI', 'GPM', 'LPS', None)
    """
    median = median_of(diameters)
    if median < _METRES_BELOW:
        return BASE_SI
    if _INCHES[0] <= median <= _INCHES[1]:
        is_small_bore = median >= 16 and median_of([max(median_of([one]) for one in set(diameters) if one)]) > 60
        return None if is_small_bore else "GPM"  # house connections of 20 mm may outnumber the mains
    return "LPS" if median >= _MILLIMETRES_FROM else None


def formula_by_roughness(roughnesses: list[Value]) -> HeadlossFormula | None:
    median = median_of(roughnesses)
    if median >= _LEAST_C:
        return HeadlossFormula.HAZEN_WILLIAMS
    if median < _LARGEST_HEIGHT and not _MANNING_N[0] <= median <= _MANNING_N[1]:
        return HeadlossFormula.DARCY_WEISBACH
    return None


def parse_system(word: str) -> str:
    by_folded = {name.lower(): name for name in (*units.FLOW_UNITS, BASE_SI)}
    return by_folded.get(word.lower()) or choose(word, by_folded.values(), "a unit system")


def units_of(system: str) -> dict[str, str]:
    """By quantity. `system` is base SI, or one of EPANET's flow units."""
    if system == BASE_SI:
        return _BASE | {"flow": "m3/s"}
    others = _US if system in units.US_FLOW_UNITS else _SI
    return others | {"flow": _FLOW_WORDS.get(system, system.lower())}


def table_factor(unit: str, quantity: str) -> float:
    """Turns a number in `unit` into the unit of a network's tables."""
    return units.factor(unit, quantity) / _TABLE_UNITS.get(quantity, 1.0)


def table_number(text: str, quantity: str) -> float:
    """A typed quantity in the unit of a network's tables."""
    return units.quantity(text, quantity) / _TABLE_UNITS.get(quantity, 1.0)
