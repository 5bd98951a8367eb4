"""From GIS layers, or a mapping file that describes them, to a network."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wdnkit import units
from wdnkit.choices import HeadlossFormula
from wdnkit.errors import InputError, Notice, count, listing
from wdnkit.formats.gis import ground_plane, layer_additions, layer_drawing, layer_gaps, point_devices
from wdnkit.formats.gis.features import OWN_MEMBER
from wdnkit.formats.gis.ground_plane import Plane
from wdnkit.formats.gis.layer_columns import LayerKind
from wdnkit.formats.gis.layer_draft import DraftFiller, flow_units_of
from wdnkit.formats.gis.layer_drawing import Drawing
from wdnkit.formats.gis.layer_elements import Element, Tally, give_labels, read_elements
from wdnkit.formats.gis.layer_plan import LayerPlan, Plan, make_plan, missing_parts, report_plan
from wdnkit.formats.gis.layer_units import Program
from wdnkit.formats.gis.layers import Layer, Shape, open_layers
from wdnkit.formats.gis.mapping import GUESS_MARK, LayersMapping
from wdnkit.formats.gis.mapping_template import mapping_text
from wdnkit.formats.gis.recognising import is_geopackage, is_mapping, layer_files
from wdnkit.formats.tables.nodes import LONGITUDE_LATITUDE
from wdnkit.formats.text import read_bytes
from wdnkit.formats.toml import Document
from wdnkit.network.log import Log
from wdnkit.network.model import Network, Origin

MAPPING_NEEDED = "mapping_needed"
_LINK_KINDS = (LayerKind.PIPES, LayerKind.PUMPS, LayerKind.VALVES)
_NODE_KINDS = (LayerKind.JUNCTIONS, LayerKind.RESERVOIRS, LayerKind.TANKS)
_LEAST_MAP_GRID = 10_000  # coordinates this large are on a map's grid, and far from any in degrees
_SCALES_AGREE = 0.1  # how near to a metre or a foot the stated lengths must put a unit of the coordinates


class Imported(NamedTuple):
    network: Network
    review: str = ""  # GeoJSON of the places to look at, if there are any


class MappingNeeded(InputError):
    """The layers lack something. `text_for` gives a first mapping file, to be saved in the folder that it is given."""

    text_for: Callable[[Path], str]


def read_gis(path: Path, snap_m: float | None, encoding: str | None = None) -> Network:
    return import_layers(path, snap_m, encoding).network


def import_layers(path: Path, snap_m: float | None, encoding: str | None = None) -> Imported:
    own = _read_if_ours(path, snap_m, encoding)
    if own is not None:
        return Imported(own)
    name = path.resolve().name
    log = Log(name)
    document = Document(path) if is_mapping(path) else None
    mapping = document.read(LayersMapping) if document else LayersMapping(layers=name)
    source = path.parent / mapping.layers.replace("\\", "/") if document else path
    layers, files = open_layers(source, encoding, log)
    log.place = (name, None)
    plan = make_plan(layers, source, mapping, document, log)
    if document:
        files.append(path)
    if plan.terrain:
        files.append(plan.terrain)
    try:
        _refuse_if_incomplete(plan, log)
        imported = _build(plan, snap_m, log, _origin(name, files))
    except InputError as error:
        if document or not any("mapping file" in notice.message for notice in _errors(error.notices)):
            raise
        raise _mapping_needed(error, plan, source) from None
    if document:
        notices = (*document.notices, *_unchecked_guesses(document), *imported.network.notices)
        return imported._replace(network=imported.network.replace(notices=notices))
    return imported


def _read_if_ours(path: Path, snap_m: float | None, encoding: str | None) -> Network | None:
    """A whole model that wdnkit wrote, named itself or alone in its folder."""
    from wdnkit.formats.gis.own_geopackage import is_own, read_own
    from wdnkit.formats.gis.reader import read_geojson

    files = layer_files(path) if path.is_dir() else [path]
    if len(files) != 1:
        return None
    if is_geopackage(files[0]) and is_own(files[0]):
        return read_own(files[0], snap_m)
    if files[0].suffix.lower() == ".geojson" and f'"{OWN_MEMBER}"'.encode() in read_bytes(files[0]):
        return read_geojson(files[0], snap_m, encoding)
    return None


def _errors(notices: Sequence[Notice]) -> list[Notice]:
    return [notice for notice in notices if notice.severity == "error"]


def _origin(name: str, files: list[Path]) -> Origin:
    digest = hashlib.sha256()
    for file in files:
        if file.is_file():
            with file.open("rb") as opened:
                digest.update(hashlib.file_digest(opened, "sha256").digest())
    return Origin(tuple(str(file.resolve()) for file in files), name, digest.hexdigest())


def _has_crs(plan: Plan) -> bool:
    layers = [one.layer for one in _used(plan)]
    named = [layer for layer in layers if ground_plane.stated_crs(layer.crs)]
    is_named = any(_is_in_degrees(layer) == _is_in_degrees(layers[0]) for layer in named)
    return is_named or ground_plane.looks_like_degrees(_first_points(layers))


def _refuse_if_incomplete(plan: Plan, log: Log) -> None:
    missing = missing_parts(plan)
    if not missing:
        return
    if not _has_crs(plan) and not plan.mapping.crs and not plan.mapping.coordinate_unit:
        missing.append((None, "there is no coordinate system. Give it, or the unit of the coordinates."))
    has_demand = any(one.has("demand") for one in plan.of_kind(LayerKind.JUNCTIONS, LayerKind.DEMANDS))
    if not has_demand and not plan.document:
        missing.append((None, "no demands were found. Give them for junctions, customers or areas, if any are drawn."))
    name, _ = log.place
    notices = [Notice("missing_from_layers", "error", message, file=file or name) for file, message in missing]
    remedy = "add what is missing to this mapping file." if plan.document else "a mapping file can supply all of this."
    raise InputError([*notices, Notice(MAPPING_NEEDED, "error", remedy, file=name)])


def _mapping_needed(error: InputError, plan: Plan, source: Path) -> MappingNeeded:
    advice = f'To get a mapping file with our best guesses, run: wdnkit convert "{source}" --out town.inp'
    notices = [notice for notice in error.notices if notice.code != MAPPING_NEEDED]
    if source.suffix.lower() == ".shp" and len(layer_files(source.parent)) > 1:
        message = "only this shapefile was read. To read the others beside it too, name their folder."
        notices.append(Notice("missing_from_layers", "error", message, file=source.name))
    needed = MappingNeeded([*notices, Notice(MAPPING_NEEDED, "error", advice)])
    needed.text_for = partial(mapping_text, plan, source, has_crs=_has_crs(plan))
    return needed


def _unchecked_guesses(document: Document) -> list[Notice]:
    lines = [line for line in document.text.splitlines() if GUESS_MARK in line and not line.lstrip().startswith("#")]
    if not lines:
        return []
    guesses = listing(line.partition(GUESS_MARK)[0].strip() for line in lines)
    message = f"wdnkit guessed {count(len(lines), 'line')}: {guesses}. Check each, and remove its GUESS mark."
    return [Notice("unchecked_guess", "warning", message, file=document.path.name)]


def _build(plan: Plan, snap_m: float | None, log: Log, origin: Origin) -> Imported:
    tally = Tally(log)
    _use_point_demands(plan)
    report_plan(plan, log)
    crs = _share_one_crs(plan, log)
    nodes = read_elements(plan, tally, *_NODE_KINDS)
    links = read_elements(plan, tally, *_LINK_KINDS)
    plane = _plane(plan, crs, links, log)
    named = {link.values[side] for link in links for side in ("from", "to") if side in link.values}
    node_labels = give_labels(nodes, tally, named)
    link_labels = give_labels(links, tally)
    devices = [link for link in links if layer_drawing.is_point_device(link)]
    lines = [link for link in links if not layer_drawing.is_point_device(link)]
    lines = layer_drawing.with_single_parts(lines, plane, link_labels, tally)
    _stop_on_errors(tally)

    drawing = Drawing(plane, nodes, lines, node_labels, link_labels, _snap(plan, snap_m))
    layer_drawing.measure(drawing)
    layer_gaps.merge_unnamed_junctions(drawing, devices, tally)
    device_nodes = point_devices.add_device_nodes(drawing, devices)
    layer_drawing.join(drawing, tally)
    point_devices.insert_devices(drawing, devices, device_nodes, tally)
    _stop_on_errors(tally)

    valves = read_elements(plan, tally, LayerKind.ISOLATION_VALVES)
    layer_gaps.bridge_dead_ends(drawing, valves, tally)
    layer_additions.connect_sources(drawing, tally)
    isolation_valves = layer_additions.add_fittings(drawing, plan, valves, tally)
    review = layer_drawing.report_joins(drawing, tally)
    layer_additions.add_elevations(drawing, plan, log)
    layer_additions.add_sources(drawing, plan, log)
    layer_gaps.report_cut_off(drawing, tally)
    demands = layer_additions.customer_demands(drawing, plan, tally)
    draft = DraftFiller(drawing, plan, tally).fill(demands, isolation_valves)
    _stop_on_errors(tally)
    if not draft.demands:
        log.warn("no_demand", "the layers give no demand, so no water flows. A mapping file can name their column.")
    formula = plan.formula or HeadlossFormula.HAZEN_WILLIAMS
    draft.options = replace(draft.options, flow_units=flow_units_of(plan), headloss=formula)
    draft.crs = plane.crs
    return Imported(draft.build(origin), review)


def _stop_on_errors(tally: Tally) -> None:
    tally.report()
    tally.log.stop_on_errors()


def _snap(plan: Plan, snap_m: float | None) -> float | None:
    """None unless the user chose it."""
    if snap_m is not None:
        return snap_m
    with plan.at("snap"):
        return units.positive(plan.mapping.snap, "length") if plan.mapping.snap else None


def _use_point_demands(plan: Plan) -> None:
    """QWater keeps a junction's own demand in DEMAND_PTO, and adds it into DEMAND when it shares out the zones'."""
    for one in plan.of_kind(LayerKind.JUNCTIONS):
        own = one.layer.columns.get("DEMAND_PTO", [])
        if plan.program is Program.GHYDRAULICS and any(own) and not any(one.values("demand")) and "demand" in one.units:
            one.columns["demand"] = "DEMAND_PTO"


def _used(plan: Plan) -> list[LayerPlan]:
    """Pipes first, since the model takes their coordinate system."""
    others = (kind for kind in LayerKind if kind not in (LayerKind.PIPES, LayerKind.IGNORE))
    return [one for one in plan.of_kind(LayerKind.PIPES, *others) if one.layer.shape is not Shape.NONE]


def _first_points(layers: list[Layer]) -> np.ndarray:
    points = [parts[0][-1, :2] for layer in layers for parts in layer.parts if parts]
    return np.array(points).reshape(-1, 2)


def _share_one_crs(plan: Plan, log: Log) -> str:
    """Moves every layer into the system of the pipes, and returns it."""
    if plan.mapping.coordinate_unit and not plan.mapping.crs:
        _check_override(plan, log)
        return ""
    used = _used(plan)
    named = [ground_plane.stated_crs(one.layer.crs) for one in used]
    systems = _own_systems(used, log)
    common = plan.mapping.crs or next((crs for crs in (*named, *systems) if crs), "")
    if not plan.mapping.crs:
        _refuse_unplaced_pipes(used, systems)
    elif any(named[:1]):  # the pipes name a system, so the mapping file's corrects it
        _check_override(plan, log)
        systems = ["" if name else crs for name, crs in zip(named, systems)]
    for one, crs in zip(used, systems):
        if common and not crs and not plan.mapping.crs:
            message = "this layer names no coordinate system, and was taken to be in that of the others."
            log.warn("assumed_crs", message, place=(one.layer.file, None))
        elif common and crs and crs != common:
            one.layer = _moved(one.layer, ground_plane.between(crs, common))
    return common


def _is_in_degrees(layer: Layer) -> bool:
    return ground_plane.looks_like_degrees(_first_points([layer]))


def _is_on_grid(layer: Layer) -> bool:
    ends = [parts[0][end, :2] for parts in layer.parts if parts for end in (0, -1)]
    return bool(ends) and bool(np.abs(ends).max(axis=1).min() > _LEAST_MAP_GRID)


def _own_systems(used: list[LayerPlan], log: Log) -> list[str]:
    """Each layer's own, or none. Beside layers that are on a map, small numbers are longitudes and latitudes."""
    systems = [ground_plane.stated_crs(one.layer.crs) for one in used]
    is_small = [_is_in_degrees(one.layer) for one in used]
    beside = used if any(is_small[:1]) else used[:1]  # a sketch may have a lone tank near its origin
    has_grid = any(_is_on_grid(one.layer) for one in beside)
    is_any_named = any(systems)
    for position, one in enumerate(used):
        if systems[position] or not is_small[position]:
            continue
        is_geojson = not one.layer.crs and one.layer.file.lower().endswith("json")  # whose standard has no other system
        if has_grid or (is_geojson and is_any_named):
            systems[position] = LONGITUDE_LATITUDE
        if has_grid and not is_geojson:
            message = "this layer names no coordinate system, and by their size its coordinates were taken as degrees."
            log.warn("assumed_crs", message, place=(one.layer.file, None))
    return systems


def _check_override(plan: Plan, log: Log) -> None:
    stated = {ground_plane.stated_crs(one.layer.crs) for one in _used(plan)} - {""}
    if len(stated) > 1:
        raise InputError("the layers name several coordinate systems, so one cannot be given for all. Remove it.")
    if stated - {plan.mapping.crs}:
        log.info("assumed_crs", "the mapping file overrides the coordinate system that the layers name.")


def _refuse_unplaced_pipes(used: list[LayerPlan], systems: list[str]) -> None:
    """Pipes on an unnamed grid cannot be laid over layers that are in degrees."""
    named = [one for one, crs in zip(used, systems) if crs]
    if not named or systems[0] or not all(_is_in_degrees(one.layer) for one in named):
        return
    if _is_on_grid(used[0].layer):
        raise InputError(
            f"{used[0].layer.name} names no coordinate system, and {named[0].layer.name} is in degrees. "
            'Give the system of the first in a mapping file, like crs = "EPSG:27700".'
        )


def _moved(layer: Layer, transform: ground_plane.Transform) -> Layer:
    parts = [[np.column_stack([transform(part), part[:, 2:]]) for part in own] for own in layer.parts]
    if layer.shape is not Shape.AREA:
        return replace(layer, parts=parts)
    import shapely

    areas = [area and shapely.transform(shapely.geometry.shape(area), transform) for area in layer.geometries]
    return replace(layer, parts=parts, geometries=areas)


def _plane(plan: Plan, crs: str, links: list[Element], log: Log) -> Plane:
    points = _first_points([one.layer for one in _used(plan)])
    unit = plan.mapping.coordinate_unit
    if not len(points):
        return ground_plane.scaled_plane(1.0)
    if crs:
        if unit:
            log.info("unused_value", "coordinate_unit was not used, since crs gives the unit.")
        with plan.at("crs"):
            return ground_plane.plane_of(crs, points)
    if unit:
        with plan.at("coordinate_unit"):
            return ground_plane.scaled_plane(units.factor(unit, "length"), words=f"coordinates in {unit}")
    scale = _scale_by_stated_lengths(links)
    remedy = "If that is wrong, give crs or coordinate_unit in a mapping file."
    is_measured = any(link.kind is LayerKind.PIPES and "length" not in link.values for link in links)
    report = log.warn if is_measured else log.info
    if ground_plane.looks_like_degrees(points) and not scale < units.KILOMETRE * 10:
        is_geojson = all(one.layer.file.lower().endswith("json") for one in _used(plan))
        report = log.info if is_geojson else report
        report("assumed_crs", f"no coordinate system is named, so longitude and latitude were assumed. {remedy}")
        return ground_plane.plane_of(LONGITUDE_LATITUDE, points)
    unit, reason = ("ft", "like the other units") if flow_units_of(plan) in units.US_FLOW_UNITS else ("m", "")
    for known in ("m", "ft"):
        if abs(scale / units.factor(known, "length") - 1) < _SCALES_AGREE:
            unit, reason = known, "by the stated lengths"
    taken_as = f"{unit} {reason}".strip()
    report("assumed_crs", f"no coordinate system is named, so the coordinates were taken as {taken_as}. {remedy}")
    return ground_plane.scaled_plane(units.factor(unit, "length"), words=f"coordinates in {unit}")


def _scale_by_stated_lengths(links: list[Element]) -> float:
    """Metres in a unit of the coordinates, or NaN."""
    scales = []
    for link in links[:: len(links) // 500 + 1]:
        drawn = sum(layer_drawing.length_of(part) for part in link.parts)
        if drawn > 0 and "length" in link.values:
            scales.append(link.values["length"] / drawn)
    return float(np.median(scales)) if scales else np.nan
