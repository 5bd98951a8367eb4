"""What a change did in the runs over time, beyond each finding's worst value."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from wdnkit.analysis.problems.baseline import Change, baseline_notice, counterparts, is_graver
from wdnkit.analysis.problems.baseline_lasting import (
    LASTING_RULES,
    TIME_TOLERANCE_S,
    empty_level_m,
    lasts_longer,
    runs_in_step,
)
from wdnkit.analysis.problems.evidence import Findings
from wdnkit.analysis.rules.limits import Rule
from wdnkit.analysis.rules.water_age import settled_age_h
from wdnkit.choices import Engine
from wdnkit.errors import Notice, SolveError, listing
from wdnkit.solvers.simulation import Simulation
from wdnkit.study.study_result import StudyResult
from wdnkit.units import clock

_SAME_FLOW_SHARE = 1e-3  # what two solves of one model may differ by
_NO_FLOW_LPS = 1e-6


def marks_over_time(
    marks: pd.Series, earlier: pd.DataFrame, before: StudyResult, after: StudyResult, engine: Engine
) -> tuple[pd.Series, list[Notice]]:
    """`marks` are those that the worst values give the model's findings, against the baseline's `earlier` ones."""
    marks = marks.copy()
    notices: list[Notice] = []
    if len(changed := _long_fires_that_fail_otherwise(marks, earlier, after)):
        marks[changed.index] = Change.WORSE.value
        message = (
            f"A fire at {listing(changed.element)} fails over time in both models, but not alike. It counts as worse."
        )
        notices.append(baseline_notice(message, is_a_doubt=True))
    earlier_runs = _runs_over_time(before)
    for name, run in _runs_over_time(after).items():
        if name not in earlier_runs or not run.converged:
            continue
        earlier_run = earlier_runs[name]
        shared = after.findings[(after.findings.scenario == name) & (marks != Change.NEW.value)]
        marks.update(_marks_of_empty_tanks(shared[shared.rule == Rule.TANK_RECOVERY.value], earlier, earlier_run, run))

        same = shared[marks[shared.index] == Change.SAME.value]
        has_fire = bool(after.scenarios[name].fire_nodes)
        longer, doubts = _lasting_longer(same[same.rule.isin(LASTING_RULES)], earlier_run, run, engine, has_fire)
        unsettled = _with_unsettled_age(same[same.rule == Rule.MAX_WATER_AGE.value], earlier_run, run, engine)
        marks[longer.index.union(unsettled.index)] = Change.WORSE.value
        notices += doubts
        if len(unsettled):
            message = (
                f"After {clock(run.end_s)} h of {name} the water's age has not settled at "
                f"{listing(unsettled.element)}. It may be older than in the baseline, so it counts as worse. "
                f"To compare them, give {name} a longer duration."
            )
            notices.append(baseline_notice(message, is_a_doubt=True))
    return marks, notices


def _long_fires_that_fail_otherwise(marks: pd.Series, earlier: pd.DataFrame, after: StudyResult) -> pd.DataFrame:
    """Such a finding has no one figure to compare, so only the same failure at the same time is the same."""
    is_long = Findings(after.findings.assign(change=marks), after.network, after.fire_flows).is_of_a_long_fire
    same = after.findings[is_long & (marks == Change.SAME.value)]
    return same[same.message != counterparts(same, earlier).message] if len(same) else same


def _runs_over_time(result: StudyResult) -> dict[str, Simulation]:
    return {name: run.result for name, run in result.scenarios.items() if isinstance(run.result, Simulation)}


def _marks_of_empty_tanks(
    findings: pd.DataFrame, earlier: pd.DataFrame, before: Simulation, after: Simulation
) -> pd.Series:
    """Where a tank runs empty in either model, the time tells and the fall does not."""
    if findings.empty:
        return pd.Series(dtype=object)
    old = counterparts(findings, earlier)
    was_empty = findings.element.isin(_empty_tanks(before))
    is_empty = findings.element.isin(_empty_tanks(after))
    is_sooner = findings.time_s < old.time_s - TIME_TOLERANCE_S
    is_worse = (is_empty & (~was_empty | is_sooner)) | is_graver(findings, old)
    return is_worse.map({True: Change.WORSE.value, False: Change.SAME.value})[was_empty | is_empty]


def _empty_tanks(run: Simulation) -> pd.Index:
    tanks = run.network.tanks.index
    return tanks[run.nodes.min_pressure_m[tanks] <= empty_level_m(run.network)]  # a tank's pressure is its level


def _lasting_longer(
    findings: pd.DataFrame, before: Simulation, after: Simulation, engine: Engine, has_fire: bool
) -> tuple[pd.DataFrame, list[Notice]]:
    if findings.empty:
        return findings, []
    span_s = min(before.end_s, after.end_s) if has_fire else after.end_s  # run on, a fire would come round again
    runs = runs_in_step(before.network, after.network, span_s, engine)
    if runs is None:
        message = f"In {after.scenario}, how long each failure lasts cannot be compared, so each counts as worse."
        return findings, [baseline_notice(message, is_a_doubt=True)]
    longer = findings[lasts_longer(findings, *runs)]
    if longer.empty:
        return longer, []
    places = [f"{rule} at {listing(labels)}" for rule, labels in longer.groupby("rule", sort=False).element]
    message = f"In {after.scenario}, these last longer than in the baseline, and so are worse: {'; '.join(places)}."
    return longer, [baseline_notice(message)]


def _with_unsettled_age(findings: pd.DataFrame, before: Simulation, after: Simulation, engine: Engine) -> pd.DataFrame:
    """Water cannot be older than the run, so two ages that are still rising look alike."""
    if findings.empty or _carry_water_alike(before, after):
        return findings.head(0)
    try:
        is_unsettled = np.isinf(settled_age_h(after, engine))
    except SolveError:
        return findings
    return findings[findings.element.isin(after.network.junctions.index[is_unsettled])]


def _carry_water_alike(before: Simulation, after: Simulation) -> bool:
    """The same flows through the same volumes give the same ages, however long the run."""
    pipe_shape = ["from", "to", "length_m", "diameter_mm"]
    old, new = before.flow_lps, after.flow_lps
    return (
        before.network.pipes[pipe_shape].equals(after.network.pipes[pipe_shape])
        and before.network.tanks.equals(after.network.tanks)
        and old.index.equals(new.index)
        and old.columns.equals(new.columns)
        and np.allclose(old, new, rtol=_SAME_FLOW_SHARE, atol=_NO_FLOW_LPS)
    )


def shortened_scenarios(before: StudyResult, after: StudyResult) -> list[str]:
    """The runs over time that the model ends sooner than the baseline, or does not have."""
    runs = _runs_over_time(after)
    shortened = []
    for name, earlier in _runs_over_time(before).items():
        is_shorter = name in runs and runs[name].network.times.duration_s < earlier.network.times.duration_s
        if is_shorter or name not in after.scenarios:
            shortened.append(name)
    return shortened


def shortened_notices(before: StudyResult, after: StudyResult) -> Iterator[Notice]:
    earlier_runs = _runs_over_time(before)
    runs = _runs_over_time(after)
    for name in shortened_scenarios(before, after):
        hours = clock(earlier_runs[name].network.times.duration_s)
        model = f"for only {clock(runs[name].network.times.duration_s)} h" if name in runs else "not at all"
        message = (
            f"The baseline runs {name} for {hours} h and the model {model}, so the rest is no longer tested. "
            f"To test it, give the model a DURATION of {hours}."
        )
        yield baseline_notice(message, is_a_doubt=True)
