"""The design rules that judge a solved scenario."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from wdnkit.analysis.rules.criteria import Criteria
from wdnkit.analysis.rules.findings import Outcome, beside, found, outcome
from wdnkit.analysis.rules.limits import RULES, Limit, coverage
from wdnkit.solvers.result import Result, Simulation
from wdnkit.units import Display, clock

_ZERO_M = 0.005


class _Measure(NamedTuple):
    """What a rule looks at: its steady column, and its extended column with the time of the worst moment."""

    noun: str
    is_minimum: bool
    steady: str
    extended: str
    time: str


_LOWEST_PRESSURE = _Measure("pressure", True, "pressure_m", "min_pressure_m", "min_pressure_time_s")
_MEASURES = {
    "unserved_demand": _Measure("demand", False, "unserved_lps", "unserved_lps", "unserved_time_s"),
    "negative_pressure": _LOWEST_PRESSURE,
    "min_pressure": _LOWEST_PRESSURE,
    "fire_pressure": _LOWEST_PRESSURE,
    "max_pressure": _Measure("pressure", False, "pressure_m", "max_pressure_m", "max_pressure_time_s"),
    "max_velocity": _Measure("velocity", False, "velocity_mps", "max_velocity_mps", "max_flow_time_s"),
    "min_velocity": _Measure("velocity", True, "velocity_mps", "max_velocity_mps", "max_flow_time_s"),
    "max_gradient": _Measure("gradient", False, "gradient_m_per_km", "max_gradient_m_per_km", "max_flow_time_s"),
    "min_gradient": _Measure("gradient", True, "gradient_m_per_km", "max_gradient_m_per_km", "max_flow_time_s"),
}


def judge(
    name: str, kind: str, result: Result | Simulation | None, service: np.ndarray, criteria: Criteria, show: Display
) -> list[Outcome]:
    """Every rule that applies in a scenario of this kind. `result` is None if it has no answer."""
    outcomes = []
    for rule in _MEASURES:
        if not (limits := criteria.on(rule, kind)):
            continue
        if result is None:
            outcomes.append(Outcome(rule, name, "not run", "the scenario has no answer"))
            continue
        ended = _judge(rule, limits, name, kind, result, service, show)
        if not result.converged and (ended.status == "passed" or rule in ("min_velocity", "min_gradient")):
            ended = Outcome(rule, name, "not run", "the run stopped early")
        outcomes.append(ended)
    return outcomes


def _judge(
    rule: str,
    limits: list[Limit],
    name: str,
    kind: str,
    result: Result | Simulation,
    service: np.ndarray,
    show: Display,
) -> Outcome:
    measure, network = _MEASURES[rule], result.network
    on_pipes, extended = measure.noun in ("velocity", "gradient"), isinstance(result, Simulation)
    elements = network.pipes if on_pipes else network.junctions
    table = (result.links if on_pipes else result.nodes).iloc[: len(elements)]
    values = table[measure.extended if extended else measure.steady].to_numpy(dtype=float)
    times = table[measure.time].to_numpy(dtype=float) if extended else np.full(len(table), np.nan)
    if on_pipes:
        subject = ((network.pipes.status if extended else table.status) != "closed").to_numpy() | (values > 0)
    else:
        subject = np.ones(len(table), dtype=bool) if rule in ("unserved_demand", "negative_pressure") else service
    if not (subject & ~np.isnan(values)).any():
        return Outcome(rule, name, "not run", "no open pipe" if on_pipes else "no service junction has a pressure")
    frames = []
    for limit, covered in zip(limits, coverage(limits, elements)):
        bound = limit.value(show.specific_gravity)
        slack = _ZERO_M if rule == "negative_pressure" else bound * limit.slack()
        broken = subject & covered & (values < bound - slack if measure.is_minimum else values > bound + slack)
        if rule == "unserved_demand":
            broken |= table.isolated.to_numpy() & elements.hydrant.to_numpy() & (kind != "static")
        messages = _messages(rule, table[broken], values[broken], times[broken], bound, show)
        element = "pipe" if on_pipes else "junction"
        frames.append(
            found(
                limit,
                limit.severity_in(kind),
                table.index[broken],
                element,
                values[broken],
                bound,
                messages,
                times[broken],
            )
        )
    return outcome(rule, name, frames)


def _messages(
    rule: str, rows: pd.DataFrame, values: np.ndarray, times: np.ndarray, bound: float, show: Display
) -> list[str]:
    measure, kind = _MEASURES[rule], RULES[rule].kind
    texts = beside(values, bound, kind, show)
    whens = ["" if time != time else f" at {clock(time)}" for time in times.tolist()]
    if rule == "unserved_demand":
        whys = np.where(rows.isolated, "no open path leads from a source", "the pressure is too low")
        return [
            f"demand of {text} is unserved{when}: {why}" if value else f"the hydrant is cut off: {why}"
            for value, text, when, why in zip(values, texts, whens, whys)
        ]
    peaks = measure.is_minimum and measure.noun != "pressure" and "max_flow_time_s" in rows
    ending = f"is {'below' if measure.is_minimum else 'above'} {show.text(bound, kind) if bound else 'zero'}"
    return [f"{'highest ' * peaks}{measure.noun} {text}{when} {ending}" for text, when in zip(texts, whens)]
