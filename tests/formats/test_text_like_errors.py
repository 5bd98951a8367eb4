"""A name or a remark may read like a spreadsheet's error, or like a row of totals."""

import openpyxl
import pytest

import wdnkit
from samples import codes

MODEL = """[TITLE]
Peak
#N/A
[JUNCTIONS]
#REF! 10 0 ;#VALUE!
[RESERVOIRS]
R 60
[PIPES]
#N/A R #REF! 100 150 130
Total R #REF! 100 150 130
[DEMANDS]
#REF! 3 #NAME? ;#N/A
[PATTERNS]
#NAME? 2
[TAGS]
NODE #REF! #N/A
[OPTIONS]
UNITS LPS
[COORDINATES]
R 0 0
#REF! 100 0
"""
NODES = "Node,Type,Elevation (m),Demand (L/s),Zone\nR,reservoir,60,,\nA,junction,10,2,"
PIPES = "Pipe,From,To,Length (m),Diameter (mm),C,Status,Is Active?\nP,R,A,100,150,130,"


def folder(write, zone="", status="open", more=""):
    write(NODES + zone, "model/nodes.csv")
    return write(f"{PIPES}{status},True\n{more}", "model/pipes.csv").parent


@pytest.mark.parametrize("name", ["out.xlsx", "out.geojson", "out"])
def test_what_is_written_is_read_back(write, tmp_path, name):
    wdnkit.convert(write(MODEL), tmp_path / name)
    network = wdnkit.read(tmp_path / name)
    assert network.title.splitlines() == ["Peak", "#N/A"]
    assert network.demands.category.tolist() == ["#N/A"]
    assert network.junctions.tag.to_dict() == {"#REF!": "#N/A"}
    assert wdnkit.solve(network).links.flow_lps.to_dict() == pytest.approx({"#N/A": 3, "Total": 3})


def test_a_true_error_in_a_label_is_refused(write, tmp_path):
    path = tmp_path / "out.xlsx"
    wdnkit.convert(write(MODEL), path)
    book = openpyxl.load_workbook(path)
    pipes = next(sheet for sheet in book if sheet.title.casefold() == "pipes")
    pipes["A2"].data_type = "e"
    book.save(path)
    with pytest.raises(wdnkit.InputError, match="cell A2 holds the error"):
        wdnkit.read(path)


def test_such_text_is_no_choice(write):
    with pytest.raises(wdnkit.InputError, match="is a spreadsheet's error"):
        wdnkit.read(folder(write, status="#N/A"))


def test_such_a_zone_is_kept_with_a_warning(write):
    assert "error_as_text" in codes(wdnkit.read(folder(write, zone="#REF!")))


def test_an_inactive_pipe_is_named(write):
    network = wdnkit.read(folder(write, more="Q,R,A,100,150,130,open,False"))
    assert "Q is not active, and was left out." in [notice.message for notice in network.notices]
