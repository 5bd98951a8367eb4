"""Finds the features that an asset register keeps although they carry no water."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection

from wdnkit.formats.gis.layer_columns import fold
from wdnkit.formats.gis.layers import Layer

_OUT_OF_SERVICE = re.compile(
    r"abandon(ed|ad[oa]|né)?(inplace)?|aband|abnd?|retired|removed|decommissioned|disused|inactive|outofservice"
    r"|notinservice|proposed|planned|future|desativad[oa]|stillgelegt"
)


def out_of_service(layer: Layer, skipped: Collection[str]) -> dict[str, dict[str, int]]:
    """For each column that has words like Abandoned, how many features have each."""
    found = {}
    skipped = {column.casefold() for column in skipped}
    for column, values in layer.columns.items():
        if column.casefold() in skipped:
            continue
        texts = Counter(value for value in values if isinstance(value, str))
        words = {text: number for text, number in texts.items() if _OUT_OF_SERVICE.fullmatch(fold(text))}
        if words:
            found[column] = words
    return found
