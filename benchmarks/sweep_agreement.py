"""The sweep solver's own answers against a settled EPANET search, on public models and on random networks.

Usage: python benchmarks/sweep_agreement.py [FOLDER ...]
"""

import sys

from timing import heading, row, scratch

import wdnkit
from awkward_models import awkward_model
from operated_networks import operated_model
from reference import bundled_models, models_in
from samples import random_model
from swept import against_settled_search
from wdnkit.solvers.sweep.not_modelled import NotModelled

SAMPLE = 40  # hydrants of each model
SEEDS = 60  # of each kind of random network


def measure(name, paths, **options):
    agreements = {}
    remarks = []
    left_to_epanet = 0
    for path in paths:
        try:
            agreements[path] = against_settled_search(path, SAMPLE, **options)
        except NotModelled:
            left_to_epanet += 1
        except wdnkit.WdnkitError:  # it has no answer even with no fire
            continue
    for path, one in agreements.items():
        remarks += [f"{path.stem} {label}: another flow" for label in one.other_flow]
        remarks += [f"{path.stem} {label}: FALSE PASS" for label in one.false_passes]
    sampled, answered, other_flow, false_passes = zip(*agreements.values())
    matching = sum(answered) - sum(map(len, other_flow))
    share = f"{matching / sum(answered):.2%}"
    row(name, len(agreements), left_to_epanet, sum(sampled), sum(answered), share, sum(map(len, false_passes)))
    return remarks


def written(make, folder):
    for seed in range(SEEDS):
        path = folder / f"{make.__name__}_{seed}.inp"
        path.write_text(make(seed))
        yield path


if __name__ == "__main__":
    public = [*bundled_models(), *(path.resolve() for folder in sys.argv[1:] for path in models_in(folder))]
    with scratch() as folder:
        heading("networks", "swept", "left to EPANET", "hydrants", "answered", "matching", "false passes")
        remarks = measure("public", public)
        random = [path for make in (random_model, operated_model, awkward_model) for path in written(make, folder)]
        remarks += measure("random", random, needed="12 L/s")
        print("", *remarks, sep="\n")
