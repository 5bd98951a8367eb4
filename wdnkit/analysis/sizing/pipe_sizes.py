"""The sizes that each pipe may take."""

from __future__ import annotations

from copy import copy

import numpy as np
import pandas as pd

from wdnkit.analysis.rules.criteria import Criteria
from wdnkit.analysis.sizing import permitted_sizes
from wdnkit.analysis.sizing.new_roughness import roughness_if_laid_in
from wdnkit.analysis.sizing.sizing_cases import Case
from wdnkit.errors import InputError, listing
from wdnkit.hydraulics.headloss import area
from wdnkit.network.model import Network
from wdnkit.solvers.pipe_losses import PipeLosses

KEPT = -1  # in place of a catalogue row: the pipe stays as it is

_MM_PER_M = 1e3
_NEARLY_ALL = 0.9  # a search that has trimmed only a few pipes has still got nowhere
_TINY = 1e-12  # stands in for a limit of zero, which would be divided by


class PipeSizes:
    """Tables with a row for every pipe and a column for each of its sizes, from the least capacity to the most.

    A design is one column number for each pipe, below its `count`. Columns past that repeat the largest size.
    `poor_value_rows` are the catalogue's rows that no pipe is offered, since another carries more for less.
    Pipes marked `alone` are offered sizes that suit their own length, even if not that of their whole run.
    In an upgrade, those marked `may_stay_narrow` need not be replaced for the minimum diameter.
    """

    def __init__(
        self,
        network: Network,
        catalogue: pd.DataFrame,
        chosen: np.ndarray,
        criteria: Criteria,
        *,
        upgrade: bool,
        alone: np.ndarray | None = None,
        may_stay_narrow: np.ndarray | bool = False,
    ) -> None:
        offers = _Offers(network, catalogue)
        if alone is None:
            alone = np.zeros(len(network.pipes), dtype=bool)
        permitted = offers.permitted(network, chosen, criteria, alone, upgrade=upgrade, may_stay_narrow=may_stay_narrow)
        any_size_may_suit = permitted_sizes.limits_depend_on_size(criteria)
        any_size_may_suit |= permitted_sizes.may_need_narrow_pipes(criteria)
        allowed = permitted if any_size_may_suit else offers.good_value(permitted)
        self.poor_value_rows = permitted[:, 1:].any(axis=0) & ~allowed[:, 1:].any(axis=0)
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
        self.is_kept = (self.count == 1) & (self.catalogue_row[:, 0] == KEPT)
        self._material = np.take_along_axis(offers.material, order, axis=1)
        self._pipe_table = network.pipes

    def as_in(self, case: Case) -> PipeSizes:
        """With the diameters and roughness that the case's scenario sets, which hold whatever is laid."""
        scenario = case.scenario
        if not scenario.diameters and not scenario.roughness:
            return self
        pipes = case.network.pipes
        sets_diameter = pipes.index.isin(list(scenario.diameters))[:, None]
        sets_roughness = pipes.index.isin(list(scenario.roughness))[:, None]
        sizes = copy(self)
        sizes.diameter_mm = np.where(sets_diameter, pipes.diameter_mm.to_numpy()[:, None], self.diameter_mm)
        sizes.roughness = np.where(sets_roughness, pipes.roughness.to_numpy()[:, None], self.roughness)
        sizes.losses = _losses_of_table(case.network, sizes.diameter_mm, sizes.roughness)
        return sizes

    def pipes_of(self, design: np.ndarray) -> pd.DataFrame:
        """The network's table of pipes under a design."""
        return self._pipe_table.assign(
            diameter_mm=self.diameter_mm[self.pipes, design],
            roughness=self.roughness[self.pipes, design],
            material=self._material[self.pipes, design],
        )

    def total_cost(self, design: np.ndarray) -> float:
        return float(self.cost[self.pipes, design].sum())

    def is_at_largest(self, design: np.ndarray) -> bool:
        """Whether nearly all the pipes that have a choice of new sizes take the largest."""
        may_stay = self.catalogue_row[:, 0] == KEPT
        has_choice = self.count - may_stay > 1
        return bool(has_choice.any() and (design == self.largest)[has_choice].mean() >= _NEARLY_ALL)

    def losses_of(self, pipes: np.ndarray, columns: np.ndarray) -> PipeLosses:
        return self.losses.take(pipes * self.width + columns)

    def flow_at_velocity(self, velocity_mps: np.ndarray) -> np.ndarray:
        """The flow in m3/s at which each size reaches its velocity in a table, or NaN where that is NaN."""
        flow = velocity_mps * area(self.losses.diameter).reshape(self.cost.shape)
        return np.maximum(flow, _TINY)

    def flow_at_gradient(self, gradient_m_per_km: np.ndarray) -> np.ndarray:
        """The flow in m3/s at which each size reaches its gradient in a table, or NaN where that is NaN."""
        return self.losses.flow_at_gradient(gradient_m_per_km.ravel()).reshape(self.cost.shape)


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
        by_material = {material: roughness_if_laid_in(network, material) for material in set(catalogue.material)}
        assumed = np.column_stack([own_roughness, *(by_material[material] for material in catalogue.material)])
        self.roughness = np.where(self.kept | np.isnan(new_roughness), assumed, new_roughness)
        self.cost = np.where(self.kept, 0.0, new_cost)
        own_material = pipes.material.to_numpy(dtype=object)[:, None]
        new_material = catalogue.material.to_numpy(dtype=object)[self.catalogue_row]
        self.material = np.where(self.kept | (new_material == ""), own_material, new_material)
        self.resistance = self._losses_at_one_flow(network)

    def _losses_at_one_flow(self, network: Network) -> np.ndarray:
        """Ranks offers that differ in roughness too. The flow is that of 1 m/s in the catalogue's mean diameter."""
        flow = area(self.diameter_mm[:, 1:].mean(axis=1) / _MM_PER_M)
        losses = _losses_of_table(network, self.diameter_mm, self.roughness)
        return losses.friction(np.repeat(flow, self.cost.shape[1])).reshape(self.cost.shape)

    def permitted(
        self,
        network: Network,
        chosen: np.ndarray,
        criteria: Criteria,
        alone: np.ndarray,
        *,
        upgrade: bool,
        may_stay_narrow: np.ndarray | bool,
    ) -> np.ndarray:
        """The offers that the rules permit. A pipe that is not chosen is kept."""
        shape = self.cost.shape
        as_pipes = network.pipes.iloc[np.repeat(np.arange(shape[0]), shape[1])]
        as_pipes = as_pipes.assign(diameter_mm=self.diameter_mm.ravel(), material=self.material.ravel())
        permitted = permitted_sizes.wide_enough(as_pipes, criteria).reshape(shape)
        permitted[:, 0] |= may_stay_narrow
        if not upgrade:
            permitted &= ~self.kept
        within_all = permitted & permitted_sizes.within_other_rules(network, as_pipes, criteria, alone).reshape(shape)
        can_comply = within_all.any(axis=1)  # any other pipe is sized all the same, and the run names its rule
        permitted[can_comply] = within_all[can_comply]

        must_replace = ~permitted[:, :1]
        carries_more = self.resistance < self.resistance[:, :1]
        permitted &= must_replace | carries_more | self.kept
        permitted[~chosen] = self.kept[~chosen]
        return permitted

    def good_value(self, permitted: np.ndarray) -> np.ndarray:
        """Nobody buys less capacity for more money, unless it is a wider bore, which is slower."""
        allowed = permitted.copy()
        for column in range(allowed.shape[1]):
            carries_less = self.resistance[:, [column]] < self.resistance
            is_no_wider = self.diameter_mm[:, [column]] >= self.diameter_mm
            costs_more = self.cost[:, [column]] < self.cost
            allowed &= ~(allowed[:, [column]] & carries_less & is_no_wider & costs_more)
        return allowed


def _losses_of_table(network: Network, diameter_mm: np.ndarray, roughness: np.ndarray) -> PipeLosses:
    """The losses of every cell of a table of sizes, row after row."""
    pipe_of_cell = np.repeat(np.arange(len(network.pipes)), diameter_mm.shape[1])
    cells = network.pipes[["length_m", "minor_loss"]].iloc[pipe_of_cell]
    cells = cells.assign(diameter_mm=diameter_mm.ravel(), roughness=roughness.ravel())
    return PipeLosses(network.replace(pipes=cells))
