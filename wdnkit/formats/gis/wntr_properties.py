"""Knows the properties that WNTR gives to features, which are in base SI units and do not say so."""

from __future__ import annotations

from wdnkit.errors import count, listing
from wdnkit.formats.gis.features import Feature
from wdnkit.formats.tables.table import cell_text
from wdnkit.network.log import Log

_END_NAMES = {"start_node_name": "from", "end_node_name": "to"}
_TELLTALES = {*_END_NAMES, "initial_quality", "base_head"}
_HEADINGS = {
    "base_demand": "demand (m3/s)",
    "diameter": "diameter (m)",
    "length": "length (m)",
    "elevation": "elevation (m)",
    "base_head": "head (m)",
    "init_level": "level (m)",
    "min_level": "min level (m)",
    "max_level": "max level (m)",
    "min_vol": "min volume (m3)",
    "vol_curve_name": "volume curve",
    "power": "power (W)",
    "base_speed": "speed",
    "pump_curve_name": "curve",
}
_KINDS_BY_PROPERTY = {"pump_type": "pump", "valve_type": "valve", "init_level": "tank", "base_head": "reservoir"}
_SETTINGS = {"PRV": "pressure setting (m)", "PSV": "pressure setting (m)", "FCV": "flow setting (m3/s)"}
_PATTERN_NAMES = ("demand_pattern", "head_pattern_name", "speed_pattern_name")
# A larger number is in inches or millimetres, so the file only borrows WNTR's names.
_WIDEST_NARROW_PIPE_M = 2.0
# A smaller roughness is a height in metres: Manning's n and Hazen-Williams C are larger.
_TALLEST_ROUGHNESS_M = 0.005


def translate_wntr(nodes: list[Feature], lines: list[Feature], log: Log) -> None:
    """Renames the properties in place, if they are WNTR's."""
    features = nodes + lines
    if not any(_TELLTALES & feature.properties.keys() for feature in features):
        return
    _take_stated_ends(nodes, lines, log)
    if not _is_in_si(lines):
        if any(node.properties.get("base_demand") for node in nodes):
            message = (
                "the properties have WNTR's names, but the diameters are not in its metres, so base_demand was not "
                'read in its m3/s. If it is in that unit, rename it "base_demand (m3/s)".'
            )
            log.warn("wntr_units", message)
        return
    _drop_patterns(features, log)
    for feature in features:
        kinds = [kind for name, kind in _KINDS_BY_PROPERTY.items() if feature.properties.get(name, "") != ""]
        if kinds and not feature.text("kind"):
            feature.properties = feature.properties_without("kind") | {"kind": kinds[0]}
        feature.properties.pop("pump_type", None)  # its power or its curve shows that
        if feature.properties.get("initial_quality") == 0:
            del feature.properties["initial_quality"]
        headings = _HEADINGS | _headings_by_value(feature)
        feature.properties = {headings.get(name, name): value for name, value in feature.properties.items()}
    message = (
        "the properties have WNTR's names, so those that name no unit were read in WNTR's: m, m3/s and W. "
        'If one is in another, put that in its name, as in "base_demand (L/s)".'
    )
    log.info("wntr_units", message)


def _is_in_si(lines: list[Feature]) -> bool:
    diameters = [line.number_of("diameter") for line in lines]
    return min((diameter for diameter in diameters if diameter), default=0) < _WIDEST_NARROW_PIPE_M


def _headings_by_value(feature: Feature) -> dict[str, str]:
    valve_type = cell_text(feature.properties.get("valve_type")).upper()
    headings = {"initial_setting": _SETTINGS.get(valve_type, "setting")} if valve_type else {}
    if 0 < (feature.number_of("roughness") or 0) < _TALLEST_ROUGHNESS_M:
        headings["roughness"] = "roughness height (m)"
    return headings


def _take_stated_ends(nodes: list[Feature], lines: list[Feature], log: Log) -> None:
    labels = {node.label for node in nodes}
    unknown = []
    for line in lines:
        for name, meaning in _END_NAMES.items():
            node = cell_text(line.properties.pop(name, None))
            if node in labels and not line.text(meaning):
                line.properties = line.properties_without(meaning) | {meaning: node}
            elif node and node not in labels:
                unknown.append(f"{node} ({line.label})")
    if unknown:
        message = (
            f"the file has no point for the node that is named at {count(len(unknown), 'line end')}, "
            f"so the drawing was followed there: {listing(unknown)}."
        )
        log.warn("unknown_ends", message)


def _drop_patterns(features: list[Feature], log: Log) -> None:
    patterns = {cell_text(feature.properties.pop(name, None)) for feature in features for name in _PATTERN_NAMES}
    patterns.discard("")
    if patterns:
        message = (
            f"the file names {count(len(patterns), 'pattern')} that it does not hold: {listing(sorted(patterns))}. "
            "Demands, heads and speeds stay at their base values. To keep the patterns, use the model's .inp file."
        )
        log.warn("missing_pattern", message)
