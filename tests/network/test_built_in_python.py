"""The Builder as a way in."""

from pytest import approx

import wdnkit
from samples import CLEAN_HEADS


def test_a_network_built_in_python():
    town = wdnkit.Builder().reservoir("R1", head="60 m")
    for label, elevation, demand in (("J1", 10, 5), ("J2", 12, 10.5), ("J3", 8, 7.25)):
        town.junction(label, elevation=f"{elevation} m", demand=f"{demand} L/s")
    for label, start, end, length, diameter, c in (
        ("P1", "R1", "J1", 500.5, 200, 130),
        ("P2", "J1", "J2", 400, 150, 120),
        ("P3", "J2", "J3", 300, 100, 120),
        ("P4", "J1", "J3", 450, 150, 130),
    ):
        town.pipe(label, start, end, length=f"{length} m", diameter=f"{diameter} mm", roughness=c)
    heads = wdnkit.solve(town.build()).nodes.head_m
    assert heads[list(CLEAN_HEADS)].to_dict() == approx(CLEAN_HEADS, abs=0.002)
