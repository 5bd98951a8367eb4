"""Collects every mistake and repair of one reading, with the place where each was found."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable

from wdnkit.errors import InputError, Notice, NoticeSeverity, suggest

# A file and a line. It is a plain tuple since readers make one for every line that they read.
Place = tuple[str | None, int | None]

# A file with this many mistakes is probably not a model at all, so reading stops.
_MOST_ERRORS = 1000
# Warnings and notes with one code are only counted beyond this, so that they do not bury the others.
_MOST_OF_A_KIND = 50
# Looking for a near match is slow on a large model.
_MOST_SUGGESTIONS = 20


class Log:
    """`place` is the file and line being read; notices take it unless given another."""

    def __init__(self, file: str | None = None) -> None:
        self.place: Place = (file, None)
        self.error_count = 0
        self._notices: list[Notice] = []
        self._counts: Counter[str] = Counter()
        self._suggestions = 0

    def at_line(self, line: int | None) -> None:
        file, _ = self.place
        self.place = (file, line)

    def add(self, severity: NoticeSeverity, code: str, message: str, element: str | None, place: Place | None) -> None:
        file, line = place or self.place
        if severity != "error":
            self._counts[code] += 1
            if self._counts[code] > _MOST_OF_A_KIND:
                return
        self._notices.append(Notice(code, severity, message, element=element, line=line, file=file))

    def error(self, code: str, message: str, element: str | None = None, place: Place | None = None) -> None:
        self.error_count += 1
        self.add("error", code, message, element=element, place=place)
        if self.error_count == _MOST_ERRORS:
            self.error("too_many_errors", f"reading stopped after {_MOST_ERRORS:,} mistakes. Mend these first.")
            self.stop_on_errors()

    def warn(self, code: str, message: str, element: str | None = None, place: Place | None = None) -> None:
        self.add("warning", code, message, element=element, place=place)

    def info(self, code: str, message: str, element: str | None = None, place: Place | None = None) -> None:
        self.add("info", code, message, element=element, place=place)

    def suggest(self, word: str, choices: Iterable[str]) -> str:
        """Like `errors.suggest`, but rationed: it is slow on large models."""
        self._suggestions += 1
        if self._suggestions > _MOST_SUGGESTIONS:
            return ""
        return suggest(word, choices)

    @property
    def notices(self) -> tuple[Notice, ...]:
        """In order of file and line, and then a count of each kind that was left out."""
        notices = sorted(self._notices, key=lambda notice: (notice.file or "", notice.line or 0))
        for code, number in self._counts.items():
            left_out = number - _MOST_OF_A_KIND
            if left_out > 0:
                first = next(notice for notice in notices if notice.code == code)
                message = f"{left_out:,} more like this: {first.message}"
                notices.append(Notice(code, first.severity, message, file=first.file))
        return tuple(notices)

    def stop_on_errors(self) -> None:
        if self.error_count:
            raise InputError(self.notices)
