"""What the checks on a model itself find in the scenarios' own models, beyond what they find in the study's."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from wdnkit.analysis.rules.findings import Outcome, worst_first
from wdnkit.errors import Notice
from wdnkit.network.checks import check_model
from wdnkit.study.study import Study


def export_outcomes(
    study: Study, of_own: Sequence[Outcome], outcomes_of: Callable[[Study], Sequence[Outcome]]
) -> Iterator[Outcome]:
    """Each new finding goes under the first scenario of its model."""
    known = worst_first(of_own)
    said = set(zip(known.element, known.message))
    for system, names in study.systems.items():
        if system is study:
            continue
        for outcome in outcomes_of(system):
            findings = worst_first([outcome])
            keys = list(zip(findings.element, findings.message))
            is_new = [key not in said for key in keys]
            said.update(keys)
            if any(is_new):
                yield Outcome.of(outcome.rule, names[0], [findings[is_new].assign(scenario=names[0])])


def export_doubts(study: Study, of_own: Sequence[Notice]) -> list[Notice]:
    """A fire or a peak looks like a mistyped demand, so only errors are worth repeating for an export."""
    doubts = []
    for system in study.systems:
        if system is not study:
            errors = [doubt for doubt in check_model(system.network) if doubt.severity == "error"]
            doubts += [replace(doubt, file=system.network.origin.name) for doubt in errors if doubt not in of_own]
    return doubts
