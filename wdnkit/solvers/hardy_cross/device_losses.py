"""The loss h across one pump or valve at a flow Q, with its slope dh/dQ. Base SI. A pump's loss is negative.

Each is carried on into reverse flow so that it keeps rising, since an iteration may pass through there.
"""

from __future__ import annotations

import numpy as np

from wdnkit.hydraulics.pumps import FLAT_TOP_RISE_M, Points, along, constant_power_head

OPEN_VALVE_SLOPE = 1e-5  # m per m3/s: enough to share a flow between valves that lose nothing
STALL_HEAD_M = 2e4  # a constant-power pump that would give more than this has nowhere to send the water
_TRICKLE = 1e-8  # m3/s: stands in for no flow, where a pump's head or slope may be infinite
_STEEP_BAND = 100 * _TRICKLE  # m3/s: a valve curve that starts above zero loss climbs to it within this flow
_LEAST_CAPACITY = 1e-6  # keeps the loss of a positional valve finite when it is shut


def power_law_pump(shut_off_head: float, b: float, c: float, flow: float) -> tuple[float, float]:
    """h = B Q^C - A, where A is the shut-off head."""
    droop_per_flow = b * max(abs(flow), _TRICKLE) ** (c - 1)
    exponent = c if flow > 0 else max(c, 1)  # with C below 1, the true slope would throw a step past zero flow
    return droop_per_flow * flow - shut_off_head, droop_per_flow * exponent


def point_to_point_pump(points: Points, flow: float) -> tuple[float, float]:
    """Straight lines between the points of its curve. It gives no more head than its first point."""
    first_flow, first_head = points[0]
    if 0 <= flow < first_flow:
        loss = FLAT_TOP_RISE_M * (flow / first_flow - 1) - first_head
        return loss, FLAT_TOP_RISE_M / first_flow
    flow_on_curve = flow if flow > 0 else flow + first_flow  # reverse flow carries on from the flat top
    head, slope = along(points, flow_on_curve)
    return -head, -slope


def constant_power_pump(power_kw: float, flow: float) -> tuple[float, float]:
    """h = -P / (w Q), where w is the weight of water. Below the flow at which it stalls, it follows its tangent."""
    flow_on_curve = max(flow, constant_power_head(power_kw, 1.0) / STALL_HEAD_M)
    head = constant_power_head(power_kw, flow_on_curve)
    slope = head / flow_on_curve
    return slope * (flow - flow_on_curve) - head, slope


def general_purpose_valve(points: Points, flow: float) -> tuple[float, float]:
    """A curve of loss against flow, mirrored for reverse flow and joined steeply through zero."""
    if abs(flow) < _STEEP_BAND:
        loss_at_edge, _ = along(points, _STEEP_BAND)
        slope = max(loss_at_edge, 0) / _STEEP_BAND
        return slope * flow, slope
    loss, slope = along(points, abs(flow))
    return loss * np.sign(flow), max(slope, OPEN_VALVE_SLOPE)


def pressure_breaker_valve(setting: float, k: float, flow: float) -> tuple[float, float]:
    """h = the setting, or its minor loss K Q |Q| once that is larger."""
    if k * flow**2 > setting:
        return k * flow * abs(flow), 2 * k * abs(flow)
    return setting + OPEN_VALVE_SLOPE * flow, OPEN_VALVE_SLOPE


def positional_valve_capacity(percent_open: float, points: Points) -> float:
    """The share of its full flow coefficient that a valve has, from a curve of that percentage against opening.

    Unless the curve says otherwise, it starts at (0, 0) and ends at (100, 100).
    """
    if percent_open >= 100:
        return 1.0
    stated = dict(points)
    shut = (0.0, stated.get(0.0, 0.0))
    part_open = [(opening, capacity) for opening, capacity in points if 0 < opening < 100]
    wide_open = (100.0, stated.get(100.0, 100.0))
    openings, capacities = zip(shut, *part_open, wide_open)
    share = np.interp(percent_open, openings, capacities) / 100
    return float(np.clip(share, _LEAST_CAPACITY, 1))
