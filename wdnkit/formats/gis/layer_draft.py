"""Fills a draft of the network from a joined drawing."""

from __future__ import annotations

import math
import re
from collections import Counter, defaultdict
from typing import Any

import numpy as np

from wdnkit import units
from wdnkit.choices import LinkStatus, ValveType
from wdnkit.errors import InputError, count, listing
from wdnkit.formats.gis import layer_units
from wdnkit.formats.gis.layer_additions import Demands
from wdnkit.formats.gis.layer_columns import CLOSED_WORDS, LayerKind, fold
from wdnkit.formats.gis.layer_drawing import Drawing, length_of
from wdnkit.formats.gis.layer_elements import Element, Tally, typed_value
from wdnkit.formats.gis.layer_plan import Plan
from wdnkit.network.draft import Draft, Row
from wdnkit.network.schema import CURVE_AXES, VALVE_SETTINGS
from wdnkit.network.settings import Curve

# The columns of a network's tables, for the fields that need no more thought.
_COLUMNS = {
    LayerKind.JUNCTIONS: {"elevation": "elevation_m", "hydrant": "hydrant", "zone": "zone"},
    LayerKind.RESERVOIRS: {"head": "head_m"},
    LayerKind.TANKS: {
        "elevation": "elevation_m",
        "level": "level_m",
        "min_level": "min_level_m",
        "max_level": "max_level_m",
        "diameter": "diameter_m",
        "min_volume": "min_volume_m3",
    },
    LayerKind.PIPES: {"diameter": "diameter_mm", "roughness": "roughness", "material": "material"},
    LayerKind.PUMPS: {"speed": "speed"},
    LayerKind.VALVES: {"diameter": "diameter_mm"},
}
_NOTES = {name: name for name in ("tag", "description", "initial_quality", "minor_loss")}
_YES = ("1", "true", "t", "yes", "y")
_NO = ("", "0", "false", "f", "no", "n")
_OPEN = ("open", "opened", "normallyopen", "1", "aberto", "aberta", "abierto", "abierta", "ouvert", "inservice")
_CLOSED = (*CLOSED_WORDS, "0")
_VALVE_LETTERS = {"o": "open", "c": "closed", "nc": "closed"}
_NUMBER = re.compile(r"-?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")
_LENGTHS_AGREE = (0.75, 1.33)  # as the median of stated over drawn lengths; feet for metres are far outside


class DraftFiller:
    def __init__(self, drawing: Drawing, plan: Plan, tally: Tally) -> None:
        self.drawing = drawing
        self.plan = plan
        self.tally = tally
        self.log = tally.log
        self.draft = Draft(tally.log)
        self.draft.patterns = {name: list(values) for name, values in plan.mapping.patterns.items()}
        self.piece_labels: list[str] = []
        self._inline_patterns: dict[str, str] = {}
        self._curve_names: dict[tuple[str, str], str] = {}
        self._absent_patterns: dict[str, list[str]] = defaultdict(list)
        self._place = tally.log.place

    def fill(self, demands: Demands, isolation_valves: list[tuple[Element, int, int]]) -> Draft:
        self._add_nodes()
        self._add_links()
        for (number, pattern, category), flow in demands.items():
            node = self.drawing.nodes[number]
            self.draft.add_demand(node.label, flow, self._pattern(pattern, node), category)
        for valve, piece, number in isolation_valves:
            pipe = self.piece_labels[piece]
            self._add(valve, valve.label, {"pipe": pipe, "node": self.drawing.nodes[number].label})
            if self._status(valve, LinkStatus.OPEN) == LinkStatus.CLOSED:
                self.draft.links[pipe]["status"] = LinkStatus.CLOSED.value
                self.tally.warn("closed_valve", "the pipe at {} is closed, since the valve is.", valve)
        self.log.place = self._place
        for name, labels in self._absent_patterns.items():
            message = (
                f'the pattern "{name}" is not in the layers, so it was taken as a constant 1 for '
                f"{count(len(labels), 'element')} ({listing(labels)}). A mapping file can give it under [patterns]."
            )
            self.log.warn("unknown_pattern", message)
        return self.draft

    def _add(self, element: Element, label: str, row: Row) -> None:
        columns = _COLUMNS.get(element.kind, {}) | _NOTES
        known = {columns[name]: value for name, value in element.values.items() if name in columns}
        self.log.place = (element.file or self._place[0], None)
        self.draft.add(element.kind.value, label, known | row)

    def _need(self, element: Element, *names: str) -> None:
        for name in names:
            if name not in element.values:
                remedy = f"Fill it in, or give values.{name} in a mapping file."
                material = element.values.get("material") if name == "roughness" else ""
                detail = f"of {material}" if material else ""
                self.tally.error("bad_value", f"there is no {name} for {{}}. {remedy}", element, detail)

    def _add_nodes(self) -> None:
        drawing = self.drawing
        joined = {end for piece in drawing.pieces for end in (piece.start, piece.end)}
        for number, (node, place) in enumerate(zip(drawing.nodes, self._in_crs(drawing.points))):
            if node.values.get("is_moved"):
                continue
            if number not in joined:
                message = "no pipe reaches {}, so the model is without them. If they belong, draw their pipes."
                if node.values.get("demand"):
                    self.tally.error("unconnected", "no pipe reaches {} with a demand. Add one, or remove it.", node)
                else:
                    self.tally.warn("unconnected", message, node)
                continue
            x, y = node.parts[0][0, :2].tolist() if node.parts else place
            self._add(node, node.label, {"x": x, "y": y} | self._node_row(node))

    def _node_row(self, node: Element) -> Row:
        values = node.values
        if node.kind is LayerKind.RESERVOIRS:
            self._need(node, "head")
            return {"pattern": self._pattern(values.get("pattern", ""), node)}
        if node.kind is LayerKind.TANKS:
            curve = self._curve(node, "volume")
            if curve:
                values.setdefault("diameter", 1.0)  # the curve stands in for it
            self._need(node, "elevation", "level", "max_level", "diameter")
            return {"volume_curve": curve, "overflow": self._flag(node, "overflow")}
        if values.get("demand"):
            pattern = self._pattern(values.get("pattern", ""), node)
            self.draft.add_demand(node.label, values["demand"], pattern, values.get("category", ""))
        if values.get("emitter"):
            return {"emitter": values["emitter"] * self._factor(node, "flow") / self._factor(node, "pressure") ** 0.5}
        return {}

    def _in_crs(self, points: np.ndarray) -> list[list[float]]:
        """Rounded, to drop the noise of the journey to the plane and back."""
        return np.round(self.drawing.plane.to_crs(points), 8).tolist() if len(points) else []

    def _add_links(self) -> None:
        drawing = self.drawing
        piece_counts = Counter(piece.line for piece in drawing.pieces)
        bends = iter(self._in_crs(np.vstack([np.zeros((0, 2)), *(piece.points[1:-1] for piece in drawing.pieces)])))
        rows: dict[int, Row] = {}
        for piece in drawing.pieces:
            link = drawing.links[piece.line]
            if piece.line not in rows:
                rows[piece.line] = self._link_row(link)
            label = link.label if piece_counts[piece.line] == 1 else drawing.link_labels.like(link.label)
            self.piece_labels.append(label)
            row = rows[piece.line] | {"from": drawing.nodes[piece.start].label, "to": drawing.nodes[piece.end].label}
            if link.kind is LayerKind.PIPES:
                stated = link.values.get("length")
                row["length_m"] = length_of(piece.points) if stated is None else stated * piece.share
                row["minor_loss"] = link.values.get("minor_loss", 0.0) * piece.share
            self._add(link, label, row)
            if len(piece.points) > 2:
                self.draft.vertices[label] = [(x, y) for _, (x, y) in zip(piece.points[2:], bends)]
        self.log.place = self._place
        self._report_lengths()

    def _report_lengths(self) -> None:
        pipes = [pair for pair in zip(self.drawing.links, self.drawing.lines) if pair[0].kind is LayerKind.PIPES]
        measured = sum("length" not in pipe.values for pipe, _ in pipes)
        if measured:
            message = f"{count(measured, 'length')} measured on the ground, from {self.drawing.plane.words}."
            self.log.info("measured_lengths", message)
        sample = pipes[:: len(pipes) // 500 + 1]
        pairs = [(pipe.values["length"], length_of(line)) for pipe, line in sample if "length" in pipe.values]
        ratios = [stated / drawn for stated, drawn in pairs if drawn > 0]
        if ratios and (self.drawing.plane.crs or measured):
            ratio = float(np.median(ratios))
            if not _LENGTHS_AGREE[0] < ratio < _LENGTHS_AGREE[1]:
                message = (
                    f"the stated lengths were used, but are typically {ratio:.3g} times the drawn ones. "
                    "Unless the drawing is a sketch, their unit or the coordinate system is wrong."
                )
                self.log.warn("doubtful_lengths", message)

    def _link_row(self, link: Element) -> Row:
        if link.kind is LayerKind.PUMPS:
            return self._pump_row(link)
        if link.kind is LayerKind.VALVES:
            return self._valve_row(link)
        self._need(link, "diameter", "roughness")
        if link.values.get("status", "").lower() in ("cv", "3"):
            return {"check_valve": True}
        return {"status": self._status(link, LinkStatus.OPEN), "check_valve": self._flag(link, "check_valve")}

    def _pump_row(self, pump: Element) -> Row:
        values = pump.values
        words = values.get("properties", "").split()  # as in an .inp file: HEAD 1 SPEED 0.9
        for keyword, word in zip(words[::2], words[1::2]):
            if keyword.upper() in ("HEAD", "PATTERN"):
                values["curve" if keyword.upper() == "HEAD" else "pattern"] = word
            elif keyword.upper() == "POWER":
                values["power"] = self._number(pump, word, "power")
            else:
                values["speed"] = self._number(pump, word, "")
        row: Row = {
            "status": self._status(pump, LinkStatus.OPEN),
            "pattern": self._pattern(values.get("pattern", ""), pump),
        }
        pump_type = values.get("type", "").upper()
        if "curve" in values and pump_type != "POWER":
            return row | {"curve": self._curve(pump, "pump")}
        if "flow" in values and "head" in values:
            design_point = Curve("pump", ((values["flow"], values["head"]),))
            return row | {"curve": self.draft.add_curve(pump.label, design_point)}
        self._need(pump, "curve" if pump_type == "HEAD" else "power")
        return row | {"power_kw": values.get("power", math.nan)}

    def _valve_row(self, valve: Element) -> Row:
        values = valve.values
        self._need(valve, "type", "diameter")
        valve_type = values.get("type", "").upper()
        if valve_type not in VALVE_SETTINGS:
            if valve_type:
                message = f"the type of {{}} is not one of {', '.join(VALVE_SETTINGS)}. Correct it."
                self.tally.error("bad_value", message, valve, f'"{values["type"]}"')
            return {}
        row: Row = {"type": valve_type, "status": self._status(valve, LinkStatus.ACTIVE)}
        quantity = VALVE_SETTINGS[valve_type]
        if valve_type == ValveType.GPV:
            values.setdefault("curve", values.get("setting", ""))
            return row | {"curve": self._curve(valve, "headloss")}
        if f"{quantity}_setting" in values:
            return row | {"setting": values[f"{quantity}_setting"]}
        self._need(valve, "setting")
        return row | {"setting": self._number(valve, values.get("setting", "0"), quantity)}

    def _number(self, element: Element, text: str, quantity: str) -> Any:
        """A number with its unit, or else in the layers' unit system."""
        try:
            if quantity and not _NUMBER.fullmatch(text):
                return typed_value(text, quantity)
            return float(text) * self._factor(element, quantity)
        except (InputError, ValueError):
            self.tally.error("bad_value", "a setting of {} is not a number. Correct it.", element, f'"{text}"')
            return 1.0

    def _factor(self, element: Element, quantity: str) -> float:
        if quantity and self.plan.system:
            return layer_units.table_factor(layer_units.units_of(self.plan.system)[quantity], quantity)
        if quantity:
            message = (
                f'the unit of {quantity} is not known for {{}}. In the mapping file, give unit_system, like "LPS".'
            )
            self.tally.error("unknown_unit", message, element)
        return 1.0

    def _status(self, element: Element, usual: LinkStatus) -> str:
        word = fold(element.values.get("status", ""))
        if element.kind is LayerKind.ISOLATION_VALVES:
            word = _VALVE_LETTERS.get(word, word)
        if word in ("", "active", "2"):
            return usual.value
        if word in _OPEN or word in _CLOSED:
            return LinkStatus.OPEN.value if word in _OPEN else LinkStatus.CLOSED.value
        message = (
            "the status of {} is not open or closed. In a mapping file, list such values under leave_out to drop "
            'those features, and write columns.status = "" to take the rest as open.'
        )
        self.tally.error("bad_value", message, element, f'"{element.values["status"]}"')
        return usual.value

    def _flag(self, element: Element, name: str) -> bool:
        word = element.values.get(name, "").lower()
        if word not in _YES and word not in _NO:
            self.tally.error("bad_value", f"{name} is not true or false for {{}}. Correct it.", element, f'"{word}"')
        return word in _YES

    def _pattern(self, text: str, element: Element) -> str:
        """Gusnet writes the multipliers themselves. The other programs write a name."""
        if not text or text in self.plan.mapping.patterns:
            return text
        words = text.split()
        is_inline = len(words) > 1 or self.plan.program is layer_units.Program.GUSNET
        if not is_inline or not all(_NUMBER.fullmatch(word) for word in words):
            self._absent_patterns[text].append(element.label)
            return ""
        if text not in self._inline_patterns:
            name = f"pattern{len(self.draft.patterns) + 1}"
            if not self._inline_patterns:
                message = "the layers do not store the step of their patterns or the length of a run. A step is 1 h."
                self.log.info("assumed_times", message, place=self._place)
            self._inline_patterns[text] = name
            self.draft.patterns[name] = [float(word) for word in words]
        return self._inline_patterns[text]

    def _curve(self, element: Element, kind: str) -> str:
        """Gusnet writes the points themselves, like (10, 30), (20, 25). The other programs write a name."""
        text = element.values.get("curve", "")
        if not text or (text, kind) in self._curve_names:
            return self._curve_names.get((text, kind), "")
        x_quantity, y_quantity = CURVE_AXES[kind]
        numbers = _NUMBER.findall(text)
        if text in self.plan.mapping.curves:
            name = text
            with self.plan.at("curves", text):
                points = [
                    (layer_units.table_number(x, x_quantity), layer_units.table_number(y, y_quantity))
                    for x, y in self.plan.mapping.curves[text]
                ]
        elif "," in text and numbers and len(numbers) % 2 == 0:
            name = element.label
            x_factor = self._factor(element, x_quantity)
            y_factor = self._factor(element, y_quantity)
            points = [(float(x) * x_factor, float(y) * y_factor) for x, y in zip(numbers[::2], numbers[1::2])]
        else:
            message = "the layers name the curve of {}, but do not hold it. Give it under [curves] in a mapping file."
            self.tally.error("unknown_curve", message, element, f'"{text}"')
            return text
        self._curve_names[text, kind] = self.draft.add_curve(name, Curve(kind, tuple(points)))
        return self._curve_names[text, kind]


def flow_units_of(plan: Plan) -> str:
    """Those that the model is shown and written in."""
    if plan.system in units.FLOW_UNITS:
        return str(plan.system)
    diameter_units = [pipes.units.get("diameter", "") for pipes in plan.of_kind(LayerKind.PIPES)]
    return "GPM" if any(map(units.is_us_unit, diameter_units)) else "LPS"
