"""What layers and their columns are called, by WNTR, Gusnet and GHydraulics and by utilities."""

from __future__ import annotations

import re
from typing import NamedTuple

from wdnkit.choices import Choice
from wdnkit.formats.gis.layers import Layer, Shape


class LayerKind(Choice):
    JUNCTIONS = "junctions"
    RESERVOIRS = "reservoirs"
    TANKS = "tanks"
    PIPES = "pipes"
    PUMPS = "pumps"
    VALVES = "valves"
    HYDRANTS = "hydrants"
    ISOLATION_VALVES = "isolation_valves"
    DEMANDS = "demands"
    IGNORE = "ignore"


class Field(NamedTuple):
    quantity: str  # "text", "number", or what its unit measures
    names: str  # columns that are sure to hold it, best first, as `fold` leaves them
    guess: str = ""  # a pattern for columns that may. It is only ever written into a mapping file.


_NAME = Field("text", "name dcid label id index", "facilityid|assetid|id$|^cod|^nom")
_ELEVATION = Field("length", "elevation elev", "elev|cota|altit|ground|hoehe|^z$")
_DIAMETER = Field("diameter", "diameter diam", "dia|size|^dn|bore|durchm")
_MINOR_LOSS = Field("number", "minorloss")
_STATUS = Field("text", "initialstatus valvestatus status")
_TAG = Field("text", "tag")
_QUALITY = Field("number", "initialquality")
_DEMAND = Field("flow", "basedemand demand", "demand|consum|usage|vazao|caudal|flow")
_PATTERN = Field("text", "demandpattern demandpatternname patternname pattern")
_LINK = {
    "name": _NAME,
    "from": Field("text", "startnodename node1 fromnode startnode nodefrom from", "^from|^start|^(up|us).*node"),
    "to": Field("text", "endnodename node2 tonode endnode nodeto to", "^to(n|id|j)|^end|^(down|ds).*node"),
    "status": _STATUS,
    "tag": _TAG,
}
FIELDS: dict[LayerKind, dict[str, Field]] = {
    LayerKind.JUNCTIONS: {
        "name": _NAME,
        "elevation": _ELEVATION,
        "demand": _DEMAND,
        "pattern": _PATTERN,
        "category": Field("text", "demandcategory"),
        "emitter": Field("emitter", "emittercoefficient"),
        "initial_quality": _QUALITY,
        "zone": Field("text", "pressurezone"),
        "tag": _TAG,
    },
    LayerKind.RESERVOIRS: {
        "name": _NAME,
        "head": Field("length", "basehead head totalhead", "head|hgl|level|nivel"),
        "pattern": Field("text", "headpatternname headpattern pattern"),
        "initial_quality": _QUALITY,
        "tag": _TAG,
    },
    LayerKind.TANKS: {
        "name": _NAME,
        "elevation": _ELEVATION,
        "level": Field("length", "initlevel initiallevel level", "init"),
        "min_level": Field("length", "minlevel minimumlevel", "min.*lev"),
        "max_level": Field("length", "maxlevel maximumlevel", "max.*lev|height"),
        "diameter": Field("length", "tankdiameter diameter", "dia"),
        "min_volume": Field("volume", "minvol minimumvolume"),
        "curve": Field("text", "volcurvename volcurve volumecurve"),
        "overflow": Field("text", "overflow"),
        "initial_quality": _QUALITY,
        "tag": _TAG,
    },
    LayerKind.PIPES: {
        **_LINK,
        "length": Field("length", "length", "^(?!shape|st).*(length|comprim|longitud$|laenge)"),
        "diameter": _DIAMETER,
        "roughness": Field("roughness", "roughness", "rough|rugos|hazen|^hwc?$|^c(factor|value)?$"),
        "material": Field("text", "material", "mat"),
        "minor_loss": _MINOR_LOSS,
        "check_valve": Field("text", "checkvalve cv"),
    },
    LayerKind.PUMPS: {
        **_LINK,
        "type": Field("text", "pumptype"),
        "power": Field("power", "power", "power|poten"),
        "curve": Field("text", "pumpcurvename pumpcurve headcurve curve"),
        "flow": Field("flow", "designflow", "flow"),
        "head": Field("length", "designhead", "head"),
        "speed": Field("number", "basespeed speed"),
        "pattern": Field("text", "speedpatternname speedpattern pattern"),
        "properties": Field("text", "properties"),
        "elevation": _ELEVATION,
    },
    LayerKind.VALVES: {
        **_LINK,
        "type": Field("text", "valvetype type", "type|tipo"),
        "diameter": _DIAMETER,
        "setting": Field("number", "initialsetting setting throttlesetting", "set"),
        "pressure_setting": Field("pressure", "pressuresetting"),
        "flow_setting": Field("flow", "flowsetting"),
        "curve": Field("text", "headlosscurvename headlosscurve"),
        "minor_loss": _MINOR_LOSS,
        "elevation": _ELEVATION,
    },
    LayerKind.HYDRANTS: {"name": _NAME},
    LayerKind.ISOLATION_VALVES: {
        "name": _NAME,
        "status": Field("text", "", "normal.*(pos|stat)|^position|^currentlyopen"),
    },
    LayerKind.DEMANDS: {"name": _NAME, "demand": _DEMAND, "pattern": _PATTERN},
    LayerKind.IGNORE: {},
}
SHAPES_OF_KIND = {
    LayerKind.JUNCTIONS: (Shape.POINT, Shape.NONE),
    LayerKind.RESERVOIRS: (Shape.POINT, Shape.NONE),
    LayerKind.TANKS: (Shape.POINT, Shape.NONE),
    LayerKind.PIPES: (Shape.LINE, Shape.NONE),
    LayerKind.PUMPS: (Shape.POINT, Shape.LINE, Shape.NONE),
    LayerKind.VALVES: (Shape.POINT, Shape.LINE, Shape.NONE),
    LayerKind.HYDRANTS: (Shape.POINT,),
    LayerKind.ISOLATION_VALVES: (Shape.POINT,),
    LayerKind.DEMANDS: (Shape.POINT, Shape.AREA),
    LayerKind.IGNORE: tuple(Shape),
}
_LAYER_NAMES = {
    LayerKind.JUNCTIONS: r"junction|node|fitting|\bn[oó]s\b|nudo|nodo|n(oe|œ)ud|knoten|jun[cç]",
    LayerKind.RESERVOIRS: r"reserv|source|\bwells?\b|embalse|fuente",
    LayerKind.TANKS: r"tank|tower|tanque|dep[oó]sito",
    LayerKind.PIPES: r"pipe|main|link|trecho|tub[eou]|condu[ict]|leitung|\brede?\b|water ?line",
    LayerKind.PUMPS: r"pump|bomba|pompe",
    LayerKind.VALVES: r"valv|v[aá]lvula|vanne|\bprvs?\b|schieber",
    LayerKind.HYDRANTS: r"h[yi]drant",
    LayerKind.DEMANDS: r"demand|customer|meter|consum",
    LayerKind.IGNORE: r"\bservi|waterserv|lateral|sewer|storm|road|street|contour|result"
    r"|abandon|retired|proposed|\bair ?(release ?)?valve|blow ?off",
}
CLOSED_WORDS = ("closed", "shut", "normallyclosed", "fechado", "fechada", "cerrado", "cerrada", "fermé")
_SHAPEFILE_NAME_LENGTH = 10
_UNIT_WORDS = "mm|m|in|ft|km|lps|l/s|lpm|gpm|gpd|mgd|cfs|cmh|cmd|m3/h|m3/d|m3|kw|hp|psi|bar|kpa"
_UNIT_SPELLINGS = {
    "inch": "in",
    "inches": "in",
    "feet": "ft",
    "meters": "m",
    "metres": "m",
    "m3h": "m3/h",
    "m3d": "m3/d",
    "m3s": "m3/s",
    "ls": "l/s",
}
_UNIT_IN_NAME = re.compile(rf"(.+?)[_ (\[]+({_UNIT_WORDS}|{'|'.join(_UNIT_SPELLINGS)})[)\]]?", re.IGNORECASE)


def fold(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def unit_in_name(column: str) -> str:
    """
    >>> unit_in_name("Diameter (mm)"), unit_in_name("LENGTH_FT"), unit_in_name("diam")
    ('mm', 'ft', '')
    """
    match = _UNIT_IN_NAME.fullmatch(column)
    word = match[2].lower() if match else ""
    return _UNIT_SPELLINGS.get(word, word)


def may_be_cut(column: str) -> bool:
    """A shapefile keeps only the first ten letters of a name."""
    return len(column) == _SHAPEFILE_NAME_LENGTH


def sure_column(layer: Layer, field: Field) -> str | None:
    """The first column with a value that has one of the field's names, perhaps cut short as in a shapefile."""
    for name in field.names.split():
        for column, values in layer.columns.items():
            match = _UNIT_IN_NAME.fullmatch(column)
            folded = fold(match[1] if match else column)
            is_cut = may_be_cut(column) and not match and name.startswith(folded)
            if (folded == name or is_cut) and any(value is not None for value in values):
                return column
    return None


def valve_position_column(layer: Layer) -> str | None:
    """A register's status mostly says whether a valve is in use, so it counts only if it calls one closed."""
    column = sure_column(layer, _STATUS)
    words = {fold(str(value)) for value in layer.columns[column]} if column else set()
    is_lettered = "c" in words and words <= {"o", "c", "none"}
    return column if is_lettered or words.intersection(CLOSED_WORDS) else None


def guessed_column(layer: Layer, field: Field, taken: set[str]) -> str | None:
    is_text = field.quantity == "text"
    for column, values in layer.columns.items():
        filled = [value for value in values if value is not None]
        fits = bool(filled) and (is_text or str(filled[0]).lstrip("-")[:1].isdigit())
        if field.guess and fits and column not in taken and re.search(field.guess, fold(column)):
            return column
    return None


def has_column(layer: Layer, *names: str) -> bool:
    """Even an empty one, since it shows which program made the layer."""
    cut_names = {name[:_SHAPEFILE_NAME_LENGTH] for name in names}
    return any(column.lower() in names or column.lower() in cut_names for column in layer.columns)


def kind_of(layer: Layer) -> LayerKind | None:
    """By the columns of the programs that we know, and then by the layer's name."""
    kind = _kind_by_columns(layer)
    if kind is None or layer.shape not in SHAPES_OF_KIND[kind]:
        kind = _kind_by_name(layer)
    if kind is None and layer.shape is Shape.LINE and has_column(layer, "roughness"):
        return LayerKind.PIPES
    if kind is None and layer.shape is Shape.POINT and has_column(layer, "elevation") and has_column(layer, "dc_id"):
        return LayerKind.JUNCTIONS
    if kind is LayerKind.VALVES and layer.shape is Shape.POINT and not _controls_flow(layer):
        return LayerKind.ISOLATION_VALVES
    return kind


def _controls_flow(layer: Layer) -> bool:
    has_setting = any("setting" in column.lower() or "setpoint" in fold(column) for column in layer.columns)
    is_named = re.search("prv|psv|fcv|control|reduc|regul", layer.name.lower())
    return has_setting or bool(is_named) or has_column(layer, "start_node_name", "node1")


def _kind_by_columns(layer: Layer) -> LayerKind | None:
    def holds(names: str) -> bool:
        return sure_column(layer, Field("text", names)) is not None

    if holds("initlevel initiallevel"):
        return LayerKind.TANKS
    if holds("basehead"):
        return LayerKind.RESERVOIRS
    if holds("basedemand") and holds("elevation"):
        return LayerKind.JUNCTIONS
    if not has_column(layer, "dc_id"):
        return None
    if holds("properties"):
        return LayerKind.PUMPS
    if holds("setting"):
        return LayerKind.VALVES
    if has_column(layer, "demand"):
        return LayerKind.DEMANDS if layer.shape is Shape.AREA else LayerKind.JUNCTIONS
    return LayerKind.RESERVOIRS if holds("head") else None


def _kind_by_name(layer: Layer) -> LayerKind | None:
    """The last word that tells counts, since the first ones may name the town."""
    name = re.sub(r"[\d_.-]+", " ", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", layer.name)).lower()
    found = []
    for kind, pattern in _LAYER_NAMES.items():
        if layer.shape in SHAPES_OF_KIND[kind]:
            found += [(match.start(), kind) for match in re.finditer(pattern, name)]
    kinds = [kind for _, kind in sorted(found)]
    if LayerKind.IGNORE in kinds and not has_column(layer, "roughness", "base_demand"):
        return LayerKind.IGNORE
    kinds = [kind for kind in kinds if kind is not LayerKind.IGNORE]
    return kinds[-1] if kinds else None


def split_by_type(layer: Layer) -> list[Layer]:
    """A layer of all nodes, or of all links, becomes one for each kind."""
    words = {"junction", "reservoir", "tank", "pipe", "pump", "valve", "hydrant"}
    for column, values in layer.columns.items():
        if fold(column) in ("nodetype", "linktype", "type", "kind"):
            types = [str(value).lower() for value in values]
            if len(set(types)) > 1 and set(types) <= words:
                rows = {word: [row for row, own in enumerate(types) if own == word] for word in sorted(set(types))}
                return [layer.subset(own_rows, f"{layer.name} {word}s") for word, own_rows in rows.items()]
    return [layer]
