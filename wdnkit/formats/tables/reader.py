"""Builds a network from tables."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from wdnkit.choices import UnitSystem
from wdnkit.errors import listing
from wdnkit.formats.inp import reader as inp
from wdnkit.formats.inp.context import Reading
from wdnkit.formats.inp.extras import read_extras
from wdnkit.formats.inp.lines import Sections, from_rows
from wdnkit.formats.tables import conventions
from wdnkit.formats.tables.element_records import add_elements
from wdnkit.formats.tables.kinds import TableKind, TablesByKind, kind_of
from wdnkit.formats.tables.nodes import LONGITUDE_LATITUDE, pattern_of
from wdnkit.formats.tables.sheets import read_tables
from wdnkit.formats.tables.table import Record, Table
from wdnkit.formats.tables.unused_columns import report_missing_demands, report_unused_columns
from wdnkit.network.log import Log
from wdnkit.network.model import Network, Origin
from wdnkit.network.settings import Curve
from wdnkit.units import Display

_HEADLOSS_OPTION = "HEADL"  # as in EPANET, the first letters are enough


def read_table_files(path: Path, encoding: str | None = None) -> Network:
    log = Log()
    tables, origin = read_tables(path, log, encoding)
    tables_by_kind: TablesByKind = {}
    for table in tables:
        kind = kind_of(table, tables)
        if kind is None:
            log.warn("unknown_table", "this table holds no part of a model, and was left out.", place=table.place)
        else:
            tables_by_kind.setdefault(kind, []).append(table)
    return network_from_tables(tables_by_kind, log, origin)


def network_from_tables(tables: TablesByKind, log: Log, origin: Origin, crs: str = "") -> Network:
    reader = _TableReader(tables, log)
    reader.draft.crs = crs
    reader.read()
    log.place = (origin.name, None)
    return reader.draft.build(origin)


class _TableReader:
    """Fills a draft. The table of settings holds lines of an .inp file, which that format's reader takes."""

    def __init__(self, tables: TablesByKind, log: Log) -> None:
        self.tables = tables
        self.all_tables = [table for tables_of_kind in tables.values() for table in tables_of_kind]
        self.log = log
        self.reading = Reading(Sections(), log, None)
        self.draft = self.reading.draft
        self.flow_units = conventions.flow_units_of(self.all_tables)
        is_us = conventions.system_of(self.flow_units) is UnitSystem.US
        self.display = Display("us" if is_us else "si")  # for columns that name no unit

    def read(self) -> None:
        """Each step needs the labels or the options of those before it."""
        self._read_patterns()
        self._read_settings()
        self._read_pump_curves()
        add_elements(self.reading, self.tables, self.display)
        self._read_demands()
        self._note_flextable_demands()
        self._read_vertices()
        self._read_operation()
        if any(table.has("lon") for table in self.all_tables):
            self.draft.crs = LONGITUDE_LATITUDE

        report_missing_demands(self.tables, self.all_tables, self.log)
        for table in self.all_tables:
            report_unused_columns(table, self.log)

    def _tables_of(self, kind: TableKind) -> list[Table]:
        return self.tables.get(kind, [])

    def _records(self, kind: TableKind) -> Iterator[Record]:
        for table in self._tables_of(kind):
            yield from table.records(self.log, self.display)

    def _read_patterns(self) -> None:
        for record in self._records(TableKind.PATTERNS):
            name = record.text("pattern")
            multiplier = record.number("multiplier")
            if not name or multiplier is None:
                self.log.error("bad_line", "this row needs a pattern's name and a multiplier. Write 0 for no demand.")
            multipliers = self.draft.patterns.setdefault(name, [])
            is_usable = multiplier is not None and math.isfinite(multiplier)
            multipliers.append(multiplier if multiplier and is_usable else 0.0)  # a bad one is reported already

    def _read_settings(self) -> None:
        lines = [
            (record.line, record.text("section"), record.text("text")) for record in self._records(TableKind.SETTINGS)
        ]
        self.reading.sections = from_rows(lines, self.log)
        option_lines = self.reading.sections.data["OPTIONS"]
        states_formula = any(tokens[0].upper().startswith(_HEADLOSS_OPTION) for _, tokens, _ in option_lines)
        # First, so that the table's own UNITS line overrides it.
        option_lines.insert(0, (0, ["UNITS", self.flow_units], ""))
        inp.read_settings(self.reading)
        self.display = replace(self.display, specific_gravity=self.draft.options.specific_gravity)

        pipe_tables = self._tables_of(TableKind.PIPES)
        formula = conventions.formula_of(pipe_tables)
        if formula and not states_formula:
            self.draft.options = replace(self.draft.options, headloss=formula)
        for table in pipe_tables:
            if conventions.has_several_roughnesses(table) and not states_formula:
                message = f"the table has roughness for several formulas; {self.draft.options.headloss} is used."
                self.log.warn("assumed_formula", message, place=table.place)
            conventions.refuse_doubtful_diameters(table, self.display, self.log)

    def _read_pump_curves(self) -> None:
        points_by_curve = defaultdict(list)
        for record in self._records(TableKind.PUMP_CURVES):
            name = record.text("curve", "label", "id")
            flow = record.number("flow", "flow")
            head = record.number("head", "length")
            if flow is None or head is None or not name:
                self.log.error("bad_line", "a point of a pump curve needs the curve's name, a flow and a head.")
            elif math.isfinite(flow) and math.isfinite(head):
                points_by_curve[name].append((flow, head))
        for name, points in points_by_curve.items():
            self.draft.add_curve(name, Curve("pump", tuple(sorted(points))))

    def _read_demands(self) -> None:
        """A table of demands replaces the demand in a junction's own row, which may be their sum."""
        own_demands = self.draft.demands
        self.draft.demands = []
        for record in self._records(TableKind.DEMANDS):
            node = self.reading.label(record.text("node", "label", "id"), self.draft.nodes)
            flow = record.number("demand", "flow")
            if flow is not None and not math.isnan(flow):
                self.draft.add_demand(node, flow, pattern_of(self.reading, record), record.text("category"))

        listed_nodes = {demand["node"] for demand in self.draft.demands}
        replaced_nodes = [demand["node"] for demand in own_demands if demand["node"] in listed_nodes]
        if replaced_nodes:
            message = f"the table of demands replaces the junction table's at {listing(replaced_nodes)}."
            self.log.info("demand_replaced", message)
        self.draft.demands += [demand for demand in own_demands if demand["node"] not in listed_nodes]

    def _note_flextable_demands(self) -> None:
        for table in self._tables_of(TableKind.JUNCTIONS):
            if "FlexTable" in table.title and table.has("demand"):
                message = "the demands are WaterCAD's for the one scenario and time that the table was saved at."
                self.log.info("flextable_demands", message, place=table.place)

    def _read_vertices(self) -> None:
        for record in self._records(TableKind.VERTICES):
            x = record.number("x")
            y = record.number("y")
            link = self.reading.label(record.text("pipe"), self.draft.links)
            if x is None or y is None or link not in self.draft.links:
                self.log.info(
                    "stale_reference", "a bend needs a link of the model, an x and a y. This one was left out."
                )
                continue
            if math.isfinite(x) and math.isfinite(y):
                self.draft.vertices.setdefault(link, []).append((x, y))

    def _read_operation(self) -> None:
        """The settings that name elements, such as controls."""
        settings_tables = self._tables_of(TableKind.SETTINGS)
        self.log.place = settings_tables[0].place if settings_tables else (None, None)
        inp.read_operation(self.reading)
        read_extras(self.reading)
