"""Least-cost diameters."""

import math
from itertools import product

import pandas as pd
import pytest
from pytest import approx

import wdnkit
from samples import CLEAN, ROOT, codes, hazen_williams, one_pipe

PRICES = {100: 10, 150: 17, 200: 26, 250: 40}
RAISE_THE_HEAD = "Raise the source's head, add a pump or a larger size, or lower the limit."
ADD_A_SIZE = "Add a larger size or a parallel main."


@pytest.fixture
def catalogue(write):
    rows = "".join(f"{size},{price}\n" for size, price in PRICES.items())
    return write(f"diameter_mm,cost_per_m\n{rows}", "sizes.csv")


@pytest.fixture
def study(write):
    def make(model, limits='min_pressure = "44 m"', scenarios="[scenario.average]"):
        write(model)
        return write(f'network = "model.inp"\nrules = "none"\n[limits]\n{limits}\n{scenarios}', "study.toml")

    return make


def test_the_optimum_of_trying_every_design(study, catalogue):
    path = study(CLEAN, 'min_pressure = "44 m"\nmax_velocity = "1.2 m/s"')
    network = wdnkit.read(path)

    def cost(sizes):
        return network.pipes.length_m @ [PRICES[size] for size in sizes]

    def passes(sizes):
        pipes = network.pipes.assign(diameter_mm=[float(size) for size in sizes])
        result = wdnkit.solve(network.replace(pipes=pipes), engine="hardy-cross")
        return result.nodes.pressure_m[:3].min() >= 44 and result.links.velocity_mps.max() <= 1.2

    cheapest_first = sorted(product(PRICES, repeat=4), key=cost)
    optimum = next(sizes for sizes in cheapest_first if passes(sizes))
    assert wdnkit.size(path, catalogue, evaluations=300).cost == approx(cost(optimum))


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
    assert upgraded.feasible
    assert len(upgraded.changes) == 1
    assert set(wdnkit.size(study(CLEAN), catalogue, pipes=["P2"], evaluations=50).changes.index) <= {"P2"}


def test_the_obstacle_is_named_and_nothing_is_written(cli, study, catalogue, tmp_path):
    ran = cli("size", study(CLEAN, 'min_pressure = "49 m"'), "--catalogue", catalogue, "--out", "sized.inp", "--json")
    assert ran.status == 3
    assert ran.json["feasible"] is False
    assert all(word in ran.json["obstacle"] for word in ("J2", "min_pressure", "49 m"))
    assert not (tmp_path / "sized.inp").exists()


def test_max_pressure_moves_the_head_loss_upstream(study, catalogue):
    # R -A- LOW -B- HIGH. HIGH needs one of the pipes at 150 mm, and A is the shorter, so the cheaper to enlarge.
    model = (
        "[JUNCTIONS]\nLOW 0 0.1\nHIGH 20 10\n[RESERVOIRS]\nR 70\n"
        "[PIPES]\nA R LOW 900 100 130\nB LOW HIGH 1000 100 130\n[OPTIONS]\nUNITS LPS\n"
    )
    loss_in_a = {size: hazen_williams(10.1, 900, size, 130) for size in (100, 150)}
    loss_in_b = {size: hazen_williams(10, 1000, size, 130) for size in (100, 150)}
    assert 50 - loss_in_a[100] - loss_in_b[100] < 25 < 50 - loss_in_a[150] - loss_in_b[100]
    assert 50 - loss_in_a[100] - loss_in_b[150] > 25
    assert 70 - loss_in_a[100] < 60 < 70 - loss_in_a[150]

    unlimited = wdnkit.size(study(model, 'min_pressure = "25 m"'), catalogue, evaluations=200)
    assert unlimited.pipes.diameter_mm.to_dict() == {"A": 150, "B": 100}
    limited = wdnkit.size(study(model, 'min_pressure = "25 m"\nmax_pressure = "60 m"'), catalogue, evaluations=200)
    assert limited.feasible
    assert limited.pipes.diameter_mm.to_dict() == {"A": 100, "B": 150}
    assert limited.cost == 900 * PRICES[100] + 1000 * PRICES[150]


def obstacle_of(result):
    """What stands in the way of a design that must be infeasible."""
    assert not result.feasible
    notice = result.notices[0]
    assert (notice.code, notice.severity) == ("infeasible", "error")
    assert notice.message == f"No design was found that meets the limits. In the nearest, {result.obstacle}"
    return result.obstacle


def test_infeasible_for_too_little_pressure(study, catalogue):
    result = wdnkit.size(study(one_pipe(), 'min_pressure = "49.9 m"'), catalogue, evaluations=30)
    pressure = 50 - hazen_williams(10, 1000, 250, 130)
    assert obstacle_of(result) == (
        f"junction J has {pressure:.4g} m in average, against the min_pressure limit of 49.9 m. {RAISE_THE_HEAD}"
    )
    assert result.pipes.diameter_mm["P"] == 250


def test_infeasible_for_too_much_pressure(study, catalogue):
    result = wdnkit.size(study(one_pipe(demand=5), 'max_pressure = "40 m"'), catalogue, evaluations=30)
    pressure = 50 - hazen_williams(5, 1000, 100, 130)
    assert obstacle_of(result) == (
        f"junction J has {pressure:.4g} m in average, against the max_pressure limit of 40 m. "
        "Lower the source's head or add a pressure-reducing valve."
    )
    assert result.pipes.diameter_mm["P"] == 100


def test_a_junction_without_customers_has_no_pressure_limits(study, catalogue):
    model = one_pipe(more="[JUNCTIONS]\nHILL 45 0\nDALE -50 0\n[PIPES]\nA J HILL 10 100 130\nB J DALE 10 100 130")
    result = wdnkit.size(study(model, 'min_pressure = "44 m"\nmax_pressure = "60 m"'), catalogue, evaluations=30)
    assert result.feasible
    assert result.obstacle == ""
    assert "infeasible" not in codes(result)


def test_infeasible_for_a_negative_pressure_where_nobody_is_served(study, catalogue):
    model = one_pipe(more="[JUNCTIONS]\nHILL 55 0\n[PIPES]\nA J HILL 10 100 130")
    result = wdnkit.size(study(model), catalogue, evaluations=30)
    pressure = 50 - hazen_williams(10, 1000, 250, 130) - 55
    assert obstacle_of(result) == (
        f"junction HILL has {pressure:.4g} m in average, against the negative_pressure limit of 0 m. {RAISE_THE_HEAD}"
    )


def test_infeasible_for_a_pressure_driven_demand_that_is_not_met_in_full(study, catalogue):
    model = one_pipe(more="DEMAND MODEL PDA\nMINIMUM PRESSURE 0\nREQUIRED PRESSURE 55")
    obstacle = obstacle_of(wdnkit.size(study(model), catalogue, evaluations=30))
    assert "required pressure of 55 m (unserved_demand)" in obstacle


def test_infeasible_for_velocity(study, catalogue):
    result = wdnkit.size(study(one_pipe(), 'max_velocity = "0.1 m/s"'), catalogue, evaluations=30)
    velocity = 0.010 / (math.pi * 0.125**2)
    assert obstacle_of(result) == (
        f"pipe P has a velocity of {velocity:.3g} m/s in average, above max_velocity of 0.1 m/s. {ADD_A_SIZE}"
    )


def test_infeasible_for_gradient(study, catalogue):
    limits = 'max_velocity = "2 m/s"\nmax_gradient = "0.1 m/km"'
    result = wdnkit.size(study(one_pipe(), limits), catalogue, evaluations=30)
    gradient = hazen_williams(10, 1000, 250, 130)
    assert obstacle_of(result) == (
        f"pipe P has a gradient of {gradient:.3g} m/km in average, above max_gradient of 0.1 m/km. {ADD_A_SIZE}"
    )


def test_infeasible_for_a_junction_that_is_cut_off(study, catalogue):
    model = one_pipe(more="[JUNCTIONS]\nK 0 1\n[PIPES]\nA J K 10 100 130")
    scenarios = '[scenario.average]\n[scenario.repair]\nextends = "average"\nclose = ["A"]'
    result = wdnkit.size(study(model, scenarios=scenarios), catalogue, evaluations=30)
    assert obstacle_of(result) == "junction K is cut off in repair (unserved_demand). Open a path to it."


def test_infeasible_for_a_fire_at_one_of_its_places(study, catalogue):
    model = one_pipe(demand=1, more="[JUNCTIONS]\nFAR 0 1\n[PIPES]\nA J FAR 3000 100 130")
    path = study(model, 'fire_pressure = "20 m"', "[scenario.fire]")
    obstacle = obstacle_of(wdnkit.size(path, catalogue, fire_flow="70 L/s", evaluations=30))
    assert hazen_williams(75, 1000, 250, 130) < 30 < hazen_williams(70, 4000, 250, 130)
    assert obstacle.startswith("junction FAR has ")
    assert obstacle.endswith(f"with the fire at FAR, against the fire_pressure limit of 20 m. {RAISE_THE_HEAD}")


def test_infeasible_when_the_engine_has_no_answer(study, catalogue):
    # K draws 5 L/s through a valve that passes 1.
    model = one_pipe(more="[JUNCTIONS]\nK 0 5\n[VALVES]\nV J K 100 FCV 1 0")
    result = wdnkit.size(study(model), catalogue, evaluations=30)
    assert obstacle_of(result).startswith("scenario average has no answer: valve V passes at most 1 L/s")


def test_a_catalogue_with_nothing_large_enough_is_refused(study, catalogue):
    path = study(one_pipe(), 'min_diameter = { value = "300 mm", severity = "error" }')
    with pytest.raises(wdnkit.InputError, match="no size in the catalogue meets the minimum diameter for pipe P"):
        wdnkit.size(path, catalogue, evaluations=30)


def test_a_seed_and_a_budget_repeat():
    grid = wdnkit.layout("grid", 6, 6, demand="60 L/s")
    first = wdnkit.size(grid, scenarios=["peak_hour"], evaluations=250, seed=4)
    second = wdnkit.size(grid, scenarios=["peak_hour"], evaluations=250, seed=4)
    assert first.pipes.equals(second.pipes)
    assert first.stopped_by == "evaluation budget"
    assert "default_catalogue" in codes(first)


def test_an_interrupt_keeps_the_best_design():
    def interrupt(evaluations, cost):
        if evaluations > 30:
            raise KeyboardInterrupt

    result = wdnkit.size(wdnkit.layout("grid", 5, 5), scenarios=["peak_hour"], progress=interrupt)
    assert result.feasible
    assert result.stopped_by == "interrupt"


def test_a_pump_a_tank_and_two_fires_leave_no_error(cli, write, tmp_path):
    model = wdnkit.read(ROOT / "inp_templates" / "pumped_storage.inp")
    wdnkit.write(model.replace(pipes=model.pipes.assign(diameter_mm=50.0)), tmp_path / "model.inp")
    fires = (
        '[scenario.east]\nextends = "fire"\nfire = { J9 = "45 L/s" }\n'
        '[scenario.west]\nextends = "fire"\nfire = { J1 = "30 L/s" }\nclose = ["Pump"]'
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
