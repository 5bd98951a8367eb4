"""Pipe materials by the names that people and programs give them, and their Hazen-Williams C."""

from __future__ import annotations

import re

import numpy as np

from wdnkit.errors import InputError, suggest

# Textbook values. Where the books give a range, this is its middle.
_C = {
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
_CAST_IRON_BY_AGE = ((0, 10, 20, 30, 40), (130.0, 110.0, 94.5, 82.5, 73.5))
_OTHER_NAMES = {
    "pvc": "upvc|pvcu|pvco|polyvinylchloride",
    "fibreglass": "fiberglass|grp|frp|glassreinforcedplastic",
    "polyethylene": "hdpe|mdpe|pe|pe80|pe100|pead|highdensitypolyethylene",
    "asbestos cement": "ac|acp",
    "ductile iron": "di|dip|ductile|ductileironpipe",
    "ductile iron, cement lined": "dicl|cementlinedductileiron",
    "steel, new unlined": "newsteel",
    "steel, welded": "weldedsteel|steel",
    "galvanised iron": "galvanizediron|gi",
    "cast iron": "ci|castironnew",
    "cast iron, cement lined": "cicl|cementlinedcastiron",
    "prestressed concrete": "pccp|psc",
}


def _fold(name: str) -> str:
    return re.sub(r"[^a-z0-9]", "", name.casefold())


_BY_FOLDED = {_fold(name): name for name in _C} | {
    other: name for name, others in _OTHER_NAMES.items() for other in others.split("|")
}


def material_name(text: str) -> str:
    """The name used here for a material, or the text itself in lower case if it is unknown."""
    return _BY_FOLDED.get(_fold(text), text.strip().casefold())


def hazen_williams_c(material: str, age_years: float = 0) -> float:
    """A typical C. Only unlined cast iron has figures by age, up to 40 years.

    >>> hazen_williams_c("HDPE"), hazen_williams_c("cast iron", 20)
    (140.0, 94.5)
    """
    name = material_name(material)
    if name not in _C:
        raise InputError(f'there is no C for the material "{material}".{suggest(material, _C)} Give the C itself.')
    if age_years and (name != "cast iron" or not 0 < age_years <= 40):
        raise InputError("the table has C by age only for cast iron, up to 40 years. Give the C itself.")
    return float(np.interp(age_years, *_CAST_IRON_BY_AGE)) if age_years else _C[name]
