"""Each pipe, or each segment between isolation valves, out of service in turn."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from contextlib import closing, suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from wdnkit.analysis.workers import Progress, sweep
from wdnkit.errors import Notice, SolveError, count, listing
from wdnkit.network.edits import force_links
from wdnkit.network.graph import Graph, components
from wdnkit.network.model import Network
from wdnkit.solvers.epanet.steady import Steady
from wdnkit.solvers.result import html_view

_COLUMNS = [
    "unserved_lps",
    "isolated_nodes",
    "low_pressure_nodes",
    "newly_low",
    "lowest_pressure_m",
    "lowest_node",
    "note",
]


@dataclass(frozen=True, eq=False, repr=False)
class Outages:
    """`outages` has a row for each pipe or segment, worst first, with lists of labels in some cells.

    `newly_low` counts the low-pressure nodes that were not low already.
    """

    outages: pd.DataFrame
    by_segment: bool
    network: Network
    scenario: str = "average"
    notices: tuple[Notice, ...] = ()

    def __repr__(self) -> str:
        harmful = int((self.outages.unserved_lps > 0).sum())
        return f"Outages({self.scenario}: {harmful:,} of {count(len(self.outages), 'outage')} leave demand unserved)"

    def _repr_html_(self) -> str:
        return html_view(self, self.notices, self.outages)


def _valve_places(network: Network, graph: Graph) -> tuple[dict[str, tuple[int, int]], list[str]]:
    """Each operable valve's link and node, and those whose end of the pipe had to be assumed."""
    valves = network.isolation_valves[network.isolation_valves.operable]
    links, nodes = graph.link_ids.get_indexer(valves["pipe"]).tolist(), graph.node_ids.get_indexer(valves.node).tolist()
    places = {label: (link, node) for label, link, node in zip(valves.index, links, nodes) if node >= 0}
    taken, assumed = set(places.values()), [label for label in valves.index if label not in places]
    for label, link in zip(valves.index, links):
        if label not in places:
            places[label] = (link, int(graph.end[link] if (link, graph.start[link]) in taken else graph.start[link]))
            taken.add(places[label])
    return places, assumed


def segments(network: Network) -> tuple[pd.DataFrame, list[Notice]]:
    """Each part that closing valves can cut off: its links, its nodes, the valves to close and the links they shut."""
    graph = Graph(network)
    places, assumed = _valve_places(network, graph)
    valved, size = set(places.values()), len(graph.link_ids)
    joints = [
        (link, node)
        for ends in (graph.start, graph.end)
        for link, node in enumerate(ends.tolist())
        if (link, node) not in valved
    ]
    links, nodes = np.array(joints, dtype=int).reshape(-1, 2).T
    part = components(size + graph.size, links, size + nodes).tolist()
    rows: list[dict[str, list[str]]] = [
        {"links": [], "nodes": [], "valves": [], "shut": []} for _ in range(max(part) + 1)
    ]
    for at, label in enumerate([*graph.link_ids, *graph.node_ids]):
        rows[part[at]]["links" if at < size else "nodes"].append(label)
    for label, (link, node) in places.items():
        if part[link] != part[size + node]:
            rows[part[link]]["valves"].append(label)
            rows[part[size + node]]["valves"].append(label)
            rows[part[size + node]]["shut"].append(graph.link_ids[link])
    message = (
        f"The model does not say at which end of its pipe {listing(assumed)} stands. The start is assumed, "
        "or the end if that is taken."
    )
    index = pd.Index([f"S{number}" for number in range(1, len(rows) + 1)], dtype=object, name="id")
    return pd.DataFrame(rows, index), [Notice("assumed_valve_end", "warning", message)] * bool(assumed)


@dataclass(frozen=True, eq=False)
class _Job:
    network: Network
    limit_m: np.ndarray
    low_before: np.ndarray

    def worker(self) -> _Worker:
        return _Worker(self)


class _Worker:
    def __init__(self, job: _Job) -> None:
        network = job.network
        self.job, self.steady, pipes = job, Steady(network), network.pipes
        self.elevation, self.labels = network.junctions.elevation_m.to_numpy(), network.junctions.index.to_numpy()
        plain = ~pipes.check_valve & (pipes.status == "open") & (pipes.leak_area + pipes.leak_expansion == 0)
        self.plain = {label: at for at, label in enumerate(pipes.index) if plain.iloc[at]}
        for label in network.controlled_links:
            self.plain.pop(label, None)

    def restart(self) -> None:
        """Every outage starts cold anyway."""

    def row(self, item: Sequence[str], keep_going: Callable[[], None]) -> dict[str, Any]:
        keep_going()
        if all(label in self.plain for label in item):
            with suppress(SolveError), self.steady.without([self.plain[label] for label in item]):
                return self._effects(self.steady)
        try:
            with closing(Steady(force_links(self.job.network, item, "closed"))) as steady:
                return self._effects(steady)
        except SolveError as error:
            return {"isolated_nodes": [], "low_pressure_nodes": [], "note": f"no answer: {error}"}

    def _effects(self, steady: Steady) -> dict[str, Any]:
        steady.settle()
        pressure = steady.heads_m()[: len(self.elevation)] - self.elevation
        low = pressure < self.job.limit_m
        served = np.flatnonzero(~np.isnan(pressure + self.job.limit_m))
        lowest = served[pressure[served].argmin()] if len(served) else None
        return {
            "unserved_lps": float(steady.unserved_lps(steady.wanted_lps).sum()),
            "isolated_nodes": self.labels[np.isnan(pressure)].tolist(),
            "low_pressure_nodes": self.labels[low].tolist(),
            "newly_low": int((low & ~self.job.low_before).sum()),
            "lowest_pressure_m": np.nan if lowest is None else float(pressure[lowest]),
            "lowest_node": None if lowest is None else self.labels[lowest],
        }


def sweep_outages(
    network: Network,
    limit_m: np.ndarray,
    *,
    by_segment: bool,
    jobs: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Outages:
    """`network` has its scenario applied. `limit_m` is each junction's lowest pressure, or NaN if it serves nobody."""
    with closing(Steady(network)) as steady:
        before = steady.solve()
    notices, junctions = [*network.notices, *before.notices], network.junctions
    limit_m = limit_m * (1 - 1e-4)
    low = (before.head_m[: len(junctions)] - junctions.elevation_m < limit_m).to_numpy()
    for which, state in ((low, "below the pressure limit"), (np.isnan(before.head_m[: len(junctions)]), "cut off")):
        if which.any():
            message = (
                f"{count(int(which.sum()), 'junction')} {state} even with everything in service: "
                f"{listing(junctions.index[which])}."
            )
            notices.append(Notice("already_low", "warning", message))
    if by_segment:
        cases, assumed = segments(network)
        cases, notices = cases[cases.links.map(len) > 0], notices + assumed
        shut = (cases.links + cases.shut).tolist()
    else:
        shut = [[label] for label in network.pipes.index]
        cases = pd.DataFrame({"links": shut, "valves": [[] for _ in shut]}, network.pipes.index)
    rows = sweep(_Job(network, limit_m, low), shut, jobs=jobs, executor=executor, progress=progress)
    table = cases[["links", "valves"]].join(pd.DataFrame(rows, cases.index, _COLUMNS))
    if len(failed := table.index[table.note.notna()]):
        notices.append(
            Notice("no_answer", "warning", f"The engine has no answer with {listing(failed)} out.", failed[0])
        )
    table = table.sort_values(
        ["unserved_lps", "newly_low", "lowest_pressure_m"], ascending=[False, False, True], na_position="first"
    )
    return Outages(table, by_segment, network, notices=tuple(notices))
