"""Collects every mistake and repair of one reading, with the place where each was found."""

from __future__ import annotations

from collections.abc import Hashable, Iterable

from wdnkit.errors import InputError, Notice, NoticeSeverity, suggest
from wdnkit.network.repeats import form_of, without_repeats

# A file and a line. It is a plain tuple since readers make one for every line that they read.
Place = tuple[str | None, int | None]

# A file with this many mistakes, or this many unlike each other, is probably not a model at all, so reading stops.
_MOST_ERRORS = 200_000
_MOST_FORMS_OF_ERROR = 1000
# Looking for a near match is slow on a large model.
_MOST_SUGGESTIONS = 20


class Log:
    """`place` is the file and line being read; notices take it unless given another."""

    def __init__(self, file: str | None = None) -> None:
        self.place: Place = (file, None)
        self.error_count = 0
        self._notices: list[Notice] = []
        self._forms_of_error: set[Hashable] = set()
        self._suggestions = 0

    def at_line(self, line: int | None) -> None:
        file, _ = self.place
        self.place = (file, line)

    def add(self, severity: NoticeSeverity, code: str, message: str, element: str | None, place: Place | None) -> None:
        file, line = place or self.place
        self._notices.append(Notice(code, severity, message, element=element, line=line, file=file))

    def error(self, code: str, message: str, element: str | None = None, place: Place | None = None) -> None:
        self.error_count += 1
        self.add("error", code, message, element=element, place=place)
        self._forms_of_error.add(form_of(self._notices[-1]))
        if self.error_count >= _MOST_ERRORS or len(self._forms_of_error) >= _MOST_FORMS_OF_ERROR:
            message = f"reading stopped after {self.error_count:,} mistakes. Mend these first."
            self.add("error", "too_many_errors", message, None, None)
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
        """In order of file and line, with one for each cause that recurs."""
        in_order = sorted(self._notices, key=lambda notice: (notice.file or "", notice.line or 0))
        return tuple(without_repeats(in_order))

    def stop_on_errors(self) -> None:
        if self.error_count:
            raise InputError(self.notices)
