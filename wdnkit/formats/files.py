"""Chooses the reader or the writer for a path. Each is imported only when needed, to keep start-up fast."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from wdnkit import units
from wdnkit.errors import InputError, Notice
from wdnkit.formats.output import refuse_inputs, write_text
from wdnkit.formats.text import read_bytes
from wdnkit.network.model import Network
from wdnkit.network.validation import ensure_valid
from wdnkit.network.wall_reactions import with_correlation_applied

_TABLE_SUFFIXES = (".csv", ".tsv", ".tab", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_GEOJSON_SUFFIXES = (".geojson", ".json")
_WRITABLE_SUFFIXES = ("", ".inp", ".xlsx", *_GEOJSON_SUFFIXES)  # none means a folder of CSV tables
_USUAL_FLOW_UNITS = {"SI": "LPS", "US": "GPM"}
_BENTLEY = (
    "is WaterCAD's or WaterGEMS's own format, which only they can read. There, choose File > Export > EPANET to save "
    "an .inp file, or save the FlexTables as CSV files in one folder."
)
# Files that people take for a model, and what to do instead.
_UNREADABLE = {
    ".wtg": _BENTLEY,
    ".sqlite": _BENTLEY,
    ".mdb": _BENTLEY,
    ".net": "is EPANET's binary format. In EPANET, choose File > Export > Network to save an .inp file.",
    ".shp": "is a shapefile. Save its points and lines from your GIS as one GeoJSON file.",
    ".toml": "is a study or a problem, not a model. Name the model that it uses.",
}


def read_network(path: Path, *, encoding: str | None = None, snap: str = "0.5 m") -> Network:
    suffix = path.suffix.lower()
    if suffix in _UNREADABLE and not path.is_dir():
        raise InputError(f"{path.name} {_UNREADABLE[suffix]}")
    if _holds_tables(path):
        from wdnkit.formats.tables.reader import read_table_files

        return read_table_files(path, encoding)
    if suffix in _GEOJSON_SUFFIXES:
        from wdnkit.formats.gis.reader import read_geojson

        return read_geojson(path, units.positive(snap, "length"), encoding)
    from wdnkit.formats.inp.reader import read_inp

    return read_inp(path, encoding)


def _holds_tables(path: Path) -> bool:
    suffix = path.suffix.lower()
    if suffix in _TABLE_SUFFIXES or path.is_dir():
        return True
    return suffix == ".txt" and not _has_inp_sections(path)


def _has_inp_sections(path: Path) -> bool:
    # Without its zero bytes, UTF-16 can be searched like any other text.
    data = read_bytes(path).replace(b"\0", b"")
    return b"[JUNCTIONS]" in data.upper()


def as_network(model: object, *, encoding: str | None = None, snap: str = "0.5 m") -> Network:
    """From a path, a network or a WNTR model."""
    if isinstance(model, Network):
        return ensure_valid(model)
    if isinstance(model, str | os.PathLike):
        return read_network(Path(model), encoding=encoding, snap=snap)
    if not _is_wntr_model(model):
        raise InputError(f"a model is a path, a Network or a WNTR model, not a {type(model).__name__}.")
    from wdnkit.formats.wntr_bridge import from_wntr

    return from_wntr(model)


def _is_wntr_model(model: object) -> bool:
    """WNTR is slow to import, and whoever holds one of its models has imported it already."""
    wntr = sys.modules.get("wntr")
    return wntr is not None and isinstance(model, wntr.network.WaterNetworkModel)


def in_units(network: Network, system: str | None) -> Network:
    """`system` is si, us or one of EPANET's flow units. Only how the model is written changes."""
    if system is None or system == network.display().system:
        return network
    flow_units = _USUAL_FLOW_UNITS.get(system.upper(), system.upper())
    if flow_units not in units.FLOW_UNITS:
        raise InputError(f'"{system}" is not a unit system. Choose from: si, us, {", ".join(units.FLOW_UNITS)}.')
    if units.FileUnits(flow_units).is_us != units.FileUnits(network.options.flow_units).is_us:
        network = with_correlation_applied(network)
    return network.replace(options=replace(network.options, flow_units=flow_units))


def check_destination(path: Path, inputs: Iterable[str]) -> None:
    """Refuses a path that a model cannot be written to."""
    refuse_inputs([path], inputs)
    if path.suffix.lower() not in _WRITABLE_SUFFIXES and not path.is_dir():
        raise InputError(f"{path.name}: a model is written as .inp, .xlsx, .geojson, or a folder name for CSV tables.")


def write_network(network: Network, path: Path) -> list[Notice]:
    """To one file: `saved_model` writes a folder of tables. Returns what the format cannot hold."""
    check_destination(path, network.origin.files)
    suffix = path.suffix.lower()
    if suffix == ".xlsx":
        from wdnkit.formats.tables.writer import write_workbook

        return write_workbook(network, path)
    if suffix == ".inp":
        from wdnkit.formats.inp.writer import inp_text

        text, notices = inp_text(network)
    else:
        from wdnkit.formats.gis.writer import geojson_text

        text, notices = geojson_text(network)
    write_text(path, text, network.origin.files)
    return notices
