"""wdnkit compare."""

from pathlib import Path
from typing import Annotated

import typer

import wdnkit
from wdnkit.cli.common_options import (
    Encoding,
    EngineName,
    Json,
    ModelOrProblem,
    Out,
    Rules,
    Strict,
    Units,
    comma_separated,
    text_option,
)
from wdnkit.cli.exit_status import ExitStatus
from wdnkit.cli.printing import print_and_save
from wdnkit.errors import InputError

EXAMPLE = "town.inp --against my_flows.csv my_heads.csv"


def command(
    context: typer.Context,
    model: ModelOrProblem,
    against: Annotated[
        list[Path] | None,
        text_option("Another model, tables of results, or hand calculations to mark.", "FILE..."),
    ] = None,
    scenario: Annotated[str | None, text_option("By default as_modelled, or extended with --at.", "NAME")] = None,
    at: Annotated[str | None, text_option("Times into an extended run, like 7:00,19:00.", "TIMES")] = None,
    engine: EngineName = "epanet",
    head_tolerance: Annotated[str | None, text_option('By default "0.05 m".', "H")] = None,
    flow_tolerance: Annotated[str | None, text_option('By default "0.1 L/s".', "Q")] = None,
    flow_share: Annotated[
        str | None, text_option('Flows also agree within this share, by default "0.5 %".', "SHARE")
    ] = None,
    strict: Strict = False,
    out: Out = None,
    rules: Rules = None,
    units: Units = None,
    encoding: Encoding = None,
    as_json: Json = False,
) -> None:
    """Compare with Hardy Cross, your numbers or another model."""
    result = wdnkit.compare(
        model,
        scenario,
        against=_tables_to_compare(against, context.args),
        at=comma_separated(at),
        engine=engine,
        head_tolerance=head_tolerance,
        flow_tolerance=flow_tolerance,
        flow_share=flow_share,
        rules=rules,
        encoding=encoding,
        units=units,
    )
    print_and_save(result, as_json, out)
    if any(check.agrees is None for check in result.cross_checks):
        raise typer.Exit(ExitStatus.NO_ANSWER)
    if strict and not result.agrees:
        raise typer.Exit(ExitStatus.CHECK_FAILED)


def _tables_to_compare(against: list[Path] | None, extra_arguments: list[str]) -> list[Path | str]:
    """An option takes one value, so any further tables after --against arrive as extra arguments."""
    if against:
        return [*against, *extra_arguments]
    if extra_arguments:
        raise InputError(f"{extra_arguments[0]} is one argument too many. To compare with it, put --against before it.")
    return []
