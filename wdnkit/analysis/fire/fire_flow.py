"""The result of testing hydrants."""

from __future__ import annotations

from dataclasses import dataclass, field

import pandas as pd

from wdnkit.analysis.sweep_checks import SweepCheck
from wdnkit.errors import Notice, count
from wdnkit.network.model import Network
from wdnkit.solvers.result import html_view


@dataclass(frozen=True, eq=False, repr=False)
class FireFlow:
    """`hydrants` has a row for each one tested. `already_low` lists the junctions below the residual with no fire.

    `curves` has flow against pressure, and `tanks` says whether storage lasts; both only if asked for.
    `already_failing` has each limit that is broken before any fire, and still is with the fire at its `hydrant`.
    `duration_s` is how long each fire had to hold, and `untested` the places for a fire that were left out.
    `pipes` ranks those that hold failing hydrants back. `confirmation` is None unless the sweep solver was used.
    """

    hydrants: pd.DataFrame
    already_low: pd.DataFrame
    curves: pd.DataFrame
    tanks: pd.DataFrame
    residual_m: float
    max_flow_lps: float
    network: Network
    scenario: str = "max_day"
    notices: tuple[Notice, ...] = ()
    already_failing: pd.DataFrame = field(default_factory=pd.DataFrame)
    duration_s: int | None = None
    untested: tuple[str, ...] = ()
    pipes: pd.DataFrame = field(default_factory=pd.DataFrame)
    confirmation: SweepCheck | None = None

    @property
    def passed(self) -> bool:
        """Every hydrant passes, and no limit stays broken from before the fire."""
        return bool(self.hydrants.passes.all()) and self.already_failing.empty

    def worst_first(self) -> pd.DataFrame:
        return weakest_first(self.hydrants)

    def __repr__(self) -> str:
        passing = int(self.hydrants.passes.sum())
        return f"FireFlow({self.scenario}: {passing:,} of {count(len(self.hydrants), 'hydrant')} pass)"

    def _repr_html_(self) -> str:
        return html_view(self, self.notices, self.worst_first())


def weakest_first(hydrants: pd.DataFrame) -> pd.DataFrame:
    """By the share of the needed flow that each gives. Those with no answer lead."""
    share = hydrants.available_lps / hydrants.needed_lps
    return hydrants.loc[share.sort_values(na_position="first", kind="stable").index]
