"""Every key of a scenario and of [demand] changes the result, is refused, or raises a notice."""

import pytest
from pytest import approx

import wdnkit
from samples import codes, one_pipe
from wdnkit import InputError
from wdnkit.study.keys import DemandTable, ScenarioTable

MODEL = """
[JUNCTIONS]
A 0 10 d
B 0 5
IN 0 -1
E 0 0
[RESERVOIRS]
R 50
W 20
[TANKS]
T 40 5 1 9 30 0
[PIPES]
P R A 1000 150 130
Q A B 500 150 130
TIMED R B 2000 100 130
SHUT R A 900 100 130 0 CLOSED
CV IN A 10 100 130 0 CV
TO_E B E 90 100 130
TO_T T B 900 100 130
[PUMPS]
STOPPED W A HEAD c SPEED 0
PACED W B HEAD c PATTERN s
[VALVES]
THROTTLE A B 25 TCV 50
[CURVES]
c 2 40
[EMITTERS]
E 0.1
[PATTERNS]
d 0.5 1.5
s 0.9 1
[CONTROLS]
LINK TIMED CLOSED AT TIME 2
[TIMES]
DURATION 4
[OPTIONS]
UNITS LPS
"""
FIRE = 'extends = "extended"\nfire = { B = "5 L/s" }'
DRIVEN = 'required_pressure = "60 m"'
GROWING = 'population = 900\ngrowth = "2 %"'
CENSUS = "census = { 2000 = 800, 2010 = 900 }"

# For each key: the keys that it goes with, and a value.
SCENARIO_KEYS = {
    "extends": ("", '"peak_hour"'),
    "factor": ("", "2"),
    "demands": ("", '{ B = "9 L/s" }'),
    "fire": ("", '{ B = "9 L/s" }'),
    "fire_flow": ("", '"9 L/s"'),
    "close": ("", '["Q"]'),
    "open": ("", '["SHUT"]'),
    "tank_levels": ("", '{ T = "2 m" }'),
    "reservoir_heads": ("", '{ R = "55 m" }'),
    "diameters": ("", '{ P = "200 mm" }'),
    "roughness": ("", "{ P = 90 }"),
    "time": ("", '"3:00"'),
    "duration": ('extends = "extended"', '"6 h"'),
    "fire_start": (FIRE, '"1:00"'),
    "fire_duration": (FIRE, '"1 h"'),
    "pressure_driven": (DRIVEN, "false"),
    "minimum_pressure": (DRIVEN, '"30 m"'),
    "required_pressure": ("", '"60 m"'),
    "valve_settings": ("", "{ THROTTLE = 500 }"),
    "pump_speeds": ("", "{ PACED = 1.2 }"),
    "tanks_at": ("", '"10 %"'),
    "largest_pump_out": ("", "true"),
    "model": ("", '"model.inp"'),  # as it stands, at time zero and not at the mean of its pattern
}
# For each key: a table without it, and one with it or with another value.
DEMAND_KEYS = {
    "population": ("population = 900", "population = 1800"),
    "census": (f"{CENSUS}\nyear = 2030", "census = { 2000 = 500, 2010 = 900 }\nyear = 2030"),
    "year": (f"{CENSUS}\nyear = 2030", f"{CENSUS}\nyear = 2050"),
    "growth": (f"{GROWING}\nyears = 30", 'population = 900\ngrowth = "3 %"\nyears = 30'),
    "years": (f"{CENSUS}\nyears = 10", f"{CENSUS}\nyears = 40"),
    "method": (f"{GROWING}\nyears = 30", f'{GROWING}\nyears = 30\nmethod = "arithmetic"'),
    "per_capita": ("population = 900", 'population = 900\nper_capita = "300 L/d"'),
    "other": ("population = 900", 'population = 900\nother = "1 L/s"'),
    "losses": ("population = 900", 'population = 900\nlosses = "20 %"'),
    "safety_factor": ("population = 900", "population = 900\nsafety_factor = 1.3"),
    "allocate": ("population = 900", 'population = 900\nallocate = "equal"'),
    "weights": ("population = 900", "population = 900\nweights = { A = 1 }"),
}


@pytest.fixture
def answer(study):
    def find(keys, model=MODEL):
        command = wdnkit.simulate if '"extended"' in keys else wdnkit.solve
        return command(study(f"[scenario.a]\n{keys}", model), "a")

    return find


def flows(result):
    table = result.links.flow_lps if isinstance(result, wdnkit.Result) else result.flow_lps
    return table.to_numpy().ravel().tolist()


def test_every_key_is_tried_here():
    assert set(SCENARIO_KEYS) == set(ScenarioTable.model_fields)
    assert set(DEMAND_KEYS) == set(DemandTable.model_fields)


@pytest.mark.parametrize("key", SCENARIO_KEYS)
def test_a_scenarios_key_changes_the_result(answer, key):
    others, value = SCENARIO_KEYS[key]
    assert flows(answer(f"{others}\n{key} = {value}")) != approx(flows(answer(others)), abs=0.01)


@pytest.mark.parametrize("key", DEMAND_KEYS)
def test_a_key_of_demand_changes_the_result(answer, key):
    before, after = (answer(f"[demand]\n{keys}") for keys in DEMAND_KEYS[key])
    assert flows(after) != approx(flows(before), abs=0.01)
    assert "unused_key" not in codes(after)


@pytest.mark.parametrize("base", ["as_modelled", "static"])
def test_a_factor_acts_on_any_base(answer, base):
    assert answer(f'extends = "{base}"\nfactor = 2').nodes.demand_lps["B"] == approx(10, abs=1e-3)


@pytest.mark.parametrize(
    ("keys", "code"),
    [
        ('pressure_driven = false\nminimum_pressure = "5 m"', "unused_pressure"),
        ('pressure_driven = false\nrequired_pressure = "5 m"', "unused_pressure"),
        ("pressure_driven = false", "same_demand_model"),
        ("pressure_driven = true", "default_required_pressure"),
        ('extends = "static"\nfactor = 1', "not_static"),
        ('factor = 2\ndemands = { A = "1 L/s", B = "1 L/s" }', "unused_factor"),
        ('fire = { B = "5 L/s" }\nfire_flow = "9 L/s"', "unused_fire_flow"),
        ('open = ["CV"]', "still_one_way"),
        ('open = ["STOPPED"]', "assumed_speed"),
        ('open = ["PACED"]', "speed_pattern_dropped"),
        ('open = ["P"]', "already_open"),
        ('close = ["SHUT"]', "already_closed"),
        ('open = ["TIMED"]', "controls_overridden"),
        ('close = ["TIMED"]', "controls_overridden"),
        (f'{FIRE}\nfire_start = "3:00"', "fire_outlasts_run"),
        ('demands = { IN = "1 L/s" }', "inflow_replaced"),
        ('demands = { E = "1 L/s" }', "emitter_still_flows"),
        ('extends = "extended"\ndemands = { A = "1 L/s" }', "constant_demand"),
        ('time = "1:00"', "initial_levels"),
        ('extends = "peak_hour"\ntime = "1:00"', "peaked_at_a_time"),
        (f"[demand]\n{CENSUS}\nyear = 2030\nyears = 5", "unused_key"),
        (f"[demand]\n{GROWING}\nyear = 2030\nyears = 5", "unused_key"),
        ('[demand]\npopulation = 900\nmethod = "arithmetic"', "unused_key"),
        ("[demand]\npopulation = 900\nweights = {}", "unused_key"),
    ],
)
def test_a_key_that_does_less_than_it_seems_raises_a_notice(answer, keys, code):
    assert code in codes(answer(keys))


def test_a_time_with_nothing_to_follow_it_raises_a_notice(answer):
    assert "unused_time" in codes(answer('time = "18:00"', one_pipe()))


def test_keys_that_do_what_they_say_raise_none(answer):
    assert not codes(answer('factor = 2\ndiameters = { P = "200 mm" }\nrequired_pressure = "10 m"', one_pipe()))


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ('tank_levels = { T = "10 m" }', "outside its minimum"),
        ('tank_levels = { T = "0.5 m" }', "outside its minimum"),
        ('minimum_pressure = "5 m"', "required_pressure must be"),
        (f'{FIRE}\nfire_start = "4:00"', "the run ends"),
        (f'[demand]\n{CENSUS}\nyear = 2030\ngrowth = "2 %"', "not both"),
        (f"[demand]\n{CENSUS}\nyear = 2030\npopulation = 900", "not both"),
        (f"[demand]\n{CENSUS}", "years ahead"),
        (f"[demand]\n{GROWING}\nyear = 2030", "years ahead"),
        ("[demand]\npopulation = 900\nyears = 10", "yearly growth"),
        ('[demand]\npopulation = 900\nallocate = "equal"\nweights = { A = 1 }', "Remove one"),
        ('[demand]\npopulation = 900\nallocate = "weights"', "Give weights"),
    ],
)
def test_keys_that_cannot_hold_are_refused(answer, keys, complaint):
    with pytest.raises(InputError, match=complaint):
        answer(keys)


@pytest.mark.parametrize(("own", "flow_lps"), [("", 1), ("population = 864", 2)])
def test_the_studys_population_serves_demand_or_is_said_not_to(study, own, flow_lps):
    result = wdnkit.solve(study(f'population = 432\n[demand]\nlosses = "0 %"\n{own}', one_pipe()))
    assert result.links.flow_lps["P"] == approx(flow_lps, abs=1e-3)
    assert ("unused_key" in codes(result)) is bool(own)


def test_the_commands_fire_flow_is_said_to_be_drawn_at_each_fire(study):
    path = study('[scenario.a]\nfire = { A = "1 L/s", B = "2 L/s" }', MODEL)
    assert "fire_flow_at_each" in codes(wdnkit.run(path, fire_flow="5 L/s"))
