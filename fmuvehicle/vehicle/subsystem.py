"""A suspension ready for a solver: its loops, its working range, and its forces."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import casadi as ca
import numpy as np

from fmuvehicle.description.schema import Axle
from fmuvehicle.multibody.algebra import Matrix, total
from fmuvehicle.multibody.assembler import Assembler, Batched
from fmuvehicle.multibody.curves import Curve
from fmuvehicle.multibody.elements import ForceLaw
from fmuvehicle.multibody.inertia import Equations, Inertia
from fmuvehicle.multibody.measures import Pose, measure_all
from fmuvehicle.multibody.motion import Jet
from fmuvehicle.suspensions.linkage import Element, Hub, Linkage
from fmuvehicle.vehicle.travel import Refusal, WorkingRange, working_range

# The guard stops' frequency and damping rate, times the step: as stiff as an explicit step safely allows.
GUARD_FREQUENCY = 0.3
GUARD_DAMPING = 0.1


@dataclass(frozen=True)
class Subsystem:
    """The wheels' masses are part of their carriers' in the tree, all but the inertia of their spin."""

    name: str
    place: str  # in the vehicle file
    wheels: tuple[str, ...]
    hubs: tuple[Hub, ...]
    elements: tuple[Element, ...]
    range: WorkingRange
    travel: tuple[float, float]
    guards: tuple[ForceLaw, ...] = ()  # on each independent coordinate

    def sample(self, expressions: Callable[[Pose], Sequence[Matrix]], positions: np.ndarray) -> list[np.ndarray]:
        """Evaluate expressions of the pose at rest, with its partials by z, at each row of joint coordinates."""
        loops = self.range.loops
        q = ca.SX.sym("q", loops.tree.coordinate_count)
        return Batched(q, expressions(loops.tree.pose(loops.motion(q, ca.SX.zeros(len(loops.independent))))))(positions)

    def at_design(self, expressions: Callable[[Pose], Sequence[Matrix]]) -> list[np.ndarray]:
        return [values[0] for values in self.sample(expressions, np.zeros((1, self.range.positions.shape[1])))]

    def positions_at(self, racks_and_travels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The joint coordinates for each row of a rack displacement and the wheels' travels, and if they exist."""
        loops = self.range.loops
        return Assembler(replace(loops, independent=(loops.independent[0], *self.hubs))).solve(racks_and_travels)

    def independent_at(self, travels: Sequence[float]) -> np.ndarray:
        positions, independent = self.positions_at(np.array([[0.0, *travels]]))[0], self.range.loops.independent
        return self.sample(lambda pose: [measure_all(independent, pose).value], positions)[0].ravel()

    def lengths(self, pose: Pose) -> Jet:
        return measure_all(tuple(element.measure for element in self.elements), pose)

    def mass_matrix(self, pose: Pose) -> Matrix:
        return inertia_equations(self.range.loops.tree.inertias, pose, ca.SX.zeros(3)).mass


def inertia_equations(inertias: dict[str, Inertia], pose: Pose, chassis_rate: Matrix) -> Equations:
    return total([inertia.equations(pose.frames[body], chassis_rate) for body, inertia in inertias.items()])


def make_subsystem(
    name: str, place: str, wheels: tuple[str, ...], linkage: Linkage, axle: Axle, step: float, refuse: Refusal
) -> Subsystem:
    for hub in linkage.hubs:
        transverse = axle.wheel.transverse_inertia * (np.eye(3) - np.outer(hub.axis, hub.axis))
        linkage.mechanism.add_mass(hub.carrier, Inertia(axle.wheel.mass, hub.centre, transverse))
    working = working_range(linkage, axle, refuse)
    subsystem = Subsystem(name, place, wheels, tuple(linkage.hubs), tuple(linkage.elements), working, axle.travel)
    (masses,) = subsystem.sample(lambda pose: [subsystem.mass_matrix(pose)[6:, 6:]], working.positions)
    first = 0 if axle.rack and axle.rack.drive == "force" else 1
    effective = 1 / np.diagonal(np.linalg.inv(masses[:, first:, first:]), axis1=1, axis2=2)
    guards = [_guard(working, first + index, mass, step) for index, mass in enumerate(effective.T)]
    return replace(subsystem, guards=(*[ForceLaw()] * first, *guards))


def _guard(working: WorkingRange, index: int, masses: np.ndarray, step: float) -> ForceLaw:
    """Stops that keep a coordinate within its range, and so away from any toggle."""
    low, high = map(float, working.limits[index])
    along = working.grid.points[:, index]
    mass_low, mass_high = float(masses[along <= low].min()), float(masses[along >= high].min())
    rate = (GUARD_FREQUENCY / step) ** 2
    stops = Curve.through([(low - 1, rate * mass_low), (low, 0.0), (high, 0.0), (high + 1, -rate * mass_high)])
    damping = Curve(slope=-GUARD_DAMPING / step * min(mass_low, mass_high))
    return ForceLaw(stops=stops, viscous_outside=damping, stroke=(low, high))
