"""One way in to every steady-state solver."""

from __future__ import annotations

from wdnkit.choices import Engine
from wdnkit.errors import SolveError
from wdnkit.network.graph import Graph
from wdnkit.network.model import Network
from wdnkit.solvers.epanet import steady
from wdnkit.solvers.result import Result

# From about this many loops, tearing a mesh into bands saves more time than it takes. A tuned heuristic.
_LARGE_MESH_LOOPS = 8000


def by_hardy_cross(network: Network) -> Result:
    from wdnkit.solvers.hardy_cross import solver

    return solver.solve(network)


def is_large_mesh(network: Network) -> bool:
    loops = len(network.pipes) - len(network.junctions)
    return loops >= _LARGE_MESH_LOOPS


def solve_steady(network: Network, engine: Engine = Engine.EPANET, loop_answer: Result | None = None) -> Result:
    """Time zero of a network. `loop_answer` is its Hardy Cross result, if the caller has that already."""
    chosen = Engine.parse(engine, "an engine")
    if chosen is Engine.HARDY_CROSS:
        return loop_answer or by_hardy_cross(network)
    if is_large_mesh(network):
        result = _solve_in_bands(network, chosen, loop_answer)
        if result is not None:
            return result
    return steady.solve(network, chosen)


def _solve_in_bands(network: Network, engine: Engine, loop_answer: Result | None) -> Result | None:
    """None if the short cut fails, so that the whole mesh must go to EPANET."""
    from wdnkit.solvers.tearing import solve_torn

    graph = Graph(network)
    try:
        if loop_answer is None:
            loop_answer = by_hardy_cross(network)
        return solve_torn(network, graph, loop_answer, engine)
    except SolveError:
        return None
