"""An extended run, step by step, stopping at the first moment that has no trustworthy answer."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace

import numpy as np
import pandas as pd

from wdnkit.errors import InputError, Notice, SolveError, choose, count, listing
from wdnkit.hydraulics.headloss import area
from wdnkit.network.demands import junction_flows, row_flows
from wdnkit.network.model import Network
from wdnkit.network.schema import NODE_TABLES, VALVE_SETTINGS
from wdnkit.network.settings import Quality
from wdnkit.solvers.epanet import project as codes
from wdnkit.solvers.epanet.extremes import Extreme
from wdnkit.solvers.epanet.session import Attempt, Session
from wdnkit.solvers.result import Result, Simulation, gradients, link_frame, make_result, velocities
from wdnkit.units import HOUR, LITRE, clock

MOST_STEPS = 1_000_000
_MOST_TABLE_CELLS = 40_000_000


def simulate(
    network: Network,
    engine: str = "epanet",
    *,
    quality: str = "age",
    moments_s: Sequence[int] = (),
    accuracy: float | None = None,
) -> Simulation:
    """`quality` is age, model (whatever the model asks for) or none."""
    times = network.times
    step = min(times.hydraulic_step_s, times.pattern_step_s, times.report_step_s)
    if step <= 0 or times.duration_s / step > MOST_STEPS:
        raise InputError(
            f"a run of {clock(times.duration_s)} h in steps of {step} s is more than the {MOST_STEPS:,} steps that "
            "wdnkit takes. Shorten the duration or lengthen the time steps."
        )
    network = _following(network, choose(quality, ("age", "model", "none"), "a choice for quality"))
    with closing(Session(network, engine, accuracy)) as session:
        run = _Run(session, sorted(moments_s))
        run.to_the_end()
        return run.simulation()


def _following(network: Network, quality: str) -> Network:
    if quality in ("model", network.quality.analysis):
        return network
    fresh = {table: network.table(table).assign(initial_quality=0.0) for table in NODE_TABLES}
    return network.replace(**fresh, quality=Quality(analysis=quality), quality_sources={})


class _Run:
    def __init__(self, session: Session, moments_s: list[int]) -> None:
        self.session, self.network, self.wanted_moments = session, session.network, moments_s
        graph, times = session.graph, self.network.times
        self.has_quality = self.network.quality.analysis != "none"
        self.lowest, self.highest = Extreme(graph.size, np.negative), Extreme(graph.size)
        self.unserved, self.flow = Extreme(graph.size), Extreme(len(graph.link_ids), np.abs)
        self.ever_cut_off = np.zeros(graph.size, dtype=bool)
        self.doubts: dict[tuple[str, str | None], Notice] = {}
        self.rows: dict[str, list[np.ndarray]] = {name: [] for name in ("head", "demand", "flow", "quality", "power")}
        self.report_times: list[int] = []
        self.moments: dict[int, Result] = {}
        self.pumps = session.prepared.link_index[graph.pumps].tolist()
        self.steps: list[tuple[int, int, np.ndarray]] = []  # start, length, pump power
        self.end_s, self.converged, self.met_trouble = 0, True, False
        self._empty_m = (self.network.tanks.elevation_m + self.network.tanks.min_level_m).to_numpy()
        self._tank_all_but_empty = False
        self._seen_states: set[bytes] = set()
        cells = times.duration_s / times.report_step_s * (3 * graph.size + len(graph.link_ids))
        self.report_step_s = times.report_step_s * max(1, math.ceil(cells / _MOST_TABLE_CELLS))
        if self.report_step_s != times.report_step_s:
            message = f"To fit in memory the time tables have a row every {clock(self.report_step_s)} h."
            self.doubts["thinned", None] = Notice("thinned_tables", "info", f"{message} Extremes cover every step.")

    def to_the_end(self) -> None:
        project, time_s, duration_s = self.session.project, 0, self.network.times.duration_s
        project.start()
        if self.has_quality:
            project.call("openQ")
            project.call("initQ", 0)
        while time_s <= duration_s:
            try:
                if len(self.steps) > MOST_STEPS:
                    raise SolveError(
                        "tanks or controls switch so often that the steps have no end. Check the controls."
                    )
                power = self._solve(time_s)
            except SolveError as error:
                if time_s == 0:
                    raise
                message = f"The run stopped at {clock(time_s)} of {clock(duration_s)} h, so it is incomplete: {error}"
                self.doubts["stopped", None], self.converged = Notice("stopped_early", "error", message), False
                return
            self.end_s = time_s
            length = project.advance_one_second() if self._tank_all_but_empty else project.step("nextH")
            if self.has_quality:
                project.step("nextQ")
            self.steps.append((time_s, min(length, duration_s - time_s), power))
            if length <= 0:
                return
            time_s += length
        self.end_s = duration_s

    def _solve(self, time_s: int) -> np.ndarray:
        session = self.session
        attempt = session.balance(session.project.start if time_s == 0 else None)
        session.refuse_starved_zones()
        # The first moment that gives the engine trouble deserves a second opinion too.
        troubled = attempt != session.attempts[0] and not self.met_trouble
        self.met_trouble |= troubled
        if troubled or (self.wanted_moments and self.wanted_moments[0] <= time_s):
            self.wanted_moments = [later for later in self.wanted_moments if later > time_s]
            if not session.polish(attempt):
                attempt = session.balance(None)
            self.moments[time_s] = _moment(session, attempt, time_s)
        if time_s == 0:
            self.first_state = session.state(attempt, junction_flows(self.network))
        if self.has_quality:
            session.project.step("runQ")
        head, flow = session.heads_m(), session.flows_lps()
        self._tank_all_but_empty = self._drains_last_drop(head)
        self.highest.see(head, time_s)
        self.lowest.see(head, time_s)
        self.flow.see(flow, time_s)
        if self.network.options.pressure_driven or session.cut_off.any():
            self.ever_cut_off |= session.cut_off
            self.unserved.see(session.unserved_lps(junction_flows(self.network, time_s)), time_s)
        self._note_doubts(attempt, flow, time_s)
        power = session.project.some("link", self.pumps, codes.ENERGY) * self.network.options.specific_gravity
        if time_s % self.report_step_s == 0 or time_s == self.network.times.duration_s:
            self.report_times.append(time_s)
            quality = session.prepared.nodes(codes.QUALITY) if self.has_quality else np.zeros(0)
            for name, row in zip(self.rows, (head, session.prepared.demands_lps(), flow, quality, power)):
                self.rows[name].append(row)
        return power

    def _drains_last_drop(self, head_m: np.ndarray) -> bool:
        """With under a second's water left in a tank, EPANET 2.3.5 goes on drawing from it for a whole step."""
        left = head_m[len(head_m) - len(self._empty_m) :] - self._empty_m
        if not any(0 < depth < 0.01 for depth in left.tolist()):
            return False
        drawn = -self.session.prepared.demands_lps()[-len(left) :] * LITRE
        return bool(((left > 1e-9) & (left * area(self.network.tanks.diameter_m.to_numpy()) < drawn)).any())

    def _note_doubts(self, attempt: Attempt, flow: np.ndarray, time_s: int) -> None:
        session = self.session
        notices = session.attempt_notices(attempt)
        if session.states_key not in self._seen_states or session.has_stalled_pump():
            self._seen_states.add(session.states_key)
            odd = session.doubtful_states(flow)
            notices += session.link_notices(odd) if odd.tobytes() not in self._seen_states else []
            self._seen_states.add(odd.tobytes())
        for notice in notices:
            first = replace(notice, message=f"{notice.message[:-1]}, first at {clock(time_s)}.")
            self.doubts.setdefault((notice.code + notice.severity, notice.element), first)

    def _table(self, name: str, columns: pd.Index) -> pd.DataFrame:
        return pd.DataFrame(
            np.array(self.rows.pop(name)), pd.Index(self.report_times, name="time_s"), columns, copy=False
        )

    def _nodes(self, quality: pd.DataFrame) -> pd.DataFrame:
        network, elevation = self.network, self.network.elevations_m
        (low, low_time), (high, high_time), (unserved, unserved_time) = (
            extreme.columns() for extreme in (self.lowest, self.highest, self.unserved)
        )
        kinds = network.kinds(NODE_TABLES)
        nodes = pd.DataFrame({"kind": kinds, "elevation_m": elevation}, index=network.node_ids)
        nodes["min_pressure_m"] = np.where(kinds == "reservoir", 0.0, low - elevation)
        nodes["min_pressure_time_s"] = low_time
        nodes["max_pressure_m"] = np.where(kinds == "reservoir", 0.0, high - elevation)
        nodes["max_pressure_time_s"] = high_time
        nodes["isolated"] = self.ever_cut_off
        nodes["unserved_lps"] = np.nan_to_num(unserved)
        nodes["unserved_time_s"] = np.where(unserved > 0, unserved_time, np.nan)
        if network.quality.analysis == "age":
            nodes["max_age_h"] = quality.max()
        return nodes

    def _pump_table(self) -> pd.DataFrame:
        network = self.network
        starts, lengths, power = (np.array(column) for column in zip(*self.steps))
        energy = power * lengths[:, None] / HOUR
        costs = []
        for column, (price, pattern) in enumerate(zip(network.pumps.energy_price, network.pumps.price_pattern)):
            factors = [network.multiplier(pattern or network.energy.price_pattern, start) for start in starts.tolist()]
            costs.append(float(energy[:, column] @ factors) * (price if price > 0 else network.energy.price))
        columns = {"hours_on": (power > 0).T @ lengths / HOUR, "energy_kwh": energy.sum(0), "peak_kw": power.max(0)}
        return pd.DataFrame(columns | {"cost": costs}, index=network.pumps.index)

    def simulation(self) -> Simulation:
        network, session = self.network, self.session
        nodes, links = session.graph.node_ids, session.graph.link_ids
        quality = self._table("quality", nodes if self.has_quality else nodes[:0])
        extremes, (peak_flow, peak_time) = self._nodes(quality), self.flow.columns()
        return Simulation(
            nodes=extremes,
            links=link_frame(
                network,
                max_flow_lps=peak_flow,
                max_velocity_mps=velocities(network, peak_flow),
                max_gradient_m_per_km=gradients(network, peak_flow),
                max_flow_time_s=peak_time,
            ),
            pumps=self._pump_table(),
            head_m=self._table("head", nodes),
            demand_lps=self._table("demand", nodes),
            flow_lps=self._table("flow", links),
            quality=quality,
            pump_power_kw=self._table("power", network.pumps.index),
            moments=self.moments,
            first_state=self.first_state,
            network=network,
            engine=session.engine,
            method=session.method,
            quality_unit={"age": "h", "trace": "%", "none": ""}.get(network.quality.analysis, network.quality.unit),
            end_s=self.end_s,
            converged=self.converged,
            notices=(*network.notices, *self.doubts.values(), *_storage_notices(network, extremes)),
        )


def _storage_notices(network: Network, nodes: pd.DataFrame) -> list[Notice]:
    notices = []
    tanks = nodes.loc[network.tanks.index]
    for label, time_s in tanks.min_pressure_time_s[tanks.min_pressure_m <= network.tanks.min_level_m + 1e-3].items():
        notices.append(
            Notice("tank_empty", "warning", f"Tank {label} is at its minimum level at {clock(time_s)}.", label)
        )
    if len(dry := nodes.index[nodes.isolated & (nodes.unserved_lps > 0)]):
        message = (
            f"For part of the run no open path leads to the demand at {count(len(dry), 'junction')} ({listing(dry)})."
        )
        notices.append(Notice("isolated", "warning", message, dry[0]))
    return notices


def _moment(session: Session, attempt: Attempt, time_s: int) -> Result:
    """The state now, with a network that has the engine's tank levels and control settings as its own."""
    network, graph = session.network, session.graph
    state = session.state(attempt, junction_flows(network, time_s))
    settings, shut = session.prepared.links(codes.SETTING), session.states == codes.SHUT
    pipes, pumps, valves, tanks = network.pipes, network.pumps, network.valves, network.tanks
    heads = state.head_m[graph.junction_count :]
    levels = np.clip(heads[len(network.reservoirs) :] - tanks.elevation_m, tanks.min_level_m, tanks.max_level_m)
    # The engine shows no setting for a valve that a control has pinned open or closed.
    pinned = (settings[graph.valves] == 0) & (session.states[graph.valves] != codes.ACTIVE) | (valves.type == "GPV")
    sizes = [session.prepared.units.size(VALVE_SETTINGS[kind]) for kind in valves.type]
    frozen = network.replace(
        reservoirs=network.reservoirs.assign(head_m=heads[: len(network.reservoirs)], pattern=""),
        tanks=tanks.assign(level_m=levels),
        pipes=pipes.assign(
            status=np.where(pipes.check_valve, pipes.status, np.where(shut[: len(pipes)], "closed", "open"))
        ),
        pumps=pumps.assign(
            speed=settings[graph.pumps], pattern="", status=np.where(shut[graph.pumps], "closed", "open")
        ),
        valves=valves.assign(
            setting=settings[graph.valves] * sizes,
            status=np.where(pinned, np.where(shut[graph.valves], "closed", "open"), "active"),
        ),
        demands=network.demands.assign(base_lps=row_flows(network, time_s), pattern=""),
        options=replace(network.options, demand_multiplier=1.0),
        controls=(),
        rules=(),
        notices=(),
    )
    return make_result(frozen, graph, state, session.engine, session.method)
