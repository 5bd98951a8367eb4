"""Pipe materials by the names that people and programs give them, and their Hazen-Williams C."""

from __future__ import annotations

import re

import numpy as np

from wdnkit.errors import InputError, suggest

# Textbook values. Where the books give a range, this is its middle.
_TYPICAL_C = {
    "pvc": 150.0,
    "fibreglass": 150.0,
    "polyethylene": 140.0,
    "asbestos cement": 140.0,
    "ductile iron": 140.0,
    "ductile iron, cement lined": 120.0,
    "steel, new unlined": 145.0,
    "steel, welded": 100.0,
    "galvanised iron": 120.0,
    "copper": 135.0,
    "cast iron": 130.0,
    "cast iron, cement lined": 140.0,
    "concrete": 120.0,
    "prestressed concrete": 120.0,
    "corrugated metal": 60.0,
}
_CAST_IRON_AGES_YEARS = (0, 10, 20, 30, 40)
_CAST_IRON_C_BY_AGE = (130.0, 110.0, 94.5, 82.5, 73.5)
# As `_fold` leaves them.
_OTHER_NAMES = {
    "pvc": ["upvc", "pvcu", "pvco", "polyvinylchloride"],
    "fibreglass": ["fiberglass", "grp", "frp", "glassreinforcedplastic"],
    "polyethylene": ["hdpe", "mdpe", "pe", "pe80", "pe100", "pead", "highdensitypolyethylene"],
    "asbestos cement": ["ac", "acp"],
    "ductile iron": ["di", "dip", "ductile", "ductileironpipe"],
    "ductile iron, cement lined": ["dicl", "cementlinedductileiron"],
    "steel, new unlined": ["newsteel"],
    "steel, welded": ["weldedsteel", "steel"],
    "galvanised iron": ["galvanizediron", "gi"],
    "cast iron": ["ci", "castironnew"],
    "cast iron, cement lined": ["cicl", "cementlinedcastiron"],
    "prestressed concrete": ["pccp", "psc"],
}


def _fold(name: str) -> str:
    """Only the letters and digits, in lower case."""
    return re.sub(r"[^a-z0-9]", "", name.casefold())


def _names_by_spelling() -> dict[str, str]:
    names = {_fold(name): name for name in _TYPICAL_C}
    for name, other_names in _OTHER_NAMES.items():
        for other_name in other_names:
            names[other_name] = name
    return names


_NAMES_BY_SPELLING = _names_by_spelling()


def material_name(text: str) -> str:
    """The name used here for a material, or the text itself in lower case if it is unknown."""
    return _NAMES_BY_SPELLING.get(_fold(text), text.strip().casefold())


def hazen_williams_c(material: str, age_years: float = 0) -> float:
    """A typical C. Only unlined cast iron has figures by age, up to 40 years.

    >>> hazen_williams_c("HDPE"), hazen_williams_c("cast iron", 20)
    (140.0, 94.5)
    """
    name = material_name(material)
    if name not in _TYPICAL_C:
        suggestion = suggest(material, _TYPICAL_C)
        raise InputError(f'there is no C for the material "{material}".{suggestion} Give the C itself.')
    if not age_years:
        return _TYPICAL_C[name]
    oldest = _CAST_IRON_AGES_YEARS[-1]
    if name != "cast iron" or not 0 < age_years <= oldest:
        raise InputError(f"the table has C by age only for cast iron, up to {oldest} years. Give the C itself.")
    return float(np.interp(age_years, _CAST_IRON_AGES_YEARS, _CAST_IRON_C_BY_AGE))
