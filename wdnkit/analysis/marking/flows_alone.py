"""Marks a sheet that gives only each trial's flows, by working each trial from the one before it."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice, pairwise, permutations

import numpy as np
import pandas as pd

from wdnkit.analysis.marking.carried_flows import BALANCE_SHARE
from wdnkit.analysis.marking.closing_answer import FINISHED_WITHIN
from wdnkit.analysis.marking.marks import Mark, Marking, SheetSlip, SlipKind
from wdnkit.analysis.marking.rounded import as_rounded
from wdnkit.analysis.marking.sheet_units import flow_units, size_of
from wdnkit.analysis.marking.sheet_working import Entry, Role, SheetWorking
from wdnkit.analysis.marking.slip_book import shown
from wdnkit.errors import count
from wdnkit.solvers.hardy_cross.worksheet import Worksheet
from wdnkit.units import LITRE

_MOST_ORDERS = 24  # every order of four loops
_STEP_WITHIN = 0.02  # of a trial's largest change: its unseen working was rounded too
_DRIFT_SHARE = 0.001  # of the largest flow: such as 1.85 for 1.852
_METHOD = "Only the flows of each trial are given, in {}. They are held against the problem's own loops."


class _Flows:
    """`m3s` has each trial's flows along the links. One that is not given is NaN."""

    def __init__(self, working: SheetWorking, worksheet: Worksheet) -> None:
        self.worksheet = worksheet
        self.circuit = worksheet.problem.circuit
        self.scale_m3s = float(np.abs(worksheet.flow).max())
        self.rows = {trial: rows for table in working.flow_tables for trial, rows in table.by_trial.items()}
        self.walks = np.zeros((len(worksheet.paths), self.circuit.link_count))
        for walk, path in zip(self.walks, worksheet.paths.values()):
            walk[[link for link, _ in path]] = [sign for _, sign in path]
        entries = [row.entries[Role.FLOW] for rows in self.rows.values() for row in rows]
        stated = size_of(entries[0].unit, "flow")
        sizes = {entries[0].unit: stated} if stated else flow_units(worksheet.problem)
        options = [(unit, size, signs) for unit, size in sizes.items() for signs in self._likely_signs()]
        self.unit, self.size_m3s, self.signs = min(options, key=lambda option: self._misfit(*option[1:]))
        self.m3s = self._flows(self.size_m3s, self.signs)
        self.error_m3s = max(number.error for number in as_rounded(entries)) * self.size_m3s

    def _likely_signs(self) -> Iterator[dict[int, float]]:
        """Along each label, or whichever way brings the last flow near the answer."""
        rows = [row for rows in self.rows.values() for row in rows]
        yield {row.link: row.sign for row in rows}
        answer = self.worksheet.flow
        yield {row.link: -1.0 if row.entries[Role.FLOW].value * answer[row.link] < 0 else 1.0 for row in rows}

    def _flows(self, size_m3s: float, signs: dict[int, float]) -> dict[int, np.ndarray]:
        flows = {}
        for trial, rows in self.rows.items():
            flows[trial] = np.where(self.walks.any(axis=0), np.nan, self.worksheet.flow)
            for row in rows:
                flows[trial][row.link] = row.entries[Role.FLOW].value * size_m3s * signs[row.link]
        return flows

    def _misfit(self, size_m3s: float, signs: dict[int, float]) -> float:
        flows = list(self._flows(size_m3s, signs).values())
        unbalanced = np.median([np.abs(self.imbalance_m3s(flow)).sum() for flow in flows])
        return float(unbalanced + np.nanmedian(np.abs(flows[-1] - self.worksheet.flow)))

    def imbalance_m3s(self, flow_m3s: np.ndarray) -> np.ndarray:
        is_source = self.circuit.fixed & ~self.worksheet.problem.datum_only
        return np.nan_to_num(np.where(is_source, 0.0, self.circuit.arriving(flow_m3s) - self.circuit.demand))

    def continuity_slips(self) -> Iterator[SheetSlip]:
        degree = np.bincount(np.concatenate([self.circuit.start, self.circuit.end]), minlength=self.circuit.node_count)
        for place, (trial, flow_m3s) in enumerate(self.m3s.items(), 1):
            imbalance_m3s = self.imbalance_m3s(flow_m3s)
            allowed_m3s = degree * self.error_m3s * max(place, trial) + BALANCE_SHARE * self.scale_m3s
            if (np.abs(imbalance_m3s) > allowed_m3s).any():
                yield self._continuity_slip(trial, imbalance_m3s)

    def _continuity_slip(self, trial: int, imbalance_m3s: np.ndarray) -> SheetSlip:
        """In the pipe whose two ends are the furthest out of balance."""
        ends = {row: (self.circuit.start[row.link], self.circuit.end[row.link]) for row in self.rows[trial]}
        row = max(ends, key=lambda row: abs(imbalance_m3s[ends[row][1]] - imbalance_m3s[ends[row][0]]))
        node = max(ends[row], key=lambda node: abs(imbalance_m3s[node]))
        excess = imbalance_m3s[node] / self.size_m3s
        entry = row.entries[Role.FLOW]
        right = entry.value - excess * self.signs[row.link] * (1 if node == ends[row][1] else -1)
        message = (
            f"Q of {row.label} is {shown(entry.value)}, and should be {shown(right)}. The flows must balance at every "
            f"node, but at {self.circuit.node_ids[node]} they are {shown(abs(excess))} {self.unit} out."
        )
        return SheetSlip(
            SlipKind.CONTINUITY, entry.sheet, entry.cell, trial, "", row.label, entry.value, right, message
        )

    def follows(self, before: int, after: int) -> bool:
        """With the loops corrected together, or one after another in any order."""
        loops = range(len(self.walks))
        orders = [[[loop] for loop in order] for order in islice(permutations(loops), _MOST_ORDERS)]
        largest_change_m3s = np.abs(self.m3s[after] - self.m3s[before]).max()
        allowed_m3s = 4 * self.error_m3s + _STEP_WITHIN * largest_change_m3s + _DRIFT_SHARE * self.scale_m3s
        for batches in ([list(loops)], *orders):
            flow_m3s = self.m3s[before]
            for batch in batches * (after - before):
                flow_m3s = self._corrected(flow_m3s, self.walks[batch])
            if (np.abs(flow_m3s - self.m3s[after]) <= allowed_m3s).all():
                return True
        return False

    def has_correction(self, trial: int, entry: Entry) -> bool:
        """Whether some pipe changes by this much, in the step from this trial's flows or the step to them."""
        number = as_rounded([entry])[0]
        changes = [after - before for before, after in pairwise(self.m3s.values())]
        last_m3s = self.m3s[max(self.m3s)]
        changes += [self._corrected(last_m3s, walk[np.newaxis]) - last_m3s for walk in self.walks]
        place = list(self.m3s).index(trial) if trial in self.m3s else 0
        near = changes[max(place - 1, 0) :] if trial == max(self.m3s) else changes[max(place - 1, 0) : place + 1]
        off_m3s = np.abs(np.abs(near) - abs(number.value) * self.size_m3s)
        return bool((off_m3s <= 2 * (self.error_m3s + number.error * self.size_m3s)).any())

    def _corrected(self, flow_m3s: np.ndarray, walks: np.ndarray) -> np.ndarray:
        loss_m, slope = self.circuit.textbook_loss(flow_m3s)
        with np.errstate(all="ignore"):  # a loop with no flow gives NaN, which follows from nothing
            corrections_m3s = -(walks @ (loss_m - self.circuit.drive)) / (np.abs(walks) @ slope)
        return np.asarray(flow_m3s + corrections_m3s @ walks)


def mark_flows_alone(working: SheetWorking, worksheet: Worksheet) -> Marking:
    """A trial that does not follow is not called wrong, since the student may have taken other loops."""
    flows = _Flows(working, worksheet)
    last_m3s = list(flows.m3s.values())[-1]
    flow_lps = pd.Series(last_m3s / LITRE, list(flows.circuit.link_ids)).dropna()
    off_m3s = float(np.nanmax(np.abs(last_m3s - worksheet.flow)))
    progress = f"The last flows are within {shown(off_m3s / flows.size_m3s)} {flows.unit} of the answer."
    slips = tuple(islice(flows.continuity_slips(), 1))
    is_unsigned = all(row.entries[Role.FLOW].value >= 0 for rows in flows.rows.values() for row in rows)
    if slips and not (is_unsigned and min(flows.signs.values()) < 0):  # or else a flow may have turned round unseen
        mark = Mark.WRONG
    elif any(np.isnan(flow_m3s).any() for flow_m3s in flows.m3s.values()):
        mark = Mark.NOT_MARKED
        progress += " Some pipes have no flow, so the trials cannot be followed."
    elif unexplained := [after for before, after in pairwise(flows.m3s) if not flows.follows(before, after)]:
        mark = Mark.NOT_MARKED
        progress += f" Trial {unexplained[0]} does not follow from the one before it, and no working shows why."
    elif not all(flows.has_correction(*item) for series in working.series for item in series.by_trial.items()):
        mark = Mark.NOT_MARKED
        progress += " A correction beside them is not the change in any pipe's flow."
    elif slips or working.unread or len(working.flow_tables) > 1:
        mark = Mark.NOT_MARKED
    elif off_m3s <= FINISHED_WITHIN * flows.scale_m3s + 2 * flows.error_m3s:
        mark = Mark.RIGHT
    else:
        mark = Mark.RIGHT_SO_FAR
        progress += f" It needs more than {count(len(flows.m3s) - 1, 'trial')}."
    slips = slips if mark is Mark.WRONG else ()
    return Marking(working, mark, slips, flow_lps, progress, _METHOD.format(flows.unit), working.notices)
