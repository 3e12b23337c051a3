"""A grid of heights, laid along a line in the world."""

import math
from abc import ABC, abstractmethod

import numpy as np

from fmuvehicle.multibody.algebra import Scalar
from fmuvehicle.roads.grid import Grid, Sloped

Pose = tuple[float, float, float]  # x, y, yaw

START_ALONG = 3.0  # m from the road's beginning to the vehicle's centre of mass, so that the rear wheels are on it


class Strip(ABC):
    """The grid's axes are the distance along the line, and the distance to its left."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid

    @abstractmethod
    def at(self, x: Scalar, y: Scalar) -> Sloped: ...

    @abstractmethod
    def in_world(self, along: np.ndarray, across: np.ndarray) -> tuple[np.ndarray, np.ndarray]: ...

    def start(self) -> Pose:
        along = self.grid.along
        distance = min(along.first + START_ALONG, (along.first + along.last) / 2)
        x, y = self.in_world(distance + np.array([-1.0, 0.0, 1.0]), np.full(3, self.start_across()))
        return float(x[1]), float(y[1]), math.atan2(y[2] - y[0], x[2] - x[0])

    def start_across(self) -> float:
        """On the line, unless that is the edge of the road or lies beside it."""
        right, left = self.grid.across.first, self.grid.across.last
        return 0.0 if right <= -1 and left >= 1 else (right + left) / 2


class StraightStrip(Strip):
    def __init__(self, grid: Grid, beginning: np.ndarray, heading: float) -> None:
        super().__init__(grid)
        self._cosine, self._sine = math.cos(heading), math.sin(heading)
        self._x, self._y = (beginning - grid.along.first * np.array([self._cosine, self._sine])).tolist()

    def at(self, x: Scalar, y: Scalar) -> Sloped:
        x, y, cosine, sine = x - self._x, y - self._y, self._cosine, self._sine
        height, along, across = self.grid.at(cosine * x + sine * y, cosine * y - sine * x)
        return Sloped(height, cosine * along - sine * across, sine * along + cosine * across)

    def in_world(self, along: np.ndarray, across: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        cosine, sine = self._cosine, self._sine
        return self._x + cosine * along - sine * across, self._y + sine * along + cosine * across
