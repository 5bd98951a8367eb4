"""For each pipe of a problem, a link of EPANET's that loses the same head.

EPANET has one friction formula for a whole model. A pipe that follows it stays a pipe, and any other becomes a valve.
"""

from __future__ import annotations

from collections import Counter
from math import isclose, isfinite, log10, nan, pi, sqrt
from typing import NamedTuple

import numpy as np

from wdnkit.choices import HeadlossFormula, ValveType
from wdnkit.hydraulics import headloss
from wdnkit.hydraulics.friction import LAMINAR_LIMIT, TURBULENT_LIMIT
from wdnkit.network.draft import Row
from wdnkit.network.settings import Curve
from wdnkit.solvers.hardy_cross.problem import Problem
from wdnkit.units import ENGINE_GRAVITY, FOOT, LITRE, MILLIMETRE

# A pipe with no sizes of its own gets ordinary ones.
_USUAL_VELOCITY = 1.0  # m/s, at the largest flow in the problem
_USUAL_ROUGHNESS = {HeadlossFormula.HAZEN_WILLIAMS: 120.0, HeadlossFormula.CHEZY_MANNING: 0.011}
_USUAL_LENGTH = 1000.0  # m
_SMOOTHEST = 1e-9  # relative roughness: EPANET refuses none at all
_FITTINGS_GRAVITY = 8 / (pi**2 * 0.02517) * FOOT  # a fitting in EPANET loses 0.02517 K Q^2 / D^4, in feet

# A curve's flows rise by 5% from point to point, so its straight lines miss a square law by 0.06% at most.
_CURVE_RATIO = 1.05
_CURVE_SHARES = _CURVE_RATIO ** np.arange(-140, 30)  # of the largest flow: from about a thousandth to four times
_ONE_SHARE = np.ones(1)
_NO_FLOW_SHARE = 1e-6  # of the largest flow: less is round-off


class Law(NamedTuple):
    """One pipe at its flow in the answer, in base SI. NaN for what the problem does not state."""

    flow: float
    k: float
    n: float
    minor: float
    re: float
    length: float
    diameter: float
    relative_roughness: float


class EquivalentLink(NamedTuple):
    """`table` is pipes or valves. A general purpose valve has a `curve`."""

    table: str
    row: Row
    curve: Curve | None = None


class EquivalentLinks:
    """`flow` is the problem's answer. It sets the range of the curves, which are exact there.

    Without `draws_curves`, a curve has just enough points to be valid, since drawing it is slow.
    """

    def __init__(self, problem: Problem, flow: np.ndarray, *, draws_curves: bool = True) -> None:
        self._draws_curves = draws_curves
        self._problem = problem
        self._largest_flow = float(np.abs(flow).max()) or LITRE
        self.laws = _laws(problem, np.abs(flow))
        formulas = Counter(formula for formula in map(_formula_of, self.laws) if formula)
        self.formula = formulas.most_common(1)[0][0] if formulas else HeadlossFormula.HAZEN_WILLIAMS

    def link(self, number: int) -> EquivalentLink:
        law = self.laws[number]
        diameter = law.diameter if isfinite(law.diameter) else self._usual_diameter()
        row: Row = {"diameter_mm": diameter / MILLIMETRE}
        velocity_head = headloss.minor_k(diameter, 1.0, _FITTINGS_GRAVITY)
        formula = _formula_of(law)
        if formula is self.formula:
            length, roughness = self._length_and_roughness(law, diameter)
            if roughness > 0:
                row |= {"length_m": length, "roughness": roughness, "minor_loss": law.minor / velocity_head}
                return EquivalentLink("pipes", row)
        if formula is HeadlossFormula.CHEZY_MANNING:
            row |= {"type": ValveType.TCV.value, "setting": (law.k + law.minor) / velocity_head}
            return EquivalentLink("valves", row)
        return EquivalentLink("valves", row | {"type": ValveType.GPV.value}, self._loss_curve(number))

    def _usual_diameter(self) -> float:
        diameter = sqrt(4 * self._largest_flow / (pi * _USUAL_VELOCITY))
        return float(f"{diameter:.1g}")

    def _length_and_roughness(self, law: Law, diameter: float) -> tuple[float, float]:
        """The roughness is not above zero if none fits."""
        if self.formula is HeadlossFormula.DARCY_WEISBACH:
            return law.length, self._relative_roughness(law) * diameter / MILLIMETRE
        if not isfinite(law.length):
            roughness = _USUAL_ROUGHNESS[self.formula]
            return law.k / self._k(1.0, diameter, roughness), roughness
        ratio = law.k / self._k(law.length, diameter, 1.0)
        if self.formula is HeadlossFormula.HAZEN_WILLIAMS:
            return law.length, ratio ** (-1 / headloss.HAZEN_WILLIAMS_EXPONENT)
        return law.length, sqrt(ratio)

    def _k(self, length: float, diameter: float, roughness: float) -> float:
        """EPANET's Hazen-Williams constant is the books' to five digits, so a stated C stays as it is."""
        if self.formula is HeadlossFormula.HAZEN_WILLIAMS:
            return headloss.hazen_williams_k(length, diameter, roughness, like_engine=self._problem.like_engine)
        return headloss.manning_k(length, diameter, roughness, like_engine=True)

    def _relative_roughness(self, law: Law) -> float:
        """That for which Swamee and Jain's formula, which EPANET uses, gives the pipe's own loss at its flow."""
        if self._problem.like_engine or law.re < LAMINAR_LIMIT:
            return max(law.relative_roughness, _SMOOTHEST)
        if law.re < TURBULENT_LIMIT:
            return nan
        f = law.k / headloss.darcy_k(law.length, law.diameter, 1.0, ENGINE_GRAVITY)
        return 3.7 * (10 ** (-0.5 / sqrt(f)) - 5.74 / law.re**0.9)

    def _loss_curve(self, number: int) -> Curve:
        flows = self._largest_flow * (_CURVE_SHARES if self._draws_curves else _ONE_SHARE)
        own_flow = self.laws[number].flow
        if own_flow > _NO_FLOW_SHARE * self._largest_flow:
            steps_away = np.abs(np.log10(flows / own_flow)) / log10(_CURVE_RATIO)
            flows = np.sort(np.r_[flows[steps_away > 0.25], own_flow])  # two points must not all but coincide
        circuit = self._problem.circuit
        points = [(0.0, 0.0)]
        for flow in flows.tolist():
            loss = circuit.pipe_loss(np.full(circuit.link_count, flow))[number]
            points.append((flow / LITRE, float(loss)))
        return Curve("headloss", tuple(points))


def _laws(problem: Problem, flow: np.ndarray) -> list[Law]:
    terms = problem.circuit.terms(flow)
    roughness = problem.relative_roughness
    assert roughness is not None  # a problem file has one for each pipe, if only NaN
    columns = (flow, terms.k, terms.n, terms.minor, terms.re, problem.length, problem.diameter, roughness)
    return [Law._make(values) for values in np.array(columns).T.tolist()]


def _formula_of(law: Law) -> HeadlossFormula | None:
    """The one with the same exponent. Manning's is EPANET's only square law."""
    if isfinite(law.relative_roughness):
        return HeadlossFormula.DARCY_WEISBACH
    if isclose(law.n, headloss.HAZEN_WILLIAMS_EXPONENT):
        return HeadlossFormula.HAZEN_WILLIAMS
    if isclose(law.n, 2):
        return HeadlossFormula.CHEZY_MANNING
    return None
