"""The limits that hydrant tests, outages and sizing take from the rules."""

import numpy as np
import pytest
from pytest import approx

import wdnkit
from samples import CLEAN, hazen_williams, one_pipe
from wdnkit.analysis.rules.bounds import pipe_margins
from wdnkit.choices import ScenarioKind

NO_LIMIT = np.nan
ALL_BUT_J3 = np.array([True, True, False])


def same_as(*values):
    return approx(list(values), nan_ok=True)


def pressure_notice(result):
    (message,) = [notice.message for notice in result.notices if notice.code == "pressure_limit"]
    return message


@pytest.mark.parametrize(
    ("limit", "residual", "kept_m", "credit"),
    [
        ("", None, 15, "borrowed from general: fire_pressure"),
        ('fire_pressure = "20 m"', None, 20, "study: fire_pressure"),
        ('fire_pressure = "20 m"', "12 m", 12, "as given"),
        ('fire_pressure = { value = "10 m", severity = "warning" }', None, 10, "study: fire_pressure"),
        ('fire_pressure = ["20 m", "22 m", "21 m"]', None, 22, "study: fire_pressure"),
        ('fire_pressure = [{ value = "30 m", severity = "warning" }, "20 m"]', None, 20, "study: fire_pressure"),
    ],
)
def test_a_hydrant_is_drawn_down_to_the_pressure_that_binds(study, limit, residual, kept_m, credit):
    path = study(f'rules = "none"\n[limits]\n{limit}', one_pipe())
    result = wdnkit.fire_flow(path, "average", residual=residual)
    flow_lps = 10 + result.hydrants.available_lps["J"]
    assert 50 - hazen_williams(flow_lps, 1000, 150, 130) == approx(kept_m, abs=0.2)
    assert pressure_notice(result) == f"The pressure that must remain in a fire is {kept_m} m ({credit})."


def test_an_outage_borrows_the_general_minimum_where_no_limit_reaches(study):
    keys = 'rules = "none"\n[limits]\nmin_pressure = { value = "40 m", tag = "shop" }'
    result = wdnkit.outages(study(keys, CLEAN + "[TAGS]\nNODE J1 shop\n"))
    assert "must remain in an outage is 25 m or 40 m" in pressure_notice(result)


def test_a_search_keeps_customers_within_the_limits_and_other_junctions_above_zero(check):
    judge = check(CLEAN, rules="general").result.study.judge
    bounds = judge.bounds(ScenarioKind.PEAK_HOUR, ALL_BUT_J3)
    assert bounds.min_pressure_m.tolist() == [25, 25, 0]
    assert bounds.min_pressure_rule.tolist() == ["min_pressure", "min_pressure", "negative_pressure"]
    assert bounds.max_pressure_m.tolist() == same_as(70, 70, NO_LIMIT)
    assert set(bounds.max_velocity_mps) == {3}
    assert set(bounds.max_gradient_m_per_km) == {10}


def test_a_search_in_a_fire_keeps_only_the_limits_that_are_errors_there(check):
    judge = check(CLEAN, rules="general").result.study.judge
    bounds = judge.bounds(ScenarioKind.FIRE, ALL_BUT_J3)
    assert bounds.min_pressure_m.tolist() == [15, 15, 0]
    assert np.isnan(bounds.max_velocity_mps).all()
    assert np.isnan(bounds.max_gradient_m_per_km).all()


def test_a_search_keeps_the_lowest_maximum_and_zero_where_there_is_no_minimum(check):
    judge = check(CLEAN, 'max_pressure = ["70 m", "60 m", "80 m"]').result.study.judge
    bounds = judge.bounds(ScenarioKind.AVERAGE, ALL_BUT_J3)
    assert bounds.max_pressure_m.tolist() == same_as(60, 60, NO_LIMIT)
    assert bounds.min_pressure_m.tolist() == [0, 0, 0]


def test_a_pipe_a_tenth_over_its_capacity_counts_like_a_metre_short_in_either_direction():
    flows = np.array([22, -22, 20, 10])
    assert pipe_margins(flows, np.full(4, 20)).tolist() == same_as(-1, -1, 0, 5)
