"""The progress bar of a long command."""

from __future__ import annotations

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol


class UpdateBar(Protocol):
    def __call__(self, done: float, total: float, note: str = "") -> None: ...


@contextmanager
def progress_bar(title: str) -> Iterator[UpdateBar | None]:
    """Shown only on a terminal, and only once there is progress to show. The reason for a long wait always is."""
    log = logging.getLogger("wdnkit")
    level = log.level
    handler = logging.StreamHandler(sys.stderr)
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        with _bar(title) as update:
            yield update
    finally:
        log.removeHandler(handler)
        log.setLevel(level)


@contextmanager
def _bar(title: str) -> Iterator[UpdateBar | None]:
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import Progress

    bar = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
    task = bar.add_task(title)

    def update(done: float, total: float, note: str = "") -> None:
        bar.start()
        bar.update(task, completed=done, total=total, description=f"{title} {note}")

    try:
        yield update
    finally:
        if bar.live.is_started:
            bar.stop()
