"""Street layouts."""

import pytest
from pytest import approx

import wdnkit


@pytest.mark.parametrize(("kind", "loops"), [("tree", 0), ("ring", 1), ("grid", 42), ("radial", 56), ("combined", 18)])
def test_layouts_are_what_they_say(kind, loops):
    description = wdnkit.check(wdnkit.layout(kind, 7, 8, demand="12 L/s")).description
    assert description.layout == kind
    assert description.loops == loops
    assert description.demand_lps == approx(12)
