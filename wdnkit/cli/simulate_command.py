"""wdnkit simulate."""

from typing import Annotated

import typer

import wdnkit
from wdnkit.cli.shared import Encoding, Engine, Json, Model, Out, Rules, ScenarioName, Units, finish

EXAMPLE = "town.inp --out day.xlsx"


def command(
    model: Model,
    scenario: ScenarioName = "extended",
    engine: Engine = "epanet",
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
        model, scenario, engine=engine, quality=quality, allow_partial=True, rules=rules, encoding=encoding, units=units
    )
    finish(result, as_json, out)
    raise typer.Exit(0 if result.converged else 3)
