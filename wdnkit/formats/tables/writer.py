"""A network as tables that a person can edit, and that read back to the same hydraulics."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from wdnkit.choices import HeadlossFormula
from wdnkit.errors import Notice, listing
from wdnkit.formats.inp.extras import safe_labels
from wdnkit.formats.inp.lines import EXTRAS
from wdnkit.formats.inp.writer import settings_sections
from wdnkit.formats.output import staged
from wdnkit.network.edits import Renaming, relabel
from wdnkit.network.model import Network
from wdnkit.network.schema import TABLES, VALVE_SETTINGS, Column
from wdnkit.units import Display

# These go in the table of settings, as lines of an .inp file.
_NOT_IN_COLUMNS = re.compile(r"emitter|initial_quality|mixing|.*coefficient|leak_|efficiency|energy|price|fire")
_BREAKS_A_SETTINGS_LINE = re.compile('[;"“”\n]')
_HEADINGS = {"base": "Demand", "type": "Valve type"}  # where the column's own words would not do
_DEMAND_COLUMN = 2  # in the junction table: after the label and the elevation


def write_workbook(network: Network, path: Path) -> list[Notice]:
    tables, notices = to_tables(network)
    with staged(network.origin.files) as stage:
        _write_sheets(stage.path(path), tables)
    return notices


def to_tables(network: Network) -> tuple[dict[str, pd.DataFrame], list[Notice]]:
    """By kind, in the network's unit system, with notices of what the tables cannot hold."""
    stand_ins = _stand_in_labels(network)
    notices = _notices_of_what_is_lost(network, stand_ins)
    network = relabel(network, stand_ins)
    display = network.display()

    tables = {name: _element_table(network, name, display) for name in TABLES}
    if _demands_fit_junction_table(network):
        demands = tables.pop("demands")
        _insert_demands(tables["junctions"], demands, display)
    tables["pump_curves"] = _pump_curve_table(network, display)
    tables["patterns"] = _pattern_table(network)
    tables["vertices"] = _vertex_table(network)
    tables["settings"] = _settings_table(network)
    filled_tables = {name: table for name, table in tables.items() if len(table)}
    return filled_tables, notices


def _stand_in_labels(network: Network) -> Renaming:
    """Tables take more labels than an .inp file does, so only some of its stand-ins are needed."""

    def needed(stand_ins: dict[str, str]) -> dict[str, str]:
        return {old: new for old, new in stand_ins.items() if _BREAKS_A_SETTINGS_LINE.search(old)}

    for_inp = safe_labels(network)
    return Renaming(
        nodes=needed(for_inp.nodes),
        links=needed(for_inp.links),
        patterns=needed(for_inp.patterns),
        curves=needed(for_inp.curves),
    )


def _notices_of_what_is_lost(network: Network, stand_ins: Renaming) -> list[Notice]:
    notices = []
    renamed = [f"{old} is now {new}" for labels in stand_ins for old, new in labels.items()]
    if renamed:
        message = f"Labels cannot hold semicolons or quotes here: {listing(renamed)}."
        notices.append(Notice("not_kept", "warning", message))
    describes_pump_curves = any(curve.description for curve in network.curves.values() if curve.kind == "pump")
    if network.pattern_descriptions or describes_pump_curves:
        message = "This format does not hold the descriptions of patterns and pump curves."
        notices.append(Notice("not_kept", "info", message))
    return notices


def _element_table(network: Network, name: str, display: Display) -> pd.DataFrame:
    elements = network.table(name)
    columns = {}
    if name != "demands":
        columns["Label"] = elements.index.to_numpy()
    for column in TABLES[name]:
        if _NOT_IN_COLUMNS.match(column.name):
            continue
        values = elements[column.name].to_numpy()
        if column.name == "roughness":
            columns |= _roughness_column(values, network.options.headloss, display)
        elif column.name == "setting":
            columns |= _setting_columns(values, elements.type, display)
        elif column.kind:
            columns[_with_unit(_heading(column), column.kind, display)] = display.value(values, column.kind)
        else:
            columns[_heading(column)] = values
    return pd.DataFrame(columns)


def _heading(column: Column) -> str:
    return _HEADINGS.get(column.words, column.words.capitalize())


def _with_unit(heading: str, kind: str, display: Display) -> str:
    return f"{heading} ({display.unit(kind)})"


def _roughness_column(roughness: np.ndarray, formula: str, display: Display) -> dict[str, np.ndarray]:
    if formula == HeadlossFormula.HAZEN_WILLIAMS:
        return {"Hazen-Williams C": roughness}
    if formula == HeadlossFormula.CHEZY_MANNING:
        return {"Manning n": roughness}
    return {_with_unit("Roughness", "roughness", display): display.value(roughness, "roughness")}


def _setting_columns(settings: np.ndarray, valve_types: Iterable[str], display: Display) -> dict[str, np.ndarray]:
    """A column has one unit, so pressures, flows and plain numbers each get their own."""
    kinds = np.array([VALVE_SETTINGS[valve_type] for valve_type in valve_types], dtype=object)
    columns = {}
    for kind in ("pressure", "flow"):
        heading = _with_unit(f"{kind.capitalize()} setting", kind, display)
        columns[heading] = np.where(kinds == kind, display.value(settings, kind), np.nan)
    columns["Setting"] = np.where(kinds == "", settings, np.nan)
    return columns


def _demands_fit_junction_table(network: Network) -> bool:
    demands = network.demands
    return not demands.node.duplicated().any() and not demands.category.any()


def _insert_demands(junctions: pd.DataFrame, demands: pd.DataFrame, display: Display) -> None:
    by_junction = demands.set_index("Node").reindex(junctions["Label"])
    demand_heading = _with_unit("Demand", "flow", display)
    junctions.insert(_DEMAND_COLUMN, demand_heading, by_junction[demand_heading].fillna(0.0).to_numpy())
    junctions.insert(_DEMAND_COLUMN + 1, "Pattern", by_junction["Pattern"].fillna("").to_numpy())


def _pump_curve_table(network: Network, display: Display) -> pd.DataFrame:
    rows = []
    for name, curve in network.curves.items():
        if curve.kind == "pump":
            rows += [(name, display.value(flow, "flow"), display.value(head, "length")) for flow, head in curve.points]
    headings = ["Curve", _with_unit("Flow", "flow", display), _with_unit("Head", "length", display)]
    return pd.DataFrame(rows, columns=headings)


def _pattern_table(network: Network) -> pd.DataFrame:
    rows = [(name, multiplier) for name, multipliers in network.patterns.items() for multiplier in multipliers]
    return pd.DataFrame(rows, columns=["Pattern", "Multiplier"])


def _vertex_table(network: Network) -> pd.DataFrame:
    rows = [(link, x, y) for link, points in network.vertices.items() for x, y in points]
    return pd.DataFrame(rows, columns=["Link", "X", "Y"])


def _settings_table(network: Network) -> pd.DataFrame:
    """All that has no table of its own, as lines of an .inp file."""
    other_curves = {name: curve for name, curve in network.curves.items() if curve.kind != "pump"}
    network = network.replace(curves=other_curves)
    quoting = Renaming(
        nodes=_quoted_if_spaced(network.node_ids),
        links=_quoted_if_spaced(network.link_ids),
        patterns=_quoted_if_spaced(network.patterns),
        curves=_quoted_if_spaced(network.curves),
    )
    # An empty pattern means constant in these tables, so no stand-in default is needed.
    without_demands = relabel(network, quoting).replace(demands=network.demands.iloc[:0])
    sections = settings_sections(without_demands) | dict(network.other_sections)
    sections[EXTRAS] = [f'"crs", {json.dumps(network.crs)}'] if network.crs else []
    rows = [(name, line) for name, lines in sections.items() for line in lines]
    return pd.DataFrame(rows, columns=["Section", "Text"])


def _quoted_if_spaced(labels: Iterable[str]) -> dict[str, str]:
    return {label: f'"{label}"' for label in labels if len(label.split()) > 1}


def _write_sheets(path: Path, tables: dict[str, pd.DataFrame]) -> None:
    from wdnkit.formats.excel import Workbook

    with Workbook(path) as book:
        for name, table in tables.items():
            book.add_table(name.replace("_", " ").capitalize(), table)
