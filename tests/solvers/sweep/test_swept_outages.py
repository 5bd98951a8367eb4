"""Outages and sizing on the sweep solver."""

import numpy as np
import pytest
from pytest import approx

import wdnkit
from operated_networks import operated_model
from reference import bundled
from samples import CLEAN, hazen_williams
from wdnkit.analysis.outages.swept_outages import _SweptOutages
from wdnkit.analysis.sizing.fire_screen import FireScreen

TWIN = "[RESERVOIRS]\nR 50\n[JUNCTIONS]\nJ 0 20\nK 0 3\n[OPTIONS]\nUNITS LPS\n[PIPES]\n"
TWIN += "WIDE R J 1000 200 130\nTHIN R J 1000 125 130\nSPUR J K 10 100 130"


def assert_both_solvers_agree(model, **options):
    swept = wdnkit.outages(model, solver="sweep", **options)
    expected = wdnkit.outages(model, solver="epanet", **options).outages
    found = swept.outages.loc[expected.index]
    assert swept.confirmation, swept.notices
    for column in ("isolated_nodes", "low_pressure_nodes", "newly_low", "lower_still"):
        assert found[column].fillna(-1).tolist() == expected[column].fillna(-1).tolist(), column
    for column in ("unserved_lps", "lowest_pressure_m"):
        assert found[column].tolist() == approx(expected[column].tolist(), abs=0.02, nan_ok=True), column
    return found


def test_by_hand(write):
    rows = wdnkit.outages(write(TWIN), solver="sweep").outages
    assert set(rows.solver) == {"sweep"}
    assert (rows.unserved_lps["SPUR"], rows.isolated_nodes["SPUR"]) == (approx(3), ["K"])
    lost_m = hazen_williams(23, 1000, 125, 130) + hazen_williams(3, 10, 100, 130)
    assert (rows.lowest_pressure_m["WIDE"], rows.low_pressure_nodes["WIDE"]) == (
        approx(50 - lost_m, abs=0.01),
        ["J", "K"],
    )


def test_every_pipe_of_net3():
    assert (assert_both_solvers_agree(bundled("Net3")).solver == "sweep").mean() > 0.9


def test_segments():
    network = wdnkit.read(bundled("Net3"))
    pipes = network.pipes.iloc[::3]
    valves = wdnkit.network.schema.make_table(
        "isolation_valves",
        [{"pipe": label, "node": node} for label, node in pipes["from"].items()],
        [f"V{label}" for label in pipes.index],
    )
    found = assert_both_solvers_agree(network.replace(isolation_valves=valves))
    assert (found.solver == "sweep").mean() > 0.7


@pytest.mark.parametrize("seed", [1, 2, 9, 16])
def test_networks_with_valves_pumps_and_outlets(write, seed):
    assert "sweep" in set(assert_both_solvers_agree(write(operated_model(seed))).solver)


def test_an_outage_that_is_not_confirmed_sends_them_all_to_epanet(write, monkeypatch):
    right = _SweptOutages._swept
    monkeypatch.setattr(_SweptOutages, "_swept", lambda self, head_m, *rest: right(self, head_m + 1, *rest))
    result = wdnkit.outages(write(CLEAN), solver="sweep")
    assert set(result.outages.solver) == {"epanet"}
    assert "was not confirmed" in result.notices[-1].message


@pytest.mark.parametrize("upgrade", [False, True])
def test_sizing_screens_its_fires_as_the_engine_would(monkeypatch, study, upgrade):
    monkeypatch.setattr("wdnkit.analysis.sweep_checks._FEWEST_CASES", 1)
    monkeypatch.setattr("wdnkit.analysis.sweep_checks._FEWEST_CASES_TIMES_LINKS", 1)
    screened = FireScreen.margins
    differences_m = []

    def checked(screen, design, allowances=None):
        margins = screened(screen, design, allowances)
        for hydrant, margin_m in margins.items():
            state = screen._solver.solve(design, hydrant)
            differences_m.append(margin_m - state.margins[: len(screen._solver.floor)].min())
        return margins

    monkeypatch.setattr(FireScreen, "margins", checked)
    path = study('rules = "none"\n[limits]\nfire_pressure = "15 m"\n[fire]\nflow = "60 L/s"\n[scenario.fire]')
    assert wdnkit.size(path, evaluations=40, upgrade=upgrade).feasible
    assert len(differences_m) > 2
    assert np.abs(differences_m).max() < 0.01
