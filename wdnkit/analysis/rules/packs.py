"""Rule packs: TOML files of limits, peaking factors, fire flows and the scenarios that they require."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import NamedTuple, Protocol

from wdnkit.analysis.rules.limit_entries import Credit, read_limits
from wdnkit.analysis.rules.limits import Limit, Populations
from wdnkit.analysis.rules.pack_keys import FactorsTable, FireTable, PackFile, SourcedTable, entries_of, key_notice
from wdnkit.analysis.rules.pack_scenarios import RequiredScenario, read_required
from wdnkit.choices import Choice
from wdnkit.errors import InputError, Notice, choose
from wdnkit.formats.toml import Document
from wdnkit.units import Quantity

FOLDER = Path(__file__).with_name("rule_packs")
GENERAL = "general"
NO_PACK = "none"
STUDY = "study"  # in place of a pack's name, for what a study sets itself


class FigureName(Choice):
    MAX_DAY = "max_day"
    PEAK_HOUR = "peak_hour"
    FIRE_FLOW = "flow"
    FIRE_DURATION = "duration"


class Figure(NamedTuple):
    """A peaking factor, fire flow or fire duration, for a range of populations."""

    name: FigureName
    value: float | Quantity
    pack: str
    source: str
    populations: Populations


class PreferredRange(NamedTuple):
    """Shown in the report, but never a finding."""

    low: Quantity
    high: Quantity


@dataclass(frozen=True)
class Pack:
    """Of the figures with one name, the first that fits the population applies. `notices` are about its files."""

    name: str
    limits: tuple[Limit, ...] = ()
    figures: tuple[Figure, ...] = ()
    preferred: Mapping[str, PreferredRange] = field(default_factory=dict)
    files: tuple[str, ...] = ()
    notices: tuple[Notice, ...] = ()
    scenarios: Mapping[str, RequiredScenario] = field(default_factory=dict)


class Amendments(Protocol):
    """The keys by which a pack file or a study file changes the pack under it."""

    @property
    def factors(self) -> object: ...
    @property
    def fire(self) -> object: ...
    @property
    def limits(self) -> Mapping[str, object]: ...


def pack_names() -> list[str]:
    return sorted(path.stem for path in FOLDER.glob("*.toml"))


@cache
def general_pack() -> Pack:
    """What other packs borrow from."""
    return load_pack(GENERAL)


def load_pack(name: str, folder: Path = Path(), extended_by: tuple[Path, ...] = ()) -> Pack:
    """A built-in pack by name, "none", or a file, whose path may be relative to `folder`."""
    if name == NO_PACK:
        return Pack(NO_PACK)
    path = _pack_path(name, folder)
    if name in pack_names():
        return _built_in_pack(path)
    return _read_pack(path, extended_by)


@cache
def _built_in_pack(path: Path) -> Pack:
    """Read once, since it is part of the program. A user's file may change between two calls."""
    return _read_pack(path, extended_by=())


def _read_pack(path: Path, extended_by: tuple[Path, ...]) -> Pack:
    if path.resolve() in extended_by:
        raise InputError(f"the rule pack {path.name} extends itself. Break the circle.")
    document = Document(path)
    file = document.read(PackFile)
    base = Pack("")
    if file.extends:
        with document.at("extends"):
            base = load_pack(file.extends, path.parent, (*extended_by, path.resolve()))
    preferred, notices = _preferred_ranges(document, file)
    own_name = path.name if path.stem == STUDY else path.stem  # that name marks a study's own limits
    source = file.source or file.title or path.name
    pack = replace(
        base,
        name=own_name,
        scenarios=read_required(base.scenarios, document, file.scenario, Credit(own_name, source)),
        preferred={**base.preferred, **preferred},
        notices=(*base.notices, *document.notices, *notices),
        files=(*base.files, str(path.resolve())),
    )
    return amended(pack, document, file, name=own_name, source=source)


def amended(pack: Pack, document: Document, keys: Amendments, *, name: str, source: str) -> Pack:
    """The pack with a file's own factors, fire figures and limits on top, each credited to `name` and `source`."""
    credit = Credit(name, source)
    own = _OwnFigures(document, credit)
    own.read_factors(keys.factors)
    own.read_fire(keys.fire)
    limits, notices = read_limits(pack.limits, document, keys.limits, credit)
    return replace(
        pack, figures=(*own.figures, *pack.figures), limits=limits, notices=(*pack.notices, *own.notices, *notices)
    )


def _pack_path(name: str, folder: Path) -> Path:
    if name in pack_names():
        return FOLDER / f"{name}.toml"
    path = folder / name
    if path.suffix.lower() != ".toml" and not path.is_file():
        choose(name, [*pack_names(), NO_PACK], "a rule pack or a .toml file")
    return path


def _preferred_ranges(document: Document, file: PackFile) -> tuple[dict[str, PreferredRange], list[Notice]]:
    ranges = {}
    notices = []
    for kind, ends in file.preferred.items():
        with document.at("preferred", kind):
            choose(kind, ("velocity", "gradient", "pressure"), "a preferred range")
            low, high = (Quantity.parse(end, kind) for end in ends)
        if low.table_value() > high.table_value():
            low, high = high, low
            message = f"the range is taken as {low} to {high}. Put the smaller first."
            notices.append(key_notice(document, ("preferred", kind), message))
        ranges[kind] = PreferredRange(low, high)
    return ranges, notices


class _OwnFigures:
    """Collects the figures that one file gives, and the doubts about them."""

    def __init__(self, document: Document, credit: Credit) -> None:
        self._document = document
        self._credit = credit
        self.figures: list[Figure] = []
        self.notices: list[Notice] = []

    def read_factors(self, written: object) -> None:
        for keys in self._entries("factors", written):
            entry = self._document.read(FactorsTable, keys, ("factors",))
            factors = {FigureName.MAX_DAY: entry.max_day, FigureName.PEAK_HOUR: entry.peak_hour}
            self._add("factors", entry, factors)

    def read_fire(self, written: object) -> None:
        for keys in self._entries("fire", written):
            entry = self._document.read(FireTable, keys, ("fire",))
            flow = self._quantity(FigureName.FIRE_FLOW, entry.flow, "flow")
            duration = self._quantity(FigureName.FIRE_DURATION, entry.duration, "time")
            self._add("fire", entry, {FigureName.FIRE_FLOW: flow, FigureName.FIRE_DURATION: duration})

    def _entries(self, table: str, written: object) -> list[object]:
        if written == []:
            self._doubt(table, "the list is empty, so the pack's figures stay. Remove it.")
        return entries_of(written)

    def _quantity(self, name: FigureName, text: str | None, kind: str) -> Quantity | None:
        if text is None:
            return None
        with self._document.at("fire", name):
            return Quantity.positive(text, kind)

    def _add(self, table: str, entry: SourcedTable, values: Mapping[FigureName, float | Quantity | None]) -> None:
        given = {name: value for name, value in values.items() if value is not None}
        if not given:
            self._doubt(table, f"an entry gives no {' or '.join(values)}, so it is not used. Add one, or remove it.")
        for doubt in entry.doubts():
            self._doubt(table, doubt)
        populations = entry.populations()
        source = entry.citation(self._credit.source)
        for name, value in given.items():
            if populations.has_people and self._is_taken(name, populations):
                self._doubt(table, f"{name} = {value} is not used, as the first entry that fits applies. Move it up.")
            self.figures.append(Figure(name, value, self._credit.pack, source, populations))

    def _is_taken(self, name: FigureName, populations: Populations) -> bool:
        """Whether earlier entries give this figure for all of these populations."""
        taken_up_to = max(populations.above, 0)
        for earlier in sorted(figure.populations for figure in self.figures if figure.name is name):
            if earlier.above <= taken_up_to:
                taken_up_to = max(taken_up_to, earlier.up_to)
        return taken_up_to >= populations.up_to

    def _doubt(self, table: str, message: str) -> None:
        self.notices.append(key_notice(self._document, (table,), message))
