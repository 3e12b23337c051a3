"""Piecewise-linear force laws without branches or look-ups."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import casadi as ca

from fmuvehicle.multibody.algebra import Scalar
from fmuvehicle.multibody.lanes import Sparse


@dataclass(frozen=True)
class Curve:
    """A straight line plus one ramp for each change of slope. `Curve()` is zero everywhere."""

    offset: float = 0.0
    slope: float = 0.0
    knots: Sparse = field(default_factory=Sparse)
    slope_changes: Sparse = field(default_factory=Sparse)

    @staticmethod
    def through(points: Sequence[tuple[float, float]]) -> "Curve":
        """The curve through (x, y) points in ascending x. Its first and last segments go on for ever."""
        slopes = [(y1 - y0) / (x1 - x0) for (x0, y0), (x1, y1) in pairwise(points)]
        bends = [(float(x), b - a) for (x, _), (a, b) in zip(points[1:], pairwise(slopes), strict=False) if a != b]
        return Curve(
            points[0][1] - slopes[0] * points[0][0],
            slopes[0],
            Sparse(enumerate(x for x, _ in bends)),
            Sparse(enumerate(change for _, change in bends)),
        )

    def __call__(self, x: Scalar) -> Scalar:
        ramps = sum(change * ca.fmax(x - self.knots[i], 0.0) for i, change in self.slope_changes.items())
        return self.offset + self.slope * x + ramps
