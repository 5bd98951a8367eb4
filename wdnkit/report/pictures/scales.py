"""The colour classes of a map, tied to the limits. The colours stay apart under colour blindness."""

from __future__ import annotations

from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from wdnkit.analysis.rules.limits import minimum_pressure_rule
from wdnkit.units import Display, figure

if TYPE_CHECKING:
    from wdnkit.analysis.rules.criteria import Criteria

VERMILION, ORANGE, PURPLE, BLACK, GREY = "#D55E00", "#E69F00", "#B0579A", "#1A1A1A", "#B8BEC4"
BLUES = ("#8CC4E8", "#3A8FC7", "#0B4A82")
SERIES = ("#0072B2", "#D55E00", "#009E73", "#B0579A", "#E69F00", "#56B4E9", "#1A1A1A", "#7A7A7A")
ON_NODES = ("pressure", "max_pressure", "fire_flow")
TITLES = {
    "pressure": "Pressure",
    "max_pressure": "Highest pressure",
    "velocity": "Velocity",
    "gradient": "Gradient",
    "diameter": "Diameter",
    "fire_flow": "Available fire flow",
}
KINDS = {"max_pressure": "pressure", "fire_flow": "flow"}


class Scale(NamedTuple):
    """Class i holds the values from `breaks[i - 1]` up to `breaks[i]`. `alarming` classes break a limit."""

    unit: str
    breaks: list[float]
    colours: list[str]
    labels: list[str]
    alarming: list[bool]

    def classes(self, values: np.ndarray, service: np.ndarray | None = None) -> np.ndarray:
        """-1 where there is no value, or where a pressure is past a limit that applies only at `service` junctions."""
        classes = np.where(np.isnan(values), -1, np.searchsorted(self.breaks, values, side="right"))
        if service is not None:
            junctions = classes[: len(service)]
            junctions[~service & (junctions > 0) & np.array(self.alarming)[junctions]] = -1
        return classes


def values_of(result: Any, quantity: str) -> np.ndarray:
    """Over all nodes or all links, in table units. An extended run gives its worst."""
    if quantity == "diameter":
        return result.network.link_column("diameter_mm").astype(float)
    steady, worst = {
        "pressure": ("pressure_m", "min_pressure_m"),
        "max_pressure": ("pressure_m", "max_pressure_m"),
        "velocity": ("velocity_mps", "max_velocity_mps"),
        "gradient": ("gradient_m_per_km", "max_gradient_m_per_km"),
    }[quantity]
    table = result.nodes if quantity in ON_NODES else result.links
    return table[steady if steady in table else worst].to_numpy(dtype=float)


def _limit(criteria: Criteria | None, rule: str, kind: str) -> tuple[float, bool] | None:
    """The general limit that is met first, and whether breaking it is more than advice."""
    limits = [one for one in criteria.on(rule, kind) if not one.is_local] if criteria else []
    pairs = [(one.value(criteria.specific_gravity), one.severity != "advice") for one in limits if criteria]
    return (min if rule.startswith("max") else max)(pairs, default=None)


def scale_for(
    quantity: str, values: np.ndarray, show: Display, criteria: Criteria | None, kind: str, needed_lps: float = 0.0
) -> Scale:
    """`kind` is the scenario's. Breaks are in shown units."""
    measure = KINDS.get(quantity, quantity)
    low: tuple[float, bool] | None
    if quantity == "fire_flow":
        low, high = (needed_lps, True), None
    else:
        low = _limit(
            criteria,
            minimum_pressure_rule(kind) if measure == "pressure" else f"min_{measure}",
            "model" if measure == "diameter" else kind,
        )
        high = _limit(criteria, f"max_{measure}", kind)
    shown = show.value(values[np.isfinite(values)], measure)
    bottom, top = (None if one is None else float(show.value(one[0], measure)) for one in (low, high))
    floor = bottom if bottom is not None else 0.0
    inside = shown[(shown >= floor) & (shown <= (top if top is not None else np.inf))]
    steps = sorted({float(f"{value:.2g}") for value in (np.quantile(inside, [1 / 3, 2 / 3]) if len(inside) else ())})
    steps = [step for step in steps if max(floor * 1.03, 0.005) < step < (0.97 * top if top is not None else np.inf)]
    # Each class: where it starts, its colour, what it means, and whether it breaks a limit.
    classes = [(-np.inf, BLACK, "negative", True)] * (measure == "pressure")
    start = 0.0 if classes else -np.inf
    if low and bottom:
        classes.append(
            (start, VERMILION if low[1] else ORANGE, "under the limit" if low[1] else "under the advice", low[1])
        )
        start = bottom
    classes += [
        (edge, colour, "", False)
        for edge, colour in zip([start, *steps], BLUES[::2] if len(steps) == 1 else BLUES[not steps :])
    ]
    if top is not None:
        classes.append((top, PURPLE if measure == "pressure" else VERMILION, "over the limit", True))
    edges = [one[0] for one in classes]
    labels = [_range(a, b) + f" ({one[2]})" * bool(one[2]) for (a, b), one in zip(pairwise([*edges, np.inf]), classes)]
    slack = 0.02 if measure == "diameter" else 1e-4  # a value at the limit passes
    breaks = [edge * (1 + 1e-4) if edge == top else edge * (1 - slack) - 0.005 * (edge == 0) for edge in edges[1:]]
    return Scale(show.unit(measure), breaks, [one[1] for one in classes], labels, [one[3] for one in classes])


def _range(low: float, high: float) -> str:
    if low == -np.inf:
        return "all" if high == np.inf else f"below {figure(high)}"
    return f"above {figure(low)}" if high == np.inf else f"{figure(low)} to {figure(high)}"
