"""A network while it is being read. Every format fills a draft, so all get the same validation."""

from __future__ import annotations

from typing import Any

from wdnkit.network.curve_order import unused_disordered_curves
from wdnkit.network.edits import unused_name
from wdnkit.network.log import Log, Place
from wdnkit.network.model import Network, Origin
from wdnkit.network.schema import LINK_TABLES, NODE_TABLES, TABLES, make_table, singular
from wdnkit.network.settings import Control, ControlRule, Curve, Energy, Options, Quality, QualitySource, Times
from wdnkit.network.validation import validate

# An element's values by column. It is a dict since each table has its own columns, which `schema` lists.
Row = dict[str, Any]


class Draft:
    """Rows hold table units. Each remembers where it was read under the key "place", and its table under "table"."""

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
        self.options = Options()
        self.times = Times()
        self.quality = Quality()
        self.energy = Energy()
        self.title = ""
        self.crs = ""
        self.other_sections: dict[str, list[str]] = {}

    def add(self, table: str, label: str, row: Row) -> Row:
        """Adds an element, unless its label is taken."""
        row["place"] = self.log.place
        row["table"] = table
        taken = self._rows_sharing_labels_with(table)
        if label in taken:
            self._report_duplicate(label, first=taken[label])
        else:
            taken[label] = row
            self.rows[table][label] = row
        return row

    def _rows_sharing_labels_with(self, table: str) -> dict[str, Row]:
        """No two nodes may have one label, even in different tables, and no two links."""
        if table in NODE_TABLES:
            return self.nodes
        if table in LINK_TABLES:
            return self.links
        return self.rows[table]

    def _report_duplicate(self, label: str, first: Row) -> None:
        owner = f"the {singular(first['table'])}"
        _, line = first["place"]
        if line:
            owner += f" on line {line}"
        self.log.error("duplicate_label", f'the label "{label}" is a duplicate: {owner} has it. Rename one.', label)

    def add_demand(self, node: str, base_lps: float, pattern: str = "", category: str = "") -> None:
        row = {"node": node, "base_lps": base_lps, "pattern": pattern, "category": category, "place": self.log.place}
        self.demands.append(row)

    def add_curve(self, name: str, curve: Curve) -> str:
        """Adds a curve under `name` or, if that is taken, a name like it."""
        name = unused_name(name, self.curves)
        self.curves[name] = curve
        self.curve_places[name] = self.log.place
        return name

    def build(self, origin: Origin | None = None) -> Network:
        """The network, or an InputError with every mistake."""
        self.log.at_line(None)
        tables = {table: make_table(table, list(rows.values()), labels=list(rows)) for table, rows in self.rows.items()}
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
        for name in unused_disordered_curves(network):
            message = f"the x values of curve {name} do not rise. Nothing uses it, but EPANET 2.3 would refuse it."
            self.log.warn("bad_curve", message, name, self.curve_places.get(name))
        self.log.stop_on_errors()
        return network.replace(notices=self.log.notices)

    def _row_of(self, table: str, label: Any) -> Row:
        if table == "curves":
            return {"place": self.curve_places.get(label)}
        if table == "demands":
            return self.demands[label]
        return self.rows[table][label]
