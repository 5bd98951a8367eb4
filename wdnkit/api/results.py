"""Any result as files, text or JSON."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from wdnkit import arguments
from wdnkit.api.aliases import PathLike
from wdnkit.errors import Notice

if TYPE_CHECKING:
    from wdnkit.report.any_result import AnyResult


def save(result: AnyResult, path: PathLike, *, blank: bool = False) -> tuple[Notice, ...]:
    """Writes any result. The suffix picks the format; a path without one is a folder that gets them all.

    `blank` writes a worksheet with its trials left empty, to hand out.
    """
    from wdnkit.report.saving import save_result

    if blank:
        from wdnkit.report.workbook.blank_worksheet import write_blank

        write_blank(arguments.worksheet(result), Path(path))
        return ()
    return save_result(result, Path(path))


def summary(result: AnyResult) -> str:
    """Any result as the text that its command prints."""
    from wdnkit.report.terminal.summaries import text_of

    return text_of(result)


def to_json(result: AnyResult) -> str:
    """Any result as the JSON document that its command prints with --json."""
    from wdnkit.report.documents import json_of

    return json_of(result)
