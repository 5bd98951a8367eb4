"""The Hardy Cross worksheet in a workbook, with formulas that recalculate and their values stored.

The sheet has two tables. The inputs have a row for each link, and under them the trials have one for each pipe of
each loop, with a row of sums under each loop:

             A      B     C     D  E  F        G      H           I      J   K
    inputs   Pipe   From  To    K  n  Minor K  Guess  Final Q     Lift
    trials   Trial  Loop  Pipe  K  Q  h        n h/Q  Correction  New Q  Re  f
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from wdnkit.formats.excel import Workbook
from wdnkit.report.columns import for_people
from wdnkit.report.workbook.friction_formula import friction_formula
from wdnkit.report.workbook.live_trials import FreeGuesses, LiveTrials, free_guesses, live_trials
from wdnkit.report.worksheet_text import MOST_LIVE_LOOPS, k_units, trial_table
from wdnkit.solvers.hardy_cross.worksheet import Worksheet
from wdnkit.units import LITRE

_Style: TypeAlias = str | float | bool  # the value of one property of a cell's format

_FIRST_INPUT_ROW = 6  # under the title, two lines of notes, a blank row and the headings
_GUESS_DECIMALS = 9  # drops the noise of converting units from a cell that the reader edits
# Formulas keep the flow and Re above these, since a spreadsheet refuses 0^0 and division by zero.
_LEAST_FLOW = "1E-30"
_LEAST_RE = "0.000001"

_THREE_DECIMALS = "0.000"
_FOUR_DECIMALS = "0.0000"
_AS_NEEDED = "General"
_EDITABLE: dict[str, _Style] = {"bg_color": "#FFF2CC", "font_color": "#0000FF"}  # blue on yellow
_SUMS: dict[str, _Style] = {"bold": True, "top": 1, "bg_color": "#F2F2F2"}


class _Entry(NamedTuple):
    """A row of `trial_table`: one pipe of one loop in one trial."""

    trial: int
    loop: str
    pipe: str
    k: float
    re: float
    f: float
    flow_lps: float
    headloss_m: float
    n_h_over_q: float
    fixed_head_m: float
    sum_h_m: float
    sum_n_h_over_q: float
    correction_lps: float
    new_flow_lps: float


class _PipeRow(NamedTuple):
    """Where an entry goes. `sign` is 1 if its loop runs the link's own way, and otherwise -1."""

    row: int
    link: int
    sign: int
    entry: _Entry


class _LoopRows(NamedTuple):
    pipes: list[_PipeRow]
    sum_row: int

    @property
    def correction_cell(self) -> str:
        return f"H{self.sum_row}"


def add_worksheet(book: Workbook, sheet: Worksheet) -> None:
    display = sheet.problem.display
    suits_formulas = sheet.corrections != "newton" and 0 < len(sheet.paths) <= MOST_LIVE_LOOPS
    live = live_trials(sheet) if suits_formulas else None
    if live is None:
        trials = for_people(trial_table(sheet), display)
        book.add_table("Hardy Cross (values only)", trials.table, trials.decimals)
    else:
        _LiveSheet(book, live).write()
    answer = for_people(sheet.links.dropna(axis=1, how="all"), display)
    book.add_table("Hardy Cross answer", answer.table, answer.decimals)


def _batches(sheet: Worksheet, heading_row: int) -> Iterator[list[_LoopRows]]:
    """Lays out the trials. A batch is the loops that are corrected from the same flows."""
    table = trial_table(sheet)[list(_Entry._fields)]
    entries = map(_Entry._make, table.itertuples(index=False))
    last_row = heading_row
    for _, in_trial in groupby(entries, key=lambda entry: entry.trial):
        loops = []
        for name, in_loop in groupby(in_trial, key=lambda entry: entry.loop):
            pipes = []
            for (link, sign), entry in zip(sheet.paths[name], in_loop):
                last_row += 1
                pipes.append(_PipeRow(last_row, link, sign, entry))
            last_row += 1
            loops.append(_LoopRows(pipes, sum_row=last_row))
        if sheet.corrections == "together":
            yield loops
        else:
            yield from ([loop] for loop in loops)


def _input_row(link: int) -> int:
    return _FIRST_INPUT_ROW + link


def _signed(reference: str, sign: int) -> str:
    """
    >>> _signed("I20", 1), _signed("I20", -1), _signed("-I20", -1)
    ('I20', '-I20', 'I20')
    """
    if sign > 0:
        return reference
    if reference.startswith("-"):
        return reference.removeprefix("-")
    return f"-{reference}"


class _Cells:
    """Writes the cells of one sheet, by references like "A1"."""

    def __init__(self, book: Workbook, name: str) -> None:
        self.book = book
        self.page = book.add_sheet(name)

    def headings(self, row: int, headings: list[str]) -> None:
        self.page.write_row(f"A{row}", headings, self.book.heading)

    def text(self, cell: str, text: str, **style: _Style) -> None:
        self.page.write_string(cell, text, self.book.format(**style))

    def number(self, cell: str, value: float, digits: str = _THREE_DECIMALS, **style: _Style) -> None:
        self.page.write_number(cell, float(value), self.book.format(num_format=digits, **style))

    def formula(self, cell: str, formula: str, value: float, digits: str = _THREE_DECIMALS, **style: _Style) -> None:
        """`value` is what a viewer shows if it does not recalculate."""
        stored = 0.0 if pd.isna(value) else float(value)
        self.page.write_formula(cell, f"={formula}", self.book.format(num_format=digits, **style), stored)


class _LiveSheet:
    def __init__(self, book: Workbook, live: LiveTrials) -> None:
        self.cells = _Cells(book, "Hardy Cross")
        self.live = live
        self.problem = live.sheet.problem
        self.circuit = self.problem.circuit
        self.link_count = len(live.final_flow_m3s)
        self.terms = self.circuit.terms(self.circuit.typical)
        self.f_varies = ~np.isnan(self.terms.re)

        self.display = self.problem.display
        self.k_units = k_units(self.display)
        # How many of the displayed flow unit make 1 m3/s, and how many make the flow unit of K.
        self.per_m3s = self.display.value(1 / LITRE, "flow")
        self.per_k_flow = f"{self.per_m3s * self.k_units.flow_m3s:.15g}"

        # For each link, the formula for its flow so far: at first its guess.
        self.latest_flow = [f"$G${_input_row(link)}" for link in range(self.link_count)]

    def write(self) -> None:
        self.cells.page.set_column(first_col=0, last_col=12, width=13)
        self._write_notes()
        self._write_inputs()
        check_row = _FIRST_INPUT_ROW + self.link_count
        heading_row = check_row + 2
        self._write_trial_headings(heading_row)
        batches = list(_batches(self.live.sheet, heading_row))
        for batch in batches:
            self._write_batch(batch)
        self._write_final_flows()
        self._write_convergence_check(check_row, batches[-1])

    def _write_notes(self) -> None:
        self.cells.text("A1", f"Hardy Cross: {self.problem.title}", bold=True, font_size=14)
        self.cells.text(
            "A2",
            "Change a yellow cell and the trials recalculate. The other guesses follow from continuity. "
            f"h = K Q^n, with K for {self.k_units.words}.",
        )
        notes = [f"Corrections are applied {self.live.sheet.corrections.replace('-', ' ')}."]
        if self.f_varies.any():
            notes.append("Where f varies with the flow, K here is for f = 1.")
        if self.live.lift_m.any():
            notes.append("A pump is h = K Q^2 - lift, touching its curve at the answer: exact for a one-point curve.")
        self.cells.text("A3", " ".join(notes))

    def _write_inputs(self) -> None:
        flow_unit = self.display.unit("flow")
        headings = ["Pipe", "From", "To", "K", "n", "Minor K", f"Guess ({flow_unit})", f"Final Q ({flow_unit})"]
        if self.live.lift_m.any():
            headings.append(f"Lift ({self.display.unit('length')})")
        self.cells.headings(_FIRST_INPUT_ROW - 1, headings)

        circuit = self.circuit
        units = self.k_units
        k_without_f = self.terms.k / np.where(self.f_varies, self.terms.f, 1)
        k = k_without_f * units.flow_m3s**self.terms.n / units.head_m
        minor_k = self.terms.minor * units.flow_m3s**2 / units.head_m
        guesses = self.live.sheet.trials[0].flow * self.per_m3s
        free = free_guesses(circuit)
        for link in range(self.link_count):
            row = _input_row(link)
            self.cells.text(f"A{row}", circuit.link_ids[link])
            self.cells.text(f"B{row}", circuit.node_ids[circuit.start[link]])
            self.cells.text(f"C{row}", circuit.node_ids[circuit.end[link]])
            self.cells.number(f"D{row}", k[link], _AS_NEEDED, **_EDITABLE)
            self.cells.number(f"E{row}", self.terms.n[link], _AS_NEEDED)
            self.cells.number(f"F{row}", minor_k[link], _AS_NEEDED)
            self._write_guess(link, guesses, free)
            if self.live.lift_m[link]:
                self.cells.number(f"I{row}", self.live.lift_m[link] / units.head_m)

    def _write_guess(self, link: int, guesses: np.ndarray, free: FreeGuesses) -> None:
        """A free guess is a number to edit. Any other follows from the free ones, by continuity."""
        cell = f"G{_input_row(link)}"
        if link in free.links:
            self.cells.number(cell, round(guesses[link], _GUESS_DECIMALS), _THREE_DECIMALS, **_EDITABLE)
            return
        effects = free.effects[:, link]
        constant = guesses[link] - effects @ guesses[free.links]
        formula = f"{round(constant, _GUESS_DECIMALS) + 0.0:.12g}"  # adding zero turns -0.0 into 0.0
        for free_link, effect in zip(free.links, effects):
            if effect:
                operator = "+" if effect > 0 else "-"
                formula += f"{operator}G{_input_row(free_link)}"
        self.cells.formula(cell, formula, guesses[link])

    def _write_trial_headings(self, row: int) -> None:
        flow_unit = self.display.unit("flow")
        headings = ["Trial", "Loop", "Pipe", "K", f"Q ({flow_unit})", f"h ({self.display.unit('length')})", "n h/Q"]
        headings += [f"Correction ({flow_unit})", f"New Q ({flow_unit})"]
        if self.f_varies.any():
            headings += ["Re", "f"]
        self.cells.headings(row, headings)

    def _write_batch(self, batch: list[_LoopRows]) -> None:
        for loop in batch:
            for pipe in loop.pipes:
                self._write_pipe(pipe)
            self._write_sums(loop)
        self._write_new_flows(batch)

    def _write_pipe(self, pipe: _PipeRow) -> None:
        row, link, sign, entry = pipe
        self.cells.number(f"A{row}", entry.trial, digits="0")
        self.cells.text(f"B{row}", entry.loop)
        self.cells.text(f"C{row}", entry.pipe)
        k = f"$D${_input_row(link)}"
        if self.f_varies[link]:
            k += f"*K{row}"
        self.cells.formula(f"D{row}", k, entry.k, _AS_NEEDED)
        flow = self.display.value(entry.flow_lps, "flow")
        self.cells.formula(f"E{row}", _signed(self.latest_flow[link], sign), flow)
        loss = self.display.value(entry.headloss_m, "length")
        self.cells.formula(f"F{row}", self._loss_formula(pipe), loss, _FOUR_DECIMALS)
        self.cells.formula(f"G{row}", self._slope_formula(pipe), entry.n_h_over_q)
        if self.f_varies[link]:
            self._write_friction(pipe)

    def _flow_size(self, pipe: _PipeRow) -> str:
        """|Q| in the flow unit of K."""
        return f"(ABS(E{pipe.row})/{self.per_k_flow})"

    def _loss_formula(self, pipe: _PipeRow) -> str:
        """h = K Q^n + minor Q^2 - lift, signed along the loop."""
        inputs = _input_row(pipe.link)
        flow = self._flow_size(pipe)
        size = f"D{pipe.row}*{flow}^$E${inputs}"
        if self.terms.minor[pipe.link]:
            size += f"+$F${inputs}*{flow}^2"
        formula = f"SIGN(E{pipe.row})*({size})"
        if self.live.lift_m[pipe.link]:
            operator = "-" if pipe.sign > 0 else "+"
            formula += f"{operator}$I${inputs}"
        return formula

    def _slope_formula(self, pipe: _PipeRow) -> str:
        """n h/Q = n K Q^(n-1) + 2 minor Q."""
        inputs = _input_row(pipe.link)
        flow = self._flow_size(pipe)
        formula = f"$E${inputs}*D{pipe.row}*MAX({flow},{_LEAST_FLOW})^($E${inputs}-1)"
        if self.terms.minor[pipe.link]:
            formula += f"+2*$F${inputs}*{flow}"
        return formula

    def _write_friction(self, pipe: _PipeRow) -> None:
        row, link, _, entry = pipe
        re_per_flow = self.terms.re[link] / self.circuit.typical[link] / self.per_m3s
        self.cells.formula(f"J{row}", f"MAX(ABS(E{row})*{re_per_flow:.12g},{_LEAST_RE})", entry.re, digits="#,##0")
        assert self.problem.relative_roughness is not None
        f = friction_formula(f"J{row}", self.problem.relative_roughness[link], like_engine=self.problem.like_engine)
        self.cells.formula(f"K{row}", f, entry.f, digits="0.00000")

    def _write_sums(self, loop: _LoopRows) -> None:
        row = loop.sum_row
        first = loop.pipes[0].row
        last = loop.pipes[-1].row
        entry = loop.pipes[-1].entry  # the loop's own values repeat in each of its entries
        fixed_head = self.display.value(entry.fixed_head_m, "length")
        self.cells.text(f"C{row}", "sum, with heads" if fixed_head else "sum", **_SUMS)

        sum_h = f"SUM(F{first}:F{last})"
        if fixed_head:
            sum_h += f"{fixed_head:+.12g}"
        self.cells.formula(f"F{row}", sum_h, self.display.value(entry.sum_h_m, "length"), _FOUR_DECIMALS, **_SUMS)
        self.cells.formula(f"G{row}", f"SUM(G{first}:G{last})", entry.sum_n_h_over_q, _THREE_DECIMALS, **_SUMS)

        # While nothing flows round a loop h/Q says nothing, so a unit of flow sets it going.
        formula = f"IF(G{row}>0,-F{row}/G{row}*{self.per_k_flow},-SIGN(F{row}))"
        correction = self.display.value(entry.correction_lps, "flow")
        self.cells.formula(loop.correction_cell, formula, correction, _FOUR_DECIMALS, **_SUMS)

    def _write_new_flows(self, batch: list[_LoopRows]) -> None:
        """A pipe takes the correction of every loop that it is in, reversed if that loop runs the other way."""
        signs_by_link: dict[int, dict[str, int]] = {}
        for loop in batch:
            for pipe in loop.pipes:
                signs_by_link.setdefault(pipe.link, {})[loop.correction_cell] = pipe.sign
        for loop in batch:
            for pipe in loop.pipes:
                formula = f"E{pipe.row}"
                for correction_cell, sign in signs_by_link[pipe.link].items():
                    operator = "+" if sign == pipe.sign else "-"
                    formula += operator + correction_cell
                self.cells.formula(f"I{pipe.row}", formula, self.display.value(pipe.entry.new_flow_lps, "flow"))
                self.latest_flow[pipe.link] = _signed(f"I{pipe.row}", pipe.sign)

    def _write_final_flows(self) -> None:
        for link, formula in enumerate(self.latest_flow):
            flow = self.live.final_flow_m3s[link] * self.per_m3s
            self.cells.formula(f"H{_input_row(link)}", formula, flow, bold=True)

    def _write_convergence_check(self, row: int, last_batch: list[_LoopRows]) -> None:
        self.cells.text(f"A{row}", "Largest correction in the last trial, which should be next to zero:")
        sizes = ",".join(f"ABS({loop.correction_cell})" for loop in last_batch)
        largest_lps = max(abs(loop.pipes[0].entry.correction_lps) for loop in last_batch)
        self.cells.formula(f"H{row}", f"MAX({sizes})", self.display.value(largest_lps, "flow"), digits="0.000000")
