"""Every hydrant against bisection, and every outage against EPANET alone.

Usage: python benchmarks/fire_flow.py [MODEL ...], where each is a file or the name of a model in wntr or epyt.
"""

import os
import random
import sys
import time
from pathlib import Path

from timing import WDNKIT, heading, row, scratch, seconds, time_and_memory

import wdnkit
from bisection import available_flows, matching, max_day_file
from reference import bundled

LIMITS = {"residual": "14 m", "max_flow": "200 L/s"}
FLAGS = ["--residual", LIMITS["residual"], "--max-flow", LIMITS["max_flow"]]
MOST_BISECTED = 1000
# A larger model's sample is this over its number of hydrants, which keeps the bisection to about a minute.
SAMPLE_TIMES_HYDRANTS = 1_000_000
LARGE = 10_000  # hydrants: such a sweep is timed only once


def measure_hydrants(model, folder):
    network = wdnkit.read(model)
    start = time.perf_counter()
    result = wdnkit.fire_flow(network, **LIMITS)
    ours = time.perf_counter() - start
    found = result.hydrants.available_lps
    if len(found) < LARGE:
        ours = seconds(lambda: wdnkit.fire_flow(network, **LIMITS))

    labels = list(found.index)
    if len(labels) > MOST_BISECTED:
        labels = random.Random(0).sample(labels, SAMPLE_TIMES_HYDRANTS // len(labels))
    path = max_day_file(model, folder)
    opening = seconds(lambda: available_flows(path, []), repeats=1)  # which a sample must not multiply
    start = time.perf_counter()
    expected = available_flows(path, labels)
    theirs = (time.perf_counter() - start - opening) * len(found) / len(labels)

    misses = [label for label, close in matching(found, expected).items() if not close]
    command, gigabytes = time_and_memory(*WDNKIT, "fireflow", model, *FLAGS)
    confirmed = result.confirmation.confirmed if result.confirmation else "all"
    matches = f"{len(labels) - len(misses)} of {len(labels)}"
    row(model.stem, len(found), confirmed, ours, round(theirs), round(theirs / ours), matches, command, gigabytes)
    return [f"{model.stem} {label}: {found[label]:.2f} L/s against {expected[label]:.2f}" for label in misses[:5]]


def measure_first_run(model, folder):
    os.environ["NUMBA_CACHE_DIR"] = str(folder / "empty cache")
    first, _ = time_and_memory(*WDNKIT, "fireflow", model, *FLAGS)
    del os.environ["NUMBA_CACHE_DIR"]
    print(f"\nThe command on {model.stem} takes {first:.0f} s when it must compile.\n")


def measure_outages(model):
    network = wdnkit.read(model)
    ours = seconds(lambda: wdnkit.outages(network))
    theirs = seconds(lambda: wdnkit.outages(network, solver="epanet"), repeats=1)
    heading("model", "outages", "wdnkit (s)", "with --solver epanet (s)", "times faster")
    row(model.stem, len(network.pipes), ours, theirs, theirs / ours)


if __name__ == "__main__":
    names = sys.argv[1:] or ["ky4", "L-TOWN", "ky10", "Net6"]
    models = [Path(name).resolve() if Path(name).is_file() else bundled(name) for name in names]
    with scratch() as folder:
        wdnkit.fire_flow(bundled("Net1"), solver="sweep")  # compiles, if need be
        times = ["wdnkit (s)", "bisection (s)", "times faster"]
        heading("model", "hydrants", "confirmed", *times, "matching", "whole command (s)", "GB")
        misses = [miss for model in models for miss in measure_hydrants(model, folder)]
        measure_first_run(models[0], folder)
        measure_outages(bundled("Net6"))
        print("", *misses, sep="\n")
