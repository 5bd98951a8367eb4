"""Models and results as GeoPackage."""

import sqlite3
import sys
from contextlib import closing

import numpy as np
import pyogrio
import pytest
import shapely
from pytest import approx

import wdnkit
from reference import bundled
from samples import CLEAN, CLEAN_HEADS, codes, random_model

DRAWN = CLEAN + "[COORDINATES]\nR1 500000 0\nJ1 500100 0\nJ2 500200 0\nJ3 500200 100\n[VERTICES]\nP1 500050 20\n"


def layer(path, name):
    about, _, shapes, columns = pyogrio.raw.read(path, layer=name)
    return about, shapely.from_wkb(shapes), dict(zip(about["fields"], columns))


@pytest.fixture
def package(write, tmp_path):
    wdnkit.write(wdnkit.read(write(DRAWN)).replace(crs="EPSG:32633"), tmp_path / "town.gpkg")
    return tmp_path / "town.gpkg"


def test_a_gis_sees_a_layer_for_each_kind(package):
    about, lines, columns = layer(package, "pipes")
    assert about["crs"] == "EPSG:32633"
    assert list(lines[0].coords) == [(500000, 0), (500050, 20), (500100, 0)]
    assert columns["Diameter (mm)"].dtype == float


def test_it_is_read_back_whole(package):
    result = wdnkit.solve(package)
    assert result.nodes.head_m[list(CLEAN_HEADS)].to_dict() == approx(CLEAN_HEADS, abs=1e-3)
    assert (result.network.crs, result.network.vertices["P1"][0][0]) == ("EPSG:32633", 500050)


@pytest.mark.parametrize("model", ["Net1", "Net3", 1, 2])
def test_patterns_controls_and_devices_survive(write, tmp_path, model):
    path = bundled(model) if isinstance(model, str) else write(random_model(model))
    assert "no_crs" in {notice.code for notice in wdnkit.convert(path, tmp_path / "copy.gpkg")}
    copy, original = (wdnkit.simulate(one, quality="none").head_m for one in (tmp_path / "copy.gpkg", path))
    assert np.allclose(copy[original.columns], original, atol=1e-3, equal_nan=True)


def test_an_edit_in_a_gis_counts_and_a_foreign_layer_is_named(package):
    with closing(sqlite3.connect(package)) as database, database:
        for (trigger,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'trigger'").fetchall():
            database.execute(f'DROP TRIGGER "{trigger}"')  # they call functions that only a GIS has
        database.execute('UPDATE pipes SET "Diameter (mm)" = 321')
    pyogrio.raw.write(package, None, [np.ones(1)], ["x"], layer="parcels", driver="GPKG")
    network = wdnkit.read(package)
    assert (set(network.pipes.diameter_mm), "unknown_table" in codes(network)) == ({321}, True)


def test_the_model_is_never_written_over(package):
    with pytest.raises(wdnkit.InputError, match="is an input"):
        wdnkit.convert(package, package)


@pytest.mark.parametrize(
    ("command", "column"), [("solve", "head_m"), ("fireflow", "available_lps"), ("run", "peak_hour:pressure_m")]
)
def test_results(cli, write, tmp_path, command, column):
    assert cli(command, write(DRAWN), "--out", "map.gpkg").status == 0
    _, points, columns = layer(tmp_path / "map.gpkg", "nodes")
    assert (columns["id"][0], points[0].x, columns[column][0] > 0) == ("J1", 500100, True)
    assert command != "solve" or columns[column][0] == approx(CLEAN_HEADS["J1"], abs=1e-3)


def test_without_the_extra_the_message_names_it(write, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    with pytest.raises(wdnkit.InputError, match=r"wdnkit\[gis\]"):
        wdnkit.convert(write(DRAWN), tmp_path / "town.gpkg")
    assert [path.name for path in tmp_path.iterdir()] == ["model.inp"]
