"""What EPANET has no place for, kept in a [WDNKIT] section after [END], as JSON values between commas."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Container, Iterator, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from wdnkit.formats.inp.context import Reading
from wdnkit.formats.inp.engine_limits import LONGEST_COMMENT, LONGEST_LABEL
from wdnkit.formats.inp.lines import EXTRAS, is_comment
from wdnkit.formats.inp.pressure_units import units_read_alike
from wdnkit.network.draft import Draft
from wdnkit.network.edits import Renaming
from wdnkit.network.model import Network
from wdnkit.network.schema import LINK_TABLES, NODE_TABLES

_UNSAFE = re.compile(r'[\s;"“”]|^\[|^\*$')
_PERHAPS_UNSAFE = re.compile(r'[\s;"\[*]')
_LONGEST_STEM = 22  # bytes; leaves room in a label for "~" and eight digits
_DENSEST_LIQUID = 100  # a generous bound on a specific gravity: mercury's is 13.6
_COLUMN_TYPES = {"zone": str, "material": str, "hydrant": bool, "tag": str, "description": str}


def safe_labels(network: Network) -> Renaming:
    """A stand-in for each label that EPANET cannot take."""
    return Renaming(
        nodes=_stand_ins(network.node_ids.tolist()),
        links=_stand_ins(network.link_ids.tolist()),
        patterns=_stand_ins(list(network.patterns)),
        curves=_stand_ins(list(network.curves)),
    )


def _stand_ins(labels: list[str]) -> dict[str, str]:
    if _are_plainly_safe(labels):
        return {}
    taken = set(labels)
    stand_ins = {}
    clashes = 0
    for label in labels:
        if not _UNSAFE.search(label) and not _is_too_long(label):
            continue
        stand_in = _UNSAFE.sub("_", label)
        stem = first_bytes(stand_in, _LONGEST_STEM)
        while stand_in in taken or _is_too_long(stand_in):
            clashes += 1
            stand_in = f"{stem}~{clashes}"
        taken.add(stand_in)
        stand_ins[label] = stand_in
    return stand_ins


def _are_plainly_safe(labels: list[str]) -> bool:
    """A quick test of all labels at once, which nearly every model passes."""
    joined = "".join(labels)
    longest = max(map(len, labels), default=0)
    return joined.isascii() and not _PERHAPS_UNSAFE.search(joined) and longest <= LONGEST_LABEL


def _is_too_long(label: str) -> bool:
    return len(label.encode(errors="replace")) > LONGEST_LABEL


def first_bytes(text: str, most: int) -> str:
    """The whole characters that fit in so many bytes of UTF-8, which is how EPANET counts.

    >>> first_bytes("Süd", 2), first_bytes("Süd", 3)
    ('S', 'Sü')
    """
    return text.encode(errors="replace")[:most].decode(errors="ignore")


def one_line(text: str) -> str:
    """A comment that EPANET can read."""
    return first_bytes(_single_spaced(text), LONGEST_COMMENT).strip()


def one_word(text: str) -> str:
    """A token that EPANET can read."""
    return _UNSAFE.sub("_", one_line(text))


def _single_spaced(text: str) -> str:
    return " ".join(text.split())


def write_extras(network: Network, renaming: Renaming) -> list[str]:
    """`network` already has the stand-in labels."""
    json_lists = (json.dumps(entry, ensure_ascii=False) for entry in _entries(network, renaming))
    return [text.removeprefix("[").removesuffix("]") for text in json_lists]


def _entries(network: Network, renaming: Renaming) -> Iterator[Sequence[object]]:
    if network.crs:
        yield ["crs", network.crs]
    if units_read_alike(network).specific_gravity != network.options.specific_gravity:
        yield ["specific_gravity", network.options.specific_gravity]
    for group, stand_ins in renaming._asdict().items():
        for label, stand_in in stand_ins.items():
            yield ["label", group, stand_in, label]
    for table in NODE_TABLES + LINK_TABLES:
        yield from _column_entries(table, network.table(table))
    for label, pipe, node, diameter_mm, operable in network.isolation_valves.itertuples():
        diameter_or_null = None if pd.isna(diameter_mm) else diameter_mm
        yield ["isolation_valve", label, pipe, node, diameter_or_null, bool(operable)]


def _column_entries(table: str, frame: pd.DataFrame) -> Iterator[Sequence[object]]:
    for column in _COLUMN_TYPES:
        if column not in frame:
            continue
        for label, value in zip(frame.index, frame[column].tolist()):
            if value and not _epanet_keeps(column, value):
                yield [column, table, label, value]


def _epanet_keeps(column: str, value: str) -> bool:
    """Whether EPANET's own sections hold the value whole."""
    if column == "tag":
        return one_word(value) == _single_spaced(value)
    if column == "description":
        return one_line(value) == _single_spaced(value)
    return False


def read_extras(reading: Reading) -> Renaming:
    """Fills the draft, and returns the labels to restore once it is built."""
    original_labels = Renaming(nodes={}, links={}, patterns={}, curves={})
    for number, line in reading.sections.verbatim.get(EXTRAS, ()):
        reading.log.at_line(number)
        if is_comment(line):
            continue
        try:
            _read_entry(json.loads(f"[{line}]"), reading.draft, original_labels)
        except (ValueError, KeyError, TypeError, OverflowError, RecursionError):
            reading.log.warn("stale_reference", f"this line of [{EXTRAS}] fits nothing in the model, and was left out.")
    return original_labels


def _read_entry(entry: list[Any], draft: Draft, original_labels: Renaming) -> None:
    """Raises KeyError, ValueError, TypeError or OverflowError if the entry fits nothing."""
    match entry:
        case []:
            pass
        case ["crs", str(name)]:
            draft.crs = name
        case ["specific_gravity", int() | float() as value] if 0 < float(value) < _DENSEST_LIQUID:
            draft.options = replace(draft.options, specific_gravity=float(value))
        case ["label", str(group), str(stand_in), str(label)] if label:
            originals = original_labels._asdict()[group]
            if label in _labels_in_use(draft)[group] or label in originals.values():
                raise ValueError(f"the label {label} is taken")
            originals[stand_in] = label
        case ["isolation_valve", str(label), str(pipe), str(node), diameter, bool(operable)] if pipe in draft.links:
            diameter_mm = float(diameter) if diameter else math.nan
            row = {"pipe": pipe, "node": node, "diameter_mm": diameter_mm, "operable": operable}
            draft.add("isolation_valves", label, row)
        case [str(column), str(table), str(label), value] if isinstance(value, _COLUMN_TYPES[column]):
            draft.rows[table][label][column] = value
        case _:
            raise ValueError("the entry has no known form")


def _labels_in_use(draft: Draft) -> dict[str, Container[str]]:
    """By the groups of a `Renaming`."""
    return {"nodes": draft.nodes, "links": draft.links, "patterns": draft.patterns, "curves": draft.curves}
