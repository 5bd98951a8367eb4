"""Checks each line's h and h/Q against the cells before them."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from wdnkit.analysis.marking.directed_sheet import Block, Line, Sheet
from wdnkit.analysis.marking.marks import SlipKind
from wdnkit.analysis.marking.pipe_figures import HAZEN_WILLIAMS_EXPONENTS, PipeFigures, TrueLoss
from wdnkit.analysis.marking.rounded import Rounded, any_admits
from wdnkit.analysis.marking.sheet_units import flow_units, head_units, scales_of, size_of
from wdnkit.analysis.marking.sheet_working import Role
from wdnkit.analysis.marking.slip_book import SlipBook, by_ratio, shown

Option = TypeVar("Option")

OTHER_EXPONENTS = (2.0, 1.852, 1.85, 1.0)
_WITHOUT_K = 0.045  # the constants of a formula differ between books
_FROM_A_NOMOGRAPH = 0.15
_LINES_FITTED = 60  # the first trials have the largest numbers, and settle every question
_MOSTLY = 0.75
SLOPES = (Role.H_OVER_Q, Role.N_H_OVER_Q)


class SlopeColumn(NamedTuple):
    """A column of h/Q: the unit of flow that it divides by, and whether it has been multiplied by n."""

    flow_m3s: float
    has_n: bool


def best_fit(options: Sequence[Option], lines: Sequence[Line], fits: Callable[[Option, Line], bool]) -> Option:
    """The first of the options that the most lines fit."""
    best, most = options[0], -1
    for option in options:
        fitting = sum(fits(option, line) for line in lines[:_LINES_FITTED])
        if fitting > most:
            best, most = option, fitting
        if most > _MOSTLY * len(lines[:_LINES_FITTED]) and most == fitting and len(options) > 2:
            break
    return best


class HeadLosses:
    """`head_m` is the size of the unit that h is in."""

    def __init__(self, sheet: Sheet, losses: dict[Line, TrueLoss], figures: PipeFigures, book: SlipBook) -> None:
        self._sheet = sheet
        self._losses = losses
        self._figures = figures
        self._book = book
        self._lines = [line for block in sheet.blocks for line in block.lines]
        self._hazen_williams: float | None = None
        self._along_loop: dict[Line, tuple[Rounded, Rounded]] = {}
        self._loss_per_gradient = self._fit_gradients()
        self.head_m = sheet.problem.own_units.length_m
        self._fit_losses()
        self.columns = {role: self._fit_slopes(role) for role in SLOPES if self._having(role)}

    def _having(self, role: Role) -> list[Line]:
        return [line for line in self._lines if role in line.numbers and line.numbers[Role.FLOW].has_a_sign]

    def exponent(self, line: Line) -> float:
        """The problem's, but for the choice between 1.85 and 1.852, which is the student's."""
        n = self._losses[line].n
        return self._hazen_williams if self._hazen_williams and n in HAZEN_WILLIAMS_EXPONENTS else n

    # What the cells should hold

    def _friction_m(self, line: Line, exponent: float | None = None) -> Rounded:
        """Its size, from the sheet's own K and Q."""
        true = self._losses[line]
        n = exponent or self.exponent(line)
        flow_m3s = self._sheet.flow_m3s(line)
        if math.isnan(true.k.value):
            return Rounded(0.0)
        k_units = self._figures.k_units
        if Role.K in line.numbers:
            written_k = abs(line.numbers[Role.K]) * k_units.scale
            return written_k * (flow_m3s * (1 / k_units.flow_m3s)).to_the(n) * k_units.length_m
        is_given = math.isnan(self._sheet.problem.length[line.link])
        leeway = _FROM_A_NOMOGRAPH if Role.GRADIENT in line.numbers else _WITHOUT_K
        k = self._figures.right_k(line).give_or_take(0.0 if is_given else leeway) * k_units.flow_m3s**true.n
        return k * (flow_m3s * (1 / k_units.flow_m3s)).to_the(n)

    def _right_losses(self, line: Line) -> list[Rounded]:
        """Along the loop, in the sheet's unit. A minor loss or a pump may be in the cell, or be added later."""
        true = self._losses[line]
        friction_m = self._friction_m(line) * math.copysign(1.0, self._sheet.flow_m3s(line).value)
        extras_m = dict.fromkeys([true.extra_m, true.minor_m, 0.0])
        doubt = 3 * line.numbers[Role.FLOW].error / (abs(line.numbers[Role.FLOW].value) or math.inf) + 0.005
        return [(friction_m + Rounded(extra_m).give_or_take(doubt)) * (line.walk / self.head_m) for extra_m in extras_m]

    def loss_along_loop(self, line: Line) -> tuple[Rounded, Rounded]:
        """The sheet's h with the sign that it must have, and what the loop's sum needs beside it."""
        if line not in self._along_loop:
            self._along_loop[line] = self._loss_along_loop(line)
        return self._along_loop[line]

    def _loss_along_loop(self, line: Line) -> tuple[Rounded, Rounded]:
        options = self._right_losses(line)
        whole = options[0]
        written = line.numbers.get(Role.HEAD_LOSS)
        if written is None:
            return whole, Rounded(0.0)
        matched = min(options, key=lambda option: abs(abs(option.value) - abs(written.value)))
        rest = Rounded(whole.value - matched.value).give_or_take(0.01)
        return abs(written) * math.copysign(1.0, matched.value), rest

    def right_slopes(self, line: Line, column: SlopeColumn, exponent: float | None = None) -> list[Rounded]:
        """The column's value from the sheet's h, and else from its K, with any pump's or minor loss's share."""
        true = self._losses[line]
        n = self.exponent(line)
        times = (exponent or n) if column.has_n else 1.0
        flow = abs(self._sheet.flow_m3s(line)) * (1 / column.flow_m3s)
        from_k = self._friction_m(line) * (1 / self.head_m) / flow * times
        extra = Rounded(true.extra_slope * column.flow_m3s / self.head_m * times / n).give_or_take(0.02)
        if Role.HEAD_LOSS not in line.numbers:
            return [from_k + extra, from_k]
        from_h = abs(line.numbers[Role.HEAD_LOSS]) / flow * times
        return [from_h, from_k + extra, from_k] if true.extra_slope or true.extra_m else [from_h]

    # Finding the sheet's method

    def _fit_losses(self) -> None:
        lines = self._having(Role.HEAD_LOSS)
        problem = self._sheet.problem
        if not lines:
            self.head_m = self._figures.k_units.length_m
            return
        unit = lines[0].row.entries[Role.HEAD_LOSS].unit
        stated_m = size_of(unit, "length") or size_of(unit, "pressure")
        heads_m = [stated_m] if stated_m else [self._figures.k_units.length_m, *head_units(problem)]
        heads_m = [head_m * scale for head_m in heads_m for scale in scales_of(unit)]
        # With a plain K, a book often leaves h in no unit at all. That changes no correction, if no head is fixed.
        is_free = np.isnan(problem.length).all() and not any(self._losses[line].extra_m for line in lines)
        is_free &= self._sheet.circuit.fixed.sum() <= 1
        options = [(n, head_m) for head_m in heads_m for n in (None, *HAZEN_WILLIAMS_EXPONENTS)]
        if is_free and not stated_m:
            k_units = self._figures.k_units
            as_written = (self._sheet.reading.unit_m3s / k_units.flow_m3s) ** self._losses[lines[0]].n
            options.append((None, as_written * k_units.length_m))

        def fits(option: tuple[float | None, float], line: Line) -> bool:
            self._hazen_williams, self.head_m = option
            return self._has_right_size(line)

        scores = []
        for option in options:
            scores.append(sum(fits(option, line) for line in lines[:_LINES_FITTED]))
            if scores[-1] == len(lines[:_LINES_FITTED]):  # no other can do better
                break
        self._hazen_williams, self.head_m = options[int(np.argmax(scores))]

    def _fit_gradients(self) -> float:
        """What turns the gradient column, times a length in m, into h. Its unit is seldom given."""
        lines = [line for line in self._having(Role.GRADIENT) if Role.HEAD_LOSS in line.numbers]
        lines = [line for line in lines[:_LINES_FITTED] if line.numbers[Role.GRADIENT].has_a_sign]
        ratios = [line.numbers[Role.HEAD_LOSS].value / line.numbers[Role.GRADIENT].value for line in lines]
        lengths_m = self._sheet.problem.length[[line.link for line in lines]]
        return float(np.median(np.abs(ratios) / lengths_m)) if lines else math.nan

    def _from_gradient(self, line: Line) -> Rounded | None:
        """The size of h that the row's gradient gives, if it has one."""
        factor = self._loss_per_gradient * self._sheet.problem.length[line.link]
        if Role.GRADIENT not in line.numbers or math.isnan(factor):
            return None
        return (abs(line.numbers[Role.GRADIENT]) * float(factor)).give_or_take(_WITHOUT_K)

    def _fit_slopes(self, role: Role) -> SlopeColumn:
        sizes = [
            self._sheet.reading.unit_m3s,
            self._figures.k_units.flow_m3s,
            *flow_units(self._sheet.problem).values(),
        ]
        for line in self._having(role)[:1]:
            sizes = [size * scale for size in sizes for scale in scales_of(line.row.entries[role].unit)]
        kinds = [True] if role is Role.N_H_OVER_Q else [False, True]
        options = [SlopeColumn(size, has_n) for size in dict.fromkeys(sizes) for has_n in kinds]

        def fits(column: SlopeColumn, line: Line) -> bool:
            exponents = (None, *OTHER_EXPONENTS) if role is Role.N_H_OVER_Q else (None,)
            return any(any_admits(self.right_slopes(line, column, n), abs(line.numbers[role])) for n in exponents)

        return best_fit(options, self._having(role), fits)

    # Checking

    def _has_right_size(self, line: Line) -> bool:
        written = abs(line.numbers[Role.HEAD_LOSS])
        if from_gradient := self._from_gradient(line):  # a rounded gradient times a long pipe makes a rough h
            written += Rounded(0.0, from_gradient.error - _WITHOUT_K * from_gradient.value)
        return any_admits(map(abs, self._right_losses(line)), written)

    def check(self, block: Block) -> bool:
        """False if it finds a slip. Every h comes before any h/Q, as a sheet is filled in by columns."""
        with_loss = [line for line in block.lines if Role.HEAD_LOSS in line.numbers]
        is_unchecked = [Role.K not in line.numbers and self._figures.is_miscopied(line) for line in with_loss]
        results = [skip or self._check_loss(block, line) for line, skip in zip(with_loss, is_unchecked)]
        if not all(results) or not all(self._check_sign(block, line) for line in with_loss):
            return False
        results = [self._check_slope(block, line, role) for role in self.columns for line in block.lines]
        return all(results)

    def _check_loss(self, block: Block, line: Line) -> bool:
        if self._has_right_size(line):
            return self._check_gradient(block, line)
        written = line.numbers[Role.HEAD_LOSS]
        n = self.exponent(line)
        right = abs(self._right_losses(line)[0]) * math.copysign(1.0, written.value)
        formula = f"h = K Q^{n:g}"
        if Role.K in line.numbers:
            flow = abs(self._sheet.flow_m3s(line).value) / self._figures.k_units.flow_m3s
            formula += f" = {shown(abs(line.numbers[Role.K].value))} x {shown(flow)}^{n:g}"
        kind, why = by_ratio(written, right, f"{formula}.", n)
        if kind is SlipKind.ARITHMETIC and Role.K not in line.numbers and (other_c := self._other_c(block, line)):
            kind, why = SlipKind.COPYING, f"{formula}. {other_c}"
        for other in OTHER_EXPONENTS:
            is_wrong = abs(other - n) > 0.01
            if (
                is_wrong
                and (self._friction_m(line, other) * (1 / self.head_m)).admits(abs(written))
                and (written.has_a_sign or self._book.has(SlipKind.EXPONENT))
            ):
                kind, why = SlipKind.EXPONENT, f"Q is raised to {other:g} here, but this pipe's formula has {formula}."
        from_gradient = self._from_gradient(line)
        is_inherited = from_gradient is not None and from_gradient.admits(abs(written)) and written.has_a_sign
        role, name = (Role.GRADIENT, "The gradient") if is_inherited else (Role.HEAD_LOSS, "h")
        entry = line.row.entries[role]
        should_be = right.value * entry.value / written.value if is_inherited else right.value
        self._book.add(kind, block, line, entry, what=f"{name} of {line.row.label}", right=should_be, why=why)
        return False

    def _check_gradient(self, block: Block, line: Line) -> bool:
        """Beside an h that is right."""
        from_gradient = self._from_gradient(line)
        loss = abs(line.numbers[Role.HEAD_LOSS])
        true = self._losses[line]
        if from_gradient is None or from_gradient.admits(loss) or true.extra_m or not from_gradient.value:
            return True
        entry = line.row.entries[Role.GRADIENT]
        right = entry.value * loss.value / from_gradient.value
        what = f"The gradient of {line.row.label}"
        self._book.add(SlipKind.ARITHMETIC, block, line, entry, what=what, right=right, why="It is h over the length.")
        return False

    def _other_c(self, block: Block, line: Line) -> str:
        rights = {one: self._right_losses(one)[0].value for one in block.lines if Role.HEAD_LOSS in one.numbers}
        ratios = {one: abs(one.numbers[Role.HEAD_LOSS].value / right) for one, right in rights.items() if right}
        return self._figures.other_c(line, ratios.get(line, 0.0), list(ratios.values()))

    def has_other_sign(self, line: Line) -> bool:
        """Whether its h, as written, would go into the loop's sum with the wrong sign."""
        written = line.numbers[Role.HEAD_LOSS]
        is_sure = written.has_a_sign and line.numbers[Role.FLOW].has_a_sign
        return is_sure and written.value * self.loss_along_loop(line)[0].value < 0

    @cached_property
    def signs_its_losses(self) -> bool:
        """Some sheets leave every h positive, and mind the signs only in the sum."""
        against = [line for line in self._having(Role.HEAD_LOSS) if self.loss_along_loop(line)[0].value < 0]
        return any(line.numbers[Role.HEAD_LOSS].value < 0 for line in against)

    def _check_sign(self, block: Block, line: Line) -> bool:
        """Where flows are signed along the loop, so is h, in a sheet that signs it at all."""
        if any(one.to_loop < 0 for one in block.lines) or not self.has_other_sign(line) or not self.signs_its_losses:
            return True
        self.blame_sign(block, line)
        return False

    def blame_sign(self, block: Block, line: Line) -> None:
        entry = line.row.entries[Role.HEAD_LOSS]
        way = "against" if entry.value > 0 else "with"
        why = f"The water runs {way} the loop there, and h takes the sign of Q: h = K Q |Q|^(n-1)."
        self._book.add(
            SlipKind.HEAD_SIGN, block, line, entry, what=f"h of {line.row.label}", right=-entry.value, why=why
        )

    def _check_slope(self, block: Block, line: Line, role: Role) -> bool:
        if role not in line.numbers or (Role.K not in line.numbers and self._figures.is_miscopied(line)):
            return True
        column = self.columns[role]
        written = abs(line.numbers[role])
        options = self.right_slopes(line, column)
        if any_admits(options, written):
            return True
        n = self.exponent(line)
        name = "n h/Q" if column.has_n else "h/Q"
        kind, why = by_ratio(
            written, options[0], "Divide this row's h by its Q" + (f", and multiply by {n:g}." if column.has_n else ".")
        )
        for other in OTHER_EXPONENTS if column.has_n else ():
            if any_admits(self.right_slopes(line, column, other), written):
                kind, why = SlipKind.EXPONENT, f"It is multiplied by {other:g}, but n is {n:g}, the exponent of Q in h."
        entry = line.row.entries[role]
        self._book.add(kind, block, line, entry, what=f"{name} of {line.row.label}", right=options[0].value, why=why)
        return False
