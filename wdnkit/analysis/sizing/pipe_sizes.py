"""The sizes that each pipe may take."""

from __future__ import annotations

import numpy as np
import pandas as pd

from wdnkit.analysis.rules.criteria import Criteria
from wdnkit.analysis.rules.limits import MODEL, at_least, coverage, within
from wdnkit.errors import InputError, listing
from wdnkit.hydraulics.headloss import area
from wdnkit.network.graph import Graph
from wdnkit.network.model import Network
from wdnkit.network.topology import branch_links, runs
from wdnkit.solvers.pipe_losses import PipeLosses
from wdnkit.units import KILOMETRE

KEPT = -1


class Options:
    """Tables with a row for every pipe and a column for each choice, from the least capacity to the most.

    A design is one column number for each pipe, below its `count`. `entry` is the catalogue's row, or KEPT.
    """

    def __init__(
        self, network: Network, catalogue: pd.DataFrame, chosen: np.ndarray, criteria: Criteria, *, upgrade: bool
    ) -> None:
        pipes, size = network.pipes, len(network.pipes)
        self.rows = np.arange(size)
        entry = np.tile(np.r_[KEPT, np.arange(len(catalogue))], (size, 1))
        own = {name: pipes[name].to_numpy()[:, None] for name in ("diameter_mm", "roughness", "length_m")}
        diameter = np.where(entry == KEPT, own["diameter_mm"], catalogue.diameter_mm.to_numpy()[entry])
        roughness = catalogue.roughness.to_numpy()[entry]
        roughness = np.where((entry == KEPT) | np.isnan(roughness), own["roughness"], roughness)
        cost = np.where(entry == KEPT, 0.0, catalogue.cost_per_m.to_numpy()[entry] * own["length_m"])
        resistance = _losses(network, diameter, roughness).friction(
            np.repeat(area(diameter[:, 1:].mean(axis=1) / 1e3), entry.shape[1])
        )
        resistance = resistance.reshape(entry.shape)
        allowed = np.where(entry == KEPT, upgrade, True) & _permitted(network, diameter, criteria)
        allowed &= ~allowed[:, :1] | (resistance < resistance[:, :1]) | (entry == KEPT)
        allowed[~chosen] = entry[~chosen] == KEPT
        for better in range(entry.shape[1]):  # nobody buys less capacity for more money
            column = slice(better, better + 1)
            allowed &= ~(allowed[:, column] & (resistance[:, column] < resistance) & (cost[:, column] < cost))
        self.count = allowed.sum(axis=1)
        if not self.count.all():
            raise InputError(
                f"no size in the catalogue meets the minimum diameter for pipe {listing(pipes.index[self.count == 0])}."
            )
        order = np.argsort(np.where(allowed, -resistance, np.inf), axis=1, kind="stable")
        self.width = int(self.count.max())
        order = np.take_along_axis(order, np.minimum(np.arange(self.width), self.count[:, None] - 1), axis=1)
        self.entry, self.diameter_mm, self.roughness, self.cost = (
            np.take_along_axis(table, order, axis=1) for table in (entry, diameter, roughness, cost)
        )
        self.losses = _losses(network, self.diameter_mm, self.roughness)

    def total(self, design: np.ndarray) -> float:
        return float(self.cost[self.rows, design].sum())

    def losses_of(self, pipes: np.ndarray, choices: np.ndarray) -> PipeLosses:
        return self.losses.take(pipes * self.width + choices)

    def capacities(self, velocity_mps: np.ndarray, gradient_m_per_km: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The flow in m3/s at which each choice reaches its pipe's velocity limit, and its gradient limit."""
        losses, shape = self.losses, self.cost.shape
        by_velocity = np.repeat(velocity_mps, self.width) * area(losses.diameter)
        allowed = np.repeat(gradient_m_per_km, self.width) * losses.length / KILOMETRE
        flow = area(losses.diameter)
        for _ in range(40):
            flow = flow * np.nan_to_num(np.maximum(allowed, 1e-12) / losses.friction(flow), nan=1.0) ** 0.45
        by_gradient = np.where(np.isnan(allowed), np.inf, flow)
        return np.where(np.isnan(by_velocity), np.inf, np.maximum(by_velocity, 1e-12)).reshape(
            shape
        ), by_gradient.reshape(shape)


def _losses(network: Network, diameter_mm: np.ndarray, roughness: np.ndarray) -> PipeLosses:
    repeated = network.pipes[["length_m", "minor_loss"]].iloc[
        np.repeat(np.arange(len(network.pipes)), diameter_mm.shape[1])
    ]
    return PipeLosses(
        network.replace(pipes=repeated.assign(diameter_mm=diameter_mm.ravel(), roughness=roughness.ravel()))
    )


def _permitted(network: Network, diameter_mm: np.ndarray, criteria: Criteria) -> np.ndarray:
    """Sizes that meet the minimum diameter, and that are not too small for the length of the pipe's run."""
    pipes, graph = network.pipes, Graph(network)
    permitted = np.ones(diameter_mm.shape, dtype=bool)
    run = runs(graph, np.arange(len(graph.link_ids)) < len(pipes))[: len(pipes)]
    length, branch = np.bincount(run, pipes.length_m.to_numpy())[run], branch_links(graph)[: len(pipes)]
    for rule in ("min_diameter", "small_pipe_length"):
        limits = criteria.on(rule, MODEL)
        for limit, covered in zip(limits, coverage(limits, pipes)):
            if limit.severity != "error":
                continue
            if rule == "min_diameter":
                permitted &= ~covered[:, None] | at_least(diameter_mm, limit.value())
            else:
                too_long = (
                    covered & (length > limit.value()) & ((branch == limit.dead_ended) | (limit.dead_ended is None))
                )
                permitted &= ~(too_long[:, None] & within(diameter_mm, limit.diameters_mm))
    return permitted
