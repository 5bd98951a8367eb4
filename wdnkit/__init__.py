"""Design and check water distribution networks with EPANET and Hardy Cross."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from wdnkit.errors import InputError, Notice, OutputError, SolveError, WdnkitError
from wdnkit.version import __version__

if TYPE_CHECKING:
    from wdnkit import calc, plot
    from wdnkit.analysis.compare.cross_check import CrossCheck
    from wdnkit.analysis.fire.fire_flow import FireFlow
    from wdnkit.analysis.outages.consequences import Outages
    from wdnkit.analysis.sizing.sized_design import Sizing
    from wdnkit.api import (
        check,
        compare,
        convert,
        fire_flow,
        hardy_cross,
        outages,
        read,
        run,
        save,
        simulate,
        size,
        solve,
        summary,
        to_json,
        to_wntr,
        write,
    )
    from wdnkit.network.builder import Builder
    from wdnkit.network.layouts import layout
    from wdnkit.network.model import Network
    from wdnkit.network.scenario import Scenario
    from wdnkit.solvers.hardy_cross.worksheet import Worksheet
    from wdnkit.solvers.result import Result
    from wdnkit.solvers.simulation import Simulation
    from wdnkit.study.comparison import Comparison
    from wdnkit.study.study_result import ModelCheck, StudyResult
    from wdnkit.templates import new

__all__ = [
    "Builder", "Comparison", "CrossCheck", "FireFlow", "InputError", "ModelCheck", "Network", "Notice", "Outages",
    "OutputError", "Result", "Scenario", "Simulation", "Sizing", "SolveError", "StudyResult", "WdnkitError",
    "Worksheet", "__version__", "calc", "check", "compare", "convert", "fire_flow", "hardy_cross", "layout", "new",
    "outages", "plot", "read", "run", "save", "simulate", "size", "solve", "summary", "to_json", "to_wntr", "write",
]  # fmt: skip

# Names load on first use, so that `wdnkit --help` does not wait for pandas. The rest are in `api`.
_HOMES = {
    "Builder": "network.builder",
    "Comparison": "study.comparison",
    "CrossCheck": "analysis.compare.cross_check",
    "FireFlow": "analysis.fire.fire_flow",
    "ModelCheck": "study.study_result",
    "Network": "network.model",
    "Outages": "analysis.outages.consequences",
    "Result": "solvers.result",
    "Scenario": "network.scenario",
    "Simulation": "solvers.simulation",
    "Sizing": "analysis.sizing.sized_design",
    "StudyResult": "study.study_result",
    "Worksheet": "solvers.hardy_cross.worksheet",
    "layout": "network.layouts",
    "new": "templates",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'wdnkit' has no attribute {name!r}")
    if name in ("calc", "plot"):
        return import_module(f"wdnkit.{name}")
    return getattr(import_module(f"wdnkit.{_HOMES.get(name, 'api')}"), name)


def __dir__() -> list[str]:
    return list(__all__)
