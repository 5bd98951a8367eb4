"""The notices of a run: each said once, with the scenarios that it came up in."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from wdnkit.errors import Notice

# These notices name their own scenario, or hold for all.
GENERAL_CODES = (
    "demand_factor",
    "fire_flow",
    "peaked_twice",
    "assumed_day",
    "assumed_duration",
    "fire_time",
    "pressure_limit",
)


class RunNotices:
    def __init__(self) -> None:
        self._scenarios_of: dict[Notice, list[str]] = {}

    def add(self, notices: Iterable[Notice], scenario: str | None = None) -> None:
        for notice in notices:
            names = self._scenarios_of.setdefault(notice, [])
            if scenario and scenario not in names and notice.code not in GENERAL_CODES:
                names.append(scenario)

    def merged(self) -> list[Notice]:
        notices = []
        for notice, names in self._scenarios_of.items():
            if names:
                notice = replace(notice, message=f"{', '.join(names)}: {notice.message}")
            notices.append(notice)
        return notices
