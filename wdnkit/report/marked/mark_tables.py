"""The marks of a comparison as tables, and as records for JSON."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from wdnkit.analysis.marking.marks import Marking
from wdnkit.analysis.marking.sheet_working import CellRange

if TYPE_CHECKING:
    from wdnkit.study.comparison import Comparison

_OF_THE_FIRST_SLIP = ("kind", "sheet", "cell", "trial", "loop", "pipe", "message")


def mark_tables(result: Comparison) -> dict[str, pd.DataFrame]:
    """The first has a row for each sheet."""
    marks = pd.DataFrame([_mark_row(marking) for marking in result.markings], dtype=object)
    return {"marks": marks, "slips": result.slips, "ranges": _range_table(result)}


def sheet_record(marking: Marking) -> dict[str, object]:
    return _summary(marking) | {
        "method": marking.method,
        "read": [block._asdict() for block in marking.working.read],
        "unread": [block._asdict() for block in marking.working.unread],
    }


def _summary(marking: Marking) -> dict[str, object]:
    return {
        "file": marking.working.name,
        "mark": marking.mark.value,
        "slip_count": len(marking.slips),
        "progress": marking.progress,
    }


def _mark_row(marking: Marking) -> dict[str, object]:
    first_slip = marking.slips[0]._asdict() if marking.slips else {}
    row = _summary(marking)
    for field in _OF_THE_FIRST_SLIP:
        row[f"first_{field}"] = first_slip.get(field)
    row["method"] = marking.method
    row["not_read"] = "; ".join(f"{block.sheet} {block.cells}" for block in marking.working.unread)
    return row


def _range_table(result: Comparison) -> pd.DataFrame:
    rows = []
    for marking in result.markings:
        working = marking.working
        rows += [(working.name, *block, False) for block in working.unread]
        rows += [(working.name, *block, True) for block in working.read]
    return pd.DataFrame(rows, columns=["file", *CellRange._fields, "read"])
