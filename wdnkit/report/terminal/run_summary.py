"""A run's verdict, on one screen."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from wdnkit.errors import count
from wdnkit.report.terminal.alignment import aligned, notice_lines, paragraphs
from wdnkit.units import Display, clock, figure

if TYPE_CHECKING:
    from wdnkit.analysis.compare.cross_check import CrossCheck
    from wdnkit.study.study_result import StudyResult

_WORDS = {
    "pass": "meets the design criteria",
    "fail": "does not meet the design criteria",
    "incomplete": "not every scenario has an answer",
    "unconfirmed": "meets the design criteria, but the cross-check disagrees",
}
_SHOWN = {"error": 2, "warning": 1, "advice": 1}
# Findings say the same, element by element.
_AS_FINDINGS = ("negative_pressure", "already_low")


def headline(result: StudyResult) -> str:
    tally = result.findings.severity.value_counts()
    numbers = (
        f"{count(tally.get('error', 0), 'error')}, {count(tally.get('warning', 0), 'warning')}, "
        f"{tally.get('advice', 0):,} advice"
    )
    missing = ", and not every scenario has an answer" * (result.verdict == "fail" and not result.complete)
    missing += ", with warnings" * (result.passed and "warning" in tally)
    return f"{_WORDS[result.verdict]}{missing} ({numbers})"


def verdict_text(result: StudyResult) -> str:
    show = result.network.display()
    notices = [notice for notice in result.notices if notice.code not in _AS_FINDINGS]
    return paragraphs(
        [f"{result.verdict.upper()}  {result.study.title}: {headline(result)}"],
        _scenario_lines(result, show),
        _finding_lines(result),
        [*_rule_lines(result), *check_lines(result.cross_checks, show), *_analysis_lines(result, show)],
        notice_lines(notices, most_of_a_kind=1),
    )


def _scenario_lines(result: StudyResult, show: Display) -> list[str]:
    def at(value: float, kind: str, label: str) -> str:
        return (
            f"{show.value(value, kind):,.{2 if kind == 'velocity' else 1}f} {show.unit(kind)} at {label}"
            if abs(value) < 1e9
            else "-"
        )

    rows = [["scenario", "demand", "lowest pressure", "highest pressure", "highest velocity", "errors"]]
    for row in result.overview.itertuples():
        run = result.scenarios[row.Index]
        if run.result is None:
            rows.append([run.name, "NO ANSWER", "", "", "", ""])
            continue
        extremes = (
            at(row.min_pressure_m, "pressure", row.lowest_node),
            at(row.max_pressure_m, "pressure", row.highest_node),
        )
        speed = at(row.max_velocity_mps, "velocity", row.fastest_pipe).replace(" at ", " in ", 1)
        rows.append(
            [
                run.name + " (STOPPED)" * (not run.converged),
                show.text(row.demand_lps, "flow", 4),
                *extremes,
                speed,
                f"{row.errors:,}",
            ]
        )
    return aligned(rows, [False, True, False, False, False, True])


def _finding_lines(result: StudyResult) -> list[str]:
    rows = []
    for (severity, _), group in result.findings.groupby(["severity", "rule"], sort=False):
        worst = group.head(200).drop_duplicates("element").head(_SHOWN[severity])
        rows += [
            [severity, one.scenario if isinstance(one.scenario, str) else "model", one.element, one.message]
            for one in worst.itertuples()
        ]
        rows[-1][-1] += f"  +{len(group) - len(worst):,} more" * (len(worst) < len(group))
    return aligned(rows)


def _rule_lines(result: StudyResult) -> list[str]:
    ended = result.rules.groupby("rule", sort=False).status.agg(
        lambda one: next(word for word in ("failed", "not run", "passed") if word in set(one))
    )
    return [
        f"Rules {status}: {', '.join(ended.index[ended == status])}"
        for status in ("passed", "not run")
        if (ended == status).any()
    ]


def check_name(check: CrossCheck) -> str:
    return check.scenario + (f" at {clock(check.time_s)}" if check.time_s is not None else "")


def gaps(checks: Sequence[CrossCheck], show: Display) -> str:
    """The largest differences, in words."""
    parts = []
    for noun, key, kind in (("heads", "max_head_diff_m", "length"), ("flows", "max_flow_diff_lps", "flow")):
        if values := [value for check in checks if (value := getattr(check, key)) == value]:
            how = "within" if all(check.agrees for check in checks) else "differ by up to"
            parts.append(f"{noun} {how} {figure(max(show.value(max(values), kind), 1e-4), 2)} {show.unit(kind)}")
    return ", ".join(parts)


def check_lines(checks: Sequence[CrossCheck], show: Display) -> list[str]:
    agreeing, failing = (
        [check for check in checks if check.agrees],
        [check for check in checks if check.agrees is False],
    )
    lines = [f"Cross-check: Hardy Cross agrees in {len(agreeing)} of {len(checks)}: {gaps(agreeing, show)}"] * bool(
        agreeing
    )
    if failing:
        first = failing[0]
        lines.append(f"Cross-check: Hardy Cross DISAGREES in {', '.join(map(check_name, failing))}")
        lines += [f"  {check_name(first)}: {'; '.join(first.worst(show, 1))}", f"  {first.cause}"]
    unchecked: dict[str, list[str]] = {}
    for check in (check for check in checks if check.agrees is None):
        unchecked.setdefault(check.cause, []).append(check_name(check))
    return lines + [f"Cross-check: {', '.join(names)} {cause}" for cause, names in unchecked.items()]


def _analysis_lines(result: StudyResult, show: Display) -> list[str]:
    lines = []
    for fire in result.fire_flows.values():
        weakest = fire.worst_first().iloc[0]
        least = f"the least is {show.text(weakest.available_lps, 'flow')} at {weakest.name}"
        least = (
            f"all reach {show.text(weakest.available_lps, 'flow')} or more"
            if weakest.limited_by == "max_flow"
            else least
        )
        lines.append(
            f"Fire flow: {int(fire.hydrants.passes.sum()):,} of {len(fire.hydrants):,} places pass in "
            f"{fire.scenario}; {least}"
        )
    if result.outages and len(table := result.outages.outages):
        lines.append(
            f"Outages: {int((table.unserved_lps > 0).sum()):,} of {len(table):,} leave demand unserved; the "
            f"worst is {table.index[0]}"
        )
    if result.cost and result.study.file and result.study.file.cost:
        lines.append(f"Cost: {result.cost.total:,.0f} {result.study.file.cost.currency}".rstrip())
    return lines
