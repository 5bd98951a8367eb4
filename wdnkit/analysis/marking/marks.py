"""What marking a sheet gives."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from wdnkit.analysis.marking.sheet_working import SheetWorking
from wdnkit.choices import Choice
from wdnkit.errors import Notice


class SlipKind(Choice):
    SHARED_PIPE = "shared_pipe"
    EXPONENT = "exponent"
    HEAD_SIGN = "head_sign"
    CORRECTION_SIGN = "correction_sign"
    UNIT = "unit"
    ARITHMETIC = "arithmetic"
    CONTINUITY = "continuity"
    COPYING = "copying"  # a length, diameter or coefficient is not the problem's
    LOOPS = "loops"  # a loop does not close, or one is missing


class SheetSlip(NamedTuple):
    """`given` and `right` are in the cell's own unit. `pipe` is None for a sum or a loop's correction."""

    kind: SlipKind
    sheet: str
    cell: str
    trial: int
    loop: str
    pipe: str | None
    given: float
    right: float
    message: str


class Mark(Choice):
    RIGHT = "right"
    RIGHT_SO_FAR = "right so far"
    WRONG = "wrong"
    NOT_MARKED = "not marked"  # no slip was found, but part of it could not be read or followed


@dataclass(frozen=True, eq=False)
class Marking:
    """`slips` has the first one first. `flow_lps` is where the sheet ends, by link, in each link's own direction.

    `progress` says how near that is to the answer. `method` says how the sheet works: its exponent, units and signs.
    """

    working: SheetWorking
    mark: Mark
    slips: tuple[SheetSlip, ...]
    flow_lps: pd.Series
    progress: str
    method: str
    notices: tuple[Notice, ...] = ()
