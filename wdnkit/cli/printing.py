"""Results go to standard output, as text or as one JSON document. Errors go to standard error."""

from __future__ import annotations

import errno
import os
import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

import wdnkit
from wdnkit.cli.typed_flags import flag_notices
from wdnkit.errors import Notice, OutputError, SolveError, WdnkitError

if TYPE_CHECKING:
    from wdnkit.report.any_result import ResultWithNotices


def print_text(text: str) -> None:
    """Prints at once. A reader that has left, as `head` does, is no error."""
    try:
        print(text, flush=True)
    except OSError as error:
        _discard_further_output()
        if not _is_closed_pipe(error):
            raise OutputError(f"standard output cannot be written: {error.strerror}.") from None


def _discard_further_output() -> None:
    """Otherwise Python's last flush, as it exits, would fail too."""
    with suppress(OSError, ValueError):
        null_device = os.open(os.devnull, os.O_WRONLY)
        os.dup2(null_device, sys.stdout.fileno())


def _is_closed_pipe(error: OSError) -> bool:
    # Windows reports a closed pipe as an invalid argument.
    return isinstance(error, BrokenPipeError) or error.errno == errno.EINVAL


def print_document(notices: Iterable[Notice], **body: object) -> None:
    """Prints the JSON document of a command that has no result to print."""
    from wdnkit.report.documents import document, json_pieces

    pieces = json_pieces(document(notices, **body))
    print_text("".join(pieces))


def print_written(out: Path, notices: Sequence[Notice], as_json: bool) -> None:
    """For a command whose whole result is a file."""
    from wdnkit.report.terminal.alignment import notice_lines

    if as_json:
        print_document(notices, files=[str(out)])
    else:
        print_text("\n".join([f"Written to {out}", *notice_lines(notices)]))


def print_error(error: WdnkitError, as_json: bool) -> None:
    if as_json and isinstance(error, SolveError):
        print_document(error.notices, error=error.code, converged=False, nodes=[], links=[])
    elif as_json:
        print_document(error.notices, error=error.code)
    for line in str(error).split("\n"):
        print(f"error: {line}", file=sys.stderr)


def print_and_save(result: ResultWithNotices, as_json: bool, out: Path | None = None, text: str | None = None) -> None:
    """Prints a result as JSON, as `text` or as its summary, and saves it if there is an `out`."""
    from wdnkit.arguments import with_notices
    from wdnkit.report.terminal.alignment import notice_lines

    if as_json:
        # Saving comes first, so that if it fails the error is the only document.
        saving_notices = () if out is None else wdnkit.save(result, out)
        print_text(wdnkit.to_json(with_notices(result, after=(*flag_notices(), *saving_notices))))
        return

    # Printing comes first, so that if saving fails the result has still been shown.
    print_text("\n".join([text or wdnkit.summary(result), *notice_lines(flag_notices())]))
    if out is not None:
        saving_notices = wdnkit.save(result, out)
        print_text("\n".join([f"\nWritten to {out}", *notice_lines(saving_notices)]))
