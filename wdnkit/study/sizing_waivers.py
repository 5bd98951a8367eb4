"""Takes what a study waives out of the limits that pipes are sized for."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from wdnkit.analysis.fire.requirement import Hydrant
from wdnkit.analysis.rules.bounds import CUT_OFF_MARGIN_M, Bounds
from wdnkit.analysis.rules.limits import Rule
from wdnkit.network.scenario import Scenario
from wdnkit.study.scenarios import fire_needs_a_place
from wdnkit.study.study import Study


def waived_pipes(study: Study, rule: Rule, scenario: str | None = None) -> np.ndarray:
    """A rule on the model has no scenario."""
    return _waived(study, rule, scenario, "pipe", study.network.pipes.index)


def waived_junctions(study: Study, rule: Rule, scenario: str) -> np.ndarray:
    return _waived(study, rule, scenario, "junction", study.network.junctions.index)


def _waived(study: Study, rule: Rule, scenario: str | None, kind: str, labels: pd.Index) -> np.ndarray:
    is_waived = np.zeros(len(labels), dtype=bool)
    for waiver in study.file.waive:
        if waiver.rule != rule or (waiver.scenarios and scenario not in waiver.scenarios):
            continue
        named = [element.removeprefix(f"{kind} ") for element in waiver.elements]
        is_waived |= labels.isin(named) if named else True
    return is_waived


def less_waivers(bounds: Bounds, study: Study, scenario: str, service: np.ndarray) -> Bounds:
    """A junction whose least pressure is waived must still stay above zero, unless that is waived too."""
    if not study.file.waive:
        return bounds
    may_be_negative = waived_junctions(study, Rule.NEGATIVE_PRESSURE, scenario)
    last_floor_m = np.where(may_be_negative, CUT_OFF_MARGIN_M, study.judge.floor_of_mains(service))
    min_pressure_m = bounds.min_pressure_m
    for rule in (Rule.MIN_PRESSURE, Rule.FIRE_PRESSURE, Rule.NEGATIVE_PRESSURE):
        is_waived = (bounds.min_pressure_rule == rule.value) & waived_junctions(study, rule, scenario)
        min_pressure_m = np.where(is_waived, np.minimum(last_floor_m, min_pressure_m), min_pressure_m)

    def unless_waived(rule: Rule, limits: np.ndarray | float) -> np.ndarray:
        return np.where(waived_pipes(study, rule, scenario), np.nan, limits)

    return replace(
        bounds,
        min_pressure_m=min_pressure_m,
        max_pressure_m=np.where(waived_junctions(study, Rule.MAX_PRESSURE, scenario), np.nan, bounds.max_pressure_m),
        max_velocity_mps=unless_waived(Rule.MAX_VELOCITY, bounds.max_velocity_mps),
        max_gradient_m_per_km=unless_waived(Rule.MAX_GRADIENT, bounds.max_gradient_m_per_km),
        min_velocity_mps=unless_waived(Rule.MIN_VELOCITY, bounds.min_velocity_mps),
        min_gradient_m_per_km=unless_waived(Rule.MIN_GRADIENT, bounds.min_gradient_m_per_km),
    )


def hydrants_not_waived(study: Study, scenario: Scenario, hydrants: tuple[Hydrant, ...]) -> tuple[Hydrant, ...]:
    """A run puts a fire that has no place at the weakest hydrant, so its pressure there must be waived as well."""
    labels = pd.Index([hydrant.label for hydrant in hydrants])
    is_waived = _waived(study, Rule.FIRE_FLOW, scenario.name, "junction", labels)
    if fire_needs_a_place(scenario):
        is_waived &= _waived(study, Rule.FIRE_PRESSURE, scenario.name, "junction", labels)
    return tuple(hydrant for hydrant, waived in zip(hydrants, is_waived) if not waived)
