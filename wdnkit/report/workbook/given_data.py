"""What a problem says of each link, in the units and under the headings that a worksheet has."""

from __future__ import annotations

import math
from enum import Enum
from typing import NamedTuple

import numpy as np

from wdnkit.hydraulics.headloss import HAZEN_WILLIAMS_EXPONENT, minor_k
from wdnkit.report.workbook.live_curves import Curve, curves_of
from wdnkit.report.worksheet_blocks import unit_heading, units_in_words
from wdnkit.solvers.hardy_cross.own_units import Unit
from wdnkit.solvers.hardy_cross.pipe_laws import pipe_law
from wdnkit.solvers.hardy_cross.problem_keys import ProblemKeys
from wdnkit.solvers.hardy_cross.worksheet import Worksheet
from wdnkit.units import ENGINE_GRAVITY, FOOT, GRAVITY, figure, is_us_unit

# A problem holds each pipe's K, and not what gave it. A C or a loss coefficient that is worked back from K was
# written in the file if it comes out with no more figures than a person types.
_TYPED_FIGURES = 6
_ROUND_OFF = 1e-11
_EXPONENT_DECIMALS = 10  # drops the round-off from an exponent that is measured
_EXPONENT_ROUNDING = 0.005  # 1.85 is Hazen-Williams's exponent too
_NOTE_FIGURES = 5


class Column(Enum):
    """Of the table of links, by its heading."""

    LENGTH = "Length"
    DIAMETER = "Diameter"
    C = "C"
    MANNING = "Manning's n"
    ROUGHNESS = "Roughness"
    F = "f"
    MINOR_LOSS = "Minor loss"
    DEVICE_K = "Device K"
    K = "K"
    N = "n"
    MINOR_K = "Minor K"
    LIFT = "Lift"
    CURVE_B = "Curve B"
    CURVE_M = "Curve m"
    GUESS = "Guess"
    FINAL_FLOW = "Final Q"
    RE = "Re"
    FINAL_LOSS = "Final h"
    F_AT_LIMIT = "f at Re 4000"
    F_PAST_LIMIT = "f just past it"


_PROBLEM_KEYS = {Column.C: "c", Column.MANNING: "manning", Column.F: "f"}


class KFormula(NamedTuple):
    """K = constant L x^power / D^diameter_power, where x is in the `column` of C, Manning's n or f."""

    column: Column
    constant: float
    power: float
    diameter_power: float


class GivenLink(NamedTuple):
    """A pipe with a plain K has no `formula`, and nor has a model's pump or valve."""

    values: dict[Column, float]
    formula: KFormula | None
    curve: Curve | None

    @property
    def is_pipe(self) -> bool:
        return Column.N in self.values

    @property
    def f_varies(self) -> bool:
        return Column.ROUGHNESS in self.values


class GivenData:
    """`links` are in the circuit's order. Their K is for `k_flow_m3s` and `k_length_m`, which `k_words` names."""

    def __init__(self, sheet: Worksheet) -> None:
        self.problem = problem = sheet.problem
        self.circuit = circuit = problem.circuit
        self.own = problem.shown_units
        self.is_us = is_us_unit(self.own.length)
        self.length = Unit.of("ft" if self.is_us else "m", "length")
        self.diameter = Unit.of("in" if self.is_us else "mm", "length")
        self.roughness = self.length if self.is_us else self.diameter
        self.gravity = ENGINE_GRAVITY if problem.like_engine else GRAVITY
        self.nodes: list[int] = np.union1d(circuit.start, circuit.end).tolist()

        self._is_model = problem.written_units is None
        self._terms = circuit.terms(circuit.typical)
        self._si_formulas: dict[tuple[Column, float], KFormula] = {}
        pipes = np.flatnonzero(~np.isnan(self._terms.k)).tolist()
        laws = {link: self._law(link) for link in pipes}
        fittings = {link: self._minor_loss(link) for link in pipes}
        self.k_flow_m3s, self.k_length_m, self.k_words = self._k_units(None in [*laws.values(), *fittings.values()])

        curves = curves_of(circuit, sheet.flow)
        self.links = []
        for link in range(circuit.link_count):
            given = GivenLink({}, formula=None, curve=curves.get(link))
            if link in laws:
                given = self._with_pipe(given, link, laws[link], fittings[link])
            self.links.append(given._replace(values=given.values | self._curve_values(given.curve)))

    def heading(self, column: Column) -> str:
        units = {
            Column.LENGTH: self.length.name,
            Column.DIAMETER: self.diameter.name,
            Column.ROUGHNESS: self.roughness.name,
            Column.LIFT: self.own.length,
            Column.GUESS: self.own.flow,
            Column.FINAL_FLOW: self.own.flow,
            Column.FINAL_LOSS: self.own.length,
        }
        return unit_heading(column.value, units.get(column, ""))

    def labels(self, link: int) -> list[str]:
        """Its own, and those of its two ends."""
        circuit = self.circuit
        return [circuit.link_ids[link], circuit.node_ids[circuit.start[link]], circuit.node_ids[circuit.end[link]]]

    def has(self, column: Column) -> bool:
        return any(column in link.values for link in self.links)

    def k_of(self, k_si: float, n: float) -> float:
        return float(k_si * self.k_flow_m3s**n / self.k_length_m)

    def notes(self) -> list[str]:
        """What the numbers mean, a sentence for each."""
        notes = [
            self._formula_words(formula) for formula in dict.fromkeys(link.formula for link in self.links) if formula
        ]
        if self.has(Column.F):
            notes.append("f is Darcy's, which is four times Fanning's.")
        if self.has(Column.ROUGHNESS):
            viscosity = self.problem.viscosity / self.length.size**2
            source = "Swamee and Jain" if self.problem.like_engine else "Colebrook"
            notes.append(f"f is from {source}, with a viscosity of {viscosity:.4g} {self.length.name}2/s.")
        if any(link.values.get(Column.MINOR_LOSS) for link in self.links):
            notes.append("A minor loss is in velocity heads.")
        if self.has(Column.DEVICE_K):
            notes.append(f"A device loses its K times Q^2, for {self.k_words}.")
        if self.has(Column.CURVE_B):
            notes.append(f"A pump or valve adds a head of Lift - B Q^m, for {units_in_words(self.own)}.")
        notes += [self._pump_words(link) for link in self.circuit.pumps]
        return notes

    def _formula_words(self, formula: KFormula) -> str:
        constant = figure(formula.constant, _NOTE_FIGURES)
        diameter = f"D^{formula.diameter_power:.4g}"
        if formula.column is Column.C:
            k = f"{constant} L / (C^{-formula.power:g} {diameter})"
        elif formula.column is Column.MANNING:
            k = f"{constant} L n^2 / {diameter}, with Manning's n"
        else:
            k = f"{constant} f L / {diameter}"
        return f"K = {k}, with L and D both put into {self.length.name}. That K is for {self.k_words}."

    def _pump_words(self, link: int) -> str:
        label, start, end = self.labels(link)
        pump = self.circuit.pumps[link]
        words = f"The pump in {label} pumps towards {end if pump.sign > 0 else start}"
        if not pump.points:
            return f"{words}."
        own = self.own
        points = [
            f"{own.head_text(head, _NOTE_FIGURES)} at {own.flow_text(flow, _NOTE_FIGURES)}"
            for flow, head in pump.points
        ]
        return f"{words}, and follows {pump.curve_words}: {'; '.join(points)}."

    def _k_units(self, any_k_is_stated: bool) -> tuple[float, float, str]:
        """Those of the problem's own K, or else those that the books' formulas are for."""
        written = self.problem.own_units
        if written.is_relative:
            return written.k_flow_m3s, written.k_length_m, units_in_words(written)
        if any_k_is_stated:
            return written.k_flow_m3s, written.k_length_m, self.problem.k_words
        if self.is_us:
            return FOOT**3, FOOT, "ft and cfs"
        return 1.0, 1.0, "m and m3/s"

    def _law(self, link: int) -> tuple[KFormula, float] | None:
        """The pipe's formula in base SI, with its C, Manning's n or f. None for a plain K."""
        terms = self._terms
        n = float(terms.n[link])
        if not np.isnan(terms.f[link]):
            return self._si_formula(Column.F, n), terms.f[link]
        length = self.problem.length[link]
        diameter = self.problem.diameter[link]
        if np.isnan(length * diameter) or not (n == 2 or abs(n - HAZEN_WILLIAMS_EXPONENT) < _EXPONENT_ROUNDING):
            return None
        formula = self._si_formula(Column.MANNING if n == 2 else Column.C, n)
        powered = terms.k[link] * diameter**formula.diameter_power / (formula.constant * length)
        coefficient = powered ** (1 / formula.power)
        return (formula, coefficient) if self._was_written(coefficient) else None

    def _minor_loss(self, link: int) -> float | None:
        """In velocity heads. None where the loss is a device's K."""
        if not self._terms.minor[link]:
            return 0.0
        coefficient = self._terms.minor[link] / minor_k(self.problem.diameter[link], 1.0, self.gravity)
        return coefficient if self._was_written(coefficient) else None

    def _was_written(self, value: float) -> bool:
        return self._is_model or math.isclose(value, float(f"{value:.{_TYPED_FIGURES}g}"), rel_tol=_ROUND_OFF)

    def _si_formula(self, column: Column, n: float) -> KFormula:
        """Measured on pipes of 1 m, so that the constants are those that the solver uses."""

        def k(diameter_m: int, coefficient: int) -> float:
            pipe = {"from": "A", "to": "B", "length": "1 m", "diameter": f"{diameter_m} m", "n": n}
            keys = ProblemKeys.model_validate({"pipes": [{**pipe, _PROBLEM_KEYS[column]: coefficient}]})
            return pipe_law(keys.pipes[0], keys, self.problem.own_units, like_engine=self.problem.like_engine).k

        if (column, n) not in self._si_formulas:
            constant = k(1, 1)
            power = round(math.log2(k(1, 2) / constant), _EXPONENT_DECIMALS)
            diameter_power = math.log2(constant / k(2, 1))
            self._si_formulas[column, n] = KFormula(column, constant, power, diameter_power)
        return self._si_formulas[column, n]

    def _with_pipe(
        self, given: GivenLink, link: int, law: tuple[KFormula, float] | None, minor_loss: float | None
    ) -> GivenLink:
        terms = self._terms
        n = terms.n[link]
        diameter = self.problem.diameter[link]
        values = {
            Column.LENGTH: self.problem.length[link] / self.length.size,
            Column.DIAMETER: diameter / self.diameter.size,
            Column.N: n,
        }
        if minor_loss is None:
            values[Column.DEVICE_K] = self.k_of(terms.minor[link], 2)
        if not np.isnan(diameter):
            values[Column.MINOR_LOSS] = minor_loss or 0.0

        formula = None
        if law is None:
            values[Column.K] = self.k_of(terms.k[link], n)
        else:
            si, coefficient = law
            formula = si._replace(constant=self.k_of(si.constant * self.length.size ** (1 - si.diameter_power), n))
            if np.isnan(terms.re[link]):
                values[si.column] = coefficient
            else:
                assert self.problem.relative_roughness is not None
                values[Column.ROUGHNESS] = self.problem.relative_roughness[link] * diameter / self.roughness.size
        stated = {column: float(value) for column, value in values.items() if not np.isnan(value)}
        return given._replace(values=stated, formula=formula)

    def _curve_values(self, curve: Curve | None) -> dict[Column, float]:
        if curve is None or curve.points:
            return {}
        values = {Column.LIFT: curve.lift / self.own.length_m}
        if curve.b:
            values[Column.CURVE_B] = curve.b * self.own.flow_m3s**curve.m / self.own.length_m
            values[Column.CURVE_M] = curve.m
        return values
