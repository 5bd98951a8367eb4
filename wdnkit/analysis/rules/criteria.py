"""A rule pack settled for one network: the limits, factors and fire flow that apply to its population."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from wdnkit import units
from wdnkit.analysis.rules.limits import (
    ANY_POPULATION,
    RULES,
    UPPER_LIMITS,
    Limit,
    Rule,
    coverage,
    minimum_pressure_rule,
)
from wdnkit.analysis.rules.packs import Figure, FigureName, Pack, general_pack
from wdnkit.choices import Severity
from wdnkit.errors import Notice
from wdnkit.network.demands import average_consumption
from wdnkit.network.graph import Graph
from wdnkit.network.model import Network
from wdnkit.network.topology import branch_links
from wdnkit.units import Quantity

_LITRES_A_PERSON_A_DAY = 200  # a textbook allowance, used only where the study gives no population
_IN_EVERY_PACK = "applies in every pack"


@dataclass(frozen=True, eq=False)
class Criteria:
    pack: Pack
    limits: tuple[Limit, ...]
    population: float
    population_is_estimated: bool
    specific_gravity: float

    @classmethod
    def of(
        cls, pack: Pack, network: Network, population: float | None = None, *, fire_protection: bool = True
    ) -> Criteria:
        people = population or average_consumption(network) * units.DAY / _LITRES_A_PERSON_A_DAY
        fitting = [
            limit
            for limit in pack.limits
            if limit.populations.include(people) and limit.fire_protection in (None, fire_protection)
        ]
        limits = [_zero_limit(Rule.UNSERVED_DEMAND, pack), _zero_limit(Rule.NEGATIVE_PRESSURE, pack)]
        limits += _with_branch_pipes(_not_replaced(fitting), network)
        limits.sort(key=lambda limit: (list(Rule).index(limit.rule), limit.is_local, -limit.layer))
        return cls(
            pack=pack,
            limits=tuple(limits),
            population=people,
            population_is_estimated=population is None,
            specific_gravity=network.options.specific_gravity,
        )

    def limits_on(self, rule: Rule, kind: str) -> list[Limit]:
        """The limits on a rule in this kind of scenario, or on the MODEL, each with the severity that it has there."""
        limits = [limit for limit in self.limits if limit.rule == rule and kind in limit.scenarios]
        return [replace(limit, severity=limit.severity_in(kind)) for limit in limits]

    def strictest(self, rule: Rule, kind: str, elements: pd.DataFrame, *, only_errors: bool = True) -> np.ndarray:
        """The strictest limit on each element, in table units; NaN where there is none.

        A scenario's lowest pressure is the higher of `min_pressure` and `fire_pressure`, if both name it.
        """
        values = self._strictest_on(rule, kind, elements, only_errors)
        if rule is minimum_pressure_rule(kind):
            other_rule = Rule.MIN_PRESSURE if rule is Rule.FIRE_PRESSURE else Rule.FIRE_PRESSURE
            values = np.fmax(values, self._strictest_on(other_rule, kind, elements, only_errors))
        return values

    def _strictest_on(self, rule: Rule, kind: str, elements: pd.DataFrame, only_errors: bool) -> np.ndarray:
        limits = self.limits_on(rule, kind)
        stricter = np.fmin if rule in UPPER_LIMITS else np.fmax
        values = np.full(len(elements), np.nan)
        for limit, covered in zip(limits, coverage(limits, elements)):
            if only_errors and limit.severity is not Severity.ERROR:
                continue
            values[covered] = stricter(values[covered], limit.value(self.specific_gravity))
        return values

    def peaking_factor(self, name: FigureName) -> float:
        factor = self._required_figure(name).value
        assert not isinstance(factor, Quantity)
        return factor

    @property
    def fire_flow(self) -> Quantity:
        flow = self._required_figure(FigureName.FIRE_FLOW).value
        assert isinstance(flow, Quantity)
        return flow

    @property
    def fire_duration(self) -> Quantity | None:
        figure = self.figure(FigureName.FIRE_DURATION)
        if figure is None:
            return None
        assert isinstance(figure.value, Quantity)
        return figure.value

    def credit(self, name: FigureName) -> str:
        """Where a figure comes from, and for what population if that matters."""
        figure = self._required_figure(name)
        if figure in self.pack.figures:
            credit = f"{figure.pack}: {figure.source}"
        else:
            credit = f"borrowed from general, as {self.pack.name} has none"
        alternatives = [other for other in self._figures(name) if other.pack in (figure.pack, self.pack.name)]
        if any(other.populations.has_upper_end for other in alternatives):
            credit += f"; for {self.population_in_words()}"
        return credit

    def varies_with_population(self, name: FigureName) -> bool:
        figures = self._figures(name)
        return bool(figures) and figures[0].populations != ANY_POPULATION

    def notice(self) -> Notice:
        """Says which rules were applied."""
        citations = [limit.source for limit in self.limits if limit.source != _IN_EVERY_PACK]
        sources = dict.fromkeys(citation.partition(";")[0] for citation in citations)  # without their clauses
        message = f"Rules: {self.pack.name}"
        if sources:
            message += f" ({'; '.join(sources)})"
        if any(limit.populations.has_upper_end or limit.populations.above > 0 for limit in self.pack.limits):
            message += f", for {self.population_in_words()}"
        return Notice("rule_pack", "info", f"{message}.")

    def _figures(self, name: FigureName) -> list[Figure]:
        """The pack's own, and then those that it may borrow."""
        return [figure for figure in (*self.pack.figures, *general_pack().figures) if figure.name is name]

    def figure(self, name: FigureName) -> Figure | None:
        fitting = (figure for figure in self._figures(name) if figure.populations.include(self.population))
        return next(fitting, None)

    def _required_figure(self, name: FigureName) -> Figure:
        figure = self.figure(name)
        assert figure is not None, "the general pack has both factors and a fire flow for any population"
        return figure

    def population_in_words(self) -> str:
        words = f"{self.population:,.0f} people"
        if self.population_is_estimated:
            words += f", estimated from the average demand at {_LITRES_A_PERSON_A_DAY} L a person a day"
        return words


def _not_replaced(limits: list[Limit]) -> list[Limit]:
    """Each limit without the scenarios in which another replaces it at every element."""
    everywhere = [limit for limit in limits if not limit.is_local and not limit.selects_pipes]
    remaining = []
    for limit in limits:
        replacements = [other for other in everywhere if other.rule is limit.rule and other.replaces(limit)]
        taken = {kind for other in replacements for kind in other.scenarios}
        if scenarios := tuple(kind for kind in limit.scenarios if kind not in taken):
            remaining.append(replace(limit, scenarios=scenarios))
    return remaining


def _with_branch_pipes(limits: list[Limit], network: Network) -> list[Limit]:
    if all(limit.dead_ended is None for limit in limits):
        return limits
    on_branch = branch_links(Graph(network))[: len(network.pipes)]
    labels = frozenset(network.pipes.index[on_branch].tolist())
    return [limit if limit.dead_ended is None else replace(limit, branch_pipes=labels) for limit in limits]


def _zero_limit(rule: Rule, pack: Pack) -> Limit:
    zero = Quantity.parse("0", RULES[rule].kind)
    return Limit(rule, zero, Severity.ERROR, RULES[rule].scenarios, pack.name, _IN_EVERY_PACK)
