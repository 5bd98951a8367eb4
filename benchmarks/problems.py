"""What problems and remedies add to a run, and how often a planted fault is found.

Usage: python benchmarks/problems.py [MODEL ...]
"""

import sys
import time
from pathlib import Path

from timing import heading, row

import wdnkit
from planted_faults import FAULTS, failing_run, is_found_and_mended
from reference import bundled
from wdnkit.choices import Engine
from wdnkit.study.diagnosis import with_problems

NETWORKS = 20  # for each kind of fault


def best_of_three(task):
    seconds = []
    for _ in range(3):
        start = time.perf_counter()
        result = task()
        seconds.append(time.perf_counter() - start)
    return result, min(seconds)


def measure(model):
    result, whole_s = best_of_three(lambda: wdnkit.run(model))
    _, added_s = best_of_three(lambda: with_problems(result, Engine.EPANET))
    errors = (result.findings.severity == "error").sum()
    problems = (result.problems.severity == "error").sum()
    rest_s = whole_s - added_s
    row(model.stem, f"{errors:,}", problems, f"{rest_s:.2f}", f"{added_s:.2f}", f"{added_s / rest_s:.0%}")


if __name__ == "__main__":
    heading("model", "errors", "problems", "rest of the run (s)", "problems and remedies (s)", "added")
    for model in [*map(bundled, ["Net3", "ky4", "L-TOWN"]), *map(Path, sys.argv[1:])]:
        measure(model)
    heading("fault", "found and mended")
    for fault in FAULTS:
        found = sum(is_found_and_mended(*failing_run(fault, seed)) for seed in range(NETWORKS))
        row(fault, f"{found} of {NETWORKS}")
