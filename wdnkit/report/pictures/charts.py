"""Line charts: a quantity over time, a hydrant's curve, and the convergence of a worksheet."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from wdnkit.analysis.fire.fire_flow import FireFlow
from wdnkit.choices import Choice
from wdnkit.errors import InputError, choose
from wdnkit.network.edits import require_labels
from wdnkit.report.any_result import require_result
from wdnkit.report.pictures import colours
from wdnkit.report.pictures.axes import add_legend, chart_axes, literal
from wdnkit.solvers.hardy_cross.worksheet import Worksheet
from wdnkit.solvers.simulation import Simulation
from wdnkit.units import HOUR

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LINES = len(colours.SERIES)  # each needs a colour of its own
_TICK_STEPS_H = (0.5, 1, 3, 6, 12, 24, 48, 168)  # round on a clock or a calendar
_MOST_TICK_STEPS = 9
_ROUNDING_H = 1e-9  # lets a tick fall on the very end
_SMALLEST_CORRECTION = 1e-9  # a logarithmic axis cannot show zero


class TimeQuantity(Choice):
    """What can be drawn through an extended run."""

    TANK_LEVEL = "tank_level"
    PRESSURE = "pressure"
    HEAD = "head"
    DEMAND = "demand"
    FLOW = "flow"
    VELOCITY = "velocity"
    AGE = "age"
    QUALITY = "quality"
    PUMP_POWER = "pump_power"


# As `Display` knows them. The others are the same in both unit systems.
_KINDS = {
    TimeQuantity.TANK_LEVEL: "length",
    TimeQuantity.PRESSURE: "pressure",
    TimeQuantity.HEAD: "length",
    TimeQuantity.DEMAND: "flow",
    TimeQuantity.FLOW: "flow",
    TimeQuantity.VELOCITY: "velocity",
}


def time_series(
    run: Simulation, quantity: str = "tank_level", elements: Sequence[str] = (), *, ax: Axes | None = None
) -> Axes:
    """tank_level, pressure, head, demand, flow, velocity, age, quality or pump_power through an extended run.

    With no elements named and too many to tell apart, it draws their median and range, or the total for pumps.
    """
    chosen = TimeQuantity.parse(quantity, "a quantity over time")
    require_result(run)
    if not isinstance(run, Simulation):
        raise InputError("a time series needs an extended run, as simulate returns.")
    table = _table_over_time(run, chosen)
    if isinstance(elements, str):
        elements = [elements]
    require_labels(elements, table.columns, "fitting element", chosen.value)
    if len(elements):
        table = table[list(elements)]
    if chosen in _KINDS:
        table = run.network.display().value(table, _KINDS[chosen])

    name = chosen.replace("_", " ").capitalize()
    ax = chart_axes(ax, "Time (h)", f"{name} ({literal(_unit(run, chosen))})")
    hours = table.index / HOUR
    if len(table.columns) <= _MOST_LINES:
        _draw_each(ax, hours, table, chosen)
    else:
        _draw_together(ax, hours, table, chosen)
    ax.margins(x=0)
    ax.set_xticks(np.arange(0, hours[-1] + _ROUNDING_H, _tick_step_h(hours[-1])))
    add_legend(ax)
    return ax


def _table_over_time(run: Simulation, quantity: TimeQuantity) -> pd.DataFrame:
    match quantity:
        case TimeQuantity.TANK_LEVEL:
            return run.tank_level_m
        case TimeQuantity.PRESSURE:
            return run.pressure_m
        case TimeQuantity.HEAD:
            return run.head_m
        case TimeQuantity.DEMAND:
            return run.demand_lps
        case TimeQuantity.FLOW:
            return run.flow_lps
        case TimeQuantity.VELOCITY:
            return run.velocity_mps
        case TimeQuantity.AGE:
            return run.age_h
        case TimeQuantity.QUALITY:
            return run.quality
        case TimeQuantity.PUMP_POWER:
            return run.pump_power_kw


def _unit(run: Simulation, quantity: TimeQuantity) -> str:
    if quantity in _KINDS:
        return run.network.display().unit(_KINDS[quantity])
    return "kW" if quantity is TimeQuantity.PUMP_POWER else run.quality_unit


def _draw_each(ax: Axes, hours: pd.Index, table: pd.DataFrame, quantity: TimeQuantity) -> None:
    drawstyle = "steps-post" if quantity is TimeQuantity.PUMP_POWER else "default"
    for (label, values), colour in zip(table.items(), colours.SERIES):
        ax.plot(hours, values, color=colour, label=literal(label), drawstyle=drawstyle)


def _draw_together(ax: Axes, hours: pd.Index, table: pd.DataFrame, quantity: TimeQuantity) -> None:
    number = len(table.columns)
    if quantity is TimeQuantity.TANK_LEVEL:
        lines = ax.plot(hours, table, color=colours.BLUE, linewidth=0.7, alpha=0.6)
        lines[0].set_label(f"{number} tanks")
    elif quantity is TimeQuantity.PUMP_POWER:
        ax.step(hours, table.sum(axis=1), where="post", color=colours.BLUE, label=f"all {number} pumps")
    else:
        lowest = table.min(axis=1)
        highest = table.max(axis=1)
        ax.fill_between(hours, lowest, highest, color=colours.PALE_BLUE, label=f"range of {number:,}")
        ax.plot(hours, table.median(axis=1), color=colours.BLUE, label="median")


def _tick_step_h(duration_h: float) -> float:
    for step in _TICK_STEPS_H:
        if duration_h <= _MOST_TICK_STEPS * step:
            return step
    return duration_h / (_MOST_TICK_STEPS - 1)


def hydrant_curve(fire: FireFlow, hydrant: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Pressure against fire flow, from `fire_flow(..., curves=True)`. By default the weakest hydrant's."""
    require_result(fire)
    if not isinstance(fire, FireFlow) or fire.curves.empty:
        raise InputError("there is no curve to draw. Get one from fire_flow with curves=True.")
    labels = fire.curves["id"]
    hydrant = choose(hydrant or labels.iloc[0], labels.unique(), "a hydrant with a curve")
    curve = fire.curves[labels == hydrant]

    display = fire.network.display()
    flow = display.value(curve.flow_lps, "flow")
    at_hydrant = display.value(curve.pressure_m, "pressure")
    lowest = display.value(curve.lowest_pressure_m, "pressure")
    residual = display.value(fire.residual_m, "pressure")
    needed = display.value(fire.hydrants.needed_lps[hydrant], "flow")

    x_label = f"Fire flow at {literal(hydrant)} ({display.unit('flow')})"
    ax = chart_axes(ax, x_label, f"Pressure ({display.unit('pressure')})")
    ax.plot(flow, at_hydrant, color=colours.BLUE, label="at the hydrant")
    ax.plot(flow, lowest, color=colours.GREEN, label="lowest watched")
    ax.axhline(residual, color=colours.VERMILION, linestyle="--", label="residual")
    ax.axvline(needed, color=colours.DARK_GREY, linestyle=":", label="needed")
    add_legend(ax)
    return ax


def convergence(sheet: Worksheet, *, ax: Axes | None = None) -> Axes:
    """The size of each loop's correction, trial by trial, from `hardy_cross`."""
    require_result(sheet)
    if not isinstance(sheet, Worksheet):
        raise InputError("convergence needs a worksheet, as hardy_cross returns.")
    display = sheet.problem.display
    sizes = display.value(sheet.corrections_lps.abs(), "flow")
    sizes = sizes.clip(lower=_SMALLEST_CORRECTION).add_prefix("loop ")
    if len(sizes.columns) > _MOST_LINES:
        sizes = sizes.max(axis=1).to_frame("largest")
    ax = chart_axes(ax, "Trial", f"Correction ({display.unit('flow')})")
    for (label, values), colour in zip(sizes.items(), colours.SERIES):
        ax.semilogy(values, color=colour, marker="o", markersize=3, label=literal(label))
    ax.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    add_legend(ax)
    return ax
