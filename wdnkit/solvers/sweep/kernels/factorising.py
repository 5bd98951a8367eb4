"""Solves A dH = imbalance and A u = unit fire by Gaussian elimination, in an order that is the same for every lane.

A is symmetric but for the columns of the nodes that valves may hold, which come last. Every column outweighs its
neighbours, so no pivoting is needed.
"""

from __future__ import annotations

from wdnkit.solvers.sweep.kernels.lanes import kernel
from wdnkit.solvers.sweep.records import Model
from wdnkit.solvers.sweep.workspace import Work


@kernel
def eliminate(model: Model, work: Work) -> None:
    """For each pivot k: A[i, j] -= A[i, k] A[k, j] / A[k, k], and the same for both right-hand sides."""
    entries = work.entries
    filled = 0
    for pivot in range(model.free_count):
        column = model.columns[pivot]
        inverse = 1.0 / work.diagonal[pivot]
        rise = work.rise[pivot] * inverse
        fall = work.fall[pivot] * inverse
        work.rise[pivot] = rise
        work.fall[pivot] = fall
        for position in range(column.first, column.last):
            entry = model.entries[position]
            below = entries[position]
            beside = entries[entry.mirror] * inverse
            work.diagonal[entry.row] -= below * beside
            work.rise[entry.row] -= below * rise
            work.fall[entry.row] -= below * fall
            for lower in range(position + 1, column.last):
                entries[model.fill[filled]] -= entries[lower] * beside
                filled += 1
            for lower in range(max(position + 1, column.first_held), column.last):
                entries[model.fill[filled]] -= below * inverse * entries[model.entries[lower].mirror]
                filled += 1
            entries[entry.mirror] = beside


@kernel
def substitute(model: Model, work: Work) -> None:
    """From the last node back: x[k] -= sum of A[k, j] x[j] / A[k, k]. A fixed head does not move."""
    for fixed in range(model.free_count, len(model.core)):
        work.rise[fixed] = 0.0
        work.fall[fixed] = 0.0
    for pivot in range(model.free_count - 1, -1, -1):
        column = model.columns[pivot]
        rise = work.rise[pivot]
        fall = work.fall[pivot]
        for position in range(column.first, column.last):
            entry = model.entries[position]
            beside = work.entries[entry.mirror]
            rise -= beside * work.rise[entry.row]
            fall -= beside * work.fall[entry.row]
        work.rise[pivot] = rise
        work.fall[pivot] = fall
