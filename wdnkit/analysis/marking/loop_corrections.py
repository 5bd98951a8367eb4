"""Checks each loop's sums and its correction, and settles the correction that the sheet goes on with."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wdnkit.analysis.marking.directed_sheet import Block, Line, Sheet
from wdnkit.analysis.marking.head_losses import OTHER_EXPONENTS, HeadLosses, SlopeColumn
from wdnkit.analysis.marking.marks import SlipKind
from wdnkit.analysis.marking.rounded import Rounded, any_admits, as_rounded, total
from wdnkit.analysis.marking.sheet_units import nearest
from wdnkit.analysis.marking.sheet_working import Entry, Role
from wdnkit.analysis.marking.slip_book import SlipBook, by_ratio, shown


class Habit(NamedTuple):
    """How a sheet writes corrections: the size of their unit, and -1 if they are to be subtracted."""

    unit_m3s: float
    sign: int


class _Stated(NamedTuple):
    """A loop's correction as the sheet has it: the cell's change from `base`, times `size_m3s`, along the loop."""

    entry: Entry
    number: Rounded
    size_m3s: float
    line: Line | None = None
    base: Rounded = Rounded(0.0)

    @property
    def m3s(self) -> Rounded:
        return (self.number - self.base) * self.size_m3s


def _rounded(entry: Entry) -> Rounded:
    return as_rounded([entry])[0]


class LoopCorrections:
    """`of_loops` is the habit of a loop's own cell, and `of_rows` that of a column with a correction for each pipe."""

    def __init__(self, sheet: Sheet, losses: HeadLosses, book: SlipBook) -> None:
        self._sheet = sheet
        self._losses = losses
        self._book = book
        for block in sheet.blocks:
            block.right_correction_m3s = self._right_corrections_m3s(block)[0]
        self.of_loops = self._habit({block: block.source.correction for block in sheet.blocks})
        self.of_rows = self._habit({block: self._row_correction(block) for block in sheet.blocks})

    # What the cells should hold

    def _sums_of_h(self, block: Block) -> list[Rounded]:
        """The whole sum first. Fixed heads and pumps may also be brought in only with the correction."""
        losses, rests = zip(*map(self._losses.loss_along_loop, block.lines))
        drive_m = sum(line.walk * self._sheet.circuit.drive[line.link] for line in block.lines)
        fixed = Rounded(round(-drive_m, 9) / self._losses.head_m)
        return [total([*losses, *rests, fixed]), total([*losses, *rests]), total([*losses, fixed]), total(losses)]

    def _denominators(self, block: Block, exponent: float | None = None) -> list[Rounded]:
        """The sum of n h/Q, for flows in m3/s: from the sheet's own column if it has one, and else from h and Q."""
        losses = self._losses
        in_si = SlopeColumn(1.0, has_n=True)
        options = [losses.right_slopes(line, in_si, exponent) for line in block.lines]
        options = [[Rounded(0.0)] if math.isinf(its[0].error) and not its[0].value else its for its in options]
        from_rows = [total(its[min(place, len(its) - 1)] for its in options) for place in range(3)]
        has_extras = any(len(its) > 2 for its in options)
        for role, column in reversed(losses.columns.items()):
            if block.have(role):
                times = [self._times(line, column, exponent) / column.flow_m3s for line in block.lines]
                own = total(abs(line.numbers[role]) * factor for line, factor in zip(block.lines, times))
                if stated := block.source.sums.get(role):  # it may have been rounded again
                    own += Rounded(0.0, 2 * _rounded(stated).error * max(times))
                return [own, *from_rows] if has_extras else [own]
        return from_rows

    def _times(self, line: Line, column: SlopeColumn, exponent: float | None) -> float:
        n = self._losses.exponent(line)
        return (exponent or n) / (n if column.has_n else 1.0)

    def _right_corrections_m3s(self, block: Block, exponent: float | None = None) -> list[Rounded]:
        whole = self._sums_of_h(block)[0]
        if stated := block.source.sums.get(Role.HEAD_LOSS):
            whole += Rounded(0.0, 2 * _rounded(stated).error)
        return [-whole / denominator for denominator in self._denominators(block, exponent)]

    # Finding the sheet's method

    def own_lines(self, block: Block) -> list[Line]:
        """Those that no other loop shares, the ones written along the loop first."""
        others = {
            link for other in self._sheet.blocks if other.source.loop != block.source.loop for link in other.by_link
        }
        return sorted((line for line in block.lines if line.link not in others), key=lambda line: -line.to_loop)

    def _line_with_correction(self, block: Block) -> Line | None:
        """Of several, the one in the middle, so that one miscopied cell is not taken for the loop's."""
        has_second_column = any(Role.SECOND_CORRECTION in line.numbers for line in block.lines)
        lines = self.own_lines(block) or (block.lines if has_second_column else [])
        lines = [line for line in lines if Role.CORRECTION in line.numbers]
        lines = [line for line in lines if line.to_loop > 0] or lines
        values = [line.numbers[Role.CORRECTION].value for line in lines]
        right = block.right_correction_m3s.value / self._sheet.reading.unit_m3s if block.right_correction_m3s else 0.0
        return max(
            lines,
            key=lambda line: (
                values.count(line.numbers[Role.CORRECTION].value),
                -abs(abs(line.numbers[Role.CORRECTION].value) - abs(right)),
            ),
            default=None,
        )

    def _row_correction(self, block: Block) -> Entry | None:
        line = self._line_with_correction(block)
        return line.row.entries[Role.CORRECTION] if line and line.to_loop > 0 else None

    def _change_seen(self, block: Block) -> _Stated | None:
        """The correction that a pipe of this loop alone shows: in its new flow, or in the next trial's."""
        sheet = self._sheet
        seen = []
        for line in self.own_lines(block):
            before = line.numbers[Role.FLOW]
            size_m3s = sheet.reading.unit_m3s * line.to_loop
            following = [
                other.by_link[line.link]
                for other in sheet.trials.get(block.trial + 1, [])
                if line.link in other.by_link
            ]
            if (
                Role.NEW_FLOW in line.numbers
                and line.to_loop > 0
                and line.numbers[Role.NEW_FLOW].value * before.value > 0
            ):
                seen.append(
                    _Stated(line.row.entries[Role.NEW_FLOW], line.numbers[Role.NEW_FLOW], size_m3s, line, before)
                )
            elif following:
                after = following[0]
                base = before * (line.to_link * after.to_link)
                size_m3s = sheet.reading.unit_m3s * after.to_loop
                seen.append(_Stated(after.row.entries[Role.FLOW], after.numbers[Role.FLOW], size_m3s, line, base))
        right_m3s = block.right_correction_m3s.value if block.right_correction_m3s else 0.0

        def support(one: _Stated) -> tuple[int, float]:
            return sum(one.m3s.admits(other.m3s) for other in seen), -abs(one.m3s.value - right_m3s)

        return max(seen, key=support, default=None)

    def _habit(self, entries: dict[Block, Entry | None]) -> Habit:
        """Each correction votes twice: by the sign that it should have, and by the way that the flows then move."""
        votes = 0.0
        sizes = []
        for block, entry in entries.items():
            right = block.right_correction_m3s
            if entry is None or not entry.value or right is None or not right.has_a_sign:
                continue
            sizes.append(abs(right.value / entry.value))
            votes += np.sign(entry.value * right.value)
            if (seen := self._change_seen(block)) and seen.m3s.has_a_sign:
                votes += np.sign(entry.value * seen.m3s.value)
        options = [self._sheet.reading.unit_m3s, *(column.flow_m3s for column in self._losses.columns.values())]
        likeliest = [nearest([*options, 1.0], size) for size in sizes]
        unit_m3s = max([*options, 1.0], key=likeliest.count)
        return Habit(unit_m3s, -1 if votes < 0 else 1)

    def _stated(self, block: Block) -> _Stated | None:
        sheet = self._sheet
        if entry := block.source.correction:
            return _Stated(entry, _rounded(entry), sheet.unit_m3s(entry, self.of_loops.unit_m3s) * self.of_loops.sign)
        line = self._line_with_correction(block)
        if line is None:
            return self._change_seen(block)
        entry = line.row.entries[Role.CORRECTION]
        stated = _Stated(
            entry, line.numbers[Role.CORRECTION], sheet.unit_m3s(entry, self.of_rows.unit_m3s) * self.of_rows.sign, line
        )
        reference = self._change_seen(block)
        guide = reference.m3s if reference else block.right_correction_m3s
        if line.to_loop < 0 and guide and guide.value * stated.m3s.value < 0:  # it is written along its own pipe
            return stated._replace(size_m3s=-stated.size_m3s)
        return stated

    # Checking

    def settle(self, block: Block) -> None:
        stated = self._stated(block)
        has_a_correction = any(
            role in line.numbers for line in block.lines for role in (Role.CORRECTION, Role.NEW_FLOW)
        )
        if stated:
            block.correction_m3s = stated.m3s
        elif has_a_correction or block.trial + 1 in self._sheet.trials:
            block.correction_m3s = block.right_correction_m3s

    def check(self, block: Block) -> bool:
        """False if it finds a slip."""
        sums_hold = self._check_sum_of_h(block) and all(
            self._check_sum_of_slopes(block, role) for role in self._losses.columns
        )
        return sums_hold and self._check_denominator(block) and self._check_correction(block)

    def _missigned_sums(self, block: Block) -> Iterator[tuple[Rounded, Line]]:
        """What the sum would be with some sign wrong, and the first line that is."""
        if not block.have(Role.HEAD_LOSS):
            return
        losses = {line: self._losses.loss_along_loop(line)[0] for line in block.lines}
        as_written = [line for line in block.lines if self._losses.has_other_sign(line)]
        against = [line for line, loss in losses.items() if loss.value < 0 and loss.has_a_sign]
        for lines in filter(None, [as_written, against, *([line] for line in block.lines if losses[line].has_a_sign)]):
            yield total(losses[line] * -2.0 for line in lines) * 1.0, lines[0]

    def _blame_signs(self, block: Block, line: Line, entry: Entry, what: str, right: float) -> None:
        if self._losses.has_other_sign(line) and self._losses.signs_its_losses:
            self._losses.blame_sign(block, line)
            return
        way = "against" if self._losses.loss_along_loop(line)[0].value < 0 else "with"
        why = f"It takes h of {line.row.label} with the wrong sign: the water runs {way} the loop there."
        self._book.add(SlipKind.HEAD_SIGN, block, None, entry, what=what, right=right, why=why)

    def _check_sum_of_h(self, block: Block) -> bool:
        entry = block.source.sums.get(Role.HEAD_LOSS)
        sums = self._sums_of_h(block)
        if entry is None or any_admits(sums, _rounded(entry)):
            return True
        for shift, line in self._missigned_sums(block):
            if any_admits([one + Rounded(shift.value) for one in sums], _rounded(entry)):
                self._blame_signs(block, line, entry, "The sum of h", sums[0].value)
                return False
        kind, why = by_ratio(_rounded(entry), sums[0], "Add up the loop's h, each with its sign.")
        if (-sums[0]).admits(_rounded(entry)):
            kind, why = SlipKind.HEAD_SIGN, "The sum has the wrong sign."
        self._book.add(
            SlipKind.ARITHMETIC if kind is SlipKind.UNIT else kind,
            block,
            None,
            entry,
            what="The sum of h",
            right=sums[0].value,
            why=why,
        )
        return False

    def _check_sum_of_slopes(self, block: Block, role: Role) -> bool:
        entry = block.source.sums.get(role)
        if entry is None or not block.have(role):
            return True
        written = abs(_rounded(entry))
        right = total(abs(line.numbers[role]) for line in block.lines)
        n = self._losses.exponent(block.lines[0])
        in_column = [denominator * self._losses.columns[role].flow_m3s for denominator in self._denominators(block)[1:]]
        if any_admits([right, right * n, *in_column, *(one * (1 / n) for one in in_column)], written):
            return True
        kind, why = SlipKind.ARITHMETIC, "Add up the column, with every term positive."
        if abs(total(line.numbers[role] for line in block.lines)).admits(written):
            kind, why = SlipKind.HEAD_SIGN, "h and Q have the same sign, so every h/Q is positive."
        elif other := next((other for other in OTHER_EXPONENTS if (right * other).admits(written)), None):
            kind, why = SlipKind.EXPONENT, f"It is multiplied by {other:g}, but n is {n:g}, the exponent of Q in h."
        self._book.add(kind, block, None, entry, what="The sum of h/Q", right=right.value, why=why)
        return False

    def _check_denominator(self, block: Block) -> bool:
        """A sheet with a column of h/Q may write n times its sum on a line of its own."""
        entry = block.source.sums.get(Role.N_H_OVER_Q)
        column = self._losses.columns.get(Role.H_OVER_Q)
        if entry is None or column is None or block.have(Role.N_H_OVER_Q):
            return True
        written = abs(_rounded(entry))

        def options(exponent: float | None = None) -> list[Rounded]:
            sizes = (column.flow_m3s, self._sheet.reading.unit_m3s, 1.0)
            return [denominator * size for size in sizes for denominator in self._denominators(block, exponent)]

        if any_admits(options(), written):
            return True
        n = self._losses.exponent(block.lines[0])
        kind, why = SlipKind.ARITHMETIC, f"Multiply the sum of h/Q by {n:g}."
        if other := next((other for other in OTHER_EXPONENTS if any_admits(options(other), written)), None):
            kind, why = SlipKind.EXPONENT, f"It is multiplied by {other:g}, but n is {n:g}, the exponent of Q in h."
        self._book.add(kind, block, None, entry, what="n sum(h/Q)", right=options()[0].value, why=why)
        return False

    def _check_correction(self, block: Block) -> bool:
        stated = self._stated(block)
        options = self._right_corrections_m3s(block)
        if stated is None or any_admits(options, stated.m3s):
            return True
        right = options[0].value / stated.size_m3s + stated.base.value
        what = (
            "The correction"
            if stated.base == Rounded(0.0) or stated.line is None
            else f"The corrected flow of {stated.line.row.label}"
        )
        n = self._losses.exponent(block.lines[0])
        sum_of_h = self._sums_of_h(block)[0]
        other = next(
            (one for one in OTHER_EXPONENTS if any_admits(self._right_corrections_m3s(block, one), stated.m3s)), None
        )
        if any_admits(options, -stated.m3s):
            kind = SlipKind.CORRECTION_SIGN
            why = f"The sum of h is {shown(sum_of_h.value)}, so -sum(h) / (n sum(h/Q)) has the other sign."
        elif other:
            kind = SlipKind.EXPONENT
            used = "It leaves out n" if other == 1 else f"It divides by {other:g}"
            why = f"{used}, but in -sum(h) / (n sum(h/Q)), n is the exponent of Q in h, which is {n:g} here."
        else:
            denominator = self._denominators(block)[0]
            for shift, line in () if Role.HEAD_LOSS in block.source.sums else self._missigned_sums(block):
                if (-(sum_of_h + Rounded(shift.value)) / denominator).admits(stated.m3s):
                    self._blame_signs(block, line, stated.entry, what, right)
                    return False
            kind, why = by_ratio(stated.m3s, options[0], f"The correction is -sum(h) / ({n:g} sum(h/Q)).")
        at_line = stated.line if what != "The correction" else None
        self._book.add(kind, block, at_line, stated.entry, what=what, right=right, why=why)
        return False
