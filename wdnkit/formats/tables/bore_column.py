"""Finds the internal diameter among a maker's columns of nominal, outside and internal ones."""

from __future__ import annotations

import re

from wdnkit.formats.tables.headers import Heading
from wdnkit.formats.tables.table import Table
from wdnkit.network.log import Log
from wdnkit.units import is_unit

_INTERNAL = re.compile(r"\b(?:(?:internal|inside|inner|interior|int)\b.*\b(?:dia\w*|d|ø)|bore|id|i d|di)\b")
_INTERNAL_LAST = re.compile(r"\b(?:dia\w*|d)\b.*\b(?:internal|inside|inner|interior|int)\b|\b(?:internal|inside)dia")
_NOT_INTERNAL = re.compile(r"\b(?:nominal|nom|outside|outer|external|od|o d|dn|nb|nps)\b")
_WALL = re.compile(r"\b(?:wall|thickness|sdr|dr)\b")
# A bore is within these shares of the nominal size, from the thickest plastic wall to the widest iron pipe.
_LEAST_BORE_SHARE = 0.6
_MOST_BORE_SHARE = 1.2


def find_bore_column(table: Table, log: Log) -> None:
    """Gives it the meaning "bore", and "diameter" too if no other column has that."""
    for column, heading in enumerate(table.headings):
        words = _words(heading)
        if _NOT_INTERNAL.search(words) or not (_INTERNAL.search(words) or _INTERNAL_LAST.search(words)):
            continue
        if column == table.columns.get("diameter"):
            return
        unit = _length_unit(heading)
        if not unit:
            if not _holds_bores(table, column):  # "ID" is as often a label
                continue
            unit = table.unit("diameter")
            message = f'the column "{heading.text}" names no unit, and was read as the internal diameter in {unit}.'
            log.warn("assumed_units", message, place=table.place)
        if table.columns.get(heading.meaning) == column:
            del table.columns[heading.meaning]
        table.headings[column] = Heading(heading.text, "bore", unit)
        table.columns["bore"] = column
        table.columns.setdefault("diameter", column)
        return


def doubt_about_bore(table: Table) -> str:
    """Why the diameters may not be internal ones, or nothing."""
    heading = table.heading("diameter")
    words = _words(heading)
    if table.has("bore") or _INTERNAL.search(words) or _INTERNAL_LAST.search(words):
        return ""
    if not _NOT_INTERNAL.search(words) and not any(_WALL.search(_words(other)) for other in table.headings):
        return ""
    return (
        f'"{heading.text}" is taken as the internal diameter. If it is the nominal or outside one, the pipes will '
        'carry less than they are sized for: add a column "Internal diameter (mm)".'
    )


def _words(heading: Heading) -> str:
    return " ".join(re.findall(r"[^\W_]+", heading.text.casefold()))


def _length_unit(heading: Heading) -> str:
    last_word = _words(heading).rpartition(" ")[2]
    return next((unit for unit in (heading.unit, last_word) if is_unit(unit, "length")), "")


def _holds_bores(table: Table, column: int) -> bool:
    """Whether its numbers are all near those of the diameters."""
    if not table.unit("diameter"):
        return False
    trial = Table(table.file, table.name, table.title, table.headings, table.rows, table.style)
    trial.columns["bore"] = column
    pairs = [(record.number("bore"), record.number("diameter")) for record in trial.records(Log())]
    shares = [bore / diameter for bore, diameter in pairs if bore and diameter]
    return bool(shares) and all(_LEAST_BORE_SHARE <= share <= _MOST_BORE_SHARE for share in shares)
