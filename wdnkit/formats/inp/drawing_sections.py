"""Reads what affects no result: coordinates, tags, the title and sections kept as written."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator

from wdnkit.formats.inp.context import Reading
from wdnkit.formats.inp.keywords import BadLine
from wdnkit.formats.inp.lines import EXTRAS, VerbatimLine, is_comment

_HYDRANT_TAGS = ("hydrant", "hydrants", "fh", "fire_hydrant", "firehydrant")
_MAP_UNITS = {"NONE", "FEET", "METERS", "DEGREES"}
_FARTHEST_COORDINATE = 1e14  # some programs write a larger number to mean "no place"
_BENTLEY_TITLE = re.compile(r"^Scenario:[ \t]*(.*?)\s*\nDate:", re.MULTILINE)


def read_drawing(reading: Reading) -> None:
    draft = reading.draft
    for label, x, y in _points(reading, "COORDINATES", draft.nodes, "node"):
        row = draft.nodes[label]
        row["x"] = x
        row["y"] = y
    for label, x, y in _points(reading, "VERTICES", draft.links, "link"):
        draft.vertices.setdefault(label, []).append((x, y))
    reading.each("TAGS", _read_tag)


def _points(reading: Reading, section: str, known: Collection[str], what: str) -> Iterator[tuple[str, float, float]]:
    """The label, x and y of each usable line. A bad line is no error, since it affects no result."""
    for tokens, _ in reading.lines(section):
        try:
            label = reading.label(tokens[0], known)
            if label not in known:
                raise BadLine(f'"{label}" is not a {what}.')
            if len(tokens) < 3:
                raise BadLine(f"{label} needs an x and a y.")
            x = reading.number(tokens[1], "x")
            y = reading.number(tokens[2], "y")
        except BadLine as problem:
            reading.log.info("stale_reference", f"a line of [{section}] was left out: {problem}")
            continue
        if abs(x) <= _FARTHEST_COORDINATE and abs(y) <= _FARTHEST_COORDINATE:
            yield label, x, y


def _read_tag(reading: Reading, tokens: list[str], _comment: str) -> None:
    """NODE or LINK, label, tag."""
    elements = reading.draft.nodes if tokens[0].upper().startswith("NODE") else reading.draft.links
    label = reading.label(tokens[1], elements) if len(tokens) > 2 else ""
    if label not in elements:
        reading.log.info("stale_reference", f'the tag "{" ".join(tokens)}" names nothing, and was left out.')
        return
    tag = " ".join(tokens[2:])
    row = elements[label]
    row["tag"] = tag
    row["hydrant"] = tag.casefold() in _HYDRANT_TAGS


def read_verbatim(reading: Reading) -> None:
    for section, lines in reading.sections.verbatim.items():
        if section == "TITLE":
            reading.draft.title = "\n".join(line.strip() for _, line in lines)
        elif section != EXTRAS:
            _keep_section(reading, section, lines)


def _keep_section(reading: Reading, section: str, lines: list[VerbatimLine]) -> None:
    kept = []
    for number, line in lines:
        reading.log.at_line(number)
        mended = _mend(reading, section, line)
        if mended:
            kept.append(mended)
    if not all(is_comment(line) for line in kept):
        reading.draft.other_sections[section] = kept


def _mend(reading: Reading, section: str, line: str) -> str:
    """The line as it is safe to write it again, or nothing if it is to be left out."""
    words = line.partition(";")[0].upper().split()
    if not words:
        return line
    setting, *values = words
    if section == "REPORT" and setting.startswith("FILE"):
        reading.log.info("report_file", "[REPORT] names an output file. It is not written, and the line was left out.")
        return ""
    if section == "BACKDROP" and setting == "UNITS" and _MAP_UNITS.isdisjoint(values):
        # Translated versions of EPANET write the unit in their own language: METROS, METRES, NINGUNO.
        unit = "METERS" if values and values[0].startswith("M") else "NONE"
        reading.log.info("translated_keyword", f'the map unit in "{line.strip()}" was read as {unit}.')
        return f"UNITS {unit}"
    return line


def bentley_scenario(title: str) -> str:
    """The scenario that a WaterCAD or WaterGEMS export names in its title, or nothing for any other model."""
    match = _BENTLEY_TITLE.search(title)
    if not match:
        return ""
    return match.group(1) or "unnamed"
