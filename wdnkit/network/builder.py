"""Builds a network from Python, with quantities written as people write them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Self

from wdnkit import units
from wdnkit.choices import HeadlossFormula, LinkStatus, Trigger, ValveType
from wdnkit.errors import InputError, choose
from wdnkit.network.draft import Draft, Row
from wdnkit.network.log import Log
from wdnkit.network.materials import hazen_williams_c
from wdnkit.network.model import Network
from wdnkit.network.schema import VALVE_SETTINGS
from wdnkit.network.settings import Action, Control, Curve, Options, Times
from wdnkit.units import table_value

Point = tuple[float, float]

# A general purpose valve takes a curve in place of a setting.
_VALVES_WITH_A_SETTING = [valve_type for valve_type in ValveType if valve_type is not ValveType.GPV]


class Builder:
    """Each method adds one element and returns the builder. `build` reports every mistake at once.

    >>> town = Builder().reservoir("R", head="60 m").junction("A", elevation="10 m", demand="5 L/s")
    >>> town.pipe("P1", "R", "A", length="500 m", diameter="200 mm", material="PVC").build()
    Network(1 junction, 1 reservoir, 1 pipe)
    """

    def __init__(
        self, title: str = "", *, flow_units: str = "LPS", headloss: str = "H-W", duration: str = "0 h"
    ) -> None:
        self._draft = Draft(Log())
        self._draft.title = title
        self._draft.times = Times(duration_s=units.seconds(duration))
        self._draft.options = Options(
            flow_units=choose(flow_units.upper(), units.FLOW_UNITS, "a flow unit"),
            headloss=HeadlossFormula.parse(headloss.upper(), "a head-loss formula"),
        )

    def _warn_unused(self, message: str, element: str) -> None:
        self._draft.log.warn("unused_option", message, str(element))

    def _add_node(self, table: str, label: str, row: Row, position: Point | None) -> Self:
        if position is not None:
            if len(position) > 2:
                self._warn_unused(f"node {label}: `at` is x and y, so its further numbers have no effect.", label)
            row.update(zip(("x", "y"), position))
        self._draft.add(table, str(label), row)
        return self

    def _add_link(self, table: str, label: str, row: Row, *, start: str, end: str) -> Self:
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
        demand_lps = table_value(demand, "flow")
        if demand_lps != 0:
            self._draft.add_demand(str(label), demand_lps, pattern)
        elif pattern:
            self._warn_unused(f"junction {label} has no demand, so its pattern has no effect.", label)
        row = {"elevation_m": table_value(elevation, "length"), "hydrant": hydrant, "zone": zone, "tag": tag}
        return self._add_node("junctions", label, row, position=at)

    def reservoir(self, label: str, *, head: str, at: Point | None = None) -> Self:
        row = {"head_m": table_value(head, "length")}
        return self._add_node("reservoirs", label, row, position=at)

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
        row = {
            "elevation_m": table_value(elevation, "length"),
            "level_m": table_value(level, "length"),
            "min_level_m": table_value(min_level, "length"),
            "max_level_m": table_value(max_level, "length"),
            "diameter_m": table_value(diameter, "length"),
        }
        return self._add_node("tanks", label, row, position=at)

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
        status = LinkStatus.CLOSED if closed else LinkStatus.OPEN
        row = {
            "roughness": self._roughness(label, roughness, material),
            "length_m": table_value(length, "length"),
            "diameter_mm": table_value(diameter, "diameter"),
            "minor_loss": minor_loss,
            "check_valve": check_valve,
            "status": status.value,
            "material": material,
            "zone": zone,
            "tag": tag,
        }
        return self._add_link("pipes", label, row, start=start, end=end)

    def _roughness(self, pipe: str, roughness: float | str | None, material: str) -> float:
        formula = self._draft.options.headloss
        if roughness is None:
            return self._roughness_from_material(pipe, material)
        if formula == HeadlossFormula.DARCY_WEISBACH:
            return table_value(roughness, "diameter")
        if isinstance(roughness, str):
            raise InputError(f"pipe {pipe}: under {formula} the roughness is a plain number, not text.")
        return roughness

    def _roughness_from_material(self, pipe: str, material: str) -> float:
        if self._draft.options.headloss != HeadlossFormula.HAZEN_WILLIAMS:
            raise InputError(f"pipe {pipe} needs a roughness.")
        if not material:
            raise InputError(f"pipe {pipe} needs a roughness or a material.")
        c = hazen_williams_c(material)
        self._draft.log.info("assumed_roughness", f"pipe {pipe} takes a C of {c:g} from its material.", pipe)
        return c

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
        row: Row = {"speed": speed}
        if points:
            row["curve"] = self._draft.add_curve(str(label), Curve("pump", points))
            if power:
                self._warn_unused(f"pump {label} follows its curve, so its power has no effect. Give one.", label)
        elif power:
            row["power_kw"] = table_value(power, "power")
        return self._add_link("pumps", label, row, start=start, end=end)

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
        valve_type = choose(type.upper(), _VALVES_WITH_A_SETTING, "a type of valve")
        setting_kind = VALVE_SETTINGS[valve_type]
        row = {
            "type": valve_type,
            "setting": table_value(setting, setting_kind) if setting_kind else _plain_setting(label, setting),
            "diameter_mm": table_value(diameter, "diameter"),
            "minor_loss": minor_loss,
        }
        return self._add_link("valves", label, row, start=start, end=end)

    def isolation_valve(self, label: str, *, pipe: str, node: str) -> Self:
        """A valve on `pipe`, at its `node` end."""
        self._draft.add("isolation_valves", str(label), {"pipe": str(pipe), "node": str(node)})
        return self

    def pattern(self, label: str, multipliers: Sequence[float]) -> Self:
        """Hourly multipliers."""
        if label in self._draft.patterns:
            self._warn_unused(f"pattern {label} is given twice, so the first has no effect.", label)
        self._draft.patterns[label] = [float(value) for value in multipliers]
        return self

    def level_switch(self, link: str, *, tank: str, open_below: str, close_above: str) -> Self:
        """Opens a pump or another link when a tank runs low, and closes it when the tank is full."""
        if link not in self._draft.links or tank not in self._draft.rows["tanks"]:
            raise InputError(f"add link {link} and tank {tank} before the switch between them.")
        self._warn_of_idle_switch(link, tank, table_value(open_below, "length"), table_value(close_above, "length"))
        self._add_level_control(Action(link, LinkStatus.OPEN), Trigger.BELOW, level=open_below, tank=tank)
        self._add_level_control(Action(link, LinkStatus.CLOSED), Trigger.ABOVE, level=close_above, tank=tank)
        return self

    def _warn_of_idle_switch(self, link: str, tank: str, open_below_m: float, close_above_m: float) -> None:
        row = self._draft.rows["tanks"][tank]
        if not row["min_level_m"] <= open_below_m < close_above_m <= row["max_level_m"]:
            message = (
                f"the switch on {link} cannot work as meant: open_below must lie under close_above, "
                f"and both within the levels of tank {tank}, above its elevation."
            )
            self._warn_unused(message, link)

    def _add_level_control(self, action: Action, trigger: Trigger, *, level: str, tank: str) -> None:
        control = Control(action, trigger, threshold=table_value(level, "length"), node=tank)
        self._draft.controls.append(control)

    def build(self) -> Network:
        return self._draft.build()


def _plain_setting(valve: str, setting: float | str) -> float:
    try:
        return float(setting)
    except ValueError:
        raise InputError(f'valve {valve}: this type takes a plain number as its setting, not "{setting}".') from None
