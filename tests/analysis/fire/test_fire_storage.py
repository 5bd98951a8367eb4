"""Whether the tanks last through a fire."""

from math import pi

import pytest
from pytest import approx

import wdnkit
from samples import codes, one_pipe

AREA_M2 = pi * 5**2
# The tank holds 1.5 m above its lowest level, and the customers draw 5 L/s.
TANK = (
    "[JUNCTIONS]\nJ 0 5\nK 0 0\n[TANKS]\nT 48 2 0.5 5 10 0\n[PIPES]\nP T J 100 200 130\nQ J K 10 200 130\n"
    "[OPTIONS]\nUNITS LPS\n"
)
EMPTY_AT_S = 1.5 * AREA_M2 / 0.025


def tanks_after(path, duration_s, **options):
    options = {"nodes": ["J"], **options}
    return wdnkit.fire_flow(path, "average", needed="20 L/s", duration=f"{duration_s} s", **options).tanks


@pytest.mark.parametrize("options", [{}, {"nodes": ["J", "K"], "together": True}], ids=["alone", "together"])
def test_a_tank_falls_by_what_the_fire_and_the_customers_draw(write, options):
    (tank,) = tanks_after(write(TANK), 3600, **options).itertuples()
    assert (tank.tank, tank.start_level_m, tank.lasts) == ("T", 2, True)
    assert tank.lowest_level_m == approx(2 - 0.025 * 3600 / AREA_M2, abs=0.001)


def test_a_tank_lasts_a_fire_that_ends_before_it_is_empty(write):
    tanks = tanks_after(write(TANK), 4500)
    assert tanks.lasts.all()
    assert tanks.empty_at_s.isna().all()


@pytest.mark.parametrize("duration_s", [4800, 14400])
def test_a_tank_that_runs_out_says_when(write, duration_s):
    (tank,) = tanks_after(write(TANK), duration_s).itertuples()
    assert (tank.lasts, tank.empty_at_s) == (False, approx(EMPTY_AT_S, abs=2))


def test_each_tank_is_judged_for_each_hydrant(write):
    second = "[JUNCTIONS]\nL 0 1\n[TANKS]\nU 48 2 0 5 30 0\n[PIPES]\nS U L 100 200 130\n"
    tanks = tanks_after(write(TANK + second), 7200, nodes=["J", "L"])
    lasts = tanks.set_index(["id", "tank"]).lasts.to_dict()
    assert lasts == {("J", "T"): False, ("J", "U"): True, ("L", "T"): True, ("L", "U"): True}


def test_the_flow_between_two_tanks_follows_their_levels(write):
    twin = "[TANKS]\nU 48 2 0.5 5 10 0\n[PIPES]\nS U J 200 200 130\n"
    tanks = tanks_after(write(TANK + twin), 7200)
    # Each gives about half, as the nearer tank draws down only until the losses in the two pipes balance.
    assert tanks.lowest_level_m.tolist() == approx([2 - 0.0125 * 7200 / AREA_M2] * 2, abs=0.05)


def test_the_fire_does_not_shrink_with_the_pressure(write):
    path = write(TANK.replace("J 0 5", "J 0 0.001") + "DEMAND MODEL PDA\nREQUIRED PRESSURE 200\n")
    (tank,) = tanks_after(path, 3600).itertuples()
    assert tank.lowest_level_m == approx(2 - 0.020 * 3600 / AREA_M2, abs=0.002)


def test_no_tank_is_said_to_last_if_the_run_stops_early(write):
    # After half an hour the only way to the fire is a valve that cannot pass it.
    valve = "[VALVES]\nV J K 200 FCV 5\n[CONTROLS]\nLINK Q CLOSED AT TIME 0.5\n"
    assert not tanks_after(write(TANK + valve), 3600, nodes=["K"]).lasts.any()


def test_a_model_without_tanks_says_that_there_is_no_storage_to_judge(write):
    result = wdnkit.fire_flow(write(one_pipe()), duration="2 h")
    assert "no_tanks" in codes(result)
    assert result.tanks.empty


def test_tanks_are_not_judged_without_a_duration(write):
    assert wdnkit.fire_flow(write(TANK)).tanks.empty


def hydrant_after(path, duration="2 h", **options):
    result = wdnkit.fire_flow(path, "average", needed="20 L/s", duration=duration, nodes=["J"], **options)
    return result.hydrants.loc["J"], result


def test_a_tank_that_runs_out_fails_the_hydrant_and_limits_its_flow(write):
    hydrant, _ = hydrant_after(write(TANK))
    assert (hydrant.passes, hydrant.limited_by, hydrant.critical_element) == (False, "storage", "T")
    assert hydrant.available_lps == approx(1.5 * AREA_M2 / 7.2 - 5, abs=0.2)


def test_a_falling_level_fails_the_hydrant_though_the_tank_lasts(write):
    # The fire starts with 49.65 m, and the level falls 1.15 m in an hour.
    hydrant, result = hydrant_after(write(TANK), "1 h", residual="49 m")
    assert (hydrant.passes, hydrant.limited_by) == (False, "hydrant_pressure")
    assert result.tanks.lasts.all()


@pytest.mark.parametrize(("level", "lasts"), [(0.6, False), (0.5, True)], ids=["empties", "starts empty"])
def test_an_empty_tank_does_no_harm_if_a_reservoir_takes_over(write, level, lasts):
    model = TANK.replace("T 48 2", f"T 48 {level}") + "[RESERVOIRS]\nR 45\n[PIPES]\nS R J 100 200 130 0 CV\n"
    hydrant, result = hydrant_after(write(model))
    assert hydrant.passes
    assert result.tanks.lasts.tolist() == [lasts]
    assert ("tank_empties_harmlessly" in codes(result)) == (not lasts)


@pytest.mark.parametrize("most_unscreened", [100, 0])
def test_storage_is_judged_at_the_strongest_hydrant_too(write, monkeypatch, most_unscreened):
    monkeypatch.setattr("wdnkit.analysis.fire.hydrants.MOST_UNSCREENED", most_unscreened)
    monkeypatch.setattr("wdnkit.analysis.fire.hydrants.MOST_IN_DETAIL", 1)
    weak = "[JUNCTIONS]\nL 0 1\n[RESERVOIRS]\nR 50\n[PIPES]\nS R L 1000 150 130\n"
    hydrants = wdnkit.fire_flow(write(TANK + weak), "average", duration="2 h", nodes=["L", "J"]).hydrants
    assert hydrants.passes.to_dict() == {"L": True, "J": False}


@pytest.mark.parametrize("diameter_m", [12, 16, 30])
@pytest.mark.parametrize("control", ["", "LINK P CLOSED AT TIME 1", "LINK P CLOSED IF NODE T BELOW 1.9"])
def test_the_screen_changes_no_verdict(write, monkeypatch, diameter_m, control):
    path = write(TANK.replace("5 10 0", f"5 {diameter_m} 0") + f"[CONTROLS]\n{control}\n")
    run_through, _ = hydrant_after(path)
    monkeypatch.setattr("wdnkit.analysis.fire.hydrants.MOST_UNSCREENED", 0)
    monkeypatch.setattr("wdnkit.analysis.fire.hydrants.MOST_IN_DETAIL", 0)
    screened, result = hydrant_after(path)
    assert screened.passes == run_through.passes == (diameter_m > 12 and not control)
    assert result.tanks.empty == (diameter_m == 30 and not control)
