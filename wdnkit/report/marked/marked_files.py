"""Writes the marked copies of a comparison."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from wdnkit.errors import InputError, Notice
from wdnkit.formats.output import Stage
from wdnkit.report.marked.marked_copy import marked_copy

if TYPE_CHECKING:
    from wdnkit.study.comparison import Comparison

_ENDING = "_marked"


def write_marked_copy(result: Comparison, stage: Stage, path: Path) -> tuple[Notice, ...]:
    """Of its only sheet."""
    copy = marked_copy(result.markings[0], result.sheet_paths[0])
    stage.path(path).write_bytes(copy.data)
    return copy.notices


def write_marked_copies(result: Comparison, stage: Stage, folder: Path) -> tuple[Notice, ...]:
    """A file that cannot be opened does not keep the others from being given back."""
    notices: list[Notice] = []
    for marking, source, name in zip(result.markings, result.sheet_paths, _copy_names(result.sheet_paths)):
        if not marking.working.read and not marking.working.unread:
            continue  # it holds no working, and may be a photograph
        try:
            copy = marked_copy(marking, source)
        except InputError as error:
            notices.append(Notice("no_marked_copy", "warning", f"{marking.working.name} has no marked copy: {error}"))
            continue
        stage.path(folder / name).write_bytes(copy.data)
        notices += copy.notices
    if len(result.markings) > 1 and any(source.parent.resolve() == folder.resolve() for source in result.sheet_paths):
        message = f"The marked copies lie among the sheets in {folder}, and would be marked with them. Move them."
        notices.append(Notice("among_sheets", "warning", message))
    return tuple(notices)


def _copy_names(sources: Sequence[Path]) -> list[str]:
    """Sheets that share a name are told apart by their folders, or else by their types, or else by number.

    >>> _copy_names([Path("ann/hw.xlsx"), Path("bo/hw.xlsx"), Path("bo/cy.csv"), Path("bo/cy.ods"), Path("di.csv")])
    ['ann_hw_marked.xlsx', 'bo_hw_marked.xlsx', 'cy_csv_marked.xlsx', 'cy_ods_marked.xlsx', 'di_marked.xlsx']
    """
    names = []
    taken = set()
    for source in sources:
        stem = _telling_stem(source, sources)
        name = f"{stem}{_ENDING}.xlsx"
        number = 1
        while name.casefold() in taken:  # Windows ignores letter case
            number += 1
            name = f"{stem}_{number}{_ENDING}.xlsx"
        taken.add(name.casefold())
        names.append(name)
    return names


def _telling_stem(source: Path, sources: Sequence[Path]) -> str:
    namesakes = [other for other in sources if other != source and other.stem.casefold() == source.stem.casefold()]
    if not namesakes:
        return source.stem
    if any(other.parent != source.parent for other in namesakes):
        return f"{source.resolve().parent.name}_{source.stem}"
    return f"{source.stem}_{source.suffix.removeprefix('.')}"
