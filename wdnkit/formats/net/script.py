"""Collects the `.inp` lines that stand for a project, and reports on them in the project's own terms."""

from __future__ import annotations

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Collection

from wdnkit.errors import NoticeSeverity
from wdnkit.formats.net import slots
from wdnkit.network.log import Log, Place

_LABELLED = (*slots.NODES, *slots.LINKS, "pattern", "curve")
_PLAIN_VALUE = re.compile(r'[^\s;"“”\[][^\s;]*')
_UNWRITABLE = re.compile('[;"“”]')
_SECTION_AT_START = re.compile(r"^\[[A-Z]+\] ")
_LINE_OF_DUPLICATE = re.compile(r" on line \d+")

# Choices in Spanish, Portuguese and French, without accents. Only words with one possible meaning are here.
_TRANSLATIONS = {
    "Open": ("abierto", "abierta", "aberto", "aberta", "ouvert", "ouverte"),
    "Closed": ("cerrado", "cerrada", "fechado", "fechada", "ferme", "fermee"),
    "None": ("ninguno", "ninguna", "nenhum", "nenhuma", "aucun", "aucune"),
    "Yes": ("si", "sim", "oui"),
    "No": ("nao", "non"),
    "Stop": ("parar", "detener", "arreter"),
    "Continue": ("continuar", "continuer"),
    "Zero": ("cero",),
    "First": ("primero", "primeiro", "primeira", "premier", "uno", "um", "un"),
    "Age": ("edad", "idade", "tiempo perm.", "tiempo de permanencia"),
    "Trace": ("procedencia", "rastreo", "rastreio", "rastreamento", "depistage"),
    "PRV": ("vrp", "reductora", "redutora"),
    "PSV": ("vsp", "sostenedora", "sustentadora"),
    "CV": ("vr", "retencion", "retencao"),
    "Mixed": ("completa", "mezcla completa", "mistura completa"),
    "CMH": ("m3h", "m3/h"),
    "CMD": ("m3d", "m3/d", "m3j", "m3/j"),
}
_ENGLISH = {word: english for english, words in _TRANSLATIONS.items() for word in (*words, english.lower())}


class ProjectLog(Log):
    """The user never saw the lines, so a notice names the element or the option that its line came from."""

    def __init__(self, file: str, source_of: Callable[[int], str]) -> None:
        super().__init__(file)
        self._source_of = source_of

    def add(self, severity: NoticeSeverity, code: str, message: str, element: str | None, place: Place | None) -> None:
        file, line = place or self.place
        message = _SECTION_AT_START.sub("", message).replace("or remove the line", "or leave it blank")
        if code == "duplicate_label":
            message = _LINE_OF_DUPLICATE.sub(" before it", message)
        source = self._source_of(line) if line else ""
        if source and not re.search(rf"{re.escape(source)}(?!\w)", message):
            message = f"{source}: {message}"
        kind, _, label = source.partition(" ")
        if kind in _LABELLED and not element:
            element = label
        super().add(severity, code, message, element, (file, None))


class Script:
    """Each line has a source, such as "pipe P1"."""

    def __init__(self, file: str) -> None:
        self._lines: dict[str, list[tuple[str, str]]] = defaultdict(list)
        self._sources: list[str] = []
        self._reported: set[str] = set()
        # A function, unlike a method, is not copied with the log.
        self.log = ProjectLog(file, lambda line: self._sources[line - 1])

    def add(self, section: str, source: str, *values: str, comment: str = "") -> None:
        """A blank value keeps its place, so that the next is never taken for it."""
        tokens = list(values)
        while tokens and not tokens[-1]:
            tokens.pop()
        line = " ".join(self._token(value, source) for value in tokens)
        self.add_as_typed(section, source, f"{line} ;{comment}" if comment else line)

    def add_as_typed(self, section: str, source: str, line: str) -> None:
        self._lines[section].append((source, " ".join(line.splitlines())))

    def choice(self, word: str, among: Collection[str] = _TRANSLATIONS) -> str:
        """The English word for a choice. One that is not known, or not `among` those given, is left as it is."""
        plain = word if word.isascii() else _without_accents(word)
        english = _ENGLISH.get(plain.lower(), word)
        if english not in among:
            return word
        if english.lower() != word.lower() and self._is_new(word):
            self.log.info("translated_keyword", f'"{word}" was read as {english}.')
        return english

    def text(self) -> str:
        lines = []
        self._sources.clear()
        for section, section_lines in self._lines.items():
            for source, line in [("", f"[{section}]"), *section_lines]:
                lines.append(line)
                self._sources.append(source)
        return "\n".join(lines)

    def _token(self, value: str, source: str) -> str:
        if _PLAIN_VALUE.fullmatch(value):
            return value
        if _UNWRITABLE.search(value) and self._is_new(value):
            message = f"{source}: {value} has a semicolon or a quotation mark, which EPANET cannot run. Retype it."
            self.log.error("bad_value", message)
        words = _UNWRITABLE.sub("_", value).split()
        return f'"{" ".join(words)}"'

    def _is_new(self, text: str) -> bool:
        """True once for each text, so that one cause is one notice."""
        is_new = text not in self._reported
        self._reported.add(text)
        return is_new


def _without_accents(word: str) -> str:
    return "".join(letter for letter in unicodedata.normalize("NFD", word) if not unicodedata.combining(letter))


def typed_number(text: str) -> float | None:
    """None for anything else, which is left for the `.inp` reader to judge."""
    try:
        return float(text)
    except ValueError:
        return None
