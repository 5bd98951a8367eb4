"""The command line. Each command parses, calls the library and prints."""

from __future__ import annotations

import gc
import os
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from wdnkit.cli import (
    calc_command,
    check_command,
    compare_command,
    convert_command,
    fireflow_command,
    hardy_cross_command,
    new_command,
    outages_command,
    run_command,
    simulate_command,
    size_command,
    solve_command,
)
from wdnkit.cli.shared import fail, make_app
from wdnkit.errors import InputError, SolveError, WdnkitError
from wdnkit.version import __version__

app = make_app()
for _module in (
    run_command,
    solve_command,
    simulate_command,
    hardy_cross_command,
    compare_command,
    check_command,
    fireflow_command,
    outages_command,
    size_command,
    convert_command,
    new_command,
    calc_command,
):
    _name = _module.__name__.rpartition(".")[2].removesuffix("_command").replace("_", "-")
    app.command(_name, epilog=f"\b\nExample:\n  wdnkit {_name} {_module.EXAMPLE}", **getattr(_module, "SETTINGS", {}))(
        _module.command
    )


def _version(asked: bool) -> None:
    if asked:
        print(f"wdnkit {__version__}")
        raise typer.Exit


@app.callback(epilog="\b\nExample:\n  wdnkit run town.inp --out results")
def _top(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Design and check water distribution networks.

    Exit status: 0 it ran; 1 --strict found an error; 2 bad input; 3 no trustworthy answer.
    """


def invoke(arguments: Sequence[str]) -> int:
    """Runs one command, and returns its exit status."""
    as_json = "--json" in arguments
    try:
        return app(list(arguments) or ["--help"], prog_name="wdnkit", standalone_mode=False) or 0
    except WdnkitError as error:
        fail(error, as_json)
        return 3 if isinstance(error, SolveError) else 2
    except (KeyboardInterrupt, typer.Abort):
        return 130
    except Exception as error:
        if not hasattr(error, "format_message"):  # Typer does not export the class of its usage errors
            raise
        command = error.ctx.command_path if getattr(error, "ctx", None) else "wdnkit"  # type: ignore[attr-defined]
        fail(InputError(f"{error.format_message().rstrip('.')}. See: {command} --help"), as_json)
        return 2


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    # The matrices here are small or sparse, and the sweeps have their own threads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(100_000)  # reading makes millions of small objects, and next to no cycles
    sys.exit(invoke(sys.argv[1:]))
