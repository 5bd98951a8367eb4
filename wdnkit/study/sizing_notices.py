"""What the engineer should know before trusting the cost of a sizing."""

from __future__ import annotations

import json
from collections.abc import Sequence

from wdnkit.analysis.rules.limits import Rule
from wdnkit.analysis.sizing.search_record import StopReason
from wdnkit.analysis.sizing.sized_design import PumpSaving, Sizing
from wdnkit.analysis.sizing.sizing_cases import Case
from wdnkit.errors import Notice, listing
from wdnkit.study.sizing_waivers import waived_junctions
from wdnkit.study.study import Study


def result_notices(study: Study, result: Sizing) -> list[Notice]:
    notices = [_idle_pump_notice(study, saving, result.cost) for saving in result.idle_pumps]
    if result.at_largest and result.worth_keeping:
        notices.append(_largest_sizes_notice(result))
    return notices


def _idle_pump_notice(study: Study, saving: PumpSaving, cost: float) -> Notice:
    lines = []
    for name in saving.scenarios:
        links = json.dumps([*study.find(name).open, saving.pump], ensure_ascii=False)
        lines.append(f"open = {links} under [scenario.{name}]")
    message = (
        f"Pump {saving.pump} is idle in {listing(saving.scenarios)}, and much of the cost makes up for that. With it "
        f"running, the upgrade would cost about {saving.cost:,.0f} and not {cost:,.0f}. If it would run then, write "
        f"{' and '.join(lines)} in the study."
    )
    if not study.listed:
        message += " List the other scenarios too, since a study that lists any runs only those."
    return Notice("idle_pump", "warning", message)


def _largest_sizes_notice(result: Sizing) -> Notice:
    message = "Every pipe, or nearly, has the largest size in the catalogue, "
    if result.stopped_by == StopReason.NO_FURTHER_GAIN:
        message += "and no cheaper design was found. Check the limits, the demands and the catalogue."
    else:
        message += (
            "because the search was stopped before it got anywhere. Do not build this. Search for longer, size fewer "
            "pipes, or for a network that stands, ask for an upgrade."
        )
    return Notice("largest_sizes", "warning", message)


def waiver_notices(study: Study, cases: Sequence[Case]) -> list[Notice]:
    if not study.file.waive:
        return []
    rules = listing(dict.fromkeys(waiver.rule for waiver in study.file.waive))
    notices = [Notice("waived", "info", f"What the study waives of {rules} does not fail the design.")]
    for case in cases:
        waived = set(study.network.junctions.index[waived_junctions(study, Rule.FIRE_FLOW, case.name)])
        if still_sized := [hydrant.label for hydrant in case.hydrants if hydrant.label in waived]:
            message = (
                f"fire_flow is waived at {listing(still_sized)}, but {case.name} puts its fire at the weakest hydrant, "
                "so pipes are still sized for a fire there. To stop that, waive fire_pressure there too."
            )
            notices.append(Notice("waived", "warning", message))
    return notices
