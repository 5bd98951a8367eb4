"""The pipes that an upgrade relays together, and the ways in which each such street may be relaid.

A street is a run of pipes from one branch to the next. Relaying it at a size replaces its narrower pipes with that
size, and leaves alone those that are wide enough. A relaid street may not bulge: it must meet a pipe as wide as itself.
"""

from __future__ import annotations

import numpy as np

from wdnkit.analysis.rules.nominal_sizes import nominal_mm
from wdnkit.analysis.sizing.pipe_sizes import KEPT, PipeSizes
from wdnkit.network.graph import Graph
from wdnkit.network.model import Network
from wdnkit.network.topology import runs


class Streets:
    """Tables with a row for every street and a column for each of its options, from the cheapest to the dearest.

    A plan is one option for each street, below its `count`. Option 0 lays only what the rules on the model require.
    `size_of` has a row for every pipe instead, and gives its column in `PipeSizes` under each option of its street.
    With `each_pipe`, every pipe is a street of its own, and may bulge.
    """

    def __init__(self, network: Network, sizes: PipeSizes, *, each_pipe: bool) -> None:
        graph = Graph(network)
        self.sizes = sizes
        self.of_pipe = sizes.pipes if each_pipe else _street_of_each_pipe(graph, sizes)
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
        self._may_bulge |= self._widest_mm > self._widest_beside(self._pipe_mm.max(axis=1))[:, None]  # none can match
        self._may_bulge[self._meets_plant(graph)] = True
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
        beside_mm = self._widest_beside(self._pipe_mm[self.sizes.pipes, plan[self.of_pipe]])
        return ~self._may_bulge[streets, options] & (self._widest_mm[streets, options] > beside_mm[streets])

    def with_bulges_joined(self, plan: np.ndarray, flow: np.ndarray) -> np.ndarray:
        """The size of each street that bulges is carried on along the busiest pipe that it meets."""
        plan = plan.copy()
        while len(bulges := self._bulges(plan)):
            street = bulges[0]
            pipes = self._pipe_beside[self._street_beside == street]
            is_wide_enough = self._pipe_mm[pipes] >= self._widest_mm[street, plan[street]]
            busiest = np.where(is_wide_enough.any(axis=1), np.abs(flow[pipes]), -1).argmax()
            other = self.of_pipe[pipes[busiest]]
            dearer = np.flatnonzero(is_wide_enough[busiest, plan[other] :])
            if not len(dearer):  # only a catalogue whose prices fall with size comes to this
                return self.with_bulges_narrowed(plan)
            plan[other] += dearer[0]
        return plan

    def with_bulges_narrowed(self, plan: np.ndarray) -> np.ndarray:
        plan = plan.copy()
        while len(bulges := self._bulges(plan)):
            plan[bulges] -= 1
        return plan

    def _bulges(self, plan: np.ndarray) -> np.ndarray:
        relaid = np.flatnonzero(plan)
        return relaid[self.would_bulge(plan, relaid, plan[relaid])]

    def _widest_beside(self, pipe_mm: np.ndarray) -> np.ndarray:
        widest_mm = np.zeros(len(self.count))
        np.maximum.at(widest_mm, self._street_beside, pipe_mm[self._pipe_beside])
        return widest_mm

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

    def _meets_plant(self, graph: Graph) -> np.ndarray:
        """The streets that end at a source, a pump or a valve, where a main of any size may start."""
        is_plant = np.arange(graph.size) >= graph.junction_count
        is_plant[graph.start[graph.pipe_count :]] = True
        is_plant[graph.end[graph.pipe_count :]] = True
        pipe_meets_plant = (is_plant[graph.start] | is_plant[graph.end])[: graph.pipe_count]
        return self.of_pipe[pipe_meets_plant]


def _street_of_each_pipe(graph: Graph, sizes: PipeSizes) -> np.ndarray:
    """A pipe that is not being sized ends a street."""
    is_sized = np.zeros(len(graph.link_ids), dtype=bool)
    is_sized[: graph.pipe_count] = ~sizes.is_kept
    _, street = np.unique(runs(graph, is_sized)[: graph.pipe_count], return_inverse=True)
    return street
