"""wdnkit fireflow."""

from pathlib import Path
from typing import Annotated

import typer

import wdnkit
from wdnkit.cli.common_options import (
    Cluster,
    ConfirmAll,
    Encoding,
    Jobs,
    Json,
    Model,
    Out,
    Rules,
    ScenarioName,
    Solver,
    Strict,
    Units,
    comma_separated,
    text_option,
)
from wdnkit.cli.dask_cluster import cluster_executor
from wdnkit.cli.exit_status import ExitStatus
from wdnkit.cli.printing import print_and_save
from wdnkit.cli.progress_bar import progress_bar

EXAMPLE = 'town.inp --needed "1000 gpm" --residual "20 psi" --out hydrants.xlsx'


def command(
    model: Model,
    scenario: ScenarioName = "max_day",
    needed: Annotated[
        str | None, text_option("The flow that each hydrant must give. By default the pack's.", "Q")
    ] = None,
    needed_at: Annotated[Path | None, text_option("A table with the columns node and needed_lps.", "TABLE")] = None,
    residual: Annotated[str | None, text_option("The pressure that must remain. By default the pack's.", "P")] = None,
    max_flow: Annotated[str | None, text_option('Where the search stops, by default "200 L/s".', "Q")] = None,
    max_velocity: Annotated[str | None, text_option("Also keep every pipe below this velocity.", "V")] = None,
    nodes: Annotated[str | None, text_option("Test only these junctions.", "A,B")] = None,
    together: Annotated[
        bool, typer.Option("--together", help="The nodes flow at once, sharing the flow equally.")
    ] = False,
    watch: Annotated[str | None, text_option("Keep the residual at these junctions only.", "A,B")] = None,
    zone: Annotated[str | None, text_option("Keep the residual in this zone or tag only.", "NAME")] = None,
    curves: Annotated[bool, typer.Option("--curves", help="Add flow-pressure curves.")] = False,
    duration: Annotated[str | None, text_option('The fire must pass for this long, like "2 h".', "TIME")] = None,
    solver: Solver = "auto",
    confirm_all: ConfirmAll = False,
    jobs: Jobs = None,
    cluster: Cluster = None,
    strict: Strict = False,
    out: Out = None,
    rules: Rules = None,
    units: Units = None,
    encoding: Encoding = None,
    as_json: Json = False,
) -> None:
    """Find the fire flow available at every hydrant."""
    with cluster_executor(cluster) as executor, progress_bar("Hydrants") as progress:
        result = wdnkit.fire_flow(
            model,
            scenario,
            needed=needed,
            needed_at=needed_at,
            residual=residual,
            max_flow=max_flow,
            max_velocity=max_velocity,
            nodes=comma_separated(nodes),
            together=together,
            watch=comma_separated(watch),
            zone=zone,
            curves=curves,
            duration=duration,
            solver=solver,
            confirm_all=confirm_all,
            jobs=jobs,
            executor=executor,
            progress=progress,
            rules=rules,
            encoding=encoding,
            units=units,
        )
    print_and_save(result, as_json, out)
    if strict and not result.passed:
        raise typer.Exit(ExitStatus.CHECK_FAILED)
