"""Works out the corrections of the loops that a sheet's last trial leaves out, which a shared pipe may still take."""

from __future__ import annotations

import numpy as np

from wdnkit.analysis.marking.directed_sheet import Block, Sheet
from wdnkit.analysis.marking.rounded import Rounded, total

_CORRECTION_WITHIN = 0.05  # its working is not seen, and was rounded
_LOSSES_WITHIN = 0.003  # between two pipes, as from 1.85 for 1.852


def unshown_changes_m3s(sheet: Sheet, blocks: list[Block], left_m3s: dict[int, Rounded]) -> dict[int, list[Rounded]]:
    """What they may add to each link: corrected with the loops that are shown, or after them.

    `left_m3s` are the flows that the trial before left.
    """
    names = {block.source.loop for block in blocks}
    unshown = [block for block in sheet.trials.get(blocks[0].trial - 1, []) if block.source.loop not in names]
    together = left_m3s | {line.link: sheet.flow_m3s(line) for block in reversed(blocks) for line in block.lines}
    if blocks[-1] is not sheet.blocks[-1] or any(link not in together for one in unshown for link in one.by_link):
        return {}
    in_turn = dict(together)
    for block in blocks:
        for line in block.lines:
            in_turn[line.link] += (block.correction_m3s or Rounded(0.0)) * line.walk
    changes: dict[int, list[Rounded]] = {}
    for flows in (together, in_turn) if unshown else ():
        corrections = {block: _correction_m3s(sheet, block, flows) for block in unshown}
        for link in {link for block in unshown for link in block.by_link}:
            sharing = [block for block in unshown if link in block.by_link]
            changes.setdefault(link, []).append(total(corrections[one] * one.by_link[link].walk for one in sharing))
    return changes


def _correction_m3s(sheet: Sheet, block: Block, flows: dict[int, Rounded]) -> Rounded:
    flow_m3s = sheet.answer_m3s.copy()
    flow_m3s[list(flows)] = [flow.value for flow in flows.values()]
    loss_m, slope = sheet.circuit.textbook_loss(flow_m3s)
    links = list(block.by_link)
    walk = np.array([line.walk for line in block.by_link.values()])
    denominator = float(slope[links].sum()) or np.inf
    sum_h = float(walk @ (loss_m - sheet.circuit.drive)[links])
    error_m3s = _LOSSES_WITHIN * float(np.abs(loss_m[links]).sum()) / denominator
    return Rounded(-sum_h / denominator, error_m3s).give_or_take(_CORRECTION_WITHIN)
