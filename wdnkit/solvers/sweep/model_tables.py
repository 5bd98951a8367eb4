"""Fills a plan's tables with the pipes' losses, the calm state and the limits."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from wdnkit.hydraulics.friction import TURBULENT_LIMIT, reynolds, transition_end
from wdnkit.hydraulics.headloss import HAZEN_WILLIAMS_EXPONENT
from wdnkit.solvers.audit.tolerances import TRICKLE_LPS
from wdnkit.solvers.pipe_losses import PipeLosses
from wdnkit.solvers.result import ACTIVE, CLOSED, OPEN, State
from wdnkit.solvers.sweep import records
from wdnkit.solvers.sweep.records import STALLED, Friction, Kind, Model, Regulator, Table, table
from wdnkit.solvers.sweep.sweep_plan import SweepPlan
from wdnkit.units import LITRE

_SMALL_FLOW_M3S = 2e-4  # about the last step of a solve


class HeadLimits(NamedTuple):
    """Heads in m for each junction, and the most flow in m3/s for each pipe. Infinite where there is no limit.

    `own_floor` holds while a junction is the hydrant. Below `full_supply` its demand is short. A junction
    in `behind_pumps` has its floor only while one of those links runs. One that `matters` may not be cut off.
    """

    floor: np.ndarray
    own_floor: np.ndarray
    full_supply: np.ndarray
    ceiling: np.ndarray
    capacity: np.ndarray
    matters: np.ndarray
    behind_pumps: Mapping[int, Sequence[int]]

    @classmethod
    def none(cls, junction_count: int, pipe_count: int) -> HeadLimits:
        no_floor = np.full(junction_count, -np.inf)
        nobody = np.zeros(junction_count, dtype=bool)
        return cls(no_floor, no_floor, no_floor, -no_floor, np.full(pipe_count, np.inf), nobody, {})


class _Folded(NamedTuple):
    """For each node, with all of its branches. Their flows are fixed, so their heads move with its own."""

    demand: np.ndarray
    floor: np.ndarray
    floor_node: np.ndarray
    ceiling: np.ndarray
    matters: np.ndarray


def model_tables(plan: SweepPlan, calm: State, limits: HeadLimits, pipes: PipeLosses | None = None) -> Model:
    """`calm` is the engine's state with no fire and nothing out. `pipes` replaces the network's own sizes."""
    pipes = pipes or plan.losses.pipes
    friction = _friction_columns(plan, pipes, limits.capacity)
    is_fed = ~np.isnan(calm.head_m)
    demand = np.where(is_fed, plan.losses.demand, 0.0)

    branches = _with_friction(plan.branches, friction)
    branches["calm_flow"] = _with_branches(plan, demand)[branches["node"]]
    branches["calm_loss"] = _losses(plan, pipes, branches["link"], branches["calm_flow"])
    folded = _fold(plan, branches, demand, limits)
    chains, chain_pipes = _chains(plan, calm, folded)
    chain_pipes = _with_friction(chain_pipes, friction)
    at_small_flow = _losses(plan, pipes, chain_pipes["link"], np.full(len(chain_pipes), _SMALL_FLOW_M3S))
    chains["bend"] = np.bincount(plan.chain_of_pipe, at_small_flow, len(chains)) / _SMALL_FLOW_M3S**2

    core = plan.core.copy()
    nodes = core["node"]
    core["demand"] = folded.demand[nodes]
    core["is_fed"] = is_fed[nodes]
    core["calm_head"] = np.where(is_fed, calm.head_m, plan.losses.network.elevations_m)[nodes]
    core["matters"][plan.places["core"][folded.matters & plan.is_supplied]] = True
    for rows in (core, chain_pipes, branches):
        for name in ("floor", "floor_node", "ceiling"):
            rows[name] = getattr(folded, name)[rows["node"]]
    places = plan.places.copy()
    places["own_floor"][: len(limits.own_floor)] = limits.own_floor

    return Model(
        core=core,
        neighbours=plan.neighbours,
        chains=chains,
        pipes=chain_pipes,
        branches=branches,
        places=places,
        devices=_devices(plan, calm, friction),
        laws=plan.laws,
        points=plan.points,
        controls=plan.controls,
        outlets=_outlets(plan, calm, limits),
        dead_ends=_dead_ends(plan, limits),
        columns=plan.order.columns,
        entries=plan.order.entries,
        fill=plan.order.fill,
        free_count=plan.order.free_count,
        entry_count=plan.order.entry_count,
        link_count=len(plan.graph.link_ids),
        friction=int(_friction(pipes)),
        has_capacities=bool(np.isfinite(limits.capacity).any()),
    )


# Losses


def _friction(pipes: PipeLosses) -> Friction:
    if pipes.relative_roughness is not None:
        return Friction.DARCY_WEISBACH
    return Friction.HAZEN_WILLIAMS if pipes.exponent == HAZEN_WILLIAMS_EXPONENT else Friction.MANNING


def _friction_columns(plan: SweepPlan, pipes: PipeLosses, capacity: np.ndarray) -> dict[str, np.ndarray]:
    """For every link. Pumps and valves have no resistance, and any Reynolds number will do for them."""
    others = len(plan.graph.link_ids) - plan.graph.pipe_count
    roughness = np.zeros(len(capacity)) if pipes.relative_roughness is None else pipes.relative_roughness
    turbulent_f, turbulent_slope = transition_end(roughness)
    of_pipes_and_others = {
        "resistance": (pipes.resistance, 0.0),
        "minor": (pipes.minor, 0.0),
        "reynolds": (reynolds(1.0, pipes.diameter, pipes.viscosity), TURBULENT_LIMIT),
        "roughness": (roughness, 0.0),
        "turbulent_f": (turbulent_f, 0.0),
        "turbulent_slope": (turbulent_slope, 0.0),
        "capacity": (capacity, np.inf),
    }
    columns = {name: np.append(own, np.full(others, other)) for name, (own, other) in of_pipes_and_others.items()}
    columns["minor"][plan.graph.valves] = plan.losses.valve_k
    columns["minor"][[link for link in plan.device_of if link >= plan.graph.pipe_count]] = 0.0  # it is in their laws
    return columns


def _with_friction(rows: Table, friction: dict[str, np.ndarray]) -> Table:
    rows = rows.copy()
    for name, values in friction.items():
        rows[name] = values[rows["link"]]
    return rows


def _losses(plan: SweepPlan, pipes: PipeLosses, links: np.ndarray, flow: np.ndarray) -> np.ndarray:
    graph = plan.graph
    every_flow = np.zeros(len(graph.link_ids))
    every_flow[links] = flow
    loss = np.zeros(len(every_flow))
    loss[: graph.pipe_count] = pipes.total(every_flow[: graph.pipe_count]).loss
    loss[graph.valves] = plan.losses.valve_k * every_flow[graph.valves] * np.abs(every_flow[graph.valves])
    return loss[links]


# Branches and chains


def _with_branches(plan: SweepPlan, demand: np.ndarray) -> np.ndarray:
    """What each node draws, for itself and for all its branches."""
    total = demand.tolist()
    for node, parent in zip(plan.branches["node"][::-1].tolist(), plan.branches["parent_node"][::-1].tolist()):
        total[parent] += total[node]
    return np.array(total)


def _fold(plan: SweepPlan, branches: Table, demand: np.ndarray, limits: HeadLimits) -> _Folded:
    """A fire on a branch only adds to its losses, so these floors stay necessary. Its own path is checked besides."""
    sources = plan.graph.size - plan.graph.junction_count
    floor = limits.floor.tolist() + [-np.inf] * sources
    for junction in limits.behind_pumps:
        floor[junction] = -np.inf
    ceiling = limits.ceiling.tolist() + [np.inf] * sources
    floor_node = list(range(plan.graph.size))
    tips_first = branches[::-1]
    for node, parent, loss in zip(*(tips_first[name].tolist() for name in ("node", "parent_node", "calm_loss"))):
        if floor[node] + loss > floor[parent]:
            floor[parent] = floor[node] + loss
            floor_node[parent] = floor_node[node]
        ceiling[parent] = min(ceiling[parent], ceiling[node] + loss)
    matters = np.pad(limits.matters, (0, sources)) | (plan.losses.demand != 0)
    matters[plan.losses.outlet_node] = True
    return _Folded(_with_branches(plan, demand), np.array(floor), np.array(floor_node), np.array(ceiling), matters)


def _chains(plan: SweepPlan, calm: State, folded: _Folded) -> tuple[Table, Table]:
    chains = plan.chains.copy()
    pipes = plan.pipes.copy()
    first = chains["first_pipe"]
    last = chains["last_pipe"] - 1
    drawn = folded.demand[pipes["node"]]
    drawn[last] = 0.0  # the core draws that
    before = drawn.cumsum() - drawn
    pipes["passed"] = before - before[first][plan.chain_of_pipe]
    chains["demand"] = pipes["passed"][last]
    chains["calm_flow"] = (pipes["sign"] * calm.flow_lps[pipes["link"]])[first] * LITRE
    return chains, pipes


# Devices and outlets


def _devices(plan: SweepPlan, calm: State, friction: dict[str, np.ndarray]) -> Table:
    """Each starts as in the calm state, if its law allows that. A control may have given it another there."""
    devices = _with_friction(plan.devices, friction)
    laws = plan.laws[devices["law"]]
    status = calm.status[devices["link"]]
    flow = calm.flow_lps[devices["link"]] * LITRE
    regulates = laws["regulator"] != Regulator.NONE
    can_close = (laws["way"] != 0) | (regulates & (laws["regulator"] != Regulator.FLOW))
    is_closed = (laws["kind"] == Kind.SHUT) | (can_close & (status == CLOSED))
    devices["calm_status"] = np.where(is_closed, CLOSED, np.where(regulates & (status == ACTIVE), ACTIVE, OPEN))
    devices["calm_flow"] = np.where(is_closed, 0.0, np.where(status == CLOSED, laws["typical_flow"], flow))
    is_stalled = (laws["kind"] == Kind.POWER_PUMP) & (flow < TRICKLE_LPS * LITRE)
    devices["calm_status"][is_stalled] = STALLED
    devices["calm_flow"][is_stalled] = 0.0
    return devices


def _outlets(plan: SweepPlan, calm: State, limits: HeadLimits) -> Table:
    outlets = plan.losses.outlets
    is_demand = np.arange(len(outlets.node)) < plan.losses.demand_outlet_count
    rows = table(
        records.OUTLET,
        len(outlets.node),
        coefficient=outlets.coefficient,
        exponent=outlets.exponent,
        threshold=outlets.threshold_head,
        low=outlets.low,
        high=outlets.high,
        full_head=np.where(is_demand, limits.full_supply[outlets.node], -np.inf),
        calm_flow=np.nan_to_num(outlets.flow(calm.head_m)),
        core=plan.order.rank[outlets.node],
        node=outlets.node,
    )
    return rows[plan.is_supplied[outlets.node]]


def _dead_ends(plan: SweepPlan, limits: HeadLimits) -> Table:
    rows = [
        (limits.floor[junction], plan.order.rank[junction], junction, plan.device_of[pump])
        for junction, pumps in limits.behind_pumps.items()
        for pump in pumps
        if pump in plan.device_of and plan.is_supplied[junction]
    ]
    return np.array(rows, dtype=records.DEAD_END)
