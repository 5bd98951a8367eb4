"""All that a sweep needs of a network but its pipes' sizes, its calm state and its limits."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from wdnkit.network.actions import at_time_zero
from wdnkit.network.graph import Graph
from wdnkit.network.model import Network
from wdnkit.solvers.control_rules import before_solving
from wdnkit.solvers.hardy_cross.link_losses import LinkLosses
from wdnkit.solvers.sweep import records
from wdnkit.solvers.sweep.device_laws import DeviceLaws
from wdnkit.solvers.sweep.elimination_order import EliminationOrder
from wdnkit.solvers.sweep.not_modelled import NotModelled
from wdnkit.solvers.sweep.records import NOTHING, Table, table
from wdnkit.solvers.sweep.reduction import Branch, Chain, reduce_network


class SweepPlan:
    """Its tables have the positions filled in, and no number that depends on a state.

    The nodes in `kept` stay in the core. Junctions that nothing can ever supply are left out.
    """

    def __init__(self, network: Network, kept: Iterable[int] = ()) -> None:
        network = before_solving(network)
        if network.rules:
            raise NotModelled("rules that test a pressure, a flow or a status")
        self.graph = graph = Graph(network)
        self.losses = losses = LinkLosses(at_time_zero(network), graph)
        laws = DeviceLaws(losses)
        self.laws, self.points = laws.tables()
        self.is_supplied = graph.reaches_source(laws.is_plain | laws.is_device)
        if not self.is_supplied[[control.node for control in laws.controls]].all():
            raise NotModelled("a control on a junction that is cut off")
        device_links = np.flatnonzero(laws.is_device & self.is_supplied[graph.start])

        is_fixed = np.arange(graph.size) >= graph.junction_count
        is_kept = is_fixed.copy()
        is_kept[[*kept, *(control.node for control in laws.controls)]] = True
        is_kept[np.concatenate([graph.start[device_links], graph.end[device_links], losses.outlet_node])] = True
        reduction = reduce_network(graph, laws.is_plain & self.is_supplied[graph.start], is_kept & self.is_supplied)

        chain_ends = np.array([(chain.start, chain.nodes[-1]) for chain in reduction.chains], dtype=int).reshape(-1, 2)
        device_ends = np.column_stack([graph.start[device_links], graph.end[device_links]])
        ends = np.concatenate([chain_ends, device_ends])
        self.order = EliminationOrder(reduction.is_core & ~is_fixed, is_fixed, laws.is_held & self.is_supplied, ends)
        rank = self.order.rank

        self.chains, self.pipes = self._chain_tables(reduction.chains, rank[chain_ends])
        self.devices = self._links(records.DEVICE, rank[device_ends], link=device_links)
        self.devices["law"] = [laws.law_of[link] for link in device_links.tolist()]
        self.device_of = dict(zip(device_links.tolist(), range(len(device_links))))
        self.controls = self._control_table(laws)
        self.core, self.neighbours = self._core_tables(rank[ends])
        self.branches, self.places = self._branch_tables(reduction.branches)

    def _links(self, record: np.dtype, ends: np.ndarray, **columns: np.ndarray) -> Table:
        start, end = ends.T
        return table(record, len(ends), start=start, end=end, **self.order.entry_and_mirror(start, end), **columns)

    def _chain_tables(self, chains: list[Chain], ends: np.ndarray) -> tuple[Table, Table]:
        sizes = np.array([len(chain.links) for chain in chains], dtype=int)
        links = np.array([link for chain in chains for link in chain.links], dtype=int)
        nodes = np.array([node for chain in chains for node in chain.nodes], dtype=int)
        pipes = table(records.CHAIN_PIPE, len(links), link=links, node=nodes, sign=self._sign(links, nodes))
        return self._links(records.CHAIN, ends, first_pipe=sizes.cumsum() - sizes, last_pipe=sizes.cumsum()), pipes

    def _sign(self, links: np.ndarray, far_ends: np.ndarray) -> np.ndarray:
        return np.where(self.graph.end[links] == far_ends, 1.0, -1.0)

    @property
    def chain_of_pipe(self) -> np.ndarray:
        return np.repeat(np.arange(len(self.chains)), self.chains["last_pipe"] - self.chains["first_pipe"])

    def _control_table(self, laws: DeviceLaws) -> Table:
        rows = [
            (control.head, control.side, self.order.rank[control.node], self.device_of[control.link], control.law)
            for control in laws.controls
            if control.link in self.device_of
        ]
        return np.array(rows, dtype=records.CONTROL)

    def _core_tables(self, ends: np.ndarray) -> tuple[Table, Table]:
        """`ends` are those of the chains, and then of the devices."""
        here = ends.ravel()
        by_node = np.argsort(here, kind="stable")
        here = here[by_node]
        beyond = ends[:, ::-1].ravel()[by_node]
        link = by_node // 2
        is_chain = link < len(self.chains)
        neighbours = table(
            records.NEIGHBOUR,
            len(here),
            core=beyond,
            chain=np.where(is_chain, link, NOTHING),
            device=np.where(is_chain, NOTHING, link - len(self.chains)),
            entry=self.order.entry(beyond, here),
        )
        nodes = self.order.nodes
        counts = np.bincount(here, minlength=len(nodes))
        last = counts.cumsum()
        core = table(records.CORE_NODE, len(nodes), node=nodes, first_neighbour=last - counts, last_neighbour=last)
        return core, neighbours

    def _branch_tables(self, branches: list[Branch]) -> tuple[Table, Table]:
        """The branches, and the place of every node."""
        places = table(
            records.PLACE, self.graph.size, branch=NOTHING, core=self.order.rank, chain=NOTHING, pipe=NOTHING
        )
        inner = np.flatnonzero(self.order.rank[self.pipes["node"]] == NOTHING)
        inner_nodes = self.pipes["node"][inner]
        places["pipe"][inner_nodes] = inner
        places["chain"][inner_nodes] = self.chain_of_pipe[inner]
        places["core"][inner_nodes] = self.chains["start"][self.chain_of_pipe[inner]]

        root = list(range(self.graph.size))
        for branch in branches:
            root[branch.node] = root[branch.parent]
        places = places[root]
        node, link, parent = np.array(branches, dtype=int).reshape(-1, 3).T
        places["branch"][node] = np.arange(len(node))
        columns = {"link": link, "node": node, "parent_node": parent, "parent_branch": places["branch"][parent]}
        return table(records.BRANCH, len(node), sign=self._sign(link, node), **columns), places

    def shut_links(self, links: np.ndarray) -> Table:
        """For links that are out. Each must be a device or a chain by itself, or be shut already."""
        chain_of_link = np.full(len(self.graph.link_ids), NOTHING)
        chain_of_link[self.pipes["link"]] = self.chain_of_pipe
        devices = [self.device_of.get(link, NOTHING) for link in links.tolist()]
        return table(records.SHUT_LINK, len(links), chain=chain_of_link[links], device=devices)
