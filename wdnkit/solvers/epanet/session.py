"""Hands over a moment that passes the audit, and puts the engine right first if it can."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from wdnkit.choices import Engine, LinkStatus
from wdnkit.errors import Notice, ShortSupply, SolveError, WrongStatus, listing
from wdnkit.network.demands import row_flows
from wdnkit.network.model import Network
from wdnkit.solvers.audit.tolerances import TRICKLE_LPS
from wdnkit.solvers.epanet.open_network import Moment, OpenNetwork
from wdnkit.solvers.epanet.present_network import as_it_stands
from wdnkit.solvers.epanet.pumps_and_valves import link_notices
from wdnkit.solvers.epanet.restart import RestartPlan, Restarts
from wdnkit.solvers.link_settings import LinkSettings
from wdnkit.solvers.result import State

_MOST_RESTARTS = 4  # one remembered plan, one fresh one, and the same again for trouble that they uncover


class Session(OpenNetwork):
    def __init__(self, network: Network, engine: Engine = Engine.EPANET, accuracy: float | None = None) -> None:
        super().__init__(network, engine, accuracy)
        self.restarts = Restarts(network, self.graph)
        self._settings_before = self.link_orders.before_next_run(from_start=True)

    def solve_moment(self, *, from_start: bool, warm: bool = False, polished: bool = False) -> Moment:
        """Balances, audits, and puts the engine right if it can. Raises only if the engine has no numbers at all.

        `polished` takes a few more runs, to settle the small flows too.
        """
        self._settings_before = self.link_orders.before_next_run(from_start=from_start and not warm)
        try:
            attempt = self.balance(from_start=from_start, warm=warm)
            if polished and not self._polish(attempt):
                attempt = self.balance(from_start=from_start)
        except SolveError as unbalanced:
            return self._put_right(self.read(self.attempts[-1])._replace(fault=unbalanced))
        moment = self.read(attempt)
        if self._is_sound(moment):
            return moment
        if not polished and not isinstance(moment.fault, ShortSupply):
            moment = self._polished(attempt)  # small flows that have yet to settle can look like a fault
        return self._put_right(moment)

    def notices(self, moment: Moment) -> list[Notice]:
        """About the last moment solved: how it was balanced, and its pumps, valves and outlets."""
        stalled = self.restarts.stalled_pumps(moment.state, moment.settings)
        notices = self.attempt_notices(moment.attempt)
        if self.time_s == 0:
            notices += self.project.library.notices
        if moment.restart_notice:
            notices.append(moment.restart_notice)
        notices += link_notices(self.graph, self.states, stalled)
        return notices + self.audit.doubts(moment.state, self.wanted_lps, moment.settings)

    def believed(self, moment: Moment) -> State:
        """The state of the last moment solved, with its notices. Raises its fault if it has one."""
        if moment.fault:
            raise moment.fault
        return replace(moment.state, notices=self.notices(moment))

    # Putting the engine right

    def _is_sound(self, moment: Moment) -> bool:
        if moment.fault:
            return False
        if not len(self.restarts.stalled_pumps(moment.state, moment.settings)):
            return True
        return self.restarts.situation(moment.state, moment.settings) in self.restarts.rightly_stalled

    def _put_right(self, first: Moment) -> Moment:
        moment = first
        tried: set[bytes] = set()
        for number in range(_MOST_RESTARTS):
            if self._is_sound(moment):
                break
            situation = self.restarts.situation(moment.state, moment.settings)
            is_stalled = bool(len(self.restarts.stalled_pumps(moment.state, moment.settings)))
            if isinstance(moment.fault, ShortSupply) and not is_stalled:
                return moment
            plan = None
            if situation not in tried:
                plan = self.restarts.plans.get(situation) or self._plan_without_controls(moment, situation)
            tried.add(situation)
            try:
                plan = plan or self._plan_from_hardy_cross(moment, situation, holds_more=number % 2 == 1)
            except ShortSupply as no_state:
                return moment._replace(fault=no_state)
            except SolveError:  # with no second opinion, the audit has decided
                return moment
            if plan:
                moment = self._restart(plan, moment)
        if not self._is_sound(moment):
            return moment._replace(fault=moment.fault or self._stall_fault(moment))
        if moment.state is first.state:
            return moment
        return moment._replace(restart_notice=self.restarts.notice(first.state, moment.state, moment.settings))

    def _second_opinion(self, moment: Moment) -> State:
        from wdnkit.solvers.hardy_cross.solver import settle

        return settle(self.present_network(moment), self.graph).state

    def _plan_from_hardy_cross(self, moment: Moment, situation: bytes, *, holds_more: bool) -> RestartPlan | None:
        """None if the engine was right after all: its pumps are stalled because they have nowhere to send water."""
        valid = self._second_opinion(moment)
        stalled = self.restarts.stalled_pumps(moment.state, moment.settings)
        if not moment.fault and np.isin(stalled, self.restarts.stalled_pumps(valid, moment.settings)).all():
            self.restarts.rightly_stalled.add(situation)
            return None
        self.restarts.plans[situation] = self.restarts.plan(moment.state, valid, moment.settings, holds_more=holds_more)
        return self.restarts.plans[situation]

    def _plan_without_controls(self, moment: Moment, situation: bytes) -> RestartPlan | None:
        """A stall lowers the pressure, and a control that acts on that can make the stall look right."""
        stalled = self.restarts.stalled_pumps(moment.state, moment.settings)
        settings = self.link_orders.switched_back(moment.settings, self._settings_before)
        if not len(stalled) or settings.key == moment.settings.key:
            return None
        try:
            valid = self._second_opinion(moment._replace(settings=settings))
        except SolveError:
            return None
        if not (valid.flow_lps[stalled] >= TRICKLE_LPS).any():
            return None
        self.restarts.plans[situation] = self.restarts.plan(moment.state, valid, settings)._replace(
            undoes_controls=True
        )
        return self.restarts.plans[situation]

    def _restart(self, plan: RestartPlan, moment: Moment) -> Moment:
        settings = moment.settings
        if plan.undoes_controls:
            settings = self.link_orders.switched_back(settings, self._settings_before)
        self._lead(plan, settings)
        self._let_go(plan.held, settings)
        restarted = self._solve_on(moment)
        if self._is_sound(restarted) or len(plan.held) == len(plan.throttling):
            return restarted
        held = self._restart_with_valves_held(plan, settings, moment)
        if self._shuts_off_demand(list(plan.held), held.state):
            return self._solve_on(moment)
        return held

    def _shuts_off_demand(self, valves: list[int], state: State) -> bool:
        """With no head beyond it, the audit cannot tell whether such a valve is rightly closed."""
        shuts_off = self.cut_off[self.graph.end[valves]] & ~self.cut_off[self.graph.start[valves]]
        return bool(shuts_off.any() and state.unserved_lps[self.cut_off].any())

    def _restart_with_valves_held(self, plan: RestartPlan, settings: LinkSettings, moment: Moment) -> Moment:
        """A valve that is let go jumps to another status, which can undo the restart.

        So those that do not throttle stay held, and the audit judges them as if they were free.
        """
        still_held = [valve for valve in plan.held if valve not in plan.throttling]
        self._lead(plan, settings)
        self._let_go(plan.throttling, settings)
        held = self._solve_on(moment)
        self._let_go(still_held, settings)
        as_if_free = LinkSettings(held.settings.held_closed.copy(), held.settings.setting.copy())
        as_if_free.held_closed[still_held] = False
        as_if_free.setting[still_held] = settings.setting[still_held]
        try:
            self.audit.check(held.state, self.wanted_lps, as_if_free)
        except SolveError as fault:
            return held._replace(settings=as_if_free, fault=fault)
        return held._replace(settings=as_if_free)

    def _lead(self, plan: RestartPlan, settings: LinkSettings) -> None:
        """One solve that only leads the way, so what the controls do in it does not count."""
        self.link_orders.restore(settings)
        for valve, status in plan.held.items():
            self.link_orders.give(valve, status)
        for pump in plan.pumps:  # starting a constant-power pump resets its flow
            self.link_orders.give(pump, LinkStatus.CLOSED)
            self.link_orders.give(pump, float(settings.setting[pump]))
        with suppress(SolveError):
            self.settle_small_flows(self.balance(from_start=False))
        self.link_orders.restore(settings)

    def _let_go(self, links: Iterable[int], settings: LinkSettings) -> None:
        for link in links:
            self.link_orders.give_as_in(link, settings)

    def _solve_on(self, earlier: Moment) -> Moment:
        try:
            return self._polished(self.balance(from_start=False))
        except SolveError as unbalanced:
            return self.read(earlier.attempt)._replace(fault=earlier.fault or unbalanced)

    def _stall_fault(self, moment: Moment) -> SolveError:
        pumps = self.graph.link_ids[self.restarts.stalled_pumps(moment.state, moment.settings)]
        other_way = "" if self.over_time else ", or solve with --engine hardy-cross"
        return WrongStatus(
            f"{self.method} keeps stalling the constant-power pump {listing(pumps)}, which would run. Give the pump a "
            f"curve{other_way}."
        )

    def present_network(self, moment: Moment) -> Network:
        """The network with this moment's demands, tank levels and link settings as its own."""
        return as_it_stands(self._with_present_demands(), self.graph, moment.state.head_m, moment.settings)

    def _with_present_demands(self) -> Network:
        demands = self.network.demands.assign(base_lps=row_flows(self.network, self.time_s), pattern="")
        return self.network.replace(demands=demands)
