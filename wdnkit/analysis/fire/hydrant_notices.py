"""What the user should know of a hydrant test, beside its table."""

from __future__ import annotations

import pandas as pd

from wdnkit.analysis.fire.limited_by import LimitedBy
from wdnkit.analysis.fire.one_hydrant import FireJob, HydrantAnswer
from wdnkit.analysis.fire.requirement import FireRequirement, Hydrant
from wdnkit.errors import Notice, count, listing

# The code of the notice, and what is wrong, for each kind of limit that can be broken before any fire.
_ALREADY_BROKEN = {
    LimitedBy.SYSTEM_PRESSURE: ("already_low", "below zero pressure"),
    LimitedBy.UNSERVED_DEMAND: ("already_unserved", "short of water"),
    LimitedBy.MAX_PRESSURE: ("already_high", "above the pressure limit"),
    LimitedBy.VELOCITY: ("already_fast", "outside the velocity limit"),
    LimitedBy.GRADIENT: ("already_steep", "outside the gradient limit"),
}


def notices_before_the_fire(job: FireJob, requirement: FireRequirement, already_failing: pd.DataFrame) -> list[Notice]:
    notices = _already_broken(job, already_failing)
    if any(hydrant.needed_lps > job.max_flow_lps for hydrant in requirement.hydrants):
        cap = job.network.display().text(job.max_flow_lps, "flow")
        message = f"Where the need is above the cap of {cap}, the search goes up to the need."
        notices.append(Notice("raised_cap", "info", message))
    return notices


def _already_broken(job: FireJob, already_failing: pd.DataFrame) -> list[Notice]:
    notices = []
    low = job.network.junctions.index[job.margins.already_low]
    if len(low):
        message = f"{count(len(low), 'service junction')} below the residual before any fire, and so not watched"
        notices.append(Notice("already_low", "warning", f"{message}: {listing(low)}.", low[0]))
    for cause, (code, trouble) in _ALREADY_BROKEN.items():
        labels = already_failing.element[already_failing.limited_by == cause.value].tolist()
        if not cause.is_about_a_pipe:
            labels = [label for label in labels if label not in low]
        if labels:
            elements = count(len(labels), "pipe" if cause.is_about_a_pipe else "junction")
            message = f"{elements} {trouble} before any fire, and so not watched: {listing(labels)}."
            notices.append(Notice(code, "warning", message, labels[0]))
    return notices


def notices_on_answers(table: pd.DataFrame, answers: dict[Hydrant, HydrantAnswer]) -> list[Notice]:
    notices = []
    unanswered = table.index[(table.limited_by == LimitedBy.NO_ANSWER.value) & ~table.passes]
    if len(unanswered):
        message = f"The engine has no answer for a fire at {listing(unanswered)}."
        notices.append(Notice("no_answer", "warning", message, unanswered[0]))

    starved = table[(table.limited_by == LimitedBy.SUPPLY.value) & ~table.passes]
    for valve, hydrants in starved.groupby("critical_element"):
        message = f"Valve {valve} cannot pass the needed flow to {listing(hydrants.index)}."
        notices.append(Notice("fire_short_supply", "warning", message, str(valve)))

    hydrants_by_notice: dict[Notice, list[str]] = {}
    for hydrant, answer in answers.items():
        if answer.past_curve:
            hydrants_by_notice.setdefault(answer.past_curve, []).append(hydrant.label)
    for notice, labels in hydrants_by_notice.items():
        message = f"{notice.message.removesuffix('.')} in a fire at {listing(labels)}, where its head is a guess."
        notices.append(Notice(notice.code, "warning", message, notice.element))
    return notices


def notices_on_tanks(table: pd.DataFrame, tanks: pd.DataFrame) -> list[Notice]:
    if tanks.empty:
        return []
    notices = []
    emptied = tanks.dropna(subset="empty_at_s")
    harmless = emptied[emptied.id.isin(table.index[table.passes])]
    if len(harmless):
        message = (
            f"Tank {listing(harmless.tank.unique())} empties in a fire at {listing(harmless.id.unique())}, "
            "but the other sources keep every limit."
        )
        notices.append(Notice("tank_empties_harmlessly", "info", message, harmless.tank.iloc[0]))
    unlisted = table.passes & ~table.index.isin(tanks.id)
    if unlisted.any():
        message = (
            f"At {count(int(unlisted.sum()), 'hydrant')} the tanks move too slowly to break a limit, "
            "so their levels are not listed. Name nodes to see them."
        )
        notices.append(Notice("storage_ample", "info", message))
    return notices
