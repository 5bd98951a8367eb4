"""wdnkit simulate."""

from typing import Annotated

import typer

import wdnkit
from wdnkit.cli.common_options import Encoding, EngineName, Json, Model, Out, Rules, ScenarioName, Units
from wdnkit.cli.exit_status import ExitStatus
from wdnkit.cli.printing import print_and_save

EXAMPLE = "town.inp --out day.xlsx"


def command(
    model: Model,
    scenario: ScenarioName = "extended",
    engine: EngineName = "epanet",
    quality: Annotated[
        str, typer.Option(metavar="WHAT", help="age, none, or model for the model's own analysis.")
    ] = "age",
    out: Out = None,
    rules: Rules = None,
    units: Units = None,
    encoding: Encoding = None,
    as_json: Json = False,
) -> None:
    """Run a model over time."""
    result = wdnkit.simulate(
        model,
        scenario,
        engine=engine,
        quality=quality,
        allow_partial=True,
        rules=rules,
        encoding=encoding,
        units=units,
    )
    print_and_save(result, as_json, out)
    if not result.converged:
        raise typer.Exit(ExitStatus.NO_ANSWER)
