"""From people to design flows, storage, and the demand at each junction."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from wdnkit import units
from wdnkit.choices import Choice
from wdnkit.errors import InputError
from wdnkit.network.apply_scenario import DAILY_PATTERN
from wdnkit.network.demands import row_flows
from wdnkit.network.edits import require_labels
from wdnkit.network.graph import Graph
from wdnkit.network.model import Network
from wdnkit.network.schema import make_table
from wdnkit.planning.fire_demand import fire_by_population
from wdnkit.planning.input_checks import above_zero, not_negative
from wdnkit.planning.working import Calculation
from wdnkit.units import DAY, HOUR, LITRE

# Outside this generous range of litres a person a day, a slip in the unit is likelier than such a town.
_LEAST_PLAUSIBLE_LPD = 20
_MOST_PLAUSIBLE_LPD = 2000
_MOST_STEPS_IN_A_DAY = 1440  # one a minute


class Allocation(Choice):
    """How a total demand is shared between the junctions."""

    LENGTH = "length"
    EQUAL = "equal"
    WEIGHTS = "weights"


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
    working = Calculation("Demand and design discharge")
    average_lps = _average_steps(
        working,
        population=population,
        per_capita_lpd=units.positive(per_capita, "flow") / LITRE * DAY,
        other_lpd=not_negative(other, "flow") / LITRE * DAY,
        loss_share=not_negative(losses, "share"),
        safety_factor=safety_factor,
    )
    max_day_lps = working.step(
        "max_day_lps",
        "maximum day",
        formula="f x Q",
        symbols={"f": max_day, "Q": average_lps},
        value=max_day * average_lps,
        unit="L/s",
    )
    peak_hour_lps = working.step(
        "peak_hour_lps",
        "peak hour",
        formula="f x Q",
        symbols={"f": peak_hour, "Q": average_lps},
        value=peak_hour * average_lps,
        unit="L/s",
    )
    fire_lps = _fire_step(working, population, fire)
    _design_discharge_steps(working, max_day_lps, peak_hour_lps, fire_lps)
    return working


def _average_steps(
    working: Calculation,
    *,
    population: float,
    per_capita_lpd: float,
    other_lpd: float,
    loss_share: float,
    safety_factor: float,
) -> float:
    """Returns the average demand in L/s."""
    if not _LEAST_PLAUSIBLE_LPD <= per_capita_lpd <= _MOST_PLAUSIBLE_LPD:
        working.notes.append(
            f"{per_capita_lpd:,.0f} L a person a day is far from the usual 190 to 340. Check its unit."
        )
    daily_litres = working.step(
        "average_lpd",
        "daily demand",
        formula="(P x q + other) x (1 + losses) x safety",
        symbols={
            "P": population,
            "q": per_capita_lpd,
            "other": other_lpd,
            "losses": loss_share,
            "safety": safety_factor,
        },
        value=(population * per_capita_lpd + other_lpd) * (1 + loss_share) * safety_factor,
        unit="L/d",
    )
    return working.step(
        "average_lps", "average", formula="V / 86400", symbols={"V": daily_litres}, value=daily_litres / DAY, unit="L/s"
    )


def _fire_step(working: Calculation, population: float, fire: str | None) -> float:
    """Returns the fire flow in L/s."""
    if fire:
        fire_lps = not_negative(fire, "flow") / LITRE
        source = ""
    else:
        fire_lps = fire_by_population(population).value("flow_lps")
        source = "from the table by population"
    return working.step("fire_lps", "fire flow", formula=source, value=fire_lps, unit="L/s")


def _design_discharge_steps(working: Calculation, max_day_lps: float, peak_hour_lps: float, fire_lps: float) -> None:
    symbols = {"day": max_day_lps, "peak": peak_hour_lps, "fire": fire_lps}
    transmission_lps = working.step(
        "transmission_lps",
        "transmission main",
        formula="day + fire",
        symbols=symbols,
        value=max_day_lps + fire_lps,
        unit="L/s",
    )
    working.step(
        "main_lps",
        "main and secondary",
        formula="max(day + fire, peak)",
        symbols=symbols,
        value=max(transmission_lps, peak_hour_lps),
        unit="L/s",
    )
    working.step("distributor_lps", "minor distributor", formula="fire", value=fire_lps, unit="L/s")
    working.step("service_lps", "service connections, together", formula="peak", value=peak_hour_lps, unit="L/s")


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
    demand_m3s = units.positive(demand, "flow")
    _check_daily_pattern(pattern, "pattern")
    _check_daily_pattern(supply, "supply")
    working = Calculation("Storage")
    if pattern is DAILY_PATTERN:
        working.notes.append("No demand pattern was given, so an illustrative one is used.")
    balancing_m3 = _balancing_step(working, demand_m3s, pattern, supply)

    breakdown_s = units.seconds(breakdown)
    fire_s = units.seconds(fire_duration)
    fire_m3s = not_negative(fire, "flow")
    breakdown_m3 = _reserve_step(working, "breakdown", demand_m3s, breakdown_s)
    fire_m3 = _reserve_step(working, "fire", fire_m3s, fire_s)
    working.step(
        "total_m3",
        "storage",
        formula="balancing + breakdown + fire",
        symbols={"balancing": balancing_m3, "breakdown": breakdown_m3, "fire": fire_m3},
        value=balancing_m3 + breakdown_m3 + fire_m3,
        unit="m3",
    )
    return working


def _check_daily_pattern(values: Sequence[float], name: str) -> None:
    is_usable = 0 < len(values) <= _MOST_STEPS_IN_A_DAY and min(values) >= 0 and 0 < sum(values) < math.inf
    if not is_usable:
        raise InputError(f"the {name} needs 1 to {_MOST_STEPS_IN_A_DAY:,} values, none negative and not all zero.")


def _balancing_step(
    working: Calculation, demand_m3s: float, pattern: Sequence[float], supply: Sequence[float]
) -> float:
    """Returns the volume between the furthest that supply runs ahead of demand and the furthest that it lags."""
    times = np.union1d(_step_boundaries(pattern), _step_boundaries(supply))
    share_ahead = _mass_curve(supply, times) - _mass_curve(pattern, times)
    ahead_m3 = share_ahead * demand_m3s * DAY
    surplus_m3 = float(ahead_m3.max())
    deficit_m3 = abs(float(ahead_m3.min()))
    return working.step(
        "balancing_m3",
        "balancing",
        formula="surplus + deficit",
        symbols={"surplus": surplus_m3, "deficit": deficit_m3},
        value=surplus_m3 + deficit_m3,
        unit="m3",
    )


def _step_boundaries(pattern: Sequence[float]) -> np.ndarray:
    """As shares of the day."""
    return np.linspace(0, 1, len(pattern) + 1)


def _mass_curve(pattern: Sequence[float], times: np.ndarray) -> np.ndarray:
    """The share of the day's volume that has passed by each of the times."""
    running_total = np.r_[0, np.cumsum(pattern)]
    return np.interp(times, _step_boundaries(pattern), running_total / sum(pattern))


def _reserve_step(working: Calculation, name: str, flow_m3s: float, duration_s: int) -> float:
    """Returns the volume that keeps up a flow for a time. The working is in m3/h and hours."""
    return working.step(
        f"{name}_m3",
        name,
        formula="Q x t",
        symbols={"Q": flow_m3s * HOUR, "t": duration_s / HOUR},
        value=flow_m3s * duration_s,
        unit="m3",
    )


def allocate(network: Network, total_lps: float, method: str, weights: Mapping[str, float] | None = None) -> Network:
    """Replaces the model's consumption by `total_lps` on average. Inflows stay, and so do patterns.

    By length, a junction takes half of each pipe that ends there. The two ends of a pump take nothing.
    """
    graph = Graph(network)
    allocation = Allocation.parse(method, "a way to allocate demand")
    if allocation is Allocation.WEIGHTS:
        shares = _shares_by_weight(network, weights or {})
    else:
        shares = _shares_by_layout(network, graph, allocation)
    if not shares.sum() > 0 or shares.min() < 0:
        raise InputError("no junction can take the demand. Give weights of zero or more, with at least one above zero.")

    average_flows = row_flows(network.replace(options=replace(network.options, demand_multiplier=1.0)), None)
    patterns = _patterns_to_keep(network, consuming=average_flows > 0)
    means = {name: float(np.mean(values)) for name, values in network.patterns.items()}
    rows = []
    for junction, pattern, flow_lps in zip(network.junctions.index, patterns, total_lps * shares / shares.sum()):
        if flow_lps > 0:
            rows.append({"node": junction, "base_lps": flow_lps / means.get(pattern, 1.0), "pattern": pattern})
    consumption = make_table("demands", rows)

    # The demand multiplier goes back to 1, so the inflows take it in to stay as they were.
    inflows = network.demands[average_flows < 0].reset_index(drop=True)
    inflows = inflows.assign(base_lps=inflows.base_lps * network.options.demand_multiplier)
    return network.replace(
        demands=consumption if inflows.empty else pd.concat([inflows, consumption], ignore_index=True),
        options=replace(network.options, demand_multiplier=1.0),
    )


def _shares_by_weight(network: Network, weights: Mapping[str, float]) -> np.ndarray:
    junctions = network.junctions.index
    require_labels(weights, junctions, "junction", "weights")
    return np.array([weights.get(label, 0.0) for label in junctions])


def _shares_by_layout(network: Network, graph: Graph, allocation: Allocation) -> np.ndarray:
    """A share for each junction, on any scale."""
    shares: np.ndarray
    if allocation is Allocation.LENGTH:
        lengths_m = network.pipes.length_m.to_numpy()
        starting_m = np.bincount(graph.start[: graph.pipe_count], lengths_m, graph.size)
        ending_m = np.bincount(graph.end[: graph.pipe_count], lengths_m, graph.size)
        shares = starting_m + ending_m
    else:
        shares = np.ones(graph.size)
    shares[graph.start[graph.pumps]] = 0.0
    shares[graph.end[graph.pumps]] = 0.0
    return shares[: graph.junction_count]


def _patterns_to_keep(network: Network, consuming: np.ndarray) -> list[str]:
    """For each junction, the pattern of its blank demand, or else the commonest in use, or else the default one.

    `consuming` marks the rows of the demand table that draw water. A pattern with no positive mean can carry none.
    """
    demands = network.demands
    usable = [name for name, values in network.patterns.items() if np.mean(values) > 0]
    common = network.options.default_pattern
    if consuming.any():
        common = demands.pattern[consuming].mode().iloc[0]
    if common not in usable:
        common = ""
    is_blank = (demands.base_lps == 0) & ~demands.node.isin(demands.node[consuming])
    blank = demands[is_blank & demands.pattern.isin(usable)].drop_duplicates("node")
    own = dict(zip(blank.node, blank.pattern))
    return [own.get(junction, common) for junction in network.junctions.index]
