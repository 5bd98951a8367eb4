"""Flows that depend on pressure: pressure-driven demands, emitters and leaks. Base SI.

Each is an outlet: an extra link from a junction to the ground, which passes Q = C (H - H0)^e.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from wdnkit.network.demands import by_junction, row_flows
from wdnkit.network.graph import Graph
from wdnkit.network.model import Network
from wdnkit.solvers.hardy_cross.circuit import LossAndSlope
from wdnkit.units import ENGINE_GRAVITY, LITRE, MILLIMETRE

_TYPICAL_PRESSURE_M = 30.0  # only a starting point for the iteration
_SMALLEST_SHARE = 1e-7  # of the typical flow: h/Q is taken no nearer to zero flow, where it may be infinite
_LEAST_PRESSURE_SPAN_M = 1e-3  # keeps C finite if the required pressure is no higher than the minimum

# The engine's leaks: Q = Cd sqrt(2 g) (A p^0.5 + m p^1.5), with the area A in mm2 for each 100 m of pipe.
_DISCHARGE_COEFFICIENT = 0.6
_ORIFICE = _DISCHARGE_COEFFICIENT * np.sqrt(2 * ENGINE_GRAVITY) * MILLIMETRE**2
_LEAK_LENGTH_M = 100
_FIXED_AREA_EXPONENT = 0.5
_EXPANDING_AREA_EXPONENT = 1.5


class JunctionDemands(NamedTuple):
    """What each junction draws whatever its pressure, and what more it draws at full pressure."""

    fixed: np.ndarray
    pressure_driven: np.ndarray


@dataclass(frozen=True, eq=False)
class Outlets:
    """C is `coefficient`, e is `exponent` and H0 is `threshold_head`. Each flow lies between `low` and `high`."""

    node: np.ndarray
    coefficient: np.ndarray
    exponent: np.ndarray
    threshold_head: np.ndarray
    low: np.ndarray
    high: np.ndarray

    @classmethod
    def joined(cls, *groups: Outlets) -> Outlets:
        return cls(
            node=np.concatenate([group.node for group in groups]),
            coefficient=np.concatenate([group.coefficient for group in groups]),
            exponent=np.concatenate([group.exponent for group in groups]),
            threshold_head=np.concatenate([group.threshold_head for group in groups]),
            low=np.concatenate([group.low for group in groups]),
            high=np.concatenate([group.high for group in groups]),
        )

    @cached_property
    def typical(self) -> np.ndarray:
        return np.minimum(self.coefficient * _TYPICAL_PRESSURE_M**self.exponent, self.high)

    def loss(self, flow: np.ndarray) -> LossAndSlope:
        """The head that gives each flow, H = H0 + (Q/C)^(1/e), and its slope, (H - H0) / (e Q)."""
        magnitude = np.maximum(np.abs(flow), _SMALLEST_SHARE * self.typical)
        pressure_per_flow = (magnitude / self.coefficient) ** (1 / self.exponent) / magnitude
        return self.threshold_head + pressure_per_flow * flow, pressure_per_flow / self.exponent

    def flow(self, node_head: np.ndarray) -> np.ndarray:
        """What each passes, given the head at every node."""
        pressure = node_head[self.node] - self.threshold_head
        return np.clip(np.sign(pressure) * self.coefficient * np.abs(pressure) ** self.exponent, self.low, self.high)


def junction_demands(network: Network) -> JunctionDemands:
    """Fire flows and inflows are fixed even where demand is pressure-driven."""
    flows = row_flows(network) * LITRE
    is_fire = network.demands.fire.to_numpy()
    ordinary = by_junction(network, np.where(is_fire, 0.0, flows))
    fire = by_junction(network, np.where(is_fire, flows, 0.0))
    pressure_driven = np.maximum(ordinary, 0) if network.options.pressure_driven else np.zeros(len(ordinary))
    return JunctionDemands(fixed=ordinary - pressure_driven + fire, pressure_driven=pressure_driven)


def demand_outlets(network: Network, full_demand: np.ndarray) -> Outlets:
    """Q = D ((p - minimum) / (required - minimum))^e, up to the full demand D."""
    options = network.options
    span = max(options.required_pressure_m - options.minimum_pressure_m, _LEAST_PRESSURE_SPAN_M)
    coefficient = full_demand / span**options.pressure_exponent
    return _outlets(
        network, coefficient, options.pressure_exponent, threshold_pressure=options.minimum_pressure_m, high=full_demand
    )


def emitter_outlets(network: Network) -> Outlets:
    coefficient = network.junctions.emitter.to_numpy() * LITRE
    low = -np.inf if network.options.emitter_backflow else 0.0
    return _outlets(network, coefficient, network.options.emitter_exponent, low=low)


def leak_outlets(network: Network, graph: Graph) -> Outlets:
    pipes = network.pipes
    fixed_area = _leak_coefficients(graph, pipes.leak_area * pipes.length_m)
    expanding_area = _leak_coefficients(graph, pipes.leak_expansion * pipes.length_m)
    return Outlets.joined(
        _outlets(network, fixed_area, _FIXED_AREA_EXPONENT),
        _outlets(network, expanding_area, _EXPANDING_AREA_EXPONENT),
    )


def _leak_coefficients(graph: Graph, area_times_length: pd.Series) -> np.ndarray:
    """By junction. A pipe leaks half at each end, or all at one if the other is a tank or reservoir."""
    start = graph.start[: graph.pipe_count]
    end = graph.end[: graph.pipe_count]
    joins_two_junctions = (start < graph.junction_count) & (end < graph.junction_count)
    leaking_ends = np.where(joins_two_junctions, 2, 1)
    per_end = _ORIFICE * area_times_length.to_numpy() / _LEAK_LENGTH_M / leaking_ends
    by_node = np.bincount(start, per_end, graph.size) + np.bincount(end, per_end, graph.size)
    return by_node[: graph.junction_count]


def _outlets(
    network: Network,
    coefficient: np.ndarray,
    exponent: float,
    *,
    threshold_pressure: float = 0.0,
    low: float = 0.0,
    high: np.ndarray | float = np.inf,
) -> Outlets:
    """One at each junction whose coefficient is above zero."""
    node = np.flatnonzero(coefficient > 0)
    elevation = network.junctions.elevation_m.to_numpy()
    return Outlets(
        node=node,
        coefficient=coefficient[node],
        exponent=np.full(len(node), exponent),
        threshold_head=elevation[node] + threshold_pressure,
        low=np.full(len(node), low),
        high=np.broadcast_to(high, coefficient.shape)[node],
    )
