"""Newton-Euler equations in world coordinates with multipliers, written without the package's own mechanics."""

from dataclasses import dataclass

import numpy as np


@dataclass
class Body:
    """Everything is in world axes."""

    mass: float
    tensor: np.ndarray
    centre: np.ndarray
    velocity: np.ndarray
    omega: np.ndarray

    def velocity_at(self, point):
        return self.velocity + np.cross(self.omega, point - self.centre)

    def inward_at(self, point):
        return np.cross(self.omega, np.cross(self.omega, point - self.centre))


class System:
    def __init__(self, bodies, gravity):
        self.bodies, self.rows, self.demands, self.names = bodies, [], [], []
        self.start = {name: 6 * index for index, name in enumerate(bodies)}
        self.load = np.concatenate(
            [[*(b.mass * gravity), *-np.cross(b.omega, b.tensor @ b.omega)] for b in bodies.values()]
        )

    def wrench(self, body, point, force, moment=(0, 0, 0)):
        row = np.zeros(len(self.load))
        row[self.start[body] : self.start[body] + 6] = (
            *force,
            *(moment + np.cross(point - self.bodies[body].centre, force)),
        )
        return row

    def push(self, first, second, ends, force):
        along = (ends[1] - ends[0]) / np.linalg.norm(ends[1] - ends[0])
        self.load += force * (self.wrench(second, ends[1], along) - self.wrench(first, ends[0], along))

    def twist(self, first, second, moment):
        self.load += self.wrench(second, 0, np.zeros(3), moment) - self.wrench(first, 0, np.zeros(3), moment)

    def pin(self, name, first, second, point, sliding=(0, 0, 0), sliding_acceleration=(0, 0, 0)):
        one, two = self.bodies[first], self.bodies[second]
        demand = one.inward_at(point) - two.inward_at(point) + 2 * np.cross(one.omega, sliding) + sliding_acceleration
        for axis, part in zip(np.eye(3), demand, strict=True):
            self._add(name, self.wrench(second, point, axis) - self.wrench(first, point, axis), part)

    def lock(self, name, first, second, axes):
        """No turning about these axes of the first body."""
        one, two = self.bodies[first], self.bodies[second]
        for axis in axes:
            row = self.wrench(second, 0, np.zeros(3), axis) - self.wrench(first, 0, np.zeros(3), axis)
            self._add(name, row, -np.cross(one.omega, axis) @ (two.omega - one.omega))

    def hinge(self, name, first, second, point, axis):
        self.pin(name, first, second, point)
        self.lock(name, first, second, np.linalg.svd(axis[None])[2][1:])

    def rod(self, name, first, second, ends):
        one, two = self.bodies[first], self.bodies[second]
        length = np.linalg.norm(ends[1] - ends[0])
        along, speed = (ends[1] - ends[0]) / length, two.velocity_at(ends[1]) - one.velocity_at(ends[0])
        demand = along @ (one.inward_at(ends[0]) - two.inward_at(ends[1])) - speed @ speed / length
        self._add(name, self.wrench(second, ends[1], along) - self.wrench(first, ends[0], along), demand)

    def solve(self):
        """Each body's acceleration, and a call for a joint's force on a body and its moment about a point."""
        size, jacobian = len(self.load), np.array(self.rows)
        mass = np.zeros((size, size))
        for name, body in self.bodies.items():
            at = self.start[name]
            mass[at : at + 3, at : at + 3], mass[at + 3 : at + 6, at + 3 : at + 6] = body.mass * np.eye(3), body.tensor
        matrix = np.block([[mass, -jacobian.T], [jacobian, np.zeros((len(jacobian), len(jacobian)))]])
        solution = np.linalg.solve(matrix, np.concatenate([self.load, self.demands]))

        def load(joint, body, point):
            force, moment = np.split(
                (solution[size:] * (np.array(self.names) == joint) @ jacobian)[self.start[body] :][:6], 2
            )
            return force, moment - np.cross(point - self.bodies[body].centre, force)

        return {name: solution[at : at + 6] for name, at in self.start.items()}, load

    def _add(self, name, row, demand):
        self.names.append(name)
        self.rows.append(row)
        self.demands.append(demand)
