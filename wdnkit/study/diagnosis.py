"""Turns a run's findings into problems."""

from __future__ import annotations

import tomllib
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np
import pandas as pd
from pydantic import BaseModel

from wdnkit.analysis.fire.requirement import FireRequirement
from wdnkit.analysis.problems.diagnose import Diagnosis, diagnose
from wdnkit.analysis.problems.evidence import Case, Evidence, Findings, HydrantTest
from wdnkit.analysis.rules.judge import Judge
from wdnkit.choices import Engine, ScenarioKind, Severity
from wdnkit.errors import InputError
from wdnkit.formats.toml import quoted
from wdnkit.network.demands import has_demand, service_junctions
from wdnkit.network.model import Network
from wdnkit.network.scenario import Scenario, stands_as_exported
from wdnkit.solvers.engines import is_large_mesh
from wdnkit.study.fire_setup import hydrant_requirement
from wdnkit.study.lineage import PEAKING_FACTORS, changes_of
from wdnkit.study.scenarios import apply_scenario, customers, without_fire
from wdnkit.study.sizing_catalogue import catalogue_of
from wdnkit.study.study import Study
from wdnkit.study.study_result import ScenarioRun, StudyResult

_KEYS_OF_DEMAND = ("factor", "demands", "fire", "fire_flow")
_WITH_OWN_SETUP = (ScenarioKind.STATIC, ScenarioKind.AS_MODELLED)


def with_problems(result: StudyResult, engine: Engine) -> StudyResult:
    """The last step of a run: its findings have their `waived` and `change` already."""
    if result.findings.empty:
        return replace(result, findings=result.findings.assign(problem=np.zeros(0, dtype=int)))
    systems = result.study.systems
    diagnosis = _diagnosis(result, result.study, engine) if len(systems) == 1 else _by_system(result, engine)
    findings = result.findings.assign(problem=diagnosis.problem_of_finding)
    return replace(result, findings=findings, problems=diagnosis.problems)


def _diagnosis(result: StudyResult, system: Study, engine: Engine) -> Diagnosis:
    # The engine takes minutes just to open a large mesh whole, and a trial must open it so.
    with_trials = not is_large_mesh(system.network)
    return diagnose(_evidence(result, system, engine), partial(_study_lines, result.study), with_trials=with_trials)


def _by_system(result: StudyResult, engine: Engine) -> Diagnosis:
    """A cause is sought, and a remedy tried, only in the model that has the finding."""
    study = result.study
    of_exports = [name for system, names in study.systems.items() if system is not study for name in names]
    problem_of_finding = np.zeros(len(result.findings), dtype=int)
    tables: list[pd.DataFrame] = []
    for system, names in study.systems.items():
        scenario = result.findings.scenario
        is_own = (~scenario.isin(of_exports) if system is study else scenario.isin(names)).to_numpy()
        if not is_own.any():
            continue
        part = replace(
            result,
            findings=result.findings[is_own].reset_index(drop=True),
            scenarios={name: run for name, run in result.scenarios.items() if name in names},
            fire_flows={name: test for name, test in result.fire_flows.items() if name in names},
        )
        problems, numbers = _diagnosis(part, system, engine)
        if system is not study:
            problems = problems.assign(title=problems.title + f" (in {system.network.origin.name})")
        problem_of_finding[is_own] = numbers + sum(map(len, tables))
        tables.append(problems)

    problems = pd.concat(tables, ignore_index=True)
    gravity = pd.Index([severity.value for severity in Severity]).get_indexer(problems.severity)
    order = np.lexsort((problems.id, gravity))
    new_ids = np.argsort(order) + 1
    problems = problems.assign(id=new_ids).iloc[order].reset_index(drop=True)
    return Diagnosis(problems, new_ids[problem_of_finding - 1])


def _judge_of(system: Study, names: Iterable[str]) -> Judge:
    """Without the fire of an export, which would be taken for a mistyped demand."""
    network = system.network
    fires: list[str] = []
    for scenario in map(system.find, names):
        if system.on(scenario).network.origin.sha256 == network.origin.sha256:
            fires += system.fires_in_export(scenario)
    if not fires:
        return system.judge
    demands = network.demands[~network.demands.node.isin(fires)].reset_index(drop=True)
    return Judge(network.replace(demands=demands), system.criteria)


def _evidence(result: StudyResult, system: Study, engine: Engine) -> Evidence:
    """`result` has only the scenarios of one of the study's `systems`."""
    study = result.study
    judge = _judge_of(system, result.scenarios)
    results = {name: run.result for name, run in result.scenarios.items() if run.result is not None}
    cases = {}
    for name, answer in results.items():
        run = result.scenarios[name]
        requirement = _as_requirement(judge, run)
        cases[name] = Case(name, run.kind, answer.network, requirement, _setup(study.find(name), answer.network))
    tests = {}
    for name, fire_flow in result.fire_flows.items():
        scenario = study.find(name)
        service = customers(study.on(scenario)) | has_demand(fire_flow.network)
        requirement = hydrant_requirement(study, scenario, service)
        case = Case(name, ScenarioKind.FIRE, fire_flow.network, requirement, _setup(scenario, fire_flow.network))
        tests[name] = HydrantTest(case, fire_flow)
    homes = {name: _home(study, name) for name in (*result.scenarios, *tests)}
    return Evidence(
        judge=judge,
        findings=Findings(result.findings, system.network, result.fire_flows),
        results=results,
        cases=cases,
        hydrant_tests=tests,
        engine=engine,
        catalogue=cache(partial(_catalogue, system)),
        exempting=_Exempting(study),
        heirs={name: _heirs(study, name) for name in (*homes, *homes.values())},
        homes=homes,
    )


def _as_requirement(judge: Judge, run: ScenarioRun) -> FireRequirement:
    """A scenario's limits in the form that measures a state against them. It has no hydrant."""
    bounds = judge.bounds(run.kind, run.service)
    only_on_fire = judge.network.junctions.index.isin(run.fire_nodes) & ~service_junctions(judge.network)
    bounds = replace(bounds, max_pressure_m=np.where(only_on_fire, np.nan, bounds.max_pressure_m))
    return FireRequirement((), np.zeros(len(run.service)), bounds, dead_ends=judge.dead_ends(run.service))


def _setup(scenario: Scenario, network: Network) -> Hashable:
    """All that a scenario changes but its demands. An open engine can take other demands, if they are fixed flows."""
    if scenario.is_extended or network.options.pressure_driven:
        return id(network)
    changes = {key: value for key, value in changes_of(scenario).items() if key not in _KEYS_OF_DEMAND}
    own_setup = scenario.base if scenario.base in _WITH_OWN_SETUP else None
    return repr(changes), own_setup, stands_as_exported(scenario)


def _catalogue(study: Study) -> tuple[pd.DataFrame, bool]:
    try:
        catalogue = catalogue_of(study)
    except InputError:  # a run does not depend on [size], which `size` itself will refuse
        catalogue = catalogue_of(replace(study, file=study.file.model_copy(update={"size": None})))
    return catalogue.sizes, catalogue.is_default


class _Exempting:
    """Gives a case's network with some junctions exempt from the factors. Its own fire stays where it is."""

    def __init__(self, study: Study) -> None:
        self._study = study
        self._demands: dict[str, pd.DataFrame] = {}  # a fire and its day share theirs

    def __call__(self, case: Case, junctions: Sequence[str]) -> Network:
        study = self._study
        scenario = without_fire(study.find(case.name))
        is_peaked = scenario.base in PEAKING_FACTORS and not stands_as_exported(scenario)
        if scenario.factor is None and not is_peaked:
            return case.network
        key = repr((scenario.base, changes_of(scenario), junctions))
        if key not in self._demands:
            exempt = study.exempt._replace(nodes=(*study.exempt.nodes, *junctions))
            self._demands[key] = apply_scenario(replace(study, exempt=exempt), scenario).network.demands
        fires = case.network.demands[case.network.demands.fire]
        return case.network.replace(demands=pd.concat([self._demands[key], fires], ignore_index=True))


def _heirs(study: Study, name: str) -> list[str]:
    """The scenarios that would inherit a new key of this one."""
    model = study.find(name).model
    heirs = [scenario for scenario in study.scenarios if name in study.lineage.ancestors(scenario.name)]
    return [scenario.name for scenario in heirs if scenario.model == model]


def _home(study: Study, name: str) -> str:
    """A table named like one of the pack's scenarios would replace it, so its keys go in the one that it builds on."""
    can_be_written = {*study.listed, *(kind.value for kind in ScenarioKind)}
    if name in can_be_written or name not in study.required:
        return name
    return next(other for other in study.lineage.ancestors(name) if other in can_be_written)


def _study_lines(study: Study, keys: dict[str, str]) -> str:
    """A study that lists one scenario runs no other, so one that lists none today must list them all."""
    tables = dict(keys)
    if any(table.startswith("scenario.") for table in keys) and not study.file.scenario:
        tables = {f"scenario.{scenario.name}": "" for scenario in study.own_scenarios} | tables
    lines = []
    for table, key in tables.items():
        heading = f"[{_table_name(table)}]"
        if (own := _own_table(study, table)) is None:
            lines += [heading, key]
        else:
            lines += [f"{heading}  # the study has this table: put the next line in it", _keeping_labels(key, own)]
    return "\n".join(line for line in lines if line)


def _own_table(study: Study, table: str) -> BaseModel | None:
    if table.startswith("scenario."):
        return study.file.scenario.get(table.removeprefix("scenario."))
    own: BaseModel | None = getattr(study.file, table) if table in study.file.model_fields_set else None
    return own


def _keeping_labels(line: str, table: BaseModel) -> str:
    """The line takes the place of the table's own, so a list must keep what that one has."""
    [(key, value)] = tomllib.loads(line).items()
    if not isinstance(value, list):
        return line
    labels = dict.fromkeys([*(getattr(table, key) or ()), *value])
    return f"{key} = [{', '.join(map(quoted, labels))}]"


def _table_name(table: str) -> str:
    parts = table.split(".", maxsplit=1)
    return ".".join(
        part if part.isascii() and part.replace("-", "_").isidentifier() else quoted(part) for part in parts
    )
