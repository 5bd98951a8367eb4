"""What EPANET has no place for, kept in a [WDNKIT] section after [END], as JSON values between commas."""

from __future__ import annotations

import json
import re
from collections.abc import Container, Iterable, Iterator

from wdnkit.formats.inp.lines import EXTRAS
from wdnkit.formats.inp.reading import Reading
from wdnkit.network.edits import Renaming
from wdnkit.network.model import Network
from wdnkit.network.schema import LINK_TABLES, NODE_TABLES

_LONGEST_LABEL = 31
_UNSAFE = re.compile(r'[\s;"“”]|^\[|^\*$')
_COLUMNS = {"zone": str, "material": str, "hydrant": bool, "tag": str, "description": str}
LONGEST_COMMENT = 250


def safe_labels(network: Network) -> Renaming:
    """A stand-in for each label that EPANET cannot take."""
    groups = (network.node_ids, network.link_ids, network.patterns, network.curves)
    return Renaming(*(_stand_ins(list(labels)) for labels in groups))


def _stand_ins(labels: list[str]) -> dict[str, str]:
    joined = "".join(labels)
    if joined.isascii() and not re.search(r'[\s;"\[*]', joined) and max(map(len, labels), default=0) <= _LONGEST_LABEL:
        return {}
    taken, names, clashes = set(labels), {}, 0
    for label in labels:
        if _UNSAFE.search(label) or len(label.encode(errors="replace")) > _LONGEST_LABEL:
            name = stem = _UNSAFE.sub("_", label)
            while name in taken or len(name.encode(errors="replace")) > _LONGEST_LABEL:
                clashes += 1
                name = f"{stem.encode(errors='replace')[:22].decode(errors='ignore')}~{clashes}"
            taken.add(name)
            names[label] = name
    return names


def one_line(text: str) -> str:
    """A comment that EPANET can read."""
    return " ".join(text.split()).encode(errors="replace")[:LONGEST_COMMENT].decode(errors="ignore").strip()


def one_word(text: str) -> str:
    return _UNSAFE.sub("_", one_line(text))


def write_extras(network: Network, renaming: Renaming) -> list[str]:
    """`network` already has the stand-in labels."""
    return [json.dumps(entry, ensure_ascii=False)[1:-1] for entry in _entries(network, renaming)]


def _entries(network: Network, renaming: Renaming) -> Iterator[Iterable[object]]:
    if network.crs:
        yield "crs", network.crs
    for group, names in renaming._asdict().items():
        yield from (("label", group, stand_in, label) for label, stand_in in names.items())
    for table in NODE_TABLES + LINK_TABLES:
        frame = network.table(table)
        for column in (column for column in _COLUMNS if column in frame):
            shortened = {"tag": one_word, "description": one_line}.get(column)
            for label, value in zip(frame.index, frame[column].tolist()):
                if value and (shortened is None or shortened(value) != " ".join(value.split())):
                    yield column, table, label, value
    for label, pipe, node, diameter, operable in network.isolation_valves.itertuples():
        yield "isolation_valve", label, pipe, node, diameter if diameter == diameter else None, bool(operable)


def read_extras(reading: Reading) -> Renaming:
    """Fills the draft, and returns the labels to restore once it is built."""
    draft, renaming = reading.draft, Renaming({}, {}, {}, {})
    for number, line in reading.sections.verbatim.get(EXTRAS, ()):
        reading.log.at_line(number)
        try:
            match [] if line.lstrip().startswith(";") else json.loads(f"[{line}]"):
                case []:
                    pass
                case ["crs", str(name)]:
                    draft.crs = name
                case ["label", str(group), str(stand_in), str(label)] if label:
                    known: dict[str, Container[str]] = {
                        "nodes": draft.nodes,
                        "links": draft.links,
                        "patterns": draft.patterns,
                        "curves": draft.curves,
                    }
                    if label in known[group] or label in renaming._asdict()[group].values():
                        raise KeyError(label)
                    renaming._asdict()[group][stand_in] = label
                case ["isolation_valve", str(label), str(pipe), str(node), diameter, bool(operable)]:
                    if pipe not in draft.links:
                        raise KeyError(pipe)
                    row = {"pipe": pipe, "node": node, "diameter_mm": float(diameter or "nan"), "operable": operable}
                    draft.add("isolation_valves", label, row)
                case [str(column), str(table), str(label), value] if isinstance(value, _COLUMNS[column]):
                    draft.rows[table][label][column] = value
                case _:
                    raise KeyError(line)
        except (ValueError, KeyError, TypeError, RecursionError):
            reading.log.warn("stale_reference", f"this line of [{EXTRAS}] fits nothing in the model, and was left out.")
    return renaming
