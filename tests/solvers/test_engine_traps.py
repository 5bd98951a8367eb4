"""Small models on which EPANET by itself settles in a wrong state, or in none."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import wdnkit
from awkward_models import awkward_model
from samples import codes, hazen_williams, one_pipe
from wdnkit.network.demands import junction_flows
from wdnkit.network.graph import Graph
from wdnkit.solvers.audit.state_audit import Audit
from wdnkit.solvers.epanet.steady import Steady
from wdnkit.solvers.link_settings import LinkSettings

ENGINES = ["epanet", "wntr"]
TANK_AREA_M2 = np.pi * 5**2
PUMP_AND_PIPE = "[JUNCTIONS]\nA 0 0\n[PUMPS]\nU R A {}\n[PIPES]\nIN A T 100 200 120"


def tank_model(inlet, more="", level=2):
    """A tank of 10 m across and 5 m deep that serves 10 L/s."""
    return (
        f"[JUNCTIONS]\nB 0 10\n[RESERVOIRS]\nR 0\nHIGH 90\n[TANKS]\nT 40 {level} 0 5 10 0\n"
        f"[PIPES]\nOUT T B 100 200 120\nTIE R HIGH 10 100 120 0 CLOSED\n{inlet}\n{more}\n"
        "[CURVES]\nc 20 45\ng 0 0\ng 30 40\n[TIMES]\nDURATION 12\n[OPTIONS]\nUNITS LPS\n"
    )


def head_that_dips(options, more=""):
    """The source falls below B in the second hour alone."""
    return (
        "[JUNCTIONS]\nA 10 5\nB 45 4\n[RESERVOIRS]\nR 60 h\n[PIPES]\nP1 R A 2000 150 120\nP2 A B 50 200 120\n"
        f"[PATTERNS]\nh 1 0.7 1 1\n{more}\n[TIMES]\nDURATION 3\n[OPTIONS]\nUNITS LPS\n{options}\n"
    )


@pytest.mark.parametrize("engine", ENGINES)
def test_an_emitter_flows_as_soon_as_its_pressure_is_back(write, engine):
    run = wdnkit.simulate(write(head_that_dips("", "[EMITTERS]\nB 10")), engine=engine)
    expected_lps = 4 + 10 * run.pressure_m.B.clip(lower=0) ** 0.5
    assert run.pressure_m.B[3600] < 0
    assert run.demand_lps.B.tolist() == approx(expected_lps.tolist(), abs=0.01)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_pressure_driven_demand_returns_as_soon_as_its_pressure_does(write, engine):
    run = wdnkit.simulate(write(head_that_dips("DEMAND MODEL PDA\nREQUIRED PRESSURE 20")), engine=engine)
    expected_lps = 4 * (run.pressure_m.B.clip(0, 20) / 20) ** 0.5
    assert run.demand_lps.B.tolist() == approx(expected_lps.tolist(), abs=0.01)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_constant_power_pump_runs_again_once_its_tank_has_room(write, engine):
    run = wdnkit.simulate(write(tank_model(PUMP_AND_PIPE.format("POWER 10"))), engine=engine)
    once_filled = run.tank_level_m["T"].loc[5 * 3600 :]
    assert once_filled.min() > 5 - 36 / TANK_AREA_M2 - 0.01  # it never drains for more than a step


@pytest.mark.parametrize("engine", ENGINES)
def test_an_empty_tank_passes_on_an_inflow_that_is_enough(write, engine):
    timers = "[CONTROLS]\nLINK U CLOSED AT TIME 0\nLINK U OPEN AT TIME 8"
    run = wdnkit.simulate(write(tank_model(PUMP_AND_PIPE.format("HEAD c"), timers)), engine=engine)
    assert run.demand_lps.B.loc[7 * 3600 : 8 * 3600].tolist() == approx([0, 10], abs=1e-3)
    gained_m3 = (run.flow_lps.U[8 * 3600] - 10) * 3.6
    assert run.tank_level_m["T"][9 * 3600] == approx(gained_m3 / TANK_AREA_M2, abs=1e-3)


@pytest.mark.parametrize("engine", ENGINES)
def test_an_empty_tank_gives_no_more_than_flows_in(write, engine):
    inlet = "[PIPES]\nIN HIGH T 1000 50 120"  # about 3 L/s
    run = wdnkit.simulate(write(tank_model(inlet, level=0)), engine=engine)
    assert run.demand_lps.B[0] == 0
    assert "isolated" in codes(run)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("level", [2, 5])
@pytest.mark.parametrize(
    "inlet",
    [
        "[PUMPS]\nU R T HEAD c",
        "[JUNCTIONS]\nA 0 0\n[PIPES]\nIN HIGH A 1000 150 120\n[VALVES]\nU A T 150 GPV g",
        "[JUNCTIONS]\nA 0 0\n[PIPES]\nIN HIGH A 1000 150 120\n[VALVES]\nU A T 150 PBV 20",
    ],
    ids=["pump", "gpv", "pbv"],
)
def test_a_pump_or_valve_straight_into_a_tank_stops_when_it_is_full(write, inlet, level, engine):
    run = wdnkit.simulate(write(tank_model(inlet, level=level)), engine=engine)
    assert run.nodes.max_pressure_m["T"] == approx(5, abs=1e-3)
    assert run.tank_level_m["T"].iloc[-1] > 4.5
    for hours_on, peak_kw, energy_kwh in run.pumps[["hours_on", "peak_kw", "energy_kwh"]].to_numpy():
        assert hours_on < 10
        assert energy_kwh == approx(hours_on * peak_kw, rel=0.02)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_rule_acts_at_a_tanks_very_limit_as_a_control_does(write, engine):
    inlet = PUMP_AND_PIPE.format("HEAD c")
    controls = "[CONTROLS]\nLINK U CLOSED IF NODE T ABOVE 5"
    rules = "[RULES]\nRULE 1\nIF TANK T LEVEL >= 5\nTHEN PUMP U STATUS IS CLOSED"
    by_control = wdnkit.simulate(write(tank_model(inlet, controls)), engine=engine)
    by_rule = wdnkit.simulate(write(tank_model(inlet, rules)), engine=engine)
    assert by_rule.tank_level_m["T"].tolist() == approx(by_control.tank_level_m["T"].tolist(), abs=0.01)
    assert by_rule.tank_level_m["T"].iloc[-1] < 3
    assert "rule_at_tank_limit" in codes(by_rule)


SHUT_UNTIL_THREE = {
    "valve": "[JUNCTIONS]\nX 0 0\n[RESERVOIRS]\nS 100\n[PIPES]\nA S X 100 150 120\n[VALVES]\nL X W 150 PRV 30",
    "link": "[TANKS]\nT 30 4 0 4 10 0\n[PIPES]\nL W T 100 150 120",
    "pump": "[RESERVOIRS]\nS 0\n[PUMPS]\nL S W HEAD c\n[CURVES]\nc 10 24",
}


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("kind", SHUT_UNTIL_THREE)
@pytest.mark.parametrize(
    ("when", "is_closed"),
    [("TIME = 1:30", True), ("TIME >= 2", True), ("CLOCKTIME = 1 AM", True), ("TIME = 9", False)],
)
def test_a_rule_closes_a_link_that_the_heads_already_hold_shut(write, kind, when, is_closed, engine):
    model = (
        "[JUNCTIONS]\nW 0 20 d\n[RESERVOIRS]\nR 40\n[PIPES]\nP R W 800 100 120\n[PATTERNS]\nd 0.1 0.1 0.1 1 1\n"
        f"{SHUT_UNTIL_THREE[kind]}\n[RULES]\nRULE 1\nIF SYSTEM {when}\nTHEN {kind} L STATUS IS CLOSED\n"
        "[TIMES]\nDURATION 4\n[OPTIONS]\nUNITS LPS\n"
    )
    run = wdnkit.simulate(write(model), engine=engine)
    head_without_it_m = 40 - hazen_williams(20, 800, 100, 120)
    assert run.flow_lps.L[0] == approx(0, abs=1e-3)
    assert (run.head_m.W[3 * 3600] == approx(head_without_it_m, abs=0.1)) == is_closed


def test_a_rule_that_cannot_open_a_regulating_valve_is_warned_of(write):
    valve = "[JUNCTIONS]\nK 0 1\n[VALVES]\nV J K 100 PRV 20\n[TIMES]\nDURATION 2\n"
    path = write(one_pipe(more=f"{valve}[RULES]\nRULE 1\nIF SYSTEM TIME >= 0\nTHEN VALVE V STATUS IS OPEN"))
    results = [
        wdnkit.simulate(path),
        wdnkit.solve(path, "average"),
        wdnkit.solve(path, "average", engine="hardy-cross"),
    ]
    assert all("rule_opens_regulator" in codes(result) for result in results)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_booster_keeps_a_zone_that_draws_nothing_at_its_shut_off_head(write, engine):
    model = (
        "[JUNCTIONS]\nA 0 2\nY 30 0\nZ 40 4 z\n[RESERVOIRS]\nR 55 h\n[PIPES]\nP1 R A 500 150 120\nP2 Y Z 300 100 120\n"
        "[PUMPS]\nU A Y HEAD c\n[CURVES]\nc 4 30\n[PATTERNS]\nz 0 1 0 0 1 0\nh 1 1 0.9 1 1.05 1\n"
        "[TIMES]\nDURATION 5\n[OPTIONS]\nUNITS LPS\n"
    )
    run = wdnkit.simulate(write(model), engine=engine)
    lift_m = (run.head_m.Z - run.head_m.A).iloc[[0, 2, 3, 5]]
    assert lift_m.tolist() == approx([40] * 4, abs=0.01)  # a one-point curve starts a third above its point
    assert not codes(run) & {"pump_no_head", "isolated"}


def test_an_inflow_behind_a_check_valve_leaves_by_an_emitter(write):
    path = write(one_pipe(more="[JUNCTIONS]\nW 0 -4\n[PIPES]\nA J W 300 100 120 0 CV\n[EMITTERS]\nW 0.5"))
    for engine in ENGINES:
        assert wdnkit.solve(path, engine=engine).nodes.pressure_m["W"] == approx((4 / 0.5) ** 2, abs=0.01)
    with pytest.raises(wdnkit.SolveError, match="can leave only by emitters"):
        wdnkit.solve(path, engine="hardy-cross")


@pytest.mark.parametrize(
    ("seed", "scenario"),
    [(31, "peak_hour"), (72, "as_modelled"), (136, "peak_hour"), (328, "peak_hour"), (87, "as_modelled")],
)
def test_a_restart_holds_although_freed_valves_or_a_control_would_undo_it(write, seed, scenario):
    path = write(awkward_model(seed))
    result = wdnkit.solve(path, scenario)
    pumps = result.links.loc[result.network.pumps.index]
    water_power_kw = 9.81 * pumps.flow_lps / 1000 * -pumps.headloss_m
    assert water_power_kw.tolist() == approx(result.network.pumps.power_kw.tolist(), rel=0.005)
    assert wdnkit.compare(path, scenario).cross_checks[0].agrees


def test_a_valve_held_for_a_restart_cuts_nobody_off(write):
    with pytest.raises(wdnkit.SolveError):
        wdnkit.solve(write(awkward_model(483)))


def test_a_closed_pipe_with_a_check_valve_stays_closed(write):
    network = wdnkit.read(write(one_pipe(more="[PIPES]\nTWIN R J 1000 150 130 0 CV")))
    network = network.replace(pipes=network.pipes.assign(status=["open", "closed"]))
    assert wdnkit.solve(network).nodes.head_m["J"] == approx(50 - hazen_williams(10, 1000, 150, 130), abs=0.01)


def audit_with(network, **changes):
    """Audits the solved state with one array changed at the first junction or link."""
    state = Steady(network).solve()
    for name, value in changes.items():
        values = getattr(state, name).copy()
        values[0] = value
        state = replace(state, **{name: values})
    Audit(network, Graph(network)).check(state, junction_flows(network), LinkSettings.of(network))


@pytest.mark.parametrize(
    ("more", "changes", "words"),
    [
        ("[EMITTERS]\nJ 1", {"demand_lps": 10, "flow_lps": 10}, "less than it must"),
        ("[OPTIONS]\nDEMAND MODEL PDA", {"demand_lps": 0, "flow_lps": 0, "unserved_lps": 10}, "less than it must"),
    ],
)
def test_the_audit_refuses_an_outlet_that_is_dry_under_pressure(write, more, changes, words):
    with pytest.raises(wdnkit.SolveError, match=words):
        audit_with(wdnkit.read(write(one_pipe(more=more))), **changes)


def test_the_audit_refuses_a_head_above_every_source(write):
    with pytest.raises(wdnkit.SolveError, match="junction J would have a higher head than any source"):
        audit_with(wdnkit.read(write(one_pipe(0))), head_m=51)
