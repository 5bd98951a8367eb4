"""Problems typed as their books print them, against the figures that the books give."""

import re
from math import log10, pi

import pytest
from class_problems import RESERVOIRS
from printed_worksheet import assert_true_arithmetic
from pytest import approx

import wdnkit
from samples import codes

CFS_IN_LPS = 28.316846592

WIKIPEDIA = """
k_units = ["m", "L/s"]
n = 2
demands = { 1 = "-10 L/s", 4 = "10 L/s" }
loops = [["1", "2", "3"], ["2", "4", "3"]]
pipes = [
  { from = 1, to = 2, k = 1, guess = "5 L/s" },
  { from = 1, to = 3, k = 5, guess = "5 L/s" },
  { from = 2, to = 3, k = 1, guess = "0 L/s" },
  { from = 2, to = 4, k = 5, guess = "5 L/s" },
  { from = 3, to = 4, k = 1, guess = "5 L/s" },
]
"""
FEET_AND_CFS = """
k_units = ["ft", "cfs"]
demands = { A = "-110 cfs", C = "-52 cfs", B = "22 cfs", D = "30.75 cfs", E = "5.25 cfs", F = "104 cfs" }
loops = { ADEF = ["A", "D", "E", "F"], ABCD = ["A", "B", "C", "D"] }
pipes = [
  { from = "F", to = "A", k = 1, n = 2, guess = "-100.5 cfs" },
  { from = "E", to = "F", k = 2, n = 2, guess = "3.5 cfs" },
  { from = "D", to = "E", k = 5, n = 2, guess = "8.75 cfs" },
  { from = "A", to = "D", k = 3.5, n = 2, guess = "4.5 cfs" },
  { from = "A", to = "B", k = 6, n = 2, guess = "5 cfs" },
  { from = "B", to = "C", k = 2, n = 2, guess = "-17 cfs" },
  { from = "C", to = "D", k = 4, n = 2, guess = "35 cfs" },
]
"""
PER_CENT = """
n = 2
demands = { A = "-100 %", B = "20 %", C = "30 %", D = "50 %" }
loops = [["A", "B", "C"], ["B", "D", "C"]]
pipes = [
  { from = "A", to = "B", k = 2.0808, guess = "70 %" },
  { from = "B", to = "C", k = 0.9649, guess = "35 %" },
  { from = "C", to = "A", k = 4.2462, guess = "-30 %" },
  { from = "B", to = "D", k = 4.8846, guess = "15 %" },
  { from = "D", to = "C", k = 1.0899, guess = "-35 %" },
]
"""
NO_UNIT = re.sub(r'"(\S+) %"', r"\1", PER_CENT)
EXAMPLE_1_11 = """
k_units = ["ft", "cfs"]
viscosity = "1.6e-5 ft2/s"
demands = { A = "-3 cfs", C = "1 cfs", E = "2 cfs" }
pipes = [
  { id = 1, from = "A", to = "D", length = "2000 ft", diameter = "12 in", roughness = "0.00015 ft", k = 50, n = 2 },
  { id = 2, from = "C", to = "D", length = "2000 ft", diameter = "8 in", roughness = "0.00015 ft" },
  { id = 3, from = "B", to = "C", length = "3000 ft", diameter = "6 in", roughness = "0.00015 ft" },
  { id = 4, from = "A", to = "B", length = "4000 ft", diameter = "6 in", roughness = "0.00015 ft" },
  { id = 5, from = "A", to = "F", length = "1000 ft", diameter = "8 in", roughness = "0.00015 ft" },
  { id = 6, from = "F", to = "E", length = "3000 ft", diameter = "8 in", roughness = "0.00015 ft" },
  { id = 7, from = "D", to = "E", length = "2000 ft", diameter = "8 in", roughness = "0.00015 ft" },
]
"""
WITH_PUMP = EXAMPLE_1_11.replace(", k = 50, n = 2", "").replace('k_units = ["ft", "cfs"]', "")
WITH_PUMP = WITH_PUMP.replace("id = 6,", 'id = 6, pump = "1000 ft",')
# K = 8 f L / (g pi^2 D^5) in ft and cfs.
RESERVOIRS_BY_K = """
heads = { A = "100 ft", B = "20 ft", C = "0 ft" }
n = 2
pipes = [
  { from = "A", to = "J", k = 0.5039 },
  { from = "J", to = "B", k = 0.2519 },
  { from = "J", to = "C", k = 0.2015 },
]
"""


@pytest.fixture
def work(write):
    return lambda text: wdnkit.hardy_cross(write(text, "p.toml"))


def words(sheet):
    return " ".join(wdnkit.summary(sheet).split())


def flows_cfs(sheet):
    return (sheet.links.flow_lps / CFS_IN_LPS).tolist()


def test_wikipedias_example(work):
    sheet = work(WIKIPEDIA)
    assert sheet.table.headloss_m[0] == approx(25)
    assert sheet.links.flow_lps.tolist() == approx([6.667, 3.333, 3.333, 3.333, 6.667], abs=5e-4)
    assert "12 1 5.0000 25.00 5.000 10.000 6.6667" in words(sheet)


def test_k_for_feet_and_cfs(work):
    sheet = work(FEET_AND_CFS)
    assert sheet.table.sum_h_m[0] / 0.3048 == approx(-9622, abs=0.5)
    assert (sheet.corrections_lps.iloc[0] / CFS_IN_LPS).tolist() == approx([28.81, -10.01], abs=0.005)
    assert "correction = -(-9,622.06) / 334.00 = 28.809 cfs" in words(sheet)


@pytest.mark.parametrize(("text", "unit"), [(PER_CENT, " %"), (NO_UNIT, "")])
def test_flows_in_per_cent_or_with_no_unit(work, text, unit):
    sheet = work(text)
    # The book cuts its second correction short: by hand it is 1,418.095 / 290.374 = 4.8837.
    assert sheet.corrections_lps.iloc[0].tolist() == approx([-12.314, 4.883], abs=1e-3)
    assert f"= -12.314{unit}\n" in wdnkit.summary(sheet)
    assert "(L/s)" not in wdnkit.summary(sheet)


def with_haalands_f(text, published_cfs):
    """The package takes f from Haaland's formula, which is up to 1.5% below Colebrook's."""
    lines = text.splitlines()
    pipes = [number for number, line in enumerate(lines) if "roughness" in line]
    for number, flow, inches in zip(pipes, published_cfs, [12, 8, 6, 6, 8, 8, 8], strict=True):
        diameter = inches / 12
        reynolds = 4 * abs(flow) / (pi * diameter * 1.6e-5)
        f = 0.3086 / log10(6.9 / reynolds + (0.00015 / diameter / 3.7) ** 1.11) ** 2
        lines[number] = lines[number].replace('roughness = "0.00015 ft"', f"f = {f}")
    return "\n".join(lines)


@pytest.mark.parametrize(
    ("text", "published"),
    [
        (EXAMPLE_1_11, [0.8098, -0.4363, 0.5637, 0.5637, 1.6265, 1.6265, 0.3735]),
        (WITH_PUMP, [-4.9243, -1.2496, -0.2496, -0.2496, 8.1739, 8.1739, -6.1739]),
    ],
    ids=["device", "pump"],
)
def test_example_1_11(work, text, published):
    assert flows_cfs(work(with_haalands_f(text, published))) == approx(published, abs=1e-4)
    assert flows_cfs(work(text)) == approx(published, rel=0.015)


def test_three_reservoirs_start_from_a_likely_guess_in_their_own_units(work):
    sheet = work(RESERVOIRS)
    assert sheet.links.flow_lps["AJ"] == approx(354, abs=0.5)
    guesses_cfs = sheet.trials[0].flow * 1000 / CFS_IN_LPS
    assert guesses_cfs[0] == approx(12.5, rel=0.25)
    assert guesses_cfs == approx(guesses_cfs.round(1))
    assert len(sheet.trials) <= 12
    assert "Q (cfs) h (ft)" in words(sheet)


def test_a_k_for_feet_is_not_taken_as_si_without_a_word(work):
    sheet = work(RESERVOIRS_BY_K)
    assert sheet.links.flow_lps["AJ"] == approx(6902, abs=2)
    assert 'k_units = ["ft", "cfs"]' in words(sheet)
    sheet = work('k_units = ["ft", "cfs"]' + RESERVOIRS_BY_K)
    assert sheet.links.flow_lps["AJ"] == approx(354, abs=0.5)
    assert "assumed_k_units" not in codes(sheet)


@pytest.mark.parametrize("text", [WIKIPEDIA, FEET_AND_CFS, PER_CENT, NO_UNIT, EXAMPLE_1_11, WITH_PUMP, RESERVOIRS])
def test_each_printed_line_is_true_arithmetic_and_nothing_is_warned_of(work, text):
    sheet = work(text)
    assert_true_arithmetic(sheet)
    assert [notice.message for notice in sheet.notices if notice.severity != "info"] == []
