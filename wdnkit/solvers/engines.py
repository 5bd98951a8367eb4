"""One way in to every steady-state solver."""

from __future__ import annotations

from contextlib import suppress

from wdnkit.errors import SolveError, choose
from wdnkit.network.graph import Graph
from wdnkit.network.model import Network
from wdnkit.solvers.epanet import steady
from wdnkit.solvers.result import Result

ENGINES = ("epanet", "wntr", "hardy-cross")
_LARGE_MESH_LOOPS = 8000


def by_hardy_cross(network: Network) -> Result:
    from wdnkit.solvers.hardy_cross import solver

    return solver.solve(network)


def is_large_mesh(network: Network) -> bool:
    return len(network.pipes) - len(network.junctions) >= _LARGE_MESH_LOOPS


def solve_steady(network: Network, engine: str = "epanet", loop_answer: Result | None = None) -> Result:
    """Time zero of a network. `loop_answer` is its Hardy Cross result, if the caller has that already."""
    if choose(engine, ENGINES, "an engine") == "hardy-cross":
        return loop_answer or by_hardy_cross(network)
    if is_large_mesh(network):
        from wdnkit.solvers.tearing import solve_torn

        with suppress(SolveError):
            if result := solve_torn(network, Graph(network), loop_answer or by_hardy_cross(network), engine):
                return result
    return steady.solve(network, engine)
