"""How far a state with a fire is from each limit of the fire requirement."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from wdnkit.analysis.fire.limited_by import LimitedBy
from wdnkit.analysis.fire.requirement import FireRequirement
from wdnkit.analysis.rules.bounds import CUT_OFF_MARGIN_M, must_stay_connected, pipe_margins
from wdnkit.analysis.rules.limits import Rule
from wdnkit.hydraulics.headloss import area
from wdnkit.network.demands import by_junction, row_flows
from wdnkit.network.model import Network
from wdnkit.network.pump_dead_ends import PumpDeadEnds
from wdnkit.solvers.pipe_losses import PipeLosses
from wdnkit.solvers.result import CLOSED, NOTHING_LPS, State
from wdnkit.solvers.simulation import Simulation
from wdnkit.units import KILOMETRE, LITRE, MILLIMETRE

_NO_LIMIT_M = -CUT_OFF_MARGIN_M  # the margin of what is not judged in a state. Finite, so that margins subtract.
_BARELY_SHORT_M = -1e-6
_ROUND_OFF_M = 1e-3


class Bottleneck(NamedTuple):
    limited_by: LimitedBy
    element: str | None


class Readings(NamedTuple):
    """What the limits look at, for each junction or pipe: in one state, or at the worst of a run."""

    lowest_m: np.ndarray
    highest_m: np.ndarray
    unserved_lps: np.ndarray
    is_cut_off: np.ndarray
    velocity_mps: np.ndarray
    gradient_m_per_km: np.ndarray
    is_closed: np.ndarray
    is_behind_idle_pump: np.ndarray


class WatchedLimits(NamedTuple):
    """The limits that hold before any fire, for each junction or pipe. NaN where there is none."""

    hydrant_m: np.ndarray
    residual_m: np.ndarray
    mains_m: np.ndarray
    full_supply_m: np.ndarray
    ceiling_m: np.ndarray
    velocity_mps: np.ndarray
    gradient_m_per_km: np.ndarray
    has_least_flow: bool
    must_stay_connected: np.ndarray
    dead_ends: PumpDeadEnds


class _Group(NamedTuple):
    """One kind of limit: the positions of the junctions or pipes that have it, and its value at each."""

    elements: np.ndarray
    limit: np.ndarray

    @classmethod
    def of(cls, limit: np.ndarray | float, count: int) -> _Group:
        limits = np.broadcast_to(limit, count)
        elements = np.flatnonzero(~np.isnan(limits))
        return cls(elements, limits[elements])


class FireMargins:
    """The margins of a state come in one array: the flowing hydrants', and then one for each watched limit.

    A limit that is broken before any fire is not watched, or it would hide all that the hydrants have to tell.
    """

    def __init__(self, network: Network, requirement: FireRequirement, before: State) -> None:
        self._junction_labels = network.junctions.index
        self._elevation_m = network.junctions.elevation_m.to_numpy()
        self._area_m2 = area(network.pipes.diameter_mm.to_numpy() * MILLIMETRE)
        self._hydrant_floor_m = requirement.bounds.floor_with_slack(requirement.residual_m)
        self._must_stay_connected = must_stay_connected(network.junctions)
        self._dead_ends = requirement.dead_ends
        self._pumps = slice(len(network.pipes), len(network.pipes) + len(network.pumps))
        self._short_below_m = _pressure_for_nearly_all(network)
        self._group_limits(network, requirement)
        has_gradient_limit = len(self._gradients.elements) or len(self._least_gradients.elements)
        self._losses = PipeLosses(network) if has_gradient_limit else None
        self._name_limits(network)

        readings = self.readings(before)
        self._short_below_m = np.fmin(self._short_below_m, readings.lowest_m - _ROUND_OFF_M)
        holds = self._of_every_limit(readings) >= 0
        self._watched = np.flatnonzero(holds)
        self._broken = np.flatnonzero(~holds)
        self.already_broken = [self._named(position) for position in self._broken.tolist()]
        customers = self._residuals.elements
        keeps_residual = readings.lowest_m[customers] >= self._residuals.limit
        self.junctions = customers[keeps_residual]
        self.already_low = customers[~keeps_residual]

    def _group_limits(self, network: Network, requirement: FireRequirement) -> None:
        bounds = requirement.bounds.with_slack()
        junction_count = len(network.junctions)
        pipe_count = len(network.pipes)
        has_residual = bounds.min_pressure_rule == Rule.FIRE_PRESSURE.value
        self._residuals = _Group.of(np.where(has_residual, bounds.min_pressure_m, np.nan), junction_count)
        # A customer who lacks the residual before the fire must still keep zero.
        zero_m = bounds.floor_with_slack(np.zeros(junction_count))
        self._mains = _Group.of(np.where(has_residual, zero_m, bounds.min_pressure_m), junction_count)

        self._demands = _Group.of(self._short_below_m, junction_count)

        self._ceilings = _Group.of(bounds.max_pressure_m, junction_count)
        self._velocities = _Group.of(bounds.max_velocity_mps, pipe_count)
        self._gradients = _Group.of(bounds.max_gradient_m_per_km, pipe_count)
        self._least_velocities = _Group.of(bounds.min_velocity_mps, pipe_count)
        self._least_gradients = _Group.of(bounds.min_gradient_m_per_km, pipe_count)

    def _name_limits(self, network: Network) -> None:
        """In the order of `_of_every_limit`."""
        junctions = network.junctions.index
        pipes = network.pipes.index
        labels_by_cause = [
            (LimitedBy.SYSTEM_PRESSURE, junctions[self._residuals.elements]),
            (LimitedBy.SYSTEM_PRESSURE, junctions[self._mains.elements]),
            (LimitedBy.UNSERVED_DEMAND, junctions[self._demands.elements]),
            (LimitedBy.MAX_PRESSURE, junctions[self._ceilings.elements]),
            (LimitedBy.VELOCITY, pipes[self._velocities.elements]),
            (LimitedBy.GRADIENT, pipes[self._gradients.elements]),
            (LimitedBy.VELOCITY, pipes[self._least_velocities.elements]),
            (LimitedBy.GRADIENT, pipes[self._least_gradients.elements]),
        ]
        self._causes: list[LimitedBy] = []
        self._labels: list[str] = []
        for cause, labels in labels_by_cause:
            self._causes += [cause] * len(labels)
            self._labels += labels.tolist()
        self._junction_of_floor = np.concatenate([self._residuals.elements, self._mains.elements])
        self.watches_pipes = any(len(labels) for cause, labels in labels_by_cause if cause.is_about_a_pipe)

    def _named(self, position: int) -> Bottleneck:
        return Bottleneck(self._causes[position], self._labels[position])

    def watched_limits(self) -> WatchedLimits:
        """For a solver that keeps the margins itself."""
        of_junctions = [self._residuals, self._mains, self._demands, self._ceilings]
        of_pipes = [self._velocities, self._gradients, self._least_velocities, self._least_gradients]
        sizes = [len(self._elevation_m)] * len(of_junctions) + [len(self._area_m2)] * len(of_pipes)
        is_watched = np.ones(len(self._labels), dtype=bool)
        is_watched[self._broken] = False
        limits = []
        for group, size in zip(of_junctions + of_pipes, sizes):
            holds, is_watched = np.split(is_watched, [len(group.elements)])
            limit = np.full(size, np.nan)
            limit[group.elements[holds]] = group.limit[holds]
            limits.append(limit)
        residual, mains, full_supply, ceiling, velocity, gradient, *least = limits
        return WatchedLimits(
            hydrant_m=self._hydrant_floor_m,
            residual_m=residual,
            mains_m=mains,
            full_supply_m=np.where(np.isnan(full_supply), np.nan, self._short_below_m),
            ceiling_m=ceiling,
            velocity_mps=velocity,
            gradient_m_per_km=gradient,
            has_least_flow=not np.isnan(least).all(),
            must_stay_connected=self._must_stay_connected,
            dead_ends=self._dead_ends,
        )

    # Reading states

    def readings(self, state: State) -> Readings:
        junctions = slice(len(self._elevation_m))
        pipes = slice(len(self._area_m2))
        pressure_m = state.head_m[junctions] - self._elevation_m
        flow_m3s = np.abs(state.flow_lps[pipes]) * LITRE
        gradient_m_per_km = np.zeros(0)
        if self._losses:
            gradient_m_per_km = self._losses.friction(flow_m3s) / self._losses.length * KILOMETRE
        return Readings(
            lowest_m=pressure_m,
            highest_m=pressure_m,
            unserved_lps=state.unserved_lps[junctions],
            is_cut_off=np.isnan(pressure_m),
            velocity_mps=flow_m3s / self._area_m2,
            gradient_m_per_km=gradient_m_per_km,
            is_closed=state.status[pipes] == CLOSED,
            is_behind_idle_pump=self._dead_ends.behind_idle_pumps(state.flow_lps[self._pumps], len(pressure_m)),
        )

    def worst_readings(self, run: Simulation) -> Readings:
        junctions = run.nodes.iloc[: len(self._elevation_m)]
        pipes = run.links.iloc[: len(self._area_m2)]
        pump_flow_lps = run.flow_lps[run.network.pumps.index].to_numpy()
        return Readings(
            lowest_m=junctions.min_pressure_m.to_numpy(),
            highest_m=junctions.max_pressure_m.to_numpy(),
            unserved_lps=junctions.unserved_lps.to_numpy(),
            is_cut_off=junctions.isolated.to_numpy(),
            velocity_mps=pipes.max_velocity_mps.to_numpy(),
            gradient_m_per_km=pipes.max_gradient_m_per_km.to_numpy(),
            is_closed=run.first_state.status[: len(pipes)] == CLOSED,
            is_behind_idle_pump=self._dead_ends.behind_idle_pumps(pump_flow_lps, len(junctions)),
        )

    # Margins

    def of(self, flowing: np.ndarray, readings: Readings, at_least_m: float = CUT_OFF_MARGIN_M) -> np.ndarray:
        """`flowing` are the junctions that the fire draws from."""
        own_m = readings.lowest_m[flowing] - self._hydrant_floor_m[flowing]
        own_m[readings.is_cut_off[flowing]] = CUT_OFF_MARGIN_M
        margins = np.concatenate([own_m, self._of_every_limit(readings)[self._watched]])
        return np.fmax(margins, at_least_m)

    def of_no_state(self, flowing: np.ndarray) -> np.ndarray:
        return np.full(len(flowing) + len(self._watched), CUT_OFF_MARGIN_M)

    def of_already_broken(self, readings: Readings) -> np.ndarray:
        """A margin for each of `already_broken`."""
        return self._of_every_limit(readings)[self._broken]

    def _of_every_limit(self, readings: Readings) -> np.ndarray:
        parts = [
            readings.lowest_m[self._residuals.elements] - self._residuals.limit,
            np.where(readings.is_behind_idle_pump, _NO_LIMIT_M, readings.lowest_m - self._mains.limit),
            self._demand_margins(readings),
            self._ceilings.limit - readings.highest_m[self._ceilings.elements],
        ]
        if self.watches_pipes:
            parts += [
                _below(readings.velocity_mps, self._velocities),
                _below(readings.gradient_m_per_km, self._gradients),
                _above(readings.velocity_mps, self._least_velocities, readings.is_closed),
                _above(readings.gradient_m_per_km, self._least_gradients, readings.is_closed),
            ]
        return np.fmin(np.concatenate(parts), _NO_LIMIT_M)  # a junction that is cut off has no pressure to judge

    def _demand_margins(self, readings: Readings) -> np.ndarray:
        """Whether demand is unserved gives the sign. The pressure gives the size, for the search to follow."""
        spare_m = readings.lowest_m - self._short_below_m
        is_short = readings.unserved_lps > 0
        margins = np.where(is_short, np.fmin(spare_m, _BARELY_SHORT_M), np.maximum(spare_m, 0.0))
        margins[readings.is_cut_off & (is_short | self._must_stay_connected)] = CUT_OFF_MARGIN_M
        return margins

    def short_by_pressure(self, readings: Readings) -> Readings:
        """For a search, since the engine's own small shortfalls come and go with round-off."""
        by_pressure_lps = np.where(readings.lowest_m < self._short_below_m, NOTHING_LPS, 0.0)
        return readings._replace(unserved_lps=np.where(readings.is_cut_off, readings.unserved_lps, by_pressure_lps))

    def tightest_junction(self, flowing: np.ndarray, margins: np.ndarray) -> int:
        """The junction nearest its lowest pressure, or furthest below it."""
        floors = self._watched[self._watched < len(self._junction_of_floor)]
        junctions = np.concatenate([flowing, self._junction_of_floor[floors]])
        return int(junctions[margins[: len(junctions)].argmin()])

    def bottleneck(self, flowing: np.ndarray, position: int) -> Bottleneck:
        """What the margin at this position of the array is about."""
        if position < len(flowing):
            return Bottleneck(LimitedBy.HYDRANT_PRESSURE, self._junction_labels[flowing[position]])
        bottleneck = self._named(self._watched[position - len(flowing)])
        if bottleneck.limited_by is LimitedBy.SYSTEM_PRESSURE and bottleneck.element in self._labels_of(flowing):
            return Bottleneck(LimitedBy.HYDRANT_PRESSURE, bottleneck.element)
        return bottleneck

    def _labels_of(self, junctions: np.ndarray) -> list[str]:
        return [self._junction_labels[junction] for junction in junctions.tolist()]


def _pressure_for_nearly_all(network: Network) -> np.ndarray:
    """Below this, a pressure-driven demand is short by more than round-off."""
    options = network.options
    demand_lps = by_junction(network, np.where(network.demands.fire.to_numpy(), 0.0, row_flows(network)))
    share = 1 - NOTHING_LPS / np.maximum(demand_lps, NOTHING_LPS)
    span_m = options.required_pressure_m - options.minimum_pressure_m
    pressure_m = options.minimum_pressure_m + span_m * share ** (1 / options.pressure_exponent)
    return np.where(options.pressure_driven & (share > 0), pressure_m, -np.inf)


def _below(values: np.ndarray, group: _Group) -> np.ndarray:
    return pipe_margins(values[group.elements], group.limit)


def _above(values: np.ndarray, group: _Group, is_closed: np.ndarray) -> np.ndarray:
    return np.where(is_closed[group.elements], _NO_LIMIT_M, -_below(values, group))
