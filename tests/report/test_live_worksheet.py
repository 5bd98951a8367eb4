"""The Hardy Cross worksheet whose formulas recalculate."""

import io
import shutil
import subprocess
from itertools import takewhile
from typing import NamedTuple

import openpyxl
import pytest
from class_problems import HOMEWORK, PROBLEMS
from pytest import approx

import wdnkit
from reference import bundled
from samples import SCENARIOS, random_model

DATA = "Hardy Cross"
TRIALS = "Hardy Cross trials"
ANSWER = "Hardy Cross answer"

POINT_TO_POINT_PUMP = """
[JUNCTIONS]
A 0 0
B 0 20
C 0 25
[RESERVOIRS]
R 10
S 35
[PIPES]
AB A B 500 200 120
AC A C 600 150 120
BC B C 400 150 120
CS C S 900 150 120
[PUMPS]
P R A HEAD 1
[CURVES]
1 10 45
1 40 38
1 60 28
1 80 10
[OPTIONS]
UNITS LPS
"""


class Edit(NamedTuple):
    """One cell of the first tab, and the same change to the problem's file."""

    problem: str
    label: str
    heading: str
    value: float
    old: str = ""
    new: str = ""


EDITS = {
    "length": Edit("homework", "AB", "Length (m)", 1500, '"600 m", diameter = "250', '"1500 m", diameter = "250'),
    "diameter": Edit(
        "homework", "BE", "Diameter (mm)", 80, '"150 mm", c = 120, guess = "25', '"80 mm", c = 120, guess = "25'
    ),
    "c": Edit("homework", "BC", "C", 80, 'c = 120, guess = "45', 'c = 80, guess = "45'),
    "minor_loss": Edit("homework", "AB", "Minor loss", 40, 'id = "AB",', 'id = "AB", minor_loss = 40,'),
    "guess": Edit("homework", "AB", "Guess (L/s)", -300),
    "fixed_head": Edit("homework", "A", "Head (m)", 75, '"60 m"', '"75 m"'),
    "k": Edit("feet", "AB", "K", 9, "k = 1.5", "k = 9"),
    "relative_k": Edit("per_cent", "AB", "K", 6, "k = 2.0808", "k = 6"),
    "rough_diameter": Edit("rough", "2", "Diameter (in)", 11, '"8 in"', '"11 in"'),
    "roughness": Edit("rough", "4", "Roughness (ft)", 0.01, '"0.0005 ft"', '"0.01 ft"'),
    "device": Edit("rough", "1", "Device K", 50, "k = 5,", "k = 50,"),
    "lift": Edit("rough", "4", "Lift (ft)", 60, '"20 ft"', '"60 ft"'),
    "manning": Edit("mixed", "BC", "Manning's n", 0.02, "0.011", "0.02"),
    "demand": Edit("mixed", "D", "Demand (m3/min)", 6, '"1.8 m3/min"', '"6 m3/min"'),
    "source": Edit("mixed", "R", "Head (m)", 40, '"50 m"', '"40 m"'),
}
WARNINGS = {
    "NOT CONVERGED": Edit("homework", "BE", "Diameter (mm)", 5),
    "PUMP REVERSED": Edit("mixed", "R", "Head (m)", 90),
    "APPROXIMATE": Edit("curve", "S", "Head (m)", 20),
}
MODELS = ["three_reservoirs", "Net1", "random", "curve"]


def tables(page):
    """The first tab's links and nodes: by label and heading, the cell."""
    found = {"Pipe": {}, "Node": {}}
    rows = page.iter_rows()
    for row in rows:
        if row[0].value in found:
            for cells in takewhile(lambda cells: cells[0].value, rows):
                found[row[0].value][cells[0].value] = {heading.value: cell for heading, cell in zip(row, cells)}
    return found["Pipe"], found["Node"]


def by_start_of_heading(rows, words):
    return {
        label: cell.value
        for label, row in rows.items()
        for heading, cell in row.items()
        if str(heading).startswith(words)
    }


def answer(book):
    headings, *rows = book[ANSWER].iter_rows()
    return {row[0].value: {heading.value: cell for heading, cell in zip(headings, row)} for row in rows}


def stored(path):
    """A tab is parsed only when it is read, which spares most tests the long one of trials."""
    return openpyxl.load_workbook(io.BytesIO(path.read_bytes()), data_only=True, read_only=True)


def work(folder, name, text, suffix=".toml"):
    path = folder / f"{name}{suffix}"
    path.write_text(text)
    return wdnkit.hardy_cross(path)


def assert_holds_the_answer(book, sheet):
    """To about the last digit that it shows."""
    own = sheet.problem.shown_units

    def assert_close(shown, expected):
        expected = expected.dropna()
        largest = expected.abs().max()
        assert {label: shown[label] for label in expected.index} == approx(expected.to_dict(), abs=1e-4 * largest)

    assert book[DATA]["A3"].value == "Converged."
    links = answer(book)
    assert_close(by_start_of_heading(links, "Flow"), sheet.links.flow_lps / 1000 / own.flow_m3s)
    assert_close(by_start_of_heading(links, "Head loss"), sheet.links.headloss_m / own.length_m)
    assert_close(by_start_of_heading(links, "Gradient"), sheet.links.gradient_m_per_km)
    assert_close(by_start_of_heading(links, "Velocity"), sheet.links.velocity_mps / own.length_m)
    if "pump_head_m" in sheet.links:
        assert_close(by_start_of_heading(links, "Pump head"), sheet.links.pump_head_m / own.length_m)
    _, nodes = tables(book[DATA])
    assert_close(by_start_of_heading(nodes, "Head"), sheet.nodes.head_m / own.length_m)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("workbooks")


@pytest.fixture(scope="module")
def sheets(folder):
    """By name. Each is saved in the folder under that name."""
    sheets = {name: work(folder, name, text) for name, text in PROBLEMS.items()}
    sheets["three_reservoirs"] = wdnkit.hardy_cross(SCENARIOS / "three_reservoirs.toml")
    sheets["Net1"] = wdnkit.hardy_cross(bundled("Net1"))
    sheets["random"] = work(folder, "random", random_model(1, False), ".inp")
    sheets["curve"] = work(folder, "curve", POINT_TO_POINT_PUMP, ".inp")
    for name, sheet in sheets.items():
        wdnkit.save(sheet, folder / f"{name}.xlsx")
    return sheets


@pytest.fixture(scope="module")
def recalculated(folder, sheets):
    """The folder in which LibreOffice has worked out every workbook afresh, as written and with each edit."""
    if shutil.which("soffice") is None:
        pytest.skip("LibreOffice is not installed")
    edited = folder / "edited"
    edited.mkdir()
    for name in sheets:
        openpyxl.load_workbook(folder / f"{name}.xlsx").save(edited / f"{name}.xlsx")  # without the stored values
    for name, edit in (EDITS | WARNINGS).items():
        book = openpyxl.load_workbook(folder / f"{edit.problem}.xlsx")
        links, nodes = tables(book[DATA])
        cell = (links | nodes)[edit.label][edit.heading]
        assert cell.fill.fgColor.rgb == "FFFFF2CC"
        cell.value = edit.value
        book.save(edited / f"{name}.xlsx")
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", folder / "again"]
    subprocess.run([*command, *edited.iterdir()], check=True, capture_output=True)
    return folder / "again"


@pytest.mark.parametrize("name", [*PROBLEMS, *MODELS])
def test_the_stored_values_are_the_answer(folder, sheets, name):
    book = stored(folder / f"{name}.xlsx")
    assert book.sheetnames == [DATA, TRIALS, ANSWER]
    assert_holds_the_answer(book, sheets[name])


def test_the_homework_by_hand(folder, sheets):
    book = stored(folder / "homework.xlsx")
    links, nodes = tables(book[DATA])
    k = 10.667 * 600 / (120**1.852 * 0.25**4.871)
    assert [links["AB"][heading].value for heading in ("Length (m)", "Diameter (mm)", "C", "K")] == approx(
        [600, 250, 120, k]
    )
    assert links["AB"]["Final Q (L/s)"].value == approx(61.37, abs=0.01)
    assert nodes["B"]["Head (m)"].value == approx(60 - k * 0.06137**1.852, abs=0.002)
    _, _, pipe, shown_k, flow, loss, slope, correction, new_flow = (cell.value for cell in book[TRIALS][5])
    assert (pipe, flow) == ("AB", 70)
    assert [loss, slope, new_flow] == approx([shown_k * 70**1.852, 1.852 * loss / 70, 70 + correction])
    assert loss == approx(k * 0.070**1.852)


def test_each_pipe_shows_what_the_problem_says_of_it(folder, sheets):
    links, nodes = tables(stored(folder / "mixed.xlsx")[DATA])
    stated = [("RB", "C"), ("RB", "n"), ("RB", "Minor loss"), ("BC", "Manning's n"), ("DC", "f"), ("BD", "K")]
    assert [links[pipe][heading].value for pipe, heading in stated] == [110, 1.85, 2.5, 0.011, 0.02, 3000]
    assert nodes["B"]["Pressure (kPa)"].value == approx((nodes["B"]["Head (m)"].value - 5) * 9.81, rel=3e-3)


def test_it_fits_the_page_and_keeps_its_headings_in_view(folder, sheets):
    book = openpyxl.load_workbook(folder / "homework.xlsx")
    assert [page.freeze_panes for page in book] == ["A6", "A5", "B2"]
    assert all(page.sheet_properties.pageSetUpPr.fitToPage and page.page_setup.fitToHeight == 0 for page in book)
    last_printed_row = int(book[TRIALS].print_area.rpartition("$")[2])
    assert last_printed_row < 100
    assert "spare" in book[TRIALS].cell(last_printed_row + 1, 1).value


def test_the_trials_that_the_problem_asks_for_are_those_printed(tmp_path):
    wdnkit.save(work(tmp_path, "p", f'stop = "2 trials"\n{HOMEWORK}'), tmp_path / "p.xlsx")
    assert openpyxl.load_workbook(tmp_path / "p.xlsx")[TRIALS].print_area.endswith("$I$24")


def test_a_network_without_loops_has_values_only(tmp_path):
    text = 'heads = { A = "30 ft" }\ndemands = { B = "2 cfs" }\nk_units = ["ft", "cfs"]\n'
    text += 'pipes = [{ from = "A", to = "B", k = 3, n = 2 }]'
    wdnkit.save(work(tmp_path, "p", text), tmp_path / "p.xlsx")
    book = stored(tmp_path / "p.xlsx")
    assert answer(book)["AB"]["Flow (cfs)"].value == approx(2)
    assert [cell.value for cell in book[DATA][3]] == ["B", approx(2), approx(30 - 3 * 2**2)]


@pytest.mark.slow
@pytest.mark.parametrize("name", [*PROBLEMS, *MODELS])
def test_every_formula_gives_its_stored_value(folder, recalculated, name):
    for written, again in zip(stored(folder / f"{name}.xlsx"), stored(recalculated / f"{name}.xlsx")):
        for row, row_again in zip(written.values, again.values, strict=True):
            expected = [approx(value, rel=1e-6, abs=1e-6) if isinstance(value, int | float) else value for value in row]
            assert list(row_again[: len(row)]) == expected


@pytest.mark.slow
@pytest.mark.parametrize("name", EDITS)
def test_an_edit_gives_the_answer_of_the_changed_problem(tmp_path, recalculated, name):
    edit = EDITS[name]
    text = PROBLEMS[edit.problem]
    assert not edit.old or text.count(edit.old) == 1
    assert_holds_the_answer(
        stored(recalculated / f"{name}.xlsx"), work(tmp_path, name, text.replace(edit.old, edit.new))
    )


@pytest.mark.slow
@pytest.mark.parametrize("warning", WARNINGS)
def test_an_edit_that_leaves_no_answer_says_so_on_every_tab(recalculated, warning):
    book = stored(recalculated / f"{warning}.xlsx")
    assert book[DATA]["A3"].value.startswith(warning)
    assert book[TRIALS]["A3"].value.startswith(warning)
    assert set(by_start_of_heading(answer(book), "Status").values()) == {warning}
