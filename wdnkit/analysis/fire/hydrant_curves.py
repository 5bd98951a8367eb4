"""Pressure against flow at a hydrant."""

from __future__ import annotations

from contextlib import closing

import numpy as np
import pandas as pd

from wdnkit.analysis.fire.one_hydrant import FireJob
from wdnkit.analysis.fire.requirement import Hydrant
from wdnkit.errors import SolveError
from wdnkit.solvers.epanet.steady import Steady

_POINTS = 13
_PAST_THE_RESIDUAL = 1.2  # so that the curve is seen to cross it


def hydrant_curve(job: FireJob, hydrant: Hydrant, hydrant_only_lps: float) -> pd.DataFrame:
    """The pressure at the hydrant and the lowest that is watched. The curve ends where the supply does."""
    network = job.network
    flowing = np.array(hydrant.junctions)
    watched = np.concatenate([flowing, job.margins.junctions])
    last_lps = max(_PAST_THE_RESIDUAL * hydrant_only_lps, hydrant.needed_lps)
    rows = []
    with closing(Steady(network, job.engine, fire_nodes=network.junctions.index[flowing])) as engine:
        for fire_lps in np.linspace(0, last_lps, _POINTS):
            hydrant.draw(engine, fire_lps)
            try:
                pressure_m = engine.solve().head_m - network.elevations_m
            except SolveError:
                break
            rows.append((hydrant.label, fire_lps, pressure_m[flowing].min(), pressure_m[watched].min()))
    return pd.DataFrame(rows, columns=["id", "flow_lps", "pressure_m", "lowest_pressure_m"])
