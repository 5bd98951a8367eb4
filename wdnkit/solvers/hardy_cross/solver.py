"""Solves a network's time zero by loop-flow corrections, deciding every link's status on the way."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from wdnkit.errors import Notice, ShortSupply, SolveError, listing
from wdnkit.hydraulics.friction import friction_factor, reynolds
from wdnkit.network.graph import Graph
from wdnkit.network.model import Network
from wdnkit.solvers.hardy_cross import textbook
from wdnkit.solvers.hardy_cross.boundary import acted, at_time_zero, pressure_actions
from wdnkit.solvers.hardy_cross.circuit import Circuit, Terms
from wdnkit.solvers.hardy_cross.link_losses import LinkLosses
from wdnkit.solvers.hardy_cross.newton import NOT_CONVERGED, Newton
from wdnkit.solvers.hardy_cross.statuses import AT_HIGH, AT_LOW, FREE, HOLDING
from wdnkit.solvers.result import ACTIVE, CLOSED, NOTHING_LPS, OPEN, Result, State, make_result
from wdnkit.units import LITRE

ENGINE = "hardy-cross"
TEXTBOOK, NEWTON = "Hardy Cross, textbook corrections", "Hardy Cross, Newton steps on all loops at once"
_MOST_TEXTBOOK_LOOPS = 12
_MOST_CONTROL_ROUNDS = 20


class Solution(NamedTuple):
    state: State
    method: str
    elements: LinkLosses
    newton: Newton | None


def solve(network: Network) -> Result:
    graph = Graph(network)
    solution = settle(network, graph)
    return make_result(network, graph, solution.state, ENGINE, solution.method)


def settle(network: Network, graph: Graph, *, record: bool = False, like_engine: bool = True) -> Solution:
    """Solves, lets the controls on junction pressures act, and solves again until they rest."""
    network = at_time_zero(network)
    for _ in range(_MOST_CONTROL_ROUNDS):
        with np.errstate(all="ignore"):  # an overflow ends as "did not converge"
            solution = _solve_once(LinkLosses(network, graph, like_engine=like_engine), record)
        actions = pressure_actions(network, solution.state.head_m)
        if (changed := acted(network, actions)) is network:
            return solution
        network = changed
    links = listing(dict.fromkeys(action.link for action in actions))
    raise SolveError(f"the controls on {links} undo each other, so there is no steady state. Widen their dead band.")


def usable(elements: LinkLosses, passable: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The elements that water can reach through the passable links, and the nodes that it can."""
    graph = elements.graph
    supplied = graph.supplied(passable)
    return np.flatnonzero(np.r_[passable & supplied[graph.start], supplied[elements.outlet_node]]), supplied


def circuit_of(elements: LinkLosses, used: np.ndarray, supplied: np.ndarray) -> Circuit:
    """One more node, with a head of zero, stands for the ground that outlets drain to."""
    network, graph, outlets = elements.network, elements.graph, elements.outlet_node
    fixed_head = np.r_[np.full(graph.junction_count, np.nan), network.reservoirs.head_m]
    fixed_head = np.r_[fixed_head, network.tanks.elevation_m + network.tanks.level_m, 0.0]
    size, pipes = len(elements.low), slice(graph.pipe_count)

    def spread(flow: np.ndarray) -> np.ndarray:
        everywhere = np.zeros(size)
        everywhere[used] = flow
        return everywhere

    def loss(flow: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        values, slopes = elements.loss(spread(flow))
        return values[used], slopes[used]

    def terms(flow: np.ndarray) -> Terms:
        losses, in_pipes, table = elements.pipes, spread(flow)[pipes], np.full((5, size), np.nan)
        table[0, pipes], table[1, pipes], table[2, pipes] = losses.k(in_pipes), losses.exponent, losses.minor
        if losses.relative_roughness is not None:
            re = table[3, pipes] = reynolds(in_pipes, losses.diameter, losses.viscosity)
            moving = np.where(re > 1e-6, re, np.nan)
            table[4, pipes] = friction_factor(moving, losses.relative_roughness, like_engine=losses.like_engine)
            table[0, pipes] = np.where(re > 1e-6, table[0, pipes], np.nan)
        return Terms(*table[:, used])

    labels = np.array([*graph.link_ids, *(f"outlet {graph.node_ids[node]}" for node in outlets)], dtype=object)
    return Circuit(
        node_ids=[*graph.node_ids, "ground"],
        link_ids=labels[used].tolist(),
        start=np.r_[graph.start, outlets][used],
        end=np.r_[graph.end, np.full(len(outlets), graph.size)][used],
        demand=np.r_[elements.demand * supplied, 0.0],
        fixed_head=fixed_head,
        typical=elements.typical[used],
        loss=loss,
        terms=terms,
        outlets=int((used >= elements.link_count).sum()),
    )


def _solve_once(elements: LinkLosses, record: bool) -> Solution:
    graph = elements.graph
    passable, steps = ~elements.shut[: elements.link_count], 0
    while True:
        used, supplied = usable(elements, passable)
        circuit = circuit_of(elements, used, supplied)
        flow, held = np.zeros(len(elements.low)), np.full(len(elements.low), AT_LOW)
        if not record and (trials := _by_textbook(circuit, elements, used)):
            flow[used], held[used] = trials.flow, FREE
            state = _state(elements, flow, held, circuit.heads(circuit.loss(trials.flow)[0]), supplied)
            state.iterations = len(trials.trials)
            return Solution(state, TEXTBOOK, elements, None)
        newton = Newton(circuit, elements.limits.of(used), record=record)
        settled = newton.solve()
        steps += newton.steps
        flow[used], held[used] = newton.flow, newton.statuses.state
        lost = supplied & ~graph.supplied(~_closed(elements, held))
        supplied &= ~lost
        if not elements.demand[lost].any():
            break
        passable &= ~(lost[graph.start] | lost[graph.end])
    _refuse_starved_zones(elements, flow, held)
    if not settled:
        raise SolveError(NOT_CONVERGED)
    state = _state(elements, flow, held, newton.head, supplied)
    state.iterations = steps
    return Solution(state, NEWTON, elements, newton)


def _by_textbook(circuit: Circuit, elements: LinkLosses, used: np.ndarray) -> textbook.Trials | None:
    """None where the network is not plain pipes, or the iteration crawls."""
    plain = (used < elements.graph.pipe_count).all() and np.isinf(elements.low[used] * elements.high[used]).all()
    if not plain or not len(used) or len(used) - len(circuit.skeleton.tree) > _MOST_TEXTBOOK_LOOPS:
        return None
    loops = circuit.skeleton.loop_matrix()
    trials = textbook.iterate(
        circuit, loops, textbook.starting_flows(circuit), together=True, tolerance=1e-9, most_trials=100
    )
    closes = np.abs(loops @ (circuit.loss(trials.flow)[0] - circuit.drive)).max(initial=0) < 1e-5
    return trials if trials.converged and closes else None


def _closed(elements: LinkLosses, held: np.ndarray) -> np.ndarray:
    return ((held == AT_LOW) | ((held == AT_HIGH) & (elements.high == 0)))[: elements.link_count]


def _refuse_starved_zones(elements: LinkLosses, flow: np.ndarray, held: np.ndarray) -> None:
    over = np.flatnonzero(((held == AT_HIGH) & (flow > elements.high + 1e-5))[: elements.link_count])
    if len(over):
        raise ShortSupply(
            f"the junctions beyond valve {listing(elements.graph.link_ids[over])} have no other supply, and draw more "
            "than its flow setting. Raise the setting, or use pressure-driven demand."
        )


def _state(elements: LinkLosses, flow: np.ndarray, held: np.ndarray, head: np.ndarray, supplied: np.ndarray) -> State:
    graph, links, valves = elements.graph, slice(elements.link_count), elements.network.valves
    closed = _closed(elements, held)
    status = np.where(closed, CLOSED, np.where(np.isin(held[links], (HOLDING, AT_HIGH)), ACTIVE, OPEN))
    throttling = (valves.type.isin(("TCV", "PBV", "PCV")) & (valves.status == "active")).to_numpy()
    status[graph.valves][throttling & ~closed[graph.valves]] = ACTIVE
    # Links inside a cut-off part carry nothing, but are not closed for that.
    status[~supplied[graph.start] & ~supplied[graph.end] & ~elements.shut[links]] = OPEN
    flow_lps = np.where(closed | ~supplied[graph.start], 0.0, flow[links]) / LITRE
    drained = np.clip(flow, elements.low, elements.high)[elements.link_count :]
    demand = (elements.demand + np.bincount(elements.outlet_node, drained, graph.size)) * supplied / LITRE
    sources = slice(graph.junction_count, None)
    demand[sources] = (graph.arriving(flow_lps))[sources]
    elastic = slice(elements.elastic_count)
    unserved = (
        elements.demand * ~supplied
        - np.bincount(elements.outlet_node[elastic], drained[elastic], graph.size) * supplied
    )
    unserved[: graph.junction_count] += elements.elastic_demand
    unserved = np.where(unserved > NOTHING_LPS * LITRE * supplied, unserved / LITRE, 0.0)
    state = State(np.where(supplied, head[: graph.size], np.nan), demand, unserved, flow_lps, status)
    if len(off := elements.network.pumps.index[(closed & ~elements.shut[links] & supplied[graph.start])[graph.pumps]]):
        message = f"Pump {listing(off)} is off: it cannot deliver the head, or has nowhere to send the water."
        state.notices.append(Notice("pump_no_head", "warning", message, off[0]))
    return state
