"""wdnkit run."""

from pathlib import Path
from typing import Annotated

import typer

import wdnkit
from wdnkit.cli.common_options import (
    ConfirmAll,
    Encoding,
    EngineName,
    FireFlow,
    Jobs,
    Json,
    Model,
    Rules,
    Solver,
    Strict,
    Units,
    text_option,
)
from wdnkit.cli.exit_status import ExitStatus
from wdnkit.cli.printing import print_and_save
from wdnkit.cli.progress_bar import progress_bar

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
    baseline: Annotated[
        Path | None, text_option("The model before a change. Says what is new, worse or mended.", "MODEL")
    ] = None,
    engine: EngineName = "epanet",
    fire_sweep: Annotated[bool, typer.Option(help="Test every hydrant to place a fire.")] = True,
    solver: Solver = "auto",
    confirm_all: ConfirmAll = False,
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
            solver=solver,
            confirm_all=confirm_all,
            jobs=jobs,
            progress=progress,
            encoding=encoding,
            units=units,
            baseline=baseline,
        )
    print_and_save(result, as_json, out)
    if not result.complete:
        raise typer.Exit(ExitStatus.NO_ANSWER)
    if strict and not result.acceptable:
        raise typer.Exit(ExitStatus.CHECK_FAILED)
