"""Joints, each in two forms: a chain of hinges and sliders in the tree, or constraints where the tree cuts it."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from fmuvehicle.multibody.algebra import Vector
from fmuvehicle.multibody.measures import Alignment, Gap, Measure, Twist

JointKind = Literal["revolute", "prismatic", "spherical", "universal", "cylindrical", "free"]


@dataclass(frozen=True)
class Freedom:
    """One coordinate of a tree joint: a turn about, or a slide along, an axis through the joint's point."""

    slides: bool
    axis: Vector


@dataclass(frozen=True)
class Joint:
    """A universal joint's `axis` is fixed in its first body and `second_axis` in its second."""

    name: str
    kind: JointKind
    bodies: tuple[str, str]
    point: np.ndarray
    axis: np.ndarray | None = None
    second_axis: np.ndarray | None = None

    @property
    def triad(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The joint's axis and two more, right-handed."""
        if self.axis is None:
            x, y, z = np.eye(3)
            return x, y, z
        axis = unit(self.axis)
        across = perpendicular(axis)
        return axis, across, np.cross(axis, across)

    def freedoms(self) -> tuple[Freedom, ...]:
        """From the first body to the second."""
        triad = self.triad
        if self.second_axis is not None:
            return Freedom(False, triad[0]), Freedom(False, unit(self.second_axis))
        slides = {"prismatic": 1, "cylindrical": 1, "free": 3}.get(self.kind, 0)
        turns = {"revolute": 1, "cylindrical": 1, "spherical": 3, "free": 3}.get(self.kind, 0)
        return *(Freedom(True, axis) for axis in triad[:slides]), *(Freedom(False, axis) for axis in triad[:turns])

    def constraints(self) -> tuple[Measure, ...]:
        axis, across, other = self.triad
        together = (Gap(self.bodies, self.point),)
        if self.second_axis is not None:
            return *together, Alignment(self.bodies, (axis, unit(self.second_axis)))
        parallel = Alignment(self.bodies, (across, axis)), Alignment(self.bodies, (other, axis))
        in_line = Gap(self.bodies, self.point, across), Gap(self.bodies, self.point, other)
        by_kind: dict[str, tuple[Measure, ...]] = {
            "spherical": together,
            "revolute": (*together, *parallel),
            "cylindrical": (*in_line, *parallel),
            "prismatic": (*in_line, *parallel, Alignment(self.bodies, (other, across))),
            "free": (),
        }
        return by_kind[self.kind]

    def twist(self) -> Twist:
        return Twist(self.bodies, self.triad[1:])


def unit(vector: np.ndarray) -> np.ndarray:
    return vector / np.linalg.norm(vector)


def perpendicular(axis: np.ndarray) -> np.ndarray:
    return unit(np.cross(axis, np.eye(3)[np.argmin(np.abs(axis))]))
