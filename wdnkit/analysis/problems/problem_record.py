"""A problem: findings that share a place and a cause."""

from __future__ import annotations

from dataclasses import dataclass, field
from math import nan
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from wdnkit.choices import Choice

if TYPE_CHECKING:
    from wdnkit.analysis.problems.alterations import Alteration
    from wdnkit.analysis.problems.evidence import Case
    from wdnkit.analysis.problems.upstream import Supply


class Cause(Choice):
    CUT_OFF = "cut_off"
    CLOSED_LINK = "closed_link"
    STOPPED_PUMP = "stopped_pump"
    WEAK_PUMP = "weak_pump"
    VALVE_SETTING = "valve_setting"
    HEAD_LOSS = "head_loss"
    HIGH_GROUND = "high_ground"
    LOW_GROUND = "low_ground"
    TYPING_MISTAKE = "typing_mistake"
    EMPTY_TANK = "empty_tank"
    LATER_IN_A_FIRE = "later_in_a_fire"
    SUCTION = "suction"
    IDLE_LINK = "idle_link"
    BULK_DEMAND = "bulk_demand"
    NO_HYDRANT = "no_hydrant"
    SMALL_PIPES = "small_pipes"
    RULE = "rule"
    UNKNOWN = "unknown"
    WAIVED = "waived"

    @property
    def is_an_assumption(self) -> bool:
        return self in (Cause.IDLE_LINK, Cause.BULK_DEMAND, Cause.NO_HYDRANT)


class Shortfall(NamedTuple):
    """The junction whose pressure is behind a finding, in a state that shows it. `when` names that state."""

    junction: int
    needed_m: float
    supply: Supply
    when: str
    case: Case

    @property
    def worst_link(self) -> int:
        return self.supply.route(self.junction).worst_link

    @property
    def short_m(self) -> float:
        return self.needed_m - self.supply.pressure_m(self.junction)


class Remedy(NamedTuple):
    """`steps` are the changes one by one. The figures are NaN unless it was tried."""

    words: str
    checked: bool = False
    steps: tuple[str, ...] = ()
    clears: float = nan
    breaks: float = nan
    cost: float = nan


@dataclass(eq=False)
class Problem:
    """`rows` are its findings. `links` and `nodes` are where its cause lies, the chief one first.

    A cause that is known from the start comes with its `why` and its `cure`. `parts` counts the separate places.
    """

    cause: Cause
    rows: np.ndarray
    links: list[int] = field(default_factory=list)
    nodes: list[int] = field(default_factory=list)
    why: str = ""
    cure: Alteration | None = None
    study_keys: dict[str, str] = field(default_factory=dict)  # a line for each table of the study file
    also: list[str] = field(default_factory=list)
    parts: int = 1

    @property
    def is_a_mistyped_value(self) -> bool:
        may_be_mistyped = (Cause.HEAD_LOSS, Cause.HIGH_GROUND, Cause.LOW_GROUND, Cause.SMALL_PIPES)
        return bool(self.why) and self.cause in may_be_mistyped
