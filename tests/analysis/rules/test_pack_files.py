"""Reading a rule pack, and saying where each of its figures comes from."""

import pytest
from pytest import approx

from samples import one_pipe
from wdnkit import InputError

ESTIMATED = "4,320 people, estimated from the average demand at 200 L a person a day"  # 10 L/s is 864 m3 a day


def drawn_lps(checked):
    (run,) = checked.result.scenarios.values()
    return run.result.links.flow_lps["P"]


def test_a_pack_extends_a_file_beside_it(check, write):
    base = write('[limits]\nmin_pressure = "48 m"\nmax_velocity = "0.1 m/s"', "packs/state.toml")
    own = write('extends = "state.toml"\n[limits]\nmax_velocity = "0.5 m/s"', "packs/town.toml")
    checked = check(one_pipe(), rules="packs/town.toml")
    assert checked.findings("min_pressure").message["J"].endswith("48 m (state: min_pressure)")
    assert checked.findings("max_velocity").message["P"].endswith("0.5 m/s (town: max_velocity)")
    assert checked.result.study.pack.files == (str(base.resolve()), str(own.resolve()))


def test_a_pack_file_may_have_any_ending(check, write):
    write('[limits]\nmin_pressure = "48 m"', "town.rules")
    assert check(one_pipe(), rules="town.rules").result.verdict == "fail"


def test_packs_that_extend_each_other_are_refused(check, write):
    write('extends = "second.toml"', "first.toml")
    write('extends = "first.toml"', "second.toml")
    with pytest.raises(InputError, match="extends itself"):
        check(one_pipe(), rules="first.toml")


def test_a_misspelt_pack_is_refused_with_a_suggestion(check):
    with pytest.raises(InputError, match='Did you mean "general"'):
        check(one_pipe(), rules="genral")


def test_a_missing_pack_file_is_not_taken_for_a_misspelt_name(check):
    with pytest.raises(InputError, match=r"absent\.toml") as refusal:
        check(one_pipe(), rules="absent.toml")
    assert "conservative" not in str(refusal.value)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('[preferred]\ndiameter = ["100 mm", "200 mm"]', "a preferred range"),
        ("[factors]\nmax_day = 0", "max_day"),
        ('[fire]\nflow = "0 L/s"', "0 L/s"),
    ],
)
def test_a_mistaken_pack_is_refused(check, write, text, words):
    write(text, "town.toml")
    with pytest.raises(InputError, match=words):
        check(one_pipe(), rules="town.toml")


def test_a_preferred_range_adds_to_those_inherited_and_raises_no_finding(check, write):
    write('extends = "general"\n[preferred]\npressure = ["30 m", "40 m"]', "town.toml")
    result = check(one_pipe(), rules="town.toml").result
    assert set(result.study.pack.preferred) == {"velocity", "gradient", "pressure"}
    assert result.verdict == "pass"


@pytest.mark.parametrize(
    ("heading", "limit_keys", "source"),
    [
        ("", "", "town: town.toml"),
        ('title = "Town rules"', "", "town: Town rules"),
        ('title = "Town rules"\nsource = "Manual"', "", "town: Manual"),
        ('source = "Manual"', ', clause = "4.1"', "town: Manual; 4.1"),
        ('source = "Manual"', ', source = "By-law"', "town: By-law"),
    ],
)
def test_a_finding_quotes_the_closest_source(check, write, heading, limit_keys, source):
    write(f'{heading}\n[limits]\nmin_pressure = {{ value = "48 m"{limit_keys} }}', "town.toml")
    assert check(one_pipe(), rules="town.toml").findings("min_pressure").source["J"] == source


def test_a_studys_factor_replaces_only_that_factor(check):
    keys = "[factors]\nmax_day = 1.5"
    assert drawn_lps(check(one_pipe(), rules="general", scenario="max_day", keys=keys)) == approx(15, abs=1e-3)
    assert drawn_lps(check(one_pipe(), rules="general", scenario="peak_hour", keys=keys)) == approx(25, abs=1e-3)


@pytest.mark.parametrize(("population", "fire_lps"), [(10_000, 20), (10_001, 25)])
def test_the_fire_flow_grows_with_the_population(check, population, fire_lps):
    checked = check(one_pipe(), rules="general", scenario="fire", keys=f"population = {population}")
    assert drawn_lps(checked) == approx(18 + fire_lps, abs=1e-3)


@pytest.mark.parametrize(("keys", "hours"), [("", 2), ('[fire]\nduration = "1 h"', 1)])
def test_a_fire_lasts_as_long_as_the_rules_say_or_else_two_hours(check, keys, hours):
    model = one_pipe(more="[TIMES]\nDURATION 3")
    checked = check(model, scenario="extended", scenario_keys='fire = { J = "5 L/s" }', keys=keys)
    flows_lps = checked.result.scenarios["extended"].result.flow_lps["P"]
    assert (flows_lps > 12).sum() == hours


@pytest.mark.parametrize(
    ("rules", "keys", "credit"),
    [
        ("general", "", "(general: textbook practice)"),
        ("texas", "", "(borrowed from general, as texas has none)"),
        ("cpheeo", "", f"second-hand; for {ESTIMATED})"),
        ("cpheeo", "population = 60000", "(borrowed from general, as cpheeo has none; for 60,000 people)"),
        ("colombia-0330", "population = 20000", "art. 47; for 20,000 people)"),
    ],
)
def test_a_factor_is_credited_with_the_population_if_that_chose_it(check, rules, keys, credit):
    assert credit in check(one_pipe(), rules=rules, scenario="peak_hour", keys=keys).notice("demand_factor")


def test_a_packs_one_fire_flow_is_credited_without_a_population(check):
    notices = check(one_pipe(), rules="texas", scenario="fire").result.notices
    assert any("341.0359(c), residential)" in notice.message for notice in notices)


@pytest.mark.parametrize(
    ("rules", "limits", "notice"),
    [
        ("none", "", "Rules: none."),
        ("general", "", "Rules: general (textbook practice)."),
        ("texas", 'max_pressure = { value = "70 m", clause = "2" }', "Rules: texas (30 TAC 290.45(a)(2); study.toml)."),
        ("none", "dead_end = { people_up_to = 9000 }", f"Rules: none (study.toml), for {ESTIMATED}."),
        ("none", "dead_end = { people_above = 1 }", f"Rules: none (study.toml), for {ESTIMATED}."),
        ("texas", "dead_end = { people_above = 9000 }", f"Rules: texas (30 TAC 290.45(a)(2)), for {ESTIMATED}."),
    ],
)
def test_a_run_names_its_rules_and_their_sources(check, rules, limits, notice):
    assert check(one_pipe(), limits, rules=rules).notice("rule_pack") == notice
