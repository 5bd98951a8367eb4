"""Which junctions have customers, and so are held to the pressure limits."""

import pytest
from pytest import approx

import wdnkit
from samples import FAULTS, codes

# HILL has 10 m of pressure, and no demand of its own.
HILL = (
    "[JUNCTIONS]\nA 0 1\nB 0 1\nHILL 40 0\n[RESERVOIRS]\nR 50\n[OPTIONS]\nUNITS LPS\n"
    "[PIPES]\nP1 R A 100 200 130\nP2 A B 100 200 130\nP3 B HILL 100 200 130\n"
)


def too_low(result):
    findings = result.findings
    return findings[(findings.rule == "min_pressure") & (findings.severity == "error")]


def test_an_emitter_is_a_customer():
    result = wdnkit.run(FAULTS / "verdicts" / "nodemand.inp")
    assert result.verdict == "fail"
    assert too_low(result).value.min() == approx(17, abs=0.1)


@pytest.mark.parametrize(
    ("more", "is_customer"),
    [
        ("[EMITTERS]\nHILL 0.1", True),
        ("[EMITTERS]\nHILL 0.1\nA 0.1", True),
        ("[EMITTERS]\nHILL 0.1\nA 0.1\nB 0.1", False),
        ("[LEAKAGE]\nP3 1 0", False),
    ],
)
def test_leakage_is_no_customer(study, more, is_customer):
    result = wdnkit.run(study("[scenario.average]\n[scenario.static]", HILL + more))
    assert too_low(result).element.tolist() == (["HILL"] if is_customer else [])
    assert result.scenarios["static"].service.tolist() == [True, True, is_customer]
    assert ("emitters_are_leakage" in codes(result)) is ("B 0.1" in more)
