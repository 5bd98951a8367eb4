"""WNTR models as a way in and out."""

from pytest import approx

import wdnkit
from reference import bundled


def test_to_wntr_and_back():
    import wntr

    model = wdnkit.to_wntr(bundled("Net3"))
    model.options.time.duration = 0
    wntr_heads = wntr.sim.WNTRSimulator(model).run_sim().node["head"].iloc[0]
    assert wdnkit.solve(model).nodes.head_m.to_dict() == approx(wntr_heads.to_dict(), abs=0.02)
