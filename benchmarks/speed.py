"""Start-up, reading, solving and scale. Usage: python benchmarks/speed.py [LARGE.inp]"""

import ctypes
import io
import shutil
import sys
from contextlib import redirect_stdout
from pathlib import Path

import epyt
import wntr
from timing import WDNKIT, heading, output_of, row, scratch, seconds, time_and_memory

import wdnkit
from reference import Epanet, bundled

FIRE_NODE = "JUNCTION-100"


def three_scenarios():
    network = wdnkit.read("Net6.inp")
    return [
        wdnkit.solve(network, one)
        for one in ("average", "peak_hour", wdnkit.Scenario("fire", fire={FIRE_NODE: "50 L/s"}))
    ]


def three_scenarios_by_wntr():
    model = wntr.network.WaterNetworkModel("Net6.inp")
    model.options.time.duration, model.options.quality.parameter = 0, "NONE"
    for factor, fire in ((1, 0), (2.5, 0), (1.8, 0.05)):
        model.options.hydraulic.demand_multiplier = factor
        model.get_node(FIRE_NODE).add_demand(fire, None)
        wntr.sim.EpanetSimulator(model).run_sim()


def with_epyt(work):
    with redirect_stdout(io.StringIO()):
        model = epyt.epanet("Net6.inp")
        work(model)
        model.unload()


def three_scenarios_by_epyt(model):
    model.setTimeSimulationDuration(0)
    for factor in (1, 2.5, 1.8):
        model.setOptionsPatternDemandMultiplier(factor)
        model.getComputedHydraulicTimeSeries()


def bare_extended_run(path):
    """Opens the file and steps through it, reading heads and flows."""
    with Epanet(path) as engine:
        engine.call("initH", 10)
        while True:
            engine.get(ctypes.c_long, "runH")
            engine.values("node", 10), engine.values("link", 8)
            if not engine.get(ctypes.c_long, "nextH"):
                return


def compare(task, ours, peer, theirs):
    row(task, ours, peer, theirs, ours / theirs)


def main(large=None):
    shutil.copy(bundled("Net6"), "Net6.inp")
    heading("task", "wdnkit (s)", "peer", "peer (s)", "ratio")
    importing = seconds(lambda: output_of(sys.executable, "-c", "import wntr"))
    compare("`wdnkit --help`", seconds(lambda: output_of(*WDNKIT, "--help")), "`import wntr`", importing)
    compare(
        "`wdnkit solve Net1.inp`",
        seconds(lambda: output_of(*WDNKIT, "solve", bundled("Net1"))),
        "`import wntr`",
        importing,
    )
    if large:
        theirs = seconds(lambda: wntr.network.WaterNetworkModel(str(large)))
        compare(f"read {large.name}", seconds(lambda: wdnkit.read(large)), "WNTR", theirs)
    ours, task = seconds(three_scenarios), "read Net6; solve average, peak and fire"
    compare(task, ours, "WNTR", seconds(three_scenarios_by_wntr))
    compare(task, ours, "EPyT", seconds(lambda: with_epyt(three_scenarios_by_epyt)))
    for name in ("Net6", "L-TOWN"):
        ours = seconds(lambda name=name: wdnkit.simulate(bundled(name), quality="none"))
        compare(
            f"extended run of {name}",
            ours,
            "bare EPANET library",
            seconds(lambda name=name: bare_extended_run(bundled(name))),
        )
    print()
    heading("`wdnkit run --out` on a street grid", "seconds", "GB")
    for side in (71, 224):
        grid = wdnkit.layout(
            "grid", side, side, spacing="100 m", demand=f"{0.03 * side**2} L/s", diameter="400 mm", head="65 m"
        )
        wdnkit.write(grid, f"grid{side}.inp")
        row(f"{side**2:,} junctions", *time_and_memory(*WDNKIT, "run", f"grid{side}.inp", "--out", f"out{side}"))


if __name__ == "__main__":
    paths = [Path(name).resolve() for name in sys.argv[1:]]
    with scratch():
        main(*paths)
