"""The matrix of a Newton step. Only the slopes change from step to step, so the rest is built once for each status.

With B the loop matrix, G the slopes and P the paths from the held heads to the ground, its rows are

    B G B' x + B t              each loop closes
    B' x - give t               each held flow reaches its bound
    P G B' x + P t - give t     each held head reaches its setting

for the loop corrections x, and the throttles t of the links held at a flow and then of those holding a head.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import csc_array, csr_array, vstack

# What keeps the matrix solvable, each too small to show in a result.
_FLOW_GIVE = 1e-11  # m3/s for each m of throttle
_HEAD_GIVE = 1e-10  # m for each m of throttle


class StepMatrix:
    """`paths` has a row for each link of `at_head`, and is None if there is none."""

    def __init__(
        self,
        loops: csr_array,
        loops_by_link: csr_array,
        paths: csr_array | None,
        at_flow: np.ndarray,
        at_head: np.ndarray,
    ) -> None:
        self.at_flow = at_flow
        self.at_head = at_head
        self.held = np.concatenate([at_flow, at_head])
        self._loop_count, self._link_count = loops.shape
        self._size = self._loop_count + len(self.held)
        self._loops_by_link = loops_by_link
        self._link_of_entry = _row_of_each_entry(loops_by_link)

        blocks = [loops]
        if len(at_flow):
            blocks.append(csr_array((len(at_flow), self._link_count)))  # a held flow's row adds up no losses
        if paths is not None:
            blocks.append(paths)
        self._loss_sums = vstack(blocks, format="csr") if len(self.held) else loops
        self._fixed_part = self._terms_without_slopes() if len(self.held) else None

    def summed(self, loss: np.ndarray) -> np.ndarray:
        """For each row, the sum of the losses round its loop or along its path."""
        return self._loss_sums @ loss

    def with_slopes(self, slope: np.ndarray) -> csc_array:
        signs = self._loops_by_link
        entries = signs.data * slope[self._link_of_entry]
        loss_per_unknown = csr_array((entries, signs.indices, signs.indptr), shape=(self._link_count, self._size))
        matrix = (self._loss_sums @ loss_per_unknown).tocsc()
        return matrix if self._fixed_part is None else matrix + self._fixed_part

    def _terms_without_slopes(self) -> csc_array:
        throttles = np.arange(self._loop_count, self._size)
        throttle_of_link = np.full(self._link_count, -1)
        throttle_of_link[self.held] = throttles

        # B t and P t: a throttle counts wherever its link's loss does.
        sums = self._loss_sums
        throttle_of_entry = throttle_of_link[sums.indices]
        is_held = throttle_of_entry >= 0
        in_sums = (sums.data[is_held], _row_of_each_entry(sums)[is_held], throttle_of_entry[is_held])

        # B' x, in the rows of the held flows.
        signs = self._loops_by_link
        is_at_flow = np.zeros(self._link_count, dtype=bool)
        is_at_flow[self.at_flow] = True
        is_wanted = is_at_flow[self._link_of_entry]
        in_flows = (signs.data[is_wanted], throttle_of_link[self._link_of_entry[is_wanted]], signs.indices[is_wanted])

        gives = np.repeat([_FLOW_GIVE, _HEAD_GIVE], [len(self.at_flow), len(self.at_head)])
        on_diagonal = (-gives, throttles, throttles)

        values, rows, columns = (np.concatenate(parts) for parts in zip(in_sums, in_flows, on_diagonal))
        places = (rows.astype(np.int32), columns.astype(np.int32))  # SuperLU takes no wider index
        return csc_array((values, places), shape=(self._size, self._size))


def _row_of_each_entry(matrix: csr_array) -> np.ndarray:
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
