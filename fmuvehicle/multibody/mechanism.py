"""A mechanism as its user lists it, and the tree that the equations need."""

from dataclasses import dataclass, field

import numpy as np

from fmuvehicle.multibody.algebra import Vector
from fmuvehicle.multibody.inertia import Inertia, combined
from fmuvehicle.multibody.joints import Freedom, Joint
from fmuvehicle.multibody.measures import Distance, Measure, Pose, measure_all
from fmuvehicle.multibody.motion import Frame, Jet


@dataclass(frozen=True)
class Branch:
    """A joint of the tree, pointing away from the base."""

    name: str
    parent: str
    child: str
    point: Vector
    freedoms: tuple[Freedom, ...]


@dataclass(frozen=True)
class Tree:
    """Joint coordinates q, all zero at the design position, and the constraints that close the loops."""

    base: str
    branches: tuple[Branch, ...]
    cuts: dict[str, tuple[Measure, ...]]
    inertias: dict[str, Inertia]

    @property
    def coordinate_count(self) -> int:
        return sum(len(branch.freedoms) for branch in self.branches)

    def pose(self, coordinates: Jet, base: Frame | None = None) -> Pose:
        frames = {self.base: base or Frame.fixed(coordinates.partials.shape[1])}
        joints, index = {}, 0
        for branch in self.branches:
            frame = frames[branch.parent]
            joints[branch.name] = coordinates[index : index + len(branch.freedoms)]
            for freedom in branch.freedoms:
                if freedom.slides:
                    frame = frame.slid(freedom.axis, coordinates[index])
                else:
                    frame = frame.turned(branch.point, freedom.axis, coordinates[index])
                index += 1
            frames[branch.child] = frame
        return Pose(frames, joints)

    def constraints(self, pose: Pose) -> Jet:
        measures = tuple(measure for cut in self.cuts.values() for measure in cut)
        width = pose.frames[self.base].angular_partials.shape[1]
        return measure_all(measures, pose) if measures else Jet.constant(np.zeros((0, 1)), width)


@dataclass
class Mechanism:
    """Bodies by name, joints, and further constraints such as massless rods. The base may carry mass too."""

    base: str
    inertias: dict[str, Inertia] = field(default_factory=dict)
    joints: list[Joint] = field(default_factory=list)
    constraints: dict[str, tuple[Measure, ...]] = field(default_factory=dict)

    def add_mass(self, body: str, inertia: Inertia) -> None:
        self.inertias[body] = combined([self.inertias[body], inertia]) if body in self.inertias else inertia

    def add_rod(self, name: str, bodies: tuple[str, str], ends: tuple[np.ndarray, np.ndarray]) -> None:
        self.constraints[name] = (Distance(bodies, ends, float(np.linalg.norm(ends[1] - ends[0]))),)

    def tree(self) -> Tree:
        """Grow the tree with the fewest coordinates, and cut the joints that are left.

        Among equals the joint listed first is taken. A body held only by rods hangs on the base by a free joint.
        """
        bodies = dict.fromkeys([*(body for joint in self.joints for body in joint.bodies), *self.inertias])
        reached, unused, branches = {self.base}, list(self.joints), []
        while outside := [body for body in bodies if body not in reached]:
            bridges = [joint for joint in unused if len(reached.intersection(joint.bodies)) == 1]
            if bridges:
                joint = min(bridges, key=lambda bridge: len(bridge.freedoms()))
                unused = [other for other in unused if other is not joint]
            else:
                centre = self.inertias[outside[0]].centre if outside[0] in self.inertias else np.zeros(3)
                joint = Joint(outside[0], "free", (self.base, outside[0]), centre)
            parent, child = joint.bodies
            freedoms = joint.freedoms()
            if child in reached:
                parent, child = child, parent
                freedoms = tuple(Freedom(freedom.slides, -freedom.axis) for freedom in reversed(freedoms))
            branches.append(Branch(joint.name, parent, child, joint.point, freedoms))
            reached.add(child)
        cuts = {joint.name: joint.constraints() for joint in unused} | self.constraints
        return Tree(self.base, tuple(branches), cuts, dict(self.inertias))
