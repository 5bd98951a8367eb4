"""Whether the tanks last through a fire."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from wdnkit.analysis.fire.requirement import Hydrant
from wdnkit.network.demands import with_demand_rows
from wdnkit.network.model import Network
from wdnkit.solvers.epanet.extended import simulate

_LONGEST_STEP_S = 300  # a fire drains a tank quickly, and the flows must follow its level
_EMPTY_WITHIN_M = 1e-3


def tank_endurance(network: Network, hydrant: Hydrant, duration_s: int) -> pd.DataFrame:
    """Runs the needed flow for the whole duration, with the scenario's demands held and the controls at work."""
    run = simulate(_burning(network, hydrant, duration_s), quality="none")
    tanks = network.tanks
    extremes = run.nodes.loc[tanks.index]
    empty_level_m = tanks.min_level_m + _EMPTY_WITHIN_M
    runs_empty = extremes.min_pressure_m <= empty_level_m

    # A level may creep lower after the tank is empty, so its lowest moment is not always the first.
    is_empty_at = run.tank_level_m.le(empty_level_m)
    first_seen_empty_s = is_empty_at.idxmax().where(is_empty_at.any())
    empty_at_s = np.fmin(extremes.min_pressure_time_s, first_seen_empty_s)
    columns = {
        "id": hydrant.label,
        "tank": tanks.index,
        "start_level_m": tanks.level_m,
        "lowest_level_m": extremes.min_pressure_m,
        "empty_at_s": empty_at_s.where(runs_empty),
        "lasts": ~runs_empty & run.converged,
    }
    return pd.DataFrame(columns)


def _burning(network: Network, hydrant: Hydrant, duration_s: int) -> Network:
    labels = network.junctions.index[list(hydrant.junctions)]
    fire_lps = dict.fromkeys(labels, hydrant.needed_lps / len(labels))
    step_s = min(network.times.hydraulic_step_s, _LONGEST_STEP_S)
    return network.replace(
        demands=with_demand_rows(network.demands, fire_lps, fire=True),
        times=replace(network.times, duration_s=duration_s, hydraulic_step_s=step_s),
    )
