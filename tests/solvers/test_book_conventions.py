"""The ways in which books state a problem, against pipes worked by hand."""

from math import pi

import pytest
from printed_worksheet import assert_true_arithmetic
from pytest import approx

import wdnkit
from reference import bundled
from samples import AL_RAKAH, SCENARIOS, codes
from wdnkit import units
from wdnkit.solvers.hardy_cross.problem import read_problem
from wdnkit.solvers.hardy_cross.worksheet import work_problem

FED = 'heads = { A = "50 m" }\ndemands = { B = "100 L/s" }\n'
SIZE = 'length = "1 km", diameter = "300 mm"'
LIFT = 'k_units = ["m", "L/s"]\nheads = { A = "10 m", B = "30 m" }\n'
CURVE = '[["0 L/s", "40 m"], ["10 L/s", "39 m"], ["50 L/s", "15 m"]]'  # H = 40 - 0.01 Q^2
PARALLEL = """
k_units = ["m", "L/s"]
demands = { A = "-10 L/s", B = "10 L/s" }
pipes = [
  { id = "1", from = "A", to = "B", k = 1, n = 2, guess = "5 L/s" },
  { id = "2", from = "A", to = "B", k = 4, n = 2 },
]
"""


def pipe(keys, ends='from = "A", to = "B"'):
    return f'pipes = [{{ id = "P", {ends}, {keys} }}]'


@pytest.fixture
def work(write):
    return lambda text: wdnkit.hardy_cross(write(text, "p.toml"))


def words(sheet):
    return " ".join(wdnkit.summary(sheet).split())


def warnings(sheet):
    return [notice.message for notice in sheet.notices if notice.severity == "warning"]


def darcy_loss(f):
    return f * 1000 / 0.3 * (0.1 / (pi * 0.15**2)) ** 2 / 19.6133


@pytest.mark.parametrize(
    ("top", "keys", "loss_m"),
    [
        ('k_units = ["L/s", "m"]', "k = 0.002, n = 2", 20),
        ('k_units = ["m", "lit/sec"]\nn = 1.85', "k = 0.002", 0.002 * 100**1.85),
        ('k_units = ["ft", "cfs"]', "k = 2, n = 1.85", 2 * 3.531467**1.85 * 0.3048),
        ('k_units = ["kPa", "m3/min"]', "k = 2, n = 2", 72 / 9.80665),
        ("", f"{SIZE}, c = 100, n = 1.85", 10670 * 0.1**1.85 / (100**1.85 * 0.3**4.87)),
        ("n = 1.85", f"{SIZE}, c = 100", 10670 * 0.1**1.85 / (100**1.85 * 0.3**4.87)),
        ("", f"{SIZE}, c = 100, n = 1.852", 10667 * 0.1**1.852 / (100**1.852 * 0.3**4.871)),
        ("", f"{SIZE}, fanning = 0.005", darcy_loss(0.02)),
        ('friction = "fanning"', f"{SIZE}, f = 0.005", darcy_loss(0.02)),
        ("", f"{SIZE}, f = 0.02, n = 2", darcy_loss(0.02)),
        ("", f"{SIZE}, f = 0.02, k = 300, n = 2", darcy_loss(0.02) + 3),
    ],
)
def test_each_way_to_state_a_loss(work, top, keys, loss_m):
    sheet = work(f"{top}\n{FED}{pipe(keys)}")
    assert sheet.links.headloss_m["P"] == approx(loss_m, rel=1e-5)
    assert warnings(sheet) == []


def test_hazen_williams_in_feet_has_the_constant_of_us_books(work):
    keys = 'length = "1000 ft", diameter = "12 in", c = 100, n = 1.85'
    sheet = work('heads = { A = "100 ft" }\ndemands = { B = "2 cfs" }\n' + pipe(keys))
    assert sheet.links.headloss_m["P"] / 0.3048 == approx(4.73 * 1000 * (2 / 100) ** 1.85)


def test_bare_numbers_are_in_the_units_of_k(work):
    sheet = work('k_units = ["ft", "cfs"]\nheads = { A = 100 }\ndemands = { B = 2 }\n' + pipe("k = 5, n = 2"))
    assert sheet.nodes.head_m["B"] == approx(80 * 0.3048)
    assert sheet.links.flow_lps["P"] == approx(56.6337, abs=1e-4)


def test_reservoirs_with_no_units_at_all(work):
    sheet = work("heads = { A = 100, B = 20 }\n" + pipe("k = 5, n = 2"))
    assert sheet.links.flow_lps["P"] == approx(4)


def test_pipes_of_given_sizes_share_flows_in_per_cent(work):
    sheet = work("""
        demands = { A = "-100 %", B = "100%" }
        pipes = [
          { id = "1", from = "A", to = "B", length = "100 m", diameter = "200 mm", f = 0.02 },
          { id = "2", from = "A", to = "B", length = "900 m", diameter = "200 mm", f = 0.02 },
        ]""")
    assert sheet.links.flow_lps.tolist() == approx([75, 25])
    assert sheet.links.velocity_mps.isna().all()


@pytest.mark.parametrize(
    ("keys", "ends", "flow_lps", "head_m"),
    [
        ('pump = "29 m"', 'from = "A", to = "B"', 30, 29),
        ("pump = 29", 'from = "A", to = "B"', 30, 29),
        ('pump = "284.39285 kPa"', 'from = "A", to = "B"', 30, 29),
        ('pump = "-29 m"', 'from = "B", to = "A"', -30, 29),
        (f"pump = {CURVE}", 'from = "A", to = "B"', 1000**0.5, 30),
        (f'pump = {CURVE}, pump_to = "B"', 'from = "B", to = "A"', -(1000**0.5), 30),
        ('pump = [["40 m", "0 L/s"], ["20 m", "40 L/s"]]', 'from = "A", to = "B"', 26.2348, 26.8826),
        ("pump = [{ flow = 0, head = 40 }, { flow = 40, head = 20 }]", 'from = "A", to = "B"', 26.2348, 26.8826),
        ('pump = ["30 L/s", "29 m"]', 'from = "A", to = "B"', 30, 29),
    ],
)
@pytest.mark.parametrize("stop", ["", "stop = 1\n"], ids=["by trials", "by Newton steps"])
def test_a_pump_lifts_water_between_reservoirs(work, stop, keys, ends, flow_lps, head_m):
    """Its head is the lift of 20 m and the loss of 0.01 Q^2."""
    sheet = work(stop + LIFT + pipe(f"k = 0.01, n = 2, {keys}", ends))
    expected = [flow_lps, head_m, head_m - 20]
    assert sheet.links.loc["P", ["flow_lps", "pump_head_m", "headloss_m"]].tolist() == approx(expected, abs=1e-3)
    assert warnings(sheet) == []
    assert_true_arithmetic(sheet)


@pytest.mark.parametrize(
    ("stop", "trials", "reason"),
    [
        ('"0.2 L/s"', 2, "each correction is under 0.2 L/s"),
        ("0.1", 3, "each correction is under 0.1 L/s"),
        ('"2 %"', 2, "each correction is under 0.2 L/s"),
        ('"7 m"', 2, "each loop's sum of h is under 7 m"),
        ('["2 L/s", "1 m"]', 3, "each correction is under 2 L/s and each loop's sum of h is under 1 m"),
        ("1", 1, "the problem asks for no more"),
        ('"9 trials"', 9, "the problem asks for no more"),
        ('["0.001 L/s", "2 iterations"]', 2, "the problem asks for no more"),
    ],
)
def test_the_trials_stop_by_the_problems_rule_and_the_answer_stays_exact(work, stop, trials, reason):
    """By hand, the sums of h are -75, -6.75 and -0.08 m, and the corrections 1.5, 0.165 and 0.002 L/s."""
    sheet = work(f"stop = {stop}{PARALLEL}")
    assert len(sheet.trials) == trials
    assert f"as {reason}." in words(sheet)
    assert sheet.links.flow_lps.tolist() == approx([20 / 3, 10 / 3])
    assert "newton_finish" not in codes(sheet)


def test_the_flows_after_the_last_trial_stand_beside_the_answer(work):
    sheet = work(f'stop = "2 L/s"{PARALLEL}')
    assert sheet.problem.stop_m3s == approx(0.002)
    assert "After trial 1 (L/s) Flow (L/s) Head loss (m) 1 A B 6.5000 6.6667" in words(sheet)


@pytest.mark.parametrize(("unit", "pressure", "loss"), [("kPa", "392.27", "98.07"), ("psi", "56.89", "14.22")])
def test_pressures_are_shown_in_the_unit_asked_for(work, unit, pressure, loss):
    sheet = work(f'pressure_unit = "{unit}"\n{FED}{pipe("k = 1000, n = 2")}')
    assert f"Loss ({unit}) P A B 100.000 10.000 {loss}" in words(sheet)
    assert f"B 100.000 40.00 {pressure}" in words(sheet)
    assert sheet.nodes.pressure_m["B"] == approx(40)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (FED + pipe("k = 2, n = 2"), "no pipe then loses more than 0.02 m"),
        (FED + pipe("k = 2e6, n = 2"), "a pipe then loses 20,000 m"),
        ('heads = { A = "50 m", B = "0 m" }\n' + pipe("k = 0.005, n = 2"), "a pipe then carries 100,000 L/s"),
        (FED.replace("100 L/s", "900 gpm") + pipe("k = 500, n = 2"), "the problem is in US units"),
        (FED + pipe('length = "1 km", diameter = "406 m", c = 100'), "diameter of 406 m, which is very large"),
        (FED + pipe('length = "1 km", diameter = "0.4 mm", c = 100'), "which is very small"),
        (FED + pipe(f"{SIZE}, f = 0.005"), "taken as Darcy's"),
        (FED + pipe(f"{SIZE}, fanning = 0.02"), "taken as Fanning's"),
        (FED + pipe(f"{SIZE}, f = 0.0163, k = 554, n = 2"), "counts twice"),
        (FED.replace('"100 L/s"', "100") + pipe("k = 0.002, n = 2"), "If they have a unit"),
        (LIFT + pipe('k = 0.01, n = 2, pump = "11 m"'), "30 L/s runs backwards"),
        (LIFT + pipe("k = 0.01, n = 2, pump = [[0, 40], [10, 39]]"), "outside its curve"),
        ("n = 2\n" + FED + pipe(f"{SIZE}, c = 100"), "n = 2 is not used"),
        ('friction = "fanning"\n' + FED + pipe(f"{SIZE}, c = 100"), "no pipe has an f"),
        ('k_units = ["m", "L/s"]\n' + FED + pipe(f"{SIZE}, c = 100"), "No pipe has a k"),
        ("stop = 3\n" + FED + pipe(f"{SIZE}, c = 100"), "there is no loop"),
    ],
)
def test_a_likely_slip_gets_one_warning(work, text, warning):
    (message,) = warnings(work(text))
    assert warning in message


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (PARALLEL.replace('["m", "L/s"]', '["m", "ft"]'), "k_units: it needs two units"),
        (PARALLEL.replace('["m", "L/s"]', '["m", "cfz"]'), '"cfz" is no unit of head or of flow'),
        (PARALLEL.replace("0 L/s", "0 %").replace("5 L/s", "5 %"), "K is for L/s, but the flows are in %"),
        (PARALLEL.replace('"5 L/s"', '"50 %"'), "cannot stand beside flows in L/s"),
        (PARALLEL.replace('"5 L/s"', "5").replace('"L/s"]', '"m3/s"]'), "the flow 5 has no unit"),
        (PARALLEL.replace("n = 2 }", 'n = 2, guess = "6 L/s" }').replace("L/s", "cfs"), "1 cfs more"),
        (FED.replace('"100 L/s"', "100") + pipe(f"{SIZE}, c = 100"), "the flows have no unit"),
        ("demands = { A = -1, B = 1 }\n" + pipe(f'{SIZE}, roughness = "1 mm"'), "depends on their size"),
        (FED + pipe(f"{SIZE}, c = 100, n = 2"), "1.85 or 1.852"),
        (FED + pipe(f"{SIZE}, f = 0.02, n = 1.85"), "the exponent n is 2"),
        (FED + pipe(f"{SIZE}, f = 0.02, k = 0.9"), "write minor_loss"),
        (FED + pipe("k = 500"), "Add n = 2"),
        (LIFT + pipe("k = 1, n = 2, pump = true"), "write a head like"),
        (LIFT + pipe("k = 1, n = 2, pump = [[0, 30], [10, 40]]"), "its head must fall"),
        (LIFT + pipe('k = 1, n = 2, pump = "30 L/s"'), "not a unit of head"),
        (LIFT + pipe('k = 1, n = 2, pump = 30, pump_to = "C"'), "must be an end of this pipe"),
        (LIFT + pipe('k = 1, n = 2, pump = -30, pump_to = "A"'), "Remove one of them"),
        (LIFT + pipe('k = 1, n = 2, pump_to = "A"'), "needs a pump"),
        (f'stop = "soon"{PARALLEL}', "no rule to stop by"),
        (f'stop = "0 L/s"{PARALLEL}', "above zero"),
        (f'stop = ["1 m", "2 m"]{PARALLEL}', "two heads"),
        (f"stop = 500{PARALLEL}", "up to 100"),
        (f'tolerance = "1 L/s"{PARALLEL}', "Write stop ="),
        (f'pressure_unit = "L/s"{PARALLEL}', "not a unit of pressure"),
    ],
)
def test_what_could_mean_two_things_or_nothing_is_refused(work, text, cause):
    with pytest.raises(wdnkit.InputError, match=cause):
        work(text)


@pytest.mark.parametrize(
    "path", [SCENARIOS / "square_loop.toml", SCENARIOS / "two_loops.toml", SCENARIOS / "three_reservoirs.toml"]
)
def test_the_examples_print_true_arithmetic(path):
    assert_true_arithmetic(wdnkit.hardy_cross(path))


def test_models_print_true_arithmetic():
    assert_true_arithmetic(wdnkit.hardy_cross(AL_RAKAH, "fire"))
    assert_true_arithmetic(wdnkit.hardy_cross(bundled("Net1")))


def test_other_units_may_be_chosen_for_the_worksheet(write):
    sheet = work_problem(read_problem(write(PARALLEL, "p.toml")).shown_in(units.Display("us")))
    assert "Q (gpm) h (ft)" in words(sheet)
    assert sheet.problem.own_units.flow == "L/s"
    assert_true_arithmetic(sheet)


@pytest.mark.parametrize(
    ("text", "kind", "si"),
    [
        ("5 lit/sec", "flow", 0.005),
        ("60 ltr/min", "flow", 0.001),
        ("2 cumecs", "flow", 2),
        ("1 cusec", "flow", 0.3048**3),
        ("1 cu. ft/sec", "flow", 0.3048**3),
        ("30 cm/100 m", "gradient", 0.003),
        ("0.01 stokes", "viscosity", 1e-6),
    ],
)
def test_the_spellings_of_books(text, kind, si):
    assert units.quantity(text, kind) == approx(si)
