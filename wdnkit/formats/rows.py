"""Long tables as text, fast: one format operation for each row, a chunk at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

_CHUNK = 10_000

Field = tuple[str, np.ndarray]  # a % format, and the values for it


def mapped(values: Any, convert: Callable[[Any], str], missing: str) -> Field:
    """Converts each distinct value once."""
    codes, distinct = pd.factorize(np.asarray(values, dtype=object))
    return "%s", np.array([*map(convert, distinct.tolist()), missing], dtype=object)[codes]


def numbers(values: np.ndarray, number_format: str, missing: str) -> Field:
    finite = np.isfinite(values)
    if finite.all():
        return number_format, values
    texts = np.full(len(values), missing, dtype=object)
    texts[finite] = [number_format % value for value in values[finite].tolist()]
    return "%s", texts


def lines(fields: Sequence[Field], between: str, before: str, after: str) -> Iterator[str]:
    template = before + between.join(form for form, _ in fields) + after
    for first in range(0, len(fields[0][1]) if fields else 0, _CHUNK):
        yield "".join(map(template.__mod__, zip(*(values[first : first + _CHUNK].tolist() for _, values in fields))))
