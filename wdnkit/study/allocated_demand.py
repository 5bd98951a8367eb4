"""A study's [demand]: from a population to a demand at each junction, in place of the model's own."""

from __future__ import annotations

from dataclasses import replace

from wdnkit.analysis.rules.packs import FigureName
from wdnkit.errors import InputError, Notice
from wdnkit.planning.design_demand import allocate, demand
from wdnkit.planning.population import population
from wdnkit.study.keys import DemandTable
from wdnkit.study.scenarios import FLOW_DIGITS
from wdnkit.study.study import Study

_USUAL_PER_CAPITA = "200 L/d"
_SHARING_IN_WORDS = {"length": "by pipe length", "equal": "equally", "weights": "by the given weights"}


def with_allocated_demand(study: Study, table: DemandTable) -> Study:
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
    notices = [Notice("allocated_demand", "info", message)]
    notices += [Notice("odd_demand", "warning", note) for note in working.notes]
    files = study.files
    if isinstance(table.weights, str):
        files = (*files, str(study.path_to(table.weights)))
    return replace(
        study, network=network, workings=(*study.workings, working), notices=(*study.notices, *notices), files=files
    )


def _with_population(study: Study, table: DemandTable) -> Study:
    is_forecast = table.census or table.growth or table.years is not None or table.year is not None
    if not is_forecast:
        return replace(study, population=table.population)
    forecast = population(table.method, table.population, table.growth, table.years, table.census, table.year)
    return replace(study, population=forecast.value("population"), workings=(forecast,))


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
