"""What a change to a model did: its findings held against those of the baseline, the model before the change."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from wdnkit.analysis.fire.available_flow import BRACKET_LPS
from wdnkit.analysis.problems.waivers import standing_errors
from wdnkit.analysis.rules.limits import Rule, quantity_kind
from wdnkit.choices import Choice, Severity
from wdnkit.errors import Notice

# A limit must be missed by this much more than before, in table units, for a finding to be worse.
# Each is above what two solves of one model differ by, and below what an engineer would act on.
_TOLERANCE_BY_KIND = {
    "pressure": 0.1,
    "flow": 0.01,
    "velocity": 0.01,
    "gradient": 0.05,
    "diameter": 0.5,
    "length": 0.1,
}
FIRE_FLOW_TOLERANCE_LPS = 2 * BRACKET_LPS  # each of the two searches may be off by its bracket
PRESSURE_TOLERANCE_M = _TOLERANCE_BY_KIND["pressure"]
_OTHER_TOLERANCE = 0.01  # as a share of the limit


class Change(Choice):
    """Of a finding since the baseline, gravest first."""

    NEW = "new"
    WORSE = "worse"
    SAME = "same"


class Fate(Choice):
    """Why a finding of the baseline is gone."""

    MENDED = "mended"
    REMOVED = "element removed"
    NOT_TESTED = "no longer tested"


@dataclass(frozen=True, eq=False)
class Changes:
    """`baseline` is the earlier model's name. `gone` has its findings that the model lacks, each with its `fate`.

    `pressures` is for existing customers and `fire_flows` for the hydrants tested in both, the greatest fall first.
    `untested` are the junctions that the baseline offers as places for a fire, and the model no longer does.
    """

    baseline: str
    sha256: str
    gone: pd.DataFrame
    pressures: pd.DataFrame
    fire_flows: pd.DataFrame
    untested: tuple[str, ...]

    @property
    def mended(self) -> pd.DataFrame:
        return self.gone[self.gone.fate == Fate.MENDED.value]


def baseline_notice(message: str, *, is_a_doubt: bool = False) -> Notice:
    return Notice("baseline", "warning" if is_a_doubt else "info", message)


def changes_of(findings: pd.DataFrame, earlier: pd.DataFrame) -> pd.Series:
    """For each finding, whether it is new, worse or the same."""
    before = counterparts(findings, earlier)
    is_new = before.rule.isna().to_numpy()
    had_value = before.value.notna().to_numpy()
    has_value = findings.value.notna().to_numpy()
    # A figure cannot be the same as an earlier test that gave none.
    is_new = is_new | (has_value & ~had_value)

    is_further_off = _misses(findings) - _misses(before) > tolerances_of(findings)
    is_worse = is_graver(findings, before) | is_further_off | (had_value & ~has_value)
    words = np.select([is_new, is_worse], [Change.NEW.value, Change.WORSE.value], Change.SAME.value)
    return pd.Series(words.tolist(), findings.index, dtype=object)


def counterparts(findings: pd.DataFrame, earlier: pd.DataFrame) -> pd.DataFrame:
    """For each finding, the earlier one of the same rule, scenario and element, or else a blank row."""
    return earlier.set_axis(_keys(earlier)).reindex(_keys(findings)).set_axis(findings.index)


def is_graver(findings: pd.DataFrame, before: pd.DataFrame) -> np.ndarray:
    return _severity_ranks(findings) < _severity_ranks(before)


def gravest_of(marks: pd.Series, others: pd.Series) -> pd.Series:
    order = pd.Index([change.value for change in Change])
    return marks.where(order.get_indexer(marks) <= order.get_indexer(others), others)


def gone_since(findings: pd.DataFrame, earlier: pd.DataFrame) -> pd.DataFrame:
    """The earlier findings that have no counterpart now."""
    return earlier[~_keys(earlier).isin(_keys(findings))].reset_index(drop=True)


def added_errors(findings: pd.DataFrame) -> pd.DataFrame:
    """The errors that the change brought or made worse."""
    errors = standing_errors(findings)
    return errors[errors.change != Change.SAME.value]


def _keys(findings: pd.DataFrame) -> pd.Index:
    """What makes two findings the same one. A rule may fail twice at one element, so those are numbered."""
    parts = zip(findings.rule, findings.scenario.fillna(""), findings.element_kind, findings.element)
    names = pd.Series(["\n".join(map(str, part)) for part in parts], dtype=object)
    repeats = names.groupby(names).cumcount()
    return pd.Index([f"{name}\n{repeat}" for name, repeat in zip(names, repeats)], dtype=object)


def _severity_ranks(findings: pd.DataFrame) -> np.ndarray:
    return pd.Index([severity.value for severity in Severity]).get_indexer(findings.severity)


def _misses(findings: pd.DataFrame) -> np.ndarray:
    return np.abs(findings.value - findings.limit).to_numpy(dtype=float)


def tolerances_of(findings: pd.DataFrame) -> np.ndarray:
    by_rule = {rule.value: _TOLERANCE_BY_KIND.get(quantity_kind(rule), np.nan) for rule in Rule}
    by_rule[Rule.FIRE_FLOW.value] = FIRE_FLOW_TOLERANCE_LPS
    tolerances = findings.rule.map(by_rule).astype(float)
    return tolerances.fillna(_OTHER_TOLERANCE * findings.limit.abs()).to_numpy()
