"""Writes a result to a file or a folder. All of its files appear, or none."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias, TypeVar

from wdnkit.errors import InputError, Notice
from wdnkit.formats.output import Stage, refuse_inputs, staged
from wdnkit.formats.tables.sheet_files import TABLE_SUFFIXES
from wdnkit.report import file_writers
from wdnkit.report.any_result import AnyResult, ByKind, TabularResult
from wdnkit.report.columns import for_programs
from wdnkit.report.earlier_results import holds_a_model, replace_earlier_results
from wdnkit.report.result_tables import tables_of

if TYPE_CHECKING:
    from wdnkit.analysis.fire.fire_flow import FireFlow
    from wdnkit.analysis.sizing.sized_design import Sizing
    from wdnkit.network.model import Network
    from wdnkit.planning.working import Calculation
    from wdnkit.solvers.hardy_cross.worksheet import Worksheet
    from wdnkit.solvers.result import Result
    from wdnkit.solvers.simulation import Simulation
    from wdnkit.study.comparison import Comparison
    from wdnkit.study.study_result import StudyResult

Kind = TypeVar("Kind", bound="AnyResult")
TabularKind = TypeVar("TabularKind", bound="TabularResult")
# By suffix, in the order that an error lists them.
Writers: TypeAlias = Mapping[str, Callable[[Kind, Stage, Path], None]]
Notices: TypeAlias = tuple[Notice, ...]

_CALCULATION_WRITERS: Writers[Calculation] = {
    ".json": file_writers.write_json,
    ".txt": file_writers.write_text,
}
_WORKSHEET_WRITERS: Writers[Worksheet] = {
    ".txt": file_writers.write_worksheet_text,
    ".md": file_writers.write_worksheet_markdown,
    ".csv": file_writers.write_worksheet_table,
    ".xlsx": file_writers.write_worksheet_workbook,
    ".json": file_writers.write_json,
}
_SCENARIO_WRITERS: Writers[Result | Simulation] = {
    ".xlsx": file_writers.write_workbook,
    ".json": file_writers.write_json,
    ".geojson": file_writers.write_scenario_layers,
    ".gpkg": file_writers.write_scenario_layers,
    ".txt": file_writers.write_text,
}
_STUDY_WRITERS: Writers[StudyResult] = {
    ".html": file_writers.write_study_report,
    ".xlsx": file_writers.write_study_workbook,
    ".json": file_writers.write_json,
    ".geojson": file_writers.write_study_layers,
    ".gpkg": file_writers.write_study_layers,
    ".csv": file_writers.write_main_table,
    ".txt": file_writers.write_text,
}
_FIRE_WRITERS: Writers[FireFlow] = {
    ".xlsx": file_writers.write_workbook,
    ".csv": file_writers.write_main_table,
    ".json": file_writers.write_json,
    ".geojson": file_writers.write_fire_layers,
    ".gpkg": file_writers.write_fire_layers,
    ".txt": file_writers.write_text,
}
_TABLE_WRITERS: Writers[TabularResult] = {
    ".xlsx": file_writers.write_workbook,
    ".csv": file_writers.write_main_table,
    ".json": file_writers.write_json,
    ".txt": file_writers.write_text,
}

# A path with one of these suffixes is meant as a file, even if no result can be saved as it. Any other is a folder.
_FILE_SUFFIXES = {*_STUDY_WRITERS, *_WORKSHEET_WRITERS, ".inp", ".net", ".pdf", ".xls", ".toml", ".docx"}
_LONGEST_STEM = 80  # leaves room for the folder within Windows's limit on a path
_CSV_NUMBER = "%.8g"  # finer than the engine's accuracy, and keeps large tables small


def save_result(result: AnyResult, path: Path) -> Notices:
    notices = _SAVE(result, path)
    if path.suffix.lower() in TABLE_SUFFIXES and holds_a_model(path.parent):
        message = f"{path} lies among a model's tables, and would be read with them. Move it elsewhere."
        return (*notices, Notice("among_model_tables", "warning", message))
    return notices


def _is_folder(path: Path) -> bool:
    return path.is_dir() or path.suffix.lower() not in _FILE_SUFFIXES


def _save_as_file(result: Kind, path: Path, writers: Writers[Kind], inputs: Sequence[str]) -> None:
    """`inputs` are the files that the result came from, which must not be replaced."""
    suffix = path.suffix.lower()
    if _is_folder(path) or suffix not in writers:
        raise InputError(f"{path.name}: this result is saved as {', '.join(writers)}.")
    with staged(inputs) as stage:
        writers[suffix](result, stage, path)


def _save_as_file_or_folder(result: TabularKind, path: Path, writers: Writers[TabularKind]) -> Notices:
    if _is_folder(path):
        return _save_as_folder(result, path, writers)
    if path.suffix.lower() not in writers:
        raise InputError(f"{path.name}: this result is saved as {', '.join(writers)}, or into a folder.")
    _save_as_file(result, path, writers, result.network.origin.files)
    return ()


def _save_as_folder(result: TabularKind, folder: Path, writers: Writers[TabularKind]) -> Notices:
    with staged(result.network.origin.files) as stage:
        _write_folder(result, stage, folder, writers)
        return replace_earlier_results(stage, folder)


def _write_folder(result: TabularKind, stage: Stage, folder: Path, writers: Writers[TabularKind]) -> None:
    from wdnkit.report.pictures.places import has_coordinates

    paths = [folder / "results.json", folder / "results.xlsx"]
    if ".html" in writers:
        paths.append(folder / "report.html")
    if ".geojson" in writers and has_coordinates(result.network):
        paths.append(folder / "results.geojson")
    _refuse_the_models_folder(result.network, folder)
    for path in paths:
        writers[path.suffix](result, stage, path)
    _write_every_table(result, stage, folder)


def _refuse_the_models_folder(network: Network, folder: Path) -> None:
    resolved = folder.resolve()
    holds_model_files = any(Path(file).parent == resolved for file in network.origin.files)
    if holds_model_files and network.origin.name == resolved.name:
        raise InputError(
            f"{folder} holds the model's own tables, and results would be read with them. Choose another folder."
        )
    if holds_a_model(folder):
        raise InputError(
            f"{folder} holds a model's tables, and results would be read with them. Choose another folder."
        )


def _write_every_table(result: TabularResult, stage: Stage, folder: Path) -> None:
    display = result.network.display()
    taken = set()
    for name, table in tables_of(result).items():
        stem = re.sub(r"[^\w-]", "_", name)[-_LONGEST_STEM:]
        while stem.casefold() in taken:  # Windows ignores letter case
            stem += "_"
        taken.add(stem.casefold())
        stage.csv(folder / f"{stem}.csv", for_programs(table, display), _CSV_NUMBER)


def _save_calculation(calculation: Calculation, path: Path) -> Notices:
    _save_as_file(calculation, path, _CALCULATION_WRITERS, inputs=())
    return ()


def _save_worksheet(sheet: Worksheet, path: Path) -> Notices:
    _save_as_file(sheet, path, _WORKSHEET_WRITERS, inputs=sheet.problem.files)
    return ()


def _save_scenario(result: Result | Simulation, path: Path) -> Notices:
    return _save_as_file_or_folder(result, path, _SCENARIO_WRITERS)


def _save_study(result: StudyResult, path: Path) -> Notices:
    return _save_as_file_or_folder(result, path, _STUDY_WRITERS)


def _save_fire_flow(fire: FireFlow, path: Path) -> Notices:
    return _save_as_file_or_folder(fire, path, _FIRE_WRITERS)


def _save_tables(result: TabularResult, path: Path) -> Notices:
    return _save_as_file_or_folder(result, path, _TABLE_WRITERS)


def _save_comparison(result: Comparison, path: Path) -> Notices:
    if not result.markings:
        return _save_tables(result, path)

    from wdnkit.report.marked.marked_files import write_marked_copies, write_marked_copy

    inputs = [*result.network.origin.files, *map(str, result.sheet_paths)]
    if _is_folder(path):
        with staged(inputs) as stage:
            _write_folder(result, stage, path, _TABLE_WRITERS)
            notices = write_marked_copies(result, stage, path)
            return (*notices, *replace_earlier_results(stage, path))
    is_workbook = path.suffix.lower() == ".xlsx"
    if is_workbook and len(result.markings) == 1:
        with staged(inputs) as stage:
            return write_marked_copy(result, stage, path)
    refuse_inputs([path], inputs)
    _save_tables(result, path)
    if is_workbook:
        message = f"{path} lists the marks and slips. For a marked copy of each sheet, name a folder instead."
        return (Notice("no_marked_copy", "info", message),)
    return ()


def _save_sizing(result: Sizing, path: Path) -> Notices:
    """The sized model, and next to it the table of changes."""
    from wdnkit.formats.saved_model import save_model

    if not result.feasible and not result.worth_keeping:
        raise InputError(
            "this design does not meet the limits, so it is not saved. To keep it anyway, write its network."
        )
    changes_path = path.with_name(f"{path.stem}_changes.csv")
    with staged(result.network.origin.files) as stage:
        stage.csv(changes_path, for_programs(result.changes, result.network.display()))
        notices = save_model(result.network, path)
    written = Notice("written", "info", f"The sized model is {path}, and its changes are in {changes_path}.")
    return (*notices, written)


_SAVE: ByKind[[Path], Notices] = ByKind(
    calculation=_save_calculation,
    steady=_save_scenario,
    extended=_save_scenario,
    study=_save_study,
    model_check=_save_tables,
    comparison=_save_comparison,
    fire_flow=_save_fire_flow,
    outages=_save_tables,
    sizing=_save_sizing,
    worksheet=_save_worksheet,
)
