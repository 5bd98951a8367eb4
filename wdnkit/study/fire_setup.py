"""Sets up the test of every hydrant from a study and the user's options."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from wdnkit.analysis.fire.burning import changes_in_a_fire
from wdnkit.analysis.fire.fire_flow import FireFlow
from wdnkit.analysis.fire.hydrants import MOST_UNSCREENED, sweep_hydrants
from wdnkit.analysis.fire.option_notices import UNUSED_OPTION, asks_less_than, option_notices
from wdnkit.analysis.fire.requirement import FireOptions, FireRequirement, candidates, fire_requirement
from wdnkit.analysis.workers import Workers
from wdnkit.choices import Engine, ScenarioKind
from wdnkit.errors import Notice, listing
from wdnkit.network.apply_scenario import running_on
from wdnkit.network.model import Network
from wdnkit.network.scenario import Scenario, is_fire_export, storage_is_used_up
from wdnkit.study.fire_duration import DURATION_NOT_JUDGED, duration_notice, fire_duration
from wdnkit.study.keys import FireFlowTable
from wdnkit.study.scenarios import FLOW_DIGITS, apply_steady_scenario, fire_needs_a_place, without_fire
from wdnkit.study.study import Study
from wdnkit.units import Quantity, clock

MOST_HYDRANTS_IN_A_RUN = 10_000  # more take minutes, so a run leaves them to `fireflow` unless the study asks


def run_tests_hydrants(study: Study, scenario: Scenario) -> bool:
    """Whether `run` holds this scenario to `hydrant_requirement`, unless it is told to skip the test."""
    study = study.on(scenario)
    if scenario.is_extended or study.network.junctions.empty:
        return False
    study_asks = study.file.fireflow is not None
    if fire_needs_a_place(scenario):
        return study_asks or len(candidates(study.network)) <= MOST_HYDRANTS_IN_A_RUN
    # A study's [fireflow] that has no fire to place is tested on the maximum day.
    has_fire_to_place = any(fire_needs_a_place(other) and not other.is_extended for other in study.scenarios)
    return study_asks and not has_fire_to_place and scenario.name == ScenarioKind.MAX_DAY


def hydrant_requirement(study: Study, scenario: Scenario, service: np.ndarray) -> FireRequirement:
    """All that `run` demands of the hydrants in a scenario. `service` is that of the scenario without its fire."""
    options = _parsed(study, study.file.fireflow, study.needed_fire_flow(scenario).flow)
    judge = study.judge_in(scenario)
    requirement = fire_requirement(judge, service, options)
    if not fire_needs_a_place(scenario):
        return requirement
    # The fire then goes to one of the hydrants, where the pack judges it even if [fireflow] asks for less.
    of_pack = fire_requirement(judge, service, FireOptions(options.needed_lps))
    pack_asks_more = of_pack.bounds.min_pressure_m > requirement.bounds.min_pressure_m
    bounds = replace(
        requirement.bounds,
        min_pressure_m=np.maximum(of_pack.bounds.min_pressure_m, requirement.bounds.min_pressure_m),
        min_pressure_rule=np.where(
            pack_asks_more, of_pack.bounds.min_pressure_rule, requirement.bounds.min_pressure_rule
        ),
    )
    return replace(requirement, bounds=bounds, residual_m=np.maximum(of_pack.residual_m, requirement.residual_m))


def run_hydrant_test(
    study: Study, scenario: Scenario, table: FireFlowTable | None, workers: Workers, engine: Engine = Engine.EPANET
) -> FireFlow:
    """Every hydrant, on the scenario without its own fire. `table` is None if only the scenario asks for it."""
    study = study.on(scenario)
    before_fire = apply_steady_scenario(study, without_fire(scenario))
    needed = study.needed_fire_flow(scenario)
    options = _parsed(study, table, needed.flow)
    judge = study.judge_in(scenario)
    requirement = fire_requirement(judge, before_fire.service, options)
    table = table or FireFlowTable()
    running = before_fire.network
    if scenario.time is not None or storage_is_used_up(scenario):
        running = running_on(study.network, before_fire.scenario)
    duration_s, on_duration = _duration_to_judge(study, scenario, table, running, len(requirement.hydrants))
    max_flow = Quantity.positive(table.max_flow, "flow")
    result = sweep_hydrants(
        before_fire.network,
        replace(requirement, duration_s=duration_s),
        workers,
        max_flow_lps=max_flow.lps,
        with_curves=table.curves,
        engine=engine,
        running=running,
    )

    of_pack = judge.bounds(ScenarioKind.FIRE, before_fire.service)
    unused = [*option_notices(options, requirement, of_pack), *_overridden_flows(study, scenario, table, needed.flow)]
    if asks_less_than(requirement, of_pack):
        message = "The hydrants are tested for less pressure than the rules ask, and a fire scenario is still held to "
        unused.append(Notice("below_the_rules", "info", f"{message}the rules. To lower both, set fire_pressure."))
    flow = study.network.display().text(options.needed_lps, "flow", FLOW_DIGITS)
    message = f"Each hydrant needs {flow} ({needed.credit})"
    if options.needed_at_lps:
        message += " unless it has its own figure"
    on_flow = Notice("needed_flow", "info", f"{message}.")
    notices = (on_flow, *requirement.notices, *on_duration, *unused, *result.notices)
    places = candidates(study.network, before_fire.service)
    tested = options.nodes or [hydrant.label for hydrant in requirement.hydrants]
    untested = tuple(places[~places.isin(tested)])
    return replace(result, scenario=scenario.name, notices=notices, untested=untested)


def _duration_to_judge(
    study: Study, scenario: Scenario, table: FireFlowTable, running: Network, hydrant_count: int
) -> tuple[int | None, list[Notice]]:
    """A duration that only a pack gives is left out where it would take a run over time at very many hydrants."""
    duration = fire_duration(study, table)
    if duration is None:
        return None, []
    is_quick = hydrant_count <= MOST_UNSCREENED or not changes_in_a_fire(running)
    if not duration.is_asked_for and not is_quick:
        hours = clock(duration.seconds)
        message = (
            f"The rules ask that a fire hold for {hours} h, but {hydrant_count:,} hydrants are tested only at its "
            f'start. To judge it all, which is slower, give --duration "{hours}", or duration under [fireflow].'
        )
        return None, [Notice(DURATION_NOT_JUDGED, "warning", message)]
    notices = [duration_notice(study, scenario, duration)]
    of_rules = fire_duration(study, None)
    if of_rules and of_rules.seconds > duration.seconds:
        message = f"The hydrants are tested for {clock(duration.seconds)} h, but [fire] or the pack asks for "
        notices.append(Notice(DURATION_NOT_JUDGED, "warning", f"{message}{clock(of_rules.seconds)} h."))
    return duration.seconds, notices


def _overridden_flows(study: Study, scenario: Scenario, table: FireFlowTable, needed: Quantity) -> list[Notice]:
    notices = []
    flow = study.network.display().text(needed.lps, "flow", FLOW_DIGITS)
    if table.needed and Quantity.positive(table.needed, "flow").lps != needed.lps:
        message = f'The study\'s needed = "{table.needed}" gives way to the {flow} of the command or the scenario.'
        notices.append(Notice(UNUSED_OPTION, "info", message))
    if table.smallest_main and table.nodes:
        notices.append(Notice(UNUSED_OPTION, "warning", "smallest_main has no effect, since nodes names the hydrants."))
    if is_fire_export(scenario):
        message = (
            f"Any fire in {study.network.origin.name} cannot be left out, so each hydrant is tested on top of it. "
            "To test them alone, choose a scenario with no fire, such as max_day."
        )
        notices.append(Notice(UNUSED_OPTION, "warning", message))
    if scenario.fire:
        message = f"The fire that {scenario.name} has at {listing(scenario.fire)} is left out of the hydrant test."
        notices.append(Notice(UNUSED_OPTION, "info", message))
    return notices


def as_tested(study: Study, fire_flow: FireFlow, junction: str) -> Study:
    """The study with the fire flow that this hydrant was tested for, if it needs less than the others.

    A larger need is judged by the hydrant test, and the scenario draws the flow that it states.
    """
    needed_lps = float(fire_flow.hydrants.needed_lps[junction])
    if needed_lps >= study.needed_fire_flow(study.find(fire_flow.scenario)).flow.lps:
        return study
    return study.whole.with_fire_flow(f"{needed_lps!r} L/s")


def _parsed(study: Study, table: FireFlowTable | None, needed: Quantity) -> FireOptions:
    if table is None:
        return FireOptions(needed.lps)
    smallest_main = Quantity.positive(table.smallest_main, "diameter") if table.smallest_main else None
    return FireOptions(
        needed_lps=needed.lps,
        needed_at_lps=_needed_at_lps(study, table),
        nodes=table.nodes,
        together=table.together,
        residual=Quantity.parse(table.residual, "pressure") if table.residual else None,
        watch=table.watch,
        zone=table.zone,
        max_velocity_mps=Quantity.positive(table.max_velocity, "velocity").si() if table.max_velocity else None,
        borrows_residual=True,
        smallest_main_mm=smallest_main.table_value() if smallest_main else None,
    )


def _needed_at_lps(study: Study, table: FireFlowTable) -> dict[str, float]:
    """Written out by junction, or in a file."""
    if table.needed_at is None:
        return {}
    if isinstance(table.needed_at, dict):
        return {str(junction): Quantity.positive(flow, "flow").lps for junction, flow in table.needed_at.items()}
    from wdnkit.formats.tables.lists import read_by_node

    in_file = read_by_node(study.folder / str(table.needed_at), "needed", "flow")
    return {junction: flow_lps for junction, flow_lps in in_file.items() if flow_lps}
