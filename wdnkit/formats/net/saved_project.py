"""What a project file holds, as it was typed. The order is that of EPANET 2.2's `Ufileio.pas`."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

from wdnkit.formats.net import slots
from wdnkit.formats.net.values import CutOff, Damaged, Values

Point = tuple[float, float]

OLDEST_VERSION = 20005
NEWEST_VERSION = 20201  # EPANET 2.2

_COUNTS_IN_HEADING = 10  # EPANET uses them only for its progress bar
_FONT_AND_METER_VALUES = 6  # of a map label
_END_MARK = -1
_END_MARK_BYTES = b"\x02\xff"
_MOST_DISPLAY_VALUES = 10_000  # EPANET writes about 450


class UnknownVersion(Exception):
    def __init__(self, version: int) -> None:
        super().__init__(version)
        self.version = version


class Element(NamedTuple):
    kind: str
    label: str
    typed: dict[str, str]  # by the names in `slots`; blank where nothing was typed
    points: list[Point]  # a node's place, or a link's vertices
    ends: tuple[str, ...] = ()  # of a link
    demands: tuple[str, ...] = ()  # of a junction

    @property
    def name(self) -> str:
        return f"{self.kind} {self.label}"


class SavedPattern(NamedTuple):
    label: str
    comment: str
    multipliers: list[str]


class SavedCurve(NamedTuple):
    label: str
    comment: str
    kind: str
    xs: list[str]
    ys: list[str]


class MapLabel(NamedTuple):
    text: str
    place: Point
    anchor: str


class Backdrop(NamedTuple):
    corners: tuple[float, ...]
    unit: int
    file: str
    offset: Point


@dataclass
class SavedProject:
    title: list[str] = field(default_factory=list)
    options: dict[str, str] = field(default_factory=dict)
    patterns: list[SavedPattern] = field(default_factory=list)
    curves: list[SavedCurve] = field(default_factory=list)
    nodes: list[Element] = field(default_factory=list)
    links: list[Element] = field(default_factory=list)
    controls: list[str] = field(default_factory=list)
    rules: list[str] = field(default_factory=list)
    map_labels: list[MapLabel] = field(default_factory=list)
    backdrop: Backdrop | None = None  # None if it or the map's labels are damaged


def read_project(data: bytes, values: Values) -> SavedProject:
    """Raises CutOff, Damaged or UnknownVersion."""
    version = _read_heading(values)
    project = SavedProject()
    values.part = "title and options"
    project.title = [values.text(), *values.text_list()]
    project.options = _read_slots(values, slots.OPTIONS, version)
    values.flag()  # whether the editor measures new pipes
    values.part = "patterns"
    project.patterns = values.counted(lambda: _read_pattern(values))
    values.part = "curves"
    project.curves = values.counted(lambda: _read_curve(values))
    for kind in ("junction", "reservoir", "tank"):
        project.nodes += _read_elements(values, kind, version)
    for kind in ("pipe", "pump", "valve"):
        project.links += _read_elements(values, kind, version)
    values.part = "controls"
    project.controls = values.text_list()
    project.rules = values.text_list()
    values.part = "map settings"
    try:
        project.map_labels = values.counted(lambda: _read_map_label(values))
        project.backdrop = _read_backdrop(values)
        _skip_to_end_mark(values)
    except (CutOff, Damaged):
        # These affect no result, so they need not be sound if the file is whole.
        if not data.endswith(_END_MARK_BYTES):
            raise
    return project


def _read_heading(values: Values) -> int:
    """Returns the version."""
    values.skip()  # the signature
    version = values.integer()
    if not OLDEST_VERSION <= version <= NEWEST_VERSION:
        raise UnknownVersion(version)
    for _ in range(_COUNTS_IN_HEADING):
        values.integer()
    return version


def _read_slots(values: Values, names: tuple[str, ...], version: int) -> dict[str, str]:
    """Further slots hold the results of the last run. So, in an older file, do those that EPANET 2.2 took over."""
    typed = dict.fromkeys(names, "")
    for name, text in zip(names, values.counted(values.text)):
        if version == NEWEST_VERSION or name not in slots.NEW_IN_2_2:
            typed[name] = text.strip()
    return typed


def _read_pattern(values: Values) -> SavedPattern:
    return SavedPattern(label=values.text().strip(), comment=values.text(), multipliers=values.text_list())


def _read_curve(values: Values) -> SavedCurve:
    label = values.text().strip()
    return SavedCurve(label, comment=values.text(), kind=values.text(), xs=values.text_list(), ys=values.text_list())


def _read_elements(values: Values, kind: str, version: int) -> list[Element]:
    values.part = f"{kind}s"
    read_one = _read_node if kind in slots.NODES else _read_link
    return values.counted(lambda: read_one(values, kind, version))


def _read_node(values: Values, kind: str, version: int) -> Element:
    label = values.text().strip()
    place = _read_point(values)
    typed = _read_slots(values, slots.NODES[kind], version)
    demands = values.text_list() if kind == "junction" else []
    return Element(kind, label, typed, [place], demands=tuple(demands))


def _read_link(values: Values, kind: str, version: int) -> Element:
    label = values.text().strip()
    start = values.text().strip()
    end = values.text().strip()
    vertices = values.counted(lambda: _read_point(values))
    typed = _read_slots(values, slots.LINKS[kind], version)
    return Element(kind, label, typed, vertices, ends=(start, end))


def _read_point(values: Values) -> Point:
    return values.number(), values.number()


def _read_map_label(values: Values) -> MapLabel:
    label = MapLabel(text=values.text(), place=_read_point(values), anchor=values.text())
    for _ in range(_FONT_AND_METER_VALUES):
        values.skip()
    return label


def _read_backdrop(values: Values) -> Backdrop:
    corners = (*_read_point(values), *_read_point(values))
    return Backdrop(corners, unit=values.integer(), file=values.text(), offset=_read_point(values))


def _skip_to_end_mark(values: Values) -> None:
    """Passes over colours, legends, the editor's defaults and the page layout."""
    for _ in range(_MOST_DISPLAY_VALUES):
        if values.skip() == _END_MARK:
            return
    raise Damaged
