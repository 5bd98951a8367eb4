"""Forwards to `curve_sections`, for the readers of tables."""

from wdnkit.formats.inp.curve_sections import use_curve

__all__ = ["use_curve"]
