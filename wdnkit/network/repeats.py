"""Makes one message of the many that one cause gives, with a count and a few examples."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace

from wdnkit.errors import Notice

_MOST_WITH_ONE_CAUSE = 3  # such as those that name one missing pattern
_MOST_ALIKE = 10  # which differ in their values, and so may each be a slip of its own
_EXAMPLES = 3
_FEWEST_COMMON_WORDS = 4  # with fewer, two messages may be about different things
_SUGGESTION = re.compile(r' Did you mean "[^"]*"\?')
_VALUE = re.compile(r'"[^"]*"|\S*\d\S*')
_LINE_IN_PROJECT = re.compile(r"^line \d+ ")  # a .net file has no lines, but its controls have
_QUOTED = re.compile(r'"[^"]*"')
_RARE_WORDS = re.compile(r"_(?: _)+")


def cause_of(notice: Notice) -> Hashable:
    """The same for notices that differ only in their element and their line."""
    message = _SUGGESTION.sub("", _at_either_end(notice.message))  # only the first few get a suggestion
    message = _LINE_IN_PROJECT.sub("", message)
    if notice.element:
        message = message.replace(f" {notice.element} ", " ", 1).replace(f" {notice.element}:", ":", 1)
    return notice.code, notice.severity, notice.file, message


def form_of(notice: Notice) -> Hashable:
    """The same for notices that differ in their labels and values too."""
    return notice.code, notice.severity, notice.file, _wording(notice)


def _wording(notice: Notice) -> str:
    message = _SUGGESTION.sub("", _at_either_end(notice.message))
    if notice.element:
        message = message.replace(f" {notice.element}", " 0", 1)
    return _VALUE.sub("", message)


def _at_either_end(message: str) -> str:
    """A missing node is one cause, whether links start or end at it."""
    return message.replace(' starts at "', ' ends at "', 1)


def without_repeats(notices: Sequence[Notice]) -> list[Notice]:
    """Each group stands where its first notice did."""
    groups = _merged([[notice] for notice in notices], cause_of, _MOST_WITH_ONE_CAUSE)
    groups = _merged(groups, form_of, _MOST_ALIKE)
    groups = _merged(groups, _form_without_rare_words(groups), _MOST_ALIKE)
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


def _form_without_rare_words(groups: list[list[Notice]]) -> Callable[[Notice], Hashable]:
    """A label with no digit and no quotation marks is told from the message's own words by being rare."""
    uses = Counter((first.code, word) for first, *_ in groups for word in set(_wording(first).split()))

    def form(notice: Notice) -> Hashable:
        words = [word if uses[notice.code, word] > _MOST_ALIKE else "_" for word in _wording(notice).split()]
        common_wording = _RARE_WORDS.sub("_", " ".join(words))
        if len(common_wording.split()) < _FEWEST_COMMON_WORDS:
            return form_of(notice)
        return notice.code, notice.severity, notice.file, common_wording

    return form


def _one_message(group: list[Notice]) -> Notice:
    first, *others = group
    if not others:
        return first
    examples = ", ".join(_examples(first, others))
    message = f"{first.message} There are {len(group):,} like this"
    return replace(first, message=f"{message}; others are {examples}." if examples else f"{message}.")


def _examples(first: Notice, others: list[Notice]) -> list[str]:
    """Those that quote another value come first, lest the first one's value seem to be the only one at fault."""
    examples = []
    shown = set(_quoted(first))
    for notice in others:
        values = _quoted(notice)
        new_values = [value for value in values if value not in shown]
        if new_values:
            examples.append(_example(notice, new_values[0]))
            shown.update(values)
        if len(examples) == _EXAMPLES:
            break
    examples = examples or [_example(notice, "") for notice in others[:_EXAMPLES]]
    return list(dict.fromkeys(filter(None, examples)))


def _quoted(notice: Notice) -> list[str]:
    return _QUOTED.findall(_SUGGESTION.sub("", notice.message))


def _example(notice: Notice, value: str) -> str:
    """Such as `J2 ("night", line 7)`, with as much of that as is known."""
    is_label = value == f'"{notice.element}"'
    parts = [notice.element, "" if is_label else value, f"line {notice.line}" if notice.line else ""]
    name, *details = [part for part in parts if part] or [""]
    return f"{name} ({', '.join(details)})" if details else name
