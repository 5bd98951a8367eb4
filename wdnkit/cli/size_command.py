"""wdnkit size."""

import math
import time
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

import wdnkit
from wdnkit.cli.common_options import Encoding, FireFlow, Json, Model, Rules, Units, comma_separated, text_option
from wdnkit.cli.exit_status import ExitStatus
from wdnkit.cli.printing import print_and_save
from wdnkit.cli.progress_bar import UpdateBar, progress_bar

EXAMPLE = "town.toml --catalogue pipes.csv --out sized.inp --time-limit 30"
_DEFAULT_TIME_LIMIT_S = 60  # the search's own default, needed here only to scale the progress bar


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
    each_pipe: Annotated[bool, typer.Option("--each-pipe", help="Upgrade pipe by pipe, not by street.")] = False,
    fire_flow: FireFlow = None,
    rules: Rules = None,
    units: Units = None,
    encoding: Encoding = None,
    as_json: Json = False,
) -> None:
    """Choose the least-cost pipe diameters. Ctrl-C keeps the best so far."""
    with progress_bar("Sizing") as update_bar:
        result = wdnkit.size(
            study,
            catalogue,
            out=out,
            scenarios=comma_separated(scenarios),
            pipes=[] if pipes is None else comma_separated(pipes) or [""],  # a blank list is warned of
            upgrade=upgrade,
            each_pipe=each_pipe,
            time_limit=time_limit,
            evaluations=evaluations,
            seed=seed,
            fire_flow=fire_flow,
            progress=_search_progress(update_bar, evaluations, time_limit),
            rules=rules,
            encoding=encoding,
            units=units,
        )
    print_and_save(result, as_json)
    if not result.feasible:
        raise typer.Exit(ExitStatus.NO_ANSWER)


def _search_progress(
    update_bar: UpdateBar | None, evaluations: int | None, time_limit: float | None
) -> Callable[[int, float], None]:
    """Moves the bar by evaluations if their number is limited, and otherwise by the clock."""
    started = time.monotonic()

    def progress(evaluations_done: int, best_cost: float) -> None:
        if update_bar is None:
            return
        note = "" if math.isnan(best_cost) else f"(best cost {best_cost:,.0f})"
        if evaluations:
            update_bar(evaluations_done, evaluations, note)
        else:
            elapsed_s = time.monotonic() - started
            update_bar(elapsed_s, time_limit or _DEFAULT_TIME_LIMIT_S, note)

    return progress
