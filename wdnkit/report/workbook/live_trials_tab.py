"""The trials of a live worksheet: a row for each pipe of each loop, and under each loop its sums and correction."""

from __future__ import annotations

from enum import Enum
from functools import partial
from typing import NamedTuple

import numpy as np

from wdnkit.report.workbook.given_data import Column
from wdnkit.report.workbook.live_cells import (
    SUMS,
    TITLE,
    Cells,
    Style,
    added,
    cell_at,
    decimals_for,
    fit_to_paper,
    literal,
    page_breaks,
    signed,
)
from wdnkit.report.workbook.live_data_tab import F_DECIMALS, RE_DECIMALS, DataTab
from wdnkit.report.workbook.live_links import LinkFormulas, LinkValues, link_values
from wdnkit.report.worksheet_blocks import unit_heading, units_in_words
from wdnkit.solvers.hardy_cross.link_paths import Path
from wdnkit.solvers.hardy_cross.textbook import Corrections

_HEADING_ROW = 4  # under the title, the conventions and the check
_LABEL_COUNT = 3
_COLUMN_WIDTH = 11
_NARROW_WIDTH = 6
_LABEL_MARGIN = 2
_IDLE_SLOPE = 1e-12  # m per m3/s: a loop whose sum(n h/Q) is less carries no flow, as the solver has it
_SLOWEST_SHRINKING = 0.001  # corrections that shrink by a smaller share, or grow, are taken to shrink by this
_SPARES = "The trials from here on are spare, for when an edit needs more. They are not printed."


class _Step(Enum):
    """A column, by its heading."""

    TRIAL = "Trial"
    LOOP = "Loop"
    PIPE = "Pipe"
    RE = "Re"
    F = "f"
    K = "K"
    FLOW = "Q"
    LOSS = "h"
    SLOPE = "n h/Q"
    CORRECTION = "Correction"
    NEW_FLOW = "New Q"


class _Loop(NamedTuple):
    """One loop in one trial. Its pipes' rows start at `first_row`. Its correction is in the worksheet's units."""

    path: Path
    first_row: int
    sum_row: int
    correction: float


class TrialsTab:
    def __init__(self, cells: Cells, tab: DataTab, paths: dict[str, Path]) -> None:
        self.cells = cells
        self.tab = tab
        self.data = data = tab.data
        self.live = tab.live
        self.rounding = tab.live.rounding
        self.paths = paths
        hidden = () if data.has(Column.ROUGHNESS) else (_Step.RE, _Step.F)
        self.steps = [step for step in _Step if step not in hidden]
        links = range(len(data.links))
        self.formulas = [LinkFormulas(data, link, partial(tab.link_cell, link)) for link in links]
        self._typical = link_values(data, self.live.circuit, data.circuit.typical)
        self._row = _HEADING_ROW
        self._flow = self.live.trials[0].flow
        self._latest_cells: dict[int, str] = {}  # by link, for its flow so far
        self._trials: list[list[_Loop]] = []

    def write(self) -> None:
        self._write_headings()
        names = list(self.paths)
        batches = [names] if self.live.corrections is Corrections.TOGETHER else [[name] for name in names]
        for number, trial in enumerate(self.live.trials, 1):
            if number == self.live.needed + 1:
                self._row += 1
                self.cells.text(f"A{self._row}", _SPARES, italic=True)
            corrections = dict(zip(names, trial.corrections / self.data.own.flow_m3s))
            self._trials.append([])
            for batch in batches:
                self._write_batch(number, {name: corrections[name] for name in batch})
        self._lay_out()

    def final_flows(self) -> list[str]:
        """For each link, how the first tab refers to the flow that the last trial leaves."""
        flows = []
        for link in range(len(self.data.links)):
            cell = self._latest_cells.get(link)
            if cell is None:
                flows.append(self.tab.places.cell(link, Column.GUESS))
            else:
                sign = -1 if cell.startswith("-") else 1
                flows.append(signed(self.cells.from_elsewhere(cell.removeprefix("-")), sign))
        return flows

    def has_converged(self) -> str:
        """The condition that every loop closes, and that all the corrections to come would not show in a flow."""

        def largest(loops: list[_Loop], step: _Step) -> str:
            return f"MAX({','.join(f'ABS({self._cell(step, loop.sum_row)})' for loop in loops)})"

        last = largest(self._trials[-1], _Step.CORRECTION)
        previous = largest(self._trials[-2], _Step.CORRECTION)
        # Corrections that shrink by a ratio r in each trial add up to the last / (1 - r).
        shrinking = f"MAX(1-{last}/MAX({previous},1E-100),{_SLOWEST_SHRINKING})"
        flows_settle = f"{last}<{literal(self.rounding.flow_tolerance)}*{shrinking}"
        loops_close = f"{largest(self._trials[-1], _Step.LOSS)}<{literal(self.rounding.head_tolerance)}"
        return f"IFERROR(AND({flows_settle},{loops_close}),FALSE)"

    def _cell(self, step: _Step, row: int) -> str:
        return cell_at(self.steps.index(step), row)

    def _write_headings(self) -> None:
        own = self.data.own
        self.cells.text("A1", f"Hardy Cross: {self.data.problem.title}", **TITLE)
        conventions = (
            f"Q is positive along the loop. K is for {units_in_words(own)}. Correction = -sum(h) / sum(n h/Q)."
        )
        self.cells.text("A2", conventions)
        units = {_Step.FLOW: own.flow, _Step.LOSS: own.length, _Step.CORRECTION: own.flow, _Step.NEW_FLOW: own.flow}
        headings = [unit_heading(step.value, units.get(step, "")) for step in self.steps]
        self.cells.headings(_HEADING_ROW, headings, _LABEL_COUNT)

    def _lay_out(self) -> None:
        page = self.cells.page
        labels = [*self.data.circuit.link_ids, *map(self._pump_label, self.data.circuit.pumps)]
        page.set_column(0, 0, _NARROW_WIDTH)
        page.set_column(1, 1, max(_NARROW_WIDTH, max(map(len, self.paths)) + _LABEL_MARGIN))
        page.set_column(2, 2, max(_COLUMN_WIDTH, max(map(len, labels)) + _LABEL_MARGIN))
        page.set_column(_LABEL_COUNT, len(self.steps) - 1, _COLUMN_WIDTH)
        page.freeze_panes(_HEADING_ROW, 0)
        fit_to_paper(page, is_us=self.data.is_us, is_wide=False)
        last_rows = [loop.sum_row for loops in self._trials[: self.live.needed] for loop in loops]
        page.print_area(0, 0, last_rows[-1] - 1, len(self.steps) - 1)
        page.repeat_rows(_HEADING_ROW - 1)
        page.set_h_pagebreaks(page_breaks(last_rows, first_row=_HEADING_ROW + 1))

    def _write_batch(self, trial: int, corrections: dict[str, float]) -> None:
        """A batch is the loops that are corrected from the same flows."""
        values = link_values(self.data, self.live.circuit, self._flow)
        loops = [self._write_loop(trial, name, correction, values) for name, correction in corrections.items()]
        self._write_new_flows(loops)
        self._trials[-1] += loops

    def _write_loop(self, trial: int, name: str, correction: float, values: LinkValues) -> _Loop:
        path = self.paths[name]
        first_row = self._row + 1
        for link, sign in path:
            self._start_row(trial, name, self.data.circuit.link_ids[link])
            self._write_link(link, sign, values)
        for flow_row, (link, sign) in enumerate(path, first_row):
            if link in self.data.circuit.pumps:
                self._start_row(trial, name, self._pump_label(link))
                flow = self._cell(_Step.FLOW, flow_row)
                self._write_curve(link, sign, flow, values.pump_loss[link], values.pump_slope[link])
        sum_h = sum(sign * (values.loss[link] + values.pump_loss[link]) for link, sign in path)
        sum_h += self._write_fixed_heads(trial, name)
        self._start_row(trial, name, "sum", **SUMS)
        loop = _Loop(path, first_row, self._row, correction)
        self._write_sums(loop, sum_h, _sum_of_slopes(path, values))
        return loop

    def _pump_label(self, link: int) -> str:
        return f"pump in {self.data.circuit.link_ids[link]}"

    def _start_row(self, trial: int, loop: str, label: str, **style: Style) -> None:
        self._row += 1
        self.cells.number(self._cell(_Step.TRIAL, self._row), trial, None, align="left", **style)
        self.cells.text(self._cell(_Step.LOOP, self._row), loop, **style)
        self.cells.text(self._cell(_Step.PIPE, self._row), label, **style)

    def _put(self, step: _Step, formula: str, value: float, decimals: int, **style: Style) -> str:
        """Writes in the current row, and gives the cell."""
        cell = self._cell(step, self._row)
        self.cells.formula(cell, formula, value, decimals, **style)
        return cell

    def _write_link(self, link: int, sign: int, values: LinkValues) -> None:
        formulas = self.formulas[link]
        latest = self._latest_cells.get(link) or formulas.cell(Column.GUESS)
        own_flow = sign * self._flow[link] / self.data.own.flow_m3s
        flow = self._put(_Step.FLOW, signed(latest, sign), own_flow, self.rounding.flow)
        if not formulas.given.is_pipe:
            self._write_curve(link, sign, flow, values.loss[link], values.slope[link])
            return
        stated_k = formulas.cell(Column.K)
        if formulas.given.f_varies:
            re = self._put(_Step.RE, formulas.reynolds(flow), values.re[link], RE_DECIMALS)
            stated_k = formulas.stated_k(self._put(_Step.F, formulas.f(re), values.f[link], F_DECIMALS))
        k = self._put(_Step.K, formulas.shown_k(stated_k), values.k[link], decimals_for(values.k[link]))
        self._put(_Step.LOSS, formulas.pipe_loss(k, flow), sign * values.loss[link], self.rounding.head)
        self._put(_Step.SLOPE, formulas.pipe_slope(k, flow), values.slope[link], self.rounding.slope)

    def _write_curve(self, link: int, sign: int, flow: str, loss: float, slope: float) -> None:
        formulas = self.formulas[link]
        self._put(_Step.LOSS, formulas.curve_loss(flow, sign), sign * loss, self.rounding.head)
        self._put(_Step.SLOPE, formulas.curve_slope(flow, sign), slope, self.rounding.slope)

    def _write_fixed_heads(self, trial: int, name: str) -> float:
        """The head where a pseudo-loop ends, less that where it starts. A closed loop has no such row."""
        circuit = self.data.circuit
        times_reached = np.zeros(circuit.node_count, dtype=int)
        for link, sign in self.paths[name]:
            times_reached[circuit.end[link]] += sign
            times_reached[circuit.start[link]] -= sign
        ends = np.flatnonzero(times_reached).tolist()
        if not ends:
            return 0.0
        rise = float(times_reached[ends] @ circuit.fixed_head[ends]) / self.data.own.length_m
        self._start_row(trial, name, "fixed heads")
        heads = [signed(self.tab.head_cell(node), times_reached[node]) for node in ends]
        self._put(_Step.LOSS, added(heads), rise, self.rounding.head)
        return rise

    def _write_sums(self, loop: _Loop, sum_h: float, sum_slope: float) -> None:
        def total(step: _Step) -> str:
            return f"SUM({self._cell(step, loop.first_row)}:{self._cell(step, loop.sum_row - 1)})"

        for step in self.steps[_LABEL_COUNT:]:
            self.cells.blank(self._cell(step, loop.sum_row), **SUMS)
        loss = self._put(_Step.LOSS, total(_Step.LOSS), sum_h, self.rounding.head, **SUMS)
        slope = self._put(_Step.SLOPE, total(_Step.SLOPE), sum_slope, self.rounding.slope, **SUMS)
        # While nothing flows round a loop h/Q says nothing, so that at a typical flow sets it going.
        own = self.data.own
        idle = literal(_IDLE_SLOPE * own.flow_m3s / own.length_m)
        typical = literal(_sum_of_slopes(loop.path, self._typical))
        formula = f"-{loss}/IF({slope}<{idle},{typical},{slope})"
        self._put(_Step.CORRECTION, formula, loop.correction, self.rounding.correction, **SUMS)

    def _write_new_flows(self, loops: list[_Loop]) -> None:
        """A pipe takes the correction of every loop that it is in, reversed if that loop runs the other way."""
        flow_m3s = self.data.own.flow_m3s
        change = np.zeros(len(self._flow))
        corrections: dict[int, list[str]] = {}
        for loop in loops:
            for link, sign in loop.path:
                change[link] += sign * loop.correction
                corrections.setdefault(link, []).append(signed(self._cell(_Step.CORRECTION, loop.sum_row), sign))
        self._flow = self._flow + change * flow_m3s
        for loop in loops:
            for row, (link, sign) in enumerate(loop.path, loop.first_row):
                correction = self._cell(_Step.CORRECTION, row)
                new_flow = self._cell(_Step.NEW_FLOW, row)
                formula = added([signed(cell, sign) for cell in corrections[link]])
                self.cells.formula(correction, formula, sign * change[link], self.rounding.correction)
                formula = f"{self._cell(_Step.FLOW, row)}+{correction}"
                self.cells.formula(new_flow, formula, sign * self._flow[link] / flow_m3s, self.rounding.flow)
                self._latest_cells[link] = signed(new_flow, sign)


def _sum_of_slopes(path: Path, values: LinkValues) -> float:
    return float(sum(values.slope[link] + values.pump_slope[link] for link, _ in path))
