"""Flows that depend on pressure, Q = C (H - H0)^e between two bounds: emitters, leaks and pressure-driven demand."""

from __future__ import annotations

from wdnkit.solvers.sweep.kernels.chain_equations import LEAST_SLOPE
from wdnkit.solvers.sweep.kernels.lanes import Lanes, formula, greatest, kernel, least, magnitude, where
from wdnkit.solvers.sweep.kernels.powers import power
from wdnkit.solvers.sweep.records import Model, Record
from wdnkit.solvers.sweep.workspace import CHANGE, MOVED, Work

_WEIGHT = 20.0  # a small flow from an outlet takes much pressure, so it must settle this much more than a pipe's
_TINY = 1e-12  # stands for a zero, which has no logarithm


@formula
def _signed_power(x: Lanes, exponent: float) -> Lanes:
    size = power(greatest(magnitude(x), _TINY), exponent)
    return where(x < 0.0, 0.0 - size, size)


@formula
def _within_bounds(outlet: Record, flow: Lanes) -> Lanes:
    return least(greatest(flow, outlet.low), outlet.high)


@formula
def _is_at_bound(outlet: Record, flow: Lanes) -> Lanes:
    return (flow <= outlet.low) | (flow >= outlet.high)


@kernel
def add_outlets(model: Model, work: Work) -> None:
    """A free one needs the pressure p = (Q/C)^(1/e), so dQ = (H - H0 - p + dH) e Q / p."""
    for number in range(len(model.outlets)):
        outlet = model.outlets[number]
        pressure = work.head[outlet.core] - outlet.threshold
        last_flow = work.outflow[number]
        # One at a bound stays there until the pressure calls for another flow.
        by_pressure = _within_bounds(outlet, outlet.coefficient * _signed_power(pressure, outlet.exponent))
        flow = where(_is_at_bound(outlet, last_flow), by_pressure, last_flow)
        needed = _signed_power(flow * (1 / outlet.coefficient), 1 / outlet.exponent)
        slope = magnitude(needed) / (outlet.exponent * greatest(magnitude(flow), _TINY))
        is_wet = work.is_wet[outlet.core]
        conductance = is_wet * where(_is_at_bound(outlet, flow), 0.0, 1.0 / greatest(slope, LEAST_SLOPE))
        outflow = is_wet * flow + conductance * (pressure - needed)
        work.outlet_conductance[number] = conductance
        work.outflow_step[number] = outflow - last_flow
        work.rise[outlet.core] -= outflow
        work.diagonal[outlet.core] += conductance


@kernel
def move_outlets(model: Model, work: Work) -> None:
    """After the heads have moved. Many small outlets add up, so their changes count together."""
    change = work.fire[CHANGE]
    moved = 0.0 * change
    for number in range(len(model.outlets)):
        outlet = model.outlets[number]
        head_change = work.rise[outlet.core] - work.fall[outlet.core] * change
        step = work.outflow_step[number] + work.outlet_conductance[number] * head_change
        flow = _within_bounds(outlet, work.outflow[number] + step)
        work.outflow[number] = flow
        # One that was held at a bound has yet to settle if the new pressure would free it.
        pressure = work.head[outlet.core] - outlet.threshold
        by_pressure = _within_bounds(outlet, outlet.coefficient * _signed_power(pressure, outlet.exponent))
        still_to_move = where(_is_at_bound(outlet, flow), work.is_wet[outlet.core] * (by_pressure - flow), 0.0)
        moved += magnitude(step) + magnitude(still_to_move)
    work.found[MOVED] = greatest(_WEIGHT * moved, work.found[MOVED])
