"""A study: a network, the criteria that it is judged by, and its scenarios. A bare model is a study too."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from wdnkit import units
from wdnkit.analysis.rules.criteria import Criteria
from wdnkit.analysis.rules.packs import Pack
from wdnkit.errors import InputError, Notice, SolveError, choose
from wdnkit.network.apply_scenario import apply
from wdnkit.network.demands import average_consumption, service_junctions
from wdnkit.network.model import Network
from wdnkit.network.scenario import BUILT_IN, Scenario
from wdnkit.solvers.engines import solve_steady
from wdnkit.solvers.result import Result

if TYPE_CHECKING:
    from wdnkit.planning.working import Calculation
    from wdnkit.study.keys import StudyFile

_PEAKED_NAMES = ("peak", "max", "phd", "mdd", "fire", "pico")


class Loaded(NamedTuple):
    """A scenario with nothing left open, the network under it, and its service junctions."""

    scenario: Scenario
    network: Network
    service: np.ndarray


@dataclass(frozen=True, eq=False)
class Study:
    """`file` is None for a bare model. `files` are all the inputs, which no output may replace."""

    network: Network
    pack: Pack
    listed: Mapping[str, Scenario] = field(default_factory=dict)
    population: float | None = None
    fire_flow: str | None = None
    file: StudyFile | None = None
    path: Path | None = None
    workings: tuple[Calculation, ...] = ()
    notices: tuple[Notice, ...] = ()
    files: tuple[str, ...] = ()

    @property
    def title(self) -> str:
        return (self.file.title if self.file else "") or self.network.origin.name or "network"

    @property
    def folder(self) -> Path:
        return self.path.parent if self.path else Path()

    @property
    def scenarios(self) -> list[Scenario]:
        skipped: tuple[str, ...] = ("as_modelled",) if self.network.times.duration_s else ("as_modelled", "extended")
        skipped += ("fire",) * self.network.junctions.empty
        return list(self.listed.values()) or [Scenario(name) for name in BUILT_IN if name not in skipped]

    @cached_property
    def criteria(self) -> Criteria:
        protected = any(scenario.has_fire for scenario in self.scenarios) or bool(self.network.junctions.hydrant.any())
        return Criteria.of(self.pack, self.network, self.population, fire_protection=protected)

    def find(self, scenario: str | Scenario) -> Scenario:
        if isinstance(scenario, Scenario):
            return scenario
        name = choose(scenario, dict.fromkeys([*self.listed, *BUILT_IN]), "a scenario")
        return self.listed.get(name) or Scenario(name)

    def needed_fire_flow(self, scenario: Scenario | None = None) -> tuple[str, str]:
        """The fire flow, and where it comes from."""
        asked = self.fire_flow or (scenario.fire_flow if scenario else None)
        asked = asked or (self.file.fireflow.needed if self.file and self.file.fireflow else None)
        return (asked, "as given") if asked else (self.criteria.value("flow"), self.criteria.credit("flow"))

    def load(self, scenario: Scenario, fire_at: tuple[str, str] | None = None) -> Loaded:
        """Settles the factor and the fire, and says so in the network's notices.

        `fire_at` is the junction for a fire that has no place, and the reason for choosing it.
        """
        scenario, notices = self._with_factor(scenario)
        if scenario.fire and self.fire_flow:
            scenario = scenario.replace(fire=dict.fromkeys(scenario.fire, self.fire_flow))
        credit, why = "as given", ""
        if scenario.has_fire and not scenario.fire:
            flow, credit = self.needed_fire_flow(scenario)
            node, why = fire_at or self.weakest(self.load(without_fire(scenario)))
            scenario = scenario.replace(fire={node: flow})
        if scenario.fire:
            show = self.network.display()
            fires = " and ".join(
                f"{show.text(units.litres_per_second(flow), 'flow', 4)} at {node}"
                for node, flow in scenario.fire.items()
            )
            message = (
                f"{scenario.name} draws a fire flow of {fires}{f', {why}' * bool(why)}"
                + f" (flow from {credit})" * (credit != "as given")
            )
            notices.append(Notice("fire_flow", "info", f"{message}.", next(iter(scenario.fire))))
            if scenario.is_extended and not scenario.fire_duration and self.criteria.value("duration"):
                scenario = scenario.replace(fire_duration=self.criteria.value("duration"))
        network = apply(self.network, scenario)
        service = service_junctions(self.network) | service_junctions(network)
        return Loaded(scenario, network.replace(notices=(*notices, *network.notices)), service)

    def _with_factor(self, scenario: Scenario) -> tuple[Scenario, list[Notice]]:
        name, notices = {"max_day": "max_day", "fire": "max_day", "peak_hour": "peak_hour"}.get(scenario.base), []
        if name and scenario.factor is None:
            scenario = scenario.replace(factor=float(self.criteria.value(name)))
            average = self.network.display().text(average_consumption(self.network), "flow", 4)
            message = (
                f"The {name} factor is {scenario.factor:g} ({self.criteria.credit(name)}), "
                f"on an average demand of {average}."
            )
            drawing = self.network.demands.node[self.network.demands.base_lps > 0]
            notices += [Notice("demand_factor", "info", message)] * (not drawing.isin(list(scenario.demands)).all())
        exported = self.network.origin.scenario
        if (scenario.factor or 1) > 1 and any(word in exported.casefold() for word in _PEAKED_NAMES):
            message = (
                f'The export is of the scenario "{exported}", whose demands may be peaked already. '
                "They are peaked again here."
            )
            notices.append(
                Notice("peaked_twice", "warning", f"{message} Export the average day, or set the factors to 1.")
            )
        return scenario, notices

    def weakest(self, calm: Loaded, solved: Result | None = None) -> tuple[str, str]:
        """Where a fire goes unless told: the service junction with the lowest pressure before it."""
        if calm.network.junctions.empty:
            raise SolveError("the model has no junction for a fire to draw from.")
        pressure = (solved or solve_steady(calm.network)).nodes.pressure_m.iloc[: len(calm.service)]
        for chosen, what in ((pressure[calm.service].dropna(), "service junction"), (pressure.dropna(), "junction")):
            if len(chosen):
                return chosen.idxmin(), f"the {what} with the lowest pressure"
        return pressure.index[calm.service.argmax()], "the first junction, as all are cut off"

    def with_fire_flow(self, fire_flow: str | None) -> Study:
        if fire_flow is None:
            return self
        try:
            units.positive(fire_flow, "flow")
        except InputError as error:
            raise InputError(f"fire flow: {error}") from None
        return replace(self, fire_flow=fire_flow)


def without_fire(scenario: Scenario) -> Scenario:
    base = "max_day" if scenario.base == "fire" else scenario.base
    return scenario.replace(extends=base, fire={}, fire_flow=None, fire_start=None, fire_duration=None)
