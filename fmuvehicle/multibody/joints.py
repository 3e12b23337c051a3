"""Joints, each in two forms: a chain of hinges and sliders in the tree, or constraints where the tree cuts it."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from fmuvehicle.multibody.algebra import Vector
from fmuvehicle.multibody.measures import Alignment, Gap, Measure, Twist

JointKind = Literal["revolute", "prismatic", "spherical", "universal", "cylindrical", "inline", "fixed", "free"]


@dataclass(frozen=True)
class Freedom:
    """One coordinate of a tree joint: a turn about, or a slide along, an axis through the joint's point."""

    slides: bool
    axis: Vector


@dataclass(frozen=True)
class Joint:
    """A universal joint's `axis` is fixed in its first body and `second_axis` in its second.

    An inline joint keeps a point of the second body on a line of the first.
    """

    name: str
    kind: JointKind
    bodies: tuple[str, str]
    point: np.ndarray
    axis: np.ndarray | None = None
    second_axis: np.ndarray | None = None
    physical: bool = field(default=True, kw_only=True)  # else it only helps to describe a motion, and has no load

    @property
    def triad(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The joint's axis and two more, right-handed."""
        if self.axis is None:
            x, y, z = np.eye(3)
            return x, y, z
        axis = unit(self.axis)
        across = perpendicular(axis)
        return axis, across, np.cross(axis, across)

    @property
    def takes_moments(self) -> bool:
        return self.kind not in ("spherical", "inline", "free")

    def freedoms(self) -> tuple[Freedom, ...]:
        """From the first body to the second."""
        triad = self.triad
        if self.second_axis is not None:
            return Freedom(False, triad[0]), Freedom(False, unit(self.second_axis))
        slides = {"prismatic": 1, "cylindrical": 1, "inline": 1, "free": 3}.get(self.kind, 0)
        turns = {"revolute": 1, "cylindrical": 1, "spherical": 3, "inline": 3, "free": 3}.get(self.kind, 0)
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
            "inline": in_line,
            "fixed": (*together, *parallel, Alignment(self.bodies, (other, across))),
            "free": (),
        }
        return by_kind[self.kind]

    def twist(self) -> Twist:
        return Twist(self.bodies, self.triad[1:])


def unit(vector: np.ndarray) -> np.ndarray:
    return vector / np.linalg.norm(vector)


def perpendicular(axis: np.ndarray) -> np.ndarray:
    return unit(np.cross(axis, np.eye(3)[np.argmin(np.abs(axis))]))


def upright_axes(along: np.ndarray) -> np.ndarray:
    """Rows x, y and z, with x along a unit vector and z as near to the vertical as that allows."""
    y = unit(np.cross([0, 0, 1], along)) if abs(along[2]) < 0.99 else perpendicular(along)
    return np.array([along, y, np.cross(along, y)])
