"""A hand calculation that shows its formula, substitution and result at each step."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field
from typing import NamedTuple

from wdnkit import units
from wdnkit.errors import InputError

_IN_US = {"L/s": "flow", "m": "length", "mm": "diameter", "m/s": "velocity", "m3": "volume", "m/km": "gradient"}


class Step(NamedTuple):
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

    def step(self, key: str, name: str, formula: str, value: float, unit: str = "", **symbols: float) -> float:
        """Records a step. The substitution is the formula with a number for each of the symbols."""
        if not math.isfinite(value):
            raise InputError(f"the {name} has no finite value for these inputs. Check them and their units.")
        filled = re.sub(
            r"[A-Za-z]\w*", lambda word: number(symbols[word[0]]) if word[0] in symbols else word[0], formula
        )
        self.steps.append(Step(key, name, formula, filled if symbols else "", float(value), unit))
        return float(value)

    def say(self, key: str, name: str, verdict: str, reason: str = "") -> None:
        self.steps.append(Step(key, name, reason, "", verdict, ""))

    @property
    def results(self) -> dict[str, float | str]:
        return {step.key: step.value for step in self.steps}

    def __getitem__(self, key: str) -> float | str:
        return self.results[key]

    def value(self, key: str) -> float:
        return float(self[key])

    def text(self, display: units.Display = units.SI) -> str:
        lines = [self.title]
        for step in self.steps:
            result = step.value if isinstance(step.value, str) else f"{number(step.value)} {step.unit}".strip()
            if display.system == "us" and step.unit in _IN_US:
                result += f" ({display.text(float(step.value), _IN_US[step.unit], 4)})"
            if isinstance(step.value, str):
                lines.append(f"  {step.name}: {result}" + f" ({step.formula})" * bool(step.formula))
            else:
                lines.append(f"  {step.name} = " + " = ".join(filter(None, (step.formula, step.substitution, result))))
        return "\n".join(lines + [f"  Note: {note}" for note in self.notes])

    def __repr__(self) -> str:
        return self.text()


def number(value: float) -> str:
    return units.figure(value, 5)


def above_zero(**values: float | None) -> None:
    for name, value in values.items():
        if value is not None and not 0 < value < 1e15:
            raise InputError(f"{name.replace('_', ' ')} must be a number above zero, not {value:g}.")


def not_negative(text: str, kind: str) -> float:
    value = units.quantity(text, kind)
    if value < 0:
        raise InputError(f'"{text}" must be zero or more.')
    return value
