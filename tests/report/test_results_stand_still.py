"""A result does not change afterwards, and showing it in other units does not change its model."""

import pytest
from pytest import approx

import wdnkit
from samples import CLEAN, FAULTS, codes

MODEL = CLEAN + "[PATTERNS]\n1 1 1.2\n[CURVES]\nC 10 60\n[TIMES]\nDURATION 1\n"
COMMANDS = {
    "solve": wdnkit.solve,
    "simulate": wdnkit.simulate,
    "run": wdnkit.run,
    "fire_flow": wdnkit.fire_flow,
    "outages": wdnkit.outages,
    "size": lambda network: wdnkit.size(network, scenarios=["average"], evaluations=3),
    "compare": wdnkit.compare,
    "check": wdnkit.check,
}


def edit(network):
    network.pipes.loc["P1", "diameter_mm"] = 999.0
    network.junctions.loc["J1", "elevation_m"] = -5.0
    network.demands.loc[0, "base_lps"] = 77.0
    network.patterns["1"] = (9.0,)
    network.curves.clear()


def parts(network):
    return network.pipes.to_csv(), network.junctions.to_csv(), network.demands.to_csv(), repr(network.patterns)


@pytest.mark.parametrize("command", COMMANDS)
def test_a_result_and_its_callers_network_share_nothing(write, command):
    network = wdnkit.read(write(MODEL))
    result = COMMANDS[command](network)
    before = (wdnkit.to_json(result), parts(result.network))
    edit(network)
    assert (wdnkit.to_json(result), parts(result.network)) == before
    result.network.pipes.loc["P2", "diameter_mm"] = 1.0
    assert network.pipes.diameter_mm["P2"] == 150


def test_a_worksheet_does_not_change_either(write):
    network = wdnkit.read(write(MODEL))
    sheet = wdnkit.hardy_cross(network)
    edit(network)
    assert wdnkit.summary(sheet) == wdnkit.summary(wdnkit.hardy_cross(write(MODEL)))


def test_the_old_diameter_is_saved_beside_the_old_flows(write, tmp_path):
    network = wdnkit.read(write(MODEL))
    result = wdnkit.solve(network)
    edit(network)
    wdnkit.save(result, tmp_path / "out")
    assert "P1,pipe,R1,J1,500.5,200," in (tmp_path / "out" / "links.csv").read_text(encoding="utf-8")


def test_a_pattern_given_as_a_list_is_copied(write):
    values = [1.0, 1.2]
    result = wdnkit.simulate(wdnkit.read(write(MODEL)).replace(patterns={"1": values}))
    values[0] = 9.0
    assert result.network.patterns["1"] == (1.0, 1.2)


def test_editing_a_replaced_network_leaves_the_first_alone(write):
    network = wdnkit.read(write(MODEL))
    before = parts(network)
    edit(network.replace(title="variant"))
    assert parts(network) == before


@pytest.mark.parametrize("out", ["x.inp", "x.xlsx", "x"])
def test_size_writes_the_model_in_its_own_units(cli, tmp_path, out):
    base = FAULTS / "verdicts" / "base.inp"
    ran = cli("size", base, "--units", "us", "--out", out, "--evaluations", 5, "--scenarios", "average")
    assert "ft" in ran.out.split()
    assert wdnkit.read(tmp_path / out).options.flow_units == wdnkit.read(base).options.flow_units != "GPM"
    if out == "x":
        assert "Length (m)" in (tmp_path / "x" / "pipes.csv").read_text(encoding="utf-8")


def test_units_change_what_is_shown_and_no_number(write, tmp_path):
    path = write(CLEAN.replace("LPS", "CMH"))
    shown = wdnkit.solve(path, units="us")
    assert "psi" in wdnkit.summary(shown)
    assert shown.nodes.equals(wdnkit.solve(path).nodes)
    assert "psi" not in wdnkit.summary(wdnkit.solve(shown.network))
    for network in (shown.network, wdnkit.check(path, units="us").network):
        wdnkit.write(network, tmp_path / "again.inp")
        assert "UNITS CMH" in (tmp_path / "again.inp").read_text()


def test_a_column_with_no_unit_is_in_the_models_whatever_is_shown(write):
    result = wdnkit.compare(write(CLEAN), against=write("Pipe,Flow\nP1,22.75", "mine.csv"), units="us")
    assert result.cross_checks[0].links.other_flow_lps["P1"] == approx(22.75)
    assert "assumed_units" in codes(result)
