"""The arguments and the printing that commands have in common."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Annotated, Any

import typer

import wdnkit
from wdnkit.errors import InputError, Notice, OutputError, SolveError, WdnkitError


def text_option(help_text: str, metavar: str, *names: str) -> Any:
    return typer.Option(*names, help=help_text, metavar=metavar, show_default=False)


Model = Annotated[
    Path,
    typer.Argument(
        metavar="MODEL", help="An .inp file, workbook, folder of tables, GeoJSON file or study.", readable=False
    ),
]
ScenarioName = Annotated[
    str, typer.Option("--scenario", metavar="NAME", help="A built-in scenario, or one of the study's.")
]
Engine = Annotated[
    str, typer.Option("--engine", metavar="NAME", help="epanet, wntr or, for one steady state, hardy-cross.")
]
Rules = Annotated[
    str | None, text_option("A rule pack's name or file, or none. By default general.", "PACK", "--rules")
]
FireFlow = Annotated[
    str | None,
    text_option("The fire flow, like \"30 L/s\", in place of the pack's or the study's.", "Q", "--fire-flow"),
]
Out = Annotated[
    Path | None, text_option("A folder for all the results, or one .xlsx, .json or other file.", "PATH", "--out")
]
Units = Annotated[
    str | None, text_option("Show results in si or us units. By default the model's.", "SYSTEM", "--units")
]
Encoding = Annotated[
    str | None, text_option("The model's text encoding, like cp1252, if the guess is wrong.", "NAME", "--encoding")
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document, in SI units.")]
Strict = Annotated[bool, typer.Option("--strict", help="Exit with status 1 on an error or a failed check.")]
Jobs = Annotated[int | None, text_option("The number of threads. By default one for each core.", "N", "--jobs")]
Cluster = Annotated[str | None, text_option("Run on the Dask scheduler at this address.", "ADDRESS", "--cluster")]


def make_app() -> typer.Typer:
    settings = {"help_option_names": ["-h", "--help"], "max_content_width": 110}
    return typer.Typer(
        add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False, context_settings=settings
    )


def labels(text: str | None) -> list[str]:
    return [label.strip() for label in (text or "").split(",") if label.strip()]


def say(text: str) -> None:
    try:
        print(text, flush=True)
    except OSError as error:
        # Nobody is reading. Point the stream elsewhere, so that Python's last flush does not fail too.
        with suppress(OSError, ValueError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError) and error.errno != 22:  # Windows reports a closed pipe as 22
            raise OutputError(f"standard output cannot be written: {error.strerror}.") from None


def say_document(notices: Iterable[Notice], **body: Any) -> None:
    from wdnkit.report.documents import document, pieces

    say("".join(pieces(document(notices, **body))))


def fail(error: WdnkitError, as_json: bool) -> None:
    if as_json:
        unsolved = {"converged": False, "nodes": [], "links": []} if isinstance(error, SolveError) else {}
        say_document(error.notices, error=error.code, **unsolved)
    print("\n".join(f"error: {line}" for line in str(error).split("\n")), file=sys.stderr)


def finish(result: Any, as_json: bool, out: Path | None = None, text: str | None = None) -> None:
    """Prints a result and saves it. If saving fails, the text has still been shown."""
    if not as_json:
        say(text or wdnkit.summary(result))
    if out is not None:
        wdnkit.save(result, out)
    if as_json or out is not None:
        say(wdnkit.to_json(result) if as_json else f"\nWritten to {out}")


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[..., None] | None]:
    """Shown only on a terminal, and only once there is progress to show."""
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


@contextmanager
def cluster_executor(address: str | None) -> Iterator[Executor | None]:
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--cluster needs Dask. Install it with: pip install "wdnkit[cluster]"') from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address} ({error}). Check the address, like tcp://host:8786."
        ) from None
    with client:
        yield client.get_executor(pure=False)
