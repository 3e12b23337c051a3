"""Evaluate expressions for many rows of numbers at once."""

from collections.abc import Sequence
from itertools import accumulate, pairwise

import casadi as ca
import numpy as np

from fmuvehicle.multibody.algebra import Matrix, Vector

ROWS_AT_ONCE = 10_000


class Batched:
    """Expressions of one symbolic column, evaluated for each row of an array."""

    def __init__(self, symbols: Vector, expressions: Sequence[Matrix]) -> None:
        self._shapes = [expression.shape for expression in expressions]
        flat = ca.densify(ca.SX(ca.vertcat(*(ca.vec(expression.T) for expression in expressions))))
        self._function = ca.Function("batched", [symbols], [flat], {"cse": True})
        self._single = self._function.buffer()
        self._starts = [0, *accumulate(height * width for height, width in self._shapes)]

    def __call__(self, rows: np.ndarray) -> list[np.ndarray]:
        """For each expression, an array of one matrix a row."""
        rows = np.ascontiguousarray(rows, dtype=float)
        flat = np.empty((len(rows), self._function.nnz_out(0)))
        for first in range(0, len(rows) if flat.size else 0, ROWS_AT_ONCE):
            given, results = rows[first : first + ROWS_AT_ONCE], flat[first : first + ROWS_AT_ONCE]
            buffer, evaluate = self._single if len(given) == 1 else self._function.map(len(given)).buffer()
            buffer.set_arg(0, given.data)
            buffer.set_res(0, results.data)
            evaluate()
        parts = (flat[:, start:end] for start, end in pairwise(self._starts))
        return [part.reshape(len(rows), *shape) for part, shape in zip(parts, self._shapes, strict=True)]
