"""Checks the flows that a sheet gives as its answer against those that its working ends with."""

from __future__ import annotations

import math

from wdnkit.analysis.marking.directed_sheet import Line, Sheet
from wdnkit.analysis.marking.marks import SlipKind
from wdnkit.analysis.marking.rounded import Rounded, any_admits, as_rounded
from wdnkit.analysis.marking.sheet_units import nearest
from wdnkit.analysis.marking.sheet_working import Entry, PipeRow, Role, SheetWorking
from wdnkit.analysis.marking.slip_book import SlipBook

FINISHED_WITHIN = 0.005  # of the largest flow


def with_answer(sheet: Sheet, working: SheetWorking, flows: dict[int, Rounded], book: SlipBook) -> dict[int, Rounded]:
    """A closing list of flows is where the sheet ends. It may give sizes alone, and may come after trials left out."""
    last = sheet.blocks[-1]
    last_started = sheet.starting_flows_m3s(sheet.trials[last.trial])
    is_checked = not book.in_order()  # after a slip, the answer is one of its consequences
    role_of = {row: role for row in working.answer for role in (Role.FLOW, Role.NEW_FLOW) if role in row.entries}
    entries = [row.entries[role] for row, role in role_of.items()]
    ended_with = dict(flows)
    likeliest_m3s = _likeliest_unit_m3s(sheet, [row.link for row in role_of], entries)
    for row, entry, number in zip(role_of, entries, as_rounded(entries)):
        answer = Rounded(sheet.answer_m3s[row.link], FINISHED_WITHIN * sheet.scale_m3s)
        reached = ended_with.get(row.link, answer)
        unit_m3s = sheet.unit_m3s(entry, likeliest_m3s)
        written = abs(number) * math.copysign(unit_m3s, reached.value)
        flows[row.link] = written
        right = math.copysign(reached.value / unit_m3s, entry.value)
        if not any_admits([reached, answer, Rounded(last_started[row.link], reached.error)], written):
            why = "It is not the flow that the last trial ends with."
        elif answer.has_a_sign and answer.value * reached.value > 0 and _runs_the_wrong_way(sheet, row, entry, reached):
            right = -right
            why = f"The water runs {_way(sheet, row.link, reached)}."
        else:
            continue
        if is_checked:
            what = f"The answer for {row.label}"
            book.add(SlipKind.ARITHMETIC, last, Line(row, {}), entry, what=what, right=right, why=why, is_carrying=True)
    return flows


def _likeliest_unit_m3s(sheet: Sheet, links: list[int], entries: list[Entry]) -> float:
    """An answer that names no unit may be in the working's, or be turned back into the problem's."""
    options = [sheet.reading.unit_m3s, sheet.problem.own_units.flow_m3s]
    sizes = [abs(sheet.answer_m3s[link] / entry.value) for link, entry in zip(links, entries) if entry.value]
    likeliest = [nearest(options, size) for size in sizes if size]
    return max(options, key=likeliest.count)


def _runs_the_wrong_way(sheet: Sheet, row: PipeRow, entry: Entry, reached: Rounded) -> bool:
    """A minus sign may mean against the label, the problem's pipe, a loop or the first guess, so it must fit none."""
    if entry.value > 0:
        return row.is_directed and reached.value * row.sign < 0
    lines = [block.by_link[row.link] for block in sheet.blocks if row.link in block.by_link]
    ways = [row.sign, 1.0, *(line.walk for line in lines), *(line.to_link for line in lines)]
    ways += [sheet.flow_m3s(line).value for line in lines[:1]]
    return bool(entry.value and lines) and all(reached.value * way > 0 for way in ways)


def _way(sheet: Sheet, link: int, flow: Rounded) -> str:
    circuit = sheet.circuit
    start = circuit.node_ids[circuit.start[link]]
    end = circuit.node_ids[circuit.end[link]]
    return f"from {start} to {end}" if flow.value > 0 else f"from {end} to {start}"
