"""Takes each pipe or segment out of service in turn, and ranks the outages by their consequences."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from wdnkit.analysis.outages.closures import Closure, ClosureJob, Consequences, MainsFloor, NoAnswer
from wdnkit.analysis.outages.segments import find_segments
from wdnkit.analysis.outages.swept_outages import take_all
from wdnkit.analysis.sweep_checks import SweepCheck
from wdnkit.analysis.workers import Workers
from wdnkit.errors import Notice, count, listing
from wdnkit.network.demands import service_junctions
from wdnkit.network.model import Network
from wdnkit.solvers.epanet.steady import Steady
from wdnkit.solvers.result import html_view

_LIMIT_SLACK = 1e-4  # the share by which a pressure may miss its limit, as in the rules


@dataclass(frozen=True, eq=False, repr=False)
class Outages:
    """`outages` has a row for each pipe or segment, worst first, with lists of labels in some cells.

    `newly_low` counts the low-pressure nodes that were not low already. `already_failing` are the junctions that are
    low or cut off with everything in service. `confirmation` is None unless the sweep solver was used.
    """

    outages: pd.DataFrame
    by_segment: bool
    network: Network
    scenario: str = "average"
    notices: tuple[Notice, ...] = ()
    already_failing: tuple[str, ...] = ()
    confirmation: SweepCheck | None = None

    @cached_property
    def cutting_off(self) -> list[str]:
        """The outages that leave demand unserved or a service junction without water, worst first."""
        customers = set(self.network.junctions.index[service_junctions(self.network)])
        table = self.outages
        isolates_customer = [not customers.isdisjoint(labels) for labels in table.isolated_nodes]
        return table.index[(table.unserved_lps > 0) | np.array(isolates_customer, dtype=bool)].tolist()

    @property
    def lowering(self) -> list[str]:
        """The outages that take a junction below its limit, worst first."""
        return self.outages.index[self.outages.newly_low > 0].tolist()

    @property
    def unanswered(self) -> list[str]:
        return self.outages.index[self.outages.note.notna()].tolist()

    def __repr__(self) -> str:
        harmful = int((self.outages.unserved_lps > 0).sum())
        return f"Outages({self.scenario}: {harmful:,} of {count(len(self.outages), 'outage')} leave demand unserved)"

    def _repr_html_(self) -> str:
        return html_view(self, self.notices, self.outages)


class _OutagePlan(NamedTuple):
    """`table` has each outage's own links and its valves. `closures` has what each closes, in the same order."""

    table: pd.DataFrame
    closures: list[Closure]
    notices: list[Notice]


def sweep_outages(
    network: Network, limit_m: np.ndarray, workers: Workers, *, by_segment: bool, floor: MainsFloor | None = None
) -> Outages:
    """`network` has its scenario applied. `limit_m` is each junction's lowest pressure, or NaN if it serves nobody."""
    with closing(Steady(network)) as steady:
        in_service = steady.solve()
    junctions = network.junctions
    job = ClosureJob(network, limit_m * (1 - _LIMIT_SLACK), floor or MainsFloor(), in_service)
    is_cut_off = np.isnan(job.before_m)

    plan = _plan_by_segment(network) if by_segment else _plan_by_pipe(network)
    rows, check, on_solver = take_all(job, plan.closures, in_service, workers)
    table = _outage_table(plan, rows)

    notices = (
        *network.notices,
        *in_service.notices,
        *_already_failing(junctions.index[job.already_low], "already_low", "below the pressure limit"),
        *_already_failing(junctions.index[is_cut_off], "already_low", "cut off"),
        *plan.notices,
        *_unanswered(table),
        *on_solver,
    )
    already_failing = tuple(junctions.index[job.already_low | is_cut_off])
    worst_first = _worst_first(table)
    return Outages(
        worst_first, by_segment, network, notices=notices, already_failing=already_failing, confirmation=check
    )


def _plan_by_pipe(network: Network) -> _OutagePlan:
    labels = network.pipes.index
    links = [[label] for label in labels]
    table = pd.DataFrame({"links": links, "valves": [[] for _ in labels]}, index=labels)
    return _OutagePlan(table, [Closure([label], []) for label in labels], _left_in_service(network))


def _left_in_service(network: Network) -> list[Notice]:
    labels = [*network.pumps.index, *network.valves.index]
    if not labels:
        return []
    message = f"Only pipes are taken out. To lose a pump or valve ({listing(labels)}), close it in a scenario."
    return [Notice("pipes_only", "info", message)]


def _plan_by_segment(network: Network) -> _OutagePlan:
    """A segment that is only a node has no link to fail, and is left out."""
    all_segments, notices = find_segments(network)
    segments = [segment for segment in all_segments if segment.links]
    table = pd.DataFrame(
        {"links": [segment.links for segment in segments], "valves": [segment.valves for segment in segments]},
        index=pd.Index([segment.label for segment in segments], dtype=object, name="id"),
    )
    return _OutagePlan(table, [Closure(segment.links, segment.boundary_links) for segment in segments], notices)


def _outage_table(plan: _OutagePlan, rows: Sequence[Consequences | NoAnswer]) -> pd.DataFrame:
    """A cell that a row lacks is NaN."""
    columns = list(Consequences._fields)
    columns.insert(columns.index("lowest_node") + 1, "note")
    consequences = pd.DataFrame([row._asdict() for row in rows], index=plan.table.index, columns=columns)
    return plan.table.join(consequences)


def _worst_first(table: pd.DataFrame) -> pd.DataFrame:
    """An outage with no answer comes before all others, as it may be the worst."""
    return table.sort_values(
        ["unserved_lps", "newly_low", "lowest_pressure_m"], ascending=[False, False, True], na_position="first"
    )


def _already_failing(labels: pd.Index, code: str, failure: str) -> list[Notice]:
    if labels.empty:
        return []
    message = f"{count(len(labels), 'junction')} {failure} even with everything in service: {listing(labels)}."
    return [Notice(code, "warning", message)]


def _unanswered(table: pd.DataFrame) -> list[Notice]:
    labels = table.index[table.note.notna()]
    if labels.empty:
        return []
    return [Notice("no_answer", "warning", f"The engine has no answer with {listing(labels)} out.", labels[0])]
