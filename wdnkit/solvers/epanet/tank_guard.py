"""Keeps the engine from drawing on an empty tank or filling a full one. It has several ways of doing so.

- With under half a second to go to a tank's limit, it takes a whole step at the same flow. That step is cut to
  one second. Twin tanks would then take turns, a second each, for good: so the next such tank is put at its limit.
- EPANET 2.3.5 can put a full tank's head a rounding error below its top, and then never shuts its inlet.
- EPANET 2.2 does not shut a tank's pipe that is so short and wide as to lose no head.
- A pump straight from a reservoir is not shut either.
- In steps of one second, an empty tank loses all that flows into it.

It also keeps an empty tank's outlet shut for a whole step, though more flows in than is asked for.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from wdnkit.choices import LinkStatus
from wdnkit.errors import SolveError
from wdnkit.solvers.audit.tank_balance import Tank, TankBalance, TankReading
from wdnkit.solvers.epanet.floating_zone import stir_floating_zone
from wdnkit.solvers.epanet.open_network import Moment
from wdnkit.solvers.epanet.session import Session
from wdnkit.solvers.epanet.time_steps import finest_step_s
from wdnkit.solvers.epanet.toolkit_codes import NodeValue
from wdnkit.solvers.result import NOTHING_LPS, State

_HAIR_M = 1e-6  # more than the engine's round-off, and less than any result shows
_WETTED_M = 2e-4  # EPANET 2.2 takes a tank with less water than this for empty
_TAKING_TURNS_S = 60  # a second overrun this soon after the first is taken for tanks that take turns
_HALVINGS = 60  # enough to narrow a hair to the last bit of a float


class TankGuard:
    """Solves each moment and takes each step of a run, so that every tank passes its audit.

    `readings` are the tanks at the last moment solved.
    """

    def __init__(self, session: Session) -> None:
        self._session = session
        self._project = session.project
        self._balance = TankBalance(session.network)
        self._added_nodes = session.project.node_count - session.graph.size  # they come before the tanks
        self._has_one_second_steps = finest_step_s(session.network) == 1
        self._limit_levels: dict[tuple[str, bool], float] = {}
        self._step_start: list[TankReading] = []
        self._step_length_s = 0
        self._last_shortened_s = -np.inf
        self._at_limit: list[TankReading] = []
        self.readings: list[TankReading] = []

    # Solving

    def solve_moment(self, *, from_start: bool, polished: bool) -> Moment:
        """As the session's own, with a fault too if a tank fails its audit."""
        moment = self._solve(from_start=from_start, polished=polished)
        as_arrived = self.readings
        placed: set[Tank] = set()
        while to_place := [reading for reading in self._to_put_at_limit() if reading.tank not in placed]:
            for reading in to_place:
                placed.add(reading.tank)
                self._put_at_limit(reading)
            moment = self._solve(from_start=False, polished=polished)
        if self._past_their_limits():
            moment = self._solve_with_links_shut(moment, polished=polished)
        elif self._session.cut_off_nodes.has_suspended_demand and not moment.fault:
            moment = self._solve_with_empty_tanks_wetted(moment, polished=polished)
        if moment.fault:
            return moment
        try:
            self._balance.check_limits(self._at_limit)
            self._balance.check_step(self._step_start, self._step_length_s, as_arrived)
        except SolveError as fault:
            return moment._replace(fault=fault)
        return moment

    def read_engine(self) -> None:
        """Takes the tanks as the engine has them, at a moment with no answer. Raises if they are not even numbers."""
        self._read(self._session.engine_heads_m(), self._session.prepared.demands_lps())

    def _solve(self, *, from_start: bool, polished: bool) -> Moment:
        moment = self._session.solve_moment(from_start=from_start, polished=polished)
        if moment.fault and stir_floating_zone(self._session):
            moment = self._session.solve_moment(from_start=False, polished=polished)
        self._read(moment.state.head_m, moment.state.demand_lps)
        return moment

    def _read(self, head_m: np.ndarray, demand_lps: np.ndarray) -> None:
        self.readings = self._balance.read(head_m, demand_lps)
        self._at_limit = [
            reading for reading in self.readings if reading.is_about_to_overrun or reading.is_past_its_limit
        ]

    def _past_their_limits(self) -> list[TankReading]:
        return [reading for reading in self._at_limit if reading.is_past_its_limit]

    def _to_put_at_limit(self) -> list[TankReading]:
        are_taking_turns = self._session.time_s - self._last_shortened_s <= _TAKING_TURNS_S
        return self._at_limit if are_taking_turns else self._past_their_limits()

    def _solve_with_links_shut(self, moment: Moment, *, polished: bool) -> Moment:
        """Shuts the tanks' links for this moment alone. Shutting one may turn the flow in another."""
        settings = moment.settings
        shut: list[int] = []
        try:
            while links := [link for link in self._links_to_shut(moment.state) if link not in shut]:
                shut += links
                for link in links:
                    self._session.link_orders.give(link, LinkStatus.CLOSED)
                moment = self._solve(from_start=False, polished=polished)
        finally:
            for link in shut:
                self._session.link_orders.give_as_in(link, settings)
        return moment

    def _links_to_shut(self, state: State) -> list[int]:
        graph = self._session.graph
        takes_orders = ~self._session.network.link_column("check_valve", missing=False).astype(bool)
        links = []
        for reading in self._past_their_limits():
            node = reading.tank.node
            inflow_lps = np.where(graph.end == node, state.flow_lps, 0.0)
            inflow_lps -= np.where(graph.start == node, state.flow_lps, 0.0)
            is_wrong_way = inflow_lps * np.sign(reading.inflow_m3s) > NOTHING_LPS
            links += np.flatnonzero(is_wrong_way & takes_orders).tolist()
        return links

    def _solve_with_empty_tanks_wetted(self, moment: Moment, *, polished: bool) -> Moment:
        """Lets the inflow of an empty tank through to those who are cut off, if it is enough for them."""
        filling = [reading.tank for reading in self.readings if reading.is_empty and reading.is_filling]
        if not filling:
            return moment
        for tank in filling:
            self._takes_level(tank, self._level(tank, tank.empty_head_m + _WETTED_M))
        moment = self._solve(from_start=False, polished=polished)
        draining = [reading for reading in self.readings if reading.tank in filling and reading.inflow_m3s <= 0]
        if not draining:
            return moment
        for reading in draining:
            self._put_at_limit(reading)
        return self._solve(from_start=False, polished=polished)

    def within_limits(self, state: State) -> State:
        """Whole seconds can take a tank a little below its minimum level, where no water is."""
        too_low = [reading.tank for reading in self.readings if reading.head_m < reading.tank.empty_head_m]
        if not too_low:
            return state
        head_m = state.head_m.copy()
        for tank in too_low:
            head_m[tank.node] = tank.empty_head_m
        return replace(state, head_m=head_m)

    # Stepping

    def advance(self, *, is_believed: bool) -> int:
        """Moves on to the next moment, and returns the step's length in seconds: zero at the end."""
        if self._has_one_second_steps:
            self._lift_empty_tanks_that_fill()
        if any(not reading.is_past_its_limit for reading in self._at_limit):
            self._last_shortened_s = self._session.time_s
            length_s = self._project.advance_one_second()
        else:
            length_s = self._project.advance()
        self._step_start = self.readings if is_believed else []
        self._step_length_s = length_s
        return length_s

    def _lift_empty_tanks_that_fill(self) -> None:
        for reading in self.readings:
            if reading.is_empty and reading.inflow_m3s > 0:
                self._takes_level(reading.tank, self._level(reading.tank, reading.tank.empty_head_m + _HAIR_M))

    # Setting a level

    def _put_at_limit(self, reading: TankReading) -> None:
        key = (reading.tank.label, reading.inflow_m3s > 0)
        if key not in self._limit_levels:
            self._limit_levels[key] = self._find_limit(reading.tank, is_top=reading.inflow_m3s > 0)
        self._takes_level(reading.tank, self._limit_levels[key])

    def _find_limit(self, tank: Tank, *, is_top: bool) -> float:
        """The last level that the engine takes. Only that one is at the limit by the engine's own arithmetic."""
        limit_m = tank.full_head_m if is_top else tank.empty_head_m
        outwards_m = _HAIR_M if is_top else -_HAIR_M
        inside = self._level(tank, limit_m - outwards_m)
        outside = self._level(tank, limit_m + outwards_m)
        for _ in range(_HALVINGS):
            middle = (inside + outside) / 2
            if self._takes_level(tank, middle):
                inside = middle
            else:
                outside = middle
        return inside

    def _level(self, tank: Tank, head_m: float) -> float:
        """In the engine's units."""
        return (head_m - tank.floor_m) / self._session.prepared.metres_per_unit

    def _takes_level(self, tank: Tank, level: float) -> bool:
        """Sets a tank's level. False if the engine refuses it, as beyond the tank's limits."""
        try:
            self._project.set_node(tank.node + self._added_nodes, NodeValue.TANK_LEVEL, level)
        except SolveError:
            return False
        return True
