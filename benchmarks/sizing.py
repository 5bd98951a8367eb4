"""Least-cost design from blank diameters, and an upgrade. Usage: python benchmarks/sizing.py FOLDER [SECONDS]

FOLDER holds two_loop, hanoi, balerma and modena, each with network.inp and catalogue.csv.
If it holds ky4 too, with the same two files, that is upgraded under the ten-states rules.
"""

import json
import statistics
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

from timing import WDNKIT, heading, output_of, row, scratch

import wdnkit
from reference import Epanet


class Problem(NamedTuple):
    """`published_cost` is the lowest published for a design that checks out."""

    name: str
    published_cost: int
    min_pressure_m: float
    max_velocity_mps: float | None = None


PROBLEMS = [
    Problem("two_loop", 419_000, min_pressure_m=30),
    Problem("hanoi", 6_081_128, min_pressure_m=30),
    Problem("balerma", 1_923_426, min_pressure_m=20),
    Problem("modena", 2_580_379, min_pressure_m=20, max_velocity_mps=2),
]
SEEDS = (1, 2, 3)
DEFAULT_SECONDS = 60
MOST_FOR_KY4 = 21_500_000  # with a catalogue of US sizes: a dearer upgrade means that the search has got worse
TOLERANCE = 1e-3  # m or m/s: the check is solved more tightly than the sizing was
EN_VELOCITY = 9


def write_study(problem, network):
    """The diameters are blanked, so that the search learns nothing from the published design."""
    wdnkit.write(network.replace(pipes=network.pipes.assign(diameter_mm=1.0)), "blank.inp")
    lines = ['network = "blank.inp"', 'rules = "none"', "[limits]", f'min_pressure = "{problem.min_pressure_m} m"']
    if problem.max_velocity_mps:
        lines.append(f'max_velocity = "{problem.max_velocity_mps} m/s"')
    lines.append("[scenario.as_modelled]")
    Path("study.toml").write_text("\n".join(lines))


def check_with_epanet(problem, network):
    served = network.demands.node[network.demands.base_lps > 0]
    with Epanet("sized.inp", accuracy=1e-7) as engine:
        lowest = (engine.solve() - network.elevations_m)[served].min()
        fastest = engine.values("link", EN_VELOCITY).max()
    too_low = lowest < problem.min_pressure_m - TOLERANCE
    too_fast = problem.max_velocity_mps is not None and fastest > problem.max_velocity_mps + TOLERANCE
    if too_low or too_fast:
        raise SystemExit(f"{problem.name}: EPANET finds {lowest} m and {fastest} m/s in the sized model")


def least_cost(problem, folder, seed, seconds):
    network = wdnkit.read(folder / "network.inp")
    write_study(problem, network)
    options = ("--catalogue", folder / "catalogue.csv", "--out", "sized.inp", "--time-limit", seconds, "--seed", seed)
    sizing = json.loads(output_of(*WDNKIT, "size", "study.toml", *options, "--json"))
    check_with_epanet(problem, network)
    return round(sizing["cost"])


def upgrade_cost(folder, seed, seconds):
    command = [*WDNKIT, "size", folder / "network.inp", "--rules", "ten-states", "--upgrade", "--json"]
    command += ["--catalogue", folder / "catalogue.csv", "--out", "sized.inp", "--time-limit", seconds, "--seed", seed]
    ran = subprocess.run(list(map(str, command)), capture_output=True, check=False)  # a partial mend exits with 3
    if not ran.stdout:
        raise SystemExit(ran.stderr.decode())
    return round(json.loads(ran.stdout)["cost"])


def report(name, costs, to_beat):
    median = statistics.median(costs)
    row(name, "; ".join(f"{cost:,}" for cost in costs), f"{median:,}", f"{to_beat:,}", f"{median / to_beat - 1:+.2%}")


def main():
    folder = Path(sys.argv[1]).resolve()
    seconds = sys.argv[2] if len(sys.argv) > 2 else DEFAULT_SECONDS
    with scratch():
        heading("case", "seeds 1, 2, 3", "median", "published", "difference")
        for problem in PROBLEMS:
            costs = [least_cost(problem, folder / problem.name, seed, seconds) for seed in SEEDS]
            report(problem.name, costs, problem.published_cost)
        if (folder / "ky4").is_dir():
            print()
            heading("upgrade", "seeds 1, 2, 3", "median", "at most", "difference")
            report("ky4", [upgrade_cost(folder / "ky4", seed, seconds) for seed in SEEDS], MOST_FOR_KY4)


if __name__ == "__main__":
    main()
