"""Scenarios that a pack requires, and the two packs that do."""

import pytest
from pytest import approx

import wdnkit
from samples import codes, one_pipe
from wdnkit import InputError
from wdnkit.study.reader import open_study

PSI_M = 0.70307
WASHINGTON = 'rules = "washington"\n'
BARE = ["average", "max_day", "peak_hour", "static", "fire"]


def tower(floor_m, diameter_m=20):
    """The main loses next to nothing, so the pressure is the height of the water: 9 m above the floor, or 1 m."""
    return (
        f"[JUNCTIONS]\nJ 0 1\n[TANKS]\nT {floor_m} 9 1 10 {diameter_m} 0\n[PIPES]\nP T J 1 600 130\n"
        "[OPTIONS]\nUNITS LPS\n"
    )


def errors(result):
    found = result.findings[result.findings.severity == "error"]
    return set(zip(found.scenario, found.rule))


@pytest.mark.parametrize("keys", ["", "[scenario.average]", "[scenario.peak_hour]\n[scenario.fire]"])
def test_washington_fails_a_tower_that_passes_only_while_full(study, keys):
    assert 17 + 1 < 30 * PSI_M < 17 + 9
    assert errors(wdnkit.run(study(WASHINGTON + keys, tower(17)))) == {("peak_hour_low_tanks", "min_pressure")}


def test_washington_passes_a_tower_that_is_high_enough(write):
    result = wdnkit.run(write(tower(21)), rules="washington")
    assert list(result.scenarios) == [*BARE, "peak_hour_low_tanks", "fire_low_tanks"]
    assert result.verdict == "pass"
    assert result.scenarios["fire_low_tanks"].result.nodes.pressure_m["J"] == approx(22, abs=0.01)


def test_washingtons_fire_is_judged_at_the_bottom_of_the_tank(write):
    assert 12 + 1 < 20 * PSI_M < 12 + 8
    assert {name for name, rule in errors(wdnkit.run(write(tower(12)), rules="washington")) if "fire" in rule} == {
        "fire_low_tanks"
    }


def test_its_storage_must_still_last(study):
    """500 gpm for 30 min is 57 m3, and the tank holds 25."""
    result = wdnkit.run(study(f"{WASHINGTON}[scenario.average]", tower(21, diameter_m=2)))
    assert ("fire_low_tanks", "fire_flow") in errors(result)


def test_without_tanks_nothing_is_solved_twice(write):
    result = wdnkit.run(write(one_pipe(diameter=300)), rules="washington")
    assert list(result.scenarios) == BARE
    assert list(result.fire_flows) == ["fire"]
    assert "unused_tanks_at" not in codes(result)


def test_without_tanks_it_still_runs_if_the_study_has_nothing_like_it(study):
    opened = open_study(study(f"{WASHINGTON}[scenario.fire]", one_pipe()))
    assert [scenario.name for scenario in opened.scenarios] == ["fire", "peak_hour_low_tanks"]


@pytest.mark.parametrize(
    ("keys", "is_dropped"),
    [
        ('extends = "peak_hour"', True),
        ('tanks_at = "0 %"', True),
        ('extends = "peak_hour"\ntanks_at = "50 %"', True),
        ('extends = "peak_hour"\ntanks_at = "0 %"\nfactor = 3', False),
        ('extends = "peak_hour"\ntank_levels = { T = "6 m" }', False),
    ],
)
def test_a_studys_scenario_replaces_the_packs(study, keys, is_dropped):
    opened = open_study(study(f"{WASHINGTON}[scenario.peak_hour_low_tanks]\n{keys}", tower(17)))
    assert [scenario.name for scenario in opened.scenarios] == ["peak_hour_low_tanks", "fire_low_tanks"]
    assert ("required_scenario_replaced" in codes(opened)) == is_dropped


def test_a_pack_inherits_them(write):
    keys = 'extends = "washington"\n[scenario.max_day]\nfactor = 4\n[scenario.hot]\nextends = "peak_hour_low_tanks"\n'
    pack = write(f"{keys}factor = 7", "city.toml")
    runs = wdnkit.run(write(tower(21)), rules=str(pack)).scenarios
    assert list(runs) == [*BARE, "peak_hour_low_tanks", "fire_low_tanks", "hot"]
    assert runs["hot"].result.nodes.loc["J", ["demand_lps", "head_m"]].tolist() == approx([7, 22], abs=0.01)
    assert runs["fire"].result.nodes.demand_lps["J"] == approx(4 + 31.545, abs=0.01)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ('close = ["P"]', ":2: .*names elements"),
        ('extends = "peak"', "not a built-in scenario"),
        ('tanks_at = "2 m"', ":1: scenario.a: tanks_at"),
    ],
)
def test_a_packs_mistake_is_refused(write, keys, words):
    with pytest.raises(InputError, match=f"city.toml.*{words}"):
        open_study(write(tower(21)), rules=str(write(f"[scenario.a]\n{keys}", "city.toml")))


def test_size_meets_them(study, write):
    """At 2.5 x 12 L/s, 1 km loses 19 m in 150 mm and 4.8 m in 200 mm. A full tank can spare 21 m, and a low one 13."""
    model = tower(33, diameter_m=50).replace("J 0 1", "J 0 12").replace("1 600", "1000 600")
    catalogue = write("diameter (mm),cost (per m)\n150,10\n200,20\n300,40\n", "sizes.csv")
    path = study(f'{WASHINGTON}[fire]\nflow = "1 L/s"\n[scenario.peak_hour]', model)
    assert wdnkit.size(path, catalogue=catalogue, evaluations=50).network.pipes.diameter_mm["P"] == 200


@pytest.mark.parametrize(
    ("psi", "expected"),
    [
        (41, set()),
        (39, {"max_day"}),
        (29, {"max_day", "peak_hour"}),
        (19, {"max_day", "peak_hour", "fire"}),
    ],
)
def test_utah_whatever_the_study_lists(study, psi, expected):
    result = wdnkit.run(study('rules = "utah"\n[scenario.static]', one_pipe(1, 1, 600, psi * PSI_M)))
    assert {scenario for scenario, _ in errors(result)} == expected
    assert result.scenarios["fire"].result.nodes.demand_lps["J"] == approx(1.8 + 63.09, abs=0.01)
    assert any("International Fire Code" in notice.message for notice in result.notices)


def not_judged(result):
    return {gap.subject for gap in result.not_judged}


@pytest.mark.parametrize(
    ("keys", "name"),
    [
        (f'{WASHINGTON}[scenario.peak_hour_low_tanks]\nextends = "peak_hour"', "peak_hour_low_tanks"),
        ('rules = "utah"\n[scenario.max_day]\nextends = "peak_hour"', "max_day"),
        (f'{WASHINGTON}[scenario.night]\nextends = "extended"\nfire = {{ J = "9 L/s" }}', "fire_low_tanks"),
    ],
)
def test_what_the_study_does_not_run_as_required_is_not_judged(study, keys, name):
    assert name in not_judged(wdnkit.run(study(keys, tower(40))))


SCHOOL = f'{WASHINGTON}[scenario.school]\nextends = "fire"\nfire = {{ J = "85 L/s" }}\n'


@pytest.mark.parametrize(
    ("levels", "expected"),
    [
        ("", {("school_low_tanks", "fire_pressure")}),
        ('[scenario.fire_low_tanks]\nextends = "fire"\ntank_levels = { T = "7 m" }', set()),
    ],
)
def test_a_studys_own_fire_is_repeated_with_storage_used_up(study, levels, expected):
    """At 87 L/s the main loses about 10 m, which leaves 13 m below an empty tank and 19 m below 7 m of water."""
    result = wdnkit.run(study(SCHOOL + levels, tower(22).replace("1 600", "300 200")))
    assert errors(result) == expected
    assert "school_low_tanks" in result.scenarios
    assert "fire_low_tanks" not in not_judged(result)


@pytest.mark.parametrize(
    ("limits", "fails"),
    [("", True), ('fire_pressure = "21 psi"', True), ("fire_pressure = { everywhere = false }", False)],
)
def test_washingtons_fire_pressure_holds_on_a_main_with_no_customer(study, limits, fails):
    """The hill is 6 m below the lowest water, and the tank's own connection, which is plant, 1 m."""
    model = (
        "[JUNCTIONS]\nJ 0 1\nHill 35 0\nYard 40 0\n[TANKS]\nT 40 9 1 10 20 0\n[TAGS]\nNODE J hydrant\n"
        "[PIPES]\nP T Yard 5 600 130\nQ Yard Hill 200 600 130\nS Hill J 200 600 130\n[OPTIONS]\nUNITS LPS\n"
    )
    result = wdnkit.run(study(f"{WASHINGTON}[limits]\n{limits}", model))
    low = result.findings[result.findings.rule == "fire_pressure"]
    assert set(low.element) == ({"Hill"} if fails else set())
    assert "below_the_rules" not in codes(result)


def test_only_the_fire_pressure_can_hold_everywhere(study):
    with pytest.raises(InputError, match="only fire_pressure"):
        open_study(study("[limits]\nmax_pressure = { everywhere = true }", tower(21)))
