"""Paths that wdnkit will not read or write, and models under a wrong name."""

import shutil
import sqlite3
import zipfile
from contextlib import closing

import pytest
from net_projects import TOWN, town

from reference import bundled
from wdnkit.errors import InputError
from wdnkit.formats.files import read_network, write_network


@pytest.mark.parametrize("name", ["town.wtg", "town.wtg.sqlite"])
def test_a_native_watercad_file_gets_directions(cli, write, name):
    ran = cli("solve", write("x", name))
    assert ran.status == 2
    assert "File > Export > EPANET" in ran.err


def test_an_input_is_never_replaced(cli, tmp_path):
    shutil.copy(bundled("Net1"), tmp_path / "net.inp")
    assert cli("convert", "net.inp", "--out", "net.inp").status == 2
    assert (tmp_path / "net.inp").read_bytes() == bundled("Net1").read_bytes()


def refusal(path):
    with pytest.raises(InputError) as error:
        read_network(path)
    return str(error.value)


@pytest.mark.parametrize(("table", "is_watercads"), [("HMIModelingElement", True), ("customers", False)])
def test_a_database_is_watercads_only_if_it_looks_like_it(tmp_path, table, is_watercads):
    path = tmp_path / "town.sqlite"
    with closing(sqlite3.connect(path)) as database:
        database.execute(f"CREATE TABLE {table} (label)")
    assert ("WaterCAD" in refusal(path)) == is_watercads


@pytest.mark.parametrize("name", ["town.inp", "town.bak", "town.csv", "town"])
def test_a_project_opens_under_any_name(tmp_path, name):
    assert len(read_network(town().save(tmp_path / name)).pipes) == 4


@pytest.mark.parametrize(("name", "encoding"), [("town.net", "utf-8"), ("town.NET", "utf-16"), ("town.json", "utf-8")])
def test_an_inp_file_opens_under_any_name(write, name, encoding):
    assert len(read_network(write(TOWN, name, encoding)).pipes) == 4


@pytest.mark.parametrize("suffix", [".xlsx", ".geojson"])
def test_a_workbook_or_a_map_opens_under_any_name(tmp_path, suffix):
    path = tmp_path / f"town{suffix}"
    write_network(read_network(bundled("Net1")), path)
    if suffix == ".xlsx":
        assert len(read_network(path.rename(tmp_path / "town.inp")).pipes) == 12
    else:
        path.write_text('{"type": "FeatureCollection", "features": []}')
        expected = refusal(path).replace("town.geojson", "town.inp")
        assert refusal(path.rename(tmp_path / "town.inp")) == expected


@pytest.mark.parametrize(("member", "words"), [("town.inp", "holds town.inp. Unzip it"), ("photo.jpg", "no model")])
def test_a_zip_file_is_described(tmp_path, member, words):
    path = tmp_path / "town.zip"
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr(member, TOWN)
    assert words in refusal(path)
    path.write_bytes(path.read_bytes()[:200])
    assert "cut off" in refusal(path)


@pytest.mark.parametrize(
    ("name", "data", "words"),
    [
        ("town.inp", b"%PDF-1.7", "PDF document"),
        ("town.dwg", b"AC1032\0\0", "AutoCAD"),
        ("town.mdb", b"\0\1\0\0Standard Jet DB\0", "Access database"),
        ("town.net", b"", "is empty"),
        ("town.net", b"*Vertices 3", "not an EPANET project"),
    ],
)
def test_a_file_that_is_no_model_is_named_for_what_it_is(tmp_path, name, data, words):
    (tmp_path / name).write_bytes(data)
    assert words in refusal(tmp_path / name)


@pytest.mark.parametrize("name", ["town.net", "town.gpkg", "town.sqlite"])
def test_a_missing_file_is_called_missing(tmp_path, name):
    assert "does not exist" in refusal(tmp_path / name)
