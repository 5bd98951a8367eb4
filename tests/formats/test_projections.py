"""Lengths that are measured in a projected coordinate system."""

import json
import sys

import pytest

import wdnkit

NORTH_60 = 8_399_737.9  # in Web Mercator


def read(write, crs, end, gap=0.0, start=(1_000_000, NORTH_60)):
    shapes = [
        ("Point", start, {"id": "R", "type": "reservoir", "head_m": 60}),
        ("Point", end, {"id": "A", "elevation_m": 10, "demand_lps": 1}),
        ("LineString", [start, [end[0] + gap, end[1]]], {"id": "P", "diameter_mm": 150, "c": 130}),
    ]
    features = [{"geometry": {"type": kind, "coordinates": at}, "properties": cells} for kind, at, cells in shapes]
    document = {"features": features, "crs": {"type": "name", "properties": {"name": crs}}}
    return wdnkit.read(write(json.dumps(document), "model.geojson"))


@pytest.mark.parametrize(
    "crs", ["urn:ogc:def:crs:EPSG::3857", "EPSG:900913", "ESRI:102100", "WGS 84 / Pseudo-Mercator"]
)
def test_web_mercator_is_corrected(write, crs):
    # At 60 N a degree is 55,800 m eastward and 111,412 m northward. On the map they are 111,319 and twice that.
    eastward = read(write, crs, [1_002_000, NORTH_60], gap=0.8)  # the gap is 0.4 m on the ground, and snaps
    assert eastward.pipes.length_m.to_dict() == pytest.approx({"P": 2000 * 55_800 / 111_319}, abs=0.5)
    northward = read(write, crs, [1_000_000, NORTH_60 + 2000])
    assert northward.pipes.length_m["P"] == pytest.approx(1000 * 111_412 / 111_319, abs=0.5)


@pytest.mark.parametrize(
    ("crs", "is_doubted"),
    [("EPSG:32633", False), ("EPSG:27700", False), ("EPSG:2227", True), ("EPSG:3395", True), ("UTM 15N (ftUS)", True)],
)
def test_only_a_doubtful_system_gets_the_warning(write, monkeypatch, crs, is_doubted):
    monkeypatch.setitem(sys.modules, "pyproj", None)  # as without the extra
    notices = read(write, crs, [1_002_000, NORTH_60]).notices
    measured = next(notice for notice in notices if notice.code == "measured_lengths")
    assert (measured.severity == "warning") == is_doubted
    assert ("3.3 times" in measured.message) == is_doubted


def test_feet_and_stretch_are_converted_with_pyproj(write):
    pytest.importorskip("pyproj")
    in_feet = read(write, "EPSG:2227", [6_001_000, 2_100_000], gap=1.5, start=(6_000_000, 2_100_000))
    assert in_feet.pipes.length_m.to_dict() == pytest.approx({"P": 304.8}, abs=0.05)
    north_60 = 8_362_698.5  # in World Mercator
    stretched = read(write, "EPSG:3395", [1_002_000, north_60], start=(1_000_000, north_60))
    assert stretched.pipes.length_m["P"] == pytest.approx(2000 * 55_800 / 111_319, abs=0.5)


def test_a_network_far_outside_its_system_is_doubted(write):
    pytest.importorskip("pyproj")
    network = read(write, "EPSG:2227", [1_001_000, NORTH_60])
    assert network.pipes.length_m["P"] == pytest.approx(304.8, abs=0.01)
    assert any("far outside" in notice.message for notice in network.notices)
