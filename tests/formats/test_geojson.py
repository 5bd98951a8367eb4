"""Drawn points and lines as a way in."""

import json

from pytest import approx

import wdnkit
from samples import codes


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
