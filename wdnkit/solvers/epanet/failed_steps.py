"""The steps of an extended run that have no answer: when, why, and what they leave in doubt."""

from __future__ import annotations

import re
from dataclasses import dataclass

from wdnkit.errors import Notice, ShortSupply, SolveError, listing
from wdnkit.network.model import Network
from wdnkit.solvers.audit.tank_balance import TankReading
from wdnkit.solvers.simulation import Gap
from wdnkit.units import clock

# Any failure but a starved zone is found only after every way to balance has been tried, which is slow.
_MOST_SLOW_FAILURES_IN_A_ROW = 100
_MOST_CAUSES = 5  # more would bury the first
# Two faults that differ only in such figures have the same cause.
_QUANTITY = re.compile(r"-?[\d.,]+(e[-+]\d+)? (L/s|gpm|m3|ft3|m|ft|psi)\b")


@dataclass
class _Cause:
    fault: SolveError
    first_s: int
    length_s: int = 0


class FailedSteps:
    """`gaps` are the spans of time that have no answer."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._causes: dict[str, _Cause] = {}
        self._slow_failures_in_a_row = 0
        self._moved_m3: dict[str, float] = {}
        self.gaps: list[Gap] = []

    @property
    def first_fault(self) -> SolveError | None:
        return next((cause.fault for cause in self._causes.values()), None)

    @property
    def is_hopeless(self) -> bool:
        return self._slow_failures_in_a_row >= _MOST_SLOW_FAILURES_IN_A_ROW

    def add(self, start_s: int, length_s: int, fault: SolveError, tanks: list[TankReading]) -> None:
        cause = self._causes.setdefault(_QUANTITY.sub("", str(fault)), _Cause(fault, start_s))
        cause.length_s += length_s
        if length_s and self.gaps and self.gaps[-1].end_s == start_s:
            self.gaps[-1] = self.gaps[-1]._replace(end_s=start_s + length_s)
        else:
            self.gaps.append(Gap(start_s, start_s + length_s))
            self._slow_failures_in_a_row = 0
        if not isinstance(fault, ShortSupply):
            self._slow_failures_in_a_row += 1
        for reading in tanks:
            label = reading.tank.label
            self._moved_m3[label] = self._moved_m3.get(label, 0.0) + abs(reading.inflow_m3s) * length_s

    def notices(self, *, stopped_at_s: int | None, last_answer_s: int, has_quality: bool) -> list[Notice]:
        """The first explains the run. `stopped_at_s` is the moment from which it could not go on, if there was one."""
        if not self._causes:
            return []
        first, *others = self._causes.values()
        goes_on = last_answer_s > first.first_s
        message = f"{self._what_is_missing(stopped_at_s)} At {clock(first.first_s)}, {first.fault}"
        notices = [Notice("stopped_early", "error", message)]
        for cause in others[:_MOST_CAUSES]:
            message = f"There is also no answer {_when(cause.first_s, cause.length_s)}: {cause.fault}"
            notices.append(Notice("no_answer", "error", message))
        if goes_on:
            notices += self._doubts_afterwards(has_quality=has_quality)
        return notices

    def _what_is_missing(self, stopped_at_s: int | None) -> str:
        first_s = self.gaps[0].start_s
        duration = clock(self._network.times.duration_s)
        if stopped_at_s == first_s:
            return f"The run stopped at {clock(first_s)} of {duration} h, so it is incomplete."
        when = _when(first_s, sum(gap.end_s - gap.start_s for gap in self.gaps))
        if stopped_at_s is None:
            return f"The run of {duration} h is incomplete: it has no answer {when}."
        return f"The run is incomplete: it has no answer {when}, and stopped at {clock(stopped_at_s)} of {duration} h."

    def _doubts_afterwards(self, *, has_quality: bool) -> list[Notice]:
        """Tanks and water quality remember the flows of a step that had no answer. Nothing else does."""
        since = clock(self.gaps[0].start_s)
        notices = []
        if self._moved_m3:
            labels = sorted(self._moved_m3, key=self._moved_m3.__getitem__, reverse=True)
            moved = self._network.display().text(sum(self._moved_m3.values()), "volume")
            message = (
                f"After {since} the level of tank {listing(labels)}, and every pressure and flow that follows from "
                f"it, is only an estimate: the steps with no answer moved {moved} in or out, on flows that cannot "
                "be relied on."
            )
            notices.append(Notice("levels_in_doubt", "warning", message, element=labels[0]))
        if has_quality:
            message = f"After {since} water age or quality is only an estimate: it was carried through those steps."
            notices.append(Notice("quality_in_doubt", "info", message))
        return notices


def _when(first_s: int, length_s: int) -> str:
    if not length_s:
        return f"at {clock(first_s)}"
    return f"for {clock(length_s)} h in all, first at {clock(first_s)}"
