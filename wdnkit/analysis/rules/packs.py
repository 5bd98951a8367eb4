"""Rule packs: TOML files of limits, peaking factors and fire flows."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from pydantic import Field

from wdnkit import units
from wdnkit.analysis.rules.limits import FIXED_RULES, MODEL, RULES, Limit, Severity
from wdnkit.errors import InputError, Notice, choose, suggest
from wdnkit.formats.toml import Document, Table
from wdnkit.network.scenario import BUILT_IN

FOLDER = Path(__file__).with_name("rule_packs")
Factor = Annotated[float, Field(gt=0, le=100)]


class _Sourced(Table):
    source: str | None = None
    clause: str | None = None
    people_above: float = -1.0
    people_up_to: float | None = None


class _Limit(_Sourced):
    value: str | None = None
    severity: Severity | None = None
    in_fire: Severity | None = None
    scenarios: list[str] | None = None
    zone: str = ""
    tag: str = ""
    fire_protection: bool | None = None
    diameters: tuple[str, str] | None = None
    dead_ended: bool | None = None
    material: str = ""


class _Factors(_Sourced):
    max_day: Factor | None = None
    peak_hour: Factor | None = None


class _Fire(_Sourced):
    flow: str | None = None
    duration: str | None = None


class _Pack(Table):
    title: str = ""
    source: str = ""
    extends: str | None = None
    factors: Any = None
    fire: Any = None
    preferred: dict[str, tuple[str, str]] = Field(default_factory=dict)
    limits: dict[str, Any] = Field(default_factory=dict)


class Figure(NamedTuple):
    """A peaking factor, fire flow or fire duration, for a range of populations."""

    name: str
    value: Any
    pack: str
    source: str
    people_above: float
    people_up_to: float


@dataclass(frozen=True)
class Pack:
    """Of the figures with one name, the first that fits the population applies."""

    name: str
    limits: tuple[Limit, ...] = ()
    figures: tuple[Figure, ...] = ()
    preferred: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    files: tuple[str, ...] = ()


def pack_names() -> list[str]:
    return sorted(path.stem for path in FOLDER.glob("*.toml"))


def load_pack(name: str, beside: Path = Path(), _within: tuple[Path, ...] = ()) -> Pack:
    """A built-in pack by name, "none", or a file, whose path may be relative to `beside`."""
    if name == "none":
        return Pack("none")
    path = FOLDER / f"{name}.toml" if name in pack_names() else beside / name
    if path.suffix.lower() != ".toml" and not path.is_file():
        choose(name, [*pack_names(), "none"], "a rule pack or a .toml file")
    if path.resolve() in _within:
        raise InputError(f"the rule pack {path.name} extends itself. Break the circle.")
    document = Document(path)
    file = document.read(_Pack)
    with document.at("extends"):
        base = load_pack(file.extends, path.parent, (*_within, path.resolve())) if file.extends else Pack("")
    for kind, bounds in file.preferred.items():
        with document.at("preferred", kind):
            for text in bounds:
                units.quantity(text, choose(kind, ("velocity", "gradient", "pressure"), "a preferred range"))
    pack = replace(
        base, name=path.stem, preferred={**base.preferred, **file.preferred}, files=(*base.files, str(path.resolve()))
    )
    source = file.source or file.title or path.name
    pack = with_figures(pack, document, {"factors": file.factors, "fire": file.fire}, path.stem, source)
    return with_limits(pack, document, file.limits, path.stem, source)


@cache
def general_pack() -> Pack:
    """What other packs borrow from."""
    return load_pack("general")


def _source(entry: _Sourced, default: str) -> str:
    return (entry.source or default) + (f"; {entry.clause}" if entry.clause else "")


def _entries(given: Any) -> list[Any]:
    return [] if given is None else given if isinstance(given, list) else [given]


def with_figures(pack: Pack, document: Document, tables: Mapping[str, Any], name: str, source: str) -> Pack:
    figures = []
    for key, given in tables.items():
        for data in _entries(given):
            entry = document.read(_Factors if key == "factors" else _Fire, data, (key,))
            people = (entry.people_above, math.inf if entry.people_up_to is None else entry.people_up_to)
            for what in ("max_day", "peak_hour", "flow", "duration"):
                if (value := getattr(entry, what, None)) is not None:
                    with document.at(key, what):
                        if key == "fire":
                            units.positive(value, "flow" if what == "flow" else "time")
                    figures.append(Figure(what, value, name, _source(entry, source), *people))
    return replace(pack, figures=(*figures, *pack.figures))


def with_limits(pack: Pack, document: Document, given: Mapping[str, Any], name: str, source: str) -> Pack:
    """A general limit replaces the pack's on that rule; one for a zone or tag is added to them; false removes them."""
    limits = list(pack.limits)
    problems: list[Notice] = []
    for rule, entries in given.items():
        try:
            with document.at("limits", rule):
                settable = [other for other in RULES if other not in FIXED_RULES]
                if rule not in settable:
                    hint = " That one always applies." if rule in RULES else suggest(rule, settable)
                    raise InputError(
                        f'"{rule}" is not a rule that takes a limit.{hint} The rules are: {", ".join(settable)}.'
                    )
                before = [limit for limit in limits if limit.rule == rule and not limit.is_local]
                like = min(before, key=lambda limit: limit.severity != "error", default=None)
                tables = (
                    []
                    if entries is False
                    else [
                        {} if one is True else one if isinstance(one, dict) else {"value": one}
                        for one in _entries(entries)
                    ]
                )
                new = [
                    _limit(rule, document.read(_Limit, table, ("limits", rule)), like, name, source) for table in tables
                ]
        except InputError as error:
            problems += error.notices
            continue
        if not new or not all(limit.is_local for limit in new):
            limits = [limit for limit in limits if limit.rule != rule]
        limits += new
    if problems:
        raise InputError(problems)
    return replace(pack, limits=tuple(limits))


def _limit(name: str, entry: _Limit, like: Limit | None, pack: str, source: str) -> Limit:
    """What the entry leaves unsaid comes from the limit that it replaces, or else from the rule."""
    rule = RULES[name]
    usual = like or rule
    text = entry.value or (like.text if like else "")
    if rule.kind and not text:
        raise InputError("it needs a value.")
    if rule.kind and units.quantity(text, rule.kind) < 0:
        raise InputError(f'"{text}" is negative. A limit is zero or more.')
    if name == "material_diameter" and not (entry.material and entry.diameters):
        raise InputError('it needs a material and its diameters, like diameters = ["200 mm", "700 mm"].')
    if entry.scenarios and MODEL in rule.scenarios:
        raise InputError("this rule applies to the model, so it takes no scenarios.")
    low, high = (units.table_value(one, "diameter") for one in entry.diameters) if entry.diameters else (0.0, math.inf)
    if not entry.diameters and name in ("small_pipe_length", "cross_main_spacing"):
        low, high = (0.0, 110.0) if name == "small_pipe_length" else (150.0, 200.0)
    return Limit(
        rule=name,
        text=text if rule.kind else "",
        severity=entry.severity or usual.severity,
        scenarios=tuple(choose(one, BUILT_IN, "a built-in scenario") for one in entry.scenarios or ())
        or usual.scenarios,
        pack=pack,
        source=_source(entry, source),
        in_fire=entry.in_fire or (None if entry.severity else usual.in_fire),
        zone=entry.zone,
        tag=entry.tag,
        people_above=entry.people_above,
        people_up_to=math.inf if entry.people_up_to is None else entry.people_up_to,
        fire_protection=entry.fire_protection,
        diameters_mm=(low, high),
        dead_ended=entry.dead_ended,
        material=entry.material,
    )
