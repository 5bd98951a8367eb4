"""Networks from GIS layers. The tests draw their own layers."""

import importlib.util
import json
import shutil

import pytest
from pytest import approx

import wdnkit
from wdnkit.formats.gis.recognising import is_gis

UTM = "EPSG:32633"
EAST, NORTH = 500_000, 5_000_000  # on the central meridian, where UTM's scale is 0.9996
GUSNET_PIPE = {"diameter": 150, "roughness": 120, "minor_loss": 0}
ASSET_MAPPING = """schema = 1
layers = "town"
elevation = "10 m"
[roughness]
CI = 100
[[source]]
at = [500000, 5000000]
head = "50 m"
[layer.mains]
columns = {diameter = "PIPESIZE", material = "PIPEMAT"}
units.diameter = "in"
"""


@pytest.fixture
def town(tmp_path):
    pytest.importorskip("pyproj")
    folder = tmp_path / "town"
    folder.mkdir()
    return folder


def save(folder, name, *features, crs=UTM, origin=(EAST, NORTH)):
    """A feature is its properties and then its points."""
    listed = []
    for properties, *points in features:
        moved = [[x + origin[0], y + origin[1]] for x, y in points]
        shape = ("Point", moved[0]) if len(moved) == 1 else ("LineString", moved)
        listed.append({"properties": properties, "geometry": {"type": shape[0], "coordinates": shape[1]}})
    document = {"type": "FeatureCollection", "features": [{"type": "Feature"} | one for one in listed]}
    if crs:
        document["crs"] = {"type": "name", "properties": {"name": crs}}
    (folder / f"{name}.geojson").write_text(json.dumps(document))


def save_gusnet(folder, reach=1000, **where):
    save(folder, "reservoirs", ({"name": "R", "base_head": 50}, (0, 0)), **where)
    save(folder, "junctions", ({"name": "J", "elevation": 10, "base_demand": 5}, (reach, 0)), **where)
    save(folder, "pipes", (GUSNET_PIPE, (0, 0), (reach, 0)), **where)


def save_assets(folder):
    save(folder, "mains", ({"PIPESIZE": 6, "PIPEMAT": "cast iron"}, (0, 0), (1000, 0)))


def mapping_beside(folder, text):
    path = folder.parent / "map.toml"
    path.write_text(text)
    return path


def warnings_of(network):
    return {notice.code for notice in network.notices if notice.severity == "warning"}


def test_wntr_layers_are_in_base_si_and_stated_ends_and_length_win(town):
    save(town, "a_reservoirs", ({"name": "R", "base_head": 50}, (0, 0)))
    junction = {"elevation": 0, "base_demand": 0.15, "demand_pattern": "1"}
    save(town, "a_junctions", ({"name": "J"} | junction, (900, 0)))
    pipe = {
        "name": "P",
        "start_node_name": "R",
        "end_node_name": "J",
        "length": 1000,
        "diameter": 0.4,
        "roughness": 100,
    }
    save(town, "a_pipes", (pipe, (880, 9), (30, 9)))
    network = wdnkit.read(town)
    # 10.667 * 1000 * 0.15^1.852 / (100^1.852 * 0.4^4.871) = 5.45
    assert wdnkit.solve(network).nodes.head_m["J"] == approx(50 - 5.45, abs=0.01)
    assert warnings_of(network) == {"unknown_pattern"}


@pytest.mark.parametrize(
    ("crs", "origin", "reach", "metres"),
    [
        (UTM, (EAST, NORTH), 1000, 1000 / 0.9996),
        ("EPSG:3547", (4_971_350, 3_905_604), 1000, 304.8),  # US feet
        ("EPSG:3857", (0, 8_399_738), 1000, 501.26),  # at 60° north, where a degree is 55,800 m and not 111,319
        (None, (10, 45), 0.01, 788.47),
        (None, (EAST, NORTH), 1000, 1000),
    ],
)
def test_lengths_are_measured_on_the_ground(town, crs, origin, reach, metres):
    save_gusnet(town, reach, crs=crs, origin=origin)
    network = wdnkit.read(town)
    assert network.pipes.length_m.sum() == approx(metres, rel=2e-4)
    assert ("assumed_crs" in {notice.code for notice in network.notices}) == (crs is None)
    assert "assumed_units" in warnings_of(network)


def test_a_zip_reads_like_its_folder(town):
    save_gusnet(town)
    archive = shutil.make_archive(str(town), "zip", town.parent, town.name)
    assert wdnkit.read(archive).demands.base_lps.sum() == 5


def test_a_folder_of_tables_with_a_map_in_it_is_not_layers(town):
    save_gusnet(town)
    (town / "pipes.csv").write_text("label\n")
    assert not is_gis(town)
    assert not is_gis(town / "pipes.geojson")


def test_without_the_extra_geojson_is_read_and_a_shapefile_names_it(town, monkeypatch):
    find_spec = importlib.util.find_spec
    extra = ("pyproj", "pyogrio", "shapely", "rasterio")
    monkeypatch.setattr(importlib.util, "find_spec", lambda name, *more: None if name in extra else find_spec(name))
    save_gusnet(town)
    assert wdnkit.read(town).pipes.length_m.sum() == approx(1000)
    (town / "mains.shp").write_bytes(b"\x00\x00\x27\x0a")
    with pytest.raises(wdnkit.InputError, match=r"wdnkit\[gis\]"):
        wdnkit.read(town)


def test_ghydraulics_shapefiles_take_demand_from_polygons(town):
    shapely = pytest.importorskip("shapely")
    raw = pytest.importorskip("pyogrio.raw")
    import numpy as np

    def shapefile(name, shape, **columns):
        values = [np.array([value], dtype=object if isinstance(value, str) else float) for value in columns.values()]
        drawn = shapely.to_wkb([shape])
        raw.write(town / f"{name}.shp", drawn, values, list(columns), geometry_type=shape.geom_type, crs=UTM)

    start, end = (EAST, NORTH), (EAST + 100, NORTH)
    shapefile("a", shapely.Point(start), DC_ID="R", HEAD=50)
    shapefile("b", shapely.Point(end), DC_ID="1", ELEVATION=10, DEMAND=0)
    shapefile("c", shapely.LineString([start, end]), DC_ID="P", NODE1="R", NODE2=1, DIAMETER=54.6, ROUGHNESS=0.1)
    shapefile("d", shapely.Point(end).buffer(60), DC_ID="Z", DEMAND=1.5)
    network = wdnkit.read(town)
    assert network.options.headloss == "D-W"
    assert network.pipes.loc["P", ["to", "diameter_mm", "roughness"]].tolist() == ["1", approx(54.6), approx(0.1)]
    assert network.demands.base_lps.sum() == approx(1.5)


@pytest.mark.parametrize("stated", [{}, {"start_node_name": "A", "end_node_name": "B"}])
def test_a_pump_drawn_as_a_point_lifts_away_from_the_reservoir(town, stated):
    save_gusnet(town)
    save(town, "pipes", (GUSNET_PIPE, (500, 0), (0, 0)), (GUSNET_PIPE, (1000, 0), (500, 0)))
    save(town, "more_junctions", *(({"name": name, "elevation": 0}, (500, 0)) for name in "AB"))
    save(town, "pumps", ({"pump_type": "HEAD", "pump_curve": "(5, 30)"} | stated, (500, 0)))
    # Each 500 m of pipe loses 0.42 m.
    assert wdnkit.solve(town).nodes.head_m["J"] == approx(50 + 30 - 0.85, abs=0.02)


def test_unknown_columns_get_a_mapping_file_that_is_never_replaced(town):
    save_assets(town)
    out = town.parent / "out" / "town.inp"
    with pytest.raises(wdnkit.InputError) as raised:
        wdnkit.convert(town, out)
    assert all(words in str(raised.value) for words in ("PIPESIZE", "PIPEMAT", "no source", "no elevations"))

    mapping = out.with_suffix(".mapping.toml")
    text = mapping.read_text().replace('# elevation = "... m"', 'elevation = "0 m"')
    mapping.write_text(text + '[[source]]\nnode = "J1"\nhead = "40 m"\n')
    with pytest.raises(wdnkit.InputError, match="left as it is"):
        wdnkit.convert(town, out)
    network = wdnkit.read(mapping)
    assert network.pipes.diameter_mm.tolist() == [approx(152.4)]
    assert "unchecked_guess" in warnings_of(network)


def test_a_mapping_is_a_model_and_a_studys_network(town):
    save_assets(town)
    save(town, "hydrants", ({"id": "H1"}, (400, 5)))
    save(town, "customers", ({"demand_lps": 2}, (300, 20)), ({"demand_lps": 1}, (900, -20)))
    mapping = mapping_beside(town, ASSET_MAPPING)
    network = wdnkit.read(mapping)
    assert network.junctions.hydrant["H1"]
    assert network.pipes.roughness.tolist() == [100, 100]
    assert wdnkit.solve(mapping).links.flow_lps.abs().max() == approx(3, abs=1e-3)
    study = town.parent / "study.toml"
    study.write_text('schema = 1\nnetwork = "map.toml"\n')
    assert len(wdnkit.read(study).pipes) == 2


def test_a_unit_is_never_guessed_for_unknown_columns(town):
    save_assets(town)
    with pytest.raises(wdnkit.InputError, match="the unit of PIPESIZE is not stated"):
        wdnkit.read(mapping_beside(town, ASSET_MAPPING.replace('units.diameter = "in"', "")))


def test_one_cause_is_one_message(town):
    save_gusnet(town)
    blank = [(GUSNET_PIPE | {"diameter": "*****"}, (1000 + 50 * step, 0), (1050 + 50 * step, 0)) for step in range(40)]
    save(town, "pipes", (GUSNET_PIPE, (0, 0), (1000, 0)), *blank)
    with pytest.raises(wdnkit.InputError, match="no diameter for 40 pipes") as raised:
        wdnkit.read(town)
    assert len(str(raised.value).splitlines()) <= 2


def test_convert_lists_crossings_for_review(town):
    save_gusnet(town)
    save(town, "pipes", (GUSNET_PIPE, (0, 0), (1000, 0)), (GUSNET_PIPE, (1000, 0), (500, 200), (500, -200)))
    wdnkit.convert(town, town.parent / "town.inp")
    (feature,) = json.loads((town.parent / "town.review.geojson").read_text())["features"]
    assert feature["geometry"]["coordinates"] == approx([EAST + 500, NORTH], abs=0.01)


@pytest.mark.parametrize(("names", "gap"), [((None, None), 0.3), (("A", "B"), 0.3), (("A", "B"), 1.5)])
def test_mains_that_stop_on_each_side_of_a_valve_are_joined(town, names, gap):
    save_gusnet(town)
    save(town, "pipes", (GUSNET_PIPE, (0, 0), (500, 0)), (GUSNET_PIPE, (500 + gap, 0), (1000, 0)))
    save(town, "fittings", *(({"name": name, "elevation": 0}, (x, 0)) for name, x in zip(names, (500, 500 + gap))))
    save(town, "valves", ({"id": "V"}, (500 + gap / 2, 0)))
    assert wdnkit.solve(town).nodes.head_m["J"] == approx(50 - 0.85, abs=0.02)
