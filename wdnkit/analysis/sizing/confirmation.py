"""What a real run says of a sized network. The run itself is the study's, and is handed in as a `Referee`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from wdnkit.analysis.sizing.sizing_cases import Case
from wdnkit.network.model import Network


class Failure(NamedTuple):
    """One rule that a run fails in one scenario, at however many elements. A rule on the model has no scenario."""

    scenario: str | None
    description: str
    is_asked_for: bool = True
    is_steady: bool = True
    diameters_may_mend: bool = False


class Confirmation(NamedTuple):
    """`more_cases` gives the states behind the failures that no case stands for yet. It is slow, so it is put off."""

    failures: Sequence[Failure]
    more_cases: Callable[[], list[Case]]

    @property
    def asked_for(self) -> list[Failure]:
        return [failure for failure in self.failures if failure.is_asked_for]

    @property
    def mendable(self) -> list[Failure]:
        return [failure for failure in self.asked_for if failure.diameters_may_mend]


Referee = Callable[[Network], Confirmation]
