"""One moment of an extended run as a steady state, which another solver can then check."""

from __future__ import annotations

from wdnkit.solvers.epanet.open_network import Moment
from wdnkit.solvers.epanet.session import Session
from wdnkit.solvers.result import Result, make_result


def freeze(session: Session, moment: Moment) -> Result:
    """The state now, with a network that has the engine's tank levels and control settings as its own."""
    state = session.believed(moment)
    network = session.present_network(moment)
    return make_result(network, session.graph, state, engine=session.engine, method=session.method)
