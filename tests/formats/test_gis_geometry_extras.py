"""Terrain, customers, hydrants and valves, from their places on a map."""

import numpy as np
import pytest
from pytest import approx

from wdnkit.errors import InputError
from wdnkit.formats.gis.customer_demand import allocate_areas, allocate_points
from wdnkit.formats.gis.drawn_topology import Piece
from wdnkit.formats.gis.on_mains import place_on_mains, report_placement
from wdnkit.formats.gis.terrain import ground_elevations
from wdnkit.network.log import Log

# A reservoir and two junctions, along a straight street.
NODES = np.array([[0.0, 0], [100, 0], [300, 0]])
IS_JUNCTION = np.array([False, True, True])
MAINS = [Piece(0, 0, 1, NODES[:2], 1.0), Piece(1, 1, 2, NODES[1:], 1.0)]


def test_customers_go_to_the_ends_of_the_nearest_main_but_never_to_a_reservoir():
    log = Log()
    allocation = allocate_points(np.array([[10.0, 5], [150, -20], [300, 400]]), "abc", MAINS, NODES, IS_JUNCTION, log)
    assert allocation.node_demands(np.array([1.0, 8, 16]), 3) == approx([0, 1 + 6, 2 + 16])
    assert "c (400 m)" in log.notices[0].message


@pytest.mark.parametrize(("by_length", "expected"), [(True, [0, 10, 2 + 5]), (False, [0, 12, 5])])
def test_areas_share_their_whole_demand(by_length, expected):
    shapely = pytest.importorskip("shapely")
    # The first holds 50 m of one main and 100 m of the other, whose middle is a quarter of the way along.
    areas = [shapely.box(50, -10, 200, 10), shapely.box(400, 0, 410, 10)]
    allocation = allocate_areas(areas, "ab", MAINS, NODES, IS_JUNCTION, Log(), by_length=by_length)
    assert allocation.node_demands(np.array([12.0, 5]), 3) == approx(expected)


def test_hydrants_and_valves_split_a_main_only_away_from_its_nodes():
    hydrants = np.array([[101.0, 6], [200, 6], [200, 90]])
    valves = np.array([[98.0, 0], [250, 0.5], [250, 20]])
    placement = place_on_mains(MAINS, NODES, IS_JUNCTION, hydrants, valves)
    assert placement.hydrants == [1, 3, None]
    assert placement.valves == [(0, 1), (3, 4), None]
    assert placement.new_nodes.tolist() == [[200, 0], [250, 0]]
    assert [piece.share for piece in placement.pieces] == approx([1, 0.5, 0.25, 0.25])
    log = Log()
    report_placement(placement, ["H1", "H2", "H3"], ["V1", "V2", "V3"], log)
    assert [notice.code for notice in log.notices].count("far_from_mains") == 2


def test_a_hydrant_stays_on_its_own_side_of_a_valve():
    placement = place_on_mains(MAINS, NODES, IS_JUNCTION, np.array([[102.5, 4]]), np.array([[101.0, 0]]))
    assert placement.hydrants == [3]
    assert placement.valves == [(1, 1)]


def terrain(path, crs, corner=(500_000, 30), unit=None):
    """Three rows of three 10 m cells, rising by 10 eastward and 1 southward."""
    rasterio = pytest.importorskip("rasterio")
    grid = rasterio.Affine(10, 0, corner[0], 0, -10, corner[1])
    shape = {"width": 3, "height": 3, "count": 1, "dtype": "float32"}
    with rasterio.open(path, "w", driver="GTiff", crs=crs, transform=grid, nodata=-1, **shape) as raster:
        raster.write(np.array([[100, 110, 120], [101, 111, 121], [102, 112, -1]], dtype="float32"), 1)
        if unit:
            raster.units = (unit,)
    return path


def test_terrain_is_interpolated_and_its_gaps_are_reported(tmp_path):
    points = np.array([[500_007.5, 20], [500_001, 29], [500_025, 5], [499_000, 0]])
    log = Log()
    heights = ground_elevations(terrain(tmp_path / "a.tif", "EPSG:32631"), points, "EPSG:32631", "ABCD", log)
    assert heights == approx([103, 100, np.nan, np.nan], nan_ok=True)
    assert [notice.code for notice in log.notices] == ["terrain_unit", "terrain", "no_terrain", "no_terrain"]


def test_terrain_may_be_in_another_system_and_in_feet(tmp_path):
    # UTM zone 31 puts 3 E on the equator at 500,000 and 0.
    raster = terrain(tmp_path / "a.tif", "EPSG:32631", corner=(499_985, 15), unit="ft")
    assert ground_elevations(raster, np.array([[3.0, 0]]), "EPSG:4326", "A", Log()) == approx([111 * 0.3048])


def test_a_terrain_mapped_in_feet_must_be_told_the_unit_of_its_heights(tmp_path):
    arguments = (terrain(tmp_path / "a.tif", "EPSG:2227"), np.array([[500_005.0, 25]]), "EPSG:2227", "A", Log())
    with pytest.raises(InputError, match="what unit its heights"):
        ground_elevations(*arguments)
    assert ground_elevations(*arguments, unit="m") == approx([100])
