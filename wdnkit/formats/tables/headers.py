"""What a column's heading means, and which unit it names."""

from __future__ import annotations

import re
import unicodedata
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
_KINDS = ("length", "flow", "pressure", "velocity", "gradient", "volume", "power", "area")
_BRACKETED = re.compile(r"(.*?)\s*(?:\(((?:[^()]|\([^()]*\))*)\)|\[(.*)\])")


class Heading(NamedTuple):
    text: str
    meaning: str  # empty if unknown
    unit: str


def _meaning(name: str) -> str:
    return _MEANINGS.get(re.sub(r"[^a-z0-9]", "", name.casefold()), "")


def names_a_unit(text: str) -> bool:
    return any(is_unit(text, kind) for kind in _KINDS)


@lru_cache(maxsize=4096)
def read_heading(text: str) -> Heading:
    """Takes "Length (Scaled) (ft)", "Flow [L/s]", "diameter_mm" and the like.

    >>> read_heading("Length (User Defined)\\n(ft)")[1:]
    ('own_length', 'ft')
    """
    text = " ".join(unicodedata.normalize("NFKC", text[:200]).split())
    bracketed = _BRACKETED.fullmatch(text)
    name, unit = (
        (bracketed.group(1), (bracketed.group(2) or bracketed.group(3) or "").strip()) if bracketed else (text, "")
    )
    if bracketed and _meaning(name) and (names_a_unit(unit) or not _meaning(text)):
        return Heading(text, _meaning(name), "" if unit == "-" else unit)
    if _meaning(text):
        return Heading(text, _meaning(text), "")
    for gap in re.finditer(r"[_ ,/]+", text):
        if _meaning(text[: gap.start()]) and names_a_unit(text[gap.end() :]):
            return Heading(text, _meaning(text[: gap.start()]), text[gap.end() :])
    return Heading(text, "", unit)
