"""An empty Hardy Cross worksheet to hand out: the problem's data and loops, and room for the trials. No answer."""

from __future__ import annotations

import csv
from enum import Enum, auto
from pathlib import Path
from textwrap import wrap
from typing import NamedTuple

import numpy as np

from wdnkit.errors import InputError
from wdnkit.formats.excel import Workbook
from wdnkit.formats.output import as_text, staged
from wdnkit.report.workbook.given_data import Column, GivenData
from wdnkit.report.workbook.live_cells import HEADING, TITLE, Cells, Style, cell_at, fit_to_paper, literal, page_breaks
from wdnkit.report.worksheet_blocks import unit_heading
from wdnkit.report.worksheet_text import MOST_LIVE_LOOPS
from wdnkit.solvers.hardy_cross import link_paths
from wdnkit.solvers.hardy_cross.drawn_loops import is_closed
from wdnkit.solvers.hardy_cross.textbook import Corrections
from wdnkit.solvers.hardy_cross.worksheet import Worksheet

_TAB = "Worksheet"
_TRIALS = 4  # enough for most class problems to settle to a few per cent
_LABEL_WIDTH = 17  # characters: room for "Correction (L/s)"
_COLUMN_WIDTH = 10
_PAPER_WIDTH = 88  # characters across the narrower paper, before the tab is shrunk to fit
_HEADING_HEIGHT = 28  # points: two lines
_ROW_HEIGHT = 18  # points: room to write by hand
_NOTE_WIDTH = 90  # letters that fit across the trials


class _Look(Enum):
    TITLE = auto()
    NOTE = auto()
    SUBTITLE = auto()
    HEADINGS = auto()
    TABLE = auto()


class _Row(NamedTuple):
    """An empty text is a box to fill in, and None is no cell."""

    look: _Look
    cells: list[str | float | None]


_Block = list[_Row]  # rows that stay together on a page


def write_blank(worksheet: Worksheet, path: Path) -> None:
    """As a workbook, or as CSV if the path ends so."""
    writers = {".xlsx": _write_workbook, ".csv": _write_csv}
    if path.suffix.lower() not in writers:
        raise InputError(f"{path.name}: an empty worksheet is saved as {' or '.join(writers)}.")
    _refuse_unworkable(worksheet)
    data = GivenData(worksheet)
    blocks = [_introduction(worksheet, data), _links(data), _nodes(data), _loops(worksheet, data)]
    stop = worksheet.problem.stop
    trial_count = stop.trials if stop and stop.trials else _TRIALS
    for trial in range(1, trial_count + 1):
        blocks += [_trial(data, trial, name, steps) for name, steps in worksheet.paths.items()]
    with staged(worksheet.problem.files) as stage:
        writers[path.suffix.lower()](blocks, data, stage.path(path))


def _refuse_unworkable(worksheet: Worksheet) -> None:
    title = worksheet.problem.title
    if not worksheet.paths:
        raise InputError(f"{title} has no loop, so there are no trials to hand out. Its flows follow from its demands.")
    if worksheet.corrections == Corrections.NEWTON or len(worksheet.paths) > MOST_LIVE_LOOPS:
        raise InputError(
            f"{title} cannot be worked by hand. An empty worksheet needs a network of up to {MOST_LIVE_LOOPS} loops, "
            "with no regulating valves or pressure-dependent flows."
        )


def _notes(texts: list[str]) -> _Block:
    return [_Row(_Look.NOTE, [line]) for text in texts for line in wrap(text, _NOTE_WIDTH)]


def _introduction(worksheet: Worksheet, data: GivenData) -> _Block:
    texts = [
        "Q and h are positive along the loop, and negative against it. h = K Q^n.",
        "Each loop's correction is -sum(h) / sum(n h/Q). A pipe in two loops takes the correction of each.",
    ]
    if worksheet.corrections == Corrections.LOOP_BY_LOOP:
        texts.append("Correct each loop before you work the next.")
    if data.has(Column.K):
        texts.append(f"The K that is given is for {data.k_words}.")
    texts += data.notes()
    if (worksheet.terms.minor > 0).any():
        texts.append("Add any minor or device loss to its pipe's h. In n h/Q, that part has n = 2.")
    for link, given in enumerate(data.links):
        if given.curve and not given.curve.is_exact:
            texts.append(f"Take the curve of {data.circuit.link_ids[link]} from the model.")
    texts += _stopping_words(data)
    texts.append("If you need more trials, copy the last and number it on.")
    title = _Row(_Look.TITLE, [f"Hardy Cross: {worksheet.problem.title}"])
    return [title, _Row(_Look.NOTE, ["Name:"]), *_notes(texts)]


def _stopping_words(data: GivenData) -> list[str]:
    stop = data.problem.stop
    texts = []
    if stop and stop.correction_m3s:
        texts.append(f"Go on until each correction is under {data.own.flow_text(stop.correction_m3s)}.")
    if stop and stop.head_m:
        texts.append(f"Go on until each loop's sum of h is under {data.own.head_text(stop.head_m)}.")
    return texts


def _links(data: GivenData) -> _Block:
    """A curve that was fitted at the answer would give that away, and so would guesses of our own."""
    values = [{} if link.curve and not link.curve.is_exact else dict(link.values) for link in data.links]
    if data.problem.guesses is not None:
        for link in np.flatnonzero(~np.isnan(data.problem.guesses)).tolist():
            values[link][Column.GUESS] = data.problem.guesses[link] / data.own.flow_m3s
    stated = {column for row in values for column, value in row.items() if value or column is not Column.MINOR_LOSS}
    columns = [column for column in Column if column in stated]
    rows = [_Row(_Look.HEADINGS, ["Pipe", "From", "To", *map(data.heading, columns)])]
    for link, row in enumerate(values):
        rows.append(_Row(_Look.TABLE, [*data.labels(link), *(row.get(column, "") for column in columns)]))
    return rows


def _nodes(data: GivenData) -> _Block:
    """What a source supplies is part of the answer, unless the problem states it."""
    problem = data.problem
    circuit = data.circuit
    own = data.own
    is_source = circuit.fixed & ~problem.datum_only
    columns = {
        unit_heading("Demand", own.flow): np.where(is_source, np.nan, circuit.demand) / own.flow_m3s,
        unit_heading("Fixed head", own.length): np.where(problem.floating, np.nan, circuit.fixed_head) / own.length_m,
        unit_heading("Elevation", own.length): problem.elevation / own.length_m,
    }
    known = {heading: values for heading, values in columns.items() if not np.isnan(values[data.nodes]).all()}
    rows = [_Row(_Look.HEADINGS, ["Node", *known])]
    for node in data.nodes:
        cells = ["" if np.isnan(values[node]) else values[node] for values in known.values()]
        rows.append(_Row(_Look.TABLE, [circuit.node_ids[node], *cells]))
    return rows


def _loops(worksheet: Worksheet, data: GivenData) -> _Block:
    texts = []
    for name, steps in worksheet.paths.items():
        ends = [data.labels(link)[1:][::sign] for link, sign in steps]
        nodes = [ends[0][0], *(end for _, end in ends)]
        text = f"The way round loop {name} is {' to '.join(nodes)}."
        if not is_closed(data.circuit, steps):
            text += f" Its fixed heads are the head at {nodes[-1]} less that at {nodes[0]}."
        texts.append(text)
    return _notes(texts)


def _trial(data: GivenData, trial: int, name: str, steps: link_paths.Path) -> _Block:
    own = data.own
    before_loss = [*(["Re", "f"] if data.has(Column.ROUGHNESS) else []), "K", unit_heading("Q", own.flow)]
    headings = ["Pipe", *before_loss, unit_heading("h", own.length), "n h/Q", unit_heading("New Q", own.flow)]
    skipped = [None] * len(before_loss)
    rows = [_Row(_Look.SUBTITLE, [f"Trial {trial}, Loop {name}"]), _Row(_Look.HEADINGS, [*headings])]
    labels = data.circuit.link_ids
    rows += [_Row(_Look.TABLE, [labels[link], *("" for _ in headings[1:])]) for link, _ in steps]
    for link, _ in steps:
        if link in data.circuit.pumps:
            rows.append(_Row(_Look.TABLE, [f"pump in {labels[link]}", *skipped, "", ""]))
    if not is_closed(data.circuit, steps):
        rows.append(_Row(_Look.TABLE, ["fixed heads", *skipped, ""]))
    rows.append(_Row(_Look.TABLE, ["Sum", *skipped, "", ""]))
    rows.append(_Row(_Look.TABLE, [unit_heading("Correction", own.flow), ""]))
    return rows


def _write_csv(blocks: list[_Block], _: GivenData, path: Path) -> None:
    """With a byte-order mark, which Excel needs to read UTF-8."""
    with path.open("w", encoding="utf-8-sig", errors="replace", newline="") as file:
        writer = csv.writer(file)
        for block in blocks:
            writer.writerows([_csv_text(cell) for cell in row.cells] for row in block)
            writer.writerow([])


def _csv_text(cell: str | float | None) -> str:
    if cell is None:
        return ""
    return as_text(cell) if isinstance(cell, str) else literal(cell + 0.0)


def _write_workbook(blocks: list[_Block], data: GivenData, path: Path) -> None:
    with Workbook(path) as book:
        cells = Cells(book, _TAB)
        last_rows = []
        number = 0
        for block in blocks:
            for row in block:
                number += 1
                _write_row(cells, number, row)
            number += 1
            last_rows.append(number)
        width = max(len(row.cells) for block in blocks for row in block)
        cells.page.set_column(0, 0, _LABEL_WIDTH)
        cells.page.set_column(1, width - 1, _COLUMN_WIDTH)
        cells.page.set_default_row(_ROW_HEIGHT)
        scale = min(_PAPER_WIDTH / (_LABEL_WIDTH + (width - 1) * _COLUMN_WIDTH), 1.0)
        cells.page.set_h_pagebreaks(page_breaks(last_rows, first_row=1, row_height=_ROW_HEIGHT * scale))
        fit_to_paper(cells.page, is_us=data.is_us, is_wide=False)


def _write_row(cells: Cells, number: int, row: _Row) -> None:
    styles: dict[_Look, dict[str, Style]] = {
        _Look.TITLE: TITLE,
        _Look.NOTE: {},
        _Look.SUBTITLE: {"bold": True},
        _Look.HEADINGS: {**HEADING, "border": 1, "text_wrap": True},
        _Look.TABLE: {"border": 1},
    }
    if row.look is _Look.HEADINGS:
        cells.page.set_row(number - 1, _HEADING_HEIGHT)
    for position, value in enumerate(row.cells):
        cell = cell_at(position, number)
        if value == "":
            cells.blank(cell, **styles[row.look])
        elif isinstance(value, str):
            cells.text(cell, value, **styles[row.look])
        elif value is not None:
            cells.number(cell, value, None, **styles[row.look])
