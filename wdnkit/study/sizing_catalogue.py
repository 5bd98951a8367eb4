"""The pipe sizes and prices that a study lays new pipe from."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import pandas as pd

from wdnkit.analysis import sizing
from wdnkit.choices import UnitSystem
from wdnkit.errors import Notice
from wdnkit.formats.tables.lists import read_catalogue
from wdnkit.study.study import Study

_DEFAULT_CATALOGUES = {
    UnitSystem.SI: Path(sizing.__file__).with_name("catalogue.csv"),
    UnitSystem.US: Path(sizing.__file__).with_name("catalogue_us.csv"),
}


class Catalogue(NamedTuple):
    """`sizes` has a row for each pipe on offer, as `read_catalogue` gives it."""

    sizes: pd.DataFrame
    path: Path
    is_default: bool
    notices: tuple[Notice, ...]


def catalogue_of(study: Study, path: Path | None = None) -> Catalogue:
    """The one at `path`, or else the study's own, or else the default for the units that the model is written in."""
    network = study.network
    table = study.file.size
    if path is None and table and table.catalogue:
        path = study.path_to(table.catalogue)
    if path is not None:
        sizes, notices = read_catalogue(path, network.options.headloss, network.display().system)
        return Catalogue(sizes, path, is_default=False, notices=notices)

    path = _DEFAULT_CATALOGUES[UnitSystem(network.own_display().system)]
    sizes, _ = read_catalogue(path, network.options.headloss)
    message = "The default catalogue's prices are illustrative. Name your own for a real cost."
    return Catalogue(sizes, path, is_default=True, notices=(Notice("default_catalogue", "warning", message),))
