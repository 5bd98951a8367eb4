"""The one pipe that stands for several. K is a pipe's resistance in the Hazen-Williams law, h = K Q^1.852."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

from wdnkit import units
from wdnkit.choices import Choice
from wdnkit.errors import InputError
from wdnkit.hydraulics.headloss import HAZEN_WILLIAMS_DIAMETER_EXPONENT, HAZEN_WILLIAMS_EXPONENT, hazen_williams_k
from wdnkit.planning.input_checks import above_zero
from wdnkit.planning.working import Calculation
from wdnkit.units import MILLIMETRE

_WRITTEN_PIPE = re.compile(
    r"(?P<length>.+?)\s+of\s+(?P<diameter>.+?)(?:,?\s+C\s*=?\s*(?P<c>\d+\.?\d*))?", re.IGNORECASE
)


class Arrangement(Choice):
    SERIES = "series"
    PARALLEL = "parallel"


class _Pipe(NamedTuple):
    length_m: float
    diameter_m: float
    c: float


def equivalent(
    arrangement: str, pipes: Sequence[str], diameter: str | None = None, length: str | None = None, c: float = 130.0
) -> Calculation:
    """The one pipe that loses as much as several in series or in parallel: its length, or its diameter.

    >>> round(equivalent("series", ["1000 m of 350 mm", "800 m of 250 mm"], "300 mm")["length_m"], 1)
    2416.3
    """
    arrangement = Arrangement.parse(arrangement, "an arrangement")
    has_one_unknown = [diameter, length].count(None) == 1
    if not pipes or not has_one_unknown:
        raise InputError("give the pipes, and either the equivalent pipe's diameter or its length.")

    working = Calculation(f"Equivalent of pipes in {arrangement}, by Hazen-Williams in m and m3/s")
    resistances = {}
    for number, text in enumerate(pipes, start=1):
        pipe = _read_pipe(text, default_c=c)
        resistances[f"K{number}"] = _resistance_step(working, number, pipe)

    if arrangement is Arrangement.SERIES:
        k = _series_step(working, resistances)
    else:
        k = _parallel_step(working, resistances)

    if diameter:
        _length_step(working, k, c, diameter_m=units.positive(diameter, "diameter"))
    else:
        _diameter_step(working, k, c, length_m=units.positive(length, "length"))
    return working


def _read_pipe(text: str, default_c: float) -> _Pipe:
    match = _WRITTEN_PIPE.fullmatch(text.strip())
    if not match:
        raise InputError(f'"{text}" is not a pipe. Write it like "1000 m of 350 mm" or "1000 m of 350 mm C 120".')
    c = float(match["c"] or default_c)
    above_zero(c=c)
    length_m = units.positive(match["length"], "length")
    diameter_m = units.positive(match["diameter"], "diameter")
    return _Pipe(length_m, diameter_m, c)


def _resistance_step(working: Calculation, number: int, pipe: _Pipe) -> float:
    return working.step(
        f"k{number}",
        f"K{number}",
        formula="10.667 x L / (C^1.852 x D^4.871)",
        symbols={"L": pipe.length_m, "D": pipe.diameter_m, "C": pipe.c},
        value=hazen_williams_k(pipe.length_m, pipe.diameter_m, pipe.c),
    )


def _series_step(working: Calculation, resistances: dict[str, float]) -> float:
    """One flow passes through every pipe, so their losses add."""
    return working.step("k", "K", formula=" + ".join(resistances), symbols=resistances, value=sum(resistances.values()))


def _parallel_step(working: Calculation, resistances: dict[str, float]) -> float:
    """Every pipe loses the same head, so their flows add."""
    terms = " + ".join(f"{symbol}^-0.54" for symbol in resistances)
    flow_at_unit_loss = sum(k ** (-1 / HAZEN_WILLIAMS_EXPONENT) for k in resistances.values())
    return working.step(
        "k", "K", formula=f"({terms})^-1.852", symbols=resistances, value=flow_at_unit_loss**-HAZEN_WILLIAMS_EXPONENT
    )


def _length_step(working: Calculation, k: float, c: float, *, diameter_m: float) -> None:
    k_per_metre = hazen_williams_k(1, diameter_m, c)
    working.step(
        "length_m",
        "length",
        formula="K x C^1.852 x D^4.871 / 10.667",
        symbols={"K": k, "C": c, "D": diameter_m},
        value=k / k_per_metre,
        unit="m",
    )


def _diameter_step(working: Calculation, k: float, c: float, *, length_m: float) -> None:
    k_at_unit_diameter = hazen_williams_k(length_m, 1, c)
    diameter_m = (k_at_unit_diameter / k) ** (1 / HAZEN_WILLIAMS_DIAMETER_EXPONENT)
    working.step(
        "diameter_mm",
        "diameter",
        formula="1000 x (10.667 x L / (K x C^1.852))^(1/4.871)",
        symbols={"K": k, "C": c, "L": length_m},
        value=diameter_m / MILLIMETRE,
        unit="mm",
    )
