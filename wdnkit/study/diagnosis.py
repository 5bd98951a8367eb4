"""Turns a run's findings into problems."""

from __future__ import annotations

from wdnkit.choices import Engine
from wdnkit.study.study_result import StudyResult


def with_problems(result: StudyResult, engine: Engine) -> StudyResult:
    """The last step of a run: its findings have their `waived` and `change` already."""
    return result
