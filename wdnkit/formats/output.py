"""Writes a file whole or not at all, and never over an input."""

from __future__ import annotations

import os
import re
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import pandas as pd

from wdnkit.errors import InputError, OutputError
from wdnkit.formats import rows

_FORMULA = re.compile(r"'*\s*[=+\-@]|'*[\t\r]")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')
_NEEDS_CARE = re.compile(r"""[",;]|\n['=+\-@ ]""")
_NUMBER = re.compile(r"[-+]?\d+\.?\d*")


def refuse_inputs(paths: Iterable[Path], inputs: Iterable[str]) -> None:
    inputs = list(inputs)
    for path in paths:
        for source in inputs:
            with suppress(OSError):
                if path.samefile(source):
                    raise InputError(f"{path} is an input, and wdnkit never writes over one. Choose another name.")


@contextmanager
def staged(inputs: Iterable[str] = ()) -> Iterator[Stage]:
    """Files written through the stage take their real names only once all are complete."""
    stage = Stage(list(inputs))
    try:
        yield stage
        stage.commit()
    except OSError as error:
        raise OutputError(
            f"{stage.current} cannot be written: {error.strerror or error}. Check that the folder can be written to "
            "and has room, and that the file is not open in another program."
        ) from None
    finally:
        for draft in stage.drafts.values():
            with suppress(OSError):
                draft.unlink()


class Stage:
    def __init__(self, inputs: list[str]) -> None:
        self.drafts: dict[Path, Path] = {}
        self.current: Path | None = None
        self._inputs = inputs

    def path(self, target: Path) -> Path:
        """Where to write what will become `target`."""
        self.current = target
        refuse_inputs([target], self._inputs)
        target.parent.mkdir(parents=True, exist_ok=True)
        self.drafts[target] = target.with_name(f".{uuid.uuid4().hex[:12]}.part")
        return self.drafts[target]

    def text(self, target: Path, text: str) -> None:
        self.path(target).write_text(text, encoding="utf-8", errors="replace")

    def csv(self, target: Path, table: pd.DataFrame, float_format: str = "%.10g") -> None:
        """With a byte-order mark, which Excel needs to read UTF-8."""
        fields = [
            rows.numbers(column.to_numpy(), float_format, "")
            if column.dtype.kind == "f"
            else rows.texts(column, "%s", _NEEDS_CARE, _csv_cell, "")
            for _, column in table.items()
        ]
        with self.path(target).open("w", encoding="utf-8-sig", errors="replace", newline="") as file:
            file.write(",".join(map(_csv_cell, table.columns)) + "\r\n")
            file.writelines(rows.lines(fields, ",", "", "\r\n"))

    def commit(self) -> None:
        for target in self.drafts:
            self.current = target
            if target.exists():
                # Windows locks what Excel has open. Find that out before any file is replaced.
                target.open("ab").close()
        for target, draft in self.drafts.items():
            self.current = target
            os.replace(draft, target)  # noqa: PTH105


def _csv_cell(value: object) -> str:
    text = as_text(value) if isinstance(value, str) else str(value)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def as_text(cell: str) -> str:
    """Keeps a spreadsheet from running a label as a formula."""
    return f"'{cell}" if _FORMULA.match(cell) and not _NUMBER.fullmatch(cell) else cell


def from_text(cell: str) -> str:
    """Undoes `as_text`."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def write_text(path: Path, text: str, inputs: Iterable[str] = ()) -> None:
    with staged(inputs) as stage:
        stage.text(path, text)
