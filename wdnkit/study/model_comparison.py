"""Holds one model against another: their inputs, and their results under the same scenario."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from wdnkit.analysis.compare.cross_check import CrossCheck, Tolerance
from wdnkit.analysis.compare.input_differences import differences_table, input_differences
from wdnkit.analysis.compare.result_differences import TwoResults
from wdnkit.choices import Engine, ScenarioKind, UnitSystem
from wdnkit.errors import InputError, Notice, SolveError, count, listing
from wdnkit.formats.files import as_network
from wdnkit.formats.tables.kinds import TableKind, kind_of
from wdnkit.formats.tables.sheet_files import TABLE_SUFFIXES
from wdnkit.formats.tables.sheets import read_tables
from wdnkit.formats.text import read_bytes
from wdnkit.network.apply_scenario import apply
from wdnkit.network.demands import junction_flows
from wdnkit.network.log import Log
from wdnkit.network.model import Network
from wdnkit.network.scenario import Scenario
from wdnkit.solvers.engines import solve_steady
from wdnkit.solvers.epanet.extended import simulate
from wdnkit.solvers.result import Result
from wdnkit.solvers.simulation import Simulation
from wdnkit.study.comparison import Comparison
from wdnkit.study.scenarios import apply_scenario
from wdnkit.study.study import Study
from wdnkit.units import clock

_MODEL_SUFFIXES = (".inp", ".net", ".zip", ".geojson", ".gpkg", ".shp")
# Worksheets and results are saved with these suffixes too, so the content must tell.
_MARK_OF_A_MODEL = {".txt": b"[JUNCTIONS]", ".json": b'"FEATURECOLLECTION"'}
_SAME_LOAD_SHARE = 0.05  # tables round their demands
_OF_AN_ASSUMED_RUN = ("assumed_day", "assumed_duration")
_RESULT_COLUMNS = ("flow", "head", "pressure", "velocity")
# Any other kind of table may have such a column as an input, as a reservoir has a head.
_KINDS_WITH_RESULTS = (TableKind.JUNCTIONS, TableKind.PIPES, None)


def other_model(paths: Sequence[Path], encoding: str | None) -> Network | None:
    """The model that is named to compare with. None if the paths are tables of results or hand calculations."""
    models = [path for path in paths if _is_a_model_file(path)]
    if models and len(paths) > 1:
        raise InputError(f"{models[0].name} is a model, and one model is compared at a time. Name it alone.")
    if models:
        return as_network(models[0], encoding=encoding)
    if len(paths) == 1 and _has_only_inputs(paths[0], encoding):
        return as_network(paths[0], encoding=encoding)
    return None


def _is_a_model_file(path: Path) -> bool:
    if path.is_dir():
        suffixes = {file.suffix.lower() for file in path.iterdir()}
        has_layers = not suffixes.isdisjoint((".geojson", ".gpkg"))  # as a folder of results may, beside its tables
        return ".shp" in suffixes or (has_layers and suffixes.isdisjoint(set(TABLE_SUFFIXES) - {".txt"}))
    mark = _MARK_OF_A_MODEL.get(path.suffix.lower())
    if mark and path.is_file():
        return mark in read_bytes(path).replace(b"\0", b"").upper()
    return path.suffix.lower() in _MODEL_SUFFIXES


def _has_only_inputs(path: Path, encoding: str | None) -> bool:
    """WaterCAD's FlexTables are a model too, but whoever names them wants the results that they hold."""
    try:
        tables, _ = read_tables(path, Log(), encoding)
        kinds = [kind_of(table, tables) for table in tables]
    except InputError:  # the reader of results says what is wrong
        return False
    has_source = TableKind.RESERVOIRS in kinds or TableKind.TANKS in kinds
    if TableKind.PIPES not in kinds or not has_source:
        return False
    others = [table for table, kind in zip(tables, kinds) if kind in _KINDS_WITH_RESULTS]
    return not any(table.has(column) for table in others for column in _RESULT_COLUMNS)


def compare_models(
    study: Study, other: Network, asked: Scenario | None, times_s: Sequence[int], engine: Engine, tolerance: Tolerance
) -> Comparison:
    """With no scenario `asked` for, they are compared as modelled, and over time too if either has a duration."""
    scenario = asked or study.find(ScenarioKind.AS_MODELLED)
    if times_s and not scenario.is_extended:
        raise InputError(
            f"{scenario.name} is one steady state, so it has no times to choose. Use the extended scenario."
        )
    model = study.on(scenario).network
    pair = _Pair(study, other.replace(shown_in=UnitSystem(model.display().system)), engine, tolerance)
    if not model.node_ids.isin(other.node_ids).any():
        raise InputError(
            f"{pair.name} has no node with a label of {model.origin.name or 'the model'}, and elements are matched "
            "by their labels. Compare two versions of one network."
        )
    checks = pair.checks(scenario, times_s)
    if asked is None and (model.times.duration_s or other.times.duration_s):
        checks += pair.checks(Scenario(ScenarioKind.EXTENDED.value, model=scenario.model), ())
    origin = replace(model.origin, files=(*model.origin.files, *other.origin.files))
    return Comparison(
        cross_checks=tuple(checks),
        tolerance=tolerance,
        network=model.replace(origin=origin),
        notices=tuple(dict.fromkeys([*study.notices, *pair.notices])),
        input_differences=differences_table(input_differences(model, other)),
        other_model=pair.name,
    )


def with_inputs_of_tables(
    result: Comparison, model: Network, paths: Sequence[Path], encoding: str | None
) -> Comparison:
    """FlexTables with other demands are another scenario's export, and its inputs explain why the results differ."""
    if len(paths) != 1 or result.markings or not (paths[0].is_dir() or paths[0].suffix.lower() == ".xlsx"):
        return result
    try:
        other = as_network(paths[0], encoding=encoding)
    except InputError:  # they are only results
        return result
    if np.isclose(junction_flows(model).sum(), junction_flows(other).sum(), rtol=_SAME_LOAD_SHARE):
        return result
    differences = differences_table(input_differences(model, other))
    return replace(result, input_differences=differences, other_model=other.origin.name or paths[0].name)


class _Pair:
    def __init__(self, study: Study, other: Network, engine: Engine, tolerance: Tolerance) -> None:
        self._study = study
        self._other = other
        self._engine = engine
        self._tolerance = tolerance
        self.name = other.origin.name or "the other model"
        self.notices = self._about_the_other(other.notices)

    def _about_the_other(self, notices: Sequence[Notice]) -> list[Notice]:
        return [notice if notice.file else replace(notice, file=self.name) for notice in notices]

    def checks(self, scenario: Scenario, times_s: Sequence[int]) -> list[CrossCheck]:
        if scenario.is_extended and self._engine is Engine.HARDY_CROSS:
            raise InputError(
                "the models run over time, which Hardy Cross cannot. Choose epanet or wntr, or --scenario as_modelled."
            )
        try:
            first, second = self._answers(scenario)
        except SolveError as error:
            return [CrossCheck(scenario.name, self.name, None, cause=f"not checked: {error}")]
        results = TwoResults(first, second, self._tolerance)
        if not scenario.is_extended:
            return [results.check(scenario.name, self.name)]
        if missing_s := [time_s for time_s in times_s if time_s not in results.times_s]:
            raise InputError(
                f"the two runs have no results in common at {listing(map(clock, missing_s))}. "
                f"Choose from: {listing(map(clock, results.times_s))}."
            )
        if times_s:
            return [replace(results.check(scenario.name, self.name, time_s), time_s=time_s) for time_s in times_s]
        return [self._whole_run(scenario, results, first, second)]

    def _whole_run(
        self, scenario: Scenario, results: TwoResults, first: Result | Simulation, second: Result | Simulation
    ) -> CrossCheck:
        if results.times_s.empty:
            return CrossCheck(scenario.name, self.name, None, cause="not checked: the runs have no time in common.")
        time_s = results.worst_time_s()
        method = f"Of the {count(len(results.times_s), 'time')} that both runs report, they are furthest apart then."
        check = replace(results.check(scenario.name, self.name, time_s), time_s=time_s, method=method)
        durations_s = (first.network.times.duration_s, second.network.times.duration_s)
        if durations_s[0] != durations_s[1]:
            message = f"The runs are of different lengths, so only the first {clock(min(durations_s))} h are compared."
            self.notices.append(Notice("unequal_runs", "warning", message))
        if check.agrees and not (first.converged and second.converged):
            return replace(check, agrees=None, cause="not checked: part of a run has no answer.")
        return check

    def _answers(self, scenario: Scenario) -> tuple[Result | Simulation, Result | Simulation]:
        """The first model settles the factor and the place of a fire, so that both get the same."""
        applied = apply_scenario(self._study, scenario)
        model = self._study.on(scenario).network
        network = applied.network
        other = self._other
        if scenario.is_extended and model.times.duration_s and not other.times.duration_s:
            other = self._for_as_long(other, model)
        elif scenario.is_extended and other.times.duration_s and not model.times.duration_s:
            network = apply(self._for_as_long(model, other), applied.scenario)
            self.notices += [notice for notice in applied.network.notices if notice.code not in _OF_AN_ASSUMED_RUN]
        try:
            other = apply(other, applied.scenario)
        except InputError as error:
            raise InputError(self._about_the_other(error.notices)) from None
        first = self._solved(network, scenario)
        second = self._solved(other, scenario)
        self.notices += first.notices
        self.notices += self._about_the_other([notice for notice in second.notices if notice not in first.notices])
        return first, second

    def _for_as_long(self, steady: Network, timed: Network) -> Network:
        """Left with no duration, it alone would be put on the illustrative day, and would differ for that reason."""
        message = "One model has no duration, so it runs as modelled for as long as the other."
        self.notices.append(Notice("assumed_duration", "info", message))
        return steady.replace(times=replace(steady.times, duration_s=timed.times.duration_s))

    def _solved(self, network: Network, scenario: Scenario) -> Result | Simulation:
        try:
            if scenario.is_extended:
                return simulate(network, self._engine, quality="none")
            return solve_steady(network, self._engine)
        except SolveError as error:
            raise SolveError(f"{network.origin.name or 'a model'} has no answer: {error}") from None
