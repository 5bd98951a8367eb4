"""Random changes that knock a design out of a local optimum. The counts and chances are tuned heuristics."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from wdnkit.network.graph import Graph

_MOST_PIPES_SHAKEN = 3
_BASE_WEIGHT = 0.3  # large pipes are picked most often, but one at its smallest size still has this chance
_NUDGES = (-1, -1, 1, 1, -2, 2)  # one size is twice as likely as two
_CHANCE_OF_SMALLEST = 0.6  # which all but takes a pipe out of its loop
_SMALLEST_PIPES_PER_OPENING = 8


class Shake(NamedTuple):
    """The new design, and the pipes that were picked to change."""

    design: np.ndarray
    pipes: np.ndarray


def nudge(design: np.ndarray, among: np.ndarray, largest: np.ndarray, rng: np.random.Generator) -> Shake:
    """Moves a few pipes up or down by a size or two."""
    pipes = _pick_pipes(design, among, rng)
    step = rng.choice(_NUDGES, len(pipes))
    step = np.where(design[pipes] == 0, np.abs(step), step)  # the smallest size can only go up
    shaken = design.copy()
    shaken[pipes] = np.clip(design[pipes] + step, 0, largest[pipes])
    return Shake(shaken, pipes)


def jump(design: np.ndarray, among: np.ndarray, largest: np.ndarray, rng: np.random.Generator) -> Shake:
    """Sets a few pipes to the smallest size or to any, and enlarges some of the smallest to give water another way."""
    pipes = _pick_pipes(design, among, rng)
    to_smallest = (design[pipes] > 0) & (rng.random(len(pipes)) < _CHANCE_OF_SMALLEST)
    any_size = rng.integers(0, largest[pipes] + 1)
    shaken = design.copy()
    shaken[pipes] = np.where(to_smallest, 0, any_size)

    smallest_pipes = among[design[among] == 0]
    if len(smallest_pipes):
        opened = rng.choice(smallest_pipes, 1 + len(smallest_pipes) // _SMALLEST_PIPES_PER_OPENING)
        size_to_match = max(design[pipes].max(), 1)
        shaken[opened] = np.minimum(largest[opened], size_to_match)
    return Shake(shaken, pipes)


def _pick_pipes(design: np.ndarray, among: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    wanted = int(rng.integers(1, _MOST_PIPES_SHAKEN + 1))
    weights = design[among] + _BASE_WEIGHT
    return rng.choice(among, min(wanted, len(among)), replace=False, p=weights / weights.sum())


def pipes_outside_patch(graph: Graph, centre_pipe: int, patch_links: int) -> np.ndarray:
    """The pipes beyond a patch of about this many links, grown outwards from one pipe."""
    reached = np.zeros(graph.size, dtype=bool)
    reached[graph.start[centre_pipe]] = True
    for _ in range(patch_links):
        inside = reached[graph.start] | reached[graph.end]
        if inside.sum() >= patch_links:
            break
        reached[graph.start[inside]] = True
        reached[graph.end[inside]] = True
    return np.flatnonzero(~inside[: graph.pipe_count])
