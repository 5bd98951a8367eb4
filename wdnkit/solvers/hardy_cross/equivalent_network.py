"""A model that EPANET solves to a problem's answer. Each node and pipe keeps its label, and a pump adds two more."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator
from math import ceil, isclose, isfinite
from pathlib import Path

import numpy as np

from wdnkit.choices import HeadlossFormula, UnitSystem, ValveType
from wdnkit.errors import Notice, listing
from wdnkit.formats.text import read_bytes
from wdnkit.hydraulics.pumps import Points
from wdnkit.network.draft import Draft, Row
from wdnkit.network.edits import unused_name
from wdnkit.network.log import Log
from wdnkit.network.model import Network, Origin
from wdnkit.network.settings import Curve, Options
from wdnkit.solvers.hardy_cross.equivalent_links import EquivalentLinks
from wdnkit.solvers.hardy_cross.pipe_pumps import PipePump
from wdnkit.solvers.hardy_cross.problem import Problem
from wdnkit.solvers.hardy_cross.worksheet import Worksheet
from wdnkit.units import FLOW_UNITS, LITRE, US_FLOW_UNITS, Display

_SPARE_HEAD_M = 10.0  # an invented source leaves at least this pressure everywhere
_TILT_M = 0.002  # of a fixed head's curve: too little to show in a head
_NO_FLOW = 1e-7  # m3/s: less is what the trials leave
_ACCURACY = 1e-5  # the finest that EPANET takes from a file
_NEWEST_FLOW_UNITS = ("CMS",)  # which EPANET 2.2 refuses


def equivalent_network(sheet: Worksheet, *, draws_curves: bool = True) -> Network:
    """Its notices say what is invented. Without `draws_curves` it is quick to make, and not fit to solve."""
    problem = sheet.problem
    links = EquivalentLinks(problem, sheet.flow, draws_curves=draws_curves)
    draft = Draft(Log())
    draft.title = problem.title
    draft.options = Options(
        flow_units=_flow_units(problem), headloss=links.formula, viscosity_m2s=problem.viscosity, accuracy=_ACCURACY
    )
    _add_nodes(draft, sheet)
    _add_links(draft, problem, links)
    for link, pump in problem.circuit.pumps.items():
        _add_pump(draft, problem.circuit.link_ids[link], pump, float(sheet.flow[link]))
    network = draft.build(_origin(problem))

    notices = [Notice("equivalent_nodes", "info", message) for message in _about_nodes(sheet, network)]
    notices += [Notice("equivalent_network", "info", message) for message in _about_pipes(problem, links, network)]
    notices += [Notice("equivalent_valves", "info", message) for message in _about_valves(network)]
    notices += [Notice("equivalent_pump", "info", message) for message in _about_pumps(sheet)]
    notices += _reversed_pump_notices(sheet)
    return network.replace(notices=tuple(notices), shown_in=problem.unit_system)


def _origin(problem: Problem) -> Origin:
    path = Path(problem.files[0])
    return Origin(problem.files, path.name, hashlib.sha256(read_bytes(path)).hexdigest())


def _flow_units(problem: Problem) -> str:
    """The problem's own, if EPANET has them in the system that it is shown in."""
    is_us = problem.unit_system == UnitSystem.US
    for name, size in FLOW_UNITS.items():
        is_usable = name not in _NEWEST_FLOW_UNITS and (name in US_FLOW_UNITS) == is_us
        if is_usable and isclose(size, problem.own_units.flow_m3s):
            return name
    return "GPM" if is_us else "LPS"


def _add_nodes(draft: Draft, sheet: Worksheet) -> None:
    problem = sheet.problem
    circuit = problem.circuit
    elevation = np.nan_to_num(problem.elevation)
    head = circuit.fixed_head + np.where(problem.floating, _invented_head(sheet), 0.0)
    places = _places(problem)
    for node, label in enumerate(circuit.node_ids):
        if circuit.fixed[node]:
            draft.add("reservoirs", label, {"head_m": head[node], **places.get(node, {})})
            continue
        draft.add("junctions", label, {"elevation_m": elevation[node], **places.get(node, {})})
        if circuit.demand[node]:
            draft.add_demand(label, circuit.demand[node] / LITRE)


def _invented_head(sheet: Worksheet) -> float:
    """For the nodes that stand in for a source, where the problem has none."""
    problem = sheet.problem
    loss, _ = problem.circuit.loss(sheet.flow)
    shortfall = np.nan_to_num(problem.elevation) - problem.circuit.heads(loss)
    return _SPARE_HEAD_M * (ceil(shortfall[problem.floating].max(initial=0.0) / _SPARE_HEAD_M) + 1)


def _places(problem: Problem) -> dict[int, Row]:
    places = {}
    for start, end, shape in zip(problem.circuit.start, problem.circuit.end, problem.shapes or ()):
        places[start] = dict(zip("xy", shape[0]))
        places[end] = dict(zip("xy", shape[-1]))
    return places


def _add_links(draft: Draft, problem: Problem, links: EquivalentLinks) -> None:
    circuit = problem.circuit
    for number, label in enumerate(circuit.link_ids):
        link = links.link(number)
        row = {"from": circuit.node_ids[circuit.start[number]], "to": circuit.node_ids[circuit.end[number]], **link.row}
        if link.curve:
            row["curve"] = draft.add_curve(label, link.curve)
        draft.add(link.table, label, row)


def _add_pump(draft: Draft, pipe_label: str, pump: PipePump, pipe_flow: float) -> None:
    """At the end of the pipe that it draws from."""
    pipe = draft.links[pipe_label]
    near_end, far_end = ("from", "to") if pump.sign > 0 else ("to", "from")
    inlet = pipe[near_end]
    outlet = unused_name(f"{pipe_label}_outlet", draft.nodes)
    label = unused_name(f"{pipe_label}_pump", draft.links)
    row = {"elevation_m": draft.nodes[inlet].get("elevation_m", 0.0)}
    for axis in {"x", "y"} & draft.nodes[inlet].keys():
        row[axis] = (draft.nodes[inlet][axis] + draft.nodes[pipe[far_end]][axis]) / 2
    draft.add("junctions", outlet, row)
    pipe[near_end] = outlet

    if _is_overcome(pump, pipe_flow):
        valve = {"type": ValveType.PBV.value, "setting": pump.fixed_head, "diameter_mm": pipe["diameter_mm"]}
        draft.add("valves", label, {"from": outlet, "to": inlet, **valve})
        return
    points = pump.points or _all_but_flat(pump.fixed_head, abs(pipe_flow) if abs(pipe_flow) > _NO_FLOW else LITRE)
    curve = Curve("pump", tuple((flow / LITRE, head) for flow, head in points))
    draft.add("pumps", label, {"from": inlet, "to": outlet, "curve": draft.add_curve(label, curve)})


def _is_overcome(pump: PipePump, pipe_flow: float) -> bool:
    """Water that runs back through a fixed head loses it. EPANET would shut a pump."""
    return not pump.points and pump.sign * pipe_flow < -_NO_FLOW


def _all_but_flat(head: float, flow: float) -> Points:
    """EPANET refuses a flat curve. This one gives exactly the head at that flow."""
    tilt = min(_TILT_M, head / 2)
    return ((0.0, head + tilt), (2 * flow, head - tilt))


def _about_nodes(sheet: Worksheet, network: Network) -> Iterator[str]:
    problem = sheet.problem
    circuit = problem.circuit
    for node in np.flatnonzero(circuit.fixed & problem.floating).tolist():
        label = circuit.node_ids[node]
        head = Display(problem.unit_system).text(network.reservoirs.head_m[label], "length")
        yield f"EPANET needs a fixed head, so it is given a reservoir at {label}, at {head}. This changes no flow."
    if np.isnan(problem.elevation[~circuit.fixed]).any():
        yield "The problem has no elevations, so EPANET is given zero for them."


def _about_pipes(problem: Problem, links: EquivalentLinks, network: Network) -> Iterator[str]:
    laws = dict(zip(problem.circuit.link_ids, links.laws))
    unsized = [label for label, law in laws.items() if not isfinite(law.length + law.diameter)]
    if unsized:
        yield f"For {listing(unsized)}, EPANET is given invented sizes that lose the same head at every flow."
    sized = [label for label in network.pipes.index if label not in unsized]
    if sized and links.formula is HeadlossFormula.CHEZY_MANNING:
        yield f"For {listing(sized)}, EPANET is given the Manning's n that loses the same head at every flow."
    if sized and links.formula is HeadlossFormula.DARCY_WEISBACH and not problem.like_engine:
        yield (
            f"EPANET's friction factor is not quite Colebrook's, so the roughness of {listing(sized)} is adjusted "
            'to lose the same head at these flows. To keep it as it is, write friction = "epanet".'
        )


def _about_valves(network: Network) -> Iterator[str]:
    for valve_type, words in (
        (ValveType.TCV, "a throttle valve with the same loss"),
        (ValveType.GPV, "a general purpose valve with the pipe's own curve of loss against flow"),
    ):
        labels = network.valves.index[network.valves.type == valve_type.value]
        if len(labels):
            yield f"EPANET's pipes all follow one of its own formulas, so for {listing(labels)} it is given {words}."


def _about_pumps(sheet: Worksheet) -> Iterator[str]:
    problem = sheet.problem
    for link, pump in problem.circuit.pumps.items():
        stand_in = "a pump with its curve" if pump.points else "a pump whose curve is all but flat"
        if _is_overcome(pump, sheet.flow[link]):
            stand_in = "a pressure breaker valve, since the water runs back through it"
        yield f"For the pump in {problem.circuit.link_ids[link]}, EPANET is given one more junction and {stand_in}."


def _reversed_pump_notices(sheet: Worksheet) -> Iterator[Notice]:
    circuit = sheet.problem.circuit
    for link, pump in circuit.pumps.items():
        if pump.points and pump.sign * sheet.flow[link] < -_NO_FLOW:
            label = circuit.link_ids[link]
            message = (
                f"EPANET shuts the pump in {label} rather than let water run back, so its answer is not the problem's."
            )
            yield Notice("reversed_pump", "warning", message, label)
