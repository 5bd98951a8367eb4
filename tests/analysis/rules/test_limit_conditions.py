"""Which limit holds where several might: by zone, by condition and by severity."""

import pytest
from pytest import approx

import wdnkit
from samples import FAULTS, hazen_williams, one_pipe

VERDICTS = FAULTS / "verdicts"
FIRE = 'fire = { J = "10 L/s" }'
ZONE = '[zones]\nz = ["J"]'


def errors(result):
    return result.findings.query("severity == 'error'").set_index("element")


def at(pressure_m):
    """J draws so little that its pressure is the source's head."""
    return one_pipe(demand=0.01, length=1, head=pressure_m)


def test_a_node_in_two_zones_keeps_the_limit_of_the_first():
    result = wdnkit.run(VERDICTS / "zones.toml")
    assert result.verdict == "fail"
    assert errors(result).limit.to_dict() == {"J2": 45}
    pressure_m = 60 - hazen_williams(15, 500, 300, 130) - hazen_williams(5, 500, 200, 130) - 20
    assert errors(result).value["J2"] == approx(pressure_m, abs=0.01)


@pytest.mark.parametrize("zones", ['a = ["J"]\nb = ["J"]', 'b = ["J"]\na = ["J"]'])
def test_the_strictest_of_a_nodes_zones_holds(check, zones):
    limits = 'min_pressure = [{ value = "40 m", zone = "a" }, { value = "20 m", zone = "b" }]'
    assert check(at(30), limits, keys=f"[zones]\n{zones}").findings("min_pressure").limit.to_dict() == {"J": 40}


def test_a_node_keeps_the_zone_that_the_model_gives_it(check):
    model = at(30) + '\n[END]\n[WDNKIT]\n"zone", "junctions", "J", "high"'
    assert check(model, 'min_pressure = { value = "40 m", zone = "high" }', keys=ZONE).result.verdict == "fail"


def test_a_limit_for_larger_towns_leaves_the_packs():
    result = wdnkit.run(VERDICTS / "people.toml")
    assert result.verdict == "fail"
    assert errors(result).limit["J2"] == 25
    assert errors(result).value["J2"] == approx(3.0, abs=0.05)


def test_diameters_select_the_pipes_of_a_velocity_limit():
    # At 2.5 times 5 L/s, P2 and P3 run at 0.40 m/s. P1, of 300 mm, runs at 0.53.
    assert errors(wdnkit.run(VERDICTS / "vel_diam.toml")).limit.to_dict() == {"P2": 0.3, "P3": 0.3}


@pytest.mark.parametrize(
    ("met", "unmet"),
    [
        ("people_above = 100", "people_above = 1000"),
        ("people_up_to = 1000", "people_up_to = 999"),
        ("people_above = 1, people_up_to = 5000", "people_above = 5000, people_up_to = 1"),
        ("fire_protection = false", "fire_protection = true"),
        ('scenarios = ["average"]', 'scenarios = ["peak_hour"]'),
        ('diameters = ["100 mm", "150 mm"]', 'diameters = ["200 mm", "300 mm"]'),
        ('material = "PVC"', 'material = "steel"'),
        ("dead_ended = true", "dead_ended = false"),
    ],
)
def test_a_limit_replaces_the_packs_only_where_its_condition_is_met(check, met, unmet):
    # 60 L/s in 150 mm is 3.4 m/s, against the pack's 3.
    model = one_pipe(demand=60, length=1) + '\n[END]\n[WDNKIT]\n"material", "pipes", "P", "PVC"'
    for condition, limits in ((met, {}), (unmet, {"P": 3})):
        limit = f'max_velocity = {{ value = "4 m/s", {condition} }}'
        checked = check(model, limit, rules="general", keys="population = 1000")
        assert checked.findings("max_velocity").limit.to_dict() == limits


@pytest.mark.parametrize("limit", ['{ scenarios = ["static"] }', '[false, { value = "60 m", scenarios = ["static"] }]'])
def test_a_rule_can_be_narrowed_on_purpose(check, limit):
    assert check(at(80), f"max_pressure = {limit}", rules="general").result.verdict == "pass"
    assert check(at(80), f"max_pressure = {limit}", rules="general", scenario="static").result.verdict == "fail"


@pytest.mark.parametrize(
    ("keys", "pressure_m", "broken"),
    [
        ('value = "45 m", severity = "warning"', 30, {"J": "warning"}),
        ('value = "45 m", severity = "warning"', 20, {"J": "error"}),
        ('value = "15 m", severity = "warning"', 20, {}),
        ('severity = "warning"', 20, {"J": "warning"}),
        ('value = "15 m", scenarios = ["peak_hour"]', 20, {"J": "error"}),
    ],
)
def test_a_zones_limit_waives_only_what_it_says(check, keys, pressure_m, broken):
    checked = check(at(pressure_m), f'min_pressure = {{ zone = "z", {keys} }}', rules="general", keys=ZONE)
    assert checked.broken("min_pressure") == broken


def test_a_zones_wish_in_a_fire_leaves_the_error(check):
    limits = 'fire_pressure = { value = "30 m", zone = "z", in_fire = "advice" }'
    checked = check(at(10), limits, rules="general", keys=ZONE, scenario="fire", scenario_keys=FIRE)
    assert checked.broken("fire_pressure") == {"J": "error"}


def test_a_studys_limit_for_a_tag_replaces_the_packs_for_that_tag(check):
    model = at(11) + "\n[TAGS]\nNODE J two-storey"
    assert check(model, rules="cpheeo").broken("min_pressure") == {"J": "error"}
    limit = 'min_pressure = { value = "10 m", tag = "two-storey" }'
    assert check(model, limit, rules="cpheeo").broken("min_pressure") == {}


@pytest.mark.parametrize(("population", "limit_m"), [(1000, 10), (20_000, 15)])
def test_a_new_severity_keeps_the_value_for_each_size_of_town(check, population, limit_m):
    limit = 'min_pressure = { severity = "warning" }'
    checked = check(at(5), limit, rules="colombia-0330", keys=f"population = {population}")
    assert checked.findings("min_pressure").limit.to_dict() == {"J": limit_m}


def test_a_new_value_holds_in_the_scenarios_of_all_that_it_replaces(check, write):
    pack = '{ value = "9 m", scenarios = ["peak_hour"] }, { value = "12 m", scenarios = ["average"] }'
    write(f"[limits]\nmin_pressure = [{pack}]", "town.toml")
    assert check(at(20), 'min_pressure = "30 m"', rules="town.toml").result.verdict == "fail"


def test_a_limit_for_one_material_leaves_the_packs_for_the_others(check):
    model = one_pipe() + '\n[END]\n[WDNKIT]\n"material", "pipes", "P", "GRP"'
    limit = 'material_diameter = { material = "steel", diameters = ["1 mm", "9 mm"] }'
    assert check(model, limit, rules="conservative").broken("material_diameter") == {"P": "advice"}


def test_the_hydrant_test_keeps_a_min_pressure_that_names_the_fire(study):
    path = study('[limits]\nmin_pressure = { value = "40 m", scenarios = ["fire"] }', one_pipe(demand=1))
    available_lps = wdnkit.fire_flow(path, "average").hydrants.available_lps["J"]
    assert hazen_williams(1 + available_lps, 1000, 150, 130) == approx(50 - 40, abs=0.1)


def test_a_fire_pressure_for_other_scenarios_holds_there_and_leaves_the_packs_in_a_fire(study):
    path = study('[limits]\nfire_pressure = { value = "60 m", scenarios = ["average"] }', one_pipe(demand=1))
    assert errors(wdnkit.run(path))[["rule", "scenario"]].to_numpy().tolist() == [["fire_pressure", "average"]]
    assert wdnkit.outages(path).notices[0].message.startswith("The pressure that must remain in an outage is 60 m")
    assert wdnkit.fire_flow(path).residual_m == 15
