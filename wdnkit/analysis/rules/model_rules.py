"""The design rules that need no solve."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd

from wdnkit.analysis.rules.criteria import Criteria
from wdnkit.analysis.rules.findings import Outcome, beside, found, outcome
from wdnkit.analysis.rules.limits import MODEL, Limit, at_least, coverage, within
from wdnkit.errors import listing
from wdnkit.network.graph import Graph
from wdnkit.network.materials import material_name
from wdnkit.network.model import Network
from wdnkit.network.topology import branch_links, dead_ends, runs
from wdnkit.units import Display


def judge_model(network: Network, criteria: Criteria, show: Display) -> list[Outcome]:
    model, pipes, outcomes = _Model(network, show), network.pipes, []
    checks: dict[str, tuple[Callable[[Limit, np.ndarray], pd.DataFrame], pd.DataFrame, str]] = {
        "min_diameter": (model.too_narrow, pipes, "no pipes"),
        "small_pipe_length": (model.too_long, pipes, "no pipes"),
        "cross_main_spacing": (model.too_long, pipes, "no pipes"),
        "dead_end": (model.dead_ends, network.junctions, "no junctions"),
        "material_diameter": (model.odd_for_material, model.with_material, "no pipe with a material"),
        "valve_chamber": (model.large_valves, model.valves, "no valves"),
    }
    for rule, (check, elements, lack) in checks.items():
        limits = criteria.on(rule, MODEL)
        if limits and elements.empty:
            outcomes.append(Outcome(rule, None, "not run", f"the model has {lack}"))
        elif limits:
            outcomes.append(outcome(rule, None, list(map(check, limits, coverage(limits, elements)))))
    return outcomes


class _Model:
    def __init__(self, network: Network, show: Display) -> None:
        self.network, self.show, self.graph = network, show, Graph(network)
        self.diameter = network.pipes.diameter_mm.to_numpy()
        self.branch = branch_links(self.graph)[: len(self.diameter)]
        self.with_material = network.pipes[network.pipes.material != ""]
        isolating = network.isolation_valves
        on_pipes = network.pipes[["diameter_mm", "zone", "tag"]].reindex(isolating["pipe"]).set_axis(isolating.index)
        parts = [
            network.valves[on_pipes.columns],
            on_pipes.assign(diameter_mm=isolating.diameter_mm.fillna(on_pipes.diameter_mm)),
        ]
        self.valves = pd.concat([part for part in parts if len(part)] or parts[:1])

    def too_narrow(self, limit: Limit, covered: np.ndarray) -> pd.DataFrame:
        bound = limit.value()
        broken = covered & ~at_least(self.diameter, bound)
        ending = self.show.text(bound, "diameter")
        messages = (
            f"diameter {text} is below {ending}" for text in beside(self.diameter[broken], bound, "diameter", self.show)
        )
        return found(
            limit, limit.severity, self.network.pipes.index[broken], "pipe", self.diameter[broken], bound, messages
        )

    def too_long(self, limit: Limit, covered: np.ndarray) -> pd.DataFrame:
        """A run of pipes between branches counts as one, and is reported at its first pipe."""
        pipes, bound = self.network.pipes, limit.value()
        members = covered & within(self.diameter, limit.diameters_mm)
        if limit.dead_ended is not None:
            members &= self.branch == limit.dead_ended
        run = runs(self.graph, np.r_[members, np.zeros(len(self.graph.link_ids) - len(pipes), dtype=bool)])[
            : len(pipes)
        ]
        total = np.bincount(run, pipes.length_m.to_numpy())[run]
        groups: dict[int, list[int]] = {}
        for pipe in np.flatnonzero(members & (total > bound * (1 + limit.slack()))).tolist():
            groups.setdefault(run[pipe], []).append(pipe)
        firsts, labels = [group[0] for group in groups.values()], pipes.index.tolist()
        how = {True: " to a dead end", False: " between branches", None: " with no cross main"}[limit.dead_ended]
        messages = (
            f"{text} of {self.show.text(self.diameter[group[0]], 'diameter')} pipe{how}"
            + f" ({listing((labels[pipe] for pipe in group), 4)})" * (len(group) > 1)
            + f" is longer than {self.show.text(bound, 'length')}"
            for text, group in zip(beside(total[firsts], bound, "length", self.show), groups.values())
        )
        return found(limit, limit.severity, pipes.index[firsts], "pipe", total[firsts], bound, messages)

    def dead_ends(self, limit: Limit, covered: np.ndarray) -> pd.DataFrame:
        tips = dead_ends(self.graph)
        labels = self.graph.node_ids[tips[covered[tips]]]
        messages = ["a dead end, where water stagnates; loop it or fit a washout"] * len(labels)
        return found(limit, limit.severity, labels, "junction", np.nan, np.nan, messages)

    def odd_for_material(self, limit: Limit, covered: np.ndarray) -> pd.DataFrame:
        pipes = self.with_material
        names = [name for name in pipes.material.unique() if material_name(name) == material_name(limit.material)]
        odd = pipes.diameter_mm[
            covered & pipes.material.isin(names).to_numpy() & ~within(pipes.diameter_mm.to_numpy(), limit.diameters_mm)
        ]
        usual = " to ".join(self.show.text(bound, "diameter") for bound in limit.diameters_mm)
        messages = (
            f"diameter {self.show.text(value, 'diameter')} is outside {usual}, the usual range for {limit.material}"
            for value in odd
        )
        return found(
            limit, limit.severity, odd.index, "pipe", odd.to_numpy(), odd.clip(*limit.diameters_mm).to_numpy(), messages
        )

    def large_valves(self, limit: Limit, covered: np.ndarray) -> pd.DataFrame:
        large = self.valves.diameter_mm[
            covered & at_least(self.valves.diameter_mm.to_numpy(dtype=float), limit.value())
        ]
        messages = (f"a valve of {self.show.text(value, 'diameter')} needs a chamber" for value in large)
        return found(limit, limit.severity, large.index, "valve", large.to_numpy(), limit.value(), messages)
