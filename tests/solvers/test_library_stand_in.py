"""WNTR's library stands in where epyt has none that loads."""

import pytest
from pytest import approx

import wdnkit
from samples import CLEAN_HEADS, INPUTS
from wdnkit.choices import Engine
from wdnkit.solvers.epanet import library


@pytest.fixture
def epyt_without_a_library(monkeypatch):
    monkeypatch.delenv(library.OVERRIDE, raising=False)
    monkeypatch.setitem(library._SHIPPED, Engine.EPANET, library._SHIPPED[Engine.EPANET]._replace(folder="absent"))


def test_the_stand_in_solves_and_says_so(epyt_without_a_library):
    assert [notice.code for notice in library.load().notices] == ["other_library"]
    assert library.load(Engine.WNTR).notices == ()
    heads = wdnkit.solve(INPUTS / "clean.inp").nodes.head_m
    assert heads[list(CLEAN_HEADS)].to_dict() == approx(CLEAN_HEADS, abs=0.001)


def test_nothing_stands_in_for_a_library_that_the_user_names(monkeypatch):
    monkeypatch.setenv(library.OVERRIDE, "absent.so")
    with pytest.raises(wdnkit.SolveError, match=r"absent\.so"):
        library.load()
