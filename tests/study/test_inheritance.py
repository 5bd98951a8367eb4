"""What a scenario takes from the one that it extends."""

import pytest
from pytest import approx

import wdnkit
from samples import CLEAN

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
