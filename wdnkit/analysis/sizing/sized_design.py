"""The result of sizing. It loads none of the search, so that reports can import it cheaply."""

from __future__ import annotations

from dataclasses import dataclass

import pandas as pd

from wdnkit.analysis.sizing.unmended import Unmended
from wdnkit.choices import Choice
from wdnkit.errors import Notice, count
from wdnkit.network.model import Network
from wdnkit.solvers.result import html_view


class SizingStatus(Choice):
    FEASIBLE = "feasible"
    LARGEST_SIZES = "largest_sizes"
    PARTLY_MENDED = "partly_mended"
    NOT_FEASIBLE = "not_feasible"


@dataclass(frozen=True)
class PumpSaving:
    """An upgrade would `cost` about this much if the idle `pump` ran in these scenarios."""

    pump: str
    scenarios: tuple[str, ...]
    cost: float


@dataclass(frozen=True, eq=False, repr=False)
class Sizing:
    """`network` is the sized model. If nothing is `feasible` it is the nearest miss, and `obstacle` says why.

    `failures` are all that a run of the study fails on, in scenarios that were not asked for too. A design that is not
    feasible is still `worth_keeping` if it meets every steady limit, and fails only on such things as an extended run.
    So is an upgrade that mends only some errors: `unmended` has the others, by cause. `at_largest` is whether nearly
    every pipe has the largest size.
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
    unmended: tuple[Unmended, ...] = ()
    idle_pumps: tuple[PumpSaving, ...] = ()
    at_largest: bool = False

    @property
    def status(self) -> str:
        """feasible, largest_sizes (a run passes, but the cost is no guide), partly_mended or not_feasible."""
        if self.feasible:
            return (SizingStatus.LARGEST_SIZES if self.at_largest else SizingStatus.FEASIBLE).value
        is_partly_mended = bool(self.unmended) and self.worth_keeping
        return (SizingStatus.PARTLY_MENDED if is_partly_mended else SizingStatus.NOT_FEASIBLE).value

    @property
    def changes(self) -> pd.DataFrame:
        return self.pipes[self.pipes.changed].drop(columns="changed")

    def __repr__(self) -> str:
        outcome = f"cost {self.cost:,.0f}" if self.feasible else "NOT FEASIBLE"
        if self.status == SizingStatus.PARTLY_MENDED:
            outcome = f"PARTLY MENDED, cost {self.cost:,.0f}"
        if self.status == SizingStatus.LARGEST_SIZES:
            outcome = f"LARGEST SIZES, {outcome}"
        if self.feasible and self.failures:
            outcome += ", but a run fails in other scenarios"
        return f"Sizing({outcome}, {count(len(self.changes), 'pipe')} changed)"

    def _repr_html_(self) -> str:
        return html_view(self, self.notices, self.pipes)
