"""Decides what each layer and column is, and in what unit, and lists whatever is still missing."""

from __future__ import annotations

import re
from collections.abc import Iterable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from pathlib import Path

from wdnkit import units
from wdnkit.choices import HeadlossFormula
from wdnkit.errors import InputError, choose, count, listing
from wdnkit.formats.gis import layer_units
from wdnkit.formats.gis.layer_columns import (
    FIELDS,
    SHAPES_OF_KIND,
    LayerKind,
    fold,
    guessed_column,
    kind_of,
    may_be_cut,
    split_by_type,
    sure_column,
    unit_in_name,
    valve_position_column,
)
from wdnkit.formats.gis.layer_units import BASE_SI, Program
from wdnkit.formats.gis.layers import Layer, Shape, Value
from wdnkit.formats.gis.mapping import LayerMapping, LayersMapping
from wdnkit.formats.gis.out_of_service import out_of_service
from wdnkit.formats.toml import Document, quoted
from wdnkit.network.log import Log

UNITLESS = ("text", "number", "emitter")
NEEDED = {
    LayerKind.RESERVOIRS: ("head",),
    LayerKind.TANKS: ("elevation", "level", "max_level", "diameter"),
    LayerKind.PIPES: ("diameter", "roughness"),
    LayerKind.VALVES: ("type", "diameter"),
    LayerKind.DEMANDS: ("demand",),
}
_TERRAIN_NAME = re.compile(r"elev|terrain|height|srtm|(?<![a-z])(dem|dtm|mdt|mde|mnt)(?![a-z])", re.IGNORECASE)
_WIDEST_PIPE_M = 10
_RASTER_SUFFIXES = (".tif", ".tiff", ".asc")


@dataclass
class LayerPlan:
    layer: Layer
    kind: LayerKind | None
    given: LayerMapping
    columns: dict[str, str] = field(default_factory=dict)  # by field
    units: dict[str, str] = field(default_factory=dict)
    idle_filters: list[str] = field(default_factory=list)  # the columns under leave_out that dropped nothing

    def values(self, name: str) -> list[Value]:
        return self.layer.columns[self.columns[name]] if name in self.columns else []

    def has(self, name: str) -> bool:
        return name in self.columns or name in self.given.values

    def out_of_service(self) -> dict[str, dict[str, int]]:
        """In the columns that are not read as something else, and that the mapping file has not ruled on."""
        read = [column for name, column in self.columns.items() if name != "status"]
        return out_of_service(self.layer, [*read, *self.given.leave_out])

    def guess(self, name: str) -> str | None:
        """A column that may hold a field which has none."""
        if self.kind is None or self.has(name) or name in self.given.columns:
            return None
        return guessed_column(self.layer, FIELDS[self.kind][name], set(self.columns.values()))


@dataclass
class Plan:
    mapping: LayersMapping
    document: Document | None
    layers: list[LayerPlan] = field(default_factory=list)
    program: Program | None = None
    system: str | None = None
    formula: HeadlossFormula | None = None
    terrain: Path | None = None

    def of_kind(self, *kinds: LayerKind) -> list[LayerPlan]:
        return [one for kind in kinds for one in self.layers if one.kind is kind]

    def pipe_values(self, name: str) -> list[Value]:
        return [value for pipes in self.of_kind(LayerKind.PIPES) for value in pipes.values(name)]

    def at(self, *keys: object) -> AbstractContextManager[None]:
        """Gives the errors raised inside a place in the mapping file."""
        return self.document.at(*keys) if self.document else nullcontext()

    def quantity(self, kind: LayerKind, name: str) -> str:
        quantity = FIELDS[kind][name].quantity
        is_height = self.formula is HeadlossFormula.DARCY_WEISBACH
        return "number" if quantity == "roughness" and not is_height else quantity

    @property
    def has_elevations(self) -> bool:
        nodes = self.of_kind(LayerKind.JUNCTIONS)
        drawn = (parts[0] for one in (*nodes, *self.of_kind(LayerKind.PIPES)) for parts in one.layer.parts if parts)
        is_given = self.terrain or self.mapping.elevation or any(one.has("elevation") for one in nodes)
        return bool(is_given) or any(points.shape[1] > 2 and abs(points[0, 2]) > 0 for points in drawn)

    @property
    def has_source(self) -> bool:
        return bool(self.mapping.source or self.of_kind(LayerKind.RESERVOIRS, LayerKind.TANKS))


def make_plan(layers: list[Layer], source: Path, mapping: LayersMapping, document: Document | None, log: Log) -> Plan:
    plan = Plan(mapping, document)
    layers = [part for layer in layers for part in split_by_type(layer)]
    for name in mapping.layer:
        with plan.at("layer", name):
            choose(name, [layer.name for layer in layers], "a layer that has features")
    for layer in layers:
        with plan.at("layer", layer.name):
            plan.layers.append(_plan_layer(layer, mapping.layer.get(layer.name, LayerMapping())))
    _choose_system(plan, log)
    _choose_formula(plan, log)
    for one in plan.layers:
        with plan.at("layer", one.layer.name):
            _choose_units(plan, one, log)
    if mapping.terrain and document:
        plan.terrain = document.path.parent / mapping.terrain.replace("\\", "/")
    elif source.is_dir() and not mapping.elevation:
        rasters = [path for path in source.iterdir() if path.suffix.lower() in _RASTER_SUFFIXES]
        terrains = [path for path in rasters if _TERRAIN_NAME.search(path.stem)]
        plan.terrain = terrains[0] if len(terrains) == 1 else None
    return plan


def _plan_layer(layer: Layer, given: LayerMapping) -> LayerPlan:
    kind = LayerKind.parse(given.kind, "a kind of layer") if given.kind else kind_of(layer)
    if kind is None:
        if given.columns or given.units or given.values:
            raise InputError(f"say what the layer holds, with kind = one of: {', '.join(LayerKind)}.")
        return LayerPlan(layer, None, given)
    if kind is LayerKind.IGNORE:
        return LayerPlan(layer, kind, given)
    if layer.shape not in SHAPES_OF_KIND[kind]:
        raise InputError(f"the layer holds {layer.shape}, which cannot be {kind}. Choose another kind.")
    fields = FIELDS[kind]
    for name in (*given.columns, *given.units, *given.values):
        choose(name, fields, f"a field of {kind}")
    idle_filters = []
    whole = layer
    for column, words in given.leave_out.items():
        marks = {word.casefold() for word in words}
        name = _column_named(whole, column)
        if marks and marks.isdisjoint(text_of(value).casefold() for value in whole.columns[name]):
            idle_filters.append(column)
        values = layer.columns[name]
        kept = [row for row, value in enumerate(values) if text_of(value).casefold() not in marks]
        layer = layer.subset(kept, layer.name)

    plan = LayerPlan(layer, kind, given, idle_filters=idle_filters)
    for name, field_ in fields.items():
        if name in given.columns:
            found = given.columns[name] and _column_named(layer, given.columns[name])
        elif name == "status" and kind is LayerKind.ISOLATION_VALVES:
            found = valve_position_column(layer) or ""
        else:
            found = sure_column(layer, field_) or ""
            if name == "name" and found and set(layer.columns[found]) == {0} and fold(found) == "id":
                found = ""  # an ID that was never filled in
        if found:
            plan.columns[name] = found
    return plan


def _column_named(layer: Layer, name: str) -> str:
    by_folded = {column.casefold(): column for column in layer.columns}
    return by_folded.get(name.casefold()) or choose(name, layer.columns, "a column of the layer")


def text_of(value: Value) -> str:
    """A whole number has no decimals, so that 12.0 names the node 12."""
    if value is None:
        return ""
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)


def _choose_system(plan: Plan, log: Log) -> None:
    programs = [layer_units.program_of(pipes.layer) for pipes in plan.of_kind(LayerKind.PIPES)]
    plan.program = programs[0] if programs and len(set(programs)) == 1 else None
    if plan.mapping.unit_system:
        with plan.at("unit_system"):
            plan.system = layer_units.parse_system(plan.mapping.unit_system)
        return
    if plan.program is None:
        return
    plan.system = layer_units.system_by_diameter(plan.pipe_values("diameter"))
    if plan.system is None:
        return
    if plan.system == BASE_SI and plan.program is not Program.GHYDRAULICS:
        plan.program = Program.WNTR
        log.info("assumed_units", "the columns are WNTR's, so the values are in base SI: m, m3/s and W.")
    elif plan.system == BASE_SI:
        plan.system = None  # GHydraulics has no such units
    else:
        plan.program = Program.GUSNET if plan.program is Program.WNTR else plan.program
        named = layer_units.units_of(plan.system)
        message = (
            f"the columns are those of {plan.program}, which does not store its units. By the size of the diameters, "
            f"they were taken as {named['diameter']}, lengths and heights as {named['length']}, and flows as "
            f'{named["flow"]}. If that is wrong, write a mapping file with a line like unit_system = "CMH".'
        )
        log.warn("assumed_units", message)


def _choose_formula(plan: Plan, log: Log) -> None:
    if plan.mapping.headloss:
        with plan.at("headloss"):
            plan.formula = HeadlossFormula.parse(plan.mapping.headloss.upper(), "a head-loss formula")
        return
    typed = [one.given.values.get("roughness") for one in plan.of_kind(LayerKind.PIPES)]
    typed_texts = [text for text in (*typed, *plan.mapping.roughness.values()) if text]
    if any(re.search("[a-df-z]", text.lower()) for text in typed_texts):  # only a height has a unit
        plan.formula = HeadlossFormula.DARCY_WEISBACH
        return
    plan.formula = layer_units.formula_by_roughness([*plan.pipe_values("roughness"), *typed_texts])
    remedy = "If it is not, give headloss in a mapping file."
    if plan.formula is HeadlossFormula.HAZEN_WILLIAMS:
        log.info("assumed_formula", "by its size, the roughness is Hazen-Williams C.")
    elif plan.formula:
        log.warn("assumed_formula", f"by its size, the roughness was taken as a height for Darcy-Weisbach. {remedy}")


def _choose_units(plan: Plan, one: LayerPlan, log: Log) -> None:
    if one.kind is None or one.kind is LayerKind.IGNORE:
        return
    usual = layer_units.units_of(plan.system) if plan.system else {}
    for name, unit in one.given.units.items():
        if plan.quantity(one.kind, name) in UNITLESS or name not in one.columns:
            raise InputError(f'"{name}" has no column that takes a unit. Name its column, or remove the unit.')
        units.factor(unit, plan.quantity(one.kind, name))
    for name, column in one.columns.items():
        quantity = plan.quantity(one.kind, name)
        if quantity not in UNITLESS:
            in_name = unit_in_name(column)
            stated = in_name if units.is_unit(in_name, quantity) else ""
            if quantity == "diameter" and name not in one.given.units and _is_cut_from_mm(one.layer, column):
                stated = "mm"
                message = (
                    f"{column} was read in mm: its values are too large for m, and a shapefile cuts long names short. "
                    "If that is wrong, give its unit in a mapping file."
                )
                log.warn("assumed_units", message, place=(one.layer.file, None))
            unit = one.given.units.get(name) or stated or usual.get(quantity, "")
            if unit:
                one.units[name] = unit


def _is_cut_from_mm(layer: Layer, column: str) -> bool:
    is_named_metres = may_be_cut(column) and unit_in_name(column) == "m"
    return is_named_metres and layer_units.median_of(layer.columns[column]) > _WIDEST_PIPE_M


def missing_parts(plan: Plan) -> list[tuple[str | None, str]]:
    """What only the user can supply, each with the file that it concerns."""
    if not any(len(pipes.layer) for pipes in plan.of_kind(LayerKind.PIPES)):
        names = listing((f"{one.layer.name} ({one.layer.shape})" for one in plan.layers), most=12) or "all empty"
        return [(None, f"no layer is known to hold the pipes. The layers are {names}.")]
    missing: list[tuple[str | None, str]] = []
    for one in plan.layers:
        missing += [(one.layer.file, message) for message in _missing_in(plan, one)]
    if plan.formula is None and (plan.pipe_values("roughness") or plan.mapping.roughness):
        missing.append((None, 'the roughness does not show its formula. Give headloss: "H-W", "D-W" or "C-M".'))
    if not plan.has_source:
        missing.append((None, "there is no source: no layer of reservoirs or tanks. Give a place and its head."))
    if not plan.has_elevations and plan.program is None:
        missing.append((None, "there are no elevations. Give a column, a terrain raster, or one elevation for all."))
    return missing


def _missing_in(plan: Plan, one: LayerPlan) -> list[str]:
    if one.kind is None:
        return []
    messages = []
    lacking = []
    for name in lacking_fields(plan, one):
        guess = one.guess(name)
        if name == "roughness" and not guess:
            material = one.columns.get("material") or one.guess("material")
            by_material = f" It can be given for each material in {material}." if material else ""
            messages.append(f"the pipes have no roughness.{by_material}")
        elif guess:
            messages.append(f"no column is known to hold the {name} of the {one.kind}. It may be {guess}.")
        else:
            lacking.append(name)
    if lacking:
        messages.append(f"nothing gives the {', '.join(lacking)} of {count(len(one.layer), one.kind[:-1])}.")
    unitless = [
        column
        for name, column in one.columns.items()
        if name not in one.units and plan.quantity(one.kind, name) not in UNITLESS
    ]
    if unitless:
        messages.append(f"the unit of {listing(unitless, most=9)} is not stated.")
    return messages


def lacking_fields(plan: Plan, one: LayerPlan) -> list[str]:
    lacking = [name for name in NEEDED.get(one.kind or LayerKind.IGNORE, ()) if not one.has(name)]
    if plan.mapping.roughness and one.has("material") and "roughness" in lacking:
        lacking.remove("roughness")
    if one.kind is LayerKind.TANKS and one.has("curve") and "diameter" in lacking:
        lacking.remove("diameter")
    if one.kind is LayerKind.PUMPS and not any(map(one.has, ("curve", "power", "properties", "flow"))):
        lacking += ["flow", "head"]
    if one.layer.shape is Shape.NONE and one.kind is LayerKind.PIPES:
        lacking += [name for name in ("from", "to", "length") if not one.has(name)]
    return lacking


def report_plan(plan: Plan, log: Log) -> None:
    """Says what each layer was taken for, and what was not used."""
    used = [f"{one.layer.name} as {one.kind}" for one in plan.layers if one.kind not in (None, LayerKind.IGNORE)]
    log.info("layers_read", f"read {listing(used, most=12)}.")
    for one in plan.layers:
        place = (one.layer.file, None)
        if one.kind is None or (one.kind is LayerKind.IGNORE and not one.given.kind):
            message = f"{one.layer.name} was left out. If it is part of the network, give its kind in a mapping file."
            log.warn("unknown_layer", message, place=place)
        elif one.kind is not LayerKind.IGNORE:
            _report_unused_columns(one, one.kind, log)
            _report_out_of_service(one, log)


def leave_out_line(column: str, words: Iterable[str]) -> str:
    return f"leave_out.{quoted(column)} = [{', '.join(map(quoted, words))}]"


def _report_out_of_service(one: LayerPlan, log: Log) -> None:
    place = (one.layer.file, None)
    for column in one.idle_filters:
        message = f"leave_out dropped nothing, since {column} is never {listing(one.given.leave_out[column])}."
        log.warn("unused_value", message, place=place)
    for column, words in one.out_of_service().items():
        if column != one.columns.get("status"):  # a status that is not open or closed is an error of its own
            message = (
                f"{count(sum(words.values()), 'feature')} whose {column} is {listing(words)} went into the model as "
                f"if in service. To drop them, write {leave_out_line(column, words)} in a mapping file."
            )
            log.warn("out_of_service", message, place=place)


def _report_unused_columns(one: LayerPlan, kind: LayerKind, log: Log) -> None:
    place = (one.layer.file, None)
    for name in ("demand", "elevation", "length", "from", "to", "status"):
        guess = one.guess(name) if name in FIELDS[kind] else None
        if guess and any(one.layer.columns[guess]) and not guess.upper().startswith("RESULT"):
            message = (
                f'{guess} was not used. If it holds the {name}, write columns.{name} = "{guess}" in a mapping file.'
            )
            log.warn("unused_column", message, place=place)
    taken = {*one.columns.values(), *one.given.leave_out, "node_type", "link_type"}
    unused = [column for column, values in one.layer.columns.items() if column not in taken and any(values)]
    unused = [column for column in unused if not column.upper().startswith("RESULT")]
    if unused:
        log.info("unused_column", f"these columns were not used: {listing(unused, most=8)}.", place=place)
