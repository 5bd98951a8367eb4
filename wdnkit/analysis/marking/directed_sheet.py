"""A sheet's rows with their directions and their unit of flow settled, from what keeps continuity."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from wdnkit.analysis.marking.rounded import Rounded, as_rounded
from wdnkit.analysis.marking.sheet_units import flow_units, size_of
from wdnkit.analysis.marking.sheet_working import Entry, LoopTrial, PipeRow, Role, SheetWorking
from wdnkit.choices import Choice
from wdnkit.solvers.hardy_cross.circuit import Circuit
from wdnkit.solvers.hardy_cross.worksheet import Worksheet

_GROUND = -1  # all fixed heads as one node, which closes a pseudo-loop
_CLEARLY_BETTER = 0.02  # of the supply: a reading must beat a more usual one by this
_GOOD_FIT = 0.1
_FAR_BETTER = 0.6
_FAR_FROM_THE_ANSWER_WEIGHT = 0.1


class Signs(Choice):
    """How a sheet says which way the water runs."""

    BY_LABEL = "signed along each pipe's label"
    BY_LOOP = "signed along each loop"
    BY_DIRECTION = "signed by the direction column"
    BY_HEAD_LOSS = "unsigned, with the sign on h"


@dataclass(eq=False)
class Line:
    """One pipe in one loop of one trial. A written flow times `to_link` runs along the link, and a flow along the
    link times `walk` runs along the loop."""

    row: PipeRow
    numbers: dict[Role, Rounded]
    to_link: int = 1
    walk: int = 1

    @property
    def link(self) -> int:
        return self.row.link

    @property
    def to_loop(self) -> int:
        return self.to_link * self.walk


@dataclass(eq=False)
class Block:
    """One loop in one trial. `correction_m3s` is the one that the sheet goes on with, along the loop."""

    source: LoopTrial
    lines: list[Line]
    is_closed: bool
    correction_m3s: Rounded | None = None
    right_correction_m3s: Rounded | None = None
    is_spoilt: bool = False
    by_link: dict[int, Line] = field(init=False)

    def __post_init__(self) -> None:
        self.by_link = {line.link: line for line in self.lines}

    @property
    def trial(self) -> int:
        return self.source.trial

    def have(self, role: Role) -> bool:
        return all(role in line.numbers for line in self.lines)


class FlowReading(NamedTuple):
    signs: Signs
    unit: str
    unit_m3s: float


class _Fit(NamedTuple):
    reading: FlowReading
    misfit: float
    reversed_loops: set[str]


class Sheet:
    """`trials` has the blocks of each trial, in the sheet's order."""

    def __init__(self, working: SheetWorking, worksheet: Worksheet) -> None:
        self.problem = worksheet.problem
        self.circuit = circuit = worksheet.problem.circuit
        self.answer_m3s = worksheet.flow
        self.blocks = [_block(loop, circuit) for loop in working.loops]
        self.blocks = [block for block in self.blocks if block.lines]
        self.trials: dict[int, list[Block]] = {}
        for block in self.blocks:
            self.trials.setdefault(block.trial, []).append(block)
        self._walks = {block: [line.walk for line in block.lines] for block in self._with_walks_alike()}
        self.is_in_a_loop = np.zeros(circuit.link_count, dtype=bool)
        self.is_in_a_loop[[link for path in worksheet.paths.values() for link, _ in path]] = True
        self.scale_m3s = float(max(np.abs(self.answer_m3s).max(), np.abs(circuit.demand).max(), 1e-12))
        if self.blocks:
            self.first_flow = self.blocks[0].lines[0].row.entries[Role.FLOW]
            self.stated_unit_m3s = size_of(self.first_flow.unit, "flow")
            self.reading = self._best_reading()
            self._take_guesses_as_exact()

    def flow_m3s(self, line: Line) -> Rounded:
        """Along the link."""
        return line.numbers[Role.FLOW] * (line.to_link * self.unit_m3s(line.row.entries[Role.FLOW]))

    def unit_m3s(self, entry: Entry, otherwise: float | None = None) -> float:
        """The size of a flow's unit. If the first flow's own proves wrong, so is every heading like it."""
        size = size_of(entry.unit, "flow")
        if size is None or size == self.stated_unit_m3s:
            return otherwise if size is None and otherwise else self.reading.unit_m3s
        return size

    def starting_flows_m3s(self, blocks: list[Block]) -> np.ndarray:
        """Each link's flow as a trial first gives it. Branches carry what they must, and the rest are NaN."""
        flow_m3s = np.where(self.is_in_a_loop, np.nan, self.answer_m3s)
        for block in reversed(blocks):
            for line in block.lines:
                flow_m3s[line.link] = self.flow_m3s(line).value
        return flow_m3s

    def imbalance_m3s(self, flow_m3s: np.ndarray) -> np.ndarray:
        """What arrives at each node beyond its demand. Zero at a source, and where a flow is not known."""
        is_source = self.circuit.fixed & ~self.problem.datum_only
        return np.nan_to_num(np.where(is_source, 0.0, self.circuit.arriving(flow_m3s) - self.circuit.demand))

    def _with_walks_alike(self) -> Iterator[Block]:
        """A loop is walked the same way in every trial, whatever the order of its rows."""
        first_of_loop: dict[str, Block] = {}
        for block in self.blocks:
            first = first_of_loop.setdefault(block.source.loop, block)
            common = [line for line in block.lines if line.link in first.by_link]
            if common and common[0].walk != first.by_link[common[0].link].walk:
                for line in block.lines:
                    line.walk = -line.walk
            yield block

    def _best_reading(self) -> FlowReading:
        sizes = flow_units(self.problem)
        if self.stated_unit_m3s:
            usual = [name for name, size in sizes.items() if math.isclose(size, self.stated_unit_m3s)]
            sizes = {next(iter(usual), self.first_flow.unit): self.stated_unit_m3s} | sizes
        options = [self._best_signs(unit, size) for unit, size in list(sizes.items())[:1]]
        if options[0].misfit > _CLEARLY_BETTER:
            options += [self._best_signs(unit, size) for unit, size in list(sizes.items())[1:]]
        best = min(options, key=lambda option: option.misfit)
        # One wrong flow spoils continuity in any unit, so another unit must fit far better, and a heading be disproved.
        is_far_better = best.misfit < _FAR_BETTER * options[0].misfit
        if not is_far_better or (self.stated_unit_m3s and best.misfit > _GOOD_FIT):
            best = options[0]
        self.reading = best.reading
        self._direct(self.blocks, best.reversed_loops)
        return self.reading

    def _best_signs(self, unit: str, size_m3s: float) -> _Fit:
        fits: list[_Fit] = []
        for signs in self._likely_signs():
            self.reading = FlowReading(signs, unit, size_m3s)
            fits.append(_Fit(self.reading, *self._best_loop_directions()))
            if fits[-1].misfit < _CLEARLY_BETTER or self._guesses_balance_by_direction(fits[-1]):
                break
        least = min(fit.misfit for fit in fits)
        return next(fit for fit in fits if fit.misfit <= least + _CLEARLY_BETTER)

    def _guesses_balance_by_direction(self, fit: _Fit) -> bool:
        """A column of directions is then believed, though a later trial may happen to fit better without it."""
        first = next(iter(self.trials.values()))
        directions = [line.numbers.get(Role.DIRECTION) for block in first for line in block.lines]
        if fit.reading.signs is not Signs.BY_DIRECTION or not any(one and one.value < 0 for one in directions):
            return False
        self._direct(first, fit.reversed_loops)
        flow_m3s = self.starting_flows_m3s(first)
        is_balanced = np.abs(self.imbalance_m3s(flow_m3s)).sum() < _CLEARLY_BETTER * self.scale_m3s
        return bool(is_balanced and not np.isnan(flow_m3s).any())

    def _likely_signs(self) -> Iterator[Signs]:
        lines = [line for block in self.blocks for line in block.lines]
        has_direction = any(Role.DIRECTION in line.numbers for line in lines)
        if has_direction:
            yield Signs.BY_DIRECTION
        yield Signs.BY_LOOP
        yield Signs.BY_LABEL
        if all(line.numbers[Role.FLOW].value >= 0 for line in self.blocks[0].lines):
            yield Signs.BY_HEAD_LOSS

    def _best_loop_directions(self) -> tuple[float, set[str]]:
        """Turns one loop after another round, while that fits better."""
        trials = list(self.trials.values())
        sampled = [trials[0], *trials[1:][-1:]]
        blocks = [block for trial in sampled for block in trial]
        names = list(dict.fromkeys(block.source.loop for block in self.blocks))

        def misfit(reversed_loops: set[str]) -> float:
            self._direct(blocks, reversed_loops)
            return min(self._misfit(trial) for trial in sampled) + sum(map(self._misfit, sampled)) / 10

        self._direct(self.blocks, set())
        last = {block.source.loop: block for block in self.blocks}
        reversed_loops = {name for name in names if self._runs_backwards(last[name])}
        least = misfit(reversed_loops)
        for name in [] if self.reading.signs is Signs.BY_LABEL else names * 2:
            if (other := misfit(reversed_loops ^ {name})) < least:
                least, reversed_loops = other, reversed_loops ^ {name}
        return least, reversed_loops

    def _runs_backwards(self, block: Block) -> bool:
        if self.reading.signs is not Signs.BY_LABEL:
            return sum(self.flow_m3s(line).value * self.answer_m3s[line.link] for line in block.lines) < 0
        # The flows tell nothing of the loop's direction then, so the other columns must.
        first = next(one for one in self.blocks if one.source.loop == block.source.loop)
        votes = 0.0
        for line in first.lines:
            loss = line.numbers.get(Role.HEAD_LOSS, line.numbers[Role.FLOW])
            stated = line.numbers.get(Role.DIRECTION, loss * line.numbers[Role.FLOW].value)
            votes += np.sign(stated.value) * line.to_loop
        stated_sum = first.source.sums.get(Role.HEAD_LOSS)
        if stated_sum and first.have(Role.HEAD_LOSS):
            along = [np.sign(line.numbers[Role.FLOW].value) * line.to_loop for line in first.lines]
            summed = np.dot(along, [abs(line.numbers[Role.HEAD_LOSS].value) for line in first.lines])
            if abs(abs(summed) - abs(stated_sum.value)) < _CLEARLY_BETTER * abs(summed):
                return bool(summed * stated_sum.value < 0)
        return votes < 0

    def _direct(self, blocks: list[Block], reversed_loops: set[str]) -> None:
        signs = self.reading.signs
        for block in blocks:
            way_round = -1 if block.source.loop in reversed_loops else 1
            for line, walk in zip(block.lines, self._walks[block]):
                line.walk = walk * way_round
                role = {Signs.BY_DIRECTION: Role.DIRECTION, Signs.BY_HEAD_LOSS: Role.HEAD_LOSS}.get(signs)
                is_against = role in line.numbers and line.numbers[role].value < 0
                if signs is Signs.BY_HEAD_LOSS and line.numbers[Role.FLOW].value < 0:
                    is_against = not is_against
                line.to_link = line.row.sign if signs is Signs.BY_LABEL else line.walk * (-1 if is_against else 1)

    def _misfit(self, blocks: list[Block]) -> float:
        """How badly a trial breaks continuity. Where there is little to break, how far it is from the answer."""
        flow_m3s = self.starting_flows_m3s(blocks)
        unbalanced = np.minimum(np.abs(self.imbalance_m3s(flow_m3s)) / self.scale_m3s, 1.0).sum()
        lines = [line for block in blocks for line in block.lines]
        unlike = sum(min(abs(self.flow_m3s(line).value - flow_m3s[line.link]) / self.scale_m3s, 1.0) for line in lines)
        known = ~np.isnan(flow_m3s) & self.is_in_a_loop
        size = (np.abs(flow_m3s[known]).sum() + 1e-30) / (np.abs(self.answer_m3s[known]).sum() + 1e-30)
        against = (flow_m3s[known] * self.answer_m3s[known] < 0).mean() if known.any() else 0.0
        distance = max(abs(np.log(size)) - 1, 0.0) + against / 10
        return float(unbalanced + unlike / 10 + _FAR_FROM_THE_ANSWER_WEIGHT * distance)

    def _take_guesses_as_exact(self) -> None:
        """Round guesses were chosen and not rounded, so they are as fine as the flows that follow them."""
        first, *later = self.trials.values()
        following = [line.numbers.get(Role.NEW_FLOW) for block in first for line in block.lines]
        following += [line.numbers[Role.FLOW] for block in (later[0] if later else []) for line in block.lines]
        errors = [number.error for number in following if number]
        for line in [line for block in first for line in block.lines] if errors else ():
            guess = line.numbers[Role.FLOW]
            line.numbers[Role.FLOW] = Rounded(guess.value, min(guess.error, max(errors)))


def _block(loop: LoopTrial, circuit: Circuit) -> Block:
    rows = [row for row in loop.rows if Role.FLOW in row.entries]
    lines = [Line(row, {}) for row in rows]
    for role in Role:
        having = [line for line in lines if role in line.row.entries]
        for line, number in zip(having, as_rounded([line.row.entries[role] for line in having])):
            line.numbers[role] = number
    links = [row.link for row in rows]
    nodes = np.arange(circuit.node_count)
    walk = _walk(links, circuit, nodes) or _walk(links, circuit, np.where(circuit.fixed, _GROUND, nodes))
    for line in lines:
        line.walk = walk[line.link] * walk[links[0]] * rows[0].sign if walk else line.row.sign
    return Block(loop, lines, is_closed=bool(walk))


def _walk(links: list[int], circuit: Circuit, node_of: np.ndarray) -> dict[int, int]:
    """The way that a walk round the loop passes each link. Empty unless they make one closed loop."""
    if not links:
        return {}
    ends = {link: (int(node_of[circuit.start[link]]), int(node_of[circuit.end[link]])) for link in links}
    walk = {links[0]: 1}
    first_node, node = ends[links[0]]
    while node != first_node:
        onward = [link for link in ends if link not in walk and node in ends[link]]
        if len(onward) != 1:
            return {}
        start, end = ends[onward[0]]
        walk[onward[0]] = 1 if start == node else -1
        node = end if start == node else start
    return walk if len(walk) == len(links) else {}
