"""What must hold on any network, tried on seeded random ones. The physics here shares no code with the audit."""

import numpy as np
import pytest
from pytest import approx

import wdnkit
from operated_networks import drawn_backwards, in_other_units, operated_model, reordered
from wdnkit import Scenario

SCENARIOS = ["peak_hour", Scenario("burning", extends="max_day", fire={"J2": "60 L/s"}), "average"]
# The only grounds on which these networks have no state.
TRUE_CAUSES = ("pressure breaker", "passes at most", "cannot both hold", "no other supply")


def scenario_for(seed):
    return SCENARIOS[seed // 3 % 3]  # the head-loss formula goes by seed % 3


def answer(model, scenario, engine="epanet"):
    """None if there is rightly no state."""
    try:
        return wdnkit.solve(model, scenario, engine=engine)
    except wdnkit.SolveError as error:
        assert any(cause in str(error) for cause in TRUE_CAUSES), error
        return None


def assert_physical(network, head, flow, demand):
    """Continuity, no gain of head but in a pump, no backflow where there can be none, and no impossible head."""
    for table in (network.pipes, network.valves):
        gain = (head[table["to"]].to_numpy() - head[table["from"]].to_numpy()) * np.sign(flow[table.index])
        assert not ((gain > 0.05) & (flow[table.index].abs() > 0.01)).any()
    one_way = [*network.pumps.index, *network.pipes.index[network.pipes.check_valve]]
    assert (flow[one_way] > -0.01).all()
    arriving = dict.fromkeys(head.index, 0.0)
    for table in (network.pipes, network.pumps, network.valves):
        for label, start, end in zip(table.index, table["from"], table["to"]):
            arriving[start] -= flow[label]
            arriving[end] += flow[label]
    assert arriving == approx(demand.to_dict(), abs=0.05)
    assert head.min() > -1000


def assert_valves_fit(result):
    pressure = result.nodes.pressure_m
    for label, valve in result.network.valves.iterrows():
        link = result.links.loc[label]
        if link.status == "closed" or np.isnan(pressure[valve["from"]]):
            assert link.flow_lps == 0
        elif valve.type == "PRV":
            assert pressure[valve["to"]] < valve.setting + 0.05
        elif valve.type == "PSV":
            assert pressure[valve["from"]] > valve.setting - 0.05
        elif valve.type == "FCV":
            assert link.flow_lps < valve.setting + 0.01


def assert_demands_as_asked(result):
    network = result.network
    junctions = result.nodes.loc[network.junctions.index]
    asked = network.demands.groupby("node").base_lps.sum().reindex(junctions.index, fill_value=0)
    emitted = network.junctions.emitter * np.sqrt(junctions.pressure_m.clip(lower=0).fillna(0))
    extra = junctions.demand_lps + junctions.unserved_lps - asked - emitted
    leaking = network.pipes[network.pipes.leak_area > 0]
    assert extra.min() > -0.02
    assert extra.drop([*leaking["from"], *leaking["to"]], errors="ignore").max() < 0.02


def assert_same(first, second):
    assert (first is None) == (second is None)
    if first is not None:
        heads = second.nodes.head_m.to_dict()
        assert first.nodes.head_m.to_dict() == approx(heads, abs=0.02, nan_ok=True)
        assert first.nodes.demand_lps.to_dict() == approx(second.nodes.demand_lps.to_dict(), abs=0.05)


@pytest.mark.parametrize("engine", ["epanet", "hardy-cross"])
def test_every_steady_state_is_physical(write, engine):
    results = [answer(write(operated_model(seed)), scenario_for(seed), engine) for seed in range(36)]
    answered = [result for result in results if result]
    assert len(answered) >= 24
    for result in answered:
        assert_physical(result.network, result.nodes.head_m, result.links.flow_lps, result.nodes.demand_lps)
        assert_valves_fit(result)
        assert_demands_as_asked(result)


def test_every_step_of_a_run_is_physical(write):
    steps_with_numbers = 0
    for seed in range(40, 60):
        try:
            run = wdnkit.simulate(write(operated_model(seed)), quality="none", allow_partial=True)
        except wdnkit.SolveError as error:
            assert any(cause in str(error) for cause in TRUE_CAUSES), error
            continue
        for time_s in run.flow_lps.dropna().index:
            assert_physical(run.network, run.head_m.loc[time_s], run.flow_lps.loc[time_s], run.demand_lps.loc[time_s])
            steps_with_numbers += 1
    assert steps_with_numbers >= 90


@pytest.mark.parametrize("seed", range(60, 78))
def test_how_a_network_is_drawn_ordered_or_measured_changes_nothing(write, tmp_path, seed):
    network = wdnkit.read(write(operated_model(seed)))
    expected = answer(network, scenario_for(seed))
    for same in (drawn_backwards(network, seed), reordered(network, seed), in_other_units(network, seed, tmp_path)):
        assert_same(answer(same, scenario_for(seed)), expected)


@pytest.mark.parametrize("seed", range(80, 104))
def test_a_rule_and_the_same_simple_control_agree(write, seed):
    """Each opens a standby main, if a pressure is low, a tank is low, or the time has come."""
    text = operated_model(seed)
    roughness = text.split("[PIPES]\n")[1].split()[5]
    text += f"[RESERVOIRS]\nSPARE 95\n[PIPES]\nSTANDBY SPARE J3 300 200 {roughness} 0 CLOSED\n"
    threshold = 35 + 5 * (seed % 5)
    control, condition = [
        (f"IF NODE J2 BELOW {threshold}", f"JUNCTION J2 PRESSURE BELOW {threshold}"),
        (f"IF NODE ZONE0 BELOW {threshold}", f"JUNCTION ZONE0 PRESSURE BELOW {threshold}"),
        (f"IF NODE SMALL BELOW {1 + seed % 3 / 2}", f"TANK SMALL LEVEL BELOW {1 + seed % 3 / 2}"),
        (f"AT TIME {seed % 3}", f"SYSTEM TIME = {seed % 3}"),
    ][seed % 4]
    by_control = write(f"{text}[CONTROLS]\nLINK STANDBY OPEN {control}\n", "control.inp")
    by_rule = write(f"{text}[RULES]\nRULE 1\nIF {condition}\nTHEN PIPE STANDBY STATUS IS OPEN\n", "rule.inp")
    expected = answer(by_control, scenario_for(seed))
    assert_same(answer(by_rule, scenario_for(seed)), expected)
    assert_same(answer(by_rule, scenario_for(seed), "hardy-cross"), expected)
