"""The answer of a worksheet: a plain table of the links, which follows the other tabs where they are live."""

from __future__ import annotations

import math
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from xlsxwriter.worksheet import Worksheet as Page

from wdnkit.formats.excel import Workbook
from wdnkit.report.columns import flat
from wdnkit.report.workbook.given_data import Column
from wdnkit.report.workbook.live_cells import Cells, cell_at, decimals_for, fit_to_paper, literal, signed, times
from wdnkit.report.workbook.live_check import CONVERGED
from wdnkit.report.workbook.live_data_tab import CHECK_CELL, DataTab
from wdnkit.report.workbook.live_links import LinkFormulas
from wdnkit.report.worksheet_blocks import unit_heading
from wdnkit.solvers.hardy_cross.own_units import OwnUnits
from wdnkit.solvers.hardy_cross.problem import Problem
from wdnkit.solvers.hardy_cross.worksheet import Worksheet
from wdnkit.units import FOOT, KILOMETRE, LITRE, is_us_unit

ANSWER_TAB = "Hardy Cross answer"
_LABEL_COUNT = 4
_COLUMN_WIDTH = 14
_STATUS_WIDTH = 18  # room for a warning in place of "open"
_LABEL_MARGIN = 2
_USUAL_DECIMALS = 2


class _Quantity(NamedTuple):
    """`size` is that of the shown unit, in the unit of the column's name."""

    heading: str
    size: float


def _quantities(problem: Problem) -> dict[str, _Quantity]:
    own = problem.shown_units
    pressure = problem.shown_pressure_unit
    is_us = is_us_unit(own.length)
    per_lps = own.flow_m3s / LITRE
    return {
        "flow_lps": _Quantity(unit_heading("Flow", own.flow), per_lps),
        "velocity_mps": _Quantity("Velocity (ft/s)", FOOT) if is_us else _Quantity("Velocity (m/s)", 1.0),
        "headloss_m": _Quantity(unit_heading("Head loss", own.length), own.length_m),
        "gradient_m_per_km": _Quantity("Gradient (ft/1000ft)" if is_us else "Gradient (m/km)", 1.0),
        "demand_lps": _Quantity(unit_heading("Demand", own.flow), per_lps),
        "head_m": _Quantity(unit_heading("Head", own.length), own.length_m),
        "pressure_m": _Quantity(unit_heading("Pressure", pressure.name), pressure.size),
        "pump_head_m": _Quantity(unit_heading("Pump head", own.length), own.length_m),
    }


def _shown_table(table: pd.DataFrame, problem: Problem) -> pd.DataFrame:
    """In the worksheet's units, though its columns keep their names."""
    table = flat(table.dropna(axis=1, how="all"))
    quantities = _quantities(problem)
    return table.assign(**{name: table[name] / quantities[name].size for name in table if name in quantities})


def _headings(table: pd.DataFrame, problem: Problem) -> list[str]:
    headings = {"id": "ID"} | {name: quantity.heading for name, quantity in _quantities(problem).items()}
    return [headings.get(name, name.capitalize()) for name in table]


def fit_table(page: Page, own: OwnUnits) -> None:
    """For a tab whose first row is its headings."""
    fit_to_paper(page, is_us=is_us_unit(own.length), is_wide=True)
    page.repeat_rows(0)


def add_fixed_answer(book: Workbook, name: str, answer: pd.DataFrame, problem: Problem) -> None:
    """The links or the nodes, with values only."""
    table = _shown_table(answer, problem)
    table.columns = _headings(table, problem)
    numbers = table.select_dtypes("float")
    book.add_table(name, table, {heading: decimals_for(values.abs().max()) for heading, values in numbers.items()})
    fit_table(book.book.worksheets()[-1], problem.shown_units)


def add_live_answer(book: Workbook, sheet: Worksheet, tab: DataTab) -> None:
    """A link that is closed or cut off takes no part in the trials, and keeps its values."""
    own = tab.data.own
    cells = Cells(book, ANSWER_TAB)
    table = _shown_table(sheet.links, sheet.problem)
    rounding = tab.live.rounding
    decimals = {"flow_lps": rounding.flow, "headloss_m": rounding.head, "pump_head_m": rounding.head}
    links = {label: link for link, label in enumerate(tab.data.circuit.link_ids)}
    cells.headings(1, _headings(table, sheet.problem), _LABEL_COUNT)
    for row, record in enumerate(table.to_dict("records"), 2):
        live = _live_cells(tab, links[record["id"]]) if record["id"] in links else {}
        for position, (name, value) in enumerate(record.items()):
            cell = cell_at(position, row)
            if name == "status":
                cells.formula(cell, _status(tab, value), value, align="right")
                cells.shade_if(f"A{row}:{cell_at(len(record) - 1, row)}", f'${cell}<>"{value}"')
            elif isinstance(value, str):
                cells.text(cell, value)
            elif name in live and not pd.isna(value):
                cells.formula(cell, *live[name], decimals.get(name, _USUAL_DECIMALS))
            elif not pd.isna(value):
                cells.number(cell, value, decimals.get(name, _USUAL_DECIMALS))

    longest_label = max(len(label) for name in ("id", "from", "to") for label in table[name])
    cells.page.set_column(0, _LABEL_COUNT - 1, max(_COLUMN_WIDTH, longest_label + _LABEL_MARGIN))
    for position, name in enumerate(table.columns[_LABEL_COUNT:], _LABEL_COUNT):
        cells.page.set_column(position, position, _STATUS_WIDTH if name == "status" else _COLUMN_WIDTH)
    cells.page.freeze_panes(1, 1)
    fit_table(cells.page, own)


def _status(tab: DataTab, status: str) -> str:
    """The link's own, or the first words of the check where that is a warning."""
    check = tab.cells.from_elsewhere(CHECK_CELL)
    return f'IF({check}="{CONVERGED}","{status}",LEFT({check},FIND(":",{check})-1))'


def _live_cells(tab: DataTab, link: int) -> dict[str, tuple[str, float]]:
    """By column, a formula and its value."""
    data = tab.data
    own = data.own
    given = data.links[link]
    formulas = LinkFormulas(data, link, partial(tab.link_cell, link))
    flow = formulas.cell(Column.FINAL_FLOW)
    flow_value = tab.live.final_flow[link] / own.flow_m3s
    loss = tab.final.loss[link]
    live = {"flow_lps": (flow, flow_value)}

    per_area = own.flow_m3s / data.length.size / (math.pi / 4 * data.diameter.size**2)
    diameter = data.problem.diameter[link] / data.diameter.size
    diameter_cell = formulas.cell(Column.DIAMETER) if Column.DIAMETER in given.values else literal(diameter)
    velocity = f"{literal(per_area)}*ABS({flow})/{diameter_cell}^2"
    live["velocity_mps"] = (velocity, per_area * abs(flow_value) / diameter**2)

    if not given.is_pipe:
        final_loss = formulas.cell(Column.FINAL_LOSS)
        live["headloss_m"] = (f"IF({flow}<0,-{final_loss},{final_loss})", -loss if flow_value < 0 else loss)
        return live
    k = formulas.shown_k(formulas.cell(Column.K))
    live["headloss_m"] = (f"ABS({formulas.pipe_loss(k, flow)})", abs(loss))
    if Column.LENGTH in given.values:
        per_thousand = KILOMETRE * own.length_m / data.length.size
        gradient = times(f"{formulas.friction_loss(k, flow)}/{formulas.cell(Column.LENGTH)}", per_thousand)
        friction_loss = tab.final.k[link] * np.abs(flow_value) ** given.values[Column.N]
        live["gradient_m_per_km"] = (gradient, per_thousand * friction_loss / given.values[Column.LENGTH])
    if given.curve:
        sign = given.curve.sign
        live["pump_head_m"] = (
            signed(f"({formulas.curve_loss(flow, sign=1)})", -sign),
            -sign * tab.final.pump_loss[link],
        )
    return live
