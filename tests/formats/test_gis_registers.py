"""Layers as a utility keeps them: with retired assets, mixed coordinate systems and gaps in the drawing."""

import json
import subprocess
import sys

import pytest
from pytest import approx

import wdnkit
from wdnkit.errors import InputError

pytest.importorskip("pyproj")

UTM = "EPSG:32633"
EAST, NORTH = 500_000, 0  # at 15 degrees east on the equator
PIPE = {"diameter_mm": 150, "roughness": 120}


def geojson(features, crs=UTM, origin=(EAST, NORTH)):
    listed = []
    for properties, *points in features:
        moved = [[x + origin[0], y + origin[1]] for x, y in points]
        shape = {"type": "Point", "coordinates": moved[0]}
        if len(moved) > 1:
            shape = {"type": "LineString", "coordinates": moved}
        listed.append({"type": "Feature", "properties": properties, "geometry": shape})
    named = {"crs": {"type": "name", "properties": {"name": crs}}} if crs else {}
    return json.dumps({"type": "FeatureCollection", **named, "features": listed})


def make_town(tmp_path, crs=UTM, **layers):
    folder = tmp_path / "town"
    folder.mkdir()
    usual = {
        "reservoirs": [({"name": "R", "head_m": 50}, (0, 0))],
        "junctions": [({"name": "J", "elevation_m": 10, "demand_lps": 1}, (1000, 0))],
        "pipes": [({"name": "P"} | PIPE, (0, 0), (1000, 0))],
    }
    for name, features in (usual | layers).items():
        (folder / f"{name}.geojson").write_text(geojson(features, crs))
    return folder


def mapping(tmp_path, text):
    path = tmp_path / "map.toml"
    path.write_text(f'schema = 1\nlayers = "town"\n{text}')
    return path


def warned(network):
    return {notice.code for notice in network.notices if notice.severity == "warning"}


SHORT_OF_J = [({"name": "P"} | PIPE, (0, 0), (998, 0))]


def test_a_snap_of_the_usual_size_is_kept_to_when_it_is_given(tmp_path):
    town = make_town(tmp_path, pipes=SHORT_OF_J)
    assert "joined_gap" in warned(wdnkit.read(town))
    assert "joined_gap" not in warned(wdnkit.read(town, snap="0.5 m"))
    assert "joined_gap" not in warned(wdnkit.read(mapping(tmp_path, 'snap = "3 m"')))
    assert "added_nodes" in warned(wdnkit.read(mapping(tmp_path, 'snap = "3 m"'), snap="0.5 m"))


@pytest.mark.parametrize(("flags", "is_joined"), [([], True), (["--snap", "0.5 m"], False)])
def test_the_command_tells_a_typed_snap_from_the_default(tmp_path, flags, is_joined):
    town = make_town(tmp_path, pipes=SHORT_OF_J)
    command = [sys.executable, "-m", "wdnkit", "convert", str(town)]
    done = subprocess.run(
        [*command, "--out", str(tmp_path / "o.inp"), "--json", *flags], capture_output=True, check=True
    )
    assert (b"joined_gap" in done.stdout) is is_joined


def test_one_geojson_file_is_never_joined_beyond_the_snap_without_a_warning(tmp_path):
    path = tmp_path / "drawn.geojson"
    reservoir = ({"name": "R", "type": "reservoir", "head_m": 50}, (0, 0))
    path.write_text(geojson([reservoir, ({"name": "J", "elevation_m": 1}, (1000, 0)), *SHORT_OF_J]))
    assert "joined_gap" in warned(wdnkit.read(path))
    # Each end is within the snap of the next, but the third is 0.8 m from the first.
    chained = [(PIPE, (0, 0), (100, 0)), (PIPE, (100.4, 0), (100.4, 50)), (PIPE, (100.8, 0), (200, 0))]
    path.write_text(geojson([reservoir, *chained]))
    assert "joined_gap" in warned(wdnkit.read(path))


def test_abandoned_pipes_are_pointed_out(tmp_path):
    live = ({"name": "P", "LIFECYCLE": "Active"} | PIPE, (0, 0), (1000, 0))
    dead = ({"name": "Q", "LIFECYCLE": "Abandoned"} | PIPE, (0, 0), (500, 90), (1000, 0))
    town = make_town(tmp_path, pipes=[live, dead], abandoned_mains=[({"diameter_mm": 100}, (0, 0), (0, 50))])
    assert warned(wdnkit.read(town)) == {"out_of_service", "unknown_layer"}
    assert "unused_value" in warned(wdnkit.read(mapping(tmp_path, 'layer.pipes.leave_out.LIFECYCLE = ["Abandond"]')))


def test_a_first_mapping_file_leaves_out_what_is_not_in_service(tmp_path):
    live = ({"name": "P", "STATUS": "Active"} | PIPE, (0, 0), (1000, 0))
    dead = ({"name": "Q", "STATUS": "Proposed"} | PIPE, (0, 0), (500, 90), (1000, 0))
    with pytest.raises(InputError):
        wdnkit.convert(make_town(tmp_path, pipes=[live, dead]), tmp_path / "o.inp")
    assert list(wdnkit.read(tmp_path / "o.mapping.toml").pipes.index) == ["P"]


@pytest.mark.parametrize(("status", "is_closed"), [("Closed", True), ("C", True), ("Active", False), ("Good", False)])
def test_an_isolation_valve_is_closed_by_its_status_column(tmp_path, status, is_closed):
    town = make_town(tmp_path, valves=[({"name": "V", "STATUS": status}, (400, 0))])
    assert ("closed_valve" in warned(wdnkit.read(town))) is is_closed


@pytest.mark.parametrize("degrees", ["EPSG:4326", None])
def test_customers_in_degrees_are_laid_over_pipes_that_name_no_system(tmp_path, degrees):
    town = make_town(tmp_path, crs=None)
    at_j = (15.008987, 0.00001)
    (town / "customers.geojson").write_text(geojson([({"demand_lps": 2}, at_j)], degrees, origin=(0, 0)))
    with pytest.raises(InputError, match="names no coordinate system"):
        wdnkit.read(town)
    network = wdnkit.read(mapping(tmp_path, f'crs = "{UTM}"'))
    assert not warned(network)
    assert wdnkit.solve(network).links.flow_lps["P"] == approx(3, abs=1e-3)


def test_a_lone_reservoir_at_the_origin_of_a_sketch_is_not_in_degrees(tmp_path):
    layers = {
        "reservoirs": [({"name": "R", "head_m": 50}, (-EAST, 0))],
        "pipes": [({"name": "P"} | PIPE, (-EAST, 0), (1000, 0))],
    }
    assert wdnkit.read(make_town(tmp_path, crs=None, **layers)).pipes.length_m["P"] == approx(EAST + 1000)


@pytest.mark.parametrize(
    ("column", "value", "diameter_mm", "warnings"),
    [("diameter_m", 150, 150, {"assumed_units"}), ("diameter_m", 0.15, 150, set()), ("DIAM_INCH", 6, 152.4, set())],
)
def test_the_unit_in_the_name_of_a_diameter(tmp_path, column, value, diameter_mm, warnings):
    network = wdnkit.read(make_town(tmp_path, pipes=[({column: value, "roughness": 120}, (0, 0), (1000, 0))]))
    assert network.pipes.diameter_mm.iloc[0] == approx(diameter_mm)
    assert warned(network) == warnings


@pytest.mark.parametrize(
    ("unit", "value"),
    [("M3D", 86.4), ("m3h", 3.6), ("m3s", 0.001), ("cmd", 86.4), ("ls", 1), ("lpm", 60), ("GPD", 22824.5)],
)
def test_the_unit_in_the_name_of_a_demand(tmp_path, unit, value):
    town = make_town(tmp_path, junctions=[({"elev_feet": 10, f"demand_{unit}": value}, (1000, 0))])
    assert wdnkit.solve(wdnkit.read(town)).links.flow_lps["P"] == approx(1, abs=1e-3)
