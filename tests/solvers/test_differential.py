"""Our reader, writer and solvers against EPANET on each original file."""

import pytest
from pytest import approx

import wdnkit
from reference import Epanet, Refused, bundled

REFUSED = {"Net1broken": "duplicate", "duplicate_id": "duplicate", "no_source": "no source"}
NO_STEADY_STATE = {"two_fcvs": "a flow control valve passes less than the demand behind it"}
PLACEHOLDERS = {"gessler1985", "hanoi-exeter"}  # diameters of 0.0001, so heads of -1e30 m
DIFFERS_FROM_EPANET = {"ky15": "EPANET drags demand through a closed valve, and we leave it unserved"}
DIFFERS_FROM_HARDY_CROSS = {
    "ky10": "stalled",
    "ky11": "stalled",
    "Richmond_standard": "Both states are valid",
}


def test_heads_match_epanet_before_and_after_a_write(any_model, tmp_path):
    name = any_model.stem
    if name in REFUSED or name in NO_STEADY_STATE:
        with pytest.raises(wdnkit.WdnkitError, match=REFUSED.get(name, "passes at most")):
            wdnkit.solve(any_model)
        return
    network = wdnkit.read(any_model)
    wdnkit.write(network, tmp_path / "again.inp")
    results = [wdnkit.solve(network), wdnkit.solve(tmp_path / "again.inp")]
    try:
        with Epanet(any_model) as original:
            expected = original.solve()
    except Refused:  # for its syntax, or unbalanced at this accuracy: the two readings must still agree
        expected = results[0].nodes.head_m
    for result in results:
        found = result.nodes.head_m.dropna()
        within = {"rel": 1e-6} if name in PLACEHOLDERS else {"abs": 0.02}
        matches = found.to_numpy() == approx(expected[found.index].to_numpy(), **within)
        assert matches == (name not in DIFFERS_FROM_EPANET)


def test_hardy_cross_agrees_with_epanet(any_model):
    name = any_model.stem
    if name in {*REFUSED, *NO_STEADY_STATE, *PLACEHOLDERS}:
        pytest.skip("EPANET gives no sensible heads")
    (check,) = wdnkit.compare(any_model).cross_checks
    assert check.agrees == (name not in DIFFERS_FROM_HARDY_CROSS), check.cause
    assert DIFFERS_FROM_HARDY_CROSS.get(name, "") in check.cause


@pytest.mark.parametrize("name", ["Net1", "Net3", "L-TOWN"])
def test_extended_runs_match_epanet_throughout(name, tmp_path):
    with Epanet(bundled(name)) as original:
        expected = original.simulate()
    wdnkit.convert(bundled(name), tmp_path / "again.inp")
    for path in (bundled(name), tmp_path / "again.inp"):
        run = wdnkit.simulate(path, quality="none")
        assert run.head_m.index[-1] == expected.index[-1]
        assert (run.head_m - expected.loc[run.head_m.index]).abs().max().max() < 0.02
        junctions = run.network.junctions
        lowest = expected[junctions.index].min() - junctions.elevation_m
        assert (run.nodes.min_pressure_m[junctions.index] - lowest).abs().max() < 0.02


@pytest.mark.parametrize("name", ["goyang", "obcl_1"])
def test_old_pump_lines_match_epanet_2_2(extra_model, name):
    with Epanet(extra_model(name), "wntr") as old:
        expected = old.solve()
    assert wdnkit.solve(extra_model(name)).nodes.head_m.to_dict() == approx(expected.to_dict(), abs=0.02)
