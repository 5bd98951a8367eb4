"""Which links the engine has open, and so which nodes a source reaches."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from wdnkit.choices import LinkStatus
from wdnkit.network.arrays import is_among
from wdnkit.network.graph import Graph, Reach
from wdnkit.network.model import Network
from wdnkit.solvers import result
from wdnkit.solvers.epanet.prepare import Prepared
from wdnkit.solvers.epanet.toolkit_codes import InitialStatus, LinkState, LinkValue

# Reading one link by itself costs about as much as reading this many in bulk. A tuned heuristic.
_LINKS_PER_SINGLE_READ = 40

_STATUS_OF_STATE = {
    LinkState.NO_HEAD: result.CLOSED,
    LinkState.HELD_SHUT: result.CLOSED,
    LinkState.SHUT: result.CLOSED,
    LinkState.OPEN: result.OPEN,
    LinkState.ACTIVE: result.ACTIVE,
    LinkState.PAST_CURVE: result.OPEN,
    LinkState.SHORT_OF_FLOW: result.OPEN,
    LinkState.SHORT_OF_PRESSURE: result.OPEN,
}
_STATUS_LOOKUP = np.array([_STATUS_OF_STATE[state] for state in sorted(_STATUS_OF_STATE)], dtype=np.int8)


class LinkStates:
    """`codes` holds each link's `LinkState` as last read, and is updated in place. `key` changes when it does."""

    def __init__(self, network: Network, graph: Graph, prepared: Prepared) -> None:
        self._graph = graph
        self._prepared = prepared
        self.codes = np.full(len(graph.link_ids), LinkState.OPEN, dtype=np.int8)
        self.key = b"unread"

        can_close = _can_close(network, graph)
        self._reach = Reach(graph, can_close)
        self._watched = np.flatnonzero(can_close)
        self._watched_in_engine = prepared.link_index[self._watched].tolist()
        many_are_watched = len(self._watched) * _LINKS_PER_SINGLE_READ > len(self.codes)
        self._reads_in_bulk = many_are_watched and prepared.project.library.has_bulk_reads

        self._unreached = prepared.never_supplied
        self._out_of_service = np.zeros(0, dtype=int)

    def read(self) -> None:
        """Catches up with the engine's last run."""
        if self._reads_in_bulk:
            codes = self._prepared.links(LinkValue.STATE)[self._watched]
        else:
            codes = self._prepared.project.some_links(self._watched_in_engine, LinkValue.STATE)
        key = codes.tobytes() + self._out_of_service.tobytes()
        if key != self.key:
            self.key = key
            self.codes[self._watched] = codes
            self._unreached = self._reach.cut_off(self.codes > LinkState.SHUT)
        if len(self._out_of_service):
            self.codes[self._out_of_service] = LinkState.SHUT

    def unreached(self) -> np.ndarray:
        """Which nodes had no open path to a source when the states were last read."""
        if len(self._out_of_service):
            # The quick answer knows only of the links that can close by themselves.
            return ~self._graph.reaches_source(self.codes > LinkState.SHUT)
        return self._unreached

    def statuses(self) -> np.ndarray:
        """Each link's status as a `State` holds it."""
        return _STATUS_LOOKUP[self.codes]

    @contextmanager
    def out_of_service(self, pipes: Sequence[int]) -> Iterator[None]:
        """Closes pipes that are open, uncontrolled and not check valves."""
        project = self._prepared.project
        self._out_of_service = np.asarray(pipes, dtype=int)
        try:
            for pipe in pipes:
                project.set_link(pipe, LinkValue.INITIAL_STATUS, InitialStatus.CLOSED)
            yield
        finally:
            for pipe in pipes:
                project.set_link(pipe, LinkValue.INITIAL_STATUS, InitialStatus.OPEN)
            self.codes[self._out_of_service] = LinkState.OPEN
            self.key = b"unread"
            self._out_of_service = np.zeros(0, dtype=int)


def _can_close(network: Network, graph: Graph) -> np.ndarray:
    """Which links the engine may ever have closed. The others need never be read."""
    is_tank = np.arange(graph.size) >= graph.size - len(network.tanks)
    ends_at_tank = is_tank[graph.start] | is_tank[graph.end]
    is_controlled = is_among(graph.link_ids, network.controlled_links)
    starts_closed = network.link_column("status") == LinkStatus.CLOSED.value
    # Pumps and valves have no such column, and close by themselves as a check valve does.
    closes_by_itself = network.link_column("check_valve", missing=True).astype(bool)
    return ends_at_tank | is_controlled | starts_closed | closes_by_itself
