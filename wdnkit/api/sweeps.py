"""Every hydrant, and every main out."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from pathlib import Path
from typing import TYPE_CHECKING

from wdnkit import arguments
from wdnkit.api.aliases import Model, PathLike, Progress
from wdnkit.arguments import with_notices
from wdnkit.errors import choose
from wdnkit.network.scenario import Scenario
from wdnkit.study import unused_options

if TYPE_CHECKING:
    from wdnkit.analysis.fire.fire_flow import FireFlow
    from wdnkit.analysis.outages.consequences import Outages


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
    solver: str = "auto",
    confirm_all: bool = False,
) -> FireFlow:
    """The flow available at each hydrant, or at `nodes`, which may flow `together`.

    `watch` or `zone` narrows the junctions whose pressure must hold. With a `duration`, says whether tanks last.
    `solver` is auto, sweep or epanet. With `confirm_all`, EPANET repeats every answer of the sweep solver.
    """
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
    workers = arguments.workers(jobs, executor, progress, solver, confirm_all)
    result = run_hydrant_test(study, study.find(scenario), table, workers)
    unmarked = () if table.nodes else marked_hydrant_notices(study.network, result.hydrants.index)
    unused = unused_options.of_a_hydrant_test(result, study, table)
    return with_notices(result, study.notices, (*unmarked, *unused, *unused_options.of_workers(workers, [result])))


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
    solver: str = "auto",
    confirm_all: bool = False,
) -> Outages:
    """Each segment between isolation valves out in turn, or each pipe where there are none or `by` is "pipe".

    The scenario is average unless given.
    """
    from wdnkit.study.keys import OutagesTable
    from wdnkit.study.outage_setup import run_outages

    study = arguments.study(model, rules=rules, encoding=encoding, units=units, quantities=min_pressure)
    if by:
        choose(by, ("pipe", "segment"), "a way to take outages")
    table = arguments.overridden(study.file.outages or OutagesTable(), min_pressure=min_pressure, by=by)
    chosen = study.find(scenario or table.scenario)
    workers = arguments.workers(jobs, executor, progress, solver, confirm_all)
    result = run_outages(study, chosen, table, workers)
    unused = unused_options.rules(rules, chosen, result.notices) if table.min_pressure else ()
    return with_notices(result, study.notices, (*unused, *unused_options.of_workers(workers, [result])))
