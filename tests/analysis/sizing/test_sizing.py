"""Least-cost diameters."""

from itertools import product

import pandas as pd
import pytest
from pytest import approx

import wdnkit
from samples import CLEAN, ROOT, codes, hazen_williams, one_pipe

PRICES = {100: 10, 150: 17, 200: 26, 250: 40}


@pytest.fixture
def catalogue(write):
    return write(
        "diameter_mm,cost_per_m\n" + "".join(f"{size},{price}\n" for size, price in PRICES.items()), "sizes.csv"
    )


@pytest.fixture
def study(write):
    def make(model, limits='min_pressure = "44 m"', scenarios="[scenario.average]"):
        write(model)
        return write(f'network = "model.inp"\nrules = "none"\n[limits]\n{limits}\n{scenarios}', "study.toml")

    return make


def test_the_optimum_of_trying_every_design(study, catalogue):
    path = study(CLEAN, 'min_pressure = "44 m"\nmax_velocity = "1.2 m/s"')
    network, costs = wdnkit.read(path), []
    designs = sorted(
        product(PRICES, repeat=4), key=lambda sizes: network.pipes.length_m @ [PRICES[size] for size in sizes]
    )
    for sizes in designs:
        result = wdnkit.solve(
            network.replace(pipes=network.pipes.assign(diameter_mm=list(map(float, sizes)))), engine="hardy-cross"
        )
        if result.nodes.pressure_m[:3].min() >= 44 and result.links.velocity_mps.max() <= 1.2:
            costs.append(network.pipes.length_m @ [PRICES[size] for size in sizes])
            break
    assert [wdnkit.size(path, catalogue, evaluations=300).cost] == approx(costs)


@pytest.mark.parametrize(
    ("limit", "size"),
    [
        ('max_gradient = "2 m/km"', 200),
        ('max_velocity = "0.6 m/s"', 150),
        ('min_diameter = { value = "10 in", severity = "error" }', 250),
        ('min_diameter = "250 mm"', 100),
    ],
)
def test_each_error_limit_binds(study, catalogue, limit, size):
    assert hazen_williams(10, 1000, 150, 130) > 2 > hazen_williams(10, 1000, 200, 130)
    assert wdnkit.size(study(one_pipe(), limit), catalogue, evaluations=50).pipes.diameter_mm["P"] == size


def test_upgrade_keeps_what_is_good_enough_and_chosen_pipes_alone_change(study, catalogue):
    assert wdnkit.size(study(CLEAN), catalogue, upgrade=True, evaluations=100).cost == 0
    upgraded = wdnkit.size(study(CLEAN, 'min_pressure = "46.2 m"'), catalogue, upgrade=True, evaluations=200)
    assert (upgraded.feasible, len(upgraded.changes)) == (True, 1)
    assert set(wdnkit.size(study(CLEAN), catalogue, pipes=["P2"], evaluations=50).changes.index) <= {"P2"}


def test_the_obstacle_is_named_and_nothing_is_written(cli, study, catalogue, tmp_path):
    ran = cli("size", study(CLEAN, 'min_pressure = "49 m"'), "--catalogue", catalogue, "--out", "sized.inp", "--json")
    assert (ran.status, ran.json["feasible"]) == (3, False)
    assert all(word in ran.json["obstacle"] for word in ("J2", "min_pressure", "49 m"))
    assert not (tmp_path / "sized.inp").exists()


def test_a_seed_and_a_budget_repeat():
    grid = wdnkit.layout("grid", 6, 6, demand="60 L/s")
    first, second = (wdnkit.size(grid, scenarios=["peak_hour"], evaluations=250, seed=4) for _ in range(2))
    assert first.pipes.equals(second.pipes)
    assert (first.stopped_by, "default_catalogue" in codes(first)) == ("evaluation budget", True)


def test_an_interrupt_keeps_the_best_design():
    def interrupt(evaluations, cost):
        if evaluations > 30:
            raise KeyboardInterrupt

    result = wdnkit.size(wdnkit.layout("grid", 5, 5), scenarios=["peak_hour"], progress=interrupt)
    assert (result.feasible, result.stopped_by) == (True, "interrupt")


def test_a_pump_a_tank_and_two_fires_leave_no_error(cli, write, tmp_path):
    model = wdnkit.read(ROOT / "inp_templates" / "pumped_storage.inp")
    wdnkit.write(model.replace(pipes=model.pipes.assign(diameter_mm=50.0)), tmp_path / "model.inp")
    fires = (
        '[scenario.east]\nextends = "fire"\nfire = { J9 = "45 L/s" }\n[scenario.west]\nextends = "fire"\nfire = '
        '{ J1 = "30 L/s" }\nclose = ["Pump"]'
    )
    path = write(f'network = "model.inp"\n[scenario.peak_hour]\n[scenario.static]\n{fires}', "study.toml")
    assert cli("run", path, "--strict").status == 1
    assert cli("size", path, "--out", "sized.inp", "--evaluations", 300).status == 0
    assert cli("run", path, "--model", "sized.inp", "--strict").status == 0
    assert len(pd.read_csv(tmp_path / "sized_changes.csv")) == len(model.pipes)


def test_the_example_goes_from_a_census_to_a_cost(cli):
    cli("new", "new_town")
    sized = cli("size", "new_town.toml", "--out", "sized.inp", "--evaluations", 150, "--json").json
    ran = cli("run", "new_town.toml", "--model", "sized.inp", "--strict", "--json")
    assert ran.status == 0
    assert ran.json["workings"][0]["results"]["population"] == approx(8900 * (8900 / 6200) ** (35 / 20))
    assert ran.json["cost"]["total"] == approx(sized["cost"] + 60 * 500 + 24 * 1200 + 3300 * 190)
