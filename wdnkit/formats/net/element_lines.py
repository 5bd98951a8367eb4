"""A project's nodes and links as `.inp` lines, with the meaning that EPANET 2.2's `Uexport.pas` gives them."""

from __future__ import annotations

from wdnkit.formats.net.saved_project import Element, SavedProject
from wdnkit.formats.net.script import Script, typed_number

_NO_COORDINATE = -1e10
_TANK_LENGTHS = ("elevation", "initial level", "minimum level", "maximum level", "diameter")
# What may not be blank. Once a blank is refused these values stand in, so that it causes no further errors.
_STAND_INS = {
    "reservoir": {"head": "1"},
    "tank": {"elevation": "1", "initial level": "1", "minimum level": "0", "maximum level": "2", "diameter": "1"},
    "pipe": {"length": "1", "diameter": "100", "roughness": "1"},
    "valve": {"diameter": "100", "type": "TCV", "setting": "1"},
}
_PUMP_ENERGY = {"Efficiency": "efficiency curve", "Price": "price", "Pattern": "price pattern"}


def add_elements(script: Script, project: SavedProject) -> None:
    for element in (*project.nodes, *project.links):
        if not element.label:
            script.log.error("bad_label", f"a {element.kind} has no label. Give it one in EPANET.")
        elif not all(element.ends):
            message = f"{element.name} lacks a node at one end, so it is left out, as in EPANET."
            script.log.warn("stale_reference", message, element.label)
        else:
            _ADDERS[element.kind](script, _without_blanks(script, element))
            _add_drawing(script, element)


def _without_blanks(script: Script, element: Element) -> Element:
    stand_ins = _STAND_INS.get(element.kind, {})
    blanks = [name for name in stand_ins if not element.typed[name]]
    if not blanks:
        return element
    message = f"{element.name} has no {' or '.join(blanks)}. Fill in its properties in EPANET."
    script.log.error("missing_value", message, element.label)
    return element._replace(typed=element.typed | stand_ins)


def _add_own_line(script: Script, element: Element, *values: str) -> None:
    section = f"{element.kind.upper()}S"
    script.add(section, element.name, element.label, *element.ends, *values, comment=element.typed["comment"])


def _add_junction(script: Script, junction: Element) -> None:
    typed = junction.typed
    if not typed["elevation"]:
        script.log.warn("no_elevation", f"{junction.name} has no elevation, so it is at zero.", junction.label)
    elevation = typed["elevation"] or "0"
    categories = _demand_categories(junction)
    if categories:
        _add_own_line(script, junction, elevation)
        _add_categories(script, junction, categories)
    else:
        _add_own_line(script, junction, elevation, typed["demand"] or "0", typed["pattern"])
    if typed["emitter"]:
        script.add("EMITTERS", junction.name, junction.label, typed["emitter"])
    _add_quality(script, junction)


def _demand_categories(junction: Element) -> list[tuple[str, str, str]]:
    """Demand, pattern and name. A list of one row does not count: it may be out of date."""
    if len(junction.demands) < 2:
        return []
    categories = []
    for row in junction.demands:
        demand, _, rest = row.partition("\r")
        pattern, _, name = rest.partition("\r")
        if demand.strip():
            categories.append((demand.strip(), pattern.strip(), name.strip()))
    return categories


def _add_categories(script: Script, junction: Element, categories: list[tuple[str, str, str]]) -> None:
    for demand, pattern, name in categories:
        script.add("DEMANDS", junction.name, junction.label, demand, pattern, comment=name)
    base_demand = typed_number(junction.typed["demand"])
    if base_demand and all(base_demand != typed_number(demand) for demand, _, _ in categories):
        message = f"the demand categories of {junction.name} replace its base demand, as in EPANET."
        script.log.info("demand_replaced", message, junction.label)


def _add_reservoir(script: Script, reservoir: Element) -> None:
    _add_own_line(script, reservoir, reservoir.typed["head"], reservoir.typed["pattern"])
    _add_quality(script, reservoir)


def _add_tank(script: Script, tank: Element) -> None:
    typed = tank.typed
    lengths = [typed[name] for name in _TANK_LENGTHS]
    overflow = "Yes" if script.choice(typed["overflow"]) == "Yes" else "No"
    _add_own_line(script, tank, *lengths, typed["minimum volume"] or "0", typed["curve"] or "*", overflow)
    mixing = script.choice(typed["mixing model"])
    if mixing not in ("", "Mixed"):
        script.add("MIXING", tank.name, tank.label, mixing, typed["mixing fraction"])
    if typed["bulk coefficient"]:
        script.add("REACTIONS", tank.name, "Tank", tank.label, typed["bulk coefficient"])
    _add_quality(script, tank)


def _add_quality(script: Script, node: Element) -> None:
    typed = node.typed
    if typed["initial quality"]:
        script.add("QUALITY", node.name, node.label, typed["initial quality"])
    strength = typed["source quality"]
    value = typed_number(strength or "0")
    if value is None or value > 0:
        script.add(
            "SOURCES", node.name, node.label, typed["source type"] or "CONCEN", strength, typed["source pattern"]
        )
    elif value < 0:
        message = f"the source at {node.name} is negative, so it is left out, as in EPANET."
        script.log.warn("unused_value", message, node.label)


def _add_pipe(script: Script, pipe: Element) -> None:
    typed = pipe.typed
    sizes = (typed["length"], typed["diameter"], typed["roughness"])
    _add_own_line(script, pipe, *sizes, typed["minor loss"] or "0", script.choice(typed["status"]))
    if typed["bulk coefficient"]:
        script.add("REACTIONS", pipe.name, "Bulk", pipe.label, typed["bulk coefficient"])
    if typed["wall coefficient"]:
        script.add("REACTIONS", pipe.name, "Wall", pipe.label, typed["wall coefficient"])


def _add_pump(script: Script, pump: Element) -> None:
    typed = pump.typed
    has_idle_power = typed["curve"] and not typed_number(typed["power"])
    settings = {
        "HEAD": typed["curve"],
        "POWER": "" if has_idle_power else typed["power"],
        "SPEED": typed["speed"],
        "PATTERN": typed["pattern"],
    }
    parameters = []
    for keyword, value in settings.items():
        if value:
            parameters += [keyword, value]
    _add_own_line(script, pump, *parameters)
    _add_pump_status(script, pump)
    for keyword, name in _PUMP_ENERGY.items():
        if typed[name]:
            script.add("ENERGY", pump.name, "Pump", pump.label, keyword, typed[name])


def _add_pump_status(script: Script, pump: Element) -> None:
    status = script.choice(pump.typed["status"])
    if status not in ("", "Open"):  # a line that says OPEN would set the speed to 1
        script.add("STATUS", pump.name, pump.label, status)


def _add_valve(script: Script, valve: Element) -> None:
    typed = valve.typed
    valve_type = script.choice(typed["type"])
    _add_own_line(script, valve, typed["diameter"], valve_type, typed["setting"], typed["minor loss"] or "0")
    status = script.choice(typed["status"])
    if status not in ("", "None"):
        script.add("STATUS", valve.name, valve.label, status)


def _add_drawing(script: Script, element: Element) -> None:
    is_link = bool(element.ends)
    tag = element.typed["tag"].replace(";", ",").replace('"', "'").replace("“", "'").replace("”", "'")
    if tag:
        script.add("TAGS", element.name, "LINK" if is_link else "NODE", element.label, tag)
    for x, y in element.points:
        if _NO_COORDINATE not in (x, y):
            script.add("VERTICES" if is_link else "COORDINATES", element.name, element.label, repr(x), repr(y))


_ADDERS = {
    "junction": _add_junction,
    "reservoir": _add_reservoir,
    "tank": _add_tank,
    "pipe": _add_pipe,
    "pump": _add_pump,
    "valve": _add_valve,
}
