"""A network while it is being read. Every format fills a draft, so all get the same validation."""

from __future__ import annotations

from typing import Any

from wdnkit.network.log import Log, Place
from wdnkit.network.model import Network, Origin
from wdnkit.network.schema import LINK_TABLES, NODE_TABLES, TABLES, make_table, singular
from wdnkit.network.settings import Control, ControlRule, Curve, Energy, Options, Quality, QualitySource, Times
from wdnkit.network.validation import validate

Row = dict[str, Any]


class Draft:
    """Rows hold table units. Each remembers its place under the key "place"."""

    def __init__(self, log: Log) -> None:
        self.log = log
        self.rows: dict[str, dict[str, Row]] = {table: {} for table in TABLES if table != "demands"}
        self.nodes: dict[str, Row] = {}
        self.links: dict[str, Row] = {}
        self.demands: list[Row] = []
        self.patterns: dict[str, list[float]] = {}
        self.pattern_descriptions: dict[str, str] = {}
        self.curves: dict[str, Curve] = {}
        self.curve_places: dict[str, Place] = {}
        self.controls: list[Control] = []
        self.rules: list[ControlRule] = []
        self.quality_sources: dict[str, QualitySource] = {}
        self.vertices: dict[str, list[tuple[float, float]]] = {}
        self.options, self.times, self.quality, self.energy = Options(), Times(), Quality(), Energy()
        self.title = ""
        self.crs = ""
        self.other_sections: dict[str, list[str]] = {}

    def add(self, table: str, label: str, row: Row) -> Row:
        """Adds an element, unless its label is taken."""
        row["place"], row["table"] = self.log.place, table
        taken = self.nodes if table in NODE_TABLES else self.links if table in LINK_TABLES else self.rows[table]
        if label in taken:
            first = taken[label]
            where = f" on line {first['place'][1]}" if first["place"][1] else ""
            message = f'the label "{label}" is a duplicate: the {singular(first["table"])}{where} has it. Rename one.'
            self.log.error("duplicate_label", message, label)
        else:
            taken[label] = self.rows[table][label] = row
        return row

    def add_demand(self, node: str, base_lps: float, pattern: str = "", category: str = "") -> None:
        row = {"node": node, "base_lps": base_lps, "pattern": pattern, "category": category, "place": self.log.place}
        self.demands.append(row)

    def add_curve(self, name: str, curve: Curve) -> str:
        """Adds a curve under `name` or, if that is taken, a name like it."""
        while name in self.curves:
            name += "_"
        self.curves[name], self.curve_places[name] = curve, self.log.place
        return name

    def build(self, origin: Origin | None = None) -> Network:
        """The network, or an InputError with every mistake."""
        self.log.at_line(None)
        tables = {table: make_table(table, list(rows.values()), list(rows)) for table, rows in self.rows.items()}
        network = Network(
            **tables,
            demands=make_table("demands", self.demands),
            patterns={name: tuple(values) for name, values in self.patterns.items()},
            pattern_descriptions=dict(self.pattern_descriptions),
            curves=dict(self.curves),
            controls=tuple(self.controls),
            rules=tuple(self.rules),
            quality_sources=dict(self.quality_sources),
            vertices=dict(self.vertices),
            options=self.options,
            times=self.times,
            quality=self.quality,
            energy=self.energy,
            title=self.title,
            crs=self.crs,
            other_sections=dict(self.other_sections),
            origin=origin or Origin(),
        )
        validate(network, self.log, self._row_of)
        self.log.stop_on_errors()
        return network.replace(notices=self.log.notices)

    def _row_of(self, table: str, label: Any) -> Row:
        if table == "curves":
            return {"place": self.curve_places.get(label)}
        return self.demands[label] if table == "demands" else self.rows[table][label]
