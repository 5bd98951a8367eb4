"""Shares the demand of customers, drawn as points or areas, among junctions. Places are in plane metres."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.spatial import KDTree

from wdnkit.errors import InputError, count, listing
from wdnkit.formats.gis.drawn_records import Piece
from wdnkit.formats.gis.line_segments import Segments
from wdnkit.network.log import Log

if TYPE_CHECKING:
    from shapely import Geometry

# A heuristic: few service pipes are longer.
FAR_CUSTOMER_M = 100.0


class Allocation(NamedTuple):
    """A row for each part of a customer's demand. The shares of each customer add up to 1."""

    customers: np.ndarray
    nodes: np.ndarray
    shares: np.ndarray

    def node_demands(self, demands: np.ndarray, node_count: int) -> np.ndarray:
        """For each node, in the unit of the customers' demands."""
        return np.bincount(self.nodes, weights=demands[self.customers] * self.shares, minlength=node_count)


def allocate_points(
    points: np.ndarray,
    labels: Sequence[str],
    mains: Sequence[Piece],
    nodes: np.ndarray,
    is_junction: np.ndarray,
    log: Log,
    far_m: float = FAR_CUSTOMER_M,
) -> Allocation:
    """To the two ends of the nearest main, the nearer end taking more. Only nodes with `is_junction` take any."""
    if not len(points):
        return _combined([])
    _require_places(np.isfinite(points[:, :2]).all(axis=1), labels)
    allocation, gaps = _to_nearest_main(points[:, :2], _serving(mains, is_junction), nodes, is_junction)
    far = [customer for customer in np.argsort(-gaps) if gaps[customer] > far_m]
    if far:
        examples = listing(f"{labels[customer]} ({gaps[customer]:,.0f} m)" for customer in far)
        message = (
            f"{count(len(far), 'customer')} more than {far_m:g} m from any main: {examples}. Their demand went to the "
            "nearest main all the same. Check that no main is missing, and the layers' coordinate systems."
        )
        log.warn("far_customers", message)
    return _combined([allocation])


def allocate_areas(
    areas: Sequence[Geometry],
    labels: Sequence[str],
    mains: Sequence[Piece],
    nodes: np.ndarray,
    is_junction: np.ndarray,
    log: Log,
    *,
    by_length: bool = True,
) -> Allocation:
    """By the length of main inside each polygon, or equally among the junctions inside; to the nearest main if none."""
    import shapely

    if not len(areas):
        return _combined([])
    shapes = np.array(areas, dtype=object)
    _require_places(~(shapely.is_missing(shapes) | shapely.is_empty(shapes)), labels)
    shapes = shapely.make_valid(shapes)  # outlines drawn by hand often cross themselves
    mains = _serving(mains, is_junction)
    parts = [_by_length(shapes, mains, is_junction)] if by_length and mains else []

    rest = _without_a_share(parts, len(shapes))
    junctions = _drawn_junctions(nodes, is_junction)
    area, inside = shapely.STRtree(shapely.points(nodes[junctions, :2])).query(shapes[rest], predicate="intersects")
    parts.append(Allocation(rest[area], junctions[inside], np.ones(len(area))))

    rest = _without_a_share(parts, len(shapes))
    if len(rest):
        middles = shapely.get_coordinates(shapely.point_on_surface(shapes[rest]))
        nearest, gaps = _to_nearest_main(middles, mains, nodes, is_junction)
        parts.append(nearest._replace(customers=rest[nearest.customers]))
        examples = listing(f"{labels[rest[row]]} ({gaps[row]:,.0f} m)" for row in np.argsort(-gaps))
        message = (
            f"{count(len(rest), 'area')} with no junction inside gave their demand to the nearest main: {examples}."
        )
        if gaps.max() > FAR_CUSTOMER_M:
            remedy = "Check that no main is missing, and that the layers' coordinate systems are right."
            log.warn("far_customers", f"{message} {remedy}")
        else:
            log.info("far_customers", message)
    return _combined(parts)


def _require_places(is_drawn: np.ndarray, labels: Sequence[str]) -> None:
    missing = [labels[customer] for customer in np.flatnonzero(~is_drawn).tolist()]
    if missing:
        raise InputError(
            f"The demand of {count(len(missing), 'customer')} has no place on the map: {listing(missing)}. "
            "Draw each, or delete its row."
        )


def _serving(mains: Sequence[Piece], is_junction: np.ndarray) -> list[Piece]:
    """A main between two tanks has no junction to take a demand."""
    return [main for main in mains if is_junction[main.start] or is_junction[main.end]]


def _drawn_junctions(nodes: np.ndarray, is_junction: np.ndarray) -> np.ndarray:
    return np.flatnonzero(is_junction & np.isfinite(nodes[:, :2]).all(axis=1))


def _without_a_share(parts: list[Allocation], customer_count: int) -> np.ndarray:
    return np.setdiff1d(np.arange(customer_count), _combined(parts).customers)


def _to_nearest_main(
    points: np.ndarray, mains: list[Piece], nodes: np.ndarray, is_junction: np.ndarray
) -> tuple[Allocation, np.ndarray]:
    """With each point's distance from the main."""
    customers = np.arange(len(points))
    if not mains:
        junctions = _drawn_junctions(nodes, is_junction)
        if not len(junctions):
            raise InputError("The customers' demand has nowhere to go, since no junction is drawn. Add the mains.")
        gaps, nearest = KDTree(nodes[junctions, :2]).query(points)
        return Allocation(customers, junctions[nearest], np.ones(len(points))), gaps
    segments = Segments([main.points for main in mains])
    hits = segments.nearest(points)
    lengths = segments.line_lengths[hits.line]
    position = hits.along / np.where(lengths > 0, lengths, 1)
    return _to_ends(customers, _end_nodes(mains)[hits.line], position, np.ones(len(points)), is_junction), hits.gap


def _by_length(shapes: np.ndarray, mains: list[Piece], is_junction: np.ndarray) -> Allocation:
    import shapely

    lines = np.array([shapely.linestrings(main.points) for main in mains])
    area, main = shapely.STRtree(lines).query(shapes, predicate="intersects")
    shapely.prepare(shapes)
    stretches = lines[main]
    is_cut = ~shapely.covers(shapes[area], stretches)
    stretches[is_cut] = shapely.intersection(shapes[area[is_cut]], stretches[is_cut])
    stretches, row = shapely.get_parts(stretches, return_index=True)
    has_length = shapely.length(stretches) > 0
    stretches, row = stretches[has_length], row[has_length]
    middles = shapely.line_interpolate_point(stretches, 0.5, normalized=True)
    position = shapely.line_locate_point(lines[main[row]], middles, normalized=True)
    return _to_ends(area[row], _end_nodes(mains)[main[row]], position, shapely.length(stretches), is_junction)


def _end_nodes(mains: list[Piece]) -> np.ndarray:
    return np.array([(main.start, main.end) for main in mains])


def _to_ends(
    customers: np.ndarray, ends: np.ndarray, position: np.ndarray, weights: np.ndarray, is_junction: np.ndarray
) -> Allocation:
    """By the lever rule. `position` runs from 0 at a main's start to 1 at its end."""
    to_end = np.clip(position, 0, 1)
    to_end[~is_junction[ends[:, 0]]] = 1
    to_end[~is_junction[ends[:, 1]]] = 0
    shares = np.column_stack([1 - to_end, to_end]) * weights[:, None]
    return Allocation(np.repeat(customers, 2), ends.ravel(), shares.ravel())


def _combined(parts: list[Allocation]) -> Allocation:
    """With the shares of each customer scaled to add up to 1."""
    if not parts:
        return Allocation(np.zeros(0, dtype=int), np.zeros(0, dtype=int), np.zeros(0))
    customers, nodes, shares = (np.concatenate(column) for column in zip(*parts))
    counts = shares > 0
    customers, nodes, shares = customers[counts], nodes[counts], shares[counts]
    return Allocation(customers, nodes, shares / np.bincount(customers, weights=shares)[customers])
