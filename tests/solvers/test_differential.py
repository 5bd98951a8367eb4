"""Our reader, writer and solvers against EPANET on each original file."""

import pytest
from pytest import approx

import wdnkit
from reference import Epanet, Refused, bundled

pytestmark = pytest.mark.slow

HEAD_TOLERANCE_M = 0.02

# Models that have no answer, and words from wdnkit's reason.
INVALID = {"Net1broken": "duplicate", "duplicate_id": "duplicate", "no_source": "no source"}
NO_STEADY_STATE = {"two_fcvs": "passes at most"}  # a flow control valve passes less than the demand behind it

# Models that wdnkit solves and EPANET 2.3 refuses. Each has another outside reference, and any other refusal fails.
SOLVED_BY_EPANET_2_2 = {
    "goyang",  # a pump line of EPANET 1
    "obcl_1",  # the same, and a MULTIPLY line
    "guara",  # 2.3 does not balance it to the tests' accuracy
}
MENDS = {  # the text that EPANET refuses, and what it accepts in its place
    "anytown_20pm": {b"18 PM": b"6 PM"},
    "bell_cl1": {b"[CONTROL]": b"[CONTROLS]", b"[REACTION]": b"[REACTIONS]"},
    "dtown_debris": {b' ";"': b""},
}

# Junctions whose demand is cut off. wdnkit leaves it unserved; EPANET drags it through a closed link.
ANYTOWN_JUNCTIONS = [str(number) for number in range(1, 20)]
UNSERVED_JUNCTIONS = {
    "ky15": ["J-465"],  # behind a closed valve
    "anytown-exeter": ANYTOWN_JUNCTIONS,  # every pump and tank is shut at time zero
    "anytown_20pm": ANYTOWN_JUNCTIONS,
}
DRAGGED_HEAD_M = -1e4  # EPANET's head at such a junction is far below this

PLACEHOLDERS = {"gessler1985", "hanoi-exeter"}  # diameters of 0.0001, so heads of -1e30 m
DIFFERS_FROM_HARDY_CROSS = {
    "ky10": "stalled",
    "ky11": "stalled",
    "Richmond_standard": "Both states are valid",
}


def epanet_heads(path, engine="epanet", without_demand=()):
    with Epanet(path, engine) as epanet:
        for label in without_demand:
            epanet.remove_demand(label)
        return epanet.solve()


def assert_epanet_refuses(path):
    with pytest.raises(Refused):
        epanet_heads(path)


def mended_copy(path, folder):
    text = path.read_bytes()
    for refused, accepted in MENDS[path.stem].items():
        assert refused in text
        text = text.replace(refused, accepted)
    copy = folder / "mended.inp"
    copy.write_bytes(text)
    return copy


def reference_heads(path, folder):
    """Heads that owe nothing to wdnkit. Raises `Refused` for a model that EPANET refuses and no list above names."""
    name = path.stem
    if name in SOLVED_BY_EPANET_2_2 or name in MENDS:
        assert_epanet_refuses(path)
    engine = "wntr" if name in SOLVED_BY_EPANET_2_2 else "epanet"
    if name in MENDS:
        path = mended_copy(path, folder)
    heads = epanet_heads(path, engine)
    if name not in UNSERVED_JUNCTIONS:
        return heads
    assert (heads[UNSERVED_JUNCTIONS[name]] < DRAGGED_HEAD_M).all()
    return epanet_heads(path, engine, without_demand=UNSERVED_JUNCTIONS[name])


def test_heads_match_epanet_before_and_after_a_write(any_model, tmp_path):
    name = any_model.stem
    if name in INVALID:
        assert_epanet_refuses(any_model)
    reason = INVALID.get(name) or NO_STEADY_STATE.get(name)
    if reason:
        with pytest.raises(wdnkit.WdnkitError, match=reason):
            wdnkit.solve(any_model)
        return

    expected = reference_heads(any_model, tmp_path)
    tolerance = {"rel": 1e-6} if name in PLACEHOLDERS else {"abs": HEAD_TOLERANCE_M}
    network = wdnkit.read(any_model)
    wdnkit.write(network, tmp_path / "again.inp")
    for model in (network, tmp_path / "again.inp"):
        nodes = wdnkit.solve(model).nodes
        assert len(nodes) == len(expected)
        # A node that is cut off has no head to compare, so check that none with a demand escapes that way.
        cut_off = nodes[nodes.isolated]
        assert list(cut_off.index[cut_off.unserved_lps > 0]) == UNSERVED_JUNCTIONS.get(name, [])
        found = nodes.head_m[~nodes.isolated]
        assert found.to_numpy() == approx(expected[found.index].to_numpy(), **tolerance)


def test_the_demand_behind_a_closed_valve_of_ky15_is_unserved():
    with Epanet(bundled("ky15")) as original:
        original.solve()
        wanted_lps = original.demands()["J-465"]
    result = wdnkit.solve(bundled("ky15"))
    nodes = result.nodes
    assert result.links.status["~@RV-18"] == "closed"
    assert list(nodes.index[nodes.isolated]) == ["J-465", "O-RV-18"]
    assert nodes.unserved_lps[nodes.unserved_lps > 0].to_dict() == approx({"J-465": wanted_lps})
    assert nodes.demand_lps["J-465"] == 0


def test_hardy_cross_agrees_with_epanet(any_model):
    name = any_model.stem
    if name in {*INVALID, *NO_STEADY_STATE, *PLACEHOLDERS}:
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
        assert (run.head_m - expected.loc[run.head_m.index]).abs().max().max() < HEAD_TOLERANCE_M
        junctions = run.network.junctions
        lowest = expected[junctions.index].min() - junctions.elevation_m
        assert (run.nodes.min_pressure_m[junctions.index] - lowest).abs().max() < HEAD_TOLERANCE_M


@pytest.mark.parametrize("name", ["goyang", "obcl_1"])
def test_old_pump_lines_match_epanet_2_2(extra_model, name):
    expected = epanet_heads(extra_model(name), engine="wntr")
    assert wdnkit.solve(extra_model(name)).nodes.head_m.to_dict() == approx(expected.to_dict(), abs=HEAD_TOLERANCE_M)
