"""A notice for each option that was given and played no part. Each function yields none if its option did."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from wdnkit.choices import Engine, SweepSolver
from wdnkit.errors import Notice, listing
from wdnkit.formats.gis.recognising import is_gis
from wdnkit.formats.gis.snap_distance import USUAL_SNAP
from wdnkit.units import clock

if TYPE_CHECKING:
    from wdnkit.analysis.fire.fire_flow import FireFlow
    from wdnkit.analysis.outages.consequences import Outages
    from wdnkit.analysis.workers import Workers
    from wdnkit.network.scenario import Scenario
    from wdnkit.solvers.hardy_cross.worksheet import Worksheet
    from wdnkit.study.comparison import Comparison
    from wdnkit.study.keys import FireFlowTable
    from wdnkit.study.study import Study
    from wdnkit.study.study_result import StudyResult

_WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_GEOJSON_SUFFIXES = (".geojson", ".json")


def no_effect(flag: str, reason: str) -> Notice:
    return Notice("unused_option", "warning", f"{flag} has no effect here: {reason}.")


def encoding(name: str | None, model_files: Sequence[str]) -> Iterator[Notice]:
    """`model_files` are those that have just been read, so a model given as an object has none."""
    suffixes = {Path(file).suffix.lower() for file in model_files}
    if name and suffixes <= {*_WORKBOOK_SUFFIXES, ".toml", ".gpkg"}:
        yield no_effect("--encoding", "it is for a model or a table in a text file, and none is read")


def snap(length: str, model: object) -> Iterator[Notice]:
    is_drawing = isinstance(model, Path) and (model.suffix.lower() in _GEOJSON_SUFFIXES or is_gis(model))
    if length != USUAL_SNAP and not is_drawing:
        yield no_effect(
            "--snap", "it joins the lines of a GeoJSON file that is itself named as the model, or of GIS layers"
        )


def rules(pack: str | None, scenario: Scenario, notices: Sequence[Notice]) -> Iterator[Notice]:
    """For a command that judges nothing. `notices` are its result's, which say if the pack gave a factor."""
    takes_factor = any(notice.code == "demand_factor" for notice in notices)
    takes_fire_flow = scenario.has_fire and not scenario.fire and not scenario.fire_flow
    takes_fire_duration = scenario.has_fire and scenario.is_extended and not scenario.fire_duration
    if pack and not (takes_factor or takes_fire_flow or takes_fire_duration):
        reason = f"{scenario.name} takes no peaking factor or fire from the pack. To judge a design by it, use run"
        yield no_effect("--rules", reason)


def fire_flow(study: Study, scenarios: Sequence[Scenario]) -> Iterator[Notice]:
    has_fire = any(scenario.has_fire for scenario in scenarios)
    tests_hydrants = study.file.fireflow is not None
    if study.fire_flow and not has_fire and not tests_hydrants:
        yield no_effect("--fire-flow", f"there is no fire in {listing(scenario.name for scenario in scenarios)}")


def of_a_run(result: StudyResult, workers: Workers, *, fire_sweep: bool) -> Iterator[Notice]:
    yield from of_workers(workers, [*result.fire_flows.values(), *filter(None, [result.outages])])
    yield from fire_flow(result.study, result.study.scenarios)
    was_skipped = any(notice.code == "fire_not_swept" for notice in result.notices)
    if not fire_sweep and not was_skipped:
        yield no_effect("--no-fire-sweep", "no fire in this run is placed by testing every hydrant")


def of_a_hydrant_test(result: FireFlow, study: Study, table: FireFlowTable) -> Iterator[Notice]:
    from wdnkit.formats.tables.lists import read_by_node

    if table.together and len(set(table.nodes)) == 1:
        yield no_effect("--together", "only one hydrant is named")
    if not table.needed_at:
        return
    if isinstance(table.needed_at, dict):
        with_own_flow = list(map(str, table.needed_at))
    else:
        in_file = read_by_node(study.folder / str(table.needed_at), "needed", "flow")
        with_own_flow = [junction for junction, flow_lps in in_file.items() if flow_lps]
    tested = set(table.nodes or result.hydrants.index)
    if study.fire_flow and tested <= set(with_own_flow):
        yield no_effect("--needed", "every hydrant that is tested has its own figure")
    if tested.isdisjoint(with_own_flow):
        yield no_effect("--needed-at", "it names none of the hydrants that are tested")


def of_workers(workers: Workers, sweeps: Sequence[FireFlow | Outages]) -> Iterator[Notice]:
    if workers.jobs is not None and workers.executor is not None:
        yield no_effect("--jobs", "the cluster or executor has its own number of workers")
    if workers.solver is not SweepSolver.AUTO and not sweeps:
        yield no_effect("--solver", "no hydrant is tested, and no outage")
    if workers.confirms_all and all(sweep.confirmation is None for sweep in sweeps):
        yield no_effect("--confirm-all", "EPANET gives every answer itself here")


def unsaved_design(out: Path) -> Notice:
    reason = "no design meets the limits, so nothing was written"
    if out.exists():
        reason += f". {out} is not from this run"
    return no_effect("--out", reason)


def of_a_problem(
    scenario: str | Scenario | None, pack: str | None, encoding_name: str | None, files: Sequence[str] = ()
) -> Iterator[Notice]:
    """`files` are all those that were read."""
    if scenario not in (None, "as_modelled"):
        yield no_effect("--scenario", "a problem file has one set of demands, and no scenarios")
    if pack:
        yield no_effect("--rules", "a problem file takes no factors or limits from a pack")
    yield from encoding(encoding_name, files)


def of_a_worksheet(sheet: Worksheet, corrections: str | None, friction: str | None) -> Iterator[Notice]:
    if corrections and sheet.corrections != corrections:
        yield no_effect("--corrections", "on this model each trial solves for all the corrections at once")
    gives_every_k = sheet.corrections != "newton" and np.isnan(sheet.problem.length).all()
    if friction and gives_every_k:
        yield no_effect("--friction", "every pipe has its own K")
    elif friction and not _has_roughness_heights(sheet):
        reason = "no pipe has a Darcy-Weisbach roughness to find f from, so only the rounding of constants may differ"
        yield no_effect("--friction", reason)


def _has_roughness_heights(sheet: Worksheet) -> bool:
    roughness = sheet.problem.relative_roughness
    return roughness is not None and not np.isnan(roughness).all()


def tolerances(result: Comparison, head: str | None, flow: str | None, flow_share: str | None) -> Iterator[Notice]:
    """For a comparison with tables. Flows are held to the tolerance on heads too, around each loop."""
    if len(result.markings) == len(result.cross_checks):
        for flag, value in (("--head-tolerance", head), ("--flow-tolerance", flow), ("--flow-share", flow_share)):
            if value:
                yield no_effect(flag, "a hand calculation is marked by its own arithmetic and rounding")
        return
    if result.given <= {"head", "pressure", "elevation"}:
        for flag, value in (("--flow-tolerance", flow), ("--flow-share", flow_share)):
            if value:
                yield no_effect(flag, "the tables give no flow, velocity, head loss or demand")
    if head and result.given <= {"absolute_flow", "velocity", "demand", "outflow"}:
        yield no_effect("--head-tolerance", "the tables give no head, pressure or head loss")


def engine_beside_sheets(result: Comparison, engine: Engine) -> Iterator[Notice]:
    """For a problem."""
    if engine is Engine.WNTR and len(result.markings) == len(result.cross_checks):
        yield no_effect("--engine", "a hand calculation is held against the problem's own answer")


def times_between_steps(result: Comparison, times_s: Sequence[int]) -> Iterator[Notice]:
    checks = result.cross_checks
    compared_times_s = [check.time_s for check in checks if check.time_s is not None]
    between_steps = [clock(time_s) for time_s in times_s if time_s not in compared_times_s]
    if between_steps and compared_times_s:
        message = f"The run has no step at {listing(between_steps)}, so the next step is compared."
        yield Notice("between_steps", "info", message)
