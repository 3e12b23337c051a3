"""Evaluate a road's graph at many points."""

from collections.abc import Callable, Sequence

import casadi as ca
import numpy as np

from fmuvehicle.multibody.algebra import Scalar
from fmuvehicle.multibody.batched import Batched


def at_points(function: Callable[[Scalar, Scalar], Sequence[Scalar]], x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """One array, shaped like `x`, for each result of `function(x, y)`."""
    point = ca.SX.sym("point", 2)
    (results,) = Batched(point, [ca.vertcat(*function(point[0], point[1]))])(
        np.column_stack([np.ravel(x), np.ravel(y)])
    )
    return results[:, :, 0].T.reshape(results.shape[1], *np.shape(x))
