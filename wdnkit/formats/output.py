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

# What a spreadsheet would run, even behind the apostrophes that `as_text` adds.
_FORMULA = re.compile(r"'*\s*[=+\-@]|'*[\t\r]")
_NUMBER = re.compile(r"[-+]?\d+\.?\d*")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')
# Finds, among cells with a line end before each, any that may need quotes or may be a formula.
_NEEDS_CARE = re.compile(r"""[",;]|\n['=+\-@ ]""")
_CSV_LINE_END = "\r\n"


def write_text(path: Path, text: str, inputs: Iterable[str] = ()) -> None:
    with staged(inputs) as stage:
        stage.text(path, text)


def refuse_inputs(paths: Iterable[Path], inputs: Iterable[str]) -> None:
    inputs = list(inputs)
    for path in paths:
        if any(_is_same_file(path, source) for source in inputs):
            raise InputError(f"{path} is an input, and wdnkit never writes over one. Choose another name.")


def _is_same_file(path: Path, other: str) -> bool:
    try:
        return path.samefile(other)
    except OSError:  # usually, one of them does not exist
        return False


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
        stage.clean_up()


class Stage:
    """Writes each file under a temporary name in its target's folder, from where it can be renamed in one step."""

    def __init__(self, inputs: list[str]) -> None:
        self.current: Path | None = None  # the target being worked on, for an error to name
        self._temporary_by_target: dict[Path, Path] = {}
        self._new_place_by_file: dict[Path, Path] = {}  # for earlier files that are in the way
        self._discarded: list[Path] = []
        self._inputs = inputs

    def is_input(self, path: Path) -> bool:
        return any(_is_same_file(path, source) for source in self._inputs)

    def written(self) -> dict[Path, Path]:
        """Each target so far, with its temporary file."""
        return dict(self._temporary_by_target)

    def move(self, file: Path, new_place: Path) -> None:
        """Moves an earlier file as the new ones take their names."""
        self._new_place_by_file[file] = new_place

    def remove(self, file: Path) -> None:
        """Removes an earlier file once the new ones have their names."""
        hidden = _temporary_beside(file)
        self.move(file, hidden)
        self._discarded.append(hidden)

    def path(self, target: Path) -> Path:
        """Where to write what will become `target`."""
        self.current = target
        refuse_inputs([target], self._inputs)
        target.parent.mkdir(parents=True, exist_ok=True)
        temporary = _temporary_beside(target)
        self._temporary_by_target[target] = temporary
        return temporary

    def text(self, target: Path, text: str) -> None:
        self.path(target).write_text(text, encoding="utf-8", errors="replace")

    def csv(self, target: Path, table: pd.DataFrame, float_format: str = "%.10g") -> None:
        """With a byte-order mark, which Excel needs to read UTF-8."""
        fields = [_csv_field(column, float_format) for _, column in table.items()]
        headings = ",".join(_csv_cell(heading) for heading in table.columns)
        with self.path(target).open("w", encoding="utf-8-sig", errors="replace", newline="") as file:
            file.write(headings + _CSV_LINE_END)
            file.writelines(rows.lines(fields, between=",", before="", after=_CSV_LINE_END))

    def commit(self) -> None:
        """Gives every file its real name or, if one cannot have it, leaves the earlier files as they were."""
        for target in self._temporary_by_target:
            self.current = target
            if target.exists():
                # Windows locks what Excel has open. Find that out before any file is replaced.
                target.open("ab").close()
        # Each earlier file is stepped aside, so that it can be put back. The last is replaced in one step.
        for target in list(self._temporary_by_target)[:-1]:
            if target not in self._new_place_by_file:
                self.remove(target)
        renamed: list[tuple[Path, Path]] = []
        try:
            self._rename_all(renamed)
        except BaseException:
            self._put_back(renamed)
            raise

    def _rename_all(self, renamed: list[tuple[Path, Path]]) -> None:
        """Adds the old and the new name of each file to `renamed` as it goes."""
        for file, new_place in self._new_place_by_file.items():
            self.current = file
            new_place.parent.mkdir(exist_ok=True)
            with suppress(FileNotFoundError):
                os.replace(file, new_place)  # noqa: PTH105
                renamed.append((file, new_place))
        for target, temporary in self._temporary_by_target.items():
            self.current = target
            os.replace(temporary, target)  # noqa: PTH105
            renamed.append((temporary, target))

    def _put_back(self, renamed: list[tuple[Path, Path]]) -> None:
        self._discarded = []  # an earlier file that cannot be put back is at least not deleted
        for old_name, new_name in reversed(renamed):
            with suppress(OSError):
                os.replace(new_name, old_name)  # noqa: PTH105

    def clean_up(self) -> None:
        """Removes the files that never got their real names, and those that the new ones replace."""
        for temporary in (*self._temporary_by_target.values(), *self._discarded):
            with suppress(OSError):
                temporary.unlink()


def _temporary_beside(target: Path) -> Path:
    return target.with_name(f".{uuid.uuid4().hex[:12]}.part")


def _csv_field(column: pd.Series, float_format: str) -> rows.Field:
    if column.dtype.kind == "f":
        return rows.numbers(column.to_numpy(), float_format, missing="")
    return rows.texts(column, plain_format="%s", needs_care=_NEEDS_CARE, convert=_csv_cell, missing="")


def _csv_cell(value: object) -> str:
    text = as_text(value) if isinstance(value, str) else str(value)
    if not _NEEDS_QUOTES.search(text):
        return text
    escaped = text.replace('"', '""')
    return f'"{escaped}"'


def as_text(cell: str) -> str:
    """Keeps a spreadsheet from running a label as a formula."""
    if _FORMULA.match(cell) and not _NUMBER.fullmatch(cell):
        return f"'{cell}"
    return cell


def from_text(cell: str) -> str:
    """Undoes `as_text`."""
    if cell.startswith("'") and _FORMULA.match(cell):
        return cell[1:]
    return cell
