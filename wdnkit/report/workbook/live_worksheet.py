"""The Hardy Cross worksheet in a workbook, with formulas that recalculate and their values stored."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.cluster.hierarchy import DisjointSet

from wdnkit.formats.excel import Workbook
from wdnkit.hydraulics import friction
from wdnkit.report.basis import MOST_WORKSHEET_LOOPS
from wdnkit.report.columns import in_units
from wdnkit.report.worksheet_text import k_units, trial_table
from wdnkit.solvers.hardy_cross import textbook
from wdnkit.solvers.hardy_cross.circuit import Circuit, Terms
from wdnkit.solvers.hardy_cross.skeleton import Skeleton, loop_matrix
from wdnkit.solvers.hardy_cross.worksheet import Worksheet
from wdnkit.units import LITRE

_MOST_TRIALS = 150
_TOP = 6  # the row of the first pipe


def add_worksheet(book: Workbook, sheet: Worksheet) -> None:
    show = sheet.problem.display
    if (
        sheet.corrections != "newton"
        and 0 < len(sheet.paths) <= 2 * MOST_WORKSHEET_LOOPS
        and (live := _replayed(sheet))
    ):
        _Writer(book, *live).write()
    else:
        book.add_table("Hardy Cross (values only)", *in_units(trial_table(sheet), show, for_people=True))
    book.add_table("Hardy Cross answer", *in_units(sheet.links.dropna(axis=1, how="all"), show, for_people=True))


def _replayed(sheet: Worksheet) -> tuple[Worksheet, np.ndarray, np.ndarray] | None:
    """The trials that the formulas will give, with spare ones for other guesses; their last flows; each link's lift.

    A pump or valve becomes h = K Q^2 - lift, touching its true curve at the answer.
    """
    circuit, final = sheet.problem.circuit, sheet.flow
    curved = np.isnan(circuit.terms(circuit.typical).k)
    loss, slope = circuit.loss(final)
    k = slope / (2 * np.maximum(np.abs(final), 1e-6))
    lift = np.where(curved, k * final * np.abs(final) - loss, 0.0)

    def losses(flow: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        own = circuit.loss(flow)
        return np.where(curved, k * flow * np.abs(flow) - lift, own[0]), np.where(curved, 2 * k * np.abs(flow), own[1])

    def terms(flow: np.ndarray) -> Terms:
        own = circuit.terms(flow)
        return own._replace(
            k=np.where(curved, k, own.k), n=np.where(curved, 2.0, own.n), minor=np.where(curved, 0.0, own.minor)
        )

    fitted, loops = replace(circuit, loss=losses, terms=terms), loop_matrix(list(sheet.paths.values()), len(final))
    for corrections in dict.fromkeys([sheet.corrections, "loop-by-loop"]):
        settings: dict[str, Any] = {
            "circuit": fitted,
            "loops": loops,
            "flow": sheet.trials[0].flow,
            "together": corrections == "together",
        }
        with np.errstate(all="ignore"):
            needed = textbook.iterate(**settings, tolerance=1e-6, most_trials=_MOST_TRIALS)
        if needed.converged:
            trials = textbook.iterate(
                **settings, tolerance=0, most_trials=min(2 * len(needed.trials) + 15, _MOST_TRIALS + 30)
            )
            return (
                replace(
                    sheet, problem=replace(sheet.problem, circuit=fitted), trials=trials.trials, corrections=corrections
                ),
                trials.flow,
                lift,
            )
    return None


def _free_guesses(circuit: Circuit) -> tuple[np.ndarray, np.ndarray]:
    """The first pipes whose flows continuity leaves free, and what a unit more in each does to every flow."""
    whole, size = circuit.skeleton, len(circuit.start)
    pieces, in_tree = DisjointSet(range(whole.ground + 1)), np.zeros(size, dtype=bool)
    for link in reversed(range(size)):
        in_tree[link] = pieces.merge(int(whole.start[link]), int(whole.end[link]))
    tree, shares = Skeleton(circuit.start[in_tree], circuit.end[in_tree], circuit.fixed), np.eye(size)[~in_tree]
    for share in shares:
        share[in_tree] = tree.balanced(share[in_tree], -circuit.arriving(share)).round()
    return np.flatnonzero(~in_tree), shares


class _Writer:
    def __init__(self, book: Workbook, sheet: Worksheet, final: np.ndarray, lift: np.ndarray) -> None:
        self.book, self.sheet, self.final, self.lift = book, sheet, final, lift
        self.page, self.problem, self.circuit = book.add_sheet("Hardy Cross"), sheet.problem, sheet.problem.circuit
        self.show = self.problem.display
        self.flow_base, self.head_base, self.k_words = k_units(self.show)
        self.shown_per_si = self.show.value(1 / LITRE, "flow")
        self.per_base = f"{self.shown_per_si * self.flow_base:.15g}"  # shown flow units in one of K's
        self.terms = self.circuit.terms(self.circuit.typical)
        self.varies = ~np.isnan(self.terms.re)
        self.latest = [f"$G${_TOP + link}" for link in range(len(final))]

    def put(self, cell: str, value: Any, formula: str = "", digits: str = "0.000", **style: Any) -> None:
        if isinstance(value, str):
            self.page.write_string(cell, value, self.book.format(**style))
        elif formula:
            self.page.write_formula(
                cell,
                f"={formula}",
                self.book.format(num_format=digits, **style),
                0.0 if pd.isna(value) else float(value),
            )
        else:
            self.page.write_number(cell, float(value), self.book.format(num_format=digits, **style))

    def write(self) -> None:
        page, flow, head = self.page, self.show.unit("flow"), self.show.unit("length")
        page.set_column(0, 12, 13)
        self.put("A1", f"Hardy Cross: {self.problem.title}", bold=True, font_size=14)
        self.put(
            "A2",
            "Change a yellow cell and the trials recalculate. The other guesses follow from continuity. "
            f"h = K Q^n, with K for {self.k_words}.",
        )
        notes = ["Where f varies with the flow, K here is for f = 1."] * bool(self.varies.any())
        notes += ["A pump is h = K Q^2 - lift, touching its curve at the answer: exact for a one-point curve."] * bool(
            self.lift.any()
        )
        self.put("A3", " ".join([f"Corrections are applied {self.sheet.corrections.replace('-', ' ')}.", *notes]))
        headings = ["Pipe", "From", "To", "K", "n", "Minor K", f"Guess ({flow})", f"Final Q ({flow})", f"Lift ({head})"]
        page.write_row(_TOP - 2, 0, headings[: 8 + bool(self.lift.any())], self.book.heading)
        self._inputs()
        row = _TOP + len(self.final) + 2
        headings = [
            "Trial",
            "Loop",
            "Pipe",
            "K",
            f"Q ({flow})",
            f"h ({head})",
            "n h/Q",
            f"Correction ({flow})",
            f"New Q ({flow})",
            "Re",
            "f",
        ]
        page.write_row(row - 1, 0, headings[: 11 if self.varies.any() else 9], self.book.heading)
        table, together = trial_table(self.sheet), self.sheet.corrections == "together"
        for _, batch in table.groupby(["trial"] if together else ["trial", "loop"], sort=False):
            row, correction_cells = self._batch(row, batch)
        for link, cell in enumerate(self.latest):
            self.put(f"H{_TOP + link}", self.final[link] * self.shown_per_si, cell, bold=True)
        at = _TOP + len(self.final)
        self.put(f"A{at}", "Largest correction in the last trial, which should be next to zero:")
        self.put(
            f"H{at}",
            self.show.value(batch.correction_lps.abs().max(), "flow"),
            f"MAX({','.join(f'ABS({cell})' for cell in correction_cells)})",
            "0.000000",
        )

    def _inputs(self) -> None:
        circuit, terms, guess = self.circuit, self.terms, self.sheet.trials[0].flow * self.shown_per_si
        editable: dict[str, Any] = {"bg_color": "#FFF2CC", "font_color": "#0000FF"}
        chords, shares = _free_guesses(circuit)
        k = (
            np.where(self.varies, terms.k / np.where(self.varies, terms.f, 1), terms.k)
            * self.flow_base**terms.n
            / self.head_base
        )
        for link, row in enumerate(range(_TOP, _TOP + len(guess))):
            for column, text in zip(
                "ABC",
                (circuit.link_ids[link], circuit.node_ids[circuit.start[link]], circuit.node_ids[circuit.end[link]]),
            ):
                self.put(f"{column}{row}", text)
            self.put(f"D{row}", k[link], digits="General", **editable)
            self.put(f"E{row}", terms.n[link], digits="General")
            self.put(f"F{row}", terms.minor[link] * self.flow_base**2 / self.head_base, digits="General")
            if link in chords:
                self.put(f"G{row}", round(guess[link], 9), **editable)
            else:
                parts = "".join(
                    f"{'+' if share > 0 else '-'}G{_TOP + chord}"
                    for chord, share in zip(chords, shares[:, link])
                    if share
                )
                self.put(
                    f"G{row}",
                    guess[link],
                    f"{round(guess[link] - shares[:, link] @ guess[chords], 9) + 0.0:.12g}{parts}",
                )
            if self.lift[link]:
                self.put(f"I{row}", self.lift[link] / self.head_base)

    def _batch(self, row: int, batch: pd.DataFrame) -> tuple[int, list[str]]:
        """The loops that are corrected from the same flows. Returns the last row used and the correction cells."""
        placed, cells = [], []
        corrections: dict[int, list[tuple[str, int]]] = {}
        sums: dict[str, Any] = {"bold": True, "top": 1, "bg_color": "#F2F2F2"}
        for name, rows in batch.groupby("loop", sort=False):
            first, path = row + 1, self.sheet.paths[name]
            for (link, sign), values in zip(path, rows.itertuples()):
                row += 1
                self._pipe_row(row, link, sign, values)
                placed.append((row, link, sign, values.new_flow_lps))
                corrections.setdefault(link, []).append((f"H{first + len(path)}", sign))
            row += 1
            fixed = self.show.value(values.fixed_head_m, "length")
            self.put(f"C{row}", "sum, with heads" if fixed else "sum", **sums)
            self.put(
                f"F{row}",
                self.show.value(values.sum_h_m, "length"),
                f"SUM(F{first}:F{row - 1})" + f"{fixed:+.12g}" * bool(fixed),
                "0.0000",
                **sums,
            )
            self.put(f"G{row}", values.sum_n_h_over_q, f"SUM(G{first}:G{row - 1})", **sums)
            self.put(
                f"H{row}",
                self.show.value(values.correction_lps, "flow"),
                f"IF(G{row}>0,-F{row}/G{row}*{self.per_base},-SIGN(F{row}))",
                "0.0000",
                **sums,
            )
            cells.append(f"H{row}")
        for at, link, sign, value in placed:
            steps = "".join(f"{'+' if sign == other else '-'}{cell}" for cell, other in corrections[link])
            self.put(f"I{at}", self.show.value(value, "flow"), f"E{at}{steps}")
            self.latest[link] = f"{'-' * (sign < 0)}I{at}"
        return row, cells

    def _pipe_row(self, row: int, link: int, sign: int, values: Any) -> None:
        source, size = _TOP + link, f"(ABS(E{row})/{self.per_base})"
        self.put(f"A{row}", values.trial, digits="0")
        self.put(f"B{row}", values.loop)
        self.put(f"C{row}", values.pipe)
        self.put(f"D{row}", values.k, f"$D${source}" + f"*K{row}" * bool(self.varies[link]), "General")
        self.put(
            f"E{row}",
            self.show.value(values.flow_lps, "flow"),
            f"{'-' * (sign < 0)}{self.latest[link]}".replace("--", ""),
        )
        has_minor = bool(self.terms.minor[link])
        loss = (
            f"SIGN(E{row})*(D{row}*{size}^$E${source}{f'+$F${source}*{size}^2' * has_minor})"
            + f"{'-' if sign > 0 else '+'}$I${source}" * bool(self.lift[link])
        )
        self.put(f"F{row}", self.show.value(values.headloss_m, "length"), loss, "0.0000")
        self.put(
            f"G{row}",
            values.n_h_over_q,
            f"$E${source}*D{row}*MAX({size},1E-30)^($E${source}-1)" + f"+2*$F${source}*{size}" * has_minor,
        )
        if self.varies[link]:
            per_flow = self.terms.re[link] / self.circuit.typical[link] / self.shown_per_si
            self.put(f"J{row}", values.re, f"MAX(ABS(E{row})*{per_flow:.12g},0.000001)", "#,##0")
            self.put(f"K{row}", values.f, self._friction(f"J{row}", link), "0.00000")

    def _friction(self, re: str, link: int) -> str:
        """64/Re, a cubic, then Swamee-Jain or Colebrook, as `hydraulics.friction` has them."""
        assert self.problem.relative_roughness is not None
        relative, like_engine = self.problem.relative_roughness[link], self.problem.like_engine
        root = f"-2*LOG10({relative / 3.7:.12g}+5.74/{re}^0.9)"
        for _ in range(0 if like_engine else 6):
            root = f"-2*LOG10({relative / 3.7:.12g}+2.51/{re}*({root}))"
        knots = np.linspace(friction.LAMINAR_LIMIT, friction.TURBULENT_LIMIT, 4)
        a, b, c, d = np.polyfit(knots / 1000, friction.friction_factor(knots, relative, like_engine=like_engine), 3)
        cubic = f"(({a:.12g}*{re}/1000{b:+.12g})*{re}/1000{c:+.12g})*{re}/1000{d:+.12g}"
        return f"IF({re}<=2000,64/{re},IF({re}<4000,{cubic},1/({root})^2))"
