"""An extended run with steps that have no answer is saved, drawn and compared without a number for them."""

import json

import pandas as pd

import wdnkit
from samples import FAULTS

MODEL = FAULTS / "states" / "psv_later.inp"


def test_it_is_saved_and_drawn(tmp_path):
    run = wdnkit.simulate(MODEL, allow_partial=True)
    wdnkit.save(run, tmp_path)
    json.loads((tmp_path / "results.json").read_text(), parse_constant=lambda word: 1 / 0)
    pressures = pd.read_csv(tmp_path / "pressures.csv")
    assert pressures.isna().any(axis=None)
    assert "nan" not in (tmp_path / "pressures.csv").read_text(encoding="utf-8")
    for quantity in ("pressure", "flow", "age"):
        wdnkit.plot.time_series(run, quantity).figure.savefig(tmp_path / "chart.svg")
    wdnkit.plot.network_map(run)


def test_its_study_is_saved(tmp_path):
    wdnkit.run(MODEL, out=tmp_path, fire_sweep=False)
    assert "NaN" not in (tmp_path / "results.json").read_text()


def test_a_table_for_such_a_step_is_not_checked(write):
    heads = wdnkit.simulate(MODEL, allow_partial=True).head_m
    time_s = heads.index[heads.isna().all(axis=1)][0]
    result = wdnkit.compare(MODEL, against=write(f"time_s,Node,Head (m)\n{time_s},{heads.columns[0]},40", "mine.csv"))
    assert [check.agrees for check in result.cross_checks] == [None]
