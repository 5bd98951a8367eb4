"""Recomputes each row of a hand calculation from its own inputs, and names the slips."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from math import isfinite, nan, pi
from typing import NamedTuple

import pandas as pd

from wdnkit import units
from wdnkit.analysis.compare.link_rows import LinkRow
from wdnkit.choices import HeadlossFormula
from wdnkit.errors import Notice, count, listing
from wdnkit.hydraulics import friction, headloss
from wdnkit.network.model import Network
from wdnkit.units import FOOT, LITRE, MILLIMETRE, figure

# The share by which a number may be off before it is a slip. All are tuned.
_ARITHMETIC_SHARE = 0.03  # room for rounded inputs, and for the constants of different textbooks
_DIMENSION_SHARE = 0.02  # a length or a diameter is only copied
_FRICTION_SHARE = 0.05  # f may have been read off a Moody chart
_REYNOLDS_SHARE = 0.4  # wide enough for water from 5 to 40 C
_MIX_UP_SHARE = 0.02  # how near a ratio must be to that of a known mix-up
_GROSSLY_OFF_SHARE = 0.9  # a dimension that is nearer than this may just be another pipe's
_HEADLOSS_ROUNDING_M = 0.005  # a loss may be printed to the centimetre

# A column "n" outside this range is not the exponent of the flow: it may be Manning's n, or a count.
_LEAST_EXPONENT = 0.5
_MOST_EXPONENT = 3
_HAZEN_WILLIAMS_EXPONENTS = (1.852, 1.85)  # textbooks use both
_DARCY_EXPONENT = 2.0
_MOST_PIPES_NAMED = 12  # all those of a usual homework problem

_MIX_UP_BY_RATIO = {
    1e3: "a unit off by 1,000",
    1e6: "a unit off by 1,000, squared",
    1e15: "a diameter in mm for m",
    units.GRAVITY * pi**2: "about g x pi^2, as if left out of the formula",
    units.GRAVITY: "about g, as if left out of the formula",
    60.0: "minutes for seconds",
    3600.0: "hours for seconds",
    4.0: "as if the Fanning and Darcy factors were mixed up",
    1 / FOOT: "feet for metres",
    25.4: "inches for mm",
}


class Slip(NamedTuple):
    """`description` is the same for every row with this slip, and `figures` are one row's."""

    code: str
    description: str
    figures: str


class _Inputs(NamedTuple):
    """What a row is worked from, in base SI: its own numbers, or the model's where it has none. NaN if neither has."""

    flow: float
    length: float
    diameter: float
    relative_roughness: float
    c: float
    minor_loss: float


class _LossLaw(NamedTuple):
    """h = K Q^n in base SI. `exponents` are those that a row may have used, likeliest first."""

    k: float
    exponents: Sequence[float]
    worked_from: str


class _KUnits(NamedTuple):
    """The sizes, in m3/s and m, of the units of Q and h that a K is for."""

    flow: float
    head: float


def find_slips(rows: Sequence[LinkRow], network: Network) -> list[Notice]:
    """One notice for each kind of slip, naming its pipes and showing the first."""
    figures_by_kind: dict[tuple[str, str], dict[str, str]] = {}
    for row in rows:
        if row.link not in network.pipes.index:
            continue
        for slip in _row_slips(row, network):
            figures_by_pipe = figures_by_kind.setdefault((slip.code, slip.description), {})
            figures_by_pipe.setdefault(row.label, slip.figures)

    notices = []
    for (code, description), figures_by_pipe in figures_by_kind.items():
        labels = list(figures_by_pipe)
        first = labels[0]
        pipes = f"{count(len(labels), 'pipe')} ({listing(labels, _MOST_PIPES_NAMED)})"
        message = f"{description}, in {pipes}. {first}: {figures_by_pipe[first]}."
        notices.append(Notice(code, "warning", message, first))
    return notices


def _row_slips(row: LinkRow, network: Network) -> Iterator[Slip]:
    """Each step is checked from the row's own earlier steps, so that one slip is not named again in the next."""
    pipe = network.pipes.loc[row.link]
    display = network.display()
    yield from _dimension_slips("length", row.length_m, pipe.length_m, display)
    yield from _dimension_slips("diameter", row.diameter_mm, pipe.diameter_mm, display)
    if network.options.headloss == HeadlossFormula.HAZEN_WILLIAMS and _is_off(row.c, pipe.roughness, _DIMENSION_SHARE):
        yield Slip("slip_roughness", "C is unlike the model's", f"{figure(row.c)} against {figure(pipe.roughness)}")

    inputs = _inputs(row, pipe, network)
    re = float(friction.reynolds(inputs.flow, inputs.diameter, network.options.viscosity_m2s))
    if _is_off(row.re, re, _REYNOLDS_SHARE):
        description = f"Re is {_how_far(row.re, re)} what its own Q and D give"
        yield Slip("slip_reynolds", description, f"{figure(row.re)} against {figure(re)}")
    elif row.re > 0:
        re = row.re

    if isfinite(row.f) and re > 0:
        if re < friction.LAMINAR_LIMIT:
            yield from _laminar_friction_slips(row.f, re)
        else:
            yield from _turbulent_friction_slips(row.f, re, inputs.relative_roughness)

    law = _loss_law(row, inputs)
    yield from _k_slips(row, law)
    yield from _headloss_slips(row, law, inputs)


def _inputs(row: LinkRow, pipe: pd.Series, network: Network) -> _Inputs:
    formula = network.options.headloss
    model_roughness_mm = pipe.roughness if formula == HeadlossFormula.DARCY_WEISBACH else nan
    model_c = pipe.roughness if formula == HeadlossFormula.HAZEN_WILLIAMS else nan
    roughness_mm = row.roughness_mm if isfinite(row.roughness_mm) else model_roughness_mm
    diameter_mm = row.diameter_mm if row.diameter_mm > 0 else pipe.diameter_mm
    diameter = diameter_mm * MILLIMETRE
    return _Inputs(
        flow=abs(row.flow_lps) * LITRE,
        length=row.length_m if row.length_m > 0 else pipe.length_m,
        diameter=diameter,
        relative_roughness=roughness_mm * MILLIMETRE / diameter,
        c=row.c if row.c > 0 else model_c,
        minor_loss=pipe.minor_loss,
    )


def _dimension_slips(kind: str, stated: float, modelled: float, display: units.Display) -> Iterator[Slip]:
    if not _is_off(stated, modelled, _DIMENSION_SHARE):
        return
    description = f"The {kind} is unlike the model's"
    if _mix_up(stated, modelled) and _is_off(stated, modelled, _GROSSLY_OFF_SHARE):
        description += f": {_how_far(stated, modelled)} it"
    figures = f"{display.text(stated, kind, 4)} against {display.text(modelled, kind, 4)}"
    yield Slip(f"slip_{kind}", description, figures)


def _laminar_friction_slips(f: float, re: float) -> Iterator[Slip]:
    laminar_f = 64 / re
    if _is_off(f, laminar_f):
        description = "The flow is laminar (Re under 2,000) and needs f = 64/Re, not a turbulent formula"
        yield Slip("slip_laminar", description, f"Re {figure(re)}, f {figure(f)} against {figure(laminar_f)}")


def _turbulent_friction_slips(f: float, re: float, relative_roughness: float) -> Iterator[Slip]:
    roughness_is_known = relative_roughness >= 0
    if not roughness_is_known or _fits_a_formula(f, re, relative_roughness):
        return
    description = "f is not what its own Re and roughness give"
    for scale, scale_in_words in ((1e3, "1,000 times"), (1e-3, "1/1,000 of")):
        if _fits_a_formula(f, re, relative_roughness * scale):
            description = f"f belongs to a roughness {scale_in_words} the stated one: a unit off by 1,000"
    right_f = float(friction.colebrook(re, relative_roughness))
    yield Slip("slip_friction", description, f"{figure(f)} against {figure(right_f)}")


def _fits_a_formula(f: float, re: float, relative_roughness: float) -> bool:
    formulas = (friction.colebrook, friction.swamee_jain, friction.friction_factor)
    return any(not _is_off(f, float(formula(re, relative_roughness)), _FRICTION_SHARE) for formula in formulas)


def _loss_law(row: LinkRow, inputs: _Inputs) -> _LossLaw:
    """Darcy-Weisbach if the row has an f, and otherwise Hazen-Williams."""
    if row.f > 0:
        k = headloss.darcy_k(inputs.length, inputs.diameter, row.f)
        law = _LossLaw(k, exponents=[_DARCY_EXPONENT], worked_from="f, L and D")
    else:
        k = headloss.hazen_williams_k(inputs.length, inputs.diameter, inputs.c)
        law = _LossLaw(k, exponents=_HAZEN_WILLIAMS_EXPONENTS, worked_from="C, L and D")
    if _LEAST_EXPONENT < row.n < _MOST_EXPONENT:
        return law._replace(exponents=[row.n])
    return law


def _possible_k_units(row: LinkRow) -> list[_KUnits]:
    """A table seldom says what its K is for: m3/s and m, ft3/s and ft, or its own flow unit with either."""
    own_flow_unit = row.flow_unit_lps * LITRE
    return [
        _KUnits(flow=1.0, head=1.0),
        _KUnits(flow=own_flow_unit, head=1.0),
        _KUnits(flow=FOOT**3, head=FOOT),
        _KUnits(flow=own_flow_unit, head=FOOT),
    ]


def _k_slips(row: LinkRow, law: _LossLaw) -> Iterator[Slip]:
    n = law.exponents[0]
    k_in_si = [row.k * (unit.head / unit.flow**n) for unit in _possible_k_units(row)]
    if all(_is_off(k, law.k) for k in k_in_si):
        description = f"K is {_how_far(row.k, law.k)} what its own {law.worked_from} give"
        yield Slip("slip_k", description, f"{figure(row.k, 6)} against {figure(law.k, 5)}")


def _headloss_slips(row: LinkRow, law: _LossLaw, inputs: _Inputs) -> Iterator[Slip]:
    """A loss is a slip only if it is h = K Q^n on no reading of the row, with the minor loss or without."""
    flow = inputs.flow
    if row.k > 0:
        worked_from = "K"
        exponents = (*law.exponents, _DARCY_EXPONENT)
        readings = [row.k * unit.head * (flow / unit.flow) ** n for unit in _possible_k_units(row) for n in exponents]
    else:
        worked_from = law.worked_from
        readings = [law.k * flow ** law.exponents[0]]
    likeliest = readings[0]
    minor_loss = headloss.minor_k(inputs.diameter, inputs.minor_loss) * flow**2
    readings.append(likeliest + minor_loss)

    stated = abs(row.headloss_m)
    if all(_is_off(stated, loss) and abs(stated - loss) > _HEADLOSS_ROUNDING_M for loss in readings):
        description = f"h is {_how_far(stated, likeliest)} what its own {worked_from} and Q give"
        yield Slip("slip_headloss", description, f"{figure(stated)} m against {figure(likeliest)} m")


def _is_off(stated: float, expected: float, share: float = _ARITHMETIC_SHARE) -> bool:
    """False where there is nothing to compare."""
    comparable = isfinite(stated) and isfinite(expected) and expected != 0
    return comparable and abs(stated / expected - 1) > share


def _mix_up(stated: float, expected: float) -> str:
    """The common mistake that would give this ratio, either way up. Empty if there is none."""
    ratio = abs(stated / expected)
    if ratio == 0:
        return ""
    factor = max(ratio, 1 / ratio)
    for known_factor, mix_up in _MIX_UP_BY_RATIO.items():
        if not _is_off(factor, known_factor, _MIX_UP_SHARE):
            return mix_up
    return ""


def _how_far(stated: float, expected: float) -> str:
    """The words that go between the two in a sentence.

    >>> _how_far(1.5, 1), _how_far(0.001, 1)
    ('more than', 'about 1/1,000 times (a unit off by 1,000)')
    """
    ratio = abs(stated / expected)
    if ratio == 0:
        return "zero, and not"
    factor = max(ratio, 1 / ratio)
    if factor < 2:
        return "more than" if ratio > 1 else "less than"
    rounded = figure(float(f"{factor:.2g}"))
    times = f"about {rounded} times" if ratio > 1 else f"about 1/{rounded} times"
    mix_up = _mix_up(stated, expected)
    return f"{times} ({mix_up})" if mix_up else times
