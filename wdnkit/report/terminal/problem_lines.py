"""The problems that a run opens with."""

from __future__ import annotations

import textwrap
from typing import Any

import pandas as pd

from wdnkit.choices import Severity
from wdnkit.errors import count

_IN_FULL = 3
_MOST_TITLES = 5  # after those, and fewer if the problems would not fit one screen
_SCREEN_LINES = 28  # under the verdict
_STUDY_HEADING = "In a study file:"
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
            if len(lines[-1]) + len(_STUDY_HEADING) < _WIDTH:
                lines[-1] += f" {_STUDY_HEADING}"
            else:
                lines.append(_INDENT + _STUDY_HEADING)
            # Whole and unwrapped, to be pasted. Without its empty tables, a study would drop those scenarios.
            lines += [f"{_INDENT}  {line}" for line in problem.study_lines.splitlines()]
    room = max(_SCREEN_LINES - len(lines) - 1, 0)  # one line counts the rest
    following = grave.iloc[len(leading) :].head(min(_MOST_TITLES, room))
    lines += [textwrap.shorten(_heading(problem), _WIDTH, placeholder=" ...") for problem in following.itertuples()]
    if rest := len(grave) - len(leading) - len(following):
        lines.append(f"... and {count(rest, 'smaller problem')}; --out or --json has each with its cause")
    return lines


def _heading(problem: Any) -> str:
    marks = [problem.severity] if problem.severity != Severity.ERROR else []
    if problem.change:
        marks.append(problem.change)
    return f"{problem.id}. {''.join(f'({mark}) ' for mark in marks)}{problem.title}"


def _wrapped(text: str, first: str = _INDENT) -> list[str]:
    return textwrap.wrap(
        text,
        _WIDTH,
        initial_indent=first,
        subsequent_indent=_INDENT + "  ",
        break_long_words=False,
        break_on_hyphens=False,
    )
