"""Quick reads of a table. Nothing is remembered, so an edit in place always shows.

Opening an engine reads hundreds of columns, and on most models making a Series of each takes longer than the solve.
"""

from __future__ import annotations

from collections.abc import Iterable
from itertools import repeat

import numpy as np
import pandas as pd

# pandas has no public way to a column but through a Series. Should this one go, reads are slower and no different.
_READS_WITHOUT_SERIES = hasattr(pd.DataFrame, "_get_column_array")


def array_of(table: pd.DataFrame, column: str, dtype: type | None = None) -> np.ndarray:
    """What `table[column].to_numpy(dtype)` gives, for reading only."""
    position = table.columns.get_loc(column)
    if _READS_WITHOUT_SERIES and isinstance(position, int):
        stored = table._get_column_array(position)
        if isinstance(stored, np.ndarray):
            values = np.asarray(stored, dtype=dtype).view()
            values.flags.writeable = False
            return values
    return table[column].to_numpy(dtype=dtype)


def positions_in(labels: pd.Index, wanted: np.ndarray) -> np.ndarray:
    """Where each wanted label is among the labels, or -1 if it is not.

    >>> positions_in(pd.Index(["A", "B"]), np.array(["B", "C", "A"])).tolist()
    [1, -1, 0]
    """
    position_of = dict(zip(labels.tolist(), range(len(labels))))
    if len(position_of) < len(labels):
        return labels.get_indexer(wanted)  # which refuses a label that is used twice
    positions = map(position_of.get, wanted.tolist(), repeat(-1))
    return np.fromiter(positions, dtype=np.intp, count=len(wanted))


def is_among(labels: pd.Index | np.ndarray, chosen: Iterable[str]) -> np.ndarray:
    """Which of the labels are chosen.

    >>> is_among(pd.Index(["A", "B"]), ["B", "C"]).tolist()
    [False, True]
    """
    is_chosen = map(set(chosen).__contains__, labels.tolist())
    return np.fromiter(is_chosen, dtype=bool, count=len(labels))
