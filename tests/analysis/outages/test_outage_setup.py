"""The scenario, the pressure limit and the kind of outage that a sweep uses."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import wdnkit
from samples import one_pipe


def twin_mains(head=50):
    """J draws so little that its pressure is the source's head, with either main out."""
    return one_pipe(demand=0.01, length=1, head=head, more="[PIPES]\nTWIN R J 1 150 130")


def with_a_valve(network, operable):
    valve = {"pipe": ["P"], "node": ["J"], "diameter_mm": [np.nan], "operable": [operable]}
    return network.replace(isolation_valves=pd.DataFrame(valve, index=["V"]))


def low_with_p_out(result):
    return result.outages.low_pressure_nodes["P"]


@pytest.mark.parametrize("scenario", ["average", "peak_hour", "static"])
@pytest.mark.parametrize(("head", "low"), [(25.1, []), (24.9, ["J"])])
def test_the_limit_is_the_packs_25_m(write, scenario, head, low):
    result = wdnkit.outages(write(twin_mains(head)), scenario)
    assert low_with_p_out(result) == low
    said = [notice.message for notice in result.notices if notice.code == "pressure_limit"]
    assert len(said) == 1
    assert "25 m (general: min_pressure)" in said[0]


@pytest.mark.parametrize(("head", "low"), [(15.1, []), (14.9, ["J"])])
def test_the_limit_in_a_fire_is_the_packs_15_m(write, head, low):
    fire = wdnkit.Scenario("small_fire", fire={"J": "1 L/s"})
    assert low_with_p_out(wdnkit.outages(write(twin_mains(head)), fire)) == low


@pytest.mark.parametrize(("chosen", "low"), [(None, ["J"]), ("49 m", [])])
def test_a_chosen_limit_replaces_the_studys(study, chosen, low):
    path = study('[outages]\nmin_pressure = "51 m"', twin_mains())
    assert low_with_p_out(wdnkit.outages(path, min_pressure=chosen)) == low


@pytest.mark.parametrize(("chosen", "name", "factor"), [(None, "peak_hour", 2.5), ("max_day", "max_day", 1.8)])
def test_the_demand_cut_off_is_that_of_the_scenario(study, chosen, name, factor):
    result = wdnkit.outages(study('[outages]\nscenario = "peak_hour"', one_pipe(demand=2)), chosen)
    assert result.scenario == name
    assert result.outages.unserved_lps["P"] == approx(2 * factor)


def test_a_run_over_time_is_refused(write):
    with pytest.raises(wdnkit.InputError, match="extended runs over time"):
        wdnkit.outages(write(twin_mains()), "extended")


@pytest.mark.parametrize(
    ("operable", "by", "by_segment"),
    [(True, None, True), (True, "segment", True), (True, "pipe", False), (False, None, False), (False, "pipe", False)],
)
def test_outages_go_by_segment_where_a_valve_works_unless_told_otherwise(write, operable, by, by_segment):
    network = with_a_valve(wdnkit.read(write(twin_mains())), operable)
    assert wdnkit.outages(network, by=by).by_segment is by_segment


def test_segments_are_refused_without_a_valve_that_works(write):
    without_valves = wdnkit.read(write(twin_mains()))
    for network in (without_valves, with_a_valve(without_valves, operable=False)):
        with pytest.raises(wdnkit.InputError, match="no isolation valves"):
            wdnkit.outages(network, by="segment")
