"""Reads [OPTIONS]."""

from __future__ import annotations

import re
from dataclasses import replace
from enum import Enum, auto

from wdnkit.choices import HeadlossFormula, QualityAnalysis
from wdnkit.errors import suggest
from wdnkit.formats.inp.context import DEFAULT_FLOW_UNITS, Reading
from wdnkit.formats.inp.engine_limits import FALLBACK_PATTERN, LARGEST_ABSOLUTE_DIFFUSIVITY, LARGEST_ABSOLUTE_VISCOSITY
from wdnkit.formats.inp.keywords import YES_OR_NO, BadLine, meaning, need, starts_with
from wdnkit.network.settings import Options, Quality
from wdnkit.units import ENGINE_DIFFUSIVITY, ENGINE_VISCOSITY, FLOW_UNITS, FileUnits


class _Number(Enum):
    """The options whose value is a number."""

    VISCOSITY = auto()
    SPECIFIC_GRAVITY = auto()
    TRIALS = auto()
    ACCURACY = auto()
    HEAD_ERROR = auto()
    FLOW_CHANGE = auto()
    DEMAND_MULTIPLIER = auto()
    EMITTER_EXPONENT = auto()
    MINIMUM_PRESSURE = auto()
    REQUIRED_PRESSURE = auto()
    PRESSURE_EXPONENT = auto()
    TOLERANCE = auto()
    DIFFUSIVITY = auto()
    TUNING = auto()  # any of several that are passed to the engine as they are


# By how the line starts, as EPANET matches it. The first that fits applies.
_NUMBERS = {
    "SPECIFIC VISC": _Number.VISCOSITY,
    "SPEC": _Number.SPECIFIC_GRAVITY,
    "VISC": _Number.VISCOSITY,
    "TRIAL": _Number.TRIALS,
    "ACCU": _Number.ACCURACY,
    "HEADERROR": _Number.HEAD_ERROR,
    "FLOWCHANGE": _Number.FLOW_CHANGE,
    "DEMA": _Number.DEMAND_MULTIPLIER,
    "EMIT": _Number.EMITTER_EXPONENT,
    "MINI": _Number.MINIMUM_PRESSURE,
    "REQ": _Number.REQUIRED_PRESSURE,
    "PRES EXP": _Number.PRESSURE_EXPONENT,
    "TOLER": _Number.TOLERANCE,
    "DIFF": _Number.DIFFUSIVITY,
    "CHECKFREQ": _Number.TUNING,
    "MAXCHECK": _Number.TUNING,
    "DAMPLIMIT": _Number.TUNING,
    "HTOL": _Number.TUNING,
    "QTOL": _Number.TUNING,
    "RQTOL": _Number.TUNING,
}
_EXPONENTS = (_Number.EMITTER_EXPONENT, _Number.PRESSURE_EXPONENT)
_NEVER_ZERO = (_Number.VISCOSITY, _Number.SPECIFIC_GRAVITY, _Number.TRIALS, _Number.ACCURACY)

# Generous bounds, with no physical meaning: they keep the arithmetic finite and a solve from running for ever.
_LARGEST_VALUE = 1e9
_SMALLEST_POSITIVE = 1e-12
_SMALLEST_EXPONENT = 0.01
_LARGEST_EXPONENT = 10
_MOST_TRIALS = 100_000
_MOST_EXTRA_TRIALS = 1000

# EPANET wants the required pressure this far above the minimum, in the file's unit.
_PRESSURE_GAP = 0.1
_PRESSURE_GAP_AFTER_ROUNDING = 0.0999

_FLOW_UNITS = {name: name for name in FLOW_UNITS} | {"SI": "LPS", "L/S": "LPS"}
_PRESSURE_UNITS = {"PSI": "PSI", "KPA": "KPA", "M": "METERS", "BAR": "BAR", "FEET": "FEET", "FT": "FEET"}
_FORMULAS = {
    "H-W": HeadlossFormula.HAZEN_WILLIAMS,
    "D-W": HeadlossFormula.DARCY_WEISBACH,
    "C-M": HeadlossFormula.CHEZY_MANNING,
    "HW": HeadlossFormula.HAZEN_WILLIAMS,
    "DW": HeadlossFormula.DARCY_WEISBACH,
    "CM": HeadlossFormula.CHEZY_MANNING,
    "HAZ": HeadlossFormula.HAZEN_WILLIAMS,
    "DAR": HeadlossFormula.DARCY_WEISBACH,
}
# A misspelling of one of these is an error. Any other unknown option is only left out.
_MAIN_OPTIONS = (
    "UNITS",
    "HEADLOSS",
    "PATTERN",
    "QUALITY",
    "PRESSURE",
    "SPECIFIC",
    "VISCOSITY",
    "DEMAND",
    "EMITTER",
    "TRIALS",
)
_MAIN_OPTION_STARTS = tuple(name[:4] for name in _MAIN_OPTIONS)
_CONCENTRATION_UNIT = re.compile("/|^pp[mb]$", re.IGNORECASE)
_UNUSED_OPTIONS = ("HYDR", "MAP", "VERI", "SEGM")  # three name files, and SEGMENTS is of EPANET 1


def read_options(reading: Reading) -> None:
    """Sets the file's units, the hydraulic options and the quality options."""
    written = _WrittenOptions(reading.draft.quality)
    reading.each("OPTIONS", written.read_line)
    reading.log.at_line(None)
    reading.units = _file_units(reading, written)
    reading.draft.options = _hydraulic_options(reading, written)
    reading.draft.quality = _quality_options(written, reading.units)


class _WrittenOptions:
    """The options as the file has them. Numbers wait unconverted, since the units may be on the last line."""

    def __init__(self, quality: Quality) -> None:
        self.flow_units = ""
        self.pressure_units = ""
        self.options = Options(default_pattern=FALLBACK_PATTERN)
        self.quality = quality
        self.numbers: dict[_Number, float] = {}
        self.tuning: dict[str, float] = {}

    def read_line(self, reading: Reading, tokens: list[str], _comment: str) -> None:
        line = " ".join(tokens).upper()
        if len(tokens) == 1 and line.startswith(_MAIN_OPTION_STARTS):
            if not line.startswith("PATT"):  # EPANET's own editor writes that one for a model with no pattern
                reading.log.warn("unused_option", f'the option "{tokens[0]}" has no value, so it keeps its default.')
            return
        if line.startswith("UNIT"):
            self.flow_units = meaning(tokens[1], _FLOW_UNITS, "a flow unit")
        elif line.startswith("FLOW UNIT"):
            self.flow_units = meaning(tokens[-1], _FLOW_UNITS, "a flow unit")
        elif line.startswith("PRES") and not starts_with(tokens, "PRES EXP"):
            self.pressure_units = meaning(tokens[1], _PRESSURE_UNITS, "a pressure unit")
        elif line.startswith("HEADL"):
            formula = meaning(tokens[1].replace("–", "-"), _FORMULAS, "a head-loss formula")
            self.options = replace(self.options, headloss=formula)
        elif line.startswith("QUAL"):
            self.quality = _with_analysis(self.quality, tokens)
        elif line.startswith("PATT"):
            self.options = replace(self.options, default_pattern=tokens[1])
        elif line.startswith("UNBA"):
            self.options = replace(self.options, extra_trials=_extra_trials(reading, tokens))
        elif starts_with(tokens, "DEMA MODEL"):
            pressure_driven = meaning(tokens[-1], {"DD": False, "PD": True}, "a demand model")
            self.options = replace(self.options, pressure_driven=pressure_driven)
        elif line.startswith("BACK") or starts_with(tokens, "EMIT BACK"):
            backflow = meaning(tokens[-1], YES_OR_NO, "a choice for BACKFLOW")
            self.options = replace(self.options, emitter_backflow=backflow)
        elif line.startswith(_UNUSED_OPTIONS):
            reading.log.info("unused_option", f'the option "{" ".join(tokens)}" is not needed, and was left out.')
        else:
            self._read_number(reading, tokens)

    def _read_number(self, reading: Reading, tokens: list[str]) -> None:
        line = " ".join(tokens)
        start = next((start for start in _NUMBERS if starts_with(tokens, start)), None)
        if start is None:
            _report_unknown_option(reading, tokens)
            return
        option = _NUMBERS[start]
        value_token = next((token for token in tokens[1:] if not token.isalpha()), tokens[-1])
        value = reading.number(value_token, tokens[0].upper())
        if not _is_in_range(option, value):
            raise BadLine(f'"{line}" is out of range. Give a usual value above zero, or remove the line.')
        if start == "SPECIFIC VISC":
            reading.log.info("old_option", "SPECIFIC VISCOSITY was read as VISCOSITY.")
        if option is _Number.TUNING:
            self.tuning[start] = value
        else:
            self.numbers[option] = value


def _report_unknown_option(reading: Reading, tokens: list[str]) -> None:
    hint = suggest(tokens[0], _MAIN_OPTIONS)
    if hint:
        raise BadLine(f'"{tokens[0]}" is not an option.{hint}')
    reading.log.warn("unknown_option", f'"{" ".join(tokens)}" is not an EPANET option, and was left out.')


def _is_in_range(option: _Number, value: float) -> bool:
    if option in _EXPONENTS:
        return _SMALLEST_EXPONENT <= value <= _LARGEST_EXPONENT
    smallest = _SMALLEST_POSITIVE if option in _NEVER_ZERO else 0
    return smallest <= value < _LARGEST_VALUE


def _extra_trials(reading: Reading, tokens: list[str]) -> int | None:
    """None if an unbalanced run is to stop."""
    need(tokens, 2, "UNBALANCED STOP or UNBALANCED CONTINUE")
    continues = meaning(tokens[1], {"STOP": False, "CONT": True}, "a choice for UNBALANCED")
    if not continues:
        return None
    if len(tokens) == 2:
        return 0
    trials = int(reading.number(tokens[2], "the trials"))
    return min(max(trials, 0), _MOST_EXTRA_TRIALS)


def _with_analysis(quality: Quality, tokens: list[str]) -> Quality:
    """QUALITY, and then NONE, AGE, TRACE and a node, or a chemical and its unit."""
    word = tokens[1].upper()
    if word.startswith("TRACE"):
        need(tokens, 3, "QUALITY TRACE node")
        return replace(quality, analysis=QualityAnalysis.TRACE, trace_node=tokens[2])
    if word.startswith("NONE"):
        return replace(quality, analysis=QualityAnalysis.NONE)
    if word.startswith("AGE"):
        return replace(quality, analysis=QualityAnalysis.AGE)
    names_unit = len(tokens) > 2 and _CONCENTRATION_UNIT.search(tokens[2])
    unit = tokens[2] if names_unit else "mg/L"
    return replace(quality, analysis=QualityAnalysis.CHEMICAL, chemical=tokens[1], unit=unit)


def _file_units(reading: Reading, written: _WrittenOptions) -> FileUnits:
    if not written.flow_units:
        message = (
            "the file names no flow unit, so EPANET's default applies: gpm, feet and inches. Add UNITS to [OPTIONS]."
        )
        reading.log.warn("assumed_units", message)
    units = FileUnits(
        flow_units=written.flow_units or DEFAULT_FLOW_UNITS,
        pressure_units=written.pressure_units,
        specific_gravity=written.numbers.get(_Number.SPECIFIC_GRAVITY, written.options.specific_gravity),
    )
    ignored_by_2_2 = ("METERS", "KPA") if units.is_us else ("PSI",)
    if written.pressure_units in ignored_by_2_2:
        message = (
            f"pressure settings were read in {written.pressure_units}, as EPANET 2.3 does. "
            "EPANET 2.2 ignores that unit here."
        )
        reading.log.warn("pressure_units", message)
    return units


def _hydraulic_options(reading: Reading, written: _WrittenOptions) -> Options:
    units = reading.units
    numbers = written.numbers
    options = written.options
    minimum_pressure = numbers.get(_Number.MINIMUM_PRESSURE, 0.0)
    required_pressure = numbers.get(_Number.REQUIRED_PRESSURE, minimum_pressure + _PRESSURE_GAP)
    if options.pressure_driven and required_pressure < minimum_pressure + _PRESSURE_GAP_AFTER_ROUNDING:
        message = f"[OPTIONS] REQUIRED PRESSURE must be at least {_PRESSURE_GAP} above MINIMUM PRESSURE."
        reading.log.error("bad_value", message)
    trials = int(numbers.get(_Number.TRIALS, options.trials))
    return replace(
        options,
        flow_units=units.flow_units,
        specific_gravity=units.specific_gravity,
        viscosity_m2s=_viscosity_m2s(numbers.get(_Number.VISCOSITY, 1.0), units),
        demand_multiplier=numbers.get(_Number.DEMAND_MULTIPLIER, options.demand_multiplier),
        minimum_pressure_m=minimum_pressure * units.size("pressure"),
        required_pressure_m=required_pressure * units.size("pressure"),
        pressure_exponent=numbers.get(_Number.PRESSURE_EXPONENT, options.pressure_exponent),
        emitter_exponent=numbers.get(_Number.EMITTER_EXPONENT, options.emitter_exponent),
        trials=min(max(trials, 1), _MOST_TRIALS),
        accuracy=numbers.get(_Number.ACCURACY, options.accuracy),
        head_error_m=numbers.get(_Number.HEAD_ERROR, 0.0) * units.size("length"),
        flow_change_lps=numbers.get(_Number.FLOW_CHANGE, 0.0) * units.size("flow"),
        tuning=written.tuning,
    )


def _viscosity_m2s(viscosity: float, units: FileUnits) -> float:
    if viscosity > LARGEST_ABSOLUTE_VISCOSITY:
        return viscosity * ENGINE_VISCOSITY
    return viscosity * units.size("length") ** 2


def _quality_options(written: _WrittenOptions, units: FileUnits) -> Quality:
    quality = written.quality
    diffusivity = written.numbers.get(_Number.DIFFUSIVITY, quality.diffusivity)
    if diffusivity <= LARGEST_ABSOLUTE_DIFFUSIVITY:
        diffusivity *= units.size("length") ** 2 / ENGINE_DIFFUSIVITY
    tolerance = written.numbers.get(_Number.TOLERANCE, quality.tolerance)
    return replace(quality, diffusivity=diffusivity, tolerance=tolerance)
