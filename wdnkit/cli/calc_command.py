"""wdnkit calc."""

import typer

from wdnkit.cli.exit_status import ExitStatus


def command(context: typer.Context) -> None:
    """Do a hand calculation, and show its working."""
    # The calculations load NumPy, so they are an app of their own, built only when one is asked for.
    from wdnkit.cli.calculations import calculations_app

    app = calculations_app()
    status = app(context.args or ["--help"], prog_name="wdnkit calc", standalone_mode=False)
    raise typer.Exit(status or ExitStatus.RAN)
