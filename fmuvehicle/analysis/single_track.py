"""The linear single-track model, for any number of axles."""

import math
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class SingleTrack:
    """The states are sideslip and yaw rate. The closed forms are for the steer angle of the first axle."""

    mass: float
    yaw_inertia: float
    positions: np.ndarray  # of the axles, ahead of the centre of mass
    stiffnesses: np.ndarray  # N/rad, of each whole axle

    def matrices(self, speed: float) -> tuple[np.ndarray, np.ndarray]:
        """A and B, which has a column for each axle's steer angle."""
        steering = np.array([np.full_like(self.positions, 1 / (self.mass * speed)), self.positions / self.yaw_inertia])
        steering *= self.stiffnesses
        slips = np.column_stack([np.ones_like(self.positions), self.positions / speed])
        return -steering @ slips - [[0, 1], [0, 0]], steering

    @property
    def wheelbase(self) -> float:
        """With more than two axles, that of the two-axled vehicle which turns as tightly at a crawl."""
        return (self._moment(0) * self._moment(2) - self._moment(1) ** 2) / self._leverage

    @property
    def understeer_gradient(self) -> float:
        """In rad for each m/s² of lateral acceleration."""
        return -self.mass * self._moment(1) / self._leverage

    @property
    def characteristic_speed(self) -> float:
        """That of the largest yaw-rate gain. For a vehicle that oversteers, it is the critical speed."""
        gradient = self.understeer_gradient
        return math.sqrt(abs(self.wheelbase / gradient)) if gradient else math.inf

    def yaw_rate_gain(self, speed: float) -> float:
        return speed / (self.wheelbase + self.understeer_gradient * speed**2)

    def sideslip_gain(self, speed: float) -> float:
        front = self.positions[0]
        arms = self._moment(2) - front * (self._moment(1) + self.mass * speed**2)
        return self.stiffnesses[0] * arms / self._leverage * self.yaw_rate_gain(speed) / speed

    def natural_frequency(self, speed: float) -> float:
        """In rad/s. NaN above the critical speed."""
        square = self._leverage / (self.mass * self.yaw_inertia * speed * self.yaw_rate_gain(speed))
        return math.sqrt(square) if square > 0 else math.nan

    def damping_ratio(self, speed: float) -> float:
        decay = (self._moment(0) / self.mass + self._moment(2) / self.yaw_inertia) / speed
        return decay / (2 * self.natural_frequency(speed))

    def yaw_rate_response(self, speed: float, frequency: float) -> complex:
        """To a sine of steer angle, at a frequency in Hz."""
        lead_time = self.mass * speed * self.stiffnesses[0] * self.positions[0] / self._leverage
        s = 2j * math.pi * frequency
        scaled = s / self.natural_frequency(speed)
        lag = 1 + 2 * self.damping_ratio(speed) * scaled + scaled**2
        return self.yaw_rate_gain(speed) * (1 + lead_time * s) / lag

    def _moment(self, order: int) -> float:
        return float(self.stiffnesses @ self.positions**order)

    @property
    def _leverage(self) -> float:
        """With two axles, the product of their stiffnesses and the wheelbase."""
        return float(self.stiffnesses[0] * (self.positions[0] * self._moment(0) - self._moment(1)))
