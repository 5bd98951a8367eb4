"""wdnkit compare."""

from pathlib import Path
from typing import Annotated

import typer

import wdnkit
from wdnkit.cli.shared import Encoding, Engine, Json, Model, Out, Rules, Strict, Units, finish, labels, text_option
from wdnkit.errors import InputError

EXAMPLE = "town.inp --against my_flows.csv my_heads.csv"
SETTINGS = {"context_settings": {"allow_extra_args": True}}


def command(
    context: typer.Context,
    model: Model,
    against: Annotated[
        list[Path] | None, text_option("Tables of WaterCAD's results, or of your own.", "TABLE...")
    ] = None,
    scenario: Annotated[str | None, text_option("By default as_modelled, or extended with --at.", "NAME")] = None,
    at: Annotated[str | None, text_option("Times into an extended run, like 7:00,19:00.", "TIMES")] = None,
    engine: Engine = "epanet",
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
    """Compare the engine with Hardy Cross or with your numbers."""
    if context.args and not against:
        raise InputError(f"{context.args[0]} is one argument too many. To compare with it, put --against before it.")
    result = wdnkit.compare(
        model,
        scenario,
        against=[*(against or ()), *context.args],
        at=labels(at),
        engine=engine,
        head_tolerance=head_tolerance,
        flow_tolerance=flow_tolerance,
        flow_share=flow_share,
        rules=rules,
        encoding=encoding,
        units=units,
    )
    finish(result, as_json, out)
    unchecked = any(check.agrees is None for check in result.cross_checks)
    raise typer.Exit(3 if unchecked else int(strict and not result.agrees))
