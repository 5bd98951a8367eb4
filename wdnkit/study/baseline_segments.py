"""Matches the segments of two models by their links. Their numbers follow the order of the file, and so may shift."""

from __future__ import annotations

from collections import Counter

import pandas as pd

from wdnkit.analysis.outages.consequences import Outages

SEGMENT = "segment"


def with_segments_matched(findings: pd.DataFrame, before: Outages | None, after: Outages | None) -> pd.DataFrame:
    """The baseline's findings, with each segment under the model's label. One that is now split is there twice."""
    if not (before and after and before.by_segment and after.by_segment):
        return findings
    heirs = _heirs(before, after)
    labels = [
        heirs.get(label, [f"{label} of the baseline"]) if kind == SEGMENT else [label]
        for label, kind in zip(findings.element, findings.element_kind)
    ]
    return findings.assign(element=labels).explode("element", ignore_index=True)


def _heirs(before: Outages, after: Outages) -> dict[str, list[str]]:
    """For each of the baseline's segments, those of the model that have more links from it than from any other."""
    earlier_segment = {
        link: label for label, links in zip(before.outages.index, before.outages.links) for link in links
    }
    heirs: dict[str, list[str]] = {}
    for label, links in zip(after.outages.index, after.outages.links):
        shared = Counter(earlier_segment[link] for link in links if link in earlier_segment)
        if shared:
            heirs.setdefault(max(shared, key=shared.__getitem__), []).append(label)
    return heirs
