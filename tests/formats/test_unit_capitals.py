"""Units whose meaning hangs on their letter case."""

import pytest
from pytest import approx

import wdnkit
from samples import codes
from wdnkit import units


@pytest.mark.parametrize(
    ("unit", "lps", "is_doubtful"),
    [
        ("mL/s", 1e-3, False),
        ("mL per second", 1e-3, False),
        ("mL/min", 1e-3 / 60, False),
        ("mL/h", 1e-3 / 3600, False),
        ("ml/s", 1e-3, True),
        ("ml/h", 1e6 / 3600, True),
        ("mL/d", 1e6 / 86400, True),
        ("ML/s", 1e6, False),
        *((unit, 1e6 / 86400, False) for unit in ("ML/d", "Ml/d", "ml/d", "ml/day", "mld", "MLD")),
        ("mgd", 3.785411784e6 / 86400, False),
        ("mg/d", 3.785411784e6 / 86400, True),
    ],
)
def test_flows_in_a_table(write, unit, lps, is_doubtful):
    write(f"Node,Type,Elevation (m),Demand ({unit})\nR,reservoir,60,\nA,junction,10,2", "model/nodes.csv")
    pipes = write("Pipe,From,To,Length (m),Diameter (mm),C\nP,R,A,100,150,130", "model/pipes.csv")
    network = wdnkit.read(pipes.parent)
    assert network.demands.base_lps.tolist() == approx([2 * lps])
    assert ("assumed_units" in codes(network)) == is_doubtful


@pytest.mark.parametrize(
    ("unit", "kind", "size", "is_doubtful"),
    [
        ("MPa", "pressure", 101.9716, False),
        ("mpa", "pressure", 101.9716, False),
        ("mPa", "pressure", 101.9716, True),
        ("MM", "length", 0.001, False),
        ("Mm", "length", 0.001, True),
        ("ml", "volume", 1000, False),
        ("mL", "volume", 1000, True),
    ],
)
def test_other_quantities(unit, kind, size, is_doubtful):
    assert units.quantity(f"1 {unit}", kind) == approx(size)
    assert bool(units.case_assumption(unit)) == is_doubtful


def test_a_study_a_flag_and_a_calculation_say_what_is_assumed(study, cli):
    assert "assumed_units" in codes(wdnkit.solve(study('[outages]\nmin_pressure = "0.1 mPa"')))
    assert "assumed_units" in codes(wdnkit.compare(study(""), flow_tolerance="100 ml/s"))
    assert "read as millimetres" in str(cli("calc", "reynolds", "--diameter", "100 Mm", "--flow", "5 L/s"))


def test_a_problem_says_what_is_assumed(write):
    problem = """schema = 1
demands = { A = "-100 ml/s", B = "0.1 L/s" }
pipes = [{ id = "1", from = "A", to = "B", k = 5, n = 2 }, { id = "2", from = "A", to = "B", k = 5, n = 2 }]
"""
    sheet = wdnkit.hardy_cross(write(problem, "problem.toml"))
    assert "assumed_units" in codes(sheet)
    assert sheet.links.flow_lps.sum() == approx(0.1)
