"""Our reader, writer and solvers against EPANET on each original file."""

import numpy as np
import pytest
from pytest import approx

import wdnkit
from reference import Epanet, Refused, bundled, epanet_steps
from samples import codes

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

# EPANET stalls a constant-power pump in these, so Hardy Cross gives their heads.
STALLED_BY_EPANET = {"ky10", "ky11"}
STALLED_LPS = 0.01

# No extended run is left out. In these wdnkit rightly departs from EPANET, and the tests show that each cause occurs.
LONG_PATTERN_LINES = {"dtown_bentley"}  # EPANET drops all but 39 multipliers of a line, so its copy has them split
MOST_TOKENS_ON_A_LINE = 40
FILLS_A_FULL_TANK = {"vale_infowater", "vale_rules"}  # compared until EPANET first does so
HALTED_BY_EPANET = {"Richmond_standard"}  # compared until it drags a demand, cannot balance and halts, at 23:53
SEEPAGE_LPS = 1e-4  # less than this is what an emitter draws through EPANET's closed links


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
    if name in STALLED_BY_EPANET:
        expected = wdnkit.solve(any_model, engine="hardy-cross").nodes.head_m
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


@pytest.mark.parametrize("name", sorted(STALLED_BY_EPANET))
def test_a_pump_that_epanet_stalls_gives_its_power(name):
    result = wdnkit.solve(bundled(name))
    pumps = result.network.pumps
    with Epanet(bundled(name)) as original:
        original.solve()
        is_still = original.flows()[pumps.index] < STALLED_LPS
    restarted = result.links.loc[pumps.index[is_still]].query("flow_lps > 1")
    water_power_kw = 9.80665 * restarted.flow_lps / 1000 * -restarted.headloss_m
    assert len(restarted)
    assert water_power_kw.to_numpy() == approx(pumps.power_kw[restarted.index].to_numpy(), rel=2e-3)
    assert "engine_restarted" in codes(result)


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


def test_hardy_cross_confirms_epanet_or_shows_it_equally_valid(any_model):
    if any_model.stem in {*INVALID, *NO_STEADY_STATE}:
        pytest.skip("it has no answer to confirm")
    (check,) = wdnkit.compare(any_model).cross_checks
    assert check.agrees, check.cause


def with_short_pattern_lines(path, folder):
    lines = []
    for line in path.read_bytes().splitlines():
        tokens = line.partition(b";")[0].split()
        if len(tokens) > MOST_TOKENS_ON_A_LINE:
            lines += [tokens[0] + b" " + multiplier for multiplier in tokens[1:]]
        else:
            lines.append(line)
    assert len(lines) > len(path.read_bytes().splitlines())
    copy = folder / "split.inp"
    copy.write_bytes(b"\n".join(lines))
    return copy


def reference_steps(path, folder):
    name = path.stem
    if name in MENDS:
        path = mended_copy(path, folder)
    if name in LONG_PATTERN_LINES:
        path = with_short_pattern_lines(path, folder)
    return epanet_steps(path, "wntr" if name in SOLVED_BY_EPANET_2_2 else "epanet")


def first_filling_of_a_full_tank_s(steps, tanks):
    """The start of the first step in which over a cubic metre flows into a tank that has no room for it."""
    room_m = tanks.elevation_m + tanks.max_level_m - steps.head_m[tanks.index]
    room_m3 = room_m * np.pi / 4 * tanks.diameter_m**2
    lengths_s = np.diff(steps.head_m.index, append=steps.head_m.index[-1])
    lost_m3 = steps.demand_lps[tanks.index].mul(lengths_s, axis=0) / 1000 - room_m3
    times_s = lost_m3.index[(lost_m3 > 1).any(axis=1)]
    assert len(times_s)
    return times_s[0]


def assert_heads_match(run, steps, until_s):
    found_m = run.head_m.loc[:until_s]
    assert len(found_m) > 1
    assert steps.balanced.loc[:until_s].all()
    assert (found_m - steps.head_m.loc[found_m.index, found_m.columns]).abs().max().max() < HEAD_TOLERANCE_M


def assert_only_dragged_demand_is_cut_off(run, steps, name):
    """A node that is cut off has no head to compare, so check that none with a demand escapes that way."""
    is_cut_off = run.head_m.loc[: steps.head_m.index[-1]].isna()
    asked_lps = steps.demand_lps.loc[is_cut_off.index, is_cut_off.columns].where(is_cut_off)
    unserved = list(asked_lps.columns[asked_lps.max() > SEEPAGE_LPS])
    assert unserved == UNSERVED_JUNCTIONS.get(name, [])
    assert (steps.head_m[unserved] < DRAGGED_HEAD_M).all().all()
    assert run.nodes.unserved_lps[unserved].to_numpy() == approx(asked_lps[unserved].max().to_numpy(), rel=1e-4)


def assert_extremes_match(run, steps):
    """Over every step, also between two reports."""
    nodes = run.nodes[~run.nodes.isolated & (run.nodes.kind != "reservoir")]
    pressure_m = steps.head_m[nodes.index] - nodes.elevation_m
    assert (nodes.min_pressure_m - pressure_m.min()).abs().max() < HEAD_TOLERANCE_M
    assert (nodes.max_pressure_m - pressure_m.max()).abs().max() < HEAD_TOLERANCE_M


def test_extended_runs_match_epanet_throughout(any_model, tmp_path):
    name = any_model.stem
    if name in INVALID:
        pytest.skip("it is not a valid model")
    network = wdnkit.read(any_model)
    duration_s = network.times.duration_s
    if not duration_s:
        pytest.skip("it has no extended run")

    run = wdnkit.simulate(network, quality="none")
    assert run.head_m.index[-1] == duration_s
    steps = reference_steps(any_model, tmp_path)
    assert_only_dragged_demand_is_cut_off(run, steps, name)
    if name in HALTED_BY_EPANET:
        assert not steps.balanced.iloc[-1]
        assert steps.head_m.iloc[-1].min() < DRAGGED_HEAD_M
        assert_heads_match(run, steps, steps.head_m.index[-2])
        return
    assert steps.head_m.index[-1] == duration_s
    if name in FILLS_A_FULL_TANK:
        assert_heads_match(run, steps, first_filling_of_a_full_tank_s(steps, network.tanks))
        return
    assert_heads_match(run, steps, duration_s)
    assert_extremes_match(run, steps)


@pytest.mark.parametrize("name", ["Net1", "Net3", "L-TOWN"])
def test_extended_runs_match_epanet_after_a_write(name, tmp_path):
    wdnkit.convert(bundled(name), tmp_path / "again.inp")
    run = wdnkit.simulate(tmp_path / "again.inp", quality="none")
    steps = epanet_steps(bundled(name))
    assert_heads_match(run, steps, steps.head_m.index[-1])
    assert_extremes_match(run, steps)


@pytest.mark.parametrize("name", ["goyang", "obcl_1"])
def test_old_pump_lines_match_epanet_2_2(extra_model, name):
    expected = epanet_heads(extra_model(name), engine="wntr")
    assert wdnkit.solve(extra_model(name)).nodes.head_m.to_dict() == approx(expected.to_dict(), abs=HEAD_TOLERANCE_M)
