"""The circuit of a model: the links and outlets that water can reach."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from wdnkit.hydraulics.friction import friction_factor, reynolds
from wdnkit.solvers.hardy_cross.circuit import STILL_WATER_REYNOLDS, Circuit, LossAndSlope, Terms
from wdnkit.solvers.hardy_cross.link_losses import LinkLosses
from wdnkit.solvers.pipe_losses import PipeLosses


class Reach(NamedTuple):
    """`links` holds the numbers of some links and outlets. `supplied` marks the nodes that are not cut off."""

    links: np.ndarray
    supplied: np.ndarray


def reach_through(losses: LinkLosses, passable: np.ndarray) -> Reach:
    """What water can reach through the passable links."""
    graph = losses.graph
    supplied = graph.reaches_source(passable)
    link_is_reached = passable & supplied[graph.start]
    outlet_is_reached = supplied[losses.outlet_node]
    return Reach(np.flatnonzero(np.r_[link_is_reached, outlet_is_reached]), supplied)


def circuit_of(losses: LinkLosses, reach: Reach) -> Circuit:
    """One more node, with a head of zero, stands for the ground that outlets drain to."""
    network = losses.network
    graph = losses.graph
    links = reach.links
    ground = graph.size
    outlet_labels = [f"outlet {graph.node_ids[node]}" for node in losses.outlet_node]
    labels = np.array([*graph.link_ids, *outlet_labels], dtype=object)
    junction_heads = np.full(graph.junction_count, np.nan)
    tank_heads = network.tanks.elevation_m + network.tanks.level_m
    return Circuit(
        node_ids=[*graph.node_ids, "ground"],
        link_ids=labels[links].tolist(),
        start=np.r_[graph.start, losses.outlet_node][links],
        end=np.r_[graph.end, np.full(len(losses.outlet_node), ground)][links],
        demand=np.r_[np.where(reach.supplied, losses.demand, 0.0), 0.0],
        fixed_head=np.r_[junction_heads, network.reservoirs.head_m, tank_heads, 0.0],
        typical=losses.typical[links],
        loss=partial(_loss, losses, links),
        terms=partial(_terms, losses, links),
        outlets=int((links >= losses.link_count).sum()),
    )


def whole_model_flow(losses: LinkLosses, links: np.ndarray, flow: np.ndarray) -> np.ndarray:
    """A circuit's flows among all the model's links and outlets. The others carry nothing."""
    whole = np.zeros(losses.size)
    whole[links] = flow
    return whole


def _loss(losses: LinkLosses, links: np.ndarray, flow: np.ndarray) -> LossAndSlope:
    loss, slope = losses.loss(whole_model_flow(losses, links, flow))
    return loss[links], slope[links]


def _terms(losses: LinkLosses, links: np.ndarray, flow: np.ndarray) -> Terms:
    """Only pipes have terms."""
    pipes = slice(losses.graph.pipe_count)
    pipe_flow = whole_model_flow(losses, links, flow)[pipes]
    table = np.full((len(Terms._fields), losses.size), np.nan)
    table[:, pipes] = _pipe_terms(losses.pipes, pipe_flow)
    return Terms._make(table[:, links])


def _pipe_terms(pipes: PipeLosses, flow: np.ndarray) -> Terms:
    k = pipes.k(flow)
    n = np.full(len(flow), pipes.exponent)
    if pipes.relative_roughness is None:
        not_applicable = np.full(len(flow), np.nan)
        return Terms(k=k, n=n, minor=pipes.minor, re=not_applicable, f=not_applicable)
    re = reynolds(flow, pipes.diameter, pipes.viscosity)
    moving = re > STILL_WATER_REYNOLDS
    f = friction_factor(np.where(moving, re, np.nan), pipes.relative_roughness, like_engine=pipes.like_engine)
    return Terms(k=np.where(moving, k, np.nan), n=n, minor=pipes.minor, re=re, f=f)
