"""The sizes that each pipe may take."""

from __future__ import annotations

import numpy as np
import pandas as pd

from wdnkit.analysis.rules.criteria import Criteria
from wdnkit.analysis.rules.limits import MODEL, Limit, Rule, coverage
from wdnkit.analysis.rules.nominal_sizes import at_least, within
from wdnkit.choices import Severity
from wdnkit.errors import InputError, listing
from wdnkit.hydraulics.headloss import area
from wdnkit.network.graph import Graph
from wdnkit.network.model import Network
from wdnkit.network.topology import branch_links, runs
from wdnkit.solvers.pipe_losses import PipeLosses
from wdnkit.units import KILOMETRE

KEPT = -1  # in place of a catalogue row: the pipe stays as it is

_MM_PER_M = 1e3
_TINY = 1e-12  # stands in for a limit of zero, which would be divided by
# Loss grows as flow to a power of 1 to 2, so a correction to a power under 1/2 closes in without overshooting.
_CAPACITY_CORRECTION_POWER = 0.45
_CAPACITY_ITERATIONS = 40  # enough in laminar flow too, where it closes in slowest


class PipeSizes:
    """Tables with a row for every pipe and a column for each of its sizes, from the least capacity to the most.

    A design is one column number for each pipe, below its `count`. Columns past that repeat the largest size.
    """

    def __init__(
        self, network: Network, catalogue: pd.DataFrame, chosen: np.ndarray, criteria: Criteria, *, upgrade: bool
    ) -> None:
        offers = _Offers(network, catalogue)
        allowed = offers.allowed(_permitted(network, offers.diameter_mm, criteria), chosen, upgrade=upgrade)
        self.count = allowed.sum(axis=1)
        if not self.count.all():
            labels = network.pipes.index[self.count == 0]
            raise InputError(f"no size in the catalogue meets the minimum diameter for pipe {listing(labels)}.")
        self.pipes = np.arange(len(network.pipes))
        self.largest = self.count - 1
        self.width = int(self.count.max())

        by_capacity = np.argsort(np.where(allowed, -offers.resistance, np.inf), axis=1, kind="stable")
        padded_columns = np.minimum(np.arange(self.width), self.largest[:, None])
        order = np.take_along_axis(by_capacity, padded_columns, axis=1)
        self.catalogue_row = np.take_along_axis(offers.catalogue_row, order, axis=1)
        self.diameter_mm = np.take_along_axis(offers.diameter_mm, order, axis=1)
        self.roughness = np.take_along_axis(offers.roughness, order, axis=1)
        self.cost = np.take_along_axis(offers.cost, order, axis=1)
        self.losses = _losses_of_table(network, self.diameter_mm, self.roughness)

    def total_cost(self, design: np.ndarray) -> float:
        return float(self.cost[self.pipes, design].sum())

    def losses_of(self, pipes: np.ndarray, columns: np.ndarray) -> PipeLosses:
        return self.losses.take(pipes * self.width + columns)

    def capacity_by_velocity(self, max_velocity_mps: np.ndarray) -> np.ndarray:
        """The flow in m3/s at which each size reaches its pipe's limit. Infinite where the limit is NaN."""
        flow = np.repeat(max_velocity_mps, self.width) * area(self.losses.diameter)
        capacity = np.where(np.isnan(flow), np.inf, np.maximum(flow, _TINY))
        return capacity.reshape(self.cost.shape)

    def capacity_by_gradient(self, max_gradient_m_per_km: np.ndarray) -> np.ndarray:
        """The flow in m3/s at which each size reaches its pipe's limit. Infinite where the limit is NaN."""
        allowed_loss = np.repeat(max_gradient_m_per_km, self.width) * self.losses.length / KILOMETRE
        flow = area(self.losses.diameter)  # start at 1 m/s
        for _ in range(_CAPACITY_ITERATIONS):
            loss_ratio = np.maximum(allowed_loss, _TINY) / self.losses.friction(flow)
            flow = flow * np.nan_to_num(loss_ratio, nan=1.0) ** _CAPACITY_CORRECTION_POWER
        capacity = np.where(np.isnan(allowed_loss), np.inf, flow)
        return capacity.reshape(self.cost.shape)


class _Offers:
    """Tables with a row for every pipe. The first column keeps the pipe, and the others are the catalogue's rows."""

    def __init__(self, network: Network, catalogue: pd.DataFrame) -> None:
        pipes = network.pipes
        own_diameter_mm = pipes.diameter_mm.to_numpy()[:, None]
        own_roughness = pipes.roughness.to_numpy()[:, None]
        length_m = pipes.length_m.to_numpy()[:, None]

        self.catalogue_row = np.tile(np.r_[KEPT, np.arange(len(catalogue))], (len(pipes), 1))
        self.kept = self.catalogue_row == KEPT
        new_diameter_mm = catalogue.diameter_mm.to_numpy()[self.catalogue_row]
        new_roughness = catalogue.roughness.to_numpy()[self.catalogue_row]
        new_cost = catalogue.cost_per_m.to_numpy()[self.catalogue_row] * length_m
        self.diameter_mm = np.where(self.kept, own_diameter_mm, new_diameter_mm)
        self.roughness = np.where(self.kept | np.isnan(new_roughness), own_roughness, new_roughness)
        self.cost = np.where(self.kept, 0.0, new_cost)
        self.resistance = self._losses_at_one_flow(network)

    def _losses_at_one_flow(self, network: Network) -> np.ndarray:
        """Ranks offers that differ in roughness too. The flow is that of 1 m/s in the catalogue's mean diameter."""
        flow = area(self.diameter_mm[:, 1:].mean(axis=1) / _MM_PER_M)
        losses = _losses_of_table(network, self.diameter_mm, self.roughness)
        return losses.friction(np.repeat(flow, self.cost.shape[1])).reshape(self.cost.shape)

    def allowed(self, permitted: np.ndarray, chosen: np.ndarray, *, upgrade: bool) -> np.ndarray:
        """The offers worth considering, among those that the rules permit. A pipe that is not chosen is kept."""
        allowed = permitted.copy()
        if not upgrade:
            allowed &= ~self.kept
        must_replace = ~allowed[:, :1]
        carries_more = self.resistance < self.resistance[:, :1]
        allowed &= must_replace | carries_more | self.kept
        allowed[~chosen] = self.kept[~chosen]
        for column in range(allowed.shape[1]):  # nobody buys less capacity for more money
            carries_less = self.resistance[:, [column]] < self.resistance
            costs_more = self.cost[:, [column]] < self.cost
            allowed &= ~(allowed[:, [column]] & carries_less & costs_more)
        return allowed


def _losses_of_table(network: Network, diameter_mm: np.ndarray, roughness: np.ndarray) -> PipeLosses:
    """The losses of every cell of a table of sizes, row after row."""
    pipe_of_cell = np.repeat(np.arange(len(network.pipes)), diameter_mm.shape[1])
    cells = network.pipes[["length_m", "minor_loss"]].iloc[pipe_of_cell]
    cells = cells.assign(diameter_mm=diameter_mm.ravel(), roughness=roughness.ravel())
    return PipeLosses(network.replace(pipes=cells))


def _permitted(network: Network, diameter_mm: np.ndarray, criteria: Criteria) -> np.ndarray:
    """Sizes that meet the minimum diameter, and that are not too small for the length of the pipe's run."""
    pipes = network.pipes
    graph = Graph(network)
    is_pipe = np.arange(len(graph.link_ids)) < len(pipes)
    run = runs(graph, is_pipe)[: len(pipes)]
    run_length_m = np.bincount(run, pipes.length_m.to_numpy())[run]
    is_branch = branch_links(graph)[: len(pipes)]

    permitted = np.ones(diameter_mm.shape, dtype=bool)
    for limit, covered in _error_limits(criteria, Rule.MIN_DIAMETER, pipes):
        permitted &= ~covered[:, None] | at_least(diameter_mm, limit.value())
    for limit, covered in _error_limits(criteria, Rule.SMALL_PIPE_LENGTH, pipes):
        too_long = covered & (run_length_m > limit.value())
        if limit.dead_ended is not None:
            too_long &= is_branch == limit.dead_ended
        permitted &= ~(too_long[:, None] & within(diameter_mm, limit.diameters_mm))
    return permitted


def _error_limits(criteria: Criteria, rule: Rule, pipes: pd.DataFrame) -> list[tuple[Limit, np.ndarray]]:
    """A rule's limits whose breach is an error, each with the pipes that it covers."""
    limits = criteria.limits_on(rule, MODEL)
    pairs = zip(limits, coverage(limits, pipes))
    return [(limit, covered) for limit, covered in pairs if limit.severity == Severity.ERROR]
