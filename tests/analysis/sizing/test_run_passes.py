"""What `size` calls feasible, `run` passes. Anything that it leaves failing, it names."""

import numpy as np
import pytest

import wdnkit
from samples import FAULTS, codes, hazen_williams, one_pipe, random_model

PRICES = {100: 10, 150: 17, 200: 26, 250: 40, 300: 60}
FIRE = 'fire_pressure = "14 m"'
FAR = "[JUNCTIONS]\nFAR 0 0\n[PIPES]\nA J FAR 1000 100 130"
PEAK_AT_TWO = "[PATTERNS]\n1 1 1 3 1\n[TIMES]\nDURATION 3:00"
ALL_DAY = "[scenario.average]\n[scenario.extended]"


def smallest_size(flow_lps, head_m, length_m=1000):
    return min(size for size in PRICES if hazen_williams(flow_lps, length_m, size, 130) <= head_m)


@pytest.fixture
def sized(write, tmp_path):
    """Sizes a study, and holds the answer against a run of the model as written to a file."""
    rows = "".join(f"{size},{price}\n" for size, price in PRICES.items())
    catalogue = write(f"diameter_mm,cost_per_m\n{rows}", "sizes.csv")

    def size(model, limits, more="[scenario.average]", suffix=".inp", **options):
        write(model)
        study = write(f'network = "model.inp"\nrules = "none"\n[limits]\n{limits}\n{more}', "study.toml")
        result = wdnkit.size(study, **{"catalogue": catalogue, "evaluations": 60, **options})
        wdnkit.write(result.network, tmp_path / f"sized{suffix}")
        run = wdnkit.run(study, model=tmp_path / f"sized{suffix}")
        assert run.passed == (not result.failures)
        if "scenarios" not in options:
            assert run.passed == result.feasible
        said = " ".join(notice.message for notice in result.notices)
        assert all(rule in said for rule in run.findings.rule[run.findings.severity == "error"])
        return result

    return size


def test_a_hydrant_with_its_own_needed_flow(tmp_path):
    study = FAULTS / "verdicts" / "size_needed_at.toml"
    assert wdnkit.size(study, out=tmp_path / "sized.inp", evaluations=100).feasible
    run = wdnkit.run(study, model=tmp_path / "sized.inp")
    assert run.passed
    assert run.fire_flows["fire"].hydrants.available_lps["J2"] >= 90


@pytest.mark.parametrize(
    "scenario",
    ["[scenario.fire]", "[scenario.average]", '[scenario.fire]\nfire = { J = "1 L/s" }'],
    ids=["a fire anywhere", "no fire", "a fire with a place"],
)
@pytest.mark.parametrize(
    ("keys", "size"),
    [
        ('needed = "30 L/s"', smallest_size(30, 36)),
        ('needed = "5 L/s"\nneeded_at = { J = "60 L/s" }', smallest_size(60, 36)),
        ('needed = "30 L/s"\nresidual = "47 m"', smallest_size(30, 3)),
        ('needed = "30 L/s"\nmax_velocity = "0.5 m/s"', 300),  # 0.61 m/s in 250 mm
    ],
)
def test_the_fireflow_table_is_sized_for(sized, scenario, keys, size):
    result = sized(one_pipe(demand=0.01), FIRE, f"{scenario}\n[fireflow]\n{keys}")
    assert result.feasible
    assert result.pipes.diameter_mm["P"] == size


@pytest.mark.parametrize(
    ("keys", "size"),
    [('nodes = ["J"]', 100), ('nodes = ["FAR"]', 200), ('nodes = ["J", "FAR"]\ntogether = true', 150)],
)
def test_only_the_hydrants_named_are_sized_for(sized, keys, size):
    assert (smallest_size(50, 36), smallest_size(25, 36)) == (200, 150)
    model = one_pipe(demand=0.01, length=1, more=FAR)
    result = sized(model, FIRE, f'[scenario.average]\n[fireflow]\nneeded = "50 L/s"\n{keys}')
    assert result.pipes.diameter_mm["A"] == size


@pytest.mark.parametrize(("keys", "size"), [("", smallest_size(30, 6)), ('watch = ["J"]', smallest_size(30, 20))])
def test_only_the_watched_keep_the_residual(sized, keys, size):
    model = one_pipe(demand=0.01, more="[JUNCTIONS]\nHILL 30 0.01\n[PIPES]\nA J HILL 1 100 130")
    more = f'[scenario.average]\n[fireflow]\nneeded = "30 L/s"\nnodes = ["J"]\n{keys}'
    assert sized(model, FIRE, more).pipes.diameter_mm["P"] == size


def test_a_pump_may_lift_from_its_suction(sized):
    model = (
        "[JUNCTIONS]\nS 2 0\nD 2 0\nJ 0 5\n[RESERVOIRS]\nR 0\n[PIPES]\nIN R S 5 100 130\nP D J 100 100 130\n"
        "[PUMPS]\nB S D HEAD C\n[CURVES]\nC 10 40\n[OPTIONS]\nUNITS LPS\n"
    )
    assert sized(model, 'min_pressure = "20 m"').cost == 105 * PRICES[100]


def test_a_limit_that_depends_on_the_size(sized):
    # 10 L/s runs at 1.27, 0.57 and 0.32 m/s in 100, 150 and 200 mm.
    limit = 'max_velocity = { value = "0.1 m/s", diameters = ["0 mm", "150 mm"] }'
    assert sized(one_pipe(diameter=300), limit).pipes.diameter_mm["P"] == 200
    limit = 'max_velocity = { value = "0.1 m/s", diameters = ["150 mm", "300 mm"] }'
    assert sized(one_pipe(diameter=300), limit).pipes.diameter_mm["P"] == 100


@pytest.mark.parametrize("limit", ['min_velocity = { value = "0.6 m/s"', 'min_gradient = { value = "3 m/km"'])
def test_a_minimum_that_is_an_error_moves_the_larger_pipe(sized, limit):
    # One of the two must be 150 mm. B is the cheaper to enlarge, but its 10 L/s would run at 0.57 m/s and 2.6 m/km.
    model = (
        "[JUNCTIONS]\nM 0 2\nJ 0 10\n[RESERVOIRS]\nR 50\n"
        "[PIPES]\nA R M 1000 100 130\nB M J 900 100 130\n[OPTIONS]\nUNITS LPS\n"
    )
    pressure = 'min_pressure = "15 m"'
    assert sized(model, pressure).pipes.diameter_mm.tolist() == [100, 150]
    both = f'{pressure}\n{limit}, severity = "error", scenarios = ["average"] }}'
    assert sized(model, both).pipes.diameter_mm.tolist() == [150, 100]


def test_a_minimum_out_of_reach_is_named(sized):
    limit = 'min_velocity = { value = "2 m/s", severity = "error", scenarios = ["average"] }'
    assert "1.27 m/s in average, below min_velocity of 2 m/s" in sized(one_pipe(), limit).obstacle


def test_a_material_keeps_to_its_diameters(sized, write):
    catalogue = write("diameter_mm,cost_per_m,material\n100,10,DI\n150,17,DI\n", "iron.csv")
    limit = 'material_diameter = { material = "DI", diameters = ["150 mm", "900 mm"], severity = "error" }'
    assert sized(one_pipe(), limit, catalogue=catalogue).pipes.diameter_mm["P"] == 150


@pytest.mark.parametrize(
    "limit", ['min_diameter = { value = "150 mm", severity = "error" }', 'dead_end = { severity = "error" }']
)
def test_a_model_rule_that_sizing_cannot_meet_is_named(sized, limit):
    result = sized(one_pipe(more=FAR), limit, pipes=["P"])
    assert not result.feasible
    assert result.worth_keeping
    assert "This is the best design found" in wdnkit.summary(result)


def test_a_valve_set_to_the_limit_passes_as_in_a_run(sized):
    model = one_pipe(demand=0, head=80, more="[JUNCTIONS]\nK 0 5\n[VALVES]\nV J K 100 PRV 29.998 0")
    result = sized(model, 'min_pressure = "30 m"')
    assert result.feasible
    assert result.cost == 1000 * PRICES[100]


@pytest.mark.parametrize("change", ['diameters = { A = "50 mm" }', "roughness = { A = 20 }"])
def test_a_scenario_keeps_its_own_pipe(sized, change):
    model = one_pipe(demand=0, more="[JUNCTIONS]\nK 0 10\n[PIPES]\nA J K 1000 150 130")
    result = sized(model, 'min_pressure = "20 m"', f'[scenario.old]\nextends = "average"\n{change}')
    assert not result.feasible
    assert "junction K" in result.obstacle


def test_a_scenario_that_enlarges_a_pipe_gives_it_the_capacity(sized):
    model = one_pipe(demand=0, more="[JUNCTIONS]\nK 0 10\n[PIPES]\nA J K 1000 50 130")
    result = sized(model, 'max_velocity = "1 m/s"', '[scenario.new]\nextends = "average"\ndiameters = { A = "200 mm" }')
    assert result.pipes.diameter_mm.to_dict() == {"P": 150, "A": 50}
    assert result.feasible


def test_the_peak_of_an_extended_run_is_sized_for(sized):
    result = sized(one_pipe(more=PEAK_AT_TWO), 'min_pressure = "40 m"', ALL_DAY)
    assert result.feasible
    assert result.pipes.diameter_mm["P"] == smallest_size(30, 10)
    assert "enlarged" not in codes(result)


def test_a_tank_that_runs_dry_leaves_the_best_design_for_the_rest(sized):
    model = (
        "[JUNCTIONS]\nJ 0 10\n[TANKS]\nT 48 2 0 4 3 0\n[PIPES]\nP T J 1000 300 130\n"
        "[OPTIONS]\nUNITS LPS\n[TIMES]\nDURATION 3:00\n"
    )
    result = sized(model, 'min_pressure = "40 m"', ALL_DAY)
    assert not result.feasible
    assert result.worth_keeping
    assert "extended" in result.obstacle
    assert result.pipes.diameter_mm["P"] == smallest_size(10, 10)


def test_a_scenario_left_out_is_named_if_it_fails(sized):
    more = '[scenario.average]\n[scenario.busy]\nextends = "average"\nfactor = 3'
    result = sized(one_pipe(), 'min_pressure = "40 m"', more, scenarios=["average"])
    assert result.feasible
    assert "junction J in busy" in result.failures[0]
    assert "a run fails" in repr(result)
    assert wdnkit.summary(result).startswith("FEASIBLE ONLY FOR average")


def test_a_scenario_that_the_study_does_not_list_is_judged_too(write):
    write(one_pipe())
    study = write('network = "model.inp"\n[limits]\nmin_pressure = "60 m"\n[scenario.static]', "study.toml")
    assert not wdnkit.size(study, scenarios=["peak_hour"], evaluations=20).feasible


def test_a_fire_flow_with_no_fire_is_said_to_be_unused(sized):
    more = '[scenario.average]\n[scenario.fire]\nfire_flow = "1 L/s"\n[fireflow]'
    options = {"scenarios": ["average"], "fire_flow": "1 L/s"}
    assert "unused_option" in codes(sized(one_pipe(), 'min_pressure = "20 m"', more, **options))


@pytest.mark.parametrize(("duration", "size"), [("10 min", 150), ("2 h", 200), ("5 h", None)])
def test_a_fire_that_draws_the_tank_down(sized, duration, size):
    # 30 L/s takes 7.6 m from the 10 m in the tank in two hours, and loses 19.9 m in 150 mm pipe.
    model = "[JUNCTIONS]\nJ 0 0.01\n[TANKS]\nT 28 10 0 10 6 0\n[PIPES]\nP T J 1000 100 130\n[OPTIONS]\nUNITS LPS\n"
    result = sized(model, FIRE, f'[scenario.average]\n[fireflow]\nneeded = "30 L/s"\nduration = "{duration}"')
    assert result.feasible == (size is not None)
    assert result.worth_keeping
    if size:
        assert result.pipes.diameter_mm["P"] == size


@pytest.mark.parametrize("suffix", [".inp", ".xlsx", ""])
def test_marked_hydrants_and_inch_sizes_survive_the_file(write, tmp_path, suffix):
    network = wdnkit.read(write(one_pipe(demand=1, more=FAR)))
    network = network.replace(junctions=network.junctions.assign(hydrant=[True, False]))
    catalogue = write("diameter_in,cost_per_ft\n4.155,5\n6.155,8\n8.205,12\n", "inches.csv")
    out = tmp_path / f"sized{suffix}"
    assert wdnkit.size(network, catalogue, out=out, fire_flow="25 L/s", evaluations=30).feasible
    assert wdnkit.run(out, fire_flow="25 L/s").passed


@pytest.mark.parametrize("seed", range(12))
def test_run_passes_what_size_returns(sized, seed):
    rng = np.random.default_rng(seed)
    timers = f"[CONTROLS]\nLINK P{rng.integers(4)} CLOSED AT TIME 2\n{PEAK_AT_TWO}\n"
    closure = f'[scenario.repair]\nextends = "average"\nclose = ["P{rng.integers(4)}"]'
    scenarios = [closure, "[scenario.extended]", '[scenario.fire]\nfire_flow = "15 L/s"']
    limits = f'min_pressure = "25 m"\n{FIRE}\nmax_velocity = "2 m/s"'
    suffix = [".inp", ".xlsx"][seed % 2]
    sized(random_model(seed) + timers, limits, f"[scenario.average]\n{scenarios[seed // 4]}", suffix)
