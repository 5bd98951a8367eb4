"""The table of a worksheet: a row for each trial, loop and pipe, as a hand calculation has its columns."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from wdnkit.solvers.hardy_cross.circuit import Circuit, Trial
from wdnkit.solvers.hardy_cross.link_paths import Path
from wdnkit.units import LITRE

_FIXED_HEAD_DECIMALS = 10  # so that heads which cancel around a closed loop leave exactly zero


def trial_rows(circuit: Circuit, paths: Mapping[str, Path], trials: Sequence[Trial], *, together: bool) -> pd.DataFrame:
    """Flows and losses are signed along each loop. A pump in a pipe is part of its loss and n h/Q, but not of h/Q."""
    if not paths or not trials:
        return pd.DataFrame(columns=["trial", "loop", "pipe"])
    loops = range(len(paths))
    groups = [loops] if together else [[loop] for loop in loops]
    batches = [_Batch(circuit, paths, group) for group in groups]
    frames = []
    for number, trial in enumerate(trials, 1):
        flow = trial.flow
        for batch in batches:
            frames.append(batch.rows(number, trial, flow))
            flow = batch.corrected(trial, flow)
    return pd.concat(frames, ignore_index=True)


def without_negative_zero(values: np.ndarray) -> np.ndarray:
    """-0.0 would print with its sign."""
    return values + 0.0


class _Batch:
    """Loops that are corrected from the same flows. `loop`, `link` and `sign` have an entry for each row."""

    def __init__(self, circuit: Circuit, paths: Mapping[str, Path], loops: Sequence[int]) -> None:
        self.circuit = circuit
        self.loop_names = list(paths)
        rows = [(loop, link, sign) for loop in loops for link, sign in paths[self.loop_names[loop]]]
        self.loop, self.link, self.sign = np.array(rows).T

    def corrected(self, trial: Trial, flow: np.ndarray) -> np.ndarray:
        """Each link's flow plus the correction of each loop that it is in."""
        return flow + np.bincount(self.link, self.sign * trial.corrections[self.loop], len(flow))

    def rows(self, number: int, trial: Trial, flow: np.ndarray) -> pd.DataFrame:
        circuit = self.circuit
        link = self.link
        terms = circuit.terms(flow)
        loss, n_h_over_q = circuit.textbook_loss(flow)
        if trial.throttle is not None:
            loss = loss + trial.throttle
        pump_loss, _ = circuit.pump_loss(flow)
        h_over_q = np.abs((loss - pump_loss) / np.where(flow == 0, np.inf, flow))  # zero where nothing flows
        fixed_head = -self._loop_sums(self._along_loop(circuit.drive))
        new_flow = self.corrected(trial, flow)
        return pd.DataFrame(
            {
                "trial": number,
                "loop": [self.loop_names[loop] for loop in self.loop],
                "pipe": [circuit.link_ids[pipe] for pipe in link],
                "k": terms.k[link],
                "n": terms.n[link],
                "re": terms.re[link],
                "f": terms.f[link],
                "flow_lps": without_negative_zero(self._along_loop(flow) / LITRE),
                "headloss_m": without_negative_zero(self._along_loop(loss)),
                "h_over_q": h_over_q[link],
                "n_h_over_q": n_h_over_q[link],
                "fixed_head_m": without_negative_zero(np.round(fixed_head, _FIXED_HEAD_DECIMALS)),
                "sum_h_m": self._loop_sums(self._along_loop(loss)) + fixed_head,
                "sum_n_h_over_q": self._loop_sums(n_h_over_q[link]),
                "correction_lps": trial.corrections[self.loop] / LITRE,
                "new_flow_lps": without_negative_zero(self._along_loop(new_flow) / LITRE),
            }
        )

    def _along_loop(self, by_link: np.ndarray) -> np.ndarray:
        """Each row's value, signed in the direction of its loop."""
        return self.sign * by_link[self.link]

    def _loop_sums(self, by_row: np.ndarray) -> np.ndarray:
        """Each loop's sum, repeated on all its rows."""
        return np.bincount(self.loop, by_row)[self.loop]
