"""The result of sizing. It loads none of the search, so that reports can import it cheaply."""

from __future__ import annotations

from dataclasses import dataclass

import pandas as pd

from wdnkit.errors import Notice, count
from wdnkit.network.model import Network
from wdnkit.solvers.result import html_view


@dataclass(frozen=True, eq=False, repr=False)
class Sizing:
    """`network` is the sized model. If nothing is `feasible` it is the nearest miss, and `obstacle` says why.

    `failures` are all that a run of the study fails on, in scenarios that were not asked for too. A design that is not
    feasible is still `worth_keeping` if it meets every steady limit, and fails only on such things as an extended run.
    """

    feasible: bool
    cost: float
    pipes: pd.DataFrame
    network: Network
    scenarios: tuple[str, ...]
    evaluations: int
    stopped_by: str
    obstacle: str = ""
    notices: tuple[Notice, ...] = ()
    failures: tuple[str, ...] = ()
    worth_keeping: bool = False

    @property
    def changes(self) -> pd.DataFrame:
        return self.pipes[self.pipes.changed].drop(columns="changed")

    def __repr__(self) -> str:
        outcome = f"cost {self.cost:,.0f}" if self.feasible else "NOT FEASIBLE"
        if self.feasible and self.failures:
            outcome += ", but a run fails in other scenarios"
        return f"Sizing({outcome}, {count(len(self.changes), 'pipe')} changed)"

    def _repr_html_(self) -> str:
        return html_view(self, self.notices, self.pipes)
