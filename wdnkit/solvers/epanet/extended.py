"""An extended run, step by step, stopping at the first moment that has no trustworthy answer."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import closing

import numpy as np

from wdnkit.choices import Choice, Engine, QualityAnalysis
from wdnkit.errors import InputError, Notice, SolveError
from wdnkit.hydraulics.headloss import area
from wdnkit.network.model import Network
from wdnkit.network.schema import NODE_TABLES
from wdnkit.network.settings import Quality, Times
from wdnkit.solvers.epanet.frozen_moment import freeze
from wdnkit.solvers.epanet.pump_energy import EnergyMeter
from wdnkit.solvers.epanet.recording import RunExtremes, StepNotices, TimeTables, cut_off_notices, empty_tank_notices
from wdnkit.solvers.epanet.session import Moment, Session
from wdnkit.solvers.result import Result, State
from wdnkit.solvers.simulation import Simulation
from wdnkit.units import LITRE, clock

MOST_STEPS = 1_000_000  # nearly two years in steps of a minute; more is taken for a mistake

# A tank with less water than this above its minimum level may run dry within a second. A tuned heuristic.
_NEARLY_EMPTY_M = 0.01
_EMPTY_M = 1e-9  # round-off

# A chemical has the unit that the model gives it.
_QUALITY_UNITS: dict[str, str] = {QualityAnalysis.AGE: "h", QualityAnalysis.TRACE: "%", QualityAnalysis.NONE: ""}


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
    """`quality` is age, model or none. The first step at or after each of `moments_s` is kept as a whole state."""
    _refuse_too_many_steps(network.times)
    network = _with_quality(network, QualityToFollow.parse(quality, "a choice for quality"))
    with closing(Session(network, engine, accuracy)) as session:
        run = _Run(session, moments_s)
        run.step_to_the_end()
        return run.simulation()


def _refuse_too_many_steps(times: Times) -> None:
    step_s = min(times.hydraulic_step_s, times.pattern_step_s, times.report_step_s)
    if step_s <= 0 or times.duration_s / step_s > MOST_STEPS:
        raise InputError(
            f"a run of {clock(times.duration_s)} h in steps of {step_s} s is more than the {MOST_STEPS:,} steps that "
            "wdnkit takes. Shorten the duration or lengthen the time steps."
        )


def _with_quality(network: Network, quality: QualityToFollow) -> Network:
    """A model's initial values and sources belong to its own analysis, so another one starts without them."""
    if quality is QualityToFollow.MODEL:
        return network
    analysis = QualityAnalysis(quality.value)
    if analysis == network.quality.analysis:
        return network
    node_tables = {name: network.table(name).assign(initial_quality=0.0) for name in NODE_TABLES}
    return network.replace(**node_tables, quality=Quality(analysis=analysis), quality_sources={})


class _Run:
    """Steps the engine through time, and hands each moment to what records it."""

    _first_state: State

    def __init__(self, session: Session, moments_s: Sequence[int]) -> None:
        self._session = session
        self._project = session.project
        self._network = session.network
        self._duration_s = self._network.times.duration_s
        self._has_quality = self._network.quality.analysis != QualityAnalysis.NONE
        tanks = self._network.tanks
        self._first_tank = session.graph.size - len(tanks)
        self._empty_head_m = (tanks.elevation_m + tanks.min_level_m).to_numpy()

        self._tables = TimeTables(session, has_quality=self._has_quality)
        self._extremes = RunExtremes(session)
        self._step_notices = StepNotices()
        self._energy = EnergyMeter(session)
        self._moments: dict[int, Result] = {}
        self._wanted_moments_s = sorted(moments_s)
        self._has_met_trouble = False
        self._step_count = 0
        self._end_s = 0
        self._stop_notice: Notice | None = None

    def step_to_the_end(self) -> None:
        self._project.start()
        if self._has_quality:
            self._project.start_quality()
        time_s = 0
        while time_s <= self._duration_s:
            try:
                moment = self._solve(time_s)
                power_kw = self._energy.read_power_kw()
                self._record(time_s, moment, power_kw)
            except SolveError as error:
                if time_s == 0:
                    raise
                self._stop_early(time_s, error)
                return
            self._end_s = time_s
            length_s = self._advance(moment.state.head_m)
            self._energy.add_step(time_s, min(length_s, self._duration_s - time_s), power_kw)
            if length_s <= 0:
                return
            time_s += length_s
        self._end_s = self._duration_s

    def _solve(self, time_s: int) -> Moment:
        if self._step_count > MOST_STEPS:
            raise SolveError("tanks or controls switch so often that the steps have no end. Check the controls.")
        session = self._session
        session.time_s = time_s
        is_wanted = bool(self._wanted_moments_s) and self._wanted_moments_s[0] <= time_s
        moment = session.solve_moment(from_start=time_s == 0, polished=is_wanted)
        if moment.fault:
            raise moment.fault

        # The first moment that gives the engine trouble deserves a second opinion too.
        is_first_trouble = moment.attempt != session.attempts[0] and not self._has_met_trouble
        if is_first_trouble:
            self._has_met_trouble = True
        if is_first_trouble and not is_wanted:
            moment = session.solve_moment(from_start=False, polished=True)
        if is_first_trouble or is_wanted:
            self._wanted_moments_s = [wanted_s for wanted_s in self._wanted_moments_s if wanted_s > time_s]
            self._moments[time_s] = freeze(session, moment)

        if time_s == 0:
            self._first_state = session.believed(moment)
        if self._has_quality:
            self._project.run_quality()
        return moment

    def _record(self, time_s: int, moment: Moment, power_kw: np.ndarray) -> None:
        self._extremes.add(time_s, moment.state)
        self._step_notices.add(time_s, self._session.notices(moment))
        if self._tables.is_due(time_s):
            self._tables.add(time_s, moment.state, power_kw)

    def _stop_early(self, time_s: int, error: SolveError) -> None:
        message = f"The run stopped at {clock(time_s)} of {clock(self._duration_s)} h, so it is incomplete: {error}"
        self._stop_notice = Notice("stopped_early", "error", message)

    def _advance(self, head_m: np.ndarray) -> int:
        """Moves on to the next moment, and returns the step's length in seconds: zero at the end."""
        # With under a second's water left in a tank, EPANET 2.3.5 goes on drawing from it for a whole step.
        if self._a_tank_empties_within_a_second(head_m):
            length_s = self._project.advance_one_second()
        else:
            length_s = self._project.advance()
        if self._has_quality:
            self._project.advance_quality()
        self._step_count += 1
        return length_s

    def _a_tank_empties_within_a_second(self, head_m: np.ndarray) -> bool:
        depth_m = head_m[self._first_tank :] - self._empty_head_m
        if not any(0 < depth < _NEARLY_EMPTY_M for depth in depth_m.tolist()):
            return False
        volume_m3 = depth_m * area(self._network.tanks.diameter_m.to_numpy())
        drawn_in_a_second_m3 = -self._session.prepared.demands_lps()[self._first_tank :] * LITRE
        empties = (depth_m > _EMPTY_M) & (volume_m3 < drawn_in_a_second_m3)
        return bool(empties.any())

    def simulation(self) -> Simulation:
        network = self._network
        quality = self._tables.quality.take_frame()
        nodes = self._extremes.node_table(quality)

        notices = [*network.notices, *self._tables.notices(), *self._step_notices.notices()]
        if self._stop_notice is not None:
            notices.append(self._stop_notice)
        notices += empty_tank_notices(network, nodes)
        notices += cut_off_notices(nodes)

        return Simulation(
            nodes=nodes,
            links=self._extremes.link_table(),
            pumps=self._energy.table(),
            head_m=self._tables.head_m.take_frame(),
            demand_lps=self._tables.demand_lps.take_frame(),
            flow_lps=self._tables.flow_lps.take_frame(),
            quality=quality,
            pump_power_kw=self._tables.pump_power_kw.take_frame(),
            moments=self._moments,
            first_state=self._first_state,
            network=network,
            engine=str(self._session.engine),
            method=self._session.method,
            quality_unit=_QUALITY_UNITS.get(network.quality.analysis, network.quality.unit),
            end_s=self._end_s,
            converged=self._stop_notice is None,
            notices=tuple(notices),
        )
