"""Long tables as text, fast: one format operation for each row, a chunk at a time."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

_CHUNK = 10_000

Field = tuple[str, np.ndarray]  # a % format, and the values for it


def texts(
    values: Any, plain_format: str, needs_care: re.Pattern[str], convert: Callable[[Any], str], missing: str
) -> Field:
    """Converts each distinct value once, unless all are text in which, one to a line, nothing `needs_care`."""
    values = np.asarray(values, dtype=object)
    with suppress(TypeError):
        distinct = set(values.tolist())
        joined = " ".join(distinct)
        if "" not in distinct and joined.isprintable() and not needs_care.search("\n" + "\n".join(distinct)):
            return plain_format, values
    codes, distinct = pd.factorize(values)
    return "%s", np.array([*map(convert, distinct.tolist()), missing], dtype=object)[codes]


def numbers(values: np.ndarray, number_format: str, missing: str) -> Field:
    finite = np.isfinite(values)
    if finite.all():
        return number_format, values
    cells = np.full(len(values), missing, dtype=object)
    cells[finite] = [number_format % value for value in values[finite].tolist()]
    return "%s", cells


def lines(fields: Sequence[Field], between: str, before: str, after: str) -> Iterator[str]:
    template = before + between.join(form for form, _ in fields) + after
    for first in range(0, len(fields[0][1]) if fields else 0, _CHUNK):
        yield "".join(map(template.__mod__, zip(*(values[first : first + _CHUNK].tolist() for _, values in fields))))
