"""Remedies for ground that does not suit its zone's grade: a setting, reducing valves, or a pump."""

from __future__ import annotations

from math import nan
from typing import NamedTuple

import numpy as np

from wdnkit.analysis.problems.alterations import (
    Alteration,
    Inlet,
    closing,
    resetting,
    with_booster,
    with_pump_heads_scaled,
    with_reducing_valves,
)
from wdnkit.analysis.problems.evidence import Evidence, Symptom
from wdnkit.analysis.problems.problem_record import Shortfall
from wdnkit.analysis.problems.upstream import Supply
from wdnkit.choices import ScenarioKind
from wdnkit.errors import count, listing

_SPARE_M = 0.5
_BOOSTER_SPARE_M = 3.0
_MOST_NEW_VALVES = 6
_MOST_INLETS = 3  # of one new zone
_GRADES_TRIED = 10


class _LowZone(NamedTuple):
    cleared: int
    grade_m: float
    nodes: np.ndarray
    inlets: list[Inlet]


def lower_settings(evidence: Evidence, rows: np.ndarray) -> Alteration | None:
    """For high pressure in a zone that reducing valves feed: all are set to one grade."""
    findings = evidence.findings
    layout = evidence.layout
    junctions = findings.position[rows]
    zone = int(layout.zone[junctions[0]])
    valves = layout.valves_feeding(zone)
    if not len(valves) or layout.zone_has_source[zone]:
        return None
    grade_m = (layout.elevation_m[junctions] + findings.limit[rows]).min() - _SPARE_M
    settings_m = grade_m - layout.elevation_m[layout.graph.end[valves]]
    is_to_change = (settings_m < layout.setting[valves]) | layout.is_fixed_open[valves]
    settings_m = np.minimum(settings_m, layout.setting[valves])[is_to_change]
    if not len(settings_m) or settings_m.min() <= 0:
        return None
    return resetting(dict(zip(layout.graph.link_ids[valves[is_to_change]], settings_m)), evidence)


def bypasses(evidence: Evidence, rows: np.ndarray) -> dict[int, int]:
    """For each reducing valve that should protect these junctions, the open pipe that takes the water round it."""
    layout = evidence.layout
    graph = layout.graph
    is_bypassed = layout.is_prv & ~layout.always_closed & (layout.zone[graph.start] == layout.zone[graph.end])
    is_bypassed &= np.isin(graph.end, evidence.findings.position[rows]) & ~layout.is_fixed_open
    if not is_bypassed.any() or not evidence.drawing:
        return {}
    supply = Supply.of(layout, evidence.steady[evidence.drawing[0]])
    found = {}
    for valve in np.flatnonzero(is_bypassed).tolist():
        shared = {valve, *supply.links_to(graph.start[valve]).tolist()}
        way_round = [link for link in supply.links_to(graph.end[valve]).tolist() if link not in shared]
        if way_round and layout.is_pipe[way_round[0]]:
            found[valve] = way_round[0]
    return found


def closed_bypass(evidence: Evidence, rows: np.ndarray) -> Alteration | None:
    labels = evidence.layout.graph.link_ids
    for valve, pipe in bypasses(evidence, rows).items():
        return closing(labels[pipe], f"Close pipe {labels[pipe]}, so that the water must pass valve {labels[valve]}")
    return None


def other_pumps(evidence: Evidence, supply: Supply, junction: int, change_m: float) -> Alteration | None:
    """Where pumps alone set a zone's grade, ones that give `change_m` more head in this state, or less."""
    layout = evidence.layout
    zone = int(layout.zone[junction])
    links = layout.links_into(zone, layout.is_pump & ~layout.always_closed)
    pumps = layout.graph.link_ids[links].tolist()
    curves = evidence.network.pumps.curve[pumps]
    if not pumps or layout.zone_has_source[zone] or len(layout.valves_feeding(zone)) or not all(curves):
        return None
    head_m = float(-supply.drop_m[links].min())
    if head_m <= 0 or head_m + change_m <= 0:
        return None
    factor = (head_m + change_m + np.copysign(_SPARE_M, change_m)) / head_m
    factor = (np.ceil(100 * factor) if change_m > 0 else np.floor(100 * factor)) / 100
    change = f"{abs(factor - 1):.0%} {'more' if change_m > 0 else 'less'} head at each flow"
    which = f"pump {pumps[0]} with one that gives" if len(pumps) == 1 else f"pumps {listing(pumps)} with ones that give"
    return Alteration(
        f"Replace {which} {change}",
        tuple(f"{pump}: {change}" for pump in pumps),
        lambda case: with_pump_heads_scaled(case.network, pumps, factor),
        cost=nan,
    )


def lower_pumps(evidence: Evidence, rows: np.ndarray) -> Alteration | None:
    findings = evidence.findings
    steady = rows[np.isin(findings.scenario[rows], list(evidence.steady)) & np.isnan(findings.time_s[rows])]
    if not len(steady):
        return None
    excess_m = findings.value[steady] - findings.limit[steady]
    worst = steady[excess_m.argmax()]
    supply = Supply.of(evidence.layout, evidence.steady[findings.scenario[worst]])
    return other_pumps(evidence, supply, int(findings.position[worst]), -float(excess_m.max()))


def reducing_valves(evidence: Evidence, rows: np.ndarray) -> Alteration | None:
    """Valves on the parts of a zone that feed no higher ground, those that clear the most for each valve first."""
    findings = evidence.findings
    layout = evidence.layout
    names = [name for name in evidence.steady if evidence.cases[name].kind is not ScenarioKind.FIRE]
    supplies = [Supply.of(layout, evidence.steady[name]) for name in names]
    if not supplies:
        return None
    floors_m = [evidence.cases[name].requirement.bounds.min_pressure_m for name in names]
    needed_m = np.max([_grade_needed_m(supply, floor_m) for supply, floor_m in zip(supplies, floors_m)], axis=0)
    junctions = findings.position[rows]
    allowed_m = layout.elevation_m[junctions] + findings.limit[rows] - _SPARE_M
    grades_m = np.unique(np.quantile(allowed_m, np.linspace(0, 1, _GRADES_TRIED), method="lower"))
    zones = []
    for grade_m in grades_m:
        zones += _low_zones(supplies, needed_m <= grade_m, grade_m, junctions[allowed_m >= grade_m])

    taken = np.zeros(layout.graph.size, dtype=bool)
    grades: dict[Inlet, float] = {}
    for zone in sorted(zones, key=lambda zone: -zone.cleared / len(zone.inlets)):
        if not taken[zone.nodes].any() and len(grades) + len(zone.inlets) <= _MOST_NEW_VALVES:
            taken[zone.nodes] = True
            grades |= dict.fromkeys(zone.inlets, zone.grade_m)
    return _new_valves(evidence, grades) if grades else None


def _grade_needed_m(supply: Supply, floors_m: np.ndarray) -> np.ndarray:
    """The head that each node needs for itself and for all that it feeds. No lower head will do at plant."""
    layout = supply.layout
    graph = layout.graph
    needed_m = np.full(graph.size, np.inf)
    needed_m[: len(floors_m)] = layout.elevation_m[: len(floors_m)] + floors_m
    needed_m[graph.start[~layout.is_pipe]] = np.inf
    needed_m[graph.end[~layout.is_pipe]] = np.inf
    pipes = np.flatnonzero(layout.is_pipe & supply.is_flowing)
    pipes = pipes[np.argsort(supply.head_m[supply.downstream[pipes]], kind="stable")]
    needs = needed_m.tolist()
    for above, below, loss_m in zip(supply.upstream[pipes], supply.downstream[pipes], supply.loss_m[pipes]):
        needs[above] = max(needs[above], needs[below] + loss_m)
    return np.array(needs)


def _low_zones(
    supplies: list[Supply], can_be_lowered: np.ndarray, grade_m: float, cleared: np.ndarray
) -> list[_LowZone]:
    layout = supplies[0].layout
    graph = layout.graph
    piece = graph.components(layout.is_pipe & can_be_lowered[graph.start] & can_be_lowered[graph.end])
    inlets: dict[int, dict[int, int]] = {}
    for supply in supplies:
        enters = supply.is_flowing & can_be_lowered[supply.downstream] & ~can_be_lowered[supply.upstream]
        for pipe in np.flatnonzero(enters).tolist():
            inlets.setdefault(piece[supply.downstream[pipe]], {})[pipe] = int(supply.downstream[pipe])
    counts = np.bincount(piece[cleared[can_be_lowered[cleared]]], minlength=graph.size)
    zones = []
    for number, node_of_pipe in inlets.items():
        has_own_outlets = len(set(node_of_pipe.values())) == len(node_of_pipe)  # two valves cannot share one
        if counts[number] and len(node_of_pipe) <= _MOST_INLETS and has_own_outlets:
            places = [Inlet(graph.link_ids[pipe], graph.node_ids[node], False) for pipe, node in node_of_pipe.items()]
            zones.append(_LowZone(int(counts[number]), grade_m, np.flatnonzero(piece == number), places))
    return zones


def _new_valves(evidence: Evidence, grades_m: dict[Inlet, float]) -> Alteration:
    elevation_m = evidence.network.junctions.elevation_m
    settings = {
        inlet: evidence.display.text(grade_m - elevation_m[inlet.node], "pressure")
        for inlet, grade_m in grades_m.items()
    }
    places = listing([f"{inlet.pipe} (set to {setting})" for inlet, setting in settings.items()], most=3)
    return Alteration(
        f"Put {count(len(settings), 'pressure-reducing valve')} on {places}",
        tuple(f"{inlet.pipe}: new PRV at {inlet.node}, set to {setting}" for inlet, setting in settings.items()),
        lambda case: with_reducing_valves(case.network, grades_m),
        cost=nan,
        afterwards="The rest need more valves, or one on each service where the main also feeds higher ground.",
    )


def own_boosters(evidence: Evidence, junctions: list[int]) -> Alteration:
    """The main carries the same flow as before, so nothing but the limit changes."""
    labels = evidence.network.junctions.index[junctions]
    return Alteration(
        f"Give the customers at {listing(labels, most=3)} boosters of their own, or connect them to a higher zone",
        tuple(f"{label}: a booster on the service" for label in labels),
        own_boosters=tuple(junctions),
        cost=nan,
        afterwards="A booster on a service does nothing for a hydrant there, or for a main that falls below zero.",
    )


def zone_booster(evidence: Evidence, rows: np.ndarray, shortfalls: list[Shortfall]) -> Alteration | None:
    """One pump for the worst junction and all that it feeds, unless that includes a tank or other plant."""
    layout = evidence.layout
    graph = layout.graph
    names = [name for name in evidence.steady if evidence.cases[name].kind is not ScenarioKind.FIRE]
    if not names:
        return None
    busiest = max(names, key=lambda name: evidence.steady[name].nodes.demand_lps.clip(lower=0).sum())
    supply = Supply.of(layout, evidence.steady[busiest])
    worst = max(shortfalls, key=lambda shortfall: shortfall.short_m)
    is_boosted = _fed_from(supply, [shortfall.junction for shortfall in shortfalls])
    inlet_valves = ~layout.is_pipe & ~layout.is_pump & ~is_boosted[graph.start] & (graph.end != worst.junction)
    is_boosted[graph.end[inlet_valves]] = False  # the pump goes on the pipe below such a valve
    piece = graph.components(layout.is_pipe & is_boosted[graph.start] & is_boosted[graph.end])
    is_boosted &= piece == piece[worst.junction]
    crossing = np.flatnonzero((is_boosted[graph.start] != is_boosted[graph.end]) & ~layout.always_closed)
    feeds_lower_zone = layout.is_prv[crossing] & is_boosted[graph.start[crossing]]
    crossing = crossing[~feeds_lower_zone]  # such a valve keeps the extra head to this zone
    if is_boosted[graph.junction_count :].any() or not len(crossing) or not layout.is_pipe[crossing].all():
        return None

    crossing = crossing[np.argsort(-np.abs(supply.flow_lps[crossing]), kind="stable")]
    outside = np.where(is_boosted[graph.start[crossing]], graph.end[crossing], graph.start[crossing])
    inlet, *others = [Inlet(graph.link_ids[pipe], graph.node_ids[node], True) for pipe, node in zip(crossing, outside)]
    flow_lps = float(np.abs(supply.flow_lps[crossing]).sum())
    weak = evidence.findings.showing(rows, Symptom.WEAK_HYDRANT)
    fires_lps = [hydrant.needed_lps for test in evidence.hydrant_tests.values() for hydrant in test.hydrants.values()]
    flow_lps = max(flow_lps + max(fires_lps, default=0.0), 1.0)
    head_m = worst.short_m + _BOOSTER_SPARE_M * (2 if len(weak) else 1)
    duty = f"{evidence.display.text(flow_lps, 'flow')} at {evidence.display.text(head_m, 'length')}"
    words = f"Put a booster of {duty} on {inlet.pipe}"
    if others:
        words += f", and a check valve in {listing([other.pipe for other in others], most=3)}"
    steps = (f"{inlet.pipe}: new pump at {inlet.node}, {duty}", *(f"{other.pipe}: check valve" for other in others))
    return Alteration(
        words, steps, lambda case: with_booster(case.network, inlet, (flow_lps, head_m), others), cost=nan
    )


def _fed_from(supply: Supply, junctions: list[int]) -> np.ndarray:
    """These junctions, and all that their water or their head reaches."""
    layout = supply.layout
    is_fed = np.zeros(layout.graph.size, dtype=bool)
    is_fed[junctions] = True
    waiting = list(set(junctions))
    while waiting:
        node = waiting.pop()
        for link in layout.links_at[node] if node < layout.graph.junction_count else ():
            beyond = layout.other_end(link, node)
            takes_water = supply.is_flowing[link] and supply.upstream[link] == node
            if not is_fed[beyond] and (takes_water or supply.feed(beyond) == link):
                is_fed[beyond] = True
                waiting.append(beyond)
    return is_fed
