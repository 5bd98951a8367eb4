"""Stations, rated flows, and the scenario with the largest pump out."""

import pytest
from pytest import approx

import wdnkit
from samples import codes
from wdnkit import Scenario
from wdnkit.network.pump_stations import by_zone_supplied, pump_stations

# A and B lift to the town, each through its own check valve. UP lifts to the hill, which can spill back through a PRV.
WORKS = """
[JUNCTIONS]
A_OUT 0 0
B_OUT 0 0
TOWN 0 25
HILL 30 5
[RESERVOIRS]
WELL 0
[PIPES]
A_CV A_OUT TOWN 1 500 130 0 CV
B_CV B_OUT TOWN 1 500 130 0 CV
[PUMPS]
A WELL A_OUT HEAD large
B WELL B_OUT HEAD small
UP TOWN HILL HEAD booster
UP2 TOWN HILL HEAD booster
[VALVES]
SPILL HILL TOWN 100 PRV 5
[CURVES]
large 40 45
small 30 42
booster 5 30
[STATUS]
B CLOSED
UP2 CLOSED
[OPTIONS]
UNITS LPS
"""
OUT = Scenario("firm", largest_pump_out=True)


def said(result):
    return next(notice.message for notice in result.notices if notice.code == "largest_pump_out")


def test_pumps_in_parallel_are_one_station(write):
    stations = pump_stations(wdnkit.read(write(WORKS)))
    assert [station.rated_flows_lps for station in stations] == [{"A": 40, "B": 30}, {"UP": 5, "UP2": 5}]
    assert len(by_zone_supplied(stations)) == 2


def test_two_wells_are_two_stations_of_one_zone(write):
    model = WORKS.replace("B WELL", "B OTHER").replace("WELL 0", "WELL 0\nOTHER 0")
    zones = by_zone_supplied(pump_stations(wdnkit.read(write(model))))
    assert [[station.pumps for station in zone] for zone in zones] == [[("A",), ("B",)], [("UP", "UP2")]]


@pytest.mark.parametrize(
    ("old", "new", "rated_lps"),
    [
        ("small 30 42", "small 0 60\nsmall 28 45\nsmall 50 10", 28),
        ("small 30 42", "small 0 60\nsmall 70 0", 35),  # Q H is largest halfway along a straight line
        ("HEAD small", "POWER 9", 9 / 9.81 / 45 * 1000),  # at the head of A
    ],
)
def test_rated_flow(write, old, new, rated_lps):
    station = pump_stations(wdnkit.read(write(WORKS.replace(old, new))))[0]
    assert station.rated_flows_lps["B"] == approx(rated_lps, rel=2e-3)


def test_each_zone_loses_its_largest_and_the_standby_runs(write):
    result = wdnkit.solve(write(WORKS), OUT)
    assert result.links.flow_lps[["A", "B", "UP", "UP2"]].tolist() == approx([0, 30, 0, 5], abs=1e-2)
    assert result.nodes.head_m[["TOWN", "HILL"]].tolist() == approx([42, 72], abs=0.01)
    assert "A (rated 40 L/s), UP (rated 5 L/s)" in said(result)
    assert "B, UP2" in said(result)


def test_a_standby_that_the_scenario_closes_stays_off_and_the_design_fails(study):
    keys = 'rules = "none"\n[scenario.firm]\nlargest_pump_out = true\n'
    assert wdnkit.run(study(keys, WORKS)).verdict == "pass"
    result = wdnkit.run(study(f'{keys}close = ["UP2"]', WORKS))
    assert result.verdict == "fail"
    assert "No pump can stand in for UP." in said(result)


def test_an_abandoned_station_is_not_the_one_that_is_lost(write):
    model = WORKS.replace("B WELL", "B OTHER").replace("WELL 0", "WELL 0\nOTHER 0").replace("small 30", "small 90")
    assert "A (rated 40 L/s)" in said(wdnkit.solve(write(model), OUT))


def test_over_time_the_standby_takes_over_the_controls(write):
    more = "[TANKS]\nT 60 5 0 9 20 0\n[PIPES]\nRISER HILL T 100 200 130\n[CONTROLS]\nLINK UP CLOSED AT TIME 2\n"
    run = wdnkit.simulate(write(f"{WORKS}{more}[TIMES]\nDURATION 3"), OUT.replace(extends="extended"))
    assert (run.flow_lps["UP2"] > 1).tolist() == [True, True, False, False]
    assert run.flow_lps[["A", "UP"]].abs().max().tolist() == approx([0, 0], abs=1e-3)


def test_with_no_pump_it_is_a_warning(study):
    assert "no_pump_to_lose" in codes(wdnkit.solve(study(""), OUT))


def test_a_pump_that_is_out_is_not_said_to_be_left_open(write):
    result = wdnkit.solve(write(WORKS), Scenario("firm", largest_pump_out=True, open=["A"]))
    assert result.links.flow_lps["A"] == 0
    assert "already_open" not in codes(result)
