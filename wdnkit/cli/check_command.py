"""wdnkit check."""

import typer

import wdnkit
from wdnkit.cli.common_options import Encoding, Json, ModelOrProblem, Strict, Units
from wdnkit.cli.exit_status import ExitStatus
from wdnkit.cli.printing import print_and_save

EXAMPLE = "town.inp"


def command(
    model: ModelOrProblem, strict: Strict = False, units: Units = None, encoding: Encoding = None, as_json: Json = False
) -> None:
    """Describe a model and look for mistakes in it."""
    result = wdnkit.check(model, encoding=encoding, units=units)
    print_and_save(result, as_json)
    if strict and not result.passed:
        raise typer.Exit(ExitStatus.CHECK_FAILED)
