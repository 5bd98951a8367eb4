"""Where a fire goes when its scenario does not say."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from wdnkit.analysis.fire.fire_flow import FireFlow
from wdnkit.network.plant import plant_junctions
from wdnkit.solvers.result import Result

_FLOW_DECIMALS = 1  # the search is no finer, so closer flows tie and the residual decides


class FirePlace(NamedTuple):
    junction: str
    reason: str


def at_weakest_hydrant(fire_flow: FireFlow, service: np.ndarray) -> FirePlace | None:
    """None if no service junction was tested alone and has an answer. With none in the model, any hydrant will do."""
    labels = fire_flow.network.junctions.index
    service_labels = labels[service] if service.any() else labels
    tested = fire_flow.hydrants[fire_flow.hydrants.index.isin(service_labels)]
    tested = tested.dropna(subset="residual_pressure_m")
    if tested.empty:
        return None
    order = np.lexsort((tested.residual_pressure_m, tested.available_lps.round(_FLOW_DECIMALS)))
    kind = "service junction" if service.any() else "junction"
    reason = f"the {kind} with the least fire flow available"
    if fire_flow.untested:
        reason += " among the nodes that [fireflow] tests"
    return FirePlace(tested.index[order[0]], reason)


def at_lowest_pressure(without_fire: Result, service: np.ndarray) -> FirePlace:
    """A guess at the weakest hydrant, from one solve."""
    pressure_m = without_fire.nodes.pressure_m.iloc[: len(service)]
    if pressure_m[service].notna().any():
        return FirePlace(pressure_m[service].idxmin(), "the service junction with the lowest pressure")
    in_mains_m = pressure_m[~plant_junctions(without_fire.network)]
    if in_mains_m.notna().any():
        return FirePlace(in_mains_m.idxmin(), "the junction with the lowest pressure")
    return FirePlace(pressure_m.index[service.argmax()], "the first junction, as all are cut off")
