"""The cross-check cries at every wolf, and at nothing else."""

from dataclasses import replace

import pytest
from pytest import approx

import wdnkit
from reference import bundled
from samples import codes, hazen_williams, one_pipe
from wdnkit.analysis.compare.cross_check import cross_check

TWIN_MAINS = one_pipe(20, more="[PIPES]\nQ R J 1000 150 130")
# Beyond J, two pipes of 1 m and 999 mm side by side.
LOSSLESS_TWINS = one_pipe(0, more="[JUNCTIONS]\nK 0 10\n[PIPES]\nA J K 1 999 130\nB J K 1 999 130")
ABSURD = one_pipe(10, diameter=10, more="[JUNCTIONS]\nK 0 5\n[PIPES]\nQ J K 1000 10 130\nS J K 1000 10 130")
EMITTER = one_pipe(5, length=10, diameter=600, more="[EMITTERS]\nJ 1")
REDUCED = one_pipe(0, more="[JUNCTIONS]\nK 0 5\n[VALVES]\nV J K 150 PRV 30")
CHECKED = one_pipe(10, more="[RESERVOIRS]\nS 30\n[PIPES]\nQ S J 1000 150 130 0 CV")
BACKUP = one_pipe(10, more="[PIPES]\nQ R J 1000 150 130 0 CLOSED\n[CONTROLS]\nLINK Q OPEN IF NODE J BELOW 20")
LIMITED = one_pipe(10, more="[JUNCTIONS]\nK 0 0\n[PIPES]\nQ R K 10 300 130\n[VALVES]\nV K J 150 FCV 3")
BEHIND_CHECK_VALVE = one_pipe(10, more="[JUNCTIONS]\nK 0 5\n[PIPES]\nQ J K 100 150 130 0 CV")
SHORT_OF_PRESSURE = one_pipe(10, length=10, diameter=600, more="DEMAND MODEL PDA\nREQUIRED PRESSURE 100")


def altered(result, table, column, changes):
    frame = getattr(result, table).copy()
    for label, change in changes.items():
        frame.loc[label, column] += change
    return replace(result, **{table: frame})


def assert_disagrees(check, cause):
    assert check.agrees is False
    assert not check.equally_valid
    assert cause in check.cause


def test_the_same_answer_needs_no_cause(write):
    check = cross_check(wdnkit.solve(write(TWIN_MAINS)))
    assert (check.agrees, check.equally_valid, check.cause) == (True, False, "")


def test_lossless_links_may_share_their_flow_in_any_way(write):
    check = cross_check(altered(wdnkit.solve(write(LOSSLESS_TWINS)), "links", "flow_lps", {"A": 3, "B": -3}))
    assert (check.agrees, check.equally_valid) == (True, True)
    assert check.max_flow_diff_lps == approx(3, abs=0.01)
    assert "how the flow is shared" in check.cause
    assert not check.notices


def test_rounding_may_part_absurd_heads(write):
    result = wdnkit.solve(write(ABSURD))
    assert result.nodes.head_m["J"] == approx(50 - hazen_williams(15, 1000, 10, 130), rel=1e-3)
    check = cross_check(altered(result, "nodes", "head_m", {"J": 5, "K": 5}))
    assert (check.agrees, check.equally_valid) == (True, True)
    assert "rounding" in check.cause


@pytest.mark.parametrize("scenario", ["as_modelled", "static"])
@pytest.mark.parametrize("name", ["gessler1985", "hanoi-exeter", "Richmond_standard"])
def test_public_models_that_differ_harmlessly(name, scenario):
    (check,) = wdnkit.compare(bundled(name), scenario).cross_checks
    assert check.agrees, check.cause


def test_heads_that_hang_on_a_rounding_of_the_flow_get_a_warning(write):
    """In still water, 0.001 L/s through a metre of 1 mm pipe loses over half a metre of head."""
    result = wdnkit.solve(write(one_pipe(0, length=1, diameter=1)), engine="hardy-cross")
    result = altered(result, "links", "flow_lps", {"P": 0.001})
    check = cross_check(altered(result, "nodes", "head_m", {"J": -hazen_williams(0.001, 1, 1, 130)}))
    assert (check.agrees, check.equally_valid) == (True, True)
    assert codes(check) == {"uncertain_heads"}


@pytest.mark.parametrize(
    ("text", "table", "column", "changes", "cause"),
    [
        (TWIN_MAINS, "nodes", "head_m", {"J": 0.06}, "head across P"),
        (TWIN_MAINS, "nodes", "head_m", {"J": float("nan")}, "head across P"),
        (TWIN_MAINS, "nodes", "head_m", {"J": 1, "R": 1}, "source R"),
        (TWIN_MAINS, "nodes", "demand_lps", {"J": 1}, "junction J"),
        (TWIN_MAINS, "nodes", "unserved_lps", {"J": 1}, "junction J"),
        (TWIN_MAINS, "links", "flow_lps", {"P": 0.2, "Q": -0.2}, "head across P"),
        (TWIN_MAINS.replace(" 150 ", " 600 "), "links", "flow_lps", {"P": 2, "Q": -2}, "neither rounding"),
        (one_pipe(10, diameter=60), "nodes", "head_m", {"J": 0.1}, "neither rounding"),
        (LOSSLESS_TWINS, "links", "flow_lps", {"A": 3}, "do not add up"),
        (LOSSLESS_TWINS, "nodes", "head_m", {"K": 0.1}, "head across A"),
        (ABSURD, "nodes", "head_m", {"K": 1e5}, "head across Q"),
        (ABSURD, "nodes", "head_m", {"J": 1500, "K": 1500}, "neither rounding"),
        (ABSURD, "nodes", "head_m", {"R": 1}, "source R"),
        (ABSURD, "nodes", "demand_lps", {"K": 1}, "junction K"),
        (ABSURD, "links", "flow_lps", {"Q": 0.2, "S": -0.2}, "head across Q"),
    ],
)
def test_a_wrong_number_disagrees(write, text, table, column, changes, cause):
    assert_disagrees(cross_check(altered(wdnkit.solve(write(text)), table, column, changes)), cause)


@pytest.mark.parametrize(
    ("text", "right", "wrong", "cause"),
    [
        (TWIN_MAINS, "R 50", "R 50.1", "source R"),
        (ABSURD, "R 50", "R 60", "source R"),
        (LOSSLESS_TWINS, "K 0 10", "K 0 11", "junction K"),
        (ABSURD, "K 0 5", "K 0 5.2", "junction K"),
        (EMITTER, "[EMITTERS]\nJ 1", "[EMITTERS]\nJ 1.1", "junction J"),
        (SHORT_OF_PRESSURE, "PRESSURE 100", "PRESSURE 80", "junction J"),
        (REDUCED, "PRV 30", "PRV 31", "valve V does not hold"),
        (REDUCED, "PRV 30", "PRV 90", "status of V"),
        (LIMITED, "FCV 3", "FCV 4", "valve V does not hold"),
        (CHECKED, "0 CV", "0 OPEN", "status of Q"),
        (BEHIND_CHECK_VALVE, "0 CV", "0 CLOSED", "status of Q"),
        (TWIN_MAINS, "Q R J 1000 150 130", "Q R J 1000 150 130 0 CLOSED", "status of Q"),
        (TWIN_MAINS.replace("Q R J", "Q J R"), "Q J R 1000 150 130", "Q J R 1000 150 130 0 CLOSED", "status of Q"),
        (BACKUP, "0 CLOSED", "0 OPEN", "status of Q"),
    ],
)
@pytest.mark.parametrize("culprit", ["the engine's", "the Hardy Cross"])
def test_the_answer_of_another_network_disagrees(write, text, right, wrong, cause, culprit):
    sound = wdnkit.solve(write(text))
    planted = replace(wdnkit.solve(write(text.replace(right, wrong), "other.inp")), network=sound.network)
    first, second = (planted, sound) if culprit == "the engine's" else (sound, planted)
    check = cross_check(first, second=second)
    assert_disagrees(check, cause)
    assert check.cause.count(" answer ") == 1
    assert f"In {culprit} answer" in check.cause


def test_a_closed_link_that_carries_water_disagrees(write):
    result = wdnkit.solve(write(TWIN_MAINS))
    assert_disagrees(cross_check(replace(result, links=result.links.assign(status="closed"))), "status of P")


def test_a_link_that_a_control_opened_is_no_fault(write):
    more = "[PIPES]\nQ R J 1000 150 130 0 CLOSED\n[CONTROLS]\nLINK Q OPEN IF NODE J BELOW 48\n"
    result = wdnkit.solve(write(LOSSLESS_TWINS + more))
    assert result.nodes.head_m["J"] > 48
    assert cross_check(altered(result, "links", "flow_lps", {"A": 3, "B": -3})).equally_valid


def test_two_valid_states_are_told_plainly(write):
    """Opening either backup lifts J above 48 m, so one of them open is as much at rest as both."""
    pipes = "[PIPES]\nQ R J 1000 150 130 0 CLOSED\nS R J 1000 150 130 0 CLOSED\n"
    first_control = one_pipe(10, more=f"{pipes}[CONTROLS]\nLINK Q OPEN IF NODE J BELOW 48")
    both_open = wdnkit.solve(write(first_control + "LINK S OPEN IF NODE J BELOW 48"))
    one_open = replace(wdnkit.solve(write(first_control, "other.inp")), network=both_open.network)
    check = cross_check(one_open)
    assert (check.agrees, check.equally_valid) == (True, True)
    assert check.max_head_diff_m == approx(
        hazen_williams(5, 1000, 150, 130) - hazen_williams(10 / 3, 1000, 150, 130), abs=1e-3
    )
    assert [(notice.code, notice.severity) for notice in check.notices] == [("two_valid_states", "warning")]
    assert "S (closed against open)" in check.cause
    assert "of head at J" in check.cause


def test_a_control_that_should_have_acted_disagrees(write):
    sound = wdnkit.solve(write(BACKUP.replace("BELOW 20", "BELOW 48")))
    idle = replace(wdnkit.solve(write(BACKUP, "other.inp")), network=sound.network)
    assert_disagrees(cross_check(idle), "status of Q")


def test_still_water_between_two_check_valves_may_stand_at_either_head(write):
    more = "[JUNCTIONS]\nK 0 0\n[RESERVOIRS]\nS 80\n[PIPES]\nA J K 10 150 130 0 CV\nB K S 10 150 130 0 CV"
    result = wdnkit.solve(write(one_pipe(10, more=more)))

    def standing_at(head_m, statuses):
        nodes = result.nodes.copy()
        nodes.loc["K", "head_m"] = head_m
        return replace(result, nodes=nodes, links=result.links.assign(status=["open", *statuses]))

    low = standing_at(result.nodes.head_m["J"], ["open", "closed"])
    check = cross_check(low, second=standing_at(80, ["closed", "open"]))
    assert (check.agrees, check.equally_valid, check.notices) == (True, True, ())
    assert_disagrees(cross_check(low, second=standing_at(90, ["closed", "open"])), "head across B")
