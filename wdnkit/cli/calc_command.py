"""wdnkit calc."""

import typer

EXAMPLE = 'pipe --flow "150 L/s" --diameter "400 mm" --c 100'
SETTINGS = {"context_settings": {"allow_extra_args": True, "ignore_unknown_options": True}, "add_help_option": False}


def command(context: typer.Context) -> None:
    """Do a hand calculation, and show its working."""
    from wdnkit.cli.calculations import calculations_app

    raise typer.Exit(
        calculations_app()(context.args or ["--help"], prog_name="wdnkit calc", standalone_mode=False) or 0
    )
