"""Everything that a run found."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from wdnkit.analysis.compare.cross_check import CrossCheck, Tolerance
from wdnkit.analysis.fire.hydrants import FireFlow
from wdnkit.analysis.outages.consequences import Outages
from wdnkit.errors import Notice, count
from wdnkit.network.description import Description
from wdnkit.network.model import Network
from wdnkit.planning.cost import Estimate
from wdnkit.solvers.result import Result, Simulation, html_view

if TYPE_CHECKING:
    from wdnkit.study.study import Study


@dataclass(frozen=True, eq=False)
class ScenarioRun:
    """`result` is None if the scenario has no trustworthy answer; `error` then says why."""

    name: str
    kind: str
    result: Result | Simulation | None
    service: np.ndarray
    error: str = ""
    fire_nodes: tuple[str, ...] = ()

    @property
    def converged(self) -> bool:
        return self.result is not None and self.result.converged

    def extremes(self) -> dict[str, object]:
        """The total demand, the lowest and highest service pressures, and the highest velocity, with their places."""
        result = self.result
        if result is None:
            return {}
        junctions, steady = result.nodes.iloc[: len(self.service)], isinstance(result, Result)
        served, pipes = (
            junctions[self.service] if self.service.any() else junctions,
            result.links.iloc[: len(result.network.pipes)],
        )
        drawn = (
            junctions.demand_lps.clip(0).sum()
            if isinstance(result, Result)
            else result.demand_lps.iloc[:, : len(junctions)].clip(lower=0).sum(axis=1).max()
        )
        row: dict[str, object] = {"demand_lps": float(drawn)}
        for key, table, column, place in (
            ("min_pressure_m", served, "pressure_m", "lowest_node"),
            ("max_pressure_m", served, "pressure_m", "highest_node"),
            ("max_velocity_mps", pipes, "velocity_mps", "fastest_pipe"),
        ):
            if len(values := table[column if steady else key].dropna()):
                label = values.idxmin() if key.startswith("min") else values.idxmax()
                row |= {key: float(values[label]), place: label}
        return row


@dataclass(frozen=True, eq=False, repr=False)
class StudyResult:
    """`findings` is worst first. `rules` says how each rule ended in each scenario: passed, failed or not run.

    A rule on the model itself has no scenario.
    """

    study: Study
    scenarios: dict[str, ScenarioRun]
    findings: pd.DataFrame
    rules: pd.DataFrame
    cross_checks: tuple[CrossCheck, ...]
    tolerance: Tolerance
    description: Description
    notices: tuple[Notice, ...]
    fire_flows: dict[str, FireFlow] = field(default_factory=dict)
    outages: Outages | None = None
    cost: Estimate | None = None

    @property
    def network(self) -> Network:
        return self.study.network

    @property
    def complete(self) -> bool:
        """Whether every scenario has a trustworthy answer."""
        return all(run.converged for run in self.scenarios.values())

    @property
    def passed(self) -> bool:
        """Complete, with no finding of severity error and no failed cross-check."""
        return self.verdict == "pass"

    @property
    def verdict(self) -> str:
        """fail, incomplete, unconfirmed (a cross-check disagrees) or pass."""
        if (self.findings.severity == "error").any():
            return "fail"
        if not self.complete:
            return "incomplete"
        return "unconfirmed" if any(check.agrees is False for check in self.cross_checks) else "pass"

    @property
    def overview(self) -> pd.DataFrame:
        """A row for each scenario."""
        tally = self.findings.groupby(["scenario", "severity"]).size()
        columns = [
            "demand_lps",
            "min_pressure_m",
            "lowest_node",
            "max_pressure_m",
            "highest_node",
            "max_velocity_mps",
            "fastest_pipe",
        ]
        table = pd.DataFrame(
            [run.extremes() for run in self.scenarios.values()], pd.Index(self.scenarios, name="scenario"), columns
        )
        return table.assign(
            **{
                f"{name}s": [int(tally.get((scenario, name), 0)) for scenario in table.index]
                for name in ("error", "warning")
            }
        )

    def __repr__(self) -> str:
        return f"StudyResult({self.study.title}: {self.verdict}, {count(len(self.findings), 'finding')})"

    def _repr_html_(self) -> str:
        return html_view(self, self.notices, self.overview, self.findings)


@dataclass(frozen=True, eq=False, repr=False)
class ModelCheck:
    """The doubts about a model, and what it is made of."""

    description: Description
    network: Network
    notices: tuple[Notice, ...]

    @property
    def passed(self) -> bool:
        return not any(notice.severity == "error" for notice in self.notices)

    def __repr__(self) -> str:
        return f"ModelCheck({self.network!r}, {count(len(self.notices), 'notice')})"

    def _repr_html_(self) -> str:
        return html_view(self, self.notices, self.description.by_diameter)
