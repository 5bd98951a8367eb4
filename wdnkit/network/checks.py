"""Doubts about a valid model: things that solve, but are probably not what was meant."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from wdnkit.choices import HeadlossFormula, UnitSystem
from wdnkit.errors import Notice, NoticeSeverity, listing
from wdnkit.network.demands import by_junction
from wdnkit.network.graph import Graph, always_closed
from wdnkit.network.model import Network

# Every threshold here is a heuristic, set to catch a common slip and to leave real models alone.
_SHORTEST_PIPE_M = 0.01
_PLACEHOLDER_DIAMETER_MM = 0.02  # design benchmarks give unsized pipes a diameter like 0.0001
_NARROWEST_MAIN_MM = 12.5  # about half an inch
_WIDEST_MAIN_MM = 3700  # about 12 ft
_LONGEST_CONNECTOR_M = 30  # a shorter pipe may be made very wide on purpose, so that it loses no head
_WIDEST_MAIN_IN_INCHES = 48  # if no diameter is above this number, they may all be inches
_LOWEST_LIKELY_C = 60  # a roughness height written as this number or more is probably a Hazen-Williams C

# An elevation of zero stands out if most junctions have one, and nearly all of those lie well above zero:
# by a least height, and by a share of the difference between the highest and the lowest.
_LEAST_SHARE_WITH_ELEVATION = 0.5
_LOW_GROUND_PERCENTILE = 5
_WELL_ABOVE_ZERO_M = 10
_WELL_ABOVE_ZERO_SHARE_OF_RELIEF = 0.25
_HEAD_TOLERANCE_M = 0.01  # a junction level with a source is not above it

_DEEPEST_TANK_M = 50
_WIDEST_TANK_M = 500
_HIGHEST_PUMP_HEAD_M = 1000


class _UsualRoughness(NamedTuple):
    low: float
    high: float
    name: str


_USUAL_ROUGHNESS: dict[str, _UsualRoughness] = {
    HeadlossFormula.HAZEN_WILLIAMS: _UsualRoughness(30, 200, "a Hazen-Williams C"),
    HeadlossFormula.DARCY_WEISBACH: _UsualRoughness(0, 25, "a roughness height"),
    HeadlossFormula.CHEZY_MANNING: _UsualRoughness(0.005, 0.1, "a Manning's n"),
}


def check_model(network: Network) -> list[Notice]:
    graph = Graph(network)
    has_demand = by_junction(network, network.demands.base_lps.to_numpy()) > 0
    return [
        *_cut_off_junctions(network, graph, has_demand),
        *_unjoined_sources(graph),
        *_no_demand(network, has_demand),
        *_duplicate_pipes(network, graph),
        *_zero_lengths(network),
        *_small_diameters(network),
        *_large_diameters(network),
        *_diameters_in_inches(network),
        *_unlikely_roughness(network),
        *_blank_elevations(network),
        *_junctions_above_sources(network),
        *_odd_tank_sizes(network),
        *_odd_volume_curves(network),
        *_odd_pump_curves(network),
    ]


def _about(
    labels: pd.Index, noun: str, text: str, *, code: str, severity: NoticeSeverity = "warning"
) -> Iterator[Notice]:
    """One notice about all of these elements, or none if there are none."""
    if labels.empty:
        return
    ending = "s" if len(labels) > 1 else ""
    message = f"{noun.capitalize()}{ending} {listing(labels)}: {text}"
    yield Notice(code, severity, message, element=labels[0])


def _cut_off_junctions(network: Network, graph: Graph, has_demand: np.ndarray) -> Iterator[Notice]:
    junctions = network.junctions.index
    on_island = ~graph.reaches_source()[: graph.junction_count]
    severity: NoticeSeverity = "error" if (on_island & has_demand).any() else "warning"
    text = "on an island, with no link to any source. Join it to the network, or remove it."
    yield from _about(junctions[on_island], "junction", text, code="island", severity=severity)

    can_open = ~always_closed(network)
    cut_off = ~graph.reaches_source(can_open)[: graph.junction_count]
    behind_closed_links = junctions[cut_off & ~on_island & has_demand]
    text = "demand behind closed links that nothing opens. Open one, or remove the demand."
    yield from _about(behind_closed_links, "junction", text, code="closed_off", severity="error")


def _unjoined_sources(graph: Graph) -> Iterator[Notice]:
    sources = graph.node_ids[graph.junction_count :]
    link_counts = graph.degrees()[graph.junction_count :]
    text = "joined to nothing. Join it to the network, or remove it."
    yield from _about(sources[link_counts == 0], "source", text, code="island")


def _no_demand(network: Network, has_demand: np.ndarray) -> Iterator[Notice]:
    if network.junctions.empty or has_demand.any() or network.junctions.emitter.any():
        return
    yield Notice("no_demand", "warning", "No junction has a demand, so only a fire makes water flow. Add demands.")


def _duplicate_pipes(network: Network, graph: Graph) -> Iterator[Notice]:
    pipes = network.pipes
    start = graph.start[: graph.pipe_count]
    end = graph.end[: graph.pipe_count]
    sizes = pipes[["length_m", "diameter_mm"]]
    sizes_and_ends = sizes.assign(first_node=np.minimum(start, end), second_node=np.maximum(start, end))
    text = "duplicate of another pipe, with the same ends, length and diameter. Remove it unless both exist."
    yield from _about(pipes.index[sizes_and_ends.duplicated()], "pipe", text, code="duplicate_pipe")


def _zero_lengths(network: Network) -> Iterator[Notice]:
    pipes = network.pipes
    shortest = network.display().text(_SHORTEST_PIPE_M, "length", digits=1)
    text = f"length of next to zero, under {shortest}. Check it."
    yield from _about(pipes.index[pipes.length_m < _SHORTEST_PIPE_M], "pipe", text, code="zero_length")


def _small_diameters(network: Network) -> Iterator[Notice]:
    diameters = network.pipes.diameter_mm
    is_placeholder = diameters < _PLACEHOLDER_DIAMETER_MM
    text = "placeholder diameter, so heads mean nothing. Give real diameters, or run wdnkit size."
    yield from _about(diameters.index[is_placeholder], "pipe", text, code="placeholder_diameter", severity="error")

    too_small = diameters[~is_placeholder & (diameters < _NARROWEST_MAIN_MM)]
    if not too_small.empty:
        first = network.display().text(too_small.iloc[0], "diameter")
        text = f"diameter of {first} is too small for a main. Is it in the wrong unit?"
        yield from _about(too_small.index, "pipe", text, code="diameter_unit")


def _diameters_of_mains(network: Network) -> pd.Series:
    pipes = network.pipes
    return pipes.diameter_mm[pipes.length_m > _LONGEST_CONNECTOR_M]


def _large_diameters(network: Network) -> Iterator[Notice]:
    diameters = _diameters_of_mains(network)
    too_large = diameters[diameters > _WIDEST_MAIN_MM]
    if not too_large.empty:
        first = network.display().text(too_large.iloc[0], "diameter")
        text = f"diameter of {first} is too large for a main. Is it in the wrong unit?"
        yield from _about(too_large.index, "pipe", text, code="diameter_unit")


def _diameters_in_inches(network: Network) -> Iterator[Notice]:
    if network.own_display().system != UnitSystem.SI or _diameters_of_mains(network).empty:
        return
    widest = network.pipes.diameter_mm.max()
    # If even the widest is too small for a main, that has been said already.
    if _NARROWEST_MAIN_MM <= widest <= _WIDEST_MAIN_IN_INCHES:
        message = f"No pipe is wider than {_WIDEST_MAIN_IN_INCHES} mm. Are the diameters in inches?"
        yield Notice("diameter_unit", "warning", message)


def _unlikely_roughness(network: Network) -> Iterator[Notice]:
    formula = network.options.headloss
    usual = _USUAL_ROUGHNESS[formula]
    as_written = network.pipes.roughness
    is_unlikely = ~network.pipes.roughness.between(usual.low, usual.high)
    if formula == HeadlossFormula.DARCY_WEISBACH:
        as_written = network.own_display().value(network.pipes.roughness, "roughness")
        is_unlikely |= as_written >= _LOWEST_LIKELY_C
    unlikely = as_written[is_unlikely]
    if not unlikely.empty:
        text = (
            f"roughness of {unlikely.iloc[0]:g} is unlikely for {usual.name}. Is {formula} the right head-loss formula?"
        )
        yield from _about(unlikely.index, "pipe", text, code="roughness_unit")


def _blank_elevations(network: Network) -> Iterator[Notice]:
    elevations = network.junctions.elevation_m.to_numpy(dtype=float)
    has_elevation = elevations != 0
    if not has_elevation.any() or has_elevation.mean() < _LEAST_SHARE_WITH_ELEVATION:
        return
    ground = elevations[has_elevation]
    low_ground = np.percentile(ground, _LOW_GROUND_PERCENTILE)
    relief = np.ptp(ground)
    if low_ground > max(_WELL_ABOVE_ZERO_M, _WELL_ABOVE_ZERO_SHARE_OF_RELIEF * relief):
        typical = network.display().text(np.median(ground), "length")
        text = f"elevation of zero, where others are near {typical}. Was it left blank?"
        yield from _about(network.junctions.index[~has_elevation], "junction", text, code="zero_elevation")


def _junctions_above_sources(network: Network) -> Iterator[Notice]:
    has_inflow = (network.demands.base_lps < 0).any()
    has_varying_head = network.reservoirs.pattern.any()
    if not network.pumps.empty or has_inflow or has_varying_head:
        return
    full_tank_heads = network.tanks.elevation_m + network.tanks.max_level_m
    highest_head = np.concatenate([network.reservoirs.head_m, full_tank_heads]).max()
    is_above = network.junctions.elevation_m > highest_head + _HEAD_TOLERANCE_M
    text = "higher than every source, and there is no pump. Check the elevations and the source's head."
    yield from _about(network.junctions.index[is_above], "junction", text, code="above_sources")


def _odd_tank_sizes(network: Network) -> Iterator[Notice]:
    tanks = network.tanks
    holds_nothing = tanks.max_level_m <= tanks.min_level_m
    text = "maximum level equals the minimum, so it holds no water. Correct one."
    yield from _about(tanks.index[holds_nothing], "tank", text, code="odd_tank")

    levels_exceed_elevation = (tanks.min_level_m >= tanks.elevation_m) & (tanks.elevation_m > _WELL_ABOVE_ZERO_M)
    too_deep = tanks.max_level_m > _DEEPEST_TANK_M
    text = "levels look like elevations. Give levels above the tank's floor."
    yield from _about(tanks.index[levels_exceed_elevation & too_deep], "tank", text, code="odd_tank")

    too_wide = (tanks.diameter_m > _WIDEST_TANK_M) & (tanks.volume_curve == "")
    text = "diameter is enormous. Is it in the unit of pipe diameters?"
    yield from _about(tanks.index[too_wide], "tank", text, code="odd_tank")


def _odd_volume_curves(network: Network) -> Iterator[Notice]:
    for tank, curve in network.tanks.volume_curve.items():
        if curve == "":
            continue
        volumes = [volume for _, volume in network.curves[curve].points]
        if (np.diff(volumes) <= 0).any():
            text = f"volume curve {curve} does not rise with the level. Correct it."
            yield from _about(pd.Index([tank]), "tank", text, code="odd_tank")


def _odd_pump_curves(network: Network) -> Iterator[Notice]:
    for pump, curve in network.pumps.curve.items():
        if curve == "":
            continue
        points = network.curves[curve].points
        _, highest_head = points[0]
        has_negative_value = any(flow < 0 or head < 0 for flow, head in points)
        if highest_head > _HIGHEST_PUMP_HEAD_M or has_negative_value:
            text = (
                f"curve {curve} has a negative value or an enormous head. Are flow and head swapped, or in other units?"
            )
            yield from _about(pd.Index([pump]), "pump", text, code="odd_pump_curve")
