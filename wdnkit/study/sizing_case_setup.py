"""The cases that a study's scenarios make for the search, each with the bounds that a run will hold it to."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from wdnkit.analysis.rules.bounds import CUT_OFF_MARGIN_M, Bounds
from wdnkit.analysis.sizing.permitted_sizes import limits_depend_on_size
from wdnkit.analysis.sizing.sizing_cases import Case
from wdnkit.choices import LinkStatus
from wdnkit.network.actions import at_time_zero
from wdnkit.network.model import Network
from wdnkit.network.scenario import Scenario
from wdnkit.solvers.control_rules import before_solving
from wdnkit.study.fire_setup import hydrant_requirement
from wdnkit.study.scenarios import apply_scenario, without_fire
from wdnkit.study.sizing_waivers import hydrants_not_waived, less_waivers
from wdnkit.study.study import Study


def scenario_case(study: Study, scenario: Scenario) -> Case:
    """For a scenario with no fire, or whose fire has a place."""
    applied = apply_scenario(study, scenario)

    def bounds_of(study: Study) -> Bounds:
        bounds = less_waivers(study.judge.bounds(scenario.kind, applied.service), study, scenario.name, applied.service)
        return free_behind_idle_pumps(bounds, study, applied.network, applied.service)

    return Case(scenario, applied.network, bounds_of(study), bounds_by_pipes(study, bounds_of))


def hydrant_case(study: Study, scenario: Scenario) -> Case:
    """For the test of every hydrant, on the scenario without its own fire."""
    before_fire = apply_scenario(study, without_fire(scenario))
    requirement = hydrant_requirement(study, scenario, before_fire.service)

    def bounds_of(study: Study) -> Bounds:
        bounds = hydrant_requirement(study, scenario, before_fire.service).bounds
        bounds = less_waivers(bounds, study, scenario.name, before_fire.service)
        return free_behind_idle_pumps(bounds, study, before_fire.network, before_fire.service)

    return Case(
        scenario=scenario,
        network=before_fire.network,
        bounds=bounds_of(study),
        bounds_with=bounds_by_pipes(study, bounds_of),
        hydrants=hydrants_not_waived(study, scenario, requirement.hydrants),
        residual_m=requirement.residual_m,
    )


def with_link_open(study: Study, case: Case, link: str) -> Case:
    """As if the case's scenario had the link under `open`."""
    scenario = case.scenario.replace(open=(*case.scenario.open, link))
    is_hydrant_test = case.residual_m is not None
    opened = hydrant_case(study, scenario) if is_hydrant_test else scenario_case(study, scenario)
    return case._replace(
        scenario=scenario, network=opened.network, bounds=opened.bounds, bounds_with=opened.bounds_with
    )


def free_behind_idle_pumps(bounds: Bounds, study: Study, network: Network, service: np.ndarray) -> Bounds:
    """No pipe is sized for the pressure at the dead end behind a pump that `network` has switched off."""
    if network.pumps.empty:
        return bounds
    pumps = at_time_zero(before_solving(network)).pumps
    speeds = np.where(pumps.status == LinkStatus.CLOSED.value, 0.0, pumps.speed)
    is_dead_end = study.judge.dead_ends(service).behind_idle_pumps(speeds, len(service))
    return replace(bounds, min_pressure_m=np.where(is_dead_end, CUT_OFF_MARGIN_M, bounds.min_pressure_m))


def bounds_by_pipes(study: Study, bounds_of: Callable[[Study], Bounds]) -> Callable[[pd.DataFrame], Bounds] | None:
    """The bounds as they would be with other pipes. None if they would be the same."""
    if not limits_depend_on_size(study.criteria):
        return None
    return lambda pipes: bounds_of(replace(study, network=study.network.replace(pipes=pipes)))
