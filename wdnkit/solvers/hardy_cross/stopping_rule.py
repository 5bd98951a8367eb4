"""The rule by which a problem's own trials stop."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wdnkit import units
from wdnkit.errors import InputError
from wdnkit.formats.toml import Document
from wdnkit.solvers.hardy_cross.circuit import Trial
from wdnkit.solvers.hardy_cross.own_units import OwnUnits
from wdnkit.solvers.hardy_cross.problem_keys import ProblemKeys
from wdnkit.solvers.hardy_cross.written_units import WrittenUnits, is_flow_unit, is_head_unit, is_per_cent, unit_name

MOST_TRIALS = 100  # more than anyone would read; Newton steps finish what is left
_TRIAL_WORDS = ("trial", "trials", "iteration", "iterations", "cycle", "cycles")
_HOW_TO_WRITE = 'Write a correction like "0.1 L/s", a head around a loop like "0.01 m", or "3 trials".'


class StoppingRule(NamedTuple):
    """The trials stop when both the correction and the head are small enough, or after so many in any case."""

    correction_m3s: float | None = None
    head_m: float | None = None
    trials: int | None = None

    def is_met(self, trials: Sequence[Trial]) -> bool:
        return len(trials) == self.trials or self.is_close_enough(trials[-1])

    def is_close_enough(self, trial: Trial) -> bool:
        """Never, for a rule that only counts trials."""
        limits = [(trial.corrections, self.correction_m3s), (trial.sum_h, self.head_m)]
        within = [np.abs(values).max() < limit for values, limit in limits if values is not None and limit]
        return bool(within) and all(within)

    def reason(self, last_trial: Trial, own: OwnUnits) -> str:
        """Why the trials stopped, to follow "stopped"."""
        if not self.is_close_enough(last_trial):
            return "as the problem asks for no more"
        reasons = []
        if self.correction_m3s:
            reasons.append(f"each correction is under {own.flow_text(self.correction_m3s)}")
        if self.head_m:
            reasons.append(f"each loop's sum of h is under {own.head_text(self.head_m)}")
        return f"as {' and '.join(reasons)}"


def read_stopping_rule(
    document: Document, keys: ProblemKeys, written: WrittenUnits, supply_m3s: float
) -> StoppingRule | None:
    """`supply_m3s` is what a correction in per cent is a share of."""
    if not keys.stop:
        return None
    rule = StoppingRule()
    with document.at("stop"):
        for text in keys.stop:
            limit = text.lstrip("<≤= ")  # as in "< 0.1 L/s"
            rule = _with_limit(rule, limit, written, supply_m3s)
    return rule


def _with_limit(rule: StoppingRule, text: str, written: WrittenUnits, supply_m3s: float) -> StoppingRule:
    try:
        number, name = units.split_quantity(text, "flow")
    except InputError:
        raise InputError(f'"{text}" is no rule to stop by. {_HOW_TO_WRITE}') from None
    if number <= 0:
        raise InputError(f'"{text}" must be above zero.')

    if name.casefold() in _TRIAL_WORDS or text.isdecimal():
        _refuse_second(rule.trials, "numbers of trials")
        return rule._replace(trials=_trial_count(number))
    if is_head_unit(name):
        _refuse_second(rule.head_m, "heads")
        return rule._replace(head_m=written.head_or_pressure(text))
    if name and not is_flow_unit(name):
        raise InputError(f'"{text}" is no rule to stop by. {_HOW_TO_WRITE}')
    _refuse_second(rule.correction_m3s, "corrections")
    return rule._replace(correction_m3s=_correction(number, text, written, supply_m3s))


def _refuse_second(first: float | None, plural: str) -> None:
    if first is not None:
        raise InputError(f"it gives two {plural}. Remove one of them.")


def _trial_count(number: float) -> int:
    if not number.is_integer() or number > MOST_TRIALS:
        raise InputError(f"a worksheet has a whole number of trials, up to {MOST_TRIALS}.")
    return int(number)


def _correction(number: float, text: str, written: WrittenUnits, supply_m3s: float) -> float:
    if not is_per_cent(unit_name(text)) or written.own.flow == "%":
        return written.flow(text)
    if not supply_m3s:
        raise InputError(f'"{text}" is a share of the demands, and there are none. {_HOW_TO_WRITE}')
    return number * units.factor("%", "share") * supply_m3s
