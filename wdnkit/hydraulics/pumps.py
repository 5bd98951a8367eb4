"""Pump curves as EPANET's manual defines them. Any consistent units will do, except for constant power."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from wdnkit.units import ENGINE_WATER_WEIGHT_KN

Points = Sequence[tuple[float, float]]

# EPANET's rounding of 4/3: the shut-off head over the design head, for a curve of one point.
_SHUT_OFF_RATIO = 1.33334
# Left of its first point a curve is taken as flat, but for this tilt. With less, EPANET would miss a reversed flow.
FLAT_TOP_RISE_M = 0.01
# EPANET refuses a fit with a larger exponent.
_LARGEST_EXPONENT = 20
# A flow, a head or a step in flow that is no larger than this counts as zero.
_NEGLIGIBLE = 1e-9


class PowerLaw(NamedTuple):
    """A, B and C of H = A - B Q^C."""

    shut_off_head: float
    coefficient: float
    exponent: float


def power_law(points: Points) -> PowerLaw | None:
    """The fit to one point or to three from shut-off, or None for a curve that is followed point to point.

    One point stands for a shut-off head a third higher and twice the flow at no head.

    >>> [round(term, 3) for term in power_law([(0, 100), (1, 90), (2, 60)])]
    [100, 10.0, 2.0]
    """
    if len(points) == 1:
        flow, head = points[0]
        points = [(0.0, _SHUT_OFF_RATIO * head), (flow, head), (2 * flow, 0.0)]
    if len(points) != 3:
        return None
    first_flow, shut_off_head = points[0]
    if first_flow != 0:
        return None
    design_flow, design_head = points[1]
    last_flow, last_head = points[2]
    design_drop = shut_off_head - design_head
    last_drop = shut_off_head - last_head
    exponent = math.log(last_drop / design_drop) / math.log(last_flow / design_flow)
    # A fit that is too steep will be refused, but must not overflow first.
    safe_exponent = min(exponent, _LARGEST_EXPONENT + 1)
    return PowerLaw(shut_off_head, design_drop / design_flow**safe_exponent, exponent)


def shut_off_head(points: Points) -> float:
    """The most head that the pump gives. A curve that is followed point to point gives no more than its first.

    >>> round(shut_off_head([(10, 30)]), 2), shut_off_head([(10, 55), (20, 48), (30, 35)])
    (40.0, 55)
    """
    fit = power_law(points)
    return points[0][1] if fit is None else fit.shut_off_head


def curve_range(points: Points) -> tuple[float, float]:
    """The least and the most flow that the curve covers. A fitted one runs from no flow to no head.

    >>> [round(flow, 2) for flow in curve_range([(10, 30)])], curve_range([(10, 55), (20, 48), (30, 35)])
    ([0.0, 20.0], (10, 30))
    """
    fit = power_law(points)
    if fit is None:
        return points[0][0], points[-1][0]
    return 0.0, (fit.shut_off_head / fit.coefficient) ** (1 / fit.exponent)


def pump_curve_fault(points: Points) -> str | None:
    """Why the points cannot be a pump's head curve, if they cannot."""
    if not points:
        return "it has no points"
    if len(points) == 1:
        if min(points[0]) > _NEGLIGIBLE:
            return None
        return "its one point needs a flow and a head above zero"
    flows = [flow for flow, _ in points]
    if any(next_flow <= flow + _NEGLIGIBLE for flow, next_flow in pairwise(flows)):
        return "its flows must rise from point to point"
    heads = [head for _, head in points]
    if any(next_head >= head for head, next_head in pairwise(heads)):
        return "its head must fall as the flow rises"
    fit = power_law(points)
    if fit is not None and not 0 < fit.exponent <= _LARGEST_EXPONENT:
        return "its three points bend too sharply to fit H = A - B Q^C"
    return None


def along(points: Points, x: float) -> tuple[float, float]:
    """Value and slope at `x` of the straight lines through the points, carried on past both ends."""
    if len(points) == 1:
        _, only_value = points[0]
        return only_value, 0.0
    next_point = bisect_left(points, x, key=lambda point: point[0])
    segment_end = min(max(next_point, 1), len(points) - 1)
    x1, y1 = points[segment_end - 1]
    x2, y2 = points[segment_end]
    slope = (y2 - y1) / (x2 - x1)
    return y1 + slope * (x - x1), slope


def constant_power_head(power_kw: float, flow: float) -> float:
    """Head in m that `power_kw` of water power gives a flow in m3/s: H = P / (rho g Q).

    >>> round(constant_power_head(10, 0.050), 1)
    20.4
    """
    return power_kw / (ENGINE_WATER_WEIGHT_KN * flow)
