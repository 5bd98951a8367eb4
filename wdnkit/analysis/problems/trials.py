"""All the trials of one diagnosis, and how much they may spend."""

from __future__ import annotations

from wdnkit.analysis.problems.alterations import Alteration
from wdnkit.analysis.problems.bench import Bench
from wdnkit.analysis.problems.evidence import Evidence
from wdnkit.analysis.problems.trial import Trial
from wdnkit.solvers.simulation import Simulation

# An extended run is repeated only if it is short, counted in reported steps times links, and only so often.
_SHORT_RUN = 50_000
_MOST_RUNS_REPEATED = 2


class Trials:
    """Limits are counts and never seconds, so that a run gives the same problems on any machine."""

    def __init__(self, evidence: Evidence) -> None:
        self.evidence = evidence
        self.plain = Bench(evidence)
        self._trials: dict[Alteration, Trial] = {}
        runs = [result for result in evidence.results.values() if isinstance(result, Simulation)]
        is_short = 0 < sum(run.flow_lps.size for run in runs) <= _SHORT_RUN
        self._runs_left = _MOST_RUNS_REPEATED if is_short else 0

    def of(self, alteration: Alteration, *, over_time: bool = False) -> Trial:
        """`over_time` asks for the extended runs too, and is granted while they can be afforded."""
        if alteration not in self._trials:
            for earlier in self._trials.values():  # it keeps what it has seen, and a large model's engine is large
                earlier.close()
            self._trials[alteration] = Trial(self.evidence, alteration, self.plain)
        trial = self._trials[alteration]
        if over_time and not trial.over_time and self._runs_left:
            self._runs_left -= 1
            trial.over_time = True
        return trial

    def has_tried(self, alteration: Alteration | None) -> bool:
        return alteration in self._trials

    def narrow(self, trial: Trial, alteration: Alteration) -> None:
        """The same change in fewer scenarios needs no new solve."""
        trial.alteration = alteration
        self._trials[alteration] = trial

    def close(self) -> None:
        self.plain.close()
        for trial in self._trials.values():
            trial.close()
