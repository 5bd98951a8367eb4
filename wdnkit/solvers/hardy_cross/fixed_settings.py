"""Solves a network whose links keep the settings that they have, deciding which of them open and close on the way."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wdnkit.errors import Notice, SolveError, listing
from wdnkit.solvers.hardy_cross import textbook
from wdnkit.solvers.hardy_cross.circuit import Circuit
from wdnkit.solvers.hardy_cross.circuit_state import Answer, closed_links, state_of
from wdnkit.solvers.hardy_cross.first_guesses import starting_flows
from wdnkit.solvers.hardy_cross.link_losses import LinkLosses
from wdnkit.solvers.hardy_cross.model_circuit import Reach, circuit_of, reach_through, whole_model_flow
from wdnkit.solvers.hardy_cross.newton import NOT_CONVERGED, Newton
from wdnkit.solvers.hardy_cross.starved_zones import links_of_zone_beyond, shortage, starving_valves
from wdnkit.solvers.hardy_cross.statuses import Mode
from wdnkit.solvers.result import ACTIVE, State

TEXTBOOK_METHOD = "Hardy Cross, textbook corrections"
NEWTON_METHOD = "Hardy Cross, Newton steps on all loops at once"

# The textbook corrections crawl where many loops share pipes, so Newton steps take over beyond these. Both are tuned.
_MOST_TEXTBOOK_LOOPS = 12
_MOST_TEXTBOOK_TRIALS = 100
# A textbook answer must be as close as one from Newton steps.
_TEXTBOOK_TOLERANCE = 1e-9  # m3/s
_LOOP_CLOSURE_M = 1e-5
_SUCKED = 1e-5  # m3/s: an emitter that takes in less supplies nothing to speak of


class Solution(NamedTuple):
    """`newton` is None if the textbook corrections found the state. With a `fault`, it is for the controls alone."""

    state: State
    method: str
    losses: LinkLosses
    newton: Newton | None
    fault: SolveError | None = None


class _Pass(NamedTuple):
    """One solve of the links that are passable. It has not `settled` if a demand is dragged through a held link."""

    answer: Answer
    newton: Newton | None
    steps: int
    settled: bool = True


def solve_once(losses: LinkLosses, *, record: bool) -> Solution:
    """If links close and so cut off a demand, that part is taken out and the rest is solved again.

    A sustaining valve may have closed only because of a demand that has since been taken out, so each is tried again.
    """
    graph = losses.graph
    passable = ~losses.shut[: losses.link_count]
    tried_again: set[int] = set()
    notices = []
    steps = 0
    while True:
        reach = reach_through(losses, passable)
        solved = _solve_reach(losses, reach, record=record)
        steps += solved.steps
        newly_cut_off = reach.supplied & ~solved.answer.supplied
        supplies = (solved.answer.flow < -_SUCKED) & (losses.low < 0)
        lone_emitters = supplies[losses.link_count :] & newly_cut_off[losses.outlet_node]
        if lone_emitters.any():
            losses.bar_backflow(lone_emitters)
            notices.append(_barred_notice(graph.node_ids[losses.outlet_node[lone_emitters]].tolist()))
            continue
        if losses.demand[newly_cut_off].any():
            passable &= ~(newly_cut_off[graph.start] | newly_cut_off[graph.end])
            continue
        starving = starving_valves(losses, solved.answer)
        untried = [valve for valve in starving if valve not in tried_again]
        if not untried:
            break
        tried_again.add(untried[0])
        passable |= links_of_zone_beyond(untried[0], losses, solved.answer)

    fault: SolveError | None = shortage(losses, solved.answer)
    if not (fault or solved.settled):
        fault = SolveError(NOT_CONVERGED)
    if starving:
        state = _while_sustaining(losses, reach, starving, steps)
    else:
        state = state_of(losses, solved.answer, iterations=steps)
    state.notices += notices
    return Solution(state, NEWTON_METHOD if solved.newton else TEXTBOOK_METHOD, losses, solved.newton, fault)


def _barred_notice(junctions: list[str]) -> Notice:
    message = (
        f"The emitter at {listing(junctions)} would supply its whole zone under negative pressure, and so shut the "
        "zone's real supply. No outlet can, so it is taken to be dry."
    )
    return Notice("emitter_dry", "warning", message, junctions[0])


def _solve_reach(losses: LinkLosses, reach: Reach, *, record: bool) -> _Pass:
    circuit = circuit_of(losses, reach)
    if not record and _suits_textbook(losses, reach, circuit):
        solved = _solve_by_textbook(losses, reach, circuit)
        if solved is not None:
            return solved
    return _solve_by_newton(losses, reach, circuit, record=record)


def _solve_by_newton(losses: LinkLosses, reach: Reach, circuit: Circuit, *, record: bool) -> _Pass:
    newton = Newton(circuit, losses.limits.of(reach.links), record=record)
    settled = newton.solve()
    mode = _whole_model_modes(losses, reach, newton.statuses.mode)
    answer = Answer(
        flow=whole_model_flow(losses, reach.links, newton.flow),
        mode=mode,
        head=newton.head,
        supplied=losses.graph.reaches_source(~closed_links(losses, mode)),
    )
    return _Pass(answer, newton, newton.steps, settled)


def _while_sustaining(losses: LinkLosses, reach: Reach, valves: list[int], steps: int) -> State:
    """What the controls see: each valve passes all that its setting allows, and the zone beyond has no pressure."""
    inlets = losses.graph.start[valves]
    circuit = circuit_of(losses, reach)
    fixed_head = circuit.fixed_head.copy()
    fixed_head[inlets] = losses.limits.head[valves]
    answer = _solve_by_newton(losses, reach, replace(circuit, fixed_head=fixed_head), record=False).answer
    state = state_of(losses, answer, iterations=steps)
    state.flow_lps[valves] = (losses.graph.arriving(state.flow_lps) - state.demand_lps)[inlets]
    state.status[valves] = ACTIVE
    return state


def _suits_textbook(losses: LinkLosses, reach: Reach, circuit: Circuit) -> bool:
    """Whether the circuit is a few loops of pipes that may flow either way."""
    links = reach.links
    only_pipes = (links < losses.graph.pipe_count).all()
    unlimited = np.isinf(losses.low[links]).all() and np.isinf(losses.high[links]).all()
    return bool(len(links) > 0 and only_pipes and unlimited and circuit.loop_count <= _MOST_TEXTBOOK_LOOPS)


def _solve_by_textbook(losses: LinkLosses, reach: Reach, circuit: Circuit) -> _Pass | None:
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
    return _Pass(answer, newton=None, steps=len(trials.trials))


def _whole_model_modes(losses: LinkLosses, reach: Reach, mode: np.ndarray | Mode) -> np.ndarray:
    """A circuit's modes among all the model's links and outlets. The others are held at no flow."""
    whole = np.full(losses.size, Mode.AT_LOW)
    whole[reach.links] = mode
    return whole
