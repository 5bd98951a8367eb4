"""What the words of a row of prices say besides its item: that it is only an accessory, or of one size."""

from __future__ import annotations

import re

from wdnkit import units
from wdnkit.network.materials import material_name
from wdnkit.planning.cost import Item

_MM_PER_M = 1e3
# What follows such a word comes with the item, as in "pipe incl. bends" and "valve in chamber".
_COMES_WITH = re.compile(r"\b(?:with|without|incl\w*|excl\w*|inc|for|and|plus|to|on|at|in|per|c/w)\b|\bw/|[&+]")
_ACCESSORY = re.compile(
    r"\b(?:bend|elbow|tee|fitting|coupling|coupler|reducer|adapt[eo]r|saddle|clamp|gasket|bedding|backfill|surround"
    r"|excavation|trenching|support|anchor|marker|testing|removal|box|chamber|pit|cover|key|spindle|house)(?:e?s)?\b"
)
_AFTER_PIPE = re.compile(r"\bpipes?\s+(?P<word>[a-z]{3,})\b")
_OF_PIPE_ITSELF = {
    *("supply", "supplied", "laid", "installed", "only", "cost", "price", "rate", "material", "materials"),
    *("class", "sdr", "sch", "schedule", "series", "type", "size", "dia", "diameter", "new", "main", "line", "work"),
    *("ductile", "cast", "steel", "copper", "concrete", "asbestos", "galvanised", "galvanized", "pvc", "polyethylene"),
}
_SIZE = re.compile(
    r"(?<![\d./,-])(?P<number>\d+(?:\.\d+)?)[\s-]*(?:(?P<mm>mm\b)|inch(?:es)?\b|in\b(?!\s+(?!pipe|dia)[a-z]{4})|[\"”″])"
    r"|(?:\bdn|ø)\s*(?P<dn>\d+)\b"
)
_RANGE_OF_SIZES = re.compile(
    r"\b(?:up to|over|above|below|under|from)\b|[<>≤≥]|\d\s*(?:mm)?\s*(?:-|–|to|x)\s*(?:dn)?\d"
)


def is_accessory(wording: str, item: Item) -> bool:
    """Whether the price is for something that only goes with the item.

    >>> [is_accessory(wording, Item.PIPE) for wording in ("pipe bend", "bedding for pipe", "pipe incl. bends")]
    [True, True, False]
    """
    if item is Item.LABOUR:
        return False
    subject = _subject(wording)
    # In "house connection" and "pit hydrant" the first word only says what kind it is.
    following = [subject[found.end() :].lstrip() for found in _ACCESSORY.finditer(subject)]
    return any(item.value not in rest or rest.startswith(",") for rest in following)


def may_not_be_pipe(wording: str) -> bool:
    """Whether "pipe" is followed by a word that is not known to describe one.

    >>> [may_not_be_pipe(wording) for wording in ("pipe jacking", "pipe HDPE", "pipe PN16", "water pipe")]
    [True, False, False, False]
    """
    found = _AFTER_PIPE.search(_subject(wording))
    if found is None:
        return False
    word = found["word"]
    is_material = material_name(word) != word
    return not is_material and word not in _OF_PIPE_ITSELF


def diameter_named(wording: str) -> float | None:
    """In mm. None unless the words name exactly one.

    >>> [diameter_named(wording) for wording in ("pipe 200 mm", "DN80 valve", "8 in pipe", "pipe up to 200 mm")]
    [200.0, 80.0, 203.2, None]
    """
    text = wording.casefold()
    sizes = list(_SIZE.finditer(text))
    if len(sizes) != 1 or _RANGE_OF_SIZES.search(text):
        return None
    size = sizes[0]
    if size["dn"] or size["mm"]:
        return float(size["dn"] or size["number"])
    return round(float(size["number"]) * units.INCH * _MM_PER_M, 6)


def mentions_a_size(wording: str) -> bool:
    return bool(_SIZE.search(wording.casefold()))


def _subject(wording: str) -> str:
    return _COMES_WITH.split(_SIZE.sub(" ", wording.casefold()))[0]
