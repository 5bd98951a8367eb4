"""From people to design flows, storage, and the demand at each junction."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from wdnkit import units
from wdnkit.errors import InputError, choose
from wdnkit.network.apply_scenario import DAILY_PATTERN
from wdnkit.network.demands import row_flows, with_rows
from wdnkit.network.edits import require_labels
from wdnkit.network.graph import Graph
from wdnkit.network.model import Network
from wdnkit.planning.fire_demand import fire_by_population
from wdnkit.planning.working import Calculation, above_zero, not_negative
from wdnkit.units import DAY, HOUR, LITRE


def demand(
    population: float,
    per_capita: str = "200 L/d",
    other: str = "0 L/d",
    losses: str = "0 %",
    safety_factor: float = 1.0,
    max_day: float = 1.8,
    peak_hour: float = 2.5,
    fire: str | None = None,
) -> Calculation:
    """Average, maximum-day and peak-hour demand, and the design discharge of each class of line.

    Losses are a share of consumption, added to it.

    >>> round(demand(30_000, fire="30 L/s")["main_lps"], 2)
    173.61
    """
    above_zero(population=population, safety_factor=safety_factor, max_day=max_day, peak_hour=peak_hour)
    each, others = units.positive(per_capita, "flow") / LITRE * DAY, not_negative(other, "flow") / LITRE * DAY
    lost = not_negative(losses, "share")
    working = Calculation("Demand and design discharge")
    if not 20 <= each <= 2000:
        working.notes.append(f"{each:,.0f} L a person a day is far from the usual 190 to 340. Check its unit.")
    value = (population * each + others) * (1 + lost) * safety_factor
    symbols = {"P": population, "q": each, "other": others, "losses": lost, "safety": safety_factor}
    daily = working.step(
        "average_lpd", "daily demand", "(P x q + other) x (1 + losses) x safety", value, "L/d", **symbols
    )
    average = working.step("average_lps", "average", "V / 86400", daily / DAY, "L/s", V=daily)
    day = working.step("max_day_lps", "maximum day", "f x Q", max_day * average, "L/s", f=max_day, Q=average)
    peak = working.step("peak_hour_lps", "peak hour", "f x Q", peak_hour * average, "L/s", f=peak_hour, Q=average)
    burning = not_negative(fire, "flow") / LITRE if fire else fire_by_population(population).value("flow_lps")
    working.step("fire_lps", "fire flow", "" if fire else "from the table by population", burning, "L/s")
    both = working.step(
        "transmission_lps", "transmission main", "day + fire", day + burning, "L/s", day=day, fire=burning
    )
    working.step(
        "main_lps",
        "main and secondary",
        "max(day + fire, peak)",
        max(both, peak),
        "L/s",
        day=day,
        fire=burning,
        peak=peak,
    )
    working.step("distributor_lps", "minor distributor", "fire", burning, "L/s")
    working.step("service_lps", "service connections, together", "peak", peak, "L/s")
    return working


def storage(
    demand: str,
    pattern: Sequence[float] = DAILY_PATTERN,
    supply: Sequence[float] = (1.0,),
    breakdown: str = "0 h",
    fire: str = "0 L/s",
    fire_duration: str = "2 h",
) -> Calculation:
    """Balancing storage by the mass curve, plus breakdown and fire storage.

    `demand` is the design day's. `pattern` and `supply` each span one day in equal steps, on any scale.
    """
    flow = units.positive(demand, "flow")
    for name, values in (("pattern", pattern), ("supply", supply)):
        if not 0 < len(values) <= 1440 or not min(values) >= 0 or not 0 < sum(values) < np.inf:
            raise InputError(f"the {name} needs 1 to 1,440 values, none negative and not all zero.")
    times = np.union1d(*(np.linspace(0, 1, len(values) + 1) for values in (pattern, supply)))
    used, supplied = (
        np.interp(times, np.linspace(0, 1, len(values) + 1), np.r_[0, np.cumsum(values)] / sum(values))
        for values in (pattern, supply)
    )
    surplus = (supplied - used) * flow * DAY
    working = Calculation("Storage")
    if pattern is DAILY_PATTERN:
        working.notes.append("No demand pattern was given, so an illustrative one is used.")
    high, low = float(surplus.max()), abs(float(surplus.min()))
    a = working.step("balancing_m3", "balancing", "surplus + deficit", high + low, "m3", surplus=high, deficit=low)
    out, burn, rate = units.seconds(breakdown), units.seconds(fire_duration), not_negative(fire, "flow")
    b = working.step("breakdown_m3", "breakdown", "Q x t", flow * out, "m3", Q=flow * HOUR, t=out / HOUR)
    c = working.step("fire_m3", "fire", "Q x t", rate * burn, "m3", Q=rate * HOUR, t=burn / HOUR)
    working.step(
        "total_m3", "storage", "balancing + breakdown + fire", a + b + c, "m3", balancing=a, breakdown=b, fire=c
    )
    return working


def allocate(network: Network, total_lps: float, method: str, weights: Mapping[str, float] | None = None) -> Network:
    """Replaces the model's consumption by `total_lps` on average. Inflows stay, and so does the commonest pattern.

    By length, a junction takes half of each pipe that ends there. The two ends of a pump take nothing.
    """
    graph, junctions = Graph(network), network.junctions.index
    if choose(method, ("length", "equal", "weights"), "a way to allocate demand") == "weights":
        require_labels(weights or {}, junctions, "junction", "weights")
        share = np.array([(weights or {}).get(label, 0.0) for label in junctions])
    else:
        ends, lengths = (
            (graph.start[: graph.pipe_count], graph.end[: graph.pipe_count]),
            network.pipes.length_m.to_numpy(),
        )
        share = np.bincount(ends[0], lengths, graph.size) + np.bincount(ends[1], lengths, graph.size)
        share = share if method == "length" else np.ones(graph.size)
        share[graph.start[graph.pumps]] = share[graph.end[graph.pumps]] = 0.0
        share = share[: len(junctions)]
    if not share.sum() > 0 or share.min() < 0:
        raise InputError("no junction can take the demand. Give weights of zero or more, with at least one above zero.")
    demands, consuming = network.demands, row_flows(network, None) > 0
    pattern = demands.pattern[consuming].mode().iloc[0] if consuming.any() else ""
    mean = float(np.mean(network.patterns[pattern])) if pattern else 1.0
    inflows = demands[row_flows(network, None) < 0].reset_index(drop=True)
    inflows = inflows.assign(base_lps=inflows.base_lps * network.options.demand_multiplier)
    flows = dict(zip(junctions[share > 0], (total_lps * share / share.sum() / mean)[share > 0]))
    return network.replace(
        demands=with_rows(inflows, flows, pattern=pattern), options=replace(network.options, demand_multiplier=1.0)
    )
