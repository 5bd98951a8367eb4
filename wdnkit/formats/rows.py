"""Long tables as text, fast: one format operation for each row, a chunk at a time."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np
import pandas as pd

_ROWS_IN_A_CHUNK = 10_000  # enough to be fast, and few enough to need little memory

# A column: its % format, and the values for that format.
Field = tuple[str, np.ndarray]


def texts(
    values: Iterable[object],
    plain_format: str,
    needs_care: re.Pattern[str],
    convert: Callable[[object], str],
    missing: str,
) -> Field:
    """A column of anything but floats. Plain text goes into `plain_format` as it is; anything else through `convert`.

    `needs_care` finds what is not plain. It is given the values with a line end before each.
    """
    cells = np.asarray(values, dtype=object)
    if _are_plain_text(cells, needs_care):
        return plain_format, cells
    positions, distinct = pd.factorize(cells)
    converted = [convert(value) for value in distinct.tolist()]
    converted.append(missing)  # pandas gives a missing value the position -1
    return "%s", np.array(converted, dtype=object)[positions]


def _are_plain_text(cells: np.ndarray, needs_care: re.Pattern[str]) -> bool:
    try:
        distinct = set(cells.tolist())
        is_printable = " ".join(distinct).isprintable()
    except TypeError:  # not all are text
        return False
    if "" in distinct or not is_printable:
        return False
    return not needs_care.search("\n" + "\n".join(distinct))


def numbers(values: np.ndarray, number_format: str, missing: str) -> Field:
    """A column of floats, with `missing` for those that are not finite."""
    finite = np.isfinite(values)
    if finite.all():
        return number_format, values
    cells = np.full(len(values), missing, dtype=object)
    cells[finite] = [number_format % value for value in values[finite].tolist()]
    return "%s", cells


def lines(fields: Sequence[Field], between: str, before: str, after: str) -> Iterator[str]:
    """The text of the rows, many to a string."""
    if not fields:
        return
    formats = [field_format for field_format, _ in fields]
    columns = [values for _, values in fields]
    row_format = before + between.join(formats) + after
    for first in range(0, len(columns[0]), _ROWS_IN_A_CHUNK):
        chunk = [values[first : first + _ROWS_IN_A_CHUNK].tolist() for values in columns]
        yield "".join([row_format % row for row in zip(*chunk)])
