"""A study's [exempt_from_factors], checked against the model."""

from __future__ import annotations

from dataclasses import replace

from wdnkit.analysis.rules.pack_keys import key_notice
from wdnkit.errors import InputError, Notice, listing, suggest
from wdnkit.formats.toml import Document
from wdnkit.network.demands import average_consumption
from wdnkit.network.exemptions import Exemptions
from wdnkit.network.model import Network
from wdnkit.study.keys import ExemptTable
from wdnkit.study.scenarios import FLOW_DIGITS
from wdnkit.study.study import Study

_TABLE = "exempt_from_factors"


def with_exempt_demand(study: Study, table: ExemptTable, document: Document) -> Study:
    exempt = Exemptions(tuple(table.nodes), tuple(table.patterns), tuple(table.categories))
    _require_known(exempt, study.network, document)
    notices = [*_idle_entries(study, exempt, document), *_amount_notices(exempt, study.network)]
    return replace(study, exempt=exempt, notices=(*study.notices, *notices))


def _require_known(exempt: Exemptions, network: Network, document: Document) -> None:
    known = {
        "nodes": ("junction", set(network.junctions.index)),
        "patterns": ("pattern", set(network.patterns)),
        "categories": ("demand category", set(network.demands.category) - {""}),
    }
    mistakes = []
    for key, names in exempt._asdict().items():
        noun, choices = known[key]
        for name in names:
            if name not in choices:
                hint = suggest(name, sorted(choices)) or f" It has {listing(sorted(choices)) or 'none'}."
                mistakes.append(document.notice((_TABLE, key), f'"{name}" is not a {noun} of the model.{hint}'))
    if mistakes:
        raise InputError(mistakes)


def _idle_entries(study: Study, exempt: Exemptions, document: Document) -> list[Notice]:
    if not any(exempt):
        return [key_notice(document, (_TABLE,), "it lists nothing. Give nodes, patterns or categories.")]
    consumption = study.network.demands[study.network.demands.base_lps > 0]
    new_customers = [junction for table in study.file.scenario.values() for junction in table.demands or {}]
    with_demand = {
        "nodes": {*consumption.node, *new_customers},
        "patterns": set(consumption.pattern),
        "categories": set(consumption.category),
    }
    notices = []
    for key, names in exempt._asdict().items():
        idle = [name for name in names if name not in with_demand[key]]
        if idle:
            message = f"{listing(idle)} has no demand that a factor would scale, so listing it changes nothing."
            notices.append(key_notice(document, (_TABLE, key), message))
    return notices


def _amount_notices(exempt: Exemptions, network: Network) -> list[Notice]:
    exempt_lps = exempt.average_lps(network)
    if not exempt_lps:
        return []
    junctions = network.demands.node[exempt.rows(network)].unique()
    flow = network.display().text(exempt_lps, "flow", FLOW_DIGITS)
    share = exempt_lps / average_consumption(network)
    message = f"No factor scales {flow} at {listing(junctions)}, which is {share:.1%} of the model's average demand."
    return [Notice("exempt_demand", "info", message, junctions[0])]
