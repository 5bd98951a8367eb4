"""The head that a pump adds or a valve takes, in a form that a cell can hold. Base SI."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from wdnkit.hydraulics.pumps import Points, power_law
from wdnkit.solvers.hardy_cross.circuit import Circuit
from wdnkit.solvers.hardy_cross.device_losses import point_to_point_pump, power_law_pump
from wdnkit.solvers.hardy_cross.pipe_pumps import PipePump

_NO_HEAD_M = 1e-9  # less is round-off
_LEAST_FLOW_M3S = 1e-6  # keeps the B of an idle pump or valve finite
_TRIED_SHARES = (0.1, 0.6, 1.5, 3.0)  # of the typical flow: where a fitted curve must meet the true one
_FIT_TOLERANCE = 1e-7  # a share of the head: room for round-off only


class Curve(NamedTuple):
    """h = B Q^m - lift, or else straight lines between `points`. `sign` is -1 if it works against its link.

    Unless it `is_exact`, it only touches the true curve at the answer.
    """

    lift: float = 0.0
    b: float = 0.0
    m: float = 2.0
    points: Points = ()
    sign: int = 1
    is_exact: bool = True

    @property
    def is_pump(self) -> bool:
        return self.lift > 0 or bool(self.points)

    def loss(self, link_flow: float) -> tuple[float, float]:
        """h along its link, and dh/dQ."""
        flow = self.sign * link_flow
        if self.points:
            loss, slope = point_to_point_pump(self.points, flow)
        else:
            loss, slope = power_law_pump(self.lift, self.b, self.m, flow)
        return self.sign * loss, slope


def curves_of(circuit: Circuit, answer: np.ndarray) -> dict[int, Curve]:
    """By link: the pumps in a problem's pipes, and a model's pumps and valves."""
    curves = {link: _of_pump(pump) for link, pump in circuit.pumps.items()}
    has_no_pipe = np.isnan(circuit.terms(circuit.typical).k)
    for link in np.flatnonzero(has_no_pipe).tolist():
        curves[link] = _fitted(circuit, link) or _touching(circuit, link, answer)
    return curves


def _of_pump(pump: PipePump) -> Curve:
    if not pump.points:
        return Curve(lift=pump.fixed_head, sign=pump.sign)
    fit = power_law(pump.points)
    if fit:
        return Curve(lift=fit.shut_off_head, b=fit.coefficient, m=fit.exponent, sign=pump.sign)
    return Curve(points=pump.points, sign=pump.sign)


def _fitted(circuit: Circuit, link: int) -> Curve | None:
    """Through the losses at three flows. None if the link does not follow that curve at others."""

    def true_loss(share: float) -> float:
        loss, _ = circuit.loss(share * circuit.typical)
        return float(loss[link])

    at_rest = true_loss(0.0)
    half_rise = true_loss(0.5) - at_rest
    whole_rise = true_loss(1.0) - at_rest
    if not 0 < half_rise < whole_rise:
        return None
    typical = float(circuit.typical[link])
    m = math.log2(whole_rise / half_rise)
    curve = Curve(lift=-at_rest, b=whole_rise / typical**m, m=m)
    for share in _TRIED_SHARES:
        loss, _ = curve.loss(share * typical)
        if not math.isclose(loss, true_loss(share), rel_tol=_FIT_TOLERANCE, abs_tol=_NO_HEAD_M):
            return None
    return curve


def _touching(circuit: Circuit, link: int, answer: np.ndarray) -> Curve:
    """A parabola with the true head and slope at the answer."""
    loss, slope = circuit.loss(answer)
    flow = answer[link]
    b = slope[link] / (2 * max(abs(flow), _LEAST_FLOW_M3S))
    return Curve(lift=b * flow * abs(flow) - loss[link], b=b, is_exact=False)
