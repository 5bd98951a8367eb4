"""Sets up the sizing of a study's network for all its steady scenarios together."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from wdnkit.analysis import sizing
from wdnkit.analysis.fire.requirement import FireOptions, Purpose, fire_requirement
from wdnkit.analysis.sizing.design import size_pipes
from wdnkit.analysis.sizing.sized_design import Sizing
from wdnkit.analysis.sizing.sizing_cases import Case
from wdnkit.errors import InputError, Notice, listing
from wdnkit.formats.tables.lists import read_catalogue
from wdnkit.network.edits import require_labels
from wdnkit.network.model import Network
from wdnkit.network.scenario import Scenario
from wdnkit.study.fire_setup import MOST_HYDRANTS_IN_A_RUN
from wdnkit.study.keys import SizeTable
from wdnkit.study.scenarios import FLOW_DIGITS, apply_scenario, fire_needs_a_place, without_fire
from wdnkit.study.study import Study

DEFAULT_CATALOGUE = Path(sizing.__file__).with_name("catalogue.csv")
DEFAULT_SECONDS = 60.0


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
) -> Sizing:
    """`catalogue`, `pipes` and `upgrade` override the study's [size]."""
    network = study.network
    table = study.file.size or SizeTable()
    if catalogue is None:
        catalogue = study.path_to(table.catalogue) if table.catalogue else DEFAULT_CATALOGUE
    sizes, catalogue_notices = read_catalogue(catalogue, network.options.headloss)
    notices = [*study.notices, *catalogue_notices, study.criteria.notice()]
    if catalogue == DEFAULT_CATALOGUE:
        message = "The default catalogue's prices are illustrative. Name your own for a real cost."
        notices.append(Notice("default_catalogue", "warning", message))

    pipes = pipes or table.pipes
    require_labels(pipes, network.pipes.index, "pipe", "pipes")
    steady = _steady_scenarios(network, scenarios, notices)
    to_size = _pipes_to_size(network, pipes, steady, notices)
    cases = [_case(study, scenario, notices) for scenario in steady]
    result = size_pipes(
        network,
        cases,
        study.criteria,
        sizes,
        to_size,
        upgrade=upgrade or table.upgrade,
        seed=effort.seed,
        seconds=effort.seconds,
        evaluations=effort.evaluations or math.inf,
        progress=progress,
    )
    origin = replace(network.origin, files=(*study.files, str(catalogue)))
    each_notice_once = dict.fromkeys(notices)
    return replace(result, network=result.network.replace(origin=origin), notices=(*result.notices, *each_notice_once))


def _steady_scenarios(network: Network, scenarios: Sequence[Scenario], notices: list[Notice]) -> list[Scenario]:
    steady = [scenario for scenario in scenarios if not scenario.is_extended]
    if not steady or network.pipes.empty or network.junctions.empty:
        raise InputError("sizing needs pipes, junctions and at least one steady scenario.")
    if len(steady) < len(scenarios):
        message = "Extended runs play no part in sizing. Check them afterwards with wdnkit run."
        notices.append(Notice("not_sized_for", "info", message))
    return steady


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


def _case(study: Study, scenario: Scenario, notices: list[Notice]) -> Case:
    if not fire_needs_a_place(scenario):
        applied = apply_scenario(study, scenario)
        notices += applied.network.notices
        return Case(scenario.name, applied.network, study.judge.bounds(scenario.kind, applied.service))

    before_fire = apply_scenario(study, without_fire(scenario))
    needed = study.needed_fire_flow(scenario)
    requirement = fire_requirement(study.judge, before_fire.service, FireOptions(needed.flow.lps), Purpose.SIZING)
    flow = study.network.display().text(needed.flow.lps, "flow", FLOW_DIGITS)
    hydrant_count = len(requirement.hydrants)
    message = (
        f"{scenario.name} has no place, "
        f"so {flow} ({needed.credit}) must be available at each of {hydrant_count:,} junctions in turn."
    )
    if hydrant_count > MOST_HYDRANTS_IN_A_RUN:
        message += " That is slow on a model this large: mark hydrants, or give the fire a place."
    notices += [*before_fire.network.notices, Notice("fire_flow", "info", message)]
    return Case(scenario.name, before_fire.network, requirement.bounds, requirement.hydrants)
