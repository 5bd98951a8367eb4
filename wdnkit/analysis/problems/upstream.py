"""Follows the water upstream from a junction, to the source or valve that sets its grade."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from wdnkit.analysis.problems.layout import Layout
from wdnkit.solvers.result import Result
from wdnkit.solvers.simulation import Simulation

NO_LINK = -1
FLOWING_LPS = 1e-3  # the engine lets less than this seep through a closed link
_SAME_HEAD_M = 0.05
# A long trunk main loses much head and is not at fault, so a loss at an ordinary gradient counts for little.
_ORDINARY_GRADIENT = 0.003
_ORDINARY_WEIGHT = 0.1
_THROTTLING_M = 1.0  # a wide-open valve loses less


class Route(NamedTuple):
    """The way from `origin` to a node: the head lost on it, and the link whose loss is most out of the ordinary."""

    origin: int
    loss_m: float = 0.0
    worst_link: int = NO_LINK
    worst_excess_m: float = 0.0


class Supply:
    """One state. Each node is taken to be fed by the link that brings it the most water.

    The heads along any route add up exactly, so this choice only decides which pipes are named.
    A pump counts as losing the head by which it falls short of the middle of its curve.
    """

    def __init__(self, layout: Layout, head_m: np.ndarray, flow_lps: np.ndarray) -> None:
        graph = layout.graph
        self.layout = layout
        self.head_m = head_m
        self.flow_lps = flow_lps
        self.upstream = np.where(flow_lps < -FLOWING_LPS, graph.end, graph.start)
        self.downstream = np.where(flow_lps < -FLOWING_LPS, graph.start, graph.end)
        self.is_flowing = np.abs(flow_lps) > FLOWING_LPS
        self.drop_m = np.nan_to_num(head_m[self.upstream] - head_m[self.downstream])
        self.loss_m = np.maximum(self.drop_m + layout.design_head_m, 0.0) * self.is_flowing
        self.excess_m = self.loss_m.copy()
        ordinary_m = _ORDINARY_GRADIENT * layout.length_m
        pipes = slice(graph.pipe_count)
        self.excess_m[pipes] = np.maximum(self.loss_m[pipes] - ordinary_m, _ORDINARY_WEIGHT * self.loss_m[pipes])

        outlet_pressure_m = head_m[graph.end] - layout.elevation_m[graph.end]
        at_setting = np.abs(outlet_pressure_m - layout.setting) < _SAME_HEAD_M
        self.holds_head = layout.is_prv & (at_setting | (self.is_flowing & (self.drop_m > _THROTTLING_M)))

        by_flow = np.flatnonzero(self.is_flowing)
        by_flow = by_flow[np.argsort(np.abs(flow_lps[by_flow]), kind="stable")]
        self._feed = np.full(graph.size, NO_LINK)
        self._feed[self.downstream[by_flow]] = by_flow  # the last, and so the largest, stays
        self._routes: dict[int, Route] = {}
        self._grades_m: dict[int, float] = {}

    @classmethod
    def of(cls, layout: Layout, result: Result) -> Supply:
        return cls(layout, result.nodes.head_m.to_numpy(), result.links.flow_lps.to_numpy())

    @classmethod
    def at_step(cls, layout: Layout, run: Simulation, step: int) -> Supply:
        return cls(layout, run.head_m.iloc[step].to_numpy(dtype=float), run.flow_lps.iloc[step].to_numpy(dtype=float))

    def pressure_m(self, node: int) -> float:
        return float(self.head_m[node] - self.layout.elevation_m[node])

    def feed(self, node: int) -> int:
        """NO_LINK where a route starts: at a source, below a valve that holds the head, or where no water arrives.

        It also starts above a pump into a zone with a tank, since the tank sets the grade however the pump fares.
        """
        if node >= self.layout.graph.junction_count:
            return NO_LINK
        link = int(self._feed[node])
        if link == NO_LINK:
            link = self._still_feeds.get(node, NO_LINK)
        return NO_LINK if link != NO_LINK and (self.holds_head[link] or self.layout.fills_storage[link]) else link

    @cached_property
    def _still_feeds(self) -> dict[int, int]:
        """For junctions that draw nothing: the link through which they share a neighbour's head."""
        layout = self.layout
        graph = layout.graph
        shares_head = np.abs(self.head_m[graph.start] - self.head_m[graph.end]) < _SAME_HEAD_M
        still = np.flatnonzero(~self.is_flowing & shares_head & ~layout.is_pump)
        is_reached = self._feed != NO_LINK
        is_reached[graph.junction_count :] = True
        is_reached[self.upstream[self.is_flowing]] = True
        is_reached[graph.end[self.holds_head]] = True
        ends = np.concatenate([graph.start[still], graph.end[still]])
        waiting = np.unique(ends[is_reached[ends]]).tolist()
        is_still = set(still.tolist())
        feeds = {}
        while waiting:
            node = waiting.pop()
            for link in layout.links_at[node]:
                beyond = layout.other_end(link, node)
                if link in is_still and not is_reached[beyond]:
                    is_reached[beyond] = True
                    feeds[beyond] = link
                    waiting.append(beyond)
        return feeds

    def _walk(self, node: int, until: dict[int, Route]) -> tuple[int, dict[int, int]]:
        """Upstream to an origin or a known route: where it ends, and the feed of each node on the way."""
        feeds: dict[int, int] = {}
        while node not in until and node not in feeds:  # a pump can drive water round in a circle
            link = self.feed(node)
            if link == NO_LINK:
                break
            feeds[node] = link
            node = self.layout.other_end(link, node)
        return node, feeds

    def links_to(self, node: int) -> np.ndarray:
        """The links of a node's route, from the node upstream."""
        _, feeds = self._walk(node, until={})
        return np.array(list(feeds.values()), dtype=int)

    def route(self, node: int) -> Route:
        top, feeds = self._walk(node, until=self._routes)
        route = self._routes.get(top, Route(top))
        for below, link in reversed(feeds.items()):
            loss_m = float(self.loss_m[link])
            excess_m = float(self.excess_m[link])
            if excess_m > route.worst_excess_m:
                route = Route(route.origin, route.loss_m + loss_m, link, excess_m)
            else:
                route = Route(route.origin, route.loss_m + loss_m, route.worst_link, route.worst_excess_m)
            self._routes[below] = route
        return route

    def holding_valve(self, origin: int) -> int:
        """The pressure-reducing valve that holds the head at the origin of a route, if one does."""
        valves = np.flatnonzero(self.holds_head & (self.layout.graph.end == origin))
        return int(valves[0]) if len(valves) else NO_LINK

    def origin_name(self, origin: int) -> str:
        link = self.holding_valve(origin)
        if link == NO_LINK and origin < self.layout.graph.junction_count:
            link = int(self._feed[origin])
            if link == NO_LINK:  # a pump holds the head even when nothing flows
                layout = self.layout
                pumps = layout.links_into(int(layout.zone[origin]), layout.is_pump & ~layout.always_closed)
                link = int(pumps[0]) if len(pumps) and not layout.zone_has_source[layout.zone[origin]] else NO_LINK
        return self.layout.node_name(origin) if link == NO_LINK else self.layout.link_name(link)

    def grade_m(self, node: int) -> float:
        """The head that a node would have if no pipe lost any. A tank in its zone pins that, whatever is pumped."""
        head_m = float(self.head_m[node])
        without_loss_m = head_m + self.route(node).loss_m
        pinned_m = self.pinned_grade_m(node)
        return without_loss_m if np.isnan(pinned_m) else min(without_loss_m, max(pinned_m, head_m))

    def pinned_grade_m(self, node: int) -> float:
        """The highest water level or valve setting in a node's zone. NaN if no tank or reservoir stands in it."""
        zone = int(self.layout.zone[node])
        if zone not in self._grades_m:
            layout = self.layout
            sources = layout.sources_in(zone)
            outlets = layout.graph.end[layout.links_into(zone, self.holds_head)]
            heads_m = self.head_m[np.concatenate([sources, outlets])]
            self._grades_m[zone] = float(heads_m.max()) if len(sources) else np.nan
        return self._grades_m[zone]

    def grade_setter(self, node: int, *, pinned: bool = True) -> str:
        """What sets the grade at a node, like "tank T1". If `pinned`, a tank comes before the pump that fills it."""
        layout = self.layout
        origin = self.route(node).origin
        sources = layout.sources_in(int(layout.zone[node]))
        if pinned and len(sources) and origin not in sources and self.holding_valve(origin) == NO_LINK:
            return layout.node_name(int(sources[self.head_m[sources].argmax()]))
        links = self.links_to(node)
        pumps = links[layout.is_pump[links]]
        return layout.link_name(int(pumps[0])) if len(pumps) else self.origin_name(origin)
