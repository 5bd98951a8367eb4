"""The tables of a printed worksheet. All are in one pair of units, so that each line can be checked on a calculator."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from wdnkit.report.columns import cell_text
from wdnkit.units import FOOT, LITRE, figure, is_us_unit

if TYPE_CHECKING:
    from wdnkit.solvers.hardy_cross.link_paths import Path
    from wdnkit.solvers.hardy_cross.own_units import OwnUnits
    from wdnkit.solvers.hardy_cross.worksheet import Worksheet

# The largest number in a column has this many digits, so that what is worked from it is right to its last or next.
_WORKING_DIGITS = 5
_ANSWER_DIGITS = 3
_MOST_DECIMALS = 12  # more would only show round-off
_K_DIGITS = 5
_FLOW_DECIMALS = 3  # at the least, as books give their corrections
_HEAD_DECIMALS = 2
_LOSS_DECIMALS = 3
_LARGE_FLOW = 1000  # from here on, as with gpm, one decimal is enough in an answer


class Block(NamedTuple):
    """A heading with lines of text, or with a table whose first row is its headings."""

    heading: str
    lines: Sequence[str] = ()
    rows: Sequence[list[str]] = ()
    numeric: Sequence[bool] = ()


def unit_heading(words: str, unit: str) -> str:
    return f"{words} ({unit})" if unit else words


def units_in_words(own: OwnUnits) -> str:
    if own.length and own.flow:
        return f"{own.length} and {own.flow}"
    return "flows in per cent" if own.flow else "the flows as they are written"


def _decimals(values: Iterable[float], least: int, digits: int = _WORKING_DIGITS) -> int:
    largest = max((abs(value) for value in values if math.isfinite(value)), default=0.0)
    if not largest:
        return least
    whole_digits = math.floor(math.log10(largest)) + 1
    return min(max(digits - whole_digits, least), _MOST_DECIMALS)


def _texts(values: Iterable[float], decimals: int) -> list[str]:
    return [cell_text(float(value), decimals) for value in values]


def _k_texts(k: np.ndarray, n: np.ndarray | float, flow_m3s: float, length_m: float) -> list[str]:
    """From K for m and m3/s."""
    return [figure(value, _K_DIGITS) for value in k * flow_m3s**n / length_m]


def _table(columns: dict[str, list[str]], text_columns: int) -> tuple[list[list[str]], list[bool]]:
    rows = [list(columns), *(list(row) for row in zip(*columns.values()))]
    return rows, [number >= text_columns for number in range(len(columns))]


def k_block(sheet: Worksheet) -> Iterator[Block]:
    """Where the problem's K is for other units than its flows, the step from the one K to the other."""
    problem = sheet.problem
    written = problem.own_units
    shown = problem.shown_units
    terms = sheet.terms
    k_is_constant = np.isnan(terms.re)
    is_same = (written.k_flow_m3s, written.k_length_m) == (shown.flow_m3s, shown.length_m)
    if is_same or not problem.k_words or not sheet.trials or not k_is_constant.any():
        return
    k = terms.k[k_is_constant]
    n = terms.n[k_is_constant]
    columns = {
        "pipe": [label for label, is_listed in zip(problem.circuit.link_ids, k_is_constant) if is_listed],
        f"for {problem.k_words}": _k_texts(k, n, written.k_flow_m3s, written.k_length_m),
        f"for {units_in_words(shown)}": _k_texts(k, n, shown.flow_m3s, shown.length_m),
    }
    rows, numeric = _table(columns, text_columns=1)
    yield Block("K", rows=rows, numeric=numeric)


class _LoopNumbers:
    """One loop in one trial, in the worksheet's units. A pump in a pipe is kept apart from the pipe's own loss."""

    def __init__(self, sheet: Worksheet, path: Path, pipes: pd.DataFrame) -> None:
        circuit = sheet.problem.circuit
        own = sheet.problem.shown_units
        per_lps = LITRE / own.flow_m3s
        per_slope = own.flow_m3s / own.length_m
        loop = pipes.iloc[0]  # the loop's own values repeat on each of its rows
        self.flow = pipes.flow_lps.to_numpy() * per_lps
        self.new_flow = pipes.new_flow_lps.to_numpy() * per_lps
        self.h = pipes.headloss_m.to_numpy() / own.length_m
        self.h_over_q = np.where(pipes.n.isna(), np.nan, pipes.h_over_q * per_slope)
        self.n_h_over_q = pipes.n_h_over_q.to_numpy() * per_slope
        self.fixed_head = loop.fixed_head_m / own.length_m
        self.sum_h = loop.sum_h_m / own.length_m
        self.sum_n_h_over_q = loop.sum_n_h_over_q * per_slope
        self.correction = loop.correction_lps * per_lps
        self.pumps: dict[str, tuple[float, float]] = {}
        for row, (link, sign) in enumerate(path):
            if link in circuit.pumps:
                loss, slope = circuit.pumps[link].loss(sign * self.flow[row] * own.flow_m3s)
                h = sign * loss / own.length_m
                self.pumps[circuit.link_ids[link]] = (h, slope * per_slope)
                self.h[row] -= h
                self.n_h_over_q[row] -= slope * per_slope


def loop_block(heading: str, sheet: Worksheet, path: Path, pipes: pd.DataFrame) -> Block:
    """One loop in one trial: its pipes, their sums, and the correction. `pipes` are its rows of `sheet.table`."""
    own = sheet.problem.shown_units
    loop = _LoopNumbers(sheet, path, pipes)
    flow_decimals = _decimals([*loop.flow, *loop.new_flow], _FLOW_DECIMALS)
    h_decimals = _decimals(loop.h, _HEAD_DECIMALS)
    slope_decimals = _decimals(loop.n_h_over_q, _HEAD_DECIMALS)
    h_heading = unit_heading("h", own.length)
    columns = {
        **_law_columns(sheet, path, pipes),
        unit_heading("Q", own.flow): _texts(loop.flow, flow_decimals),
        h_heading: _texts(loop.h, h_decimals),
        "h/Q": _texts(loop.h_over_q, slope_decimals),
        "n h/Q": _texts(loop.n_h_over_q, slope_decimals),
        unit_heading("new Q", own.flow): _texts(loop.new_flow, flow_decimals),
    }

    footers = []
    for label, (h, slope) in loop.pumps.items():
        slope_text = cell_text(slope, slope_decimals)
        footers.append({"pipe": f"pump in {label}", h_heading: cell_text(h, h_decimals), "n h/Q": slope_text})
    if loop.fixed_head:
        footers.append({"pipe": "fixed heads", h_heading: cell_text(loop.fixed_head, h_decimals)})
    sum_h = cell_text(loop.sum_h, h_decimals)
    sum_h_over_q = cell_text(np.nansum(loop.h_over_q), slope_decimals)
    sum_n_h_over_q = cell_text(loop.sum_n_h_over_q, slope_decimals)
    footers.append({"pipe": "sum", h_heading: sum_h, "h/Q": sum_h_over_q, "n h/Q": sum_n_h_over_q})
    rows, numeric = _table(columns, text_columns=1)
    rows += [[footer.get(name, "") for name in columns] for footer in footers]

    if sheet.corrections == "newton":
        working = "from the Newton step"
    elif loop.sum_n_h_over_q:
        working = f"= -({sum_h}) / {sum_n_h_over_q}"
    else:
        working = "from a typical flow, as nothing flows yet"
    correction = f"correction {working} = {cell_text(loop.correction, flow_decimals)} {own.flow}"
    return Block(heading, lines=[correction.rstrip()], rows=rows, numeric=numeric)


def _law_columns(sheet: Worksheet, path: Path, pipes: pd.DataFrame) -> dict[str, list[str]]:
    """Each pipe, and what its h is worked from."""
    own = sheet.problem.shown_units
    columns = {"pipe": pipes["pipe"].tolist()}
    if pipes.re.notna().any():
        columns["Re"] = _texts(pipes.re, decimals=0)
    if pipes.f.notna().any():
        columns["f"] = _texts(pipes.f, decimals=5 if pipes.re.notna().any() else 4)
    columns["K"] = _k_texts(pipes.k.to_numpy(), pipes.n.to_numpy(), own.flow_m3s, own.length_m)
    terms = sheet.terms
    if len(terms.exponents) > 1:
        columns["n"] = [figure(n, _K_DIGITS) for n in pipes.n]
    minor = terms.minor[[link for link, _ in path]]
    if (minor > 0).any():
        columns["minor K"] = _k_texts(minor, 2, own.flow_m3s, own.length_m)
    return columns


def flows_block(heading: str, sheet: Worksheet, most_rows: int | None) -> Block:
    problem = sheet.problem
    own = problem.shown_units
    links = sheet.links
    flow = links.flow_lps * LITRE / own.flow_m3s
    flow_decimals = _answer_flow_decimals(flow)
    columns = {"Pipe": links.index.tolist(), "From": links["from"].tolist(), "To": links["to"].tolist()}
    if sheet.stopped_flow is not None:
        last_trial = unit_heading(f"After trial {len(sheet.trials)}", own.flow)
        columns[last_trial] = _texts(sheet.stopped_flow / own.flow_m3s, flow_decimals)
    columns[unit_heading("Flow", own.flow)] = _texts(flow, flow_decimals)
    speed, speed_mps = ("ft/s", FOOT) if is_us_unit(own.length) else ("m/s", 1.0)
    columns |= _answer_column("Velocity", links.velocity_mps, speed, speed_mps)
    columns |= _answer_column("Head loss", links.headloss_m, own.length, own.length_m, _LOSS_DECIMALS)
    if problem.pressure_unit and problem.pressure_unit.size != own.length_m:
        columns |= _answer_column("Loss", links.headloss_m, *problem.pressure_unit)
    if "pump_head_m" in links:
        columns |= _answer_column("Pump head", links.pump_head_m, own.length, own.length_m)
    return _answer_block(heading, columns, text_columns=3, most_rows=most_rows)


def nodes_block(heading: str, sheet: Worksheet, most_rows: int | None) -> Block:
    own = sheet.problem.shown_units
    nodes = sheet.nodes
    demand = nodes.demand_lps * LITRE / own.flow_m3s
    columns = {
        "Node": nodes.index.tolist(),
        unit_heading("Demand", own.flow): _texts(demand, _answer_flow_decimals(demand)),
        **_answer_column("Head", nodes.head_m, own.length, own.length_m),
        **_answer_column("Pressure", nodes.pressure_m, *sheet.problem.shown_pressure_unit),
    }
    return _answer_block(heading, columns, text_columns=1, most_rows=most_rows)


def _answer_flow_decimals(flow: pd.Series) -> int:
    return _decimals(flow, _FLOW_DECIMALS if flow.abs().max() < _LARGE_FLOW else 1)


def _answer_column(
    words: str, values_si: pd.Series, unit: str, size: float, least_decimals: int = _HEAD_DECIMALS
) -> dict[str, list[str]]:
    """Empty if no value is known."""
    if values_si.isna().all():
        return {}
    values = values_si / size
    return {unit_heading(words, unit): _texts(values, _decimals(values, least_decimals, _ANSWER_DIGITS))}


def _answer_block(heading: str, columns: dict[str, list[str]], *, text_columns: int, most_rows: int | None) -> Block:
    (headings, *rows), numeric = _table(columns, text_columns)
    if most_rows is not None and len(rows) > most_rows:
        heading += f" (the first {most_rows} of {len(rows):,})"
    return Block(heading, rows=[headings, *rows[:most_rows]], numeric=numeric)
