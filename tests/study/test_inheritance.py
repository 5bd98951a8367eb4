"""What a scenario takes from the one that it extends."""

import pytest
from pytest import approx

import wdnkit
from samples import CLEAN, FAULTS, codes, hazen_williams, one_pipe
from wdnkit import Scenario

WITH_TANK = CLEAN + "[TANKS]\nT 50 5 0 9 10 0\n[PIPES]\nP5 T J3 300 150 130\n"


@pytest.fixture
def child(study):
    """The answer for a scenario with `own` keys, whose parent has `inherited` ones."""

    def solve(inherited, own="", model=CLEAN):
        keys = f'[scenario.parent]\n{inherited}\n[scenario.child]\nextends = "parent"\n{own}'
        return wdnkit.solve(study(keys, model), "child")

    return solve


def closed_links(result):
    return set(result.links.index[result.links.status == "closed"])


@pytest.mark.parametrize(
    ("own", "closed"),
    [("", {"P3"}), ("factor = 2", {"P3"}), ('close = ["P4"]', {"P3", "P4"}), ('open = ["P3"]', set())],
)
def test_a_link_that_the_parent_closes_stays_closed_unless_opened(child, own, closed):
    assert closed_links(child('close = ["P3"]', own)) == closed


@pytest.mark.parametrize(("own", "closed"), [("", set()), ('open = ["P2"]', set()), ('close = ["P3"]', {"P3"})])
def test_a_link_that_the_parent_opens_stays_open_unless_closed(child, own, closed):
    assert closed_links(child('open = ["P3"]', own, CLEAN + "[STATUS]\nP3 CLOSED\n")) == closed


def test_demands_add_to_the_parents_and_the_childs_win(child):
    inherited = 'factor = 2\ndemands = { J1 = "1 L/s", J2 = "2 L/s" }'
    demand = child(inherited, 'demands = { J2 = "3 L/s" }').nodes.demand_lps
    assert demand[["J1", "J2", "J3"]].tolist() == approx([1, 3, 14.5], abs=1e-3)


def test_levels_heads_and_pipes_are_inherited(child):
    inherited = (
        'tank_levels = { T = "2 m" }\nreservoir_heads = { R1 = "65 m" }\n'
        'diameters = { P1 = "300 mm" }\nroughness = { P1 = 90 }'
    )
    result = child(inherited, 'diameters = { P2 = "250 mm" }\nroughness = { P2 = 80 }', WITH_TANK)
    assert result.nodes.head_m[["R1", "T"]].tolist() == approx([65, 52])
    assert result.network.pipes.diameter_mm[["P1", "P2"]].tolist() == [300, 250]
    assert result.network.pipes.roughness[["P1", "P2"]].tolist() == [90, 80]


@pytest.mark.parametrize(
    ("own", "fires"),
    [
        ("", [0, 0, 8]),
        ('fire = { J2 = "4 L/s" }', [0, 4, 0]),
        ('fire_flow = "6 L/s"', [0, 0, 6]),
        ('fire = { J2 = "4 L/s" }\nfire_flow = "4 L/s"', [0, 4, 0]),
    ],
)
def test_a_new_fire_replaces_the_parents_and_a_new_flow_keeps_its_place(child, own, fires):
    demand = child('factor = 0\nfire = { J3 = "8 L/s" }', own).nodes.demand_lps
    assert demand[["J1", "J2", "J3"]].tolist() == approx(fires, abs=1e-3)


def test_a_studys_own_scenario_hides_the_built_in_one(study):
    path = study('[scenario.peak_hour]\nfactor = 3\n[scenario.later]\nextends = "peak_hour"')
    assert wdnkit.solve(path, "later").nodes.demand_lps["J1"] == approx(15, abs=1e-3)


def test_a_scenario_named_fire_has_one_whatever_it_extends(study):
    result = wdnkit.solve(study('[fire]\nflow = "7 L/s"\n[scenario.fire]\nextends = "average"'), "fire")
    assert result.nodes.demand_lps["R1"] == approx(-(22.75 + 7), abs=1e-3)


OWN_MAX_DAY = '[fire]\nflow = "7 L/s"\n[scenario.max_day]\nfactor = 3\nclose = ["P3"]\n'


def test_a_listed_fire_is_the_studys_own_max_day_plus_its_flow():
    result = wdnkit.run(FAULTS / "verdicts" / "inherit.toml").scenarios["fire"].result
    assert result.nodes.demand_lps.clip(lower=0).sum() == approx(80, abs=0.01)
    assert closed_links(result) == {"P3"}


@pytest.mark.parametrize(
    ("more", "scenario"),
    [
        ("", "fire"),
        ("[scenario.fire]", "fire"),
        ('[scenario.school]\nextends = "fire"', "school"),
        ('[scenario.fire]\n[scenario.school]\nextends = "fire"\nfire = { J1 = "7 L/s" }', "school"),
        ("", Scenario("fire")),
        ("", Scenario("school", extends="fire", fire={"J1": "7 L/s"})),
        ('extends = "average"', "fire"),
        ('extends = "as_modelled"', "fire"),
        ('extends = "extended"\nduration = "6 h"', "fire"),
        ('fire = { J2 = "1 L/s" }', "fire"),
    ],
)
def test_every_fire_builds_on_the_studys_own_max_day(study, more, scenario):
    result = wdnkit.solve(study(OWN_MAX_DAY + more), scenario)
    assert result.nodes.demand_lps["R1"] == approx(-(3 * 22.75 + 7), abs=1e-3)
    assert closed_links(result) == {"P3"}
    assert "builds_on" in codes(result)


def test_a_hydrant_test_and_sizing_build_on_it_too(study):
    path = study('[fire]\nflow = "7 L/s"\n[scenario.max_day]\nfactor = 4', one_pipe(demand=2))
    hydrant = wdnkit.fire_flow(path, "fire").hydrants.loc["J"]
    assert hydrant.static_pressure_m == approx(50 - hazen_williams(8, 1000, 150, 130), abs=0.01)
    assert "builds_on" in codes(wdnkit.size(path, scenarios=["fire"], evaluations=20))


def test_a_max_day_may_extend_the_fire(study):
    path = study('[fire]\nflow = "7 L/s"\n[scenario.max_day]\nextends = "fire"\n[scenario.fire]\nfactor = 1')
    assert wdnkit.solve(path, "max_day").nodes.demand_lps["R1"] == approx(-(22.75 + 7), abs=1e-3)


@pytest.mark.parametrize(
    ("more", "scenario", "factor"),
    [
        ("", "max_day", 1.8),
        ("", "peak_hour", 2.5),
        ("[scenario.peak_hour]\nfactor = 3", "peak_hour", 3),
        ("[scenario.max_day]\nfactor = 3", Scenario("school", extends="fire", fire={"J3": "1 L/s"}), 3),
        ("", Scenario("later", extends="peak_hour", factor=2), 2),
        ("", Scenario("later"), 1),
    ],
)
def test_the_peaks_multiply_the_studys_own_average(study, more, scenario, factor):
    average = '[scenario.average]\nfactor = 1.2\ndemands = { J2 = "2 L/s" }\nclose = ["P3"]\n'
    result = wdnkit.solve(study(average + more), scenario)
    assert result.nodes.demand_lps[["J1", "J2"]].tolist() == approx([6 * factor, 2 * factor], abs=1e-3)
    assert closed_links(result) == {"P3"}


@pytest.mark.parametrize("scenario", ["static", "as_modelled"])
def test_the_others_start_from_the_model(study, scenario):
    assert not closed_links(wdnkit.solve(study('[scenario.average]\nclose = ["P3"]'), scenario))
