"""The cases that a study's scenarios make for the search, each with the bounds that a run will hold it to."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import pandas as pd

from wdnkit.analysis.rules.bounds import Bounds
from wdnkit.analysis.sizing.permitted_sizes import limits_depend_on_size
from wdnkit.analysis.sizing.sizing_cases import Case
from wdnkit.network.scenario import Scenario
from wdnkit.study.fire_setup import hydrant_requirement
from wdnkit.study.scenarios import apply_scenario, without_fire
from wdnkit.study.study import Study


def scenario_case(study: Study, scenario: Scenario) -> Case:
    """For a scenario with no fire, or whose fire has a place."""
    applied = apply_scenario(study, scenario)

    def bounds_of(study: Study) -> Bounds:
        return study.judge.bounds(scenario.kind, applied.service)

    return Case(scenario, applied.network, bounds_of(study), bounds_by_pipes(study, bounds_of))


def hydrant_case(study: Study, scenario: Scenario) -> Case:
    """For the test of every hydrant, on the scenario without its own fire."""
    before_fire = apply_scenario(study, without_fire(scenario))
    requirement = hydrant_requirement(study, scenario, before_fire.service)

    def bounds_of(study: Study) -> Bounds:
        return hydrant_requirement(study, scenario, before_fire.service).bounds

    return Case(
        scenario=scenario,
        network=before_fire.network,
        bounds=requirement.bounds,
        bounds_with=bounds_by_pipes(study, bounds_of),
        hydrants=requirement.hydrants,
        residual_m=requirement.residual_m,
    )


def bounds_by_pipes(study: Study, bounds_of: Callable[[Study], Bounds]) -> Callable[[pd.DataFrame], Bounds] | None:
    """The bounds as they would be with other pipes. None if they would be the same."""
    if not limits_depend_on_size(study.criteria):
        return None
    return lambda pipes: bounds_of(replace(study, network=study.network.replace(pipes=pipes)))
