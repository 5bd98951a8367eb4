"""Forwards to `context`, for the readers of tables."""

from wdnkit.formats.inp.context import Reading

__all__ = ["Reading"]
