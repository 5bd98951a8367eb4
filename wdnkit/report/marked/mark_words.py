"""What every view of a marked sheet says in the same words."""

from __future__ import annotations

from wdnkit.analysis.marking.marks import Mark, Marking, SheetSlip
from wdnkit.errors import count

_MEANINGS = {
    Mark.RIGHT: "no slips",
    Mark.RIGHT_SO_FAR: "no slips, but it is not finished",
    Mark.NOT_MARKED: "no slip was found, but not all of it could be read or followed",
}


def mark_in_words(marking: Marking) -> str:
    """What follows the mark itself."""
    if marking.mark is Mark.WRONG:
        return count(len(marking.slips), "slip") if marking.slips else "it does not reach the answer"
    if marking.mark is Mark.NOT_MARKED and not marking.working.loops:
        return "no Hardy Cross working was read"
    return _MEANINGS[marking.mark]


def address(marking: Marking, sheet: str, cells: str) -> str:
    """With the tab's name only where the working lies on several."""
    working = marking.working
    tabs = {block.sheet for block in (*working.read, *working.unread)}
    if not cells:
        return sheet
    return f"'{sheet}'!{cells}" if len(tabs) > 1 else cells


def slip_place(marking: Marking, slip: SheetSlip) -> str:
    """Like "G14, trial 2, loop II, pipe BC"."""
    parts = [address(marking, slip.sheet, slip.cell)]
    if slip.trial:
        parts.append(f"trial {slip.trial}")
    if slip.loop:
        parts.append(f"loop {slip.loop}")
    if slip.pipe:
        parts.append(f"pipe {slip.pipe}")
    return ", ".join(parts)


def slip_title(number: int) -> str:
    return "First slip" if number == 1 else f"Slip {number}"


def kind_in_words(slip: SheetSlip) -> str:
    return slip.kind.replace("_", " ")
