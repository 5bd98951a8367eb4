"""The limits on velocity and gradient in one case, as the least and the most flow for each size of each pipe."""

from __future__ import annotations

import numpy as np

from wdnkit.analysis.rules.bounds import PIPE_MARGIN_M, Bounds, pipe_margins
from wdnkit.analysis.rules.limits import Rule
from wdnkit.analysis.sizing.pipe_sizes import PipeSizes
from wdnkit.analysis.sizing.sizing_cases import Case

_FIELDS = {
    Rule.MAX_VELOCITY: "max_velocity_mps",
    Rule.MAX_GRADIENT: "max_gradient_m_per_km",
    Rule.MIN_VELOCITY: "min_velocity_mps",
    Rule.MIN_GRADIENT: "min_gradient_m_per_km",
}


class PipeLimits:
    """Tables like those of `PipeSizes`, with flows in m3/s.

    `values` has each rule's limit, and `flows` the flow at which the rule starts to fail. Both are NaN for no limit.
    """

    def __init__(self, case: Case, sizes: PipeSizes) -> None:
        bounds_by_size = _bounds_by_size(case, sizes)
        with_slack = [bounds.with_slack() for bounds in bounds_by_size]
        self.values = {rule: _table(bounds_by_size, rule, sizes) for rule in _FIELDS}
        self.flows = {
            Rule.MAX_VELOCITY: sizes.flow_at_velocity(_table(with_slack, Rule.MAX_VELOCITY, sizes)),
            Rule.MAX_GRADIENT: sizes.flow_at_gradient(_table(with_slack, Rule.MAX_GRADIENT, sizes)),
            Rule.MIN_VELOCITY: sizes.flow_at_velocity(_table(with_slack, Rule.MIN_VELOCITY, sizes)),
            Rule.MIN_GRADIENT: sizes.flow_at_gradient(_table(with_slack, Rule.MIN_GRADIENT, sizes)),
        }
        reserve = case.reserve_m / PIPE_MARGIN_M
        most = np.fmin(self.flows[Rule.MAX_VELOCITY], self.flows[Rule.MAX_GRADIENT])
        self.capacity = np.where(np.isnan(most), np.inf, most * (1 - reserve))
        has_minimum = np.fmax(self.values[Rule.MIN_VELOCITY], self.values[Rule.MIN_GRADIENT]) > 0
        least = np.fmax(self.flows[Rule.MIN_VELOCITY], self.flows[Rule.MIN_GRADIENT])
        self.least_flow = np.where(has_minimum, least * (1 + reserve), np.nan)
        self.has_minimum = bool(has_minimum.any())

    def margins(self, pipes: np.ndarray, sizes: np.ndarray, flow: np.ndarray, is_open: np.ndarray) -> np.ndarray:
        """From the nearer limit, for these pipes at these sizes. `is_open` is by link: a closed pipe is never slow."""
        spare_capacity = pipe_margins(flow, self.capacity[pipes, sizes])
        if not self.has_minimum:
            return spare_capacity
        least_flow = np.where(is_open[pipes], self.least_flow[pipes, sizes], np.nan)
        return np.fmin(spare_capacity, -pipe_margins(flow, least_flow))

    def rule_missed(self, pipe: int, size: int, flow: float) -> Rule:
        """The rule that a pipe outside its limits is furthest from."""
        flows = {rule: table[pipe, size] for rule, table in self.flows.items() if not np.isnan(table[pipe, size])}
        if abs(flow) > self.capacity[pipe, size]:
            return min(flows.keys() & {Rule.MAX_VELOCITY, Rule.MAX_GRADIENT}, key=flows.__getitem__)
        return max(flows.keys() & {Rule.MIN_VELOCITY, Rule.MIN_GRADIENT}, key=flows.__getitem__)


def _bounds_by_size(case: Case, sizes: PipeSizes) -> list[Bounds]:
    """One for each column of sizes, or one for them all."""
    if case.bounds_with is None:
        return [case.bounds]
    return [case.bounds_with(sizes.pipes_of(np.full(len(sizes.pipes), size))) for size in range(sizes.width)]


def _table(bounds_by_size: list[Bounds], rule: Rule, sizes: PipeSizes) -> np.ndarray:
    columns = [np.broadcast_to(getattr(bounds, _FIELDS[rule]), len(sizes.pipes)) for bounds in bounds_by_size]
    return np.broadcast_to(np.column_stack(columns), sizes.cost.shape)
