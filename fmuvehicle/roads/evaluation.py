"""Evaluate a road's graph at many points."""

from collections.abc import Callable, Sequence

import casadi as ca
import numpy as np

from fmuvehicle.multibody.algebra import Scalar


def at_points(function: Callable[[Scalar, Scalar], Sequence[Scalar]], x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """One array, shaped like `x`, for each result of `function(x, y)`."""
    point = ca.SX.sym("point", 2)
    graph = ca.Function("at_point", [point], [ca.densify(ca.vertcat(*function(point[0], point[1])))])
    points = np.column_stack([np.ravel(x), np.ravel(y)]).astype(float)
    results = np.empty((len(points), graph.nnz_out(0)))
    buffer, evaluate = graph.buffer()
    for given, result in zip(points, results, strict=True):
        buffer.set_arg(0, memoryview(given))
        buffer.set_res(0, memoryview(result))
        evaluate()
    return results.T.reshape(graph.nnz_out(0), *np.shape(x))
