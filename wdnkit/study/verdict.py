"""Whether the design is acceptable."""

from __future__ import annotations

from collections.abc import Sequence

import pandas as pd

from wdnkit.analysis.compare.cross_check import CrossCheck
from wdnkit.analysis.problems.waivers import standing_errors
from wdnkit.choices import Verdict


def decide(findings: pd.DataFrame, cross_checks: Sequence[CrossCheck], *, complete: bool) -> Verdict:
    """`complete` says whether every scenario, tested hydrant and outage has a trustworthy answer."""
    if len(standing_errors(findings)):
        return Verdict.FAIL
    if not complete:
        return Verdict.INCOMPLETE
    if any(check.agrees is False for check in cross_checks):
        return Verdict.UNCONFIRMED
    return Verdict.PASS
