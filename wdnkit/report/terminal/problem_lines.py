"""The problems that a run opens with."""

from __future__ import annotations

import pandas as pd


def problem_lines(problems: pd.DataFrame) -> list[str]:
    return list(problems.title)
