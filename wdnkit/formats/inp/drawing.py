"""Reads what affects no result: coordinates, tags, the title and sections kept as written."""

from __future__ import annotations

import re

from wdnkit.formats.inp.lines import EXTRAS
from wdnkit.formats.inp.reading import BadLine, Reading

_HYDRANT_TAGS = ("hydrant", "hydrants", "fh", "fire_hydrant", "firehydrant")


def read_drawing(reading: Reading) -> None:
    draft = reading.draft
    for section, known, what in (("COORDINATES", draft.nodes, "node"), ("VERTICES", draft.links, "link")):
        for tokens, _ in reading.lines(section):
            try:
                label = reading.label(tokens[0], known)
                if label not in known:
                    raise BadLine(f'"{label}" is not a {what}.')
                if len(tokens) < 3:
                    raise BadLine(f"{label} needs an x and a y.")
                x, y = reading.number(tokens[1], "x"), reading.number(tokens[2], "y")
            except BadLine as problem:
                reading.log.info("stale_reference", f"a line of [{section}] was left out: {problem}")
                continue
            if max(abs(x), abs(y)) > 1e14:  # some programs' mark for "no place"
                continue
            if what == "node":
                known[label]["x"], known[label]["y"] = x, y
            else:
                draft.vertices.setdefault(label, []).append((x, y))
    for tokens, _ in reading.lines("TAGS"):
        known = draft.nodes if tokens[0].upper().startswith("NODE") else draft.links
        if len(tokens) < 3 or tokens[1] not in known:
            reading.log.info("stale_reference", f'the tag "{" ".join(tokens)}" names nothing, and was left out.')
            continue
        row = known[tokens[1]]
        row["tag"] = " ".join(tokens[2:])
        row["hydrant"] = row["tag"].casefold() in _HYDRANT_TAGS


def read_verbatim(reading: Reading) -> None:
    for name, lines in reading.sections.verbatim.items():
        if name == "TITLE":
            reading.draft.title = "\n".join(line.strip() for _, line in lines)
        elif name != EXTRAS:
            kept = [mended for number, line in lines if (mended := _mend(reading, name, number, line))]
            if any(not line.lstrip().startswith(";") for line in kept):
                reading.draft.other_sections[name] = kept


def _mend(reading: Reading, section: str, number: int, line: str) -> str:
    reading.log.at_line(number)
    words = line.partition(";")[0].upper().split()
    if section == "REPORT" and words[:1] == ["FILE"]:
        reading.log.info("report_file", "[REPORT] names an output file. It is not written, and the line was left out.")
        return ""
    if section == "BACKDROP" and words[:1] == ["UNITS"] and not {"NONE", "FEET", "METERS", "DEGREES"} & set(words):
        unit = "METERS" if " ".join(words[1:]).startswith("M") else "NONE"
        reading.log.info("translated_keyword", f'the map unit in "{line.strip()}" was read as {unit}.')
        return f"UNITS {unit}"
    return line


def bentley_scenario(title: str) -> str:
    """The scenario that a WaterCAD or WaterGEMS export names in its title."""
    match = re.search(r"^Scenario:[ \t]*(.*?)\s*\nDate:", title, re.MULTILINE)
    return (match.group(1) or "unnamed") if match else ""
