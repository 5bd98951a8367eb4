"""wdnkit hardy-cross."""

from pathlib import Path
from typing import Annotated

import typer

import wdnkit
from wdnkit.cli.common_options import Encoding, Json, Rules, ScenarioName, Units, text_option
from wdnkit.cli.printing import print_and_save

EXAMPLE = "square_loop.toml --out worksheet.xlsx"


def command(
    model: Annotated[Path, typer.Argument(metavar="MODEL", help="A model, a study or a problem file.", readable=False)],
    out: Annotated[
        Path | None, text_option("A .xlsx (with live formulas), .csv, .md, .txt or .json file.", "FILE")
    ] = None,
    scenario: ScenarioName = "as_modelled",
    corrections: Annotated[str | None, text_option("together (the default) or loop-by-loop.", "HOW")] = None,
    friction: Annotated[
        str | None, text_option("colebrook (default for a problem) or epanet (for a model).", "NAME")
    ] = None,
    trials: Annotated[int, typer.Option(min=0, metavar="N", help="How many trials to print before the last.")] = 3,
    rules: Rules = None,
    units: Units = None,
    encoding: Encoding = None,
    as_json: Json = False,
) -> None:
    """Work the Hardy Cross method, trial by trial."""
    from wdnkit.report.worksheet_text import worksheet_text

    worksheet = wdnkit.hardy_cross(
        model, scenario, corrections=corrections, friction=friction, rules=rules, encoding=encoding, units=units
    )
    text = None if as_json else worksheet_text(worksheet, trials)
    print_and_save(worksheet, as_json, out, text)
