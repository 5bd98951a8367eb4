"""Why the engine's answer and Hardy Cross's differ: one is at fault, or they are equally valid.

They are equally valid only if both fit every equation, and every difference has a known cause: rounding, links that
lose no head, or two sets of statuses.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from wdnkit.choices import LinkStatus
from wdnkit.errors import Notice, listing
from wdnkit.network.actions import LEVEL_TOLERANCE_M, actions_at_time_zero, after_actions
from wdnkit.network.graph import Graph
from wdnkit.network.model import Network
from wdnkit.network.settings import Action
from wdnkit.solvers.audit.tolerances import HEAD_M, HEAD_SHARE, TRICKLE_LPS
from wdnkit.solvers.hardy_cross.equation_check import EquationCheck
from wdnkit.solvers.hardy_cross.solver import with_final_settings
from wdnkit.solvers.hardy_cross.statuses import Mode
from wdnkit.solvers.link_settings import LinkSettings
from wdnkit.solvers.result import NOTHING_LPS, Result

_UNPHYSICAL_PRESSURE_M = 1000  # several times what any main is built for
_NO_LOSS_M = LEVEL_TOLERANCE_M  # the engine takes heads this close to be equal
_SAME_DROP_M = 0.02  # tuned: the engine's usual accuracy across one link
_MOST_NAMED = 3  # so that a cause stays a sentence or two
_UNEXPLAINED = (
    "Each answer fits the equations link by link, but neither rounding nor a status accounts for the difference. "
    "Check the engine's accuracy notices."
)


class Explanation(NamedTuple):
    agrees: bool
    cause: str = ""
    notices: tuple[Notice, ...] = ()


class TwoAnswers:
    """`nodes` and `links` are those at which the two differ by more than the tolerance, worst first."""

    def __init__(self, engines: Result, second: Result, *, nodes: pd.Index, links: pd.Index) -> None:
        self._engines = engines
        self._second = second
        self._nodes = nodes
        self._links = links
        self._display = engines.network.display()
        self._graph = Graph(engines.network)
        network = with_final_settings(engines.network, self._graph)
        self._engines_check = EquationCheck(engines, _without_idle_controls(network, engines), self._graph)
        self._second_check = EquationCheck(second, network, self._graph)
        self._head_gap_m = (second.nodes.head_m - engines.nodes.head_m).abs()
        self._flow_gap_lps = (second.links.flow_lps - engines.links.flow_lps).abs()

    def explain(self) -> Explanation:
        switched = self._switched_links()
        faults = self._faults()
        if faults:
            return Explanation(False, " ".join([*self._about_statuses(switched), *faults]))
        if self._flows_differ_without_loss():
            about_flows = self._about_lossless_links()
            if self._nodes.empty:
                return Explanation(True, " ".join(about_flows))
            if self._absurd_heads_differ_by_rounding():
                return Explanation(True, " ".join([self._about_absurd_heads(), *about_flows]))
            steep = self._steep_links()
            if self._heads_part_only_at(steep):
                notice = self._about_steep_links(steep)
                return Explanation(True, " ".join([notice.message, *about_flows]), (notice,))
        if switched.empty:
            return Explanation(False, _UNEXPLAINED)
        if self._only_idle_stretches_differ():
            return Explanation(True, " ".join([*self._about_statuses(switched), self._about_idle_stretches()]))
        return self._two_valid_states(switched)

    def _faults(self) -> list[str]:
        """A sentence for each answer that breaks the network's equations."""
        stalled_in_both = self._engines_check.stalled & self._second_check.stalled
        sentences = []
        for whose, check in (("the engine's", self._engines_check), ("the Hardy Cross", self._second_check)):
            found = check.faults(may_stall=stalled_in_both)
            if found:
                sentences.append(f"In {whose} answer {'; '.join(found)}.")
        return sentences

    def _larger_flow_lps(self) -> pd.Series:
        return self._engines.links.flow_lps.abs().clip(lower=self._second.links.flow_lps.abs())

    # Rounding

    def _absurd_heads_differ_by_rounding(self) -> bool:
        pressure_m = self._engines.nodes.pressure_m[self._nodes].abs()
        is_rounding = self._head_gap_m[self._nodes] <= HEAD_SHARE * pressure_m
        return bool(pressure_m.max() > _UNPHYSICAL_PRESSURE_M and is_rounding.all())

    def _about_absurd_heads(self) -> str:
        return (
            f"Both answers fit the equations. The heads at {listing(self._nodes, _MOST_NAMED)} are far beyond anything "
            "physical, so rounding alone parts them. Look for pipes that are far too small."
        )

    def _steep_links(self) -> np.ndarray:
        """Marks those in which a trickle more or less accounts for a different head across them."""
        first = self._engines_check
        second = self._second_check
        drop_gap_m = second.drop - first.drop
        allowed_m = _SAME_DROP_M + HEAD_SHARE * np.abs(first.loss)
        follows_flow = np.abs(drop_gap_m - (second.loss - first.loss)) <= allowed_m
        # The engine gives up the loss formula in still water.
        is_still = self._larger_flow_lps().to_numpy() <= NOTHING_LPS
        same_flow = self._flow_gap_lps.to_numpy() <= TRICKLE_LPS
        is_free = (first.mode == Mode.FREE) & (second.mode == Mode.FREE)
        drop_differs = np.abs(drop_gap_m) > np.where(is_still, _NO_LOSS_M, _SAME_DROP_M)
        return is_free & same_flow & (follows_flow | is_still) & drop_differs

    def _heads_part_only_at(self, steep: np.ndarray) -> bool:
        """Whether the heads that differ lie in zones that only steep links feed, each raised or lowered as a whole."""
        graph = self._graph
        is_free = (self._engines_check.mode == Mode.FREE) & (self._second_check.mode == Mode.FREE)
        zone = graph.components(is_free & ~steep)
        differing = np.unique(zone[graph.node_ids.get_indexer(self._nodes)])
        beside_steep = zone[np.r_[graph.start[steep], graph.end[steep]]]
        gap_m = (self._second.nodes.head_m - self._engines.nodes.head_m).groupby(zone)
        spread_m = (gap_m.max() - gap_m.min())[differing]
        return bool(np.isin(differing, beside_steep).all() and (spread_m <= HEAD_M).all())

    def _about_steep_links(self, steep: np.ndarray) -> Notice:
        links = self._graph.link_ids[steep]
        gap = self._display.text(self._head_gap_m[self._nodes].max(), "length")
        message = (
            f"Both answers fit the equations, but the heads at {listing(self._nodes, _MOST_NAMED)} are uncertain by up "
            f"to {gap}: a rounding of the flow in {listing(links, _MOST_NAMED)} moves them that much. Look for pipes "
            "that are far too small, or a constant-power pump with almost no flow."
        )
        return Notice("uncertain_heads", "warning", message, links[0])

    # Lossless links

    def _flows_differ_without_loss(self) -> bool:
        """Whether each link whose flow differs loses the same head at both flows, or holds a head at any flow."""
        first = self._engines_check
        second = self._second_check
        loses_the_same = np.abs(first.loss - second.loss) <= _NO_LOSS_M
        holds_head = (first.mode == Mode.HOLDING) | (second.mode == Mode.HOLDING)
        return bool((loses_the_same | holds_head)[self._graph.link_ids.get_indexer(self._links)].all())

    def _about_lossless_links(self) -> list[str]:
        if self._links.empty:
            return []
        gap = self._display.text(self._flow_gap_lps[self._links].max(), "flow")
        return [
            f"Both answers fit the equations. The head across {listing(self._links, _MOST_NAMED)} hardly changes with "
            f"the flow, so nothing fixes how the flow is shared: the answers differ there by up to {gap}."
        ]

    # Statuses

    def _switched_links(self) -> pd.Index:
        """Those whose status differs, as does their flow or the head at one of their ends."""
        graph = self._graph
        head_differs = graph.node_ids.isin(self._nodes)
        matters = graph.link_ids.isin(self._links) | head_differs[graph.start] | head_differs[graph.end]
        return graph.link_ids[matters & (self._engines_check.mode != self._second_check.mode)]

    def _about_statuses(self, switched: pd.Index) -> list[str]:
        if switched.empty:
            return []
        status = self._engines.links.status
        other_status = self._second.links.status
        links = [f"{label} ({status[label]} against {other_status[label]})" for label in switched]
        return [f"The status differs at {listing(links, _MOST_NAMED)}."]

    def _only_idle_stretches_differ(self) -> bool:
        """Whether the heads differ only where nobody draws water. With no demand anywhere, every head matters."""
        network = self._engines.network
        nodes = self._engines.nodes.loc[self._nodes]
        draws_nothing = (nodes.demand_lps.abs() + nodes.unserved_lps <= NOTHING_LPS).all()
        has_emitter = (network.junctions.emitter[self._nodes] > 0).any()
        return bool(self._links.empty and draws_nothing and not has_emitter and not network.options.standing)

    def _about_idle_stretches(self) -> str:
        nodes = listing(self._nodes, _MOST_NAMED)
        return f"Both states are valid. They differ only in the head at {nodes}, where no water is drawn."

    def _two_valid_states(self, switched: pd.Index) -> Explanation:
        sentences = [
            *self._about_statuses(switched),
            "Both states are valid: each fits every equation and every valve's rule.",
            f"The network can be in either, and they differ by {self._largest_gaps()}.",
            "The results are for the engine's state alone, so check the design in the other with --engine hardy-cross.",
        ]
        cause = " ".join(sentences)
        return Explanation(True, cause, (Notice("two_valid_states", "warning", cause, switched[0]),))

    def _largest_gaps(self) -> str:
        gaps = [f"{self._display.text(self._flow_gap_lps[link], 'flow')} in {link}" for link in self._links[:1]]
        head_gap_m = self._head_gap_m[self._nodes]
        if head_gap_m.notna().any():
            gaps.append(f"{self._display.text(head_gap_m.max(), 'length')} of head at {head_gap_m.idxmax()}")
        if head_gap_m.isna().any():
            gaps.append(f"whether {listing(self._nodes[head_gap_m.isna()], _MOST_NAMED)} has any water")
        return " and ".join(gaps)


def _without_idle_controls(network: Network, answer: Result) -> Network:
    """Undoes the opening or closing of links that the answer has as drawn, if controls on pressure alone govern them.

    Such a control holds once it has acted, so the order in which several act can decide whether one acts at all.
    """
    drawn = answer.network
    governed_otherwise = {action.link for rule in drawn.rules for action in (*rule.then, *rule.otherwise)}
    governed_otherwise |= {action.link for action in actions_at_time_zero(drawn)}
    drawn_closed = pd.Series(LinkSettings.of(drawn).held_closed, index=answer.links.index)
    actions = []
    for control in drawn.controls:
        link = control.action.link
        if control.node not in drawn.junctions.index or link in governed_otherwise:
            continue
        is_closed = answer.links.status[link] == LinkStatus.CLOSED.value
        if is_closed and drawn_closed[link]:
            actions.append(Action(link, LinkStatus.CLOSED))
        elif link in drawn.pipes.index and not is_closed and not drawn_closed[link]:
            actions.append(Action(link, LinkStatus.OPEN))
    return after_actions(network, actions)
