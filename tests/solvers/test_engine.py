"""Each thing that the engine gets wrong or does silently, and its guard."""

import numpy as np
import pytest
from pytest import approx

import wdnkit
from reference import Epanet, bundled
from samples import CLEAN, INPUTS, codes, hazen_williams, one_pipe
from wdnkit import Scenario
from wdnkit.solvers import engines
from wdnkit.solvers.epanet import attempts
from wdnkit.solvers.epanet.project import Project

ENGINES = ["epanet", "wntr", "hardy-cross"]
TANK = (
    "[JUNCTIONS]\nJ 0 10\n[TANKS]\nT 30 2 0 5 10 0\n[PIPES]\nP T J 100 200 130\n[OPTIONS]\nUNITS LPS\n[TIMES]\n"
    "DURATION 8\n"
)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_constant_power_pump_gives_its_true_head(engine):
    result = wdnkit.solve(INPUTS / "power_pump_si.inp", engine=engine)
    assert result.nodes.head_m["J1"] == approx(10 / (9.80665 * 0.050), abs=0.02)


def test_a_change_of_units_keeps_the_heads_of_such_pumps(tmp_path):
    wdnkit.convert(bundled("ky4"), tmp_path / "si.inp", units="si")
    si_heads = wdnkit.solve(tmp_path / "si.inp").nodes.head_m
    us_heads = wdnkit.solve(bundled("ky4")).nodes.head_m
    assert (si_heads - us_heads).abs().max() < 0.01


@pytest.mark.parametrize("engine", ENGINES)
def test_a_fire_flow_is_exactly_what_was_asked(write, engine):
    fire = Scenario("fire", extends="as_modelled", fire={"J": "10 L/s"})
    scaled = write(one_pipe(2, more="DEMAND MULTIPLIER 3\n[PATTERNS]\n1 1.5"))
    assert wdnkit.solve(scaled, fire, engine=engine).links.flow_lps["P"] == approx(2 * 4.5 + 10, abs=1e-3)
    starved = wdnkit.solve(write(one_pipe(2, more="DEMAND MODEL PDA\nREQUIRED PRESSURE 200")), fire, engine=engine)
    share = (starved.nodes.pressure_m["J"] / 200) ** 0.5
    assert starved.nodes.demand_lps["J"] == approx(10 + 2 * share, abs=2e-3)
    assert starved.nodes.unserved_lps["J"] == approx(2 * (1 - share), abs=2e-3)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("link", ["P5 J3 J4 100 100 130 0 CLOSED", "P5 J4 J3 100 100 130 0 CV", ""])
def test_a_node_that_is_cut_off_has_no_head_and_draws_nothing(write, engine, link):
    result = wdnkit.solve(write(f"{CLEAN}[JUNCTIONS]\nJ4 5 3\n[PIPES]\n{link}\n"), engine=engine)
    assert result.nodes.loc["J4", ["isolated", "unserved_lps", "demand_lps"]].tolist() == [True, approx(3), 0]
    assert np.isnan(result.nodes.pressure_m["J4"])
    assert result.nodes.head_m["J3"] == approx(57.613, abs=0.002)


def test_a_zone_starved_by_a_flow_control_valve_has_no_answer(cli, write):
    path = write(one_pipe(more="[JUNCTIONS]\nK 0 9\n[VALVES]\nV J K 100 FCV 4"))
    for engine in ENGINES:
        ran = cli("solve", path, "--engine", engine, "--json")
        assert ran.status == 3
        assert ran.json["converged"] is False
        assert ran.json["nodes"] == []
        assert "valve V" in ran.err


def test_a_run_with_a_gap_is_never_shown_as_complete(cli, write):
    path = write(
        one_pipe(more="[JUNCTIONS]\nK 0 3 up\n[VALVES]\nV J K 100 FCV 4\n[PATTERNS]\nup 1 1 2\n[TIMES]\nDURATION 4")
    )
    with pytest.raises(wdnkit.SolveError, match="first at 2:00"):
        wdnkit.simulate(path)
    partial = wdnkit.simulate(path, allow_partial=True)
    assert partial.converged is False
    assert partial.head_m.K.isna().tolist() == [False, False, True, False, False]
    write('network = "model.inp"\n[scenario.extended]\n[scenario.static]', "study.toml")
    ran = cli("run", "study.toml", "--json")
    assert ran.status == 3
    assert [scenario["converged"] for scenario in ran.json["scenarios"]] == [False, True]
    assert "passed" not in {rule["status"] for rule in ran.json["rules"] if rule["scenario"] == "extended"}


@pytest.mark.slow
def test_the_step_at_which_epanet_halts_is_balanced_and_confirmed():
    # With the file's own options EPANET stops this model, unbalanced, at 27:00.
    checks = wdnkit.compare(bundled("BWSN_Network_2"), at=["27:00", "48:00"]).cross_checks
    assert [(check.time_s // 3600, check.agrees) for check in checks] == [(27, True), (48, True)]


def test_a_network_that_never_balances_is_refused(monkeypatch):
    monkeypatch.setattr(attempts, "ladder", lambda target: [attempts.Attempt(target)])
    monkeypatch.setattr(Project, "statistic", lambda self, code: 1.0)  # a relative error that never falls
    with pytest.raises(wdnkit.SolveError, match="cannot balance"):
        wdnkit.solve(bundled("Net3"))


def test_a_loose_accuracy_in_the_file_is_tightened():
    with Epanet(bundled("exnet-3"), accuracy=0.1) as loose, Epanet(bundled("exnet-3"), accuracy=1e-6) as tight:
        wrong = loose.solve()
        right = tight.solve()
    assert (wrong - right).abs().max() > 0.3
    assert (wdnkit.solve(bundled("exnet-3")).nodes.head_m - right).abs().max() < 0.005


def test_round_off_falls_back_with_a_notice(extra_model):
    assert "looser_accuracy" in codes(wdnkit.solve(extra_model("guara"), "static"))


def test_a_constant_power_pump_with_nowhere_to_send_water_is_named(write):
    result = wdnkit.solve(write(one_pipe(more="[JUNCTIONS]\nK 0 0\n[PUMPS]\nU J K POWER 5")))
    stalled = next(notice for notice in result.notices if notice.code == "pump_stalled")
    assert (stalled.element, result.links.flow_lps["U"]) == ("U", approx(0, abs=0.01))


def test_head_loss_and_gradient_are_separate(write):
    pipe = wdnkit.solve(write(one_pipe(20, 250).replace("130", "130 10"))).links.loc["P"]
    friction = hazen_williams(20, 250, 150, 130)
    assert pipe.gradient_m_per_km == approx(4 * friction, rel=1e-4)
    assert pipe.headloss_m == approx(friction + 10 * pipe.velocity_mps**2 / (2 * 9.81), rel=1e-3)


def test_static_pressure_behind_a_pump_is_its_shut_off_head(write):
    path = write(
        one_pipe(head=0).replace("P R J", "P K J") + "[JUNCTIONS]\nK 0\n[PUMPS]\nB R K HEAD C\n[CURVES]\nC 10 30"
    )
    assert wdnkit.solve(path, "static").nodes.pressure_m["J"] == approx(40, abs=0.01)


@pytest.mark.parametrize("engine", ["epanet", "wntr"])
def test_a_tank_drains_by_continuity_and_then_serves_nothing(write, engine):
    run = wdnkit.simulate(write(TANK), engine=engine)
    area = np.pi * 25
    assert run.tank_level_m["T"][2 * 3600] == approx(2 - 0.010 * 7200 / area, abs=1e-3)
    assert run.nodes.unserved_time_s["J"] == approx(2 * area / 0.010, abs=2)
    assert np.isnan(run.pressure_m["J"].iloc[-1])
    assert "tank_empty" in codes(run)


def test_water_age_is_the_travel_time(write):
    run = wdnkit.simulate(write(one_pipe(1, more="[TIMES]\nDURATION 24")))
    assert run.age_h["J"].iloc[-1] == approx(1000 * np.pi / 4 * 0.15**2 / 0.001 / 3600, abs=0.02)


def test_pump_energy_is_water_power_over_efficiency(write):
    more = "[TIMES]\nDURATION 10\n[ENERGY]\nGLOBAL EFFIC 80\nGLOBAL PRICE 0.2\n[END]"
    text = (INPUTS / "power_pump_si.inp").read_text().replace("[END]", more)
    pump = wdnkit.simulate(write(text)).pumps.iloc[0]
    assert pump[["hours_on", "energy_kwh", "cost"]].tolist() == approx([10, 125, 25], rel=2e-3)


def test_both_engines_give_the_same_result():
    first = wdnkit.solve(bundled("Net3"), engine="epanet")
    second = wdnkit.solve(bundled("Net3"), engine="wntr")
    assert "2.3" in first.method
    assert "2.2" in second.method
    assert second.nodes.head_m.to_dict() == approx(first.nodes.head_m.to_dict(), abs=0.002)
    assert second.links.status.equals(first.links.status)


def test_a_large_mesh_solved_in_bands_matches_the_whole(monkeypatch):
    grid = wdnkit.layout("grid", 30, 30, demand="150 L/s", diameter="300 mm")
    whole = wdnkit.solve(grid)
    monkeypatch.setattr(engines, "_LARGE_MESH_LOOPS", 100)
    banded = wdnkit.solve(grid)
    assert "torn_mesh" in codes(banded)
    assert (banded.nodes.head_m - whole.nodes.head_m).abs().max() < 0.005
    assert (banded.links.flow_lps - whole.links.flow_lps).abs().max() < 0.02
    wrong = engines.by_hardy_cross(whole.network)
    wrong.links["flow_lps"] *= 1.2
    assert "torn_mesh" not in codes(engines.solve_steady(whole.network, loop_answer=wrong))
