"""What it means to pass a fire. `run`, `fireflow` and `size` all ask here."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from wdnkit.analysis.rules.bounds import Bounds
from wdnkit.analysis.rules.judge import Judge, PressureToKeep
from wdnkit.analysis.rules.limits import Rule
from wdnkit.analysis.rules.nominal_sizes import at_least
from wdnkit.analysis.rules.zone_names import in_zone, zone_names
from wdnkit.choices import ScenarioKind
from wdnkit.errors import InputError, Notice, choose
from wdnkit.network.edits import require_labels
from wdnkit.network.model import Network
from wdnkit.network.plant import plant_junctions
from wdnkit.network.pump_dead_ends import PumpDeadEnds
from wdnkit.solvers.epanet.steady import Steady
from wdnkit.units import Quantity


@dataclass(frozen=True)
class FireOptions:
    """What the user asks of the hydrants, parsed.

    With `borrows_residual`, a pack that makes no residual an error gets its milder one, or the general pack's.
    """

    needed_lps: float
    needed_at_lps: Mapping[str, float] = field(default_factory=dict)
    nodes: Sequence[str] = ()
    together: bool = False
    residual: Quantity | None = None
    watch: Sequence[str] = ()
    zone: str | None = None
    max_velocity_mps: float | None = None
    borrows_residual: bool = False
    smallest_main_mm: float | None = None


class Hydrant(NamedTuple):
    """A place for the fire: one junction, or several that flow together and share the flow equally."""

    label: str
    junctions: tuple[int, ...]
    needed_lps: float

    def draw(self, engine: Steady, flow_lps: float) -> None:
        for junction in self.junctions:
            engine.set_fire(junction, flow_lps / len(self.junctions))


@dataclass(frozen=True, eq=False)
class FireRequirement:
    """Each hydrant in turn must give its needed flow at `residual_m`, with the network inside `bounds`.

    `residual_m` is for each junction while it is the hydrant. With a `duration_s`, all this must hold that long.
    """

    hydrants: tuple[Hydrant, ...]
    residual_m: np.ndarray
    bounds: Bounds
    duration_s: int | None = None
    notices: tuple[Notice, ...] = ()
    dead_ends: PumpDeadEnds = field(default_factory=PumpDeadEnds)


def fire_requirement(judge: Judge, service: np.ndarray, options: FireOptions) -> FireRequirement:
    """`service` marks the service junctions. With no option but the flow, this is what a fire scenario must meet."""
    network = judge.network
    bounds = judge.bounds(ScenarioKind.FIRE, service)
    residual = _residual(judge, options)
    held = judge.held_to_minimum(ScenarioKind.FIRE, service)
    keeps_residual = _watched_junctions(network, held, options) & (residual.pressure_m > 0)
    bounds = replace(
        bounds,
        min_pressure_m=np.where(keeps_residual, residual.pressure_m, judge.floor_of_mains(service)),
        min_pressure_rule=np.where(keeps_residual, Rule.FIRE_PRESSURE.value, Rule.NEGATIVE_PRESSURE.value),
        max_velocity_mps=np.fmin(bounds.max_velocity_mps, options.max_velocity_mps or np.nan),
    )
    hydrants = _chosen_hydrants(network, service, options)
    residual_m = np.maximum(residual.pressure_m, 0.0)
    return FireRequirement(hydrants, residual_m, bounds, notices=(residual.notice,), dead_ends=judge.dead_ends(service))


def _residual(judge: Judge, options: FireOptions) -> PressureToKeep:
    if options.residual or options.borrows_residual:
        return judge.pressure_to_keep(ScenarioKind.FIRE, options.residual)
    pressure_m = judge.criteria.strictest(Rule.FIRE_PRESSURE, ScenarioKind.FIRE, judge.network.junctions)
    if not np.isnan(pressure_m).any():
        return judge.pressure_to_keep(ScenarioKind.FIRE)
    where = "" if np.isnan(pressure_m).all() else " at some junctions"
    message = f"No fire_pressure is an error{where} under these rules, so a fire need only leave a pressure of zero."
    return PressureToKeep(np.nan_to_num(pressure_m), Notice("pressure_limit", "info", message))


def candidates(network: Network, service: np.ndarray | bool = False) -> pd.Index:
    """The junctions where a fire may be: the hydrants if the model marks any, otherwise all but the plant.

    `service` marks junctions where a scenario draws water, and which are therefore no plant.
    """
    junctions = network.junctions
    if junctions.hydrant.any():
        return junctions.index[junctions.hydrant]
    is_candidate = ~plant_junctions(network) | service
    return junctions.index[is_candidate] if is_candidate.any() else junctions.index


def _watched_junctions(network: Network, held: np.ndarray, options: FireOptions) -> np.ndarray:
    """Those that must keep the residual: those that the rules hold to it, unless the user narrows them."""
    if not options.watch and not options.zone:
        return held
    junctions = network.junctions
    require_labels(options.watch, junctions.index, "junction", "watch")
    watched = junctions.index.isin(options.watch)
    if options.zone:
        known = sorted({*zone_names(junctions.zone), *junctions.tag} - {""})
        zone = choose(options.zone, known, "a zone or tag of the model")
        is_inside = in_zone(junctions, zone) | (junctions.tag == zone).to_numpy()
        watched |= held & is_inside
    return watched


def _chosen_hydrants(network: Network, service: np.ndarray, options: FireOptions) -> tuple[Hydrant, ...]:
    require_labels(options.nodes, network.junctions.index, "junction", "nodes")
    require_labels(options.needed_at_lps, network.junctions.index, "junction", "needed flows")
    labels = list(dict.fromkeys(options.nodes or [*_on_mains(network, service, options), *options.needed_at_lps]))
    if not labels:
        raise InputError("the model has no junction to test.")
    hydrants = _each_alone(network, labels, options)
    if not options.together:
        return hydrants
    if not options.nodes:
        raise InputError("name the hydrants that flow together.")
    needed_lps = options.needed_lps
    if options.needed_at_lps:
        needed_lps = sum(hydrant.needed_lps for hydrant in hydrants)
    junctions = tuple(hydrant.junctions[0] for hydrant in hydrants)
    return (Hydrant("+".join(labels), junctions, needed_lps),)


def _on_mains(network: Network, service: np.ndarray, options: FireOptions) -> pd.Index:
    """The places for a fire, less those that only smaller pipes reach than a hydrant would be put on."""
    places = candidates(network, service)
    if options.smallest_main_mm is None:
        return places
    mains = network.pipes[at_least(network.pipes.diameter_mm.to_numpy(), options.smallest_main_mm)]
    on_mains = places[places.isin(mains["from"]) | places.isin(mains["to"])]
    if on_mains.empty:
        size = network.display().text(options.smallest_main_mm, "diameter")
        raise InputError(f"smallest_main: no place for a fire is on a pipe of {size} or more. Give a smaller size.")
    return on_mains


def _each_alone(network: Network, labels: list[str], options: FireOptions) -> tuple[Hydrant, ...]:
    junctions = network.junctions.index.get_indexer(labels).tolist()
    hydrants = []
    for label, junction in zip(labels, junctions):
        needed_lps = options.needed_at_lps.get(label, options.needed_lps)
        hydrants.append(Hydrant(label, (junction,), needed_lps))
    return tuple(hydrants)
