"""Pump curves as EPANET's manual defines them. Any consistent units will do, except for constant power."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Sequence
from itertools import pairwise

from wdnkit.units import ENGINE_WATER_WEIGHT_KN

Points = Sequence[tuple[float, float]]


def power_law(points: Points) -> tuple[float, float, float] | None:
    """A, B and C of H = A - B Q^C, or None for a curve that is followed point to point.

    One point stands for a shut-off head a third higher and twice the flow at no head.

    >>> [round(term, 3) for term in power_law([(0, 100), (1, 90), (2, 60)])]
    [100, 10.0, 2.0]
    """
    if len(points) == 1:
        flow, head = points[0]
        points = [(0.0, 1.33334 * head), (flow, head), (2 * flow, 0.0)]
    if len(points) != 3 or points[0][0] != 0:
        return None
    (_, shut_off), (q1, h1), (q2, h2) = points
    exponent = math.log((shut_off - h2) / (shut_off - h1)) / math.log(q2 / q1)
    return shut_off, (shut_off - h1) / q1 ** min(exponent, 21), exponent


def pump_curve_fault(points: Points) -> str | None:
    """Why the points cannot be a pump's head curve, if they cannot."""
    if not points:
        return "it has no points"
    if len(points) == 1:
        return None if min(points[0]) > 1e-9 else "its one point needs a flow and a head above zero"
    if any(q2 <= q1 + 1e-9 for (q1, _), (q2, _) in pairwise(points)):
        return "its flows must rise from point to point"
    if any(h2 >= h1 for (_, h1), (_, h2) in pairwise(points)):
        return "its head must fall as the flow rises"
    fit = power_law(points)
    return "its three points bend too sharply to fit H = A - B Q^C" if fit and not 0 < fit[2] <= 20 else None


def along(points: Points, x: float) -> tuple[float, float]:
    """Value and slope at `x` of the straight lines through the points, carried on past both ends."""
    if len(points) == 1:
        return points[0][1], 0.0
    after = min(max(bisect_left(points, x, key=lambda point: point[0]), 1), len(points) - 1)
    (x1, y1), (x2, y2) = points[after - 1], points[after]
    slope = (y2 - y1) / (x2 - x1)
    return y1 + slope * (x - x1), slope


def constant_power_head(power_kw: float, flow: float) -> float:
    """Head in m that `power_kw` of water power gives a flow in m3/s: H = P / (rho g Q).

    >>> round(constant_power_head(10, 0.050), 1)
    20.4
    """
    return power_kw / (ENGINE_WATER_WEIGHT_KN * flow)
