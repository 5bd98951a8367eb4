"""A tank's volume changes by what flowed, whatever the engine would do by itself."""

import math

import numpy as np
import pytest
from pytest import approx

import wdnkit
from reference import Epanet
from samples import FAULTS, codes
from wdnkit.errors import SolveError
from wdnkit.solvers.audit.tank_balance import TankBalance
from wdnkit.solvers.epanet import extended

HOUR = 3600
AT_LIMIT_M = 0.0005 * 0.3048  # EPANET 2.2 takes a tank this near its limit to be there
both_engines = pytest.mark.parametrize("engine", ["epanet", "wntr"])


def tank_model(tank, *, reservoir_m, pipe="100 200", times="DURATION 12", more=""):
    """J draws 10 L/s between a reservoir and a tank."""
    return (
        f"[JUNCTIONS]\nJ -10 10\n[RESERVOIRS]\nR {reservoir_m}\n[TANKS]\nT {tank}\n[PIPES]\nP T J {pipe} 120\n"
        f"Q R J 500 150 120\n[TIMES]\n{times}\n[OPTIONS]\nUNITS LPS\n{more}\n"
    )


@both_engines
def test_a_tank_with_a_volume_curve_gives_what_it_holds(engine):
    run = wdnkit.simulate(FAULTS / "states" / "cone_tank.inp", engine=engine)
    assert run.nodes.unserved_time_s["J"] == approx(36.004 / 0.010, abs=1)
    assert run.demand_lps["J"].tolist()[2:] == [0, 0]
    assert run.nodes.min_pressure_m["T"] == 0


@both_engines
def test_a_tank_a_moment_from_full_is_not_filled_for_a_whole_step(write, engine):
    path = write(tank_model("20 3.9996 0 4 6 0", reservoir_m=50, times="DURATION 2"))
    with Epanet(path, engine) as epanet:
        bare = epanet.steps()
    run = wdnkit.simulate(path, engine=engine)
    assert bare.head_m.index[1] == HOUR
    assert run.nodes.max_pressure_time_s["J"] == 1


@both_engines
@pytest.mark.parametrize("seed", range(32))
def test_no_tank_gives_or_takes_water_past_its_limit(write, engine, seed):
    rng = np.random.default_rng(seed)
    floor_m, lowest_m, highest_m, diameter_m = rng.uniform([0, 0, 2, 3], [50, 1, 5, 6]).round(2)
    fills = rng.random() < 0.6
    curve = rng.choice(["", "V"])
    text = tank_model(
        f"{floor_m} 1.5 {lowest_m} {highest_m} {diameter_m} 0 {curve}",
        reservoir_m=floor_m + (20 if fills else -3),
        pipe=rng.choice(["100 200", "1 1000"]),
        more=f"[CURVES]\nV 0 0\nV 1.7 {rng.uniform(10, 30):.2f}\nV 6 99",
    )
    run = wdnkit.simulate(write(text), engine=engine, quality="none")
    assert run.flow_lps["P"].iloc[-6:].tolist() == approx([0] * 6, abs=1e-3)
    assert run.tank_level_m["T"].iloc[-1] == approx(highest_m if fills else lowest_m, abs=AT_LIMIT_M)
    assert run.nodes.min_pressure_m["T"] >= lowest_m - 1e-9


def test_a_full_tank_is_shut_though_rounding_leaves_epanet_filling_it(write):
    still_filled_by_epanet = 0
    for number in range(40):
        path = write(tank_model(f"{1.37 * number:.2f} 1.5 0.31 4.13 4.7 0", reservoir_m=80))
        with Epanet(path) as epanet:
            if epanet.steps().demand_lps["T"].iloc[-1] < 1:
                continue
        still_filled_by_epanet += 1
        assert wdnkit.simulate(path).flow_lps["Q"].iloc[1:].tolist() == approx([10] * 12, abs=1e-3)
    assert still_filled_by_epanet


def test_an_empty_tank_on_a_short_wide_pipe_is_shut_and_later_refilled(write):
    more = "[PATTERNS]\nup 1 1 1 2"
    text = tank_model("20 0.5 0 4 4 0", reservoir_m="17 up", pipe="1 1000", times="DURATION 3:30", more=more)
    with Epanet(write(text), "wntr") as epanet:
        assert epanet.steps().demand_lps["T"][2 * HOUR] < -10
    run = wdnkit.simulate(write(text), engine="wntr")
    assert run.demand_lps["T"][2 * HOUR] == approx(0, abs=1e-3)
    assert run.demand_lps["T"][3 * HOUR] > 10


@both_engines
@pytest.mark.parametrize("step_s", [1, 5])
def test_an_empty_tank_fills_in_steps_of_a_second(write, engine, step_s):
    rule = "[RULES]\nRULE 1\nIF TANK T LEVEL ABOVE 3.9\nTHEN PIPE P STATUS IS CLOSED"
    times = f"DURATION 0:01\nHYDRAULIC TIMESTEP {step_s} SEC"
    run = wdnkit.simulate(write(tank_model("20 0 0 4 4 0", reservoir_m=50, times=times, more=rule)), engine=engine)
    flowed_in_m3 = run.demand_lps["T"].mean() / 1000 * 60
    assert run.tank_level_m["T"][60] == approx(flowed_in_m3 / (math.pi * 4), rel=1e-3)
    assert "stopped_early" not in codes(run)


@both_engines
def test_twin_tanks_both_come_to_rest_when_full(write, engine, monkeypatch):
    monkeypatch.setattr(extended, "MOST_STEPS", 2000)
    twin = "[TANKS]\nU 20 3 0 4 9 0\n[PIPES]\nS U J 30 300 120"
    text = tank_model("20 3.5 0 4 9.1 0", reservoir_m=50, pipe="20 300", times="DURATION 6", more=twin)
    run = wdnkit.simulate(write(text), engine=engine)
    assert run.tank_level_m.iloc[-1].tolist() == approx([4, 4], abs=AT_LIMIT_M)
    assert run.flow_lps["Q"].iloc[-3:].tolist() == approx([10] * 3, abs=1e-3)


def test_the_audit_refuses_a_volume_that_did_not_flow(write):
    balance = TankBalance(wdnkit.read(write(tank_model("20 2 0 4 10 0", reservoir_m=50))))

    def tank(level_m, inflow_lps):
        return balance.read(np.array([0, 0, 20 + level_m]), np.array([0, 0, inflow_lps]))

    balance.check_step(tank(2, 10), HOUR, tank(2 + 36 / (math.pi * 25), 0))
    with pytest.raises(SolveError, match="tank T changed by 0 m3 while 36 m3 flowed in"):
        balance.check_step(tank(2, 10), HOUR, tank(2, 0))
    with pytest.raises(SolveError, match="tank T is empty, yet would give 10 L/s"):
        balance.check_limits(tank(0, -10))
    with pytest.raises(SolveError, match="tank T is full, yet would take 10 L/s"):
        balance.check_limits(tank(4, 10))
