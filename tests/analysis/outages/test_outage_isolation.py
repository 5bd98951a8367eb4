"""An outage isolates all that it takes out, and agrees with a scenario that closes the same links."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import wdnkit
from operated_networks import operated_model
from samples import codes, hazen_williams, one_pipe
from wdnkit import Scenario
from wdnkit.analysis.outages.segments import find_segments
from wdnkit.network.demands import service_junctions

ROWS_COMPARED = 8  # of each sweep, spread from its worst outage to its mildest


def with_valves(network, pipes, nodes):
    valves = pd.DataFrame({"pipe": pipes, "node": nodes, "diameter_mm": np.nan, "operable": True})
    return network.replace(isolation_valves=valves.set_axis([f"IV{number}" for number in range(len(valves))]))


def valved_network(seed, write):
    """With isolation valves, an inflow, and a control and a rule that open pipes when the pressure falls."""
    rng = np.random.default_rng([seed, 2])
    text = operated_model(seed)
    more = f"[CONTROLS]\nLINK FEED0 OPEN IF NODE J1 BELOW 500\n[DEMANDS]\nJ3 {rng.choice([-0.5, 1])}\n"
    if seed % 2:
        more += (
            "[STATUS]\nRISER CLOSED\n[RULES]\nRULE 1\nIF NODE J2 PRESSURE BELOW 45\nTHEN LINK RISER STATUS IS OPEN\n"
        )
    network = wdnkit.read(write(text + more))
    pipes = network.pipes.sample(frac=0.6, random_state=seed)
    nodes = np.where(rng.random(len(pipes)) < 0.5, pipes["from"], pipes["to"])
    return with_valves(network, pipes.index.tolist(), nodes.tolist())


@pytest.mark.parametrize("by", ["pipe", "segment"])
@pytest.mark.parametrize("seed", range(6))
def test_an_outage_agrees_with_a_scenario_that_closes_the_same_links(write, seed, by):
    network = valved_network(seed, write)
    base = ("average", "peak_hour", "static")[seed % 3]
    try:
        table = wdnkit.outages(network, base, by=by, jobs=1).outages
    except wdnkit.SolveError:
        with pytest.raises(wdnkit.SolveError):
            wdnkit.solve(network, base)
        return
    segments = {segment.label: segment for segment in find_segments(network)[0]}
    service = service_junctions(network)
    for label, row in table.iloc[:: max(len(table) // ROWS_COMPARED, 1)].iterrows():
        closed = segments[label].closed_links if by == "segment" else [label]
        scenario = Scenario("out", extends=base, close=closed)
        if isinstance(row.note, str):
            with pytest.raises(wdnkit.SolveError):
                wdnkit.solve(network, scenario)
            continue
        result = wdnkit.solve(network, scenario)
        junctions = result.nodes.loc[network.junctions.index]
        assert (result.links.flow_lps[closed] == 0).all()
        assert row.isolated_nodes == junctions.index[junctions.isolated].tolist()
        assert row.unserved_lps == approx(junctions.unserved_lps.sum(), abs=0.01)
        is_low_main = junctions.index.isin(row.low_pressure_nodes) & ~service
        assert (junctions.pressure_m[is_low_main] < 0).all()
        assert row.lowest_pressure_m == approx(junctions.pressure_m[service | is_low_main].min(), abs=0.02, nan_ok=True)
        if by == "segment":
            assert set(segments[label].nodes) & set(junctions.index) <= set(row.isolated_nodes)


def test_a_pipe_that_is_out_leaks_nothing(write):
    more = "[JUNCTIONS]\nK 0 0\n[PIPES]\nJK J K 1000 150 130\n[LEAKAGE]\nJK 50 0"
    table = wdnkit.outages(write(one_pipe(more=more))).outages
    assert table.lowest_pressure_m["JK"] == approx(50 - hazen_williams(10, 1000, 150, 130), abs=0.01)


def test_a_segment_takes_out_its_source_its_emitter_and_its_demand(write):
    # Beyond the valve at J lie K, with a demand and an emitter, and a tank that would feed them both.
    more = "[JUNCTIONS]\nK 0 3\n[TANKS]\nT 60 2 0 4 10\n[PIPES]\nJK J K 9 150 130\nTK T K 9 150 130\n[EMITTERS]\nK 1"
    network = with_valves(wdnkit.read(write(one_pipe(more=more))), ["JK"], ["J"])
    (row,) = [row for row in wdnkit.outages(network).outages.itertuples() if "TK" in row.links]
    assert row.isolated_nodes == ["K"]
    assert row.unserved_lps == approx(3)
    assert row.lowest_pressure_m == approx(50 - hazen_williams(10, 1000, 150, 130), abs=0.01)


def test_an_emitter_that_is_cut_off_counts_as_demand_cut_off(write):
    assert wdnkit.outages(write(one_pipe(demand=0, more="[EMITTERS]\nJ 1"))).cutting_off == ["P"]


@pytest.mark.parametrize(("demand", "scenario"), [(1, "static"), (0, "average")])
def test_a_sweep_in_which_nothing_can_go_unserved_says_so(write, demand, scenario):
    assert "no_demand" in codes(wdnkit.outages(write(one_pipe(demand=demand)), scenario))
