"""One fault in a sound network must be the first problem's cause, and its remedy must make a fresh run pass."""

import pytest

from planted_faults import FAULTS, failing_run, is_found_and_mended

NETWORKS = 3  # for each kind of fault. benchmarks/problems.py tries more.


@pytest.mark.slow
def test_a_planted_fault_is_found_and_mended_nine_times_in_ten():
    cases = [(fault, seed) for fault in FAULTS for seed in range(NETWORKS)]
    missed = [case for case in cases if not is_found_and_mended(*failing_run(*case))]
    assert len(missed) <= len(cases) // 10, missed
