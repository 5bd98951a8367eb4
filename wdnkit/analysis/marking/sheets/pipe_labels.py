"""Finds the pipe that a label on a sheet means."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from wdnkit.solvers.hardy_cross.circuit import Circuit

_LONGEST_LABEL = 80  # characters: a remark is not tried at every letter
_MARKS = re.compile(r"[*†‡#]|\b(shared|common)\b|\(\s*\)", re.IGNORECASE)
_BETWEEN_NODES = re.compile(r"\s+(?:to|a)\s+(?=\S)|[\s\-–—−>→⟶_,/.:]+")
_PIPE_WORD = re.compile(
    r"^(pipe|line|link|section|tramo|tuber[ií]a|tubo|trecho|tron[cç]on|conduite|[pql])[\s._#-]*(no\b\.?\s*)?(?=.)"
)
_WITH_BRACKETS = re.compile(r"(.*)[(\[](.*)[)\]]")


class NamedPipe(NamedTuple):
    """`sign` is -1 if the label runs against the pipe. `is_by_nodes` if the label says which way it runs."""

    link: int
    sign: int
    label: str
    is_by_nodes: bool = False


class PipeLabels:
    """Knows a pipe by its label or its two nodes, however they are spelt."""

    def __init__(self, circuit: Circuit) -> None:
        self._exact = {label: link for link, label in enumerate(circuit.link_ids)}
        self._by_label: dict[str, set[int]] = defaultdict(set)
        self._by_bare_label: dict[str, set[int]] = defaultdict(set)
        self._by_nodes: dict[tuple[str, str], set[tuple[int, int]]] = defaultdict(set)
        self._learnt: dict[str, NamedPipe] = {}
        real_links = circuit.link_count - circuit.outlets
        for link, label in enumerate(circuit.link_ids):
            self._by_label[_squeezed(label)].add(link)
            self._by_bare_label[_bare(label)].add(link)
            if link < real_links:
                start = _squeezed(circuit.node_ids[circuit.start[link]])
                end = _squeezed(circuit.node_ids[circuit.end[link]])
                self._by_nodes[start, end].add((link, 1))
                self._by_nodes[end, start].add((link, -1))

    def named(self, label: str) -> NamedPipe | None:
        if label in self._exact:
            return NamedPipe(self._exact[label], 1, label)
        if len(label) > _LONGEST_LABEL:
            return None
        plain = _MARKS.sub("", _MARKS.sub("", label)).strip().casefold()
        bracketed = _WITH_BRACKETS.fullmatch(plain)
        parts = [part.strip() for part in bracketed.groups()] if bracketed else []
        for spelling in (plain, *parts):
            pipe = self._spelt(spelling, label) or self._spelt(_PIPE_WORD.sub("", spelling), label)
            if pipe:
                return pipe
        learnt = self._learnt.get(_bare(label))
        return learnt._replace(label=label) if learnt else None

    def in_row(self, labels: Sequence[str], start: str, end: str) -> NamedPipe | None:
        """The pipe of a row, from its columns of labels, best first, and its From and To.

        A label of the student's own, such as a number, is learnt where it stands beside one that is known.
        """
        named = [pipe for pipe in map(self.named, labels) if pipe]
        ends = self._by_nodes.get((_squeezed(start), _squeezed(end)), set())
        by_ends = [NamedPipe(link, sign, f"{start}-{end}", is_by_nodes=True) for link, sign in ends]
        if not named and len(by_ends) != 1:
            return None
        pipe = (named or by_ends)[0]
        for other in (*by_ends, *named):
            if other.link == pipe.link and other.is_by_nodes:
                pipe = other._replace(label=pipe.label)
                break
        for label in labels:
            self._learnt.setdefault(_bare(label), pipe._replace(is_by_nodes=False))
        return pipe

    def _spelt(self, spelling: str, label: str) -> NamedPipe | None:
        parts = [part for part in _BETWEEN_NODES.split(spelling) if part]
        squeezed = "".join(parts)
        cuts = [len(parts[0])] if len(parts) == 2 else range(1, len(squeezed))
        by_nodes = {match for cut in cuts for match in self._by_nodes.get((squeezed[:cut], squeezed[cut:]), ())}
        by_label = self._by_label.get(squeezed) or self._by_bare_label.get(squeezed, set())
        is_pair = len(parts) == 2
        if len(by_nodes) == 1 and (is_pair or not by_label):
            link, sign = by_nodes.pop()
            return NamedPipe(link, sign, label, is_by_nodes=True)
        if len(by_label) == 1:
            return NamedPipe(min(by_label), 1, label)
        backwards = self._by_label.get(squeezed[::-1], set())
        if len(squeezed) == 2 and squeezed.isalpha() and len(backwards) == 1:
            return NamedPipe(min(backwards), -1, label)
        return None


def _bare(label: str) -> str:
    """The same for "Pipe 1", "P-1" and "1"."""
    return _squeezed(_PIPE_WORD.sub("", label.casefold()))


def _squeezed(label: str) -> str:
    return "".join(_BETWEEN_NODES.split(label.casefold()))
