"""Frees the engine when a zone that has long been cut off makes its equations singular.

With next to no flow the zone's pipes have next to no resistance, and rounding loses the closed links that tie it to
the rest. The engine then cannot make even one trial, so its flows would stay as they are for the rest of the run.
"""

from __future__ import annotations

import numpy as np

from wdnkit.choices import LinkStatus
from wdnkit.solvers.epanet.session import Session
from wdnkit.solvers.epanet.toolkit_codes import LinkState


def stir_floating_zone(session: Session) -> bool:
    """Drags the full demands through the zone's pipes, closed for one run, to give them flows. False if no use."""
    graph = session.graph
    is_inside = session.cut_off[graph.start] & session.cut_off[graph.end] & (session.states > LinkState.SHUT)
    takes_orders = ~session.network.pipes.check_valve.to_numpy()
    pipes = np.flatnonzero(is_inside[: graph.pipe_count] & takes_orders).tolist()
    if not pipes or session.project.run():
        return False
    session.cut_off_nodes.reconnect()
    for pipe in pipes:
        session.link_orders.give(pipe, LinkStatus.CLOSED)
    session.project.run()
    for pipe in pipes:
        session.link_orders.give(pipe, LinkStatus.OPEN)
    return True
