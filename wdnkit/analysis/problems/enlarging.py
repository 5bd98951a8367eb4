"""Finds larger pipes that clear a problem: quickly, and not always at the least cost."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from wdnkit.analysis.fire.requirement import Hydrant
from wdnkit.analysis.problems.alterations import Alteration, NewPipe, with_new_pipes
from wdnkit.analysis.problems.bench import Bench
from wdnkit.analysis.problems.evidence import Case, Evidence, HydrantTest, Symptom
from wdnkit.analysis.problems.held_back import hydrants_by_pipe, in_rounds
from wdnkit.analysis.problems.typing_mistakes import Mistake, Oddities
from wdnkit.analysis.problems.upstream import Supply
from wdnkit.analysis.rules.limits import MODEL, Rule
from wdnkit.analysis.rules.nominal_sizes import at_least
from wdnkit.errors import count, listing
from wdnkit.hydraulics.headloss import area
from wdnkit.network.topology import runs
from wdnkit.solvers.pipe_losses import PipeLosses
from wdnkit.units import KILOMETRE, LITRE, MILLIMETRE

ENOUGH_HYDRANTS = 40  # to solve again for a remedy, unless more pipes than that hold them back
_LOSS_EXPONENT = 4.87  # head loss falls with this power of the diameter, near enough under every formula
_IN_HAND = 1.1  # a larger pipe draws more water to itself, so each step aims a little past the limit
_IN_HAND_M = 0.2
_MOST_STEPS_IN_A_SCENARIO = 25
_MOST_STEPS_AT_A_HYDRANT = 4
# Once a pipe runs this slowly and loses this little, it is not what is wrong.
_SLOW_ENOUGH_MPS = 1.0
_LITTLE_LOSS_M = 1.0
# On a flat grade, a main may have to run slower still. That is not worth a far wider pipe, nor a very small gain.
_SLOWEST_MPS = 0.6
_FAR_WIDER = 2.0
_NEGLIGIBLE_LOSS_M = 0.05
# A pipe that is no better off after so many steps in size has its flow set by the heads at its ends.
_STEPS_TO_SHOW_RELIEF = 3
_RELIEVED_SHARE = 0.9
_WORTH_LAYING = 1.1  # a new pipe is at least this much wider than the old
_UNLIMITED_LENGTH_MM = 150.0  # no pack limits the length of a pipe this wide
_PIPES_NAMED = 4


class _Aim(NamedTuple):
    """NaN where nothing is asked."""

    floors_m: np.ndarray
    velocities_mps: np.ndarray
    gradients_m_per_km: np.ndarray


def cost_of_relaying(evidence: Evidence, new_pipes: dict[int, NewPipe]) -> float:
    """Each in the cheapest size on offer that is as large. NaN if one is larger than any."""
    catalogue, _ = evidence.catalogue()
    sizes_mm = catalogue.diameter_mm.to_numpy()
    prices = [catalogue.cost_per_m[at_least(sizes_mm, new.diameter_mm)].min() for new in new_pipes.values()]
    return float(np.dot(prices, evidence.layout.length_m[list(new_pipes)]))


def _finds_no_relief(loads: list[float]) -> bool:
    return len(loads) > _STEPS_TO_SHOW_RELIEF and min(loads[1:]) > _RELIEVED_SHARE * loads[0]


class Enlarging:
    """Collects the new pipes for one problem. `driven_pipes` stay overloaded at any size, and are left alone."""

    def __init__(self, evidence: Evidence, bench: Bench, oddities: Oddities) -> None:
        self._oddities = oddities
        self._evidence = evidence
        self._bench = bench
        self._layout = evidence.layout
        catalogue, _ = evidence.catalogue()
        cheapest = catalogue.sort_values(["diameter_mm", "cost_per_m"]).drop_duplicates("diameter_mm")
        self._sizes_mm = cheapest.diameter_mm.to_numpy()
        self._prices = cheapest.cost_per_m.to_numpy()
        self._roughness = cheapest.roughness.to_numpy()
        self._least_mm = evidence.judge.criteria.strictest(
            Rule.MIN_DIAMETER, MODEL, evidence.network.pipes, only_errors=False
        )
        self._narrowest_mm = np.min(
            [self._layout.diameter_mm, *(case.diameters_mm for case in evidence.cases.values())], axis=0
        )
        self._chosen: dict[int, int] = {}  # a row of the catalogue for each pipe
        self._new_pipes: dict[int, NewPipe] = {}
        self._smoothed: dict[int, Mistake] = {}  # pipes so rough that no new one would be like them
        self._losses: dict[Case, PipeLosses] = {}
        self.driven_pipes: list[int] = []

    def for_findings(self, rows: np.ndarray) -> Alteration | None:
        evidence = self._evidence
        findings = evidence.findings
        self._meet_size_rules(rows)
        for name in evidence.steady:
            own = rows[(findings.scenario[rows] == name) & (findings.rule[rows] != Rule.FIRE_FLOW.value)]
            if len(own):
                self._mend(evidence.cases[name], None, self._aim_of(name, own), _MOST_STEPS_IN_A_SCENARIO)
        self._relieve_over_time(rows)
        for name, test in evidence.hydrant_tests.items():
            own = rows[(findings.scenario[rows] == name) & (findings.rule[rows] == Rule.FIRE_FLOW.value)]
            self._mend_hydrants(test, own[~np.isnan(findings.limit[own])])
        self._spare_neighbours()
        return self._alteration(rows) if self._chosen else None

    def _mend_hydrants(self, test: HydrantTest, rows: np.ndarray) -> None:
        """The pipes that hold back the most come first, since they may clear the others' hydrants too."""
        for number, one_round in enumerate(in_rounds(self._evidence, rows, ENOUGH_HYDRANTS)):
            if number == 1:  # later rounds seldom add a pipe, and then the trial can use their states
                self._spare_neighbours()
            for hydrant in filter(None, map(self._evidence.hydrant_of, one_round)):
                self._mend(test.case, hydrant, self._aim_at(test.case, hydrant), _MOST_STEPS_AT_A_HYDRANT)

    def _spare_neighbours(self) -> None:
        """The new pipes may overload the ones beside them."""
        evidence = self._evidence
        for name in evidence.steady if self._chosen else ():
            aim = self._aim_of(name, np.zeros(0, dtype=int))
            self._mend(evidence.cases[name], None, aim, _MOST_STEPS_AT_A_HYDRANT)

    # What to aim at

    def _aim_of(self, name: str, rows: np.ndarray) -> _Aim:
        """The limits of these findings, and those on pipes that are within theirs today."""
        findings = self._evidence.findings
        result = self._evidence.steady[name]
        bounds = self._evidence.cases[name].requirement.bounds
        pipes = result.links.iloc[: self._layout.graph.pipe_count]
        aim = _Aim(
            np.full(len(bounds.min_pressure_m), np.nan),
            np.where(pipes.velocity_mps <= bounds.max_velocity_mps, bounds.max_velocity_mps, np.nan),
            np.where(pipes.gradient_m_per_km <= bounds.max_gradient_m_per_km, bounds.max_gradient_m_per_km, np.nan),
        )
        low = findings.showing(rows, Symptom.LOW_PRESSURE)
        np.fmax.at(aim.floors_m, findings.position[low], findings.limit[low])
        unserved = findings.showing(rows, Symptom.UNSERVED)
        np.fmax.at(aim.floors_m, findings.position[unserved], result.network.options.required_pressure_m)
        for rule, limits in ((Rule.MAX_VELOCITY, aim.velocities_mps), (Rule.MAX_GRADIENT, aim.gradients_m_per_km)):
            own = rows[findings.rule[rows] == rule.value]
            limits[findings.position[own]] = findings.limit[own]
        return aim

    def _aim_at(self, case: Case, hydrant: Hydrant) -> _Aim:
        """Junctions that are too low before any fire are another problem's."""
        bounds = case.requirement.bounds
        floors_m = bounds.min_pressure_m.copy()
        already_low = self._evidence.hydrant_tests[case.name].fire_flow.already_low.index
        floors_m[self._evidence.network.junctions.index.get_indexer(already_low)] = 0.0
        floors_m[list(case.requirement.dead_ends.pumps_of)] = np.nan
        floors_m[list(hydrant.junctions)] = case.requirement.residual_m[list(hydrant.junctions)]
        return _Aim(floors_m, bounds.max_velocity_mps, bounds.max_gradient_m_per_km)

    # Choosing sizes

    def _mend(self, case: Case, hydrant: Hydrant | None, aim: _Aim, most_steps: int) -> None:
        floors_m = aim.floors_m.copy()
        elevation_m = self._layout.elevation_m[: len(floors_m)]
        at_first = (dict(self._chosen), dict(self._new_pipes), dict(self._smoothed))
        loads: dict[int, list[float]] = {}  # of each overloaded pipe at each step, as a share of its limit
        for _ in range(most_steps):
            state = self._bench.solve(case, self._new_pipes, hydrant)
            if state is None:
                return
            has_changed = self._relieve(case, state.flow_lps, aim, loads)
            if driven := [pipe for pipe, shares in loads.items() if _finds_no_relief(shares)]:
                self.driven_pipes += driven
                self._chosen, self._new_pipes, self._smoothed = at_first
                self._losses.clear()
                self._mend(case, hydrant, aim, most_steps)
                return
            short_m = np.nan_to_num(floors_m - (state.head_m[: len(floors_m)] - elevation_m), nan=-np.inf)
            if not has_changed and short_m.max() > 0:
                supply = Supply(self._layout, state.head_m, state.flow_lps)
                for junction in np.argsort(-short_m)[: min(int((short_m > 0).sum()), most_steps)].tolist():
                    has_changed = self._regain(case, supply, junction, short_m[junction])
                    if has_changed:
                        break
                    floors_m[junction] = np.nan  # no pipe can help it
            if not has_changed:
                return

    def _diameters_mm(self, case: Case) -> np.ndarray:
        diameters_mm = case.diameters_mm.copy()
        diameters_mm[list(self._chosen)] = self._sizes_mm[list(self._chosen.values())]
        return diameters_mm

    def _relieve(self, case: Case, flow_lps: np.ndarray, aim: _Aim, loads: dict[int, list[float]]) -> bool:
        """Enlarges each pipe that runs too fast or too steep, and adds by how much to its `loads`."""
        if np.isnan(aim.velocities_mps).all() and np.isnan(aim.gradients_m_per_km).all():
            return False
        diameters_mm = self._diameters_mm(case)
        flow_m3s = np.abs(flow_lps[: len(diameters_mm)]) * LITRE
        if case not in self._losses:
            smoothed = {
                pipe: NewPipe(case.diameters_mm[pipe], self._new_pipes[pipe].roughness) for pipe in self._smoothed
            }
            self._losses[case] = PipeLosses(with_new_pipes(case.network, smoothed))
        losses = self._losses[case]
        friction_m = losses.friction(flow_m3s) * (losses.diameter / MILLIMETRE / diameters_mm) ** _LOSS_EXPONENT
        too_fast = flow_m3s / area(diameters_mm * MILLIMETRE) / aim.velocities_mps
        too_steep = friction_m / losses.length * KILOMETRE / aim.gradients_m_per_km
        growth = np.fmax(np.sqrt(too_fast * _IN_HAND), (too_steep * _IN_HAND) ** (1 / _LOSS_EXPONENT))
        load = np.fmax(too_fast, too_steep)
        load[self.driven_pipes] = 0.0
        overloaded = np.flatnonzero(load > 1).tolist()
        for pipe in overloaded:
            loads.setdefault(pipe, []).append(float(load[pipe]))
        laid = [self._lay(pipe, diameters_mm[pipe] * growth[pipe]) for pipe in overloaded]
        return any(laid)

    def _relieve_over_time(self, rows: np.ndarray) -> None:
        """From the worst moment of each pipe, since a run takes too long to repeat for each step."""
        findings = self._evidence.findings
        overloaded = findings.showing(rows[~np.isnan(findings.time_s[rows])], Symptom.OVERLOAD)
        for row in overloaded.tolist():
            pipe = int(findings.position[row])
            exponent = 2.0 if findings.rule[row] == Rule.MAX_VELOCITY else _LOSS_EXPONENT
            growth = (findings.value[row] / findings.limit[row] * _IN_HAND) ** (1 / exponent)
            if pipe in self._smoothed and findings.rule[row] == Rule.MAX_GRADIENT:  # that came of its roughness
                continue
            if pipe not in self.driven_pipes:
                self._lay(pipe, self._layout.diameter_mm[pipe] * growth)

    def _regain(self, case: Case, supply: Supply, junction: int, short_m: float) -> bool:
        """Along the junction's route, takes the steps in size that save the most head for the money."""
        layout = self._layout
        if supply.grade_m(junction) - supply.head_m[junction] <= short_m:
            return False
        pipes = supply.links_to(junction)
        pipes = pipes[layout.is_pipe[pipes]]
        loss_m = supply.loss_m[pipes]
        wanted_m = short_m + (_IN_HAND - 1) * min(short_m, float(loss_m.sum()) - short_m) + _IN_HAND_M
        if loss_m.sum() <= short_m:
            return False
        diameters_mm = self._diameters_mm(case)[pipes]
        paid = np.array([self._prices[self._chosen[pipe]] if pipe in self._chosen else 0.0 for pipe in pipes.tolist()])
        # A row for each pipe, and a column for each size on offer.
        loss_if_m = loss_m[:, None] * (diameters_mm[:, None] / self._sizes_mm) ** _LOSS_EXPONENT
        is_offered = self._sizes_mm >= _WORTH_LAYING * diameters_mm[:, None]
        flow_m3s = np.abs(supply.flow_lps[pipes, None]) * LITRE
        velocity_if_mps = flow_m3s / area(self._sizes_mm * MILLIMETRE)
        is_worth_more = (velocity_if_mps > _SLOWEST_MPS) & (loss_if_m > _NEGLIGIBLE_LOSS_M)
        is_worth_more &= self._sizes_mm < _FAR_WIDER * layout.diameter_mm[pipes, None]
        is_worth_more |= (velocity_if_mps > _SLOW_ENOUGH_MPS) | (loss_if_m > _LITTLE_LOSS_M)
        is_offered[:, 1:] &= is_worth_more[:, :-1]
        if np.where(is_offered, loss_m[:, None] - loss_if_m, 0.0).max(axis=1).sum() < short_m:
            return False
        has_changed = False
        while wanted_m > 0:
            saved_m = np.where(is_offered, np.minimum(loss_m[:, None] - loss_if_m, wanted_m), 0.0)
            extra_cost = np.maximum(self._prices - paid[:, None], 1e-9) * layout.length_m[pipes, None]
            place, size = np.unravel_index((saved_m / extra_cost).argmax(), saved_m.shape)
            if saved_m[place, size] <= 0:
                break
            smoothed = len(self._smoothed)
            has_changed |= self._lay(int(pipes[place]), self._sizes_mm[size])
            if len(self._smoothed) > smoothed:  # its loss is no longer the one that was solved
                break
            wanted_m -= float(saved_m[place, size])
            loss_m[place] = loss_if_m[place, size]
            paid[place] = self._prices[size]
            is_offered[place, : size + 1] = False
        return has_changed

    def _meet_size_rules(self, rows: np.ndarray) -> None:
        findings = self._evidence.findings
        layout = self._layout
        for row in rows[findings.rule[rows] == Rule.MIN_DIAMETER.value].tolist():
            self._lay(int(findings.position[row]), layout.diameter_mm[findings.position[row]])
        first_pipes = findings.position[rows[findings.rule[rows] == Rule.SMALL_PIPE_LENGTH.value]]
        if len(first_pipes):
            is_small = np.zeros(len(layout.is_pipe), dtype=bool)
            is_small[: len(layout.diameter_mm)] = ~at_least(layout.diameter_mm, _UNLIMITED_LENGTH_MM)
            run_of_link = runs(layout.graph, is_small)
            for pipe in np.flatnonzero(np.isin(run_of_link, run_of_link[first_pipes])).tolist():
                self._lay(pipe, _UNLIMITED_LENGTH_MM)

    def _lay(self, pipe: int, wanted_mm: float) -> bool:
        """The smallest size that will do, and never one under the minimum. False if that changes nothing."""
        mistake = None if pipe in self._smoothed else self._oddities.of_roughness(pipe)
        if mistake:  # its size may do once it is as smooth as the rest
            wanted_mm = 0.0
        least_mm = float(np.nanmax([wanted_mm, self._least_mm[pipe], self._layout.diameter_mm[pipe]]))
        will_do = at_least(self._sizes_mm, least_mm) if least_mm != wanted_mm else self._sizes_mm >= least_mm * 0.9999
        size = int(will_do.argmax()) if will_do.any() else len(self._sizes_mm) - 1
        if mistake:
            self._smoothed[pipe] = mistake
            self._losses.clear()
        elif size <= self._chosen.get(pipe, -1) or self._sizes_mm[size] <= self._narrowest_mm[pipe]:
            return False
        roughness = self._roughness[size]
        if pipe in self._smoothed:
            roughness = self._smoothed[pipe].correction.new_pipes[pipe].roughness
        self._chosen[pipe] = size
        self._new_pipes[pipe] = NewPipe(self._sizes_mm[size], roughness)
        return True

    def _alteration(self, rows: np.ndarray) -> Alteration:
        layout = self._layout
        display = self._evidence.display
        labels = layout.graph.link_ids
        held_back = hydrants_by_pipe(self._evidence, rows)
        pipes = sorted(self._new_pipes, key=lambda pipe: -held_back[pipe])
        sizes = {pipe: display.text(self._new_pipes[pipe].diameter_mm, "diameter") for pipe in pipes}
        length = display.text(layout.length_m[list(sizes)].sum(), "length")
        if len(sizes) <= _PIPES_NAMED and not self._smoothed:
            words = "Enlarge " + ", ".join(f"{labels[pipe]} to {size}" for pipe, size in sizes.items()) + f" ({length})"
        else:
            diameters_mm = [new.diameter_mm for new in self._new_pipes.values()]
            ends = dict.fromkeys(display.text(size, "diameter") for size in (min(diameters_mm), max(diameters_mm)))
            named = listing(labels[list(sizes)], _PIPES_NAMED)
            words = f"Relay {count(len(sizes), 'pipe')} ({named}; {length}) in {' to '.join(ends)}"
        steps = [f"{labels[pipe]}: diameter {size}" for pipe, size in sizes.items()]
        if self._smoothed:
            words += f", with the usual roughness in {listing(labels[list(self._smoothed)], _PIPES_NAMED)}"
            steps += [step for mistake in self._smoothed.values() for step in mistake.correction.steps]
        return Alteration(
            words,
            steps=tuple(steps),
            new_pipes=dict(self._new_pipes),
            cost=sum(self._prices[size] * layout.length_m[pipe] for pipe, size in self._chosen.items()),
        )
