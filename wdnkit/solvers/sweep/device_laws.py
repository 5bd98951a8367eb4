"""The laws of the links whose status can change, and the controls that swap one law for another."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from wdnkit.choices import Trigger
from wdnkit.hydraulics.pumps import curve_range
from wdnkit.network.actions import after_actions
from wdnkit.network.settings import Action
from wdnkit.solvers.hardy_cross import device_losses
from wdnkit.solvers.hardy_cross.link_losses import LinkLosses
from wdnkit.solvers.sweep.not_modelled import NotModelled
from wdnkit.solvers.sweep.records import LAW, SHUT_LAW, Kind, Regulator, Table, table
from wdnkit.units import LITRE

_KIND_OF_LOSS = {
    device_losses.power_law_pump: Kind.FITTED_PUMP,
    device_losses.point_to_point_pump: Kind.POINT_PUMP,
    device_losses.constant_power_pump: Kind.POWER_PUMP,
    device_losses.general_purpose_valve: Kind.CURVE_VALVE,
    device_losses.pressure_breaker_valve: Kind.BREAKER,
}


class Law(NamedTuple):
    """As `records.LAW`, with its own points."""

    kind: Kind
    a: float = 0.0
    b: float = 0.0
    c: float = 0.0
    way: float = 0.0
    regulator: Regulator = Regulator.NONE
    setting: float = 0.0
    typical_flow: float = 0.0
    most_flow: float = np.inf
    points: tuple[tuple[float, float], ...] = ()


class PressureControl(NamedTuple):
    node: int
    head: float
    side: int
    link: int
    law: int


class DeviceLaws:
    """`law_of` has each device's law before any control on pressure acts. `is_held` marks the nodes that one may hold.

    A link that is no device `is_plain`, or else is shut for good.
    """

    def __init__(self, losses: LinkLosses) -> None:
        self._numbers = {Law(Kind.SHUT): SHUT_LAW}
        self._holders: dict[int, set[int]] = {}
        self.controls = self._pressure_controls(losses)

        links = slice(losses.link_count)
        is_limited = np.isfinite(losses.low[links]) | np.isfinite(losses.high[links])
        self.is_device = (is_limited | losses.limits.curved[links]) & ~losses.shut[links]
        self.is_device[[control.link for control in self.controls]] = True
        self.is_plain = ~self.is_device & ~losses.shut[links]
        self.law_of = {link: self._number(losses, link) for link in np.flatnonzero(self.is_device).tolist()}

        if any(len(valves) > 1 for valves in self._holders.values()):
            raise NotModelled("two valves that hold the pressure at one junction")
        self.is_held = np.zeros(losses.graph.size, dtype=bool)
        self.is_held[list(self._holders)] = True
        if self.is_held[losses.graph.junction_count :].any():
            raise NotModelled("a pressure valve at a tank or reservoir")

    def tables(self) -> tuple[Table, np.ndarray]:
        """The laws, and the points of their curves."""
        laws = list(self._numbers)
        columns = {name: [getattr(law, name) for law in laws] for name in Law._fields if name != "points"}
        last_point = np.cumsum([len(law.points) for law in laws])
        points = np.array([point for law in laws for point in law.points], dtype=float).reshape(-1, 2)
        return table(LAW, len(laws), **columns, first_point=np.r_[0, last_point[:-1]], last_point=last_point), points

    def _pressure_controls(self, losses: LinkLosses) -> list[PressureControl]:
        network = losses.network
        graph = losses.graph
        laws: dict[Action, int] = {}
        controls = []
        for control in network.controls:
            if not control.enabled or control.node not in network.junctions.index:
                continue
            node = graph.node_ids.get_loc(control.node)
            link = graph.link_ids.get_loc(control.action.link)
            if control.action not in laws:
                laws[control.action] = self._number(LinkLosses(after_actions(network, [control.action]), graph), link)
            head = network.junctions.elevation_m.iat[node] + control.threshold
            side = 1 if control.trigger == Trigger.ABOVE else -1
            controls.append(PressureControl(node, head, side, link, laws[control.action]))
        return controls

    def _number(self, losses: LinkLosses, link: int) -> int:
        law = _law(losses, link)
        if law.regulator in (Regulator.REDUCING, Regulator.SUSTAINING):
            self._holders.setdefault(int(losses.limits.node[link]), set()).add(link)
        return self._numbers.setdefault(law, len(self._numbers))


def _law(losses: LinkLosses, link: int) -> Law:
    if losses.shut[link]:
        return Law(Kind.SHUT)
    law = _with_loss(losses, link)._replace(typical_flow=losses.typical[link])
    limits = losses.limits
    if limits.side[link]:
        regulator = Regulator.REDUCING if limits.side[link] > 0 else Regulator.SUSTAINING
        return law._replace(regulator=regulator, setting=limits.head[link])
    if 0 < limits.high[link] < np.inf:
        if limits.low[link] == 0:
            raise NotModelled("a flow control valve at a full or empty tank")
        return law._replace(regulator=Regulator.FLOW, setting=limits.high[link])
    if limits.high[link] == 0:
        return law._replace(way=-1.0, typical_flow=-law.typical_flow)
    return law._replace(way=1.0) if limits.low[link] == 0 else law


def _with_loss(losses: LinkLosses, link: int) -> Law:
    graph = losses.graph
    loss = losses.devices.get(link)
    if loss is None:
        return Law(Kind.FRICTION, a=losses.valve_k[link - graph.valves.start] if link >= graph.valves.start else 0.0)
    kind = _KIND_OF_LOSS[loss.func]
    has_points = kind in (Kind.POINT_PUMP, Kind.CURVE_VALVE)
    law = Law(kind, points=tuple(loss.args[0])) if has_points else Law(kind, *loss.args)
    if kind in (Kind.FITTED_PUMP, Kind.POINT_PUMP):
        pumps = losses.network.pumps
        pump = link - graph.pumps.start
        _, most_lps = curve_range(losses.network.curves[pumps["curve"].iat[pump]].points)
        law = law._replace(most_flow=most_lps * LITRE * pumps["speed"].iat[pump])
    return law
