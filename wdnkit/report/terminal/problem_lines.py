"""The problems that a run opens with."""

from __future__ import annotations

import textwrap
from typing import Any

import pandas as pd

from wdnkit.choices import Severity
from wdnkit.errors import count

_IN_FULL = 3
_MOST_TITLES = 5  # after those, so that the problems fit one screen
_WIDTH = 118
_INDENT = " " * 4


def problem_lines(problems: pd.DataFrame) -> list[str]:
    """The leading errors in full, or with none the leading warnings, and then the next few by their titles."""
    grave = problems[problems.severity != Severity.ADVICE.value]
    if grave.empty:
        return []
    leading = grave[grave.severity == grave.severity.iloc[0]].head(_IN_FULL)
    lines = []
    for problem in leading.itertuples():
        lines += _wrapped(_heading(problem), first="")
        lines += _wrapped(f"{'Our assumption' if problem.assumption else 'Cause'}: {problem.cause}")
        lines += _wrapped(f"Remedy: {problem.remedy}")
        if problem.study_lines:
            lines += _wrapped(f"In a study file: {_on_one_line(problem.study_lines)}")
    following = grave.iloc[len(leading) :].head(_MOST_TITLES)
    lines += [textwrap.shorten(_heading(problem), _WIDTH, placeholder=" ...") for problem in following.itertuples()]
    if rest := len(grave) - len(leading) - len(following):
        lines.append(f"... and {count(rest, 'smaller problem')}; --out or --json has each with its cause")
    return lines


def _heading(problem: Any) -> str:
    marks = [problem.severity] if problem.severity != Severity.ERROR else []
    if problem.change:
        marks.append(problem.change)
    return f"{problem.id}. {''.join(f'({mark}) ' for mark in marks)}{problem.title}"


def _on_one_line(study_lines: str) -> str:
    """Tables with no key are there only so that their scenarios still run."""
    tables = [table.partition("\n") for table in f"\n{study_lines}".split("\n[")[1:]]
    with_keys = [f"[{name} {key}" for name, _, key in tables if key]
    ending = ", and list the other scenarios too" if len(with_keys) < len(tables) else ""
    return "; ".join(with_keys) + ending


def _wrapped(text: str, first: str = _INDENT) -> list[str]:
    return textwrap.wrap(
        text,
        _WIDTH,
        initial_indent=first,
        subsequent_indent=_INDENT + "  ",
        break_long_words=False,
        break_on_hyphens=False,
    )
