"""Tells hand calculations from tables of results, marks each, and holds its last flows against the answer."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple, Protocol

import pandas as pd

from wdnkit.analysis.compare import own_worksheet
from wdnkit.analysis.compare.cross_check import CrossCheck, Tolerance, differences
from wdnkit.analysis.compare.results_table import read_results
from wdnkit.analysis.marking.head_losses import SLOPES
from wdnkit.analysis.marking.marker import mark_sheet
from wdnkit.analysis.marking.marks import Mark, Marking
from wdnkit.analysis.marking.sheet_working import Role, SheetWorking
from wdnkit.analysis.marking.sheets.sheet_reader import read_working
from wdnkit.errors import InputError, Notice, count, listing
from wdnkit.formats.tables.sheets import read_tables
from wdnkit.formats.tables.table import Table
from wdnkit.network.log import Log
from wdnkit.network.model import Network
from wdnkit.solvers.hardy_cross.circuit import Circuit
from wdnkit.solvers.hardy_cross.textbook import Corrections
from wdnkit.solvers.hardy_cross.worksheet import Worksheet
from wdnkit.solvers.result import Result
from wdnkit.study.comparison import Comparison

_AGREES = {Mark.RIGHT: True, Mark.RIGHT_SO_FAR: False, Mark.WRONG: False, Mark.NOT_MARKED: None}
_CORRECTION_ROLES = {Role.CORRECTION, Role.SECOND_CORRECTION, Role.NEW_FLOW}
# What lies in a class's folder and is nobody's sheet. "~$" starts the lock file of a workbook that Excel has open.
_OTHER_PREFIXES = (".", "~$", "readme", "thumbs.db", "desktop.ini")
_OTHER_SUFFIXES = (".toml", ".inp")
_NO_WORKING = "It holds no Hardy Cross working: no loops with a correction, and no trials."
_NO_HAND_METHOD = (
    "The model has regulating valves, pressure-dependent flows or too many loops for the textbook corrections, so "
    "a working cannot be followed. Compare a list of its final flows instead."
)


class Exercise(Protocol):
    """What the files are held against: a problem, or one scenario of a model."""

    def circuit(self) -> Circuit | None:
        """Its nodes and links, without solving it. None if it is not one steady state."""

    def network(self) -> Network: ...

    def worksheet(self) -> Worksheet: ...

    def answer(self) -> Result: ...

    def compare_tables(self, paths: Sequence[Path]) -> Comparison: ...


class _Sheet(NamedTuple):
    """A file that gets a mark. It has no `working` if there is a `fault`."""

    path: Path
    working: SheetWorking | None
    fault: str = ""


def compare_with_files(
    exercise: Exercise, paths: Sequence[Path], tolerance: Tolerance, encoding: str | None
) -> Comparison:
    """Where no file holds a Hardy Cross working, all are tables of results."""
    circuit = exercise.circuit()
    if circuit is None or circuit.loop_count == 0:
        return exercise.compare_tables(paths)
    sorter = _Sorter(circuit, exercise.network(), encoding)
    sheets_by_path = {path: sorter.sheets_in(path) for path in paths}
    if not any(sheets_by_path.values()):
        return exercise.compare_tables(paths)

    sheets = []
    tables = []
    for path, found in sheets_by_path.items():
        fault = "" if found else sorter.fault_as_results(path)
        if fault:
            found = [_Sheet(path, None, fault)]
        sheets += found
        if not found:
            tables.append(path)

    worksheet = exercise.worksheet()
    if worksheet.corrections == Corrections.NEWTON:  # there is no hand method to follow, but ours has an answer
        own = [sheet.path for sheet in sheets if own_worksheet.is_a_worksheet(sorter.tables_in(sheet.path))]
        tables += own
        sheets = [_Sheet(sheet.path, None, sheet.fault or _NO_HAND_METHOD) for sheet in sheets if sheet.path not in own]
    answer = exercise.answer()
    markings = tuple(_marking(sheet, worksheet, circuit, encoding) for sheet in sheets)
    checks = [_cross_check(marking, answer, tolerance) for marking in markings]
    compared = exercise.compare_tables(tables) if tables else Comparison((), tolerance, answer.network)
    notices = [*answer.notices, *compared.notices, *sorter.notices]
    for check in checks:
        notices += check.notices
    sheet_paths = tuple(sheet.path.resolve() for sheet in sheets)
    origin = compared.network.origin
    inputs = (*origin.files, *map(str, sheet_paths))  # so that no output replaces them
    return replace(
        compared,
        cross_checks=(*compared.cross_checks, *checks),
        network=compared.network.replace(origin=replace(origin, files=inputs)),
        notices=tuple(dict.fromkeys(notices)),
        markings=markings,
        sheet_paths=sheet_paths,
    )


class _Sorter:
    """Finds the files that are to be marked."""

    def __init__(self, circuit: Circuit, network: Network, encoding: str | None) -> None:
        self._circuit = circuit
        self._network = network
        self._encoding = encoding
        self.notices: list[Notice] = []

    def sheets_in(self, path: Path) -> list[_Sheet]:
        """None unless a file holds a working. In a folder every file then counts, so that none is passed over."""
        sheets = [self._sheet(file) for file in _files_in(path)]
        if not any(sheet.working for sheet in sheets):
            return []
        if own_worksheet.is_from_a_run(self.tables_in(path)):  # whose results have a worksheet among them
            return []
        folders = [entry.name for entry in _entries(path) if entry.is_dir()] if path.is_dir() else []
        if folders:
            message = f"nothing in the folders within it is marked ({listing(folders)}). Name those too, if need be."
            self.notices.append(Notice("unused_table", "warning", message, file=path.name))
        return sheets

    def fault_as_results(self, path: Path) -> str:
        """Why a file that holds no working is no table of results either. Empty if it is one, or is not there."""
        try:
            read_results(path, self._network, encoding=self._encoding)
        except InputError as error:
            return str(error).partition("\n")[0] if path.is_file() else ""
        return ""

    def _sheet(self, path: Path) -> _Sheet:
        try:
            working = read_working(path, self._circuit, self._encoding)
        except InputError as error:
            return _Sheet(path, None, str(error))
        if _has_corrections(working) or working.flow_tables or (_has_trials(working) and not self._names_states(path)):
            return _Sheet(path, working)
        return _Sheet(path, None, _NO_WORKING)

    def _names_states(self, path: Path) -> bool:
        """The rows of several times or scenarios repeat the pipes, just as trials do."""
        try:
            tables = read_results(path, self._network, encoding=self._encoding).tables
        except InputError:
            return False
        return len(tables) > 1

    def tables_in(self, path: Path) -> list[Table]:
        """Empty if they cannot be read."""
        try:
            tables, _ = read_tables(path, Log(), self._encoding)
        except InputError:
            return []
        return tables


def _entries(folder: Path) -> list[Path]:
    return sorted(entry for entry in folder.iterdir() if not entry.name.casefold().startswith(_OTHER_PREFIXES))


def _files_in(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    return [entry for entry in _entries(path) if not entry.is_dir() and entry.suffix.lower() not in _OTHER_SUFFIXES]


def _has_corrections(working: SheetWorking) -> bool:
    rows = (row for loop in working.loops for row in loop.rows)
    in_rows = any(_CORRECTION_ROLES & row.entries.keys() for row in rows)
    has_begun = any(not loop.sums.keys().isdisjoint(SLOPES) for loop in working.loops)  # it stops just short of one
    return in_rows or has_begun or any(loop.correction is not None for loop in working.loops)


def _has_trials(working: SheetWorking) -> bool:
    return len({loop.trial for loop in working.loops}) > 1


def _marking(sheet: _Sheet, worksheet: Worksheet, read_for: Circuit, encoding: str | None) -> Marking:
    if sheet.working is None:
        notice = Notice("not_marked", "warning", sheet.fault, file=sheet.path.name)
        nothing = SheetWorking(sheet.path.name, loops=[])
        return Marking(nothing, Mark.NOT_MARKED, (), pd.Series(dtype=float), sheet.fault, method="", notices=(notice,))
    circuit = worksheet.problem.circuit
    if list(circuit.link_ids) == list(read_for.link_ids):
        return mark_sheet(sheet.working, worksheet)
    # Solving closed some links, so the rest have other numbers.
    return mark_sheet(read_working(sheet.path, circuit, encoding), worksheet)


def _cross_check(marking: Marking, answer: Result, tolerance: Tolerance) -> CrossCheck:
    flows = marking.flow_lps[marking.flow_lps.index.isin(answer.links.index)].dropna()
    check = differences(answer, marking.working.name, flows=flows, heads=pd.Series(dtype=float), tolerance=tolerance)
    cause = marking.slips[0].message if marking.slips else marking.progress
    return replace(
        check,
        agrees=_AGREES[marking.mark],
        method=marking.method or f"{count(len(flows), 'flow')} given",
        cause="" if marking.mark is Mark.RIGHT else cause,
        notices=marking.notices,
    )
