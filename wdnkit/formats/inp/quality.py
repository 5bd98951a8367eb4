"""Reads the sections on water quality and energy."""

from __future__ import annotations

from dataclasses import replace

from wdnkit.formats.inp.elements import use_curve
from wdnkit.formats.inp.reading import BadLine, Reading, keyword, need
from wdnkit.network.settings import QualitySource

_SOURCE_TYPES = {name: name for name in ("CONCEN", "MASS", "SETPOINT", "FLOWPACED")}


def initial_quality(reading: Reading, tokens: list[str], _: str) -> None:
    need(tokens, 2, "node, quality")
    nodes = reading.draft.nodes
    value = reading.number(tokens[min(2, len(tokens) - 1)], "the quality")
    if len(tokens) == 2 and tokens[0] not in nodes:
        reading.log.info("stale_reference", f'the quality of "{tokens[0]}", which is not a node, was left out.')
        return
    for row in [nodes[tokens[0]]] if len(tokens) == 2 else reading.span(tokens[0], tokens[1], nodes):
        row["initial_quality"] = value


def source(reading: Reading, tokens: list[str], _: str) -> None:
    need(tokens, 2, "node, type, strength and, if it has one, pattern")
    label = reading.node(tokens[0])[0]
    if not tokens[1][:1].isalpha():
        tokens = [label, "CONCEN", *tokens[1:]]
    kind = keyword(tokens[1], _SOURCE_TYPES, "a type of source")
    if tokens[2:]:
        named = tokens[3:] and tokens[3] != "*"
        pattern = reading.find(tokens[3], reading.draft.patterns, "pattern") if named else ""
        reading.draft.quality_sources[label] = QualitySource(kind, reading.number(tokens[2], "the strength"), pattern)


def mixing(reading: Reading, tokens: list[str], _: str) -> None:
    need(tokens, 2, "tank, model")
    row = reading.node(tokens[0])[1]
    row["mixing"] = keyword(tokens[1], {name: name for name in ("MIXED", "2COMP", "FIFO", "LIFO")}, "a mixing model")
    if row["mixing"] == "2COMP" and tokens[2:]:
        row["mixing_fraction"] = reading.number(tokens[2], "the fraction") or 1.0


def read_reactions(reading: Reading) -> None:
    draft = reading.draft
    reading.each("REACTIONS", _reaction)
    quality = draft.quality
    size = reading.units.wall_size(quality.wall_order)
    draft.quality = replace(
        quality,
        wall_coefficient=quality.wall_coefficient * size,
        roughness_correlation=quality.roughness_correlation * size,
    )
    for row in draft.rows["pipes"].values():
        if "wall_coefficient" in row:
            row["wall_coefficient"] *= size


def _reaction(reading: Reading, tokens: list[str], _: str) -> None:
    need(tokens, 3, "GLOBAL BULK value, or WALL pipe value")
    draft = reading.draft
    value = reading.number(tokens[-1], "the coefficient")
    names = {"ORDER": "order", "GLOB": "coefficient", "LIMIT": "limiting_potential", "ROUG": "roughness_correlation"}
    word = keyword(tokens[0], names | {"BULK": "bulk", "WALL": "wall", "TANK": "tank"}, "a reaction keyword")
    if word in ("order", "coefficient"):
        places = {"BULK": "bulk", "WALL": "wall"} | ({"TANK": "tank"} if word == "order" else {})
        word = f"{keyword(tokens[1], places, 'a kind of reaction')}_{word}"
    if word == "wall_order" and value not in (0, 1):
        raise BadLine("the order of a wall reaction must be 0 or 1.")
    if "_" in word:
        draft.quality = replace(draft.quality, **{word: value})  # type: ignore[arg-type]
        return
    rows = draft.nodes if word == "tank" else draft.links
    if len(tokens) == 3 and tokens[1] not in rows:
        reading.log.info("stale_reference", f'the reaction of "{tokens[1]}", which the model lacks, was left out.')
        return
    for row in [rows[tokens[1]]] if len(tokens) == 3 else reading.span(tokens[1], tokens[2], rows):
        row["wall_coefficient" if word == "wall" else "bulk_coefficient"] = value


def energy(reading: Reading, tokens: list[str], _: str) -> None:
    need(tokens, 3, "GLOBAL PRICE value, or PUMP label PRICE value")
    draft = reading.draft
    scope = keyword(tokens[0], {"GLOB": "global", "PUMP": "pump", "DEMAN": "demand_charge"}, "an energy keyword")
    names = {"PRICE": "price", "PATT": "price_pattern", "EFFI": "efficiency"}
    name = scope if scope == "demand_charge" else keyword(tokens[-2], names, "an energy setting")
    value: str | float
    if name == "price_pattern":
        value = reading.find(tokens[-1], draft.patterns, "pattern")
    elif (scope, name) == ("pump", "efficiency"):
        name, value = "efficiency_curve", use_curve(reading, tokens[-1], "efficiency")
    else:
        value = reading.number(tokens[-1], f"the {name}")
        if value < 0 or (name == "efficiency" and value == 0):
            raise BadLine(f"the {name.replace('_', ' ')} {tokens[-1]} must be above zero.")
    if scope == "pump":
        row = draft.rows["pumps"][reading.find(tokens[1], draft.rows["pumps"], "pump")]
        row["energy_price" if name == "price" else name] = value
    else:
        draft.energy = replace(draft.energy, **{name: value})  # type: ignore[arg-type]
