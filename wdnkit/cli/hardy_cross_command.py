"""wdnkit hardy-cross."""

from pathlib import Path
from typing import Annotated

import typer

import wdnkit
from wdnkit.cli.common_options import Encoding, Json, ModelOrProblem, Rules, ScenarioName, Units, text_option
from wdnkit.cli.printing import print_and_save, print_written
from wdnkit.cli.typed_flags import flag_notices
from wdnkit.errors import InputError

EXAMPLE = "square_loop.toml --out worksheet.xlsx"
# A slip in the problem would be handed to the whole class, so it is told. Other notices are about the answer.
_ABOUT_THE_INPUT = (
    "assumed_k_units",
    "assumed_units",
    "device_k",
    "relative_flows",
    "unlikely_coefficient",
    "unlikely_diameter",
    "unlikely_f",
    "unused_key",
    "unused_option",
)


def command(
    model: ModelOrProblem,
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
    blank: Annotated[bool, typer.Option("--blank", help="Write an empty worksheet to --out, to hand out.")] = False,
) -> None:
    """Work the Hardy Cross method, trial by trial."""
    from wdnkit.report.worksheet_text import worksheet_text

    if blank and out is None:
        raise InputError("--blank needs a file to write. Add one, like --out worksheet.xlsx.")
    worksheet = wdnkit.hardy_cross(
        model, scenario, corrections=corrections, friction=friction, rules=rules, encoding=encoding, units=units
    )
    if blank and out is not None:
        _hand_out(worksheet, out, as_json)
        return
    text = None if as_json else worksheet_text(worksheet, trials)
    print_and_save(worksheet, as_json, out, text)


def _hand_out(worksheet: "wdnkit.Worksheet", out: Path, as_json: bool) -> None:
    """Prints no table of the answer."""
    about_input = [one for one in worksheet.notices if one.code in _ABOUT_THE_INPUT and one.severity != "info"]
    notices = (*about_input, *wdnkit.save(worksheet, out, blank=True), *flag_notices())
    print_written(out, notices, as_json)
