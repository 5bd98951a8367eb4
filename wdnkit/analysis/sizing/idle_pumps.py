"""Finds the idle pumps that an upgrade's money is spent for the want of."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from wdnkit.analysis.sizing.case_solver import CaseSolver, CaseState
from wdnkit.analysis.sizing.duty import Duty
from wdnkit.analysis.sizing.shut_links import Opener, margins_if_open, shut_links
from wdnkit.errors import SolveError

_MOST_PUMPS_TRIED = 12  # in one case: each needs an engine of its own
_RELIEF_SHARE = 0.25  # of a case's shortfall: a pump that removes less is not what the money is spent on


class PumpRelief(NamedTuple):
    """The scenarios in which starting a pump removes much of what is missed, and the sum of what it removes."""

    pump: str
    scenarios: list[str]
    relief_m: float


def relieving_pumps(mended: Sequence[Duty], design: np.ndarray, opener: Opener) -> list[PumpRelief]:
    """The greatest relief first. `mended` are the duties that pipes were relaid for, and `design` is without those."""
    by_solver: dict[CaseSolver, list[CaseState]] = {}
    for duty in mended:
        with suppress(SolveError):
            by_solver.setdefault(duty.condition.solver, []).append(duty.solve(design))

    reliefs: dict[str, PumpRelief] = {}
    for solver, states in by_solver.items():
        shortfall_m = sum(state.shortfall for state in states)
        if not shortfall_m:
            continue
        pumps, _ = shut_links(solver.case)
        for pump in pumps[:_MOST_PUMPS_TRIED]:
            relief_m = 0.0
            for state, margins in margins_if_open(opener(solver.case, pump), states, design):
                relief_m += state.shortfall + np.minimum(margins[state.margins < 0], 0).sum()
            if relief_m > _RELIEF_SHARE * shortfall_m:
                so_far = reliefs.get(pump, PumpRelief(pump, [], 0.0))
                reliefs[pump] = PumpRelief(pump, [*so_far.scenarios, solver.case.name], so_far.relief_m + relief_m)
    return sorted(reliefs.values(), key=lambda relief: -relief.relief_m)
