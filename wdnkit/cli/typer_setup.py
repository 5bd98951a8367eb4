"""The look and the settings that `wdnkit` and `wdnkit calc` share."""

import typer

_HELP_WIDTH = 110  # at Typer's own 80 columns, the help of most options wraps


def make_app() -> typer.Typer:
    """An app with plain-text help, which appears sooner than Rich's."""
    return typer.Typer(
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": _HELP_WIDTH},
    )


def example_epilog(arguments: str) -> str:
    """The last paragraph of a help page. Its leading backspace tells Typer not to wrap it."""
    return f"\b\nExample:\n  wdnkit {arguments}"
