"""A rule pack settled for one network: the limits, factors and fire flow that apply to its population."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from wdnkit import units
from wdnkit.analysis.rules.limits import RULES, Limit, coverage
from wdnkit.analysis.rules.packs import Figure, Pack, general_pack
from wdnkit.errors import Notice
from wdnkit.network.demands import average_consumption
from wdnkit.network.model import Network

_LITRES_A_PERSON_A_DAY = 200
_ALWAYS = "applies in every pack"


@dataclass(frozen=True, eq=False)
class Criteria:
    pack: Pack
    limits: tuple[Limit, ...]
    population: float
    estimated: bool
    specific_gravity: float

    @classmethod
    def of(
        cls, pack: Pack, network: Network, population: float | None = None, *, fire_protection: bool = True
    ) -> Criteria:
        people = population or average_consumption(network) * units.DAY / _LITRES_A_PERSON_A_DAY
        always = [
            Limit(rule, f"0 {units.SI.unit(RULES[rule].kind)}", "error", RULES[rule].scenarios, pack.name, _ALWAYS)
            for rule in ("unserved_demand", "negative_pressure")
        ]
        fitting = [
            limit
            for limit in pack.limits
            if limit.people_above < people <= limit.people_up_to and limit.fire_protection in (None, fire_protection)
        ]
        ordered = sorted(always + fitting, key=lambda limit: list(RULES).index(limit.rule))
        return cls(pack, tuple(ordered), people, population is None, network.options.specific_gravity)

    def _figures(self, name: str) -> list[Figure]:
        own = [one for one in self.pack.figures if one.name == name]
        borrowed = [] if self.pack.name == "general" and own else general_pack().figures
        return own + [one for one in borrowed if one.name == name]

    def figure(self, name: str) -> Figure | None:
        """max_day, peak_hour, flow or duration: the pack's, or else the general pack's."""
        return next(
            (one for one in self._figures(name) if one.people_above < self.population <= one.people_up_to), None
        )

    def value(self, name: str) -> str:
        figure = self.figure(name)
        return str(figure.value) if figure else ""

    def credit(self, name: str) -> str:
        """Where a figure comes from, and for what population if that matters."""
        figure = self.figure(name)
        assert figure is not None
        borrowed = figure not in self.pack.figures
        credit = (
            f"borrowed from general, as {self.pack.name} has none" if borrowed else f"{figure.pack}: {figure.source}"
        )
        by_people = any(
            math.isfinite(one.people_up_to) for one in self._figures(name) if one.pack in (figure.pack, self.pack.name)
        )
        return credit + f"; for {self.people}" * by_people

    @property
    def people(self) -> str:
        how = f", estimated from the average demand at {_LITRES_A_PERSON_A_DAY} L a person a day"
        return f"{self.population:,.0f} people{how * self.estimated}"

    def notices(self) -> list[Notice]:
        sources = dict.fromkeys(limit.source.partition(";")[0] for limit in self.limits if limit.source != _ALWAYS)
        message = f"Rules: {self.pack.name}" + f" ({'; '.join(sources)})" * bool(sources)
        by_people = any(math.isfinite(limit.people_up_to) or limit.people_above > 0 for limit in self.pack.limits)
        return [Notice("rule_pack", "info", message + f", for {self.people}" * by_people + ".")]

    def on(self, rule: str, scenario_kind: str) -> list[Limit]:
        return [limit for limit in self.limits if limit.rule == rule and scenario_kind in limit.scenarios]

    def bounds(self, rule: str, scenario_kind: str, elements: pd.DataFrame, *, only_errors: bool = True) -> np.ndarray:
        """The strictest limit on each element, in table units; NaN where there is none."""
        limits, strictest = self.on(rule, scenario_kind), np.fmin if rule.startswith("max") else np.fmax
        values = np.full(len(elements), np.nan)
        for limit, covered in zip(limits, coverage(limits, elements)):
            if limit.severity_in(scenario_kind) == "error" or not only_errors:
                values[covered] = strictest(values[covered], limit.value(self.specific_gravity))
        return values
