"""The rack: its position follows an input, or forces move it."""

from collections.abc import Mapping
from dataclasses import dataclass

import casadi as ca

from fmuvehicle.description.schema import Rack
from fmuvehicle.multibody.algebra import Scalar, clamp


@dataclass(frozen=True)
class RackCommand:
    """The input's position with a speed and an acceleration, from a critically damped filter."""

    position: Scalar
    speed: Scalar
    acceleration: Scalar
    beyond_travel: Scalar


@dataclass(frozen=True)
class Steering:
    suffix: str  # of its variables; the first steered axle has none
    rack: Rack
    subsystems: tuple[str, ...]
    pinion_radius: float | None  # if a steering wheel moves it too

    @property
    def by_force(self) -> bool:
        return self.rack.drive == "force"

    def wanted(self, values: Mapping[str, Scalar]) -> Scalar:
        by_wheel = self.pinion_radius * values["steering_wheel_angle"] if self.pinion_radius else 0.0
        return values[f"rack_displacement{self.suffix}"] + by_wheel

    def command(self, values: Mapping[str, Scalar], elapsed: Scalar) -> RackCommand:
        """The filter after `elapsed`, by implicit Euler, which is stable at any lag and exact on a ramp."""
        wanted = self.wanted(values)
        position, speed = values[f"rack_filter{self.suffix}"], values[f"rack_filter_rate{self.suffix}"]
        target, time_constant = clamp(wanted, -self.rack.travel, self.rack.travel), 0.5 * values["rack_lag"]
        acceleration = (target - position - (elapsed + 2 * time_constant) * speed) / (time_constant + elapsed) ** 2
        speed = speed + elapsed * acceleration
        return RackCommand(position + elapsed * speed, speed, acceleration, ca.fabs(wanted) > self.rack.travel)

    def force(self, values: Mapping[str, Scalar], command: RackCommand) -> Scalar:
        """On a rack driven by force: the input, the damper, and the column, a spring from the commanded position."""
        twist = command.position - values[f"rack{self.suffix}"]
        drive = values[f"rack_drive_force{self.suffix}"] + values[f"column_stiffness{self.suffix}"] * twist
        return drive - self.rack.damping * values[f"rack_rate{self.suffix}"]
