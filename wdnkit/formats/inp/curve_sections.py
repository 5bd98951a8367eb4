"""Reads [PATTERNS] and [CURVES], and gives each curve the units of its use."""

from __future__ import annotations

import re
from dataclasses import replace

from wdnkit.formats.inp.context import LineReader, Reading
from wdnkit.formats.inp.engine_limits import FALLBACK_PATTERN, MOST_MULTIPLIERS_ON_A_LINE
from wdnkit.formats.inp.keywords import is_word, need
from wdnkit.network.schema import CURVE_AXES
from wdnkit.network.settings import Curve

_CURVE_KINDS = {"PUMP": "pump", "EFFIC": "efficiency", "VOLUME": "volume", "HEADLOSS": "headloss", "VALVE": "valve"}
# Comments that describe nothing: column headings and ruled lines.
_COLUMN_HEADINGS = re.compile(r"ID\s+(Multipliers|X-Value.*)|[-=.\s]*", re.IGNORECASE)


def _each_with_comment_above(reading: Reading, section: str, read_line: LineReader) -> None:
    """Like `Reading.each`, but passes the comment on the line above, where patterns and curves are described."""
    last_comment = ""

    def read_line_or_comment(reading: Reading, tokens: list[str], comment: str) -> None:
        nonlocal last_comment
        if tokens:
            comment_above = last_comment
            last_comment = ""
            read_line(reading, tokens, comment_above)
        else:
            last_comment = "" if _COLUMN_HEADINGS.fullmatch(comment) else comment

    reading.each(section, read_line_or_comment)


def read_patterns(reading: Reading) -> None:
    _each_with_comment_above(reading, "PATTERNS", _read_multipliers)
    for multipliers in reading.draft.patterns.values():
        if not multipliers:
            multipliers.append(1.0)
    _drop_missing_default_pattern(reading)


def _read_multipliers(reading: Reading, tokens: list[str], comment_above: str) -> None:
    draft = reading.draft
    label, *values = tokens
    if label not in draft.patterns and comment_above:
        draft.pattern_descriptions[label] = comment_above
    if len(values) > MOST_MULTIPLIERS_ON_A_LINE:
        message = (
            f"all {len(values)} multipliers of pattern {label} on this line were read. "
            f"EPANET reads only {MOST_MULTIPLIERS_ON_A_LINE}, so its own results will differ."
        )
        reading.log.warn("long_line", message)
    multipliers = draft.patterns.setdefault(label, [])
    what = f"pattern {label}: the multiplier"
    multipliers += [reading.number(value, what) for value in values]


def _drop_missing_default_pattern(reading: Reading) -> None:
    draft = reading.draft
    reading.log.at_line(None)
    default = draft.options.default_pattern
    if default in draft.patterns:
        return
    message = f'the default pattern "{default}" does not exist, so none applies.'
    in_other_case = [label for label in draft.patterns if label.casefold() == default.casefold()]
    if in_other_case:  # EPANET solves the file without it, so it is not repaired
        reading.log.warn("stale_reference", f'{message} Did you mean "{in_other_case[0]}"?')
    elif default not in ("", FALLBACK_PATTERN):
        reading.log.info("stale_reference", message)
    draft.options = replace(draft.options, default_pattern="")


def read_curves(reading: Reading) -> None:
    """Each curve takes the units of the kind that the file gives it, until `use_curve` knows better."""
    curves = reading.draft.curves
    _each_with_comment_above(reading, "CURVES", _read_point)
    for label, points in reading.curve_points.items():
        declared = curves[label]
        curves[label] = curve_in_table_units(reading, points, declared.kind, description=declared.description)


def _read_point(reading: Reading, tokens: list[str], comment_above: str) -> None:
    need(tokens, 3, "label, x, y")
    label = tokens[0]
    if len(tokens) == 4 and not is_word(tokens[3]):  # a word there is the curve's kind
        reading.leave_out(tokens[3:])
    if label not in reading.draft.curves:
        reading.draft.add_curve(label, _declared_curve(tokens, comment_above))
    what = f"curve {label}: the value"
    x = reading.number(tokens[1], what)
    y = reading.number(tokens[2], what)
    reading.curve_points.setdefault(label, []).append((x, y))


def _declared_curve(tokens: list[str], comment_above: str) -> Curve:
    """A curve with no points yet. Its kind follows the first point, or heads a comment like "PUMP: booster"."""
    prefix, colon, after_prefix = comment_above.partition(":")
    if len(tokens) > 3:
        kind = _curve_kind(tokens[3])
    elif colon:
        kind = _curve_kind(prefix)
    else:
        kind = "generic"
    description = after_prefix.strip() if colon and prefix.isupper() else comment_above
    return Curve(kind, (), description)


def _curve_kind(word: str) -> str:
    for prefix, kind in _CURVE_KINDS.items():
        if word.upper().startswith(prefix):
            return kind
    return "generic"


def curve_in_table_units(
    reading: Reading, points: list[tuple[float, float]], kind: str, *, description: str = ""
) -> Curve:
    x_kind, y_kind = CURVE_AXES[kind]
    x_size = reading.units.size(x_kind)
    y_size = reading.units.size(y_kind)
    return Curve(kind, tuple((x * x_size, y * y_size) for x, y in points), description)


def use_curve(reading: Reading, token: str, kind: str) -> str:
    """The label of the curve in the units of this use. A curve with two uses becomes two curves."""
    draft = reading.draft
    label = reading.label(token, draft.curves)
    if label not in reading.curve_points:
        return label
    if (label, kind) in reading.curve_uses:
        return reading.curve_uses[label, kind]
    points = reading.curve_points[label]
    curve = curve_in_table_units(reading, points, kind, description=draft.curves[label].description)
    has_another_use = label in reading.curve_uses.values()
    if has_another_use:
        label_of_use = draft.add_curve(f"{label}_{kind}", curve)
    else:
        label_of_use = label
        draft.curves[label] = curve
    reading.curve_uses[label, kind] = label_of_use
    return label_of_use
