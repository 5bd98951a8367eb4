"""Solves batches of cases on one model."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from wdnkit.solvers.audit.tolerances import HEAD_M
from wdnkit.solvers.result import State
from wdnkit.solvers.sweep import records
from wdnkit.solvers.sweep.compiling import kernels
from wdnkit.solvers.sweep.not_modelled import NotModelled
from wdnkit.solvers.sweep.records import NOTHING, Batch, Keep, Model, Table, table
from wdnkit.solvers.sweep.workspace import LANES, workspace

_OPERATIONS_BETWEEN_LOOKS = 10_000_000  # about 50 ms, after which the caller may stop the sweep
_OPERATIONS_FOR_A_PIPE = 10
_STATES_BYTES = 30_000_000  # the most that the states of one batch may take
_LARGEST_BATCH = 16 * LANES  # lanes idle only at the end of a batch, and little is gained beyond this


def batch_size(model: Model) -> int:
    state_bytes = 8 * (len(model.places) + model.link_count)
    return max(LANES, min(_LARGEST_BATCH, _STATES_BYTES // state_bytes))


def new_cases(count: int, **columns: object) -> Table:
    """With no fire unless a `node` is given."""
    return table(records.CASE, count, **{"node": NOTHING, **columns})


def solve_cases(
    model: Model, cases: Table, keep_going: Callable[[], None] = lambda: None, shut_links: Table | None = None
) -> Batch:
    """It lets go of the interpreter while it works, so threads may each solve a batch. `keep_going` may raise."""
    batch = _new_batch(model, cases, shut_links)
    operations = len(model.fill) + _OPERATIONS_FOR_A_PIPE * (len(model.pipes) + len(model.core))
    arguments = (model, workspace(model), batch, max(1, _OPERATIONS_BETWEEN_LOOKS // operations))
    advance, _ = kernels(arguments)
    while not advance(*arguments):
        keep_going()
    return batch


def get_ready(model: Model, calm: State, on_compiling: Callable[[], None] | None = None) -> bool:
    """Loads the kernels, and holds them to the engine's calm state. True if they had to be compiled."""
    cases = new_cases(1, keeps_state=Keep.ALWAYS)
    _, was_compiled = kernels((model, workspace(model), _new_batch(model, cases, None), 1), on_compiling)
    batch = solve_cases(model, cases)
    if not batch.answers["is_settled"][0]:
        raise NotModelled("this model, whose state with no fire and nothing out it cannot settle")
    # Beyond a pump that is just at its shut-off head, the engine may or may not find a junction to have a head.
    has_head = ~np.isnan(calm.head_m)
    if not np.allclose(batch.head[0][has_head], calm.head_m[has_head], rtol=0, atol=HEAD_M):
        raise NotModelled("this model, whose state with no fire and nothing out it finds unlike the engine's")
    return was_compiled


def _new_batch(model: Model, cases: Table, shut_links: Table | None) -> Batch:
    states = len(cases) if cases["keeps_state"].any() else 0
    return Batch(
        cases=np.ascontiguousarray(cases),
        shut_links=table(records.SHUT_LINK, 0) if shut_links is None else shut_links,
        answers=table(records.ANSWER, len(cases)),
        is_past_curve=np.zeros((len(cases), len(model.devices)), dtype=bool),
        head=np.empty((states, len(model.places))),
        flow=np.empty((states, model.link_count)),
    )
