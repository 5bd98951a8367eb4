"""The quick reads of a table give what pandas gives, and never an old value."""

import numpy as np
import pandas as pd
import pytest

import wdnkit
from reference import bundled
from wdnkit.formats.inp.writer import engine_text
from wdnkit.network.arrays import array_of, positions_in
from wdnkit.network.schema import TABLES, make_table


@pytest.mark.parametrize("without_series", [True, False])
def test_every_column_reads_as_through_a_series(monkeypatch, without_series):
    if not without_series:
        monkeypatch.setattr("wdnkit.network.arrays._READS_WITHOUT_SERIES", False)
    network = wdnkit.read(bundled("Net1"))
    tables = [network.table(name) for name in TABLES]
    for table in [*tables, network.pipes.convert_dtypes()[["from", "length_m"]], network.pipes.iloc[::2, ::-1]]:
        for column in table:
            np.testing.assert_equal(array_of(table, column), table[column].to_numpy())
            assert array_of(table, column).dtype == table[column].to_numpy().dtype


def test_an_edit_in_place_shows_in_the_next_read():
    network = wdnkit.read(bundled("Net1"))
    before = engine_text(network)
    network.pipes.loc["10", "roughness"] = 77.25
    assert "77.25" not in before
    assert "77.25" in engine_text(network)


def test_empty_tables_share_nothing():
    first = make_table("demands")
    first.loc[0] = ["J", 1.0, "", "", False]
    first["mine"] = 1
    assert make_table("demands").empty
    assert "mine" not in make_table("demands")


def test_a_label_that_is_used_twice_has_no_position():
    with pytest.raises(pd.errors.InvalidIndexError):
        positions_in(pd.Index(["A", "A"]), np.array(["A"]))
