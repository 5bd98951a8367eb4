"""A table's velocities, head losses, demands and the like against the engine's."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from wdnkit.analysis.compare.cross_check import Tolerance
from wdnkit.analysis.compare.results_table import Given, ResultsTable
from wdnkit.errors import Notice, count, listing
from wdnkit.hydraulics.headloss import area
from wdnkit.solvers.result import Result
from wdnkit.units import KILOMETRE, LITRE, MILLIMETRE, Display

_DENSITY_SHARE = 0.005  # programs turn a head into a pressure with densities from 998 to 1,000 kg/m3, and a rounded g
_LOSS_EXPONENT = 2  # a head loss changes by at most this many times the share by which its flow does
_DIGITS = 4


class OtherColumns(NamedTuple):
    """`counts` say how many values of each quantity were compared. There is a notice for each that differs."""

    counts: list[str]
    notices: list[Notice]


class _Column(NamedTuple):
    """`engines` and `allowed` are by label. `kind` is the quantity's, as `Display` knows it."""

    quantity: Given
    noun: str
    kind: str
    given: pd.Series
    engines: pd.Series
    allowed: pd.Series


def compare_other_columns(result: Result, table: ResultsTable, tolerance: Tolerance) -> OtherColumns:
    """Each may differ by as much as the tolerances on flows and heads imply."""
    compared = OtherColumns([], [])
    for column in (*_link_columns(result, table, tolerance), *_node_columns(result, table, tolerance)):
        labels = column.given.index
        difference = (column.given - column.engines[labels]).abs().dropna()  # a pump has no velocity
        if difference.empty:
            continue
        if column.quantity is not Given.ELEVATION:  # an input, which shows nothing about the answer
            compared.counts.append(count(len(difference), f"{column.noun} value"))
        excess = difference - column.allowed[difference.index] - table.rounding(column.quantity)
        differing = excess[excess > 0].sort_values(ascending=False).index
        if len(differing):
            compared.notices.append(_notice(column, differing, table.name, result.network.display()))
    return compared


def _allowed_lps(flow_lps: pd.Series, tolerance: Tolerance) -> pd.Series:
    return (tolerance.flow_share * flow_lps.abs()).clip(lower=tolerance.flow_lps)


def _link_columns(result: Result, table: ResultsTable, tolerance: Tolerance) -> Iterator[_Column]:
    links = result.links
    flow_lps = links.flow_lps.abs()
    allowed_lps = _allowed_lps(flow_lps, tolerance)
    yield _Column(
        Given.ABSOLUTE_FLOW, "absolute flow", "flow", table.values(Given.ABSOLUTE_FLOW), flow_lps, allowed_lps
    )

    # A velocity or a loss may have been worked from the table's own rounded flow.
    allowed_lps = allowed_lps + table.rounding(Given.FLOW)
    area_m2 = area(result.network.link_column("diameter_mm").astype(float) * MILLIMETRE)
    allowed_mps = allowed_lps * LITRE / area_m2
    yield _Column(Given.VELOCITY, "velocity", "velocity", table.values(Given.VELOCITY), links.velocity_mps, allowed_mps)

    given_m = table.values(Given.HEADLOSS)
    loss_m = _nearer_loss_m(result, given_m)
    flow_share = (allowed_lps / flow_lps).clip(upper=1).fillna(0)
    allowed_m = tolerance.head_m + _LOSS_EXPONENT * flow_share * loss_m
    yield _Column(Given.HEADLOSS, "head loss", "length", given_m, loss_m, allowed_m)


def _nearer_loss_m(result: Result, given_m: pd.Series) -> pd.Series:
    """A table may give a pipe's whole loss, or its friction alone."""
    whole_m = result.links.headloss_m.abs()
    length_m = result.network.link_column("length_m").astype(float)
    friction_m = result.links.gradient_m_per_km * length_m / KILOMETRE
    given_m = given_m.reindex(whole_m.index)
    return whole_m.mask((friction_m - given_m).abs() < (whole_m - given_m).abs(), friction_m)


def _node_columns(result: Result, table: ResultsTable, tolerance: Tolerance) -> Iterator[_Column]:
    nodes = result.nodes
    allowed_lps = _allowed_lps(nodes.demand_lps, tolerance)
    demands = table.values(Given.DEMAND)
    # Programs differ in the sign that they give to what a source supplies.
    is_source = (nodes.kind[demands.index] == "reservoir").to_numpy()
    demands = demands.mask(is_source, np.copysign(demands, nodes.demand_lps[demands.index].to_numpy()))
    yield _Column(Given.DEMAND, "demand", "flow", demands, nodes.demand_lps, allowed_lps)
    yield _Column(Given.OUTFLOW, "outflow", "flow", table.values(Given.OUTFLOW), -nodes.demand_lps, allowed_lps)

    allowed_m = pd.Series(tolerance.head_m, index=nodes.index)
    pressures = table.values(Given.PRESSURE)
    beside_heads = pressures[pressures.index.isin(table.values(Given.HEAD).index)]  # the rest stand for heads
    with_density_m = allowed_m + _DENSITY_SHARE * nodes.pressure_m.abs()
    yield _Column(Given.PRESSURE, "pressure", "pressure", beside_heads, nodes.pressure_m, with_density_m)
    yield _Column(Given.ELEVATION, "elevation", "length", table.values(Given.ELEVATION), nodes.elevation_m, allowed_m)


def _notice(column: _Column, differing: pd.Index, file: str, display: Display) -> Notice:
    worst = differing[0]
    given = display.text(column.given[worst], column.kind, _DIGITS)
    engines = display.text(column.engines[worst], column.kind, _DIGITS)
    message = f"the {column.noun} differs at {listing(differing)}. {worst}: {given} against the engine's {engines}."
    return Notice(f"{column.quantity}_differs", "warning", message, worst, file=file)
