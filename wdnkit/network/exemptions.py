"""Demands that no factor scales, such as a factory or a bulk supply that draws the same all year."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from wdnkit.network.demands import row_flows
from wdnkit.network.model import Network
from wdnkit.network.scenario import Scenario
from wdnkit.units import Quantity


class Exemptions(NamedTuple):
    """A demand is exempt if its junction, its pattern or its category is listed."""

    nodes: tuple[str, ...] = ()
    patterns: tuple[str, ...] = ()
    categories: tuple[str, ...] = ()

    def rows(self, network: Network) -> np.ndarray:
        """Which rows of `network.demands` are exempt. An inflow is not, since no factor scales it anyway."""
        demands = network.demands
        if not any(self):
            return np.zeros(len(demands), dtype=bool)
        is_listed = demands.node.isin(self.nodes)
        is_listed |= demands.pattern.isin(self.patterns)
        is_listed |= demands.category.isin(self.categories)
        return (is_listed & (demands.base_lps > 0) & ~demands.fire).to_numpy()

    def average_lps(self, network: Network) -> float:
        return float(np.maximum(row_flows(network, time_s=None), 0)[self.rows(network)].sum())

    def whole_junctions(self, network: Network) -> set[str]:
        """The junctions at which all consumption is exempt."""
        demands = network.demands
        is_exempt = self.rows(network)
        with_other_demand = set(demands.node[~is_exempt & (demands.base_lps > 0)])
        return set(self.nodes) | (set(demands.node[is_exempt]) - with_other_demand)


NO_EXEMPTIONS = Exemptions()


@dataclass(frozen=True)
class PeakedFlow(Quantity):
    """A demand of a study's own average, times a factor. An exempt junction draws `average` in its place."""

    average: Quantity

    @classmethod
    def of(cls, average: Quantity, factor: float) -> PeakedFlow:
        peaked = Quantity.parse(f"{average.lps * factor!r} L/s", "flow")
        return cls(**vars(peaked), average=average)


@dataclass(frozen=True)
class _ScenarioWithExemptions(Scenario):
    exempt: Exemptions = NO_EXEMPTIONS


def with_exemptions(scenario: Scenario, exempt: Exemptions, network: Network) -> Scenario:
    """A scenario that carries a study's exemptions, so that they hold wherever it is applied."""
    if exempt == exemptions_of(scenario):
        return scenario
    keys = {key.name: getattr(scenario, key.name) for key in fields(Scenario)}
    keys["demands"] = dict(scenario.demands)
    for junction in exempt.whole_junctions(network):
        flow = scenario.demands.get(junction)
        if isinstance(flow, PeakedFlow):
            keys["demands"][junction] = flow.average
    return _ScenarioWithExemptions(**keys, exempt=exempt)


def exemptions_of(scenario: Scenario) -> Exemptions:
    return scenario.exempt if isinstance(scenario, _ScenarioWithExemptions) else NO_EXEMPTIONS
