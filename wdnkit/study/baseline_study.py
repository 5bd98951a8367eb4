"""The same study on an earlier model, which may lack elements that the study names."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from wdnkit.analysis.problems.baseline import baseline_notice
from wdnkit.analysis.rules.packs import FigureName
from wdnkit.analysis.rules.zone_names import zone_names
from wdnkit.choices import UnitSystem
from wdnkit.errors import InputError, Notice, listing
from wdnkit.formats.tables.lists import read_by_node
from wdnkit.formats.toml import Document
from wdnkit.network.demands import service_junctions
from wdnkit.network.model import Network
from wdnkit.network.scenario import Scenario
from wdnkit.study.allocated_demand import with_allocated_demand
from wdnkit.study.keys import DemandTable, FireFlowTable, ScenarioTable
from wdnkit.study.required_scenarios import with_required_scenarios
from wdnkit.study.scenarios import apply_scenario, without_fire
from wdnkit.study.study import Study
from wdnkit.study.zones import with_zones

# The table whose labels each key of a scenario holds. "links" stands for pipes, pumps and valves together.
_TABLE_OF_KEY = {
    "demands": "junctions",
    "fire": "junctions",
    "close": "links",
    "open": "links",
    "tank_levels": "tanks",
    "reservoir_heads": "reservoirs",
    "diameters": "pipes",
    "roughness": "pipes",
    "valve_settings": "valves",
    "pump_speeds": "pumps",
}
_TOKEN_FIRE_FLOW = "0.000001 L/s"


class BaselineStudy(NamedTuple):
    """`own_network` is as it was read. `tests_hydrants` is false if the study's test is only about what is new.

    `on_its_own` has the baseline's own estimate of the population, if that gives other criteria than the model's.
    """

    study: Study
    own_network: Network
    tests_hydrants: bool
    notices: list[Notice]
    on_its_own: Study | None


def baseline_study(study: Study, earlier: Network) -> BaselineStudy:
    """The population is the model's, even if estimated, so that both get the same limits, factors and fire flow."""
    fitting = _Fitting(study, earlier)
    fitted = fitting.fitted_study()
    notices = fitting.notices
    if fitting.lacking:
        message = f"The baseline lacks {listing(fitting.lacking)}. What the study sets there is left out of its run."
        notices.insert(0, baseline_notice(message))
    if not earlier.junctions.index.isin(study.network.junctions.index).any():
        message = "The baseline shares no junction with the model, so nothing can be compared. Is it the right file?"
        notices.append(baseline_notice(message, is_a_doubt=True))
    on_its_own = _on_its_own(study, fitted, earlier)
    if on_its_own:
        message = (
            f"The change takes the estimated population from {on_its_own.criteria.population:,.0f} to "
            f"{study.criteria.population:,.0f} people, and so to another fire flow, factor or limit. What that alone "
            "breaks counts as new or worse. To hold both to the same, give the study a population."
        )
        notices.append(baseline_notice(message))
    return BaselineStudy(fitted, earlier, fitting.tests_hydrants, notices, on_its_own)


def _on_its_own(study: Study, fitted: Study, earlier: Network) -> Study | None:
    if not study.criteria.population_is_estimated:
        return None
    people = replace(fitted, population=None).criteria.population
    smaller_or_larger = replace(study, population=max(people, 1))  # zero would stand for the model's estimate
    if _criteria_by_population(smaller_or_larger) == _criteria_by_population(study):
        return None
    listed = {name: smaller_or_larger.lineage.named(name) for name in study.listed}
    rebuilt = with_required_scenarios(replace(smaller_or_larger, listed=listed, required={}))
    return _Fitting(rebuilt, earlier).fitted_study()


def _criteria_by_population(study: Study) -> tuple[list[bool], list[object]]:
    criteria = study.criteria
    limits = [limit.populations.include(criteria.population) for limit in study.pack.limits]
    figures = [criteria.figure(name) for name in FigureName]
    return limits, [figure.value if figure else None for figure in figures]


def with_token_fire(scenario: Scenario, network: Network) -> Scenario:
    """A fire too small to matter, at a customer: the state with no fire, but still held to a fire's limits."""
    junctions = network.junctions.index
    if junctions.empty:
        return without_fire(scenario)
    customer = junctions[service_junctions(network).argmax()]
    return scenario.replace(fire={customer: _TOKEN_FIRE_FLOW}, fire_flow=None)


def _labels(network: Network, table: str) -> pd.Index:
    if table == "links":
        return network.link_ids
    if table == "nodes":
        return network.node_ids
    return network.table(table).index


class _Fitting:
    """Cuts a study down to the earlier model, and keeps a record of what it leaves out."""

    def __init__(self, study: Study, earlier: Network) -> None:
        self.study = study
        self.earlier = earlier
        self.lacking: dict[str, None] = {}
        self.tests_hydrants = True
        self.notices: list[Notice] = []

    def fitted_study(self) -> Study:
        study = self.study
        network = self._network()
        tables = {name: table.model_copy(update=self._cut(table)) for name, table in study.file.scenario.items()}
        fireflow = self._hydrant_test(study.file.fireflow, network) if study.file.fireflow else None
        file = study.file.model_copy(update={"scenario": tables, "fireflow": fireflow, "cost": None, "waive": []})
        fitted = replace(study, network=network, file=file, population=study.criteria.population, notices=())
        if study.file.demand:
            fitted = self._with_demand(fitted, study.file.demand)
        scenarios = [self._scenario(fitted, scenario) for scenario in (*study.scenarios, *self._dropped(fitted))]
        return replace(fitted, required={}, listed={scenario.name: scenario for scenario in scenarios if scenario})

    def _dropped(self, fitted: Study) -> list[Scenario]:
        """The run over time of a bare baseline, if the model has lost its own along with its duration."""
        names = {scenario.name for scenario in self.study.scenarios}
        return [scenario for scenario in fitted.own_scenarios if scenario.is_extended and scenario.name not in names]

    def _kept(self, labels: Iterable[str], table: str) -> list[str]:
        """Without those that only the later model has."""
        labels = list(labels)
        if not labels:
            return []
        added = set(_labels(self.study.network, table)) - set(_labels(self.earlier, table))
        self.lacking |= dict.fromkeys(label for label in labels if label in added)
        return [label for label in labels if label not in added]

    def _kept_values(self, values: Mapping[str, Any], table: str) -> dict[str, Any]:
        return {label: values[label] for label in self._kept(values, table)}

    def _network(self) -> Network:
        shown_in = UnitSystem(self.study.network.display().system)
        network = self.earlier.replace(shown_in=shown_in, junctions=self._with_same_hydrants())
        if self.study.path is None:
            return network
        zones = {zone: self._kept(labels, "nodes") for zone, labels in self.study.file.zones.items()}
        return with_zones(network, zones, Document(self.study.path))

    def _with_same_hydrants(self) -> pd.DataFrame:
        """The earlier junctions, marked so that every place where the model has a fire is tested here too."""
        later = self.study.network.junctions
        junctions = self.earlier.junctions
        has_fire = self.study.file.fireflow or any(scenario.has_fire for scenario in self.study.scenarios)
        if not has_fire:  # a new hydrant may then bring stricter limits, which is the change's doing
            return junctions
        if not later.hydrant.any():
            return junctions.assign(hydrant=False)
        return junctions.assign(hydrant=junctions.hydrant | junctions.index.isin(later.index[later.hydrant]))

    def _cut(self, scenario: Scenario | ScenarioTable) -> dict[str, Any]:
        """Each key that holds labels, without those that are lacking."""
        keys: dict[str, Any] = {}
        for key, table in _TABLE_OF_KEY.items():
            value = getattr(scenario, key)
            if isinstance(value, Mapping):
                keys[key] = self._kept_values(value, table)
            elif value:
                keys[key] = self._kept(value, table)
        return keys

    def _scenario(self, fitted: Study, scenario: Scenario) -> Scenario | None:
        """None if it cannot be set up on the earlier model."""
        cut = scenario.replace(**self._cut(scenario))
        if scenario.fire and not cut.fire:
            cut = with_token_fire(cut, fitted.network)
        try:
            apply_scenario(fitted, cut if cut.fire else without_fire(cut))
        except InputError as error:
            self.notices.append(baseline_notice(f"{scenario.name} cannot be set up on the baseline: {error}"))
            return None
        return cut

    def _hydrant_test(self, table: FireFlowTable, network: Network) -> FireFlowTable:
        nodes = self._kept(table.nodes, "junctions")
        watch = self._kept(table.watch, "junctions")
        zones = {*zone_names(network.junctions.zone), *network.junctions.tag}
        zone = table.zone if table.zone in zones else None
        lost_its_hydrants = table.nodes and not nodes
        lost_its_watch = (table.watch or table.zone) and not (watch or zone)
        if lost_its_hydrants or lost_its_watch:
            self.tests_hydrants = False
            message = "[fireflow] is only about junctions that the baseline lacks, so its hydrants are not tested."
            self.notices.append(baseline_notice(message))
        needed_at = self._kept_values(self._needed_flows(table), "junctions")
        return table.model_copy(update={"nodes": nodes, "watch": watch, "zone": zone, "needed_at": needed_at})

    def _needed_flows(self, table: FireFlowTable) -> Mapping[str, str]:
        if table.needed_at is None or isinstance(table.needed_at, dict):
            return table.needed_at or {}
        in_file = read_by_node(self.study.folder / str(table.needed_at), "needed", "flow")
        return {junction: f"{float(flow_lps)!r} L/s" for junction, flow_lps in in_file.items() if flow_lps}

    def _with_demand(self, fitted: Study, table: DemandTable) -> Study:
        weights = table.weights
        if isinstance(weights, str):
            weights = read_by_node(self.study.path_to(weights), "weight")
        if weights:
            table = table.model_copy(update={"weights": self._kept_values(weights, "junctions")})
        if not self.study.network.junctions.index.isin(self.earlier.junctions.index).all():
            message = (
                "[demand] shares the same total among the junctions of each model, so new junctions add no demand. "
                "To see what new customers do to the others, give the demands in the models."
            )
            self.notices.append(baseline_notice(message, is_a_doubt=True))
        # It starts from the population that the file states, so that a forecast is not made twice over.
        try:
            return with_allocated_demand(replace(fitted, population=self.study.file.population), table)
        except InputError as error:
            raise InputError(f"[demand] cannot be shared out over the baseline: {error}") from None
