"""Solves a network's time zero by loop-flow corrections, deciding every link's status on the way."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from wdnkit.choices import Engine
from wdnkit.errors import ShortSupply, SolveError, listing
from wdnkit.network.actions import after_actions, at_time_zero, pressure_actions
from wdnkit.network.graph import Graph
from wdnkit.network.model import Network
from wdnkit.solvers.hardy_cross import textbook
from wdnkit.solvers.hardy_cross.circuit import Circuit
from wdnkit.solvers.hardy_cross.circuit_state import Answer, closed_links, state_of
from wdnkit.solvers.hardy_cross.first_guesses import starting_flows
from wdnkit.solvers.hardy_cross.link_losses import LinkLosses
from wdnkit.solvers.hardy_cross.model_circuit import Reach, circuit_of, reach_through, whole_model_flow
from wdnkit.solvers.hardy_cross.newton import NOT_CONVERGED, Newton
from wdnkit.solvers.hardy_cross.statuses import Mode
from wdnkit.solvers.result import Result, State, make_result

TEXTBOOK_METHOD = "Hardy Cross, textbook corrections"
NEWTON_METHOD = "Hardy Cross, Newton steps on all loops at once"

# The textbook corrections crawl where many loops share pipes, so Newton steps take over beyond these. Both are tuned.
_MOST_TEXTBOOK_LOOPS = 12
_MOST_TEXTBOOK_TRIALS = 100
# A textbook answer must be as close as one from Newton steps.
_TEXTBOOK_TOLERANCE = 1e-9  # m3/s
_LOOP_CLOSURE_M = 1e-5

_MOST_CONTROL_ROUNDS = 20  # controls that still act after this many solves are taken to undo each other
_OVERDRAWN = 1e-5  # m3/s past a flow setting: far more than a valve gives under any real head


class Solution(NamedTuple):
    """`newton` is None if the textbook corrections found the state."""

    state: State
    method: str
    losses: LinkLosses
    newton: Newton | None


def solve(network: Network) -> Result:
    graph = Graph(network)
    return result_of(network, graph, settle(network, graph))


def result_of(network: Network, graph: Graph, solution: Solution) -> Result:
    return make_result(network, graph, solution.state, Engine.HARDY_CROSS.value, solution.method)


def settle(network: Network, graph: Graph, *, record: bool = False, like_engine: bool = True) -> Solution:
    """Solves, lets the controls on junction pressures act, and solves again until they rest.

    With `record` the solution is always by Newton steps, and keeps them.
    """
    network = at_time_zero(network)
    for _ in range(_MOST_CONTROL_ROUNDS):
        with np.errstate(all="ignore"):  # an overflow ends as "did not converge"
            losses = LinkLosses(network, graph, like_engine=like_engine)
            solution = _solve_once(losses, record=record)
        actions = pressure_actions(network, solution.state.head_m)
        changed = after_actions(network, actions)
        if changed is network:
            return solution
        network = changed
    links = listing(dict.fromkeys(action.link for action in actions))
    raise SolveError(f"the controls on {links} undo each other, so there is no steady state. Widen their dead band.")


def _solve_once(losses: LinkLosses, *, record: bool) -> Solution:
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
    _refuse_starved_zones(losses, answer)
    if not settled:
        raise SolveError(NOT_CONVERGED)
    return Solution(state_of(losses, answer, iterations=steps), NEWTON_METHOD, losses, newton)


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
    return Solution(state, TEXTBOOK_METHOD, losses, newton=None)


def _whole_model_modes(losses: LinkLosses, reach: Reach, mode: np.ndarray | Mode) -> np.ndarray:
    """A circuit's modes among all the model's links and outlets. The others are held at no flow."""
    whole = np.full(losses.size, Mode.AT_LOW)
    whole[reach.links] = mode
    return whole


def _refuse_starved_zones(losses: LinkLosses, answer: Answer) -> None:
    overdrawn = (answer.mode == Mode.AT_HIGH) & (answer.flow > losses.high + _OVERDRAWN)
    valves = losses.graph.link_ids[overdrawn[: losses.link_count]]
    if len(valves):
        raise ShortSupply(
            f"the junctions beyond valve {listing(valves)} have no other supply, and draw more "
            "than its flow setting. Raise the setting, or use pressure-driven demand."
        )
