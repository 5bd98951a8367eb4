"""The search for the available flow, on made-up margins whose root is known."""

import numpy as np
import pytest
from pytest import approx

from wdnkit.analysis.fire.available_flow import Trials, by_bisection, by_climbing, by_prediction
from wdnkit.analysis.rules.bounds import CUT_OFF_MARGIN_M

CAP_LPS = 200.0
NEEDS_LPS = [1.0, 5.0, 20.0, 63.0, 150.0, CAP_LPS]
ROOTS_LPS = [0.4, 3.3, 12.7, 19.5, 20.4, 47.1, 64.0, 118.6, 180.0]
BISECTION_SOLVES = 12  # the cap, and eleven halvings from 200 L/s to 0.1


# Each shape is a margin in m that falls through zero where the flow is `root`.


def one_main(flow, root):
    return 30 * (1 - (flow / root) ** 1.852)


def main_with_customers(flow, root):
    return 30 * (1 - ((flow + 25) / (root + 25)) ** 1.852)


def straight(flow, root):
    return 10 * (1 - flow / root)


def shallow(flow, root):
    return 0.5 * (1 - flow / root)


def steep(flow, root):
    return 30 * (1 - (flow / root) ** 4)


def flattening(flow, root):
    return 30 * (1 - (flow / root) ** 0.5)


def held_by_a_valve(flow, root):
    return min(15.0, one_main(flow, root))


def held_just_above_the_limit(flow, root):
    return min(2.0, one_main(flow, root))


def helped_just_above_the_limit(flow, root):
    return max(one_main(flow, 0.6 * root), 1 - flow / root)


def helped_by_a_second_source(flow, root):
    return max(one_main(flow, 0.6 * root), 12 * (1 - flow / root))


def stepped(flow, root):
    return 8 - flow / 100 if flow <= root else -5 - flow / 100


def losing_supply(flow, root):
    return 30 - flow / 100 if flow <= root else CUT_OFF_MARGIN_M


SMOOTH = [one_main, main_with_customers, straight, shallow, steep, flattening]
KINKED = [held_by_a_valve, held_just_above_the_limit, helped_by_a_second_source, helped_just_above_the_limit]
STEPPED = [stepped, losing_supply]


def trials_of(*margins, need=20.0):
    """They begin as a hydrant's do, with no fire and the needed flow."""

    def solve(flow):
        assert 0 <= flow <= CAP_LPS
        return np.array([margin(flow) for margin in margins], dtype=float)

    return Trials(solve, known={0.0: solve(0.0), need: solve(need)})


def with_root(shape, root):
    return lambda flow: shape(flow, root)


def untouched(flow):
    return 40.0


def extra_solves(trials):
    return len(trials.known) - 2


@pytest.mark.parametrize("search", [by_prediction, by_bisection])
@pytest.mark.parametrize("shape", SMOOTH + KINKED + STEPPED)
def test_the_root_is_found_to_a_tenth_of_a_litre_a_second(search, shape):
    for root in ROOTS_LPS:
        for need in NEEDS_LPS:
            found = search(trials_of(untouched, with_root(shape, root), need=need), CAP_LPS)
            assert found == (approx(root, abs=0.1), 1), (root, need)
            assert shape(found.flow_lps, root) >= 0


@pytest.mark.parametrize(("search", "shape"), [(by_bisection, one_main), (by_prediction, stepped)])
def test_a_bracketed_answer_is_a_flow_that_holds(search, shape):
    for root in ROOTS_LPS:
        assert search(trials_of(with_root(shape, root)), CAP_LPS).flow_lps <= root


@pytest.mark.parametrize("search", [by_prediction, by_bisection])
@pytest.mark.parametrize("shape", SMOOTH + KINKED + STEPPED)
@pytest.mark.parametrize("root", [200.0, 200.5, 900.0])
def test_a_margin_that_lasts_to_the_cap_gives_the_cap(search, shape, root):
    found = search(trials_of(with_root(shape, root)), CAP_LPS)
    assert found.flow_lps == approx(CAP_LPS, abs=0.1)
    if root > CAP_LPS:
        assert found == (CAP_LPS, None)


@pytest.mark.parametrize("search", [by_prediction, by_bisection])
@pytest.mark.parametrize("margin", [untouched, lambda flow: 1 + flow], ids=["level", "rising"])
def test_a_margin_that_does_not_fall_costs_one_solve_at_the_cap(search, margin):
    trials = trials_of(margin)
    assert search(trials, CAP_LPS) == (CAP_LPS, None)
    assert extra_solves(trials) == 1


@pytest.mark.parametrize("search", [by_prediction, by_bisection])
def test_a_margin_that_fails_at_the_first_drop_gives_nothing(search):
    assert search(trials_of(with_root(stepped, 0.0)), CAP_LPS) == (0, 0)


@pytest.mark.parametrize("search", [by_prediction, by_bisection])
def test_the_margin_that_runs_out_first_is_critical_though_another_starts_smaller(search):
    trials = trials_of(untouched, with_root(shallow, 90), with_root(one_main, 60), with_root(straight, 70))
    assert search(trials, CAP_LPS) == (approx(60, abs=0.1), 2)


def test_margins_that_are_not_counted_do_not_limit_the_flow():
    trials = trials_of(with_root(one_main, 80), with_root(one_main, 10))
    assert by_prediction(trials, CAP_LPS, counted=slice(1)) == (approx(80, abs=0.1), 0)


def test_a_margin_that_recovers_is_limited_by_its_first_failure():
    def dipping(flow):
        return -1.0 if 15 < flow < 30 else 5.0

    trials = trials_of(dipping)
    trials.at(100.0)
    assert by_prediction(trials, CAP_LPS) == (approx(15, abs=0.1), 0)


def test_climbing_stops_at_a_range_that_fails_though_the_cap_holds():
    trials = trials_of(lambda flow: -1.0 if 111 < flow < 170 else 5.0)
    assert by_climbing(trials, CAP_LPS, 20.0, slice(1)) == approx(111, abs=0.1)
    assert by_climbing(trials_of(untouched), CAP_LPS, 20.0, slice(1)) == CAP_LPS


def test_a_line_that_meets_zero_far_from_any_solve_is_not_believed():
    def kinked_late(flow):
        return min(0.1 * one_main(flow, 100), 80 - flow)

    trials = trials_of(kinked_late, need=60.0)
    trials.at(70.0)
    assert by_prediction(trials, CAP_LPS).flow_lps == approx(80, abs=0.1)


def test_a_line_from_no_fire_at_all_is_not_believed_without_another_solve():
    trials = trials_of(with_root(held_by_a_valve, 100.5), need=100.0)
    assert by_prediction(trials, CAP_LPS).flow_lps == approx(100.5, abs=0.1)


def test_a_kink_near_the_limit_does_not_raise_the_answer():
    trials = trials_of(lambda flow: min(2.0, one_main(flow, 64)), need=5.0)
    assert by_prediction(trials, CAP_LPS).flow_lps == approx(64, abs=0.1)


@pytest.mark.parametrize("search", [by_prediction, by_bisection])
@pytest.mark.parametrize("shape", SMOOTH + KINKED + STEPPED)
def test_the_answer_is_a_flow_that_was_solved(search, shape):
    trials = trials_of(with_root(shape, 47.1))
    assert search(trials, CAP_LPS).flow_lps in trials.known


@pytest.mark.parametrize("search", [by_prediction, by_bisection])
def test_a_search_from_a_flow_that_holds_ignores_failures_below_it(search):
    trials = trials_of(lambda flow: -1.0 if flow < 15 else straight(flow, 60))
    assert search(trials, CAP_LPS, from_lps=20.0) == (approx(60, abs=0.1), 0)


def test_no_flow_is_solved_twice():
    solved = []

    def solve(flow):
        solved.append(flow)
        return np.array([one_main(flow, 47)])

    trials = Trials(solve, known={})
    trials.at(5.0)
    trials.at(5.0)
    assert solved == [5.0]


@pytest.mark.parametrize(("shape", "most"), [(main_with_customers, 4), (straight, 6)])
def test_a_smooth_margin_takes_a_few_solves(shape, most):
    for root in ROOTS_LPS[1:]:
        trials = trials_of(with_root(shape, root))
        by_prediction(trials, CAP_LPS)
        assert extra_solves(trials) <= most, root


@pytest.mark.parametrize("shape", KINKED + STEPPED)
def test_an_awkward_margin_takes_at_most_twice_the_solves_of_bisection(shape):
    for root in ROOTS_LPS:
        trials = trials_of(with_root(shape, root))
        by_prediction(trials, CAP_LPS)
        assert extra_solves(trials) <= 2 * BISECTION_SOLVES, root
