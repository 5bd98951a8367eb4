"""Solves a sized network on fresh engines, and puts into words the limit that it misses most."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import closing
from typing import NamedTuple

import numpy as np
import pandas as pd

from wdnkit.analysis.rules.bounds import CUT_OFF_MARGIN_M
from wdnkit.analysis.rules.criteria import Criteria
from wdnkit.analysis.rules.limits import Rule
from wdnkit.analysis.sizing.case_solver import CaseState
from wdnkit.analysis.sizing.evaluation import Evaluator
from wdnkit.analysis.sizing.pipe_sizes import PipeSizes
from wdnkit.analysis.sizing.sizing_cases import Case
from wdnkit.errors import SolveError
from wdnkit.network.model import Network
from wdnkit.solvers.result import gradients, velocities
from wdnkit.units import LITRE, Display

_ROUND_OFF_M = 1e-6  # a limit that is missed by no more than this holds
_PRESSURE_DIGITS = 4  # enough to tell a near miss from its limit


class Obstacle(NamedTuple):
    """The limit that a design misses most. `shortfall` is infinite if the engine has no answer."""

    shortfall: float
    description: str


def find_obstacle(
    sized: Network, cases: Sequence[Case], criteria: Criteria, catalogue: pd.DataFrame
) -> Obstacle | None:
    """None if every limit holds from cold, in every case and with a fire at each of its places."""
    none_chosen = np.zeros(len(sized.pipes), dtype=bool)
    sizes = PipeSizes(sized, catalogue, none_chosen, criteria, upgrade=True)
    as_sized = np.zeros(len(sized.pipes), dtype=int)
    sized_cases = [_with_pipes_of(sized, case) for case in cases]
    worst: CaseState | None = None
    with closing(Evaluator(sized_cases, sizes)) as evaluator:
        for solver in evaluator.solvers:
            for hydrant in solver.case.hydrants or (None,):
                try:
                    state = solver.solve(as_sized, hydrant, from_cold=True)
                except SolveError as error:
                    return Obstacle(math.inf, f"scenario {solver.case.name} has no answer: {error}")
                if worst is None or state.worst_margin < worst.worst_margin:
                    worst = state
    if worst is None or worst.worst_margin >= -_ROUND_OFF_M:
        return None
    return Obstacle(-worst.worst_margin, _describe_worst_margin(worst, sized.display()))


def _with_pipes_of(sized: Network, case: Case) -> Case:
    pipes = case.network.pipes.assign(diameter_mm=sized.pipes.diameter_mm, roughness=sized.pipes.roughness)
    return case._replace(network=case.network.replace(pipes=pipes))


def _describe_worst_margin(state: CaseState, display: Display) -> str:
    solver = state.solver
    junction_count = solver.graph.junction_count
    position = int(state.margins.argmin())
    if position >= solver.first_pipe_margin:
        return _overloaded_pipe(state, position - solver.first_pipe_margin, display)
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


def _overloaded_pipe(state: CaseState, pipe: int, display: Display) -> str:
    solver = state.solver
    flow_lps = state.flow / LITRE
    if solver.capacity_by_gradient[pipe, 0] < solver.capacity_by_velocity[pipe, 0]:
        quantity = "gradient"
        value = gradients(solver.case.network, flow_lps)[pipe]
        limit = solver.case.bounds.max_gradient_m_per_km[pipe]
    else:
        quantity = "velocity"
        value = velocities(solver.case.network, flow_lps)[pipe]
        limit = solver.case.bounds.max_velocity_mps[pipe]
    return (
        f"pipe {solver.graph.link_ids[pipe]} has a {quantity} of {display.text(value, quantity)} "
        f"{_circumstances(state)}, above max_{quantity} of {display.text(limit, quantity)}. "
        "Add a larger size or a parallel main."
    )


def _high_pressure(state: CaseState, junction: int, display: Display) -> str:
    ceiling = state.solver.ceiling[junction]
    miss = _pressure_miss(state, junction, display, rule=Rule.MAX_PRESSURE, limiting_head=ceiling)
    return f"{miss} Lower the source's head or add a pressure-reducing valve."


def _low_pressure(state: CaseState, junction: int, display: Display) -> str:
    solver = state.solver
    rule = solver.case.bounds.min_pressure_rule[junction]
    miss = _pressure_miss(state, junction, display, rule=rule, limiting_head=solver.floor[junction])
    return f"{miss} Raise the source's head, add a pump or a larger size, or lower the limit."


def _pressure_miss(state: CaseState, junction: int, display: Display, *, rule: str, limiting_head: float) -> str:
    label = state.solver.graph.node_ids[junction]
    elevation = state.solver.elevation[junction]
    pressure = display.text(state.head[junction] - elevation, "pressure", _PRESSURE_DIGITS)
    limit = display.text(limiting_head - elevation, "pressure", _PRESSURE_DIGITS)
    return f"junction {label} has {pressure} {_circumstances(state)}, against the {rule} limit of {limit}."
