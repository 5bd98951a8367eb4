"""Each sheet in data/homework gets the mark that its author meant, against the problem file and the model alike."""

from pathlib import Path

import pytest
from pytest import approx

import wdnkit

HOMEWORK = Path(__file__).parents[2] / "data" / "homework"
MARKS = {
    "right_stacked.xlsx": "right",
    "right_loops_across.xlsx": "right",
    "right_trials_across.xlsx": "right",
    "right_tabs.xlsx": "right",
    "right_same_label.csv": "right",
    "right_unfinished.xlsx": "right so far",
}
# Kind, cell, trial, loop and pipe.
SLIPS = {
    "slip_shared_pipe.xlsx": ("shared_pipe", "H7", 1, "I", "BE"),
    "slip_exponent.xlsx": ("exponent", "J2", 1, "I", None),
    "slip_head_sign.xlsx": ("head_sign", "F18", 2, "I", "EF"),
    "slip_correction_sign.xlsx": ("correction_sign", "I7", 1, "II", None),
    "slip_unit.xlsx": ("unit", "E7", 1, "II", "CD"),
    "slip_arithmetic.xlsx": ("arithmetic", "F34", 2, "II", "BC"),
    "slip_right_hand_block.xlsx": ("continuity", "O5", 1, "II", "CD"),
}


@pytest.mark.parametrize("problem", ["problem.toml", "problem.inp"])
def test_each_sheet_has_its_mark_and_no_slip_but_its_own(problem):
    names = [*MARKS, *SLIPS]
    markings = wdnkit.compare(HOMEWORK / problem, against=[HOMEWORK / name for name in names]).markings
    marks = {name: marking.mark for name, marking in zip(names, markings)}
    slips = {
        name: [(slip.kind, slip.cell, slip.trial, slip.loop, slip.pipe) for slip in marking.slips]
        for name, marking in zip(names, markings)
    }
    assert marks == MARKS | dict.fromkeys(SLIPS, "wrong")
    assert slips == {name: [] for name in MARKS} | {name: [slip] for name, slip in SLIPS.items()}


def test_the_lecture_adds_one_loss_with_the_wrong_sign_and_still_reaches_its_answer():
    comparison = wdnkit.compare(HOMEWORK / "lecture_layout.inp", against=HOMEWORK / "lecture_layout.csv")
    (marking,) = comparison.markings
    (slip,) = marking.slips
    assert (slip.kind, slip.cell, slip.trial) == ("head_sign", "G11", 2)
    assert slip.right == approx(2.916 + 7.119 - 3.806 - 3.395, abs=0.001)  # the flow in AD has turned round
    assert marking.flow_lps["CB"] == approx(9.55 * 1000 / 60, abs=0.1)


def test_no_sheet_is_left_out():
    sheets = {path.name for path in HOMEWORK.iterdir() if path.suffix in (".csv", ".xlsx")}
    assert sheets == {*MARKS, *SLIPS, "lecture_layout.csv"}
