"""How a student sets out a sheet: the layout, the columns and their headings."""

from __future__ import annotations

from dataclasses import dataclass
from enum import StrEnum, auto
from random import Random

from student_sheets_problems import Homework
from student_sheets_working import Student


class Layout(StrEnum):
    STACKED = auto()
    LOOPS_ACROSS = auto()
    TRIALS_ACROSS = auto()
    TRIAL_TABS = auto()
    LOOP_TABS = auto()
    ONE_TABLE = auto()
    LECTURE = auto()


class Signs(StrEnum):
    """How a row says which way its pipe runs."""

    LABEL_AS_WALKED = auto()
    PROBLEM_LABEL = auto()
    DIRECTION_OF_GUESS = auto()
    DIRECTION_OF_FLOW = auto()


class Column(StrEnum):
    PIPE = auto()
    LENGTH = auto()
    DIAMETER = auto()
    COEFFICIENT = auto()
    K = auto()
    DIRECTION = auto()
    FLOW = auto()
    GRADIENT = auto()
    LOSS = auto()
    SLOPE = auto()
    LOSS_SUM = auto()
    SLOPE_SUM = auto()
    LOOP_CORRECTION = auto()
    OWN_CORRECTION = auto()
    NEIGHBOUR_CORRECTION = auto()
    NET_CORRECTION = auto()
    NEW_FLOW = auto()


GIVEN_COLUMNS = (Column.PIPE, Column.LENGTH, Column.DIAMETER, Column.COEFFICIENT, Column.K, Column.DIRECTION)


@dataclass(frozen=True)
class Style:
    """`headings` has the columns in order, each with its name and unit. A name may hold the trial's number."""

    layout: Layout
    suffix: str
    signs: Signs
    headings: dict[Column, tuple[str, str]]
    unit_format: str
    has_units_row: bool
    subtracts: bool
    trial_title: str
    loop_word: str
    loop_names: list[str]
    sum_label: str | None
    correction_label: str | None
    joiner: str
    has_title: bool
    has_answers: bool
    merges: bool
    stores_every_digit: bool
    margin: int


def random_style(homework: Homework, student: Student, random: Random) -> Style:
    layout = random.choice(list(Layout))
    has_tabs = layout in (Layout.TRIAL_TABS, Layout.LOOP_TABS)
    suffix = ".xlsx" if has_tabs or random.random() < 0.5 else ".csv"
    signs = _signs(homework, layout, random)
    columns = _columns(homework, student, layout, signs, random)
    names = _names(homework, student, columns, random)
    units = _units(homework, student, random) if random.random() < 0.75 else {}
    has_sum_rows = layout is not Layout.LECTURE and random.random() < (0.3 if layout is Layout.ONE_TABLE else 0.8)
    shows_correction = {Column.LOOP_CORRECTION, Column.OWN_CORRECTION, Column.NET_CORRECTION} & set(columns)
    has_correction_row = not shows_correction or (has_sum_rows and random.random() < 0.6)
    loop_names = random.choice([["I", "II", "III", "IV"], ["1", "2", "3", "4"], None])
    if loop_names is None:
        loop_names = [("-" if walk[0].isdigit() else "").join(dict.fromkeys(walk)) for walk in student.walks]
    return Style(
        layout=layout,
        suffix=suffix,
        signs=signs,
        headings={column: (names[column], units.get(column, "")) for column in columns},
        unit_format=random.choice(["{} ({})", "{} ({})", "{} [{}]", "{}, {}"]),
        has_units_row=bool(units) and random.random() < 0.15,
        subtracts=random.random() < 0.25,
        trial_title=random.choice(["Trial {}", "Iteration {}", "ITERATION {}", "Trial No. {}", "Iter {}", "T {}"]),
        loop_word=random.choice(["Loop", "Loop", "LOOP", "Circuit"]),
        loop_names=loop_names,
        sum_label=random.choice(["Σ", "Sum", "Total", "Σ =", ""]) if has_sum_rows else None,
        correction_label=random.choice(["ΔQ =", "Correction", "dQ", "Δ ="]) if has_correction_row else None,
        joiner="-" if len(homework.pipes) > 9 and homework.source.isdigit() else random.choice(["", "", "-"]),
        has_title=random.random() < 0.6,
        has_answers=random.random() < 0.2,
        merges=random.random() < 0.4,
        stores_every_digit=suffix == ".xlsx" and random.random() < 0.5,
        margin=random.choice([0, 0, 0, 1, 2]),
    )


def _signs(homework: Homework, layout: Layout, random: Random) -> Signs:
    choices = [Signs.PROBLEM_LABEL] * 3
    if homework.labels_spell_nodes:
        choices += [Signs.LABEL_AS_WALKED] * 5
    if layout is not Layout.LECTURE:
        choices.append(Signs.DIRECTION_OF_GUESS)
    if layout not in (Layout.LECTURE, Layout.TRIALS_ACROSS):
        choices.append(Signs.DIRECTION_OF_FLOW)
    return random.choice(choices)


def _columns(homework: Homework, student: Student, layout: Layout, signs: Signs, random: Random) -> list[Column]:
    sizes = []
    if homework.law != "k" and random.random() < 0.7:
        sizes = random.sample([Column.LENGTH, Column.DIAMETER], 2)
        if random.random() < 0.3:
            sizes.append(Column.COEFFICIENT)
    if layout is Layout.LECTURE:
        sums = [Column.LOSS_SUM, Column.SLOPE_SUM, Column.LOOP_CORRECTION]
        return [Column.FLOW, Column.PIPE, *sizes, Column.LOSS, Column.SLOPE, *sums, Column.K]

    columns = [Column.PIPE, *sizes]
    if not sizes or random.random() < 0.85:
        columns.append(Column.K)
    if signs in (Signs.DIRECTION_OF_GUESS, Signs.DIRECTION_OF_FLOW):
        columns.append(Column.DIRECTION)
    columns.append(Column.FLOW)
    if sizes and random.random() < 0.2:
        columns.append(Column.GRADIENT)
    columns += [Column.LOSS, Column.SLOPE]
    corrections = [[Column.NET_CORRECTION], [Column.NET_CORRECTION], [Column.LOOP_CORRECTION], []]
    if len(student.walks) > 1 and not student.loop_by_loop:
        corrections.append([Column.OWN_CORRECTION, Column.NEIGHBOUR_CORRECTION])
    columns += random.choice(corrections)
    if random.random() < (0.2 if layout is Layout.TRIALS_ACROSS else 0.85):
        columns.append(Column.NEW_FLOW)
    return columns


def _names(homework: Homework, student: Student, columns: list[Column], random: Random) -> dict[Column, str]:
    k = random.choice(["K", "K", "r", "k", "R"])
    loss = random.choice(["h", "hf", "hL", "H", "Head loss", "h" if Column.GRADIENT in columns else "J"])
    symbol = "h" if loss == "Head loss" else loss
    slopes = [f"{symbol}/Q", f"{symbol}/Q", f"|{symbol}/Q|"]
    if student.slope_has_exponent:
        slopes = [f"n {symbol}/Q", f"{homework.exponent:g}{symbol}/Q"]
        slopes += [f"2{k}Q", f"2{k}|Q|"] if homework.exponent == 2 and _k_suits_slope(homework, student) else []
    slope = random.choice(slopes)
    flow, new_flow = random.choice(
        [
            ("Q", "New Q"),
            ("Q", "Q new"),
            ("Assumed Q", "Corrected Q"),
            ("Flow", "Corrected flow"),
            ("Q0", "Q1"),
            ("Q{before}", "Q{trial}"),
            ("QA{trial}", "QA{after}"),
        ]
    )
    correction = random.choice(["ΔQ", "ΔQ", "dQ", "Δ", "Correction"])
    pipe = random.choice(["Pipe", "Pipe", "Pipe No.", "Section", "Line", "NAME"])
    direction = random.choice(["Dir", "Direction", "Sign"])
    if Column.DIRECTION in columns and direction == "Dir" and homework.labels_spell_nodes:
        pipe = random.choice([pipe, "Direction"])
    return {
        Column.PIPE: pipe,
        Column.LENGTH: random.choice(["L", "Length"]),
        Column.DIAMETER: random.choice(["D", "Dia.", "Diameter"]),
        Column.COEFFICIENT: "C" if homework.law == "c" else "f",
        Column.K: k,
        Column.DIRECTION: direction,
        Column.FLOW: flow,
        Column.GRADIENT: "J",
        Column.LOSS: loss,
        Column.SLOPE: slope,
        Column.LOSS_SUM: f"Σ{symbol}",
        Column.SLOPE_SUM: f"Σ{slope}",
        Column.LOOP_CORRECTION: correction,
        Column.OWN_CORRECTION: f"{correction} own",
        Column.NEIGHBOUR_CORRECTION: f"{correction} adjacent",
        Column.NET_CORRECTION: correction,
        Column.NEW_FLOW: new_flow,
    }


def _k_suits_slope(homework: Homework, student: Student) -> bool:
    """Whether K and h/Q are for the same flow unit, so that 2KQ is a true name for 2h/Q."""
    return homework.k_is_for_own_flows or homework.unit.size == 1 or student.slope_unit != 1


def _units(homework: Homework, student: Student, random: Random) -> dict[Column, str]:
    unit = homework.unit
    spellings = {"L/s": ["l/s", "lps", "lit/sec"], "m3/s": ["m³/s", "m^3/s"], "cfs": ["ft3/s"], "gpm": ["GPM"]}
    flow = random.choice([unit.name, random.choice(spellings.get(unit.name, [unit.name]))])
    units = {Column.LENGTH: unit.length, Column.DIAMETER: unit.bore, Column.LOSS: unit.length, Column.FLOW: flow}
    units[Column.GRADIENT] = f"{unit.length}/{unit.length}"
    if student.slope_unit != 1:
        units[Column.SLOPE] = f"s/{unit.length}2"
    if random.random() < 0.7:
        units |= dict.fromkeys([Column.LOOP_CORRECTION, Column.NET_CORRECTION, Column.NEW_FLOW], flow)
    return units
