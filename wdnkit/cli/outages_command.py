"""wdnkit outages."""

from typing import Annotated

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
    Solver,
    Units,
    text_option,
)
from wdnkit.cli.dask_cluster import cluster_executor
from wdnkit.cli.printing import print_and_save
from wdnkit.cli.progress_bar import progress_bar

EXAMPLE = 'town.inp --scenario max_day --min-pressure "15 m"'


def command(
    model: Model,
    scenario: Annotated[str | None, text_option("By default average.", "NAME")] = None,
    min_pressure: Annotated[
        str | None, text_option("Pressure counts as low below this. By default the pack's.", "P")
    ] = None,
    by: Annotated[
        str | None, text_option("pipe or segment. By default segments, if there are isolation valves.", "WHAT")
    ] = None,
    solver: Solver = "auto",
    confirm_all: ConfirmAll = False,
    jobs: Jobs = None,
    cluster: Cluster = None,
    out: Out = None,
    rules: Rules = None,
    units: Units = None,
    encoding: Encoding = None,
    as_json: Json = False,
) -> None:
    """Take every pipe or valve segment out in turn."""
    with cluster_executor(cluster) as executor, progress_bar("Outages") as progress:
        result = wdnkit.outages(
            model,
            scenario,
            min_pressure=min_pressure,
            by=by,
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
