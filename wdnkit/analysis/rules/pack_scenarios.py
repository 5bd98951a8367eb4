"""Reads the scenarios that a pack requires."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from wdnkit.analysis.rules.limit_entries import Credit
from wdnkit.analysis.rules.pack_keys import PackScenarioTable
from wdnkit.choices import ScenarioKind
from wdnkit.errors import choose
from wdnkit.formats.toml import Document
from wdnkit.network.scenario import Scenario

_BUILT_IN = tuple(kind.value for kind in ScenarioKind)


class RequiredScenario(NamedTuple):
    """`scenario` is what the pack asks by itself, and `keys` are those that it sets or inherits."""

    table: PackScenarioTable
    scenario: Scenario
    keys: tuple[str, ...]
    pack: str
    source: str


def read_required(
    inherited: Mapping[str, RequiredScenario],
    document: Document,
    tables: Mapping[str, PackScenarioTable],
    credit: Credit,
) -> dict[str, RequiredScenario]:
    """A table replaces the inherited one of its name. It may extend a built-in scenario, or one that comes earlier."""
    required = dict(inherited)
    for name, table in tables.items():
        with document.at("scenario", name):
            parent_name = table.parent_of(name)
            earlier = [other for other in required if other != name]
            choose(parent_name, dict.fromkeys([*earlier, *_BUILT_IN]), "a built-in scenario or an earlier one")
            parent = required[parent_name] if parent_name in earlier else None
            scenario = (parent.scenario if parent else Scenario(parent_name)).child(name, **table.changes())
        keys = tuple(dict.fromkeys([*(parent.keys if parent else ()), *table.changes()]))
        required[name] = RequiredScenario(table, scenario, keys, credit.pack, table.source or credit.source)
    return required
