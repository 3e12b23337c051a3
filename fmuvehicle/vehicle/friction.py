"""Dry friction that sticks: a stiff spring and damper that slip at the torque which the friction can give."""

from dataclasses import dataclass

import casadi as ca

from fmuvehicle.multibody.algebra import Scalar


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
        windup = _within(windup + elapsed * speed, grip / stiffness)
        return -_within(stiffness * windup + damping * speed, grip), windup


def _within(value: Scalar, limit: Scalar) -> Scalar:
    """Clamped. At a limit of zero its derivative is zero, where fmin and fmax would let a quarter through."""
    return ca.if_else(ca.fabs(value) < limit, value, ca.sign(value) * limit)


BRAKE = Friction(0.04, 0.15)
# Softer, since a wheel may feel several of them beside its brake and its tire.
COUPLING = Friction(0.02, 0.05)
