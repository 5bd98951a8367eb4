"""The Hardy Cross worksheet in a workbook, with formulas that recalculate and their values stored.

It has three tabs: the data to edit, with the heads at the nodes; the trials; and the answer.
"""

from __future__ import annotations

from wdnkit.formats.excel import Workbook
from wdnkit.report.columns import for_people
from wdnkit.report.workbook.given_data import GivenData
from wdnkit.report.workbook.live_answer_tab import ANSWER_TAB, add_fixed_answer, add_live_answer, fit_table
from wdnkit.report.workbook.live_cells import Cells
from wdnkit.report.workbook.live_check import write_check
from wdnkit.report.workbook.live_data_tab import DataTab
from wdnkit.report.workbook.live_trials import LiveTrials, live_trials
from wdnkit.report.workbook.live_trials_tab import TrialsTab
from wdnkit.report.worksheet_text import MOST_LIVE_LOOPS, trial_table
from wdnkit.solvers.hardy_cross.textbook import Corrections
from wdnkit.solvers.hardy_cross.worksheet import Worksheet

_DATA_TAB = "Hardy Cross"
_TRIALS_TAB = "Hardy Cross trials"
_FIXED_TRIALS_TAB = "Hardy Cross (values only)"


def add_worksheet(book: Workbook, sheet: Worksheet) -> None:
    if sheet.corrections != Corrections.NEWTON and 0 < len(sheet.paths) <= MOST_LIVE_LOOPS:
        data = GivenData(sheet)
        live = live_trials(sheet, data)
        if live:
            _add_live_tabs(book, sheet, data, live)
            return
    _add_fixed_tabs(book, sheet)


def _add_live_tabs(book: Workbook, sheet: Worksheet, data: GivenData, live: LiveTrials) -> None:
    tab = DataTab(Cells(book, _DATA_TAB), data, live)
    trials = TrialsTab(Cells(book, _TRIALS_TAB), tab, sheet.paths)
    trials.write()
    tab.write(trials.final_flows(), _notes(data, live))
    write_check(tab, trials)
    add_live_answer(book, sheet, tab)


def _notes(data: GivenData, live: LiveTrials) -> list[str]:
    way = live.corrections.replace("-", " ")
    notes = [
        f"Corrections are applied {way}.",
        f"Final Q is after {len(live.trials)} trials, of which {live.needed} are printed.",
    ]
    for link, given in enumerate(data.links):
        if given.curve and not given.curve.is_exact:
            notes.append(
                f"The curve of {data.circuit.link_ids[link]} is fitted, and holds only near its flow in the answer."
            )
    return notes


def _add_fixed_tabs(book: Workbook, sheet: Worksheet) -> None:
    """The same three, with values only."""
    problem = sheet.problem
    book.add_table(_FIXED_TRIALS_TAB, *for_people(trial_table(sheet), problem.display))
    fit_table(book.book.worksheets()[-1], problem.shown_units)
    add_fixed_answer(book, _DATA_TAB, sheet.nodes[["demand_lps", "head_m", "pressure_m"]], problem)
    add_fixed_answer(book, ANSWER_TAB, sheet.links, problem)
