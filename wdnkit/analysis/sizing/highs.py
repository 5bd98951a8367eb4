"""Hands a linear or integer programme to HiGHS."""

from __future__ import annotations

from typing import NamedTuple

import highspy
import numpy as np
from scipy.sparse import coo_array, csc_array

_FEASIBLE_SOLUTION = 2  # HiGHS's primal solution status


class Programme(NamedTuple):
    """Minimise `cost @ x`, with `low <= x <= high` and `row_low <= matrix @ x <= row_high`."""

    cost: np.ndarray
    low: np.ndarray
    high: np.ndarray
    matrix: csc_array
    row_low: np.ndarray
    row_high: np.ndarray
    integer: bool = False

    def minimise(self, **highs_options: float | str) -> np.ndarray | None:
        """The best x found, or None if none was feasible."""
        model = highspy.HighsLp()
        model.num_row_, model.num_col_ = self.matrix.shape
        model.col_cost_ = self.cost
        model.col_lower_ = self.low
        model.col_upper_ = self.high
        model.row_lower_ = self.row_low
        model.row_upper_ = self.row_high
        model.a_matrix_.start_ = self.matrix.indptr
        model.a_matrix_.index_ = self.matrix.indices
        model.a_matrix_.value_ = self.matrix.data
        if self.integer:
            model.integrality_ = [highspy.HighsVarType.kInteger] * len(self.cost)

        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        for name, value in highs_options.items():
            highs.setOptionValue(name, value)
        highs.passModel(model)
        highs.run()
        if highs.getInfo().primal_solution_status != _FEASIBLE_SOLUTION:
            return None
        return np.array(highs.getSolution().col_value)


class ProgrammeBuilder:
    """Collects a linear programme a block at a time."""

    def __init__(self) -> None:
        self._variable_count = 0
        self._cost: list[np.ndarray] = []
        self._low: list[np.ndarray] = []
        self._high: list[np.ndarray] = []
        self._row_count = 0
        self._row_low: list[np.ndarray] = []
        self._row_high: list[np.ndarray] = []
        self._term_rows: list[np.ndarray] = []
        self._term_variables: list[np.ndarray] = []
        self._term_factors: list[np.ndarray] = []

    def add_variables(self, cost: np.ndarray, *, low: float, high: np.ndarray | float) -> np.ndarray:
        """A variable for each cost. Returns their numbers."""
        first = self._variable_count
        self._variable_count += len(cost)
        self._cost.append(cost)
        self._low.append(np.full(len(cost), low))
        self._high.append(np.full(len(cost), high))
        return np.arange(first, self._variable_count)

    def add_rows(self, low: np.ndarray, high: float = np.inf) -> np.ndarray:
        """A row for each lower bound. Returns their numbers."""
        first = self._row_count
        self._row_count += len(low)
        self._row_low.append(low)
        self._row_high.append(np.full(len(low), high))
        return np.arange(first, self._row_count)

    def add_terms(self, rows: np.ndarray, variables: np.ndarray, factors: np.ndarray | float) -> None:
        """Adds to each of the rows the matching variable, times its factor."""
        self._term_rows.append(rows)
        self._term_variables.append(variables)
        self._term_factors.append(np.full(len(rows), factors))

    def build(self) -> Programme:
        rows = np.concatenate(self._term_rows).astype(np.int32)
        variables = np.concatenate(self._term_variables).astype(np.int32)
        factors = np.concatenate(self._term_factors)
        matrix = coo_array((factors, (rows, variables)), shape=(self._row_count, self._variable_count))
        return Programme(
            cost=np.concatenate(self._cost),
            low=np.concatenate(self._low),
            high=np.concatenate(self._high),
            matrix=matrix.tocsc(),
            row_low=np.concatenate(self._row_low),
            row_high=np.concatenate(self._row_high),
        )
