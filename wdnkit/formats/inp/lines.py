"""Splits an `.inp` file into sections of tokenised lines."""

from __future__ import annotations

import re
from collections import defaultdict
from dataclasses import dataclass, field
from difflib import get_close_matches

from wdnkit.errors import InputError
from wdnkit.network.log import Log

# Line number, tokens and comment. A plain tuple, for speed: a file may have millions.
Line = tuple[int, list[str], str]
# Line number and text.
VerbatimLine = tuple[int, str]

EXTRAS = "WDNKIT"
_DATA = (
    "JUNCTIONS",
    "RESERVOIRS",
    "TANKS",
    "PIPES",
    "PUMPS",
    "VALVES",
    "DEMANDS",
    "STATUS",
    "PATTERNS",
    "CURVES",
    "CONTROLS",
    "RULES",
    "ENERGY",
    "EMITTERS",
    "LEAKAGE",
    "QUALITY",
    "SOURCES",
    "REACTIONS",
    "MIXING",
    "TIMES",
    "OPTIONS",
)
_DRAWING = ("COORDINATES", "VERTICES", "TAGS", "LABELS", "BACKDROP", "REPORT", "TITLE", "ROUGHNESS")
_EPANET_SECTIONS = (*_DATA, *_DRAWING, "END")
_VERBATIM = ("TITLE", "LABELS", "BACKDROP", "REPORT", "ROUGHNESS", EXTRAS)
_NEEDS_A_TABLE = ("JUNCTIONS", "RESERVOIRS", "TANKS", "PIPES", "PUMPS", "VALVES", "DEMANDS", "STATUS")
_DESCRIBED_BY_COMMENTS = ("PATTERNS", "CURVES")
_SWMM_SECTIONS = {"CONDUITS", "SUBCATCHMENTS", "OUTFALLS", "XSECTIONS", "RAINGAGES"}
# The names under which text outside every section is collected, and where that text stands.
_OUTSIDE = {"": "before the first section", "END": "after [END]"}

_SHORTEST_OLD_NAME = 4  # letters; fewer could be the start of anything
_MISSPELLING_LIKENESS = 0.82  # tuned: takes [DEMMANDS] for a slip, but not other programs' sections

_TOKEN = re.compile(r'["“”]([^"“”]*)["“”]?|(\S+)')
_NO_DEFAULT_PATTERN = re.compile(r'\s*PATT\w*\s+""\s*', re.IGNORECASE)  # without the quotes, it would be pattern 1
_ORDINARY_SPACE = re.compile(r"[ \t]+")
_ODD_SPACE = re.compile("[\xa0\u2000-\u200a\u202f\u3000]")
_JOINED_WORDS = re.compile(r"\S+(?:[\xa0\u202f]\S+)+")
_SPACED_THOUSANDS = re.compile(r"\d{1,3}[\xa0\u202f]\d{3}([.,]\d+)?")


@dataclass
class Sections:
    """`data` is tokenised. `verbatim` holds titles, drawing settings and other programs' sections as written."""

    data: dict[str, list[Line]] = field(default_factory=lambda: defaultdict(list))
    verbatim: dict[str, list[VerbatimLine]] = field(default_factory=lambda: defaultdict(list))


def split(text: str, log: Log) -> Sections:
    sections = Sections()
    spaced_labels = _labels_with_no_break_spaces(text)
    seen = set()
    section = ""
    ended = False
    data_lines: list[Line] | None = None  # None in a section that is kept as written
    for number, line in enumerate(text.split("\n"), 1):
        data, _, comment = line.partition(";")
        tokens = data.split()
        if tokens and tokens[0][0] == "[" and not _is_title_text(data, section):
            log.at_line(number)
            section = _section_name(data, ended, log)
            seen.add(section)
            if section == "END":
                ended = True
            is_tokenised = section in _EPANET_SECTIONS and section not in _VERBATIM and not ended
            data_lines = sections.data[section] if is_tokenised else None
        elif data_lines is not None:
            if not data.isascii() or '"' in data:
                log.at_line(number)
                tokens = _careful_tokens(data, spaced_labels, log)
                if section == "OPTIONS" and _NO_DEFAULT_PATTERN.fullmatch(data):
                    tokens.append("")
            if tokens or (comment and section in _DESCRIBED_BY_COMMENTS):
                data_lines.append((number, tokens, comment.strip()))
        elif line.strip():
            kept_under = "END" if ended and section in _EPANET_SECTIONS else section
            sections.verbatim[kept_under].append((number, line.rstrip()))
    _refuse_other_programs(seen, log)
    _report_unread(sections, log)
    return sections


def from_rows(rows: list[tuple[int, str, str]], log: Log) -> Sections:
    """Sections from (line number, section, text), as a table of settings has them."""
    sections = Sections()
    for number, written_name, text in rows:
        log.at_line(number)
        section = written_name.strip("[] ").upper()
        if section not in _DATA:
            sections.verbatim[section].append((number, text))
            continue
        if section in _NEEDS_A_TABLE:
            log.warn("unread_text", f"a line of [{section}] is no setting, and was left out. Put it in its own table.")
            continue
        data, _, comment = text.partition(";")
        tokens = _careful_tokens(data, set(), log)
        if tokens or section == "CURVES":
            sections.data[section].append((number, tokens, comment.strip()))
    _report_unread(sections, log)
    return sections


def is_comment(line: str) -> bool:
    return line.lstrip().startswith(";")


def _is_title_text(data: str, section: str) -> bool:
    """Whether a line that starts with a bracket is part of the title, like "[Draft] North zone"."""
    return section == "TITLE" and "]" in data and not data.rstrip().endswith("]")


def _section_name(data: str, ended: bool, log: Log) -> str:
    """The name in a section's heading. Old files cut it short, as in [JUNCTION] or [JUNC]."""
    in_brackets = data.strip().lstrip("[").partition("]")[0]
    name = in_brackets.strip().upper()
    if name in _EPANET_SECTIONS or name == EXTRAS or ended or len(name) < _SHORTEST_OLD_NAME:
        return name
    for full_name in _EPANET_SECTIONS:
        if full_name.startswith(name):
            log.info("old_section_name", f"[{name}] was read as [{full_name}].")
            return full_name
    return name


def _labels_with_no_break_spaces(text: str) -> set[str]:
    """Words joined by a no-break space that start one line and return, whole, among ordinary spaces."""
    if "\xa0" not in text:
        return set()
    first_words = set()
    later_words = set()
    for line in text.split("\n"):
        if "\xa0" not in line:
            continue
        data = line.partition(";")[0]
        first, *later = _ORDINARY_SPACE.split(data.strip())
        if later and _JOINED_WORDS.fullmatch(first):
            first_words.add(first)
        later_words.update(later)
    return first_words & later_words


def _careful_tokens(data: str, spaced_labels: set[str], log: Log) -> list[str]:
    """The tokens of a line that may have quotation marks or unusual spaces."""
    if _ODD_SPACE.search(data):
        words = _ORDINARY_SPACE.split(data.strip())
        _report_odd_spaces(words, spaced_labels, log)
        data = " ".join(f'"{word}"' if word in spaced_labels else word for word in words)
    tokens = [quoted.strip() or plain for quoted, plain in _TOKEN.findall(data)]
    if tokens and not tokens[-1]:
        log.info("stray_quote", "a stray quotation mark at the end of the line was left out.")
        while tokens and not tokens[-1]:
            tokens.pop()
    return tokens


def _report_odd_spaces(words: list[str], spaced_labels: set[str], log: Log) -> None:
    # Where ordinary spaces part the line's values, a no-break space may be a thousands mark.
    if len(words) > 2:
        for word in words[1:]:
            if _SPACED_THOUSANDS.fullmatch(word) and word not in spaced_labels:
                log.error("bad_number", f'"{word}" could be one number or two. Retype it without the no-break space.')
    if any(word not in spaced_labels and _ODD_SPACE.search(word) for word in words):
        log.info("odd_space", "no-break spaces were read as ordinary ones.")


def _refuse_other_programs(seen: set[str], log: Log) -> None:
    file = log.place[0]
    if seen & _SWMM_SECTIONS and "PIPES" not in seen:
        raise InputError(f"{file} is a SWMM sewer or drainage model, not an EPANET water network. Open it in SWMM.")
    if seen.isdisjoint(_DATA):
        raise InputError(f"{file} is not an EPANET input file: it has no [JUNCTIONS], [PIPES] or other such section.")


def _report_unread(sections: Sections, log: Log) -> None:
    """Reports the text that no reader will use, and drops what stands outside every section."""
    for section, lines in sections.verbatim.items():
        if section in _VERBATIM and section != "ROUGHNESS":
            continue
        line_numbers = [number for number, line in lines if not is_comment(line)]
        if line_numbers:
            log.at_line(line_numbers[0])
            _report_unread_section(section, log)
    for section in _OUTSIDE:
        sections.verbatim.pop(section, None)


def _report_unread_section(section: str, log: Log) -> None:
    if section in _OUTSIDE:
        log.warn("unread_text", f"text {_OUTSIDE[section]} is not part of the model, and was left out.")
        return
    if section == "ROUGHNESS":
        log.warn("unread_text", "[ROUGHNESS] affects no result, as in EPANET. Give each roughness in [PIPES].")
        return
    alike = get_close_matches(section, _DATA, n=1, cutoff=_MISSPELLING_LIKENESS)
    if alike:
        message = f"[{section}] is not a section, and its lines would be lost. Did you mean [{alike[0]}]?"
        log.error("unknown_section", message)
    else:
        log.warn("unknown_section", f"[{section}] is not an EPANET section. It is kept, but affects no result.")
