"""Why a whole sweep is left to the engine."""


class NotModelled(Exception):
    """Its text is what the sweep solver does not handle, as a phrase like "rules that test a pressure"."""
