"""Sets up the sizing of a study's network for all its scenarios together."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from wdnkit.analysis.rules.limits import Limit, Rule
from wdnkit.analysis.rules.subjects import subjects_of
from wdnkit.analysis.sizing.design import size_pipes
from wdnkit.analysis.sizing.pipe_sizes import PipeSizes
from wdnkit.analysis.sizing.search_record import Budget
from wdnkit.analysis.sizing.single_solves import greatest_flows_lps
from wdnkit.analysis.sizing.sized_design import Sizing
from wdnkit.analysis.sizing.sizing_cases import Case
from wdnkit.analysis.sizing.streets import Streets
from wdnkit.analysis.sizing.upgrade import Upgrader
from wdnkit.choices import ScenarioKind
from wdnkit.errors import InputError, Notice, listing
from wdnkit.network.demands import service_junctions
from wdnkit.network.edits import require_labels
from wdnkit.network.model import Network
from wdnkit.network.scenario import Scenario
from wdnkit.study.fire_setup import run_tests_hydrants
from wdnkit.study.keys import SizeTable
from wdnkit.study.scenarios import FLOW_DIGITS, fire_needs_a_place
from wdnkit.study.sizing_case_setup import hydrant_case, scenario_case, with_link_open
from wdnkit.study.sizing_catalogue import catalogue_of
from wdnkit.study.sizing_notices import result_notices, waiver_notices
from wdnkit.study.sizing_run import RunReferee
from wdnkit.study.sizing_waivers import waived_pipes
from wdnkit.study.study import Study

DEFAULT_SECONDS = 60.0

_MANY_PLACES = 2000  # for a fire. With more, each better design takes seconds to try at them all.


@dataclass(frozen=True)
class SearchEffort:
    """How long the search goes on, and from what seed."""

    time_limit_s: float | None = None
    evaluations: int | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        time_is_usable = self.time_limit_s is None or 0 < self.time_limit_s < math.inf
        evaluations_are_usable = self.evaluations is None or self.evaluations >= 1
        if not (time_is_usable and evaluations_are_usable and self.seed >= 0):
            raise InputError("the time limit and the evaluations must be above zero, and the seed zero or more.")

    @property
    def seconds(self) -> float:
        if self.time_limit_s:
            return self.time_limit_s
        return math.inf if self.evaluations else DEFAULT_SECONDS


def size_study(
    study: Study,
    scenarios: Sequence[Scenario],
    effort: SearchEffort,
    *,
    catalogue: Path | None,
    pipes: Sequence[str],
    upgrade: bool,
    progress: Callable[[int, float], None] | None,
    each_pipe: bool = False,
) -> Sizing:
    """`catalogue`, `pipes`, `upgrade` and `each_pipe` override the study's [size]."""
    scenarios = list({scenario.name: scenario for scenario in scenarios}.values())
    study = _with_scenarios(study, scenarios)
    network = study.network
    table = study.file.size or SizeTable()
    notices = _empty_list_notices(table, pipes)
    pipes = [label for label in pipes if label != ""]
    notices += _override_notices(table, catalogue, pipes)
    on_offer = catalogue_of(study, catalogue)
    notices = [*_study_notices(study, on_offer.sizes), *notices, study.criteria.notice(), *on_offer.notices]

    pipes = pipes or table.pipes
    require_labels(pipes, network.pipes.index, "pipe", "pipes")
    cases = _cases(study, scenarios)
    to_size = _pipes_to_size(network, pipes, [case.scenario for case in cases], notices)
    notices += [*_case_notices(study, scenarios, cases), *waiver_notices(study, cases)]
    asked_for = tuple(dict.fromkeys([*(scenario.name for scenario in scenarios), *(case.name for case in cases)]))
    referee = RunReferee(study, asked_for)
    budget = Budget(effort.seconds, effort.evaluations or math.inf)
    each_pipe = each_pipe or table.each_pipe
    if upgrade or table.upgrade:
        may_stay = waived_pipes(study, Rule.MIN_DIAMETER)
        sizes = PipeSizes(network, on_offer.sizes, to_size, study.criteria, upgrade=True, may_stay_narrow=may_stay)
        streets = Streets(network, sizes, greatest_flows_lps(cases), each_pipe=each_pipe)
        opener = partial(with_link_open, study)
        upgrader = Upgrader(network, streets, referee=referee, opener=opener, seed=effort.seed, progress=progress)
        result = upgrader.upgrade(cases, on_offer.sizes, budget)
    else:
        result = size_pipes(
            network,
            cases,
            study.criteria,
            on_offer.sizes,
            to_size,
            referee=referee,
            seed=effort.seed,
            seconds=budget.seconds,
            evaluations=budget.evaluations,
            progress=progress,
        )
        if each_pipe:
            message = "--each-pipe has no effect, nor has each_pipe: only an upgrade keeps a street to one size."
            notices.append(Notice("unused_option", "warning", message))
    origin = replace(network.origin, files=(*study.files, str(on_offer.path)))
    each_notice_once = dict.fromkeys(notices)
    sized = result.network.replace(origin=origin)
    return replace(
        result,
        network=sized,
        scenarios=asked_for,
        notices=(*result_notices(study, result), *result.notices, *each_notice_once),
    )


def _with_scenarios(study: Study, scenarios: Sequence[Scenario]) -> Study:
    """The study, with any of these that it does not have, so that its run judges them too."""
    own = study.scenarios
    if all(scenario in own for scenario in scenarios):
        return study
    return replace(study, listed={scenario.name: scenario for scenario in [*own, *scenarios]})


def _study_notices(study: Study, catalogue: pd.DataFrame) -> list[Notice]:
    """A limit that selects no pipe as drawn still takes part in sizing, if it selects one from the catalogue."""
    notices = list(study.notices)
    for limit in study.criteria.limits:
        idle = [notice for notice in notices if f"{limit.name} selects no " in notice.message]
        idle = [notice for notice in idle if f"limits.{limit.rule}" in notice.message]
        # A rule may have a limit for each band of sizes, and it is enough that one of them takes part.
        bands = [other for other in study.criteria.limits if other.rule is limit.rule and other.selects_by_diameter]
        is_band = limit.selects_by_diameter and not (limit.material or limit.is_local)
        if idle and any(_selects_a_size(one, study.network, catalogue) for one in (bands if is_band else [limit])):
            notices = [notice for notice in notices if notice not in idle]
    return notices


def _selects_a_size(limit: Limit, network: Network, catalogue: pd.DataFrame) -> bool:
    service = service_junctions(network)
    for diameter_mm, material in zip(catalogue.diameter_mm, catalogue.material):
        pipes = network.pipes.assign(diameter_mm=diameter_mm, material=material or network.pipes.material)
        subjects = subjects_of(limit.rule, network.replace(pipes=pipes), service)
        if limit.selection(subjects.elements).any():
            return True
    return False


def _empty_list_notices(table: SizeTable, pipes: Sequence[str]) -> list[Notice]:
    if any(pipes) or not (pipes or "pipes" in table.model_fields_set):
        return []
    if not pipes and table.pipes:
        return []
    sized = "the study's [size] pipes are" if table.pipes else "every pipe is"
    message = f"The list of pipes to size is empty, so {sized} sized. Name the pipes, or leave the list out."
    return [Notice("unused_option", "warning", message)]


def _override_notices(table: SizeTable, catalogue: Path | None, pipes: Sequence[str]) -> list[Notice]:
    overridden = {"catalogue": catalogue and table.catalogue, "pipes": pipes and table.pipes}
    return [
        Notice("overridden", "info", f"The option {key} is used in place of the study's [size] {key}.")
        for key, is_overridden in overridden.items()
        if is_overridden
    ]


def _cases(study: Study, scenarios: Sequence[Scenario]) -> list[Case]:
    """Every steady state that a run of these scenarios judges."""
    cases = []
    if not study.network.pipes.empty and not study.network.junctions.empty:
        steady = [scenario for scenario in scenarios if not scenario.is_extended]
        for scenario in steady:
            cases.append(
                hydrant_case(study, scenario) if fire_needs_a_place(scenario) else scenario_case(study, scenario)
            )
        # With no fire to place, [fireflow] is tested on the maximum day, whether or not the study lists that.
        max_day = study.find(ScenarioKind.MAX_DAY)
        is_whole_study = all(scenario in scenarios for scenario in study.scenarios)
        is_asked_for = is_whole_study or max_day in scenarios
        if is_asked_for and not fire_needs_a_place(max_day) and run_tests_hydrants(study, max_day):
            cases.append(hydrant_case(study, max_day))
    if not cases:
        raise InputError("sizing needs pipes, junctions and at least one steady scenario.")
    return cases


def _pipes_to_size(
    network: Network, named: Sequence[str], scenarios: Sequence[Scenario], notices: list[Notice]
) -> np.ndarray:
    labels = network.pipes.index
    to_size = labels.isin(named) if named else np.ones(len(labels), dtype=bool)
    set_by_scenarios: set[str] = set()
    for scenario in scenarios:
        set_by_scenarios.update(scenario.diameters, scenario.roughness)
    if set_by_scenarios:
        left_out = sorted(set_by_scenarios)
        to_size &= ~labels.isin(left_out)
        message = f"Scenarios set the diameter or roughness of {listing(left_out)}, so those are not sized."
        notices.append(Notice("not_sized", "warning", message))
    return to_size


def _case_notices(study: Study, scenarios: Sequence[Scenario], cases: Sequence[Case]) -> list[Notice]:
    notices: list[Notice] = []
    for case in cases:
        notices += case.network.notices
        if case.hydrants:
            notices.append(_hydrants_notice(study, case))
    has_fire = any(scenario.has_fire for scenario in scenarios) or any(case.hydrants for case in cases)
    if study.fire_flow and study.file.fireflow and not has_fire:  # its hydrant test is in a scenario left out
        message = "The fire flow that was given does not change the design, since no scenario sized for has a fire."
        notices.append(Notice("unused_option", "warning", message))
    return notices


def _hydrants_notice(study: Study, case: Case) -> Notice:
    needed = study.needed_fire_flow(case.scenario)
    flow = study.network.display().text(needed.flow.lps, "flow", FLOW_DIGITS)
    reason = f"{case.name} has no place" if case.scenario.has_fire else f"[fireflow] is tested on {case.name}"
    first = case.hydrants[0]
    if len(case.hydrants) == 1:
        flow = study.network.display().text(first.needed_lps, "flow", FLOW_DIGITS)
        return Notice("fire_flow", "info", f"{reason}, so {flow} must be available at {first.label}.")
    message = f"{reason}, so {flow} ({needed.credit}) must be available at each of {len(case.hydrants):,} junctions"
    has_own_figures = any(hydrant.needed_lps != needed.flow.lps for hydrant in case.hydrants)
    message += " in turn, unless it has its own figure." if has_own_figures else " in turn."
    if len(case.hydrants) > _MANY_PLACES:
        message += " That is slow on a model this large: mark hydrants, or give the fire a place."
    return Notice("fire_flow", "info", message)
