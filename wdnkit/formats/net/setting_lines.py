"""A project's options, patterns, curves, controls and map settings as `.inp` lines. Blank options keep defaults."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from itertools import zip_longest

from wdnkit.formats.net import slots
from wdnkit.formats.net.saved_project import SavedProject
from wdnkit.formats.net.script import Script, typed_number

_PLAIN_OPTIONS = (
    *("Headloss", "Specific Gravity", "Viscosity", "Trials", "Accuracy", "Pattern", "Demand Multiplier"),
    *("Emitter Exponent", "Diffusivity", "Tolerance"),
    *slots.TUNING,
)
_ANALYSES = ("None", "Age", "Trace")  # any other word names a chemical
_EXTRA_TRIALS = "10"  # what the editor means by Continue
_WALL_ORDERS = {"Zero": "0", "First": "1"}
_STATISTICS = ("NO", "AVE", "MIN", "MAX", "RANGE")
_STATUS_REPORTS = ("NO", "YES", "FULL")
_MAP_UNITS = {0: "Feet", 1: "Meters", 2: "Degrees"}
_HOURS = re.compile(r"(\d{1,9}(?:\.\d*)?)(?::(\d\d?))?(?::(\d\d?))?", re.ASCII)


def add_settings(script: Script, project: SavedProject) -> None:
    options = project.options
    _add_hydraulic_options(script, options)
    _add_quality_options(script, options)
    _add_times(script, options)
    _add_options(script, "ENERGY", options, slots.ENERGY)
    _add_patterns(script, project)
    _add_curves(script, project)
    _add_map_settings(script, project)


def add_controls(script: Script, project: SavedProject) -> None:
    """They are typed as in an `.inp` file, in two editors."""
    for number, line in enumerate(project.controls, 1):
        script.add_as_typed("CONTROLS", f"line {number} of the simple controls", line)
    for number, line in enumerate(project.rules, 1):
        script.add_as_typed("RULES", f"line {number} of the rule-based controls", line)


def _add_option(script: Script, section: str, name: str, *values: str) -> None:
    if values[0]:
        script.add(section, f"the option {name}", *name.split(), *values)


def _add_options(script: Script, section: str, options: Mapping[str, str], names: Iterable[str]) -> None:
    for name in names:
        _add_option(script, section, name, options[name])


def _add_hydraulic_options(script: Script, options: Mapping[str, str]) -> None:
    _add_option(script, "OPTIONS", "Units", script.choice(options["Units"]))
    _add_options(script, "OPTIONS", options, _PLAIN_OPTIONS)
    for name in slots.ERROR_LIMITS:
        limit = typed_number(options[name])
        if limit is None or limit > 0:  # any other is no limit
            _add_option(script, "OPTIONS", name, options[name])
    if script.choice(options["Unbalanced"]) == "Stop":
        _add_option(script, "OPTIONS", "Unbalanced", "Stop")
    else:
        _add_option(script, "OPTIONS", "Unbalanced", "Continue", _EXTRA_TRIALS)
    if options["Demand Model"].upper() not in ("", "DDA"):
        _add_options(script, "OPTIONS", options, slots.PRESSURE_DRIVEN)
    status_report = script.choice(options["Status"])
    if status_report.upper() in _STATUS_REPORTS:
        _add_option(script, "REPORT", "Status", status_report)


def _add_quality_options(script: Script, options: Mapping[str, str]) -> None:
    analysis = script.choice(options["Quality"], among=_ANALYSES)
    if analysis.upper() != "TRACE":
        _add_option(script, "OPTIONS", "Quality", analysis, options["Quality Unit"])
    elif options["Trace"]:
        _add_option(script, "OPTIONS", "Quality", analysis, options["Trace"])
    else:
        script.log.warn("stale_reference", "the quality options name no node to trace, so no trace is run.")
    # The editor has one order for pipes and tanks.
    _add_option(script, "REACTIONS", "Order Bulk", options["Order Bulk"])
    _add_option(script, "REACTIONS", "Order Tank", options["Order Bulk"])
    _add_option(script, "REACTIONS", "Order Wall", _wall_order(script, options["Order Wall"]))
    _add_options(script, "REACTIONS", options, slots.REACTIONS)


def _wall_order(script: Script, typed: str) -> str:
    word = script.choice(typed)
    if word in _WALL_ORDERS:
        return _WALL_ORDERS[word]
    if word not in ("", "1"):
        script.log.warn("unused_value", f'the wall reaction order "{word}" was read as First, as in EPANET.')
    return "1"


def _add_times(script: Script, options: Mapping[str, str]) -> None:
    for name in slots.TIMES:
        time = _quality_step(script, options[name]) if name == "Quality Timestep" else options[name]
        if time:
            script.add("TIMES", f"the option {name}", *name.split(), *time.split())
    statistic = script.choice(options["Statistic"])
    if statistic.upper().startswith(_STATISTICS):
        _add_option(script, "TIMES", "Statistic", statistic)
    elif statistic:
        script.log.info("unused_option", f'the statistic "{statistic}" affects no result, and was left out.')


def _quality_step(script: Script, typed: str) -> str:
    """Early projects gave it in minutes, so EPANET takes any step of more than an hour for that many minutes."""
    match = _HOURS.fullmatch(typed.replace(",", "."))
    if not match:
        return typed
    hours = sum(float(part or 0) / 60**place for place, part in enumerate(match.groups()))
    if hours <= 1:
        return typed
    message = f'the quality time step "{typed}" was read as {hours:g} minutes, as EPANET does on opening a project.'
    script.log.info("old_option", message)
    return f"{hours:g} MIN"


def _add_patterns(script: Script, project: SavedProject) -> None:
    _report_bad_labels(script, "pattern", [pattern.label for pattern in project.patterns])
    for label, comment, multipliers in project.patterns:
        source = f"pattern {label}"
        script.add("PATTERNS", source, comment=comment)
        script.add("PATTERNS", source, label)
        filled = [multiplier.strip() for multiplier in multipliers if multiplier.strip()]
        if any(not multiplier.strip() for multiplier in multipliers[: len(filled)]):
            message = f"{source} has a blank period. The later multipliers move up to fill it, as in EPANET."
            script.log.warn("unused_value", message, label)
        for multiplier in filled:
            script.add("PATTERNS", source, label, multiplier)


def _add_curves(script: Script, project: SavedProject) -> None:
    _report_bad_labels(script, "curve", [curve.label for curve in project.curves])
    for label, comment, kind, xs, ys in project.curves:
        source = f"curve {label}"
        script.add("CURVES", source, comment=f"{kind.strip().upper() or 'GENERAL'}: {comment}")
        for x, y in zip_longest(xs, ys, fillvalue=""):
            point = (x.strip(), y.strip())
            if all(point):
                script.add("CURVES", source, label, *point)
            elif any(point):
                message = f"{source} has a point with only one of its two values. Fill in the other, or delete it."
                script.log.error("missing_value", message, label)


def _report_bad_labels(script: Script, kind: str, labels: list[str]) -> None:
    """As lines, two patterns with one label would be joined into one."""
    seen = set()
    for label in labels:
        if not label:
            script.log.error("bad_label", f"a {kind} has no label. Give it one in EPANET.")
        elif label in seen:
            script.log.error("duplicate_label", f'two {kind}s have the label "{label}". Rename one.', label)
        seen.add(label)


def _add_map_settings(script: Script, project: SavedProject) -> None:
    for text, place, anchor in project.map_labels:
        script.add_as_typed("LABELS", "a map label", f'{_numbers(place)} "{text}" {anchor}')
    backdrop = project.backdrop
    if backdrop is None:
        message = "the map's labels or its backdrop cannot be read, and were left out. They affect no result."
        script.log.warn("unread_text", message)
        return
    lines = [f"DIMENSIONS {_numbers(backdrop.corners)}", f"UNITS {_MAP_UNITS.get(backdrop.unit, 'None')}"]
    if backdrop.file:
        lines.append(f"FILE {backdrop.file}")
    lines.append(f"OFFSET {_numbers(backdrop.offset)}")
    for line in lines:
        script.add_as_typed("BACKDROP", "the backdrop", line)


def _numbers(values: Iterable[float]) -> str:
    return " ".join(f"{value:.12g}" for value in values)
