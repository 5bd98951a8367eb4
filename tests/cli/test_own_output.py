"""What wdnkit writes agrees with the model that it came from, and does not spoil another."""

import json

import pandas as pd
import pytest

import wdnkit
from samples import codes
from wdnkit.units import SI

LOOP = """[JUNCTIONS]
A 10 10
B 12 20
C 8 15
[RESERVOIRS]
R 60
[PIPES]
P1 R A 500 250 120
P2 A B 400 150 120
P3 A C 400 150 120
P4 B C 300 100 120
[COORDINATES]
R 0 0
A 500 0
B 900 0
C 500 400
[OPTIONS]
UNITS LPS
"""
MODELS = {
    "one loop": LOOP,
    "twin pipes": LOOP + "[PIPES]\nP5 B A 300 100 120 5",
    "two sources": LOOP + "[RESERVOIRS]\nS 58\n[PIPES]\nP5 C S 300 100 120\nP6 S R 900 100 120",
    "pump": LOOP + "[RESERVOIRS]\nS 30\n[PUMPS]\nU S C HEAD K\n[CURVES]\nK 10 30",
    "emitter": LOOP + "[EMITTERS]\nB 1",
    "US units": LOOP.replace("LPS", "GPM").replace(" 150 ", " 2 ").replace(" 100 ", " 1.5 ").replace(" 250 ", " 3 "),
    "Darcy-Weisbach": LOOP.replace(" 120", " 0.1") + "HEADLOSS D-W",
}


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize(("out", "corrections"), [("w.csv", None), ("w.csv", "loop-by-loop"), ("w.xlsx", None)])
def test_a_worksheet_agrees(write, tmp_path, name, out, corrections):
    model = write(MODELS[name])
    wdnkit.save(wdnkit.hardy_cross(model, corrections=corrections), tmp_path / out)
    result = wdnkit.compare(model, against=tmp_path / out)
    assert result.agrees
    assert {"unknown_label", "repeated_label", "other_ends"}.isdisjoint(codes(result))


def test_a_worksheet_without_ends_agrees_only_with_its_own_model(write, tmp_path):
    path = tmp_path / "w.csv"
    wdnkit.save(wdnkit.hardy_cross(write(LOOP)), path)
    pd.read_csv(path).drop(columns=["from", "to"]).to_csv(path, index=False)
    assert wdnkit.compare(write(LOOP), against=path).agrees
    assert not wdnkit.compare(write(LOOP.replace("B 12 20", "B 12 25")), against=path).agrees


@pytest.mark.parametrize("scenarios", ["", '[scenario.busy]\nextends = "peak_hour"'])
def test_a_runs_results_agree(study, tmp_path, scenarios):
    path = study(scenarios, LOOP)
    wdnkit.run(path, out=tmp_path / "out")
    for against in (tmp_path / "out", tmp_path / "out" / "results.xlsx"):
        result = wdnkit.compare(path, against=against)
        assert result.agrees
        assert "as_modelled" not in [check.scenario for check in result.cross_checks]


@pytest.mark.parametrize(
    ("rows", "agrees"),
    [
        ("P1,45,\nP-2,99,\nP-3,88,\nP-4,77,", None),
        ("P1,45,\nP-2,99,", None),
        ("P1,46,\nP-2,99,\nP-3,88,", False),
        ("R,,60\nA,,57.94\nB,,54.3\nP-2,99,", None),
        ("P1,45,\nP2,17.97,\nP-3,88,\nnote,,\nend,,", True),
    ],
)
def test_a_table_that_is_largely_unknown_does_not_agree(write, rows, agrees):
    result = wdnkit.compare(write(LOOP), against=write(f"Label,Flow (L/s),Head (m)\n{rows}", "mine.csv"))
    assert result.cross_checks[0].agrees is agrees


def test_results_are_kept_out_of_a_models_folder(write, tmp_path):
    model = write(LOOP)
    tables = tmp_path / "tables"
    wdnkit.convert(model, tables)
    (tables / ".wdnkit-tables").unlink()  # as in a folder that was made by hand
    result = wdnkit.solve(model)
    with pytest.raises(wdnkit.InputError, match="holds a model's tables"):
        wdnkit.save(result, tables)
    assert len(wdnkit.read(tables).pipes) == 4
    assert [notice.code for notice in wdnkit.save(result, tables / "r.xlsx")] == ["among_model_tables"]


def test_results_may_lie_beside_a_workbook_and_a_hand_calculation(write, tmp_path):
    wdnkit.convert(write(LOOP), tmp_path / "model.xlsx")
    write("Pipe,From,To,L (m),D (mm),C,Q (L/s)\nP1,R,A,500,250,120,45", "mine.csv")
    for _ in range(2):
        assert wdnkit.save(wdnkit.solve(tmp_path / "model.xlsx"), tmp_path) == ()


@pytest.mark.parametrize(("name", "is_unused"), [("one loop", True), ("emitter", True), ("Darcy-Weisbach", False)])
def test_friction_needs_a_roughness_height(write, name, is_unused):
    assert ("unused_option" in codes(wdnkit.hardy_cross(write(MODELS[name]), friction="colebrook"))) == is_unused


@pytest.mark.parametrize(
    ("table", "option", "is_unused"),
    [
        ("Node,Head (m)\nR,60", {"flow_tolerance": "1 L/s"}, True),
        ("Node,Head (m)\nR,60", {"flow_share": "1 %"}, True),
        ("Node,Head (m)\nR,60", {"head_tolerance": "1 m"}, False),
        ("Pipe,Flow (L/s)\nP1,45", {"flow_tolerance": "1 L/s"}, False),
        ("Pipe,Velocity (m/s)\nP1,0.92", {"head_tolerance": "1 m"}, True),
    ],
)
def test_a_tolerance_needs_something_to_apply_to(write, table, option, is_unused):
    result = wdnkit.compare(write(LOOP), against=write(table, "mine.csv"), **option)
    assert ("unused_option" in codes(result)) == is_unused


def test_the_currency_is_in_the_json(study, write):
    write("Diameter (mm),Cost (per m)\n100,1\n150,2\n250,3", "prices.csv")
    result = wdnkit.run(study('[cost]\nprices = "prices.csv"\ncurrency = "SAR"', LOOP))
    assert json.loads(wdnkit.to_json(result))["cost"]["currency"] == "SAR"


def test_methods_take_their_arguments_as_released(write):
    assert wdnkit.compare(write(LOOP)).cross_checks[0].worst(show=SI, most=1) == []
    working = wdnkit.calc.Calculation("Area")
    assert working.step("area_m2", "area", "b h", 6, "m2", b=2, h=3) == 6
    assert working.steps[0] == ("area_m2", "area", "b h", "2 3", 6, "m2")
