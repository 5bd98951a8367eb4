"""Splits an `.inp` file into sections of tokenised lines."""

from __future__ import annotations

import re
from collections import defaultdict
from dataclasses import dataclass, field
from difflib import get_close_matches

from wdnkit.errors import InputError
from wdnkit.network.log import Log

Line = tuple[int, list[str], str]  # number, tokens, comment

EXTRAS = "WDNKIT"
DRAWING = ("COORDINATES", "VERTICES", "TAGS", "LABELS", "BACKDROP", "REPORT", "TITLE", "ROUGHNESS")
DATA = (
    *("JUNCTIONS", "RESERVOIRS", "TANKS", "PIPES", "PUMPS", "VALVES", "DEMANDS", "STATUS", "PATTERNS", "CURVES"),
    *("CONTROLS", "RULES", "ENERGY", "EMITTERS", "LEAKAGE", "QUALITY", "SOURCES", "REACTIONS", "MIXING", "TIMES"),
    "OPTIONS",
)
_KNOWN = (*DATA, *DRAWING, "END")
_VERBATIM = ("TITLE", "LABELS", "BACKDROP", "REPORT", "ROUGHNESS", EXTRAS)
_SWMM = {"CONDUITS", "SUBCATCHMENTS", "OUTFALLS", "XSECTIONS", "RAINGAGES"}
_TOKEN = re.compile(r'["“”]([^"“”]*)["“”]?|(\S+)')
_ODD_SPACE = re.compile("[\xa0\u2000-\u200a\u202f\u3000]")
_JOINED = re.compile(r"\S+(?:[\xa0\u202f]\S+)+")


@dataclass
class Sections:
    """`data` is tokenised. `verbatim` holds titles, drawing settings and other programs' sections as written."""

    data: dict[str, list[Line]] = field(default_factory=lambda: defaultdict(list))
    verbatim: dict[str, list[tuple[int, str]]] = field(default_factory=lambda: defaultdict(list))


def split(text: str, log: Log) -> Sections:
    sections = Sections()
    labels = _labels_with_hard_spaces(text)
    name, ended, lines = "", False, None
    seen = set()
    for number, line in enumerate(text.split("\n"), 1):
        data, _, comment = line.partition(";")
        tokens = data.split()
        if tokens and tokens[0][0] == "[" and (name != "TITLE" or data.rstrip()[-1] == "]" or "]" not in data):
            log.at_line(number)
            name = _section_name(data, ended, log)
            seen.add(name)
            ended = ended or name == "END"
            lines = sections.data[name] if name in _KNOWN and name not in _VERBATIM and not ended else None
        elif lines is not None:
            if not data.isascii() or '"' in data:
                log.at_line(number)
                tokens = _careful_tokens(data, labels, log)
            if tokens or (comment and name in ("PATTERNS", "CURVES")):
                lines.append((number, tokens, comment.strip()))
        elif line.strip():
            sections.verbatim["END" if ended and name in _KNOWN else name].append((number, line.rstrip()))
    _refuse_other_programs(seen, log)
    _report_unread(sections, log)
    return sections


def from_rows(rows: list[tuple[int, str, str]], log: Log) -> Sections:
    """Sections from (line number, section, text), as a table of settings has them."""
    sections = Sections()
    for number, name, text in rows:
        log.at_line(number)
        name, (data, _, comment) = name.strip("[] ").upper(), text.partition(";")
        if name in DATA:
            if (tokens := _careful_tokens(data, set(), log)) or name == "CURVES":
                sections.data[name].append((number, tokens, comment.strip()))
        else:
            sections.verbatim[name].append((number, text))
    _report_unread(sections, log)
    return sections


def _section_name(data: str, ended: bool, log: Log) -> str:
    name = data.strip().lstrip("[").partition("]")[0].strip().upper()
    if name in _KNOWN or name == EXTRAS or ended:
        return name
    full = [known for known in _KNOWN if len(name) >= max(4, len(known) - 1) and known.startswith(name)]
    if full:
        log.info("old_section_name", f"[{name}] was read as [{full[0]}].")
    return full[0] if full else name


def _labels_with_hard_spaces(text: str) -> set[str]:
    """Words joined by a no-break space that start one line and return, whole, among ordinary spaces."""
    if "\xa0" not in text:
        return set()
    rows = [re.split(r"[ \t]+", line.partition(";")[0].strip()) for line in text.split("\n") if "\xa0" in line]
    first = {row[0] for row in rows if len(row) > 1 and _JOINED.fullmatch(row[0])}
    return first & {word for row in rows for word in row[1:]}


def _careful_tokens(data: str, labels: set[str], log: Log) -> list[str]:
    if _ODD_SPACE.search(data):
        words = re.split(r"[ \t]+", data.strip())
        for word in words[1:]:
            if re.fullmatch(r"\d{1,3}[\xa0\u202f]\d{3}([.,]\d+)?", word) and word not in labels and len(words) > 2:
                log.error("bad_number", f'"{word}" could be one number or two. Retype it without the no-break space.')
        if any(word not in labels and _ODD_SPACE.search(word) for word in words):
            log.info("odd_space", "no-break spaces were read as ordinary ones.")
        data = " ".join(f'"{word}"' if word in labels else word for word in words)
    tokens = [quoted.strip() or plain for quoted, plain in _TOKEN.findall(data)]
    if tokens and not tokens[-1]:
        log.info("stray_quote", "a stray quotation mark at the end of the line was left out.")
        while tokens and not tokens[-1]:
            tokens.pop()
    return tokens


def _refuse_other_programs(seen: set[str], log: Log) -> None:
    file = log.place[0]
    if seen & _SWMM and "PIPES" not in seen:
        raise InputError(f"{file} is a SWMM sewer or drainage model, not an EPANET water network. Open it in SWMM.")
    if not seen & set(DATA):
        raise InputError(f"{file} is not an EPANET input file: it has no [JUNCTIONS], [PIPES] or other such section.")


def _report_unread(sections: Sections, log: Log) -> None:
    for name, lines in list(sections.verbatim.items()):
        content = [number for number, line in lines if not line.lstrip().startswith(";")]
        if name in _VERBATIM:
            continue
        if content:
            log.at_line(content[0])
            if name in ("", "END"):
                where = "after [END]" if name else "before the first section"
                log.warn("unread_text", f"text {where} is not part of the model, and was left out.")
            elif near := get_close_matches(name, DATA, n=1, cutoff=0.82):
                message = f"[{name}] is not a section, and its lines would be lost. Did you mean [{near[0]}]?"
                log.error("unknown_section", message)
            else:
                log.warn("unknown_section", f"[{name}] is not an EPANET section. It is kept, but affects no result.")
        if name in ("", "END"):
            del sections.verbatim[name]
