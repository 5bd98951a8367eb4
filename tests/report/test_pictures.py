"""Maps and charts."""

from matplotlib.figure import Figure
from pytest import approx

import wdnkit
from reference import bundled
from samples import SCENARIOS
from wdnkit import plot


def test_each_picture_takes_and_returns_axes():
    result = wdnkit.run(bundled("Net1"))
    extended = result.scenarios["extended"].result
    for draw, arguments in (
        (plot.network_map, (result, "velocity")),
        (plot.network_map, (result, "fire_flow")),
        (plot.profile, (wdnkit.solve(bundled("Net1")), "32")),
        (plot.hydrant_curve, (wdnkit.fire_flow(bundled("Net1"), curves=True),)),
        (plot.convergence, (wdnkit.hardy_cross(SCENARIOS / "two_loops.toml"),)),
        (plot.time_series, (extended,)),
    ):
        ax = Figure().subplots()
        assert draw(*arguments, ax=ax) is ax
        assert ax.has_data()
    assert ax.lines[0].get_ydata()[0] == approx(120)
