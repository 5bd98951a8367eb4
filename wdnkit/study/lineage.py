"""Builds a scenario on top of those that it extends, which may be the study's own."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import fields
from typing import Any, NamedTuple

from wdnkit.analysis.rules.criteria import Criteria
from wdnkit.analysis.rules.pack_keys import AnyModelScenarioTable
from wdnkit.analysis.rules.packs import FigureName
from wdnkit.choices import ScenarioKind
from wdnkit.errors import InputError, choose
from wdnkit.network.exemptions import PeakedFlow
from wdnkit.network.scenario import ModelToPeak, Scenario, quantities_of, stands_as_exported
from wdnkit.units import Quantity

Changes = dict[str, Any]

PEAKING_FACTORS = {
    ScenarioKind.MAX_DAY: FigureName.MAX_DAY,
    ScenarioKind.FIRE: FigureName.MAX_DAY,
    ScenarioKind.PEAK_HOUR: FigureName.PEAK_HOUR,
}
_BUILT_IN = tuple(kind.value for kind in ScenarioKind)
# An average that extends any other scenario is peaked already, or has no demand to peak.
_ROOTS_OF_AN_AVERAGE = (ScenarioKind.AVERAGE, ScenarioKind.AS_MODELLED, ScenarioKind.EXTENDED)
_HELD_BY_AN_EXPORT = ("factor", "fire_flow")


class _Built(NamedTuple):
    """`average` is the study's own, if the factor of `scenario` is still to multiply its demands."""

    scenario: Scenario
    average: Scenario | None = None


class Lineage:
    """A built-in fire builds on the study's own max_day, and a built-in max_day or peak_hour on its own average."""

    def __init__(
        self, tables: Mapping[str, AnyModelScenarioTable], criteria: Criteria, fire_flow: Callable[[], Quantity]
    ) -> None:
        self._tables = tables
        self._criteria = criteria
        self._fire_flow = fire_flow

    def named(self, name: str) -> Scenario:
        """The study's own scenario of this name, or else the built-in one."""
        return self._peaked(self._build(name))

    def of(self, scenario: Scenario) -> Scenario:
        """A scenario made in Python, as if it were a table of the study."""
        base = scenario.base
        parent = self._built_in(base) if scenario.name == base else self._build(base.value)
        if parent == _Built(Scenario(base.value)):
            return scenario
        child = parent.scenario.child(scenario.name, **changes_of(scenario))
        return self._peaked(_Built(child, None if scenario.model else parent.average))

    def foundations(self, scenario: Scenario) -> list[str]:
        """The study's own scenarios that this one builds on without naming them."""
        if stands_as_exported(scenario):
            return []
        is_known = scenario.name in self._tables or scenario.name == ScenarioKind.FIRE
        root = self._root(scenario.name if is_known else scenario.base.value)
        names = []
        if root is ScenarioKind.FIRE and self._fire_builds_on_max_day():
            names.append(ScenarioKind.MAX_DAY.value)
            root = self._root(ScenarioKind.MAX_DAY.value)
        if root in PEAKING_FACTORS and self._peaks_build_on_average():
            names.append(ScenarioKind.AVERAGE.value)
        return [name for name in names if changes_of(self._build(name).scenario)]

    def not_inherited(self, name: str) -> list[str]:
        """The keys that a table would have inherited, if it had no model of its own."""
        if name not in self._tables or "model" not in self._tables[name].changes():
            return []
        chain = self._chain(name)
        parent, average = self._build(chain[1]) if len(chain) > 1 else self._built_in(self._root(name))
        keys = {**changes_of(parent), **(changes_of(average) if average else {})}
        own = self._tables[name].changes()
        return [key for key in keys if key not in own and key not in _HELD_BY_AN_EXPORT]

    def ancestors(self, name: str) -> list[str]:
        """The scenarios whose keys this one would inherit, if the study gave them any."""
        names = self._chain(name) or [name]
        root = self._root(name)
        names.append(root.value)
        if root is ScenarioKind.FIRE:
            names.append(ScenarioKind.MAX_DAY.value)
        if root in PEAKING_FACTORS:
            names.append(ScenarioKind.AVERAGE.value)
        return [other for other in dict.fromkeys(names) if other != name]

    def _build(self, name: str) -> _Built:
        scenario, average = self._built_in(self._root(name))
        for link in reversed(self._chain(name)):
            changes = self._tables[link].changes()
            scenario = scenario.child(link, **changes)
            if "model" in changes:
                average = None
                if link == ScenarioKind.FIRE and not scenario.is_extended:
                    scenario = scenario.replace(extends=ScenarioKind.FIRE.value)
            elif link == ScenarioKind.FIRE and not scenario.has_fire:  # whatever it extends, its name promises one
                scenario = scenario.replace(fire_flow=self._fire_flow())
        return _Built(scenario, average)

    def _parent(self, name: str) -> str:
        parent = self._tables[name].parent_of(name)
        return choose(parent, dict.fromkeys([*self._tables, *_BUILT_IN]), "a scenario")

    def _chain(self, name: str) -> list[str]:
        """The study's tables from this one up. Its own scenario hides the built-in one, except from itself."""
        chain: list[str] = []
        while name in self._tables:
            if name in chain:
                circle = " -> ".join((*chain, name))
                raise InputError(f"it extends itself: {circle}. Make one of them extend a built-in scenario.")
            chain.append(name)
            parent = self._parent(name)
            if parent == name and name in _BUILT_IN:
                break
            name = parent
        return chain

    def _root(self, name: str) -> ScenarioKind:
        chain = self._chain(name)
        return ScenarioKind(self._parent(chain[-1]) if chain else name)

    def _fire_builds_on_max_day(self) -> bool:
        name = ScenarioKind.MAX_DAY.value
        return name in self._tables and self._root(name) is not ScenarioKind.FIRE

    def _peaks_build_on_average(self) -> bool:
        name = ScenarioKind.AVERAGE.value
        return name in self._tables and self._root(name) in _ROOTS_OF_AN_AVERAGE

    def _built_in(self, kind: ScenarioKind) -> _Built:
        if kind is ScenarioKind.FIRE and self._fire_builds_on_max_day():
            max_day, average = self._build(ScenarioKind.MAX_DAY.value)
            return _Built(self._fire_on(max_day), average)
        if kind in PEAKING_FACTORS and self._peaks_build_on_average():
            average = self._build(ScenarioKind.AVERAGE.value).scenario
            if changes_of(average):
                model = ModelToPeak(average.model) if average.model else None
                return _Built(_steady(average, kind.value, kind).replace(factor=None, demands={}, model=model), average)
        return _Built(Scenario(kind.value))

    def _fire_on(self, max_day: Scenario) -> Scenario:
        name = ScenarioKind.FIRE.value
        if stands_as_exported(max_day):  # with the base of a fire, it would be taken to hold one
            return _steady(max_day, name, ScenarioKind.MAX_DAY).replace(fire_flow=self._fire_flow())
        if max_day.base in (ScenarioKind.MAX_DAY, ScenarioKind.EXTENDED):
            return _steady(max_day, name, ScenarioKind.FIRE)
        return _steady(max_day, name, max_day.base).replace(fire_flow=self._fire_flow())

    def _peaked(self, built: _Built) -> Scenario:
        """Multiplies the factor and the demands of the study's own average by the scenario's factor."""
        scenario, average = built
        if average is None:
            return scenario
        factor = scenario.factor
        if factor is None:
            factor = self._criteria.peaking_factor(PEAKING_FACTORS[scenario.base])
        demands: dict[str, Any] = {}
        for junction, flow in quantities_of(average).demands.items():
            is_inflow = flow.lps < 0
            demands[junction] = flow if is_inflow else PeakedFlow.of(flow, factor)
        scenario = scenario.replace(demands={**demands, **scenario.demands})
        if average.factor is None:
            return scenario
        return scenario.replace(factor=average.factor * factor)


def changes_of(scenario: Scenario) -> Changes:
    """The keys that a scenario sets."""
    changes = {}
    for key in fields(Scenario):
        value = getattr(scenario, key.name)
        is_empty = value is None or (isinstance(value, Mapping | list | tuple) and not value)
        if key.name not in ("name", "extends") and not is_empty:
            changes[key.name] = value
    return changes


def _steady(scenario: Scenario, name: str, base: ScenarioKind) -> Scenario:
    """Its keys under another name and base, less those of a fire or of a run over time."""
    return scenario.replace(
        name=name, extends=base.value, fire={}, fire_flow=None, fire_start=None, fire_duration=None, duration=None
    )
