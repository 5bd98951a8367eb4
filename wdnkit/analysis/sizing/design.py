"""Runs the search, confirms its answer from cold, and says what changed or what stands in the way."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import closing
from typing import NamedTuple

import numpy as np
import pandas as pd

from wdnkit.analysis.rules.criteria import Criteria
from wdnkit.analysis.sizing.confirmation import Obstacle, find_obstacle
from wdnkit.analysis.sizing.evaluation import Evaluator
from wdnkit.analysis.sizing.pipe_sizes import KEPT, PipeSizes
from wdnkit.analysis.sizing.search import Search
from wdnkit.analysis.sizing.search_record import Budget, SearchRecord, SizingProgress
from wdnkit.analysis.sizing.sized_design import Sizing
from wdnkit.analysis.sizing.sizing_cases import Case
from wdnkit.errors import Notice
from wdnkit.network.model import Network

_CONFIRMATION_TRIES = 3  # a fresh engine rarely rejects a design that passed in the search, let alone several


class _CheckedDesign(NamedTuple):
    design: np.ndarray
    network: Network
    obstacle: Obstacle | None

    @property
    def shortfall(self) -> float:
        return 0.0 if self.obstacle is None else self.obstacle.shortfall


def size_pipes(
    network: Network,
    cases: Sequence[Case],
    criteria: Criteria,
    catalogue: pd.DataFrame,
    chosen: np.ndarray,
    *,
    upgrade: bool = False,
    seed: int = 0,
    seconds: float = 60,
    evaluations: float = math.inf,
    progress: SizingProgress | None = None,
) -> Sizing:
    """`chosen` marks the pipes to size. `progress` is told the evaluations so far and the best cost."""
    sizes = PipeSizes(network, catalogue, chosen, criteria, upgrade=upgrade)
    with closing(Evaluator(cases, sizes)) as evaluator:
        record = SearchRecord(evaluator, Budget(seconds, evaluations), progress)
        stop_reason = Search(record, seed).run()

    checked = []
    for design in _designs_to_confirm(record, sizes):
        sized = _with_design(network, sizes, catalogue, design)
        obstacle = find_obstacle(sized, cases, criteria, catalogue)
        checked.append(_CheckedDesign(design, sized, obstacle))
        if obstacle is None:
            break
    answer = min(checked, key=lambda design: design.shortfall)

    return Sizing(
        feasible=answer.obstacle is None,
        cost=sizes.total_cost(answer.design),
        pipes=_pipe_table(network, sizes, catalogue, answer.design),
        network=answer.network,
        scenarios=tuple(case.name for case in cases),
        evaluations=evaluator.evaluations,
        stopped_by=stop_reason.value,
        obstacle="" if answer.obstacle is None else answer.obstacle.description,
        notices=_notices(answer.obstacle),
    )


def _designs_to_confirm(record: SearchRecord, sizes: PipeSizes) -> list[np.ndarray]:
    """The cheapest few, since a fresh solve may reject one, and then the design that is surest to pass."""
    if record.bests:
        found = list(reversed(record.bests[-_CONFIRMATION_TRIES:]))
    elif record.closest:
        found = [record.closest]
    else:  # interrupted before the first solve
        raise KeyboardInterrupt
    return [*(candidate.design for candidate in found), sizes.largest]


def _notices(obstacle: Obstacle | None) -> tuple[Notice, ...]:
    if obstacle is None:
        return ()
    message = f"No design was found that meets the limits. In the nearest, {obstacle.description}"
    return (Notice("infeasible", "error", message),)


def _with_design(network: Network, sizes: PipeSizes, catalogue: pd.DataFrame, design: np.ndarray) -> Network:
    """A pipe keeps its material unless the catalogue names one for its new size."""
    catalogue_row = sizes.catalogue_row[sizes.pipes, design]
    new_material = catalogue.material.to_numpy(dtype=object)[catalogue_row]
    keeps_material = (catalogue_row == KEPT) | (new_material == "")
    pipes = network.pipes.assign(
        diameter_mm=sizes.diameter_mm[sizes.pipes, design],
        roughness=sizes.roughness[sizes.pipes, design],
        material=np.where(keeps_material, network.pipes.material.to_numpy(dtype=object), new_material),
    )
    return network.replace(pipes=pipes)


def _pipe_table(network: Network, sizes: PipeSizes, catalogue: pd.DataFrame, design: np.ndarray) -> pd.DataFrame:
    old = network.pipes
    catalogue_row = sizes.catalogue_row[sizes.pipes, design]
    diameter_mm = sizes.diameter_mm[sizes.pipes, design]
    roughness = sizes.roughness[sizes.pipes, design]
    columns = {
        "length_m": old.length_m,
        "old_diameter_mm": old.diameter_mm,
        "diameter_mm": diameter_mm,
        "name": np.where(catalogue_row == KEPT, "kept", catalogue["name"].to_numpy(dtype=object)[catalogue_row]),
        "cost": sizes.cost[sizes.pipes, design],
        "changed": ~np.isclose(diameter_mm, old.diameter_mm) | (roughness != old.roughness),
    }
    return pd.DataFrame(columns, old.index)
