"""The titles that say which trial or loop a block is, such as "Iteration 2" and "Loop I"."""

from __future__ import annotations

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from wdnkit.analysis.marking.sheets.cell_grids import Grid, GridCell
from wdnkit.analysis.marking.sheets.column_headings import Key, folded, read_column_heading

TRIAL_WORDS = r"trial|iteration|iteracion|iteracao|iter|itr|cycle|round|essai|tentativa|tanteo|approximation|attempt"

_ORDINALS = (
    "first|one|primer[ao]?|primeir[ao]|premiere?",
    "second|two|segund[ao]|deuxieme",
    "third|three|tercer[ao]?|terceir[ao]|troisieme",
    "fourth|four|cuart[ao]|quart[ao]|quatrieme",
    "fifth|five|quint[ao]|cinquieme",
    *("sixth|six", "seventh|seven", "eighth|eight", "ninth|nine", "tenth|ten"),
)
_ROMAN_UNITS = ("", "i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix")
_ROMANS = {"x" * tens + ones: 10 * tens + number for tens in range(3) for number, ones in enumerate(_ROMAN_UNITS)}
_COUNT = rf"\d{{1,3}}|[ivx]+|{'|'.join(_ORDINALS)}"
_NUMBER_SIGN = r"[\s.:#=_-]*(?:(?:no|number|n)\b[\s.:]*)?"
_TRIAL_TITLES = (
    re.compile(rf"(?<![a-z])(?:{TRIAL_WORDS}|step|pass){_NUMBER_SIGN}({_COUNT})(?![a-z\d]|\.\d)"),
    re.compile(rf"\b({_COUNT})(?:st|nd|rd|th|a|o|re|ere|e|eme)?\.? (?:{TRIAL_WORDS}|pass)\b"),
    re.compile(rf"^({_COUNT})(?:st|nd|rd|th)? (?:correction|adjustment)$"),
    re.compile(r"^(?:t|it)[\s.#-]*(\d{1,3})\b"),
)
_LOOP_TITLE = re.compile(
    rf"(?<![a-z])(?:loop|circuito?|mesh|ring|malla|anel|malha|maille|boucle|path)(?![a-hj-z]){_NUMBER_SIGN}"
    r"\(?((?-i:[A-Z\d]\w*(?:-\w+)*|[ivx]+\b|[a-z]\b))",
    re.IGNORECASE,
)
_ANSWER_TITLE = re.compile(r"\b(final(es|e?s|is)?|finais|answers?|results?|resultados?|resultats?|solution|summary)\b")
_REMARK = re.compile(r"\b(shared|common|also|with|see|converge[sd]?|stop(ped)?)\b")
_RESTART = re.compile(r"\b(attempt|try|restart\w*|redo\w*|again|start\w* over|new guess\w*)\b")
_LONGEST_TITLE = 80  # characters: anything longer is a remark


class Title(NamedTuple):
    trial: int | None = None
    loop: str | None = None
    is_answer: bool = False


class PlacedTitle(NamedTuple):
    """A tab's name is a title at row -1."""

    row: int
    column: int
    title: Title


def trial_number(text: str) -> int | None:
    """What a cell of a Trial column says.

    >>> [trial_number(text) for text in ("2", "III", "4th", "Trial 5", "sum")]
    [2, 3, 4, 5, None]
    """
    word = re.sub(r"(?<=\d)(st|nd|rd|th|\.0*)$", "", folded(text))
    if word.isdecimal():
        return int(word)
    ordinals = (number for number, words in enumerate(_ORDINALS, 1) if re.fullmatch(words, word))
    return _ROMANS.get(word) or next(ordinals, None) or read_title(text).trial


def loop_name(text: str) -> str:
    """What a cell of a Loop column says."""
    return read_title(text).loop or text


@lru_cache(maxsize=4096)
def read_title(text: str) -> Title:
    """
    >>> read_title("2nd iteration, Loop ABEF")
    Title(trial=2, loop='ABEF', is_answer=False)
    """
    if len(text) > _LONGEST_TITLE:
        return Title()
    words = folded(text)
    counts = (match[1] for pattern in _TRIAL_TITLES if (match := pattern.search(words)))
    count = next(counts, None)
    trial = trial_number(count) if count else None
    loop = _LOOP_TITLE.search(text)
    is_named = loop is not None and read_column_heading(text).meaning != Key.LOOP
    return Title(trial, loop[1] if loop and is_named else None, bool(_ANSWER_TITLE.search(words)))


def is_title(cell: GridCell) -> bool:
    """Whether it names a trial or a loop, and is no heading such as "ΔQ, loop II"."""
    title = read_title(cell.text)
    if not cell.is_words or (title.trial is None and title.loop is None):
        return False
    is_correction_title = re.fullmatch(r"\w+ (correction|adjustment)", folded(cell.text))
    return bool(is_correction_title) or not re.search(r"δ|\b(d?q\d?|delta|correction|sum)\b|σ", folded(cell.text))


def find_titles(grid: Grid) -> list[PlacedTitle]:
    """From the top down. A title may be spread over two cells, as "Trial" and 2."""
    titles = [PlacedTitle(-1, 0, read_title(grid.name))]
    for cell in grid.cells():
        if not cell.is_words or _is_repeat_or_remark(cell, grid):
            continue
        beside = grid.at(cell.row, cell.column + 1)
        is_bare = read_column_heading(cell.text).meaning in (Key.TRIAL, Key.LOOP)
        if is_bare and beside and (beside.number or beside.text.casefold() in _ROMANS):
            titles.append(PlacedTitle(cell.row, cell.column, read_title(f"{cell.text.strip(':=')} {beside.text}")))
            grid.used.add(beside)
        elif is_title(cell) or read_title(cell.text) == Title(is_answer=True):
            titles.append(PlacedTitle(cell.row, cell.column, read_title(cell.text)))
    return titles


def restart_rows(grid: Grid) -> list[int]:
    """The rows with nothing but words like "Second attempt". A tab's name is at row -1."""
    lines = {row: cell.text for row, cells in grid.rows.items() if len(cells) == 1 for cell in cells.values()}
    return [row for row, text in ({-1: grid.name} | lines).items() if _RESTART.search(folded(text))]


def _is_repeat_or_remark(cell: GridCell, grid: Grid) -> bool:
    """A title may be repeated down a column. A remark, such as "shared with loop II", follows a row's numbers."""
    above = grid.at(cell.row - 1, cell.column)
    before = grid.at(cell.row, cell.column - 1)
    is_after_number = before is not None and before.number is not None and before not in grid.used
    return (above is not None and above.text == cell.text) or is_after_number or bool(_REMARK.search(folded(cell.text)))


def nearest_title(titles: Iterable[PlacedTitle], row: int, columns: range) -> PlacedTitle | None:
    """The last one over these columns down to this row, or else the last one to their left."""
    above = [title for title in titles if title.row <= row and title.column < columns.stop]
    over = [title for title in above if title.column in columns and title.row >= 0]
    return max(over or above, key=lambda title: (title.row, title.column), default=None)
