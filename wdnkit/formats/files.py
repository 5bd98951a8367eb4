"""Chooses the reader or the writer for a path. Each is imported only when needed, to keep start-up fast."""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Iterable
from dataclasses import replace
from enum import Enum, auto
from pathlib import Path
from typing import NoReturn

from wdnkit import units
from wdnkit.errors import InputError, Notice, listing
from wdnkit.formats import net
from wdnkit.formats.gis.snap_distance import USUAL_SNAP, chosen_snap_m
from wdnkit.formats.output import refuse_inputs, write_text
from wdnkit.formats.text import read_bytes
from wdnkit.network.model import Network
from wdnkit.network.validation import ensure_valid
from wdnkit.network.wall_reactions import with_correlation_applied

_TABLE_SUFFIXES = (".csv", ".tsv", ".tab", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_GEOJSON_SUFFIXES = (".geojson", ".json")
_WRITABLE_SUFFIXES = ("", ".inp", ".xlsx", ".gpkg", *_GEOJSON_SUFFIXES)  # none means a folder of CSV tables
_USUAL_FLOW_UNITS = {"SI": "LPS", "US": "GPM"}

_BYTES_SEARCHED = 1_000_000  # enough to pass any title, or to reach a database's list of tables
_ZIP = b"PK\x03\x04"
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_SQLITE = b"SQLite format 3\0"
_ACCESS = re.compile(rb"\x00\x01\x00\x00Standard (Jet|ACE) DB")
_WORKBOOK_MEMBERS = ("xl/", "content.xml")  # Excel's and OpenDocument's
_BENTLEY_TABLE = re.compile(rb"HMI(ModelingElement|DomainElement|Scenario)")
_INP_HEADING = re.compile(rb"(?:^|[\r\n])[ \t]*\[(?:JUNCTIONS|PIPES)\][ \t]*[;\r\n]", re.IGNORECASE)
_WEB_PAGE = re.compile(rb"<!DOCTYPE html|<html", re.IGNORECASE)
_GIT_LFS_POINTER = b"version https://git-lfs."
_BYTE_ORDER_MARKS = b"\xef\xbb\xbf\xff\xfe"

_MODELS = "an .inp or .net file, a workbook, a folder of tables or GIS layers"
_BENTLEY = (
    "is WaterCAD's or WaterGEMS's own format, which only they can read. There, choose File > Export > EPANET to save "
    "an .inp file, or save the FlexTables as CSV files in one folder."
)
_SAVE_AS_LAYERS = "If it holds a network, save its layers from your GIS as a GeoPackage or as shapefiles."
_UNPACK = "is an archive of a kind that wdnkit cannot open. Unpack it, and name the model inside."
_PART_OF_SHAPEFILE = "is one part of a shapefile. Name the .shp file beside it, or their folder."
# Files that people take for a model, and what to do instead: by how they start, and failing that by name.
_UNREADABLE_STARTS = {
    b"%PDF-": f"is a PDF document, not a model. Name {_MODELS}.",
    b"AC10": f"is an AutoCAD drawing. {_SAVE_AS_LAYERS}",
    b"Rar!\x1a": _UNPACK,
    b"7z\xbc\xaf": _UNPACK,
    b"\x1f\x8b\x08": _UNPACK,
    (516114521).to_bytes(4, "little"): "holds the results of an EPANET run, not its model. Name the .inp or .net file.",
}
_UNREADABLE_SUFFIXES = {
    ".wtg": _BENTLEY,
    ".toml": "is a study or a problem, not a model. Name the model that it uses.",
    ".shp": "does not start as a shapefile does. Copy it again, or save the layer again from your GIS.",
    ".gpkg": "does not start as a GeoPackage does. Copy it again, or save the layers again from your GIS.",
    ".dbf": _PART_OF_SHAPEFILE,
    ".prj": _PART_OF_SHAPEFILE,
}


class _Format(Enum):
    INP = auto()
    NET = auto()
    TABLES = auto()
    GEOJSON = auto()
    LAYERS = auto()


def read_network(path: Path, *, encoding: str | None = None, snap: str = USUAL_SNAP) -> Network:
    match _format_of(path):
        case _Format.NET:
            from wdnkit.formats.net.reader import read_net

            return read_net(path, encoding)
        case _Format.LAYERS:
            from wdnkit.formats.gis.layer_model import read_gis

            return read_gis(path, chosen_snap_m(snap), encoding)
        case _Format.TABLES:
            from wdnkit.formats.tables.reader import read_table_files

            return read_table_files(path, encoding)
        case _Format.GEOJSON:
            from wdnkit.formats.gis.reader import read_geojson

            return read_geojson(path, chosen_snap_m(snap), encoding)
        case _Format.INP:
            from wdnkit.formats.inp.reader import read_inp

            return read_inp(path, encoding)


def _format_of(path: Path) -> _Format:
    """The content decides where it can, since files get renamed. Refuses what is plainly no model."""
    from wdnkit.formats.gis.recognising import head, is_gis

    if is_gis(path):
        return _Format.LAYERS
    if path.is_dir():
        return _Format.TABLES
    # With no start to go by, the file is empty or cannot be read, and `read_bytes` says why not.
    start = head(path, _BYTES_SEARCHED) or read_bytes(path)
    return _binary_format(path, start) or _text_format(path, start) or _named_format(path)


def _binary_format(path: Path, start: bytes) -> _Format | None:
    if net.has_signature(start):
        return _Format.NET
    if start.startswith(_ZIP):
        _refuse_zip_unless_workbook(path)
        return _Format.TABLES
    if start.startswith(_OLD_OFFICE) and not _is_named_bentley(path):
        return _Format.TABLES
    if start.startswith(_SQLITE):
        _refuse_database(path, start, "an SQLite database, but not a GeoPackage")
    if _ACCESS.match(start):
        _refuse_database(path, start, "a Microsoft Access database")
    for signature, reason in _UNREADABLE_STARTS.items():
        # A title may start with the same letters, but text has no zero bytes.
        if start.startswith(signature) and (b"\0" in start or signature == b"%PDF-"):
            raise InputError(f"{path.name} {reason}")
    return None


def _text_format(path: Path, start: bytes) -> _Format | None:
    # Without its zero bytes, UTF-16 can be searched like any other text.
    text = start.replace(b"\0", b"").lstrip(_BYTE_ORDER_MARKS).lstrip()
    _refuse_failed_download(path, text)
    if text.startswith(b"{") and b'"FeatureCollection"' in text:
        return _Format.GEOJSON
    if _INP_HEADING.search(text) and path.suffix.lower() not in _TABLE_SUFFIXES:  # a table may have such a title
        return _Format.INP
    return None


def _refuse_failed_download(path: Path, text: bytes) -> None:
    if text.startswith(_GIT_LFS_POINTER):
        raise InputError(f"{path.name} is only Git LFS's pointer to the file. Fetch the file with git lfs pull.")
    if _WEB_PAGE.match(text) and path.suffix.lower() not in _TABLE_SUFFIXES:  # some programs save tables as HTML
        raise InputError(f"{path.name} is a web page, not a model. Download the file itself, not the page about it.")


def _named_format(path: Path) -> _Format:
    suffix = path.suffix.lower()
    if suffix in _TABLE_SUFFIXES or (suffix == ".txt" and not _has_inp_sections(path)):
        return _Format.TABLES
    if suffix in _GEOJSON_SUFFIXES:
        return _Format.GEOJSON
    if suffix == ".net":
        return _Format.NET
    if suffix in (".sqlite", ".mdb") and _is_named_bentley(path):
        raise InputError(f"{path.name} {_BENTLEY}")
    if suffix in _UNREADABLE_SUFFIXES:
        raise InputError(f"{path.name} {_UNREADABLE_SUFFIXES[suffix]}")
    return _Format.INP


def _has_inp_sections(path: Path) -> bool:
    data = read_bytes(path).replace(b"\0", b"")
    return b"[JUNCTIONS]" in data.upper()


def _is_named_bentley(path: Path) -> bool:
    return ".wtg" in (suffix.lower() for suffix in path.suffixes)


def _refuse_database(path: Path, start: bytes, kind: str) -> NoReturn:
    if _is_named_bentley(path) or _BENTLEY_TABLE.search(start.replace(b"\0", b"")):
        raise InputError(f"{path.name} {_BENTLEY}")
    raise InputError(f"{path.name} is {kind}, and wdnkit cannot read it. {_SAVE_AS_LAYERS}")


def _refuse_zip_unless_workbook(path: Path) -> None:
    import zipfile

    if path.suffix.lower() in _TABLE_SUFFIXES:
        return  # if it is not sound, the reader of workbooks says so
    try:
        with zipfile.ZipFile(path) as archive:
            names = archive.namelist()
    except (OSError, ValueError, NotImplementedError, zipfile.BadZipFile):
        raise InputError(f"{path.name} is a zip file that is cut off or damaged. Copy or download it again.") from None
    if any(name.startswith(_WORKBOOK_MEMBERS) for name in names):
        return
    models = [name for name in names if name.lower().endswith((".inp", ".net", *_TABLE_SUFFIXES))]
    if models:
        raise InputError(f"{path.name} is a zip file that holds {listing(models)}. Unzip it, and name the model.")
    if any(".wtg" in name.lower() for name in names):
        raise InputError(f"the model in {path.name} {_BENTLEY}")
    raise InputError(f"{path.name} is a zip file with no model and no GIS layers in it. Name {_MODELS}.")


def as_network(model: object, *, encoding: str | None = None, snap: str = USUAL_SNAP) -> Network:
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
        raise InputError(
            f"{path.name}: a model is written as .inp, .xlsx, .geojson, .gpkg, or a folder name for CSV tables."
        )


def write_network(network: Network, path: Path) -> list[Notice]:
    """To one file: `saved_model` writes a folder of tables. Returns what the format cannot hold."""
    check_destination(path, network.origin.files)
    suffix = path.suffix.lower()
    if suffix == ".xlsx":
        from wdnkit.formats.tables.writer import write_workbook

        return write_workbook(network, path)
    if suffix == ".gpkg":
        from wdnkit.formats.gis.geopackage_writer import write_geopackage

        return write_geopackage(network, path)
    if suffix == ".inp":
        from wdnkit.formats.inp.writer import inp_text

        text, notices = inp_text(network)
    else:
        from wdnkit.formats.gis.writer import geojson_text

        text, notices = geojson_text(network)
    write_text(path, text, network.origin.files)
    return notices
