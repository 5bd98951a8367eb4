"""Links that hold water back, for good or for some hours, while a pipe or the ground takes the blame."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from wdnkit.analysis.problems.alterations import opening, opening_fully, resetting, reversing
from wdnkit.analysis.problems.evidence import Evidence
from wdnkit.analysis.problems.explanations import capitalised, valve_with_setting
from wdnkit.analysis.problems.problem_record import Cause, Shortfall
from wdnkit.analysis.problems.suspects import MOST_OF_A_KIND, Suspect
from wdnkit.analysis.problems.upstream import NO_LINK
from wdnkit.choices import LinkStatus, ValveType
from wdnkit.hydraulics.pumps import along
from wdnkit.network.actions import at_time_zero
from wdnkit.network.graph import always_closed

_STATES_SEEN = 20
# An obstacle has this much head across it, and this share of all that the water loses on its way round.
_LEAST_HELD_BACK_M = 3.0
_LEAST_SHARE_OF_LOSS = 0.5
_TURNED_DOWN_M = 0.5
_THROTTLES = (ValveType.FCV.value, ValveType.PSV.value, ValveType.TCV.value)


def obstacles(evidence: Evidence, shortfalls: dict[int, Shortfall]) -> list[Suspect]:
    """One suspect for each link, from the worst state in which it stands in the way."""
    errors = [one for row, one in shortfalls.items() if evidence.findings.is_error[row] and one.short_m > 0]
    errors.sort(key=lambda shortfall: -shortfall.short_m)
    finder = _Finder(evidence)
    found: dict[int, Suspect] = {}
    for shortfall in errors[:: max(len(errors) // _STATES_SEEN, 1)]:
        for suspect in finder.in_the_way_of(shortfall):
            found.setdefault(suspect.links[0], suspect)
    return list(found.values())[:MOST_OF_A_KIND]


class _Finder:
    def __init__(self, evidence: Evidence) -> None:
        self._evidence = evidence
        self._layout = layout = evidence.layout
        network = evidence.network
        graph = layout.graph
        self._is_throttle = np.isin(network.link_column("type", missing=""), _THROTTLES)

        # A check valve between two zones, or beside a tank or a pump, is there to hold water back.
        is_plant = np.arange(graph.size) >= graph.junction_count
        is_plant[graph.start[layout.is_pump]] = True
        is_plant[graph.end[layout.is_pump]] = True
        self._is_street_check_valve = network.link_column("check_valve", missing=False).astype(bool)
        self._is_street_check_valve &= layout.zone[graph.start] == layout.zone[graph.end]
        self._is_street_check_valve &= ~is_plant[graph.start] & ~is_plant[graph.end]

        # A link that is shut in the steady scenarios too is an assumption of ours, and is suspected as one.
        is_switched = graph.link_ids.isin(network.controlled_links)
        for name in evidence.drawing[:1]:
            is_switched &= (evidence.steady[name].links.status != LinkStatus.CLOSED.value).to_numpy()
        self._is_switched_later = is_switched & ~layout.is_pump

        # A pump that fills a tank is meant to stop.
        tanks = graph.node_ids.get_indexer(network.tanks.index)
        self._is_switched_pump = is_switched & layout.is_pump & ~np.isin(layout.zone[graph.end], layout.zone[tanks])

    def in_the_way_of(self, shortfall: Shortfall) -> Iterator[Suspect]:
        layout = self._layout
        graph = layout.graph
        supply = shortfall.supply
        route = supply.route(shortfall.junction)
        is_over_time = shortfall.case.name in self._evidence.results.keys() - self._evidence.steady.keys()
        valve = supply.holding_valve(route.origin)
        if is_over_time and valve != NO_LINK and self._is_switched_later[valve]:
            yield from self._turned_down(valve, shortfall)
        if is_over_time:
            for pump in layout.links_into(int(layout.zone[shortfall.junction]), self._is_switched_pump).tolist():
                yield from self._stopped_or_slowed(pump, shortfall)

        drop_m = supply.head_m[graph.start] - supply.head_m[graph.end]
        low_side = np.where(drop_m > 0, graph.end, graph.start)
        holds_back = np.abs(drop_m) >= max(_LEAST_HELD_BACK_M, _LEAST_SHARE_OF_LOSS * route.loss_m)
        holds_back &= layout.zone[low_side] == layout.zone[shortfall.junction]
        holds_back &= self._is_throttle | self._is_street_check_valve | self._is_switched_later
        if not holds_back.any():
            return
        holds_back &= ~always_closed(shortfall.case.network)
        on_the_route = set(supply.links_to(shortfall.junction).tolist())
        for link in np.flatnonzero(holds_back).tolist():
            if link in on_the_route:  # tracing finds it
                continue
            if self._is_street_check_valve[link] and drop_m[link] < 0:
                yield self._facing_backwards(link)
            elif is_over_time and self._is_switched_later[link] and not supply.is_flowing[link]:
                yield self._closed_later(link, shortfall)
            elif self._is_throttle[link] and drop_m[link] > 0:
                yield self._throttled(link, shortfall)

    def _facing_backwards(self, link: int) -> Suspect:
        label = self._layout.graph.link_ids[link]
        why = (
            f"The check valve in pipe {label} is shut against the flow, so the water takes a longer or narrower way. "
            "Is the pipe drawn the wrong way round?"
        )
        return Suspect(Cause.CLOSED_LINK, why, reversing(label), [link], explains=(Cause.HEAD_LOSS,))

    def _throttled(self, link: int, shortfall: Shortfall) -> Suspect:
        label = self._layout.graph.link_ids[link]
        flow_lps = shortfall.supply.flow_lps[link]
        passes = "nothing"
        if shortfall.supply.is_flowing[link]:
            passes = f"only {self._evidence.display.text(flow_lps, 'flow')}"
        valve = valve_with_setting(self._evidence, shortfall.case.network, label)
        why = f"{valve} passes {passes} {shortfall.when}, so the water takes a longer or narrower way."
        explains = (Cause.HEAD_LOSS, Cause.VALVE_SETTING)
        return Suspect(Cause.VALVE_SETTING, why, opening_fully(label), [link], explains=explains)

    def _closed_later(self, link: int, shortfall: Shortfall) -> Suspect:
        name = self._layout.link_name(link)
        why = f"{capitalised(name)} has been closed by a control or a rule {shortfall.when}."
        cure = opening(self._layout.graph.link_ids[link], f"Keep {name} open, whatever its controls say")
        explains = (Cause.HEAD_LOSS, Cause.HIGH_GROUND)
        return Suspect(Cause.CLOSED_LINK, why, cure, [link], explains=explains, needs_a_run=True)

    def _stopped_or_slowed(self, link: int, shortfall: Shortfall) -> Iterator[Suspect]:
        network = shortfall.case.network
        supply = shortfall.supply
        label = self._layout.graph.link_ids[link]
        pump = network.pumps.loc[label]
        if always_closed(network)[link]:
            return
        if not supply.is_flowing[link]:
            cause, done = Cause.STOPPED_PUMP, "stopped"
        elif pump.curve and pump.speed > 0:
            own_head_m = along(network.curves[pump.curve].points, supply.flow_lps[link] / pump.speed)[0] * pump.speed**2
            if -supply.drop_m[link] > own_head_m - _LEAST_HELD_BACK_M:
                return
            cause, done = Cause.WEAK_PUMP, "slowed"
        else:
            return
        why = f"A control, a rule or its pattern has {done} pump {label} {shortfall.when}."
        cure = opening(label, f"Keep pump {label} running at its own speed, whatever its controls and pattern say")
        explains = (Cause.HEAD_LOSS, Cause.HIGH_GROUND, Cause.WEAK_PUMP)
        yield Suspect(cause, why, cure, [link], explains=explains, needs_a_run=True)

    def _turned_down(self, valve: int, shortfall: Shortfall) -> Iterator[Suspect]:
        graph = self._layout.graph
        label = graph.link_ids[valve]
        text = self._evidence.display.text
        first_m = float(at_time_zero(shortfall.case.network).valves.setting[label])
        now_m = shortfall.supply.pressure_m(graph.end[valve])
        if now_m < first_m - _TURNED_DOWN_M:
            why = (
                f"A control or a rule has turned valve {label} down from {text(first_m, 'pressure')} to "
                f"{text(now_m, 'pressure')} {shortfall.when}."
            )
            cure = resetting({label: first_m}, self._evidence)
            explains = (Cause.HIGH_GROUND, Cause.HEAD_LOSS)
            yield Suspect(Cause.VALVE_SETTING, why, cure, [valve], explains=explains, needs_a_run=True)
