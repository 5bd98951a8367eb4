"""Lets a rule act when a tank is just full or just empty.

EPANET takes `>=` to mean clearly above and `<=` clearly below, which no tank can be at its own limit. Its `>` and `<`
do include the threshold.
"""

from __future__ import annotations

from dataclasses import replace

from wdnkit.errors import Notice, listing
from wdnkit.network.model import Network
from wdnkit.network.settings import Condition

_AT_LIMIT_M = 1e-3  # EPANET's margin


def with_reachable_limits(network: Network) -> Network:
    rules = tuple(
        replace(rule, conditions=tuple(_reachable(condition, network) for condition in rule.conditions))
        for rule in network.rules
    )
    names = [rule.name for rule, before in zip(rules, network.rules) if rule != before and rule.enabled]
    if not names:
        return network
    message = (
        f"Rule {listing(names)} waits with >= or <= for a tank to be full or empty. It acts here, but would never do "
        "so in EPANET itself: write ABOVE or BELOW for that."
    )
    return network.replace(rules=rules, notices=(*network.notices, Notice("rule_at_tank_limit", "info", message)))


def _reachable(condition: Condition, network: Network) -> Condition:
    is_level = condition.attribute in ("level", "pressure")
    is_head = condition.attribute in ("head", "grade")
    if not (is_level or is_head) or condition.label not in network.tanks.index:
        return condition
    tank = network.tanks.loc[condition.label]
    level_m = float(condition.value) - (tank.elevation_m if is_head else 0.0)
    if condition.relation == ">=" and abs(level_m - tank.max_level_m) <= _AT_LIMIT_M:
        return replace(condition, relation=">")
    if condition.relation == "<=" and abs(level_m - tank.min_level_m) <= _AT_LIMIT_M:
        return replace(condition, relation="<")
    return condition
