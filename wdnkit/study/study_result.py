"""Everything that a run found."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from wdnkit.analysis.compare.cross_check import CrossCheck, Tolerance
from wdnkit.analysis.fire.fire_flow import FireFlow
from wdnkit.analysis.outages.consequences import Outages
from wdnkit.analysis.problems.baseline import Changes, added_errors
from wdnkit.analysis.problems.problem_table import problems_table
from wdnkit.analysis.problems.waivers import standing, waivers_table
from wdnkit.choices import ScenarioKind, Severity, Verdict
from wdnkit.errors import Notice, count
from wdnkit.network.description import Description
from wdnkit.network.model import Network
from wdnkit.planning.cost import Estimate
from wdnkit.solvers.result import Result, html_view
from wdnkit.solvers.simulation import Simulation
from wdnkit.study.not_judged import NotJudged, unanswered, what_was_not_judged
from wdnkit.study.verdict import decide

if TYPE_CHECKING:
    from wdnkit.study.study import Study

_EXTREMES = (
    "demand_lps",
    "min_pressure_m",
    "lowest_node",
    "max_pressure_m",
    "highest_node",
    "max_velocity_mps",
    "fastest_pipe",
)
_PROBLEM_DIGEST = ["id", "severity", "title", "cause", "remedy", "remedy_checked", "findings"]


@dataclass(frozen=True, eq=False)
class ScenarioRun:
    """`result` is None if the scenario has no trustworthy answer; `error` then says why."""

    name: str
    kind: ScenarioKind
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
        junctions = result.nodes.iloc[: len(self.service)]
        if self.service.any():
            junctions = junctions[self.service]
        pipes = result.links.iloc[: len(result.network.pipes)]
        if isinstance(result, Result):
            lowest_m = highest_m = junctions.pressure_m
            velocity_mps = pipes.velocity_mps
        else:
            lowest_m = junctions.min_pressure_m
            highest_m = junctions.max_pressure_m
            velocity_mps = pipes.max_velocity_mps

        row: dict[str, object] = {"demand_lps": _peak_demand_lps(result)}
        if lowest_m.notna().any():
            row.update(min_pressure_m=float(lowest_m.min()), lowest_node=lowest_m.idxmin())
        if highest_m.notna().any():
            row.update(max_pressure_m=float(highest_m.max()), highest_node=highest_m.idxmax())
        if velocity_mps.notna().any():
            row.update(max_velocity_mps=float(velocity_mps.max()), fastest_pipe=velocity_mps.idxmax())
        return row


def _peak_demand_lps(result: Result | Simulation) -> float:
    """What the junctions draw together, leaving out inflows."""
    junction_count = len(result.network.junctions)
    if isinstance(result, Result):
        return float(result.nodes.demand_lps.iloc[:junction_count].clip(lower=0).sum())
    drawn_lps = result.demand_lps.iloc[:, :junction_count].clip(lower=0)
    return float(drawn_lps.sum(axis=1).max())


@dataclass(frozen=True, eq=False, repr=False)
class StudyResult:
    """`findings` is worst first. `rules` says how each rule ended in each scenario: passed, failed or not run.

    A rule on the model itself has no scenario. `changes` is None unless the run had a baseline.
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
    problems: pd.DataFrame = field(default_factory=problems_table)
    waivers: pd.DataFrame = field(default_factory=waivers_table)
    changes: Changes | None = None

    @property
    def network(self) -> Network:
        return self.study.network

    @property
    def complete(self) -> bool:
        """Whether every scenario, tested hydrant and outage has a trustworthy answer."""
        return all(run.converged for run in self.scenarios.values()) and not any(unanswered(self))

    @cached_property
    def not_judged(self) -> tuple[NotJudged, ...]:
        """What the verdict does not vouch for, and why."""
        return tuple(what_was_not_judged(self))

    @property
    def passed(self) -> bool:
        """Complete, with no error that is not waived, and no failed cross-check."""
        return self.verdict == Verdict.PASS

    @property
    def acceptable(self) -> bool:
        """What --strict asks: as `passed`, but with a baseline only new and worse errors count."""
        if self.changes is None:
            return self.passed
        return decide(added_errors(self.findings), self.cross_checks, complete=self.complete) is Verdict.PASS

    @property
    def verdict(self) -> str:
        """fail, incomplete, unconfirmed (a cross-check disagrees) or pass."""
        return decide(self.findings, self.cross_checks, complete=self.complete).value

    @property
    def overview(self) -> pd.DataFrame:
        """A row for each scenario."""
        rows = [run.extremes() for run in self.scenarios.values()]
        table = pd.DataFrame(rows, pd.Index(self.scenarios, name="scenario"), _EXTREMES)
        return table.assign(errors=self._counts(Severity.ERROR), warnings=self._counts(Severity.WARNING))

    def _counts(self, severity: Severity) -> list[int]:
        findings = standing(self.findings)
        by_scenario = findings.scenario[findings.severity == severity.value].value_counts()
        return [int(by_scenario.get(name, 0)) for name in self.scenarios]

    def __repr__(self) -> str:
        return f"StudyResult({self.study.title}: {self.verdict}, {count(len(self.findings), 'finding')})"

    def _repr_html_(self) -> str:
        problems = [self.problems[_PROBLEM_DIGEST]] if len(self.problems) else []
        return html_view(self, self.notices, *problems, self.overview, self.findings)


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
