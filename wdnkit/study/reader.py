"""Opens a study file or a bare model, refusing every misspelt key, label and unit before anything is solved."""

from __future__ import annotations

import os
import re
from dataclasses import replace
from pathlib import Path

from wdnkit.analysis.rules.limits import Rule
from wdnkit.analysis.rules.packs import GENERAL, STUDY, Pack, amended, load_pack
from wdnkit.choices import UnitSystem
from wdnkit.errors import InputError, Notice, suggest
from wdnkit.formats.files import as_network
from wdnkit.formats.gis.recognising import is_mapping
from wdnkit.formats.toml import Document
from wdnkit.network.model import Network
from wdnkit.study.allocated_demand import with_allocated_demand
from wdnkit.study.exempt_demand import with_exempt_demand
from wdnkit.study.idle_keys import pack_notices, study_notices
from wdnkit.study.inheritance import read_scenarios
from wdnkit.study.keys import StudyFile
from wdnkit.study.required_scenarios import with_required_scenarios
from wdnkit.study.study import Study, path_in_study
from wdnkit.study.zones import require_known_zones, with_zones

_WAIVER_HEADING = re.compile(r"^[ \t]*\[\[\s*waive\s*\]\]", re.MULTILINE)


def open_study(
    source: object,
    *,
    rules: str | None = None,
    encoding: str | None = None,
    shown_in: UnitSystem | None = None,
    model: object = None,
) -> Study:
    """`source` is a study file or any model. `rules` and `model` replace a study's own."""
    if (
        isinstance(source, str | os.PathLike)
        and Path(source).suffix.lower() == ".toml"
        and not is_mapping(Path(source))
    ):
        return _read_study(Path(source), rules=rules, encoding=encoding, shown_in=shown_in, model=model)
    if model is not None:
        raise InputError("another model can only stand in for a study's. Name the study file first.")
    network = as_network(source, encoding=encoding).replace(shown_in=shown_in)
    pack = load_pack(rules or GENERAL)
    study = Study(network, pack, notices=network.notices, files=(*network.origin.files, *pack.files))
    study = with_required_scenarios(study)
    return replace(study, notices=(*study.notices, *pack_notices(study)))


def _read_study(
    path: Path, *, rules: str | None, encoding: str | None, shown_in: UnitSystem | None, model: object
) -> Study:
    document = Document(path)
    if "pipes" in document.data and "network" not in document.data:
        raise InputError(
            f"{path.name} is a textbook problem, not a study, so it has no scenarios, limits or times. "
            f"Open it with: wdnkit hardy-cross {path.name}. It also suits solve, compare and check, "
            "and convert makes a model of it for the other commands."
        )
    file = document.read(StudyFile)
    _check_waivers(file, document)
    if model is None:
        model = path_in_study(path.parent, file.network)
    with document.at("network"):
        network = as_network(model, encoding=encoding or file.encoding)
    with document.at("rules"):
        pack = load_pack(rules) if rules else load_pack(file.rules.replace("\\", "/"), path.parent)
    network = with_zones(network.replace(shown_in=shown_in), file.zones, document)
    pack = amended(pack, document, file, name=STUDY, source=path.name)
    require_known_zones(pack, network, document)

    study = Study(
        network,
        pack,
        population=file.population,
        file=file,
        path=path,
        notices=(*document.notices, *network.notices),
        files=_input_files(path, file, network, pack),
    )
    if file.demand:
        with document.at("demand"):
            study = with_allocated_demand(study, file.demand)
    if file.exempt_from_factors:
        study = with_exempt_demand(study, file.exempt_from_factors, document)
    scenarios = read_scenarios(study, document)
    export_files = [file for export in study.exports.values() for file in export.network.origin.files]
    study = replace(study, files=(*study.files, *export_files))
    origin = replace(network.origin, files=study.files)
    study = replace(study, listed=scenarios, network=study.network.replace(origin=origin))
    study = with_required_scenarios(study)
    other_rules = rules if rules != file.rules else None
    notices = (*study.notices, *pack_notices(study), *study_notices(study, document, other_rules))
    return replace(study, notices=notices)


def _check_waivers(file: StudyFile, document: Document) -> None:
    mistakes = []
    for position, waiver in enumerate(file.waive):
        if waiver.rule not in list(Rule):
            hint = suggest(waiver.rule, Rule) or f" The rules are: {', '.join(Rule)}."
            mistakes.append(_in_waiver(document, position, "rule", f'"{waiver.rule}" is not a rule.{hint}'))
        if not waiver.reason.strip():
            message = "it is empty. Say why the finding is set aside, since the report prints it."
            mistakes.append(_in_waiver(document, position, "reason", message))
        for key in ("elements", "scenarios"):
            if key in waiver.model_fields_set and not getattr(waiver, key):
                message = f"the list is empty. Name the {key}, or leave the key out to waive the rule for all of them."
                mistakes.append(_in_waiver(document, position, key, message))
    if mistakes:
        raise InputError(mistakes)


def _in_waiver(document: Document, position: int, key: str, message: str) -> Notice:
    """The key's line is the first under the waiver's own heading, or else is found by counting those that set it."""
    notice = document.notice(("waive", position, key), message)
    text = document.text
    waivers = document.data["waive"]
    sets_key = re.compile(rf"^[^#\n]*?(?<![\w.]){key}[\"']?\s*=", re.MULTILINE)
    starts = [found.start() for found in sets_key.finditer(text)]
    headings = [found.end() for found in _WAIVER_HEADING.finditer(text)]
    with_key = [place for place, waiver in enumerate(waivers) if key in waiver]
    if len(headings) == len(waivers):
        starts = [start for start in starts if start > headings[position]]
    elif len(starts) == len(with_key):
        starts = starts[with_key.index(position) :]
    else:
        return notice
    return replace(notice, line=text.count("\n", 0, starts[0]) + 1) if starts else notice


def _input_files(path: Path, file: StudyFile, network: Network, pack: Pack) -> tuple[str, ...]:
    files = [str(path.resolve()), *network.origin.files, *pack.files]
    if file.cost:
        files.append(str(path_in_study(path.parent, file.cost.prices)))
    return tuple(files)
