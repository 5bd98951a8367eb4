"""The design rules that need no solve."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from wdnkit.analysis.rules.findings import Outcome, findings_table, value_texts
from wdnkit.analysis.rules.limits import Limit, Rule, coverage
from wdnkit.analysis.rules.nominal_sizes import at_least, within
from wdnkit.analysis.rules.subjects import all_valves
from wdnkit.errors import listing
from wdnkit.network.graph import Graph
from wdnkit.network.model import Network
from wdnkit.network.topology import dead_ends, runs
from wdnkit.units import Display

_PIPES_NAMED_IN_A_RUN = 4
_HOW_A_RUN_IS_FED = {True: "to a dead end", False: "between branches", None: "with no cross main"}


class _Check(NamedTuple):
    """`find` takes a limit and which of `elements` it covers. `lack` says why there may be nothing to judge."""

    find: Callable[[Limit, np.ndarray], pd.DataFrame]
    elements: pd.DataFrame
    lack: str


class ModelRules:
    """The rules on one network's layout and sizes."""

    def __init__(self, network: Network, display: Display) -> None:
        self._pipes = network.pipes
        self._display = display
        self._graph = Graph(network)
        self._diameter_mm = network.pipes.diameter_mm.to_numpy()
        self._pipes_with_material = network.pipes[network.pipes.material != ""]
        self._valves = all_valves(network)
        self.checks = {
            Rule.MIN_DIAMETER: _Check(self._too_narrow, network.pipes, "no pipes"),
            Rule.SMALL_PIPE_LENGTH: _Check(self._too_long, network.pipes, "no pipes"),
            Rule.CROSS_MAIN_SPACING: _Check(self._too_long, network.pipes, "no pipes"),
            Rule.DEAD_END: _Check(self._dead_ends, network.junctions, "no junctions"),
            Rule.MATERIAL_DIAMETER: _Check(self._unusual_sizes, self._pipes_with_material, "no pipe with a material"),
            Rule.VALVE_CHAMBER: _Check(self._large_valves, self._valves, "no valves"),
        }

    def apply_rule(self, rule: Rule, limits: list[Limit]) -> Outcome:
        check = self.checks[rule]
        if check.elements.empty:
            return Outcome.not_run(rule, None, f"the model has {check.lack}")
        covered_by_limit = coverage(limits, check.elements)
        if not np.any(covered_by_limit):
            return Outcome.not_run(rule, None, "its limits select nothing in the model")
        return Outcome.of(rule, None, list(map(check.find, limits, covered_by_limit)))

    def _too_narrow(self, limit: Limit, covered: np.ndarray) -> pd.DataFrame:
        least_mm = limit.value()
        narrow = covered & ~at_least(self._diameter_mm, least_mm)
        diameters_mm = self._diameter_mm[narrow]
        limit_text = self._display.text(least_mm, "diameter")
        texts = value_texts(diameters_mm, least_mm, "diameter", self._display)
        return findings_table(
            limit,
            limit.severity,
            labels=self._pipes.index[narrow],
            element_kind="pipe",
            messages=[f"diameter {text} is below {limit_text}" for text in texts],
            values=diameters_mm,
            limit_values=least_mm,
        )

    def _too_long(self, limit: Limit, covered: np.ndarray) -> pd.DataFrame:
        """A run of pipes between branches counts as one, and is reported at its first pipe."""
        longest_m = limit.value()
        run_of_pipe = self._runs_among(covered)
        run_length_m = np.bincount(run_of_pipe, self._pipes.length_m.to_numpy())[run_of_pipe]
        too_long = covered & (run_length_m > longest_m * (1 + limit.slack()))

        pipes_of_run: dict[int, list[int]] = defaultdict(list)
        for pipe in np.flatnonzero(too_long).tolist():
            pipes_of_run[run_of_pipe[pipe]].append(pipe)
        first_pipes = [pipes[0] for pipes in pipes_of_run.values()]
        lengths_m = run_length_m[first_pipes]
        return findings_table(
            limit,
            limit.severity,
            labels=self._pipes.index[first_pipes],
            element_kind="pipe",
            messages=self._long_run_messages(limit, list(pipes_of_run.values()), lengths_m),
            values=lengths_m,
            limit_values=longest_m,
        )

    def _runs_among(self, pipes: np.ndarray) -> np.ndarray:
        links = np.zeros(len(self._graph.link_ids), dtype=bool)
        links[: len(pipes)] = pipes
        return runs(self._graph, links)[: len(pipes)]

    def _long_run_messages(self, limit: Limit, long_runs: list[list[int]], lengths_m: np.ndarray) -> list[str]:
        labels = self._pipes.index.tolist()
        limit_text = self._display.text(limit.value(), "length")
        messages = []
        for pipes, length in zip(long_runs, value_texts(lengths_m, limit.value(), "length", self._display)):
            size = self._display.text(self._diameter_mm[pipes[0]], "diameter")
            run = f"{length} of {size} pipe {_HOW_A_RUN_IS_FED[limit.dead_ended]}"
            if len(pipes) > 1:
                run += f" ({listing([labels[pipe] for pipe in pipes], _PIPES_NAMED_IN_A_RUN)})"
            messages.append(f"{run} is longer than {limit_text}")
        return messages

    def _dead_ends(self, limit: Limit, covered: np.ndarray) -> pd.DataFrame:
        ends = dead_ends(self._graph)
        labels = self._graph.node_ids[ends[covered[ends]]]
        message = "a dead end, where water stagnates; loop it or fit a washout"
        return findings_table(
            limit, limit.severity, labels=labels, element_kind="junction", messages=[message for _ in labels]
        )

    def _unusual_sizes(self, limit: Limit, covered: np.ndarray) -> pd.DataFrame:
        pipes = self._pipes_with_material
        usual = within(pipes.diameter_mm.to_numpy(), limit.diameters_mm)
        diameters_mm = pipes.diameter_mm[covered & ~usual]
        usual_range = " to ".join(self._display.text(size_mm, "diameter") for size_mm in limit.diameters_mm)
        ending = f"is outside {usual_range}, the usual range for {limit.material}"
        return findings_table(
            limit,
            limit.severity,
            labels=diameters_mm.index,
            element_kind="pipe",
            messages=[f"diameter {self._display.text(size_mm, 'diameter')} {ending}" for size_mm in diameters_mm],
            values=diameters_mm.to_numpy(),
            limit_values=diameters_mm.clip(*limit.diameters_mm).to_numpy(),
        )

    def _large_valves(self, limit: Limit, covered: np.ndarray) -> pd.DataFrame:
        large = covered & at_least(self._valves.diameter_mm.to_numpy(dtype=float), limit.value())
        diameters_mm = self._valves.diameter_mm[large]
        sizes = [self._display.text(size_mm, "diameter") for size_mm in diameters_mm]
        return findings_table(
            limit,
            limit.severity,
            labels=diameters_mm.index,
            element_kind="valve",
            messages=[f"a valve of {size} needs a chamber" for size in sizes],
            values=diameters_mm.to_numpy(),
            limit_values=limit.value(),
        )
