"""Runs many small solves across workers, each of which keeps one engine open."""

from __future__ import annotations

import os
import threading
import uuid
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, ThreadPoolExecutor, wait
from typing import Any, Protocol

from wdnkit.errors import InputError

Progress = Callable[[float, float], None]  # done, and of how much

_SMALLEST_CHUNK, _MOST_CHUNKS = 16, 256
_local = threading.local()
_stopped: set[str] = set()


class Worker(Protocol):
    def restart(self) -> None:
        """Forgets what was solved before."""

    def row(self, item: Any, keep_going: Callable[[], None]) -> dict[str, Any]:
        """Does one item, calling `keep_going` between solves."""


class Job(Protocol):
    """Must pickle, to reach other processes."""

    def worker(self) -> Worker: ...


class _Stopped(Exception):
    pass


def thread_count(jobs: int | None) -> int:
    """By default one for each core."""
    if jobs is not None and jobs < 1:
        raise InputError(f"jobs must be 1 or more, not {jobs}.")
    if jobs:
        return jobs
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _work(token: str, job: Job, items: Sequence[Any]) -> list[dict[str, Any]]:
    def keep_going() -> None:
        if token in _stopped:
            raise _Stopped

    if getattr(_local, "token", None) != token:
        _local.worker, _local.token = job.worker(), token
    _local.worker.restart()
    return [_local.worker.row(item, keep_going) for item in items]


def sweep(
    job: Job,
    items: Sequence[Any],
    *,
    jobs: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> list[dict[str, Any]]:
    """A row for each item, in order. Chunks depend on the items alone, so the workers' number changes no answer."""
    threads = thread_count(jobs)
    size, token = max(_SMALLEST_CHUNK, -(-len(items) // _MOST_CHUNKS)), uuid.uuid4().hex
    pool = executor or ThreadPoolExecutor(threads)
    futures = []
    try:
        futures += [pool.submit(_work, token, job, items[at : at + size]) for at in range(0, len(items), size)]
        pending, done_count = set(futures), 0
        while pending:
            # Waking often lets Ctrl-C through on Windows.
            done, pending = wait(pending, timeout=0.2, return_when=FIRST_COMPLETED)
            done_count += sum(len(future.result()) for future in done)
            if progress:
                progress(done_count, len(items))
        return [row for future in futures for row in future.result()]
    except BaseException:
        _stopped.add(token)
        for future in futures:
            future.cancel()
        raise
    finally:
        if executor is None:
            pool.shutdown(cancel_futures=True)
