"""The pipes that hold failing hydrants back."""

from __future__ import annotations

from collections import deque
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from wdnkit.choices import ValveType
from wdnkit.network.graph import Graph
from wdnkit.network.model import Network

_FLOWING_LPS = 1e-3  # the engine lets less than this seep through a closed link
_SAME_HEAD_M = 0.05
_NO_LINK = -1


class HoldingPipe(NamedTuple):
    """`loss_m` is at the needed flow. It `is_enough` if the hydrant's whole shortfall is lost in it."""

    pipe: int
    loss_m: float
    is_enough: bool


class Upstream:
    """Follows the water back from a junction that a fire leaves too low, always by the link that brings it the most."""

    def __init__(self, network: Network, graph: Graph) -> None:
        self._junction_count = graph.junction_count
        self._pipe_count = graph.pipe_count
        self._ends = list(zip(graph.start.tolist(), graph.end.tolist()))
        self._links_at = graph.links_at()
        valves = network.valves
        reducing = np.flatnonzero(valves["type"].to_numpy() == ValveType.PRV.value)
        held_m = network.elevations_m[graph.end[graph.valves]] + valves["setting"].to_numpy()
        self._held_head_m = dict(zip((graph.valves.start + reducing).tolist(), held_m[reducing].tolist()))

    def holding_back(
        self, head_m: np.ndarray, flow_lps: np.ndarray, junction: int, short_m: float
    ) -> list[HoldingPipe]:
        """The pipes on the way that lose the most: as few as make up the shortfall. None if all of them do not."""
        losses = sorted(self._losses_on_the_way(head_m.data, flow_lps.data, junction), reverse=True)
        holding = []
        lost_m = 0.0
        for loss_m, pipe in losses:
            holding.append(HoldingPipe(pipe, loss_m, loss_m >= short_m))
            lost_m += loss_m
            if lost_m >= short_m:
                return holding
        return []

    def overloaded(self, head_m: np.ndarray, pipe: int) -> list[HoldingPipe]:
        """A pipe that breaks its own limit."""
        start, end = self._ends[pipe]
        return [HoldingPipe(pipe, abs(float(head_m[start] - head_m[end])), True)]

    def _losses_on_the_way(self, head_m: memoryview, flow_lps: memoryview, junction: int) -> list[tuple[float, int]]:
        """Back to a source, or to a valve that holds the head, since nothing above that is felt below it."""
        losses: list[tuple[float, int]] = []
        node = self._nearest_with_inflow(head_m, flow_lps, junction)
        passed = set()
        while node < self._junction_count and node not in passed:  # a pump can drive water round in a circle
            passed.add(node)
            link, above = self._feed(flow_lps, node)
            if link == _NO_LINK:
                break
            if link < self._pipe_count:
                losses.append((head_m[above] - head_m[node], link))
            elif abs(head_m[node] - self._held_head_m.get(link, np.inf)) < _SAME_HEAD_M:
                break
            node = above
        return losses

    def _feed(self, flow_lps: memoryview, node: int) -> tuple[int, int]:
        """The link that brings the most, and its other end."""
        feed = (_NO_LINK, node)
        most_lps = _FLOWING_LPS
        for link in self._links_at[node]:
            start, end = self._ends[link]
            inflow_lps = flow_lps[link] if end == node else -flow_lps[link]
            if inflow_lps > most_lps:
                most_lps = inflow_lps
                feed = (link, start if end == node else end)
        return feed

    def _nearest_with_inflow(self, head_m: memoryview, flow_lps: memoryview, junction: int) -> int:
        """A junction in still water has the head of the main that it hangs from."""
        waiting = deque([junction])
        seen = {junction}
        while waiting:
            node = waiting.popleft()
            if node >= self._junction_count or self._feed(flow_lps, node)[0] != _NO_LINK:
                return node
            beside = {end for link in self._links_at[node] for end in self._ends[link]} - seen
            level = sorted(end for end in beside if abs(head_m[end] - head_m[node]) < _SAME_HEAD_M)
            seen.update(level)
            waiting += level
        return junction


def ranked_pipes(network: Network, holding_by_hydrant: Mapping[str, Sequence[HoldingPipe]]) -> pd.DataFrame:
    """A row for each pipe that holds a hydrant back, with those that hold back the most first."""
    rows = [(hydrant, *one) for hydrant, holding in holding_by_hydrant.items() for one in holding]
    if not rows:
        return pd.DataFrame()
    every = pd.DataFrame(rows, columns=["hydrant", *HoldingPipe._fields])
    by_pipe = every.groupby("pipe")
    worst = every.loc[by_pipe.loss_m.idxmax()]
    pipes = network.pipes.iloc[worst["pipe"]]
    columns = {
        "hydrants_held_back": by_pipe.size().to_numpy(),
        "by_itself": by_pipe.is_enough.sum().to_numpy(),
        "diameter_mm": pipes.diameter_mm.to_numpy(),
        "length_m": pipes.length_m.to_numpy(),
        "worst_headloss_m": worst.loss_m.to_numpy(),
        "with_fire_at": worst.hydrant.to_numpy(),
    }
    table = pd.DataFrame(columns, index=pd.Index(pipes.index, dtype=object, name="id"))
    return table.sort_values(["hydrants_held_back", "by_itself", "worst_headloss_m"], ascending=False, kind="stable")
