"""States that cannot be true get no numbers, and those that EPANET gets wrong are put right."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import wdnkit
from reference import Epanet, bundled
from samples import FAULTS, codes, hazen_williams, one_pipe
from wdnkit import Scenario
from wdnkit.network.demands import junction_flows
from wdnkit.network.graph import Graph
from wdnkit.solvers.audit.state_audit import Audit
from wdnkit.solvers.epanet.steady import Steady
from wdnkit.solvers.link_settings import LinkSettings
from wdnkit.solvers.result import ACTIVE, CLOSED, OPEN

STATES = FAULTS / "states"
ENGINES = ["epanet", "wntr", "hardy-cross"]


@pytest.mark.parametrize("engine", ENGINES)
def test_a_pressure_breaker_cannot_lift_a_zones_only_supply(engine):
    with pytest.raises(wdnkit.SolveError, match="valve V1 would add 15 m of head"):
        wdnkit.solve(STATES / "pbv_reversed.inp", engine=engine)


def test_a_reversed_pressure_breaker_does_not_pass(cli):
    ran = cli("run", STATES / "pbv_reversed.inp")
    assert (ran.status, ran.out.startswith("PASS"), "valve V1" in ran.out) == (3, False, True)


def test_as_modelled_alone_keeps_a_breaker_that_forces_a_drop_round_a_loop(write):
    path = write(one_pipe(20, more="[JUNCTIONS]\nK 0 0\n[PIPES]\nA J K 900 150 130\n[VALVES]\nV J K 150 PBV 2"))
    assert "valve_adds_head" in codes(wdnkit.solve(path))
    with pytest.raises(wdnkit.SolveError, match="valve V would add 2 m"):
        wdnkit.solve(path, "average")


@pytest.mark.parametrize("engine", ENGINES)
def test_a_pump_left_of_its_curve_gives_its_first_points_head(engine):
    result = wdnkit.solve(STATES / "pump_first_point.inp", engine=engine)
    assert (result.nodes.demand_lps["B"], result.nodes.head_m["B"]) == (approx(2, abs=1e-3), approx(55, abs=0.01))
    assert codes(result) == {"pump_left_of_curve"}


@pytest.mark.parametrize(("tank_head", "flows"), [(54, True), (56, False)])
def test_a_pump_still_cannot_beat_its_first_points_head(write, tank_head, flows):
    text = "[JUNCTIONS]\nB 0 0\n[RESERVOIRS]\nR 0\nT {}\n[PUMPS]\nU R B HEAD c\n[PIPES]\nP B T 1000 100 130\n"
    result = wdnkit.solve(write(text.format(tank_head) + "[CURVES]\nc 10 55\nc 30 35\n[OPTIONS]\nUNITS LPS"))
    losing_a_metre = 10 / hazen_williams(10, 1000, 100, 130) ** (1 / 1.852)
    assert result.links.flow_lps["U"] == approx(losing_a_metre if flows else 0, abs=0.01)


@pytest.mark.parametrize("engine", ENGINES)
def test_an_inflow_beside_a_full_tank_has_nowhere_to_go(engine):
    with pytest.raises(wdnkit.SolveError, match="6 L/s of the inflow at W has nowhere to go, as tank T is full"):
        wdnkit.solve(STATES / "well_full_tank.inp", engine=engine)


def test_an_inflow_that_is_shut_in_alone_stops_with_a_warning(write):
    result = wdnkit.solve(write(one_pipe(more="[JUNCTIONS]\nW 0 -3\n[PIPES]\nA W J 10 150 130 0 CLOSED")))
    assert (result.links.flow_lps["P"], "inflow_cut_off" in codes(result)) == (approx(10, abs=1e-3), True)


def test_an_inflow_cannot_be_forced_through_a_flow_control_valve(write):
    with pytest.raises(wdnkit.SolveError, match="more water flows in above valve V"):
        wdnkit.solve(write(one_pipe(more="[JUNCTIONS]\nW 0 -8\n[VALVES]\nV W J 150 FCV 5")))


@pytest.mark.parametrize("ends", ["SPUR A", "A SPUR"])
def test_a_closed_pipe_leaks_whichever_way_it_is_drawn(write, ends):
    path = write((STATES / "leak_closed.inp").read_text().replace("SPUR A", ends))
    assert wdnkit.solve(path).nodes.demand_lps["R"] == approx(-4.56, abs=0.005)


@pytest.mark.parametrize("engine", ENGINES)
def test_an_emitter_supplies_water_only_as_modelled_and_with_a_warning(engine):
    fire = {"A": "30 L/s"}
    design = wdnkit.solve(STATES / "emitter_fire.inp", Scenario("design", fire=fire), engine=engine)
    assert design.nodes.demand_lps["K"] == approx(0, abs=1e-3)
    assert design.nodes.head_m["A"] == approx(50 - hazen_williams(32, 2000, 150, 120), abs=0.02)
    as_modelled = wdnkit.solve(STATES / "emitter_fire.inp", Scenario("as_modelled", fire=fire), engine=engine)
    assert as_modelled.nodes.demand_lps["K"] < -5
    assert "emitter_backflow" in codes(as_modelled)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_sustaining_valve_that_starves_its_zone_is_named(engine):
    with pytest.raises(wdnkit.SolveError, match="valve V cannot both hold 40 m"):
        wdnkit.solve(STATES / "psv_fire.inp", Scenario("burning", fire={"D": "40 L/s"}), engine=engine)


@pytest.mark.parametrize("demand", [9.002, 9.05, 20])
def test_however_little_a_flow_control_valve_falls_short_there_is_no_head(write, demand):
    with pytest.raises(wdnkit.SolveError, match="valve V passes at most 9 L/s"):
        wdnkit.solve(write(one_pipe(0, more=f"[JUNCTIONS]\nK 0 {demand}\n[VALVES]\nV J K 100 FCV 9")))


@pytest.mark.parametrize("name", ["ky10", "ky11"])
def test_a_stalled_pump_is_restarted(name):
    result = wdnkit.solve(bundled(name))
    with Epanet(bundled(name)) as bare:
        bare.solve()
        stalled = bare.flows()[result.network.pumps.index] < 0.01
    restarted = result.links.loc[stalled.index[stalled]].query("flow_lps > 1")
    assert len(restarted) > 0
    water_power_kw = 9.81 * restarted.flow_lps / 1000 * -restarted.headloss_m
    assert water_power_kw.tolist() == approx(result.network.pumps.power_kw[restarted.index].tolist(), rel=0.005)
    assert "engine_restarted" in codes(result)


# A sound state of each kind of link, to plant errors in. Nodes: J, K, L, M, N, R, T. Links: P, CV, FILL, U, PRV, FCV.
SOUND = one_pipe(
    more="[JUNCTIONS]\nK 0 2\nL 0 3\nM 0 4\nN 0 0\n[TANKS]\nT 0 2 0 5 9 0\n[CURVES]\nc 4 20\n[PUMPS]\nU J M HEAD c\n"
    "[PIPES]\nCV J K 100 100 130 0 CV\nFILL N T 100 100 130\n[VALVES]\nPRV J L 100 PRV 20\nFCV J N 100 FCV 1"
)


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({}, None),
        ({"flow_lps": {"P": 21}}, "the flows at junction J miss its demand by 1 L/s"),
        ({"flow_lps": {"P": 21}, "demand_lps": {"J": 11}}, "junction J would draw 11 L/s where 10 L/s is asked"),
        ({"flow_lps": {"P": 19}, "demand_lps": {"J": 9}}, "junction J would draw 9 L/s"),
        ({"flow_lps": {"P": 19}, "demand_lps": {"J": 9}, "unserved_lps": {"J": 1}}, None),
        ({"head_m": {"K": 45}}, "head along pipe CV"),
        ({"head_m": {"L": 21}}, "valve PRV lets more than its setting through"),
        ({"head_m": {"L": 19}}, "valve PRV throttles, but does not hold its setting"),
        ({"head_m": {"L": 19}, "status": {"PRV": CLOSED}}, "valve PRV is closed, though water would flow"),
        ({"status": {"CV": CLOSED}}, "pipe CV is closed, though water would flow"),
        ({"flow_lps": {"CV": -2}}, "pipe CV passes water backwards"),
        ({"status": {"U": CLOSED}}, "pump U is off, though it can deliver the head"),
        ({"flow_lps": {"U": -4}}, "pump U passes water backwards"),
        ({"flow_lps": {"FCV": 2}, "status": {"FCV": OPEN}}, "valve FCV passes more than its setting"),
        ({"head_m": {"N": 60}, "status": {"FCV": ACTIVE}}, "valve FCV holds its setting only by adding head"),
        ({"status": {"FILL": CLOSED}, "head_m": {"N": 9}}, "pipe FILL is closed, though water would flow"),
    ],
)
def test_the_audit_finds_a_planted_error(write, changes, said):
    network = wdnkit.read(write(SOUND))
    graph = Graph(network)
    state = Steady(network).solve()
    for field, values in changes.items():
        array = np.array(getattr(state, field))
        labels = graph.link_ids if field in ("flow_lps", "status") else graph.node_ids
        array[labels.get_indexer(list(values))] = list(values.values())
        state = replace(state, **{field: array})

    def audit():
        return Audit(network, graph).check(state, junction_flows(network), LinkSettings.of(network))

    if said is None:
        assert audit() is None
    else:
        with pytest.raises(wdnkit.SolveError, match=said):
            audit()
