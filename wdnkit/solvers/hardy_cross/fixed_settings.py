"""Solves a network whose links keep the settings that they have, deciding which of them open and close on the way."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from wdnkit.errors import SolveError
from wdnkit.solvers.hardy_cross import textbook
from wdnkit.solvers.hardy_cross.circuit import Circuit
from wdnkit.solvers.hardy_cross.circuit_state import Answer, closed_links, state_of
from wdnkit.solvers.hardy_cross.first_guesses import starting_flows
from wdnkit.solvers.hardy_cross.link_losses import LinkLosses
from wdnkit.solvers.hardy_cross.model_circuit import Reach, circuit_of, reach_through, whole_model_flow
from wdnkit.solvers.hardy_cross.newton import NOT_CONVERGED, Newton
from wdnkit.solvers.hardy_cross.starved_zones import shortage
from wdnkit.solvers.hardy_cross.statuses import Mode
from wdnkit.solvers.result import State

TEXTBOOK_METHOD = "Hardy Cross, textbook corrections"
NEWTON_METHOD = "Hardy Cross, Newton steps on all loops at once"

# The textbook corrections crawl where many loops share pipes, so Newton steps take over beyond these. Both are tuned.
_MOST_TEXTBOOK_LOOPS = 12
_MOST_TEXTBOOK_TRIALS = 100
# A textbook answer must be as close as one from Newton steps.
_TEXTBOOK_TOLERANCE = 1e-9  # m3/s
_LOOP_CLOSURE_M = 1e-5


class Solution(NamedTuple):
    """`newton` is None if the textbook corrections found the state. With a `fault`, it is for the controls alone."""

    state: State
    method: str
    losses: LinkLosses
    newton: Newton | None
    fault: SolveError | None = None


def solve_once(losses: LinkLosses, *, record: bool) -> Solution:
    """If links close and so cut off a demand, that part is taken out and the rest is solved again."""
    graph = losses.graph
    passable = ~losses.shut[: losses.link_count]
    steps = 0
    while True:
        reach = reach_through(losses, passable)
        circuit = circuit_of(losses, reach)
        if not record and _suits_textbook(losses, reach, circuit):
            solution = _solve_by_textbook(losses, reach, circuit)
            if solution is not None:
                return solution
        newton = Newton(circuit, losses.limits.of(reach.links), record=record)
        settled = newton.solve()
        steps += newton.steps
        mode = _whole_model_modes(losses, reach, newton.statuses.mode)
        newly_cut_off = reach.supplied & ~graph.reaches_source(~closed_links(losses, mode))
        if not losses.demand[newly_cut_off].any():
            break
        passable &= ~(newly_cut_off[graph.start] | newly_cut_off[graph.end])

    flow = whole_model_flow(losses, reach.links, newton.flow)
    answer = Answer(flow=flow, mode=mode, head=newton.head, supplied=reach.supplied & ~newly_cut_off)
    fault = shortage(losses, answer)
    if not (fault or settled):
        fault = SolveError(NOT_CONVERGED)
    return Solution(state_of(losses, answer, iterations=steps), NEWTON_METHOD, losses, newton, fault)


def _suits_textbook(losses: LinkLosses, reach: Reach, circuit: Circuit) -> bool:
    """Whether the circuit is a few loops of pipes that may flow either way."""
    links = reach.links
    only_pipes = (links < losses.graph.pipe_count).all()
    unlimited = np.isinf(losses.low[links]).all() and np.isinf(losses.high[links]).all()
    return bool(len(links) > 0 and only_pipes and unlimited and circuit.loop_count <= _MOST_TEXTBOOK_LOOPS)


def _solve_by_textbook(losses: LinkLosses, reach: Reach, circuit: Circuit) -> Solution | None:
    """None if the iteration crawls."""
    loops = circuit.skeleton.loop_matrix()
    trials = textbook.iterate(
        circuit,
        loops,
        starting_flows(circuit),
        together=True,
        tolerance=_TEXTBOOK_TOLERANCE,
        most_trials=_MOST_TEXTBOOK_TRIALS,
    )
    loss, _ = circuit.loss(trials.flow)
    sum_h = loops @ (loss - circuit.drive)
    loops_close = np.abs(sum_h).max(initial=0) < _LOOP_CLOSURE_M
    if not (trials.converged and loops_close):
        return None
    answer = Answer(
        flow=whole_model_flow(losses, reach.links, trials.flow),
        mode=_whole_model_modes(losses, reach, Mode.FREE),
        head=circuit.heads(loss),
        supplied=reach.supplied,
    )
    state = state_of(losses, answer, iterations=len(trials.trials))
    return Solution(state, TEXTBOOK_METHOD, losses, newton=None, fault=shortage(losses, answer))


def _whole_model_modes(losses: LinkLosses, reach: Reach, mode: np.ndarray | Mode) -> np.ndarray:
    """A circuit's modes among all the model's links and outlets. The others are held at no flow."""
    whole = np.full(losses.size, Mode.AT_LOW)
    whole[reach.links] = mode
    return whole
