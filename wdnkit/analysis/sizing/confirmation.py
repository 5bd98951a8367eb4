"""What a real run says of a sized network. The run itself is the study's, and is handed in as a `Referee`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import pandas as pd

from wdnkit.analysis.rules.limits import Rule
from wdnkit.analysis.sizing.sizing_cases import Case
from wdnkit.network.model import Network

# Kept in hand in each further search: first against round-off, and then against what a steady state cannot foresee.
RESERVES_M = (0.01, 0.1, 1.0)
FURTHER_SEARCH_TIME_SHARE = 1 / len(RESERVES_M)  # so that together they take no longer than the first

# The rules that a case stands for, and those that the sizes on offer keep to. The search sizes for no other.
SIZED_FOR = (
    Rule.UNSERVED_DEMAND,
    Rule.NEGATIVE_PRESSURE,
    Rule.MIN_PRESSURE,
    Rule.FIRE_PRESSURE,
    Rule.FIRE_FLOW,
    Rule.MAX_PRESSURE,
    Rule.MAX_VELOCITY,
    Rule.MIN_VELOCITY,
    Rule.MAX_GRADIENT,
    Rule.MIN_GRADIENT,
)
RULES_ON_SIZE = (
    Rule.MIN_DIAMETER,
    Rule.SMALL_PIPE_LENGTH,
    Rule.CROSS_MAIN_SPACING,
    Rule.MATERIAL_DIAMETER,
    Rule.VALVE_CHAMBER,
)


class Failure(NamedTuple):
    """One rule that a run fails in one scenario, at however many elements. A rule on the model has no scenario.

    A failure that is no finding, such as a scenario with no answer, has no `rule`.
    """

    scenario: str | None
    description: str
    is_asked_for: bool = True
    is_steady: bool = True
    diameters_may_mend: bool = False
    rule: str = ""


class Confirmation(NamedTuple):
    """`more_cases` gives the states behind the failures that no case stands for yet. It is slow, so it is put off.

    `errors` are the findings behind the failures that were asked for.
    """

    failures: Sequence[Failure]
    more_cases: Callable[[], list[Case]]
    errors: pd.DataFrame

    @property
    def asked_for(self) -> list[Failure]:
        return [failure for failure in self.failures if failure.is_asked_for]

    @property
    def mendable(self) -> list[Failure]:
        return [failure for failure in self.asked_for if failure.diameters_may_mend]


Referee = Callable[[Network], Confirmation]
