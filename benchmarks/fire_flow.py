"""The whole fireflow command against bisection and a WNTR loop. Usage: python benchmarks/fire_flow.py [NAME ...]"""

import json
import random
import sys
import time

import wntr
from timing import WDNKIT, heading, output_of, row, scratch, seconds

from bisection import available_flows, matching, max_day_file
from reference import bundled

MOST_BISECTED = 1000
SAMPLE_OF_A_LARGER_MODEL = 300
WNTR_SOLVES_A_HYDRANT = 12  # the cap, then 11 halvings to 0.1 L/s


def wntr_seconds_a_hydrant(path, label):
    model = wntr.network.WaterNetworkModel(str(path))
    model.options.time.duration, model.options.quality.parameter = 0, "NONE"
    model.get_node(label).add_demand(0.0, None)

    def loop():
        for step in range(WNTR_SOLVES_A_HYDRANT):
            model.get_node(label).demand_timeseries_list[-1].base_value = 0.2 / 2**step
            wntr.sim.EpanetSimulator(model).run_sim()

    return seconds(loop, 1)


def measure(name, folder):
    start = time.perf_counter()
    document = output_of(*WDNKIT, "fireflow", bundled(name), "--residual", "14 m", "--max-flow", "200 L/s", "--json")
    ours, hydrants = time.perf_counter() - start, json.loads(document)["hydrants"]
    found, path = {one["id"]: one["available_lps"] for one in hydrants}, max_day_file(bundled(name), folder)
    labels = (
        list(found) if len(found) <= MOST_BISECTED else random.Random(0).sample(list(found), SAMPLE_OF_A_LARGER_MODEL)
    )
    start = time.perf_counter()
    expected = available_flows(path, labels)
    theirs = (time.perf_counter() - start) * len(found) / len(labels)
    misses = [label for label, close in matching(found, expected).items() if not close]
    solves = sum(one["solves"] for one in hydrants) / len(found)
    looped = round(wntr_seconds_a_hydrant(path, labels[0]) * len(found))
    row(name, len(found), ours, solves, theirs, theirs / ours, looped, f"{len(labels) - len(misses)} of {len(labels)}")
    return [f"{name} {label}: {found[label]:.2f} L/s against {expected[label]:.2f}" for label in misses]


if __name__ == "__main__":
    with scratch() as folder:
        heading(
            "model",
            "hydrants",
            "wdnkit (s)",
            "solves a hydrant",
            "bisection (s)",
            "times faster",
            "WNTR loop (s)",
            "matching",
        )
        misses = [miss for name in sys.argv[1:] or ("ky4", "L-TOWN", "Net6") for miss in measure(name, folder)]
        print("", *misses, sep="\n")
