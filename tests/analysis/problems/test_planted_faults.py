"""One fault in a sound network must be the first problem's cause, and its remedy must make a fresh run pass."""

import numpy as np
import pytest
from planted_faults import FAULTS, plant, sound_network
from remedy_steps import with_steps

import wdnkit

NETWORKS = 10


def failing_run(fault, seed):
    """Not every fault breaks a rule, so it plants until one does."""
    rng = np.random.default_rng([FAULTS.index(fault), seed])
    while True:
        network = sound_network(rng, pumped=fault == "stopped pump" or rng.random() < 0.5, with_tank=rng.random() < 0.3)
        planted = plant(network, fault, rng)
        result = wdnkit.run(planted.network, jobs=1)
        if result.verdict == "fail" and wdnkit.run(network, jobs=1).passed:
            return planted, result


@pytest.mark.slow
@pytest.mark.parametrize("fault", FAULTS)
def test_a_planted_fault_is_found_and_mended_nine_times_in_ten(fault):
    missed = []
    for seed in range(NETWORKS):
        planted, result = failing_run(fault, seed)
        first = result.problems.iloc[0]
        is_named = first.cause_elements[:1] == [planted.culprit] and planted.culprit in first.cause
        is_tried = first.remedy_checked and first.remedy_breaks == 0
        if not (is_named and is_tried and wdnkit.run(with_steps(planted.network, first.remedy_steps), jobs=1).passed):
            missed.append((seed, planted.culprit, first.cause, first.remedy))
    assert len(missed) <= NETWORKS // 10, missed
