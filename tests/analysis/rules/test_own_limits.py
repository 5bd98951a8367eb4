"""How a study's limits combine with its pack's, and which are refused."""

import pytest

from samples import CLEAN, one_pipe
from wdnkit import InputError

FIRE = 'fire = { J = "10 L/s" }'
# The pressures in CLEAN are 48.5, 45.5 and 49.6 m.
TAGGED = CLEAN + "[TAGS]\nNODE J1 shop\nNODE J2 shop\n"


def test_a_general_limit_replaces_the_packs_and_leaves_its_other_rules(check):
    checked = check(one_pipe(head=20, diameter=140), 'min_pressure = "10 m"', rules="general")
    assert checked.outcome("min_pressure").status == "passed"
    assert checked.broken("min_diameter") == {"P": "warning"}


def test_false_turns_a_rule_off(check):
    checked = check(one_pipe(head=20), "min_pressure = false", rules="general")
    assert "min_pressure" not in set(checked.result.rules.rule)
    assert checked.result.verdict == "pass"


def test_a_limit_for_a_tag_is_added_to_the_packs(check):
    model = TAGGED.replace("R1  60", "R1  35")
    checked = check(model, 'min_pressure = { value = "22 m", tag = "shop" }', rules="general")
    assert checked.findings("min_pressure").limit.to_dict() == {"J2": 22, "J3": 25}


def test_a_general_limit_beside_one_for_a_tag_still_replaces_the_packs(check):
    model = TAGGED.replace("R1  60", "R1  35")
    limits = 'min_pressure = [{ value = "10 m" }, { value = "22 m", tag = "shop" }]'
    assert check(model, limits, rules="general").broken("min_pressure") == {"J2": "error"}


def test_a_limit_with_a_zone_and_a_tag_needs_both(check):
    limit = 'min_pressure = { value = "60 m", zone = "east", tag = "shop" }'
    checked = check(TAGGED, limit, keys='[zones]\neast = ["J2", "J3"]')
    assert checked.broken("min_pressure") == {"J2": "error"}


def test_a_new_value_keeps_the_severity_of_the_limit_that_it_replaces(check):
    checked = check(one_pipe(), 'min_diameter = "200 mm"', rules="conservative")
    assert checked.broken("min_diameter") == {"P": "error"}


def test_a_new_value_keeps_the_scenarios_of_the_limit_that_it_replaces(check):
    limit = 'max_pressure = "30 m"'
    assert check(one_pipe(), limit, rules="nbr-12218").broken("max_pressure") == {}
    assert check(one_pipe(), limit, rules="nbr-12218", scenario="static").broken("max_pressure") == {"J": "error"}


def test_a_new_severity_keeps_the_value(check):
    checked = check(one_pipe(head=20), 'min_pressure = { severity = "warning" }', rules="general")
    assert checked.findings("min_pressure").limit["J"] == 25
    assert checked.broken("min_pressure") == {"J": "warning"}


def test_of_a_warning_and_an_error_a_new_value_replaces_the_error(check):
    checked = check(one_pipe(), 'min_pressure = "48 m"', rules="small-community")
    assert checked.broken("min_pressure") == {"J": "error"}


def test_a_new_value_takes_nothing_from_a_limit_for_a_tag(check, write):
    write('[limits]\nmin_pressure = { value = "5 m", tag = "farm", severity = "advice" }', "farms.toml")
    assert check(one_pipe(), 'min_pressure = "48 m"', rules="farms.toml").broken("min_pressure") == {"J": "error"}


@pytest.mark.parametrize(
    ("keys", "on_an_average_day", "in_a_fire"),
    [
        ("", "error", "warning"),
        (', severity = "error"', "error", "error"),
        (', severity = "advice"', "advice", "advice"),
        (', severity = "warning", in_fire = "error"', "warning", "error"),
    ],
)
def test_a_velocity_is_a_warning_in_a_fire_unless_the_limit_says_otherwise(check, keys, on_an_average_day, in_a_fire):
    limit = f'max_velocity = {{ value = "0.5 m/s"{keys} }}'
    assert check(one_pipe(), limit).broken("max_velocity") == {"P": on_an_average_day}
    assert check(one_pipe(), limit, scenario="fire", scenario_keys=FIRE).broken("max_velocity") == {"P": in_a_fire}


@pytest.mark.parametrize(("population", "verdict"), [(1000, "pass"), (1001, "fail"), (2000, "fail"), (2001, "pass")])
def test_a_limit_applies_above_one_population_and_up_to_another(check, population, verdict):
    limit = 'min_pressure = { value = "48 m", people_above = 1000, people_up_to = 2000 }'
    assert check(one_pipe(), limit, keys=f"population = {population}").result.verdict == verdict


def test_a_limit_may_depend_on_fire_protection(check):
    model = one_pipe(diameter=100)
    assert check(model, rules="ten-states").broken("min_diameter") == {}
    assert "P" in check(model, rules="ten-states", scenario="fire", scenario_keys=FIRE).broken("min_diameter")


def test_a_limit_may_be_zero(check):
    assert check(one_pipe(), 'min_pressure = "0 m"').outcome("min_pressure").status == "passed"


@pytest.mark.parametrize(
    ("limit", "words"),
    [
        ('min_presure = "20 m"', 'Did you mean "min_pressure"'),
        ("negative_pressure = false", "That one always applies"),
        ("unserved_demand = false", "That one always applies"),
        ("fire_flow = false", "That one always applies"),
        ("min_pressure = true", "needs a value"),
        ('min_pressure = "-0.5 m"', "is negative"),
        ('min_pressure = "2 m/s"', "pressure"),
        ('min_pressure = { value = "20 m", scenarios = ["peek_hour"] }', "peak_hour"),
        ('min_diameter = { value = "150 mm", scenarios = ["fire"] }', "takes no scenarios"),
        ('material_diameter = { material = "GRP" }', "needs a material and its diameters"),
        ('material_diameter = { diameters = ["200 mm", "700 mm"] }', "needs a material and its diameters"),
    ],
)
def test_a_mistaken_limit_is_refused(check, limit, words):
    with pytest.raises(InputError, match=words):
        check(one_pipe(), limit)


def test_every_mistaken_limit_is_reported_at_once(check):
    with pytest.raises(InputError) as refusal:
        check(one_pipe(), 'min_pressure = true\nmax_pressure = "-1 m"')
    first, second = refusal.value.notices
    assert "needs a value" in first.message
    assert "is negative" in second.message
