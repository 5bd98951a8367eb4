"""Solves a network's time zero by loop-flow corrections: its controls and rules act, and the state is audited."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from wdnkit.choices import Engine
from wdnkit.errors import Notice, SolveError, listing
from wdnkit.network.actions import after_actions, at_time_zero, pressure_actions
from wdnkit.network.graph import Graph
from wdnkit.network.model import Network
from wdnkit.network.settings import Action
from wdnkit.solvers.audit.state_audit import Audit
from wdnkit.solvers.audit.supply import Supply
from wdnkit.solvers.control_rules import ControlRules, Observed, before_solving, ignored_rules_notices
from wdnkit.solvers.hardy_cross.fixed_settings import Solution, solve_once
from wdnkit.solvers.hardy_cross.link_losses import LinkLosses
from wdnkit.solvers.link_settings import LinkSettings
from wdnkit.solvers.result import Result, make_result
from wdnkit.units import LITRE

_MOST_CONTROL_ROUNDS = 20  # controls that still act after this many solves are taken to undo each other


def solve(network: Network) -> Result:
    graph = Graph(network)
    return result_of(network, graph, settle(network, graph))


def result_of(network: Network, graph: Graph, solution: Solution) -> Result:
    return make_result(network, graph, solution.state, Engine.HARDY_CROSS.value, solution.method)


def settle(network: Network, graph: Graph, *, record: bool = False, like_engine: bool = True) -> Solution:
    """The audited state in which the controls and rules rest. They see even one that fails, as they may cure it.

    With `record` the solution is always by Newton steps, and keeps them.
    """
    notices = ignored_rules_notices(network)
    network = before_solving(network)
    solution = _under_controls(at_time_zero(network), graph, record=record, like_engine=like_engine)

    def act(actions: list[Action]) -> Observed:
        nonlocal solution
        changed = after_actions(solution.losses.network, actions)
        solution = _under_controls(changed, graph, record=record, like_engine=like_engine)
        return _observed(solution)

    if network.rules:
        notices += ControlRules(network, graph).settle(_observed(solution), act)
    return _audited(solution, notices)


def with_final_settings(network: Network, graph: Graph) -> Network:
    """The network at time zero, with each link as its controls and rules leave it."""
    foreseen = before_solving(network)
    watches_pressure = any(control.node in network.junctions.index for control in network.controls)
    if watches_pressure or foreseen.rules:
        return settle(network, graph).losses.network
    return at_time_zero(foreseen)


def _under_controls(network: Network, graph: Graph, *, record: bool, like_engine: bool) -> Solution:
    """Solves, lets the controls on junction pressures act, and solves again until they rest."""
    for _ in range(_MOST_CONTROL_ROUNDS):
        with np.errstate(all="ignore"):  # an overflow ends as "did not converge"
            solution = solve_once(LinkLosses(network, graph, like_engine=like_engine), record=record)
        actions = pressure_actions(network, solution.state.head_m)
        changed = after_actions(network, actions)
        if changed is network:
            return solution
        network = changed
    links = listing(dict.fromkeys(action.link for action in actions))
    raise SolveError(f"the controls on {links} undo each other, so there is no steady state. Widen their dead band.")


def _observed(solution: Solution) -> Observed:
    return Observed(solution.state, LinkSettings.of(solution.losses.network))


def _audited(solution: Solution, notices: list[Notice]) -> Solution:
    """With these notices and the audit's doubts. Raises the cause if the state is not believable."""
    losses = solution.losses
    network = losses.network
    graph = losses.graph
    state = solution.state
    settings = LinkSettings.of(network)
    wanted_lps = (losses.demand[: graph.junction_count] + losses.pressure_driven_demand) / LITRE
    if solution.fault:
        Supply(network, graph).check(state, wanted_lps, settings)  # so that every solver names a cause alike
        raise solution.fault
    audit = Audit(network, graph)
    audit.check(state, wanted_lps, settings)
    all_notices = [*notices, *state.notices, *audit.doubts(state, wanted_lps, settings)]
    return solution._replace(state=replace(state, notices=all_notices))
