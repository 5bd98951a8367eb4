"""Builds a network from Python, with quantities written as people write them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Self

from wdnkit import units
from wdnkit.errors import InputError, choose
from wdnkit.network.draft import Draft
from wdnkit.network.log import Log
from wdnkit.network.materials import hazen_williams_c
from wdnkit.network.model import Network
from wdnkit.network.schema import VALVE_SETTINGS
from wdnkit.network.settings import Action, Control, Curve, Options
from wdnkit.units import table_value

Point = tuple[float, float]


class Builder:
    """Each method adds one element and returns the builder. `build` reports every mistake at once.

    >>> town = Builder().reservoir("R", head="60 m").junction("A", elevation="10 m", demand="5 L/s")
    >>> town.pipe("P1", "R", "A", length="500 m", diameter="200 mm", material="PVC").build()
    Network(1 junction, 1 reservoir, 1 pipe)
    """

    def __init__(
        self, title: str = "", *, flow_units: str = "LPS", headloss: str = "H-W", duration: str = "0 h"
    ) -> None:
        self._draft = draft = Draft(Log())
        draft.title, draft.times = title, replace(draft.times, duration_s=units.seconds(duration))
        draft.options = Options(
            choose(flow_units.upper(), units.FLOW_UNITS, "a flow unit"),
            choose(headloss.upper(), ("H-W", "D-W", "C-M"), "a head-loss formula"),
        )

    def _node(self, table: str, label: str, at: Point | None, **row: Any) -> Self:
        self._draft.add(table, str(label), row | (dict(zip("xy", at)) if at else {}))
        return self

    def _link(self, table: str, label: str, start: str, end: str, **row: Any) -> Self:
        self._draft.add(table, str(label), {"from": str(start), "to": str(end), **row})
        return self

    def junction(
        self,
        label: str,
        *,
        elevation: str = "0 m",
        demand: str = "0 L/s",
        pattern: str = "",
        hydrant: bool = False,
        zone: str = "",
        tag: str = "",
        at: Point | None = None,
    ) -> Self:
        if flow := table_value(demand, "flow"):
            self._draft.add_demand(str(label), flow, pattern)
        height = table_value(elevation, "length")
        return self._node("junctions", label, at, elevation_m=height, hydrant=hydrant, zone=zone, tag=tag)

    def reservoir(self, label: str, *, head: str, at: Point | None = None) -> Self:
        return self._node("reservoirs", label, at, head_m=table_value(head, "length"))

    def tank(
        self,
        label: str,
        *,
        elevation: str,
        level: str,
        max_level: str,
        diameter: str,
        min_level: str = "0 m",
        at: Point | None = None,
    ) -> Self:
        """Levels are above the tank's elevation."""
        given = {
            "elevation": elevation,
            "level": level,
            "min_level": min_level,
            "max_level": max_level,
            "diameter": diameter,
        }
        return self._node(
            "tanks", label, at, **{f"{name}_m": table_value(text, "length") for name, text in given.items()}
        )

    def pipe(
        self,
        label: str,
        start: str,
        end: str,
        *,
        length: str,
        diameter: str,
        roughness: float | str | None = None,
        material: str = "",
        minor_loss: float = 0.0,
        check_valve: bool = False,
        closed: bool = False,
        zone: str = "",
        tag: str = "",
    ) -> Self:
        """`roughness` is C or Manning's n as a number, or a length under Darcy-Weisbach. C can come from `material`."""
        formula = self._draft.options.headloss
        if roughness is None:
            if not material or formula != "H-W":
                raise InputError(f"pipe {label} needs a roughness{' or a material' * (formula == 'H-W')}.")
            roughness = hazen_williams_c(material)
            self._draft.log.info(
                "assumed_roughness", f"pipe {label} takes a C of {roughness:g} from its material.", label
            )
        elif formula == "D-W":
            roughness = table_value(roughness, "diameter")
        elif isinstance(roughness, str):
            raise InputError(f"pipe {label}: under {formula} the roughness is a plain number, not text.")
        sizes = {"length_m": table_value(length, "length"), "diameter_mm": table_value(diameter, "diameter")}
        notes = {"material": material, "zone": zone, "tag": tag, "status": "closed" if closed else "open"}
        return self._link(
            "pipes",
            label,
            start,
            end,
            roughness=roughness,
            minor_loss=minor_loss,
            check_valve=check_valve,
            **sizes,
            **notes,
        )

    def pump(
        self,
        label: str,
        start: str,
        end: str,
        *,
        curve: Sequence[tuple[str, str]] = (),
        power: str | None = None,
        speed: float = 1.0,
    ) -> Self:
        """`curve` is (flow, head) points: one design point, three from shut-off, or more."""
        points = tuple((table_value(flow, "flow"), table_value(head, "length")) for flow, head in curve)
        row: dict[str, Any] = {"curve": self._draft.add_curve(str(label), Curve("pump", points))} if points else {}
        row |= {"power_kw": table_value(power, "power")} if power and not points else {}
        return self._link("pumps", label, start, end, speed=speed, **row)

    def valve(
        self,
        label: str,
        start: str,
        end: str,
        *,
        type: str,
        diameter: str,
        setting: float | str,
        minor_loss: float = 0.0,
    ) -> Self:
        """`setting` is a pressure (PRV, PSV, PBV), a flow (FCV), a loss coefficient (TCV) or percent open (PCV)."""
        kind = VALVE_SETTINGS[
            choose(type.upper(), [name for name in VALVE_SETTINGS if name != "GPV"], "a type of valve")
        ]
        row = {
            "setting": table_value(setting, kind) if kind else float(setting),
            "diameter_mm": table_value(diameter, "diameter"),
        }
        return self._link("valves", label, start, end, type=type.upper(), minor_loss=minor_loss, **row)

    def isolation_valve(self, label: str, *, pipe: str, node: str) -> Self:
        """A valve on `pipe`, at its `node` end."""
        self._draft.add("isolation_valves", str(label), {"pipe": str(pipe), "node": str(node)})
        return self

    def pattern(self, label: str, multipliers: Sequence[float]) -> Self:
        """Hourly multipliers."""
        self._draft.patterns[label] = [float(value) for value in multipliers]
        return self

    def level_switch(self, link: str, *, tank: str, open_below: str, close_above: str) -> Self:
        """Opens a pump or another link when a tank runs low, and closes it when the tank is full."""
        if link not in self._draft.links or tank not in self._draft.rows["tanks"]:
            raise InputError(f"add link {link} and tank {tank} before the switch between them.")
        for status, trigger, level in (("open", "below", open_below), ("closed", "above", close_above)):
            self._draft.controls.append(Control(Action(link, status), trigger, table_value(level, "length"), tank))
        return self

    def build(self) -> Network:
        return self._draft.build()
