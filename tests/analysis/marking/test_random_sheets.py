"""Random problems in random layouts: a right sheet is never blamed, and a planted slip is named."""

from random import Random

import pytest
from student_sheets import SLIP_KINDS, random_case
from student_sheets_problems import random_homework
from student_sheets_working import random_student, settle

import wdnkit

RIGHT_SHEETS = 60
WRONG_SHEETS = 100
LEAST_NAMED = 95


@pytest.mark.parametrize("seed", range(RIGHT_SHEETS))
def test_a_right_sheet_is_never_blamed(seed, tmp_path):
    case = random_case(seed, tmp_path)
    comparison = wdnkit.compare(case.problem, against=case.sheet)
    assert list(comparison.slips.message) == [], case.description
    assert comparison.markings[0].mark in ("right", "right so far"), case.description


def test_the_kind_and_trial_of_a_planted_slip_are_named(tmp_path):
    misses = []
    for seed in range(WRONG_SHEETS):
        case = random_case(seed, tmp_path, slip=SLIP_KINDS[seed % len(SLIP_KINDS)])
        comparison = wdnkit.compare(case.problem, against=case.sheet)
        assert comparison.markings[0].mark not in ("right", "right so far"), case
        first = [(slip.kind, slip.trial) for slip in comparison.slips.head(1).itertuples()]
        if first not in ([(case.kind, case.trial)], [(case.kind, case.cell_trial)]):
            misses.append(f"{case.sheet.name}: {first} for trial {case.trial}, cell {case.cell} ({case.description})")
    assert WRONG_SHEETS - len(misses) >= LEAST_NAMED, "\n".join(misses)


@pytest.mark.parametrize("seed", range(10))
def test_the_students_own_method_settles_on_flows_that_balance(seed):
    random = Random(seed)
    homework = random_homework(random)
    blocks = settle(homework, random_student(homework, random))[-1]
    flows = homework.tree_flows()  # a branch keeps these
    flows |= {line.pipe: line.sign * line.new_flow for block in blocks for line in block.lines}
    for node in {pipe.end for pipe in homework.pipes} - set(homework.heads):
        inflow = sum(flow for pipe, flow in flows.items() if pipe.end == node)
        outflow = sum(flow for pipe, flow in flows.items() if pipe.start == node)
        assert inflow - outflow == pytest.approx(homework.demands.get(node, 0), abs=1e-6)
    assert [block.loss_sum for block in blocks] == pytest.approx([0] * len(blocks), abs=0.001)
