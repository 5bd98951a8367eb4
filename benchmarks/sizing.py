"""Least-cost design from blank diameters. Usage: python benchmarks/sizing.py FOLDER [SECONDS]

FOLDER holds two_loop, hanoi, balerma and modena, each with network.inp and catalogue.csv.
"""

import json
import statistics
import sys
from pathlib import Path

from timing import WDNKIT, heading, output_of, row, scratch

import wdnkit
from reference import Epanet

# The least pressure in m, the highest velocity in m/s, and the lowest published cost of a design that checks out.
CASES = {
    "two_loop": (30, None, 419_000),
    "hanoi": (30, None, 6_081_128),
    "balerma": (20, None, 1_923_426),
    "modena": (20, 2, 2_580_379),
}


def cost(case, seed, limit):
    pressure, velocity, _ = CASES[case.name]
    network = wdnkit.read(case / "network.inp")
    wdnkit.write(network.replace(pipes=network.pipes.assign(diameter_mm=1.0)), "blank.inp")
    limits = f'min_pressure = "{pressure} m"\n' + f'max_velocity = "{velocity} m/s"\n' * bool(velocity)
    Path("study.toml").write_text(f'network = "blank.inp"\nrules = "none"\n[limits]\n{limits}[scenario.as_modelled]')
    options = ("--catalogue", case / "catalogue.csv", "--out", "sized.inp", "--time-limit", limit, "--seed", seed)
    found = json.loads(output_of(*WDNKIT, "size", "study.toml", *options, "--json"))["cost"]
    with Epanet("sized.inp", accuracy=1e-7) as engine:
        served = network.demands.node[network.demands.base_lps > 0]
        lowest, fastest = (engine.solve() - network.elevations_m)[served].min(), engine.values("link", 9).max()
    if lowest < pressure - 1e-3 or fastest > (velocity or fastest) + 1e-3:
        raise SystemExit(f"{case.name}: EPANET finds {lowest} m and {fastest} m/s in the sized model")
    return round(found)


if __name__ == "__main__":
    cases, limit = Path(sys.argv[1]).resolve(), sys.argv[2] if sys.argv[2:] else 60
    with scratch():
        heading("case", "seeds 1, 2, 3", "median", "published", "difference")
        for name, (_, _, published) in CASES.items():
            costs = [cost(cases / name, seed, limit) for seed in (1, 2, 3)]
            median = statistics.median(costs)
            row(
                name,
                "; ".join(f"{one:,}" for one in costs),
                f"{median:,}",
                f"{published:,}",
                f"{median / published - 1:+.2%}",
            )
