"""Hardy Cross beside EPANET and WNTR's Python solver. Usage: python benchmarks/hardy_cross.py [MODEL.inp ...]"""

import sys
from pathlib import Path

import wntr
from timing import heading, row, scratch, seconds

import wdnkit
from reference import bundled
from wdnkit.solvers.hardy_cross.skeleton import remembered_loop_matrix


def by_wntr(path):
    model = wntr.network.WaterNetworkModel(str(path))
    model.options.time.duration = 0
    try:
        return seconds(lambda: wntr.sim.WNTRSimulator(model).run_sim(convergence_error=True), 1)
    except (NotImplementedError, RuntimeError) as error:
        return f"no answer: {error}"


def measure(path):
    network = wdnkit.read(path)

    def from_nothing():
        remembered_loop_matrix.cache_clear()
        wdnkit.solve(network, engine="hardy-cross")

    hardy_cross_s = seconds(from_nothing)
    engine_s = seconds(lambda: wdnkit.solve(network))
    junctions = f"{len(network.junctions):,}"
    row(path.name, junctions, hardy_cross_s, engine_s, hardy_cross_s / engine_s, by_wntr(path))


if __name__ == "__main__":
    paths = [bundled("Net6"), *(Path(name).resolve() for name in sys.argv[1:])]
    with scratch():
        heading("model", "junctions", "Hardy Cross (s)", "EPANET (s)", "ratio", "WNTR's solver (s)")
        for path in paths:
            measure(path)
