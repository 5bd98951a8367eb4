"""What an upgrade needs to know of its cases apart from the search: their flows, and their heads at rest."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import closing, suppress

import numpy as np

from wdnkit.analysis.sizing.case_solver import CaseSolver
from wdnkit.analysis.sizing.sizing_cases import Case
from wdnkit.errors import SolveError
from wdnkit.solvers.epanet.steady import Steady


def greatest_flows_lps(cases: Sequence[Case]) -> np.ndarray:
    """For each pipe as it stands, either way, in any of the cases that has an answer."""
    greatest = np.zeros(len(cases[0].network.pipes))
    for case in cases:
        with suppress(SolveError), closing(Steady(case.network)) as steady:
            steady.solve()
            greatest = np.fmax(greatest, np.abs(steady.flows_lps()[: len(greatest)]))
    return greatest


def heads_at_rest(solver: CaseSolver, design: np.ndarray) -> np.ndarray:
    """At each junction, in the solver's case with no demand. NaN where there is no answer."""
    network = solver.case.network
    sizes = solver.sizes
    pipes = network.pipes.assign(
        diameter_mm=sizes.diameter_mm[sizes.pipes, design], roughness=sizes.roughness[sizes.pipes, design]
    )
    at_rest = network.replace(pipes=pipes, demands=network.demands.assign(base_lps=0.0))
    junction_count = solver.graph.junction_count
    with suppress(SolveError), closing(Steady(at_rest)) as steady:
        steady.solve()
        return steady.heads_m()[:junction_count]
    return np.full(junction_count, np.nan)
