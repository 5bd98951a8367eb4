"""A network as tables that a person can edit, and that read back to the same hydraulics."""

from __future__ import annotations

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd

from wdnkit.errors import InputError, Notice, listing
from wdnkit.formats.inp.extras import safe_labels
from wdnkit.formats.inp.lines import EXTRAS
from wdnkit.formats.inp.writer import settings_sections
from wdnkit.formats.output import staged
from wdnkit.formats.tables.sheets import TEXTS, WORKBOOKS
from wdnkit.network.edits import Renaming, relabel
from wdnkit.network.model import Network
from wdnkit.network.schema import TABLES, VALVE_SETTINGS
from wdnkit.units import Display

# These go in the table of settings, as lines of an .inp file.
_NOT_IN_COLUMNS = re.compile(r"emitter|initial_quality|mixing|.*coefficient|leak_|efficiency|energy|price|fire")
_ROUGHNESS = {"H-W": "Hazen-Williams C", "C-M": "Manning n"}


def to_tables(network: Network) -> tuple[dict[str, pd.DataFrame], list[Notice]]:
    """By kind, in the network's unit system, with what the tables cannot hold."""
    stand_ins = Renaming(
        *({old: new for old, new in names.items() if re.search('[;"“”\n]', old)} for names in safe_labels(network))
    )
    notices = _losses(network, stand_ins)
    network = relabel(network, stand_ins)
    show, demands = network.display(), network.demands
    tables = {name: _element_table(network, name, show) for name in TABLES}
    if not demands.node.duplicated().any() and not demands.category.any():
        own = tables.pop("demands").set_index("Node").drop(columns="Category").reindex(network.junctions.index)
        for at, column in enumerate(own.columns, 2):
            tables["junctions"].insert(at, column, own[column].fillna("" if column == "Pattern" else 0.0).to_numpy())
    pump_curves = {name: curve for name, curve in network.curves.items() if curve.kind == "pump"}
    tables["pump_curves"] = pd.DataFrame(
        [
            (name, show.value(q, "flow"), show.value(h, "length"))
            for name, curve in pump_curves.items()
            for q, h in curve.points
        ],
        columns=["Curve", f"Flow ({show.unit('flow')})", f"Head ({show.unit('length')})"],
    )
    rows = [(name, value) for name, values in network.patterns.items() for value in values]
    tables["patterns"] = pd.DataFrame(rows, columns=["Pattern", "Multiplier"])
    bends = [(link, *point) for link, points in network.vertices.items() for point in points]
    tables["vertices"] = pd.DataFrame(bends, columns=["Link", "X", "Y"])
    tables["settings"] = _settings(
        network.replace(curves={k: v for k, v in network.curves.items() if k not in pump_curves})
    )
    return {name: table for name, table in tables.items() if len(table)}, notices


def _losses(network: Network, stand_ins: Renaming) -> list[Notice]:
    notices = []
    if renamed := [f"{old} is now {new}" for names in stand_ins for old, new in names.items()]:
        notices.append(
            Notice("not_kept", "warning", f"Labels cannot hold semicolons or quotes here: {listing(renamed)}.")
        )
    if network.pattern_descriptions or any(
        curve.description for curve in network.curves.values() if curve.kind == "pump"
    ):
        notices.append(
            Notice("not_kept", "info", "This format does not hold the descriptions of patterns and pump curves.")
        )
    return notices


def _element_table(network: Network, name: str, show: Display) -> pd.DataFrame:
    frame = network.table(name)
    table = {} if name == "demands" else {"Label": frame.index.to_numpy()}
    for column in (column for column in TABLES[name] if not _NOT_IN_COLUMNS.match(column.name)):
        values, kind = frame[column.name].to_numpy(), column.kind
        heading = {"base": "Demand", "type": "Valve type"}.get(column.words, column.words.capitalize())
        if column.name == "roughness":
            heading = _ROUGHNESS.get(network.options.headloss, heading)
            kind = "" if network.options.headloss in _ROUGHNESS else "roughness"
        if column.name == "setting":
            kinds = np.array([VALVE_SETTINGS[one] for one in frame.type], dtype=object)
            for one in ("pressure", "flow"):
                table[f"{one.capitalize()} setting ({show.unit(one)})"] = np.where(
                    kinds == one, show.value(values, one), np.nan
                )
            values = np.where(kinds == "", values, np.nan)
        table[f"{heading} ({show.unit(kind)})" if kind else heading] = show.value(values, kind) if kind else values
    return pd.DataFrame(table)


def _settings(network: Network) -> pd.DataFrame:
    groups = (network.node_ids, network.link_ids, network.patterns, network.curves)
    quoted = relabel(
        network, Renaming(*({old: f'"{old}"' for old in labels if len(old.split()) > 1} for labels in groups))
    )
    # An empty pattern means constant in these tables, so no stand-in default is needed.
    sections = settings_sections(quoted.replace(demands=network.demands.iloc[:0])) | dict(network.other_sections)
    sections[EXTRAS] = [json.dumps(["crs", network.crs])[1:-1]] * bool(network.crs)
    return pd.DataFrame(
        [(name, line) for name, lines in sections.items() for line in lines], columns=["Section", "Text"]
    )


def write_tables(network: Network, path: Path) -> list[Notice]:
    """One workbook, or a folder of CSV files."""
    tables, notices = to_tables(network)
    with staged(network.origin.files) as stage:
        if path.suffix.lower() == ".xlsx":
            _write_workbook(stage.path(path), tables)
            return notices
        files = {path / f"{name}.csv": table for name, table in tables.items()}
        others = [
            file.name for file in path.glob("*") if file.suffix.lower() in TEXTS + WORKBOOKS and file not in files
        ]
        if others:
            raise InputError(
                f"{path} holds other tables ({listing(others)}) that would be read with these. Use an empty folder."
            )
        for file, table in files.items():
            stage.csv(file, table, "%.12g")
    return notices


def _write_workbook(path: Path, tables: dict[str, pd.DataFrame]) -> None:
    from wdnkit.formats.excel import Workbook

    with Workbook(path) as book:
        for name, table in tables.items():
            book.add_table(name.replace("_", " ").capitalize(), table)
