"""A random problem and a student's sheet for it, with one planted slip or none.

The sheets are worked without any of wdnkit's code, so that they can judge its marking.
"""

from __future__ import annotations

from pathlib import Path
from random import Random
from typing import NamedTuple

from openpyxl.utils import get_column_letter
from student_sheets_pages import Figure, Pages, Rows, save
from student_sheets_problems import Homework, problem_text, random_homework
from student_sheets_styles import Column, Layout, Style, random_style
from student_sheets_working import Block, Mistake, Slip, Student, Working, random_student

SLIP_KINDS = tuple(dict.fromkeys(mistake.kind for mistake in Mistake))

_MOST_TRIALS = 10  # nobody works more by hand
_LAST_TRIAL_TO_SLIP_IN = 4  # later corrections are too small for a slip in them to show
_CLEAR_LAST_DIGITS = 20  # a slip moves its cell by this many of the last digit shown, which rounding cannot
_CLEAR_SHARE = 0.05  # and by this share of it, which a choice of constants cannot
_CLEAR_STEPS = 0.02  # and it moves a flow by this share of a round guess, so that it matters
_FROM_THE_START = (Mistake.GUESS, Mistake.BORE_UNCONVERTED, Mistake.LENGTH_IN_THOUSANDS, Mistake.POWER)


class Case(NamedTuple):
    """`trial` is where the slip was made. Its first wrong `cell` is on `tab`, in `cell_trial`.

    The two trials differ where a wrongly corrected flow is first written at the start of the next trial.
    """

    problem: Path
    sheet: Path
    description: str
    kind: str | None = None
    trial: int | None = None
    tab: str | None = None
    cell: str | None = None
    cell_trial: int | None = None


class _WrongCell(NamedTuple):
    tab: str
    address: str
    given: Figure
    right: Figure


def random_case(seed: int, folder: Path, slip: str | None = None) -> Case:
    """`slip` is one of SLIP_KINDS, or None for a right sheet. The same arguments give the same files."""
    random = Random(f"{seed} {slip}")
    mistakes = [mistake for mistake in Mistake if mistake.kind == slip]
    mistake = random.choice(mistakes) if slip else None
    stem = Path(folder) / f"{slip or 'right'}_{seed}"
    while True:
        case = _attempt(random, stem, mistake)
        if case:
            return case


def _attempt(random: Random, stem: Path, mistake: Mistake | None) -> Case | None:
    """None if the problem drawn does not converge, or leaves no room for this mistake to show clearly."""
    homework = random_homework(random)
    student = random_student(homework, random)
    style = random_style(homework, student, random)
    pages = Pages(homework, student, style)
    stop = max(homework.unit.step / 100, 1.5 * 10**-student.flow_decimals)
    right = Working(homework, student).trials(_MOST_TRIALS, stop)
    if len(right) < 2 or _largest_correction(right[-1]) > _largest_correction(right[0]) / 4:
        return None
    if random.random() < 0.35:
        right = right[: random.randint(1, 3)]

    case = Case(stem.with_suffix(".toml"), stem.with_suffix(style.suffix), _description(pages, right))
    if mistake is None:
        skips_trials = style.layout is Layout.LECTURE and len(right) > 4 and random.random() < 0.4
        tabs = pages.tabs([*right[:2], right[-1]] if skips_trials else right)
    else:
        slip = _random_slip(random, mistake, right)
        if not _makes_sense(slip, homework, student, style) or _looks_right(slip, student, style, len(right)):
            return None
        wrong = Working(homework, student, slip).trials(len(right))
        tabs = pages.tabs(wrong)
        cell = _first_wrong_cell(tabs, pages.tabs(right))
        if cell is None or not _is_clear(cell) or not _matters(slip, wrong, right, homework):
            return None
        description = f"{case.description}; {mistake}, {cell.given.shown:g} for {cell.right.shown:g}"
        case = Case(*case[:2], description, mistake.kind, slip.trial, cell.tab, cell.address, cell.given.trial)
    case.problem.write_text(problem_text(homework, random, student.guesses), encoding="utf-8")
    save(tabs, style, case.sheet)
    return case


def _largest_correction(blocks: list[Block]) -> float:
    return max(abs(block.correction) for block in blocks)


def _random_slip(random: Random, mistake: Mistake, right: list[list[Block]]) -> Slip:
    is_habit = mistake in (Mistake.OWN_CORRECTION_ONLY, Mistake.POWER)
    if mistake is Mistake.DIVISOR:
        is_habit = random.random() < 0.7
    from_the_start = mistake in _FROM_THE_START or (is_habit and random.random() < 0.5)
    block = random.choice(right[0] if from_the_start else random.choice(right[:_LAST_TRIAL_TO_SLIP_IN]))
    # None of these is near a ratio of two exponents or a factor between units, which would be another kind of slip.
    factors = [0.7, 1.35] if mistake is Mistake.NEW_FLOW else [0.1, 0.7, 1.35, 1.5, 10]
    return Slip(mistake, block.trial, block.loop, random.choice(block.lines).pipe, random.choice(factors), is_habit)


def _makes_sense(slip: Slip, homework: Homework, student: Student, style: Style) -> bool:
    """A miscalculation must be in a cell that the sheet shows, or nobody could tell it from another slip."""
    if slip.mistake is Mistake.NEW_FLOW:
        return Column.NEW_FLOW in style.headings
    if slip.mistake is Mistake.SUM:
        return style.sum_label is not None or Column.LOSS_SUM in style.headings
    if slip.mistake is Mistake.POWER:
        return homework.exponent != 2
    if slip.mistake is Mistake.OWN_CORRECTION_ONLY:
        return len(student.walks) > 1
    return True


def _looks_right(slip: Slip, student: Student, style: Style, trials: int) -> bool:
    """Until a corrected flow is shown, loops that ignore each other's corrections are loops corrected together."""
    is_unshown = slip.trial == trials and Column.NEW_FLOW not in style.headings
    return slip.mistake is Mistake.OWN_CORRECTION_ONLY and student.loop_by_loop and is_unshown


def _first_wrong_cell(given: dict[str, Rows], right: dict[str, Rows]) -> _WrongCell | None:
    cells = []
    for tab, rows in given.items():
        for row, (given_cells, right_cells) in enumerate(zip(rows, right[tab]), 1):
            for column, (cell, right_cell) in enumerate(zip(given_cells, right_cells), 1):
                if isinstance(cell, Figure) and cell.shown != right_cell.shown:
                    cells.append(_WrongCell(tab, f"{get_column_letter(column)}{row}", cell, right_cell))
    return min(cells, key=lambda cell: cell.given.order, default=None)


def _is_clear(cell: _WrongCell) -> bool:
    error = abs(cell.given.value - cell.right.value)
    return error >= max(_CLEAR_LAST_DIGITS * 10**-cell.right.decimals, _CLEAR_SHARE * abs(cell.right.value))


def _matters(slip: Slip, wrong: list[list[Block]], right: list[list[Block]], homework: Homework) -> bool:
    """Whether the slip moves a flow in its own trial."""
    for wrong_block, right_block in zip(wrong[slip.trial - 1], right[slip.trial - 1]):
        for wrong_line, right_line in zip(wrong_block.lines, right_block.lines):
            if abs(wrong_line.new_flow - right_line.new_flow) >= _CLEAR_STEPS * homework.unit.step:
                return True
    return False


def _description(pages: Pages, trials: list[list[Block]]) -> str:
    homework, student, style = pages.homework, pages.student, pages.style
    choices = [
        homework.drawing,
        f"{homework.law} with n = {homework.exponent}",
        homework.unit.name,
        "K for these flows" if homework.k_is_for_own_flows else "K for m3/s or cfs",
        style.layout,
        style.signs,
        "loop by loop" if student.loop_by_loop else "together",
        "subtracted" if style.subtracts else "added",
        "rounded at each step" if student.rounds_each_step else "rounded in display",
        f"{len(trials)} trials",
    ]
    if student.slope_unit != 1:
        choices.append("h/Q for m3/s or cfs")
    return ", ".join(choices)
