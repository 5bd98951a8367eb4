"""Numbers, units and keys as books print them, and the slips that are made in copying them."""

import re

import pytest
from class_problems import RESERVOIRS
from pytest import approx

import wdnkit
from samples import codes
from wdnkit import units

FED = 'heads = { A = "50 m" }\ndemands = { B = "30 L/s" }\n'
SIZE = 'length = "1 km", diameter = "200 mm"'


def side_by_side(first, second=f"{SIZE}, f = 0.02", top=FED):
    ends = 'from = "A", to = "B"'
    return f'{top}\npipes = [{{ id = "p", {ends}, {first} }}, {{ id = "q", {ends}, {second} }}]'


@pytest.fixture
def work(write):
    return lambda text: wdnkit.hardy_cross(write(text, "p.toml"))


@pytest.mark.parametrize(
    ("text", "kind", "si"),
    [
        ("1.13 x 10^-6 m2/s", "viscosity", 1.13e-6),
        ("1.13 × 10⁻⁶ m² s⁻¹", "viscosity", 1.13e-6),
        ("1,13×10-6 m2/s", "viscosity", 1.13e-6),
        ("2 x 10³ m", "length", 2000),
        ("1 200 m", "length", 1200),
        ("12\u202f500.5 m", "length", 12500.5),
        ("1 1/2 in", "diameter", 0.0381),
        ('1-1/4"', "diameter", 0.03175),
        ("¾ inch", "diameter", 0.01905),
        ("1/2 mile", "length", 804.672),
        ("30 L s-1", "flow", 0.03),
        ("0.03 m³·s⁻¹", "flow", 0.03),
        ("0.03 m3s^-1", "flow", 0.03),
        ("30 mL s-1", "flow", 3e-5),
        ("86.4 ML d-1", "flow", 1),
        ("30 dm³/s", "flow", 0.03),
        ("500 cc/s", "flow", 5e-4),
        ("3600 lph", "flow", 0.001),
        ("2 m s-1", "velocity", 2),
    ],
)
def test_a_quantity_is_read_as_it_is_printed(text, kind, si):
    assert units.quantity(text, kind) == approx(si, rel=1e-12)


@pytest.mark.parametrize("text", ["2 x 100 m", "2 x 103 m", "2 x 10^1.5 m", "1 20 m", "1 2000 m", "6/4 in", "1/2 m"])
def test_what_only_looks_like_a_printed_number_is_refused(text):
    with pytest.raises(wdnkit.InputError):
        units.quantity(text, "length")


@pytest.mark.parametrize(
    "keys", ['k_units = "ft, cfs"', 'corrections = "Loop by loop"', 'stop = "< 0.001 L/s"', 'stop = "0.001 per cent"']
)
def test_keys_as_people_word_them(work, keys):
    """K of 1 to 4 share a flow as 2 to 1."""
    sheet = work(side_by_side("k = 1000, n = 2", "k = 4000, n = 2", FED + keys))
    assert sheet.links.flow_lps.tolist() == approx([20, 10], abs=1e-3)


def test_fanning_may_have_its_capital(work):
    """h = 4 f L V^2 / 2gD, with 15 L/s in each pipe."""
    sheet = work(side_by_side(f"{SIZE}, f = 0.005", f"{SIZE}, f = 0.005", FED + 'friction = "Fanning"'))
    assert sheet.links.headloss_m["p"] == approx(1.1623, abs=1e-4)


@pytest.mark.parametrize(
    ("pipe", "top", "remedy"),
    [
        (f"{SIZE}, roughness = 0.26", "", 'the roughness 0.26 has no unit. Write it like "0.1 mm"'),
        (f"{SIZE}, f = 0.02, pump = 10", "", "the head 10 has no unit"),
        (f'{SIZE}, k = "0.26 mm"', "", "write roughness ="),
        ('k = "100 s2/m5", n = 2', "", "k_units ="),
        (f"{SIZE}, n = 0.013", "", "write manning = 0.013"),
        (f'{SIZE}, roughness = "1 mm"', 'viscosity = "1e-3 Pa s"', "divide by the density"),
    ],
)
def test_a_refusal_names_the_quantity_and_the_remedy(work, pipe, top, remedy):
    with pytest.raises(wdnkit.InputError, match=re.escape(remedy)):
        work(side_by_side(pipe, top=FED + top))


@pytest.mark.parametrize(
    ("law", "warned"),
    [
        ("c = 0.02", ["unlikely_coefficient"]),
        ("c = 1300", ["unlikely_coefficient"]),
        ("manning = 77", ["unlikely_coefficient"]),
        ("f = 2", ["unlikely_f"]),
        ("c = 40", []),
        ("manning = 0.024", []),
        ("f = 0.08", []),
    ],
)
def test_a_coefficient_that_no_pipe_has_gets_a_warning(work, law, warned):
    sheet = work(side_by_side(f"{SIZE}, {law}"))
    assert [notice.code for notice in sheet.notices if notice.severity == "warning"] == warned


def test_pressure_below_zero_gets_one_warning_from_each_solver(write):
    """Each pipe loses 40,000 x 0.015^2 = 9 m, which leaves B 4 m, or 39.2 kPa, short."""
    top = FED + 'elevations = { A = "40 m", B = "45 m" }\npressure_unit = "kPa"'
    path = write(side_by_side("k = 40000, n = 2", "k = 40000, n = 2", top), "p.toml")
    assert "down to -39.2 kPa at B" in wdnkit.summary(wdnkit.hardy_cross(path))
    for engine in ("epanet", "hardy-cross"):
        notices = wdnkit.solve(path, engine=engine).notices
        assert [notice.code for notice in notices].count("negative_pressure") == 1


def test_a_head_below_zero_is_no_pressure_without_elevations(work):
    assert "negative_pressure" not in codes(work(side_by_side("k = 4e5, n = 2", "k = 4e5, n = 2")))


def test_the_worksheet_says_how_a_minor_loss_enters_the_slope(work):
    assert "n K Q^(n-1) + 2 minor K Q" in wdnkit.summary(work(side_by_side(f"{SIZE}, c = 100, minor_loss = 5")))


@pytest.mark.parametrize("demands", ["", 'demands = { J = "0.001 ft3/s" }'])
def test_a_problem_in_feet_is_solved_and_converted_in_feet(cli, write, tmp_path, demands):
    path = write(demands + RESERVOIRS, "p.toml")
    assert "100.00" in cli("solve", path).out
    assert "30.48" in cli("solve", path, "--units", "si").out
    assert "L/s" not in cli("compare", path).out
    cli("convert", path, "--out", "p.inp")
    assert re.search(r"(?i)units\s+CFS", (tmp_path / "p.inp").read_text())
