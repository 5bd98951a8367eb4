"""The arguments and options that commands have in common."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer
from typer.models import OptionInfo


def text_option(help_text: str, metavar: str, *flags: str) -> OptionInfo:
    """An option whose help does not have its default appended. With no flags it is named after its parameter."""
    return typer.Option(*flags, help=help_text, metavar=metavar, show_default=False)


def comma_separated(text: str | None) -> list[str]:
    """The items of a list that is typed as one argument.

    >>> comma_separated("J1, J2,"), comma_separated(None)
    (['J1', 'J2'], [])
    """
    if text is None:
        return []
    items = [item.strip() for item in text.split(",")]
    return [item for item in items if item]


Model = Annotated[
    Path,
    typer.Argument(
        metavar="MODEL", help="An .inp or .net file, workbook, folder of tables, GIS layers or study.", readable=False
    ),
]
ModelOrProblem = Annotated[
    Path,
    typer.Argument(
        metavar="MODEL",
        help="An .inp or .net file, workbook, folder of tables, GIS layers, study or problem.",
        readable=False,
    ),
]
ScenarioName = Annotated[
    str, typer.Option("--scenario", metavar="NAME", help="A built-in scenario, or one of the study's.")
]
EngineName = Annotated[
    str, typer.Option("--engine", metavar="NAME", help="epanet, wntr or, for one steady state, hardy-cross.")
]
Rules = Annotated[
    str | None, text_option("A rule pack's name or file, or none. By default general.", "PACK", "--rules")
]
FireFlow = Annotated[
    str | None,
    text_option("The fire flow, like \"30 L/s\", in place of the pack's or the study's.", "Q", "--fire-flow"),
]
Out = Annotated[
    Path | None, text_option("A folder for all the results, or one .xlsx, .json or other file.", "PATH", "--out")
]
Units = Annotated[
    str | None, text_option("Show results in si or us units. By default the model's.", "SYSTEM", "--units")
]
Encoding = Annotated[
    str | None, text_option("The model's text encoding, like cp1252, if the guess is wrong.", "NAME", "--encoding")
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document, in SI units.")]
Strict = Annotated[bool, typer.Option("--strict", help="Exit with status 1 on an error or a failed check.")]
Jobs = Annotated[int | None, text_option("The number of threads. By default one for each core.", "N", "--jobs")]
Cluster = Annotated[str | None, text_option("Run on the Dask scheduler at this address.", "ADDRESS", "--cluster")]
Solver = Annotated[
    str,
    text_option("For hydrants and outages: sweep or epanet. By default sweep on a large model.", "NAME", "--solver"),
]
ConfirmAll = Annotated[bool, typer.Option("--confirm-all", help="Have EPANET repeat every answer of the sweep solver.")]
