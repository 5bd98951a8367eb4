"""Checks what a sheet says of each pipe before any flow: its length, its diameter and its K."""

from __future__ import annotations

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from wdnkit import units
from wdnkit.analysis.marking.directed_sheet import Block, Line, Sheet
from wdnkit.analysis.marking.marks import SlipKind
from wdnkit.analysis.marking.rounded import Rounded, any_admits
from wdnkit.analysis.marking.sheet_units import flow_units, head_units, nearest, scales_of, size_of, unit_mix_up
from wdnkit.analysis.marking.sheet_working import Entry, Role
from wdnkit.analysis.marking.slip_book import SlipBook, by_ratio
from wdnkit.hydraulics.friction import friction_factor

LENGTH_UNITS = (1.0, units.MILLIMETRE, units.FOOT, units.INCH, units.KILOMETRE, 0.01, 1000 * units.FOOT)
COPIED_WITHIN = 0.02  # 12 in may be written as 300 mm
_BOOKS_DIFFER = 0.045  # in the constants of a formula, such as 10.67 or 10.7, and 1.85 or 1.852
_PIPES_DIFFER = 0.012  # between two pipes worked by one formula
FROM_A_CHART = 0.2  # a friction factor may be read off Moody's chart, or kept from the first trial
_FULLY_ROUGH_REYNOLDS = 1e8
_FANNING = 4.0
HAZEN_WILLIAMS_EXPONENTS = (1.852, 1.85)
_HAZEN_WILLIAMS_SI = 10.67
_DIAMETER_POWER = 4.87
_LOWEST_C = 60  # tables of C run from about here to the highest, in steps of 5
_HIGHEST_C = 160
_C_STEP = 5
_FEWEST_ALIKE = 3  # pipes out by one ratio: fewer may be chance


class TrueLoss(NamedTuple):
    """The problem's own h = K Q^n + `extra_m` for one line, in base SI and along its link.

    The extra is a minor loss or a pump, and `extra_slope` its share of n h/Q. K is NaN for a pump or valve by itself.
    """

    k: Rounded
    n: float
    f: float
    extra_m: float
    extra_slope: float
    minor_m: float


class KUnits(NamedTuple):
    flow_m3s: float
    length_m: float
    scale: float = 1.0  # of a column headed like "K x 10^3"

    def size(self, exponent: float) -> float:
        return self.scale * self.length_m / self.flow_m3s**exponent


def true_losses(sheet: Sheet) -> dict[Line, TrueLoss]:
    """At the sheet's own flows."""
    circuit = sheet.circuit
    roughness = sheet.problem.relative_roughness
    at_answer = circuit.terms(np.where(sheet.answer_m3s == 0, circuit.typical, sheet.answer_m3s))
    highest_k = np.nan_to_num(at_answer.k)
    losses = {}
    for lines in _batches(sheet):
        flow_m3s = sheet.answer_m3s.copy()
        for line in lines:
            flow_m3s[line.link] = sheet.flow_m3s(line).value
        terms = circuit.terms(flow_m3s)
        loss_m, slope = circuit.textbook_loss(flow_m3s)
        for line in lines:
            link = line.link
            flow = flow_m3s[link]
            n = float(np.nan_to_num(terms.n[link], nan=2.0))
            is_still = flow == 0 or np.isnan(terms.k[link])
            k, f = (at_answer.k[link], at_answer.f[link]) if is_still else (terms.k[link], terms.f[link])
            per_flow = float(np.nan_to_num(k * abs(flow) ** (n - 1)))
            allowed = Rounded(float(k))
            if roughness is not None and not np.isnan(roughness[link]) and f > 0:
                highest_k[link] = max(highest_k[link], k)
                lowest = k / f * _fully_rough(float(roughness[link]))
                allowed = Rounded(float(k), max(k - lowest, highest_k[link] - k) + FROM_A_CHART * k)
            minor_m = float(np.nan_to_num(terms.minor[link]) * flow * abs(flow))
            extra_m = float(loss_m[link] - per_flow * flow)
            losses[line] = TrueLoss(allowed, n, float(f), extra_m, float(slope[link] - n * per_flow), minor_m)
    return losses


def _batches(sheet: Sheet) -> list[list[Line]]:
    """Runs of lines in which no pipe has two flows, so that one pass over the circuit serves each run."""
    batches: list[list[Line]] = [[]]
    flows: dict[int, float] = {}
    for line in (line for block in sheet.blocks for line in block.lines):
        flow_m3s = sheet.flow_m3s(line).value
        if flows.setdefault(line.link, flow_m3s) != flow_m3s:
            batches.append([])
            flows = {line.link: flow_m3s}
        batches[-1].append(line)
    return batches


@cache
def _fully_rough(relative_roughness: float) -> float:
    return float(friction_factor(np.array([_FULLY_ROUGH_REYNOLDS]), np.array([relative_roughness]))[0])


class PipeFigures:
    """`k_units` are those that the sheet's K is for. `has_own_scale` if its K's are right only among themselves."""

    def __init__(self, sheet: Sheet, losses: dict[Line, TrueLoss], book: SlipBook) -> None:
        self._sheet = sheet
        self._losses = losses
        self._book = book
        self._checked: set[Entry] = set()
        self._miscopied: set[int] = set()
        self._first_lines = [line for block in next(iter(sheet.trials.values())) for line in block.lines]
        self._length_units = {role: self._length_unit(role) for role in (Role.LENGTH, Role.DIAMETER)}
        self.k_units, self._common_ratio = self._fit_k()

    def _true_length_m(self, role: Role, line: Line) -> float:
        problem = self._sheet.problem
        return float((problem.length if role is Role.LENGTH else problem.diameter)[line.link])

    def _length_unit(self, role: Role) -> float:
        lines = [line for line in self._first_lines if role in line.numbers and line.numbers[role].value > 0]
        sizes = [self._true_length_m(role, line) / line.numbers[role].value for line in lines]
        sizes = [size for size in sizes if not math.isnan(size)]
        if not sizes:
            return math.nan
        return size_of(lines[0].row.entries[role].unit, "length") or nearest(LENGTH_UNITS, float(np.median(sizes)))

    def right_k(self, line: Line) -> Rounded:
        """In base SI. It follows from the sheet's own friction factor, if that is a reasonable one."""
        true = self._losses[line]
        f = line.numbers.get(Role.FRICTION)
        if f is None or not true.k.error:
            return true.k
        options = [f * (true.k.value / true.f), f * (_FANNING * true.k.value / true.f)]
        return next((k for k in options if true.k.admits(k)), true.k)

    def _fit_k(self) -> tuple[KUnits, float]:
        """The units that bring the most pipes' K near the problem's, and how near."""
        own = self._sheet.problem.own_units
        options = [KUnits(own.k_flow_m3s, own.k_length_m), KUnits(self._sheet.reading.unit_m3s, own.length_m)]
        options += [
            KUnits(flow, head)
            for head in head_units(self._sheet.problem)
            for flow in flow_units(self._sheet.problem).values()
        ]
        lines = [line for line in self._first_lines if Role.K in line.numbers and self.right_k(line).value > 0]
        lines = [line for line in lines if line.numbers[Role.K].value > 0]
        if not lines:
            return options[0], 1.0
        scales = scales_of(lines[0].row.entries[Role.K].unit)
        options = [option._replace(scale=scale) for option in options for scale in scales]

        def ratio(k_units: KUnits) -> float:
            sizes = [line.numbers[Role.K].value * k_units.size(self._losses[line].n) for line in lines]
            return float(np.median([size / self.right_k(line).value for size, line in zip(sizes, lines)]))

        doubt = float(np.median([self.right_k(line).error / self.right_k(line).value for line in lines]))
        fitting = [option for option in options if abs(ratio(option) - 1) <= _BOOKS_DIFFER + doubt]
        if not fitting:
            return options[0], 1.0
        return fitting[0], 1.0 if doubt else ratio(fitting[0])

    def check(self, block: Block) -> bool:
        """False if it finds a slip. A cell that serves every trial is checked once."""
        is_right = True
        for line in block.lines:
            for role in (Role.LENGTH, Role.DIAMETER, Role.ROUGHNESS, Role.FRICTION, Role.K, Role.EXPONENT):
                entry = line.row.entries.get(role)
                if entry is None or entry in self._checked or line.link in self._miscopied:
                    continue
                self._checked.add(entry)
                if not self._check_figure(block, line, role):
                    self._miscopied.add(line.link)
                    is_right = False
        return is_right

    def _check_figure(self, block: Block, line: Line, role: Role) -> bool:
        entry = line.row.entries[role]
        if role is Role.K:
            return self._check_k(block, line, entry)
        if role is Role.ROUGHNESS:
            return self._check_c(block, line, entry)
        if role is Role.FRICTION:
            return self._check_f(block, line, entry)
        if role is Role.EXPONENT:
            return self._check_n(block, line, entry)
        return self._check_copy(block, line, role)

    def _check_f(self, block: Block, line: Line, entry: Entry) -> bool:
        true = self._losses[line]
        if not true.f > 0 or not self._sheet.flow_m3s(line).has_a_sign:
            return True
        right = true.k * (true.f / true.k.value)
        if any_admits([right, right * (1 / _FANNING)], line.numbers[Role.FRICTION]):
            return True
        kind = SlipKind.ARITHMETIC if true.k.error else SlipKind.COPYING
        why = "It follows from the pipe's roughness and flow." if true.k.error else "The problem gives it."
        self._book.add(kind, block, line, entry, what=f"f of {line.row.label}", right=true.f, why=why)
        return False

    def _check_n(self, block: Block, line: Line, entry: Entry) -> bool:
        true = self._losses[line]
        if math.isnan(true.k.value) or abs(entry.value / true.n - 1) <= COPIED_WITHIN:
            return True
        why = "It is the exponent of Q in this pipe's formula."
        self._book.add(SlipKind.EXPONENT, block, line, entry, what=f"n of {line.row.label}", right=true.n, why=why)
        return False

    def _true_c(self, line: Line) -> float:
        """NaN unless the pipe's K comes from Hazen-Williams."""
        true = self._losses[line]
        if true.n not in HAZEN_WILLIAMS_EXPONENTS or not true.k.value > 0:
            return math.nan
        length_m = self._true_length_m(Role.LENGTH, line)
        diameter_m = self._true_length_m(Role.DIAMETER, line)
        c = (_HAZEN_WILLIAMS_SI * length_m / (true.k.value * diameter_m**_DIAMETER_POWER)) ** (1 / true.n)
        return float(np.round(c))

    def _check_c(self, block: Block, line: Line, entry: Entry) -> bool:
        right = self._true_c(line)
        column = [one.numbers[Role.ROUGHNESS].value for one in block.lines if Role.ROUGHNESS in one.numbers]
        is_a_c = max(column) >= _LOWEST_C and not entry.unit
        if math.isnan(right) or not is_a_c or abs(entry.value / right - 1) <= COPIED_WITHIN:
            return True
        why = "It is not the one that the problem gives."
        self._book.add(SlipKind.COPYING, block, line, entry, what=f"C of {line.row.label}", right=right, why=why)
        return False

    def other_c(self, line: Line, ratio: float, ratios: list[float]) -> str:
        """Names the C that makes a K or an h `ratio` times the right one, if every pipe's in `ratios` is as far out."""
        true_c = self._true_c(line)
        is_common = len(ratios) >= _FEWEST_ALIKE and all(abs(one - ratio) < _PIPES_DIFFER * ratio for one in ratios)
        if math.isnan(true_c) or not is_common:
            return ""
        c = true_c * ratio ** (-1 / self._losses[line].n)
        usual = _C_STEP * round(c / _C_STEP)
        is_usual = _LOWEST_C <= usual <= _HIGHEST_C and abs(c / usual - 1) < _PIPES_DIFFER
        return f"This looks like C = {usual} for {true_c:g}." if is_usual and usual != true_c else ""

    def _k_ratio(self, line: Line) -> float:
        return abs(line.numbers[Role.K].value) * self.k_units.size(self._losses[line].n) / self.right_k(line).value

    def is_miscopied(self, line: Line) -> bool:
        return line.link in self._miscopied

    def _check_copy(self, block: Block, line: Line, role: Role) -> bool:
        right = Rounded(self._true_length_m(role, line) / self._length_units[role]).give_or_take(COPIED_WITHIN)
        written = line.numbers[role]
        if math.isnan(right.value) or right.admits(Rounded(written.value, min(written.error, right.error))):
            return True
        mix_up = unit_mix_up(written.value / right.value)
        kind = SlipKind.UNIT if mix_up else SlipKind.COPYING
        why = f"This looks like {mix_up}." if mix_up else "It is not the one that the problem gives."
        what = f"The {role} of {line.row.label}"
        self._book.add(kind, block, line, line.row.entries[role], what=what, right=right.value, why=why)
        return False

    def _check_k(self, block: Block, line: Line, entry: Entry) -> bool:
        true = self._losses[line]
        if math.isnan(true.k.value):
            return True
        size = self.k_units.size(true.n)
        right = self.right_k(line) * (self._common_ratio / size)
        flow_m3s = abs(self._sheet.flow_m3s(line).value)
        with_minor = right + Rounded(abs(true.minor_m) / flow_m3s**true.n / size if flow_m3s else 0.0)
        written = abs(line.numbers[Role.K])
        has_hidden_minor = not flow_m3s and self._sheet.circuit.terms(self._sheet.answer_m3s).minor[line.link] > 0
        is_still = not flow_m3s and bool(true.k.error)
        if (
            has_hidden_minor
            or is_still
            or any(one.give_or_take(_PIPES_DIFFER).admits(written) for one in (right, with_minor))
        ):
            return True
        is_given = math.isnan(self._sheet.problem.length[line.link])
        formula = "The problem gives it." if is_given else "It follows from the pipe's length, diameter and roughness."
        kind, why = by_ratio(written, right, formula, true.n)
        if is_given and kind is SlipKind.ARITHMETIC:
            kind = SlipKind.COPYING
        ratios = [self._k_ratio(one) for one in block.lines if Role.K in one.numbers and self.right_k(one).value > 0]
        if kind is SlipKind.ARITHMETIC and right.value and (other_c := self.other_c(line, self._k_ratio(line), ratios)):
            kind, why = SlipKind.COPYING, f"{formula} {other_c}"
        self._book.add(kind, block, line, entry, what=f"K of {line.row.label}", right=right.value, why=why)
        return False
