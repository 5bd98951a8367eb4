"""The points and lines of a GeoJSON document, each with a label."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from wdnkit.choices import Choice
from wdnkit.errors import InputError
from wdnkit.formats.tables.headers import read_heading
from wdnkit.formats.tables.kinds import TableKind
from wdnkit.formats.tables.table import LARGEST_NUMBER, Cell, cell_text
from wdnkit.network.log import Log

JsonObject = dict[str, Any]
Properties = dict[str, Cell]

# What cannot be drawn is kept in a member of the document, as these tables.
OWN_MEMBER = "wdnkit"
OWN_MEMBER_TABLES = (
    TableKind.DEMANDS,
    TableKind.ISOLATION_VALVES,
    TableKind.PUMP_CURVES,
    TableKind.PATTERNS,
    TableKind.SETTINGS,
)

NODE_PREFIX = "J"
_LINE_PREFIX = "P"


class _Shape(Choice):
    """The types of geometry that a network can be drawn with."""

    NONE = ""
    POINT = "Point"
    MULTI_POINT = "MultiPoint"
    LINE = "LineString"
    MULTI_LINE = "MultiLineString"


_SHAPES = tuple(_Shape)
_LINE_SHAPES = (_Shape.LINE, _Shape.MULTI_LINE)
_MULTI_PART_SHAPES = (_Shape.MULTI_POINT, _Shape.MULTI_LINE)


@dataclass
class Feature:
    """A node or a line. Properties are asked for by their meaning, like the columns of a table."""

    number: int  # its place in the file, which notices give as a line number
    properties: Properties
    points: np.ndarray | None  # a row for each point: x, y and perhaps an elevation

    @property
    def label(self) -> str:
        return str(self.properties["label"])

    def text(self, *meanings: str) -> str:
        """The first of these properties that is not empty."""
        values = {read_heading(name).meaning: value for name, value in self.properties.items()}
        for meaning in meanings:
            text = cell_text(values.get(meaning))
            if text:
                return text
        return ""

    def number_of(self, meaning: str) -> float | None:
        """In the file's own unit. None unless it is a plain number: the reader of tables deals with the rest."""
        try:
            return float(self.text(meaning))
        except ValueError:
            return None

    def properties_of_part(self, share: float) -> Properties:
        """For a part of this line, which has that share of its length and of its minor losses."""
        properties = self.properties_without("length")
        for name, value in self.properties.items():
            meaning = read_heading(name).meaning
            number = self.number_of(meaning) if meaning in ("length", "minor_loss") else None
            if number is not None and value != "":
                properties[name] = number * share
        return properties

    def properties_without(self, *meanings: str) -> Properties:
        return {name: value for name, value in self.properties.items() if read_heading(name).meaning not in meanings}


def read_features(document: JsonObject, log: Log) -> tuple[list[Feature], list[Feature]]:
    """The nodes and the lines. A document of the wrong structure raises whatever Python makes of it."""
    nodes: list[Feature] = []
    lines: list[Feature] = []
    for number, json_feature in enumerate(document["features"], 1):
        geometry = json_feature.get("geometry") or {}
        properties = _plain_properties(json_feature)
        _report_nested_properties(json_feature, number, log)
        shape = geometry.get("type", "")
        if shape not in _SHAPES:
            log.warn("unknown_kind", f"feature {number} is a {shape}, and was left out.")
            continue

        parts: list[Any] = geometry["coordinates"] if shape in _MULTI_PART_SHAPES else [geometry.get("coordinates")]
        if shape == _Shape.MULTI_LINE and len(parts) > 1 and _states_both_ends(Feature(number, properties, None)):
            parts = [[point for part in parts for point in part]]  # it is one pipe, however it is drawn
        for part_number, coordinates in enumerate(parts, 1):
            points = None if shape == _Shape.NONE else _points(coordinates, number, log)
            feature = Feature(number, properties, points)
            own_meaning = "pipe" if shape in _LINE_SHAPES else "node"
            label = feature.text("label", "id", own_meaning) or cell_text(json_feature.get("id"))
            _set_label(feature, label, part_number if len(parts) > 1 else None)
            if shape in _LINE_SHAPES or _has_wntr_ends(feature) or (shape == _Shape.NONE and feature.text("from")):
                lines.append(feature)
            else:
                nodes.append(feature)

    _label_the_rest(nodes, NODE_PREFIX)
    _label_the_rest(lines, _LINE_PREFIX)
    return nodes, lines


def unused_labels(features: Iterable[Feature], prefix: str) -> Iterator[str]:
    taken = {feature.label for feature in features}
    candidates = (f"{prefix}{number}" for number in itertools.count(1))
    return (label for label in candidates if label not in taken)


def _states_both_ends(feature: Feature) -> bool:
    return _has_wntr_ends(feature) or bool(feature.text("from") and feature.text("to"))


def _has_wntr_ends(feature: Feature) -> bool:
    """WNTR may draw a pump or a valve as a point."""
    return all(feature.properties.get(name, "") != "" for name in ("start_node_name", "end_node_name"))


def _plain_properties(json_feature: JsonObject) -> Properties:
    """Nulls, lists and objects have no place in a table."""
    properties = dict(json_feature.get("properties") or {})
    return {name: value for name, value in properties.items() if isinstance(value, str | int | float)}


def _report_nested_properties(json_feature: JsonObject, number: int, log: Log) -> None:
    for name, value in dict(json_feature.get("properties") or {}).items():
        if isinstance(value, list | dict) and read_heading(name).meaning:
            log.warn("unused_value", f'"{name}" of feature {number} is not a single value, and was left out.')


def _points(coordinates: object, number: int, log: Log) -> np.ndarray:
    with suppress(ValueError, TypeError):
        points = np.atleast_2d(np.array(coordinates, dtype=float))
        has_x_and_y = points.ndim == 2 and points.shape[1] >= 2
        if has_x_and_y and (np.abs(points) < LARGEST_NUMBER).all():
            return points
    file, _ = log.place
    raise InputError(f"{file}: the coordinates of feature {number} are not all numbers. Mend its geometry.")


def _set_label(feature: Feature, label: str, part_number: int | None) -> None:
    """One part of several gets its number, and loses the length, which is that of the whole."""
    feature.properties = feature.properties_without("label", "id")
    if part_number is not None:
        feature.properties = feature.properties_without("length")
        if label:
            label = f"{label}-{part_number}"
    feature.properties["label"] = label


def _label_the_rest(features: list[Feature], prefix: str) -> None:
    labels = unused_labels(features, prefix)
    for feature in features:
        if not feature.label:
            feature.properties["label"] = next(labels)
