"""The pipes that an upgrade relays together, and the ways in which each such street may be relaid.

A street is a run of pipes from one branch to the next. Relaying it at a size replaces its narrower pipes with that
size, and leaves alone those that are wide enough. A relaid street may not bulge: pipes as wide as itself must join it
to a source, a pump, a valve, or a pipe that was that wide already.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from wdnkit.analysis.rules.nominal_sizes import nominal_mm
from wdnkit.analysis.sizing.pipe_sizes import KEPT, PipeSizes
from wdnkit.network.graph import Graph, always_closed
from wdnkit.network.model import Network
from wdnkit.network.topology import runs

_DRAWN_OFF_SHARE = 0.25  # of a street's greatest flow: a pipe of half the diameter carries this at the same velocity
_TINY_PRICE = 1e-9  # an edge of no weight would be no edge
_LEAST_TELLING_FLOW_LPS = 1.0  # a flow under this decides the size of no main


class Streets:
    """Tables with a row for every street and a column for each of its options, from the cheapest to the dearest.

    A plan is one option for each street, below its `count`. Option 0 lays only what the rules on the model require.
    `size_of` has a row for every pipe instead, and gives its column in `PipeSizes` under each option of its street.
    With `each_pipe`, every pipe is a street of its own, and may bulge. `flow_lps` is the most that each pipe carries.
    """

    def __init__(self, network: Network, sizes: PipeSizes, flow_lps: np.ndarray, *, each_pipe: bool) -> None:
        graph = Graph(network)
        self.sizes = sizes
        self._start = graph.start[: graph.pipe_count]
        self._end = graph.end[: graph.pipe_count]
        self._is_open = ~always_closed(network)[: graph.pipe_count]
        may_share = ~sizes.is_kept & self._is_open
        self.of_pipe = sizes.pipes if each_pipe else _street_of_each_pipe(graph, may_share, flow_lps)
        by_street = np.argsort(self.of_pipe, kind="stable")
        self.members = np.split(by_street, np.flatnonzero(np.diff(self.of_pipe[by_street])) + 1)

        self._nominal_mm = nominal_mm(sizes.diameter_mm)
        options = [self._options(pipes) for pipes in self.members]
        self.count = np.array([len(one) for one in options])
        columns = np.arange(self.count.max())
        self.size_of = np.zeros((len(sizes.pipes), len(columns)), dtype=int)
        for pipes, one in zip(self.members, options):
            self.size_of[pipes] = one[np.minimum(columns, len(one) - 1)].T

        self.cost = self._by_street(np.add, np.take_along_axis(sizes.cost, self.size_of, axis=1))
        self._pipe_mm = np.take_along_axis(self._nominal_mm, self.size_of, axis=1)
        self._widest_mm = self._by_street(np.maximum, self._pipe_mm)
        self._street_beside, self._pipe_beside = self._neighbours(graph)
        self._may_bulge = self._widest_mm <= self._widest_mm[:, :1]  # it is no wider than it was
        self._root_mm = self._roots(graph)
        best_joined_mm = self._joined_mm(self._pipe_mm.max(axis=1))
        self._may_bulge |= self._widest_mm > best_joined_mm[:, None]  # nothing that is being sized can join it
        self._may_bulge |= each_pipe

    @property
    def least(self) -> np.ndarray:
        """The plan that changes least."""
        return np.zeros(len(self.count), dtype=int)

    def design(self, plan: np.ndarray) -> np.ndarray:
        return self.size_of[self.sizes.pipes, plan[self.of_pipe]]

    def costs(self, plan: np.ndarray) -> np.ndarray:
        return self.cost[np.arange(len(plan)), plan]

    def beside(self, street: int) -> np.ndarray:
        """The streets that meet this one."""
        return np.unique(self.of_pipe[self._pipe_beside[self._street_beside == street]])

    def would_bulge(self, plan: np.ndarray, streets: np.ndarray, options: np.ndarray) -> np.ndarray:
        """For each of these streets, if it alone took the matching option."""
        joined_mm = self._joined_mm(self._widths_mm(plan))
        return ~self._may_bulge[streets, options] & (self._widest_mm[streets, options] > joined_mm[streets])

    def joining_prices(self, plan: np.ndarray, streets: np.ndarray, options: np.ndarray) -> np.ndarray:
        """About what else must be spent so that each of these streets does not bulge, if it alone took its option."""
        prices = np.zeros(len(streets))
        bulges = self.would_bulge(plan, streets, options)
        widths_mm = self._widest_mm[streets, options]
        for width_mm in np.unique(widths_mm[bulges]):
            node_price, _ = self._cheapest_ways(plan, width_mm)
            street_price = np.full(len(plan), np.inf)
            np.minimum.at(street_price, self.of_pipe, np.minimum(node_price[self._start], node_price[self._end]))
            steps = bulges & (widths_mm == width_mm)
            prices[steps] = street_price[streets[steps]]
        return prices

    def with_bulges_joined(self, plan: np.ndarray) -> np.ndarray:
        """The size of each street that bulges is carried on to a root, by the cheapest way."""
        plan = plan.copy()
        while len(bulges := self._bulges(plan)):
            street = bulges[self._widest_mm[bulges, plan[bulges]].argmax()]
            width_mm = self._widest_mm[street, plan[street]]
            way = self._way_to_root(plan, street, width_mm)
            before = plan.copy()
            np.maximum.at(plan, self.of_pipe[way], self._options_as_wide(before, width_mm)[way])
            if np.array_equal(plan, before):  # only a catalogue whose prices fall with size comes to this
                return self.with_bulges_narrowed(plan)
        return plan

    def with_bulges_narrowed(self, plan: np.ndarray) -> np.ndarray:
        plan = plan.copy()
        while len(bulges := self._bulges(plan)):
            plan[bulges] -= 1
        return plan

    def _bulges(self, plan: np.ndarray) -> np.ndarray:
        relaid = np.flatnonzero(plan)
        return relaid[self.would_bulge(plan, relaid, plan[relaid])]

    def _widths_mm(self, plan: np.ndarray) -> np.ndarray:
        return self._pipe_mm[self.sizes.pipes, plan[self.of_pipe]]

    def _joined_mm(self, pipe_mm: np.ndarray) -> np.ndarray:
        """For each street, the greatest width that a way from it to a root keeps throughout."""
        widened = np.flatnonzero(self._is_open & (pipe_mm > self._pipe_mm[:, 0]))
        near = np.concatenate([self._start[widened], self._end[widened]])
        far = np.concatenate([self._end[widened], self._start[widened]])
        width_mm = np.tile(pipe_mm[widened], 2)
        node_mm = self._root_mm.copy()
        while True:
            carried_mm = np.minimum(node_mm[near], width_mm)
            gains = carried_mm > node_mm[far]
            if not gains.any():
                break
            np.maximum.at(node_mm, far[gains], carried_mm[gains])
        street_mm = np.zeros(len(self.count))
        np.maximum.at(street_mm, self.of_pipe, np.maximum(node_mm[self._start], node_mm[self._end]))
        return street_mm

    def _options_as_wide(self, plan: np.ndarray, width_mm: float) -> np.ndarray:
        """For each pipe, the first option of its street from the plan's on that makes it this wide, or else -1."""
        is_no_cheaper = np.arange(self.cost.shape[1]) >= plan[self.of_pipe, None]
        would_do = is_no_cheaper & (self._pipe_mm >= width_mm)
        return np.where(would_do.any(axis=1), would_do.argmax(axis=1), -1)

    def _cheapest_ways(self, plan: np.ndarray, width_mm: float) -> tuple[np.ndarray, np.ndarray]:
        """For each node, the price of a way this wide to a root, and the first pipe on it, or else -1."""
        options = self._options_as_wide(plan, width_mm)
        pipes = np.flatnonzero(self._is_open & (options >= 0))
        cost = self.sizes.cost
        price = cost[pipes, self.size_of[pipes, options[pipes]]] - cost[pipes, self.design(plan)[pipes]]
        price = np.maximum(price, _TINY_PRICE)

        # Each pipe is made a vertex between its two nodes, so that pipes side by side stay apart.
        node_count = len(self._root_mm)
        size = node_count + len(options)
        ends = np.concatenate([self._start[pipes], self._end[pipes]]).astype(np.int32)
        middles = np.tile(node_count + pipes, 2).astype(np.int32)
        halves = csr_array((np.tile(price / 2, 2), (ends, middles)), shape=(size, size))
        roots = np.flatnonzero(self._root_mm >= width_mm)
        total, previous, _ = dijkstra(halves, directed=False, indices=roots, min_only=True, return_predecessors=True)
        return total[:node_count], np.maximum(previous[:node_count] - node_count, -1)

    def _way_to_root(self, plan: np.ndarray, street: int, width_mm: float) -> np.ndarray:
        """The pipes on the cheapest way this wide."""
        node_price, first_pipe = self._cheapest_ways(plan, width_mm)
        nodes = np.concatenate([self._start[self.members[street]], self._end[self.members[street]]])
        node = nodes[node_price[nodes].argmin()]
        way = []
        while (pipe := first_pipe[node]) >= 0:
            way.append(pipe)
            node = self._end[pipe] if self._start[pipe] == node else self._start[pipe]
        return np.array(way, dtype=int)

    def _by_street(self, combine: np.ufunc, by_pipe: np.ndarray) -> np.ndarray:
        table = np.zeros((len(self.count), by_pipe.shape[1]))
        combine.at(table, self.of_pipe, by_pipe)
        return table

    def _options(self, pipes: np.ndarray) -> np.ndarray:
        """A row for each option, with the size of each of these pipes."""
        sizes = self.sizes
        rows = sizes.catalogue_row[pipes]
        may_stay = rows[:, 0] == KEPT
        options = set()
        for row in np.unique(rows):
            is_offered = (rows == row).any(axis=1)
            if not (is_offered | may_stay).all():
                continue
            size = (rows == row).argmax(axis=1)  # 0, which keeps the pipe, where it is not offered
            is_wide_enough = may_stay & (self._nominal_mm[pipes, 0] >= self._nominal_mm[pipes, size])
            options.add(tuple(np.where(is_wide_enough, 0, size)))
            options.add(tuple(size))  # also replaces a wide pipe that is rough
        if not options:  # the rules leave these pipes no size in common
            options = {tuple(np.minimum(size, sizes.largest[pipes])) for size in range(sizes.width)}
        return np.array(sorted(options, key=lambda option: (sizes.cost[pipes, option].sum(), option)))

    def _neighbours(self, graph: Graph) -> tuple[np.ndarray, np.ndarray]:
        """Pairs of a street and a pipe of another street that meets it."""
        pairs = set()
        for links in graph.links_at():
            pipes = [link for link in links if link < graph.pipe_count]
            pairs |= {(self.of_pipe[pipe], other) for pipe in pipes for other in pipes}
        streets, pipes_beside = np.array(sorted(pairs)).T
        is_of_another = self.of_pipe[pipes_beside] != streets
        return streets[is_of_another], pipes_beside[is_of_another]

    def _roots(self, graph: Graph) -> np.ndarray:
        """The widest main that may start at each node: any at a source, a pump or a valve, or else what is there."""
        root_mm = np.zeros(graph.size)
        for nodes in (self._start, self._end):
            np.maximum.at(root_mm, nodes[self._is_open], self._pipe_mm[self._is_open, 0])
        root_mm[graph.junction_count :] = np.inf
        root_mm[graph.start[graph.pipe_count :]] = np.inf
        root_mm[graph.end[graph.pipe_count :]] = np.inf
        return root_mm


def _street_of_each_pipe(graph: Graph, may_share: np.ndarray, flow_lps: np.ndarray) -> np.ndarray:
    """A street ends at a pipe that may not share one, and where most of its flow has been drawn off."""
    run = _pipe_runs(graph, may_share)
    greatest_lps = np.zeros(run.max() + 1)
    np.maximum.at(greatest_lps, run, flow_lps)
    is_tail = (flow_lps < _DRAWN_OFF_SHARE * greatest_lps[run]) & (greatest_lps[run] >= _LEAST_TELLING_FLOW_LPS)
    heads = _pipe_runs(graph, may_share & ~is_tail)
    tails = _pipe_runs(graph, may_share & is_tail)
    _, street = np.unique(np.where(is_tail, heads.max() + 1 + tails, heads), return_inverse=True)
    return street


def _pipe_runs(graph: Graph, pipes: np.ndarray) -> np.ndarray:
    members = np.zeros(len(graph.link_ids), dtype=bool)
    members[: graph.pipe_count] = pipes
    return runs(graph, members)[: graph.pipe_count]
