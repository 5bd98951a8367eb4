"""Rule packs: TOML files of limits, peaking factors and fire flows."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import NamedTuple, Protocol

from wdnkit.analysis.rules.limit_entries import read_limits
from wdnkit.analysis.rules.limits import Limit, Populations
from wdnkit.analysis.rules.pack_keys import FactorsTable, FireTable, PackFile, entries_of
from wdnkit.choices import Choice
from wdnkit.errors import InputError, choose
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
    """Of the figures with one name, the first that fits the population applies."""

    name: str
    limits: tuple[Limit, ...] = ()
    figures: tuple[Figure, ...] = ()
    preferred: Mapping[str, PreferredRange] = field(default_factory=dict)
    files: tuple[str, ...] = ()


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
    if path.resolve() in extended_by:
        raise InputError(f"the rule pack {path.name} extends itself. Break the circle.")
    document = Document(path)
    file = document.read(PackFile)
    base = Pack("")
    if file.extends:
        with document.at("extends"):
            base = load_pack(file.extends, path.parent, (*extended_by, path.resolve()))
    pack = replace(
        base,
        name=path.stem,
        preferred={**base.preferred, **_preferred_ranges(document, file)},
        files=(*base.files, str(path.resolve())),
    )
    return amended(pack, document, file, name=path.stem, source=file.source or file.title or path.name)


def amended(pack: Pack, document: Document, keys: Amendments, *, name: str, source: str) -> Pack:
    """The pack with a file's own factors, fire figures and limits on top, each credited to `name` and `source`."""
    factors = _factors(document, keys.factors, name, source)
    fire_figures = _fire_figures(document, keys.fire, name, source)
    limits = read_limits(pack.limits, document, keys.limits, name, source)
    return replace(pack, figures=(*factors, *fire_figures, *pack.figures), limits=limits)


def _pack_path(name: str, folder: Path) -> Path:
    if name in pack_names():
        return FOLDER / f"{name}.toml"
    path = folder / name
    if path.suffix.lower() != ".toml" and not path.is_file():
        choose(name, [*pack_names(), NO_PACK], "a rule pack or a .toml file")
    return path


def _preferred_ranges(document: Document, file: PackFile) -> dict[str, PreferredRange]:
    ranges = {}
    for kind, (low, high) in file.preferred.items():
        with document.at("preferred", kind):
            choose(kind, ("velocity", "gradient", "pressure"), "a preferred range")
            ranges[kind] = PreferredRange(Quantity.parse(low, kind), Quantity.parse(high, kind))
    return ranges


def _factors(document: Document, written: object, pack: str, source: str) -> list[Figure]:
    figures = []
    for keys in entries_of(written):
        entry = document.read(FactorsTable, keys, ("factors",))
        for name, factor in ((FigureName.MAX_DAY, entry.max_day), (FigureName.PEAK_HOUR, entry.peak_hour)):
            if factor is not None:
                figures.append(Figure(name, factor, pack, entry.citation(source), entry.populations()))
    return figures


def _fire_figures(document: Document, written: object, pack: str, source: str) -> list[Figure]:
    figures = []
    for keys in entries_of(written):
        entry = document.read(FireTable, keys, ("fire",))
        for name, text, kind in (
            (FigureName.FIRE_FLOW, entry.flow, "flow"),
            (FigureName.FIRE_DURATION, entry.duration, "time"),
        ):
            if text is not None:
                with document.at("fire", name):
                    quantity = Quantity.positive(text, kind)
                figures.append(Figure(name, quantity, pack, entry.citation(source), entry.populations()))
    return figures
