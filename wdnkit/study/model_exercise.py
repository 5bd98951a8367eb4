"""A model as what hand calculations and tables of results are held against."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from wdnkit.analysis.compare.cross_check import Tolerance
from wdnkit.choices import Engine, ScenarioKind
from wdnkit.network.graph import Graph
from wdnkit.network.model import Network
from wdnkit.network.scenario import Scenario
from wdnkit.solvers.engines import solve_steady
from wdnkit.solvers.hardy_cross.circuit import Circuit
from wdnkit.solvers.hardy_cross.link_losses import LinkLosses
from wdnkit.solvers.hardy_cross.model_circuit import circuit_of, reach_through
from wdnkit.solvers.hardy_cross.worksheet import Worksheet, work_model
from wdnkit.solvers.result import Result
from wdnkit.study.comparison import Comparison
from wdnkit.study.scenarios import apply_scenario
from wdnkit.study.study import Study
from wdnkit.study.table_comparison import compare_with_tables


@dataclass(frozen=True)
class ModelExercise:
    """`scenario` and `times_s` are those that were asked for, if any."""

    study: Study
    scenario: Scenario | None
    times_s: Sequence[int]
    engine: Engine
    tolerance: Tolerance
    encoding: str | None

    @cached_property
    def _chosen(self) -> Scenario:
        return self.scenario or self.study.find(ScenarioKind.AS_MODELLED)

    @cached_property
    def _applied(self) -> Network:
        return apply_scenario(self.study, self._chosen).network

    def circuit(self) -> Circuit | None:
        if self._chosen.is_extended or self.times_s:
            return None
        losses = LinkLosses(self.network(), Graph(self.network()))
        return circuit_of(losses, reach_through(losses, passable=np.ones(losses.link_count, dtype=bool)))

    def network(self) -> Network:
        return self.study.on(self._chosen).network

    def worksheet(self) -> Worksheet:
        return work_model(self._applied)

    def answer(self) -> Result:
        result = solve_steady(self._applied, self.engine)
        return replace(result, scenario=self._chosen.name, notices=(*self.study.notices, *result.notices))

    def compare_tables(self, paths: Sequence[Path]) -> Comparison:
        return compare_with_tables(
            self.study, self.scenario, paths, self.times_s, self.engine, self.tolerance, encoding=self.encoding
        )
