"""Results saved as workbooks, CSV tables and GeoJSON."""

import json
from dataclasses import replace

import openpyxl
import pandas as pd
from pytest import approx

import wdnkit
from reference import bundled
from samples import AL_RAKAH, one_pipe


def test_labels_are_text_and_numbers_are_numbers_in_tables(hostile):
    sheet = openpyxl.load_workbook(hostile.folder / "results.xlsx")["Average nodes"]
    assert [(cell.value, cell.data_type) for cell in sheet["A"][1:4]] == [(label, "s") for label in hostile.labels]
    assert (sheet["F1"].value, sheet["F3"].value) == ("Pressure (m)", approx(57.459 - 48 - 12, abs=0.002))
    assert (sheet.freeze_panes, bool(sheet.auto_filter.ref)) == ("B2", True)
    assert sheet["F3"].fill.fgColor.rgb != sheet["E3"].fill.fgColor.rgb
    assert (hostile.folder / "average_nodes.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    table = pd.read_csv(hostile.folder / "average_nodes.csv")
    assert table["id"][:3].tolist() == ["</script><b>é", "'=1+1", "节点$a$"]
    assert table.pressure_m[1] == approx(-2.541, abs=0.002)


def test_a_finding_on_a_node_does_not_shade_the_pipe_with_its_label(study, tmp_path):
    model = one_pipe(demand=50, length=10).replace("P R J", "J R J")
    result = wdnkit.run(study('[limits]\nmax_velocity = "1 m/s"\n[scenario.average]', model))
    fills = []
    for kind in ("pipe", "junction"):
        wdnkit.save(replace(result, findings=result.findings.assign(element_kind=kind)), tmp_path / "out.xlsx")
        sheet = openpyxl.load_workbook(tmp_path / "out.xlsx")["Average pipes"]
        fills.append({cell.fill.fgColor.rgb for cell in sheet[2]})
    assert len(fills[0]) > 1
    assert len(fills[1]) == 1


def cells_of(sheet):
    return [cell for row in sheet for cell in row]


def test_a_large_table_reads_back_like_a_small_one(tmp_path, monkeypatch):
    result = wdnkit.run(AL_RAKAH)
    wdnkit.save(result, tmp_path / "plain.xlsx")
    monkeypatch.setattr("wdnkit.formats.excel._SPLICED_FROM_CELLS", 1)
    wdnkit.save(result, tmp_path / "spliced.xlsx")
    plain_book = openpyxl.load_workbook(tmp_path / "plain.xlsx")
    spliced_book = openpyxl.load_workbook(tmp_path / "spliced.xlsx")
    for name in ("Findings", "Fire pipes", "Fire nodes"):
        plain = cells_of(plain_book[name])
        spliced = cells_of(spliced_book[name])
        assert [cell.value for cell in spliced] == approx([cell.value for cell in plain])
        assert [cell.fill.fgColor.rgb for cell in spliced] == [cell.fill.fgColor.rgb for cell in plain]


def test_results_go_to_geojson(tmp_path):
    result = wdnkit.run(bundled("Net1"), out=tmp_path)
    features = json.loads((tmp_path / "results.geojson").read_text())["features"]
    assert (len(features), features[0]["geometry"]["coordinates"]) == (11 + 13, [20, 70])
    assert features[0]["properties"]["average:pressure_m"] == approx(
        result.scenarios["average"].result.nodes.pressure_m["10"]
    )
