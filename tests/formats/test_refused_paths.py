"""Paths that wdnkit will not read or write."""

import shutil

import pytest

from reference import bundled


@pytest.mark.parametrize("name", ["town.wtg", "town.wtg.sqlite"])
def test_a_native_watercad_file_gets_directions(cli, write, name):
    ran = cli("solve", write("x", name))
    assert ran.status == 2
    assert "File > Export > EPANET" in ran.err


def test_an_input_is_never_replaced(cli, tmp_path):
    shutil.copy(bundled("Net1"), tmp_path / "net.inp")
    assert cli("convert", "net.inp", "--out", "net.inp").status == 2
    assert (tmp_path / "net.inp").read_bytes() == bundled("Net1").read_bytes()
