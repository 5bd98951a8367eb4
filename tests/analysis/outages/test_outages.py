"""Pipes and segments out of service."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import wdnkit
from reference import Epanet, bundled
from samples import AL_RAKAH
from wdnkit.analysis.outages.consequences import segments


def test_outages_match_closing_each_pipe_by_hand(tmp_path):
    network = wdnkit.solve(bundled("Net3"), "average").network
    demand = network.demands.groupby("node").base_lps.sum()
    outages = wdnkit.outages(bundled("Net3")).outages
    assert outages.unserved_lps.is_monotonic_decreasing
    assert (outages.unserved_lps > 0).sum() > 5
    for label, row in outages.iloc[::3].iterrows():
        pipes = network.pipes.assign(status=network.pipes.status.mask(network.pipes.index == label, "closed"))
        by_hand = network.replace(
            pipes=pipes, controls=tuple(one for one in network.controls if one.action.link != label)
        )
        assert row.unserved_lps == approx(demand.reindex(row.isolated_nodes).sum())
        wdnkit.write(by_hand, tmp_path / "closed.inp")
        with Epanet(tmp_path / "closed.inp") as engine:
            pressure = (engine.solve() - network.elevations_m)[demand.index[demand > 0]]
        assert set(pressure.index[pressure < -1e4]) == set(row.isolated_nodes) & set(pressure.index)
        if not row.unserved_lps:
            assert set(pressure.index[pressure < 25]) == set(row.low_pressure_nodes)


@pytest.mark.parametrize("seed", range(3))
def test_segments_match_wntr(seed):
    import wntr

    network, model = wdnkit.read(bundled("Net3")), wntr.network.WaterNetworkModel(str(bundled("Net3")))
    layer = wntr.network.generate_valve_layer(model, "random", 30 + 25 * seed, seed=seed).drop_duplicates()
    valves = pd.DataFrame({"pipe": layer.link, "node": layer.node, "diameter_mm": np.nan, "operable": True}).rename(
        index=str
    )
    nodes, links, _ = wntr.metrics.valve_segments(model.to_graph(), layer)
    theirs = {
        (frozenset(nodes.index[nodes == number]), frozenset(links.index[links == number]))
        for number in {*nodes, *links}
    }
    ours, _ = segments(network.replace(isolation_valves=valves))
    assert {(frozenset(row.nodes), frozenset(row.links)) for row in ours.itertuples()} == theirs


def test_a_segment_names_its_valves_and_cuts_off_what_lies_beyond():
    worst = wdnkit.outages(AL_RAKAH).outages.iloc[0]
    assert (set(worst.links), set(worst.valves)) == ({"TI", "DI", "HI"}, {"ISO-3", "ISO-7"})
    assert worst.unserved_lps == approx(0.96324, abs=1e-4)
    assert len(wdnkit.outages(AL_RAKAH, by="pipe").outages) == 11
