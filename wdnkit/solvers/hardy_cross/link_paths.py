"""Paths along links, and the search for the shortest one.

Steps are plain tuples because a large model's search makes millions of them.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence

Step = tuple[int, int]  # a link, and +1 along it or -1 against it
Path = list[Step]  # in walking order
Move = tuple[int, int, int]  # the node that a step leads to, and the step's link and sign
_WaysBack = dict[int, Move | None]  # for each node reached, the move towards where the search began

_WIDEST_SEARCH = 3000  # nodes; tuned, so that one long loop cannot make the search cover a whole city


def reversed_path(path: Path) -> Path:
    return [(link, -sign) for link, sign in reversed(path)]


class PathFinder:
    """Finds shortest paths over the links that have been added to it."""

    def __init__(self, node_count: int, start: Sequence[int], end: Sequence[int], links: Iterable[int]) -> None:
        self._start = start
        self._end = end
        self._moves: list[list[Move]] = [[] for _ in range(node_count)]
        for link in links:
            self.add(link)

    def add(self, link: int) -> None:
        start = self._start[link]
        end = self._end[link]
        self._moves[start].append((end, link, 1))
        self._moves[end].append((start, link, -1))

    def shortest(self, source: int, target: int, avoid_link: int = -1) -> Path | None:
        """Searches from both ends at once, always widening the smaller front. None if there is no way, or none near."""
        if source == target:
            return []
        to_source: _WaysBack = {source: None}
        to_target: _WaysBack = {target: None}
        source_front = [source]
        target_front = [target]
        while source_front and target_front and len(to_source) + len(to_target) < _WIDEST_SEARCH:
            if (len(target_front), len(to_target)) < (len(source_front), len(to_source)):
                target_front, meeting = self._widen(target_front, to_target, to_source, avoid_link)
            else:
                source_front, meeting = self._widen(source_front, to_source, to_target, avoid_link)
            if meeting is not None:
                return reversed_path(_path_back(to_source, meeting)) + _path_back(to_target, meeting)
        return None

    def _widen(
        self, front: list[int], reached: _WaysBack, reached_by_other: _WaysBack, avoid_link: int
    ) -> tuple[list[int], int | None]:
        """Takes one search a link further. Returns its new front, and the node where it met the other, if it did."""
        moves = self._moves
        new_front: list[int] = []
        for node in front:
            for neighbour, link, sign in moves[node]:
                if neighbour not in reached and link != avoid_link:
                    reached[neighbour] = (node, link, -sign)
                    if neighbour in reached_by_other:
                        return new_front, neighbour
                    new_front.append(neighbour)
        return new_front, None


def _path_back(ways_back: _WaysBack, node: int) -> Path:
    path = []
    while (move := ways_back[node]) is not None:
        node, link, sign = move
        path.append((link, sign))
    return path
