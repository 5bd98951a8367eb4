"""An extended run, step by step, going on where it can past a moment that has no trustworthy answer."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import closing

import numpy as np
import pandas as pd

from wdnkit.choices import Choice, Engine, QualityAnalysis
from wdnkit.errors import Notice, SolveError
from wdnkit.network.model import Network
from wdnkit.network.schema import NODE_TABLES
from wdnkit.network.settings import Quality
from wdnkit.solvers.control_rules import ignored_opening_notices
from wdnkit.solvers.epanet.failed_steps import FailedSteps
from wdnkit.solvers.epanet.frozen_moment import freeze
from wdnkit.solvers.epanet.lost_water import Shortfalls, Spills
from wdnkit.solvers.epanet.missed_closures import MissedClosures
from wdnkit.solvers.epanet.open_network import Moment
from wdnkit.solvers.epanet.pump_energy import EnergyMeter
from wdnkit.solvers.epanet.quality_extremes import QualityExtremes
from wdnkit.solvers.epanet.recording import RunExtremes, TimeTables, empty_tank_notices, negative_pressure_notices
from wdnkit.solvers.epanet.rule_limits import with_reachable_limits
from wdnkit.solvers.epanet.session import Session
from wdnkit.solvers.epanet.step_notices import StepNotices
from wdnkit.solvers.epanet.tank_guard import TankGuard
from wdnkit.solvers.epanet.time_steps import MOST_STEPS, with_usable_steps
from wdnkit.solvers.epanet.toolkit_codes import NodeValue
from wdnkit.solvers.result import CLOSED, Result, State
from wdnkit.solvers.simulation import Simulation

_NO_QUALITY_TO_FOLLOW = Notice(
    "no_quality",
    "warning",
    "The model asks for no water quality, so none was followed. Set QUALITY in its [OPTIONS], or ask for age.",
)


class QualityToFollow(Choice):
    AGE = "age"
    MODEL = "model"  # whatever the model asks for
    NONE = "none"


def simulate(
    network: Network,
    engine: Engine = Engine.EPANET,
    *,
    quality: str = QualityToFollow.AGE,
    moments_s: Sequence[int] = (),
    accuracy: float | None = None,
) -> Simulation:
    """`quality` is age, model or none. Raises only if no step at all has an answer.

    The first step at or after each of `moments_s` is kept as a whole state, if it has an answer.
    """
    network = with_reachable_limits(with_usable_steps(network))
    network = _with_quality(network, QualityToFollow.parse(quality, "a choice for quality"))
    with closing(Session(network, engine, accuracy)) as session:
        run = _Run(session, moments_s)
        run.step_to_the_end()
        return run.simulation()


def _with_quality(network: Network, quality: QualityToFollow) -> Network:
    """A model's initial values and sources belong to its own analysis, so another one starts without them."""
    if quality is QualityToFollow.MODEL:
        if network.quality.analysis == QualityAnalysis.NONE:
            return network.replace(notices=(*network.notices, _NO_QUALITY_TO_FOLLOW))
        return network
    analysis = QualityAnalysis(quality.value)
    if analysis == network.quality.analysis:
        return network
    node_tables = {name: network.table(name).assign(initial_quality=0.0) for name in NODE_TABLES}
    return network.replace(**node_tables, quality=Quality(analysis=analysis), quality_sources={})


def _blank_state(session: Session) -> State:
    no_node_values = np.full(session.graph.size, np.nan)
    link_count = len(session.graph.link_ids)
    return State(no_node_values, no_node_values, no_node_values, np.zeros(link_count), np.full(link_count, CLOSED))


class _Run:
    """Steps the engine through time, and hands each moment to what records it."""

    def __init__(self, session: Session, moments_s: Sequence[int]) -> None:
        self._session = session
        self._project = session.project
        self._network = session.network
        self._duration_s = self._network.times.duration_s
        self._has_quality = self._network.quality.analysis != QualityAnalysis.NONE
        self._has_overflows = bool(self._network.tanks.overflow.any())
        self._tanks = TankGuard(session)
        self._missed_closures = MissedClosures(session)

        self._tables = TimeTables(session, has_quality=self._has_quality)
        self._extremes = RunExtremes(session)
        self._quality_extremes = QualityExtremes(self._network)
        self._step_notices = StepNotices(session)
        self._energy = EnergyMeter(session)
        self._spills = Spills(self._network)
        self._shortfalls = Shortfalls(self._network)
        self._failed_steps = FailedSteps(self._network)
        self._first_state = _blank_state(session)
        self._moments: dict[int, Result] = {}
        self._wanted_moments_s = sorted(moments_s)
        self._has_met_trouble = False
        self._last_answer_s: int | None = None
        self._stopped_at_s: int | None = None
        self._end_s = 0

    def step_to_the_end(self) -> None:
        self._project.start()
        if self._has_quality:
            self._project.start_quality()
        time_s = 0
        for _ in range(MOST_STEPS + 1):
            try:
                length_s = self._take_step(time_s)
            except SolveError as error:
                self._stop(time_s, error)
                return
            self._end_s = time_s
            time_s += length_s
            if length_s <= 0 or time_s > self._duration_s:
                self._end_s = min(time_s, self._duration_s)
                return
        endless = SolveError("tanks or controls switch so often that the steps have no end. Check the controls.")
        self._stop(time_s, endless)

    def _stop(self, time_s: int, error: SolveError) -> None:
        self._failed_steps.add(time_s, 0, error, [])
        self._stopped_at_s = time_s

    def _take_step(self, time_s: int) -> int:
        """Returns the step's length in seconds: zero at the end. Raises if the run cannot go on."""
        self._session.time_s = time_s
        is_wanted = bool(self._wanted_moments_s) and self._wanted_moments_s[0] <= time_s
        if is_wanted:
            self._wanted_moments_s = [wanted_s for wanted_s in self._wanted_moments_s if wanted_s > time_s]
        try:
            moment = self._solve(time_s, is_wanted=is_wanted)
        except SolveError as fault:
            return self._pass_over(time_s, fault)
        return self._record(time_s, moment)

    def _solve(self, time_s: int, *, is_wanted: bool) -> Moment:
        """Raises the moment's fault, if it has one."""
        moment = self._tanks.solve_moment(from_start=time_s == 0, polished=is_wanted)
        # The first moment that gives the engine trouble deserves a second opinion too.
        is_trouble = not moment.fault and moment.attempt != self._session.attempts[0]
        is_first_trouble = is_trouble and not self._has_met_trouble and not self._failed_steps.gaps
        if is_first_trouble:
            self._has_met_trouble = True
        if is_first_trouble and not is_wanted:
            moment = self._tanks.solve_moment(from_start=False, polished=True)
        if moment.fault:
            raise moment.fault
        if is_first_trouble or is_wanted:
            self._moments[time_s] = freeze(self._session, moment)
        return moment

    def _record(self, time_s: int, moment: Moment) -> int:
        if time_s == 0:
            self._first_state = self._session.believed(moment)
        state = self._tanks.within_limits(moment.state)
        power_kw = self._energy.read_power_kw(state)
        quality = np.zeros(0)
        if self._has_quality:
            self._project.run_quality()
            quality = self._session.prepared.nodes(NodeValue.QUALITY)
            self._quality_extremes.add(time_s, quality)
        self._extremes.add(time_s, state)
        self._step_notices.add(time_s, moment)
        if self._tables.is_due(time_s):
            self._tables.add(time_s, state, quality, power_kw)

        length_s = self._advance(is_believed=True)
        self._missed_closures.after_step(moment, time_s, length_s)
        within_run_s = min(length_s, self._duration_s - time_s)
        self._last_answer_s = time_s
        self._energy.add_step(time_s, within_run_s, power_kw)
        if self._has_overflows:
            self._spills.add_step(time_s, within_run_s, self._tanks.readings)
        if state.unserved_lps.any():
            self._shortfalls.add_step(time_s, within_run_s, state, self._session.wanted_lps)
        return length_s

    def _pass_over(self, time_s: int, fault: SolveError) -> int:
        """Takes a step that has no answer. The engine's flows move the tanks, for want of better, and nothing else."""
        if self._failed_steps.is_hopeless:
            raise fault
        try:
            self._tanks.read_engine()
        except SolveError:
            raise fault from None
        if self._has_quality:
            self._project.run_quality()
        length_s = self._advance(is_believed=False)
        if self._tables.is_due(time_s):
            self._tables.add_blank(time_s)
        self._failed_steps.add(time_s, min(length_s, self._duration_s - time_s), fault, self._tanks.readings)
        return length_s

    def _advance(self, *, is_believed: bool) -> int:
        length_s = self._tanks.advance(is_believed=is_believed)
        if self._has_quality:
            self._project.advance_quality()
        return length_s

    def simulation(self) -> Simulation:
        first_fault = self._failed_steps.first_fault
        if first_fault and self._last_answer_s is None:
            raise first_fault
        nodes = self._extremes.node_table().assign(**self._quality_extremes.columns(), **self._spills.columns())
        return Simulation(
            nodes=nodes,
            links=self._extremes.link_table(),
            pumps=self._energy.table(),
            head_m=self._tables.head_m.take_frame(),
            demand_lps=self._tables.demand_lps.take_frame(),
            flow_lps=self._tables.flow_lps.take_frame(),
            quality=self._tables.quality.take_frame(),
            pump_power_kw=self._tables.pump_power_kw.take_frame(),
            moments=self._moments,
            first_state=self._first_state,
            network=self._network,
            engine=str(self._session.engine),
            method=self._session.method,
            quality_unit=self._quality_extremes.unit,
            end_s=self._end_s,
            converged=first_fault is None,
            notices=self._notices(nodes),
            gaps=tuple(self._failed_steps.gaps),
        )

    def _notices(self, nodes: pd.DataFrame) -> tuple[Notice, ...]:
        failures = self._failed_steps.notices(
            stopped_at_s=self._stopped_at_s, last_answer_s=self._last_answer_s or 0, has_quality=self._has_quality
        )
        return (
            *self._network.notices,
            *self._project.library.notices,
            *ignored_opening_notices(self._network),
            *self._tables.notices(),
            *self._step_notices.notices(),
            *failures,
            *empty_tank_notices(self._network, nodes),
            *self._spills.notices(),
            *self._shortfalls.notices(),
            *negative_pressure_notices(self._network, nodes),
            *self._energy.notices(),
            *self._quality_extremes.notices(),
        )
