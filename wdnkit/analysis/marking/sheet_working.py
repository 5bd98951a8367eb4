"""What a sheet says, once its layout is undone. Numbers stay as they were written: no sign or unit is changed."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

from wdnkit.choices import Choice
from wdnkit.errors import Notice

POWER_OF_TEN = "x10^"  # with the power after it, the unit of a column headed like "K x 10^3"


class Role(Choice):
    """What a column holds, in the order that it is worked out."""

    LENGTH = "length"
    DIAMETER = "diameter"
    ROUGHNESS = "roughness"  # C, a roughness height, or Manning's n
    REYNOLDS = "reynolds"
    FRICTION = "friction"  # f
    K = "k"  # or r
    EXPONENT = "exponent"
    DIRECTION = "direction"  # 1 or -1, also where it is written +, -, cw or ccw
    FLOW = "flow"
    GRADIENT = "gradient"  # J, S or h/L
    HEAD_LOSS = "head_loss"
    H_OVER_Q = "h_over_q"
    N_H_OVER_Q = "n_h_over_q"  # such as 2rQ or 1.85 h/Q
    CORRECTION = "correction"
    SECOND_CORRECTION = "second_correction"  # a column for what a shared pipe takes from its other loop
    NET_CORRECTION = "net_correction"  # the two together, where each has a column too
    NEW_FLOW = "new_flow"


class Entry(NamedTuple):
    """One number. `cell` is like "E5", also in a CSV file, whose `sheet` is its file's name without the suffix.

    `unit` is the text that its heading or its cell gives, if any. `decimals` is how many a text shows, as 2 for "5.00".
    """

    value: float
    sheet: str
    cell: str
    unit: str = ""
    decimals: int | None = None


class Formula(NamedTuple):
    """A power of one of a pipe's figures, in any unit. A velocity is the flow per area."""

    base: Role
    power: float
    is_per_area: bool = False


class SideFigure(NamedTuple):
    """A number that follows from its row, and from which nothing else follows."""

    formula: Formula
    heading: str
    entry: Entry


@dataclass(frozen=True, eq=False)
class PipeRow:
    """`link` is its place in the circuit. `sign` is -1 if the label runs against the pipe, as EB does for BE.

    What is given once for all trials, such as L, D and K, is the same entry in the row of every trial.
    `is_directed` if a column of directions, like "B to E", says that the water runs the way of `sign`.
    """

    link: int
    sign: int
    label: str
    entries: dict[Role, Entry]
    is_directed: bool = False
    side_figures: list[SideFigure] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class LoopTrial:
    """One loop in one trial. Its name is the same in every trial, and the trial's number is the sheet's own.

    `sums` are by the role of the column that is added up. `correction` is the loop's own, if it has a cell of its own.
    `repeats` are these where they are written again. `attempt` counts the times that the sheet seems to start afresh.
    """

    trial: int
    loop: str
    rows: list[PipeRow]
    sums: dict[Role, Entry] = field(default_factory=dict)
    correction: Entry | None = None
    repeats: list[tuple[Role, Entry]] = field(default_factory=list)
    attempt: int = 0


class FlowTable(NamedTuple):
    """The flows of each trial. It does not say whether they are those before the trial or after it."""

    by_trial: dict[int, list[PipeRow]]


class LoopSeries(NamedTuple):
    """One loop's correction or sum of h in each trial, or the largest of any loop's."""

    by_trial: dict[int, Entry]
    is_largest: bool = False


class CellRange(NamedTuple):
    """`cells` is like "A5:I11". `what` says what was found there, like "trial 1, loop I", or why it was not read."""

    sheet: str
    cells: str
    what: str


@dataclass(frozen=True, eq=False)
class SheetWorking:
    """`loops` are by trial, and within one as the sheet has them. `answer` is a closing list of flows, if any.

    `unread` are numbers that belong to the working and were not understood. With any, the sheet cannot pass.
    `broken_off` are the empty cells with which it ends. `lists` are the rows of its tables of data or of results.
    """

    name: str
    loops: list[LoopTrial]
    answer: list[PipeRow] = field(default_factory=list)
    read: list[CellRange] = field(default_factory=list)
    unread: list[CellRange] = field(default_factory=list)
    notices: tuple[Notice, ...] = ()
    broken_off: list[CellRange] = field(default_factory=list)
    lists: list[list[PipeRow]] = field(default_factory=list)
    flow_tables: list[FlowTable] = field(default_factory=list)
    series: list[LoopSeries] = field(default_factory=list)
