"""How far a column's numbers may lie from the true ones, going by how they are printed."""

from __future__ import annotations

import re
from decimal import Decimal
from math import isfinite

from wdnkit.formats.tables.table import Table
from wdnkit.network.log import Log

_LEAST_VALUES = 3  # fewer may be round numbers by chance
_LEAST_LAST_DIGITS = 2  # a column that never reaches this many, like 0, 0, 1 in m3/s, would agree with anything
_TRUSTED_DIGITS = 12  # a spreadsheet's further digits are binary noise
_DECIMALS = re.compile(r"(?P<mark>[.,])(?P<digits>\d+)$")


def column_rounding(table: Table, column: str) -> float:
    """Half of the last digit that a column is printed to, in table units. The column must have been read."""
    unit_sizes = [size for (meaning, _), size in table.sizes.items() if meaning == column]
    values = []
    decimals = 0
    for record in table.records(Log()):
        value = record.number(column)
        if value is not None and isfinite(value):
            values.append(abs(value))
            decimals = max(decimals, _decimals_needed(value), _decimals_written(record.text(column), table))
    last_digit = 10.0**-decimals
    if not unit_sizes or len(values) < _LEAST_VALUES or max(values) < _LEAST_LAST_DIGITS * last_digit:
        return 0.0
    return 0.5 * last_digit * unit_sizes[0]


def _decimals_needed(value: float) -> int:
    printed = Decimal(f"{value:.{_TRUSTED_DIGITS}g}")
    return -int(printed.as_tuple().exponent)


def _decimals_written(text: str, table: Table) -> int:
    """The zeros of 5.00 count, though the number does not keep them."""
    written = _DECIMALS.search(text)
    if written and written["mark"] in table.style.decimal_marks:
        return len(written["digits"])
    return 0
