"""Changes to a network that can be tried."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from math import nan
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from wdnkit.choices import LinkStatus, ValveType
from wdnkit.errors import listing
from wdnkit.network.edits import force_links, set_values, unused_name
from wdnkit.network.model import Network
from wdnkit.network.schema import make_table
from wdnkit.network.settings import Curve

if TYPE_CHECKING:
    from wdnkit.analysis.problems.evidence import Case, Evidence


class NewPipe(NamedTuple):
    """A `roughness` of NaN keeps the old pipe's."""

    diameter_mm: float
    roughness: float = nan


@dataclass(frozen=True, eq=False)
class Alteration:
    """`words` is an instruction, like "Open pipe P3". `edit` may add junctions, pumps and valves, but no pipe.

    `new_pipes` replace pipes, and `own_boosters` are junctions whose customers then need only a main above zero.
    It holds in `scenarios`, or in all. A `cost` of NaN means that it needs plant that no catalogue prices.
    """

    words: str
    steps: tuple[str, ...] = ()
    edit: Callable[[Case], Network] | None = None
    changes_demands: bool = False
    new_pipes: dict[int, NewPipe] = field(default_factory=dict)
    own_boosters: tuple[int, ...] = ()
    scenarios: frozenset[str] | None = None
    cost: float = 0.0
    afterwards: str = ""

    def holds_in(self, scenario: str) -> bool:
        return self.scenarios is None or scenario in self.scenarios


def opening(link: str, words: str) -> Alteration:
    return Alteration(words, (f"{link}: open",), lambda case: force_links(case.network, [link], LinkStatus.OPEN))


def correcting(table: str, label: str, column: str, value: float | str, *, words: str, step: str) -> Alteration:
    """Gives one cell of the model another value."""
    steps = (f"{label}: {step}",)
    return Alteration(words, steps, lambda case: set_values(case.network, table, column, {label: value}))


def closing(link: str, words: str) -> Alteration:
    return Alteration(words, (f"{link}: closed",), lambda case: force_links(case.network, [link], LinkStatus.CLOSED))


def opening_fully(valve: str) -> Alteration:
    words = f"Open valve {valve} fully"
    return correcting("valves", valve, "status", LinkStatus.OPEN.value, words=words, step="fully open")


def reversing(pipe: str) -> Alteration:
    def edit(case: Case) -> Network:
        pipes = case.network.pipes.copy()
        pipes.loc[pipe, ["from", "to"]] = pipes.loc[pipe, ["to", "from"]].tolist()
        return case.network.replace(pipes=pipes)

    return Alteration(f"Check which way pipe {pipe} should flow, and turn it round", (f"{pipe}: reversed",), edit)


def resetting(settings_m: dict[str, float], evidence: Evidence) -> Alteration:
    """These reducing valves then regulate at their new settings, whatever their controls say."""

    def edit(case: Case) -> Network:
        network = set_values(case.network, "valves", "setting", settings_m)
        in_service = [valve for valve in settings_m if network.valves.status[valve] != LinkStatus.CLOSED]
        return force_links(network, in_service, LinkStatus.OPEN)

    settings = {valve: evidence.display.text(setting_m, "pressure") for valve, setting_m in settings_m.items()}
    words = ", and ".join(f"{valve} to regulate at {setting}" for valve, setting in settings.items())
    if controlled := [valve for valve in settings if valve in evidence.network.controlled_links]:
        words += f", and take out the controls and rules on {listing(controlled)}"
    return Alteration(f"Set {words}", tuple(f"{valve}: setting {setting}" for valve, setting in settings.items()), edit)


def with_new_pipes(network: Network, new_pipes: dict[int, NewPipe]) -> Network:
    if not new_pipes:
        return network
    pipes = network.pipes
    positions = list(new_pipes)
    new_diameters_mm, new_roughness = np.array(list(new_pipes.values())).T
    diameter_mm = pipes.diameter_mm.to_numpy(copy=True)
    roughness = pipes.roughness.to_numpy(copy=True)
    diameter_mm[positions] = new_diameters_mm
    roughness[positions] = np.where(np.isnan(new_roughness), roughness[positions], new_roughness)
    return network.replace(pipes=pipes.assign(diameter_mm=diameter_mm, roughness=roughness))


def with_twin_pump(network: Network, pump: str) -> Network:
    """Another like it stands beside it, and obeys the same simple controls."""
    twin = unused_name("twin", network.link_ids)
    pumps = pd.concat([network.pumps, network.pumps.loc[[pump]].rename(index={pump: twin})])
    own_controls = [control for control in network.controls if control.action.link == pump]
    controls = [replace(control, action=replace(control.action, link=twin)) for control in own_controls]
    return network.replace(pumps=pumps, controls=(*network.controls, *controls))


def with_pump_heads_scaled(network: Network, pumps: Sequence[str], factor: float) -> Network:
    """Each gets a curve of its own, since other pumps may share the old one."""
    curves = dict(network.curves)
    table = network.pumps.copy()
    for pump in pumps:
        name = unused_name("new_pump", curves)
        points = curves[table.curve[pump]].points
        curves[name] = Curve("pump", tuple((flow_lps, head_m * factor) for flow_lps, head_m in points))
        table.loc[pump, "curve"] = name
    return network.replace(pumps=table, curves=curves)


class Inlet(NamedTuple):
    """Where a pipe meets a node: the place for a new valve or pump. Water flows `into_pipe` there, or out of it."""

    pipe: str
    node: str
    into_pipe: bool


def with_reducing_valves(network: Network, grades_m: dict[Inlet, float]) -> Network:
    for inlet, grade_m in grades_m.items():
        setting_m = grade_m - _elevation_m(network, inlet.node)
        diameter_mm = network.pipes.diameter_mm[inlet.pipe]
        row = {"type": ValveType.PRV.value, "setting": setting_m, "diameter_mm": diameter_mm}
        network = _with_link_at(network, inlet, "valves", row)
    return network


def with_booster(network: Network, inlet: Inlet, duty: tuple[float, float], others: Sequence[Inlet]) -> Network:
    """`duty` is its flow and head. The `others` get check valves, or the water would run back through them."""
    curve = unused_name("booster", network.curves)
    pipes = network.pipes.copy()
    for other in others:
        ends = pipes.loc[other.pipe, ["from", "to"]].tolist()
        pipes.loc[other.pipe, ["from", "to"]] = ends if ends[0] == other.node else ends[::-1]
        pipes.loc[other.pipe, "check_valve"] = True
    network = network.replace(pipes=pipes, curves={**network.curves, curve: Curve("pump", (duty,))})
    return _with_link_at(network, inlet, "pumps", {"curve": curve})


def _elevation_m(network: Network, node: str) -> float:
    return float(network.elevations_m[network.node_ids.get_loc(node)])


def _with_link_at(network: Network, inlet: Inlet, table: str, row: dict[str, object]) -> Network:
    """The pipe ends at a new junction, and the new link joins that to the old end."""
    junction = unused_name(f"new{len(network.junctions)}", network.node_ids)
    link = unused_name(junction, network.link_ids)
    new_junction = make_table("junctions", [{"elevation_m": _elevation_m(network, inlet.node)}], [junction])
    start, end = (inlet.node, junction) if inlet.into_pipe else (junction, inlet.node)
    new_link = make_table(table, [{"from": start, "to": end, **row}], [link])
    pipes = network.pipes.copy()
    pipes.loc[inlet.pipe, "from" if pipes["from"][inlet.pipe] == inlet.node else "to"] = junction
    links = {table: pd.concat([network.table(table), new_link])}
    return network.replace(junctions=pd.concat([network.junctions, new_junction]), pipes=pipes, **links)
