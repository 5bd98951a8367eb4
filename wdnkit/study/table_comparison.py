"""Holds each row of other people's tables against the scenario and the time that it is for."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from wdnkit.analysis.compare.cross_check import CrossCheck, Tolerance
from wdnkit.analysis.compare.given_results import check_against
from wdnkit.analysis.compare.results_table import ResultsFile, ResultsTable, read_results
from wdnkit.analysis.compare.table_scenarios import known_scenario
from wdnkit.choices import Engine, ScenarioKind
from wdnkit.errors import InputError, Notice, listing
from wdnkit.network.model import Network
from wdnkit.network.scenario import Scenario
from wdnkit.solvers.engines import solve_steady
from wdnkit.solvers.epanet.extended import simulate
from wdnkit.study.comparison import Comparison
from wdnkit.study.exports import have_same_elements
from wdnkit.study.scenarios import apply_scenario
from wdnkit.study.study import Study
from wdnkit.units import MINUTE, clock

_SHORTEST_ADDED_STEP_S = MINUTE  # to land on odder times than this would take a very long run


def compare_with_tables(
    study: Study,
    scenario: Scenario | None,
    paths: Sequence[Path],
    times_s: Sequence[int],
    engine: Engine,
    tolerance: Tolerance,
    *,
    encoding: str | None = None,
) -> Comparison:
    """`scenario` and `times_s` are those asked for. Where there are none, the tables' own are taken."""
    comparer = _Comparer(study, engine, tolerance, asked=scenario, asked_times_s=times_s)
    for path in paths:
        comparer.add(read_results(path, comparer.model, comparer.scenario_names, encoding))
    return comparer.comparison()


class _Comparer:
    def __init__(
        self, study: Study, engine: Engine, tolerance: Tolerance, asked: Scenario | None, asked_times_s: Sequence[int]
    ) -> None:
        self._study = study
        self._engine = engine
        self._tolerance = tolerance
        self._asked = asked
        self._asked_times_s = asked_times_s
        self.model = (study.on(asked) if asked else study).network
        self._notices = list(study.notices)
        self._tables_by_scenario: dict[str, list[ResultsTable]] = {}
        self.scenario_names = [
            *study.listed,
            *study.required,
            *map(str, ScenarioKind),
            *([asked.name] if asked else []),
        ]

    def add(self, results: ResultsFile) -> None:
        """Settles the scenario of each of a file's tables. One that names none is left under an empty name."""
        self._notices += results.notices
        written = dict.fromkeys(table.scenario for table in results.tables if table.scenario)
        known = {name: known_scenario(name, self.scenario_names) for name in written}
        if len(known) == 1 and None in known.values():
            message = f'the study has no scenario "{listing(known)}". Check that the one compared is the same.'
            self._notices.append(Notice("unknown_scenario", "warning", message, file=results.name))
            known = {}
        elif self._asked:
            known = self._only_asked(results, known, self._asked.name)
        elif None in known.values():
            unknown = listing(name for name in known if known[name] is None)
            choices = ", ".join(dict.fromkeys(self.scenario_names))
            raise InputError(
                f"{results.name} has rows for {unknown}, which the study has no scenario for. "
                f"Name them as it does, or choose one with --scenario: {choices}."
            )
        for table in results.tables:
            name = known.get(table.scenario, self._asked.name if self._asked else "")
            if name is not None:
                self._tables_by_scenario.setdefault(name, []).append(table)

    def _only_asked(self, results: ResultsFile, known: dict[str, str | None], asked: str) -> dict[str, str | None]:
        """None marks the scenarios to leave out."""
        others = [name for name in known if known[name] != asked]
        if others and len(others) == len(known):
            raise InputError(
                f"{results.name} has rows for {listing(others)}, and none for {asked}. Choose one with --scenario."
            )
        if others:
            message = f"the rows for {listing(others)} are not compared, as the scenario is {asked}."
            self._notices.append(Notice("unused_rows", "info", message, file=results.name))
        return known | dict.fromkeys(others)

    def comparison(self) -> Comparison:
        checks = []
        networks = []
        for name, tables in self._tables_by_scenario.items():
            scenario = self._asked or self._study.find(name or _scenario_that_suits(tables))
            network = apply_scenario(self._study, scenario).network
            self._require_the_same_pipes(scenario)
            compare = self._over_time if scenario.is_extended else self._steady
            checks += [replace(check, scenario=scenario.name) for check in compare(scenario, network, tables)]
            networks.append(network)
        for check in checks:
            self._notices += [_with_state(notice, check, checks) for notice in check.notices]
        all_tables = [table for tables in self._tables_by_scenario.values() for table in tables]
        given = frozenset(quantity.value for table in all_tables for quantity in table.given)
        return Comparison(tuple(checks), self._tolerance, networks[0], tuple(dict.fromkeys(self._notices)), given)

    def _require_the_same_pipes(self, scenario: Scenario) -> None:
        """The rows were matched to the labels, directions and sizes of one model."""
        if self._asked or not scenario.model:
            return
        export = self._study.export_of(scenario)
        has_other_pipes = any(difference.kind == "pipe" for difference in export.differences)
        if has_other_pipes or len(export.reversed_links) or not have_same_elements(self.model, export.network):
            raise InputError(
                f"the model of {scenario.name}, {export.network.origin.name}, has other elements than the study's "
                f"own. Compare one scenario at a time, as with --scenario {scenario.name}."
            )

    def _steady(self, scenario: Scenario, network: Network, tables: list[ResultsTable]) -> list[CrossCheck]:
        times_s = _times_in(tables)
        if self._asked_times_s:
            raise InputError(
                f"{scenario.name} is one steady state, so it has no times to choose. Use the extended scenario."
            )
        if len(times_s) > 1:
            raise InputError(
                f"{_names(tables)} has rows for {_clocks(times_s)}, and {scenario.name} is one steady state. "
                "Use the extended scenario, or keep the rows of one time."
            )
        if any(times_s):
            message = f"the rows are for {_clocks(times_s)}, and are held against {scenario.name}, a steady state."
            self._notices.append(Notice("unused_time", "warning", message, file=_names(tables)))
        result = solve_steady(network, self._engine)
        self._notices += result.notices
        return [check_against(result, table, self._tolerance) for table in tables]

    def _over_time(self, scenario: Scenario, network: Network, tables: list[ResultsTable]) -> list[CrossCheck]:
        if self._engine is Engine.HARDY_CROSS:
            raise InputError(f"{scenario.name} runs over time, which Hardy Cross cannot. Choose epanet or wntr.")
        timed = self._with_times(tables)
        times_s = sorted({time_s for time_s, _ in timed})
        duration_s = network.times.duration_s
        late_s = [time_s for time_s in times_s if time_s > duration_s]
        if late_s:
            raise InputError(
                f"{_names(tables)}: the run ends before {_clocks(late_s)}. "
                f"With --at, choose times up to {clock(duration_s)}."
            )
        simulation = simulate(self._stepping_on(network, times_s), self._engine, quality="none", moments_s=times_s)
        self._notices += simulation.notices

        checks = []
        for time_s, table in timed:
            if time_s in simulation.moments:
                check = check_against(simulation.moments[time_s], table, self._tolerance)
            else:
                check = CrossCheck(scenario.name, table.name, None, cause="not checked: the run has no answer then.")
            checks.append(replace(check, time_s=time_s))
        return checks

    def _with_times(self, tables: list[ResultsTable]) -> list[tuple[int, ResultsTable]]:
        """The tables to compare, in order of time. One that gives no time takes the only one that there is."""
        asked_s = self._asked_times_s
        wanted_s = sorted(set(asked_s)) or _times_in(tables)
        untimed = [table for table in tables if table.time_s is None]
        if untimed and len(wanted_s) != 1:
            raise InputError(
                f"{_names(untimed)} does not say what time it is for. "
                'Add a column headed "Time", or choose exactly one with --at.'
            )
        for name in dict.fromkeys(table.name for table in tables):
            self._check_times_of(name, _times_in(table for table in tables if table.name == name))
        timed = [(wanted_s[0] if table.time_s is None else table.time_s, table) for table in tables]
        return sorted((pair for pair in timed if pair[0] in wanted_s), key=lambda pair: pair[0])

    def _check_times_of(self, name: str, given_s: list[int]) -> None:
        asked_s = self._asked_times_s
        if not asked_s or not given_s:
            return
        missing_s = [time_s for time_s in asked_s if time_s not in given_s]
        if missing_s:
            raise InputError(
                f"{name} has no rows for {_clocks(missing_s)} into the run. Choose from: {_clocks(given_s)}."
            )
        left_out_s = [time_s for time_s in given_s if time_s not in asked_s]
        if left_out_s:
            message = f"the rows for {_clocks(left_out_s)} are not compared, as --at chooses others."
            self._notices.append(Notice("unused_rows", "info", message, file=name))

    def _stepping_on(self, network: Network, times_s: Sequence[int]) -> Network:
        """The engine solves at every report step, so one that divides these times gives a state at each."""
        times = network.times
        usual_step_s = math.gcd(times.report_step_s, times.hydraulic_step_s)
        if all(time_s % times.report_step_s == 0 for time_s in times_s):
            return network
        step_s = math.gcd(usual_step_s, *times_s)
        if step_s < min(usual_step_s, _SHORTEST_ADDED_STEP_S):
            odd_s = [time_s for time_s in times_s if time_s % MINUTE]
            raise InputError(f"the run has no step at {_clocks(odd_s)}. Round the times, or choose others with --at.")
        if step_s < times.hydraulic_step_s:
            message = f"To reach each time that is compared, the run takes steps of {clock(step_s)} h."
            self._notices.append(Notice("shorter_steps", "info", message))
        return network.replace(times=replace(times, report_step_s=step_s))


def _scenario_that_suits(tables: list[ResultsTable]) -> ScenarioKind:
    """WaterCAD marks a steady state as time zero."""
    return ScenarioKind.EXTENDED if any(_times_in(tables)) else ScenarioKind.AS_MODELLED


def _with_state(notice: Notice, check: CrossCheck, checks: list[CrossCheck]) -> Notice:
    """Where several states are compared, a warning says which it is about."""
    has_one_state = len({(other.scenario, other.time_s) for other in checks}) == 1
    if has_one_state or notice.severity == "info":
        return notice
    state = check.scenario if check.time_s is None else f"{check.scenario} at {clock(check.time_s)}"
    return replace(notice, message=f"{state}: {notice.message}")


def _times_in(tables: Iterable[ResultsTable]) -> list[int]:
    return sorted({table.time_s for table in tables if table.time_s is not None})


def _names(tables: Iterable[ResultsTable]) -> str:
    return listing(dict.fromkeys(table.name for table in tables))


def _clocks(times_s: Iterable[int]) -> str:
    return listing(map(clock, times_s))
