"""The sweep solver's own answers, before the engine has confirmed or replaced any."""

from contextlib import closing
from dataclasses import replace
from random import Random
from typing import NamedTuple
from unittest.mock import patch

import wdnkit
from wdnkit.analysis.fire.swept_hydrants import SweptHydrants
from wdnkit.solvers.sweep.sweeper import get_ready


class Agreement(NamedTuple):
    """Of `sampled` hydrants: how many the sweep solver answered, and the labels of those that it got wrong."""

    sampled: int
    answered: int
    other_flow: list[str]
    false_passes: list[str]


class _Caught(Exception):
    """Carries a hydrant test's job and its hydrants out, before any is solved."""


def _job_and_hydrants(model, **options):
    def catch(job, hydrants, *_):
        raise _Caught(job, hydrants)

    try:
        with patch("wdnkit.analysis.fire.hydrants.answer_all", catch):
            wdnkit.fire_flow(model, **options)
    except _Caught as caught:
        return caught.args


def against_settled_search(model, sample, **options):
    """The engine solves every trial from cold and in full, and knows nothing of the sweep's answer.

    A close call is no false pass, since the engine always decides those. Raises NotModelled as a sweep does.
    """
    job, hydrants = _job_and_hydrants(model, **options)
    solver = SweptHydrants(job)
    get_ready(solver.model, job.before)
    taken = [hydrant for hydrant in hydrants if solver.takes(hydrant)]
    taken = Random(0).sample(taken, min(sample, len(taken)))
    swept = {hydrant: one for hydrant, one in zip(taken, solver.row(taken, lambda: None)) if one}
    other_flow = []
    false_passes = []
    with closing(replace(job, settles_fully=True).worker()) as engine:
        for hydrant, one in swept.items():
            own = one.answer.row
            expected = engine.row(hydrant, lambda: None).row
            if not abs(own.available_lps - expected.available_lps) <= max(0.2, 0.005 * expected.available_lps):
                other_flow.append(hydrant.label)
            if own.passes and not expected.passes and not one.is_close_call:
                false_passes.append(hydrant.label)
    return Agreement(len(taken), len(swept), other_flow, false_passes)
