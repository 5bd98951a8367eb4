"""Matplotlib pictures of results. Each takes `ax` and returns it."""

from wdnkit.report.pictures.plots import convergence, hydrant_curve, network_map, profile, time_series

__all__ = ["convergence", "hydrant_curve", "network_map", "profile", "time_series"]
