"""wdnkit check."""

import typer

import wdnkit
from wdnkit.cli.shared import Encoding, Json, Model, Strict, Units, finish

EXAMPLE = "town.inp"


def command(
    model: Model, strict: Strict = False, units: Units = None, encoding: Encoding = None, as_json: Json = False
) -> None:
    """Describe a model and look for mistakes in it."""
    result = wdnkit.check(model, encoding=encoding, units=units)
    finish(result, as_json)
    raise typer.Exit(int(strict and not result.passed))
