"""Builds a network from tables."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path

from wdnkit import units
from wdnkit.errors import listing
from wdnkit.formats.inp import reader as inp
from wdnkit.formats.inp.extras import read_extras
from wdnkit.formats.inp.lines import Sections, from_rows
from wdnkit.formats.inp.reading import Reading
from wdnkit.formats.tables import links, nodes
from wdnkit.formats.tables.kinds import kind_named, kind_of
from wdnkit.formats.tables.sheets import read_tables
from wdnkit.formats.tables.table import Record, Table, cell_text
from wdnkit.network.log import Log
from wdnkit.network.model import Network, Origin
from wdnkit.network.settings import Curve

_NODES = ("junctions", "hydrants", "reservoirs", "tanks")
_RESULTS = {
    "head",
    "pressure",
    "flow",
    "velocity",
    "headloss",
    "suction",
    "outflow",
    "absolute_flow",
    "id",
    "elevation",
}


def read_table_files(path: Path, encoding: str | None = None) -> Network:
    log = Log()
    tables, origin = read_tables(path, log, encoding)
    by_kind = defaultdict(list)
    for table in tables:
        by_kind[kind_of(table, tables)].append(table)
    for table in by_kind.pop("", []):
        log.warn("unknown_table", "this table holds no part of a model, and was left out.", place=(table.file, None))
    return build(by_kind, log, origin)


def build(tables: dict[str, list[Table]], log: Log, origin: Origin, crs: str = "") -> Network:
    """`tables` are by kind, as `kinds.kind_of` names them."""
    builder = _Builder(defaultdict(list, tables), log)
    builder.draft.crs = crs
    builder.read()
    log.place = (origin.name, None)
    return builder.draft.build(origin)


class _Builder:
    def __init__(self, tables: dict[str, list[Table]], log: Log) -> None:
        self.tables, self.log = tables, log
        self.everything = [table for group in tables.values() for table in group]
        self.reading = Reading(Sections(), log, None)
        self.draft = self.reading.draft
        self.assumed = units.Display("us" if self._flow_units() in units.US_FLOW_UNITS else "si")

    def each(self, kind: str) -> Iterator[Record]:
        for table in self.tables[kind]:
            yield from table.records(self.log, self.assumed)

    def read(self) -> None:
        for record in self.each("patterns"):
            self.draft.patterns.setdefault(record.text("pattern"), []).append(record.number("multiplier") or 0.0)
        self._settings()
        self._pump_curves()
        self._elements()
        self._demands()
        for record in self.each("vertices"):
            x, y = record.number("x"), record.number("y")
            if record.text("pipe") in self.draft.links and x is not None and y is not None and math.isfinite(x + y):
                self.draft.vertices.setdefault(record.text("pipe"), []).append((x, y))
        self.log.place = (next((table.file for table in self.tables["settings"]), None), None)
        inp.read_operation(self.reading)
        read_extras(self.reading)
        if any(table.has("lon") for table in self.everything):
            self.draft.crs = "EPSG:4326"
        self._report_unused_columns()

    def _flow_units(self) -> str:
        """The unit of the demands if EPANET has it, or else the usual one for the lengths' unit."""
        named = [
            table.unit(name)
            for name in ("length", "scaled_length", "own_length", "elevation")
            for table in self.everything
        ]
        sizes = [units.factor(unit, "length") for unit in named if unit and units.is_unit(unit, "length")]
        is_us = sizes[:1] == [units.FOOT]
        for unit in (table.unit("demand") for table in self.everything):
            for name, size in units.FLOW_UNITS.items() if unit and units.is_unit(unit, "flow") else ():
                fits = not sizes or (name in units.US_FLOW_UNITS) == is_us
                if math.isclose(units.factor(unit, "flow"), size) and fits and name != "CMS":
                    return name
        return "GPM" if is_us else "LPS"

    def _settings(self) -> None:
        rows = [
            (self.log.place[1] or 0, record.text("section"), record.text("text")) for record in self.each("settings")
        ]
        self.reading.sections = from_rows(rows, self.log)
        options = self.reading.sections.data["OPTIONS"]
        said = {tokens[0].upper()[:5]: tokens for _, tokens, _ in options}
        options[:0] = [(0, ["UNITS", self._flow_units()], "")]
        inp.read_settings(self.reading)
        formula = next((name for table in self.tables["pipes"] if (name := links.formula_of(table))), "")
        if formula and "HEADL" not in said:
            self.draft.options = replace(self.draft.options, headloss=formula)
        self.assumed = replace(self.assumed, specific_gravity=self.draft.options.specific_gravity)
        for table in self.tables["pipes"]:
            if table.has("c") + table.has("e") + table.has("manning") > 1 and "HEADL" not in said:
                message = f"the table has roughness for several formulas; {self.draft.options.headloss} is used."
                self.log.warn("assumed_formula", message, place=(table.file, None))
            self._refuse_doubtful_diameters(table)

    def _refuse_doubtful_diameters(self, table: Table) -> None:
        if table.has("diameter") and not table.unit("diameter"):
            scratch = Log()
            values = [record.number("diameter") or 0 for record in islice(table.records(scratch), 500)]
            if not scratch.errors and (max(values, default=50) < 50) == (self.assumed.system == "si"):
                message = (
                    'the diameters have no unit, and could be in several. Head them "Diameter (mm)" or "Diameter (in)".'
                )
                self.log.error("no_unit", message, place=(table.file, None))

    def _pump_curves(self) -> None:
        points = defaultdict(list)
        for record in self.each("pump_curves"):
            name, flow, head = (
                record.text("curve", "label", "id"),
                record.number("flow", "flow"),
                record.number("head", "length"),
            )
            if flow is None or head is None or not name:
                self.log.error("bad_line", "a point of a pump curve needs the curve's name, a flow and a head.")
            elif math.isfinite(flow + head):
                points[name].append((flow, head))
        for name, values in points.items():
            self.draft.add_curve(name, Curve("pump", tuple(sorted(values))))

    def _elements(self) -> None:
        """Nodes first, then pipes, then what stands in or on pipes."""
        found = defaultdict(list)
        for kind in [
            kind
            for kind in self.tables
            if kind in (*_NODES, "pipes", "pumps", "valves", "isolation_valves") or kind.isupper()
        ]:
            for record in self.each(kind):
                found[self._kind_of_row(record, kind)].append((record, self.log.place))
        order = [*_NODES, "pipes", "pumps", "valves", *(kind for kind in found if kind.isupper()), "isolation_valves"]
        for kind in order:
            for record, self.log.place in found[kind]:
                self._element(record, kind)

    def _kind_of_row(self, record: Record, kind: str) -> str:
        if not record.flag("active", default=True):
            self.log.info("inactive", f"{record.text('label', 'id')} is not active, and was left out.")
            return "inactive"
        word = record.text("kind")
        named = kind_named(word)
        inline = kind in _NODES and (named == "pumps" or named.isupper())
        if named and kind != "isolation_valves" and (inline or (named in _NODES) == (kind in _NODES)):
            return named
        if kind == "junctions" and not word and not record.table.has("pressure") and record.text("head"):
            column = record.table.columns["head"]
            if not all(len(cells) > column and str(cells[column] or "").strip() for _, cells in record.table.rows):
                self.log.info(
                    "assumed_source", f"{record.text('label', 'id', 'node')} has a head, so it is a reservoir."
                )
                return "reservoirs"
        if word and kind in _NODES:
            self.log.warn(
                "unknown_kind", f'"{word}" is no kind of node that wdnkit knows, so this is one of the {kind}.'
            )
        return kind

    def _element(self, record: Record, kind: str) -> None:
        named_by = "label" if kind == "isolation_valves" else "pipe" if record.table.has("from") else "node"
        label = record.text("label", named_by, "id")
        if not label and kind == "pipes" and record.text("from") and record.text("to"):
            label = f"{record.text('from')}-{record.text('to')}"
        if not label:
            self.log.error("bad_line", "this row has no label. Give it one in a column headed Label.")
        elif kind in ("junctions", "hydrants"):
            nodes.junction(self.reading, record, label, hydrant=kind == "hydrants")
        elif kind == "valves" or kind.isupper():
            links.valve(self.reading, record, label, kind)
        else:
            readers = {"reservoirs": nodes.reservoir, "tanks": nodes.tank, "pipes": links.pipe, "pumps": links.pump}
            readers.get(kind, links.isolation_valve)(self.reading, record, label)

    def _demands(self) -> None:
        """A table of demands replaces the demand in a junction's own row, which may be their sum."""
        own, self.draft.demands = self.draft.demands, []
        for record in self.each("demands"):
            node, flow = (
                self.reading.label(record.text("node", "label", "id"), self.draft.nodes),
                record.number("demand", "flow"),
            )
            if flow is not None and not math.isnan(flow):
                self.draft.add_demand(node, flow, nodes.pattern_of(record), record.text("category"))
        listed = {row["node"] for row in self.draft.demands}
        if both := [row["node"] for row in own if row["node"] in listed]:
            self.log.info("demand_replaced", f"the table of demands replaces the junction table's at {listing(both)}.")
        self.draft.demands += [row for row in own if row["node"] not in listed]
        for table in self.tables["junctions"]:
            if "FlexTable" in table.title and table.has("demand"):
                message = "the demands are WaterCAD's for the one scenario and time that the table was saved at."
                self.log.info("flextable_demands", message, place=(table.file, None))

    def _report_unused_columns(self) -> None:
        for table in self.tables["junctions"]:
            flows = [
                one.text for one in table.headings if "demand" in one.text.casefold() or units.is_unit(one.unit, "flow")
            ]
            flows = [text for text in flows if "Collection" not in text]
            if flows and not table.has("demand") and not self.tables["demands"]:
                message = (
                    f'the column "{flows[0]}" may hold the demands, but is not read. Head it "Demand" with its unit.'
                )
                self.log.error("unknown_column", message, place=(table.file, None))
        if self.tables["junctions"] and not any(table.has("demand") for table in self.everything):
            self.log.warn(
                "no_demand",
                'no table has a "Demand" column, so nothing is drawn.',
                place=(self.tables["junctions"][0].file, None),
            )
        for table in self.everything:
            unused = [
                one.text
                for at, one in enumerate(table.headings)
                if one.meaning not in table.used | _RESULTS | {"pattern"}
                and any(len(cells) > at and cell_text(cells[at]) for _, cells in table.rows)
            ]
            if unused:
                self.log.info(
                    "unused_columns", f"these columns are not used: {listing(unused, 8)}.", place=(table.file, None)
                )
