"""Tries a case with one of its idle pumps started, or one of its closed links opened."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing

import numpy as np
import pandas as pd

from wdnkit.analysis.sizing.case_solver import CaseSolver, CaseState
from wdnkit.analysis.sizing.sizing_cases import Case
from wdnkit.choices import LinkStatus
from wdnkit.errors import SolveError
from wdnkit.network.actions import at_time_zero
from wdnkit.solvers.control_rules import before_solving

Opener = Callable[[Case, str], Case]  # the case with that link open


def shut_links(case: Case) -> tuple[pd.Index, pd.Index]:
    """The idle pumps, and the other closed links. Those that the scenario closes on purpose are left out."""
    if case.scenario.is_extended:
        return pd.Index([]), pd.Index([])
    network = at_time_zero(before_solving(case.network))
    closed = LinkStatus.CLOSED.value
    pumps = network.pumps.index[(network.pumps.status == closed) | (network.pumps.speed == 0)]
    pipes = network.pipes.index[network.pipes.status == closed]
    valves = network.valves.index[network.valves.status == closed]
    on_purpose = list(case.scenario.close)
    return pumps.difference(on_purpose, sort=False), pipes.append(valves).difference(on_purpose, sort=False)


def margins_if_open(
    opened: Case, states: Sequence[CaseState], design: np.ndarray
) -> Iterator[tuple[CaseState, np.ndarray]]:
    """Each of the states of one case, with the margins that it would have as `opened`, if that has an answer."""
    with closing(CaseSolver(opened, states[0].solver.sizes)) as solver:
        for state in states:
            try:
                yield state, solver.solve(design, state.hydrant).margins
            except SolveError:
                continue
