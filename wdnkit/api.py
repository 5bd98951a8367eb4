"""The functions that the commands mirror. A model is a path, a Network, a WNTR model, a study or a problem."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from wdnkit import arguments
from wdnkit.arguments import with_notices
from wdnkit.choices import Engine
from wdnkit.errors import InputError, Notice, SolveError, choose
from wdnkit.formats.files import check_destination, in_units
from wdnkit.formats.saved_model import save_model
from wdnkit.network.model import Network
from wdnkit.network.scenario import Scenario
from wdnkit.study import unused_options

if TYPE_CHECKING:
    from wdnkit.analysis.fire.fire_flow import FireFlow
    from wdnkit.analysis.outages.consequences import Outages
    from wdnkit.analysis.sizing.sized_design import Sizing
    from wdnkit.report.any_result import AnyResult
    from wdnkit.solvers.hardy_cross.worksheet import Worksheet
    from wdnkit.solvers.result import Result
    from wdnkit.solvers.simulation import Simulation
    from wdnkit.study.comparison import Comparison
    from wdnkit.study.study_result import ModelCheck, StudyResult

PathLike: TypeAlias = str | os.PathLike[str]
Model: TypeAlias = PathLike | Network | Any
Progress: TypeAlias = Callable[[float, float], None]


def read(model: Model, *, encoding: str | None = None, snap: str = "0.5 m") -> Network:
    """Reads an `.inp` file, a workbook, a folder of tables, GeoJSON, a WNTR model or a study's network.

    A problem gives an equivalent network. Its `notices` list every repair. `snap` is how far a drawn line's end
    may lie from its node.
    """
    return arguments.network(model, encoding=encoding, snap=snap)


def write(network: Model, path: PathLike, *, units: str | None = None) -> tuple[Notice, ...]:
    """Writes `.inp`, `.xlsx`, `.geojson` or a folder of CSV tables, and returns what that format cannot hold.

    `units` is si, us or one of EPANET's flow units.
    """
    return tuple(save_model(in_units(read(network), units), Path(path)))


def convert(
    model: Model, out: PathLike, *, units: str | None = None, encoding: str | None = None, snap: str = "0.5 m"
) -> tuple[Notice, ...]:
    """Reads a model and writes it in another format. Returns the notices of both steps."""
    network = read(model, encoding=encoding, snap=snap)
    return (*network.notices, *write(network, out, units=units))


def to_wntr(model: Model) -> Any:
    """The model as a WNTR WaterNetworkModel."""
    from wdnkit.formats import wntr_bridge

    return wntr_bridge.to_wntr(read(model))


def check(model: Model, *, encoding: str | None = None, units: str | None = None) -> ModelCheck:
    """Looks for mistakes in a model, and describes it."""
    from wdnkit.network.checks import check_model
    from wdnkit.network.description import describe
    from wdnkit.study.study_result import ModelCheck

    if arguments.is_problem_file(model):
        from wdnkit.study.problem_results import check_problem

        checked = check_problem(arguments.worked_problem(model, units=units))
        return with_notices(checked, after=unused_options.of_a_problem(None, None, encoding))
    network = arguments.shown_like(read(model, encoding=encoding), units)
    return ModelCheck(describe(network), network, (*network.notices, *check_model(network)))


def solve(
    model: Model,
    scenario: str | Scenario = "as_modelled",
    *,
    engine: str = "epanet",
    rules: str | None = None,
    encoding: str | None = None,
    units: str | None = None,
) -> Result:
    """One steady state, by epanet, wntr or hardy-cross. Raises SolveError if there is no trustworthy answer."""
    from wdnkit.solvers.engines import solve_steady
    from wdnkit.study.scenarios import apply_scenario

    if arguments.is_problem_file(model):
        from wdnkit.study.problem_results import solve_problem

        result = solve_problem(arguments.worked_problem(model, units=units), Engine.parse(engine, "an engine"))
        return with_notices(result, after=unused_options.of_a_problem(scenario, rules, encoding))
    study = arguments.study(model, rules=rules, encoding=encoding, units=units)
    chosen = arguments.steady_scenario(study, scenario, "solve gives one steady state. Use simulate.")
    result = solve_steady(apply_scenario(study, chosen).network, Engine.parse(engine, "an engine"))
    unused = unused_options.rules(rules, chosen, result.notices)
    return with_notices(replace(result, scenario=chosen.name), study.notices, unused)


def simulate(
    model: Model,
    scenario: str | Scenario = "extended",
    *,
    engine: str = "epanet",
    quality: str = "age",
    allow_partial: bool = False,
    rules: str | None = None,
    encoding: str | None = None,
    units: str | None = None,
) -> Simulation:
    """An extended run. `quality` is age, model or none. A run that stops early raises unless `allow_partial`."""
    from wdnkit.solvers.epanet import extended
    from wdnkit.study.scenarios import apply_scenario

    study = arguments.study(model, rules=rules, encoding=encoding, units=units)
    chosen = study.find(scenario)
    if not chosen.is_extended:
        raise InputError(f'{chosen.name} is one steady state. Use solve, or a scenario with extends = "extended".')
    network = apply_scenario(study, chosen).network
    result = extended.simulate(network, arguments.epanet_engine(engine, "a run over time"), quality=quality)
    if not result.converged and not allow_partial:
        raise SolveError(result.notices)
    unused = unused_options.rules(rules, chosen, result.notices)
    return with_notices(replace(result, scenario=chosen.name), study.notices, unused)


def run(
    study: Model,
    *,
    out: PathLike | None = None,
    rules: str | None = None,
    fire_flow: str | None = None,
    model: Model = None,
    engine: str = "epanet",
    fire_sweep: bool = True,
    jobs: int | None = None,
    progress: Progress | None = None,
    encoding: str | None = None,
    units: str | None = None,
    baseline: Model = None,
) -> StudyResult:
    """Solves, judges and cross-checks every scenario of a study or a bare model. `out` gets the reports.

    `model` replaces the study's own network, such as by a sized one. `baseline` is the model before a change.
    """
    from wdnkit.analysis.workers import Workers
    from wdnkit.study.baseline_run import with_changes
    from wdnkit.study.diagnosis import with_problems
    from wdnkit.study.fire_places import unmarked_junction_notices
    from wdnkit.study.run import run_study
    from wdnkit.study.waiving import with_waivers

    opened = arguments.study(
        study, rules=rules, encoding=encoding, units=units, other_model=model, quantities=fire_flow
    )
    opened = opened.with_fire_flow(fire_flow)
    workers = Workers(jobs=jobs, progress=progress)
    solver = arguments.epanet_engine(engine, "a run")
    opened, earlier = arguments.with_baseline(opened, baseline, encoding=encoding)
    result = with_waivers(run_study(opened, solver, workers, fire_sweep=fire_sweep))
    result = with_changes(result, earlier, solver, workers, fire_sweep=fire_sweep)
    unused = unused_options.of_a_run(result, fire_sweep=fire_sweep)
    result = with_notices(result, after=(*unmarked_junction_notices(result), *unused))
    result = with_problems(result, solver)
    return result if out is None else with_notices(result, after=save(result, out))


def compare(
    model: Model,
    scenario: str | Scenario | None = None,
    *,
    against: PathLike | Sequence[PathLike] = (),
    at: str | Sequence[str] = (),
    engine: str = "epanet",
    head_tolerance: str | None = None,
    flow_tolerance: str | None = None,
    flow_share: str | None = None,
    rules: str | None = None,
    encoding: str | None = None,
    units: str | None = None,
) -> Comparison:
    """The engine against Hardy Cross, or `against` tables of results and hand calculations, which are marked.

    The scenario is as_modelled unless given, or extended if `at` gives times. A table's own count too.
    """
    from wdnkit.study.comparison_setup import Request, compare_model, compare_problem

    tables = arguments.as_paths(against)
    solver = Engine.parse(engine, "an engine")
    times = arguments.as_list(at)
    request = Request(scenario, tables, times, solver, head_tolerance, flow_tolerance, flow_share, rules, encoding)
    if arguments.is_problem_file(model):
        return compare_problem(arguments.worked_problem(model, units=units, tables=tables), request)
    return compare_model(arguments.study(model, rules=rules, encoding=encoding, units=units, tables=tables), request)


def hardy_cross(
    model: Model,
    scenario: str | Scenario = "as_modelled",
    *,
    corrections: str | None = None,
    friction: str | None = None,
    rules: str | None = None,
    encoding: str | None = None,
    units: str | None = None,
) -> Worksheet:
    """The worksheet for a model or a problem file.

    `corrections` is together or loop-by-loop. `friction` is colebrook or epanet; by default a problem uses the
    first, and a model the second so that it matches the engine.
    """
    from wdnkit.solvers.hardy_cross.problem import is_problem
    from wdnkit.solvers.hardy_cross.worksheet import work_model, work_problem
    from wdnkit.study.scenarios import apply_scenario

    if friction:
        choose(friction, ("colebrook", "epanet"), "a choice for friction")
    if isinstance(model, str | os.PathLike) and is_problem(Path(model)):
        sheet = work_problem(arguments.problem(model, friction=friction, units=units), corrections)
        unused = unused_options.of_a_problem(scenario, rules, encoding)
    else:
        study = arguments.study(model, rules=rules, encoding=encoding, units=units)
        chosen = arguments.steady_scenario(study, scenario, "a worksheet is of one steady state. Choose another.")
        sheet = with_notices(work_model(apply_scenario(study, chosen).network, corrections, friction), study.notices)
        unused = unused_options.rules(rules, chosen, sheet.notices)
    return with_notices(sheet, after=(*unused, *unused_options.of_a_worksheet(sheet, corrections, friction)))


def fire_flow(
    model: Model,
    scenario: str | Scenario = "max_day",
    *,
    needed: str | None = None,
    needed_at: Mapping[str, str] | PathLike | None = None,
    residual: str | None = None,
    max_flow: str | None = None,
    max_velocity: str | None = None,
    nodes: Sequence[str] = (),
    together: bool = False,
    watch: Sequence[str] = (),
    zone: str | None = None,
    curves: bool = False,
    duration: str | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    rules: str | None = None,
    encoding: str | None = None,
    units: str | None = None,
) -> FireFlow:
    """The flow available at each hydrant, or at `nodes`, which may flow `together`.

    `watch` or `zone` narrows the junctions whose pressure must hold. With a `duration`, says whether tanks last.
    """
    from wdnkit.analysis.workers import Workers
    from wdnkit.study.fire_places import marked_hydrant_notices
    from wdnkit.study.fire_setup import run_hydrant_test
    from wdnkit.study.keys import FireFlowTable

    tables = [Path(needed_at)] if isinstance(needed_at, str | os.PathLike) else []
    typed = (needed, needed_at, residual, max_flow)
    study = arguments.study(model, rules=rules, encoding=encoding, units=units, tables=tables, quantities=typed)
    study = study.with_fire_flow(needed)
    table = arguments.overridden(
        study.file.fireflow or FireFlowTable(),
        needed_at=Path(needed_at).resolve() if isinstance(needed_at, str | os.PathLike) else dict(needed_at or {}),
        residual=residual,
        max_flow=max_flow,
        max_velocity=max_velocity,
        nodes=arguments.as_list(nodes),
        together=together,
        watch=arguments.as_list(watch),
        zone=zone,
        curves=curves,
        duration=duration,
    )
    result = run_hydrant_test(study, study.find(scenario), table, Workers(jobs, executor, progress))
    unmarked = () if table.nodes else marked_hydrant_notices(study.network, result.hydrants.index)
    unused = unused_options.of_a_hydrant_test(result, study, table)
    return with_notices(result, study.notices, (*unmarked, *unused, *unused_options.jobs(jobs, executor)))


def outages(
    model: Model,
    scenario: str | Scenario | None = None,
    *,
    min_pressure: str | None = None,
    by: str | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    rules: str | None = None,
    encoding: str | None = None,
    units: str | None = None,
) -> Outages:
    """Each segment between isolation valves out in turn, or each pipe where there are none or `by` is "pipe".

    The scenario is average unless given.
    """
    from wdnkit.analysis.workers import Workers
    from wdnkit.study.keys import OutagesTable
    from wdnkit.study.outage_setup import run_outages

    study = arguments.study(model, rules=rules, encoding=encoding, units=units, quantities=min_pressure)
    if by:
        choose(by, ("pipe", "segment"), "a way to take outages")
    table = arguments.overridden(study.file.outages or OutagesTable(), min_pressure=min_pressure, by=by)
    chosen = study.find(scenario or table.scenario)
    result = run_outages(study, chosen, table, Workers(jobs, executor, progress))
    unused = unused_options.rules(rules, chosen, result.notices) if table.min_pressure else ()
    return with_notices(result, study.notices, (*unused, *unused_options.jobs(jobs, executor)))


def size(
    study: Model,
    catalogue: PathLike | None = None,
    *,
    out: PathLike | None = None,
    scenarios: Sequence[str | Scenario] = (),
    pipes: Sequence[str] = (),
    upgrade: bool = False,
    time_limit: float | None = None,
    evaluations: int | None = None,
    seed: int = 0,
    fire_flow: str | None = None,
    progress: Callable[[int, float], None] | None = None,
    rules: str | None = None,
    encoding: str | None = None,
    units: str | None = None,
    each_pipe: bool = False,
) -> Sizing:
    """Least-cost diameters with which a run passes. `out` gets the model, if it is `worth_keeping`.

    It stops after `time_limit` seconds (60 unless `evaluations` is given) or that many evaluations. `progress` is
    told the evaluations so far and the best cost. An `upgrade` keeps a street to one size, unless `each_pipe` is set.
    """
    from wdnkit.study.sizing_setup import SearchEffort, size_study

    opened = arguments.study(study, rules=rules, encoding=encoding, units=units, quantities=fire_flow)
    opened = opened.with_fire_flow(fire_flow)
    if out is not None:
        check_destination(Path(out), opened.files)
    chosen = [opened.find(scenario) for scenario in arguments.as_list(scenarios)] or opened.scenarios
    result = size_study(
        opened,
        chosen,
        SearchEffort(time_limit, evaluations, seed),
        catalogue=Path(catalogue) if catalogue else None,
        pipes=arguments.as_list(pipes),
        upgrade=upgrade,
        each_pipe=each_pipe,
        progress=progress,
    )
    notices = list(unused_options.fire_flow(opened, chosen))
    if out is not None:
        notices += save(result, out) if result.worth_keeping else [unused_options.unsaved_design(Path(out))]
    return with_notices(result, after=notices)


def save(result: AnyResult, path: PathLike, *, blank: bool = False) -> tuple[Notice, ...]:
    """Writes any result. The suffix picks the format; a path without one is a folder that gets them all.

    `blank` writes a worksheet with its trials left empty, to hand out.
    """
    from wdnkit.report.saving import save_result

    if blank:
        from wdnkit.report.workbook.blank_worksheet import write_blank

        write_blank(arguments.worksheet(result), Path(path))
        return ()
    return save_result(result, Path(path))


def summary(result: AnyResult) -> str:
    """Any result as the text that its command prints."""
    from wdnkit.report.terminal.summaries import text_of

    return text_of(result)


def to_json(result: AnyResult) -> str:
    """Any result as the JSON document that its command prints with --json."""
    from wdnkit.report.documents import json_of

    return json_of(result)
