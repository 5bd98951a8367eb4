"""Closes a link that a rule has closed while the heads already held it shut.

EPANET drops such an order, and the link opens again when the heads change. It carried nothing during the step, so
closing it at the step's end comes to the same.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from wdnkit.choices import LinkStatus
from wdnkit.solvers.control_rules import ControlRules, Observed
from wdnkit.solvers.epanet.open_network import Moment, OpenNetwork
from wdnkit.solvers.epanet.time_steps import finest_step_s
from wdnkit.solvers.epanet.toolkit_codes import LinkState, NodeValue
from wdnkit.solvers.result import CLOSED


class MissedClosures:
    def __init__(self, session: OpenNetwork) -> None:
        network = session.network
        self._session = session
        self._rules = [rule for rule in network.rules if rule.enabled]
        self._judge = ControlRules(network, session.graph)
        self._rule_step_s = max(finest_step_s(network), 1)
        actions = [action for rule in self._rules for action in (*rule.then, *rule.otherwise)]
        closable = [action.link for action in actions if action.value == LinkStatus.CLOSED]
        self._links = np.flatnonzero(session.graph.link_ids.isin(closable))
        self._tanks = slice(session.graph.size - len(network.tanks), session.graph.size)

    def after_step(self, moment: Moment, start_s: int, length_s: int) -> None:
        """`moment` is the step's start. The engine has just been moved to its end."""
        if not len(self._links) or length_s <= 0:
            return
        links = self._links
        links = links[(moment.state.status[links] == CLOSED) & ~moment.settings.held_closed[links]]
        if not len(links):
            return
        session = self._session
        session.link_states.read()
        still_shut = links[session.link_states.codes[links] <= LinkState.SHUT]
        labels = set(session.graph.link_ids[still_shut])
        for label, order in self._last_orders(labels, moment, start_s, length_s).items():
            if order == LinkStatus.CLOSED:
                session.link_orders.give(session.graph.link_ids.get_loc(label), LinkStatus.CLOSED)

    def _last_orders(self, labels: set[str], moment: Moment, start_s: int, length_s: int) -> dict[str, str | float]:
        """The rules see the step's first state, and the tanks as they move."""
        rules = [rule for rule in self._rules if any(action.link in labels for action in (*rule.then, *rule.otherwise))]
        if not rules:
            return {}
        prepared = self._session.prepared
        last_head_m = prepared.nodes(NodeValue.HEAD) * prepared.metres_per_unit
        rise_m = (last_head_m - moment.state.head_m)[self._tanks]
        end_s = start_s + length_s
        first_s = start_s - start_s % self._rule_step_s + self._rule_step_s
        orders = {}
        since_s = start_s
        for time_s in (*range(first_s, end_s, self._rule_step_s), end_s):
            head_m = last_head_m.copy()
            head_m[self._tanks] -= rise_m * (end_s - time_s) / length_s
            observed = Observed(replace(moment.state, head_m=head_m), moment.settings, time_s, time_s - since_s)
            actions = self._judge.orders(observed, rules)
            orders.update({action.link: action.value for action in actions if action.link in labels})
            since_s = time_s
        return orders
