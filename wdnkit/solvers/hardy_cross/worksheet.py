"""The Hardy Cross worksheet: every trial of every loop, as a hand calculation sets it out."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from wdnkit.choices import LinkStatus
from wdnkit.errors import Notice, SolveError, choose
from wdnkit.hydraulics.headloss import area
from wdnkit.network.graph import Graph, coordinates
from wdnkit.network.model import Network
from wdnkit.solvers.hardy_cross import solver, textbook
from wdnkit.solvers.hardy_cross.circuit import Circuit, Limits, Terms, Trial
from wdnkit.solvers.hardy_cross.doubtful_values import doubts_about_answer, doubts_about_pressures
from wdnkit.solvers.hardy_cross.drawn_loops import Shapes, choose_loops, is_closed
from wdnkit.solvers.hardy_cross.first_guesses import starting_flows
from wdnkit.solvers.hardy_cross.fixed_settings import NEWTON_METHOD, TEXTBOOK_METHOD
from wdnkit.solvers.hardy_cross.link_losses import LinkLosses
from wdnkit.solvers.hardy_cross.link_paths import Path
from wdnkit.solvers.hardy_cross.model_circuit import circuit_of, reach_through
from wdnkit.solvers.hardy_cross.newton import NOT_CONVERGED, Newton
from wdnkit.solvers.hardy_cross.own_units import OwnUnits
from wdnkit.solvers.hardy_cross.problem import Friction, Problem
from wdnkit.solvers.hardy_cross.skeleton import loop_matrix
from wdnkit.solvers.hardy_cross.statuses import Mode
from wdnkit.solvers.hardy_cross.stopping_rule import MOST_TRIALS
from wdnkit.solvers.hardy_cross.textbook import Corrections
from wdnkit.solvers.hardy_cross.trial_rows import trial_rows, without_negative_zero
from wdnkit.solvers.hardy_cross.unused_keys import overruled_demand_notices
from wdnkit.solvers.result import CLOSED, Result, html_view
from wdnkit.units import KILOMETRE, LITRE, MILLIMETRE, figure

_TOLERANCE = 1e-7  # m3/s: a tenth of the last digit that a worksheet shows
_RELATIVE_TOLERANCE = 1e-6  # of the largest demand, for the same reason
# Beyond these, choosing natural loops is slow and the textbook corrections crawl. Both are tuned.
_MOST_TEXTBOOK_LOOPS = 200
_TOO_MANY_LINKS = 5000
_NO_FLOW = 1e-9  # m3/s: less is round-off
_DECIMALS = 9  # rounding to these leaves exactly zero of sums that should cancel
_EQUATION_DIGITS = 6  # enough to show a demand or a head as it was written


@dataclass(frozen=True, repr=False, eq=False)
class Worksheet:
    """`links` and `nodes` are the converged answer. In `table`, flows and losses are signed along each loop.

    K is for metres and m3/s, and h/Q is in m per m3/s. `corrections` is together, loop-by-loop or newton.
    `stopped_flow` is what the last trial leaves, in m3/s, if the problem's own rule ended the trials.
    """

    problem: Problem
    paths: dict[str, Path]
    trials: list[Trial]
    corrections: str
    method: str
    links: pd.DataFrame
    nodes: pd.DataFrame
    notices: tuple[Notice, ...] = ()
    converged: bool = True
    stopped_flow: np.ndarray | None = None

    @property
    def corrections_lps(self) -> pd.DataFrame:
        """A row for each trial and a column for each loop."""
        shape = (len(self.trials), len(self.paths))
        corrections = np.array([trial.corrections for trial in self.trials]).reshape(shape)
        numbers = pd.RangeIndex(1, len(self.trials) + 1, name="trial")
        return pd.DataFrame(corrections / LITRE, index=numbers, columns=list(self.paths))

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each trial, loop and pipe. The sums and the correction repeat on each row of their loop."""
        together = self.corrections != Corrections.LOOP_BY_LOOP
        return trial_rows(self.problem.circuit, self.paths, self.trials, together=together)

    def continuity_equations(self, own: OwnUnits | None = None) -> dict[str, str]:
        """By node: the flows in less the flows out equal the demand, in `own` units or those of saved tables."""
        own = own or OwnUnits.of_display(self.problem.display)
        circuit = self.problem.circuit
        steps_in: dict[int, Path] = {}
        for link, (start, end) in enumerate(zip(circuit.start.tolist(), circuit.end.tolist())):
            steps_in.setdefault(end, []).append((link, 1))
            steps_in.setdefault(start, []).append((link, -1))
        is_source = circuit.fixed & (np.abs(circuit.arriving(self.flow) - circuit.demand) > _NO_FLOW)
        equations = {}
        for node in sorted(steps_in):
            if not is_source[node]:
                demand = circuit.demand[node] / own.flow_m3s
                equations[circuit.node_ids[node]] = _equation(_terms(circuit, "Q", steps_in[node]), demand)
        return equations

    def loop_equations(self, own: OwnUnits | None = None) -> dict[str, str]:
        """By loop: the losses add up to zero, or along a pseudo-loop to the fall between its fixed heads."""
        own = own or OwnUnits.of_display(self.problem.display)
        circuit = self.problem.circuit
        equations = {}
        for name, path in self.paths.items():
            fall_m = round(sum(sign * circuit.drive[link] for link, sign in path), _DECIMALS)
            pumps = [(link, -sign * circuit.pumps[link].sign) for link, sign in path if link in circuit.pumps]
            terms = [*_terms(circuit, "h", path), *_terms(circuit, "pump", pumps)]
            equation = _equation(terms, fall_m / own.length_m)
            equations[name] = equation if is_closed(circuit, path) else f"{equation} (pseudo-loop)"
        return equations

    @property
    def flow(self) -> np.ndarray:
        """The answer in m3/s, in the order of the circuit's links."""
        flow_lps = self.links.flow_lps.reindex(self.problem.circuit.link_ids).fillna(0)
        return flow_lps.to_numpy() * LITRE

    @cached_property
    def terms(self) -> Terms:
        """At the answer."""
        return self.problem.circuit.terms(self.flow)

    def __repr__(self) -> str:
        return f"Worksheet({self.problem.title}: {len(self.paths)} loops, {len(self.trials)} trials; {self.method})"

    def _repr_html_(self) -> str:
        return html_view(self, self.notices, self.table, self.links)


def _terms(circuit: Circuit, symbol: str, steps: Path) -> list[str]:
    return [f"{'+' if sign > 0 else '-'} {symbol}({circuit.link_ids[link]})" for link, sign in steps]


def _equation(terms: list[str], total: float) -> str:
    """Such as "h(AB) + h(BC) - h(AC) = 0"."""
    left_side = " ".join(terms).removeprefix("+ ")
    return f"{left_side} = {figure(total, _EQUATION_DIGITS)}"


class _Working(NamedTuple):
    """The textbook corrections, worked on the loops that a person would pick."""

    paths: dict[str, Path]
    corrections: Corrections
    outcome: textbook.Trials


def work_problem(problem: Problem, corrections: str | None = None) -> Worksheet:
    """`corrections` overrides the problem's own."""
    circuit = problem.circuit
    working = _work_by_textbook(problem, _chosen_corrections(corrections or problem.corrections))
    flow = working.outcome.flow if working.outcome.converged else _flow_by_newton(circuit)
    overruled = overruled_demand_notices(circuit, flow, problem.shown_units)
    problem = replace(problem, notices=(*problem.notices, *overruled, *doubts_about_answer(problem, flow)))
    loss, _ = circuit.loss(flow)
    links = link_table(problem, flow)
    nodes = _node_table(problem, flow, loss)
    problem = replace(problem, notices=(*problem.notices, *doubts_about_pressures(problem, nodes.pressure_m)))
    return _textbook_sheet(problem, working, links, nodes)


def work_model(
    network: Network, corrections: str | None = None, friction: str | None = None, title: str = ""
) -> Worksheet:
    """Link statuses are settled first; the trials are then worked on the links that are open."""
    chosen = _chosen_corrections(corrections or Corrections.TOGETHER)
    like_engine = Friction.parse(friction or Friction.EPANET, "a choice for friction") is Friction.EPANET
    graph = Graph(network)
    solution = solver.settle(network, graph, record=True, like_engine=like_engine)
    result = solver.result_of(network, graph, solution)
    newton = solution.newton
    assert newton is not None
    reach = reach_through(solution.losses, passable=solution.state.status != CLOSED)
    circuit = circuit_of(solution.losses, reach)
    problem = _model_problem(result, solution.losses, circuit, links=reach.links, title=title)

    obstacle = _obstacle_to_textbook(circuit, newton)
    if obstacle:
        return _newton_sheet(problem, newton, result, obstacle, asked=chosen if corrections else None)
    problem = replace(problem, shapes=_shapes(network, graph, reach.links))
    working = _work_by_textbook(problem, chosen)
    return _textbook_sheet(problem, working, result.links, result.nodes)


def _chosen_corrections(corrections: str) -> Corrections:
    offered = (Corrections.TOGETHER, Corrections.LOOP_BY_LOOP)
    return Corrections(choose(corrections, offered, "a way to apply corrections"))


def _work_by_textbook(problem: Problem, chosen: Corrections) -> _Working:
    circuit = problem.circuit
    with np.errstate(all="ignore"):  # corrections that overflow end as trials that did not converge
        guesses = starting_flows(circuit, problem.guesses, problem.datum_only, problem.own_units)
        paths = choose_loops(circuit, problem.shapes, problem.loops, guesses)
        outcome = textbook.iterate(
            circuit,
            loop_matrix(list(paths.values()), circuit.link_count),
            guesses,
            together=chosen is Corrections.TOGETHER,
            tolerance=0.0 if problem.stop else _tolerance(problem),
            most_trials=MOST_TRIALS,
            are_enough=problem.stop.is_met if problem.stop else None,
        )
    return _Working(paths, chosen, outcome)


def _tolerance(problem: Problem) -> float:
    """Relative flows may be fractions of one, and are then shown to more places."""
    largest_demand = float(np.abs(problem.circuit.demand).max())
    if problem.own_units.is_relative and largest_demand:
        return min(_TOLERANCE, _RELATIVE_TOLERANCE * largest_demand)
    return _TOLERANCE


def _flow_by_newton(circuit: Circuit) -> np.ndarray:
    limits = Limits.none(circuit.link_count)
    limits.curved[list(circuit.pumps)] = True
    newton = Newton(circuit, limits)
    settled = newton.solve()
    if not settled:
        raise SolveError(NOT_CONVERGED)
    return newton.flow


def _textbook_sheet(problem: Problem, working: _Working, links: pd.DataFrame, nodes: pd.DataFrame) -> Worksheet:
    trials = working.outcome.trials
    method = f"{TEXTBOOK_METHOD} applied {working.corrections.replace('-', ' ')}"
    notices = list(problem.notices)
    if problem.loops and len(working.paths) > len(problem.loops):
        added = ", ".join(name for name in working.paths if name not in problem.loops)
        notices.append(Notice("added_loops", "info", f"The given loops are too few, so loop {added} was added."))
    is_stopped = bool(problem.stop and trials and problem.stop.is_met(trials))
    if problem.stop and not trials:
        notices.append(Notice("unused_key", "warning", "The rule to stop by is not used, as there is no loop."))
    if not working.outcome.converged and not is_stopped:
        method += ", finished by Newton steps"
        message = (
            f"The textbook corrections had not settled after {len(trials)} trials. "
            "The final flows come from Newton steps."
        )
        notices.append(Notice("newton_finish", "info", message))
    return Worksheet(
        problem=problem,
        paths=working.paths,
        trials=trials,
        corrections=working.corrections.value,
        method=method,
        links=links,
        nodes=nodes,
        notices=tuple(notices),
        stopped_flow=working.outcome.flow if is_stopped else None,
    )


def _newton_sheet(
    problem: Problem, newton: Newton, result: Result, obstacle: str, *, asked: Corrections | None
) -> Worksheet:
    """The solver's own steps, on its own circuit, which also has the links that it found closed."""
    assert newton.trials is not None
    unknown = np.full(problem.circuit.link_count, np.nan)
    loops = newton.circuit.skeleton.loops()
    message = f"The model has {obstacle}, so each trial solves for all corrections at once."
    notices = [*result.notices, Notice("newton", "info", message)]
    if asked:
        message = f'The choice of corrections, "{asked}", is not used: it applies only to the textbook method.'
        notices.append(Notice("unused_option", "warning", message))
    return Worksheet(
        problem=replace(problem, circuit=newton.circuit, length=unknown, diameter=unknown),
        paths={str(number): path for number, path in enumerate(loops, 1)},
        trials=newton.trials,
        corrections=Corrections.NEWTON.value,
        method=NEWTON_METHOD,
        links=result.links,
        nodes=result.nodes,
        notices=tuple(notices),
    )


def link_table(problem: Problem, flow: np.ndarray) -> pd.DataFrame:
    """A pipe's head loss leaves out its pump, which has a column of its own."""
    circuit = problem.circuit
    loss = circuit.pipe_loss(flow)
    bore = np.nan if problem.own_units.is_relative else area(problem.diameter)
    node_labels = np.array(circuit.node_ids, dtype=object)
    friction_loss = np.abs(loss) - circuit.terms(flow).minor * flow**2
    columns = {
        "kind": "pipe",
        "from": node_labels[circuit.start],
        "to": node_labels[circuit.end],
        "flow_lps": without_negative_zero(flow / LITRE),
        "velocity_mps": np.abs(flow) / bore,
        "headloss_m": np.abs(loss),
        "gradient_m_per_km": friction_loss / problem.length * KILOMETRE,
        "status": LinkStatus.OPEN.value,
    }
    if circuit.pumps:
        pump_head = np.full(circuit.link_count, np.nan)
        for link, pump in circuit.pumps.items():
            pump_head[link] = pump.head(float(flow[link]))
        columns["pump_head_m"] = pump_head
    return pd.DataFrame(columns, index=pd.Index(circuit.link_ids, name="id"))


def _node_table(problem: Problem, flow: np.ndarray, loss: np.ndarray) -> pd.DataFrame:
    circuit = problem.circuit
    head = np.where(problem.floating, np.nan, circuit.heads(loss))
    columns = {
        "kind": np.where(circuit.fixed & ~problem.floating, "reservoir", "junction"),
        "elevation_m": problem.elevation,
        "demand_lps": without_negative_zero(np.round(circuit.arriving(flow) / LITRE, _DECIMALS)),
        "head_m": head,
        "pressure_m": head - problem.elevation,
        "isolated": False,
    }
    return pd.DataFrame(columns, index=pd.Index(circuit.node_ids, name="id"))


def _obstacle_to_textbook(circuit: Circuit, newton: Newton) -> str:
    """What a model has that the textbook corrections cannot deal with, in words. Empty if nothing."""
    mode = newton.statuses.mode
    holds_head = mode == Mode.HOLDING
    holds_flow = (mode == Mode.AT_HIGH) & (newton.limits.high > 0)
    if circuit.outlets or holds_head.any() or holds_flow.any():
        return "regulating valves or pressure-dependent flows"
    if newton.loops.shape[0] > _MOST_TEXTBOOK_LOOPS or circuit.link_count >= _TOO_MANY_LINKS:
        return "many loops"
    return ""


def _model_problem(result: Result, losses: LinkLosses, circuit: Circuit, *, links: np.ndarray, title: str) -> Problem:
    """A solved model as a problem, without its drawing. `links` are the circuit's, by their numbers in the model."""
    network = result.network

    def of_circuit(values: np.ndarray) -> np.ndarray:
        """NaN for the links and outlets beyond the last value."""
        padding = np.full(losses.size - len(values), np.nan)
        return np.r_[values, padding][links]

    roughness = losses.pipes.relative_roughness
    first_title_line = network.title.partition("\n")[0]
    return Problem(
        title=title or network.origin.name or first_title_line or "network",
        circuit=circuit,
        length=of_circuit(network.link_column("length_m")),
        diameter=of_circuit(network.link_column("diameter_mm")) * MILLIMETRE,
        elevation=network.elevations_m,
        floating=np.zeros(circuit.node_count, dtype=bool),
        shapes=None,
        relative_roughness=None if roughness is None else of_circuit(roughness),
        viscosity=network.options.viscosity_m2s,
        like_engine=losses.pipes.like_engine,
        notices=result.notices,
        files=network.origin.files,
        display=network.display(),
    )


def _shapes(network: Network, graph: Graph, links: np.ndarray) -> Shapes | None:
    """None unless both ends of every link have coordinates."""
    points = coordinates(network)
    starts = points[graph.start[links]]
    ends = points[graph.end[links]]
    if not (np.isfinite(starts).all() and np.isfinite(ends).all()):
        return None
    return [
        [tuple(start), *network.vertices.get(label, ()), tuple(end)]
        for label, start, end in zip(graph.link_ids[links], starts, ends)
    ]
