"""Runs the search, confirms its answer from cold, and says what changed or what stands in the way."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import closing

import numpy as np
import pandas as pd

from wdnkit.analysis.rules.criteria import Criteria
from wdnkit.analysis.sizing.evaluation import LOST_M, Case, Loads, Point, Solved
from wdnkit.analysis.sizing.pipe_sizes import KEPT, Options
from wdnkit.analysis.sizing.search import Search
from wdnkit.analysis.sizing.sized_design import Sizing
from wdnkit.errors import Notice, SolveError
from wdnkit.network.model import Network
from wdnkit.solvers.result import gradients, velocities
from wdnkit.units import LITRE, Display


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
    report: Callable[[int, float], None] | None = None,
) -> Sizing:
    """`report` is told the evaluations so far and the best cost."""
    options = Options(network, catalogue, chosen, criteria, upgrade=upgrade)
    with closing(Loads(cases, options, criteria)) as loads:
        search = Search(
            loads, seed, seconds, evaluations, lambda cost: report(loads.evaluations, cost) if report else None
        )
        search.run()
    if not (search.bests or search.closest):  # interrupted before the first solve
        raise KeyboardInterrupt
    largest, misses = Point(options.count - 1, options.total(options.count - 1), math.inf), []
    for candidate in [*search.bests[:-4:-1], *[search.closest or largest] * (not search.bests), largest]:
        sized = _with_design(network, options, catalogue, candidate.design)
        misses.append((*_worst_miss(sized, cases, criteria, catalogue), candidate, sized))
        if not misses[-1][1]:
            break
    _, obstacle, candidate, sized = min(misses, key=lambda miss: miss[0])
    names = tuple(case.name for case in cases)
    pipes = _table(network, options, catalogue, candidate)
    notices = [
        Notice("infeasible", "error", f"No design was found that meets the limits. In the nearest, {obstacle}")
    ] * bool(obstacle)
    return Sizing(
        not obstacle,
        candidate.cost,
        pipes,
        sized,
        names,
        loads.evaluations,
        search.stopped_by,
        obstacle,
        tuple(notices),
    )


def _with_design(network: Network, options: Options, catalogue: pd.DataFrame, design: np.ndarray) -> Network:
    at = (options.rows, design)
    material = np.where(options.entry[at] == KEPT, "", catalogue.material.to_numpy(dtype=object)[options.entry[at]])
    material = np.where(material == "", network.pipes.material.to_numpy(dtype=object), material)
    return network.replace(
        pipes=network.pipes.assign(
            diameter_mm=options.diameter_mm[at], roughness=options.roughness[at], material=material
        )
    )


def _table(network: Network, options: Options, catalogue: pd.DataFrame, point: Point) -> pd.DataFrame:
    at, pipes = (options.rows, point.design), network.pipes
    kept = options.entry[at] == KEPT
    columns = {
        "length_m": pipes.length_m,
        "old_diameter_mm": pipes.diameter_mm,
        "diameter_mm": options.diameter_mm[at],
        "name": np.where(kept, "kept", catalogue["name"].to_numpy(dtype=object)[options.entry[at]]),
        "cost": options.cost[at],
        "changed": ~np.isclose(options.diameter_mm[at], pipes.diameter_mm) | (options.roughness[at] != pipes.roughness),
    }
    return pd.DataFrame(columns, pipes.index)


def _worst_miss(
    sized: Network, cases: Sequence[Case], criteria: Criteria, catalogue: pd.DataFrame
) -> tuple[float, str]:
    """Solves the sized model on fresh engines, cold and tight. Its size and its words, empty if every limit holds."""
    new = {name: sized.pipes[name] for name in ("diameter_mm", "roughness")}
    cases = [case._replace(network=case.network.replace(pipes=case.network.pipes.assign(**new))) for case in cases]
    options = Options(sized, catalogue, np.zeros(len(sized.pipes), dtype=bool), criteria, upgrade=True)
    design, worst = np.zeros(len(sized.pipes), dtype=int), None
    with closing(Loads(cases, options, criteria)) as loads:
        for load in loads.loads:
            for fire in [*load.case.fire_nodes, *[None] * (not load.case.fire_lps)]:
                try:
                    solved = load.solve(design, fire, tight=True)
                except SolveError as error:
                    return math.inf, f"scenario {load.case.name} has no answer: {error}"
                worst = solved if worst is None or solved.margins.min() < worst.margins.min() else worst
    if worst is None or worst.margins.min() >= -1e-6:
        return 0.0, ""
    return -float(worst.margins.min()), _in_words(worst, sized.display())


def _in_words(solved: Solved, show: Display) -> str:
    load, row = solved.load, int(solved.margins.argmin())
    graph, network, junctions = load.graph, load.case.network, load.graph.junction_count
    where = f"in {load.case.name}" + (
        f" with the fire at {graph.node_ids[solved.fire]}" if solved.fire is not None else ""
    )
    if row >= 2 * junctions:
        pipe = row - 2 * junctions
        which = int(load.capacities[1][pipe, 0] < load.capacities[0][pipe, 0])
        kind, value = (
            ("velocity", "gradient")[which],
            (velocities, gradients)[which](network, solved.flow / LITRE)[pipe],
        )
        limit = show.text(load.pipe_limits[which][pipe], kind)
        return (
            f"pipe {graph.link_ids[pipe]} has a {kind} of {show.text(value, kind)} {where}, "
            f"above max_{kind} of {limit}. Add a larger size or a parallel main."
        )
    node = row % junctions
    if solved.margins[row] == LOST_M:
        return f"junction {graph.node_ids[node]} is cut off {where} (unserved_demand). Open a path to it."
    rule, bound, remedy = (
        load.minimum_rule,
        load.floor,
        "Raise the source's head, add a pump or a larger size, or lower the limit.",
    )
    if row >= junctions:
        rule, bound, remedy = (
            "max_pressure",
            load.ceiling,
            "Lower the source's head or add a pressure-reducing valve.",
        )
    elif np.isnan(load.lowest_m[node]):
        rule = "negative_pressure"
    pressure, limit = (show.text(head[node] - load.elevation[node], "pressure", 4) for head in (solved.head, bound))
    return f"junction {graph.node_ids[node]} has {pressure} {where}, against the {rule} limit of {limit}. {remedy}"
