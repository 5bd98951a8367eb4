"""Each key of a limit with each rule, and each other key of a study or pack: it acts, is refused, or gets a notice."""

import pytest

import wdnkit
from wdnkit import InputError
from wdnkit.analysis.rules.limits import FIXED_RULES, MODEL, RULES, SUPPLY_RULES, Rule
from wdnkit.analysis.rules.pack_keys import LimitTable
from wdnkit.analysis.rules.scenario_rules import SolvedScenario
from wdnkit.study.reader import open_study

ACTS, REFUSED, NOTICE = "acts", "refused", "notice"
# A loop A-B-C with the branches D and E. Zone "east" and tag "old" each hold some of every kind of element.
TOWN = """[JUNCTIONS]\nA 0 2\nB 0 2\nC 0 2\nD 0 2\nE 0 2\nF 0 2\nG 0 2\n[RESERVOIRS]\nR 50
[PIPES]\nRA R A 100 200 130\nAB A B 100 100 130\nBC B C 100 100 130\nCA C A 100 150 130
BD B D 100 100 130\nCE C E 100 150 130\n[VALVES]\nDF D F 100 TCV 1\nEG E G 150 TCV 1
[TAGS]\nNODE G old\nLINK CE old\nLINK BD old\nLINK EG old\n[OPTIONS]\nUNITS LPS\n[END]\n[WDNKIT]
"material", "pipes", "AB", "PVC"\n"material", "pipes", "BD", "PVC"\n"material", "pipes", "CE", "DI"\n"""
STUDY = 'rules = "none"\npopulation = 1000\n[zones]\neast = ["B", "D", "F", "C", "E"]\n'
SCENARIOS = '[scenario.average]\n[scenario.peak_hour]\n[scenario.fire]\nfire = { A = "5 L/s" }\n'
# For each rule, a limit that every element breaks, and a value that none does.
BROKEN = {
    Rule.MIN_PRESSURE: ({"value": '"90 m"'}, "1 m"),
    Rule.FIRE_PRESSURE: ({"value": '"90 m"'}, "1 m"),
    Rule.MAX_PRESSURE: ({"value": '"1 m"'}, "90 m"),
    Rule.MAX_VELOCITY: ({"value": '"0.001 m/s"'}, "9 m/s"),
    Rule.MIN_VELOCITY: ({"value": '"9 m/s"'}, "0 m/s"),
    Rule.MAX_GRADIENT: ({"value": '"0.0001 m/km"'}, "900 m/km"),
    Rule.MIN_GRADIENT: ({"value": '"900 m/km"'}, "0 m/km"),
    Rule.MIN_DIAMETER: ({"value": '"900 mm"'}, "1 mm"),
    Rule.SMALL_PIPE_LENGTH: ({"value": '"1 m"', "diameters": '["0 mm", "900 mm"]'}, "9000 m"),
    Rule.CROSS_MAIN_SPACING: ({"value": '"1 m"', "diameters": '["0 mm", "900 mm"]'}, "9000 m"),
    Rule.DEAD_END: ({}, "1 m"),
    Rule.MATERIAL_DIAMETER: ({"material": '"PVC"', "diameters": '["800 mm", "900 mm"]'}, "1 m"),
    Rule.VALVE_CHAMBER: ({"value": '"1 mm"'}, "900 mm"),
}
CHANGES = {
    "value": None,
    "severity": None,
    "in_fire": '"advice"',
    "scenarios": '["average"]',
    "zone": '"east"',
    "tag": '"old"',
    "people_above": "5000",
    "people_up_to": "500",
    "fire_protection": "false",
    "diameters": '["90 mm", "110 mm"]',
    "dead_ended": "true",
    "material": '"ductile iron"',
    "source": '"By-law"',
    "clause": '"4.1"',
}
NOT_ON_PIPES = (Rule.MIN_PRESSURE, Rule.FIRE_PRESSURE, Rule.MAX_PRESSURE, Rule.DEAD_END, Rule.VALVE_CHAMBER)
IN_A_FIRE = (Rule.FIRE_PRESSURE, Rule.MAX_PRESSURE, Rule.MAX_VELOCITY)


def expected_effect(rule, key):
    if key == "scenarios" and MODEL in RULES[rule].scenarios:
        return REFUSED
    if key == "value" and rule in (Rule.DEAD_END, Rule.MATERIAL_DIAMETER):
        return NOTICE
    if key == "in_fire" and rule not in IN_A_FIRE:
        return NOTICE
    if key in ("diameters", "dead_ended", "material") and rule in NOT_ON_PIPES:
        return NOTICE
    return ACTS


@pytest.fixture(scope="module")
def judge(tmp_path_factory):
    """Solves the town once, and then gives the findings and the notices under any one limit."""
    folder = tmp_path_factory.mktemp("town")
    (folder / "town.inp").write_text(TOWN)
    path = folder / "study.toml"
    heading = f'network = "town.inp"\n{STUDY}{SCENARIOS}'
    path.write_text(heading)
    solved = wdnkit.run(path)

    def findings(rule, keys):
        written = ", ".join(f"{key} = {value}" for key, value in keys.items())
        path.write_text(f"{heading}[limits]\n{rule} = {{ {written} }}")
        study = open_study(path, model=solved.network)
        outcomes = study.judge.model_outcomes()
        for run in solved.scenarios.values():
            outcomes += study.judge.scenario_outcomes(SolvedScenario(run.name, run.kind, run.result, run.service))
        tables = [outcome.findings for outcome in outcomes if outcome.findings is not None]
        found = {
            (row.scenario, row.element, row.severity, row.source) for table in tables for row in table.itertuples()
        }
        return found, [notice.message for notice in study.notices if notice.severity == "warning"]

    return findings


def test_the_matrix_has_every_rule_and_every_key():
    assert set(BROKEN) == set(Rule) - set(FIXED_RULES) - set(SUPPLY_RULES)  # those need a whole run
    # `everywhere` needs a junction with no customer, and is tested with the pack that uses it.
    assert {*CHANGES, "everywhere"} == set(LimitTable.model_fields)


@pytest.mark.parametrize("rule", BROKEN)
def test_each_key_of_a_limit_acts_or_is_refused_or_gets_a_notice(judge, rule):
    keys, easy_value = BROKEN[rule]
    other_severity = "error" if RULES[rule].severity != "error" else "advice"
    changes = CHANGES | {"value": f'"{easy_value}"', "severity": f'"{other_severity}"'}
    before, warnings = judge(rule, keys)
    assert before
    assert not warnings

    def effect(key):
        try:
            after, warnings = judge(rule, keys | {key: changes[key]})
        except InputError:
            return REFUSED
        if after != before:
            return ACTS
        return NOTICE if any(key in warning for warning in warnings) else "ignored"

    assert {key: effect(key) for key in changes} == {key: expected_effect(rule, key) for key in changes}


@pytest.mark.parametrize(
    ("keys", "pipes"),
    [
        ({"diameters": '["4 in", "6 in"]'}, "AB BC CA BD CE"),
        ({"diameters": '["150 mm", "100 mm"]'}, "AB BC CA BD CE"),
        ({"material": '"uPVC"'}, "AB BD"),
        ({"dead_ended": "true"}, "BD CE"),
        ({"dead_ended": "false"}, "RA AB BC CA"),
        ({"dead_ended": "true", "material": '"PVC"'}, "BD"),
        ({"zone": '"east"', "diameters": '["0 mm", "110 mm"]'}, "BC BD"),
    ],
)
@pytest.mark.parametrize("rule", [Rule.MAX_VELOCITY, Rule.MIN_GRADIENT, Rule.MIN_DIAMETER])
def test_the_pipe_keys_select_the_same_pipes_in_any_pipe_rule(judge, rule, keys, pipes):
    found, _ = judge(rule, BROKEN[rule][0] | keys)
    assert {element for _, element, _, _ in found} == set(pipes.split())


AVERAGE = "[scenario.average]\n"
DEMAND = "[demand]\npopulation = 2000\n"


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("[limits]\nmin_pressure = []", "an empty list turns the rule off"),
        ('[limits]\nmin_pressure = { value = "" }', "the value is empty"),
        ('[limits]\nmin_pressure = { value = "9 m", scenarios = [] }', "list of scenarios is empty"),
        ('[limits]\nmin_pressure = { value = "9 m", people_above = 9, people_up_to = 9 }', "no population fits"),
        ('[limits]\nmin_pressure = { value = "9 m", people_above = 1e6 }', "it is not for 6,048 people"),
        ('[limits]\nmin_pressure = { value = "9 m", fire_protection = false }', "without fire protection"),
        (f'{AVERAGE}[limits]\nmin_pressure = {{ value = "9 m", fire_protection = true }}', "needs fire protection"),
        (f'{AVERAGE}[limits]\nfire_pressure = "9 m"', "applies in none of the study's scenarios"),
        ('[limits]\nmax_velocity = { value = "1 m/s", scenarios = ["extended"] }', "Add one of: extended"),
        ('[limits]\nmax_velocity = { value = "1 m/s", diameters = ["9 mm", "1 mm"] }', "taken as 1 mm to 9 mm"),
        ('[limits]\nmax_velocity = { value = "1 m/s", material = "steel" }', "for steel selects no pipe"),
        ('[zones]\nz = ["A"]\n[limits]\nmax_velocity = { value = "1 m/s", zone = "z" }', "selects no pipe"),
        ('[zones]\nz = ["R"]\n[limits]\nmin_pressure = { value = "9 m", zone = "z" }', "no service junction"),
        ('[limits]\nmin_pressure = ["20 m", { value = "9 m", scenarios = ["peak_hour"] }]', "9 m decides nothing"),
        ('[limits]\nfire_pressure = { severity = "error", in_fire = "advice" }', "severity is not used"),
        ('rules = "cpheeo"\n[limits]\nmin_pressure = "9 m"', 'also replaces the pack\'s limits for tag "two-storey"'),
        ('rules = "cpheeo"', 'tag "two-storey", tag "three-storey", which selects nothing'),
        ("factors = []", "the list is empty"),
        ("[factors]\nclause = '4'", "gives no max_day or peak_hour"),
        ("[factors]\nmax_day = 3", "The peak_hour factor, 2.5, is below the max_day factor, 3"),
        ("[factors]\nmax_day = 2\npeople_up_to = 10", "it is not for 6,048 people"),
        ("[factors]\nmax_day = 2\npeople_above = 9\npeople_up_to = 1", "no population fits"),
        ("[[factors]]\nmax_day = 2\n[[factors]]\nmax_day = 1.5\npeople_above = 9", "max_day = 1.5 is not used"),
        (f"{AVERAGE}[factors]\npeak_hour = 4", "factors.peak_hour: none of the study's scenarios uses it"),
        ("[scenario.max_day]\nfactor = 2\n[factors]\nmax_day = 1.5", "none of the study's scenarios uses it"),
        ("fire = []", "the list is empty"),
        ("[fire]\nsource = 'By-law'", "gives no flow or duration"),
        ('[fire]\nflow = "9 L/s"\n[fireflow]\nneeded = "5 L/s"', "fire.flow: none of the study's scenarios uses it"),
        (f'{AVERAGE}[fire]\nduration = "1 h"', "fire.duration: none of the study's scenarios uses it"),
        ("[zones]\nz = []", "it lists no node"),
        ('[zones]\nz = ["A"]', "no limit names this zone"),
        (f"population = 900\n{DEMAND}", "population of 900 is not used"),
        (f"population = 900\n{AVERAGE}", "To set the demands, use [demand]"),
        ('[cross_check]\nhead = "-1 m"', "its sign is not used"),
    ],
)
def test_a_key_of_a_study_that_decides_nothing_gets_a_notice(study, keys, words):
    assert words in " ".join(notice.message for notice in open_study(study(keys, TOWN)).notices)


@pytest.mark.parametrize(
    "keys",
    [
        'title = "Town"\npopulation = 900\n[factors]\nmax_day = 1.5\n[fire]\nflow = "9 L/s"\npeople_up_to = 1000',
        "[[factors]]\nmax_day = 2\npeople_up_to = 10\n[[factors]]\nmax_day = 1.5",
        '[limits]\nmin_pressure = [{ value = "9 m", people_up_to = 10 }, { value = "12 m", people_above = 10 }]',
        '[limits]\nmin_pressure = [{ value = "9 m" }, { value = "12 m", severity = "warning" }]\ndead_end = false',
        '[zones]\nz = ["A"]\n[limits]\nmin_pressure = { value = "9 m", zone = "z" }',
        '[zones]\nz = ["A"]\n[fireflow]\nzone = "z"',
        f'{AVERAGE}[factors]\npeak_hour = 3\n[outages]\nscenario = "peak_hour"',
        *(f'rules = "{pack}"' for pack in ("conservative", "colombia-0330", "nbr-12218", "ten-states", "texas")),
    ],
)
def test_an_ordinary_study_gets_no_such_notice(study, keys):
    assert open_study(study(keys, TOWN)).notices == ()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('[preferred]\npressure = ["50 m", "30 m"]', "town.toml:2: preferred.pressure: the range is taken as 30 m to"),
        ('[limits]\nmin_pressure = { value = "9 m", zone = "hill" }', 'town sets min_pressure for zone "hill"'),
        ('[limits]\nmax_velocity = { value = "1 m/s", material = "steel" }', "town sets max_velocity for steel"),
        ('[limits]\nmin_pressure = { value = "9 m", in_fire = "advice" }', "Set fire_pressure"),
        ("[factors]\npeak_hour = 1.5", "below the max_day factor, 1.8"),
    ],
)
def test_so_does_a_key_of_a_pack_on_a_bare_model(write, text, words):
    notices = open_study(write(TOWN), rules=str(write(text, "town.toml"))).notices
    assert words in " ".join(map(str, notices))


def test_a_studys_own_limits_hold_under_other_rules_and_a_notice_says_so(study):
    path = study(f'{AVERAGE}[limits]\nmin_pressure = "60 m"', TOWN)
    result = wdnkit.run(path, rules="texas")
    assert result.verdict == "fail"
    (notice,) = [notice for notice in result.notices if notice.code == "own_limits"]
    assert "min_pressure still take the place of texas's" in notice.message
