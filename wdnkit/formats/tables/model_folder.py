"""Tells whether a folder is a model, so that no results are put among its tables."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from wdnkit.errors import InputError
from wdnkit.formats.tables.kinds import NODE_KINDS, TableKind, kind_of
from wdnkit.formats.tables.sheets import read_tables
from wdnkit.formats.tables.table import Table
from wdnkit.network.log import Log

_TEXT_SUFFIXES = (".csv", ".tsv", ".tab", ".txt")  # a workbook is a model by itself, whatever lies beside it
_ROUGHNESS = ("c", "e", "manning", "roughness", "material")  # no table of results has any


def are_tables_of_a_model(files: Iterable[Path]) -> bool:
    """A hand calculation may list pipes with their roughness too, but it has flows, and no table of nodes."""
    tables = list(_text_tables(files))
    kinds = [kind_of(table, tables) for table in tables]
    has_nodes = any(kind in NODE_KINDS for kind in kinds)
    pipe_tables = [table for table, kind in zip(tables, kinds) if kind is TableKind.PIPES and table.has(*_ROUGHNESS)]
    return any(has_nodes or not table.has("flow") for table in pipe_tables)


def _text_tables(files: Iterable[Path]) -> Iterator[Table]:
    for file in files:
        if file.suffix.lower() in _TEXT_SUFFIXES:
            with suppress(InputError):  # what cannot be read is no part of a model
                tables, _ = read_tables(file, Log())
                yield from tables
