"""Recomputes each row of a hand calculation from its own inputs, and names the slips."""

from __future__ import annotations

from collections.abc import Iterator
from math import isfinite, nan, pi
from typing import Any

import pandas as pd

from wdnkit import units
from wdnkit.errors import Notice, count, listing
from wdnkit.hydraulics import friction, headloss
from wdnkit.network.model import Network
from wdnkit.units import LITRE, MILLIMETRE, figure

Slip = tuple[str, str, str]  # code, the slip in words, this row's figures

_FACTORS = {
    1e3: "a unit off by 1,000",
    1e6: "a unit off by 1,000, squared",
    1e15: "a diameter in mm for m",
    units.GRAVITY * pi**2: "about g x pi^2, as if left out of the formula",
    units.GRAVITY: "about g, as if left out of the formula",
    60.0: "minutes for seconds",
    3600.0: "hours for seconds",
    4.0: "as if the Fanning and Darcy factors were mixed up",
    1 / units.FOOT: "feet for metres",
    25.4: "inches for mm",
}


def _off(given: float, expected: float, share: float = 0.03) -> bool:
    return isfinite(given) and isfinite(expected) and expected != 0 and abs(given / expected - 1) > share


def _how_far(given: float, expected: float) -> str:
    ratio = abs(given / expected)
    if ratio == 0:
        return "zero, and not"
    size = max(ratio, 1 / ratio)
    hint = next((f" ({words})" for factor, words in _FACTORS.items() if not _off(size, factor, 0.02)), "")
    if size < 2:
        return "more than" if ratio > 1 else "less than"
    return f"about {'' if ratio > 1 else '1/'}{figure(float(f'{size:.2g}'))} times{hint}"


def find_slips(rows: pd.DataFrame, network: Network) -> list[Notice]:
    """One notice for each kind of slip, naming its pipes and showing the first."""
    groups: dict[tuple[str, str], dict[str, str]] = {}
    for row in rows[rows.link.isin(network.pipes.index)].itertuples():
        for code, words, figures in _slips(row, network.pipes.loc[row.link], network):
            groups.setdefault((code, words), {}).setdefault(row.label, figures)
    notices = []
    for (code, words), pipes in groups.items():
        label, figures = next(iter(pipes.items()))
        message = f"{words}, in {count(len(pipes), 'pipe')} ({listing(pipes, 12)}). {label}: {figures}."
        notices.append(Notice(code, "warning", message, label))
    return notices


def _slips(row: Any, pipe: pd.Series, network: Network) -> Iterator[Slip]:
    show = network.display()
    for name, modelled in (("length", pipe.length_m), ("diameter", pipe.diameter_mm)):
        if _off(given := getattr(row, name), modelled, 0.02):
            far = (
                f": {_how_far(given, modelled)} it"
                if "(" in _how_far(given, modelled) and abs(given / modelled - 1) > 0.9
                else ""
            )
            figures = f"{show.text(given, name, 4)} against {show.text(modelled, name, 4)}"
            yield f"slip_{name}", f"The {name} is unlike the model's{far}", figures
    length = row.length if row.length > 0 else pipe.length_m
    diameter, flow = (row.diameter if row.diameter > 0 else pipe.diameter_mm) * MILLIMETRE, abs(row.flow) * LITRE
    re = float(friction.reynolds(flow, diameter, network.options.viscosity_m2s))
    if _off(row.re, re, 0.4):  # wide enough for water from 5 to 40 C
        yield (
            "slip_reynolds",
            f"Re is {_how_far(row.re, re)} what its own Q and D give",
            f"{figure(row.re)} against {figure(re)}",
        )
    elif row.re > 0:
        re = row.re
    height = pipe.roughness if not isfinite(row.roughness) and network.options.headloss == "D-W" else row.roughness
    yield from _friction_slips(row.f, re, height * MILLIMETRE / diameter)
    yield from _loss_slips(row, pipe, network, length, diameter)


def _friction_slips(f: float, re: float, relative: float) -> Iterator[Slip]:
    if not (isfinite(f) and re > 0):
        return
    if re < friction.LAMINAR_LIMIT:
        if _off(f, 64 / re):
            words = "The flow is laminar (Re under 2,000) and needs f = 64/Re, not a turbulent formula"
            yield "slip_laminar", words, f"Re {figure(re)}, f {figure(f)} against {figure(64 / re)}"
        return

    def fits(roughness: float) -> bool:
        formulas = (friction.colebrook, friction.swamee_jain, friction.friction_factor)
        return any(not _off(f, float(formula(re, roughness)), 0.05) for formula in formulas)

    if relative >= 0 and not fits(relative):
        words = "f is not what its own Re and roughness give"
        for scale, how in ((1e3, "1,000 times"), (1e-3, "1/1,000 of")):
            words = (
                f"f belongs to a roughness {how} the stated one: a unit off by 1,000"
                if fits(relative * scale)
                else words
            )
        yield "slip_friction", words, f"{figure(f)} against {figure(float(friction.colebrook(re, relative)))}"


def _loss_slips(row: Any, pipe: pd.Series, network: Network, length: float, diameter: float) -> Iterator[Slip]:
    c = row.c if row.c > 0 else pipe.roughness if network.options.headloss == "H-W" else nan
    if row.f > 0:
        k, exponents, inputs = headloss.darcy_k(length, diameter, row.f), [2.0], "f, L and D"
    else:
        k, exponents, inputs = headloss.hazen_williams_k(length, diameter, c), [1.852, 1.85], "C, L and D"
    exponents, flow = [row.n] if 0.5 < row.n < 3 else exponents, abs(row.flow) * LITRE
    # K may be for m3/s, for the table's own flow unit, or for feet and ft3/s.
    systems = [
        (1.0, 1.0),
        (row.flow_unit * LITRE, 1.0),
        (units.FOOT**3, units.FOOT),
        (row.flow_unit * LITRE, units.FOOT),
    ]
    scales = [head / unit ** exponents[0] for unit, head in systems]
    if all(_off(row.k * scale, k) for scale in scales):
        yield (
            "slip_k",
            f"K is {_how_far(row.k, k)} what its own {inputs} give",
            f"{figure(row.k, 6)} against {figure(k, 5)}",
        )
    losses = (
        [row.k * head * (flow / unit) ** n for unit, head in systems for n in (*exponents, 2.0)]
        if row.k > 0
        else [k * flow ** exponents[0]]
    )
    losses.append(losses[0] + headloss.minor_k(diameter, pipe.minor_loss) * flow**2)
    if all(_off(abs(row.headloss), loss) and abs(abs(row.headloss) - loss) > 0.005 for loss in losses):
        words = f"h is {_how_far(row.headloss, losses[0])} what its own {'K' if row.k > 0 else inputs} and Q give"
        yield "slip_headloss", words, f"{figure(abs(row.headloss))} m against {figure(losses[0])} m"
