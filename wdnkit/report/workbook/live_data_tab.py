"""The first tab of a live worksheet: the links and nodes, with the cells to edit and what follows from them."""

from __future__ import annotations

from functools import partial
from textwrap import wrap

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from wdnkit.hydraulics import friction
from wdnkit.report.workbook.friction_formula import SLOPE_STEP
from wdnkit.report.workbook.given_data import Column, GivenData
from wdnkit.report.workbook.live_cells import (
    EDITABLE,
    TITLE,
    Cells,
    added,
    cell_at,
    decimals_for,
    fit_to_paper,
    signed,
    times,
)
from wdnkit.report.workbook.live_links import HEADING_ROW, LABELS, LinkFormulas, LinkPlaces, link_values
from wdnkit.report.workbook.live_trials import LiveTrials
from wdnkit.report.worksheet_blocks import unit_heading
from wdnkit.solvers.hardy_cross.circuit import Circuit
from wdnkit.solvers.hardy_cross.skeleton import Skeleton

CHECK_CELL = "A3"
RE_DECIMALS = 0
F_DECIMALS = 5

_HELP = "Change a yellow cell, and the trials, the final flows and the heads follow."
_COLUMN_WIDTH = 11
_LABEL_MARGIN = 2
_NOTE_WIDTH = 110  # characters that fit across the narrowest table
_LEAST_HEAD_DECIMALS = 2
_HELPERS = (Column.F_AT_LIMIT, Column.F_PAST_LIMIT)  # steps of a formula, which nobody needs to see
_MAY_BE_ZERO = (Column.ROUGHNESS, Column.MINOR_LOSS, Column.DEVICE_K, Column.MINOR_K, Column.LIFT, Column.CURVE_B)
# The columns of the table of nodes.
_DEMAND = 1
_HEAD = 2
_ELEVATION = 3
_PRESSURE = 4


class DataTab:
    def __init__(self, cells: Cells, data: GivenData, live: LiveTrials) -> None:
        self.cells = cells
        self.data = data
        self.live = live
        self.places = LinkPlaces(data)
        self.final = link_values(data, live.circuit, live.final_flow)
        self._node_heading_row = self.places.row(len(data.links)) + 1
        self._node_rows = {node: row for row, node in enumerate(data.nodes, self._node_heading_row + 1)}
        self._tree = _tree_of_last_links(data.circuit)

    def link_cell(self, link: int, column: Column) -> str:
        """As another tab refers to it."""
        return self.cells.from_elsewhere(self.places.cell(link, column))

    def head_cell(self, node: int) -> str:
        """As another tab refers to it."""
        return self.cells.from_elsewhere(self._node_cell(node, _HEAD))

    def write(self, final_flows: list[str], notes: list[str]) -> None:
        """`final_flows` are the formulas for what the last trial leaves in each link."""
        cells = self.cells
        cells.text("A1", f"Hardy Cross: {self.data.problem.title}", **TITLE)
        cells.text("A2", _HELP)
        headings = [*LABELS, *map(self.data.heading, self.places.columns)]
        cells.headings(HEADING_ROW, headings, label_count=len(LABELS))
        for link, final_flow in enumerate(final_flows):
            self._write_given(link)
            self._write_guess(link)
            self._write_final(link, final_flow)
        self._write_nodes()
        lines = [line for note in [*self.data.notes(), *self._notes(), *notes] for line in wrap(note, _NOTE_WIDTH)]
        for row, line in enumerate(lines, max(self._node_rows.values()) + 2):
            cells.text(f"A{row}", line)
        self._lay_out(len(headings))

    def _notes(self) -> list[str]:
        data = self.data
        notes = [
            f"h = K Q^n + Minor K Q^2, with K here for {data.k_words}. Q and h are positive towards To.",
            "One guess is free for each loop. The others follow from continuity.",
        ]
        for node in np.flatnonzero(data.problem.floating & data.circuit.fixed).tolist():
            notes.append(f"No head is given, so heads are measured from that at {data.circuit.node_ids[node]}.")
        if data.problem.written_units is None:
            notes.append("Every link stays open or closed, as it is in the model's answer.")
        return notes

    def _lay_out(self, column_count: int) -> None:
        page = self.cells.page
        labels = [label for link in range(len(self.data.links)) for label in self.data.labels(link)]
        page.set_column(0, len(LABELS) - 1, max(_COLUMN_WIDTH, max(map(len, labels)) + _LABEL_MARGIN))
        for position in range(len(LABELS), column_count):
            is_helper = self.places.columns[position - len(LABELS)] in _HELPERS
            page.set_column(position, position, _COLUMN_WIDTH, options={"hidden": is_helper})
        page.freeze_panes(HEADING_ROW, 0)
        fit_to_paper(page, is_us=self.data.is_us, is_wide=True)

    def _formulas(self, link: int) -> LinkFormulas:
        return LinkFormulas(self.data, link, partial(self.places.cell, link))

    def _write_given(self, link: int) -> None:
        given = self.data.links[link]
        for position, label in enumerate(self.data.labels(link)):
            self.cells.text(cell_at(position, self.places.row(link)), label)
        values = dict(given.values)
        if given.is_pipe and Column.DIAMETER not in values:
            values[Column.MINOR_K] = 0.0
        for column, value in values.items():
            cell = self.places.cell(link, column)
            if self._is_editable(link, column):
                self.cells.number(cell, value, None, **EDITABLE)
                self.cells.refuse_below(cell, 0, or_equal=column not in _MAY_BE_ZERO)
            else:
                self.cells.number(cell, value)

    def _is_editable(self, link: int, column: Column) -> bool:
        given = self.data.links[link]
        if column in (Column.LENGTH, Column.DIAMETER):
            return given.formula is not None
        if column is Column.N:
            return given.formula is None
        return given.curve is None or given.curve.is_exact

    def _write_guess(self, link: int) -> None:
        """A free guess is a number to edit. Any other balances the node that hangs by its link."""
        cell = self.places.cell(link, Column.GUESS)
        guess = self.live.trials[0].flow[link] / self.data.own.flow_m3s
        decimals = self.live.rounding.flow
        if link not in self._tree:
            self.cells.number(cell, guess, decimals, **EDITABLE)
            return
        node = self._tree[link]
        way_in = 1 if self.data.circuit.end[link] == node else -1
        others = [(other, sign) for other, sign in self._links_into(node) if other != link]
        terms = [signed(self._node_cell(node, _DEMAND), way_in)]
        terms += [signed(self.places.cell(other, Column.GUESS), -sign * way_in) for other, sign in others]
        self.cells.formula(cell, added(terms), guess, decimals)

    def _links_into(self, node: int) -> list[tuple[int, int]]:
        circuit = self.data.circuit
        arriving = [(link, 1) for link in np.flatnonzero(circuit.end == node).tolist()]
        leaving = [(link, -1) for link in np.flatnonzero(circuit.start == node).tolist()]
        return arriving + leaving

    def _write_final(self, link: int, final_flow: str) -> None:
        given = self.data.links[link]
        formulas = self._formulas(link)
        cell = formulas.cell
        rounding = self.live.rounding
        flow = cell(Column.FINAL_FLOW)
        self.cells.formula(
            flow, final_flow, self.live.final_flow[link] / self.data.own.flow_m3s, rounding.flow, bold=True
        )
        terms = []
        if given.is_pipe:
            self._write_k(link, formulas)
            terms.append(formulas.pipe_loss(formulas.shown_k(cell(Column.K)), flow))
        if given.f_varies:
            self._write_friction(link, formulas)
        if given.curve:
            terms.append(formulas.curve_loss(flow, sign=1))
        loss = self.final.loss[link] + self.final.pump_loss[link]
        self.cells.formula(cell(Column.FINAL_LOSS), added(terms), loss, rounding.head)

    def _write_k(self, link: int, formulas: LinkFormulas) -> None:
        terms = self.live.circuit.terms(self.live.final_flow)
        if formulas.given.formula:
            k = self.data.k_of(np.nan_to_num(terms.k[link]), terms.n[link])
            self.cells.formula(formulas.cell(Column.K), formulas.stated_k(), k, decimals_for(k))
        if Column.DIAMETER in formulas.given.values:
            minor = self.data.k_of(terms.minor[link], 2)
            self.cells.formula(formulas.cell(Column.MINOR_K), formulas.minor_k(), minor, decimals_for(minor))

    def _write_friction(self, link: int, formulas: LinkFormulas) -> None:
        problem = self.data.problem
        cell = formulas.cell
        re = formulas.reynolds(cell(Column.FINAL_FLOW))
        self.cells.formula(cell(Column.RE), re, self.final.re[link], RE_DECIMALS)
        self.cells.formula(cell(Column.F), formulas.f(cell(Column.RE)), self.final.f[link], F_DECIMALS)
        assert problem.relative_roughness is not None
        for column, step in ((Column.F_AT_LIMIT, 0.0), (Column.F_PAST_LIMIT, SLOPE_STEP)):
            at = friction.TURBULENT_LIMIT + step
            f = friction.friction_factor(at, problem.relative_roughness[link], like_engine=problem.like_engine)
            self.cells.formula(cell(column), formulas.f_at_limit(just_past=step > 0), f)

    def _node_cell(self, node: int, column: int) -> str:
        return cell_at(column, self._node_rows[node])

    def _write_nodes(self) -> None:
        data = self.data
        own = data.own
        loss, _ = self.live.circuit.loss(self.live.final_flow)
        head_m = self.live.circuit.heads(loss)
        has_pressure = [
            node for node in data.nodes if not (np.isnan(data.problem.elevation[node]) or data.problem.floating[node])
        ]
        headings = ["Node", unit_heading("Demand", own.flow), unit_heading("Head", own.length)]
        if has_pressure:
            headings += [
                unit_heading("Elevation", own.length),
                unit_heading("Pressure", data.problem.shown_pressure_unit.name),
            ]
        self.cells.headings(self._node_heading_row, headings, label_count=1)

        decimals = max(self.live.rounding.head - 1, _LEAST_HEAD_DECIMALS)
        for node in data.nodes:
            self.cells.text(self._node_cell(node, 0), data.circuit.node_ids[node])
            self._write_demand(node)
            if data.circuit.fixed[node]:
                style = {} if data.problem.floating[node] else EDITABLE
                self.cells.number(self._node_cell(node, _HEAD), head_m[node] / own.length_m, decimals, **style)
        for link, node in self._tree.items():
            head = self._head_formula(link, node)
            self.cells.formula(self._node_cell(node, _HEAD), head, head_m[node] / own.length_m, decimals, bold=True)
        for node in has_pressure:
            self._write_pressure(node, head_m[node])

    def _write_demand(self, node: int) -> None:
        """A fixed head gives or takes whatever the links bring."""
        circuit = self.data.circuit
        cell = self._node_cell(node, _DEMAND)
        decimals = self.live.rounding.flow
        if not circuit.fixed[node]:
            self.cells.number(cell, circuit.demand[node] / self.data.own.flow_m3s, decimals, **EDITABLE)
            return
        flows = [signed(self.places.cell(link, Column.FINAL_FLOW), sign) for link, sign in self._links_into(node)]
        arriving = circuit.arriving(self.live.final_flow)[node]
        self.cells.formula(cell, added(flows), arriving / self.data.own.flow_m3s, decimals)

    def _head_formula(self, link: int, node: int) -> str:
        circuit = self.data.circuit
        loss = self.places.cell(link, Column.FINAL_LOSS)
        if circuit.end[link] == node:
            return f"{self._node_cell(circuit.start[link], _HEAD)}-{loss}"
        return f"{self._node_cell(circuit.end[link], _HEAD)}+{loss}"

    def _write_pressure(self, node: int, head_m: float) -> None:
        own = self.data.own
        unit = self.data.problem.shown_pressure_unit
        elevation_m = self.data.problem.elevation[node]
        elevation = self._node_cell(node, _ELEVATION)
        self.cells.number(elevation, elevation_m / own.length_m, _LEAST_HEAD_DECIMALS, **EDITABLE)
        formula = times(f"({self._node_cell(node, _HEAD)}-{elevation})", own.length_m / unit.size)
        pressure = (head_m - elevation_m) / unit.size
        self.cells.formula(self._node_cell(node, _PRESSURE), formula, pressure, _LEAST_HEAD_DECIMALS, bold=True)


def _tree_of_last_links(circuit: Circuit) -> dict[int, int]:
    """For each link of a spanning tree, the node that hangs by it. The first links are left out, and so are free."""
    skeleton = circuit.skeleton
    joined = DisjointSet(range(skeleton.ground + 1))
    in_tree = np.zeros(circuit.link_count, dtype=bool)
    for link in reversed(range(circuit.link_count)):
        in_tree[link] = joined.merge(int(skeleton.start[link]), int(skeleton.end[link]))
    outwards = np.flatnonzero(in_tree)[Skeleton(circuit.start[in_tree], circuit.end[in_tree], circuit.fixed).tree]
    is_reached = circuit.fixed.copy()
    tree = {}
    for link in outwards.tolist():
        node = circuit.end[link] if is_reached[circuit.start[link]] else circuit.start[link]
        is_reached[node] = True
        tree[link] = int(node)
    return tree
