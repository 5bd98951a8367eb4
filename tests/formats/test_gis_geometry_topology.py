"""Which nodes the lines of a drawing join."""

import json
from itertools import pairwise

import numpy as np
import pytest
from pytest import approx

from wdnkit.formats.gis.drawn_topology import DrawnLine, build_topology, remarks_geojson, report_topology
from wdnkit.network.log import Log


def line(*points, **stated):
    return DrawnLine(np.array(points, dtype=float), **stated)


def join(lines, nodes=(), snap_m=None, **options):
    return build_topology(lines, np.array(nodes, dtype=float), snap_m, **options)


def ends(topology):
    return [(piece.start, piece.end) for piece in topology.pieces]


def remarks(topology):
    return [(remark.kind, round(remark.distance_m, 2)) for remark in topology.remarks]


def test_a_tee_splits_the_main_and_shares_its_length():
    topology = join([line((0, 0), (60, 0), (60, 40)), line((30, 0.3), (30, 50))])
    assert ends(topology) == [(0, 2), (2, 1), (2, 3)]
    assert [piece.share for piece in topology.pieces] == approx([0.3, 0.7, 1])
    assert topology.pieces[1].points.tolist() == [[30, 0.3], [60, 0], [60, 40]]
    assert not topology.remarks


def test_stated_ends_win_and_the_node_passed_is_reported():
    topology = join([line((100, 0), (0, 0), start=0, end=1), line((50, 0), (50, 50))], [(0, 0), (100, 0)])
    assert ends(topology) == [(0, 1), (2, 3)]
    assert topology.pieces[0].points.tolist() == [[0, 0], [100, 0]]
    assert remarks(topology) == [("near miss", 0)]


def test_a_gap_in_a_tidy_drawing_is_reported_once_and_not_joined():
    lines = [line((0, 0), (100, 0)), line((102, 0), (200, 0))]
    assert ends(join(lines)) == [(0, 1), (2, 3)]
    assert remarks(join(lines)) == [("near miss", 2)]
    assert ends(join(lines, snap_m=3)) == [(0, 1), (1, 2)]


def test_a_node_that_nothing_touches_takes_the_end_beside_it():
    topology = join([line((0, 0), (97, 0))], [(0, 0), (100, 0)])
    assert ends(topology) == [(0, 1)]
    assert remarks(topology) == [("joined gap", 3)]


def test_short_services_do_not_make_a_drawing_loose():
    nodes = [(x, 0) for x in range(0, 400, 40)]
    mains = [line(start, end) for start, end in pairwise(nodes)]
    topology = join(mains + [line((x, 0), (x, 8)) for x, _ in nodes], nodes)
    assert len(topology.new_nodes) == 10
    assert not topology.remarks


def test_a_loose_drawing_goes_to_its_nodes_unless_a_snap_distance_is_given():
    nodes = np.array([(x, y) for x in range(0, 600, 100) for y in range(0, 600, 100)], dtype=float)
    pairs = [(node, node + 6) for node in range(30)] + [(node, node + 1) for node in range(36) if node % 6 < 5]
    scatter = np.random.default_rng(1)
    lines = [DrawnLine(nodes[list(pair)] + scatter.normal(0, 2.5, (2, 2))) for pair in pairs]
    assert ends(join(lines, nodes)) == pairs
    assert len(join(lines, nodes, snap_m=1).new_nodes) > 50


def test_crossings_and_overlaps_are_reported_and_not_joined():
    topology = join([line((0, 0), (100, 0)), line((30, -50), (30, 50)), line((30, 50), (30, -50))])
    assert len(topology.pieces) == 3
    assert remarks(topology) == [("crossing", 0), ("crossing", 0), ("overlap", 100)]
    assert (topology.remarks[0].x, topology.remarks[0].y) == approx((30, 0))


def test_a_ring_gets_a_second_node_and_a_speck_is_left_out():
    topology = join([line((0, 0), (50, 0), (50, 50), (0, 50), (0, 0)), line((900, 0), (900.1, 0))])
    assert ends(topology) == [(0, 1), (1, 0)]
    assert topology.new_nodes.tolist() == [[0, 0], [50, 50]]
    assert remarks(topology) == [("left out", 0.1)]


def test_pipes_take_the_two_sides_of_a_pump_drawn_at_one_place():
    nodes = [(0, 0), (100, 0), (100, 0), (200, 0)]
    lines = [line((200, 0), (100, 0)), line((0, 0), (100, 0)), line((100, 0), is_pipe=False)]
    topology = join(lines, nodes, reservoirs=[0])
    assert ends(topology) == [(3, 2), (0, 1), (1, 2)]
    assert remarks(topology) == [("doubtful join", 0)] * 2


@pytest.mark.parametrize("nodes", [[], [(0, 0), (100, 0), (100.3, 0), (200, 0)]])
def test_a_valve_shorter_than_the_snap_distance_is_not_bypassed(nodes):
    lines = [line((0, 0), (100, 0)), line((100, 0), (100.3, 0), is_pipe=False), line((200, 0), (100.3, 0))]
    upstream, valve, downstream = ends(join(lines, nodes))
    assert valve == (upstream[1], downstream[1])
    assert valve[0] != valve[1]


def test_no_scribble_gives_a_pipe_with_one_node_or_no_length():
    chance = np.random.default_rng(2)
    for _ in range(40):
        lines = [DrawnLine(chance.integers(0, 6, (3, 2)) * 0.4, is_pipe=chance.random() < 0.8) for _ in range(5)]
        topology = join(lines, chance.integers(0, 6, (3, 2)) * 0.4)
        for piece in topology.pieces:
            assert piece.start != piece.end
            assert piece.share > 0
            assert np.ptp(piece.points, axis=0).any() or not lines[piece.line].is_pipe


def test_remarks_become_one_notice_a_kind_and_a_layer():
    topology = join([line((0, 0), (100, 0)), line((50, 2), (50, 50))])
    log = Log()
    report_topology(topology, ["main", "spur"], "ABCD", log)
    assert "C, on spur, is 2.00 m from main" in log.notices[-1].message
    layer = json.loads(remarks_geojson(topology.remarks, ["main", "spur"], "ABCD", lambda xy: xy * 2, "EPSG:27700"))
    assert layer["crs"]["properties"]["name"] == "EPSG:27700"
    assert layer["features"][0]["geometry"]["coordinates"] == [100, 4]
    assert layer["features"][0]["properties"]["kind"] == "near miss"
