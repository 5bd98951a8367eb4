"""The functions that the commands mirror. A model is a path, a Network, a WNTR model, a study or a problem."""

from wdnkit.api.models import check, convert, read, to_wntr, write
from wdnkit.api.results import save, summary, to_json
from wdnkit.api.solving import compare, hardy_cross, run, simulate, size, solve
from wdnkit.api.sweeps import fire_flow, outages

__all__ = [
    "check", "compare", "convert", "fire_flow", "hardy_cross", "outages", "read", "run", "save", "simulate",
    "size", "solve", "summary", "to_json", "to_wntr", "write",
]  # fmt: skip
