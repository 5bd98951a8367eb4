"""A problem file in solve, convert, check and compare. The answers are published, or worked here by hand."""

import math
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import wdnkit
from reference import Epanet

HOMEWORK = Path(__file__).parents[1] / "data" / "homework"
CFS = 28.316846592


def problem(top, *pipes):
    """Each pipe is its two ends, like "AB", and its keys."""
    rows = [f'{{ from = "{ends[0]}", to = "{ends[1]}", {keys} }},' for ends, keys in pipes]
    return "\n".join([top, "pipes = [", *rows, "]"])


def two_ways(n, top='demands = { A = "-30 L/s", C = "30 L/s" }'):
    """K of 8,000 one way and 1,000 the other, which share a flow as 1 to 8^(1/n)."""
    text = problem(top, ("AB", f"k = 5000, n = {n}"), ("BC", f"k = 3000, n = {n}"), ("AC", f"k = 1000, n = {n}"))
    return text, {"AB": 30 / (1 + 8 ** (1 / n))}


def msu(first="", sixth=""):
    sizes = {"AD": (2000, 12), "CD": (2000, 8), "BC": (3000, 6), "AB": (4000, 6), "AF": (1000, 8), "FE": (3000, 8)}
    extras = {"AD": first, "FE": sixth}
    pipes = [
        (ends, f'length = "{feet} ft", diameter = "{inches} in", roughness = "0.00015 ft"{extras.get(ends, "")}')
        for ends, (feet, inches) in (sizes | {"DE": (2000, 8)}).items()
    ]
    top = 'viscosity = "1.6e-5 ft2/s"\ndemands = { A = "-3 cfs", C = "1 cfs", E = "2 cfs" }'
    return problem(top + ('\nk_units = ["ft", "cfs"]' if first else ""), *pipes)


LIFT = 'heads = { A = "10 m", B = "30 m" }'
FOOT_PIPE = 'diameter = "1 ft", f = 0.02'
SIZES = 'length = "500 m", diameter = "200 mm"'
FIXED_F_K = (0.02 * 500 / 0.2 + 7) / (2 * 9.80665 * (math.pi * 0.01) ** 2)
MIXED = problem(
    'heads = { A = "50 m", E = "42 m" }\ndemands = { B = "20 L/s", C = "35 L/s", D = "15 L/s" }',
    ("AB", f"{SIZES}, c = 110, minor_loss = 4"),
    ("BC", f"{SIZES}, c = 130"),
    ("CD", f"{SIZES}, f = 0.025, minor_loss = 9"),
    ("DA", f"{SIZES}, manning = 0.013"),
    ("BD", f'{SIZES}, roughness = "0.3 mm"'),
    ("CE", "k = 2500, n = 1.75"),
    ("EB", f"{SIZES}, c = 100, n = 1.85"),
)
CASES = {
    **{f"exponent {n}": two_ways(n) for n in (1, 1.75, 1.85, 1.852, 2, 3)},
    "no unit": (
        problem("demands = { A = -10, D = 10 }", *[(ends, f"k = {k}, n = 2") for ends, k in
                                                   {"AB": 1, "AC": 5, "BC": 1, "BD": 5, "CD": 1}.items()]),
        {"AB": 6.667, "BC": 3.333},
    ),
    "per cent": (two_ways(2, 'demands = { A = "-100 %", C = "100 %" }')[0], {"AB": 100 / (1 + 8**0.5)}),
    "three reservoirs": (
        problem(
            'heads = { A = "100 ft", B = "20 ft", C = "0 ft" }',
            ("AJ", f'length = "1000 ft", {FOOT_PIPE}'),
            ("JB", f'length = "500 ft", {FOOT_PIPE}'),
            ("JC", f'length = "400 ft", {FOOT_PIPE}'),
        ),
        {"AJ": 354},
    ),
    "one pipe": (problem(LIFT, ("AB", f"{SIZES}, f = 0.02, minor_loss = 7")), {"AB": -1000 * (20 / FIXED_F_K) ** 0.5}),
    "device": (msu(first=", k = 50, n = 2"), {"AD": 0.8098 * CFS, "FE": 1.6265 * CFS}),
    "fixed head": (msu(sixth=', pump = "1000 ft"'), {"AD": -4.9243 * CFS, "FE": 8.1739 * CFS}),
    "fixed head overcome": (problem(LIFT, ("AB", 'k = 1000, n = 2, pump = "10 m"')), {"AB": -100}),
    "pump facing back": (problem(LIFT, ("BA", 'k = 1000, n = 2, pump = "30 m", pump_to = "B"')), {"BA": -100}),
    "pump curve": (  # 40 - 1000 Q^2 = 20 + 1000 Q^2
        problem(LIFT, ("AB", 'k = 1000, n = 2, pump = [["0 L/s", "40 m"], ["50 L/s", "37.5 m"], ["200 L/s", "0 m"]]')),
        {"AB": 100},
    ),
    "mixed": (MIXED, {}),
}  # fmt: skip


def codes(result):
    return {notice.code for notice in result.notices}


@pytest.mark.parametrize("name", CASES)
def test_bare_epanet_solves_a_converted_problem_to_its_answer(write, tmp_path, name):
    text, known_lps = CASES[name]
    path = write(text, "p.toml")
    sheet = wdnkit.hardy_cross(path)
    wdnkit.convert(path, tmp_path / "p.inp")
    with Epanet(tmp_path / "p.inp") as epanet:
        heads_m = epanet.solve()
        flows_lps = epanet.flows()
    assert flows_lps[list(known_lps)].to_dict() == approx(known_lps, rel=0.005)  # books differ in their f
    assert flows_lps[sheet.links.index].to_numpy() == approx(sheet.links.flow_lps.to_numpy(), rel=1e-4, abs=1e-3)
    known_heads_m = sheet.nodes.head_m.dropna()
    assert heads_m[known_heads_m.index].to_numpy() == approx(known_heads_m.to_numpy(), abs=0.005)


@pytest.mark.parametrize("name", CASES)
def test_the_engine_agrees_with_hardy_cross_on_the_problems_own_pipes(write, name):
    path = write(CASES[name][0], "p.toml")
    result = wdnkit.compare(path)
    assert result.agrees
    assert set(result.cross_checks[0].links.index) == set(wdnkit.hardy_cross(path).links.index)


@pytest.mark.parametrize("n", [1.75, 1.852, 2])
def test_the_equivalent_network_holds_for_other_demands_too(write, n):
    text, known_lps = two_ways(n)
    network = wdnkit.read(write(text, "p.toml"))
    doubled = network.replace(demands=network.demands.assign(base_lps=60.0))
    assert wdnkit.solve(doubled).links.headloss_m["AC"] == approx(1000 * (0.06 - known_lps["AB"] / 500) ** n, rel=1e-3)


@pytest.mark.parametrize("engine", ["epanet", "wntr", "hardy-cross"])
def test_a_result_shows_nothing_that_is_invented(write, engine):
    text = problem('demands = { A = "-30 L/s", B = "30 L/s" }', ("AB", 'k = 1000, n = 2, pump = "5 m"'))
    result = wdnkit.solve(write(text, "p.toml"), engine=engine)
    assert list(result.nodes.index) == ["A", "B"]
    assert list(result.links.index) == ["AB"]
    assert result.links.headloss_m["AB"] == approx(0.9, abs=1e-3)
    assert np.isnan([*result.nodes.head_m, *result.nodes.pressure_m, *result.links.velocity_mps]).all()
    assert ("equivalent_network" in codes(result)) == (engine != "hardy-cross")


def test_hazen_williams_pipes_are_converted_as_they_stand():
    pipes = wdnkit.read(HOMEWORK / "problem.toml").pipes
    assert pipes.loc["AB", ["length_m", "diameter_mm", "roughness"]].tolist() == approx([600, 250, 120])


def test_a_pump_that_runs_backwards_disagrees_and_says_why(write):
    text = problem(
        LIFT + '\ndemands = { C = "9 L/s" }',
        ("AC", 'k = 900, n = 2, pump = [["50 L/s", "6 m"]]'),
        ("BC", "k = 900, n = 2"),
    )
    result = wdnkit.compare(write(text, "p.toml"))
    assert not result.agrees
    assert "reversed_pump" in codes(result)


@pytest.mark.parametrize("command", ["solve --out all", "solve --json", "compare --out all", "check", "check --json"])
def test_commands_print_and_save_a_problem(cli, write, command):
    name, *flags = command.split()
    ran = cli(name, write(MIXED.replace("n = 1.75", 'n = 1.75, pump = "3 m"'), "p.toml"), *flags)
    assert (ran.status, ran.err) == (0, "")


@pytest.mark.parametrize("command", ["run", "simulate", "fireflow", "outages", "size"])
def test_other_commands_say_what_to_do_with_a_problem(cli, command):
    ran = cli(command, HOMEWORK / "problem.toml", *(["--out", "sized.inp"] if command == "size" else []))
    assert ran.status == 2
    assert "convert makes a model" in ran.err


@pytest.mark.parametrize(
    ("demands", "table", "agrees"),
    [
        ('A = "-0.03 m3/s", C = "0.03 m3/s"', "Pipe,Q\nAB,0.00784\nCB,-0.00784\nAC,0.02216", True),
        ('A = "-0.03 m3/s", C = "0.03 m3/s"', "Pipe,Q (L/s)\nAB,7.84\nAC,22.16", True),
        ('A = "-0.03 m3/s", C = "0.03 m3/s"', "Pipe,Q\nAB,0.00900\nBC,0.00900\nAC,0.02100", False),
        ('A = "-100 %", C = "100 %"', "Pipe,Q (%)\nAB,26.12\nBC,26.12\nAC,73.88", True),
        ("A = -1, C = 1", "Pipe,Flow\nAB,0.261\nAC,0.739", True),
        ("A = -1, C = 1", "Pipe,Flow\nAB,0.301\nAC,0.699", False),
    ],
)
def test_a_list_of_final_flows_is_in_the_problems_units(write, demands, table, agrees):
    text, _ = two_ways(2, f"demands = {{ {demands} }}")
    result = wdnkit.compare(write(text, "p.toml"), against=write(table, "flows.csv"))
    assert result.agrees is agrees
    assert not result.markings


def test_options_that_a_problem_has_no_use_for_are_named():
    path = HOMEWORK / "problem.toml"
    assert "unused_option" in codes(wdnkit.solve(path, "peak_hour"))
    assert "unused_option" in codes(wdnkit.compare(path, rules="general"))
    with pytest.raises(wdnkit.InputError, match="no times"):
        wdnkit.compare(path, at="7:00")
