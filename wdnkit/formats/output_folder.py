"""A folder that wdnkit writes again and again. It ends with the last run's files, and loses nothing of the user's.

A hidden record in the folder lists what was written, with checksums. Only a file that still matches is wdnkit's own.
"""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterable
from itertools import count
from pathlib import Path

from wdnkit.errors import Notice, listing
from wdnkit.formats.output import Stage

# Results and a model's tables have a record each, so that writing the one never removes the other.
RESULTS_RECORD = ".wdnkit-results"
TABLES_RECORD = ".wdnkit-tables"
KEPT_FOLDER = "kept"


class OutputFolder:
    """Write the new files through the stage, and then call `replace_earlier_files`."""

    def __init__(self, stage: Stage, folder: Path, record_name: str) -> None:
        self._stage = stage
        self._folder = folder
        self._record_path = folder / record_name
        self.has_record = self._record_path.is_file()
        checksums = _read_record(self._record_path)
        # Going by what the folder holds, and not by what the record names, keeps every other path out of reach.
        recorded = [file for file in self.files() if file.name in checksums]
        self.own = {file for file in recorded if _is_unchanged(file, checksums[file.name])}
        self._edited = [file for file in recorded if file not in self.own]

    def files(self) -> list[Path]:
        if not self._folder.is_dir():
            return []
        return sorted(file for file in self._folder.iterdir() if file.is_file())

    def replace_earlier_files(self, also_keep_aside: Iterable[Path] = ()) -> list[Notice]:
        """wdnkit's own files go. Any other that is in the way moves to a subfolder."""
        stage = self._stage
        written = stage.written()
        for file in self.own:
            if file not in written and not stage.is_input(file):
                stage.remove(file)

        in_the_way = [file for file in written if file.is_file()]
        candidates = sorted({*in_the_way, *also_keep_aside} - self.own)
        kept = [file for file in candidates if not stage.is_input(file)]
        for file in kept:
            stage.move(file, self._free_place_for(file))

        checksums = {target.name: _checksum(temporary) for target, temporary in written.items()}
        stage.text(self._record_path, json.dumps(checksums, indent=1))
        return self._kept_notices(kept)

    def edited_leftovers(self) -> list[Path]:
        """Files of an earlier run that the user has changed, and that this run does not write."""
        written = self._stage.written()
        return [file for file in self._edited if file not in written]

    def _free_place_for(self, file: Path) -> Path:
        kept_folder = self._folder / KEPT_FOLDER
        place = kept_folder / file.name
        numbers = count(2)
        while place.exists():
            place = kept_folder / f"{file.stem} ({next(numbers)}){file.suffix}"
        return place

    def _kept_notices(self, kept: list[Path]) -> list[Notice]:
        if not kept:
            return []
        names = listing(file.name for file in kept)
        message = f"Earlier files that may hold your own work were moved to {self._folder / KEPT_FOLDER}: {names}."
        return [Notice("files_kept", "warning", message)]


def _read_record(path: Path) -> dict[str, object]:
    """A missing or damaged record vouches for nothing."""
    try:
        record = json.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return {}
    return record if isinstance(record, dict) else {}


def _is_unchanged(file: Path, checksum: object) -> bool:
    try:
        return not file.is_symlink() and _checksum(file) == checksum
    except OSError:
        return False


def _checksum(file: Path) -> str:
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
