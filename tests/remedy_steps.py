"""Makes the changes that a remedy lists, from their text alone, as its reader would."""

import re

import pandas as pd

from wdnkit.network.schema import make_table
from wdnkit.network.settings import Curve

_IN_TABLE_UNITS = {"m": 1, "mm": 1, "L/s": 1, "in": 25.4, "ft": 0.3048, "psi": 0.703070, "gpm": 0.0630902}
_CELLS = {
    "diameter": ("pipes", "diameter_mm"),
    "length": ("pipes", "length_m"),
    "roughness": ("pipes", "roughness"),
    "elevation": ("junctions", "elevation_m"),
    "setting": ("valves", "setting"),
    "speed": ("pumps", "speed"),
}


def number(text):
    value, _, unit = text.partition(" ")
    return float(value.replace(",", "")) * _IN_TABLE_UNITS.get(unit, 1)


def with_cell(network, table, label, column, value):
    frame = network.table(table).copy()
    frame.loc[label, column] = value
    return network.replace(**{table: frame})


def with_steps(network, steps):
    for step in steps:
        label, change = step.split(": ", maxsplit=1)
        word, _, rest = change.partition(" ")
        if word in _CELLS:
            table, column = _CELLS[word]
            network = with_cell(network, table, label, column, number(rest))
        elif change == "open":
            network = with_cell(network, "pipes" if label in network.pipes.index else "pumps", label, "status", "open")
        elif found := re.fullmatch(r"new PRV at (\S+), set to (.+)", change):
            row = {"to": found[1], "type": "PRV", "setting": number(found[2]), "diameter_mm": 200.0}
            network = _with_link(network, label, found[1], "valves", "from", row)
        elif found := re.fullmatch(r"new pump at (\S+), (.+) at (.+)", change):
            curves = {**network.curves, label: Curve("pump", ((number(found[2]), number(found[3])),))}
            row = {"from": found[1], "curve": label}
            network = _with_link(network.replace(curves=curves), label, found[1], "pumps", "to", row)
        else:
            raise ValueError(step)
    return network


def _with_link(network, pipe, node, table, new_end, row):
    junction = f"at-{pipe}"
    elevation_m = network.elevations_m[network.node_ids.get_loc(node)]
    junctions = pd.concat([network.junctions, make_table("junctions", [{"elevation_m": elevation_m}], [junction])])
    links = pd.concat([network.table(table), make_table(table, [{**row, new_end: junction}], [f"new-{pipe}"])])
    network = with_cell(network, "pipes", pipe, "from" if network.pipes["from"][pipe] == node else "to", junction)
    return network.replace(junctions=junctions, **{table: links})
