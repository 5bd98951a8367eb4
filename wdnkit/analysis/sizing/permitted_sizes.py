"""The sizes that the rules on the model itself leave to each pipe."""

from __future__ import annotations

import numpy as np
import pandas as pd

from wdnkit.analysis.rules.criteria import Criteria
from wdnkit.analysis.rules.limits import MODEL, Limit, Rule, coverage
from wdnkit.analysis.rules.nominal_sizes import at_least, within
from wdnkit.choices import Severity
from wdnkit.network.graph import Graph
from wdnkit.network.model import Network
from wdnkit.network.topology import runs

_RULES_ON_FLOW = (Rule.MAX_VELOCITY, Rule.MAX_GRADIENT, Rule.MIN_VELOCITY, Rule.MIN_GRADIENT)


def limits_depend_on_size(criteria: Criteria) -> bool:
    """Whether a pipe's limit on velocity or gradient may change with what is laid."""
    on_flow = [limit for limit in criteria.limits if limit.rule in _RULES_ON_FLOW]
    return any(limit.selects_by_diameter or limit.material for limit in on_flow)


def may_need_narrow_pipes(criteria: Criteria) -> bool:
    """Whether a pipe can be at fault for carrying too easily."""
    minimums = [limit for limit in criteria.limits if limit.rule in (Rule.MIN_VELOCITY, Rule.MIN_GRADIENT)]
    return any(Severity.ERROR in (limit.severity, limit.in_fire) for limit in minimums)


def wide_enough(offers: pd.DataFrame, criteria: Criteria) -> np.ndarray:
    """`offers` is a table of pipes, with a row for each size that each might take."""
    permitted = np.ones(len(offers), dtype=bool)
    for limit, covered in _error_limits(criteria, Rule.MIN_DIAMETER, offers):
        permitted &= ~covered | at_least(offers.diameter_mm.to_numpy(), limit.value())
    return permitted


def within_other_rules(network: Network, offers: pd.DataFrame, criteria: Criteria, alone: np.ndarray) -> np.ndarray:
    """Not too small for the length of the pipe's run, nor unusual for its material, nor too large for its valves.

    Any mix of sizes that suit the whole run passes. The pipes marked `alone` are held only to their own length,
    which passes if their neighbours are of another size.
    """
    diameter_mm = offers.diameter_mm.to_numpy()
    permitted = np.ones(len(offers), dtype=bool)

    length_m = _run_lengths_m(network).mask(alone, network.pipes.length_m).reindex(offers.index).to_numpy()
    for rule in (Rule.SMALL_PIPE_LENGTH, Rule.CROSS_MAIN_SPACING):
        for limit, covered in _error_limits(criteria, rule, offers):
            permitted &= ~covered | (length_m <= limit.value() * (1 + limit.slack()))

    has_material = (offers.material != "").to_numpy()
    for limit, covered in _error_limits(criteria, Rule.MATERIAL_DIAMETER, offers):
        permitted &= ~(covered & has_material) | within(diameter_mm, limit.diameters_mm)

    valves = network.isolation_valves
    sizes_a_valve = offers.index.isin(valves["pipe"][valves.diameter_mm.isna()])
    for limit, covered in _error_limits(criteria, Rule.VALVE_CHAMBER, offers):
        permitted &= ~(covered & sizes_a_valve & at_least(diameter_mm, limit.value()))
    return permitted


def run_of_each_pipe(network: Network) -> np.ndarray:
    """Pipes with one number follow each other between two branches."""
    graph = Graph(network)
    is_pipe = np.arange(len(graph.link_ids)) < len(network.pipes)
    return runs(graph, is_pipe)[: len(network.pipes)]


def _run_lengths_m(network: Network) -> pd.Series:
    """For each pipe, the length of the whole run between branches that it is part of."""
    pipes = network.pipes
    run = run_of_each_pipe(network)
    return pd.Series(np.bincount(run, pipes.length_m.to_numpy())[run], pipes.index)


def _error_limits(criteria: Criteria, rule: Rule, pipes: pd.DataFrame) -> list[tuple[Limit, np.ndarray]]:
    """A rule's limits whose breach is an error, each with the pipes that it covers."""
    limits = criteria.limits_on(rule, MODEL)
    if not any(limit.severity == Severity.ERROR for limit in limits):
        return []
    pairs = zip(limits, coverage(limits, pipes))
    return [(limit, covered) for limit, covered in pairs if limit.severity == Severity.ERROR]
