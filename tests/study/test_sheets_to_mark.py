"""Which files `compare` marks, and what their marks make of its verdict."""

import shutil
from pathlib import Path

import pytest
from pytest import approx

import wdnkit

DATA = Path(__file__).parents[1] / "data"
HOMEWORK = DATA / "homework"
PROBLEM = HOMEWORK / "problem.toml"
FINAL_FLOWS = "Pipe,Q (L/s)\nAB,61.37\nBE,14.59\nBC,46.77"


@pytest.fixture
def folder(tmp_path):
    path = tmp_path / "class"
    path.mkdir()
    for name in ("right_stacked.xlsx", "slip_head_sign.xlsx", "problem.toml"):
        shutil.copy(HOMEWORK / name, path)
    return path


@pytest.mark.parametrize("model", ["problem.toml", "problem.inp"])
@pytest.mark.parametrize(
    ("name", "agrees"), [("right_stacked", True), ("right_unfinished", False), ("slip_exponent", False)]
)
def test_only_a_right_sheet_agrees(cli, model, name, agrees):
    sheet = HOMEWORK / f"{name}.xlsx"
    result = wdnkit.compare(HOMEWORK / model, against=sheet)
    (check,) = result.cross_checks
    assert check.agrees is agrees
    assert check.links.flow_lps["AB"] == approx(61.37, abs=0.01)
    assert result.sheet_paths == (sheet.resolve(),)
    assert cli("compare", HOMEWORK / model, "--against", sheet, "--strict").status == (0 if agrees else 1)


def test_a_folder_is_marked_file_by_file_past_those_that_cannot_be_read(cli, folder):
    (folder / "broken.xlsx").write_bytes(b"PK\x03\x04 and no more")
    (folder / "photo.pdf").write_bytes(b"%PDF-1.7\n\x00\xff")
    result = wdnkit.compare(PROBLEM, against=folder)
    assert {check.against: check.agrees for check in result.cross_checks} == {
        "broken.xlsx": None,
        "photo.pdf": None,
        "right_stacked.xlsx": True,
        "slip_head_sign.xlsx": False,
    }
    assert result.slips[["kind", "file"]].iloc[0].tolist() == ["head_sign", "slip_head_sign.xlsx"]
    assert cli("compare", PROBLEM, "--against", folder).status == 3


def test_sheets_and_tables_of_results_may_be_named_together(write):
    files = [HOMEWORK / "right_tabs.xlsx", write(FINAL_FLOWS, "flows.csv"), write("Dear Sir", "note.txt")]
    result = wdnkit.compare(PROBLEM, against=files)
    assert [check.agrees for check in result.cross_checks] == [True, True, None]
    assert [marking.mark for marking in result.markings] == ["right", "not marked"]


def test_a_missing_file_is_refused(tmp_path):
    with pytest.raises(wdnkit.InputError, match=r"absent\.xlsx"):
        wdnkit.compare(PROBLEM, against=[HOMEWORK / "right_tabs.xlsx", tmp_path / "absent.xlsx"])


def test_a_sheet_is_marked_on_a_model_with_a_closed_pipe(write):
    text = (HOMEWORK / "problem.inp").read_text().replace("[PIPES]", "[PIPES]\nXX A D 100 100 120 0 Closed")
    assert wdnkit.compare(write(text), against=HOMEWORK / "right_stacked.xlsx").agrees


def test_no_output_replaces_a_sheet(cli, folder):
    sheet = folder / "right_stacked.xlsx"
    before = sheet.read_bytes()
    assert cli("compare", PROBLEM, "--against", folder, "--out", sheet).status == 2
    assert sheet.read_bytes() == before


def test_a_tolerance_is_said_not_to_change_a_mark():
    result = wdnkit.compare(PROBLEM, against=HOMEWORK / "right_unfinished.xlsx", flow_tolerance="50 L/s")
    assert not result.agrees
    assert "unused_option" in [notice.code for notice in result.notices]


@pytest.mark.parametrize("suffix", ["xlsx", "csv", "md", "txt", "json"])
@pytest.mark.parametrize("name", ["problem.toml", "problem.inp", "three_reservoirs"])
def test_our_own_worksheet_is_marked_right(tmp_path, name, suffix):
    model = HOMEWORK / name if "." in name else wdnkit.new(name, tmp_path)[0]
    path = tmp_path / f"worksheet.{suffix}"
    wdnkit.save(wdnkit.hardy_cross(model), path)
    assert [marking.mark for marking in wdnkit.compare(model, against=path).markings] == ["right"]


@pytest.mark.parametrize("flags", [[], ["--json"]])
def test_a_blank_worksheet_is_written_and_the_answer_is_not_printed(cli, tmp_path, flags):
    ran = cli("hardy-cross", PROBLEM, "--blank", "--out", "empty.xlsx", *flags)
    assert ran.status == 0
    assert (tmp_path / "empty.xlsx").exists()
    assert "61.3" not in ran.out
    assert cli("compare", PROBLEM, "--against", "empty.xlsx", "--strict").status != 0


def test_a_blank_needs_a_worksheet_and_a_file(cli, tmp_path):
    assert "--out" in cli("hardy-cross", PROBLEM, "--blank").err
    with pytest.raises(wdnkit.InputError, match="only a worksheet"):
        wdnkit.save(wdnkit.solve(PROBLEM), tmp_path / "empty.xlsx", blank=True)
