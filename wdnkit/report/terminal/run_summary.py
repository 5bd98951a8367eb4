"""A run's verdict, on one screen."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from wdnkit.analysis.fire.limited_by import LimitedBy
from wdnkit.analysis.problems.baseline import Change
from wdnkit.analysis.problems.waivers import standing
from wdnkit.analysis.rules.findings import RuleStatus
from wdnkit.choices import Severity, Verdict
from wdnkit.errors import count, listing
from wdnkit.report.columns import NO_SCENARIO
from wdnkit.report.terminal.alignment import aligned, notice_lines, paragraphs
from wdnkit.report.terminal.change_lines import change_headlines, change_lines
from wdnkit.report.terminal.problem_lines import problem_lines
from wdnkit.units import Display, clock, figure

if TYPE_CHECKING:
    import pandas as pd

    from wdnkit.analysis.compare.cross_check import CrossCheck
    from wdnkit.analysis.fire.fire_flow import FireFlow
    from wdnkit.analysis.outages.consequences import Outages
    from wdnkit.study.study_result import StudyResult

_MEANINGS = {
    Verdict.PASS: "meets the design criteria",
    Verdict.FAIL: "does not meet the design criteria",
    Verdict.UNCONFIRMED: "meets the design criteria, but the cross-check disagrees",
}
# How many elements are named for each rule, so that the summary fits a screen.
_ELEMENTS_NAMED = {Severity.ERROR: 2, Severity.WARNING: 1, Severity.ADVICE: 1}
_FINDINGS_SEARCHED = 200  # for those elements; a large network can have many thousands
# Notices with these codes are left out of a FAIL, as its findings say the same element by element.
_REPEATED_BY_FINDINGS = ("negative_pressure", "already_low")
_ABSURD = 1e9  # a pressure or velocity this large means nothing, and would stretch the table
_SMALLEST_GAP = 1e-4  # in displayed units; anything less is rounding, and would print with an exponent


def verdict_text(result: StudyResult) -> str:
    display = result.network.display()
    repeated = _REPEATED_BY_FINDINGS if result.verdict == Verdict.FAIL else ()
    notices = [notice for notice in result.notices if notice.code not in repeated]
    verdict_line = f"{result.verdict.upper()}  {result.study.title}: {headline(result)}"
    return paragraphs(
        [verdict_line, *change_headlines(result), *not_judged_lines(result)],
        problem_lines(result.problems),
        change_lines(result),
        _scenario_lines(result, display),
        _finding_lines(result),
        [f"Waived: {text}" for text in waiver_texts(result)],
        [*_rule_lines(result), *check_lines(result.cross_checks, display), *_analysis_lines(result, display)],
        notice_lines(notices, most_of_a_kind=1),
    )


def headline(result: StudyResult) -> str:
    """What the verdict means, and the number of problems and findings."""
    findings = standing(result.findings)
    tally = findings.severity.value_counts()
    errors = tally.get(Severity.ERROR.value, 0)
    warnings = tally.get(Severity.WARNING.value, 0)
    advice = tally.get(Severity.ADVICE.value, 0)
    verdict = Verdict(result.verdict)
    meaning = _lacking_answer(result) if verdict == Verdict.INCOMPLETE else _MEANINGS[verdict]
    if verdict == Verdict.FAIL and not result.complete:
        meaning += f", and {_lacking_answer(result)}"
    if verdict == Verdict.PASS and warnings:
        meaning += ", with warnings"
    if result.outages and result.outages.cutting_off:
        meaning += f"; demand is cut off in {count(len(result.outages.cutting_off), 'outage')}"
    if result.outages and result.outages.lowering:
        meaning += f"; pressure is too low in {count(len(result.outages.lowering), 'outage')}"
    numbers = f"{count(errors, 'error')}, {count(warnings, 'warning')}, {advice:,} advice"
    if waived := len(result.findings) - len(findings):
        numbers += f", {waived:,} waived"
    failing_problems = int((result.problems.severity == Severity.ERROR.value).sum())
    if errors and failing_problems:
        meaning += f"; {count(failing_problems, 'problem')} to mend"
    return f"{meaning} ({numbers})"


def _lacking_answer(result: StudyResult) -> str:
    if not all(run.converged for run in result.scenarios.values()):
        return "not every scenario has an answer"
    from wdnkit.study.not_judged import OUTAGES, unanswered

    first_gap = next(unanswered(result))
    return f"not every {'outage' if first_gap.subject == OUTAGES else 'hydrant'} has an answer"


def not_judged_lines(result: StudyResult) -> list[str]:
    """What stands under the verdict. A FAIL vouches for nothing, unless the change is acceptable."""
    if result.verdict == Verdict.FAIL and not result.acceptable:
        return []
    lines = []
    for heading, wholly in (("Not judged", True), ("Not judged in full", False)):
        subjects_by_reason: dict[str, list[str]] = {}
        for gap in result.not_judged:
            if gap.wholly == wholly:
                subjects_by_reason.setdefault(gap.reason, []).append(gap.subject)
        parts = [f"{', '.join(subjects)} ({reason})" for reason, subjects in subjects_by_reason.items()]
        if parts:
            lines.append(f"{heading}: {'; '.join(parts)}")
    return lines


def _scenario_lines(result: StudyResult, display: Display) -> list[str]:
    rows = [["scenario", "demand", "lowest pressure", "highest pressure", "highest velocity", "errors"]]
    for overview in result.overview.itertuples():
        run = result.scenarios[overview.Index]
        if run.result is None:
            rows.append([run.name, "NO ANSWER", "", "", "", ""])
            continue
        rows.append(
            [
                run.name if run.converged else f"{run.name} (INCOMPLETE)",
                display.text(overview.demand_lps, "flow", digits=4),
                _pressure_at(overview.min_pressure_m, overview.lowest_node, display),
                _pressure_at(overview.max_pressure_m, overview.highest_node, display),
                _velocity_in(overview.max_velocity_mps, overview.fastest_pipe, display),
                f"{overview.errors:,}",
            ]
        )
    return aligned(rows, right=[False, True, False, False, False, True])


def _is_printable(value: float) -> bool:
    return not math.isnan(value) and abs(value) < _ABSURD


def _pressure_at(pressure_m: float, node: str, display: Display) -> str:
    if not _is_printable(pressure_m):
        return "-"
    return f"{display.value(pressure_m, 'pressure'):,.1f} {display.unit('pressure')} at {node}"


def _velocity_in(velocity_mps: float, pipe: str, display: Display) -> str:
    if not _is_printable(velocity_mps):
        return "-"
    return f"{display.value(velocity_mps, 'velocity'):,.2f} {display.unit('velocity')} in {pipe}"


def _finding_lines(result: StudyResult) -> list[str]:
    """The worst elements for each rule, and a count of the rest. With a baseline, what is new or worse leads."""
    findings = standing(result.findings)
    if result.changes is None:
        return aligned(_finding_rows(findings))
    rows = []
    for change in Change:
        rows += [[change.value, *row] for row in _finding_rows(findings[findings.change == change.value])]
    return aligned(rows)


def _finding_rows(listed: pd.DataFrame) -> list[list[str]]:
    rows = []
    for (severity, _), findings in listed.groupby(["severity", "rule"], sort=False):
        by_element = findings.head(_FINDINGS_SEARCHED).drop_duplicates("element")
        named = by_element.head(_ELEMENTS_NAMED[Severity(severity)])
        for finding in named.itertuples():
            scenario = finding.scenario if isinstance(finding.scenario, str) else NO_SCENARIO
            rows.append([severity, scenario, finding.element, finding.message])
        if len(named) < len(findings):
            rows[-1][-1] += f"  +{len(findings) - len(named):,} more"
    return rows


def waiver_texts(result: StudyResult) -> list[str]:
    lines = []
    for waiver in result.waivers.itertuples():
        scope = f"at {listing(waiver.elements)}" if waiver.elements else "everywhere"
        if waiver.scenarios:
            scope += f" in {listing(waiver.scenarios)}"
        lines.append(f"{waiver.rule} {scope} ({count(waiver.findings, 'finding')}): {waiver.reason}")
    return lines


def _rule_lines(result: StudyResult) -> list[str]:
    """The rules that failed nowhere. One that could not be run in some scenario does not count as passed."""
    judged_nothing = {gap.subject for gap in result.not_judged if gap.wholly}
    passed = []
    not_run = []
    for rule, outcomes in result.rules.groupby("rule", sort=False):
        statuses = set(outcomes.status)
        if RuleStatus.FAILED in statuses:
            continue
        if RuleStatus.NOT_RUN in statuses or rule in judged_nothing:
            not_run.append(rule)
        else:
            passed.append(rule)
    lines = []
    if passed:
        lines.append(f"Rules passed: {', '.join(passed)}")
    if not_run:
        lines.append(f"Rules not run: {', '.join(not_run)}")
    return lines


def check_name(check: CrossCheck) -> str:
    if check.time_s is None:
        return check.scenario
    return f"{check.scenario} at {clock(check.time_s)}"


def largest_differences(checks: Sequence[CrossCheck], display: Display) -> str:
    """Of heads and of flows, in words."""
    relation = "within" if all(check.agrees and not check.cause for check in checks) else "differ by up to"
    heads_m = [check.max_head_diff_m for check in checks if not math.isnan(check.max_head_diff_m)]
    flows_lps = [check.max_flow_diff_lps for check in checks if not math.isnan(check.max_flow_diff_lps)]
    parts = []
    if heads_m:
        parts.append(f"heads {relation} {_difference_text(max(heads_m), 'length', display)}")
    if flows_lps:
        parts.append(f"flows {relation} {_difference_text(max(flows_lps), 'flow', display)}")
    return ", ".join(parts)


def _difference_text(difference: float, kind: str, display: Display) -> str:
    value = max(display.value(difference, kind), _SMALLEST_GAP)
    return f"{figure(value, digits=2)} {display.unit(kind)}"


def check_lines(checks: Sequence[CrossCheck], display: Display) -> list[str]:
    lines = []
    agreeing = [check for check in checks if check.agrees and not check.cause]
    if agreeing:
        differences = largest_differences(agreeing, display)
        lines.append(f"Cross-check: Hardy Cross agrees in {len(agreeing)} of {len(checks)}: {differences}")

    equally_valid = [check for check in checks if check.agrees and check.cause]
    for cause, names in _names_by_cause(equally_valid).items():
        lines.append(f"Cross-check: both answers are valid in {names}: {cause}")

    disagreeing = [check for check in checks if check.agrees is False]
    if disagreeing:
        first = disagreeing[0]
        lines.append(f"Cross-check: Hardy Cross DISAGREES in {', '.join(map(check_name, disagreeing))}")
        lines.append(f"  {check_name(first)}: {'; '.join(first.worst(display, 1))}")
        lines.append(f"  {first.cause}")

    unchecked = [check for check in checks if check.agrees is None]
    for cause, names in _names_by_cause(unchecked).items():
        lines.append(f"Cross-check: {names} {cause}")
    return lines


def _names_by_cause(checks: Sequence[CrossCheck]) -> dict[str, str]:
    names: dict[str, list[str]] = {}
    for check in checks:
        names.setdefault(check.cause, []).append(check_name(check))
    return {cause: ", ".join(its_names) for cause, its_names in names.items()}


def _analysis_lines(result: StudyResult, display: Display) -> list[str]:
    lines = [_fire_line(fire, display) for fire in result.fire_flows.values()]
    if result.outages and len(result.outages.outages):
        lines.append(_outage_line(result.outages))
    study_file = result.study.file
    if result.cost and study_file.cost:
        lines.append(f"Cost: {result.cost.total:,.0f} {study_file.cost.currency}".rstrip())
    return lines


def _fire_line(fire: FireFlow, display: Display) -> str:
    weakest = fire.worst_first().iloc[0]
    flow = display.text(weakest.available_lps, "flow")
    if weakest.limited_by == LimitedBy.MAX_FLOW:
        least = f"all reach {flow} or more"
    else:
        least = f"the least is {flow} at {weakest.name}"
    passing = int(fire.hydrants.passes.sum())
    return f"Fire flow: {passing:,} of {len(fire.hydrants):,} places pass in {fire.scenario}; {least}"


def _outage_line(result: Outages) -> str:
    table = result.outages
    harmful = int((table.unserved_lps > 0).sum())
    line = f"Outages: {harmful:,} of {len(table):,} leave demand unserved"
    if result.lowering:
        line += f", {len(result.lowering):,} leave pressure too low"
    if result.unanswered:
        return f"{line}, and {len(result.unanswered):,} cannot be solved"
    return f"{line}; the worst is {table.index[0]}"
