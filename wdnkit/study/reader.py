"""Opens a study file or a bare model, refusing every misspelt key, label and unit before anything is solved."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path

from wdnkit.analysis.rules.packs import GENERAL, STUDY, Pack, amended, load_pack
from wdnkit.choices import UnitSystem
from wdnkit.errors import InputError
from wdnkit.formats.files import as_network
from wdnkit.formats.toml import Document
from wdnkit.network.model import Network
from wdnkit.study.allocated_demand import with_allocated_demand
from wdnkit.study.exempt_demand import with_exempt_demand
from wdnkit.study.idle_keys import pack_notices, study_notices
from wdnkit.study.inheritance import read_scenarios
from wdnkit.study.keys import StudyFile
from wdnkit.study.study import Study, path_in_study
from wdnkit.study.zones import require_known_zones, with_zones


def open_study(
    source: object,
    *,
    rules: str | None = None,
    encoding: str | None = None,
    shown_in: UnitSystem | None = None,
    model: object = None,
) -> Study:
    """`source` is a study file or any model. `rules` and `model` replace a study's own."""
    if isinstance(source, str | os.PathLike) and Path(source).suffix.lower() == ".toml":
        return _read_study(Path(source), rules=rules, encoding=encoding, shown_in=shown_in, model=model)
    if model is not None:
        raise InputError("another model can only stand in for a study's. Name the study file first.")
    network = as_network(source, encoding=encoding).replace(shown_in=shown_in)
    pack = load_pack(rules or GENERAL)
    study = Study(network, pack, files=(*network.origin.files, *pack.files))
    return replace(study, notices=(*network.notices, *pack_notices(study)))


def _read_study(
    path: Path, *, rules: str | None, encoding: str | None, shown_in: UnitSystem | None, model: object
) -> Study:
    document = Document(path)
    if "pipes" in document.data and "network" not in document.data:
        raise InputError(
            f"{path.name} is a textbook problem, not a study. Open it with: wdnkit hardy-cross {path.name}"
        )
    file = document.read(StudyFile)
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
    origin = replace(network.origin, files=study.files)
    study = replace(study, listed=scenarios, network=study.network.replace(origin=origin))
    other_rules = rules if rules != file.rules else None
    notices = (*study.notices, *pack_notices(study), *study_notices(study, document, other_rules))
    return replace(study, notices=notices)


def _input_files(path: Path, file: StudyFile, network: Network, pack: Pack) -> tuple[str, ...]:
    files = [str(path.resolve()), *network.origin.files, *pack.files]
    if file.cost:
        files.append(str(path_in_study(path.parent, file.cost.prices)))
    return tuple(files)
