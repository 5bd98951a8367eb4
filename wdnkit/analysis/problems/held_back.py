"""Failing hydrants, sorted by the pipe that holds each back."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Hashable
from itertools import zip_longest

import numpy as np

from wdnkit.analysis.problems.evidence import NO_PIPE, Evidence

MOST_HYDRANTS = 250  # that are solved again to show a cause
_MOST_PIPES_COVERED = 100  # beyond these, a pipe holds back too few hydrants to be worth a solve
_WORTH_FINISHING = 1.5  # times enough. A few more solves then let a remedy speak for every hydrant.


def weakest_first(evidence: Evidence, rows: np.ndarray) -> np.ndarray:
    """By the share of the needed flow that each gives. A limit that is broken before any fire leads."""
    findings = evidence.findings
    share = np.nan_to_num(findings.value[rows] / findings.limit[rows], nan=-1.0)
    return rows[np.argsort(share, kind="stable")]


def hydrants_by_pipe(evidence: Evidence, rows: np.ndarray) -> Counter[int]:
    """How many of these findings' hydrants each pipe holds back. One that fails in two tests counts once."""
    pipes = evidence.holding_pipe[rows].tolist()
    pairs = dict.fromkeys(zip(pipes, evidence.findings.element[rows]))
    return Counter(pipe for pipe, _ in pairs if pipe != NO_PIPE)


def in_rounds(evidence: Evidence, rows: np.ndarray, enough: int) -> list[list[int]]:
    """Those of one hydrant test's findings that are worth solving again.

    The first round has the weakest behind each pipe, and starts with the pipe that holds back the most.
    Each later round has the next weakest behind each, until there are `enough`.
    """
    groups: dict[Hashable, list[int]] = defaultdict(list)
    for row in weakest_first(evidence, rows).tolist():
        pipe = int(evidence.holding_pipe[row])
        groups[("junction", evidence.critical_junction[row]) if pipe == NO_PIPE else pipe].append(row)
    largest_first = sorted(groups.values(), key=len, reverse=True)
    room = max(enough, min(len(groups), _MOST_PIPES_COVERED))
    if len(rows) <= _WORTH_FINISHING * enough:
        room = len(rows)
    rounds = []
    for one_of_each in zip_longest(*largest_first):
        if not room:
            break
        rounds.append([row for row in one_of_each if row is not None][:room])
        room -= len(rounds[-1])
    return rounds
