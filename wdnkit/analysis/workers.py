"""Runs many small solves across workers, each of which keeps one engine open."""

from __future__ import annotations

import math
import os
import threading
import uuid
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from typing import NamedTuple, Protocol, TypeVar

from wdnkit.choices import SweepSolver
from wdnkit.errors import InputError

Progress = Callable[[float, float], None]  # done, and of how much

Item = TypeVar("Item")
Row = TypeVar("Row")
Item_contra = TypeVar("Item_contra", contravariant=True)
Row_co = TypeVar("Row_co", covariant=True)

_SMALLEST_CHUNK = 16  # items: each chunk starts with a cold solve, which fewer would not repay
_MOST_CHUNKS = 256  # enough to keep many workers busy; on a cluster each one carries the whole job
_MOST_AT_HAND = 48  # items: for so few, opening more engines costs more than it saves
_WAKE_EVERY_S = 0.2  # waking often lets Ctrl-C through on Windows

_this_thread = threading.local()  # its `worker`, and the `sweep_id` that the worker was made for
_stopped_sweeps: set[str] = set()


class Worker(Protocol[Item_contra, Row_co]):
    def restart(self) -> None:
        """Forgets what was solved before."""

    def row(self, item: Item_contra, keep_going: Callable[[], None], /) -> Row_co:
        """Does one item, calling `keep_going` between solves."""


class Job(Protocol[Item_contra, Row_co]):
    """Must pickle, to reach other processes. So must its items and rows."""

    def worker(self) -> Worker[Item_contra, Row_co]: ...


class _Stopped(Exception):
    """Ends a chunk whose sweep has failed or been interrupted."""


def thread_count(jobs: int | None) -> int:
    """By default one for each core."""
    if jobs is None:
        return _usable_cores()
    if jobs < 1:
        raise InputError(f"jobs must be 1 or more, not {jobs}.")
    return jobs


def _usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Workers(NamedTuple):
    """Who does a sweep: `jobs` threads, unless there is an `executor`.

    With `confirms_all`, the engine repeats every answer of the sweep solver.
    """

    jobs: int | None = None
    executor: Executor | None = None
    progress: Progress | None = None
    solver: SweepSolver = SweepSolver.AUTO
    confirms_all: bool = False

    def in_two_parts(self, first_share: float, total: int) -> tuple[Workers, Workers]:
        """For two sweeps in a row, whose progress shows as one of `total` items."""
        progress = self.progress
        if progress is None:
            return self, self

        def part(start: float, share: float) -> Workers:
            return self._replace(progress=lambda done, of: progress(round(total * (start + share * done / of)), total))

        return part(0.0, first_share), part(first_share, 1 - first_share)


def sweep_in_batches(
    job: Job[Sequence[Item], list[Row]], items: Sequence[Item], batch_size: int, workers: Workers
) -> list[Row]:
    """For a job that takes many items at once."""
    batches = [items[first : first + batch_size] for first in range(0, len(items), batch_size)]
    return [row for rows in sweep(job, batches, workers, smallest_chunk=1) for row in rows]


def sweep_beside(at_hand: Worker[Item, Row], job: Job[Item, Row], items: Sequence[Item], workers: Workers) -> list[Row]:
    """A few items are done in this thread, by a worker whose engine is open already."""
    if len(items) > _MOST_AT_HAND:
        return sweep(job, items, workers)
    rows = []
    for item in items:
        rows.append(at_hand.row(item, lambda: None))
        if workers.progress:
            workers.progress(len(rows), len(items))
    return rows


def sweep(
    job: Job[Item, Row], items: Sequence[Item], workers: Workers, smallest_chunk: int = _SMALLEST_CHUNK
) -> list[Row]:
    """A row for each item, in order. Chunks depend on the items alone, so more workers change only round-off."""
    threads = thread_count(workers.jobs)
    sweep_id = uuid.uuid4().hex
    pool = workers.executor or ThreadPoolExecutor(threads)
    futures: list[Future[list[Row]]] = []
    try:
        for chunk in _chunks(items, smallest_chunk):
            futures.append(pool.submit(_do_chunk, sweep_id, job, chunk))
        _wait_for(futures, len(items), workers.progress)
        return [row for future in futures for row in future.result()]
    except BaseException:
        _stopped_sweeps.add(sweep_id)
        for future in futures:
            future.cancel()
        raise
    finally:
        if workers.executor is None:
            pool.shutdown(cancel_futures=True)


def _chunks(items: Sequence[Item], smallest: int) -> list[Sequence[Item]]:
    size = max(smallest, math.ceil(len(items) / _MOST_CHUNKS))
    return [items[first : first + size] for first in range(0, len(items), size)]


def _wait_for(futures: Sequence[Future[list[Row]]], item_count: int, progress: Progress | None) -> None:
    """Raises a chunk's error as soon as it comes."""
    pending = set(futures)
    items_done = 0
    while pending:
        done, pending = wait(pending, timeout=_WAKE_EVERY_S, return_when=FIRST_COMPLETED)
        items_done += sum(len(future.result()) for future in done)
        if progress:
            progress(items_done, item_count)


def _do_chunk(sweep_id: str, job: Job[Item, Row], items: Sequence[Item]) -> list[Row]:
    def keep_going() -> None:
        if sweep_id in _stopped_sweeps:
            raise _Stopped

    if getattr(_this_thread, "sweep_id", None) != sweep_id:
        _this_thread.worker = job.worker()
        _this_thread.sweep_id = sweep_id
    worker: Worker[Item, Row] = _this_thread.worker
    worker.restart()
    return [worker.row(item, keep_going) for item in items]
