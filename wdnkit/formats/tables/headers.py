"""What a column's heading means, and which unit it names.

A *meaning* is wdnkit's own name for a column, whatever a file calls it. The keys of `_SPELLINGS` are all of them.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from wdnkit.units import is_unit

# Each meaning, then its spellings with everything but letters and digits taken out.
_SPELLINGS = {
    "label": "label name",
    "id": "id no number nodeid junctionid pipeid linkid element elementid pump valve tank reservoir",
    "node": "node junction nodename atnode",
    "pipe": "pipe link pipename referencedpipe line segment",
    "kind": "kind type nodetype linktype elementtype",
    "from": "from start startnode fromnode node1 upstreamnode usnode startnodeid nodefrom fromid source",
    "to": "to end stop stopnode endnode tonode node2 downstreamnode dsnode endnodeid nodeto toid target",
    "x": "x easting east xcoord xcoordinate",
    "y": "y northing north ycoord ycoordinate",
    "lon": "lon long longitude",
    "lat": "lat latitude",
    "elevation": "elevation elev z ground groundlevel groundelevation elevationground altitude gl",
    "demand": "demand basedemand demandbase consumption withdrawal averagedemand nodaldemand waterdemand base",
    "pattern": "pattern demandpattern patterndemand headpattern speedpattern",
    "category": "category",
    "multiplier": "multiplier factor",
    "hydrant": "hydrant ishydrant",
    "hydrant_status": "hydrantstatus",
    "emitter": "emitter emittercoefficient",
    "head": "head totalhead hydraulicgrade hgl waterlevel fixedhead grade",
    "pressure": "pressure",
    "floor": "elevationbase baseelevation",
    "level": "level levelinitial initiallevel initlevel",
    "min_level": "minlevel minimumlevel levelminimum",
    "max_level": "maxlevel maximumlevel levelmaximum",
    "level_elevation": "elevationinitial",
    "min_level_elevation": "elevationminimum",
    "max_level_elevation": "elevationmaximum",
    "min_volume": "minvolume minimumvolume volumeinactive",
    "area": "areaaverage",
    "volume_curve": "volumecurve",
    "overflow": "overflow",
    "length": "length l len pipelength",
    "scaled_length": "lengthscaled",
    "own_length": "lengthuserdefined",
    "has_own_length": "hasuserdefinedlength",
    "diameter": "diameter dia diam d size diametervalve internaldiameter insidediameter pipediameter dn",
    "c": "c hazenwilliamsc hwc chw cfactor cvalue hazenwilliams roughnessc hazenwilliamscoefficient",
    "e": "darcyweisbache roughnessheight ks e absoluteroughness",
    "manning": "manningsn manning manningn mannings",
    "roughness": "roughness roughnesscoefficient",
    "material": "material pipematerial",
    "minor_loss": "minorloss minorlosscoefficient minorlosscoefficientunified losscoefficient",
    "local_minor_loss": "minorlosscoefficientlocal",
    "derived_minor_loss": "minorlosscoefficientderived",
    "has_local_minor_loss": "specifylocalminorloss",
    "check_valve": "checkvalve hascheckvalve cv",
    "status": "status statusinitial initialstatus",
    "closed": "isclosed closed",
    "open": "isopen",
    "active": "isactive active",
    "operable": "operable isoperable",
    "curve": "curve pumpcurve pumpdefinition headcurve generalpurposevalveheadlosscurve",
    "power": "power waterpower pumppower",
    "speed": "speed relativespeedfactorinitial",
    "design_flow": "designflow flowdesign",
    "design_head": "designhead headdesign",
    "shutoff_head": "shutoffhead headshutoff",
    "max_flow": "flowmaximumoperating maximumoperatingflow",
    "max_head": "headmaximumoperating maximumoperatinghead",
    "suction": "hydraulicgradesuction pumphead",
    "downstream_pipe": "downstreampipe",
    "valve_type": "valvetype",
    "setting_type": "settingtype",
    "setting": "setting headlosscoefficientsettinginitial headlosscoefficientinitial",
    "pressure_setting": "pressuresetting pressuresettinginitial",
    "grade_setting": "hydraulicgradesetting hydraulicgradesettinginitial",
    "flow_setting": "flowsetting flowsettinginitial",
    "outflow": "flowoutnet",
    "zone": "zone pressurezone",
    "tag": "tag",
    "description": "description notes note comment comments remarks",
    "section": "section",
    "text": "text",
    "flow": "flow q discharge flowrate finalflow flowtotal correctedflow",
    "absolute_flow": "flowabsolute",
    "velocity": "velocity v",
    "headloss": "headloss h hf hl loss headlossfriction",
    "k": "k r resistance",
    "n": "n exponent",
    "f": "f frictionfactor",
    "re": "re reynolds reynoldsnumber",
    "loop": "loop",
    "trial": "trial iteration",
    "weight": "weight share population people households",
    "needed": "needed neededflow neededfireflow fireflow fireflowneeded",
    "cost": "cost costper price priceper unitcost unitprice rate installed",
    "item": "item",
}
_MEANINGS = {spelling: meaning for meaning, spellings in _SPELLINGS.items() for spelling in spellings.split()}

_QUANTITIES = ("length", "flow", "pressure", "velocity", "gradient", "volume", "power", "area")
_LONGEST_HEADING = 200  # any cell is tried as a heading, and the patterns below are slow on long text
# Round brackets may hold one more pair, as in "Emitter Coefficient (L/s/(m H2O)^n)".
_BRACKETED = re.compile(r"(?P<name>.*?)\s*(?:\((?P<round>(?:[^()]|\([^()]*\))*)\)|\[(?P<square>.*)\])")
_SEPARATOR = re.compile(r"[_ ,/]+")


class Heading(NamedTuple):
    text: str
    meaning: str  # empty if unknown
    unit: str


@lru_cache(maxsize=4096)
def read_heading(text: str) -> Heading:
    """Takes "Length (Scaled) (ft)", "Flow [L/s]", "diameter_mm" and the like.

    >>> read_heading("Length (User Defined)\\n(ft)")
    Heading(text='Length (User Defined) (ft)', meaning='own_length', unit='ft')
    """
    words = unicodedata.normalize("NFKC", text[:_LONGEST_HEADING]).split()
    text = " ".join(words)
    whole_meaning = _meaning(text)

    unit = ""
    bracketed = _BRACKETED.fullmatch(text)
    if bracketed:
        meaning = _meaning(bracketed["name"])
        unit = (bracketed["round"] or bracketed["square"] or "").strip()
        # In "Length (Scaled)" the brackets hold part of the name.
        brackets_hold_unit = names_a_unit(unit) or not whole_meaning
        if meaning and brackets_hold_unit:
            return Heading(text, meaning, "" if unit == "-" else unit)

    if whole_meaning:
        return Heading(text, whole_meaning, "")
    return _name_then_unit(text) or Heading(text, "", unit)


def count_meanings(cells: Iterable[object]) -> int:
    """How many different known columns a row would name, if it were the row of headings."""
    meanings = {read_heading(cell).meaning for cell in cells if isinstance(cell, str) and cell}
    meanings.discard("")
    return len(meanings)


def names_a_unit(text: str) -> bool:
    return any(is_unit(text, quantity) for quantity in _QUANTITIES)


def _meaning(name: str) -> str:
    spelling = re.sub(r"[^a-z0-9]", "", name.casefold())
    return _MEANINGS.get(spelling, "")


def _name_then_unit(text: str) -> Heading | None:
    """A heading whose unit has no brackets, like "diameter_mm"."""
    for separator in _SEPARATOR.finditer(text):
        meaning = _meaning(text[: separator.start()])
        unit = text[separator.end() :]
        if meaning and names_a_unit(unit):
            return Heading(text, meaning, unit)
    return None
