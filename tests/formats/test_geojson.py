"""Drawn points and lines as a way in."""

import json

import pytest
from pytest import approx

import wdnkit
from samples import FAULTS, codes, hazen_williams


def feature(kind, coordinates, **properties):
    return {"type": "Feature", "geometry": {"type": kind, "coordinates": coordinates}, "properties": properties}


def test_drawn_lines_are_snapped_split_and_measured(write):
    pipe = {"diameter_mm": 150, "material": "PVC"}
    features = [
        feature("Point", [10, 60], name="R", type="reservoir", head_m=50),
        feature("Point", [10.02, 60], name="A", elevation_m=5, demand_lps=2),
        feature("LineString", [[10.000001, 60], [10.02, 60.000002]], name="main", **pipe),
        feature("LineString", [[10.01, 60.000001, 3], [10.01, 60.01, 4]], name="spur", **pipe),
    ]
    path = write(json.dumps({"type": "FeatureCollection", "features": features}), "drawn.geojson")
    network = wdnkit.read(path)
    # At 60 degrees north a degree is 55,800 m of longitude and 111,412 m of latitude.
    assert network.pipes.length_m.to_dict() == approx({"main-1": 558, "main-2": 558, "spur": 1114.1}, abs=0.2)
    assert wdnkit.solve(network).links.flow_lps["main-1"] == approx(2, abs=1e-3)
    assert "island" in codes(wdnkit.check(wdnkit.read(path, snap="1 mm")))


def named(name):
    return {"type": "name", "properties": {"name": name}}


@pytest.mark.parametrize(
    "crs",
    [
        named("urn:ogc:def:crs:EPSG::4258"),
        named("EPSG:4269"),
        named("EPSG:7844"),
        named("http://www.opengis.net/def/crs/OGC/1.3/CRS83"),
        named("a datum that nobody knows"),
        {"type": "EPSG", "properties": {"code": 4283}},
        "EPSG:4674",
        None,
    ],
)
def test_degrees_are_known_in_any_geographic_system(write, crs):
    document = json.loads((FAULTS / "files" / "degrees.geojson").read_text()) | {"crs": crs}
    stated = wdnkit.read(write(json.dumps(document), "stated.geojson"))
    assert stated.pipes.length_m.to_dict() == {"P1": 717, "P2": 1112}
    expected_m = 50 - hazen_williams(8, 717, 100, 120) - hazen_williams(5, 1112, 100, 120)
    assert wdnkit.solve(stated).nodes.pressure_m["B"] == approx(expected_m, abs=0.01)
    for drawn in document["features"]:
        drawn["properties"].pop("length_m", None)
    measured = wdnkit.read(write(json.dumps(document), "measured.geojson"))
    assert measured.pipes.length_m.to_dict() == approx({"P1": 717, "P2": 1112}, abs=0.5)


@pytest.mark.parametrize(
    ("crs", "start_x"),
    [(None, 0), (named("EPSG:32633"), 0), (named("EPSG:24326"), 500_000), (named("EPSG:4326"), 500_000)],
)
def test_plane_coordinates_are_not_taken_for_degrees(write, crs, start_x):
    features = [
        feature("Point", [start_x, 0], name="R", type="reservoir", head_m=50),
        feature("LineString", [[start_x, 0], [start_x + 100, 0]], name="P", diameter_mm=150, material="PVC"),
    ]
    network = wdnkit.read(write(json.dumps({"features": features, "crs": crs}), "plane.geojson"))
    assert network.pipes.length_m["P"] == approx(100)
    assert any("true metres" in notice.message for notice in network.notices)


def read_plane(write, *features):
    return wdnkit.read(write(json.dumps({"features": features, "crs": named("EPSG:32633")}), "plane.geojson"))


def test_the_parts_of_a_split_line_share_its_stated_length(write):
    pipe = {"diameter_mm": 150, "c": 130}
    network = read_plane(
        write,
        feature("Point", [0, 0], name="R", type="reservoir", head_m=50),
        feature("LineString", [[0, 0], [100, 0]], name="main", length_m=200, **pipe),
        feature("LineString", [[25, 0], [25, 50]], name="main-1", **pipe),
    )
    assert network.pipes.length_m.to_dict() == approx({"main-2": 50, "main-3": 150, "main-1": 50})


def test_a_file_from_wntr_keeps_its_ends_and_its_units(write):
    def ends(start, end):
        return {"start_node_name": start, "end_node_name": end}

    pipe = {"diameter": 0.15, "roughness": 130}
    network = read_plane(
        write,
        feature("Point", [0, 0], name="R", base_head=50),
        feature("Point", [100, 0], name="in", elevation=0, base_demand=0),
        feature("Point", [100, 0], name="out", elevation=0, base_demand=0),
        feature("Point", [50, 0], name="A", elevation=0, base_demand=0.002, demand_pattern="1"),
        feature("Point", [100, 0], name="U", pump_type="POWER", power=1000, **ends("in", "out")),
        feature("LineString", [[0, 0], [100, 0]], name="P1", length=120, **ends("R", "in"), **pipe),
        feature("MultiLineString", [[[100, 0], [75, 0]], [[75, 0], [50, 0]]], name="P2", **ends("out", "A"), **pipe),
    )
    assert network.pipes.length_m.to_dict() == approx({"P1": 120, "P2": 50})
    assert wdnkit.solve(network).links.flow_lps["U"] == approx(2, abs=1e-3)
    assert [notice.code for notice in network.notices].count("missing_pattern") == 1
