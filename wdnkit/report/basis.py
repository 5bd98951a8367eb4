"""What the report and the workbook both say about a run: its rule matrix, its limits and its provenance."""

from __future__ import annotations

import math
import platform
from datetime import datetime
from typing import TYPE_CHECKING, NamedTuple

import pandas as pd

from wdnkit.analysis.rules.limits import RULES, Limit
from wdnkit.choices import HeadlossFormula, ScenarioKind, Severity
from wdnkit.errors import SolveError, count
from wdnkit.report.columns import NO_SCENARIO
from wdnkit.report.terminal.summaries import description_lines
from wdnkit.report.worksheet_text import MOST_LIVE_LOOPS
from wdnkit.solvers.hardy_cross.worksheet import Worksheet, work_model
from wdnkit.solvers.result import Result
from wdnkit.units import Display
from wdnkit.version import __version__

if TYPE_CHECKING:
    from wdnkit.analysis.rules.criteria import Criteria
    from wdnkit.study.study_result import StudyResult

# Nobody would check a larger network by hand, so its report has no worksheet.
_MOST_WORKSHEET_LOOPS = 20
_MOST_WORKSHEET_LINKS = 1000
_MOST_EXCEPTIONS = 3  # past this, listing where a limit applies is shorter than "all but ..."
_TITLE_LINES = 3  # as many as EPANET keeps
_FORMULA_NAMES = {
    HeadlossFormula.HAZEN_WILLIAMS: "Hazen-Williams",
    HeadlossFormula.DARCY_WEISBACH: "Darcy-Weisbach",
    HeadlossFormula.CHEZY_MANNING: "Chezy-Manning",
}


class Mark(NamedTuple):
    """How a rule ended in a scenario. `severity` is that of its worst finding. All is empty where it does not apply."""

    text: str = ""
    status: str = ""
    severity: str = ""
    reason: str = ""


class RuleMatrix(NamedTuple):
    """`marks` has for each rule a mark for each of the scenarios."""

    scenarios: list[str]
    marks: dict[str, list[Mark]]


class Fact(NamedTuple):
    name: str
    text: str


def rule_matrix(result: StudyResult) -> RuleMatrix:
    outcomes = result.rules.assign(
        scenario=result.rules.scenario.fillna(NO_SCENARIO), waived=result.rules.get("waived", 0)
    )
    scenarios = list(dict.fromkeys([*result.scenarios, *outcomes.scenario]))
    applied = set(outcomes.rule)
    marks = {rule.value: [Mark()] * len(scenarios) for rule in RULES if rule in applied}
    for outcome in outcomes.itertuples():
        tally = {Severity.ERROR: outcome.errors, Severity.WARNING: outcome.warnings, Severity.ADVICE: outcome.advice}
        marks[outcome.rule][scenarios.index(outcome.scenario)] = _mark(
            tally, outcome.status, outcome.reason, outcome.waived
        )
    return RuleMatrix(scenarios, marks)


def _mark(tally: dict[Severity, int], status: str, reason: str, waived: int) -> Mark:
    severities = [severity for severity in Severity if tally[severity]]
    counts = [_finding_count(tally[severity], severity) for severity in severities]
    if waived:
        counts.append(f"{waived:,} waived")
    worst = severities[0].value if severities else ""
    return Mark(text=", ".join(counts) or status, status=status, severity=worst, reason=reason)


def _finding_count(number: int, severity: Severity) -> str:
    if severity is Severity.ADVICE:
        return f"{number:,} advice"
    return count(number, severity.value)


def limit_table(result: StudyResult) -> pd.DataFrame:
    criteria = result.study.criteria
    display = result.network.display()
    rows = [_limit_row(limit, criteria, display) for limit in criteria.limits]
    for kind, bounds in criteria.pack.preferred.items():
        rows.append([f"preferred {kind}", " to ".join(map(str, bounds)), "shown only", "", criteria.pack.name])
    return pd.DataFrame(rows, columns=["Rule", "Limit", "Severity", "Applies in", "Source"])


def _limit_row(limit: Limit, criteria: Criteria, display: Display) -> list[str]:
    value = limit.in_words(display)
    severity = str(limit.severity)
    if limit.in_fire and ScenarioKind.FIRE in limit.scenarios:
        severity += f"; {limit.in_fire} in a fire"
    conditions = _conditions(limit, display)
    others = [other for other in criteria.limits if other.rule is limit.rule]
    if any(other.replaces(limit) for other in others):
        conditions.append("where no other replaces it")
    return [limit.rule, value, severity, "; ".join(conditions), f"{limit.pack}: {limit.source}"]


def _conditions(limit: Limit, display: Display) -> list[str]:
    conditions = []
    if limit.scenarios:
        conditions.append(_scenarios_in_words(limit))
    if limit.zone:
        conditions.append(f"zone {limit.zone}")
    if limit.tag:
        conditions.append(f"tag {limit.tag}")
    if limit.material:
        conditions.append(limit.material)
    smallest, largest = limit.diameters_mm
    if math.isfinite(largest):
        conditions.append(f"{display.text(smallest, 'diameter')} to {display.text(largest, 'diameter')}")
    if limit.dead_ended is not None:
        conditions.append("dead-ended" if limit.dead_ended else "fed from both ends")
    return conditions


def _scenarios_in_words(limit: Limit) -> str:
    exceptions = [kind for kind in ScenarioKind if kind not in limit.scenarios]
    if not exceptions:
        return "all"
    if len(exceptions) <= _MOST_EXCEPTIONS:
        return f"all but {' and '.join(exceptions)}"
    return ", ".join(limit.scenarios)


def facts(result: StudyResult) -> list[Fact]:
    """Where the result came from."""
    network = result.network
    study = result.study
    methods = dict.fromkeys(run.result.method for run in result.scenarios.values() if run.result)
    versions = [f"wdnkit {__version__}", *methods, f"Python {platform.python_version()}"]
    every_fact = [
        Fact("Model", network.origin.name or "built in Python"),
        Fact("SHA-256", network.origin.sha256),
        *_export_facts(result),
        Fact("Model title", " / ".join(network.title.split("\n")[:_TITLE_LINES])),
        Fact("Baseline", f"{result.changes.baseline} {result.changes.sha256}".strip() if result.changes else ""),
        Fact("Study", study.path.name if study.path else ""),
        Fact("Network", "; ".join(description_lines(result.description, network.display()))),
        Fact("Head loss", _FORMULA_NAMES[HeadlossFormula(network.options.headloss)]),
        Fact("Rule pack", study.pack.name),
        Fact("Versions", ", ".join(versions)),
        Fact("Written", datetime.now().astimezone().strftime("%Y-%m-%d %H:%M %z")),
    ]
    return [fact for fact in every_fact if fact.text]


def _export_facts(result: StudyResult) -> list[Fact]:
    study = result.study
    origins = {one.name: study.export_of(one).network.origin for one in study.scenarios if one.model}
    return [Fact(f"Model of {name}", f"{origin.name} {origin.sha256}") for name, origin in origins.items()]


def worksheet_of(result: StudyResult) -> Worksheet | None:
    """Of the steady scenario with the most demand, for a network of few enough loops to check by hand."""
    states = [run.result for run in result.scenarios.values() if isinstance(run.result, Result)]
    if not states:
        return None
    if result.description.loops > _MOST_WORKSHEET_LOOPS or len(result.network.link_ids) > _MOST_WORKSHEET_LINKS:
        return None
    busiest = max(states, key=_total_demand_lps)
    try:
        sheet = work_model(busiest.network, title=f"{result.study.title}, {busiest.scenario}")
    except SolveError:
        return None
    return sheet if 0 < len(sheet.paths) <= MOST_LIVE_LOOPS else None


def _total_demand_lps(state: Result) -> float:
    return state.nodes.demand_lps[state.nodes.kind == "junction"].sum()
