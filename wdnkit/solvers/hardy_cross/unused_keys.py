"""Warns of what a problem file states to no effect."""

from __future__ import annotations

import numpy as np

from wdnkit import units
from wdnkit.errors import Notice, listing, suggest
from wdnkit.solvers.hardy_cross.circuit import Circuit
from wdnkit.solvers.hardy_cross.own_units import OwnUnits
from wdnkit.solvers.hardy_cross.pipe_laws import PipeLaw
from wdnkit.solvers.hardy_cross.problem_keys import ProblemKeys
from wdnkit.solvers.hardy_cross.written_units import WrittenUnits

_SAME_HEAD_M = 0.01  # a head and a pressure that were each rounded by hand may be this far apart
_SAME_FLOW_SHARE = 1e-4  # of a demand, for the same reason


def unused_key_notices(
    keys: ProblemKeys, nodes: list[str], laws: list[PipeLaw], written: WrittenUnits, *, friction_is_chosen: bool
) -> list[Notice]:
    """`friction_is_chosen` says that the caller, and not only the file, names a friction."""
    messages = [
        *_about_water(keys),
        *_about_friction(keys, is_chosen=friction_is_chosen or "friction" in keys.model_fields_set),
        *_about_k(keys, laws),
        *_about_pressures(keys, written),
        *_about_coordinates(keys, nodes),
    ]
    return [Notice("unused_key", "warning", message) for message in messages]


def _about_water(keys: ProblemKeys) -> list[str]:
    stated = [key for key, text in (("viscosity", keys.viscosity), ("temperature", keys.temperature)) if text]
    if not any(pipe.roughness for pipe in keys.pipes):
        return [f"The {key} is not used: only a pipe with a roughness depends on it." for key in stated]
    if keys.viscosity and keys.temperature:
        return ["The temperature is not used, as the viscosity is given too. Remove one of them."]
    return []


def _about_friction(keys: ProblemKeys, *, is_chosen: bool) -> list[str]:
    if keys.f_is_fanning and not any(pipe.f or pipe.fanning for pipe in keys.pipes):
        return ['friction = "fanning" is not used, as no pipe has an f.']
    if is_chosen and all(pipe.has_plain_k and not pipe.minor_loss for pipe in keys.pipes):
        return ["The choice of friction is not used, as every pipe has its own k."]
    return []


def _about_k(keys: ProblemKeys, laws: list[PipeLaw]) -> list[str]:
    messages = []
    if keys.k_units and all(pipe.k is None for pipe in keys.pipes):
        messages.append("No pipe has a k, so k_units only gives the unit of the worksheet's heads and of bare numbers.")
    if keys.n is not None and all(law.n != keys.n for law in laws):
        messages.append(f"n = {keys.n:g} is not used: each pipe has its own n, or a formula with another exponent.")
    return messages


def _about_pressures(keys: ProblemKeys, written: WrittenUnits) -> list[str]:
    if keys.elevations and not (keys.heads or keys.pressures):
        return ["The elevations give no pressures, as no head is known. Give one node a head or a pressure."]
    messages = []
    for node, pressure in keys.pressures.items():
        if node not in keys.heads or node not in keys.elevations:
            continue
        pressure_m = written.head(keys.heads[node]) - written.head(keys.elevations[node])
        if abs(pressure_m - units.quantity(pressure, "pressure")) > _SAME_HEAD_M:
            messages.append(
                f"The pressure at {node}, {pressure}, is not used: it does not fit the head of {keys.heads[node]} "
                f"and the elevation of {keys.elevations[node]}. Remove one of the three."
            )
    return messages


def _about_coordinates(keys: ProblemKeys, nodes: list[str]) -> list[str]:
    messages = []
    for label in keys.coordinates:
        if label not in nodes:
            messages.append(f"The coordinates of {label} are not used: no pipe ends there.{suggest(label, nodes)}")
    missing = [label for label in nodes if label not in keys.coordinates]
    if keys.coordinates and missing:
        messages.append(f"The coordinates are not used, as there are none for {listing(missing)}. Add those.")
    return messages


def overruled_demand_notices(circuit: Circuit, flow: np.ndarray, own: OwnUnits) -> list[Notice]:
    """A node with a fixed head gives or takes whatever the rest leaves, so its own demand may not hold."""
    arriving = circuit.arriving(flow)
    misses_demand = np.abs(arriving - circuit.demand) > _SAME_FLOW_SHARE * np.abs(circuit.demand).max(initial=0)
    notices = []
    for node in np.flatnonzero(circuit.fixed & (circuit.demand != 0) & misses_demand).tolist():
        label = circuit.node_ids[node]
        stated = own.flow_text(circuit.demand[node])
        found = own.flow_text(arriving[node])
        message = (
            f"The demand at {label}, {stated}, is not used: its head is fixed, so the other nodes make it {found}. "
            "Check the demands, or remove this one."
        )
        notices.append(Notice("unused_key", "warning", message, label))
    return notices
