"""Evaluate expressions for many rows of numbers at once."""

from collections.abc import Sequence
from itertools import accumulate, pairwise

import casadi as ca
import numpy as np

from fmuvehicle.multibody.algebra import Matrix, Vector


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
        if flat.size:
            buffer, evaluate = self._single if len(rows) == 1 else self._function.map(len(rows)).buffer()
            buffer.set_arg(0, rows.data)
            buffer.set_res(0, flat.data)
            evaluate()
        parts = (flat[:, start:end] for start, end in pairwise(self._starts))
        return [part.reshape(len(rows), *shape) for part, shape in zip(parts, self._shapes, strict=True)]
