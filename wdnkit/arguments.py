"""Turns the arguments of the public functions, as people give them, into what the package works with."""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from wdnkit.choices import Engine, UnitSystem
from wdnkit.errors import choose

if TYPE_CHECKING:
    from wdnkit.formats.toml import Table
    from wdnkit.study.study import Study

Item = TypeVar("Item")
AnyTable = TypeVar("AnyTable", bound="Table")


def study(
    model: object,
    *,
    rules: str | os.PathLike[str] | None = None,
    encoding: str | None = None,
    units: str | None = None,
    other_model: object = None,
) -> Study:
    """A study file, or any model as a study. `other_model` stands in for a study's own."""
    from wdnkit.study.reader import open_study

    return open_study(
        model,
        rules=None if rules is None else str(rules),
        encoding=encoding,
        units=unit_system(units) if units else None,
        model=other_model,
    )


def unit_system(word: str) -> UnitSystem:
    return UnitSystem.parse(word, "a unit system")


def epanet_engine(word: str, job: str) -> Engine:
    """An engine for a job that Hardy Cross cannot do."""
    return Engine(choose(word, (Engine.EPANET, Engine.WNTR), f"an engine for {job}"))


def as_list(one_or_many: str | Iterable[Item]) -> list[str | Item]:
    """A lone label is a list of one, and not of its letters."""
    if isinstance(one_or_many, str):
        return [one_or_many]
    return list(one_or_many)


def as_paths(one_or_many: str | os.PathLike[str] | Iterable[str | os.PathLike[str]]) -> list[Path]:
    if isinstance(one_or_many, str | os.PathLike):
        return [Path(one_or_many)]
    return [Path(path) for path in one_or_many]


def overridden(table: AnyTable, **options: object) -> AnyTable:
    """A table of a study, with each option that the caller gave in place of its own."""
    return table.model_copy(update={name: value for name, value in options.items() if value})
