"""The functions that the commands mirror. A model is a path, a Network, a WNTR model or a study file."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from wdnkit.errors import InputError, Notice, SolveError, choose
from wdnkit.formats.files import as_network, in_units, write_network
from wdnkit.network.model import Network
from wdnkit.network.scenario import Scenario

if TYPE_CHECKING:
    from wdnkit.analysis.fire.hydrants import FireFlow
    from wdnkit.analysis.outages.consequences import Outages
    from wdnkit.analysis.sizing.sized_design import Sizing
    from wdnkit.solvers.hardy_cross.worksheet import Worksheet
    from wdnkit.solvers.result import Result, Simulation
    from wdnkit.study.comparison import Comparison
    from wdnkit.study.study import Study
    from wdnkit.study.study_result import ModelCheck, StudyResult

PathLike: TypeAlias = str | os.PathLike[str]
Model: TypeAlias = PathLike | Network | Any
Progress: TypeAlias = Callable[[float, float], None]


def _open(model: Model, rules: str | None, encoding: str | None, units: str | None, other: Model = None) -> Study:
    from wdnkit.study.reader import open_study

    system = units and choose(units, ("si", "us"), "a unit system")
    return open_study(model, rules=None if rules is None else str(rules), encoding=encoding, units=system, model=other)


def _labels(given: Sequence[Any] | str) -> list[Any]:
    return [given] if isinstance(given, str | os.PathLike) else list(given)


def _given(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value}


def read(model: Model, *, encoding: str | None = None, snap: str = "0.5 m") -> Network:
    """Reads an `.inp` file, a workbook, a folder of tables, GeoJSON, a WNTR model or a study's network.

    The network's `notices` list every repair. `snap` is how far a drawn line's end may lie from its node.
    """
    if isinstance(model, str | os.PathLike) and Path(model).suffix.lower() == ".toml":
        study = _open(model, None, encoding, None)
        return study.network.replace(notices=study.notices)
    return as_network(model, encoding=encoding, snap=snap)


def write(network: Model, path: PathLike, *, units: str | None = None) -> tuple[Notice, ...]:
    """Writes `.inp`, `.xlsx`, `.geojson` or a folder of CSV tables, and returns what that format cannot hold.

    `units` is si, us or one of EPANET's flow units.
    """
    return tuple(write_network(in_units(read(network), units), Path(path)))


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

    network = in_units(read(model, encoding=encoding), units)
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

    study = _open(model, rules, encoding, units)
    chosen = study.find(scenario)
    if chosen.is_extended:
        raise InputError(f"{chosen.name} runs over time, and solve gives one steady state. Use simulate.")
    result = solve_steady(study.load(chosen).network, engine)
    return replace(result, scenario=chosen.name, notices=(*study.notices, *result.notices))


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

    study = _open(model, rules, encoding, units)
    chosen = study.find(scenario)
    if not chosen.is_extended:
        raise InputError(f'{chosen.name} is one steady state. Use solve, or a scenario with extends = "extended".')
    run = extended.simulate(
        study.load(chosen).network, choose(engine, ("epanet", "wntr"), "an engine for a run over time"), quality=quality
    )
    if not run.converged and not allow_partial:
        raise SolveError(run.notices)
    return replace(run, scenario=chosen.name, notices=(*study.notices, *run.notices))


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
) -> StudyResult:
    """Solves, judges and cross-checks every scenario of a study or a bare model. `out` gets the reports.

    `model` replaces the study's own network, such as by a sized one.
    """
    from wdnkit.study.run import run_study
    from wdnkit.study.sweeps import Workers

    opened = _open(study, rules, encoding, units, model).with_fire_flow(fire_flow)
    result = run_study(opened, engine, Workers(jobs, None, progress), fire_sweep=fire_sweep)
    if out is not None:
        save(result, out)
    return result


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
    """The engine against Hardy Cross, or `against` tables of results. `at` picks times in an extended run.

    The scenario is as_modelled unless given, or extended if times are.
    """
    from wdnkit.study.comparison import compare_scenario, tolerance_of

    study = _open(model, rules, encoding, units)
    tolerance = tolerance_of(study, head_tolerance, flow_tolerance, flow_share)
    chosen = study.find(scenario or ("extended" if at else "as_modelled"))
    return compare_scenario(study, chosen, engine, tolerance, [Path(path) for path in _labels(against)], _labels(at))  # type: ignore[arg-type]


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
    from wdnkit.solvers.hardy_cross.problem import is_problem, read_problem
    from wdnkit.solvers.hardy_cross.worksheet import work_model, work_problem
    from wdnkit.units import Display

    friction = friction and choose(friction, ("colebrook", "epanet"), "a choice for friction")
    if isinstance(model, str | os.PathLike) and is_problem(Path(model)):
        problem = read_problem(Path(model), friction)
        return work_problem(replace(problem, display=Display(units)) if units else problem, corrections)  # type: ignore[arg-type]
    study = _open(model, rules, encoding, units)
    chosen = study.find(scenario)
    if chosen.is_extended:
        raise InputError(
            f"{chosen.name} runs over time, and a worksheet is of one steady state. Choose another scenario."
        )
    sheet = work_model(study.load(chosen).network, corrections, friction)
    return replace(sheet, notices=(*study.notices, *sheet.notices))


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
    from wdnkit.study.keys import FireFlowTable
    from wdnkit.study.sweeps import Workers, fire_test

    study = _open(model, rules, encoding, units).with_fire_flow(needed)
    by_node = Path(needed_at).resolve() if isinstance(needed_at, str | os.PathLike) else dict(needed_at or {})
    given = _given(needed_at=by_node, residual=residual, max_flow=max_flow, max_velocity=max_velocity)
    given |= _given(
        nodes=_labels(nodes), together=together, watch=_labels(watch), zone=zone, curves=curves, duration=duration
    )
    options = ((study.file.fireflow if study.file else None) or FireFlowTable()).model_copy(update=given)
    result = fire_test(study, study.find(scenario), options, Workers(jobs, executor, progress))
    return replace(result, notices=(*study.notices, *result.notices))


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
    from wdnkit.study.keys import OutagesTable
    from wdnkit.study.sweeps import Workers, outage_test

    study = _open(model, rules, encoding, units)
    given = _given(min_pressure=min_pressure, by=by and choose(by, ("pipe", "segment"), "a way to take outages"))
    options = ((study.file.outages if study.file else None) or OutagesTable()).model_copy(update=given)
    result = outage_test(study, study.find(scenario or options.scenario), options, Workers(jobs, executor, progress))
    return replace(result, notices=(*study.notices, *result.notices))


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
) -> Sizing:
    """Least-cost diameters for all steady scenarios together. `out` gets the model, if it is feasible.

    It stops after `time_limit` seconds (60 unless `evaluations` is given) or that many evaluations. `progress` is
    told the evaluations so far and the best cost.
    """
    from wdnkit.formats.files import check_destination
    from wdnkit.study.sizing_setup import size_study

    opened = _open(study, rules, encoding, units).with_fire_flow(fire_flow)
    if out is not None:
        check_destination(Path(out), opened.files)
    chosen = [opened.find(one) for one in _labels(scenarios)] or opened.scenarios
    limits: dict[str, Any] = {"time_limit": time_limit, "evaluations": evaluations, "seed": seed}
    result = size_study(
        opened,
        chosen,
        Path(catalogue) if catalogue else None,
        _labels(pipes),
        upgrade=upgrade,
        report=progress,
        **limits,
    )
    if out is not None and result.feasible:
        result = replace(result, notices=(*result.notices, *save(result, out)))
    return result


def save(result: Any, path: PathLike) -> tuple[Notice, ...]:
    """Writes any result. The suffix picks the format; a path without one is a folder that gets them all."""
    from wdnkit.report.saving import save_result

    return save_result(result, Path(path))


def summary(result: Any) -> str:
    """Any result as the text that its command prints."""
    from wdnkit.report.terminal.summaries import text_of

    return text_of(result)


def to_json(result: Any) -> str:
    """Any result as the JSON document that its command prints with --json."""
    from wdnkit.report.documents import json_of

    return json_of(result)
