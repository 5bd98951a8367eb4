"""What is added to a joined drawing: hydrants, isolation valves, sources, elevations and customers' demands."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from wdnkit import units
from wdnkit.errors import InputError, count, listing, suggest
from wdnkit.formats.gis.drawn_topology import Piece
from wdnkit.formats.gis.layer_columns import LayerKind
from wdnkit.formats.gis.layer_drawing import Drawing, length_of
from wdnkit.formats.gis.layer_elements import Element, Tally, give_labels, read_elements
from wdnkit.formats.gis.layer_gaps import add_pipe
from wdnkit.formats.gis.layer_plan import Plan
from wdnkit.formats.gis.layer_units import Program, table_factor
from wdnkit.formats.gis.layers import Shape, require_extra
from wdnkit.network.log import Log

_FARTHEST_SOURCE_M = 100.0  # a place further than this from every junction is probably mistyped
_SHORTEST_STEP_M = 0.01

Demands = dict[tuple[int, str, str], float]  # L/s by node, pattern and category


def _drawn(elements: list[Element], tally: Tally) -> list[Element]:
    for element in elements:
        if not element.parts:
            tally.warn("not_drawn", "left out {} with no place on the map.", element)
    return [element for element in elements if element.parts]


def _drawn_mains(drawing: Drawing) -> tuple[list[Piece], list[Piece]]:
    """The pipes that have a place on the map, and all other pieces."""
    mains: list[Piece] = []
    others: list[Piece] = []
    for piece in drawing.pieces:
        is_drawn_main = drawing.is_main(piece) and np.isfinite(piece.points).all()
        (mains if is_drawn_main else others).append(piece)
    return mains, others


def _joined_nodes(drawing: Drawing) -> set[int]:
    return {end for piece in drawing.pieces for end in (piece.start, piece.end)}


def connect_sources(drawing: Drawing, tally: Tally) -> None:
    """An asset layer may draw a tank beside its main, and not the pipe between them."""
    joined = _joined_nodes(drawing)
    loose = [number for number in np.flatnonzero(~drawing.is_junction).tolist() if number not in joined]
    mains = [piece for piece in _drawn_mains(drawing)[0] if "from" not in drawing.links[piece.line].values]
    is_junction = drawing.is_junction
    ends = [(end, piece) for piece in mains for end in (piece.start, piece.end) if is_junction[end]] if loose else []
    for number in loose if ends else ():
        places = drawing.points[[end for end, _ in ends]]
        gaps = np.nan_to_num(np.hypot(*(places - drawing.places[number]).T), nan=np.inf)
        if gaps.min() > _FARTHEST_SOURCE_M:
            continue
        nearest = ends[int(gaps.argmin())][0]
        pipes = [drawing.links[piece.line] for end, piece in ends if end == nearest]
        widest = max(pipes, key=lambda pipe: pipe.values.get("diameter", 0))
        source = drawing.nodes[number]
        add_pipe(drawing, number, nearest, widest, drawing.link_labels.like(f"{source.label}-pipe"))
        message = "no pipe is drawn to {}, so one was added, as wide as the main that it meets. Check it."
        tally.warn("pipe_added", message, source, f"{gaps.min():.0f} m from {drawing.nodes[nearest].label}")


def add_fittings(drawing: Drawing, plan: Plan, valves: list[Element], tally: Tally) -> list[tuple[Element, int, int]]:
    """Marks the hydrants' junctions. Returns each isolation valve with its piece and its node."""
    hydrants = _drawn(read_elements(plan, tally, LayerKind.HYDRANTS), tally)
    valves = _drawn(valves, tally)
    if not hydrants and not valves:
        return []
    from wdnkit.formats.gis.on_mains import place_on_mains, report_placement

    give_labels(hydrants, tally)
    give_labels(valves, tally)
    mains, others = _drawn_mains(drawing)
    places = (drawing.places_of(hydrants), drawing.places_of(valves))
    placement = place_on_mains(mains, drawing.points, drawing.is_junction, *places)
    report_placement(placement, [one.label for one in hydrants], [one.label for one in valves], tally.log)
    for place in placement.new_nodes:
        drawing.add_junction(place)
    drawing.pieces = [*placement.pieces, *others]
    stated = {link.values.get(side) for link in drawing.links for side in ("from", "to")}
    for hydrant, number in zip(hydrants, placement.hydrants):
        if number is not None:
            node = drawing.nodes[number]
            is_ours = node.origin is None and node.label not in stated
            if is_ours and not node.values.get("hydrant"):
                node.label = drawing.node_labels.like(hydrant.label)
            elif node.label != hydrant.label:
                node.values["description"] = f"{node.values.get('description', 'hydrant')} {hydrant.label}"
            node.values["hydrant"] = True
    return [(valve, at.piece, at.node) for valve, at in zip(valves, placement.valves) if at is not None]


def add_sources(drawing: Drawing, plan: Plan, log: Log) -> None:
    """Each source of the mapping file turns a junction into a reservoir."""
    for position, source in enumerate(plan.mapping.source):
        with plan.at("source", position):
            node = _source_node(drawing, source.node, source.at)
            if node.values.get("demand"):
                log.warn("unused_value", f"the demand of {node.label} was left out, since it is the source.")
            node.kind = LayerKind.RESERVOIRS
            node.values = {"head": units.quantity(source.head, "length"), "elevation": node.values.get("elevation")}
        log.info("source_added", f"the junction {node.label} is the source, with a head of {source.head}.")


def _source_node(drawing: Drawing, label: str | None, at: tuple[float, float] | None) -> Element:
    numbers = [number for number in sorted(_joined_nodes(drawing)) if drawing.nodes[number].kind is LayerKind.JUNCTIONS]
    if (label is None) == (at is None) or not numbers:
        raise InputError('give either node = "a junction\'s label" or at = [x, y].')
    if label is not None:
        by_label = {drawing.nodes[number].label: drawing.nodes[number] for number in numbers}
        if label not in by_label:
            raise InputError(f'"{label}" is not a junction on a pipe.{suggest(label, by_label)}')
        return by_label[label]
    place = drawing.plane.to_metres(np.array([at], dtype=float))
    gaps = np.nan_to_num(np.hypot(*(drawing.points[numbers] - place).T), nan=np.inf)
    if gaps.min() > _FARTHEST_SOURCE_M:
        raise InputError(f"the nearest junction is {gaps.min():,.0f} m away. Give x and y as the layers have them.")
    return drawing.nodes[numbers[int(gaps.argmin())]]


def add_elevations(drawing: Drawing, plan: Plan, log: Log) -> None:
    """For junctions with none of their own: the terrain, the mapping's figure, drawn heights, or their neighbours."""

    def lacking() -> list[int]:
        return [
            number
            for number, node in enumerate(drawing.nodes)
            if node.kind is LayerKind.JUNCTIONS and node.values.get("elevation") is None
        ]

    if plan.terrain and lacking():
        _read_terrain(drawing, plan, lacking(), log)
    elif plan.mapping.terrain:
        log.warn("unused_value", "the terrain was not used, since every junction has an elevation.")
    if plan.mapping.elevation:
        with plan.at("elevation"):
            elevation = units.quantity(plan.mapping.elevation, "length")
        log.info("assumed_elevation", f"{count(len(lacking()), 'junction')} took the elevation of the mapping file.")
        for number in lacking():
            drawing.nodes[number].values["elevation"] = elevation
    if lacking() and not plan.terrain:
        _read_drawn_heights(drawing, plan, lacking(), log)
    if lacking():
        _interpolate(drawing, lacking(), log)


def _read_terrain(drawing: Drawing, plan: Plan, numbers: list[int], log: Log) -> None:
    require_extra("rasterio", "reading a terrain raster")
    from wdnkit.formats.gis.terrain import ground_elevations

    numbers = [number for number in numbers if np.isfinite(drawing.places[number]).all()]
    if plan.terrain and numbers:
        points = drawing.plane.to_crs(drawing.points[numbers])
        labels = [drawing.nodes[number].label for number in numbers]
        heights = ground_elevations(plan.terrain, points, drawing.plane.crs, labels, log, plan.mapping.terrain_unit)
        for number, height in zip(numbers, heights.tolist()):
            if not np.isnan(height):
                drawing.nodes[number].values["elevation"] = height


def _read_drawn_heights(drawing: Drawing, plan: Plan, numbers: list[int], log: Log) -> None:
    heights = {}
    for piece in drawing.pieces:
        parts = drawing.links[piece.line].parts
        if parts and parts[0].shape[1] > 2 and abs(parts[0][0, 2]) > 0 and drawing.is_main(piece):
            for node in (piece.start, piece.end):
                gaps = np.hypot(*(drawing.lines[piece.line] - drawing.places[node]).T)
                if gaps.min() <= 1:
                    heights[node] = parts[0][gaps.argmin(), 2]
    for number in numbers:
        parts = drawing.nodes[number].parts
        if parts and parts[0].shape[1] > 2 and abs(parts[0][0, 2]) > 0:
            heights[number] = parts[0][0, 2]
    found = [number for number in numbers if abs(heights.get(number, 0)) > 0]
    has_columns = any(one.has("elevation") for one in plan.of_kind(LayerKind.JUNCTIONS))
    if not found or has_columns:  # a pipe's depth and the ground must not be mixed
        return
    unit = plan.mapping.terrain_unit or ("ft" if "foot" in drawing.plane.words.lower() else "m")
    for number in found:
        drawing.nodes[number].values["elevation"] = float(heights[number]) * table_factor(unit, "length")
    message = f"{count(len(found), 'junction')} took the z coordinate as elevation, in {unit}."
    if plan.mapping.terrain_unit:
        log.info("assumed_elevation", message)
    else:
        log.warn("assumed_elevation", f"{message} If that unit is wrong, give terrain_unit in a mapping file.")


def _interpolate(drawing: Drawing, numbers: list[int], log: Log) -> None:
    """Linear along each pipe between junctions that have one, and level beyond the last."""
    from scipy import sparse
    from scipy.sparse.linalg import spsolve

    heights = np.array([node.values.get("elevation") for node in drawing.nodes], dtype=float)
    heights[~drawing.is_junction] = np.nan  # a tank's floor may be far above the ground
    is_known = ~np.isnan(heights)
    if not is_known.any():
        message = (
            "no junction has an elevation, so all are at zero, and each pressure is really a head. "
            "Add a column of elevations, or name a terrain raster in a mapping file."
        )
        log.warn("assumed_elevation", message)
        return
    starts = [piece.start for piece in drawing.pieces]
    ends = [piece.end for piece in drawing.pieces]
    lengths = np.nan_to_num([length_of(piece.points) for piece in drawing.pieces], nan=1.0)
    weights = sparse.csr_array((1 / np.maximum(lengths, _SHORTEST_STEP_M), (starts, ends)), shape=(len(heights),) * 2)
    weights = weights + weights.T
    unknown = np.flatnonzero(~is_known)
    pull = 1e-12  # towards the mean, which settles parts with no elevation at all
    matrix = (sparse.diags_array(weights.sum(axis=1) + pull) - weights).tocsr()[unknown][:, unknown]
    known_side = weights[unknown] @ np.nan_to_num(heights) + pull * heights[is_known].mean()
    heights[unknown] = spsolve(matrix.tocsc(), known_side)
    for number in numbers:
        drawing.nodes[number].values["elevation"] = round(float(heights[number]), 3)
    labels = listing(drawing.nodes[number].label for number in numbers)
    message = f"{count(len(numbers), 'junction')} with no elevation took one from along the pipes: {labels}."
    log.warn("assumed_elevation", message)


def customer_demands(drawing: Drawing, plan: Plan, tally: Tally) -> Demands:
    """The demands of points and polygons, shared among junctions."""
    demands: Demands = defaultdict(float)
    everyone = read_elements(plan, tally, LayerKind.DEMANDS)
    has_own = any(node.values.get("demand") for node in drawing.nodes)
    for one in plan.of_kind(LayerKind.DEMANDS):
        place = (one.layer.file, None)
        if has_own and plan.program is Program.GHYDRAULICS and not one.given.kind:
            message = (
                "this layer was left out, since the junctions have demands that were probably worked out from it. "
                'To add it to theirs, give it kind = "demands" in a mapping file.'
            )
            tally.log.warn("unknown_layer", message, place=place)
            continue
        customers = []
        for customer in (customer for customer in everyone if customer.origin is one):
            customer.label = customer.label or f"feature {one.layer.numbers[customer.row]}"
            if "demand" not in customer.values:
                tally.warn("no_demand", "there is no demand for {}, so it was taken as zero.", customer)
            elif not customer.parts:
                tally.error("not_drawn", "the demand of {} has no place on the map. Draw it, or remove it.", customer)
            else:
                customers.append(customer)
        if customers:
            _share_out(drawing, customers, one.layer.shape, demands, tally.log)
            total = sum(customer.values["demand"] for customer in customers)
            beside = ", on top of their own demands" if has_own else ""
            features = count(len(customers), one.layer.shape[:-1])
            message = f"{total:.6g} L/s from {features} was shared among junctions{beside}."
            tally.log.info("demand_shared", message, place=place)
    _move_stranded_demands(drawing, demands, tally)
    return demands


def _move_stranded_demands(drawing: Drawing, demands: Demands, tally: Tally) -> None:
    """A junction that no pipe reaches is served like a customer, so that the total is kept."""
    joined = _joined_nodes(drawing)
    stranded = [node for number, node in enumerate(drawing.nodes) if number not in joined and node.values.get("demand")]
    stranded = [node for node in stranded if node.parts]
    if stranded:
        _share_out(drawing, stranded, Shape.POINT, demands, tally.log)
    for node in stranded:
        tally.warn("unconnected", "no pipe reaches {}, whose demand went to the nearest main.", node)
        node.values["is_moved"] = True


def _share_out(drawing: Drawing, customers: list[Element], shape: Shape, demands: Demands, log: Log) -> None:
    from wdnkit.formats.gis.customer_demand import allocate_areas, allocate_points

    labels = [customer.label for customer in customers]
    network = (_drawn_mains(drawing)[0], drawing.points, drawing.is_junction, log)
    if shape is Shape.AREA:
        require_extra("shapely", "sharing out the demand of polygons")
        import shapely

        drawn = [shapely.geometry.shape(one.origin.layer.geometries[one.row]) for one in customers if one.origin]
        allocation = allocate_areas(list(shapely.transform(drawn, drawing.plane.to_metres)), labels, *network)
    else:
        allocation = allocate_points(drawing.places_of(customers), labels, *network)
    for position, node, share in zip(*(column.tolist() for column in allocation)):
        values = customers[position].values
        origin = customers[position].origin
        demands[node, values.get("pattern", ""), origin.layer.name if origin else ""] += values["demand"] * share
