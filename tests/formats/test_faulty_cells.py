"""A cell that a spreadsheet could not calculate is refused, and never takes a default."""

import shutil
import struct
import subprocess

import openpyxl
import pytest
import xlsxwriter

import wdnkit
from samples import FAULTS
from wdnkit.formats.tables.binary_workbooks import xlsb_faults, xlsb_sheet_ids
from wdnkit.formats.tables.table import FaultyCell


def sheets(demand=2, c=130, beside=None):
    return {
        "Nodes": [
            ["Node", "Type", "Elevation (m)", "Demand (L/s)", "Check"],
            ["R", "reservoir", 60],
            ["A", "junction", 10, demand, beside],
            [None, None, None, None, beside],
        ],
        "Pipes": [
            ["Pipe", "From", "To", "Length (m)", "Diameter (mm)", "Material", "C"],
            ["P", "R", "A", 100, 150, "PVC", c],
        ],
    }


def saved(path, **cells):
    book = openpyxl.Workbook()
    for name, rows in sheets(**cells).items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_each_error_is_named_by_its_cell():
    with pytest.raises(wdnkit.InputError) as refusal:
        wdnkit.read(FAULTS / "files" / "excel_errors.xlsx")
    lines = str(refusal.value).splitlines()
    assert len(lines) == 2
    assert all("cell " in line for line in lines)
    assert "#REF!" in str(refusal.value)
    assert "#DIV/0!" in str(refusal.value)


@pytest.mark.parametrize("error", ["#N/A", "#NAME?", "#NUM!", "#NULL!", "#VALUE!"])
def test_every_error_is_refused(tmp_path, error):
    with pytest.raises(wdnkit.InputError, match=r"\[Nodes\]:3: .*cell D3 holds the error"):
        wdnkit.read(saved(tmp_path / "model.xlsx", demand=error))


def test_a_formula_with_no_stored_value_is_refused(tmp_path):
    with pytest.raises(wdnkit.InputError, match="cell G2 is a formula with no stored value"):
        wdnkit.read(saved(tmp_path / "model.xlsx", c="=100+30"))


@pytest.mark.parametrize("stored", [0, 2])
def test_a_zero_that_stands_for_no_result_is_refused(tmp_path, stored):
    path = tmp_path / "model.xlsx"
    with xlsxwriter.Workbook(path) as book:
        for name, rows in sheets().items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
        book.get_worksheet_by_name("Nodes").write_formula("D3", "=1+1", None, stored)
    if stored:
        assert wdnkit.read(path).demands.base_lps.tolist() == [2]
    else:
        with pytest.raises(wdnkit.InputError, match="cell D3 is a formula with no stored value"):
            wdnkit.read(path)


def test_errors_in_a_column_that_is_not_read_do_no_harm(tmp_path):
    assert wdnkit.read(saved(tmp_path / "model.xlsx", beside="#REF!")).demands.base_lps.tolist() == [2]


@pytest.mark.parametrize("row", ["A,junction,10,#N/A,", "A,junction,10,#NV,", "A,#REF!,10,2,"])
def test_errors_saved_as_text_are_refused(write, tmp_path, row):
    write(f"Node,Type,Elevation (m),Demand (L/s),Zone\nR,reservoir,60,,\n{row}", "model/nodes.csv")
    write("Pipe,From,To,Length (m),Diameter (mm),C\nP,R,A,100,150,130", "model/pipes.csv")
    with pytest.raises(wdnkit.InputError, match=r"nodes\.csv:3: .* is a spreadsheet's error"):
        wdnkit.read(tmp_path / "model")


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("soffice"), reason="needs LibreOffice")
@pytest.mark.parametrize("suffix", ["xls", "ods"])
def test_errors_are_found_in_other_kinds_of_workbook(tmp_path, suffix):
    bad = saved(tmp_path / "bad.xlsx", demand="=1/0")
    good = saved(tmp_path / "good.xlsx", demand="=1+1", c='=IF(1>0,"",1)')
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    subprocess.run(["soffice", profile, "--headless", "--convert-to", suffix, bad, good], cwd=tmp_path, check=True)
    assert wdnkit.read(tmp_path / f"good.{suffix}").demands.base_lps.tolist() == [2]
    with pytest.raises(wdnkit.InputError, match='cell D3 holds the error "#DIV/0!"'):
        wdnkit.read(tmp_path / f"bad.{suffix}")


def test_records_of_a_binary_workbook():
    def text(characters):
        return struct.pack("<I", len(characters)) + characters.encode("utf-16-le")

    sheet = bytes(8) + text("rId1") + text("Nodes")
    assert xlsb_sheet_ids(bytes([0x9C, 0x01, len(sheet)]) + sheet) == {"Nodes": "rId1"}
    row = bytes([0, 4]) + struct.pack("<I", 2)
    error = bytes([11, 9]) + struct.pack("<IIB", 3, 0, 0x17)
    assert xlsb_faults(row + error) == [FaultyCell(2, 3, "#REF!")]
