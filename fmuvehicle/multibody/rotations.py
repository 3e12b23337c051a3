"""Ways to write a rotation."""

import casadi as ca

from fmuvehicle.multibody.algebra import Matrix, Scalar, Vector, cross_matrix
from fmuvehicle.multibody.lanes import side_by_side
from fmuvehicle.multibody.motion import Frame, Jet


def quaternion_matrix(quaternion: Vector) -> Matrix:
    """The rotation of a quaternion (w, x, y, z) of any length."""
    turn = cross_matrix(quaternion[1:])
    return ca.SX.eye(3) + (2 / ca.sumsqr(quaternion)) * (quaternion[0] * turn + turn @ turn)


def quaternion_rate(quaternion: Vector, angular_velocity: Vector) -> Vector:
    """`angular_velocity` is in the turning body's own axes."""
    half = 0.5 * angular_velocity
    return ca.vertcat(-ca.dot(quaternion[1:], half), quaternion[0] * half + ca.cross(quaternion[1:], half))


def quaternion_of_angles(roll: Scalar, pitch: Scalar, yaw: Scalar) -> Vector:
    """Z-Y-X angles."""
    (cr, sr), (cp, sp), (cy, sy) = ((ca.cos(0.5 * angle), ca.sin(0.5 * angle)) for angle in (roll, pitch, yaw))
    return ca.vertcat(
        cy * cp * cr + sy * sp * sr,
        cy * cp * sr - sy * sp * cr,
        cy * sp * cr + sy * cp * sr,
        sy * cp * cr - cy * sp * sr,
    )


def angles_of_matrix(rotation: Matrix) -> tuple[Scalar, Scalar, Scalar]:
    """Roll, pitch and yaw, finite at any attitude."""
    level = ca.sqrt(rotation[0, 0] ** 2 + rotation[1, 0] ** 2 + 1e-300)
    legs = [(rotation[2, 1], rotation[2, 2]), (-rotation[2, 0], level), (rotation[1, 0], rotation[0, 0])]
    roll, pitch, yaw = side_by_side(ca.atan2, legs)
    return roll, pitch, yaw


def gibbs_vector(rotation: Matrix) -> Vector:
    """The axis times the tangent of half the angle. It leads back to the rotation without trigonometry."""
    return ca.inv_skew(rotation - rotation.T) / (1 + ca.trace(rotation))


def gibbs_frame(design_anchor: Vector, anchor: Jet, gibbs: Jet) -> Frame:
    scale = 2 / (1 + ca.sumsqr(gibbs.value))
    to_angular = scale * (ca.SX.eye(3) + cross_matrix(gibbs.value))
    angular_velocity = to_angular @ gibbs.rate
    return Frame(
        quaternion_matrix(ca.vertcat(1, gibbs.value)),
        ca.SX(design_anchor),
        anchor,
        to_angular @ gibbs.partials,
        angular_velocity,
        to_angular @ gibbs.bias - scale * ca.dot(gibbs.value, gibbs.rate) * angular_velocity,
    )
