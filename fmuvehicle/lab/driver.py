"""A driver: wheel torques hold a speed, and the rack follows a route."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from fmuvehicle.lab.fmu import Fmu
from fmuvehicle.lab.paths import Route, Tracker
from fmuvehicle.lab.stepping import Action, wired
from fmuvehicle.lab.survey import Survey

Driven = Literal["all", "front", "rear"]

SPEED_FREQUENCY = 2.0  # rad/s, critically damped
MOST_ACCELERATION = 4.0  # m/s², with all of the weight on driven wheels
PATH_FREQUENCY = 2.0  # rad/s
PATH_DAMPING = 0.9
YAW_FEEDBACK = 0.7
TRIM_RATE = 0.15  # of the path frequency
MOST_STEER = 0.7  # rad


@dataclass(frozen=True)
class SpeedHolder:
    """`speed` takes the time, x and y. From a place or time where it gives None, the vehicle coasts."""

    vehicle: Survey
    speed: Callable[[float, float, float], float | None]
    driven: Driven
    period: float = 0.02

    @property
    def inputs(self) -> list[str]:
        return self.vehicle.each("drive_torque")

    def attach(self, fmu: Fmu, period: float) -> Action:
        vehicle = self.vehicle
        front = vehicle.axles == vehicle.axles[0]
        chosen = {"all": True, "front": front, "rear": ~front | front.all()}[self.driven]
        # Both wheels of an axle get the same torque, as through an open differential.
        loads = chosen * np.array([vehicle.loads[vehicle.axles == axle].mean() for axle in vehicle.axles])
        torques = (vehicle.mass * vehicle.radii * loads / loads.sum()).tolist()
        most, integral = MOST_ACCELERATION * float(loads.sum() / vehicle.loads.sum()), 0.0

        def law(time: float, x: float, y: float, vx: float) -> list[float]:
            nonlocal integral
            wanted = self.speed(time, x, y)
            if wanted is None:
                return [0.0] * len(torques)
            acceleration = SPEED_FREQUENCY * (2 * (wanted - vx) + SPEED_FREQUENCY * integral)
            if abs(acceleration) < most:
                integral += (wanted - vx) * period
            else:
                acceleration = math.copysign(most, acceleration)
            return [acceleration * torque for torque in torques]

        return wired(fmu, ["x", "y", "vx"], self.inputs, law)


@dataclass(frozen=True)
class Handling:
    """What the driver knows of the vehicle: a curvature takes `(1 + stability * speed**2)` times the rack of a walk."""

    stability: float
    lag: float  # s, from the rack to the lateral acceleration


@dataclass(frozen=True)
class PathFollower:
    """Steers for the curvature one lag ahead, and corrects offset and course like a damped spring.

    The run ends at the end of the route, or once the vehicle is `lost` metres beside it.
    """

    vehicle: Survey
    handling: Handling
    route: Route
    lost: float
    period: float = 0.01
    inputs: tuple[str, ...] = ("rack_displacement",)

    def attach(self, fmu: Fmu, period: float) -> Action:
        tracker, length, lag = Tracker(self.route), self.route.length, self.handling.lag
        gain, most = self.vehicle.curvature_gain, MOST_STEER / self.vehicle.steer_gain
        # At low speed the course follows the steering at once, and a faster correction would shake.
        most_wave_number = 0.5 / float(np.ptp(self.vehicle.ahead))
        frequency = min(PATH_FREQUENCY, 0.5 / max(lag, period))
        trim, finished = 0.0, False

        def law(_: float, x: float, y: float, yaw: float, yaw_rate: float, vx: float, vy: float) -> tuple[float]:
            nonlocal trim, finished
            distance, offset, heading = tracker.locate(x, y)
            finished = distance >= length or abs(offset) > self.lost
            speed = max(math.hypot(vx, vy), 1.0)
            wave_number = min(frequency / speed, most_wave_number)
            course = math.remainder(yaw + math.atan2(vy, max(vx, 1.0)) - heading, math.tau)
            correction = -wave_number * (wave_number * offset + 2 * PATH_DAMPING * course)
            curvature = tracker.curvature(speed * lag) + correction
            # The same holds for the yaw rate, so its feedback fades at low speed.
            feedback = YAW_FEEDBACK * wave_number * speed / frequency * (curvature - yaw_rate / speed)
            rack = (curvature + feedback + trim) * (1 + self.handling.stability * speed**2) / gain
            if abs(rack) < most:
                trim -= TRIM_RATE * wave_number**3 * speed * offset * period
            return (min(max(rack, -most), most),)

        steer = wired(fmu, ["x", "y", "yaw", "yaw_rate", "vx", "vy"], self.inputs, law)
        return lambda time: steer(time) or finished
