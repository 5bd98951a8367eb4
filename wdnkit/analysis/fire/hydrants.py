"""The flow available at every hydrant."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from wdnkit.analysis.fire.available_flow import FireJob, Target, remembers_states
from wdnkit.analysis.workers import Progress, sweep
from wdnkit.errors import InputError, Notice, SolveError, count, listing
from wdnkit.network.demands import with_rows
from wdnkit.network.edits import require_labels
from wdnkit.network.model import Network
from wdnkit.solvers.epanet.extended import simulate
from wdnkit.solvers.epanet.steady import Steady
from wdnkit.solvers.result import html_view, velocities

MOST_IN_DETAIL = 25
_COLUMNS = (
    *("needed_lps", "static_pressure_m", "residual_pressure_m", "available_lps", "hydrant_only_lps", "limited_by"),
    *("critical_element", "passes", "lowest_pressure_m", "lowest_node", "solves", "note"),
)


@dataclass(frozen=True, eq=False)
class FireTest:
    """What to test. `residual_m` is for every junction; `service` marks those whose pressure must hold."""

    needed_lps: float
    residual_m: np.ndarray
    service: np.ndarray
    max_flow_lps: float = 200.0
    nodes: Sequence[str] = ()
    together: bool = False
    needed_at: Mapping[str, float] = field(default_factory=dict)
    max_velocity_mps: float | None = None
    curves: bool = False
    duration_s: int | None = None


@dataclass(frozen=True, eq=False, repr=False)
class FireFlow:
    """`hydrants` has a row for each one tested. `already_low` lists the junctions below the residual with no fire.

    `curves` has flow against pressure, and `tanks` says whether storage lasts; both only if asked for.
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

    def worst_first(self) -> pd.DataFrame:
        return self.hydrants.loc[
            (self.hydrants.available_lps / self.hydrants.needed_lps)
            .sort_values(na_position="first", kind="stable")
            .index
        ]

    def __repr__(self) -> str:
        return (
            f"FireFlow({self.scenario}: "
            f"{int(self.hydrants.passes.sum()):,} of {count(len(self.hydrants), 'hydrant')} pass)"
        )

    def _repr_html_(self) -> str:
        return html_view(self, self.notices, self.worst_first())


def candidates(network: Network) -> pd.Index:
    """The hydrants if the model marks any, otherwise every junction."""
    junctions = network.junctions
    return junctions.index[junctions.hydrant] if junctions.hydrant.any() else junctions.index


def _targets(network: Network, test: FireTest) -> dict[str, Target]:
    junctions = network.junctions.index
    require_labels(test.nodes, junctions, "junction", "nodes")
    require_labels(test.needed_at, junctions, "junction", "needed flows")
    labels = list(dict.fromkeys(test.nodes or [*candidates(network), *test.needed_at]))
    if not labels or (test.together and not test.nodes):
        raise InputError("name the hydrants that flow together." if labels else "the model has no junction to test.")
    places, needs = (
        junctions.get_indexer(labels).tolist(),
        [test.needed_at.get(label, test.needed_lps) for label in labels],
    )
    if test.together:
        return {"+".join(labels): Target(tuple(places), sum(needs) if test.needed_at else test.needed_lps)}
    return {label: Target((place,), needed) for label, place, needed in zip(labels, places, needs)}


def sweep_hydrants(
    network: Network,
    test: FireTest,
    *,
    jobs: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> FireFlow:
    """`network` has its scenario applied, without the fire."""
    targets, show = _targets(network, test), network.display()
    with closing(Steady(network)) as steady:
        before, graph = steady.solve(), steady.graph
        cold = remembers_states(network, graph) or steady.has_stalled_pump()
    notices = [*network.notices, *before.notices]
    pressure = before.head_m[: graph.junction_count] - network.junctions.elevation_m
    low = test.service & ~(pressure >= test.residual_m).to_numpy()
    if low.any():
        message = (
            f"{count(int(low.sum()), 'service junction')} below the residual before any fire, and so not watched: "
        )
        notices.append(
            Notice("already_low", "warning", f"{message}{listing(pressure.index[low])}.", pressure.index[low][0])
        )
    fast = velocities(network, before.flow_lps)[: graph.pipe_count] > (test.max_velocity_mps or np.inf)
    if fast.any():
        message = f"{count(int(fast.sum()), 'pipe')} above the velocity limit before any fire, and so not watched: "
        notices.append(Notice("already_fast", "warning", f"{message}{listing(network.pipes.index[fast])}."))
    if cold:
        message = (
            "Pumps or controls here can settle in more than one state, so every trial starts cold. That is slower."
        )
        notices.append(Notice("cold_starts", "info", message))
    if max(target.needed_lps for target in targets.values()) > test.max_flow_lps:
        notices.append(
            Notice(
                "raised_cap",
                "info",
                f"Where the need is above the cap of {show.text(test.max_flow_lps, 'flow')}, "
                "the search goes up to the need.",
            )
        )
    job = FireJob(
        network=network,
        head_m=before.head_m,
        floor_m=network.junctions.elevation_m.to_numpy() + test.residual_m,
        watched=np.flatnonzero(test.service & ~low),
        pipes=np.flatnonzero(~fast & (test.max_velocity_mps is not None)),
        flow_lps=before.flow_lps,
        max_velocity_mps=test.max_velocity_mps or np.inf,
        max_flow_lps=test.max_flow_lps,
        cold=cold,
    )
    rows = sweep(job, list(targets.values()), jobs=jobs, executor=executor, progress=progress)
    hydrants = pd.DataFrame(rows, pd.Index(list(targets), dtype=object, name="id"), _COLUMNS)
    if len(failed := hydrants.index[hydrants.limited_by == "no_answer"]):
        notices.append(
            Notice("no_answer", "warning", f"The engine has no answer for a fire at {listing(failed)}.", failed[0])
        )
    already_low = pressure[low].rename("pressure_m").to_frame()
    result = FireFlow(
        hydrants,
        already_low,
        pd.DataFrame(),
        pd.DataFrame(),
        float(np.median(test.residual_m)),
        test.max_flow_lps,
        network,
    )
    return _in_detail(result, job, targets, test, notices)


def _in_detail(
    result: FireFlow, job: FireJob, targets: dict[str, Target], test: FireTest, notices: list[Notice]
) -> FireFlow:
    usable = result.worst_first().query("limited_by not in ('isolated', 'no_answer')")
    chosen = usable.head(MOST_IN_DETAIL)
    if len(chosen) < len(usable) and (test.curves or test.duration_s):
        message = (
            f"Curves and tank levels are worked out for the {MOST_IN_DETAIL} weakest hydrants. "
            "Name nodes to choose others."
        )
        notices.append(Notice("some_in_detail", "info", message))
    if test.curves and len(chosen):
        curves = [
            _curve(job, label, targets[label], max(1.2 * row.hydrant_only_lps, row.needed_lps))
            for label, row in chosen.iterrows()
        ]
        result = replace(result, curves=pd.concat(curves, ignore_index=True))
    if test.duration_s and job.network.tanks.empty:
        notices.append(Notice("no_tanks", "info", "The model has no tanks, so there is no storage to run out."))
    elif test.duration_s and len(chosen):
        tanks = [_endurance(job.network, label, targets[label], test.duration_s) for label in chosen.index]
        result = replace(result, tanks=pd.concat(tanks, ignore_index=True))
    return replace(result, notices=tuple(notices))


def _curve(job: FireJob, label: str, target: Target, top_lps: float) -> pd.DataFrame:
    nodes, rows = np.array(target.nodes), []
    with closing(Steady(job.network, fire_nodes=job.network.junctions.index[nodes])) as steady:
        for flow in np.linspace(0, top_lps, 13):
            for node in target.nodes:
                steady.set_fire(node, flow / len(nodes))
            try:
                pressure = steady.solve().head_m - job.network.elevations_m
            except SolveError:
                break
            rows.append((label, flow, pressure[nodes].min(), pressure[np.r_[nodes, job.watched]].min()))
    return pd.DataFrame(rows, columns=["id", "flow_lps", "pressure_m", "lowest_pressure_m"])


def _endurance(network: Network, label: str, target: Target, duration_s: int) -> pd.DataFrame:
    """Runs the needed flow for the whole duration, with the scenario's demands held and the controls at work."""
    flows = dict.fromkeys(network.junctions.index[list(target.nodes)], target.needed_lps / len(target.nodes))
    times = replace(network.times, duration_s=duration_s, hydraulic_step_s=min(network.times.hydraulic_step_s, 300))
    run = simulate(network.replace(demands=with_rows(network.demands, flows, fire=True), times=times), quality="none")
    tanks, lowest = network.tanks, run.nodes.loc[network.tanks.index]
    empty = lowest.min_pressure_m <= tanks.min_level_m + 1e-3
    columns = {
        "id": label,
        "tank": tanks.index,
        "start_level_m": tanks.level_m,
        "lowest_level_m": lowest.min_pressure_m,
    }
    reached = (
        run.tank_level_m.le(tanks.min_level_m + 1e-3)
        .idxmax()
        .where(run.tank_level_m.le(tanks.min_level_m + 1e-3).any())
    )
    emptied = np.fmin(lowest.min_pressure_time_s, reached).where(empty)
    return pd.DataFrame(columns | {"empty_at_s": emptied, "lasts": ~empty & run.converged})
