"""Matplotlib pictures of results. Each takes `ax` and returns it."""

from wdnkit.report.pictures.charts import convergence, hydrant_curve, time_series
from wdnkit.report.pictures.grade_profile import profile
from wdnkit.report.pictures.maps import network_map

__all__ = ["convergence", "hydrant_curve", "network_map", "profile", "time_series"]
