"""Reads [TIMES], and the many ways of writing a time."""

from __future__ import annotations

import re
from dataclasses import replace

from wdnkit.choices import Choice
from wdnkit.formats.inp.context import Reading
from wdnkit.formats.inp.keywords import BadLine, is_word, keyword, meaning, need
from wdnkit.network.settings import Times
from wdnkit.units import DAY, HOUR, MINUTE, clock

_TIME = re.compile(r"(?P<digits>[\d.,:]+(?:E[-+]?\d+)?)\s*(?P<unit>[A-Z. ]*)")
_TIME_UNITS = {"SEC": 1, "MIN": MINUTE, "HOU": HOUR, "HR": HOUR, "DAY": DAY}
_LONGEST_YEARS = 50  # keeps the engine's seconds within 32 bits
_LONGEST_TIME_S = _LONGEST_YEARS * 365 * DAY
_ROUNDING_ERROR_S = 1e-6  # keeps a whole second that is stored as 0.9999999 from being cut


class _TimeKeyword(Choice):
    DURATION = "DURA"
    HYDRAULIC = "HYDR"
    QUALITY = "QUAL"
    RULE = "RULE"
    PATTERN = "PATT"
    REPORT = "REPO"
    START = "STAR"
    STATISTIC = "STAT"
    MINIMUM_TRAVEL_TIME = "MINI"  # of EPANET 1, and no longer used


# The field of `Times` that each keyword sets. For two of them it depends on the second word.
_FIELDS = {
    _TimeKeyword.DURATION: "duration_s",
    _TimeKeyword.HYDRAULIC: "hydraulic_step_s",
    _TimeKeyword.QUALITY: "quality_step_s",
    _TimeKeyword.RULE: "rule_step_s",
    _TimeKeyword.START: "start_clock_s",
}
_FIELDS_BY_SECOND_WORD = {
    _TimeKeyword.PATTERN: {"TIME": "pattern_step_s", "STEP": "pattern_step_s", "STAR": "pattern_start_s"},
    _TimeKeyword.REPORT: {"TIME": "report_step_s", "STEP": "report_step_s", "STAR": "report_start_s"},
}
_STATISTICS = {"NO": "NONE", "AVE": "AVERAGED", "AVG": "AVERAGED", "MIN": "MINIMUM", "MAX": "MAXIMUM", "RANGE": "RANGE"}


def read_times(reading: Reading) -> None:
    statistic = Times().statistic
    seconds_by_field: dict[str, int] = {}

    def read_line(reading: Reading, tokens: list[str], _comment: str) -> None:
        nonlocal statistic
        setting = keyword(tokens[0], _TimeKeyword, "a time setting")
        if setting is _TimeKeyword.STATISTIC:
            statistic = meaning(tokens[-1], _STATISTICS, "a statistic")
            if statistic != "NONE":
                reading.log.info("unused_option", "STATISTIC is kept for EPANET's own report, and affects no result.")
        elif setting is _TimeKeyword.MINIMUM_TRAVEL_TIME:
            reading.log.info("unused_option", f'the option "{" ".join(tokens)}" is not needed, and was left out.')
        else:
            need(tokens, 2, "the setting and its time")
            field = _field_name(setting, tokens[1])
            seconds_by_field[field] = _field_seconds(reading, field, tokens)

    reading.each("TIMES", read_line)
    times = Times(**seconds_by_field, statistic=statistic)
    if times.report_step_s == 0:
        times = replace(times, report_step_s=times.pattern_step_s)
    if times.report_start_s > times.duration_s:
        reading.log.at_line(None)
        reading.log.info("unused_option", "REPORT START is after the end of the run, so it is 0, as in EPANET.")
        times = replace(times, report_start_s=0)
    reading.draft.times = times


def _field_name(setting: _TimeKeyword, second_word: str) -> str:
    if setting in _FIELDS_BY_SECOND_WORD:
        return meaning(second_word, _FIELDS_BY_SECOND_WORD[setting], "TIMESTEP or START")
    return _FIELDS[setting]


def _field_seconds(reading: Reading, field: str, tokens: list[str]) -> int:
    seconds = read_seconds(reading, _after_keywords(tokens))
    if seconds == 0 and field in ("hydraulic_step_s", "pattern_step_s"):
        reading.log.info("zero_time_step", f"a time step of zero was read as {clock(HOUR)} h, as EPANET does.")
        return HOUR
    if field == "start_clock_s":
        return seconds % DAY
    return seconds


def _after_keywords(tokens: list[str]) -> list[str]:
    """The tokens from the first number on. Without a number, the last word, for the message to quote."""
    for position, token in enumerate(tokens):
        if not is_word(token):
            return tokens[position:]
    return tokens[-1:]


def read_seconds(reading: Reading, tokens: list[str], *, in_control: bool = False) -> int:
    """A time or a clock time in any of its spellings, to the nearest second.

    In controls and control rules, EPANET cuts decimal hours to the second instead of rounding them.
    """
    text = " ".join(tokens)
    match = _TIME.fullmatch(text.upper())
    if not match or match["digits"].count(":") > 2:
        raise BadLine(f'"{text}" is not a time. Write it like 6:30, 6.5, 90 MIN or 6:30 PM.')
    parts = [reading.number(part, "the time") for part in match["digits"].rstrip(":").split(":")]
    has_minutes = len(parts) > 1
    hours = sum(part / 60**place for place, part in enumerate(parts))
    unit = re.sub(r"[. ]", "", match["unit"])
    if unit in ("AM", "PM"):
        hours = _hours_since_midnight(reading, hours, text, is_pm=unit == "PM")
    elif unit not in ("", "H"):
        unit_s = meaning(unit, _TIME_UNITS, "a unit of time")
        if has_minutes and unit_s != HOUR:
            raise BadLine(f'"{text}" mixes hours:minutes with a unit. Use one or the other.')
        hours *= unit_s / HOUR
    seconds = hours * HOUR
    if seconds > _LONGEST_TIME_S:
        raise BadLine(f'"{text}" is longer than {_LONGEST_YEARS} years, the most that wdnkit takes.')
    if in_control and not has_minutes:
        return int(seconds + _ROUNDING_ERROR_S)
    return int(seconds + 0.5)


def _hours_since_midnight(reading: Reading, hours: float, text: str, *, is_pm: bool) -> float:
    fits_12_hour_clock = hours < 13
    if fits_12_hour_clock:
        return hours % 12 + 12 if is_pm else hours % 12
    if not is_pm or hours >= 24:
        raise BadLine(f'"{text}" is not a time of day. Write it like 20:00 or 8 PM.')
    reading.log.info("clock_spelling", f'"{text}" was read as a 24-hour time.')
    return hours
