"""Keeps the baseline's marked hydrants in the model's test, so that losing a mark hides nothing."""

from __future__ import annotations

from dataclasses import replace

from wdnkit.analysis.fire.requirement import FireOptions, candidates, fire_requirement
from wdnkit.analysis.problems.baseline import baseline_notice
from wdnkit.analysis.rules.nominal_sizes import at_least
from wdnkit.errors import listing
from wdnkit.network.demands import service_junctions
from wdnkit.network.model import Network
from wdnkit.study.study import Study
from wdnkit.units import Quantity


def with_earlier_hydrants(study: Study, earlier: Network) -> Study:
    junctions = study.network.junctions.index
    kept = junctions[junctions.isin(earlier.junctions.index[earlier.junctions.hydrant])].tolist()
    if not kept:
        return study
    return _whatever_their_mains(_marked_again(study, kept), earlier, kept)


def _marked_again(study: Study, kept: list[str]) -> Study:
    junctions = study.network.junctions
    places = candidates(study.network)
    lost = [label for label in kept if label not in places]
    if not lost:
        return study
    network = study.network.replace(junctions=junctions.assign(hydrant=junctions.index.isin([*places, *lost])))
    message = (
        f"The baseline marks a hydrant at {listing(lost)} and the model does not. It is judged as a hydrant in both. "
        "If it is really gone, take its mark off the baseline too."
    )
    return replace(study, network=network, notices=(*study.notices, baseline_notice(message, is_a_doubt=True)))


def _whatever_their_mains(study: Study, earlier: Network, kept: list[str]) -> Study:
    """`smallest_main` would drop a hydrant from the test just because its main was made smaller."""
    table = study.file.fireflow
    if table is None or table.nodes or not table.smallest_main:
        return study
    smallest_mm = Quantity.positive(table.smallest_main, "diameter").table_value()
    places = _on_mains(study, smallest_mm)
    mains = earlier.pipes[at_least(earlier.pipes.diameter_mm.to_numpy(), smallest_mm)]
    were_on_mains = {*mains["from"], *mains["to"]}
    lost = [label for label in kept if label in were_on_mains and label not in places]
    if not lost:
        return study
    table = table.model_copy(update={"nodes": [*places, *lost], "smallest_main": None})
    message = f"smallest_main would leave out {listing(lost)}, which it keeps in the baseline. It is tested in both."
    file = study.file.model_copy(update={"fireflow": table})
    return replace(study, file=file, notices=(*study.notices, baseline_notice(message, is_a_doubt=True)))


def _on_mains(study: Study, smallest_mm: float) -> list[str]:
    options = FireOptions(study.needed_fire_flow().flow.lps, smallest_main_mm=smallest_mm)
    requirement = fire_requirement(study.judge, service_junctions(study.network), options)
    return [hydrant.label for hydrant in requirement.hydrants]
