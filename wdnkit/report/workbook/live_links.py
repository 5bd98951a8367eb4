"""Where each link's data stands in a workbook, and the formulas that work out its loss from there."""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np

from wdnkit.hydraulics.friction import TURBULENT_LIMIT
from wdnkit.hydraulics.headloss import minor_k
from wdnkit.report.workbook.friction_formula import SLOPE_STEP, friction_formula, turbulent_formula
from wdnkit.report.workbook.given_data import Column, GivenData, GivenLink
from wdnkit.report.workbook.live_cells import added, cell_at, literal, signed, times
from wdnkit.report.workbook.live_curves import Curve
from wdnkit.solvers.hardy_cross.circuit import STILL_WATER_REYNOLDS, Circuit

DataCell: TypeAlias = Callable[[Column], str]  # how a formula refers to one of a link's cells

HEADING_ROW = 5  # under the title, a line of help, the check and a blank row
LABELS = ("Pipe", "From", "To")
_COLUMNS_BEFORE_FLOWS = 3  # so that Guess and Final Q are always G and H
_LEAST_FLOW = "1E-30"  # a spreadsheet refuses 0^0
_TRICKLE_M3S = 1e-8  # where a curve's slope is taken at no flow, as the solver does


class LinkPlaces:
    """The table of links has a row for each, and the columns that any of them needs."""

    def __init__(self, data: GivenData) -> None:
        used = {column for link in data.links for column in columns_of(link)}
        flows = [Column.GUESS, Column.FINAL_FLOW]
        others = [column for column in Column if column in used and column not in flows]
        self.columns = [*others[:_COLUMNS_BEFORE_FLOWS], *flows, *others[_COLUMNS_BEFORE_FLOWS:]]

    def position(self, column: Column) -> int:
        return len(LABELS) + self.columns.index(column)

    def row(self, link: int) -> int:
        return HEADING_ROW + 1 + link

    def cell(self, link: int, column: Column) -> str:
        return cell_at(self.position(column), self.row(link))


def columns_of(link: GivenLink) -> set[Column]:
    columns = {*link.values, Column.GUESS, Column.FINAL_FLOW, Column.FINAL_LOSS}
    if link.is_pipe:
        columns |= {Column.K, Column.MINOR_K}
    if link.f_varies:
        columns |= {Column.RE, Column.F, Column.F_AT_LIMIT, Column.F_PAST_LIMIT}
    return columns


class LinkValues(NamedTuple):
    """By link, at some flows, in the worksheet's units. `loss` and `slope` leave out a pump that stands in a pipe."""

    re: np.ndarray
    f: np.ndarray
    k: np.ndarray
    loss: np.ndarray
    slope: np.ndarray
    pump_loss: np.ndarray
    pump_slope: np.ndarray


def link_values(data: GivenData, circuit: Circuit, flow: np.ndarray) -> LinkValues:
    """Still water has no f, and the cells then show zero for it and for K."""
    own = data.own
    terms = circuit.terms(flow)
    loss, slope = circuit.textbook_loss(flow)
    pump_loss, pump_slope = circuit.pump_loss(flow)
    return LinkValues(
        re=terms.re,
        f=np.nan_to_num(terms.f),
        k=np.nan_to_num(terms.k * own.flow_m3s**terms.n / own.length_m),
        loss=(loss - pump_loss) / own.length_m,
        slope=(slope - pump_slope) * own.flow_m3s / own.length_m,
        pump_loss=pump_loss / own.length_m,
        pump_slope=pump_slope * own.flow_m3s / own.length_m,
    )


class LinkFormulas:
    """One link's formulas, in the worksheet's units. Their arguments are cells, or cells with a minus sign."""

    def __init__(self, data: GivenData, link: int, cell: DataCell) -> None:
        self.data = data
        self.given = data.links[link]
        self.cell = cell

    def stated_k(self, f: str | None = None) -> str:
        """K for the units that the problem's is for. `f` stands for the link's own."""
        formula = self.given.formula
        assert formula is not None
        coefficient = f or self.cell(formula.column)
        top = f"{literal(formula.constant)}*{self.cell(Column.LENGTH)}"
        bottom = f"{self._diameter()}^{literal(formula.diameter_power)}"
        if formula.column is Column.C:
            return f"{top}/({coefficient}^{self.cell(Column.N)}*{bottom})"
        if formula.column is Column.MANNING:
            return f"{top}*{coefficient}^2/{bottom}"
        return f"{top}*{coefficient}/{bottom}"

    def minor_k(self) -> str:
        """Of the fittings and a device together, for the same units as `stated_k`."""
        terms = []
        if Column.MINOR_LOSS in self.given.values:
            velocity_head = self.data.k_of(minor_k(self.data.length.size, 1.0, self.data.gravity), 2)
            terms.append(f"{literal(velocity_head)}*{self.cell(Column.MINOR_LOSS)}/{self._diameter()}^4")
        if Column.DEVICE_K in self.given.values:
            terms.append(self.cell(Column.DEVICE_K))
        return added(terms)

    def shown_k(self, stated_k: str, n: str | None = None) -> str:
        """K for the worksheet's units, from that for the problem's."""
        data = self.data
        flow_ratio = data.own.flow_m3s / data.k_flow_m3s
        k = times(stated_k, data.k_length_m / data.own.length_m)
        if math.isclose(flow_ratio, 1):
            return k
        return f"{k}*{literal(flow_ratio)}^{n or self.cell(Column.N)}"

    def reynolds(self, flow: str) -> str:
        data = self.data
        constant = 4 * data.own.flow_m3s / (math.pi * data.diameter.size * data.problem.viscosity)
        return f"{literal(constant)}*ABS({flow})/{self.cell(Column.DIAMETER)}"

    def f(self, re: str) -> str:
        limits = self.cell(Column.F_AT_LIMIT), self.cell(Column.F_PAST_LIMIT)
        f = friction_formula(re, self._relative_roughness(), *limits, like_engine=self.data.problem.like_engine)
        return f"IF({re}>{literal(STILL_WATER_REYNOLDS)},{f},0)"

    def f_at_limit(self, *, just_past: bool) -> str:
        re = literal(TURBULENT_LIMIT + SLOPE_STEP if just_past else TURBULENT_LIMIT)
        return turbulent_formula(re, self._relative_roughness(), like_engine=self.data.problem.like_engine)

    def friction_loss(self, k: str, flow: str) -> str:
        return f"{k}*ABS({flow})^{self.cell(Column.N)}"

    def pipe_loss(self, k: str, flow: str) -> str:
        """h = K Q^n + minor Q^2, signed like the flow."""
        return f"SIGN({flow})*({self.friction_loss(k, flow)}+{self._shown_minor_k()}*{flow}^2)"

    def pipe_slope(self, k: str, flow: str) -> str:
        """n h/Q = n K Q^(n-1) + 2 minor Q."""
        n = self.cell(Column.N)
        slope = f"{n}*{k}*MAX(ABS({flow}),{_LEAST_FLOW})^({n}-1)+2*{self._shown_minor_k()}*ABS({flow})"
        if not self.given.f_varies:
            return slope
        laminar = self.shown_k(self.stated_k(f=f"64/({self.reynolds('1')})"))
        return f"IF({k}>0,{slope},{laminar})"

    def curve_loss(self, flow: str, sign: int) -> str:
        """`flow` and the loss are both along the link, or with a `sign` of -1 both against it."""
        curve = self._curve()
        way = sign * curve.sign
        own_flow = signed(flow, way)
        if curve.points:
            loss = self._by_segment(own_flow, lambda start, slope: added([literal(start), times(own_flow, slope)]))
        else:
            droop = [f"{self._droop_per_flow(flow)}*{own_flow}"] if curve.b else []
            loss = added([*droop, f"-{self.cell(Column.LIFT)}"])
        return loss if way > 0 else f"-({loss})"

    def curve_slope(self, flow: str, sign: int) -> str:
        curve = self._curve()
        own_flow = signed(flow, sign * curve.sign)
        if curve.points:
            return self._by_segment(own_flow, lambda _, slope: literal(slope))
        if not curve.b:
            return "0"
        m = self.cell(Column.CURVE_M)
        return f"{self._droop_per_flow(flow)}*IF({own_flow}>0,{m},MAX({m},1))"

    def _curve(self) -> Curve:
        assert self.given.curve is not None
        return self.given.curve

    def _droop_per_flow(self, flow: str) -> str:
        trickle = literal(_TRICKLE_M3S / self.data.own.flow_m3s)
        return f"{self.cell(Column.CURVE_B)}*MAX(ABS({flow}),{trickle})^({self.cell(Column.CURVE_M)}-1)"

    def _by_segment(self, flow: str, of_line: Callable[[float, float], str]) -> str:
        """Chooses among the straight lines of a curve. Each is given by its loss at no flow and its slope."""
        own = self.data.own
        curve = self._curve()._replace(sign=1)
        flows = [point_flow for point_flow, _ in curve.points]

        def line(through_m3s: float) -> str:
            loss, slope = curve.loss(through_m3s)
            return of_line((loss - slope * through_m3s) / own.length_m, slope * own.flow_m3s / own.length_m)

        *inner, last = pairwise(flows)
        formula = line(sum(last) / 2)
        for start, end in reversed(inner):
            formula = f"IF({flow}<={literal(end / own.flow_m3s)},{line((start + end) / 2)},{formula})"
        if flows[0] > 0:
            formula = f"IF({flow}<{literal(flows[0] / own.flow_m3s)},{line(flows[0] / 2)},{formula})"
        return f"IF({flow}<0,{line(-flows[-1])},{formula})"

    def _shown_minor_k(self) -> str:
        return self.shown_k(self.cell(Column.MINOR_K), n="2")

    def _diameter(self) -> str:
        """In the unit of the length."""
        return f"({self.cell(Column.DIAMETER)}/{literal(self.data.length.size / self.data.diameter.size)})"

    def _relative_roughness(self) -> str:
        roughness = times(self.cell(Column.ROUGHNESS), self.data.roughness.size / self.data.diameter.size)
        return f"{roughness}/{self.cell(Column.DIAMETER)}"
