"""Population forecasts and design periods."""

from __future__ import annotations

import math
from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

from wdnkit import units
from wdnkit.choices import Choice
from wdnkit.errors import InputError
from wdnkit.planning.input_checks import above_zero
from wdnkit.planning.working import Calculation

_MOST_YEARS_AHEAD = 200  # well past any design period, so that a calendar year given by mistake is refused


class Component(Choice):
    """A part of a water supply that has a design period of its own."""

    STORAGE = "storage"
    MAINS = "mains"
    DISTRIBUTION = "distribution"
    TREATMENT = "treatment"
    PUMPS = "pumps"


_DESIGN_PERIOD_YEARS = {
    Component.STORAGE: 50,
    Component.MAINS: 30,
    Component.DISTRIBUTION: 30,
    Component.TREATMENT: 15,
    Component.PUMPS: 15,
}


class GrowthMethod(Choice):
    """An arithmetic rate is in people a year. The other two are a share of the population a year."""

    ARITHMETIC = "arithmetic"
    GEOMETRIC = "geometric"
    EXPONENTIAL = "exponential"


class _Count(NamedTuple):
    year: int
    people: float


def design_period(component: str) -> Calculation:
    """The usual design period of storage, mains, distribution, treatment or pumps."""
    component = Component.parse(component, "a component")
    working = Calculation(f"Design period of {component} (textbook practice)")
    working.step("years", "design period", value=_DESIGN_PERIOD_YEARS[component], unit="years")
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
    method = GrowthMethod.parse(method, "a growth method")
    working = Calculation(f"Population by {method} growth")
    if census:
        if present is not None or growth is not None:
            raise InputError("give either a census, or the present population and its growth, not both.")
        counts = [_Count(census_year, people) for census_year, people in sorted(census.items())]
        rate = _census_rate_steps(working, method, counts, mean_of_intervals)
        latest = counts[-1]
        present = latest.people
        if year is not None and years is not None:
            working.note_unused("years", f"the forecast is for the design year, {year}")
        if year is not None:
            years = year - latest.year
    else:
        if present is None or growth is None:
            raise InputError('give the present population and its yearly growth, like "2 %", or a census.')
        above_zero(present=present)
        rate = units.quantity(growth, "share")
        if method is GrowthMethod.ARITHMETIC:
            rate *= present
        if year is not None:
            working.note_unused("year", "without a census the present year is unknown, so the years ahead count")
        if mean_of_intervals:
            working.note_unused("mean_of_intervals", "only a census has intervals")

    if years is None or not 0 <= years <= _MOST_YEARS_AHEAD:
        raise InputError(f"give the years ahead, from 0 to {_MOST_YEARS_AHEAD}, or with a census the design year.")
    _forecast_step(working, method, present=present, rate=rate, years=years)
    return working


def _forecast_step(working: Calculation, method: GrowthMethod, *, present: float, rate: float, years: float) -> None:
    if method is not GrowthMethod.ARITHMETIC and not -1 < rate < 1:
        raise InputError("the growth must lie between -100 % and 100 % a year.")
    if method is GrowthMethod.ARITHMETIC:
        formula = "P0 + r x t"
        forecast = present + rate * years
    elif method is GrowthMethod.GEOMETRIC:
        formula = "P0 x (1 + r)^t"
        forecast = present * (1 + rate) ** years
    else:
        formula = "P0 x exp(r x t)"
        forecast = present * math.exp(rate * years)
    if forecast <= 0:
        raise InputError("at this rate of decline nobody is left. Design for the present population.")
    symbols = {"P0": present, "r": rate, "t": years}
    working.step("population", "population", formula=formula, symbols=symbols, value=forecast, unit="people")


def _census_rate_steps(
    working: Calculation, method: GrowthMethod, counts: list[_Count], mean_of_intervals: bool
) -> float:
    """Returns the yearly rate of growth."""
    if len(counts) < 2:
        raise InputError("a census series needs counts from two years or more.")
    for count in counts:
        above_zero(each_count=count.people)
    if not mean_of_intervals:
        if len(counts) > 2:
            working.notes.append("Only the first and the last count are used. --mean-of-intervals uses them all.")
        return _rate_step(working, "rate", method, earlier=counts[0], later=counts[-1])

    rates = []
    for earlier, later in pairwise(counts):
        key = f"rate_{earlier.year}_{later.year}"
        rates.append(_rate_step(working, key, method, earlier=earlier, later=later))
    return working.step(
        "rate",
        "mean growth",
        formula="S / n",
        symbols={"S": sum(rates), "n": len(rates)},
        value=sum(rates) / len(rates),
        unit="a year",
    )


def _rate_step(working: Calculation, key: str, method: GrowthMethod, *, earlier: _Count, later: _Count) -> float:
    """Returns the yearly rate of growth between two counts."""
    years = later.year - earlier.year
    if method is GrowthMethod.ARITHMETIC:
        formula = "(P2 - P1) / t"
        rate = (later.people - earlier.people) / years
    elif method is GrowthMethod.GEOMETRIC:
        formula = "(P2 / P1)^(1 / t) - 1"
        rate = (later.people / earlier.people) ** (1 / years) - 1
    else:
        formula = "ln(P2 / P1) / t"
        rate = math.log(later.people / earlier.people) / years
    return working.step(
        key,
        f"growth from {earlier.year} to {later.year}",
        formula=formula,
        symbols={"P1": earlier.people, "P2": later.people, "t": years},
        value=rate,
        unit="a year",
    )


def population_by_density(area: str, density: str) -> Calculation:
    """The people that an area holds at a density such as "150 /ha"."""
    hectare_m2 = units.factor("ha", "area")
    area_ha = units.positive(area, "area") / hectare_m2
    people_per_ha = units.positive(density, "people per area") * hectare_m2
    working = Calculation("Population by density, in hectares")
    working.step(
        "population",
        "population",
        formula="A x d",
        symbols={"A": area_ha, "d": people_per_ha},
        value=area_ha * people_per_ha,
        unit="people",
    )
    return working
