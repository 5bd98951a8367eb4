"""wdnkit size."""

import time
from pathlib import Path
from typing import Annotated

import typer

import wdnkit
from wdnkit.cli.shared import Encoding, FireFlow, Json, Model, Rules, Units, finish, labels, progress_bar, text_option

EXAMPLE = "town.toml --catalogue pipes.csv --out sized.inp --time-limit 30"


def command(
    study: Model,
    catalogue: Annotated[
        Path | None, text_option("A table of diameter_mm and cost_per_m. The default is illustrative.", "FILE")
    ] = None,
    out: Annotated[
        Path | None, text_option("Where the sized model goes. Its table of changes goes beside it.", "FILE")
    ] = None,
    time_limit: Annotated[float | None, text_option("By default 60, unless --evaluations is given.", "SECONDS")] = None,
    evaluations: Annotated[int | None, text_option("Stop after this many, for a repeatable answer.", "N")] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="Seeds the search.")] = 0,
    scenarios: Annotated[str | None, text_option("Size for these only. By default all steady ones.", "A,B")] = None,
    pipes: Annotated[str | None, text_option("Size only these pipes.", "A,B")] = None,
    upgrade: Annotated[bool, typer.Option("--upgrade", help="Keeping a pipe is free; replacing it costs.")] = False,
    fire_flow: FireFlow = None,
    rules: Rules = None,
    units: Units = None,
    encoding: Encoding = None,
    as_json: Json = False,
) -> None:
    """Choose the least-cost pipe diameters. Ctrl-C keeps the best so far."""
    started = time.monotonic()
    with progress_bar("Sizing") as bar:

        def progress(done: int, cost: float) -> None:
            if bar:
                spent = (done, evaluations) if evaluations else (time.monotonic() - started, time_limit or 60)
                bar(*spent, f"(best cost {cost:,.0f})" if cost == cost else "")

        result = wdnkit.size(
            study,
            catalogue,
            out=out,
            scenarios=labels(scenarios),
            pipes=labels(pipes),
            upgrade=upgrade,
            time_limit=time_limit,
            evaluations=evaluations,
            seed=seed,
            fire_flow=fire_flow,
            progress=progress,
            rules=rules,
            encoding=encoding,
            units=units,
        )
    finish(result, as_json)
    raise typer.Exit(0 if result.feasible else 3)
