"""Puts into words the limit that a design misses most, and what might cure that."""

from __future__ import annotations

import numpy as np

from wdnkit.analysis.rules.bounds import CUT_OFF_MARGIN_M
from wdnkit.analysis.rules.limits import UPPER_LIMITS, Rule, quantity_kind
from wdnkit.analysis.sizing.case_solver import CaseState
from wdnkit.analysis.sizing.evaluation import Evaluator
from wdnkit.errors import SolveError
from wdnkit.solvers.result import gradients, velocities
from wdnkit.units import LITRE, Display

_PRESSURE_DIGITS = 4  # enough to tell a near miss from its limit


def describe_obstacle(evaluator: Evaluator, design: np.ndarray, display: Display) -> str:
    """From a cold solve. Empty if the design meets every limit under the conditions that govern."""
    states = []
    for condition in evaluator.conditions:
        try:
            states.append(condition.solve(design, from_cold=True))
        except SolveError as error:
            return f"scenario {condition.solver.case.name} has no answer: {error}"
    state = min(states, key=lambda state: state.worst_margin)
    if state.worst_margin >= 0:
        return ""

    solver = state.solver
    junction_count = solver.graph.junction_count
    position = int(state.margins.argmin())
    if position >= solver.first_pipe_margin:
        return _pipe_miss(state, design, position - solver.first_pipe_margin, display)
    if state.margins[position] == CUT_OFF_MARGIN_M:
        label = solver.graph.node_ids[position % junction_count]
        return f"junction {label} is cut off {_circumstances(state)} (unserved_demand). Open a path to it."
    if position >= junction_count:
        return _high_pressure(state, position - junction_count, display)
    return _low_pressure(state, position, display)


def _circumstances(state: CaseState) -> str:
    scenario = state.solver.case.name
    if state.hydrant is None:
        return f"in {scenario}"
    return f"in {scenario} with the fire at {state.hydrant.label}"


def _pipe_miss(state: CaseState, design: np.ndarray, pipe: int, display: Display) -> str:
    solver = state.solver
    rule = solver.pipe_limits.rule_missed(pipe, design[pipe], state.flow[pipe])
    quantity = quantity_kind(rule)
    measure = gradients if quantity == "gradient" else velocities
    sized = solver.case.network.replace(pipes=solver.sizes.pipes_of(design))
    value = display.text(measure(sized, state.flow / LITRE)[pipe], quantity)
    limit = display.text(solver.pipe_limits.values[rule][pipe, design[pipe]], quantity)
    if rule in UPPER_LIMITS:
        side = "above"
        remedy = "Add a larger size or a parallel main."
    else:
        side = "below"
        remedy = "Add a smaller size, or make the limit a warning."
    if solver.sizes.is_kept[pipe]:
        remedy = "It is not among the pipes being sized."
    label = solver.graph.link_ids[pipe]
    return f"pipe {label} has a {quantity} of {value} {_circumstances(state)}, {side} {rule} of {limit}. {remedy}"


def _high_pressure(state: CaseState, junction: int, display: Display) -> str:
    limit = display.text(state.solver.case.bounds.max_pressure_m[junction], "pressure", _PRESSURE_DIGITS)
    return (
        f"{_pressure_at(state, junction, display)}, against the {Rule.MAX_PRESSURE} limit of {limit}. "
        "Lower the source's head or add a pressure-reducing valve."
    )


def _low_pressure(state: CaseState, junction: int, display: Display) -> str:
    case = state.solver.case
    rule = case.bounds.min_pressure_rule[junction]
    limit_m = case.bounds.min_pressure_m[junction]
    is_flowing = state.hydrant is not None and junction in state.hydrant.junctions
    if is_flowing and case.residual_m is not None and case.residual_m[junction] > limit_m:
        rule = Rule.FIRE_PRESSURE
        limit_m = case.residual_m[junction]
    if state.solver.full_supply_m[junction] > limit_m:
        required = display.text(state.solver.full_supply_m[junction], "pressure", _PRESSURE_DIGITS)
        miss = f"and its demand is met in full only from the required pressure of {required} ({Rule.UNSERVED_DEMAND})"
    else:
        miss = f"against the {rule} limit of {display.text(limit_m, 'pressure', _PRESSURE_DIGITS)}"
    remedy = "Raise the source's head, add a pump or a larger size, or lower the limit."
    return f"{_pressure_at(state, junction, display)}, {miss}. {remedy}"


def _pressure_at(state: CaseState, junction: int, display: Display) -> str:
    pressure_m = state.head[junction] - state.solver.elevation[junction]
    pressure = display.text(pressure_m, "pressure", _PRESSURE_DIGITS)
    return f"junction {state.solver.graph.node_ids[junction]} has {pressure} {_circumstances(state)}"
