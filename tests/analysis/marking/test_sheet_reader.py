"""Sheets in many layouts give the same loops, and what is not understood is reported."""

from __future__ import annotations

import shutil
import subprocess
from pathlib import Path

import openpyxl
import pytest

import wdnkit
from wdnkit.analysis.marking.sheet_working import Role, SheetWorking
from wdnkit.analysis.marking.sheets.column_headings import Key, read_column_heading
from wdnkit.analysis.marking.sheets.pipe_labels import PipeLabels
from wdnkit.analysis.marking.sheets.sheet_reader import read_working
from wdnkit.errors import InputError
from wdnkit.solvers.hardy_cross.circuit import Circuit

DATA = Path(__file__).parents[2] / "data"
HOMEWORK = DATA / "homework"

# Two triangles that share BC. The reader does no arithmetic, so the numbers need only be told apart.
PROBLEM = """schema = 1
demands = { A = "-10 L/s", D = "10 L/s" }
pipes = [
  { id = "AB", from = "A", to = "B", k = 1, n = 2 },
  { id = "BC", from = "B", to = "C", k = 2, n = 2 },
  { id = "CA", from = "C", to = "A", k = 3, n = 2 },
  { id = "BD", from = "B", to = "D", k = 4, n = 2 },
  { id = "DC", from = "D", to = "C", k = 5, n = 2 },
]
"""
FLOWS = [(1, [6, 1, -4]), (1, [5, -5, -1]), (2, [7, 3, -3]), (2, [4, -6, -3])]
CORRECTIONS = [1, -1, 0.5, -0.5]

LAYOUTS = {
    "no titles and no gaps": """
Pipe,Q,h,h/Q
AB,6,1,1
BC,1,1,1
CA,-4,1,1
BD,5,1,1
DC,-5,1,1
CB,-1,1,1
AB,7,1,1
BC,3,1,1
CA,-3,1,1
BD,4,1,1
DC,-6,1,1
CB,-3,1,1""",
    "titles beside, and remarks": """
,,Pipe,Q,h,h/Q,Remarks
Trial 1,Loop 1,A-B,6,1,1
,Loop 1,B-C*,1,1,1,shared with loop 2
,Loop 1,C-A,-4,1,1
,,Σ,3,3,3,ΔQ = 1 L/s
,,B-D,5,1,1
,Loop 2,D-C,-5,1,1
,,C-B*,-1,1,1,loop 1
,,Σ,,3,3,ΔQ = −1 L/s
Trial 2,Loop 1,A-B,7,1,1
,,B-C*,3,1,1
,,C-A,-3,1,1
,,,7,3,3,ΔQ = 0.5 L/s
,Loop 2,B-D,4,1,1
,,D-C,-6,1,1
,,C-B*,-3,1,1
,,Σ,,3,3,ΔQ = -3/6 = -0.5 L/s""",
    "headings over three rows, trials across": """
Loop,Pipe,,1st iteration,,,,2nd iteration
,From,To,Assumed,Head loss,,Correction,Corrected,Head loss,,Correction
,,,Q,hf,hf/Q,,Q,hf,hf/Q,
,,,L/s,m,s/m2,L/s,L/s,m,s/m2,L/s
1,A,B,6,1,1,1,7,1,1,0.5
,B,C,1,1,1,,3,1,1,
,C,A,-4,1,1,,-3,1,1,
2,B,D,5,1,1,-1,4,1,1,-0.5
,D,C,-5,1,1,,-6,1,1,
,C,B,-1,1,1,,-3,1,1,""",
    "a last trial of flows only": """
Pipe,Q1,h1,h1/Q1,Q2
AB,6,1,1,7
BC,1,1,1,3
CA,-4,1,1,-3
BD,5,1,1,4
DC,-5,1,1,-6
CB,-1,1,1,-3

Pipe,Q2
AB,7
BC,3
CA,-3
BD,4
DC,-6
CB,-3""",
    "Spanish, with decimal commas": """
Primera iteración
Malla;Tramo;Caudal (l/s);Pérdida (m);hf/Q;Corrección
I;AB;6,0;1,250;1;1,0
;BC;1,0;1,250;1
;CA;−4,0;1,250;1
II;BD;5,0;1,250;1;-1,0
;DC;-5,0;1,250;1
;CB;-1,0;1,250;1
Segunda iteración
I;AB;7,0;1,250;1;0,5
;BC;3,0;1,250;1
;CA;-3,0;1,250;1
II;BD;4,0;1,250;1;-0,5
;DC;-6,0;1,250;1
;CB;-3,0;1,250;1""",
    "loops across, labels once": """
Pipe,Q,h,2rQ,Pipe,Q,h,2rQ
AB,6,1,1,BD,5,1,1
BC,1,1,1,DC,-5,1,1
CA,-4,1,1,CB,-1,1,1
,Σh,3,3,,Σh,3,3
,Δ,1,,,Δ,-1

,7,1,1,,4,1,1
,3,1,1,,-6,1,1
,-3,1,1,,-3,1,1
,Σh,3,3,,Σh,3,3
,Δ,0.5,,,Δ,-0.5""",
    "corrections after both loops, and tables that play no part": """
Student no.,20417
Node,Demand,Elevation,Head
A,-10,5,9
D,10,4,8

Pipe,AB,BC,CA,BD,DC
L (m),1,2,3,4,5
D (mm),1,2,3,4,5

Iteration,1
No.,Section,Q,Area,V,Q^1.85,h,h/Q
1,AB,6,1,1,1,1,1
2,BC,1,1,1,1,1,1
,Pump,,,,,-20,1
3,CA,-4,1,1,1,1,1
4,BD,5,1,1,1,1,1
5,DC,-5,1,1,1,1,1
6,CB,-1,1,1,1,1,1
ΔQ1 =,1
ΔQ2 =,-1
Iteration,2
1,AB,7,1,1,1,1,1
2,BC,3,1,1,1,1,1
3,CA,-3,1,1,1,1,1
4,BD,4,1,1,1,1,1
5,DC,-6,1,1,1,1,1
6,CB,-3,1,1,1,1,1
Correction for loop 1,0.5,Correction for loop 2,-0.5""",
    "a summary of the loops beside": """
Trial,Loop,Pipe,Q,h,h/Q,,Trial,Loop,Σh,Σh/Q,ΔQ
1,I,AB,6,1,1,,1,I,3,3,1
,,BC,1,1,1,,1,II,3,3,-1
,,CA,-4,1,1,,2,I,3,3,0.5
,II,BD,5,1,1,,2,II,3,3,-0.5
,,DC,-5,1,1
,,CB,-1,1,1
2,I,AB,7,1,1
,,BC,3,1,1
,,CA,-3,1,1
,II,BD,4,1,1
,,DC,-6,1,1
,,CB,-3,1,1""",
    "the student's own numbers for the pipes": """
Pipe No.,From,To,K
1,A,B,1
2,B,C,2
3,C,A,3
4,B,D,4
5,D,C,5

Pipe,Q,h,h/Q,,Q,h,h/Q
Pipe 1,6,1,1,,7,1,1
Pipe 2,1,1,1,,3,1,1
Pipe 3,-4,1,1,,-3,1,1
,Σh =,3,,,Σh =,3
,Σh/Q =,3,,,Σh/Q =,3
,ΔQ =,1,L/s,,ΔQ =,0.5,L/s
4,5,1,1,,4,1,1
5,-5,1,1,,-6,1,1
2,-1,1,1,,-3,1,1
,,Σh,ΔQ,,,Σh,ΔQ
,,3,-1,,,3,-0.5""",
}
WITHOUT_CORRECTIONS = ("no titles and no gaps", "a last trial of flows only")
PLAIN = LAYOUTS["no titles and no gaps"].lstrip()


@pytest.fixture(scope="module")
def triangles(tmp_path_factory: pytest.TempPathFactory) -> Circuit:
    path = tmp_path_factory.mktemp("triangles") / "problem.toml"
    path.write_text(PROBLEM, encoding="utf-8")
    return wdnkit.hardy_cross(path).problem.circuit


@pytest.fixture(scope="module")
def homework() -> Circuit:
    return wdnkit.hardy_cross(HOMEWORK / "problem.toml").problem.circuit


def read_text(text: str, circuit: Circuit, folder: Path) -> SheetWorking:
    path = folder / "sheet.csv"
    path.write_text(text, encoding="utf-8")
    return read_working(path, circuit)


def flows_of(working: SheetWorking) -> list[tuple[int, list[float]]]:
    return [(loop.trial, [row.entries[Role.FLOW].value for row in loop.rows]) for loop in working.loops]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_same_loops(layout, triangles, tmp_path):
    working = read_text(LAYOUTS[layout], triangles, tmp_path)
    assert working.unread == []
    assert flows_of(working) == FLOWS
    assert [[row.link for row in loop.rows] for loop in working.loops] == [[0, 1, 2], [3, 4, 1]] * 2
    assert len({loop.loop for loop in working.loops}) == 2
    if layout not in WITHOUT_CORRECTIONS:
        assert [loop.correction and loop.correction.value for loop in working.loops] == CORRECTIONS


def test_blank_lines_keep_the_addresses_true(triangles, tmp_path):
    working = read_text(PLAIN.replace("\n", "\n\n"), triangles, tmp_path)
    assert flows_of(working) == FLOWS
    assert working.loops[0].rows[1].entries[Role.FLOW][1:3] == ("sheet", "B5")


@pytest.mark.parametrize("name", sorted(path.name for path in HOMEWORK.glob("[rs]*_*.*")))
def test_samples_are_read_whole(name, homework):
    working = read_working(HOMEWORK / name, homework)
    assert working.unread == []
    assert [(loop.trial, loop.loop) for loop in working.loops[:4]] == [(1, "I"), (1, "II"), (2, "I"), (2, "II")]
    assert flows_of(working)[0] == (1, [70, 25, -20, -30])
    assert all(row.entries[Role.LENGTH].unit == "m" for loop in working.loops for row in loop.rows)


def test_the_lecture_keeps_its_own_trial_numbers_and_labels():
    circuit = wdnkit.hardy_cross(HOMEWORK / "lecture_layout.inp").problem.circuit
    first, second, last = read_working(HOMEWORK / "lecture_layout.csv", circuit).loops
    assert [first.trial, second.trial, last.trial] == [1, 2, 6]
    assert [row.label for row in last.rows] == ["CB", "BA", "AD", "DC"]
    assert last.rows[0].entries[Role.FLOW] == (9.551716, "lecture_layout", "A13", "m3/min", 6)
    assert last.rows[0].entries[Role.K] == first.rows[0].entries[Role.K]
    assert (second.correction.value, second.sums[Role.H_OVER_Q].value) == (-4.12231, 1.267142)


@pytest.mark.parametrize(
    ("text", "cells", "why"),
    [
        (PLAIN.replace("DC,-6", "DX,-6"), "A12:D12", '"DX" is not a pipe'),
        (PLAIN.replace("DC,-6", "DC,-6..0"), "B12", "is not a number"),
        (PLAIN.replace("DC,-6,1", "DC,-6,#REF!"), "C12", "#REF!"),
        (PLAIN.replace(",1,1\n", ",1,1,9\n").replace("h/Q", "h/Q,Zork"), "E2:E12", '"Zork" was not understood'),
        (PLAIN + "\n\n,,,,,,AB,1,2,3\n,,,,,,BC,1,2,3", "G15:J16", "no headings"),
        (PLAIN + "\n\nTrial 3\n,1,2,3\n,1,2,3", "B16:D17", "no labels"),
    ],
)
def test_what_is_not_understood_is_reported(text, cells, why, triangles, tmp_path):
    (unread,) = read_text(text, triangles, tmp_path).unread
    assert unread.cells == cells
    assert why in unread.what


def test_a_closing_list_is_the_answer_and_the_guesses_are_not(triangles, tmp_path):
    pipes = "\nAB,{}\nBC,1\nCA,-4\nBD,5\nDC,-5\n"
    text = f"Pipe,Q{pipes.format(6)}\n{PLAIN}\n\nPipe,Flow (L/s){pipes.format(99)}"
    working = read_text(text, triangles, tmp_path)
    assert flows_of(working) == FLOWS
    assert [row.entries[Role.FLOW].value for row in working.answer] == [99, 1, -4, 5, -5]


def test_a_direction_column_gives_signs_or_labels(triangles, tmp_path):
    text = "Direction,Dir,Q,h,h/Q\nA→B,cw,6,1,1\nC→B,-,1,1,1\nA→C,CCW,4,1,1"
    (loop,) = read_text(text, triangles, tmp_path).loops
    assert [(row.sign, row.entries[Role.DIRECTION].value) for row in loop.rows] == [(1, 1), (-1, -1), (-1, -1)]


def test_plain_results_hold_no_working(triangles, tmp_path):
    over_time = "Time,Pipe,Flow (L/s),Headloss (m)\n" + "1,AB,6,1\n1,BC,1,1\n1,CA,-4,1\n1,BD,5,1\n1,DC,5,1\n" * 3
    assert read_text(over_time, triangles, tmp_path).loops == []
    assert read_text("Trial 9\nPipe,Q,h\nAB,6,1\nBC,1,1\nCA,4,1\nBD,5,1\nDC,5,1", triangles, tmp_path).loops == []
    assert read_text("", triangles, tmp_path).loops == []


def test_a_formula_with_no_value_is_refused(homework, tmp_path):
    book = openpyxl.load_workbook(HOMEWORK / "right_stacked.xlsx")
    book.active["F7"] = "=D7*(E7/1000)^1.852"
    book.save(tmp_path / "formulas.xlsx")
    with pytest.raises(InputError, match="F7 is a formula with no stored value"):
        read_working(tmp_path / "formulas.xlsx", homework)


def test_a_tab_without_headings_takes_those_before_it(homework, tmp_path):
    book = openpyxl.load_workbook(HOMEWORK / "right_tabs.xlsx")
    book["Iteration 2"].delete_rows(1)
    book.save(tmp_path / "tabs.xlsx")
    working = read_working(tmp_path / "tabs.xlsx", homework)
    assert flows_of(working) == flows_of(read_working(HOMEWORK / "right_tabs.xlsx", homework))


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("soffice"), reason="needs LibreOffice")
@pytest.mark.parametrize("suffix", ["xls", "ods"])
def test_other_workbooks_have_the_same_cells(suffix, homework, tmp_path):
    original = HOMEWORK / "right_loops_across.xlsx"
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    subprocess.run(["soffice", profile, "--convert-to", suffix, "--outdir", tmp_path, original], check=True)
    converted = read_working(tmp_path / f"{original.stem}.{suffix}", homework)
    assert converted.read == read_working(original, homework).read


HEADINGS = {
    Role.FLOW: "Assumed Q (l/s);Q0;QA1;Q₁;Qo;Discharge, cfs;flow_lps;Vazão;Débit;Q [m³/s];Initial guess;Q in L/s",
    Role.NEW_FLOW: "Corrected Q;Q new;Q+ΔQ;Q';Q(new);Q corr.;Adjusted flow;Caudal corregido;Qnew;Q_next;Q = Q0 + ΔQ",
    Role.HEAD_LOSS: "hf;H;hL (ft);h_f;KQ²;rQ|Q|;K·Q^1.85;Head loss;h = KQ^n;Perte de charge;KQ|Q|^0.852;rQ2;ΔH",
    Role.H_OVER_Q: "hf/Q;|h/Q|;H/Q (s/m²);hL/Qa;KQ^0.85;r|Q|;abs(h/Q);h/Q (m/(L/s));h_over_q;hf / Q0;Head loss / flow",
    Role.N_H_OVER_Q: "2rQ;n h/Q;1.85 h/Q;2K|Q|;nKQ^(n-1);1,852·hf/Q;2(h/Q);n*|hL/Q|;1.85KQ^0.85;n·K·|Q|^(n−1);2hf/Q",
    Role.CORRECTION: "ΔQ;∆Q (L/s);dQ;Δ;δ;Correction;delta Q;Flow correction;Corr.;ΔQ = -Σh/(nΣh/Q);-Σh/Σ(2h/Q);DeltaQ",
    Role.SECOND_CORRECTION: "ΔQ adjacent;Correction from other loop;ΔQ (shared)",
    Role.GRADIENT: "J;S;h/L;Head loss (m/km);Hydraulic gradient;hf/1000m;S (m/m)",
    Role.K: "K;r;R;Resistance;K (s²/m⁵);k value;K = 8fL/(π²gD^5)",
    Role.DIAMETER: "D (mm);DIA.;Ø;Diameter, in;Pipe diameter;D(in)",
    Role.LENGTH: "L;Length (ft);Pipe length;Longitud",
    Role.ROUGHNESS: "C;k (mm);ε;Hazen-Williams C;C factor;C_HW",
    Key.PIPE: "Pipe No.;Section;NAME;Line;Tramo;Pipe #;Pipe ID;From-To",
    Key.IDLE: "A2;Area (m²);V (m/s);Q^1.85;Q²;1/Q;Elevation;Q|Q|;e/D;D^4.87;|Q|^0.852;Shared with;Adjacent loop",
}


@pytest.mark.parametrize("meaning", HEADINGS)
def test_headings(meaning):
    assert [text for text in HEADINGS[meaning].split(";") if read_column_heading(text).meaning != meaning] == []


@pytest.mark.parametrize(
    ("label", "sign"),
    [("BC", 1), ("b-c", 1), ("CB", -1), ("C – B", -1), ("C to B", -1), ("Pipe BC", 1), ("*CB", -1), ("2 (CB)", -1)],
)
def test_labels(label, sign, triangles):
    assert PipeLabels(triangles).named(label)[:2] == (1, sign)


RESERVOIRS_AND_PUMP = """schema = 1
heads = { A = "100 ft", B = "20 ft", C = "0 ft" }
pipes = [
  { id = "1", from = "A", to = "J", length = "1000 ft", diameter = "1 ft", f = 0.02, pump = "30 ft" },
  { id = "2", from = "J", to = "B", length = "500 ft", diameter = "1 ft", f = 0.02 },
  { id = "3", from = "J", to = "C", length = "400 ft", diameter = "1 ft", f = 0.02 },
]
"""


@pytest.mark.parametrize("suffix", ["csv", "md", "txt", "xlsx"])
@pytest.mark.parametrize("text", [PROBLEM, RESERVOIRS_AND_PUMP], ids=["triangles", "reservoirs"])
def test_our_own_worksheet_is_read_whole(text, suffix, tmp_path):
    (tmp_path / "problem.toml").write_text(text, encoding="utf-8")
    worksheet = wdnkit.hardy_cross(tmp_path / "problem.toml")
    wdnkit.save(worksheet, tmp_path / f"own.{suffix}")
    working = read_working(tmp_path / f"own.{suffix}", worksheet.problem.circuit)
    assert working.unread == []
    first_trial = {loop.loop: [row.link for row in loop.rows] for loop in working.loops if loop.trial == 1}
    assert first_trial == {name: [link for link, _ in path] for name, path in worksheet.paths.items()}
    assert all(loop.correction for loop in working.loops)
