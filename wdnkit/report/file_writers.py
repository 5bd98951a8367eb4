"""Writes a result as one file of one type. Those that need a heavy library import it when called."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from wdnkit.formats.output import Stage
from wdnkit.report.any_result import AnyResult, TabularResult
from wdnkit.report.columns import for_programs
from wdnkit.report.documents import document_of, json_pieces
from wdnkit.report.result_tables import tables_of
from wdnkit.report.terminal.summaries import text_of
from wdnkit.report.worksheet_text import trial_table, worksheet_markdown, worksheet_text

if TYPE_CHECKING:
    from wdnkit.analysis.fire.fire_flow import FireFlow
    from wdnkit.report.map_layers import Layers
    from wdnkit.solvers.hardy_cross.worksheet import Worksheet
    from wdnkit.solvers.result import Result
    from wdnkit.solvers.simulation import Simulation
    from wdnkit.study.study_result import StudyResult


def write_json(result: AnyResult, stage: Stage, path: Path) -> None:
    with stage.path(path).open("w", encoding="ascii") as file:
        file.writelines(json_pieces(document_of(result)))


def write_text(result: AnyResult, stage: Stage, path: Path) -> None:
    stage.text(path, text_of(result) + "\n")


def write_main_table(result: TabularResult, stage: Stage, path: Path) -> None:
    main_table = next(iter(tables_of(result).values()))
    stage.csv(path, for_programs(main_table, result.network.display()))


def write_workbook(result: TabularResult, stage: Stage, path: Path) -> None:
    from wdnkit.formats.excel import Workbook
    from wdnkit.report.workbook.result_sheets import add_result

    with Workbook(stage.path(path)) as book:
        add_result(book, result)


def write_scenario_layers(result: Result | Simulation, stage: Stage, path: Path) -> None:
    from wdnkit.report.map_layers import scenario_layers

    _write_layers(scenario_layers(result), stage, path)


def write_fire_layers(fire: FireFlow, stage: Stage, path: Path) -> None:
    from wdnkit.report.map_layers import fire_layers

    _write_layers(fire_layers(fire), stage, path)


def write_study_layers(result: StudyResult, stage: Stage, path: Path) -> None:
    from wdnkit.report.map_layers import study_layers

    _write_layers(study_layers(result), stage, path)


def _write_layers(layers: Layers, stage: Stage, path: Path) -> None:
    if path.suffix.lower() == ".gpkg":
        layers.write_geopackage(stage.path(path))
    else:
        stage.text(path, layers.geojson())


def write_study_report(result: StudyResult, stage: Stage, path: Path) -> None:
    from wdnkit.report.html.page import report_html

    stage.text(path, report_html(result))


def write_study_workbook(result: StudyResult, stage: Stage, path: Path) -> None:
    from wdnkit.formats.excel import Workbook
    from wdnkit.report.workbook.study_sheets import add_study

    with Workbook(stage.path(path)) as book:
        add_study(book, result)


def write_worksheet_text(sheet: Worksheet, stage: Stage, path: Path) -> None:
    stage.text(path, worksheet_text(sheet, trials=None) + "\n")


def write_worksheet_markdown(sheet: Worksheet, stage: Stage, path: Path) -> None:
    stage.text(path, worksheet_markdown(sheet))


def write_worksheet_table(sheet: Worksheet, stage: Stage, path: Path) -> None:
    """With the nodes that each row's flow is signed from and to, which are those of its loop's way round."""
    circuit = sheet.problem.circuit
    starts = {}
    ends = {}
    for loop, steps in sheet.paths.items():
        for link, sign in steps:
            start, end = circuit.start[link], circuit.end[link]
            if sign < 0:
                start, end = end, start
            starts[loop, circuit.link_ids[link]] = circuit.node_ids[start]
            ends[loop, circuit.link_ids[link]] = circuit.node_ids[end]
    table = trial_table(sheet)
    rows = list(zip(table["loop"], table["pipe"]))
    table = table.assign(**{"from": [starts[row] for row in rows], "to": [ends[row] for row in rows]})
    stage.csv(path, for_programs(table, sheet.problem.display))


def write_worksheet_workbook(sheet: Worksheet, stage: Stage, path: Path) -> None:
    from wdnkit.formats.excel import Workbook
    from wdnkit.report.workbook.live_worksheet import add_worksheet

    with Workbook(stage.path(path)) as book:
        add_worksheet(book, sheet)
