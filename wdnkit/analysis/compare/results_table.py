"""Reads a table of someone else's results, and matches its rows to the model."""

from __future__ import annotations

from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd

from wdnkit import units
from wdnkit.errors import InputError, Notice, listing
from wdnkit.formats.tables.kinds import kind_named
from wdnkit.formats.tables.sheets import read_tables
from wdnkit.formats.tables.table import Record, Table
from wdnkit.network.log import Log
from wdnkit.network.model import Network

_PIPE_COLUMNS = {
    "flow": "flow",
    "length": "length",
    "diameter": "diameter",
    "headloss": "pressure",
    "velocity": "velocity",
}
_PLAIN_COLUMNS = ("k", "n", "f", "re", "c")


@dataclass
class Given:
    """`rows` has each pipe row in table units as written; its `sign` turns that into the model's direction."""

    name: str
    rows: pd.DataFrame
    heads: pd.Series
    flow_rounding_lps: float = 0.0
    head_rounding_m: float = 0.0
    notices: list[Notice] = field(default_factory=list)
    files: tuple[str, ...] = ()

    @property
    def flows(self) -> pd.Series:
        """By link, from each one's last row."""
        rows = self.rows.dropna(subset="flow").drop_duplicates("link", keep="last")
        return pd.Series((rows.flow * rows.sign).to_numpy(dtype=float), pd.Index(rows.link, dtype=object))


def read_given(path: Path, network: Network, encoding: str | None = None) -> Given:
    log = Log()
    tables, origin = read_tables(path, log, encoding)
    reader = _Reader(network, log)
    for table in tables:
        if kind_named(table.title) != "isolation_valves" and not table.has("operable"):
            reader.read(table)
    log.stop_on_errors()
    if not reader.rows and not reader.heads:
        unknown = f" These match nothing in the model: {listing(reader.unknown)}." * bool(reader.unknown)
        raise InputError(
            f"{path.name} has no results to compare. It needs labels, "
            f'and a column like "Flow (L/s)" or "Head (m)".{unknown}'
        )
    if reader.unknown:
        log.warn(
            "unknown_label",
            f"these rows match nothing in the model: {listing(reader.unknown)}.",
            place=(origin.name, None),
        )
    columns = ["label", "link", "sign", "roughness", "flow_unit", *_PIPE_COLUMNS, *_PLAIN_COLUMNS]
    rows = pd.DataFrame(reader.rows, columns=columns).astype(dict.fromkeys(columns[2:], float))
    heads = pd.Series(reader.heads, index=pd.Index(list(reader.heads), dtype=object), dtype=float)
    return Given(
        origin.name, rows, heads, reader.rounding["flow"], reader.rounding["head"], list(log.notices), origin.files
    )


class _Reader:
    def __init__(self, network: Network, log: Log) -> None:
        self.network, self.log = network, log
        self.ends = dict(zip(network.link_ids, zip(network.link_column("from"), network.link_column("to"))))
        self.elevations = dict(zip(network.node_ids, network.elevations_m))
        self.between: dict[tuple[str, str], list[tuple[str, int]]] = {}
        for label, (start, end) in self.ends.items():
            self.between.setdefault((start, end), []).append((label, 1))
            self.between.setdefault((end, start), []).append((label, -1))
        self.rows: list[dict[str, object]] = []
        self.heads: dict[str, float] = {}
        self.unknown: list[str] = []
        self.rounding = {"flow": 0.0, "head": 0.0}

    def read(self, table: Table) -> None:
        of_links = table.has("flow", "k", "f", "re") and not table.has("outflow", "demand")
        if unknown := [one.text for one in table.headings if not one.meaning and units.is_unit(one.unit, "flow")]:
            message = f'the column {listing(unknown)} is not compared. To compare it, head it "Flow" with its unit.'
            self.log.warn("unused_columns", message, place=(table.file, None))
        if not of_links and not table.has("head", "pressure"):
            return
        for record in table.records(self.log, self.network.display()):
            label = record.text("label", "pipe" if of_links else "node", "id")
            if of_links:
                self._link(record, label)
            elif label in self.elevations:
                self._node(record, label)
            elif label:
                self.unknown.append(label)
        meaning = "flow" if of_links else "head" if table.has("head") else "pressure"
        key = "flow" if of_links else "head"
        self.rounding[key] = max(self.rounding[key], _rounding(table, meaning))

    def _node(self, record: Record, label: str) -> None:
        head = record.number("head", "length")
        if head is None and (pressure := record.number("pressure", "pressure")) is not None:
            head = pressure + self.elevations[label]
        if head is not None:
            self.heads[label] = head

    def _match(self, label: str, ends: tuple[str, str]) -> tuple[str, int] | None:
        """By label, by its two nodes, or by a label that spells them, such as BA or B-A."""
        if label in self.ends:
            return label, -1 if ends == self.ends[label][::-1] else 1
        splits = [(label[:at].strip("-–>_, "), label[at:].strip("-–>_, ")) for at in range(1, min(len(label), 80))]
        found = {match for pair in ([ends] if all(ends) else splits) for match in self.between.get(pair, ())}
        if len(found) == 1:
            return found.pop()
        return (label[::-1], -1) if len(label) == 2 and label[::-1] in self.ends else None

    def _link(self, record: Record, label: str) -> None:
        ends = (record.text("from"), record.text("to"))
        if not (match := self._match(label, ends)):
            self.unknown += [label or "-".join(ends)] * bool(label or all(ends))
            return
        row: dict[str, object] = {"label": label or match[0], "link": match[0], "sign": match[1]}
        row |= {name: record.number(name, kind) for name, kind in _PIPE_COLUMNS.items()}
        row |= {name: record.number(name) for name in _PLAIN_COLUMNS}
        is_height = record.table.has("e") or record.table.unit("roughness")
        row["roughness"] = (
            record.number("e" if record.table.has("e") else "roughness", "roughness") if is_height else None
        )
        row["flow_unit"] = record.table.sizes.get(("flow", "flow"), 1 / units.LITRE)
        self.rows.append(row)


def _rounding(table: Table, meaning: str) -> float:
    """Half of the last digit that a column is printed to, in table units."""
    sizes = [size for (name, _), size in table.sizes.items() if name == meaning]
    values = [record.number(meaning) for record in table.records(Log())]
    places = [
        -int(Decimal(f"{value:.12g}").as_tuple().exponent)
        for value in values
        if value is not None and np.isfinite(value)
    ]
    return 0.5 * 10.0 ** -max(*places, 0) * sizes[0] if sizes and len(places) > 2 and max(places) > 0 else 0.0
