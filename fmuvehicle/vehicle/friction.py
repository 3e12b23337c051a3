"""Dry friction that sticks: a stiff spring and damper that slip at the torque which the friction can give."""

from dataclasses import dataclass

from fmuvehicle.multibody.algebra import Scalar, clamp


@dataclass(frozen=True)
class Friction:
    """The spring and the damper, as fractions of what a step could just resolve on a given inertia."""

    stiffness: float
    damping: float

    def __call__(
        self, inertia: Scalar, speed: Scalar, windup: Scalar, grip: Scalar, elapsed: Scalar, step: Scalar
    ) -> tuple[Scalar, Scalar]:
        """The torque against the slip `speed`, and the new wind-up."""
        stiffness, damping = self.stiffness * inertia / step**2, self.damping * inertia / step
        windup = clamp(windup + elapsed * speed, -grip / stiffness, grip / stiffness)
        return -clamp(stiffness * windup + damping * speed, -grip, grip), windup


BRAKE = Friction(0.04, 0.15)
# Softer, since a wheel may feel several of them beside its brake and its tire.
COUPLING = Friction(0.02, 0.05)
