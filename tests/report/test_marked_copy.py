"""The views of a marked sheet, from markings that are made here and so owe nothing to the marker."""

import csv
import json
import shutil
import subprocess
import zipfile
from dataclasses import replace

import openpyxl
import pandas as pd
import pytest
import xlsxwriter

import wdnkit
from samples import ROOT
from wdnkit.analysis.marking.marks import Mark, Marking, SheetSlip, SlipKind
from wdnkit.analysis.marking.sheet_working import CellRange, LoopTrial, SheetWorking
from wdnkit.errors import InputError

HOMEWORK = ROOT / "tests" / "data" / "homework"
MARK_TAB = "Marked by wdnkit"
RED, AMBER, GREY, YELLOW, NONE = "FFFF8A85", "FFFFDDA6", "FFD4D5D7", "FFFFFF00", "00000000"
FIRST = SheetSlip(SlipKind.HEAD_SIGN, "Work", "C3", 1, "I", "BE", 6.5, -6.5, "h takes the sign of Q: <0 & so on.")
SECOND = SheetSlip(SlipKind.ARITHMETIC, "Work", "C4", 1, "I", None, 3e-12, 1.0, "=The sum is 1.")
UNREAD = CellRange("Work", "E2:F3", "no heading says what these are")


@pytest.fixture(scope="module")
def plain():
    return wdnkit.compare(HOMEWORK / "problem.inp")


def marking(path, mark=Mark.WRONG, slips=(), unread=(), blocks=1):
    read = [CellRange("Work", f"A{5 * row + 1}:C{5 * row + 4}", f"trial {row + 1}, loop I") for row in range(blocks)]
    working = SheetWorking(path.name, [LoopTrial(1, "I", [])], read=read, unread=list(unread))
    return Marking(working, mark, tuple(slips), pd.Series(dtype=float), "It ends 2 L/s off.", "n = 2.")


@pytest.fixture
def marked(plain):
    def make(*paths, **keys):
        markings = tuple(marking(path, **keys) for path in paths)
        return replace(plain, cross_checks=plain.cross_checks * len(paths), markings=markings, sheet_paths=paths)

    return make


@pytest.fixture
def theirs(tmp_path):
    """A workbook with a formula, formats, a comment, a chart, a table and a second tab."""
    path = tmp_path / "ann.xlsx"
    with xlsxwriter.Workbook(path) as book:
        tab = book.add_worksheet("Work")
        tab.write_row("A1", ["Pipe", "Q", "h"], book.add_format({"bold": True, "bg_color": "#FFFF00"}))
        tab.write_row("A2", ["AB", 70, 5.6])
        tab.write_row("A3", ["BE", -25])
        tab.write_formula("C3", "=B3*B3*0.0104", book.add_format({"num_format": "0.000", "italic": True}), 6.5)
        tab.write_formula("C4", "=C2+C3", None, 12.1)
        tab.write_comment("C4", "My sum")
        tab.write("E2", 7)
        tab.add_table("H1:I3")
        chart = book.add_chart({"type": "line"})
        chart.add_series({"values": "=Work!$B$2:$B$3"})
        tab.insert_chart("A8", chart)
        book.add_worksheet("Mark").write("A1", "Mark's notes")
    return path


def colours(tab, *cells):
    return [tab[cell].fill.fgColor.rgb for cell in cells]


def values(path, **keys):
    tabs = [tab for tab in openpyxl.load_workbook(path, **keys) if tab.title != MARK_TAB]
    cells = [cell for tab in tabs for row in tab.iter_rows() for cell in row if cell.value is not None]
    return {(cell.parent.title, cell.coordinate): (cell.value, cell.number_format, cell.font.i) for cell in cells}


@pytest.mark.parametrize("mark", Mark)
def test_the_first_line_gives_the_mark_whatever_the_flows_say(marked, theirs, mark):
    text = wdnkit.summary(marked(theirs, mark=mark))
    assert text.startswith(f"{mark.upper()}  ann.xlsx")
    assert "AGREE" not in text.upper()


def test_the_text_names_the_slips_in_order_and_what_was_not_read(marked, theirs):
    text = wdnkit.summary(marked(theirs, slips=[FIRST, SECOND], unread=[UNREAD]))
    expected = ["First slip: C3, trial 1, loop I, pipe BE (head sign)", FIRST.message, "Slip 2: C4, trial 1, loop I ("]
    expected += ["Not read:\n  E2:F3  no heading", "It ends 2 L/s off.", "n = 2.", "A1:C4  trial 1, loop I"]
    places = [text.index(words) for words in expected]
    assert places == sorted(places)


def test_many_blocks_and_slips_fit_a_screen(marked, theirs):
    text = wdnkit.summary(marked(theirs, slips=[FIRST] * 30, blocks=40))
    assert "Read: 40 blocks" in text and "to A196:C199" in text and "and 22 more" in text
    assert len(text.splitlines()) < 40


def test_a_class_has_a_row_for_each_sheet(marked, tmp_path):
    lines = wdnkit.summary(marked(tmp_path / "ann.csv", tmp_path / "bo.csv", slips=[FIRST])).splitlines()
    assert lines[0] == "2 sheets: 2 WRONG"
    assert [line.split()[:3] for line in lines[3:5]] == [["ann.csv", "WRONG", "1"], ["bo.csv", "WRONG", "1"]]


def test_json_has_the_slips_and_the_sheets(marked, theirs, plain):
    document = json.loads(wdnkit.to_json(marked(theirs, slips=[FIRST, SECOND], unread=[UNREAD])))
    assert document["slips"] == [slip._asdict() | {"file": "ann.xlsx"} for slip in (FIRST, SECOND)]
    (sheet,) = document["sheets"]
    assert (sheet["mark"], sheet["unread"], sheet["read"][0]["cells"]) == ("wrong", [UNREAD._asdict()], "A1:C4")
    unmarked = json.loads(wdnkit.to_json(plain))
    assert (unmarked["slips"], unmarked["sheets"]) == ([], [])


def test_the_copy_is_their_own_workbook_shaded_and_annotated(marked, theirs, tmp_path):
    copy = tmp_path / "back.xlsx"
    wdnkit.save(marked(theirs, slips=[FIRST, SECOND], unread=[UNREAD]), copy)
    assert values(copy) == values(theirs)
    assert values(copy, data_only=True) == values(theirs, data_only=True)
    assert zipfile.ZipFile(copy).read("xl/charts/chart1.xml") == zipfile.ZipFile(theirs).read("xl/charts/chart1.xml")
    book = openpyxl.load_workbook(copy)
    tab = book["Work"]
    assert colours(tab, "C3", "C4", "E2", "F3", "A1", "C2") == [RED, AMBER, GREY, GREY, YELLOW, NONE]
    assert tab["C3"].comment.text == f"wdnkit: First slip (head sign). {FIRST.message}"
    assert tab["C4"].comment.text == f"My sum\n\nwdnkit: Slip 2 (arithmetic). {SECOND.message}"
    assert UNREAD.what in tab["E2"].comment.text
    assert book.sheetnames == ["Work", "Mark", MARK_TAB]
    assert book[MARK_TAB]["A1"].value == "WRONG"


@pytest.mark.parametrize("saved_again", [False, True])
def test_marking_a_mended_copy_takes_the_old_marks_off(marked, theirs, tmp_path, saved_again):
    first, second = tmp_path / "first.xlsx", tmp_path / "second.xlsx"
    wdnkit.save(marked(theirs, slips=[FIRST, SECOND], unread=[UNREAD]), first)
    if saved_again:
        openpyxl.load_workbook(first).save(first)
    wdnkit.save(marked(first, slips=[FIRST._replace(cell="C2")]), second)
    book = openpyxl.load_workbook(second)
    tab = book["Work"]
    assert colours(tab, "C2", "C3", "C4", "E2", "A1") == [RED, NONE, NONE, NONE, YELLOW]
    assert (tab["C3"].comment, tab["C4"].comment.text) == (None, "My sum")
    assert book.sheetnames == ["Work", "Mark", MARK_TAB]
    assert "Slip 2" not in [cell.value for cell in book[MARK_TAB]["A"]]


@pytest.mark.parametrize("text", ["Pipe,Q,h\n\n=1+1,007,6.50\n", "Pipe;Q;h\n\n=1+1;007;6,50\n"])
def test_a_text_file_becomes_a_workbook_with_the_same_addresses(marked, write, tmp_path, text):
    name = "a name [that is] too long for any tab of Excel's"
    wdnkit.save(marked(write(text, f"{name}.csv"), slips=[FIRST._replace(sheet=name)]), tmp_path / "back.xlsx")
    tab = openpyxl.load_workbook(tmp_path / "back.xlsx").worksheets[0]
    assert [(cell.value, cell.data_type) for cell in tab[3]] == [("=1+1", "s"), ("007", "s"), (6.5, "n")]
    assert (tab["C3"].number_format, colours(tab, "C3")) == ("0.00", [RED])


def test_a_workbook_with_macros_comes_back_as_one_that_excel_opens(marked, tmp_path):
    (tmp_path / "vbaProject.bin").write_bytes(b"macros")
    with xlsxwriter.Workbook(tmp_path / "ann.xlsm") as book:
        book.add_worksheet("Work").write("C3", 6.5)
        book.add_vba_project(str(tmp_path / "vbaProject.bin"))
    wdnkit.save(marked(tmp_path / "ann.xlsm", slips=[FIRST]), tmp_path / "back.xlsx")
    archive = zipfile.ZipFile(tmp_path / "back.xlsx")
    assert b"macroEnabled" not in archive.read("[Content_Types].xml")
    assert "xl/vbaProject.bin" not in archive.namelist()


def test_a_folder_gets_a_copy_of_each_and_the_marks(marked, theirs, write, tmp_path):
    namesake = write("Pipe,Q\nAB,1\n", "ann.csv")
    broken = write("PK\x03\x04 and no more", "bo.xlsx")
    notices = wdnkit.save(marked(theirs, namesake, broken, slips=[FIRST]), tmp_path / "back")
    copies = sorted(path.name for path in (tmp_path / "back").glob("*_marked.xlsx"))
    assert copies == ["ann_csv_marked.xlsx", "ann_xlsx_marked.xlsx"]
    assert [notice.code for notice in notices] == ["no_marked_copy"]
    with (tmp_path / "back" / "marks.csv").open(encoding="utf-8-sig") as file:
        rows = [(row["file"], row["mark"], row["first_kind"], row["first_trial"]) for row in csv.DictReader(file)]
    assert rows == [(name, "wrong", "head_sign", "1") for name in ("ann.xlsx", "ann.csv", "bo.xlsx")]


def test_one_workbook_for_a_class_lists_the_marks_and_says_so(marked, theirs, write, tmp_path):
    (notice,) = wdnkit.save(marked(theirs, write("Pipe,Q\n", "bo.csv"), slips=[SECOND]), tmp_path / "all.xlsx")
    book = openpyxl.load_workbook(tmp_path / "all.xlsx")
    assert book.sheetnames[:3] == ["Marks", "Slips", "Ranges"]
    assert (book["Slips"]["I2"].value, book["Slips"]["I2"].data_type) == (SECOND.message, "s")
    assert "name a folder" in notice.message


@pytest.mark.parametrize(("name", "out"), [("ann.xlsx", "ann.xlsx"), ("bo.csv", "bo.csv"), ("marks.csv", ".")])
def test_a_sheet_is_never_replaced(marked, theirs, write, tmp_path, name, out):
    sheet = theirs if name == theirs.name else write("Pipe,Q\nAB,1\n", name)
    before = sheet.read_bytes()
    with pytest.raises(InputError, match="is an input"):
        wdnkit.save(marked(sheet), tmp_path / out)
    assert sheet.read_bytes() == before


@pytest.mark.slow
def test_libreoffice_keeps_the_marks_and_its_own_format_is_given_back(marked, theirs, tmp_path):
    if shutil.which("soffice") is None:
        pytest.skip("LibreOffice is not installed")
    wdnkit.save(marked(theirs, slips=[FIRST]), tmp_path / "back.xlsx")
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "ods", "--outdir", tmp_path, tmp_path / "back.xlsx"]
    subprocess.run(command, check=True, capture_output=True)
    content = zipfile.ZipFile(tmp_path / "back.ods").read("content.xml").decode()
    assert "wdnkit: First slip" in content and "#ff8a85" in content

    (notice,) = wdnkit.save(marked(tmp_path / "back.ods", slips=[SECOND]), tmp_path / "again.xlsx")
    tab = openpyxl.load_workbook(tmp_path / "again.xlsx")["Work"]
    assert (tab["C3"].value, colours(tab, "C3", "C4"), notice.code) == (6.5, [NONE, RED], "values_only")


def test_a_file_without_working_has_a_row_and_no_copy(marked, write, tmp_path):
    wdnkit.save(marked(write("%PDF", "cy.pdf"), mark=Mark.NOT_MARKED, blocks=0), tmp_path / "back")
    assert "cy.pdf,not marked" in (tmp_path / "back" / "marks.csv").read_text(encoding="utf-8")
    assert not list((tmp_path / "back").glob("*_marked.xlsx"))


@pytest.mark.parametrize("name", ["slip_unit.xlsx", "slip_head_sign.xlsx", "right_same_label.csv", "worksheet.md"])
def test_a_marked_copy_gets_the_same_mark_again(tmp_path, name):
    problem = HOMEWORK / "problem.toml"
    sheet = HOMEWORK / name
    if not sheet.exists():
        sheet = tmp_path / name
        wdnkit.save(wdnkit.hardy_cross(problem), sheet)
    result = wdnkit.compare(problem, against=[sheet])
    wdnkit.save(result, tmp_path / "back.xlsx")
    (first,) = result.markings
    (again,) = wdnkit.compare(problem, against=[tmp_path / "back.xlsx"]).markings
    assert (again.mark, again.slips, again.working.read) == (first.mark, first.slips, first.working.read)
