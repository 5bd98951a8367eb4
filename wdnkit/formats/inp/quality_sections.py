"""Reads the sections on water quality: [QUALITY], [SOURCES], [MIXING] and [REACTIONS]."""

from __future__ import annotations

from dataclasses import replace

from wdnkit.choices import Choice, QualityAnalysis
from wdnkit.formats.inp.context import Reading, rows_in_range
from wdnkit.formats.inp.keywords import BadLine, is_word, keyword, need
from wdnkit.network.draft import Row
from wdnkit.network.settings import Quality, QualitySource


class _SourceType(Choice):
    CONCENTRATION = "CONCEN"
    MASS = "MASS"
    SETPOINT = "SETPOINT"
    FLOW_PACED = "FLOWPACED"


class _MixingModel(Choice):
    COMPLETE = "MIXED"
    TWO_COMPARTMENTS = "2COMP"
    FIRST_IN_FIRST_OUT = "FIFO"
    LAST_IN_FIRST_OUT = "LIFO"


class _Reaction(Choice):
    """The keywords of [REACTIONS]."""

    ORDER = "ORDER"
    GLOBAL = "GLOB"
    LIMITING_POTENTIAL = "LIMIT"
    ROUGHNESS_CORRELATION = "ROUG"
    BULK = "BULK"
    WALL = "WALL"
    TANK = "TANK"


_KINDS_OF_REACTION = (_Reaction.BULK, _Reaction.WALL, _Reaction.TANK)


def read_initial_quality(reading: Reading) -> None:
    reading.each("QUALITY", _read_initial_quality)


def _read_initial_quality(reading: Reading, tokens: list[str], _comment: str) -> None:
    """A node, or the first and last of a range of nodes, and then the quality."""
    need(tokens, 2, "node, quality")
    nodes = reading.draft.nodes
    is_range = len(tokens) > 2
    label = tokens[0] if is_range else reading.label(tokens[0], nodes)
    quality = reading.number(tokens[2] if is_range else tokens[1], "the quality")
    if is_range:
        for row in _rows_in_range(reading, label, tokens[1], nodes):
            row["initial_quality"] = quality
    elif label in nodes:
        nodes[label]["initial_quality"] = quality
    else:
        reading.log.info("stale_reference", f'the quality of "{label}", which is not a node, was left out.')


def _rows_in_range(reading: Reading, first: str, last: str, elements: dict[str, Row]) -> list[Row]:
    rows = rows_in_range(first, last, elements)
    if not rows:
        reading.log.warn(
            "stale_reference", f'nothing lies in the range from "{first}" to "{last}", so it was left out.'
        )
    return rows


def read_sources(reading: Reading) -> None:
    reading.each("SOURCES", _read_source)


def _read_source(reading: Reading, tokens: list[str], _comment: str) -> None:
    """Node, type, strength, pattern. The type may be left out."""
    need(tokens, 2, "node, type, strength and, if it has one, pattern")
    label, _ = reading.node(tokens[0])
    if is_word(tokens[1]):
        source_type = keyword(tokens[1], _SourceType, "a type of source")
        values = tokens[2:]
    else:
        source_type = _SourceType.CONCENTRATION
        values = tokens[1:]
    if not values:
        reading.log.warn("unused_value", f"the source at {label} has no strength, and was left out.", label)
        return
    pattern = ""
    if len(values) > 1 and values[1] != "*":
        pattern = reading.find(values[1], reading.draft.patterns, "pattern")
    strength = reading.number(values[0], "the strength")
    reading.draft.quality_sources[label] = QualitySource(source_type.value, strength, pattern)


def read_mixing(reading: Reading) -> None:
    reading.each("MIXING", _read_mixing_model)


def _read_mixing_model(reading: Reading, tokens: list[str], _comment: str) -> None:
    need(tokens, 2, "tank, model")
    label, row = reading.node(tokens[0])
    mixing = keyword(tokens[1], _MixingModel, "a mixing model")
    if not reading.is_one_of("tanks", label, row, "mixing model"):
        return
    row["mixing"] = mixing.value
    if mixing is _MixingModel.TWO_COMPARTMENTS and len(tokens) > 2:
        fraction = reading.number(tokens[2], "the fraction")
        row["mixing_fraction"] = fraction if fraction != 0 else 1.0  # to EPANET, zero means the whole tank


def read_reactions(reading: Reading) -> None:
    reading.each("REACTIONS", _read_reaction)
    _convert_wall_coefficients(reading)


def _read_reaction(reading: Reading, tokens: list[str], _comment: str) -> None:
    need(tokens, 3, "GLOBAL BULK value, or WALL pipe value")
    draft = reading.draft
    value = reading.number(tokens[-1], "the coefficient")
    word = keyword(tokens[0], _Reaction, "a reaction keyword")
    if word in _KINDS_OF_REACTION:
        _set_element_coefficients(reading, word, tokens[1:-1], value)
    elif word is _Reaction.ORDER:
        draft.quality = _with_order(draft.quality, tokens[1], value)
    elif word is _Reaction.GLOBAL:
        draft.quality = _with_global_coefficient(draft.quality, tokens[1], value)
    elif word is _Reaction.LIMITING_POTENTIAL:
        draft.quality = replace(draft.quality, limiting_potential=value)
    else:
        draft.quality = replace(draft.quality, roughness_correlation=value)


def _with_order(quality: Quality, kind_token: str, order: float) -> Quality:
    kind = keyword(kind_token, _KINDS_OF_REACTION, "a kind of reaction")
    if kind is _Reaction.BULK:
        return replace(quality, bulk_order=order)
    if kind is _Reaction.TANK:
        return replace(quality, tank_order=order)
    if order not in (0, 1):
        raise BadLine("the order of a wall reaction must be 0 or 1.")
    return replace(quality, wall_order=order)


def _with_global_coefficient(quality: Quality, kind_token: str, coefficient: float) -> Quality:
    kind = keyword(kind_token, (_Reaction.BULK, _Reaction.WALL), "a kind of reaction")
    if kind is _Reaction.BULK:
        return replace(quality, bulk_coefficient=coefficient)
    return replace(quality, wall_coefficient=coefficient)


def _set_element_coefficients(reading: Reading, kind: _Reaction, labels: list[str], coefficient: float) -> None:
    """`labels` are one element's, or the first and last of a range."""
    elements = reading.draft.nodes if kind is _Reaction.TANK else reading.draft.links
    column = "wall_coefficient" if kind is _Reaction.WALL else "bulk_coefficient"
    if len(labels) > 1:
        for row in _rows_in_range(reading, labels[0], labels[1], elements):
            row[column] = coefficient
        return
    label = reading.label(labels[0], elements)
    table = "tanks" if kind is _Reaction.TANK else "pipes"
    if label not in elements:
        reading.log.info("stale_reference", f'the reaction of "{label}", which the model lacks, was left out.')
    elif reading.is_one_of(table, label, elements[label], "reaction"):
        elements[label][column] = coefficient


def _convert_wall_coefficients(reading: Reading) -> None:
    """Their unit depends on the order of the reaction, which may be on the section's last line."""
    draft = reading.draft
    size = reading.units.wall_size(draft.quality.wall_order)
    draft.quality = replace(
        draft.quality,
        wall_coefficient=draft.quality.wall_coefficient * size,
        roughness_correlation=draft.quality.roughness_correlation * size,
    )
    for row in draft.rows["pipes"].values():
        if "wall_coefficient" in row:
            row["wall_coefficient"] *= size


def drop_trace_of_missing_node(reading: Reading) -> None:
    draft = reading.draft
    reading.log.at_line(None)
    node = reading.label(draft.quality.trace_node, draft.nodes)
    draft.quality = replace(draft.quality, trace_node=node)
    if draft.quality.analysis == QualityAnalysis.TRACE and node not in draft.nodes:
        reading.log.warn("stale_reference", f'the traced node "{node}" does not exist, so no trace is run.')
        draft.quality = replace(draft.quality, analysis=QualityAnalysis.NONE, trace_node="")
