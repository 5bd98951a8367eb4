"""The Hardy Cross worksheet: every trial of every loop, as a hand calculation sets it out."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from wdnkit.errors import Notice, SolveError, choose
from wdnkit.hydraulics.headloss import area
from wdnkit.network.graph import Graph, coordinates
from wdnkit.network.model import Network
from wdnkit.solvers.hardy_cross import solver, textbook
from wdnkit.solvers.hardy_cross.circuit import Circuit, Limits, Trial
from wdnkit.solvers.hardy_cross.drawn_loops import Shapes, choose_loops, is_closed
from wdnkit.solvers.hardy_cross.newton import NOT_CONVERGED, Newton
from wdnkit.solvers.hardy_cross.problem import Problem
from wdnkit.solvers.hardy_cross.skeleton import Path, loop_matrix
from wdnkit.solvers.hardy_cross.statuses import AT_HIGH, HOLDING
from wdnkit.solvers.result import CLOSED, html_view, make_result
from wdnkit.units import KILOMETRE, LITRE, MILLIMETRE, figure

MOST_TRIALS = 100
_MOST_TEXTBOOK_LOOPS = 200
_TOLERANCE = 1e-7  # m3/s


@dataclass(frozen=True, repr=False, eq=False)
class Worksheet:
    """`links` and `nodes` are the converged answer. In `table`, flows and losses are signed along each loop.

    K is for metres and m3/s, and h/Q is in m per m3/s. `corrections` is together, loop-by-loop or newton.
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

    @property
    def corrections_lps(self) -> pd.DataFrame:
        """A row for each trial and a column for each loop."""
        values = np.array([trial.corrections for trial in self.trials]).reshape(len(self.trials), len(self.paths))
        return pd.DataFrame(values / LITRE, pd.RangeIndex(1, len(values) + 1, name="trial"), list(self.paths))

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each trial, loop and pipe. The sums and the correction repeat on each row of their loop."""
        frames = [frame for number, trial in enumerate(self.trials, 1) for frame in self._trial_rows(number, trial)]
        return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame(columns=["trial", "loop", "pipe"])

    def _trial_rows(self, number: int, trial: Trial) -> Iterator[pd.DataFrame]:
        circuit, flow = self.problem.circuit, trial.flow
        names, paths = list(self.paths), list(self.paths.values())
        one_by_one = self.corrections == "loop-by-loop"
        for batch in [[at] for at in range(len(paths))] if one_by_one else [list(range(len(paths)))] * bool(paths):
            loop, link, sign = np.array([(at, *step) for at in batch for step in paths[at]]).T
            loss, slope = circuit.taught(flow)
            loss = loss if trial.throttle is None else loss + trial.throttle
            terms = circuit.terms(flow)
            after = flow + np.bincount(link, sign * trial.corrections[loop], len(flow))
            lift = -np.bincount(loop, sign * circuit.drive[link])[loop]
            yield pd.DataFrame(
                {
                    "trial": number,
                    "loop": [names[at] for at in loop],
                    "pipe": [circuit.link_ids[at] for at in link],
                    "k": terms.k[link],
                    "n": terms.n[link],
                    "re": terms.re[link],
                    "f": terms.f[link],
                    "flow_lps": sign * flow[link] / LITRE + 0.0,
                    "headloss_m": sign * loss[link] + 0.0,
                    "h_over_q": np.abs(loss / np.where(flow == 0, np.inf, flow))[link],
                    "n_h_over_q": slope[link],
                    "fixed_head_m": np.round(lift, 10) + 0.0,
                    "sum_h_m": np.bincount(loop, sign * loss[link])[loop] + lift,
                    "sum_n_h_over_q": np.bincount(loop, slope[link])[loop],
                    "correction_lps": trial.corrections[loop] / LITRE,
                    "new_flow_lps": sign * after[link] / LITRE + 0.0,
                }
            )
            flow = after

    def continuity_equations(self) -> dict[str, str]:
        """By node: the flows in less the flows out equal the demand, in the problem's own units."""
        circuit = self.problem.circuit
        steps: dict[int, Path] = {}
        for link, (start, end) in enumerate(zip(circuit.start.tolist(), circuit.end.tolist())):
            steps.setdefault(end, []).append((link, 1))
            steps.setdefault(start, []).append((link, -1))
        supplies = circuit.fixed & (np.abs(circuit.arriving(self.flow) - circuit.demand) > 1e-9)
        return {
            circuit.node_ids[node]: (
                f"{_sum(circuit, 'Q', steps[node])} = "
                f"{figure(self.problem.display.value(circuit.demand[node] / LITRE, 'flow'), 6)}"
            )
            for node in sorted(steps)
            if not supplies[node]
        }

    def loop_equations(self) -> dict[str, str]:
        """By loop: the losses add up to zero, or along a pseudo-loop to the fall between its fixed heads."""
        circuit = self.problem.circuit
        falls = (round(sum(sign * circuit.drive[link] for link, sign in path), 9) for path in self.paths.values())
        return {
            name: f"{_sum(circuit, 'h', path)} = {figure(self.problem.display.value(fall, 'length'), 6)}"
            + ("" if is_closed(circuit, path) else " (pseudo-loop)")
            for (name, path), fall in zip(self.paths.items(), falls)
        }

    @property
    def flow(self) -> np.ndarray:
        """The answer in m3/s, in the order of the circuit's links."""
        return self.links.flow_lps.reindex(self.problem.circuit.link_ids).fillna(0).to_numpy() * LITRE

    def __repr__(self) -> str:
        return f"Worksheet({self.problem.title}: {len(self.paths)} loops, {len(self.trials)} trials; {self.method})"

    def _repr_html_(self) -> str:
        return html_view(self, self.notices, self.table, self.links)


def _sum(circuit: Circuit, symbol: str, steps: Path) -> str:
    terms = " ".join(f"{'+' if sign > 0 else '-'} {symbol}({circuit.link_ids[link]})" for link, sign in steps)
    return terms.removeprefix("+ ")


def work_problem(problem: Problem, corrections: str | None = None) -> Worksheet:
    circuit = problem.circuit
    sheet, flow = _by_textbook(problem, corrections)
    if flow is None:
        newton = Newton(circuit, Limits.none(len(circuit.start)))
        if not newton.solve():
            raise SolveError(NOT_CONVERGED)
        flow = newton.flow
    loss, terms = circuit.loss(flow)[0], circuit.terms(flow)
    head = np.where(problem.floating, np.nan, circuit.heads(loss))
    labels = np.array(circuit.node_ids, dtype=object)
    links = {
        "kind": "pipe",
        "from": labels[circuit.start],
        "to": labels[circuit.end],
        "flow_lps": flow / LITRE + 0.0,
        "velocity_mps": np.abs(flow) / area(problem.diameter),
        "headloss_m": np.abs(loss),
        "gradient_m_per_km": (np.abs(loss) - terms.minor * flow**2) / problem.length * KILOMETRE,
        "status": "open",
    }
    nodes = {
        "kind": np.where(circuit.fixed & ~problem.floating, "reservoir", "junction"),
        "elevation_m": problem.elevation,
        "demand_lps": np.round(circuit.arriving(flow) / LITRE, 9) + 0.0,
        "head_m": head,
        "pressure_m": head - problem.elevation,
        "isolated": False,
    }
    indexes = (pd.Index(ids, name="id") for ids in (circuit.link_ids, circuit.node_ids))
    return replace(sheet, links=pd.DataFrame(links, next(indexes)), nodes=pd.DataFrame(nodes, next(indexes)))


def _by_textbook(problem: Problem, corrections: str | None) -> tuple[Worksheet, np.ndarray | None]:
    """The trials, and the flows they end at if they converge."""
    circuit, notices = problem.circuit, list(problem.notices)
    corrections = choose(corrections or problem.corrections, ("together", "loop-by-loop"), "a way to apply corrections")
    paths = choose_loops(circuit, problem.shapes, problem.loops)
    if problem.loops and len(paths) > len(problem.loops):
        added = ", ".join(list(paths)[len(problem.loops) :])
        notices.append(Notice("added_loops", "info", f"The given loops are too few, so loop {added} was added."))
    with np.errstate(all="ignore"):
        trials = textbook.iterate(
            circuit,
            loop_matrix(list(paths.values()), len(circuit.start)),
            textbook.starting_flows(circuit, problem.guesses, problem.datum_only),
            together=corrections == "together",
            tolerance=_TOLERANCE,
            most_trials=MOST_TRIALS,
        )
    method = f"{solver.TEXTBOOK} applied {corrections.replace('-', ' ')}"
    if not trials.converged:
        method += ", finished by Newton steps"
        message = f"The textbook corrections had not settled after {len(trials.trials)} trials."
        notices.append(Notice("newton_finish", "info", f"{message} The final flows come from Newton steps."))
    sheet = Worksheet(
        problem, paths, trials.trials, corrections, method, pd.DataFrame(), pd.DataFrame(), tuple(notices)
    )
    return sheet, trials.flow if trials.converged else None


def work_model(
    network: Network, corrections: str | None = None, friction: str | None = None, title: str = ""
) -> Worksheet:
    """Link statuses are settled first; the trials are then worked on the links that are open."""
    graph, like_engine = Graph(network), friction != "colebrook"
    solution = solver.settle(network, graph, record=True, like_engine=like_engine)
    result = make_result(network, graph, solution.state, solver.ENGINE, solution.method)
    elements, newton = solution.elements, solution.newton
    assert newton is not None and newton.trials is not None
    used, supplied = solver.usable(elements, solution.state.status != CLOSED)
    circuit = solver.circuit_of(elements, used, supplied)
    regulated = (newton.statuses.state == HOLDING) | ((newton.statuses.state == AT_HIGH) & (newton.limits.high > 0))
    plain = (
        not (circuit.outlets or regulated.any()) and newton.loops.shape[0] <= _MOST_TEXTBOOK_LOOPS and len(used) < 5000
    )
    unknown = np.full(len(used), np.nan)
    roughness = elements.pipes.relative_roughness
    problem = Problem(
        title=title or network.origin.name or network.title.partition("\n")[0] or "network",
        circuit=circuit if plain else newton.circuit,
        length=network.link_column("length_m")[used] if plain else unknown,
        diameter=network.link_column("diameter_mm")[used] * MILLIMETRE if plain else unknown,
        elevation=network.elevations_m,
        floating=np.zeros(len(circuit.demand), dtype=bool),
        shapes=_shapes(network, graph, used) if plain else None,
        relative_roughness=np.r_[roughness, np.full(len(elements.low), np.nan)][used]
        if roughness is not None
        else None,
        viscosity=network.options.viscosity_m2s,
        like_engine=like_engine,
        notices=result.notices,
        files=network.origin.files,
        display=network.display(),
    )
    if plain:
        return replace(_by_textbook(problem, corrections)[0], links=result.links, nodes=result.nodes)
    why = "many loops" if not (circuit.outlets or regulated.any()) else "regulating valves or pressure-dependent flows"
    notice = Notice("newton", "info", f"The model has {why}, so each trial solves for all corrections at once.")
    paths = {str(number): path for number, path in enumerate(newton.skeleton.loops(), 1)}
    return Worksheet(
        problem, paths, newton.trials, "newton", solver.NEWTON, result.links, result.nodes, (*result.notices, notice)
    )


def _shapes(network: Network, graph: Graph, links: np.ndarray) -> Shapes | None:
    points = coordinates(network)
    if not np.isfinite(points[np.r_[graph.start[links], graph.end[links]]]).all():
        return None
    return [
        [
            tuple(points[graph.start[link]]),
            *network.vertices.get(graph.link_ids[link], ()),
            tuple(points[graph.end[link]]),
        ]
        for link in links
    ]
