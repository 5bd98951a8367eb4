"""A study's [demand]: from a population to a demand at each junction, in place of the model's own."""

from __future__ import annotations

from dataclasses import replace

from wdnkit.analysis.rules.packs import FigureName
from wdnkit.errors import InputError, Notice, listing
from wdnkit.network.cycle import varying
from wdnkit.planning.design_demand import allocate, demand
from wdnkit.planning.population import population
from wdnkit.study.keys import DemandTable
from wdnkit.study.scenarios import FLOW_DIGITS
from wdnkit.study.study import Study

_USUAL_PER_CAPITA = "200 L/d"
_SHARING_IN_WORDS = {"length": "by pipe length", "equal": "equally", "weights": "by the given weights"}


def with_allocated_demand(study: Study, table: DemandTable) -> Study:
    stated_population = study.population
    study = _with_population(study, table)
    if study.population is None:
        raise InputError("give a population, or a census and the design year.")
    per_capita = table.per_capita or _USUAL_PER_CAPITA
    working = demand(
        study.population,
        per_capita=per_capita,
        other=table.other,
        losses=table.losses,
        safety_factor=table.safety_factor,
        max_day=study.criteria.peaking_factor(FigureName.MAX_DAY),
        peak_hour=study.criteria.peaking_factor(FigureName.PEAK_HOUR),
        fire=study.needed_fire_flow().flow.text,
    )
    weights = _weights(study, table)
    method = _sharing_method(table, has_weights=bool(weights))
    total_lps = working.value("average_lps")
    network = allocate(study.network, total_lps, method, weights)

    total = network.display().text(total_lps, "flow", FLOW_DIGITS)
    message = (
        f"The model's demands are replaced by {total}, "
        f"for {study.population:,.0f} people at {per_capita}, shared {_SHARING_IN_WORDS[method]}."
    )
    patterns = varying(network, network.demands.pattern[network.demands.base_lps > 0].unique())
    if patterns:
        message += f" That is the average over pattern {listing(patterns)}."
    multiplier = study.network.options.demand_multiplier
    if multiplier != 1:
        message += f" The model's demand multiplier of {multiplier:g} does not apply to it."
    notices = [Notice("allocated_demand", "info", message)]
    notices += [Notice("unused_key", "warning", reason) for reason in _unused_keys(table, stated_population)]
    notices += [Notice("odd_demand", "warning", note) for note in working.notes]
    files = study.files
    if isinstance(table.weights, str):
        files = (*files, str(study.path_to(table.weights)))
    return replace(
        study, network=network, workings=(*study.workings, working), notices=(*study.notices, *notices), files=files
    )


def _is_forecast(table: DemandTable) -> bool:
    return bool(table.census or table.growth) or table.years is not None or table.year is not None


def _with_population(study: Study, table: DemandTable) -> Study:
    """The study's own population serves where [demand] gives neither one nor a census."""
    present = table.population
    if present is None and not table.census:
        present = study.population
    if not _is_forecast(table):
        return replace(study, population=present)
    forecast = population(table.method, present, table.growth, table.years, table.census, table.year)
    return replace(study, population=forecast.value("population"), workings=(forecast,))


def _unused_keys(table: DemandTable, stated_population: float | None) -> list[str]:
    """A sentence for each key that another one overrides, or that has nothing to act on."""
    reasons = []
    if table.year is not None and table.years is not None:
        if not table.census:
            reasons.append("[demand] year is not used: without a census, years says how far ahead to look.")
        elif table.year - max(table.census) != table.years:
            reasons.append(f"[demand] years is not used: the forecast runs from the last census to {table.year}.")
    if "method" in table.model_fields_set and not _is_forecast(table):
        reasons.append("[demand] method is not used: there is no forecast. Give growth and years, or a census.")
    if table.weights == {}:
        reasons.append("[demand] weights is empty, so it is not used.")
    has_its_own = bool(table.population or table.census)
    if stated_population and has_its_own and stated_population != table.population:
        reasons.append(f"The study's population of {stated_population:,.0f} is not used: that of [demand] replaces it.")
    return reasons


def _weights(study: Study, table: DemandTable) -> dict[str, float] | None:
    weights = table.weights
    if weights is None:
        return None
    if isinstance(weights, str):
        from wdnkit.formats.tables.lists import read_by_node

        return read_by_node(study.path_to(weights), "weight")
    if isinstance(weights, dict) and all(type(weight) in (int, float) for weight in weights.values()):
        return weights
    raise InputError("weights is a file name, or a table of numbers like { J1 = 2, J2 = 1 }.")


def _sharing_method(table: DemandTable, *, has_weights: bool) -> str:
    if not table.allocate:
        return "weights" if has_weights else "length"
    method = "equal" if table.allocate == "equally" else table.allocate
    if has_weights and method != "weights":
        raise InputError(f'weights are given, but allocate is "{method}". Remove one of them.')
    return method
