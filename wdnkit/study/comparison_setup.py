"""Prepares a comparison for a model or a problem, from the options as they were given."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from wdnkit.analysis.compare.cross_check import Tolerance
from wdnkit.choices import Engine, ScenarioKind
from wdnkit.errors import InputError, Notice
from wdnkit.network.model import Network
from wdnkit.network.scenario import Scenario
from wdnkit.solvers.hardy_cross.worksheet import Worksheet
from wdnkit.study import unused_options
from wdnkit.study.comparison import Comparison, compare_scenario, tolerance_of
from wdnkit.study.model_comparison import compare_models, other_model, with_inputs_of_tables
from wdnkit.study.model_exercise import ModelExercise
from wdnkit.study.problem_exercise import ProblemExercise, tolerance_for
from wdnkit.study.sheet_marking import Exercise, compare_with_files
from wdnkit.study.study import Study
from wdnkit.units import seconds
from wdnkit.units.assumed_units import assumed_units


class Request(NamedTuple):
    """With no `files`, the engine is compared with Hardy Cross."""

    scenario: str | Scenario | None
    files: Sequence[Path]
    times: Sequence[str]
    engine: Engine
    head_tolerance: str | None
    flow_tolerance: str | None
    flow_share: str | None
    rules: str | None
    encoding: str | None

    @property
    def tolerances(self) -> tuple[str | None, str | None, str | None]:
        return self.head_tolerance, self.flow_tolerance, self.flow_share


def compare_model(study: Study, request: Request, other: Network | None = None) -> Comparison:
    """`other` is a second model that was given as an object, and not among the files."""
    tolerance = tolerance_of(study, *request.tolerances)
    times_s = [seconds(time) for time in request.times]
    chosen = study.find(request.scenario or (ScenarioKind.EXTENDED if times_s else ScenarioKind.AS_MODELLED))
    asked = chosen if request.scenario or times_s else None
    other = other or other_model(request.files, request.encoding)
    if other:
        result = compare_models(study, other, asked, times_s, request.engine, tolerance)
    elif request.files:
        exercise = ModelExercise(study, asked, times_s, request.engine, tolerance, request.encoding)
        result = _with_files(exercise, request, tolerance)
        if asked is None and not result.agrees:
            result = with_inputs_of_tables(result, study.network, request.files, request.encoding)
    else:
        result = compare_scenario(study, chosen, engine=request.engine, tolerance=tolerance, times_s=times_s)
    unused = unused_options.rules(request.rules, chosen, result.notices)
    return _finished(result, request, *unused, *unused_options.times_between_steps(result, times_s))


def compare_problem(sheet: Worksheet, request: Request) -> Comparison:
    if request.times:
        raise InputError("a problem is one steady state, so it has no times to choose. Leave out --at.")
    tolerance = tolerance_of(None, *request.tolerances)
    if not request.flow_tolerance:
        tolerance = tolerance_for(sheet, tolerance)
    exercise = ProblemExercise(sheet, request.engine, tolerance, request.encoding)
    result = _with_files(exercise, request, tolerance) if request.files else exercise.compare_methods()
    unused = unused_options.of_a_problem(request.scenario, request.rules, request.encoding, sheet.problem.files)
    return _finished(result, request, *unused, *unused_options.engine_beside_sheets(result, request.engine))


def _with_files(exercise: Exercise, request: Request, tolerance: Tolerance) -> Comparison:
    result = compare_with_files(exercise, request.files, tolerance, request.encoding)
    return replace(result, notices=(*result.notices, *unused_options.tolerances(result, *request.tolerances)))


def _finished(result: Comparison, request: Request, *unused: Notice) -> Comparison:
    doubtful_units = assumed_units((request.head_tolerance, request.flow_tolerance))
    return replace(result, notices=(*doubtful_units, *result.notices, *unused))
