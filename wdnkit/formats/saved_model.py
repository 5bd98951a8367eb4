"""Writes a model in its own units. A folder of tables ends with this model's tables and no other's."""

from __future__ import annotations

from pathlib import Path

from wdnkit.errors import InputError, Notice, listing
from wdnkit.formats.files import check_destination, write_network
from wdnkit.formats.output import staged
from wdnkit.formats.output_folder import TABLES_RECORD, OutputFolder
from wdnkit.network.model import Network

_CSV_NUMBER_FORMAT = "%.12g"  # keeps the hydraulics, and drops the noise of converting units


def save_model(network: Network, path: Path) -> list[Notice]:
    """Returns what the format cannot hold."""
    network = network.replace(shown_in=None)
    if path.suffix and not path.is_dir():
        return write_network(network, path)
    check_destination(path, network.origin.files)
    return _save_as_folder(network, path)


def _save_as_folder(network: Network, path: Path) -> list[Notice]:
    from wdnkit.formats.tables.sheet_files import TABLE_SUFFIXES
    from wdnkit.formats.tables.writer import to_tables

    tables, notices = to_tables(network)
    files = {path / f"{name}.csv": table for name, table in tables.items()}
    with staged(network.origin.files) as stage:
        folder = OutputFolder(stage, path, TABLES_RECORD)
        removable = {file for file in folder.own if not stage.is_input(file)}
        staying = [file for file in folder.files() if file not in files and file not in removable]
        others = [file.name for file in staying if file.suffix.lower() in TABLE_SUFFIXES]
        if others:
            raise InputError(
                f"{path} holds other tables ({listing(others)}) that would be read with these. Use an empty folder."
            )
        for file, table in files.items():
            stage.csv(file, table, _CSV_NUMBER_FORMAT)
        notices += folder.replace_earlier_files()
    return notices
