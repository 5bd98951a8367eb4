"""A problem's title and its cause, in the engineer's words."""

from __future__ import annotations

import numpy as np

from wdnkit.analysis.problems.attribution import SMALLEST_HYDRANT_MAIN_MM
from wdnkit.analysis.problems.evidence import Case, Evidence, Symptom
from wdnkit.analysis.problems.held_back import hydrants_by_pipe
from wdnkit.analysis.problems.new_zones import bypasses
from wdnkit.analysis.problems.problem_record import Cause, Problem, Shortfall
from wdnkit.analysis.problems.stock_words import RULE_WORDS, SYMPTOM_WORDS
from wdnkit.analysis.problems.typing_mistakes import Oddities
from wdnkit.analysis.problems.witnesses import Witnesses
from wdnkit.analysis.rules.limits import Rule, quantity_kind
from wdnkit.choices import ScenarioKind, UnitSystem
from wdnkit.errors import count, listing
from wdnkit.hydraulics.pumps import curve_range
from wdnkit.network.graph import always_closed
from wdnkit.network.model import Network
from wdnkit.network.schema import VALVE_SETTINGS

_MOST_OF_THE_LOSS = 0.7
_MOST_PIPES_NAMED = 3
_ABSURD_M = -100.0  # a pressure this low only says that the flow cannot be had
_WORTH_TELLING_M = 3.0
_NOUNS = {Symptom.WEAK_HYDRANT: "place", Symptom.OVERLOAD: "pipe"}


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def smallest_hydrant_main(evidence: Evidence) -> str:
    return "6 in" if evidence.display.system == UnitSystem.US else f"{SMALLEST_HYDRANT_MAIN_MM:g} mm"


def valve_with_setting(evidence: Evidence, network: Network, label: str) -> str:
    valve = network.valves.loc[label]
    if np.isnan(valve.setting):
        return f"{valve.type} {label}"
    kind = VALVE_SETTINGS[valve.type]
    setting = evidence.display.text(valve.setting, kind) if kind else f"{valve.setting:g}"
    return f"{valve.type} {label}, set to {setting},"


def _name_first(problem: Problem, pipes: np.ndarray) -> None:
    """The pipes that the words name lead the cause's elements, unless a trial has shown which is at fault."""
    if problem.cure is None:
        problem.links = list(dict.fromkeys([*pipes.tolist(), *problem.links]))


class Explanations:
    def __init__(
        self, evidence: Evidence, witnesses: Witnesses, shortfalls: dict[int, Shortfall], oddities: Oddities
    ) -> None:
        self._evidence = evidence
        self._findings = evidence.findings
        self._layout = evidence.layout
        self._text = evidence.display.text
        self._witnesses = witnesses
        self._shortfalls = shortfalls
        self._oddities = oddities

    # Titles

    def title(self, problem: Problem) -> str:
        findings = self._findings
        rows = findings.gravest(problem.rows)
        if problem.cause is Cause.WAIVED:
            return (
                f"{count(len(problem.rows), 'finding')} waived at {listing(dict.fromkeys(findings.element[rows]), 3)}"
            )
        if problem.cause in (Cause.RULE, Cause.SMALL_PIPES):
            words = RULE_WORDS[Rule(findings.rule[rows[0]])]
            labels = dict.fromkeys(findings.element[rows])
            return f"{count(len(labels), words.noun)} {words.title} ({listing(labels, most=2)})"
        parts = [
            self._heading(symptom, own) for symptom in SYMPTOM_WORDS if len(own := findings.showing(rows, symptom))
        ]
        title = capitalised("; ".join(parts)) or f"Pipe {findings.element[rows[0]]} is too small"
        return f"{problem.parts:,} smaller problems of one kind. {title}" if problem.parts > 1 else title

    def _heading(self, symptom: Symptom, rows: np.ndarray) -> str:
        findings = self._findings
        words = SYMPTOM_WORDS[symptom]
        noun = _NOUNS.get(symptom, "junction")
        worst = self._worst(rows)
        label = findings.element[worst]
        number = len(set(findings.element[rows]))
        value = findings.value[worst]
        if np.isnan(value) or symptom is Symptom.UNSERVED:
            return words.format(label if number == 1 else f"{count(number, noun)} around {label}")
        reading = (
            "far below zero" if value < _ABSURD_M else self._text(value, quantity_kind(Rule(findings.rule[worst])))
        )
        if number == 1:
            return f"{words.format(label)} ({reading})"
        return f"{words.format(count(number, noun))} ({reading} {'in' if noun == 'pipe' else 'at'} {label})"

    def _worst(self, rows: np.ndarray) -> int:
        """Furthest past its limit: in metres for a pressure, and else as a share."""
        findings = self._findings
        miss = np.abs(findings.value[rows] - findings.limit[rows])
        if findings.symptom[rows[0]] == Symptom.LOW_PRESSURE:
            miss = -findings.value[rows]
        elif findings.symptom[rows[0]] != Symptom.UNSERVED:
            miss = miss / findings.limit[rows]
        return int(rows[np.nan_to_num(miss, nan=-np.inf).argmax()])

    # Causes

    def cause(self, problem: Problem) -> str:
        rows = self._findings.gravest(problem.rows)
        traced = [row for row in rows.tolist() if row in self._shortfalls]
        sentences = [problem.why]
        if not problem.why or (problem.cause is Cause.HEAD_LOSS and problem.parts == 1):
            sentences.append(self._from_the_hydraulics(problem, rows, traced))
        elif problem.cause is Cause.HIGH_GROUND and traced:
            sentences.append(self._high_ground(problem, traced))
        if problem.cause is not Cause.WAIVED:
            sentences.append(self._out_of_service(rows))
        return " ".join(sentence for sentence in (*sentences, *problem.also) if sentence)

    def _from_the_hydraulics(self, problem: Problem, rows: np.ndarray, traced: list[int]) -> str:
        cause = problem.cause
        first = self._findings.message[rows[0]].rpartition(" (")[0]
        example = f"{self._findings.element[rows[0]]}: {first}."
        if cause in (Cause.RULE, Cause.SMALL_PIPES):
            return f"{RULE_WORDS[Rule(self._findings.rule[rows[0]])].cause} The worst is {example}"
        if cause is Cause.HEAD_LOSS:
            return self._head_loss(problem, rows, traced)
        if cause is Cause.NO_HYDRANT:
            return (
                "The model marks no hydrants, so a fire was tried at every junction. These are on pipes under "
                f"{smallest_hydrant_main(self._evidence)}, which seldom have one. "
                f"{self._head_loss(problem, rows, traced)}"
            )
        too_high = rows[self._findings.rule[rows] == Rule.MAX_PRESSURE.value]
        if cause is Cause.LOW_GROUND and len(too_high):
            return self._low_ground(too_high) + self._valves_fixed_open(problem) + self._valves_bypassed(too_high)
        if cause is Cause.EMPTY_TANK:
            return self._empty_tank(problem, rows)
        if cause is Cause.LATER_IN_A_FIRE:
            return f"A fire here cannot be fought for as long as it must be. At {example}"
        if cause is Cause.SUCTION:
            return f"These junctions belong to the plant, and serve nobody. At {example}"
        if cause is Cause.VALVE_SETTING and not traced:
            return f"{capitalised(self._valve(problem.links[0]))} cannot pass the flow."
        explain = {
            Cause.HIGH_GROUND: self._high_ground,
            Cause.CUT_OFF: self._cut_off,
            Cause.WEAK_PUMP: self._weak_pump,
            Cause.VALVE_SETTING: self._throttling_valve,
        }.get(cause)
        return explain(problem, traced) if explain and traced else f"The cause could not be traced. At {example}"

    def _worst_shortfall(self, traced: list[int]) -> Shortfall:
        """Of an everyday scenario if there is one, since that is the plainer story."""
        shortfalls = [self._shortfalls[row] for row in traced]
        everyday = [shortfall for shortfall in shortfalls if shortfall.case.kind is not ScenarioKind.FIRE]
        return max(everyday or shortfalls, key=lambda shortfall: np.nan_to_num(shortfall.short_m))

    def _head_loss(self, problem: Problem, rows: np.ndarray, traced: list[int]) -> str:
        holding_pipe = self._evidence.holding_pipe
        links = set(problem.links)
        traced = [row for row in traced if self._shortfalls[row].worst_link in links]
        held_back = [pair for pair in hydrants_by_pipe(self._evidence, rows).most_common() if pair[0] in links]
        if held_back and all(self._shortfalls[row].case.kind is ScenarioKind.FIRE for row in traced):
            traced = [row for row in traced if holding_pipe[row] == held_back[0][0]] or traced
        worst = self._worst_shortfall(traced) if traced else None
        words = self._loss_on_route(problem, worst) if worst else self._overload(problem, rows)
        words += self._holding_back(held_back)
        chief = problem.links[0]
        if not problem.why and problem.cause is Cause.HEAD_LOSS and self._oddities.is_bottleneck(chief):
            beside = self._text(self._oddities.size_beside_mm(chief), "diameter")
            words += f" {self._layout.graph.link_ids[chief]} is narrower than the {beside} pipe that it joins."
        for pipe in () if problem.why else problem.links[:_MOST_PIPES_NAMED]:
            if mistake := self._oddities.of_roughness(pipe):
                words += f" {mistake.why}."
        return words

    def _holding_back(self, held_back: list[tuple[int, int]]) -> str:
        """From pairs of a pipe and its number of hydrants, the largest first. A single hydrant is no news."""
        labels = self._layout.graph.link_ids
        named = [(labels[pipe], number) for pipe, number in held_back[:_MOST_PIPES_NAMED] if number > 1]
        if not named:
            return ""
        (chief, most), *others = named
        parts = [f"Pipe {chief} holds back {count(most, 'hydrant')}"]
        parts += [f"pipe {label} another {number:,}" for label, number in others]
        return f" {', '.join(parts)}."

    def _pipes(self, pipes: np.ndarray, case: Case | None = None) -> str:
        labels = listing(self._layout.graph.link_ids[pipes], _MOST_PIPES_NAMED)
        diameters_mm = (case.diameters_mm if case else self._layout.diameter_mm)[pipes]
        is_resized = case is not None and (diameters_mm != self._layout.diameter_mm[pipes]).any()
        sizes = dict.fromkeys(self._text(size, "diameter") for size in (diameters_mm.min(), diameters_mm.max()))
        size = " to ".join(sizes) + (" in this scenario" if is_resized else "")
        return f"{'Pipe' if len(pipes) == 1 else 'Pipes'} {labels} ({size})"

    def _loss_on_route(self, problem: Problem, shortfall: Shortfall) -> str:
        supply = shortfall.supply
        links = supply.links_to(shortfall.junction)
        total_m = supply.loss_m[links].sum()
        pipes = links[self._layout.is_pipe[links]]
        pipes = pipes[np.argsort(-supply.excess_m[pipes], kind="stable")]
        excess_m = supply.excess_m[pipes].cumsum()
        enough = int(np.searchsorted(excess_m, _MOST_OF_THE_LOSS * excess_m[-1])) + 1
        chief = pipes[:enough]
        _name_first(problem, chief)
        origin = supply.origin_name(supply.route(shortfall.junction).origin)
        verb = "loses" if len(chief) == 1 else "lose"
        if supply.pressure_m(shortfall.junction) < _ABSURD_M:  # no such head is there to be lost
            verb = "would lose"
        return (
            f"{self._pipes(chief, shortfall.case)} {verb} {self._text(supply.loss_m[chief].sum(), 'length')} of the "
            f"{self._text(total_m, 'length')} lost from {origin} to {self._layout.graph.node_ids[shortfall.junction]} "
            f"{shortfall.when}, carrying up to {self._text(np.abs(supply.flow_lps[chief]).max(), 'flow')}."
        )

    def _overload(self, problem: Problem, rows: np.ndarray) -> str:
        findings = self._findings
        overloaded = findings.showing(rows, Symptom.OVERLOAD)
        overloaded = overloaded[np.isin(findings.position[overloaded], problem.links)]
        worst = self._worst(overloaded) if len(overloaded) else None
        supply = None if worst is None else self._witnesses.supply(worst)
        if worst is None or supply is None:
            return f"{self._pipes(np.array(problem.links))} cannot carry the flow."
        pipes = np.unique(findings.position[overloaded[findings.scenario[overloaded] == findings.scenario[worst]]])
        pipes = pipes[np.argsort(-supply.loss_m[pipes], kind="stable")]
        _name_first(problem, pipes)
        case = self._evidence.cases[findings.scenario[worst]]
        carry, lose = ("carries", "loses") if len(pipes) == 1 else ("carry up to", "lose")
        words = (
            f"{self._pipes(pipes, case)} {carry} {self._text(np.abs(supply.flow_lps[pipes]).max(), 'flow')} "
            f"{self._witnesses.when(worst)}, and {lose} {self._text(supply.loss_m[pipes].sum(), 'length')} of head."
        )
        if case.kind is ScenarioKind.STATIC:
            driver = supply.grade_setter(int(supply.upstream[findings.position[worst]]), pinned=False)
            words += f" No demand draws this water: {driver} drives it into storage."
        return words

    def _high_ground(self, problem: Problem, traced: list[int]) -> str:
        shortfall = self._worst_shortfall(traced)
        junction = shortfall.junction
        supply = shortfall.supply
        label = self._layout.graph.node_ids[junction]
        problem.nodes = list(dict.fromkeys([junction, *problem.nodes]))
        grade_m = supply.grade_m(junction)
        elevation_m = self._layout.elevation_m[junction]
        needed = self._text(shortfall.needed_m, "pressure")
        is_enough = grade_m - elevation_m > shortfall.needed_m
        against = f"too little over the {needed} that must remain" if is_enough else f"where {needed} is needed"
        left = self._text(grade_m - elevation_m, "pressure")
        if left == needed:
            against = "with nothing to spare" if is_enough else "just under what is needed"
        words = (
            f"The ground is too high for its zone: {supply.grade_setter(junction)} gives a grade of "
            f"{self._text(grade_m, 'length', 4)} {shortfall.when}, and {label} stands at "
            f"{self._text(elevation_m, 'length', 4)}, which leaves {left} before any loss, {against}."
        )
        lost_m = grade_m - supply.head_m[junction]
        if lost_m > max(shortfall.short_m / 2, _WORTH_TELLING_M):  # the ground alone would not explain the title
            words += f" Another {self._text(lost_m, 'length')} of head is lost on the way."
        held_back = [row for row in traced if self._shortfalls[row].junction != self._findings.position[row]]
        if held_back:
            words += (
                f" Keeping up the pressure there holds back the fire flow at {count(len(held_back), 'other place')}."
            )
        return words

    def _low_ground(self, rows: np.ndarray) -> str:
        findings = self._findings
        worst = self._worst(rows)
        junction = int(findings.position[worst])
        supply = self._witnesses.supply(worst)
        assert supply is not None, "a finding on pressure comes from an answer"
        elevation_m = self._layout.elevation_m[junction]
        grade_m = elevation_m + findings.value[worst]
        setter = supply.grade_setter(junction, pinned=supply.head_m[junction] <= supply.pinned_grade_m(junction) + 1)
        return (
            f"The ground is too low for its zone: {setter} gives a grade of {self._text(grade_m, 'length', 4)} "
            f"{self._witnesses.when(worst)}, which is too much for ground below "
            f"{self._text(grade_m - findings.limit[worst], 'length', 4)}, and {findings.element[worst]} stands at "
            f"{self._text(elevation_m, 'length', 4)}."
        )

    def _valves_fixed_open(self, problem: Problem) -> str:
        layout = self._layout
        valves = layout.valves_feeding(int(layout.zone[problem.nodes[0]]))
        fixed_open = layout.graph.link_ids[valves[layout.is_fixed_open[valves]]]
        return f" Valve {listing(fixed_open)} is fixed open, and so reduces nothing." if len(fixed_open) else ""

    def _valves_bypassed(self, rows: np.ndarray) -> str:
        labels = self._layout.graph.link_ids
        return "".join(
            f" Valve {labels[valve]} reduces nothing, since pipe {labels[pipe]} takes the water round it."
            for valve, pipe in list(bypasses(self._evidence, rows).items())[:_MOST_PIPES_NAMED]
        )

    def _empty_tank(self, problem: Problem, rows: np.ndarray) -> str:
        tanks = listing(self._layout.graph.node_ids[problem.nodes])
        first = int(rows[np.nan_to_num(self._findings.time_s[rows]).argmin()])
        return (
            f"Tank {tanks} has run empty {self._witnesses.when(first)}, and nothing else can supply the area as it did."
        )

    def _cut_off(self, problem: Problem, traced: list[int]) -> str:
        graph = self._layout.graph
        shortfall = self._shortfalls[traced[0]]
        is_cut_off = np.isnan(shortfall.supply.head_m)
        piece = graph.components(is_cut_off[graph.start] & is_cut_off[graph.end])
        in_area = piece == piece[shortfall.junction]
        problem.nodes = []
        problem.links = np.flatnonzero(in_area[graph.start] != in_area[graph.end]).tolist()
        if not is_cut_off[shortfall.junction]:
            return f"The area loses its supply {shortfall.when}, as a control, a pump or a tank shuts it off."
        if not problem.links:
            return "No link joins this area to a source."
        names = listing([self._layout.link_name(link) for link in problem.links], _MOST_PIPES_NAMED)
        is_one_way = self._evidence.network.link_column("check_valve", missing=True).astype(bool)
        if all(is_one_way[link] and in_area[graph.start[link]] for link in problem.links):
            return f"Water can only leave this area, by {names}. Is that drawn the wrong way round?"
        if len(problem.links) == 1:
            return f"The only way in, by {names}, is shut {shortfall.when}."
        return f"The only ways in, by {names}, are shut {shortfall.when}."

    def _weak_pump(self, problem: Problem, traced: list[int]) -> str:
        shortfall = self._worst_shortfall(traced)
        link = self._link_at_fault(problem, shortfall)
        network = self._evidence.network
        pump = network.pumps.iloc[link - self._layout.graph.pumps.start]
        flow_lps = shortfall.supply.flow_lps[link]
        words = (
            f"Pump {pump.name} must pass {self._text(flow_lps, 'flow')} {shortfall.when}, and then gives "
            f"{self._text(-shortfall.supply.drop_m[link], 'length')} of head in place of its usual "
            f"{self._text(self._layout.design_head_m[link], 'length')}."
        )
        if pump.curve and flow_lps > (last_lps := curve_range(network.curves[pump.curve].points)[1] * pump.speed):
            words += f" That is past the end of its curve, at {self._text(last_lps, 'flow')}."
        return words

    def _throttling_valve(self, problem: Problem, traced: list[int]) -> str:
        shortfall = self._worst_shortfall(traced)
        supply = shortfall.supply
        link = self._link_at_fault(problem, shortfall)
        lost = self._text(supply.loss_m[link], "length")
        flow = self._text(abs(supply.flow_lps[link]), "flow")
        return f"{capitalised(self._valve(link, shortfall.case))} loses {lost} {shortfall.when}, at {flow}."

    def _link_at_fault(self, problem: Problem, shortfall: Shortfall) -> int:
        return shortfall.worst_link if shortfall.worst_link in problem.links else problem.links[0]

    def _valve(self, link: int, case: Case | None = None) -> str:
        network = case.network if case else self._evidence.network
        return valve_with_setting(self._evidence, network, self._layout.graph.link_ids[link])

    def _out_of_service(self, rows: np.ndarray) -> str:
        """Where every finding is in scenarios that close something, that is part of the cause."""
        cases = self._evidence.cases
        names = list(dict.fromkeys(self._findings.scenario[rows]))
        if not all(name in cases for name in names):
            return ""
        is_out = ~self._layout.always_closed
        for name in names:
            is_out &= always_closed(cases[name].network)
            if not is_out.any():
                return ""
        links = listing([self._layout.link_name(link) for link in np.flatnonzero(is_out).tolist()], _MOST_PIPES_NAMED)
        return f"This arises only in {listing(names)}, with {links} out of service."
