"""Where a run has tried a fire, and which junctions it has passed over."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from wdnkit.analysis.fire.requirement import candidates
from wdnkit.analysis.rules.findings import RuleStatus
from wdnkit.analysis.rules.limits import Rule
from wdnkit.errors import Notice, count
from wdnkit.network.model import Network
from wdnkit.study.scenarios import fire_needs_a_place

if TYPE_CHECKING:
    from wdnkit.study.study_result import StudyResult


def places_tried(result: StudyResult, name: str) -> set[str]:
    """The junctions at which a scenario had a fire, its own or that of a hydrant test."""
    places = set(result.fire_flows[name].hydrants.index) if name in result.fire_flows else set()
    if name not in result.scenarios:
        return places
    scenario = result.study.find(name)
    outcomes = result.rules[(result.rules.rule == Rule.FIRE_FLOW.value) & (result.rules.scenario == name)]
    if scenario.is_extended and fire_needs_a_place(scenario) and (outcomes.status != RuleStatus.NOT_RUN.value).any():
        places.update(candidates(result.study.on(scenario).network))
    return places | set(result.scenarios[name].fire_nodes)


def no_longer_tested(result: StudyResult, earlier: Network) -> tuple[str, ...]:
    """The earlier model's places for a fire that the model still has, but that its hydrant marks now leave out."""
    if not _marks_choose_the_places(result):
        return ()
    return _passed_over(candidates(earlier), result.network, _every_place_tried(result))


def unmarked_junction_notices(result: StudyResult) -> Iterator[Notice]:
    if _marks_choose_the_places(result):
        yield from marked_hydrant_notices(result.network, _every_place_tried(result))


def marked_hydrant_notices(network: Network, tested: Iterable[str]) -> Iterator[Notice]:
    """To mark one hydrant is to take every other junction out of the test, which is easily overlooked."""
    marked = int(network.junctions.hydrant.sum())
    if not marked:
        return
    unmarked = network.replace(junctions=network.junctions.assign(hydrant=False))
    if others := _passed_over(candidates(unmarked), network, set(tested)):
        verb = "is" if len(others) == 1 else "are"
        message = (
            f"The model marks {count(marked, 'hydrant')}, so {count(len(others), 'other junction')} {verb} no longer "
            "tested for fire. To test them, mark them too, or mark none."
        )
        yield Notice("only_marked_hydrants", "info", message)


def _marks_choose_the_places(result: StudyResult) -> bool:
    table = result.study.file.fireflow
    if table:
        return not table.nodes
    return any(fire_needs_a_place(scenario) for scenario in result.study.scenarios)


def _every_place_tried(result: StudyResult) -> set[str]:
    return {place for name in {*result.scenarios, *result.fire_flows} for place in places_tried(result, name)}


def _passed_over(places: Iterable[str], network: Network, tested: set[str]) -> tuple[str, ...]:
    left_out = set(network.junctions.index) - set(candidates(network)) - tested
    return tuple(label for label in places if label in left_out)
