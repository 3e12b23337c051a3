"""Quantities that carry their own derivatives, and rigid frames made of them."""

from dataclasses import dataclass

import casadi as ca

from fmuvehicle.multibody.algebra import Matrix, Scalar, Vector, cross_matrix


@dataclass(frozen=True)
class Jet:
    """A column that depends on coordinates z. Its second time derivative is `partials @ z̈ + bias`."""

    value: Vector
    partials: Matrix
    rate: Vector
    bias: Vector

    @staticmethod
    def constant(value: Vector, coordinate_count: int) -> "Jet":
        value = ca.SX(value)
        zero = ca.SX.zeros(value.shape[0])
        return Jet(value, ca.SX.zeros(value.shape[0], coordinate_count), zero, zero)

    @staticmethod
    def independent(value: Vector, rate: Vector) -> "Jet":
        """The coordinates themselves."""
        count = value.shape[0]
        return Jet(ca.SX(value), ca.densify(ca.SX.eye(count)), ca.SX(rate), ca.SX.zeros(count))

    @staticmethod
    def stack(jets: "list[Jet]") -> "Jet":
        return Jet(*(ca.vertcat(*parts) for parts in zip(*(jet._parts for jet in jets), strict=True)))

    @property
    def _parts(self) -> tuple[Vector, Matrix, Vector, Vector]:
        return self.value, self.partials, self.rate, self.bias

    def __getitem__(self, rows: int | slice | list[int]) -> "Jet":
        return Jet(*(part[rows, :] for part in self._parts))

    def __add__(self, other: "Jet") -> "Jet":
        return Jet(*(mine + theirs for mine, theirs in zip(self._parts, other._parts, strict=True)))

    def __sub__(self, other: "Jet") -> "Jet":
        return Jet(*(mine - theirs for mine, theirs in zip(self._parts, other._parts, strict=True)))

    def __neg__(self) -> "Jet":
        return Jet(*(-part for part in self._parts))

    def shifted(self, offset: Vector) -> "Jet":
        return Jet(self.value + offset, self.partials, self.rate, self.bias)

    def times(self, factor: "Jet") -> "Jet":
        """The product with a scalar."""
        return Jet(
            self.value * factor.value,
            self.partials * factor.value + self.value @ factor.partials,
            self.rate * factor.value + self.value * factor.rate,
            self.bias * factor.value + 2 * self.rate * factor.rate + self.value * factor.bias,
        )

    def dot(self, other: "Jet") -> "Jet":
        return Jet(
            self.value.T @ other.value,
            self.value.T @ other.partials + other.value.T @ self.partials,
            self.value.T @ other.rate + other.value.T @ self.rate,
            self.value.T @ other.bias + other.value.T @ self.bias + 2 * (self.rate.T @ other.rate),
        )

    def norm(self) -> "Jet":
        length = ca.norm_2(self.value)
        inverse = 1 / length
        unit = self.value.T * inverse
        rate = unit @ self.rate
        return Jet(length, unit @ self.partials, rate, unit @ self.bias + (ca.sumsqr(self.rate) - rate**2) * inverse)

    def mapped(self, value: Scalar, slope: Scalar, curvature: Scalar) -> "Jet":
        """A function of this scalar, given the function's value and first two derivatives here."""
        return Jet(value, slope * self.partials, slope * self.rate, slope * self.bias + curvature * self.rate**2)

    def acceleration(self, coordinate_accelerations: Vector) -> Vector:
        return self.partials @ coordinate_accelerations + self.bias


@dataclass(frozen=True)
class Frame:
    """A rigid body's motion. Every body's axes are those of the base at the design position.

    `anchor` is the motion of the body's point that lies at `design_anchor` there. The angular acceleration is
    `angular_partials @ z̈ + angular_bias`.
    """

    rotation: Matrix
    design_anchor: Vector
    anchor: Jet
    angular_partials: Matrix
    angular_velocity: Vector
    angular_bias: Vector

    @staticmethod
    def fixed(coordinate_count: int) -> "Frame":
        rest = Jet.constant(ca.SX.zeros(3), coordinate_count)
        return Frame(ca.densify(ca.SX.eye(3)), rest.value, rest, rest.partials, rest.rate, rest.bias)

    def direction(self, design_vector: Vector) -> Jet:
        vector = self.rotation @ ca.SX(design_vector)
        rate = ca.cross(self.angular_velocity, vector)
        bias = ca.cross(self.angular_bias, vector) + ca.cross(self.angular_velocity, rate)
        return Jet(vector, cross_matrix(vector).T @ self.angular_partials, rate, bias)

    def point(self, design_point: Vector) -> Jet:
        offset = ca.SX(design_point) - self.design_anchor
        return self.anchor if offset.is_zero() else self.anchor + self.direction(offset)

    def turned(self, design_point: Vector, design_axis: Vector, angle: Jet) -> "Frame":
        """The frame beyond a hinge through a point of this one."""
        axis = self.direction(design_axis)
        turn = cross_matrix(design_axis)
        local = ca.SX.eye(3) + ca.sin(angle.value) * turn + (1 - ca.cos(angle.value)) * (turn @ turn)
        return Frame(
            self.rotation @ local,
            ca.SX(design_point),
            self.point(design_point),
            self.angular_partials + axis.value @ angle.partials,
            self.angular_velocity + axis.value * angle.rate,
            self.angular_bias + axis.value * angle.bias + axis.rate * angle.rate,
        )

    def slid(self, design_axis: Vector, distance: Jet) -> "Frame":
        """The frame beyond a slider on this one."""
        anchor = self.anchor + self.direction(design_axis).times(distance)
        return Frame(
            self.rotation, self.design_anchor, anchor, self.angular_partials, self.angular_velocity, self.angular_bias
        )

    def carrying(self, local: "Frame") -> "Frame":
        """The frame that moves in this one as `local` moves in the base."""
        offset = self.direction(local.anchor.value - self.design_anchor)
        rate, turning = self.rotation @ local.anchor.rate, self.rotation @ local.angular_velocity
        bias = self.rotation @ local.anchor.bias + 2 * ca.cross(self.angular_velocity, rate)
        return Frame(
            self.rotation @ local.rotation,
            local.design_anchor,
            self.anchor + offset + Jet(ca.SX.zeros(3), self.rotation @ local.anchor.partials, rate, bias),
            self.angular_partials + self.rotation @ local.angular_partials,
            self.angular_velocity + turning,
            self.angular_bias + self.rotation @ local.angular_bias + ca.cross(self.angular_velocity, turning),
        )
