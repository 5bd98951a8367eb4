"""Follows a student's own working from cell to cell, and says where it first goes wrong."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from wdnkit.analysis.marking.carried_flows import CarriedFlows
from wdnkit.analysis.marking.closing_answer import FINISHED_WITHIN, with_answer
from wdnkit.analysis.marking.directed_sheet import Block, Sheet
from wdnkit.analysis.marking.flows_alone import mark_flows_alone
from wdnkit.analysis.marking.head_losses import HeadLosses
from wdnkit.analysis.marking.loop_corrections import LoopCorrections
from wdnkit.analysis.marking.marks import Mark, Marking, SheetSlip, SlipKind
from wdnkit.analysis.marking.pipe_figures import PipeFigures, true_losses
from wdnkit.analysis.marking.rounded import Rounded
from wdnkit.analysis.marking.sheet_working import CellRange, Role, SheetWorking
from wdnkit.analysis.marking.side_figures import SideFigures
from wdnkit.analysis.marking.slip_book import SlipBook
from wdnkit.errors import Notice, count, listing
from wdnkit.solvers.hardy_cross.circuit import Trial
from wdnkit.solvers.hardy_cross.worksheet import Worksheet
from wdnkit.units import LITRE, figure

# Shares of the largest flow.
_EXACT = 1e-5
_BALANCED_WITHIN = 0.002  # a sheet with its own friction factors ends where its own loops close
_OWN_ANSWER_WITHIN = 0.05


def mark_sheet(working: SheetWorking, worksheet: Worksheet) -> Marking:
    if working.flow_tables and not working.loops:
        return mark_flows_alone(working, worksheet)
    marking = _mark_attempt(working, worksheet)
    *earlier, last = _attempts(working)
    if not marking.slips or not earlier:
        return marking
    # A slip in an attempt that was given up is not held against the sheet, but is left for the lecturer to see.
    slips = [slip for attempt in earlier for slip in _mark_attempt(attempt, worksheet).slips[:1]]
    doubts = [CellRange(slip.sheet, slip.cell, f"an earlier attempt has a slip: {slip.message}") for slip in slips]
    marking = _mark_attempt(replace(last, unread=[*last.unread, *doubts]), worksheet)
    notice = Notice("attempts", "info", "the sheet starts afresh, so its last attempt is marked.", file=working.name)
    return replace(marking, notices=(*marking.notices, notice))


def _attempts(working: SheetWorking) -> list[SheetWorking]:
    """Each counts its trials from 1. What follows the working belongs to the last."""
    last_attempts = {loop.loop: loop.attempt for loop in working.loops}
    if len(set(last_attempts.values())) != 1 or not any(last_attempts.values()):
        return [working]
    attempts = []
    for attempt in sorted({loop.attempt for loop in working.loops}):
        loops = [loop for loop in working.loops if loop.attempt == attempt]
        firsts = {loop.loop: loop.trial for loop in reversed(loops)}
        loops = [replace(loop, trial=loop.trial - firsts[loop.loop] + 1) for loop in loops]
        order = list(last_attempts)
        loops.sort(key=lambda loop: (loop.trial, order.index(loop.loop)))
        attempts.append(SheetWorking(working.name, loops))
    return [*attempts[:-1], replace(working, loops=attempts[-1].loops)]


def _mark_attempt(working: SheetWorking, worksheet: Worksheet) -> Marking:
    sheet = Sheet(working, worksheet)
    if not sheet.blocks:
        no_flows = pd.Series(dtype=float)
        return Marking(working, Mark.NOT_MARKED, (), no_flows, "No loop with flows was found.", "", working.notices)
    book = SlipBook(len({line.link for block in sheet.blocks for line in block.lines}))
    losses = true_losses(sheet)
    figures = PipeFigures(sheet, losses, book)
    head_losses = HeadLosses(sheet, losses, figures, book)
    corrections = LoopCorrections(sheet, head_losses, book)
    flows = CarriedFlows(sheet, corrections.of_rows, book)

    _check_unit_of_flow(sheet, book)
    for trial, blocks in sheet.trials.items():
        _check_loops(sheet, blocks, book)
        if trial - 1 not in sheet.trials:
            flows.check_continuity(blocks)
        for block in blocks:
            corrections.settle(block)
            # After a slip, the rest of the loop may follow from it or from what it should have been.
            has_right_figures = figures.check(block)
            is_right = flows.check_flows(block) and has_right_figures and not block.is_spoilt
            block.is_spoilt = not (is_right and head_losses.check(block) and corrections.check(block))
        flows.carry_on(blocks)
    flows.check_last_trial()

    flow_m3s = with_answer(sheet, working, flows.last_flows_m3s(), book)
    side_figures = SideFigures(sheet, working, head_losses.head_m, book)
    if not book.in_order() and not working.unread:
        side_figures.check(flows.last_flows_m3s())
    # A row that could not be read leaves its loop open, through no fault of the student's.
    slips = tuple(slip for slip in book.in_order() if not (working.unread and slip.kind is SlipKind.LOOPS))
    doubts = _of_a_loop_never_shown(sheet, worksheet, slips)
    slips = () if doubts else slips
    is_finished, progress = _progress(sheet, flow_m3s, has_slips=bool(slips))
    # Only a sheet that has still to finish may end with empty cells.
    left_empty = working.broken_off if is_finished else []
    working = replace(working, unread=[*working.unread, *side_figures.unread, *doubts, *left_empty])
    if slips:
        mark = Mark.WRONG
    elif working.unread:
        mark = Mark.NOT_MARKED
    else:
        mark = Mark.RIGHT if is_finished else Mark.RIGHT_SO_FAR
    labels = [sheet.circuit.link_ids[link] for link in flow_m3s]
    flow_lps = pd.Series([flow.value / LITRE for flow in flow_m3s.values()], labels, dtype=float)
    method = _method(sheet, head_losses, corrections)
    return Marking(working, mark, slips, flow_lps, progress, method, (*working.notices, *_gaps(sheet, working.name)))


def _of_a_loop_never_shown(sheet: Sheet, worksheet: Worksheet, slips: tuple[SheetSlip, ...]) -> list[CellRange]:
    """The slips, if all are in what a shared pipe may have taken from a loop whose flows the sheet never gives."""
    if len(sheet.trials) > 1 or len(sheet.blocks) >= sheet.circuit.loop_count:
        return []
    links = [link for path in worksheet.paths.values() for link, _ in path]
    rows = [line.row for block in sheet.blocks for line in block.lines if links.count(line.link) > 1]
    roles = (Role.CORRECTION, Role.SECOND_CORRECTION, Role.NET_CORRECTION, Role.NEW_FLOW)
    cells = {(entry.sheet, entry.cell) for row in rows for role, entry in row.entries.items() if role in roles}
    if not all(slip.pipe and (slip.sheet, slip.cell) in cells for slip in slips):
        return []
    why = "this may have the correction of a loop that the sheet does not show"
    return [CellRange(slip.sheet, slip.cell, why) for slip in slips]


def _check_unit_of_flow(sheet: Sheet, book: SlipBook) -> None:
    stated_m3s = sheet.stated_unit_m3s
    if stated_m3s is None or math.isclose(stated_m3s, sheet.reading.unit_m3s):
        return
    block = sheet.blocks[0]
    line = block.lines[0]
    entry = sheet.first_flow
    why = f"The heading says {entry.unit}, but the flows meet the demands only if they are in {sheet.reading.unit}."
    right = entry.value * sheet.reading.unit_m3s / stated_m3s
    book.add(SlipKind.UNIT, block, line, entry, what=f"Q of {line.row.label}", right=right, why=why)


def _check_loops(sheet: Sheet, blocks: list[Block], book: SlipBook) -> None:
    """The last trial may have been broken off anywhere."""
    is_last = blocks[-1] is sheet.blocks[-1]
    for block in blocks:
        if not block.is_closed:
            block.is_spoilt = True
            is_broken_off = block is sheet.blocks[-1] and not block.source.sums and block.source.correction is None
            if not is_broken_off:
                pipes = listing((line.row.label for line in block.lines), most=12)
                _blame_loops(
                    block, book, f"{pipes} do not make one closed loop. Walk round it, and list each pipe once."
                )
    if is_last or any(not block.is_closed for block in blocks):
        return
    walks = np.zeros((len(blocks), sheet.circuit.link_count))
    for walk, block in zip(walks, blocks):
        walk[list(block.by_link)] = [line.walk for line in block.by_link.values()]
    needed = sheet.circuit.loop_count
    if blocks[0] is sheet.blocks[0] and (found := int(np.linalg.matrix_rank(walks))) < needed:
        why = (
            f"The problem has {count(needed, 'independent loop')}, counting a path between two fixed heads as one, "
            f"and the sheet corrects {found}. The others will never balance."
        )
        _blame_loops(blocks[0], book, why)


def _blame_loops(block: Block, book: SlipBook, why: str) -> None:
    entry = block.lines[0].row.entries[Role.FLOW]
    book.add(SlipKind.LOOPS, block, None, entry, what="", right=math.nan, why=why)


def _progress(sheet: Sheet, flows: dict[int, Rounded], *, has_slips: bool) -> tuple[bool, str]:
    """Whether the working may stop here, and how near it has come."""
    unit = sheet.reading
    off_m3s = {link: abs(flow.value - sheet.answer_m3s[link]) for link, flow in flows.items()}
    worst = max(off_m3s, key=lambda link: off_m3s[link])
    last_trial = sheet.trials[sheet.blocks[-1].trial]
    left_m3s = max(abs(block.right_correction_m3s.value) for block in last_trial if block.right_correction_m3s)
    rounding_m3s = {link: 0.0 if math.isinf(flow.error) else 2 * flow.error for link, flow in flows.items()}
    is_near = all(off_m3s[link] <= FINISHED_WITHIN * sheet.scale_m3s + rounding_m3s[link] for link in flows)
    is_balanced = (
        left_m3s <= _BALANCED_WITHIN * sheet.scale_m3s and off_m3s[worst] <= _OWN_ANSWER_WITHIN * sheet.scale_m3s
    )
    has_every_loop = all(link in flows for link in np.flatnonzero(sheet.is_in_a_loop))
    is_finished = has_every_loop and (is_near or is_balanced or _meets_stopping_rule(sheet, last_trial, left_m3s))

    def text(flow_m3s: float, digits: int = 4) -> str:
        return f"{figure(flow_m3s / unit.unit_m3s, digits)} {unit.unit}".strip()

    after = f"After {count(last_trial[0].trial, 'trial')}"
    if not has_every_loop:
        return False, f"{after}, not every loop has been worked yet."
    if is_near:
        return (
            True,
            f"{after}, every flow is within {text(max(off_m3s[worst], _EXACT * sheet.scale_m3s), 2)} of the answer.",
        )
    label = sheet.circuit.link_ids[worst]
    both = f"{text(flows[worst].value)} for {text(sheet.answer_m3s[worst])}"
    words = f"{after}, the flow furthest from the answer is {label}: {both}."
    if has_slips:
        return False, words
    if is_finished:
        return True, f"{words} Its own loops balance, or it meets the problem's rule, so it may stop here."
    return False, f"{words} The last trial calls for a correction of up to {text(left_m3s, 3)}."


def _meets_stopping_rule(sheet: Sheet, last_trial: list[Block], left_m3s: float) -> bool:
    rule = sheet.problem.stop
    if rule is None:
        return False
    flow_m3s = np.nan_to_num(sheet.starting_flows_m3s(last_trial))
    unbalanced_m = sheet.circuit.loss(flow_m3s)[0] - sheet.circuit.drive
    sums_m = [sum(line.walk * unbalanced_m[line.link] for line in block.lines) for block in last_trial]
    is_close = rule.is_close_enough(Trial(flow_m3s, np.array([left_m3s]), sum_h=np.array(sums_m)))
    return is_close or (rule.trials is not None and last_trial[0].trial >= rule.trials)


def _method(sheet: Sheet, head_losses: HeadLosses, corrections: LoopCorrections) -> str:
    exponents = dict.fromkeys(f"{head_losses.exponent(line):g}" for line in sheet.blocks[0].lines)
    loops = count(len(next(iter(sheet.trials.values()))), "loop")
    unit = f"in {sheet.reading.unit}" if sheet.reading.unit else "without a unit"
    words = f"{loops}, n = {' and '.join(exponents)}, flows {unit} and {sheet.reading.signs}"
    is_subtracted = corrections.of_loops.sign < 0 or corrections.of_rows.sign < 0
    return f"{words}, corrections subtracted." if is_subtracted else f"{words}."


def _gaps(sheet: Sheet, name: str) -> list[Notice]:
    missing = [trial for trial in range(1, max(sheet.trials)) if trial not in sheet.trials]
    if not missing:
        return []
    message = (
        f"the sheet leaves out trial {listing(missing)}, so the flows that follow are checked only for continuity."
    )
    return [Notice("trials_left_out", "info", message, file=name)]
