"""Reports a mistake in an element, at the place in the file that the element came from."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from typing import Any

from wdnkit.network.log import Log
from wdnkit.network.model import Network
from wdnkit.network.schema import singular

# Finds the row that an element was read from, by its table and its label. A demand has a row number for a label.
# The row's "place" says where it was read, and its "unread" which columns the reader has reported already.
RowFinder = Callable[[str, Any], Mapping[str, Any]]


class Faults:
    def __init__(self, network: Network, log: Log, row_of: RowFinder) -> None:
        self.log = log
        self._network = network
        self._row_of = row_of

    def add(self, table: str, label: str, text: str, *, code: str) -> None:
        """`text` carries on a sentence that starts by naming the element."""
        if table == "demands":
            element = self._network.demands.node[label]
            subject = f"the demand at {element}"
        else:
            element = label
            subject = f"{singular(table)} {label}"
        place = self._row_of(table, label).get("place")
        self.log.error(code, f"{subject} {text}", element, place)

    def unread_columns(self, table: str, label: str) -> Collection[str]:
        """The columns that the reader could not fill. It has said so, and one message is enough."""
        return self._row_of(table, label).get("unread", ())
