"""Runs a network on from its steady state, for as long as a fire burns."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

from wdnkit.choices import Engine
from wdnkit.errors import SolveError
from wdnkit.network.actions import after_actions, at_time_zero
from wdnkit.network.cycle import follows_the_clock
from wdnkit.network.graph import Graph
from wdnkit.network.model import Network
from wdnkit.network.settings import Action
from wdnkit.solvers.control_rules import ControlRules, Observed, before_solving, rules_in_force
from wdnkit.solvers.epanet.extended import simulate
from wdnkit.solvers.epanet.steady import Steady
from wdnkit.solvers.link_settings import LinkSettings
from wdnkit.solvers.simulation import Simulation

_LONGEST_STEP_S = 300  # a fire drains a tank quickly, and the flows must follow its level


def changes_in_a_fire(network: Network) -> bool:
    """If not, the first state of a fire is also its last."""
    return not network.tanks.empty or follows_the_clock(network)


def burn(network: Network, duration_s: int, engine: Engine) -> Simulation:
    """`network` draws the fire, and its clock runs."""
    if follows_the_clock(network):
        duration_s = max(duration_s - 1, 1)  # what switches just as the fire goes out is no part of it
    step_s = min(network.times.hydraulic_step_s, _LONGEST_STEP_S)
    times = replace(
        network.times, duration_s=duration_s, hydraulic_step_s=step_s, report_step_s=step_s, report_start_s=0
    )
    return simulate(_once_rules_have_acted(network, engine).replace(times=times), engine, quality="none")


def _once_rules_have_acted(network: Network, engine: Engine) -> Network:
    """In a run the rules wait for their first step, but the fire starts from the state in which they have acted."""
    if not rules_in_force(network):
        return network
    acted = before_solving(network)

    def act(actions: list[Action]) -> Observed:
        nonlocal acted
        acted = after_actions(acted, actions)
        steady = Steady(acted.replace(rules=()), engine)
        try:
            steady.settle()
            state = replace(steady.last_state, head_m=steady.engine_heads_m())
        finally:
            steady.close()
        return Observed(state, LinkSettings.of(at_time_zero(acted)))

    if acted.rules:
        with suppress(SolveError):  # the run then judges that state
            ControlRules(acted, Graph(acted)).settle(act([]), act)
    return acted.replace(rules=network.rules)
