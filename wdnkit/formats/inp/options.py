"""Reads [OPTIONS] and [TIMES]."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from wdnkit.errors import suggest
from wdnkit.formats.inp.reading import BadLine, Reading, keyword, need
from wdnkit.network.settings import Options, Times
from wdnkit.units import DAY, ENGINE_DIFFUSIVITY, ENGINE_VISCOSITY, FLOW_UNITS, HOUR, FileUnits, clock

_PRESSURE_UNITS = {"PSI": "PSI", "KPA": "KPA", "M": "METERS", "BAR": "BAR", "FEET": "FEET", "FT": "FEET"}
_FORMULAS = {
    "H-W": "H-W",
    "D-W": "D-W",
    "C-M": "C-M",
    "HW": "H-W",
    "DW": "D-W",
    "CM": "C-M",
    "HAZ": "H-W",
    "DAR": "D-W",
}
# Keyword as EPANET matches it: field, and whether zero is allowed.
_NUMBERS = {
    "SPECIFIC VISC": ("viscosity_m2s", False),
    "SPEC": ("specific_gravity", False),
    "VISC": ("viscosity_m2s", False),
    "TRIAL": ("trials", False),
    "ACCU": ("accuracy", False),
    "HEADERROR": ("head_error_m", True),
    "FLOWCHANGE": ("flow_change_lps", True),
    "DEMAND": ("demand_multiplier", True),
    "EMIT": ("emitter_exponent", False),
    "MINI": ("minimum_pressure_m", True),
    "REQ": ("required_pressure_m", True),
    "PRESSURE EXP": ("pressure_exponent", False),
    "TOLER": ("tolerance", True),
    "DIFF": ("diffusivity", True),
} | {name: (name, True) for name in ("CHECKFREQ", "MAXCHECK", "DAMPLIMIT", "HTOL", "QTOL", "RQTOL")}
_NAMES = ("UNITS", "HEADLOSS", "PATTERN", "QUALITY", "PRESSURE", "SPECIFIC", "VISCOSITY", "DEMAND", "EMITTER", "TRIALS")
_TIME_FIELDS = {
    "DURA": "duration_s",
    "HYDR": "hydraulic_step_s",
    "QUAL": "quality_step_s",
    "RULE": "rule_step_s",
    "PATT": "pattern",
    "REPO": "report",
    "STAR": "start_clock_s",
    "STAT": "statistic",
    "MINI": "",
}


def read_options(reading: Reading) -> None:
    given: dict[str, Any] = {}
    reading.each("OPTIONS", lambda reading, tokens, _: _option(reading, tokens, given))
    reading.log.at_line(None)
    if "flow_units" not in given:
        message = (
            "the file names no flow unit, so EPANET's default applies: gpm, feet and inches. Add UNITS to [OPTIONS]."
        )
        reading.log.warn("assumed_units", message)
    pressure_units = given.pop("pressure_units", "")
    units = reading.units = FileUnits(
        given.setdefault("flow_units", "GPM"), pressure_units, given.get("specific_gravity", 1)
    )
    if pressure_units and (pressure_units == "PSI") != units.is_us and pressure_units in ("PSI", "METERS"):
        message = (
            f"pressure settings were read in {pressure_units}, as EPANET 2.3 does. EPANET 2.2 ignores that unit here."
        )
        reading.log.warn("pressure_units", message)
    area = units.size("length") ** 2
    if "viscosity_m2s" in given:
        given["viscosity_m2s"] *= ENGINE_VISCOSITY if given["viscosity_m2s"] > 1e-3 else area
    if given.get("diffusivity", 1) <= 1e-4:
        given["diffusivity"] *= area / ENGINE_DIFFUSIVITY
    given.setdefault("required_pressure_m", given.get("minimum_pressure_m", 0) + 0.1)
    if given.get("pressure_driven") and given["required_pressure_m"] < given.get("minimum_pressure_m", 0) + 0.0999:
        reading.log.error("bad_value", "[OPTIONS] REQUIRED PRESSURE must be at least 0.1 above MINIMUM PRESSURE.")
    for name, kind in (
        ("minimum_pressure_m", "pressure"),
        ("required_pressure_m", "pressure"),
        ("head_error_m", "length"),
        ("flow_change_lps", "flow"),
    ):
        given[name] = given.get(name, 0.0) * units.size(kind)
    given["trials"] = max(1, int(min(given.get("trials", 200), 100_000)))
    tuning = {name: given.pop(name) for name in list(given) if name.isupper()}
    quality = {name: given.pop(name) for name in list(given) if hasattr(reading.draft.quality, name)}
    reading.draft.quality = replace(reading.draft.quality, **quality)
    reading.draft.options = Options(**{"default_pattern": "1", **given}, tuning=tuning)


def _option(reading: Reading, tokens: list[str], given: dict[str, Any]) -> None:
    phrase = " ".join(tokens).upper()
    if len(tokens) == 1 and phrase.startswith(tuple(name[:4] for name in _NAMES)):
        return
    if phrase.startswith(("UNIT", "FLOW UNIT")):
        names = {name: name for name in FLOW_UNITS} | {"SI": "LPS", "L/S": "LPS"}
        given["flow_units"] = keyword(tokens[-1 if phrase.startswith("FLOW ") else 1], names, "a flow unit")
    elif phrase.startswith("PRES") and not phrase.startswith("PRESSURE EXP"):
        given["pressure_units"] = keyword(tokens[1], _PRESSURE_UNITS, "a pressure unit")
    elif phrase.startswith("HEADL"):
        given["headloss"] = keyword(tokens[1].replace("–", "-"), _FORMULAS, "a head-loss formula")
    elif phrase.startswith("QUAL"):
        given.update(_quality(tokens))
    elif phrase.startswith("PATT"):
        given["default_pattern"] = tokens[1]
    elif phrase.startswith("UNBA"):
        need(tokens, 2, "UNBALANCED STOP or UNBALANCED CONTINUE")
        going_on = keyword(tokens[1], {"STOP": False, "CONT": True}, "a choice for UNBALANCED")
        extra = int(min(max(reading.number(tokens[2], "the trials"), 0), 1000)) if going_on and tokens[2:] else 0
        given["extra_trials"] = extra if going_on else None
    elif phrase.startswith("DEMAND MODEL"):
        given["pressure_driven"] = keyword(tokens[-1], {"DD": False, "PD": True}, "a demand model")
    elif phrase.startswith(("BACK", "EMITTER BACK")):
        given["emitter_backflow"] = keyword(tokens[-1], {"YES": True, "NO": False}, "a choice for BACKFLOW")
    elif phrase.startswith(("HYDR", "MAP", "VERI", "SEGM")):
        reading.log.info("unused_option", f'the option "{" ".join(tokens)}" is not needed, and was left out.')
    else:
        _number_option(reading, tokens, phrase, given)


def _number_option(reading: Reading, tokens: list[str], phrase: str, given: dict[str, Any]) -> None:
    prefix = next((prefix for prefix in _NUMBERS if phrase.startswith(prefix)), None)
    if prefix is None:
        if hint := suggest(tokens[0], _NAMES):
            raise BadLine(f'"{tokens[0]}" is not an option.{hint}')
        reading.log.warn("unknown_option", f'"{" ".join(tokens)}" is not an EPANET option, and was left out.')
        return
    name, may_be_zero = _NUMBERS[prefix]
    values = [token for token in tokens[1:] if not token.isalpha()] or tokens[-1:]
    value = reading.number(values[0], tokens[0].upper())
    if (
        not 0 <= value < 1e9
        or (value < 1e-12 and not may_be_zero)
        or (name.endswith("exponent") and not 0.01 <= value <= 10)
    ):
        raise BadLine(f'"{" ".join(tokens)}" is out of range. Give a usual value above zero, or remove the line.')
    if prefix == "SPECIFIC VISC":
        reading.log.info("old_option", "SPECIFIC VISCOSITY was read as VISCOSITY.")
    given[name] = value


def _quality(tokens: list[str]) -> dict[str, str]:
    word = tokens[1].upper()
    if word.startswith("TRACE"):
        need(tokens, 3, "QUALITY TRACE node")
        return {"analysis": "trace", "trace_node": tokens[2]}
    if word.startswith(("NONE", "AGE")):
        return {"analysis": "age" if word.startswith("AGE") else "none"}
    unit = tokens[2] if tokens[2:] and "G/L" in tokens[2].upper() else "mg/L"
    return {"analysis": "chemical", "chemical": tokens[1], "unit": unit}


def read_times(reading: Reading) -> None:
    given: dict[str, Any] = {}
    reading.each("TIMES", lambda reading, tokens, _: _time(reading, tokens, given))
    given.setdefault("report_step_s", HOUR)
    given["report_step_s"] = given["report_step_s"] or given.get("pattern_step_s", HOUR)
    times = Times(**given)
    if times.report_start_s > times.duration_s:
        times = replace(times, report_start_s=0)
    reading.draft.times = times


def _time(reading: Reading, tokens: list[str], given: dict[str, Any]) -> None:
    name = keyword(tokens[0], _TIME_FIELDS, "a time setting")
    if name == "statistic":
        names = {
            "NO": "NONE",
            "AVE": "AVERAGED",
            "AVG": "AVERAGED",
            "MIN": "MINIMUM",
            "MAX": "MAXIMUM",
            "RANGE": "RANGE",
        }
        given[name] = keyword(tokens[-1], names, "a statistic")
        return
    if not name:
        return
    need(tokens, 2, "the setting and its time")
    if name in ("pattern", "report"):
        name += keyword(tokens[1], {"TIME": "_step_s", "STEP": "_step_s", "STAR": "_start_s"}, "TIMESTEP or START")
    first = next((at for at, token in enumerate(tokens) if not token[:1].isalpha()), len(tokens) - 1)
    value = reading.seconds(tokens[first:])
    if value == 0 and name in ("hydraulic_step_s", "pattern_step_s"):
        value = HOUR
        reading.log.info("zero_time_step", f"a time step of zero was read as {clock(HOUR)} h, as EPANET does.")
    given[name] = value % DAY if name == "start_clock_s" else value
