"""The roughness of a new pipe for which the catalogue gives a material and no roughness."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd

from wdnkit.choices import HeadlossFormula
from wdnkit.errors import InputError, Notice, listing
from wdnkit.network.materials import hazen_williams_c, material_name
from wdnkit.network.model import Network


def roughness_if_laid_in(network: Network, material: str) -> np.ndarray:
    """For each pipe: the material's typical C if it is a change of material, and otherwise the pipe's own.

    A pipe of no stated material may already have a cautious C for this one, so its C is never raised.
    """
    pipes = network.pipes
    own = pipes.roughness.to_numpy()
    typical_c = _typical_c(network, material)
    if math.isnan(typical_c):
        return own
    changed = np.where(pipes.material == "", np.minimum(own, typical_c), typical_c)
    return np.where(material_names(pipes.material) == material_name(material), own, changed)


def material_names(materials: pd.Series) -> pd.Series:
    """So that "uPVC" is no change from "PVC"."""
    return materials.map({material: material_name(material) for material in materials.unique()})


def roughness_notices(network: Network, sized: pd.DataFrame, is_assumed: np.ndarray) -> list[Notice]:
    """`is_assumed` marks the new pipes in `sized` whose catalogue row has no roughness."""
    old = network.pipes
    is_new_material = material_names(sized.material) != material_names(old.material)
    notices = []
    for material, pipes in sized[is_assumed & is_new_material].groupby("material", sort=False):
        typical_c = _typical_c(network, str(material))
        takes_typical = pipes.roughness == typical_c
        lacks = f"The catalogue gives {material} no roughness, so pipe"
        remedy = "Add a column of roughness to choose your own."
        if takes_typical.any():
            message = f"{lacks} {listing(pipes.index[takes_typical])} takes its typical C of {typical_c:g}. {remedy}"
            notices.append(Notice("assumed_roughness", "warning", message))
        if not takes_typical.all():
            message = f"{lacks} {listing(pipes.index[~takes_typical])} keeps the roughness in the model. {remedy}"
            notices.append(Notice("assumed_roughness", "warning" if math.isnan(typical_c) else "info", message))
    return notices


def _typical_c(network: Network, material: str) -> float:
    """NaN for an unknown material, or under another formula."""
    if not material or network.options.headloss != HeadlossFormula.HAZEN_WILLIAMS:
        return math.nan
    try:
        return hazen_williams_c(material)
    except InputError:
        return math.nan
