"""Ways to close the loops that keep the whole tree of joints."""

from dataclasses import dataclass, replace

import casadi as ca
import numpy as np

from fmuvehicle.multibody.algebra import Scalar, Vector, clamp
from fmuvehicle.multibody.assembler import Batched
from fmuvehicle.multibody.loops import Loops
from fmuvehicle.multibody.measures import Measure, measure_all
from fmuvehicle.multibody.motion import Jet
from fmuvehicle.multibody.polynomials import Polynomials
from fmuvehicle.solvers.configuration import Configuration, hub_motion
from fmuvehicle.suspensions.linkage import Hub
from fmuvehicle.vehicle.subsystem import Subsystem

GUESS_TOLERANCE = 1e-4  # rad or m
POSITION_TOLERANCE = 1e-11
MOST_ITERATIONS = 5
STABILISATION = 0.2  # Baumgarte's α = β, times the step


@dataclass(frozen=True)
class Partitioned:
    """`gcp`: Newton's method on the constraints, from a coarse polynomial guess.

    The guess depends on the state alone, and the number of iterations is fixed at export.
    """

    loops: Loops
    hubs: tuple[Hub, ...]
    measures: tuple[Measure, ...]
    low: Vector
    high: Vector
    guess: Polynomials
    iterations: int

    def states_at(self, independent: Vector) -> Vector:
        return self.with_modes(independent)[1:]

    def with_modes(self, independent: Vector) -> Vector:
        return ca.vertcat(independent, ca.SX.zeros(len(self.loops.independent) - independent.shape[0]))

    def configuration(self, positions: Vector, rates: Vector, chassis_rate: Vector, step: Scalar) -> Configuration:
        independent = Jet.independent(positions, rates)
        joints = self.loops.motion(self.joint_coordinates(positions), rates)
        return replace(self.of_joints(joints, chassis_rate, step), independent=independent, states=independent[1:])

    def joint_coordinates(self, independent: Vector) -> Vector:
        count = self.low.shape[0]
        held = ca.vertcat(clamp(independent[:count], self.low, self.high), independent[count:, :])
        q = ca.vertcat(held[0], self.guess(Jet.constant(held[:count], 0)).value)
        for _ in range(self.iterations):
            q = ca.vertcat(held[0], self.loops.newton_step(q, held)[1:])
        return q

    def of_joints(self, joints: Jet, chassis_rate: Vector, step: Scalar) -> Configuration:
        pose = self.loops.tree.pose(joints)
        return Configuration(
            self.loops.tree.equations(pose, chassis_rate, step),
            tuple(hub_motion(hub, pose.frames[hub.carrier]) for hub in self.hubs),
            measure_all(self.measures, pose),
            measure_all(self.loops.independent, pose),
            joints[1:],
        )


@dataclass(frozen=True)
class Stabilised:
    """`baumgarte`: every joint coordinate is a state, and feedback keeps the constraints from drifting."""

    exact: Partitioned

    def states_at(self, independent: Vector) -> Vector:
        return self.exact.joint_coordinates(self.exact.with_modes(independent))[1:]

    def configuration(self, positions: Vector, rates: Vector, chassis_rate: Vector, step: Scalar) -> Configuration:
        return self.exact.of_joints(
            self.exact.loops.stabilised(positions, rates, STABILISATION / step), chassis_rate, step
        )


@dataclass(frozen=True)
class Constrained:
    """`conventional`: the positions of `gcp`, but every joint's acceleration is an unknown, beside the multipliers."""

    exact: Partitioned

    def states_at(self, independent: Vector) -> Vector:
        return self.exact.states_at(independent)

    def configuration(self, positions: Vector, rates: Vector, chassis_rate: Vector, step: Scalar) -> Configuration:
        loops = self.exact.loops
        closed = loops.motion(self.exact.joint_coordinates(positions), rates)
        joints = Jet.independent(closed.value, closed.rate)
        configuration = self.exact.of_joints(joints, chassis_rate, step)
        independent = replace(configuration.independent, value=positions, rate=rates)
        constraints = loops.equations(joints)[: len(loops.rows)]
        return replace(configuration, independent=independent, states=independent[1:], constraints=constraints)


def partitioned(subsystem: Subsystem) -> tuple[Partitioned, float]:
    """With the fewest iterations that solve the whole working range, and the largest error left there."""
    working = subsystem.range
    measures = tuple(element.measure for element in subsystem.elements)
    guess = working.grid.fit(working.positions[:, 1:], GUESS_TOLERANCE)[0]
    independent = ca.SX.sym("z", len(working.design))
    for iterations in range(2, MOST_ITERATIONS + 1):
        closure = Partitioned(
            working.loops, subsystem.hubs, measures, working.grid.low, working.grid.high, guess, iterations
        )
        (solved,) = Batched(independent, [closure.joint_coordinates(closure.with_modes(independent))])(
            working.grid.points
        )
        error = float(np.abs(solved[:, :, 0] - working.positions).max())
        if error < POSITION_TOLERANCE:
            break
    # The guess knows nothing of the modes.
    return replace(closure, iterations=iterations + bool(working.loops.tree.flexible)), error
