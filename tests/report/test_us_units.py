"""US units in saved tables and on the terminal, against one pipe worked by hand.

A reservoir at 200 ft feeds 500 gpm through 1,000 ft of 8 in pipe (C = 130) to a junction at 50 ft.

    flow      500 / 448.83                                           = 1.1140 ft3/s
    velocity  1.1140 / (pi / 4 x (8/12)^2)                           = 3.191 ft/s
    loss      4.727 x 1000 x 1.1140^1.852 / (130^1.852 x (8/12)^4.871) = 5.06 ft
    head      200 - 5.06                                             = 194.94 ft
    pressure  (194.94 - 50) x 0.43353 psi/ft                         = 62.84 psi
"""

import openpyxl
import pandas as pd
import pytest
from pytest import approx

import wdnkit

MODEL = """
[JUNCTIONS]
J 50 500
[RESERVOIRS]
R 200
[PIPES]
P R J 1000 8 130
[TIMES]
DURATION 1:00
[OPTIONS]
UNITS GPM
"""
JUNCTION_IN_CSV = {"elevation_ft": 50, "demand_gpm": 500, "head_ft": 194.94, "pressure_psi": 62.84}
PIPE_IN_CSV = {
    "length_ft": 1000,
    "diameter_in": 8,
    "flow_gpm": 500,
    "velocity_fps": 3.191,
    "headloss_ft": 5.06,
    "gradient_ft_per_1000ft": 5.06,
}
JUNCTION_IN_WORKBOOK = {"Elevation (ft)": 50, "Demand (gpm)": 500, "Head (ft)": 194.94, "Pressure (psi)": 62.84}
PIPE_IN_WORKBOOK = {
    "Length (ft)": 1000,
    "Diameter (in)": 8,
    "Flow (gpm)": 500,
    "Velocity (ft/s)": 3.191,
    "Head loss (ft)": 5.06,
    "Gradient (ft/1000ft)": 5.06,
}


@pytest.fixture
def model(write):
    return write(MODEL)


@pytest.fixture
def study(model, write):
    return write('network = "model.inp"\n[limits]\nmin_pressure = "70 psi"', "study.toml")


def csv_row(path, label):
    return pd.read_csv(path, index_col=0).loc[label].to_dict()


def sheet_row(path, sheet, label):
    headings, *rows = openpyxl.load_workbook(path)[sheet].values
    row = next(row for row in rows if row[0] == label)
    return dict(zip(headings, row))


def assert_holds(row, expected):
    assert {name: row.get(name) for name in expected} == approx(expected, abs=0.01)


def test_csv_tables_are_in_us_units(model, tmp_path):
    wdnkit.save(wdnkit.solve(model), tmp_path / "out")
    assert_holds(csv_row(tmp_path / "out" / "nodes.csv", "J"), JUNCTION_IN_CSV)
    assert_holds(csv_row(tmp_path / "out" / "links.csv", "P"), PIPE_IN_CSV)


def test_the_workbook_is_in_us_units(model, tmp_path):
    path = tmp_path / "out.xlsx"
    wdnkit.save(wdnkit.solve(model), path)
    assert_holds(sheet_row(path, "Nodes", "J"), JUNCTION_IN_WORKBOOK)
    assert_holds(sheet_row(path, "Links", "P"), PIPE_IN_WORKBOOK)


def test_the_terminal_is_in_us_units(model):
    lines = [" ".join(line.split()) for line in wdnkit.summary(wdnkit.solve(model)).splitlines()]
    junction = lines.index("J junction 50.00 500.0 194.94 62.84")
    assert lines[junction - 2 : junction] == ["ID Kind Elevation Demand Head Pressure", "ft gpm ft psi"]
    pipe = lines.index("P pipe R J 500.0 3.19 5.060 5.06 open")
    assert lines[pipe - 2 : pipe] == [
        "ID Kind From To Flow Velocity Head loss Gradient Status",
        "gpm ft/s ft ft/1000ft",
    ]


def test_an_extended_runs_pressures_are_in_psi(model, tmp_path):
    wdnkit.save(wdnkit.simulate(model), tmp_path / "out")
    assert_holds(csv_row(tmp_path / "out" / "nodes.csv", "J"), {"min_pressure_psi": 62.84, "max_pressure_psi": 62.84})
    assert_holds(csv_row(tmp_path / "out" / "pressures.csv", 3600), {"J pressure_psi": 62.84})
    assert_holds(csv_row(tmp_path / "out" / "flows.csv", 3600), {"P flow_gpm": 500})


def test_a_studys_tables_and_findings_are_in_us_units(study, tmp_path):
    folder = tmp_path / "out"
    wdnkit.run(study, out=folder)
    assert_holds(csv_row(folder / "average_nodes.csv", "J"), JUNCTION_IN_CSV)
    assert_holds(csv_row(folder / "average_links.csv", "P"), PIPE_IN_CSV)
    assert_holds(sheet_row(folder / "results.xlsx", "Average nodes", "J"), JUNCTION_IN_WORKBOOK)
    assert_holds(sheet_row(folder / "results.xlsx", "Average pipes", "P"), PIPE_IN_WORKBOOK)
    findings = pd.read_csv(folder / "findings.csv").query("rule == 'min_pressure' and scenario == 'average'")
    assert_holds(findings.iloc[0], {"value": 62.84, "limit": 70, "unit": "psi"})


def test_a_studys_summary_is_in_us_units(study):
    text = " ".join(wdnkit.summary(wdnkit.run(study)).split())
    assert "average 500 gpm 62.8 psi at J 62.8 psi at J 3.19 ft/s in P" in text


def test_a_denser_liquid_has_more_psi_for_the_same_head(write, tmp_path):
    wdnkit.save(wdnkit.solve(write(MODEL + "SPECIFIC GRAVITY 1.2")), tmp_path / "out")
    assert_holds(csv_row(tmp_path / "out" / "nodes.csv", "J"), {"head_ft": 194.94, "pressure_psi": 1.2 * 62.84})
