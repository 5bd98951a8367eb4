"""Checks the flows: the first against continuity, and each later one against the corrections that lead to it."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from wdnkit.analysis.marking.directed_sheet import Block, Line, Sheet, Signs
from wdnkit.analysis.marking.loop_corrections import Habit
from wdnkit.analysis.marking.marks import SlipKind
from wdnkit.analysis.marking.rounded import Rounded, any_admits, total
from wdnkit.analysis.marking.sheet_working import Role
from wdnkit.analysis.marking.slip_book import SlipBook, by_ratio, shown
from wdnkit.analysis.marking.unshown_loops import unshown_changes_m3s
from wdnkit.errors import listing

BALANCE_SHARE = 1e-4  # of the largest flow: room for converting units


class _Carried(NamedTuple):
    """A line's flow after its trial, along the link: with every correction, and with its own loop's alone."""

    block: Block
    line: Line
    start: Rounded
    own: Rounded
    others: Rounded
    full: Rounded
    own_only: Rounded
    waits_for_others: bool


class CarriedFlows:
    def __init__(self, sheet: Sheet, of_rows: Habit, book: SlipBook) -> None:
        self._sheet = sheet
        self._of_rows = of_rows
        self._book = book
        self._carried: dict[int, list[_Carried]] = {}  # by link, from the last trial that was carried on
        self._unshown: dict[int, list[Rounded]] = {}  # by link, what loops that this trial leaves out may add
        self._last_trial: int | None = None
        self._disturbed: set[int] = set()  # shared links whose loops no longer agree
        self._has_waited = False  # whether the sheet rightly leaves the other loop's correction to the next trial

    def _sharing(self, block: Block, line: Line) -> tuple[list[Block], list[Block]]:
        """The trial's other loops with this pipe: those before this one, and those after."""
        blocks = self._sheet.trials[block.trial]
        place = blocks.index(block)
        before, after = (
            [one for one in some if line.link in one.by_link] for some in (blocks[:place], blocks[place + 1 :])
        )
        return before, after

    def _from(self, blocks: list[Block], link: int) -> Rounded:
        """What these loops add to a link's flow."""
        return total(block.correction_m3s * block.by_link[link].walk for block in blocks if block.correction_m3s)

    def _as_written(self, line: Line, flow_m3s: float, role: Role = Role.FLOW) -> float:
        return flow_m3s * line.to_link / self._sheet.unit_m3s(line.row.entries[role])

    # The flows that a trial starts from

    def check_continuity(self, blocks: list[Block]) -> None:
        """For the first trial, and for any that follows trials that are left out."""
        sheet = self._sheet
        circuit = sheet.circuit
        flow_m3s = sheet.starting_flows_m3s(blocks)
        first = {line.link: (block, line) for block in reversed(blocks) for line in block.lines}
        error_m3s = np.zeros(circuit.link_count)
        for link, (_, line) in first.items():
            error_m3s[link] = sheet.flow_m3s(line).error
        # Rounding adds up from trial to trial.
        drift = 1 if blocks[0] is sheet.blocks[0] else blocks[0].trial
        ends = np.concatenate([circuit.start, circuit.end])
        rounding_m3s = np.bincount(ends, np.tile(error_m3s, 2), circuit.node_count) * drift
        allowed_m3s = rounding_m3s + BALANCE_SHARE * sheet.scale_m3s
        imbalance_m3s = sheet.imbalance_m3s(flow_m3s)
        if (np.abs(imbalance_m3s) > allowed_m3s).any():
            self._blame_continuity(first, flow_m3s, imbalance_m3s, allowed_m3s)
            for block in blocks:
                self._disturbed |= {line.link for line in block.lines if any(self._sharing(block, line))}

    def _blame_continuity(
        self,
        first: dict[int, tuple[Block, Line]],
        flow_m3s: np.ndarray,
        imbalance_m3s: np.ndarray,
        allowed_m3s: np.ndarray,
    ) -> None:
        """The pipe whose flow, if changed alone, would leave the least out of balance."""
        sheet = self._sheet
        circuit = sheet.circuit
        unbalanced = np.flatnonzero(np.abs(imbalance_m3s) > allowed_m3s).tolist()
        options = []
        for link, (block, line) in first.items():
            for node, sign in ((circuit.end[link], 1), (circuit.start[link], -1)):
                if node in unbalanced:
                    mended_m3s = flow_m3s.copy()
                    mended_m3s[link] -= sign * imbalance_m3s[node]
                    left = round(np.abs(sheet.imbalance_m3s(mended_m3s)).sum() / sheet.scale_m3s, 3)
                    options.append((left, sheet.blocks.index(block), block.lines.index(line), mended_m3s[link], node))
        if not options:
            return
        _, block_number, line_number, right_m3s, node = min(options)
        block = sheet.blocks[block_number]
        line = block.lines[line_number]
        excess = imbalance_m3s[node] / sheet.reading.unit_m3s
        amount = f"{shown(abs(excess))} {sheet.reading.unit}".strip()
        way = "arrives than leaves" if excess > 0 else "leaves than arrives"
        why = (
            f"The flows must balance at every node before any correction, but at {circuit.node_ids[node]} "
            f"{amount} more {way}. No correction round a loop can mend that."
        )
        entry = line.row.entries[Role.FLOW]
        self._book.add(
            SlipKind.CONTINUITY,
            block,
            line,
            entry,
            what=f"Q of {line.row.label}",
            right=self._as_written(line, right_m3s),
            why=why,
        )
        block.is_spoilt = True

    def check_flows(self, block: Block) -> bool:
        """False if it finds a slip."""
        follows_on = self._last_trial == block.trial - 1
        results = [
            self._check_carried(block, line) if follows_on else self._check_shared(block, line) for line in block.lines
        ]
        return all(results)

    def _check_shared(self, block: Block, line: Line) -> bool:
        """A shared pipe has one flow, unless the loops are corrected one after another."""
        before, _ = self._sharing(block, line)
        if not before or line.link in self._disturbed:
            return True
        there = self._sheet.flow_m3s(before[0].by_link[line.link])
        written = self._sheet.flow_m3s(line)
        if any_admits([there, there + self._from(before, line.link)], written):
            return True
        why = f"It is the same water as in loop {before[0].source.loop}."
        is_reversed = any_admits([there, there + self._from(before, line.link)], -written)
        if is_reversed:
            why += (
                " The two loops pass the pipe in opposite ways, so its sign differs between them."
                if before[0].by_link[line.link].walk != line.walk
                else " Both loops pass the pipe the same way, so it has one sign in both."
            )
        kind = SlipKind.SHARED_PIPE if is_reversed else SlipKind.CONTINUITY
        right = self._as_written(line, there.value)
        self._book.add(
            kind, block, line, line.row.entries[Role.FLOW], what=f"Q of {line.row.label}", right=right, why=why
        )
        self._disturbed.add(line.link)
        return False

    def _check_carried(self, block: Block, line: Line) -> bool:
        carried = self._carried.get(line.link)
        if not carried or line.link in self._disturbed:
            return True
        before, after = self._sharing(block, line)
        written = self._sheet.flow_m3s(line)
        meanwhile = [Rounded(0.0), self._from(before, line.link)]
        if any_admits([one.full + change for one in carried for change in meanwhile], written):
            is_clear = not any_admits([one.own_only + change for one in carried for change in meanwhile], written)
            self._has_waited |= is_clear and all(one.waits_for_others for one in carried)
            return True
        own = next((one for one in carried if one.block.source.loop == block.source.loop), carried[0])
        if before or after:
            self._disturbed.add(line.link)
        for one in [own, *carried]:
            if one.others.has_a_sign and any_admits([one.own_only + change for change in meanwhile], written):
                self._blame_own_only(one, line)
                return True  # this trial is worked rightly from what the last one left
        if any(one.block.is_spoilt for one in carried):
            return False  # it may follow from what the slip should have been
        entry = line.row.entries[Role.FLOW]
        right = self._as_written(line, own.full.value)
        if Role.NEW_FLOW in own.line.numbers and not own.waits_for_others:
            kind, why = SlipKind.ARITHMETIC, "Each trial starts from the flows that the last one ended with."
            self._book.add(kind, block, line, entry, what=f"Q of {line.row.label}", right=right, why=why)
            return False
        kind, why = self._diagnose(own, written)
        where = block if kind is SlipKind.ARITHMETIC else own.block
        self._book.add(
            kind,
            where,
            line,
            entry,
            what=f"Q of {line.row.label}",
            right=right,
            why=why,
            is_carrying=where is not block,
        )
        return False

    # The flows that a trial ends with

    def carry_on(self, blocks: list[Block]) -> None:
        left_m3s = {link: carried[-1].full for link, carried in self._carried.items()}
        self._unshown = unshown_changes_m3s(self._sheet, blocks, left_m3s)
        self._carried = {}
        if any(block.correction_m3s is None for block in blocks):
            self._last_trial = None
            return
        self._last_trial = blocks[0].trial
        for block in blocks:
            for line in block.lines:
                self._carried.setdefault(line.link, []).append(self._carry(block, line))

    def _carry(self, block: Block, line: Line) -> _Carried:
        link = line.link
        start = self._sheet.flow_m3s(line)
        before, after = self._sharing(block, line)
        earlier = self._from(before, link)
        if before:
            gained = start.value - self._sheet.flow_m3s(before[0].by_link[link]).value
            if abs(gained - earlier.value) < abs(gained):  # loop by loop: its flow has the earlier corrections already
                earlier = Rounded(0.0, earlier.error)
        own = self._from([block], link)
        others = earlier + self._from(after, link)
        others += self._taken_from_unshown(line, start, own + others)
        carried = _Carried(block, line, start, own, others, start + own + others, start + own, bool(before or after))
        is_checked = link not in self._disturbed and not block.is_spoilt
        steps = [own + others, own + earlier, own]
        stated = self._check_correction(carried, steps) if is_checked else True
        if Role.NEW_FLOW not in line.numbers:
            return carried if stated else self._spoil(carried)

        readings = self._readings(line, Role.NEW_FLOW, self._sheet.unit_m3s(line.row.entries[Role.NEW_FLOW]))
        for step in steps:
            # A correction written as 0 may be so vague that either sign fits.
            for written in sorted(readings, key=lambda reading: abs((start + step - reading).value)):
                if (start + step).admits(written):
                    left = Rounded(own.value + others.value - step.value, others.error)
                    is_full = step is steps[0]
                    # If the other loop's correction is lost in the rounding, it may be in or not.
                    is_open = is_full and (start + own).admits(written)
                    full = Rounded(written.value, written.error + abs(others.value)) if is_open else written
                    return carried._replace(
                        full=full if is_full else written + left, own_only=written, waits_for_others=not is_full
                    )
        written = readings[0]
        if is_checked and stated:
            kind, why = self._diagnose(carried, written)
            right = self._as_written(line, carried.full.value, Role.NEW_FLOW)
            entry = line.row.entries[Role.NEW_FLOW]
            self._book.add(
                kind, block, line, entry, what=f"The new Q of {line.row.label}", right=right, why=why, is_carrying=True
            )
        return self._spoil(carried._replace(full=written, own_only=written, waits_for_others=False))

    def _taken_from_unshown(self, line: Line, start: Rounded, shown_step: Rounded) -> Rounded:
        """Nothing, unless the row's own cells come nearer with the correction of a loop that is not shown."""
        nothing = Rounded(0.0)
        roles = (Role.NEW_FLOW, Role.NET_CORRECTION, Role.SECOND_CORRECTION, Role.CORRECTION)
        role = next((role for role in roles if role in line.numbers), None)
        if line.link not in self._unshown or role is None:
            return nothing
        entry = line.row.entries[role]
        is_flow = role is Role.NEW_FLOW
        size_m3s = self._sheet.unit_m3s(entry, None if is_flow else self._of_rows.unit_m3s)
        base = start + shown_step if is_flow else nothing if role is Role.SECOND_CORRECTION else shown_step
        written_m3s = abs(entry.value * size_m3s)
        return min([nothing, *self._unshown[line.link]], key=lambda one: abs(abs((base + one).value) - written_m3s))

    def _spoil(self, carried: _Carried) -> _Carried:
        """What follows from a wrong cell is not held against the sheet again."""
        if any(self._sharing(carried.block, carried.line)):
            self._disturbed.add(carried.line.link)
        if Role.NEW_FLOW in carried.line.numbers:
            return carried
        return carried._replace(full=Rounded(carried.full.value, math.inf))

    def _readings(self, line: Line, role: Role, unit_m3s: float) -> list[Rounded]:
        """Along the link. Where flows are not signed along the loop, a cell may be signed either way, or not at all."""
        written = line.numbers[role] * (unit_m3s * line.to_link)
        is_plain = self._sheet.reading.signs is Signs.BY_LOOP or (line.to_loop > 0 and role is not Role.NEW_FLOW)
        return [written] if is_plain else [written, -written]

    def _check_correction(self, carried: _Carried, steps: list[Rounded]) -> bool:
        line = carried.line
        others = [step - carried.own for step in steps]
        by_role = {Role.CORRECTION: steps, Role.SECOND_CORRECTION: [*others, *steps], Role.NET_CORRECTION: steps}
        for role, options in by_role.items():
            if role not in line.numbers:
                continue
            entry = line.row.entries[role]
            size_m3s = self._sheet.unit_m3s(entry, self._of_rows.unit_m3s) * self._of_rows.sign
            readings = self._readings(line, role, size_m3s)
            if role is Role.SECOND_CORRECTION:  # it may be copied as the other loop has it, and then be subtracted
                readings = [readings[0], -readings[0]]
            if any(any_admits(options, written) for written in readings):
                continue
            is_second = role is Role.SECOND_CORRECTION
            kind, why = self._diagnose(
                carried, carried.start + readings[0] + (carried.own if is_second else Rounded(0.0))
            )
            right = (options[0] if not is_second else carried.others).value * line.to_link / size_m3s
            what = f"The correction of {line.row.label}"
            self._book.add(kind, carried.block, line, entry, what=what, right=right, why=why, is_carrying=True)
            return False
        return True

    def _diagnose(self, carried: _Carried, written: Rounded) -> tuple[SlipKind, str]:
        """Of a corrected flow that is wrong."""
        start, own, others = carried.start, carried.own, carried.others
        if others.has_a_sign and (start + own - others).admits(written):
            return SlipKind.SHARED_PIPE, f"{self._about_sharing(carried)} Here the other loop's has the wrong sign."
        if own.has_a_sign and any_admits([start - own + others, start - own - others, start - own], written):
            return SlipKind.CORRECTION_SIGN, "The loop's correction is applied the wrong way round."
        if others.has_a_sign and (start + others).admits(written):
            return SlipKind.SHARED_PIPE, f"{self._about_sharing(carried)} Here its own loop's is missing."
        formula = "Add the correction to the flow, minding the signs of both."
        kind, why = by_ratio(written - start, own + others, formula)
        return (kind, why) if kind is SlipKind.UNIT and "thousand" in why else (SlipKind.ARITHMETIC, formula)

    def _about_sharing(self, carried: _Carried) -> str:
        before, after = self._sharing(carried.block, carried.line)
        sharing = [*before, *after] or [one for one in self._sheet.blocks if carried.line.link in one.by_link]
        names = dict.fromkeys(block.source.loop for block in sharing)
        loops = listing(name for name in names if name != carried.block.source.loop)
        return (
            f"{carried.line.row.label} is also in loop {loops}, so it takes the correction of both: its own loop's, "
            "and the other's as seen along this loop."
        )

    def _blame_own_only(self, carried: _Carried, following: Line | None) -> None:
        """At the first cell that should have had the other loop's correction."""
        line = carried.line
        entries = line.row.entries
        why = f"{self._about_sharing(carried)} Here it has only its own."
        if Role.SECOND_CORRECTION in entries or Role.CORRECTION not in entries:
            role = Role.NEW_FLOW if Role.NEW_FLOW in entries or following is None else Role.FLOW
            line = line if role is Role.NEW_FLOW or following is None else following
            entry = line.row.entries[role]
            right = self._as_written(line, carried.full.value, role)
            what = f"The corrected flow of {line.row.label}"
        else:
            entry = entries[Role.CORRECTION]
            size_m3s = self._sheet.unit_m3s(entry, self._of_rows.unit_m3s) * self._of_rows.sign
            right = (carried.own + carried.others).value * line.to_link / size_m3s
            what = f"The correction of {line.row.label}"
        self._book.add(
            SlipKind.SHARED_PIPE, carried.block, line, entry, what=what, right=right, why=why, is_carrying=True
        )

    def check_last_trial(self) -> None:
        """No later trial shows whether a shared pipe still gets its other correction, so the sheet's habit must."""
        for link, carried in self._carried.items():
            is_left_short = all(one.waits_for_others and Role.NEW_FLOW in one.line.numbers for one in carried)
            is_clear = not any(one.block.is_spoilt or one.full.admits(one.own_only) for one in carried)
            if is_left_short and is_clear and not self._has_waited and link not in self._disturbed:
                self._blame_own_only(carried[0], None)

    def last_flows_m3s(self) -> dict[int, Rounded]:
        """Where the sheet ends, by link."""
        sheet = self._sheet
        flows = {line.link: sheet.flow_m3s(line) for block in sheet.blocks for line in block.lines}
        return flows | {link: carried[-1].full for link, carried in self._carried.items()}
