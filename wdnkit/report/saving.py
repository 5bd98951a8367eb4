"""Writes a result to a file or a folder. All of its files appear, or none."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

from wdnkit.errors import InputError, Notice
from wdnkit.formats.output import Stage, staged
from wdnkit.report.columns import in_units
from wdnkit.report.documents import document_of, pieces
from wdnkit.report.result_tables import kind_of, tables_of

_SUFFIXES = {
    "Worksheet": (".txt", ".md", ".csv", ".xlsx", ".json"),
    "StudyResult": (".html", ".xlsx", ".json", ".geojson", ".csv", ".txt"),
    "Result": (".xlsx", ".json", ".geojson", ".txt"),
    "Simulation": (".xlsx", ".json", ".geojson", ".txt"),
    "FireFlow": (".xlsx", ".csv", ".json", ".geojson", ".txt"),
    "Calculation": (".json", ".txt"),
}
_FILE_TYPES = {suffix for suffixes in _SUFFIXES.values() for suffix in suffixes} | {
    ".inp",
    ".pdf",
    ".xls",
    ".toml",
    ".docx",
}


def save_result(result: Any, path: Path) -> tuple[Notice, ...]:
    kind = kind_of(result)
    if kind == "Sizing":
        return _save_sizing(result, path)
    suffixes = _SUFFIXES.get(kind, (".xlsx", ".csv", ".json", ".txt"))
    is_folder = path.is_dir() or path.suffix.lower() not in _FILE_TYPES
    if (is_folder and kind in ("Worksheet", "Calculation")) or (not is_folder and path.suffix.lower() not in suffixes):
        raise InputError(
            f"{path.name}: this result is saved as {', '.join(suffixes)}"
            + ", or into a folder" * (kind not in ("Worksheet", "Calculation"))
            + "."
        )
    inputs = (
        () if kind == "Calculation" else result.problem.files if kind == "Worksheet" else result.network.origin.files
    )
    with staged(inputs) as stage:
        if is_folder:
            _fill_folder(stage, result, path)
        else:
            _write_file(stage, result, path)
    return ()


def _fill_folder(stage: Stage, result: Any, folder: Path) -> None:
    from wdnkit.report.pictures.places import has_coordinates

    kind, taken, origin = kind_of(result), set(), result.network.origin
    if origin.name == folder.resolve().name and any(Path(file).parent == folder.resolve() for file in origin.files):
        raise InputError(
            f"{folder} holds the model's own tables, and results would be read with them. Choose another folder."
        )
    names = ["results.json", "results.xlsx"] + ["report.html"] * (kind == "StudyResult")
    names += ["results.geojson"] * (".geojson" in _SUFFIXES.get(kind, ()) and has_coordinates(result.network))
    for name in names:
        _write_file(stage, result, folder / name)
    for name, table in tables_of(result).items():
        stem = re.sub(r"[^\w-]", "_", name)[-80:]
        while stem.casefold() in taken:  # Windows ignores letter case
            stem += "_"
        taken.add(stem.casefold())
        stage.csv(folder / f"{stem}.csv", in_units(table, result.network.display(), for_people=False)[0], "%.8g")


def _write_file(stage: Stage, result: Any, path: Path) -> None:
    suffix, is_worksheet = path.suffix.lower(), kind_of(result) == "Worksheet"
    if suffix == ".json":
        with stage.path(path).open("w", encoding="ascii") as file:
            file.writelines(pieces(document_of(result)))
    elif suffix == ".xlsx":
        from wdnkit.report.workbook.result_sheets import write_workbook

        write_workbook(result, stage.path(path))
    elif suffix == ".html":
        from wdnkit.report.html.page import report_html

        stage.text(path, report_html(result))
    elif suffix == ".geojson":
        from wdnkit.report.layers import results_geojson

        stage.text(path, results_geojson(result))
    elif is_worksheet:
        from wdnkit.report.worksheet_text import flat_table, worksheet_markdown, worksheet_text

        if suffix == ".csv":
            stage.csv(path, flat_table(result))
        else:
            stage.text(path, worksheet_markdown(result) if suffix == ".md" else worksheet_text(result, None) + "\n")
    elif suffix == ".csv":
        stage.csv(path, in_units(next(iter(tables_of(result).values())), result.network.display(), for_people=False)[0])
    else:
        from wdnkit.report.terminal.summaries import text_of

        stage.text(path, text_of(result) + "\n")


def _save_sizing(result: Any, path: Path) -> tuple[Notice, ...]:
    """The sized model, with its table of changes beside it."""
    from wdnkit.formats.files import write_network

    if not result.feasible:
        raise InputError(
            "this design does not meet the limits, so it is not saved. To keep it anyway, write its network."
        )
    changes = path.with_name(f"{path.stem}_changes.csv")
    with staged(result.network.origin.files) as stage:
        stage.csv(changes, in_units(result.changes, result.network.display(), for_people=False)[0])
        notices = write_network(result.network, path)
    return (*notices, Notice("written", "info", f"The sized model is {path}, and its changes are in {changes}."))
