"""A pump that stands in one of a textbook problem's pipes. Base SI."""

from __future__ import annotations

from typing import NamedTuple

from wdnkit.hydraulics.pumps import Points, power_law
from wdnkit.solvers.hardy_cross import device_losses


class PipePump(NamedTuple):
    """`sign` is -1 if it pumps against its pipe's direction. It has `points` of flow and head, or else a fixed head."""

    sign: int
    fixed_head: float = 0.0
    points: Points = ()

    def loss(self, pipe_flow: float) -> tuple[float, float]:
        """What it adds to the pipe's h, which is less than zero the way that it pumps, and to dh/dQ."""
        loss, slope = self._loss_its_own_way(self.sign * pipe_flow)
        return self.sign * loss, slope

    def head(self, pipe_flow: float) -> float:
        loss, _ = self._loss_its_own_way(self.sign * pipe_flow)
        return -loss

    @property
    def curve_words(self) -> str:
        if len(self.points) == 1:
            return "a parabola through its one point, with a third more head at no flow"
        if power_law(self.points):
            return "H = A - B Q^C through its three points"
        return "straight lines between its points"

    def _loss_its_own_way(self, flow: float) -> tuple[float, float]:
        if not self.points:
            return -self.fixed_head, 0.0
        fit = power_law(self.points)
        if fit:
            return device_losses.power_law_pump(*fit, flow)
        return device_losses.point_to_point_pump(self.points, flow)
