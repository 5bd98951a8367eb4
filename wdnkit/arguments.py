"""Turns the arguments of the public functions, as people give them, into what the package works with."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from wdnkit.choices import Engine, SweepSolver, UnitSystem
from wdnkit.errors import InputError, Notice, choose
from wdnkit.formats.files import as_network, in_units
from wdnkit.formats.gis.recognising import is_mapping
from wdnkit.formats.gis.snap_distance import USUAL_SNAP
from wdnkit.network.model import Network
from wdnkit.study import unused_options
from wdnkit.units import Display
from wdnkit.units.assumed_units import assumed_units

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from wdnkit.analysis.workers import Progress, Workers
    from wdnkit.formats.toml import Table
    from wdnkit.network.scenario import Scenario
    from wdnkit.report.any_result import ResultWithNotices
    from wdnkit.solvers.hardy_cross.problem import Problem
    from wdnkit.solvers.hardy_cross.worksheet import Worksheet
    from wdnkit.study.baseline_study import BaselineStudy
    from wdnkit.study.study import Study

Item = TypeVar("Item")
AnyTable = TypeVar("AnyTable", bound="Table")
Noticed = TypeVar("Noticed", bound="ResultWithNotices")


def network(model: object, *, encoding: str | None = None, snap: str = USUAL_SNAP) -> Network:
    """Any model, a study's, or the one that is equivalent to a problem."""
    model = _own_copy(model)
    if is_problem_file(model):
        from wdnkit.study.problem_results import network_of

        equivalent = network_of(worked_problem(model))
        unused = (*unused_options.encoding(encoding, model_files=()), *unused_options.snap(snap, model))
        return equivalent.replace(notices=(*equivalent.notices, *unused))
    if _is_study_file(model):
        opened = study(model, encoding=encoding)
        return opened.network.replace(notices=(*opened.notices, *unused_options.snap(snap, model)))
    read = as_network(model, encoding=encoding, snap=snap)
    unused = (*unused_options.encoding(encoding, _files_read(model, read)), *unused_options.snap(snap, model))
    return read.replace(notices=(*read.notices, *unused))


def study(
    model: object,
    *,
    rules: str | os.PathLike[str] | None = None,
    encoding: str | None = None,
    units: str | None = None,
    other_model: object = None,
    tables: Iterable[Path] = (),
    quantities: object = (),
) -> Study:
    """A study file, or any model as a study. `other_model` stands in for a study's own. `tables` are further inputs.

    `quantities` are those that the caller typed, so that a doubtful unit among them gets its notice.
    """
    from wdnkit.study.reader import open_study

    shown_in = unit_system(units) if units else None
    model = _own_copy(model)
    other_model = _own_copy(other_model)
    pack = None if rules is None else str(rules)
    opened = open_study(model, rules=pack, encoding=encoding, shown_in=shown_in, model=other_model)

    table_files = _files_in(tables)
    files_read = _files_read(model if other_model is None else other_model, opened.network)
    unused = unused_options.encoding(encoding, [*files_read, *table_files])
    return replace(_with_inputs(opened, table_files), notices=(*opened.notices, *unused, *assumed_units(quantities)))


def is_problem_file(model: object) -> bool:
    """A study names a network, and a problem lists its own pipes."""
    if not _is_study_file(_own_path(model)):
        return False
    from wdnkit.formats.toml import Document

    keys = Document(Path(str(model))).data
    return "pipes" in keys and "network" not in keys


def problem(
    model: object, *, friction: str | None = None, units: str | None = None, tables: Iterable[Path] = ()
) -> Problem:
    """`tables` are further inputs."""
    from wdnkit.solvers.hardy_cross.problem import read_problem

    read = read_problem(Path(str(model)), friction)
    if units:
        read = read.shown_in(Display(unit_system(units)))
    return replace(read, files=(*read.files, *_files_in(tables)))


def worked_problem(model: object, *, units: str | None = None, tables: Iterable[Path] = ()) -> Worksheet:
    from wdnkit.solvers.hardy_cross.worksheet import work_problem

    return work_problem(problem(model, units=units, tables=tables))


def worksheet(result: object) -> Worksheet:
    from wdnkit.solvers.hardy_cross.worksheet import Worksheet

    if not isinstance(result, Worksheet):
        raise InputError(f"only a worksheet can be left blank, not a {type(result).__name__}. Use hardy_cross first.")
    return result


def with_baseline(opened: Study, model: object, *, encoding: str | None) -> tuple[Study, BaselineStudy | None]:
    """The study with the baseline's files among its inputs, and the same study on the baseline."""
    if model is None:
        return opened, None
    from wdnkit.study.baseline_hydrants import with_earlier_hydrants
    from wdnkit.study.baseline_study import baseline_study

    try:
        earlier = network(model, encoding=encoding or opened.file.encoding)
    except InputError as error:
        raise InputError([replace(one, message=f"baseline: {one.message}") for one in error.notices]) from None
    opened = with_earlier_hydrants(opened, earlier)
    return _with_inputs(opened, earlier.origin.files), baseline_study(opened, earlier)


def _with_inputs(opened: Study, files: Iterable[str]) -> Study:
    """So that no output replaces them."""
    inputs = (*opened.files, *files)
    guarded = opened.network.replace(origin=replace(opened.network.origin, files=inputs))
    return replace(opened, network=guarded, files=inputs)


def _own_copy(model: object) -> object:
    """A result holds its network, and so must not share it with a caller who may go on to edit it."""
    if isinstance(model, Network):
        return model.copy().replace(shown_in=None)
    return _own_path(model)


def _own_path(model: object) -> object:
    return Path(model) if isinstance(model, str | os.PathLike) else model


def _is_study_file(model: object) -> bool:
    return isinstance(model, Path) and model.suffix.lower() == ".toml" and not is_mapping(model)


def _files_read(model: object, read: Network) -> tuple[str, ...]:
    return read.origin.files if isinstance(model, Path) else ()


def _files_in(paths: Iterable[Path]) -> list[str]:
    from wdnkit.formats.tables.sheet_files import TABLE_SUFFIXES

    files = []
    for path in paths:
        files += [file for file in path.iterdir() if file.suffix.lower() in TABLE_SUFFIXES] if path.is_dir() else [path]
    return [str(file.resolve()) for file in files]


def shown_like(model: Network, units: str | None) -> Network:
    """`units` is si, us, or one of EPANET's flow units, which stands for its system."""
    if not units:
        return model
    return model.replace(shown_in=UnitSystem(in_units(model, units).own_display().system))


def steady_scenario(opened: Study, scenario: str | Scenario, job: str) -> Scenario:
    """`job` ends the sentence that refuses an extended run."""
    chosen = opened.find(scenario)
    if chosen.is_extended:
        raise InputError(f"{chosen.name} runs over time, and {job}")
    return chosen


def with_notices(result: Noticed, before: Iterable[Notice] = (), after: Iterable[Notice] = ()) -> Noticed:
    return replace(result, notices=(*before, *result.notices, *after))


def unit_system(word: str) -> UnitSystem:
    return UnitSystem.parse(word, "a unit system")


def workers(
    jobs: int | None, executor: Executor | None, progress: Progress | None, solver: str, confirm_all: bool
) -> Workers:
    from wdnkit.analysis.workers import Workers

    return Workers(jobs, executor, progress, SweepSolver.parse(solver, "a solver"), confirm_all)


def epanet_engine(word: str, job: str) -> Engine:
    """An engine for a job that Hardy Cross cannot do."""
    return Engine(choose(word, (Engine.EPANET, Engine.WNTR), f"an engine for {job}"))


def as_list(one_or_many: str | Iterable[Item]) -> list[str | Item]:
    """A lone label is a list of one, and not of its letters."""
    if isinstance(one_or_many, str):
        return [one_or_many]
    return list(one_or_many)


def as_paths(one_or_many: str | os.PathLike[str] | Iterable[str | os.PathLike[str]]) -> list[Path]:
    if isinstance(one_or_many, str | os.PathLike):
        return [Path(one_or_many)]
    return [Path(path) for path in one_or_many]


def overridden(table: AnyTable, **options: object) -> AnyTable:
    """A table of a study, with each option that the caller gave in place of its own."""
    return table.model_copy(update={name: value for name, value in options.items() if value})
