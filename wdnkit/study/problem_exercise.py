"""Compares a problem's answer with Hardy Cross's, or with hand calculations and tables of results."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from wdnkit.analysis.compare.cross_check import Tolerance, differences
from wdnkit.analysis.compare.given_results import check_against
from wdnkit.analysis.compare.results_table import Given, ResultsTable, read_results
from wdnkit.choices import Engine
from wdnkit.errors import InputError, Notice, listing
from wdnkit.network.model import Network
from wdnkit.solvers.hardy_cross.circuit import Circuit
from wdnkit.solvers.hardy_cross.worksheet import Worksheet
from wdnkit.solvers.result import Result
from wdnkit.study.comparison import Comparison, require_an_epanet
from wdnkit.study.problem_results import solve_problem
from wdnkit.units import LITRE

_RELATIVE_FLOW_SHARE = 0.001  # of the largest flow: what 0.1 L/s is of a usual problem's 100 L/s
_DISAGREEMENT = "Both were given the same losses, so read the notices for what EPANET could not follow."


def tolerance_for(sheet: Worksheet, usual: Tolerance) -> Tolerance:
    """Flows with no unit may add up to 1, beside which the usual tolerance would pass almost anything."""
    if not sheet.problem.own_units.is_relative:
        return usual
    largest_lps = float(np.abs(sheet.flow).max()) / LITRE
    return usual._replace(flow_lps=min(usual.flow_lps, _RELATIVE_FLOW_SHARE * largest_lps))


@dataclass(frozen=True)
class ProblemExercise:
    """A hand calculation is held against the problem's own answer, and a table of results against the engine's."""

    sheet: Worksheet
    engine: Engine
    tolerance: Tolerance
    encoding: str | None

    def circuit(self) -> Circuit:
        return self.sheet.problem.circuit

    def network(self) -> Network:
        return self._own_answer.network

    def worksheet(self) -> Worksheet:
        return self.sheet

    def answer(self) -> Result:
        return self._own_answer

    @cached_property
    def _own_answer(self) -> Result:
        return solve_problem(self.sheet, Engine.HARDY_CROSS)

    def compare_methods(self) -> Comparison:
        """The engine with Hardy Cross."""
        require_an_epanet(self.engine)
        result = solve_problem(self.sheet, self.engine)
        flows = self.sheet.links.flow_lps
        heads = self.sheet.nodes.head_m.dropna()
        check = differences(result, Engine.HARDY_CROSS.value, flows=flows, heads=heads, tolerance=self.tolerance)
        check = replace(check, method=self.sheet.method, cause="" if check.agrees else _DISAGREEMENT)
        return Comparison((check,), self.tolerance, result.network, result.notices)

    def compare_tables(self, paths: Sequence[Path]) -> Comparison:
        result = solve_problem(self.sheet, self.engine)
        notices = list(result.notices)
        checks = []
        given: set[str] = set()
        for path in paths:
            results = read_results(path, result.network, encoding=self.encoding, own_units=self.sheet.problem.own_units)
            table, *others = results.tables
            if others:
                raise InputError(
                    f"{results.name} has rows for several times or scenarios, and a problem has one answer. "
                    "Keep the rows of one."
                )
            notices += [*results.notices, *_set_aside_unknown_heads(table, result)]
            checks.append(check_against(result, table, self.tolerance, self.circuit()))
            notices += checks[-1].notices
            given.update(quantity.value for quantity in table.given)
        return Comparison(
            tuple(checks), self.tolerance, result.network, tuple(dict.fromkeys(notices)), frozenset(given)
        )


def _set_aside_unknown_heads(table: ResultsTable, result: Result) -> Iterator[Notice]:
    """A problem with no fixed head has no heads, and one with no elevations no pressures."""
    for quantity, known, lack in (
        (Given.HEAD, result.nodes.head_m, "no fixed head"),
        (Given.PRESSURE, result.nodes.pressure_m, "no fixed head or no elevations"),
    ):
        values = table.given.get(quantity, {})
        unknown = [node for node in values if np.isnan(known[node])]
        for node in unknown:
            del values[node]
        if unknown:
            message = f"the {quantity} at {listing(unknown)} is not compared, as the problem has {lack}."
            yield Notice("unused_columns", "warning", message, file=table.name)
