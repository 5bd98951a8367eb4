"""Doubts about a valid model, and its description."""

import pytest
from pytest import approx

import wdnkit
from reference import bundled
from samples import CLEAN, codes, one_pipe

HIGH = CLEAN.replace("J1  10", "J1 110").replace("J2  12", "J2 112").replace("R1  60", "R1 160")


@pytest.mark.parametrize(
    ("model", "code"),
    [
        (CLEAN + "[JUNCTIONS]\nA 0 1\nB 0\n[PIPES]\nX A B 9 99 99", "island"),
        (CLEAN + "[JUNCTIONS]\nA 0 1\n[PIPES]\nX A J1 9 99 99 CLOSED", "closed_off"),
        (CLEAN + "[PIPES]\nX J2 J1 400 150 120", "duplicate_pipe"),
        (one_pipe(length=0.001), "zero_length"),
        (one_pipe(diameter=0.0001), "placeholder_diameter"),
        (one_pipe(diameter=6), "diameter_unit"),
        (one_pipe().replace("LPS", "GPM"), "diameter_unit"),
        (one_pipe(more="HEADLOSS D-W"), "roughness_unit"),
        (one_pipe().replace("130", "0.1"), "roughness_unit"),
        (HIGH.replace("J3  8", "J3 0"), "zero_elevation"),
        (CLEAN + "[TANKS]\nT 50 53 51 56 9 0\n[PIPES]\nX T J1 9 99 99", "odd_tank"),
        (CLEAN + "[PUMPS]\nB R1 J2 HEAD C\n[CURVES]\nC 40 1500", "odd_pump_curve"),
        (one_pipe(head=-5), "above_sources"),
        (one_pipe(0), "no_demand"),
    ],
)
def test_each_doubt_is_raised_alone(write, model, code):
    assert codes(wdnkit.check(write(model))) == {code}


def test_a_sound_model_is_described_without_doubts(cli):
    document = cli("check", bundled("Net1"), "--json", "--strict").json
    assert document["notices"] == []
    assert document["loops"] == 3
    assert document["counts"]["pipes"] == 12
    assert document["demand_lps"] == approx(1100 * 0.0630902)
    assert sum(row["length_m"] for row in document["by_diameter"]) == approx((10_530 + 10 * 5280 + 200) * 0.3048)


def test_checks_are_part_of_a_run(write):
    assert "diameter_unit" in codes(wdnkit.run(write(one_pipe(diameter=6))))
