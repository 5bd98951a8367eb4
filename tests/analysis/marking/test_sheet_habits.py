"""Ways of writing one right sheet that must not be blamed, and wrong cells that must not pass."""

from __future__ import annotations

import pytest

import wdnkit
from wdnkit.analysis.marking.marker import mark_sheet
from wdnkit.analysis.marking.rounded import as_rounded
from wdnkit.analysis.marking.sheet_working import Entry
from wdnkit.analysis.marking.sheets.sheet_reader import read_working

# Wikipedia's example, with letters for its nodes. One trial reaches the answer.
PROBLEM = """schema = 1
k_units = ["m", "L/s"]
n = 2
demands = { A = "-10 L/s", D = "10 L/s" }
pipes = [
  { id = "AB", from = "A", to = "B", k = 1 },
  { id = "BC", from = "B", to = "C", k = 1 },
  { id = "CA", from = "C", to = "A", k = 5 },
  { id = "BD", from = "B", to = "D", k = 5 },
  { id = "DC", from = "D", to = "C", k = 1 },
]
"""
SHEET = """Loop,Pipe,K,Q (L/s),h (m),h/Q,ΔQ,New Q
I,AB,1,5,25,5,1.667,6.667
I,BC,1,0,0,0,3.333,3.333
I,CA,5,-5,-125,25,1.667,-3.333
,Σ,,,-100,30
II,BD,5,5,125,25,-1.667,3.333
II,DC,1,-5,-25,5,-1.667,-6.667
II,CB,1,0,0,0,-3.333,-3.333
,Σ,,,100,30
"""
BY_LOOP = """Loop,Pipe,Q,h,h/Q,ΔQ I,ΔQ II,Net ΔQ,New Q
I,AB,5,25,5,1.667,,1.667,6.667
I,BC,0,0,0,1.667,1.667,3.333,3.333
I,CA,-5,-125,25,1.667,,1.667,-3.333
II,BD,5,125,25,,-1.667,-1.667,3.333
II,DC,-5,-25,5,,-1.667,-1.667,-6.667
II,CB,0,0,0,-1.667,-1.667,-3.333,-3.333
"""
SCALED = """Pipe,K (x10^-3),Q x 10^3 (m3/s),h (kPa),h/Q × 10²,ΔQ,New Q
AB,1000,5,245.2,4904,1.667,6.667
BC,1000,0,0,0,3.333,3.333
CA,5000,-5,-1226,24520,1.667,-3.333
BD,5000,5,1226,24520,-1.667,3.333
DC,1000,-5,-245.2,4904,-1.667,-6.667
CB,1000,0,0,0,-3.333,-3.333
"""
IN_WORDS = "\nQ_AB = 6.67 L/s from A to B\nQ_BC = 3.33 L/s\nQBD =,3.33,L/s\n"
ACROSS = "\nPipe,AB,BC,BD\nQ (L/s),6.67,3.33,3.33\n"
LISTED = "\nFinal flows\nPipe,Q\nAB,6.67\nBC,3.33\nCA,-3.33\n"
DIRECTED = "Pipe,Flow (L/s),Direction\nAB,6.67,A to B\nBC,3.33,B→C\nCA,3.33,A to C\nBD,3.33,B-D\nDC,6.67,C to D\n"
SECOND_SUMS = ",Σ,,,100,30\n"

RIGHT = {
    "an empty row within a loop": SHEET.replace("I,BC", "\nI,BC"),
    "a loop's name spelt another way": SHEET.replace("II,DC", "ii.,DC"),
    "numbered columns": SHEET.replace("New Q\n", "New Q\n1,2,3,4,5,6,7,8\n"),
    "a title in two cells": SHEET.replace("II,BD", ",Loop,2,Trial,1\nII,BD"),
    "a minus sign after the number": SHEET.replace("-5,-125", "5-,125-"),
    "working within a cell": SHEET.replace("-3.333,-3.333", "-1.667-1.667,0 - 3.333 = -3.333"),
    "a total under every column": SHEET.replace(SECOND_SUMS, ",Total,7,0,100,30,-6.667,-6.667\n"),
    "each way's losses added apart": SHEET.replace(SECOND_SUMS, f",Σh cw,,,125\n,Σh ccw,,,-25\n{SECOND_SUMS}"),
    "the size of the correction": SHEET + ",|ΔQ|,1.667\n",
    "the correction's sign in words": SHEET + ",ΔQ = 1.667 L/s (anticlockwise)\n",
    "n times the sum": SHEET + ",n Σ(h/Q),60\n",
    "a change in per cent": SHEET.replace("New Q", "New Q,% change").replace("6.667\n", "6.667,33\n"),
    "a column of corrections for each loop": BY_LOOP,
    "powers of ten": SCALED.replace("h (kPa)", "h (m)")
    .replace("245.2,4904", "25,500")
    .replace("1226,24520", "125,2500"),
    "losses as pressures": SCALED.replace("K (x10^-3)", "Remarks"),
    "an answer in words": SHEET + IN_WORDS,
    "an answer across the page": SHEET + ACROSS,
    "an answer with directions": f"{SHEET}\nAnswer\n{DIRECTED}",
    "an answer beside a program's": SHEET + "\nPipe,Hardy Cross (L/s),EPANET (L/s)\nAB,6.67,6.66\nBC,3.33,3.34\n",
    "guesses in words": "Q_AB = 5\nQ_BC = 0\nQ_BD = 5\n\n" + SHEET,
}
WRONG = {
    "an answer in words": (SHEET + IN_WORDS.replace("6.67", "7.67"), "arithmetic", "A11"),
    "an answer across the page": (SHEET + ACROSS.replace("6.67", "7.67"), "arithmetic", "B12"),
    "an answer's sign": (SHEET + LISTED.replace("6.67", "-6.67"), "arithmetic", "B13"),
    "an answer's direction": (f"{SHEET}\nAnswer\n{DIRECTED.replace('A to C', 'C to A')}", "arithmetic", "B15"),
    "n times the sum": (SHEET + ",n Σ(h/Q),90\n", "arithmetic", "C10"),
    "the net correction": (BY_LOOP.replace("3.333,3.333", "9.999,3.333"), "arithmetic", "H3"),
    "a scaled K": (RIGHT["powers of ten"].replace("BC,1000", "BC,1500"), "copying", "B3"),
}

# One loop of like pipes, in which K is 5,349 for C = 100 and 3,816 for C = 120.
HAZEN_WILLIAMS = """schema = 1
demands = { A = "-60 L/s", C = "60 L/s" }
pipes = [
  { id = "AB", from = "A", to = "B", length = "1000 m", diameter = "200 mm", c = 120 },
  { id = "BC", from = "B", to = "C", length = "1000 m", diameter = "200 mm", c = 120 },
  { id = "CD", from = "C", to = "D", length = "1000 m", diameter = "200 mm", c = 120 },
  { id = "DA", from = "D", to = "A", length = "1000 m", diameter = "200 mm", c = 120 },
]
"""


@pytest.fixture(scope="module")
def worksheet(tmp_path_factory):
    path = tmp_path_factory.mktemp("habits") / "problem.toml"
    path.write_text(PROBLEM, encoding="utf-8")
    return wdnkit.hardy_cross(path)


@pytest.fixture
def mark(worksheet, write):
    return lambda text: mark_sheet(read_working(write(text, "sheet.csv"), worksheet.problem.circuit), worksheet)


@pytest.mark.parametrize("habit", RIGHT)
def test_a_right_sheet_is_right_however_it_is_written(mark, habit):
    marking = mark(RIGHT[habit])
    assert (marking.slips, marking.working.unread, marking.mark) == ((), [], "right")


@pytest.mark.parametrize("cell", WRONG)
def test_a_wrong_cell_does_not_pass(mark, cell):
    text, kind, address = WRONG[cell]
    assert [(slip.kind, slip.cell) for slip in mark(text).slips] == [(kind, address)]


def test_a_loop_that_lacks_a_pipe_does_not_borrow_it_from_the_next(mark):
    text = "Loop,Pipe,Q,h,ΔQ\nI,AB,5,25,1.667\nI,CA,-5,-125,1.667\n"
    text += "II,CB,0,0,-1.667\nII,BD,5,125,-1.667\nII,DC,-5,-25,-1.667"
    assert mark(text).slips[0].kind == "loops"


def test_flows_that_are_all_whole_were_rounded_to_whole_numbers(mark):
    first = "AB,5.0,25,2.0\nBC,0.0,0,4.0\nCA,-5.0,-125,2.0\nBD,5.0,125,-2.0\nDC,-5.0,-25,-2.0\nCB,0.0,0,-4.0\n"
    second = "AB,7.0,49\nBC,4.0,16\nCA,-3.0,-45\nBD,3.0,45\nDC,-7.0,-49\nCB,-4.0,-16\n"
    assert mark(f"Pipe,Q,h,ΔQ\n{first}{second}").slips == ()


def test_binary_noise_is_not_taken_for_precision():
    (number,) = as_rounded([Entry(0.09000000000000001, "sheet", "A1", decimals=17)])
    assert number.error == pytest.approx(0.005)


@pytest.mark.parametrize(("heading", "figure"), [("C", 100), ("K", 5349), ("L", 1000)])
def test_the_wrong_c_for_every_pipe_is_one_slip_of_copying(write, heading, figure):
    rows = [f"{pipe},{figure},{sign}30,{sign}8.09,0" for pipe, sign in zip(["AB", "BC", "CD", "DA"], "++--")]
    sheet = write("\n".join([f"Pipe,{heading},Q (L/s),h (m),ΔQ", *rows]), "sheet.csv")
    slips = wdnkit.compare(write(HAZEN_WILLIAMS, "problem.toml"), against=sheet).slips
    assert list(slips.kind) == ["copying"]
    assert "100" in slips.message[0]


def test_a_first_trial_that_stops_before_its_correction_is_right_so_far(write):
    lines = [",".join(line.split(",")[:6]) for line in SHEET.splitlines()]
    comparison = wdnkit.compare(write(PROBLEM, "problem.toml"), against=write("\n".join(lines), "sheet.csv"))
    assert comparison.markings[0].mark == "right so far"


@pytest.mark.parametrize(("direction", "agrees"), [("A to C", True), ("C to A", False)])
def test_final_flows_alone_run_the_way_that_their_words_say(write, direction, agrees):
    flows = write(DIRECTED.replace("A to C", direction), "flows.csv")
    assert wdnkit.compare(write(PROBLEM, "problem.toml"), against=flows).agrees is agrees


def test_a_correction_of_zero_does_not_turn_a_flow_round(mark):
    first = ["AB,1,0.00667,44.5,0,0.00667", "BC,1,0.00333,11.1,0,0.00333", "CA,-1,0.00333,-55.4,0,-0.00333"]
    second = ["BD,1,0.00333,55.4,0,0.00333", "DC,-1,0.00667,-44.5,0,-0.00667", "CB,-1,0.00333,-11.1,0,-0.00333"]
    assert mark("\n".join(["Pipe,Dir,Q (m3/s),h,ΔQ,New Q", *first, *second])).mark == "right"


def test_a_list_of_sizes_is_no_trial_though_one_loop_has_every_pipe(write):
    pipes = ", ".join(f'{{ id = "{a}{b}", from = "{a}", to = "{b}", k = 1 }}' for a, b in ("AB", "BC", "CA"))
    problem = 'schema = 1\nk_units = ["m", "L/s"]\nn = 2\nheads = { A = "50 m", C = "46 m" }\n'
    problem += f'demands = {{ B = "2 L/s" }}\npipes = [{pipes}]'
    sheet = "Loop,Pipe,Dir,Q (L/s),h,ΔQ\nI,AB,cw,2.0,4,0\nI,BC,cw,0.0,0,0\nI,CA,ccw,2.0,-4,0\nII,CA,ccw,2.0,-4,0\n"
    sheet += "\nFinal flows\nPipe,Q\nAB,2.0\nBC,0.0\nCA,2.0\n"
    (marking,) = wdnkit.compare(write(problem, "problem.toml"), against=write(sheet, "sheet.csv")).markings
    assert (marking.mark, len(marking.working.answer)) == ("right", 3)
