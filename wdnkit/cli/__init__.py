"""The command line. Each command parses, calls the library and prints."""

from __future__ import annotations

import gc
import os
import sys
from collections.abc import Callable, Sequence
from functools import cache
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
from wdnkit.cli.exit_status import ExitStatus
from wdnkit.cli.printing import print_error
from wdnkit.cli.typed_flags import TYPED
from wdnkit.cli.typer_setup import example_epilog, make_app
from wdnkit.errors import InputError, SolveError, WdnkitError
from wdnkit.version import __version__

# Reading a model makes millions of small objects and next to no cycles, so collecting often would only cost time.
_ALLOCATIONS_BETWEEN_COLLECTIONS = 100_000

app = make_app()


def _register(name: str, command: Callable[..., None], example: str, *, extra_arguments: bool = False) -> None:
    add_to_app = app.command(
        name, epilog=example_epilog(f"{name} {example}"), context_settings={"allow_extra_args": extra_arguments}
    )
    add_to_app(command)


# In the order that --help lists them.
_register("run", run_command.command, run_command.EXAMPLE)
_register("solve", solve_command.command, solve_command.EXAMPLE)
_register("simulate", simulate_command.command, simulate_command.EXAMPLE)
_register("hardy-cross", hardy_cross_command.command, hardy_cross_command.EXAMPLE)
_register("compare", compare_command.command, compare_command.EXAMPLE, extra_arguments=True)
_register("check", check_command.command, check_command.EXAMPLE)
_register("fireflow", fireflow_command.command, fireflow_command.EXAMPLE)
_register("outages", outages_command.command, outages_command.EXAMPLE)
_register("size", size_command.command, size_command.EXAMPLE)
_register("convert", convert_command.command, convert_command.EXAMPLE)
_register("new", new_command.command, new_command.EXAMPLE)

# `calc` hands all that follows it, even --help, to an app of its own.
_PASS_EVERYTHING_ON = {"allow_extra_args": True, "ignore_unknown_options": True}
app.command("calc", context_settings=_PASS_EVERYTHING_ON, add_help_option=False)(calc_command.command)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"wdnkit {__version__}")
        raise typer.Exit(ExitStatus.RAN)


@app.callback(epilog=example_epilog("run town.inp --out results"))
def _top_level(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Design and check water distribution networks.

    Exit status: 0 it ran; 1 --strict found an error; 2 bad input; 3 no trustworthy answer.
    """


@cache
def _parser() -> Callable[..., int | None]:
    """Built once, since calling the app itself would read every command's signature again."""
    return typer.main.get_command(app)


def invoke(arguments: Sequence[str]) -> int:
    """Runs one command, and returns its exit status."""
    as_json = "--json" in arguments
    TYPED.set(tuple(arguments))
    try:
        status = _parser()(list(arguments) or ["--help"], prog_name="wdnkit", standalone_mode=False)
    except SolveError as error:
        print_error(error, as_json)
        return ExitStatus.NO_ANSWER
    except WdnkitError as error:
        print_error(error, as_json)
        return ExitStatus.BAD_INPUT
    except (KeyboardInterrupt, typer.Abort):
        return ExitStatus.INTERRUPTED
    except Exception as error:
        if not hasattr(error, "format_message"):  # Typer does not export the class of its usage errors
            raise
        context = getattr(error, "ctx", None)
        print_error(_usage_error(error.format_message(), context), as_json)
        return ExitStatus.BAD_INPUT
    return status or ExitStatus.RAN


def _usage_error(message: str, context: typer.Context | None) -> InputError:
    command = context.command_path if context else "wdnkit"
    return InputError(f"{message.rstrip('.')}. See: {command} --help")


def main() -> None:
    # A label that the console cannot show must not stop the command.
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    # The matrices here are small or sparse, and the sweeps have their own threads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(_ALLOCATIONS_BETWEEN_COLLECTIONS)
    sys.exit(invoke(sys.argv[1:]))
