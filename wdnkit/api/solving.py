"""Solving, judging, comparing and sizing."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from wdnkit import arguments
from wdnkit.api.aliases import Model, PathLike, Progress
from wdnkit.api.results import save
from wdnkit.arguments import with_notices
from wdnkit.choices import Engine
from wdnkit.errors import InputError, SolveError, choose
from wdnkit.formats.files import check_destination
from wdnkit.network.model import Network
from wdnkit.network.scenario import Scenario
from wdnkit.study import unused_options

if TYPE_CHECKING:
    from wdnkit.analysis.sizing.sized_design import Sizing
    from wdnkit.solvers.hardy_cross.worksheet import Worksheet
    from wdnkit.solvers.result import Result
    from wdnkit.solvers.simulation import Simulation
    from wdnkit.study.comparison import Comparison
    from wdnkit.study.study_result import StudyResult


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
    solver: str = "auto",
    confirm_all: bool = False,
) -> StudyResult:
    """Solves, judges and cross-checks every scenario of a study or a bare model. `out` gets the reports.

    `model` replaces the study's own network, such as by a sized one. `baseline` is the model before a change.
    """
    from wdnkit.study.baseline_run import with_changes
    from wdnkit.study.diagnosis import with_problems
    from wdnkit.study.export_notices import refuse_exports
    from wdnkit.study.fire_places import unmarked_junction_notices
    from wdnkit.study.run import run_study
    from wdnkit.study.waiving import with_waivers

    opened = arguments.study(
        study, rules=rules, encoding=encoding, units=units, other_model=model, quantities=fire_flow
    )
    opened = opened.with_fire_flow(fire_flow)
    if model is not None:
        refuse_exports(opened.scenarios, "--model", "Name the new exports in a copy of the study instead.")
    if baseline is not None:
        refuse_exports(opened.scenarios, "--baseline", "For each export, use: wdnkit compare OLD --against NEW")
    workers = arguments.workers(jobs, None, progress, solver, confirm_all)
    epanet = arguments.epanet_engine(engine, "a run")
    opened, earlier = arguments.with_baseline(opened, baseline, encoding=encoding)
    result = with_waivers(run_study(opened, epanet, workers, fire_sweep=fire_sweep))
    result = with_changes(result, earlier, epanet, workers, fire_sweep=fire_sweep)
    unused = unused_options.of_a_run(result, workers, fire_sweep=fire_sweep)
    result = with_notices(result, after=(*unmarked_junction_notices(result), *unused))
    result = with_problems(result, epanet)
    return result if out is None else with_notices(result, after=save(result, out))


def compare(
    model: Model,
    scenario: str | Scenario | None = None,
    *,
    against: PathLike | Sequence[PathLike] | Network = (),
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
    Against another model, it lists what differs in their inputs and in their results.
    """
    from wdnkit.study.comparison_setup import Request, compare_model, compare_problem

    other = arguments.network(against) if isinstance(against, Network) else None
    tables = [] if isinstance(against, Network) else arguments.as_paths(against)
    solver = Engine.parse(engine, "an engine")
    times = arguments.as_list(at)
    request = Request(scenario, tables, times, solver, head_tolerance, flow_tolerance, flow_share, rules, encoding)
    if arguments.is_problem_file(model):
        if other:
            raise InputError("a problem is compared with tables, and not with a model. Convert it to a model first.")
        return compare_problem(arguments.worked_problem(model, units=units, tables=tables), request)
    study = arguments.study(model, rules=rules, encoding=encoding, units=units, tables=tables)
    return compare_model(study, request, other)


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
    from wdnkit.study.export_notices import refuse_exports
    from wdnkit.study.sizing_setup import SearchEffort, size_study

    opened = arguments.study(study, rules=rules, encoding=encoding, units=units, quantities=fire_flow)
    opened = opened.with_fire_flow(fire_flow)
    if out is not None:
        check_destination(Path(out), opened.files)
    chosen = [opened.find(scenario) for scenario in arguments.as_list(scenarios)] or opened.scenarios
    remedy = "Size one export as a model of its own, or give the scenarios factors and fires in place of model."
    refuse_exports([*chosen, *opened.scenarios], "size", remedy)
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
