"""A study: a network, the criteria that it is judged by, and its scenarios. A bare model is a study too."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from wdnkit.analysis.rules.criteria import Criteria
from wdnkit.analysis.rules.judge import Judge
from wdnkit.analysis.rules.pack_keys import AnyModelScenarioTable
from wdnkit.analysis.rules.packs import FigureName, Pack
from wdnkit.choices import ScenarioKind
from wdnkit.errors import InputError, Notice, choose
from wdnkit.network.apply_scenario import apply
from wdnkit.network.arrays import array_of
from wdnkit.network.cycle import follows_the_clock
from wdnkit.network.edits import set_values
from wdnkit.network.exemptions import NO_EXEMPTIONS, Exemptions
from wdnkit.network.model import Network
from wdnkit.network.scenario import Scenario, is_fire_export, quantities_of
from wdnkit.study.exports import Export, export_beside, fires_in, read_export
from wdnkit.study.keys import StudyFile
from wdnkit.study.lineage import Lineage
from wdnkit.units import Quantity

if TYPE_CHECKING:
    from wdnkit.planning.working import Calculation

AS_GIVEN = "as given"


class NeededFlow(NamedTuple):
    """A fire flow, and where it comes from."""

    flow: Quantity
    credit: str = AS_GIVEN


class RepeatedFire(NamedTuple):
    """The names of the study's scenario, and of the pack's whose conditions it is repeated under."""

    original: str
    required: str


@dataclass(frozen=True, eq=False)
class Study:
    """`file` has the study file's keys, all at their defaults for a bare model, whose `path` is None.

    `listed` are the file's scenarios. `fire_flow` overrides every other. `files` are all the inputs, which no
    output may replace. `exempt` are the demands that no factor scales. `required` are the pack's scenarios.
    Some of those are `repeated_fires`: a fire of the study's own, under the conditions that the pack sets for one.
    `exports` are the scenarios' own models that have been read, by path. A study that `on` makes has one of them
    as its network, and a `parent`.
    """

    network: Network
    pack: Pack
    listed: Mapping[str, Scenario] = field(default_factory=dict)
    population: float | None = None
    fire_flow: Quantity | None = None
    file: StudyFile = field(default_factory=lambda: StudyFile.model_construct(network=""))
    path: Path | None = None
    workings: tuple[Calculation, ...] = ()
    notices: tuple[Notice, ...] = ()
    files: tuple[str, ...] = ()
    exempt: Exemptions = NO_EXEMPTIONS
    required: Mapping[str, Scenario] = field(default_factory=dict)
    repeated_fires: Mapping[str, RepeatedFire] = field(default_factory=dict)
    exports: dict[Path, Export] = field(default_factory=dict)
    parent: Study | None = None

    @property
    def title(self) -> str:
        return self.file.title or self.network.origin.name or "network"

    @property
    def folder(self) -> Path:
        return self.path.parent if self.path else Path()

    def path_to(self, name: str) -> Path:
        """A file that the study names."""
        return path_in_study(self.folder, name)

    @property
    def whole(self) -> Study:
        """The study with the network that its file names."""
        return self.parent or self

    def export_of(self, scenario: Scenario) -> Export:
        """Of a scenario that has a model of its own."""
        path = self.path_to(str(scenario.model))
        if path not in self.exports:
            self.exports[path] = read_export(path, self.whole.network, self.file.zones, self.file.encoding)
        return self.exports[path]

    def on(self, scenario: Scenario) -> Study:
        """The study whose network, limits and judge are those of the scenario's model."""
        whole = self.whole
        if scenario.model is None:
            return whole
        path = self.path_to(str(scenario.model))
        if path not in whole._on_exports:
            network = self.export_of(scenario).network
            files = (*whole.files, *network.origin.files)
            network = network.replace(origin=replace(network.origin, files=files))
            whole._on_exports[path] = replace(whole, network=network, files=files, parent=whole)
        return whole._on_exports[path]

    @cached_property
    def _on_exports(self) -> dict[Path, Study]:
        return {}

    @cached_property
    def systems(self) -> dict[Study, list[str]]:
        """The scenarios' names, by the first model that differs from theirs only in its load. The study's is first."""
        systems: dict[Study, list[str]] = {self: []}
        known = {self: self}
        for scenario in (*self.scenarios, self.find(ScenarioKind.MAX_DAY)):  # hydrants may be tested on that day
            study = self.on(scenario)
            if study not in known:
                alike = (other for other in systems if export_beside(other.network, study.network).is_same_system)
                known[study] = next(alike, study)
            systems.setdefault(known[study], []).append(scenario.name)
        return systems

    def fires_in_export(self, scenario: Scenario) -> dict[str, float]:
        """The flows by junction that look like the fire of a fire export, beside the study's other models."""
        if not is_fire_export(scenario):
            return {}
        others = [other for other in self.listed.values() if other.model and not is_fire_export(other)]
        references = [self.whole.network, *(self.export_of(other).network for other in others)]
        network = self.export_of(scenario).network
        if scenario.time is not None:  # a fire may be on a pattern of its own
            network = apply(network, Scenario(scenario.name, extends="average", time=scenario.time))
        return next(filter(None, (fires_in(network, reference) for reference in references)), {})

    @property
    def scenarios(self) -> list[Scenario]:
        """Its own, and then those that the pack requires, unless they would be the same as another."""
        scenarios = {scenario.name: scenario for scenario in self.own_scenarios}
        for name, required in self.required.items():
            if name in self.listed:
                continue
            if name in scenarios or not any(required.is_same_as(other) for other in scenarios.values()):
                scenarios[name] = required
        return list(scenarios.values())

    @property
    def own_scenarios(self) -> list[Scenario]:
        """Those that the file lists, or else the built-in ones that suit the model."""
        if self.listed:
            return list(self.listed.values())
        kinds = [ScenarioKind.AVERAGE, ScenarioKind.MAX_DAY, ScenarioKind.PEAK_HOUR, ScenarioKind.STATIC]
        if not self.network.junctions.empty:
            kinds.append(ScenarioKind.FIRE)
        if self.network.times.duration_s or follows_the_clock(self.network):
            kinds.append(ScenarioKind.EXTENDED)
        return [Scenario(kind.value) for kind in kinds]

    @cached_property
    def criteria(self) -> Criteria:
        has_fire = any(scenario.has_fire for scenario in self.scenarios)
        has_hydrants = bool(array_of(self.network.junctions, "hydrant").any())
        if self.parent is None:
            return Criteria.of(self.pack, self.network, self.population, fire_protection=has_fire or has_hydrants)
        # The town is the same, though an estimate from a peak or a fire would make it larger.
        of_town = self.parent.criteria
        has_hydrants |= bool(array_of(self.parent.network.junctions, "hydrant").any())
        criteria = Criteria.of(self.pack, self.network, of_town.population, fire_protection=has_fire or has_hydrants)
        return replace(criteria, population_is_estimated=of_town.population_is_estimated)

    @cached_property
    def judge(self) -> Judge:
        return Judge(self.network, self.criteria)

    @property
    def lineage(self) -> Lineage:
        tables = {name: required.table for name, required in self.pack.scenarios.items()}
        # These only say what a repeated fire descends from. The scenario itself is among `required`.
        repeats = {name: AnyModelScenarioTable(extends=fire.original) for name, fire in self.repeated_fires.items()}
        return Lineage({**repeats, **tables, **self.file.scenario}, self.criteria, lambda: self.needed_fire_flow().flow)

    def judge_in(self, scenario: Scenario) -> Judge:
        """A scenario's own diameters can bring a pipe under another limit."""
        diameters_mm = {pipe: size.table_value() for pipe, size in quantities_of(scenario).diameters.items()}
        study = self.on(scenario)
        if not diameters_mm:
            return study.judge
        return Judge(set_values(study.network, "pipes", "diameter_mm", diameters_mm), study.criteria)

    def find(self, scenario: str | Scenario) -> Scenario:
        """A scenario by its name, or one made in Python, on top of the study's own that it builds on."""
        known = {**self.required, **self.listed}
        if isinstance(scenario, Scenario):
            is_known = scenario == known.get(scenario.name)
            return scenario if is_known else self.lineage.of(_with_whole_path(scenario))
        name = choose(scenario, dict.fromkeys([*known, *ScenarioKind]), "a scenario")
        return known.get(name) or self.lineage.named(str(name))

    def needed_fire_flow(self, scenario: Scenario | None = None) -> NeededFlow:
        """From the command, the scenario, the study's hydrant test or the pack, in that order."""
        if self.fire_flow:
            return NeededFlow(self.fire_flow)
        scenarios_flow = quantities_of(scenario).fire_flow if scenario else None
        if scenarios_flow:
            return NeededFlow(scenarios_flow)
        if self.file.fireflow and self.file.fireflow.needed:
            return NeededFlow(Quantity.positive(self.file.fireflow.needed, "flow"))
        return NeededFlow(self.criteria.fire_flow, self.criteria.credit(FigureName.FIRE_FLOW))

    def with_fire_flow(self, text: str | None) -> Study:
        if text is None:
            return self
        try:
            return replace(self, fire_flow=Quantity.positive(text, "flow"))
        except InputError as error:
            raise InputError(f"fire flow: {error}") from None


def _with_whole_path(scenario: Scenario) -> Scenario:
    """A path given in Python starts from the working folder, or failing that from the study's."""
    if scenario.model is None or not Path(scenario.model).exists():
        return scenario
    return scenario.replace(model=str(Path(scenario.model).resolve()))


def path_in_study(folder: Path, name: str) -> Path:
    """A path in a study is relative to its folder, and may have been written on Windows."""
    return folder / name.replace("\\", "/")
