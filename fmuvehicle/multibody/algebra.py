"""Small vector algebra over CasADi symbols. A number may stand wherever a symbol does."""

from typing import Any, TypeAlias

import casadi as ca

Scalar: TypeAlias = Any  # float or 1×1 SX
Vector: TypeAlias = Any  # column, SX or DM
Matrix: TypeAlias = Any  # SX or DM


def clamp(value: Scalar, low: Scalar, high: Scalar) -> Scalar:
    return ca.fmin(ca.fmax(value, low), high)
