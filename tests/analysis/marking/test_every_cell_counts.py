"""No number of a sheet can be spoilt and still pass, in the homework's layouts and in those that books print."""

from __future__ import annotations

import csv
from pathlib import Path
from random import Random

import openpyxl
import pytest

import wdnkit
from wdnkit.analysis.marking.marker import mark_sheet
from wdnkit.analysis.marking.sheets.sheet_reader import read_working

HOMEWORK = Path(__file__).parents[2] / "data" / "homework"
CELLS_TRIED = 6
PASSES = ("right", "right so far")

with (HOMEWORK / "right_same_label.csv").open(encoding="utf-8-sig") as file:
    HEADINGS, *ROWS = [row for row in csv.reader(file) if row]
SHEET = [HEADINGS, *ROWS]
TRIAL, LOOP, PIPE, LENGTH, DIAMETER, K, FLOW, LOSS, SLOPE, CORRECTION, NEW_FLOW = range(11)
TRIALS = list(dict.fromkeys(row[TRIAL] for row in ROWS))
PIPES = ["AB", "BE", "EF", "FA", "BC", "CD", "DE"]


def cell(trial, pipe, column):
    return next(row[column] for row in ROWS if (row[TRIAL], row[PIPE]) == (trial, pipe))


def turned(rows):
    return [list(column) for column in zip(*rows)]


def velocity(row):
    return f"{float(row[FLOW]) / 1000 / (0.7854 * (float(row[DIAMETER]) / 1000) ** 2):.2f}"


def across(trial):
    return [[f"Trial {trial}"], *turned([row[LOOP:] for row in SHEET if row[TRIAL] in ("Trial", trial)]), []]


def spoilt(rows, row, column, text):
    copy = [list(cells) for cells in rows]
    copy[row][column] = text
    return copy


DATA = [["Pipe", "L (m)", "D (mm)", "K"], *([pipe, *(cell("1", pipe, one) for one in (3, 4, 5))] for pipe in PIPES)]
FLOWS = [["Pipe", *(f"Trial {trial}" for trial in TRIALS)]]
FLOWS += [[pipe, *(cell(trial, pipe, FLOW) for trial in TRIALS)] for pipe in PIPES]
CORRECTIONS = [["Trial", "ΔQ loop I", "ΔQ loop II"]]
CORRECTIONS += [[trial, cell(trial, "AB", CORRECTION), cell(trial, "BC", CORRECTION)] for trial in TRIALS]
BY_LOOP = turned([["Loop", "I", "II"], *([f"Trial {trial}", *rest] for trial, *rest in CORRECTIONS[1:])])
BY_TRIAL = turned([["Iteration", *TRIALS], *FLOWS[1:], *turned(CORRECTIONS)[1:]])
FIRST_TRIAL = [row for row in ROWS if row[TRIAL] == "1"]

# The rows before those to be spoilt, those, and the rows after.
LAYOUTS = {
    "the working": ([], SHEET, []),
    "a table of data": ([], DATA, [[], *SHEET]),
    "a table of data across": ([], turned(DATA), [[], *SHEET]),
    "velocities": ([], [["Pipe", "Q (L/s)", "V (m/s)", "h", "ΔQ"]] + [
        [row[PIPE], row[FLOW], velocity(row), row[LOSS], row[CORRECTION]] for row in ROWS
    ], []),
    "a summary of corrections": ([*SHEET, []], CORRECTIONS, []),
    "a summary of corrections by loop": ([*SHEET, []], BY_LOOP, []),
    "a summary of flows": ([*SHEET, []], FLOWS, []),
    "flows alone": ([], FLOWS, []),
    "flows and corrections, a trial a row": ([], BY_TRIAL, []),
    "pipes across": ([], [row for trial in TRIALS for row in across(trial)], []),
    "negatives in brackets": ([], [[f"({one[1:]})" if one[0] == "-" else one for one in row] for row in SHEET], []),
    "a second attempt": ([], [*SHEET[:17], ["Second attempt"], *SHEET], []),
    "counting from 1 again": ([], [*SHEET[:9], *ROWS], []),
}  # fmt: skip


@pytest.fixture(scope="module")
def worksheet():
    return wdnkit.hardy_cross(HOMEWORK / "problem.toml")


@pytest.fixture
def mark(worksheet, write):
    def marking(rows):
        path = write("\n".join(",".join(row) for row in rows), "sheet.csv")
        return mark_sheet(read_working(path, worksheet.problem.circuit), worksheet)

    return marking


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_layout_is_right_until_any_number_is_spoilt(mark, layout):
    before, rows, after = LAYOUTS[layout]
    right = mark([*before, *rows, *after])
    assert (right.slips, right.working.unread, right.mark) == ((), [], "right")
    places = [(row, column) for row, cells in enumerate(rows) for column, text in enumerate(cells) if "." in text]
    for number, (row, column) in enumerate(Random(layout).sample(places, CELLS_TRIED)):
        text = ["?", "", "see above", f"{3 * float(rows[row][column].strip('()')) + 1:g}"][-number % 4 - 1]
        marking = mark([*before, *spoilt(rows, row, column, text), *after])
        assert marking.mark not in PASSES, (row, column, text)


@pytest.mark.parametrize("name", sorted(path.name for path in HOMEWORK.glob("right_*.xlsx")))
def test_a_workbook_does_not_pass_with_a_number_spoilt(worksheet, name, tmp_path):
    book = openpyxl.load_workbook(HOMEWORK / name)
    cells = [one for tab in book for row in tab.iter_rows() for one in row if isinstance(one.value, float)]
    for one, value in zip(Random(name).sample(cells, 3), ["?", None, 77.7]):
        right, one.value = one.value, value
        book.save(tmp_path / name)
        one.value = right
        marking = mark_sheet(read_working(tmp_path / name, worksheet.problem.circuit), worksheet)
        assert marking.mark not in PASSES, one.coordinate


@pytest.mark.parametrize(
    ("layout", "row", "column", "kind", "address"),
    [
        ("a table of data", 2, 1, "copying", "B3"),
        ("a table of data across", 2, 3, "copying", "D3"),
        ("velocities", 2, 2, "arithmetic", "C3"),
        ("flows alone", 3, 2, "continuity", "C4"),
        ("pipes across", 7, 3, "arithmetic", "D8"),
    ],
)
def test_a_slip_is_named_by_its_own_cell(mark, layout, row, column, kind, address):
    _, rows, after = LAYOUTS[layout]
    slips = mark([*spoilt(rows, row, column, f"{1.5 * float(rows[row][column]):g}"), *after]).slips
    assert [(slip.kind, slip.cell) for slip in slips] == [(kind, address)]


def test_an_empty_cell_is_named_where_the_file_has_it(mark):
    rows = spoilt(LAYOUTS["pipes across"][1], 8, 3, "")
    assert [cells.cells for cells in mark(rows).working.unread] == ["D9"]


def test_a_table_of_flows_alone_is_marked_by_compare(write):
    sheet = write("\n".join(",".join(row) for row in FLOWS), "flows.csv")
    assert wdnkit.compare(HOMEWORK / "problem.toml", against=sheet).markings[0].mark == "right"


def test_a_slip_in_an_attempt_given_up_is_neither_blamed_nor_passed(mark):
    marking = mark([HEADINGS, *spoilt(FIRST_TRIAL, 0, LOSS, "9.9"), *ROWS])
    assert (marking.slips, marking.mark) == ((), "not marked")


def test_a_last_trial_may_take_the_correction_of_a_loop_that_it_does_not_show(mark):
    rows = SHEET[:13]
    assert mark(rows).mark == "right so far"
    assert mark(spoilt(spoilt(rows, 10, CORRECTION, "4.08"), 10, NEW_FLOW, "16.42")).mark == "wrong"


def test_a_correction_from_a_loop_that_is_never_shown_cannot_be_checked(mark):
    assert mark(SHEET[:5]).mark == "not marked"


def test_an_unfinished_sheet_may_end_with_empty_cells(mark):
    assert mark([*SHEET[:15], *(row[:LOSS] for row in SHEET[15:17])]).mark == "right so far"


def test_a_summary_that_matches_nothing_is_left_to_the_lecturer(mark):
    losses = [FLOWS[0], *([pipe, *(cell(trial, pipe, LOSS) for trial in TRIALS)] for pipe in PIPES)]
    assert mark([*SHEET, [], *losses]).mark == "not marked"


def test_a_new_flow_headed_q1_is_not_taken_for_the_trial_beside_it(mark):
    headings = ["Pipe", "Flow (L/s)", "h", "h/Q", "ΔQ", "Q1 (L/s)"]
    tables = [[[f"Trial {trial}", *[""] * 5], headings] for trial in TRIALS]
    for row in ROWS:
        tables[TRIALS.index(row[TRIAL])].append([row[PIPE], *row[FLOW:]])
    assert mark([[text for row in rows for text in (*row, "")] for rows in zip(*tables)]).mark == "right"
