"""The features of a planned layer, with their values in the units of a network's tables."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from wdnkit.errors import InputError, count, listing
from wdnkit.formats.gis import layer_units
from wdnkit.formats.gis.layer_columns import FIELDS, LayerKind
from wdnkit.formats.gis.layer_plan import UNITLESS, LayerPlan, Plan, text_of
from wdnkit.formats.gis.layers import Shape, Value
from wdnkit.network.log import Log
from wdnkit.network.materials import material_name

_NO_DATA = (-9999, -99999, -32768)  # as GIS programs write a height that is not known
_DECIMAL_COMMA = re.compile(r"-?(\d+,(\d{1,2}|\d{4,})|0,\d+)")  # 1,200 could be either


@dataclass
class Element:
    kind: LayerKind
    label: str
    values: dict[str, Any]  # by field, without those that are null
    parts: list[np.ndarray]  # in the layers' coordinates
    origin: LayerPlan | None = None  # none for a node that we made
    row: int = 0

    @property
    def file(self) -> str | None:
        return self.origin.layer.file if self.origin else None


class Tally:
    """Gathers the elements that share a cause, to give one notice for it. A message has {} for their count."""

    def __init__(self, log: Log) -> None:
        self.log = log
        self._examples: dict[tuple[bool, str, str, str, str | None], list[str]] = defaultdict(list)

    def error(self, code: str, message: str, element: Element, detail: str = "") -> None:
        self._add(True, code, message, element, detail)

    def warn(self, code: str, message: str, element: Element, detail: str = "") -> None:
        self._add(False, code, message, element, detail)

    def _add(self, is_error: bool, code: str, message: str, element: Element, detail: str) -> None:
        noun = "customer" if element.kind is LayerKind.DEMANDS else element.kind[:-1].replace("_", " ")
        label = element.label
        if not label and element.origin:
            label = f"feature {element.origin.layer.numbers[element.row]}"
        self._examples[is_error, code, message, noun, element.file].append(f"{label} {detail}".strip())

    def report(self) -> None:
        for (is_error, code, message, noun, file), examples in self._examples.items():
            text = message.replace("{}", f"{count(len(examples), noun)} ({listing(examples)})", 1)
            add = self.log.error if is_error else self.log.warn
            add(code, text, place=(file, None) if file else None)
        self._examples.clear()


def read_elements(plan: Plan, tally: Tally, *kinds: LayerKind) -> list[Element]:
    elements = []
    for one in plan.of_kind(*kinds):
        kind = one.kind or LayerKind.IGNORE
        names = one.values("name") or [None] * len(one.layer)
        own = [Element(kind, text_of(name), {}, one.layer.parts[row], one, row) for row, name in enumerate(names)]
        for name in FIELDS[kind]:
            if name in one.columns and name != "name":
                _read_column(plan, one, name, own, tally)
        if kind is LayerKind.PIPES:
            _fill_roughness(plan, own)
        for name, text in one.given.values.items():
            with plan.at("layer", one.layer.name, "values", name):
                constant = typed_value(text, plan.quantity(kind, name)) if name != "setting" else text
            for element in own:
                element.values.setdefault(name, constant)
        for element in own:
            if one.layer.shape is Shape.POINT and len(element.parts) > 1:
                tally.warn("multi_part", "only the first of the several points of {} was used.", element)
                element.parts = element.parts[:1]
        elements += own
    return elements


def typed_value(text: str, quantity: str) -> str | float:
    if quantity == "text":
        return text
    if quantity not in UNITLESS:
        return layer_units.table_number(text, quantity)
    number = _number(text)
    if number is None:
        raise InputError(f'"{text}" is not a number. Write it without a unit.')
    return number


def _read_column(plan: Plan, one: LayerPlan, name: str, elements: list[Element], tally: Tally) -> None:
    quantity = plan.quantity(one.kind or LayerKind.IGNORE, name)
    factor = layer_units.table_factor(one.units[name], quantity) if name in one.units else 1.0
    for element, value in zip(elements, one.values(name)):
        if value is None:
            continue
        if quantity == "text" or name == "setting":  # what a setting measures depends on the valve's type
            element.values[name] = text_of(value)
            continue
        number = _number(value)
        if number is None:
            _read_with_unit(element, name, str(value), quantity, tally)
        elif number not in _NO_DATA and not (number == 0 and name in ("length", "diameter", "roughness")):
            element.values[name] = number * factor  # a shapefile holds zero where nothing was entered


def _read_with_unit(element: Element, name: str, text: str, quantity: str, tally: Tally) -> None:
    try:
        element.values[name] = typed_value(text, quantity)
    except InputError:
        element.values[name] = math.nan
        column = element.origin.columns[name] if element.origin else name
        tally.error("bad_value", f"{column} is not a number for {{}}. Correct it, or empty it.", element, f'"{text}"')


def _number(value: Value) -> float | None:
    if isinstance(value, str) and _DECIMAL_COMMA.fullmatch(value):
        value = value.replace(",", ".")
    try:
        number = float(value if value is not None else "")
    except (ValueError, OverflowError):
        return None
    return number if math.isfinite(number) else None


def _fill_roughness(plan: Plan, pipes: list[Element]) -> None:
    by_material = {}
    for material, text in plan.mapping.roughness.items():
        with plan.at("roughness", material):
            roughness = typed_value(text, plan.quantity(LayerKind.PIPES, "roughness"))
        by_material[material.strip().casefold()] = roughness
        by_material.setdefault(material_name(material), roughness)
    for pipe in pipes:
        if by_material and "roughness" not in pipe.values and pipe.origin:
            material = pipe.values.get("material") or pipe.origin.given.values.get("material", "")
            found = by_material.get(material.casefold()) or by_material.get(material_name(material))
            if found:
                pipe.values["roughness"] = found


class Labels:
    """Hands out labels that no other node, or no other link, has."""

    def __init__(self, elements: list[Element]) -> None:
        self.taken = {element.label for element in elements}
        self._last_numbers: dict[str, int] = defaultdict(int)

    def numbered(self, prefix: str) -> str:
        while True:
            self._last_numbers[prefix] += 1
            label = f"{prefix}{self._last_numbers[prefix]}"
            if label not in self.taken:
                self.taken.add(label)
                return label

    def like(self, label: str) -> str:
        if label in self.taken:
            return self.numbered(f"{label}-")
        self.taken.add(label)
        return label


_PREFIXES = {LayerKind.PUMPS: "PU", LayerKind.ISOLATION_VALVES: "ISO"}


def give_labels(elements: list[Element], tally: Tally, named: set[str] | None = None) -> Labels:
    """Each gets a label of its own. `named` are those that links refer to, which cannot be changed."""
    labels = Labels(elements)
    labels.taken |= named or set()
    seen = set()
    for element in elements:
        if not element.label:
            element.label = labels.numbered(_PREFIXES.get(element.kind, element.kind[0].upper()))
        elif element.label in seen and element.label in (named or ()):
            message = "the label of {} is another node's too, and a pipe ends there. Rename one."
            tally.error("duplicate_label", message, element)
        elif element.label in seen:
            element.label = labels.like(element.label)
            tally.warn("duplicate_label", "a label was used twice, so a number was added to it for {}.", element)
        seen.add(element.label)
    return labels
