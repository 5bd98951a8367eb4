"""Parts a table's columns into trials, where several are set side by side."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from itertools import pairwise

from wdnkit.analysis.marking.sheet_working import Role
from wdnkit.analysis.marking.sheets.column_headings import ColumnHeading, Flavour
from wdnkit.analysis.marking.sheets.sheet_tables import SheetTable
from wdnkit.analysis.marking.sheets.sheet_titles import PlacedTitle

# Only the loop method has these. A table of results may have any of the others.
WORKING_ROLES = frozenset({Role.H_OVER_Q, Role.N_H_OVER_Q, Role.CORRECTION, Role.SECOND_CORRECTION, Role.NEW_FLOW})
_AFTER_THE_FLOW = WORKING_ROLES | {Role.HEAD_LOSS}
_OF_A_LOOP = re.compile(r"(?i:loop) ?\w|(?<![A-PR-Za-pr-z/^\d])([IVX]+|\d)\b(?!/)")
_MOST_ROWS_TO_TITLE = 2  # the title of a trial's columns is at most this far above their headings


@dataclass(eq=False)
class TrialColumns:
    """The columns of one trial. `sums` have a value for the whole loop. `span` is all that lies under its title.

    `by_loop` has the columns of corrections, if there is one for each loop, headed like "ΔQ I" and "ΔQ II".
    """

    start: int
    roles: dict[Role, int] = field(default_factory=dict)
    sums: dict[Role, int] = field(default_factory=dict)
    span: range = range(0)
    by_loop: list[int] = field(default_factory=list)

    @property
    def has_losses(self) -> bool:
        return not _AFTER_THE_FLOW.isdisjoint(self.roles)


def split_into_trials(table: SheetTable, titles: list[PlacedTitle]) -> list[TrialColumns]:
    """A column that comes round again starts the next trial."""
    trials = [TrialColumns(table.columns.start)]
    previous = None
    for column, heading in table.headings.items():
        role = heading.meaning
        if not isinstance(role, Role):
            continue
        if _is_sum(heading, trials[-1]):
            trials[-1].sums.setdefault(role, column)
            continue
        if _starts_a_trial(role, previous, trials[-1]):
            trials.append(TrialColumns(column))
        elif role == previous == Role.FLOW and _is_carried_over(trials, table):
            trials[-2].roles[Role.NEW_FLOW] = trials[-1].roles.pop(Role.FLOW)
            trials[-1].start = column
        _add(trials[-1], role, column, table)
        previous = role
    _join_flows(trials, table, titles)
    for trial, stop in zip(trials, [*(trial.start for trial in trials[1:]), table.columns.stop]):
        trial.span = range(trial.start, stop)
        _find_columns_by_loop(trial, table)
    return trials


def _find_columns_by_loop(trial: TrialColumns, table: SheetTable) -> None:
    corrections = [column for column in table.columns_of(Role.CORRECTION) if column in trial.span]
    named = [column for column in corrections if _OF_A_LOOP.search(table.headings[column].text)]
    if len(named) > 1 and named[0] == corrections[0]:
        trial.by_loop = named
        trial.sums.pop(Role.SECOND_CORRECTION, None)


def _is_sum(heading: ColumnHeading, trial: TrialColumns) -> bool:
    if heading.meaning == Role.CORRECTION:
        return False
    return heading.flavour == Flavour.SUM or (heading.flavour == Flavour.TOTAL and heading.meaning in trial.roles)


def _starts_a_trial(role: Role, previous: Role | None, trial: TrialColumns) -> bool:
    if role in WORKING_ROLES or role == previous:
        return False
    return role in trial.roles and trial.has_losses


def _is_carried_over(trials: list[TrialColumns], table: SheetTable) -> bool:
    """Whether two flows side by side end one trial and start the next, as they do if the first trial has but one."""
    if len(trials) == 1 or Role.NEW_FLOW in trials[-2].roles:
        return False
    last_loss = max(column for role, column in trials[0].roles.items() if role != Role.NEW_FLOW)
    return sum(column <= last_loss for column in table.columns_of(Role.FLOW)) == 1


def _add(trial: TrialColumns, role: Role, column: int, table: SheetTable) -> None:
    if role not in trial.roles:
        trial.roles[role] = column
        return
    first = table.headings[trial.roles[role]]
    second = table.headings[column]
    is_in_other_unit = bool(first.unit and second.unit) and first.unit != second.unit
    is_summary = not table.has(*_AFTER_THE_FLOW)
    if role == Role.CORRECTION and not is_in_other_unit:
        _add_correction(trial, column, second)
    elif role == Role.FLOW and not is_in_other_unit and (second.flavour == Flavour.FINAL or is_summary):
        trial.roles[role] = column  # a summary of the flows, trial by trial, ends with the answer
    elif _has_signs(table, column) and not _has_signs(table, trial.roles[role]):
        trial.roles[role] = column


def _add_correction(trial: TrialColumns, column: int, heading: ColumnHeading) -> None:
    is_total = heading.flavour in (Flavour.TOTAL, Flavour.SUM) or "pipe" in heading.text.casefold()
    if Role.SECOND_CORRECTION not in trial.roles and not is_total:
        trial.roles[Role.SECOND_CORRECTION] = column
    elif Role.SECOND_CORRECTION not in trial.roles:
        trial.sums[Role.CORRECTION] = trial.roles[Role.CORRECTION]
        trial.roles[Role.CORRECTION] = column
    elif not is_total:
        trial.sums.setdefault(Role.SECOND_CORRECTION, column)
    else:
        trial.roles[Role.NET_CORRECTION] = column


def _has_signs(table: SheetTable, column: int) -> bool:
    cells = (table.grid.at(row, column) for row in table.rows)
    return any(cell and cell.number and cell.number.value < 0 for cell in cells)


def _join_flows(trials: list[TrialColumns], table: SheetTable, titles: list[PlacedTitle]) -> None:
    """One column may be both a trial's new flow and the next one's flow."""
    near = range(table.top - _MOST_ROWS_TO_TITLE, table.rows.start)
    titled_columns = [title.column for title in titles if title.row in near and title.title.trial]
    titled_columns = [column for column in titled_columns if column < table.columns.stop]  # the rest head other tables
    for earlier, later in pairwise(trials):
        if Role.FLOW not in later.roles and Role.NEW_FLOW in earlier.roles:
            later.roles[Role.FLOW] = earlier.roles[Role.NEW_FLOW]
            if later.roles[Role.FLOW] in titled_columns:
                later.start = later.roles[Role.FLOW]
    last = trials[-1]
    if len(trials) == 1 or last.has_losses:
        return
    is_titled = any(column >= last.start for column in titled_columns)
    before = trials[-2]
    if Role.FLOW not in last.roles or last.roles[Role.FLOW] == before.roles.get(Role.NEW_FLOW):
        trials.pop()
    elif Role.NEW_FLOW not in before.roles and not is_titled:
        before.roles[Role.NEW_FLOW] = trials.pop().roles[Role.FLOW]
