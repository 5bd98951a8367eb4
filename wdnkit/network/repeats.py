"""Makes one message of the many that one cause gives, with a count and a few examples."""

from __future__ import annotations

import re
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace

from wdnkit.errors import Notice

_MOST_WITH_ONE_CAUSE = 3  # such as those that name one missing pattern
_MOST_ALIKE = 10  # which differ in their values, and so may each be a slip of its own
_EXAMPLES = 3
_SUGGESTION = re.compile(r' Did you mean "[^"]*"\?')
_VALUE = re.compile(r'"[^"]*"|\S*\d\S*')


def cause_of(notice: Notice) -> Hashable:
    """The same for notices that differ only in their element and their line."""
    message = notice.message
    if notice.element:
        message = message.replace(f" {notice.element} ", " ", 1).replace(f" {notice.element}:", ":", 1)
    return notice.code, notice.severity, notice.file, message


def form_of(notice: Notice) -> Hashable:
    """The same for notices that differ in their labels and values too."""
    message = _SUGGESTION.sub("", notice.message)
    if notice.element:
        message = message.replace(f" {notice.element}", " 0", 1)
    return notice.code, notice.severity, notice.file, _VALUE.sub("", message)


def without_repeats(notices: Sequence[Notice]) -> list[Notice]:
    """Each group stands where its first notice did."""
    groups = _merged([[notice] for notice in notices], cause_of, _MOST_WITH_ONE_CAUSE)
    groups = _merged(groups, form_of, _MOST_ALIKE)
    return [_one_message(group) for group in groups]


def _merged(groups: list[list[Notice]], key: Callable[[Notice], Hashable], most: int) -> list[list[Notice]]:
    keys = [key(group[0]) for group in groups]
    alike: dict[Hashable, list[list[Notice]]] = {}
    for one, group in zip(keys, groups):
        alike.setdefault(one, []).append(group)
    merged = []
    for one, group in zip(keys, groups):
        if len(alike[one]) <= most:
            merged.append(group)
        elif group is alike[one][0]:
            merged.append([notice for member in alike[one] for notice in member])
    return merged


def _one_message(group: list[Notice]) -> Notice:
    first, *others = group
    if not others:
        return first
    examples = ", ".join(dict.fromkeys(filter(None, map(_place, others[:_EXAMPLES]))))
    message = f"{first.message} There are {len(group):,} like this"
    return replace(first, message=f"{message}; others are {examples}." if examples else f"{message}.")


def _place(notice: Notice) -> str:
    if notice.element and notice.line:
        return f"{notice.element} (line {notice.line})"
    return f"line {notice.line}" if notice.line else notice.element or ""
