"""Population forecasts and design periods."""

from __future__ import annotations

import math
from collections.abc import Mapping
from itertools import pairwise

from wdnkit import units
from wdnkit.errors import InputError, choose
from wdnkit.planning.working import Calculation, above_zero

DESIGN_PERIODS = {"storage": 50, "mains": 30, "distribution": 30, "treatment": 15, "pumps": 15}
_METHODS = ("arithmetic", "geometric", "exponential")


def design_period(component: str) -> Calculation:
    """The usual design period of storage, mains, distribution, treatment or pumps."""
    working = Calculation(f"Design period of {choose(component, DESIGN_PERIODS, 'a component')} (textbook practice)")
    working.step("years", "design period", "", DESIGN_PERIODS[component], "years")
    return working


def population(
    method: str = "geometric",
    present: float | None = None,
    growth: str | None = None,
    years: float | None = None,
    census: Mapping[int, float] | None = None,
    year: int | None = None,
    mean_of_intervals: bool = False,
) -> Calculation:
    """A forecast by arithmetic, geometric or exponential growth, from a yearly rate or from a census series.

    A census gives its rate from the first count to the last, or as the mean of its intervals.

    >>> round(population("exponential", 120, "2.05 %", years=30)["population"])
    222
    """
    working = Calculation(f"Population by {choose(method, _METHODS, 'a growth method')} growth")
    if census and (present is not None or growth is not None):
        raise InputError("give either a census, or the present population and its growth, not both.")
    if census:
        counts = sorted(census.items())
        present, rate = counts[-1][1], _census_rate(working, method, counts, mean_of_intervals)
        years = years if year is None else year - counts[-1][0]
    elif present is None or growth is None:
        raise InputError('give the present population and its yearly growth, like "2 %", or a census.')
    else:
        above_zero(present=present)
        rate = units.quantity(growth, "share") * (present if method == "arithmetic" else 1)
    if years is None or not 0 <= years <= 200:
        raise InputError("give the years ahead, from 0 to 200, or with a census the design year.")
    if method != "arithmetic" and not -1 < rate < 1:
        raise InputError("the growth must lie between -100 % and 100 % a year.")
    formula, value = {
        "arithmetic": lambda: ("P0 + r x t", present + rate * years),
        "geometric": lambda: ("P0 x (1 + r)^t", present * (1 + rate) ** years),
        "exponential": lambda: ("P0 x exp(r x t)", present * math.exp(rate * years)),
    }[method]()
    if value <= 0:
        raise InputError("at this rate of decline nobody is left. Design for the present population.")
    working.step("population", "population", formula, value, "people", P0=present, r=rate, t=years)
    return working


def _census_rate(working: Calculation, method: str, counts: list[tuple[int, float]], mean_of_intervals: bool) -> float:
    if len(counts) < 2:
        raise InputError("a census series needs counts from two years or more.")
    above_zero(each_count=min(people for _, people in counts))
    rates = []
    for (t1, p1), (t2, p2) in pairwise(counts) if mean_of_intervals else [(counts[0], counts[-1])]:
        formula, value = {
            "arithmetic": ("(P2 - P1) / t", (p2 - p1) / (t2 - t1)),
            "geometric": ("(P2 / P1)^(1 / t) - 1", (p2 / p1) ** (1 / (t2 - t1)) - 1),
            "exponential": ("ln(P2 / P1) / t", math.log(p2 / p1) / (t2 - t1)),
        }[method]
        key = f"rate_{t1}_{t2}" if mean_of_intervals else "rate"
        rates.append(working.step(key, f"growth from {t1} to {t2}", formula, value, "a year", P1=p1, P2=p2, t=t2 - t1))
    if mean_of_intervals:
        return working.step(
            "rate", "mean growth", "S / n", sum(rates) / len(rates), "a year", S=sum(rates), n=len(rates)
        )
    return rates[0]


def population_by_density(area: str, density: str) -> Calculation:
    """The people that an area holds at a density such as "150 /ha"."""
    hectare = units.factor("ha", "area")
    size, crowding = units.positive(area, "area") / hectare, units.positive(density, "people per area") * hectare
    working = Calculation("Population by density, in hectares")
    working.step("population", "population", "A x d", size * crowding, "people", A=size, d=crowding)
    return working
