"""The line that says whether a live worksheet still holds an answer after an edit."""

from __future__ import annotations

from wdnkit.report.workbook.given_data import Column
from wdnkit.report.workbook.live_cells import literal, signed
from wdnkit.report.workbook.live_data_tab import CHECK_CELL, DataTab
from wdnkit.report.workbook.live_trials_tab import TrialsTab

CONVERGED = "Converged."
# The answer tab shows the words before the colon.
_NOT_CONVERGED = "NOT CONVERGED: this is no answer. Check the data, or type each Final Q in as its guess."
_REVERSED = "PUMP REVERSED: water runs back through a pump. Solve the changed network afresh."
_APPROXIMATE = "APPROXIMATE: a pump or valve is far from where its curve was fitted. Solve the model afresh."
_NEAR_THE_ANSWER = 0.02  # a share of a flow, within which a parabola is as good as the curve that it touches


def write_check(tab: DataTab, trials: TrialsTab) -> None:
    """It stands on the first tab and over the trials, and turns red when it warns."""
    formula = f'"{CONVERGED}"'
    for message, conditions in ((_APPROXIMATE, _moved_from_fit(tab)), (_REVERSED, _reversed_pumps(tab))):
        if conditions:
            formula = f'IF(OR({",".join(conditions)}),"{message}",{formula})'
    formula = f'IF({trials.has_converged()},{formula},"{_NOT_CONVERGED}")'
    for cells, shown in ((trials.cells, formula), (tab.cells, trials.cells.from_elsewhere(CHECK_CELL))):
        cells.formula(CHECK_CELL, shown, CONVERGED, bold=True)
        cells.shade_if(f"{CHECK_CELL}:I3", f'${CHECK_CELL}<>"{CONVERGED}"')


def _moved_from_fit(tab: DataTab) -> list[str]:
    conditions = []
    for link, given in enumerate(tab.data.links):
        if given.curve and not given.curve.is_exact:
            flow = tab.live.final_flow[link] / tab.data.own.flow_m3s
            near = max(_NEAR_THE_ANSWER * abs(flow), tab.live.rounding.flow_tolerance)
            conditions.append(f"ABS({tab.link_cell(link, Column.FINAL_FLOW)}-({literal(flow)}))>{literal(near)}")
    return conditions


def _reversed_pumps(tab: DataTab) -> list[str]:
    """For those that run forwards in the answer."""
    conditions = []
    least_flow = -tab.live.rounding.flow_tolerance
    for link, given in enumerate(tab.data.links):
        curve = given.curve
        if curve and curve.is_pump and curve.sign * tab.live.final_flow[link] / tab.data.own.flow_m3s >= least_flow:
            conditions.append(f"{signed(tab.link_cell(link, Column.FINAL_FLOW), curve.sign)}<{literal(least_flow)}")
    return conditions
