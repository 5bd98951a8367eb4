"""What a scenario's keys mean, what it leaves to the study, and what is refused."""

import math
from dataclasses import replace

import pytest
from pytest import approx

import wdnkit
from samples import CLEAN, codes, one_pipe
from wdnkit import InputError, Scenario

NO_JUNCTIONS = "[RESERVOIRS]\nR 50\nS 49\n[PIPES]\nP R S 1000 150 130\n[OPTIONS]\nUNITS LPS\n"


def said(result, code):
    return [notice.message for notice in result.notices if notice.code == code]


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"extends": "peak_huor"}, 'Did you mean "peak_hour"'),
        ({"factor": -0.1}, "zero or more"),
        ({"factor": math.nan}, "zero or more"),
        ({"factor": math.inf}, "zero or more"),
        ({"fire": {"J": "0 L/s"}}, "fire"),
        ({"fire_flow": "0 L/s"}, "fire_flow"),
        ({"diameters": {"P": "0 mm"}}, "diameters"),
        ({"close": "P"}, "take a list"),
        ({"open": "P"}, "take a list"),
        ({"close": ["A", "B", "C"], "open": ["B", "C"]}, "link B is in both"),
        ({"extends": "extended", "time": "3:00"}, "time picks one moment"),
        ({"duration": "3 h"}, "duration needs a run over time"),
        ({"fire_start": "3:00"}, "fire_start needs a run over time"),
        ({"fire_duration": "3 h"}, "fire_duration needs a run over time"),
    ],
)
def test_a_scenario_that_makes_no_sense_is_refused(keys, complaint):
    with pytest.raises(InputError, match=complaint):
        Scenario("odd", **keys)


@pytest.mark.parametrize(
    ("name", "keys", "kind"),
    [
        ("summer", {}, "average"),
        ("peak_hour", {}, "peak_hour"),
        ("peak_hour", {"extends": "static"}, "static"),
        ("school", {"extends": "fire"}, "fire"),
        ("school", {"fire": {"J": "5 L/s"}}, "fire"),
        ("school", {"fire_flow": "5 L/s"}, "fire"),
        ("night", {"extends": "extended", "fire_start": "3:00"}, "fire"),
        ("night", {"extends": "extended", "fire_duration": "1 h"}, "fire"),
    ],
)
def test_the_limits_are_those_of_a_fire_or_else_of_what_is_extended(name, keys, kind):
    assert Scenario(name, **keys).kind == kind


def test_a_study_is_refused_for_the_mistakes_of_every_scenario_at_once(study):
    path = study('[scenario.a]\nclose = ["P9"]\n[scenario.b]\nfire = { J9 = "5 L/s" }')
    with pytest.raises(InputError) as refusal:
        wdnkit.read(path)
    first, second = [notice.message for notice in refusal.value.notices]
    assert first.startswith('scenario.a.close: "P9"')
    assert second.startswith('scenario.b.fire: "J9"')


def test_a_circle_of_scenarios_is_spelt_out(study):
    path = study('[scenario.a]\nextends = "b"\n[scenario.b]\nextends = "c"\n[scenario.c]\nextends = "a"')
    with pytest.raises(InputError, match="a -> b -> c -> a"):
        wdnkit.read(path)


def test_a_misspelt_parent_may_be_one_of_the_studys_own(study):
    with pytest.raises(InputError, match='Did you mean "summer"'):
        wdnkit.read(study('[scenario.summer]\n[scenario.a]\nextends = "sumer"'))


def test_a_fire_is_not_placed_until_its_scenario_is_solved(study):
    path = study('[scenario.school]\nextends = "fire"\nfactor = 1', NO_JUNCTIONS)
    assert wdnkit.solve(path, "average").converged
    with pytest.raises(wdnkit.SolveError, match="no junction for a fire"):
        wdnkit.solve(path, "school")


def test_a_factor_from_the_pack_is_stated_with_the_average_demand(write):
    (message,) = said(wdnkit.solve(write(one_pipe(demand=0.96324)), "peak_hour"), "demand_factor")
    assert "peak_hour factor is 2.5" in message
    assert "0.9632 L/s" in message


@pytest.mark.parametrize(
    ("keys", "is_stated"),
    [
        ({"factor": 3}, False),
        ({"demands": {"J1": "1 L/s"}}, True),
        ({"demands": {"J1": "1 L/s", "J2": "1 L/s"}}, True),
        ({"demands": {"J1": "1 L/s", "J2": "1 L/s", "J3": "1 L/s"}}, False),
    ],
)
def test_the_packs_factor_is_stated_only_where_it_scales_a_demand(write, keys, is_stated):
    model = CLEAN.replace("7.25", "0.5") + "[JUNCTIONS]\nWELL 0 -1\n[PIPES]\nP5 WELL J1 10 150 130"
    result = wdnkit.solve(write(model), Scenario("peak_hour", **keys))
    assert ("demand_factor" in codes(result)) is is_stated


@pytest.mark.parametrize(
    ("exported", "scenario", "is_warned"),
    [
        ("Peak Hour", "max_day", True),
        ("MDD 2040", Scenario("summer", factor=1.1), True),
        ("Peak Hour", Scenario("max_day", factor=1), False),
        ("Peak Hour", "average", False),
        ("Average Day", "max_day", False),
    ],
)
def test_peaking_an_export_that_may_be_peaked_already_is_warned_of(write, exported, scenario, is_warned):
    network = wdnkit.read(write(one_pipe()))
    network = network.replace(origin=replace(network.origin, scenario=exported))
    assert ("peaked_twice" in codes(wdnkit.solve(network, scenario))) is is_warned


def test_the_pack_is_credited_only_with_a_fire_flow_that_it_gave(write):
    path = write(one_pipe(demand=1))
    (from_pack,) = said(wdnkit.solve(path, "fire"), "fire_flow")
    (given,) = said(wdnkit.solve(path, Scenario("school", fire_flow="7 L/s")), "fire_flow")
    assert "20 L/s at J, the service junction with the lowest pressure (flow from general" in from_pack
    assert given.endswith("7 L/s at J, the service junction with the lowest pressure.")


def test_every_fire_of_a_scenario_is_stated(write):
    result = wdnkit.solve(write(CLEAN), Scenario("two", fire={"J1": "3 L/s", "J3": "4 L/s"}))
    assert said(result, "fire_flow") == ["two draws a fire flow of 3 L/s at J1 and 4 L/s at J3."]


@pytest.mark.parametrize("fire", ['fire = { J = "5 L/s" }', 'fire_flow = "5 L/s"'])
@pytest.mark.parametrize(("commanded", "drawn_lps"), [(None, 5), ("8 L/s", 8)])
def test_the_commands_fire_flow_comes_before_the_scenarios(study, fire, commanded, drawn_lps):
    path = study(f"[scenario.school]\n{fire}", one_pipe(demand=1))
    result = wdnkit.run(path, fire_flow=commanded, fire_sweep=False).scenarios["school"].result
    assert result.links.flow_lps["P"] == approx(1 + drawn_lps, abs=1e-3)


def test_a_scenario_named_fire_keeps_a_flow_of_its_own(study):
    path = study('[scenario.fire]\nfactor = 1\nfire = { J = "5 L/s" }\nfire_flow = "5 L/s"', one_pipe(demand=1))
    assert wdnkit.fire_flow(path, "fire").hydrants.needed_lps["J"] == 5


@pytest.mark.parametrize(("own", "flows_lps"), [("", [6, 6, 6, 1, 1]), ('fire_duration = "1 h"', [6, 1, 1, 1, 1])])
def test_a_fire_lasts_for_its_own_duration_or_else_the_packs(study, own, flows_lps):
    pack = '[fire]\nflow = "5 L/s"\nduration = "3 h"\n'
    scenario = f'[scenario.night]\nextends = "extended"\nfire = {{ J = "5 L/s" }}\n{own}'
    run = wdnkit.simulate(study(pack + scenario, one_pipe(demand=1, more="[TIMES]\nDURATION 4")), "night")
    assert run.flow_lps["P"].tolist() == approx(flows_lps, abs=1e-3)


def test_a_steady_fire_is_solved_under_a_pack_that_gives_a_duration(study):
    path = study('[fire]\nflow = "5 L/s"\nduration = "3 h"', one_pipe(demand=1))
    assert wdnkit.solve(path, "fire").links.flow_lps["P"] == approx(1.8 + 5, abs=1e-3)


@pytest.mark.parametrize(
    ("keys", "too_low"),
    [("", []), ('demands = { HILL = "1 L/s" }', ["HILL"]), ('fire = { HILL = "1 L/s" }', ["HILL"])],
)
def test_a_junction_that_a_scenario_draws_from_is_held_to_the_pressure_limit(study, keys, too_low):
    model = one_pipe(demand=1, more="[JUNCTIONS]\nHILL 40 0\n[PIPES]\nUP J HILL 10 150 130")
    findings = wdnkit.run(study(f"[scenario.a]\n{keys}", model)).findings
    assert findings.element[findings.severity == "error"].tolist() == too_low


def test_a_customer_that_draws_nothing_in_a_scenario_is_still_held_to_the_limits(study):
    findings = wdnkit.run(study("[scenario.static]", one_pipe(head=71))).findings
    assert findings.element[findings.rule == "max_pressure"].tolist() == ["J"]


def test_a_hydrant_test_refuses_a_run_over_time(write):
    with pytest.raises(InputError, match="runs over time"):
        wdnkit.fire_flow(write(one_pipe()), "extended")
