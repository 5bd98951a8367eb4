"""A hand calculation that shows its formula, substitution and result at each step."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from wdnkit import units
from wdnkit.choices import UnitSystem
from wdnkit.errors import InputError

# Enough for a reader to repeat a step on a calculator. The US equivalent is only for orientation.
_DIGITS = 5
_US_DIGITS = 4
_WORD = re.compile(r"[A-Za-z]\w*")
# A result in one of these units can be shown in US units too.
_KIND_OF_UNIT = {"L/s": "flow", "m": "length", "mm": "diameter", "m/s": "velocity", "m3": "volume", "m/km": "gradient"}


class Step(NamedTuple):
    """One line of working. If the value is a word, such as "adequate", then `formula` holds the reason for it."""

    key: str
    name: str
    formula: str
    substitution: str
    value: float | str
    unit: str


@dataclass(repr=False)
class Calculation:
    """Look up any step's result by its key, such as `calculation["flow_lps"]`. Printing shows the working."""

    title: str
    steps: list[Step] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def step(
        self,
        key: str,
        name: str,
        formula: str = "",
        value: float = math.nan,
        unit: str = "",
        *,
        symbols: Mapping[str, float] | None = None,
        **named_symbols: float,
    ) -> float:
        """Records a step and returns its value. The substitution is the formula with a number for each symbol."""
        if not math.isfinite(value):
            raise InputError(f"the {name} has no finite value for these inputs. Check them and their units.")
        value = float(value)
        symbols = {**(symbols or {}), **named_symbols}
        substitution = _substitute(formula, symbols) if symbols else ""
        self.steps.append(Step(key=key, name=name, formula=formula, substitution=substitution, value=value, unit=unit))
        return value

    def say(self, key: str, name: str, verdict: str, reason: str = "") -> None:
        """Records a step whose result is a word. An enum is stored as its plain word."""
        self.steps.append(Step(key=key, name=name, formula=reason, substitution="", value=str(verdict), unit=""))

    def note_unused(self, name: str, reason: str) -> None:
        """Says that an input, named as its parameter is, played no part."""
        self.notes.append(f"--{name.replace('_', '-')} has no effect here: {reason}.")

    @property
    def results(self) -> dict[str, float | str]:
        return {step.key: step.value for step in self.steps}

    def __getitem__(self, key: str) -> float | str:
        return self.results[key]

    def value(self, key: str) -> float:
        return float(self[key])

    def text(self, display: units.Display = units.SI) -> str:
        lines = [self.title]
        lines += [f"  {_step_text(step, display)}" for step in self.steps]
        lines += [f"  Note: {note}" for note in self.notes]
        return "\n".join(lines)

    def __repr__(self) -> str:
        return self.text()


def _substitute(formula: str, symbols: Mapping[str, float]) -> str:
    def number_or_word(match: re.Match[str]) -> str:
        word = match[0]
        if word in symbols:
            return units.figure(symbols[word], _DIGITS)
        return word

    return _WORD.sub(number_or_word, formula)


def _step_text(step: Step, display: units.Display) -> str:
    if isinstance(step.value, str):
        reason = f" ({step.formula})" if step.formula else ""
        return f"{step.name}: {step.value}{reason}"

    result = f"{units.figure(step.value, _DIGITS)} {step.unit}".strip()
    if display.system == UnitSystem.US and step.unit in _KIND_OF_UNIT:
        us_result = display.text(step.value, _KIND_OF_UNIT[step.unit], _US_DIGITS)
        result += f" ({us_result})"
    parts = [step.name, step.formula, step.substitution, result]
    return " = ".join(part for part in parts if part)
