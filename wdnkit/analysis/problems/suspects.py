"""Causes that lie off the water's route, such as a pump that is not running. Only a trial can convict one."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from wdnkit.analysis.problems.alterations import Alteration, NewPipe, correcting, opening, resetting
from wdnkit.analysis.problems.enlarging import cost_of_relaying
from wdnkit.analysis.problems.evidence import Case, Evidence, Symptom
from wdnkit.analysis.problems.explanations import capitalised
from wdnkit.analysis.problems.problem_record import Cause, Problem, Shortfall
from wdnkit.analysis.problems.typing_mistakes import FEWEST_TO_COMPARE, Oddities, without_slipped_decimal
from wdnkit.analysis.problems.upstream import FLOWING_LPS
from wdnkit.choices import LinkStatus, ScenarioKind, Trigger
from wdnkit.errors import listing
from wdnkit.formats.toml import quoted
from wdnkit.network.actions import at_time_zero
from wdnkit.network.demands import row_flows
from wdnkit.network.graph import always_closed
from wdnkit.network.model import Network
from wdnkit.units import clock

FEW_PROBLEMS = 10  # so few may all have one cause, and are quick to try
MOST_OF_A_KIND = 4  # each suspect costs a trial
_HEAD_ACROSS_M = 0.3  # with less across it, opening a link changes next to nothing
_SPARE_M = 1.0  # a new setting leaves this much in hand
_LOWER_THAN_ITS_ZONE_M = 3.0
# A bulk demand is a large share of the whole, and its own pattern hardly rises above its mean.
_BULK_SHARE = 0.05
_BULK_TIMES_USUAL = 5.0
_STEADY_PEAK = 1.15
_MISTYPED_TIMES_NEXT = 8.0


@dataclass(frozen=True, eq=False)
class Suspect:
    """`study_key` changes an assumption: in the `study_table`, or else in each scenario where it matters.

    One that `explains` some causes is tried against those alone. One that `needs_a_run` acts only as time passes.
    """

    cause: Cause
    why: str
    cure: Alteration
    links: list[int] = field(default_factory=list)
    nodes: list[int] = field(default_factory=list)
    study_key: str = ""
    study_table: str = ""
    explains: tuple[Cause, ...] = ()
    needs_a_run: bool = False


def suspects(evidence: Evidence, shortfalls: dict[int, Shortfall], in_the_way: list[Suspect]) -> list[Suspect]:
    """Faults of the network come before assumptions, and the likeliest of each kind first."""
    shut = _ShutLinks(evidence, shortfalls)
    return [
        *shut.for_good(pumps=False),
        *in_the_way,
        *_slowed_pumps(evidence),
        *shut.for_good(pumps=True),
        *_low_valves(evidence, shortfalls),
        *shut.for_now(),
        *_large_demands(evidence),
    ]


def odd_pipes(evidence: Evidence, problems: list[Problem], oddities: Oddities) -> list[Suspect]:
    """A pipe that chokes one supply overloads the other, or drains a tank, far from where it lies."""
    with_errors = [problem for problem in problems if evidence.findings.is_error[problem.rows].any()]
    if not 1 < len(with_errors) <= FEW_PROBLEMS:
        return []
    mistyped = []
    narrow = []
    for problem in with_errors:
        if problem.cause is not Cause.HEAD_LOSS:
            continue
        if problem.cure:
            mistyped.append(Suspect(Cause.HEAD_LOSS, problem.why, problem.cure, problem.links))
        else:
            narrow += [pipe for pipe in problem.links if oddities.is_bottleneck(pipe)]
    narrow.sort(key=lambda pipe: evidence.layout.diameter_mm[pipe] / oddities.size_beside_mm(pipe))
    widened = [_widening(evidence, pipe, oddities.size_beside_mm(pipe)) for pipe in narrow[:MOST_OF_A_KIND]]
    return [*mistyped, *widened][:MOST_OF_A_KIND]


def _widening(evidence: Evidence, pipe: int, diameter_mm: float) -> Suspect:
    label = evidence.layout.graph.link_ids[pipe]
    size = evidence.display.text(diameter_mm, "diameter")
    new_pipes = {pipe: NewPipe(diameter_mm)}
    cost = cost_of_relaying(evidence, new_pipes)
    cure = Alteration(f"Enlarge {label} to {size}", (f"{label}: diameter {size}",), new_pipes=new_pipes, cost=cost)
    return Suspect(Cause.HEAD_LOSS, "", cure, [pipe])


class _ShutLinks:
    """Links that the model, and not the scenario or the flow, keeps shut in a scenario with an error."""

    def __init__(self, evidence: Evidence, shortfalls: dict[int, Shortfall]) -> None:
        self._evidence = evidence
        self._layout = layout = evidence.layout
        graph = layout.graph
        findings = evidence.findings
        rows = findings.errors(np.flatnonzero((findings.position >= 0) & (findings.symptom != Symptom.OTHER.value)))
        rows = rows[findings.symptom[rows] != Symptom.HIGH_PRESSURE.value]
        self._errors_in_zone = np.bincount(evidence.zone_of_finding[rows], minlength=graph.size)

        self._across_m = np.zeros(len(graph.link_ids))
        heads_m = [shortfall.supply.head_m for shortfall in list(shortfalls.values())[:: max(len(shortfalls) // 20, 1)]]
        is_shut = layout.always_closed.copy()
        heads_m += [result.nodes.head_m.to_numpy() for result in evidence.steady.values()]
        for name in set(findings.scenario[rows]) & set(evidence.steady):
            result = evidence.steady[name]
            if evidence.cases[name].kind is not ScenarioKind.STATIC and evidence.network.controlled_links:
                is_controlled = graph.link_ids.isin(result.network.controlled_links)
                is_shut |= is_controlled & (result.links.status == LinkStatus.CLOSED.value).to_numpy()
        for head_m in heads_m:
            across_m = np.abs(np.nan_to_num(head_m[graph.start], nan=-1e4) - np.nan_to_num(head_m[graph.end], nan=-1e4))
            self._across_m = np.maximum(self._across_m, across_m)
        self._shut = self._likeliest_first(np.flatnonzero(is_shut))

    def _likeliest_first(self, links: np.ndarray) -> list[int]:
        layout = self._layout
        from_zone = layout.zone[layout.graph.start[links]]
        to_zone = layout.zone[layout.graph.end[links]]
        is_pump = layout.is_pump[links]
        errors = self._errors_in_zone[to_zone] + np.where(is_pump, 0, self._errors_in_zone[from_zone])
        pumped = set(
            zip(layout.zone[layout.graph.start[layout.is_pump]], layout.zone[layout.graph.end[layout.is_pump]])
        )
        is_bypass = np.array([pair in pumped or pair[::-1] in pumped for pair in zip(from_zone, to_zone)], dtype=bool)
        is_bypass &= from_zone != to_zone
        matters = is_pump | ((self._across_m[links] > _HEAD_ACROSS_M) & (errors > 0) & ~is_bypass)
        # A closed pipe between two zones is most often their boundary, and is meant to be closed.
        is_boundary = ~is_pump & (from_zone != to_zone) & (self._across_m[links] < 1e3)
        order = np.lexsort((-self._across_m[links], -errors, is_boundary))
        return links[order][matters[order]].tolist()

    def for_good(self, *, pumps: bool) -> Iterator[Suspect]:
        layout = self._layout
        links = [link for link in self._shut if layout.always_closed[link] and layout.is_pump[link] == pumps]
        for link in links[:MOST_OF_A_KIND]:
            name = layout.link_name(link)
            label = layout.graph.link_ids[link]
            if layout.is_pump[link]:
                why = f"{capitalised(name)} is switched off in the model, and no control starts it."
                yield Suspect(Cause.STOPPED_PUMP, why, self._opening(link, f"Start {name}"), [link])
            else:
                why = f"{capitalised(name)} is closed in the model, and no control opens it."
                if self._across_m[link] < 1e3:
                    why += (
                        f" It holds back up to {self._evidence.display.text(self._across_m[link], 'length')} of head."
                    )
                yield Suspect(
                    Cause.CLOSED_LINK, why, self._opening(link, f"Open {layout.link_kind[link]} {label}"), [link]
                )

    def for_now(self) -> Iterator[Suspect]:
        layout = self._layout
        for link in [link for link in self._shut if not layout.always_closed[link]][:MOST_OF_A_KIND]:
            name = layout.link_name(link)
            label = layout.graph.link_ids[link]
            state, verb = ("idle", "Start") if layout.is_pump[link] else ("closed", "Open")
            why = (
                f"{capitalised(name)} is {state}, since a steady scenario takes the controls as they stand "
                f"at the model's start, and {_what_it_waits_for(self._evidence.network, label)}."
            )
            cure = self._opening(link, f"{verb} {name}")
            yield Suspect(Cause.IDLE_LINK, why, cure, [link], study_key=f"open = [{quoted(label)}]")

    def _opening(self, link: int, words: str) -> Alteration:
        """A scenario that takes the link out of service on purpose keeps it so."""
        label = self._layout.graph.link_ids[link]
        cure = opening(label, words)
        opened = cure.edit
        assert opened is not None
        if self._layout.always_closed[link]:
            return cure

        def edit(case: Case) -> Network:
            return case.network if always_closed(case.network)[link] else opened(case)

        return Alteration(cure.words, cure.steps, edit)


def _what_it_waits_for(network: Network, link: str) -> str:
    for control in network.controls:
        if control.action.link != link or control.action.value in (LinkStatus.CLOSED, 0) or not control.enabled:
            continue
        if control.trigger == Trigger.TIME:
            return f"a timer first switches it on {clock(control.threshold)} into the run"
        if control.trigger == Trigger.CLOCK_TIME:
            return f"a timer switches it on at {clock(control.threshold)}"
        is_tank = control.node in network.tanks.index
        reading = network.display().text(control.threshold, "length" if is_tank else "pressure")
        side = "below" if control.trigger == Trigger.BELOW else "above"
        return f"it waits for {'tank' if is_tank else 'node'} {control.node} to go {side} {reading}"
    return "its rules or its pattern have not yet switched it on"


def _slowed_pumps(evidence: Evidence) -> Iterator[Suspect]:
    network = evidence.network
    pumps = network.pumps
    is_slow = (
        (pumps.speed < 1) & ~pumps.index.isin(network.controlled_links) & (pumps.status != LinkStatus.CLOSED.value)
    )
    for label, speed in list(pumps.speed[is_slow].items())[:MOST_OF_A_KIND]:
        cure = correcting("pumps", label, "speed", 1.0, words=f"Run pump {label} at full speed", step="speed 1")
        why = f"Pump {label} runs at {speed:.0%} of its speed, and so gives about {speed**2:.0%} of its head."
        cause = Cause.WEAK_PUMP if speed else Cause.STOPPED_PUMP
        yield Suspect(cause, why, cure, [evidence.layout.graph.link_ids.get_loc(label)])


def _low_valves(evidence: Evidence, shortfalls: dict[int, Shortfall]) -> Iterator[Suspect]:
    """Reducing valves that could be turned up without passing the highest pressure in their zone."""
    layout = evidence.layout
    graph = layout.graph
    if not layout.is_prv.any() or not evidence.steady:
        return
    by_zone: dict[int, list[Shortfall]] = {}
    for row, shortfall in shortfalls.items():
        if evidence.findings.is_error[row] and not np.isnan(shortfall.short_m):
            origin = shortfall.supply.route(shortfall.junction).origin
            for zone in {int(layout.zone[shortfall.junction]), int(layout.zone[origin])}:
                by_zone.setdefault(zone, []).append(shortfall)
    first_case = evidence.cases[next(iter(evidence.steady))]
    settings_m = np.r_[np.zeros(graph.valves.start), at_time_zero(first_case.network).valves.setting.to_numpy()]
    highest_m = np.fmax.reduce([result.nodes.head_m.to_numpy() for result in evidence.steady.values()])
    ceilings_m = np.fmin.reduce([case.requirement.bounds.max_pressure_m for case in evidence.cases.values()])
    ceilings_m = layout.elevation_m[: graph.junction_count] + ceilings_m

    found = []
    for valve in np.flatnonzero(layout.is_prv & ~layout.always_closed).tolist():
        outlet = graph.end[valve]
        zone = int(layout.zone[outlet])
        in_zone = layout.zone[: graph.junction_count] == zone
        set_head_m = layout.elevation_m[outlet] + settings_m[valve]
        grade_m = np.fmax.reduce(highest_m[layout.zone == zone])
        room_m = np.fmin.reduce([*ceilings_m[in_zone], highest_m[graph.start[valve]]]) - _SPARE_M / 2
        within_reach_m = [one.short_m for one in by_zone.get(zone, []) if set_head_m + one.short_m <= room_m]
        if grade_m - set_head_m > _LOWER_THAN_ITS_ZONE_M:  # it stays shut while other supplies carry its zone
            wanted_m = grade_m
        elif within_reach_m:
            wanted_m = set_head_m + max(within_reach_m) + _SPARE_M
        else:
            continue
        if min(wanted_m, room_m) > set_head_m + _SPARE_M / 2:
            setting_m = min(wanted_m, room_m) - layout.elevation_m[outlet]
            found.append((len(by_zone.get(zone, [])), _low_valve(evidence, valve, settings_m[valve], setting_m)))
    found.sort(key=lambda pair: -pair[0])
    yield from [suspect for _, suspect in found[:MOST_OF_A_KIND]]


def _low_valve(evidence: Evidence, valve: int, setting_m: float, better_m: float) -> Suspect:
    label = evidence.layout.graph.link_ids[valve]
    setting = evidence.display.text(setting_m, "pressure")
    why = f"Pressure-reducing valve {label} is set to {setting}, too low for its zone, and has head to spare."
    cure = resetting({label: better_m}, evidence)
    return Suspect(Cause.VALVE_SETTING, why, cure, [valve])


def _large_demands(evidence: Evidence) -> Iterator[Suspect]:
    consumption_lps = evidence.layout.consumption_lps
    customers = np.flatnonzero(consumption_lps > FLOWING_LPS)
    if len(customers) < 2:
        return
    by_size = customers[np.argsort(-consumption_lps[customers], kind="stable")]
    least_lps = max(_BULK_SHARE * consumption_lps.sum(), _BULK_TIMES_USUAL * np.median(consumption_lps[customers]))
    large = by_size[consumption_lps[by_size] >= least_lps].tolist()
    if steady := [junction for junction in large if _is_steady(evidence, junction)]:
        yield from _bulk_demand(evidence, [junction for junction in steady if _is_peaked(evidence, junction)])
    stands_alone = consumption_lps[by_size[0]] >= _MISTYPED_TIMES_NEXT * consumption_lps[by_size[1]]
    if stands_alone and len(customers) >= FEWEST_TO_COMPARE and not steady:
        yield _mistyped_demand(evidence, int(by_size[0]), consumption_lps[by_size[1]])


def _peak_over_mean(network: Network, rows: np.ndarray) -> float:
    """The most that these demand rows can draw together, over their average."""
    patterns = {name: max(values) / np.mean(values) for name, values in network.patterns.items() if np.mean(values) > 0}
    peaks = network.demands.pattern.map(patterns).fillna(1.0).to_numpy(dtype=float)
    average_lps = np.maximum(row_flows(network, time_s=None), 0.0)
    return float(np.average(peaks[rows], weights=average_lps[rows]))


def _is_steady(evidence: Evidence, junction: int) -> bool:
    """It says so only where other demands do vary. A model with no patterns tells nothing."""
    network = evidence.network
    is_own = (network.demands.node == network.junctions.index[junction]).to_numpy()
    return _peak_over_mean(network, is_own) <= _STEADY_PEAK < _peak_over_mean(network, ~is_own)


def _is_peaked(evidence: Evidence, junction: int) -> bool:
    """The study may exempt it already."""
    names = [name for name in evidence.drawing if evidence.cases[name].kind is not ScenarioKind.FIRE]
    most_lps = max((evidence.cases[name].demand_lps[junction] for name in names), default=0.0)
    return bool(most_lps > _STEADY_PEAK * evidence.layout.consumption_lps[junction])


def _bulk_demand(evidence: Evidence, junctions: list[int]) -> Iterator[Suspect]:
    network = evidence.network
    labels = network.junctions.index[junctions].tolist()
    average_lps = evidence.layout.consumption_lps[junctions].sum()
    drawn_lps = {name: result.nodes.demand_lps.iloc[junctions].sum() for name, result in evidence.steady.items()}
    peaked = [name for name in drawn_lps if evidence.cases[name].kind is not ScenarioKind.FIRE]
    peak = max(peaked, key=lambda name: drawn_lps[name], default=None)
    if peak is None or drawn_lps[peak] <= _STEADY_PEAK * average_lps:
        return
    rise = _peak_over_mean(network, network.demands.node.isin(labels).to_numpy()) - 1
    varies = f"never rises more than {rise:.0%} above its average" if rise >= 0.005 else "does not vary"
    why = (
        f"The bulk demand at {listing(labels)} ({evidence.display.text(average_lps, 'flow')}) {varies} in the model, "
        f"but the factors scale it like any other: to {drawn_lps[peak] / average_lps:.2g} times in {peak}."
    )
    steps = tuple(f"{label}: exempt from factors" for label in labels)
    words = f"Exempt {listing(labels)} from the factors"
    cure = Alteration(
        words,
        steps,
        lambda case: evidence.exempting(case, labels),
        changes_demands=True,
        scenarios=frozenset(evidence.drawing),
    )
    key = f"nodes = [{', '.join(map(quoted, labels))}]"
    yield Suspect(Cause.BULK_DEMAND, why, cure, nodes=junctions, study_key=key, study_table="exempt_from_factors")


def _mistyped_demand(evidence: Evidence, junction: int, next_lps: float) -> Suspect:
    label = evidence.network.junctions.index[junction]
    demand_lps = evidence.layout.consumption_lps[junction]
    divisor = demand_lps / without_slipped_decimal(demand_lps, next_lps)

    def edit(case: Case) -> Network:
        demands = case.network.demands
        is_own = (demands.node == label) & ~demands.fire
        return case.network.replace(
            demands=demands.assign(base_lps=demands.base_lps.mask(is_own, demands.base_lps / divisor))
        )

    likely = evidence.display.text(demand_lps / divisor, "flow")
    why = (
        f"Junction {label} draws {evidence.display.text(demand_lps, 'flow')}, {demand_lps / next_lps:.0f} times as "
        "much as any other, which may be a typing mistake."
    )
    cure = Alteration(
        f"Check the demand of {label}, and make it {likely}", (f"{label}: demand {likely}",), edit, changes_demands=True
    )
    return Suspect(Cause.TYPING_MISTAKE, why, cure, nodes=[junction])
