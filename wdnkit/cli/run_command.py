"""wdnkit run."""

from pathlib import Path
from typing import Annotated

import typer

import wdnkit
from wdnkit.cli.shared import (
    Encoding,
    Engine,
    FireFlow,
    Jobs,
    Json,
    Model,
    Rules,
    Strict,
    Units,
    finish,
    progress_bar,
    text_option,
)

EXAMPLE = 'town.inp --rules ten-states --fire-flow "1000 gpm" --out results'


def command(
    study: Model,
    out: Annotated[
        Path | None, text_option("A folder for report.html, results.xlsx, results.json and CSV tables.", "DIR")
    ] = None,
    rules: Rules = None,
    fire_flow: FireFlow = None,
    strict: Strict = False,
    model: Annotated[
        Path | None, text_option("Run a study on this model in place of its own.", "FILE", "--model")
    ] = None,
    engine: Engine = "epanet",
    fire_sweep: Annotated[bool, typer.Option(help="Test every hydrant to place a fire.")] = True,
    jobs: Jobs = None,
    units: Units = None,
    encoding: Encoding = None,
    as_json: Json = False,
) -> None:
    """Judge a model or a study against the design rules."""
    with progress_bar("Testing") as progress:
        result = wdnkit.run(
            study,
            rules=rules,
            fire_flow=fire_flow,
            model=model,
            engine=engine,
            fire_sweep=fire_sweep,
            jobs=jobs,
            progress=progress,
            encoding=encoding,
            units=units,
        )
    finish(result, as_json, out)
    raise typer.Exit(3 if not result.complete else int(strict and not result.passed))
