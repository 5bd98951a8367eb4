"""The table of pipes and the notices that a new design and an upgrade both end with."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from wdnkit.analysis.sizing.confirmation import Failure
from wdnkit.analysis.sizing.new_roughness import material_names, roughness_notices
from wdnkit.analysis.sizing.pipe_sizes import KEPT, PipeSizes
from wdnkit.errors import Notice, listing
from wdnkit.network.model import Network


def failure_notices(failures: Sequence[Failure]) -> list[Notice]:
    notices = []
    for failure in failures:
        if failure.is_asked_for:
            notices.append(Notice("run_fails", "error", f"A run fails on {failure.description}"))
        else:
            message = f"Outside the scenarios that were asked for, a run still fails on {failure.description}"
            notices.append(Notice("run_fails", "warning", message))
    return notices


def catalogue_notices(
    network: Network, sized: Network, sizes: PipeSizes, catalogue: pd.DataFrame, design: np.ndarray
) -> list[Notice]:
    """The roughness that had to be assumed, and the sizes that are never worth buying."""
    rows = sizes.catalogue_row[sizes.pipes, design]
    lacks_roughness = (rows != KEPT) & catalogue.roughness.isna().to_numpy()[rows]
    return [*roughness_notices(network, sized.pipes, lacks_roughness), *_unused_size_notices(network, sizes, catalogue)]


def _unused_size_notices(network: Network, sizes: PipeSizes, catalogue: pd.DataFrame) -> list[Notice]:
    diameters_mm = catalogue.diameter_mm[sizes.poor_value_rows]
    if diameters_mm.empty:
        return []
    named = listing(network.display().text(diameter_mm, "diameter") for diameter_mm in diameters_mm)
    message = f"The catalogue's {named} is never chosen, since another size carries more and costs less."
    return [Notice("unused_size", "info", message)]


def pipe_table(network: Network, sizes: PipeSizes, catalogue: pd.DataFrame, design: np.ndarray) -> pd.DataFrame:
    old = network.pipes
    catalogue_row = sizes.catalogue_row[sizes.pipes, design]
    diameter_mm = sizes.diameter_mm[sizes.pipes, design]
    roughness = sizes.roughness[sizes.pipes, design]
    material = sizes.pipes_of(design).material
    is_new_material = material_names(material) != material_names(old.material)
    columns = {
        "length_m": old.length_m,
        "old_diameter_mm": old.diameter_mm,
        "diameter_mm": diameter_mm,
        "name": np.where(catalogue_row == KEPT, "kept", catalogue["name"].to_numpy(dtype=object)[catalogue_row]),
        "cost": sizes.cost[sizes.pipes, design],
        "changed": ~np.isclose(diameter_mm, old.diameter_mm) | (roughness != old.roughness) | is_new_material,
        "old_material": old.material,
        "material": material,
    }
    return pd.DataFrame(columns, old.index)
