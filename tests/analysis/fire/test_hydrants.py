"""The flow available at hydrants."""

import random
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from pytest import approx

import wdnkit
from bisection import available_flows, matching, max_day_file
from reference import bundled
from samples import AL_RAKAH, CLEAN, codes, hazen_williams, one_pipe
from wdnkit.network.plant import plant_junctions
from wdnkit.solvers.epanet.steady import Steady

HILL = one_pipe(1, more="[JUNCTIONS]\nHILL 25 0.001\nTOP 40 0.001\n[PIPES]\nA J HILL 1 300 130\nB J TOP 1 300 130")


def flow_losing(loss):
    return 10 * (loss / hazen_williams(10, 1000, 150, 130)) ** (1 / 1.852)


def test_one_pipe_by_hand(cli, write):
    ran = cli("fireflow", write(one_pipe()), "--needed", "20 L/s", "--residual", "14 m", "--json")
    (hydrant,) = ran.json["hydrants"]
    assert hydrant["available_lps"] == approx(flow_losing(36) - 18, abs=0.05)
    assert hydrant["static_pressure_m"] == approx(50 - hazen_williams(18, 1000, 150, 130), abs=0.01)
    assert hydrant["residual_pressure_m"] == approx(50 - hazen_williams(38, 1000, 150, 130), abs=0.01)
    assert (hydrant["limited_by"], hydrant["critical_element"], hydrant["passes"]) == ("hydrant_pressure", "J", True)


def test_what_limits_the_flow_and_where(write):
    def test(**options):
        return wdnkit.fire_flow(write(HILL), "average", **options)

    result = test()
    low = result.hydrants.loc["J"]
    assert (low.limited_by, low.critical_element, low.passes) == ("system_pressure", "HILL", False)
    assert [low.available_lps, low.hydrant_only_lps] == approx([flow_losing(10) - 1, flow_losing(35) - 1], abs=0.05)
    assert list(result.already_low.index) == ["TOP"]
    assert result.hydrants.loc["TOP", ["available_lps", "limited_by"]].tolist() == [0, "already_low"]
    # TOP lacks the residual, but must still keep zero.
    assert test(watch=["J"]).hydrants.available_lps["J"] == approx(flow_losing(10) - 1, abs=0.05)
    fast = test(max_velocity="1 m/s").hydrants.loc["J"]
    assert (fast.available_lps, fast.limited_by, fast.critical_element) == (approx(16.67, abs=0.05), "velocity", "P")
    assert test(max_flow="5 L/s", needed="2 L/s").hydrants.loc["J", ["available_lps", "limited_by"]].tolist() == [
        5,
        "max_flow",
    ]
    assert test(needed_at={"J": "3 L/s"}).hydrants.passes.to_dict() == {"J": True, "HILL": False, "TOP": False}
    assert test(nodes=["J", "HILL"], together=True).hydrants.available_lps["J+HILL"] == approx(
        flow_losing(10) - 1, abs=0.05
    )


def test_only_marked_hydrants_are_tested(write):
    assert list(wdnkit.fire_flow(write(CLEAN + "[TAGS]\nNODE J3 hydrant")).hydrants.index) == ["J3"]


def test_under_pressure_driven_demand_the_fire_is_still_exact(write):
    path = write(one_pipe(more="DEMAND MODEL PDA\nREQUIRED PRESSURE 60"))
    assert wdnkit.fire_flow(path, "average").hydrants.available_lps["J"] == approx(
        flow_losing(35) - 10 * (15 / 60) ** 0.5, abs=0.05
    )


def test_a_flow_control_valve_limits_the_supply(write):
    hydrant = wdnkit.fire_flow(
        write(one_pipe(0, more="[JUNCTIONS]\nK 0 1\n[VALVES]\nV J K 100 FCV 9")), "average"
    ).hydrants.loc["K"]
    assert (hydrant.available_lps, hydrant.limited_by) == (approx(8, abs=0.11), "supply")


def test_the_curve_and_whether_the_tank_lasts(write):
    path = write("[JUNCTIONS]\nJ 0 5\n[TANKS]\nT 48 2 0 5 10 0\n[PIPES]\nP T J 1000 150 130\n[OPTIONS]\nUNITS LPS")
    result = wdnkit.fire_flow(path, "average", needed="20 L/s", curves=True, duration="2 h")
    assert result.curves.pressure_m.tolist() == approx(
        (50 - hazen_williams(5 + result.curves.flow_lps, 1000, 150, 130)).tolist(), abs=0.01
    )
    assert result.tanks[["lasts", "empty_at_s"]].iloc[0].tolist() == [False, approx(2 * np.pi * 25 / 0.025, abs=2)]
    assert wdnkit.fire_flow(path, "average", needed="10 L/s", duration="2 h").tanks.lasts.all()


@pytest.mark.parametrize(("name", "sample"), [("ky4", 40), ("L-TOWN", 30), ("Net6", 6), ("Net3", 92)])
@pytest.mark.slow
def test_available_flows_match_cold_bisection_in_any_order(tmp_path, name, sample):
    labels = random.Random(1).sample(list(wdnkit.read(bundled(name)).junctions.index), sample)
    expected = available_flows(max_day_file(bundled(name), tmp_path), labels)
    for order, jobs in ((labels, 1), (labels[::-1], 3)):
        found = wdnkit.fire_flow(bundled(name), residual="14 m", nodes=order, jobs=jobs, solver="epanet")
        found = found.hydrants.available_lps
        assert [label for label, close in matching(found, expected).items() if not close] == []


@pytest.mark.slow
def test_where_epanet_stalls_a_pump_available_flows_match_hardy_cross():
    network = wdnkit.solve(bundled("ky10"), "max_day").network
    labels = random.Random(1).sample(list(network.junctions.index), 24)
    floor_m = np.where(plant_junctions(network), -8, 0) - 0.005

    def pressures_m(fire):
        result = wdnkit.solve(network, wdnkit.Scenario("burning", fire=fire), engine="hardy-cross")
        return result.nodes.pressure_m[network.junctions.index]

    before_m = pressures_m({})
    is_customer = network.junctions.index.isin(network.demands.node[network.demands.base_lps > 0])
    least_m = np.where(is_customer & (before_m >= 14), 14, np.where(before_m >= floor_m, floor_m, -np.inf))

    def holds(label, flow_lps):
        pressure_m = pressures_m({label: f"{flow_lps} L/s"})
        return pressure_m[label] >= 14 and not (pressure_m < least_m).any()

    model = wdnkit.read(bundled("ky10"))
    found = wdnkit.fire_flow(model, residual="14 m", nodes=labels, jobs=1).hydrants.available_lps
    in_reverse = wdnkit.fire_flow(model, residual="14 m", nodes=labels[::-1], jobs=3).hydrants.available_lps
    assert in_reverse.to_dict() == approx(found.to_dict(), abs=0.1)
    swept = wdnkit.fire_flow(model, residual="14 m", nodes=labels, solver="sweep")
    assert swept.confirmation
    assert swept.hydrants.available_lps.to_dict() == approx(found.to_dict(), abs=0.15)
    assert [label for label, flow in found.items() if flow > 0.2 and not holds(label, flow - 0.2)] == []
    assert [label for label, flow in found.items() if flow < 199.8 and holds(label, flow + 0.2)] == []


def test_one_hydrant_that_fails_to_solve_is_a_row_that_says_so(write, monkeypatch):
    balances = Steady._run
    monkeypatch.setattr(Steady, "_run", lambda self, attempt: balances(self, attempt) and not self._added_lps[1])
    monkeypatch.setattr(Steady, "_only_round_off", lambda self, attempt: False)
    result = wdnkit.fire_flow(write(CLEAN))
    assert (result.hydrants.limited_by == "no_answer").tolist() == [False, True, False]
    assert "no_answer" in codes(result)


@pytest.mark.slow
def test_other_processes_and_a_cluster_give_the_same_answer(cli):
    from distributed import LocalCluster

    expected = wdnkit.fire_flow(bundled("Net3"), jobs=1).hydrants.available_lps
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as executor:
        assert wdnkit.fire_flow(bundled("Net3"), executor=executor).hydrants.available_lps.equals(expected)
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        hydrants = cli("fireflow", bundled("Net3"), "--cluster", cluster.scheduler_address, "--json").json["hydrants"]
        outages = cli("outages", bundled("Net1"), "--cluster", cluster.scheduler_address, "--json").json["outages"]
        swept = cli("fireflow", bundled("Net3"), "--cluster", cluster.scheduler_address, "--solver", "sweep", "--json")
    assert swept.json["confirmation"]["swept"] > 80
    assert [hydrant["available_lps"] for hydrant in swept.json["hydrants"]] == approx(expected.tolist(), abs=0.2)
    assert [hydrant["available_lps"] for hydrant in hydrants] == approx(expected.tolist())
    assert len(outages) == 12


def test_a_run_tests_every_place_and_puts_the_fire_at_the_worst(write):
    # FAR has the higher pressure but the thinner pipe.
    result = wdnkit.run(write(one_pipe(1, 100, more="[JUNCTIONS]\nFAR -15 0.1\n[PIPES]\nA J FAR 300 80 130")))
    assert result.scenarios["fire"].fire_nodes == ("FAR",)
    assert result.findings.query("rule == 'fire_flow'").element.tolist() == ["FAR"]


def test_the_fire_flow_flag_beats_the_studys_in_the_sweep_too(write):
    write(CLEAN)
    path = write('network = "model.inp"\n[scenario.fire]\n[fireflow]\nneeded = "5 L/s"', "study.toml")
    assert set(wdnkit.run(path).fire_flows["fire"].hydrants.needed_lps) == {5}
    assert set(wdnkit.run(path, fire_flow="40 L/s").fire_flows["fire"].hydrants.needed_lps) == {40}
    assert set(wdnkit.fire_flow(path, needed="7 L/s").hydrants.needed_lps) == {7}


def test_a_sweep_without_a_fire_scenario_states_the_flow_it_assumed(write):
    write(CLEAN)
    assert "needed_flow" in codes(wdnkit.run(write('network = "model.inp"\n[scenario.average]\n[fireflow]', "s.toml")))


@pytest.mark.parametrize("command", ["run", "fireflow", "outages"])
def test_a_negative_number_of_jobs_is_refused(cli, command):
    ran = cli(command, AL_RAKAH, "--jobs", -1)
    assert (ran.status, "jobs must be 1 or more" in ran.err) == (2, True)


@pytest.mark.parametrize(("solver", "demand_model"), [("epanet", "DDA"), ("sweep", "DDA"), ("sweep", "PDA")])
def test_a_fire_far_beyond_a_pipes_reach_names_the_lowest_junction(write, solver, demand_model):
    hill = "[JUNCTIONS]\nHILL 20 0\n[PIPES]\nUP J HILL 9 50 130"
    path = write(one_pipe(0.001, 3000, 50, more=f"DEMAND MODEL {demand_model}\n{hill}"))
    row = wdnkit.fire_flow(path, needed="20 L/s", nodes=["J"], residual="10 m", solver=solver).hydrants.loc["J"]
    assert row.residual_pressure_m == approx(50 - hazen_williams(20, 3000, 50, 130), rel=1e-3)
    assert (row.lowest_node, row.available_lps > 0) == ("HILL", True)
