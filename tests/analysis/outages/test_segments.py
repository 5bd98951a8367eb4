"""The parts of a network between isolation valves."""

import numpy as np
import pandas as pd
import pytest

import wdnkit
from reference import bundled
from wdnkit.analysis.outages.segments import Segment, find_segments

# R -P1- A -P2- B -P3- C
LINE = """[JUNCTIONS]\nA 0 1\nB 0 1\nC 0 1\n[RESERVOIRS]\nR 50
[PIPES]\nP1 R A 100 100 130\nP2 A B 100 100 130\nP3 B C 100 100 130\n[OPTIONS]\nUNITS LPS\n"""
RING = LINE + "[PIPES]\nP4 C A 100 100 130\n"


@pytest.fixture
def valved(write):
    def make(model, seized=(), **valves):
        """Each valve is given as its pipe and its node."""
        table = pd.DataFrame(list(valves.values()), index=list(valves), columns=["pipe", "node"])
        table = table.assign(diameter_mm=np.nan, operable=~table.index.isin(seized))
        return wdnkit.read(write(model)).replace(isolation_valves=table)

    return make


def links_and_nodes(segments):
    return [(segment.links, segment.nodes) for segment in segments]


def test_a_valve_parts_its_pipe_from_its_node(valved):
    segments, notices = find_segments(valved(LINE, V1=("P2", "A"), V2=("P3", "B")))
    assert segments == [
        Segment("S1", links=["P1"], nodes=["A", "R"], valves=["V1"], boundary_links=["P2"]),
        Segment("S2", links=["P2"], nodes=["B"], valves=["V1", "V2"], boundary_links=["P3"]),
        Segment("S3", links=["P3"], nodes=["C"], valves=["V2"], boundary_links=[]),
    ]
    assert [segment.closed_links for segment in segments] == [["P1", "P2"], ["P2", "P3"], ["P3"]]
    assert notices == []


def test_a_node_with_a_valve_on_every_link_is_a_segment_alone(valved):
    segments, _ = find_segments(valved(LINE, V1=("P2", "B"), V2=("P3", "B")))
    assert segments[-1] == Segment("S3", links=[], nodes=["B"], valves=["V1", "V2"], boundary_links=["P2", "P3"])


def test_a_valve_that_water_gets_round_is_not_one_to_close(valved):
    segments, _ = find_segments(valved(RING, V=("P2", "A")))
    assert segments == [Segment("S1", links=["P1", "P2", "P3", "P4"], nodes=["A", "B", "C", "R"])]


def test_a_valve_that_is_not_operable_parts_nothing(valved):
    segments, _ = find_segments(valved(LINE, seized=["V1"], V1=("P2", "A"), V2=("P3", "B")))
    assert links_and_nodes(segments) == [(["P1", "P2"], ["A", "B", "R"]), (["P3"], ["C"])]


def test_a_valve_with_no_node_stands_at_the_start_of_its_pipe(valved):
    segments, notices = find_segments(valved(LINE, V=("P2", "")))
    assert links_and_nodes(segments) == [(["P1"], ["A", "R"]), (["P2", "P3"], ["B", "C"])]
    message = (
        "The model does not say at which end of its pipe V stands. The start is assumed, or the end if that is taken."
    )
    assert notices == [wdnkit.Notice("assumed_valve_end", "warning", message)]


@pytest.mark.parametrize(("node_of_second", "assumed"), [("A", "V1"), ("", "V1, V2")])
def test_a_valve_with_no_node_stands_at_the_end_if_the_start_is_taken(valved, node_of_second, assumed):
    segments, notices = find_segments(valved(LINE, V1=("P2", ""), V2=("P2", node_of_second)))
    assert links_and_nodes(segments) == [(["P1"], ["A", "R"]), (["P2"], []), (["P3"], ["B", "C"])]
    assert f"its pipe {assumed} stands" in notices[0].message


@pytest.mark.parametrize("seed", range(3))
def test_segments_match_wntr(seed):
    import wntr

    model = wntr.network.WaterNetworkModel(str(bundled("Net3")))
    layer = wntr.network.generate_valve_layer(model, "random", 30 + 25 * seed, seed=seed).drop_duplicates()
    nodes, links, _ = wntr.metrics.valve_segments(model.to_graph(), layer)
    theirs = {
        (frozenset(nodes.index[nodes == number]), frozenset(links.index[links == number]))
        for number in {*nodes, *links}
    }
    valves = pd.DataFrame({"pipe": layer.link, "node": layer.node, "diameter_mm": np.nan, "operable": True})
    network = wdnkit.read(bundled("Net3")).replace(isolation_valves=valves.rename(index=str))
    ours, _ = find_segments(network)
    assert {(frozenset(segment.nodes), frozenset(segment.links)) for segment in ours} == theirs
