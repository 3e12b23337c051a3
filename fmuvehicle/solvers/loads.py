"""Add the applied forces to a subsystem's inertia forces."""

from dataclasses import dataclass

import casadi as ca

from fmuvehicle.multibody.algebra import Scalar, Vector, column, total
from fmuvehicle.multibody.elements import ForceLaw
from fmuvehicle.multibody.inertia import Equations, partial_velocities
from fmuvehicle.solvers.configuration import Configuration


@dataclass(frozen=True)
class Acting:
    """A force element without its geometry, which the configuration has already turned into a length."""

    role: str
    wheel: int
    law: ForceLaw


@dataclass(frozen=True)
class CornerLoads:
    force: Vector
    moment: Vector
    chassis_moment: Vector
    lift: Scalar  # between the wheel and the chassis, along the wheel's travel
    spring_scale: Scalar
    damper_scale: Scalar
    actuator_force: Scalar


@dataclass(frozen=True)
class Loaded:
    equations: Equations
    outputs: tuple[dict[str, Scalar], ...]  # for each wheel
    guards_reached: Scalar


def loaded(
    configuration: Configuration,
    elements: tuple[Acting, ...],
    guards: tuple[ForceLaw, ...],
    corners: tuple[CornerLoads, ...],
) -> Loaded:
    lengths, independent = configuration.lengths, configuration.independent
    outputs = tuple({"spring_force": 0.0, "damper_force": 0.0} for _ in corners)
    forces = []
    for index, element in enumerate(elements):
        corner = corners[element.wheel]
        scales = () if element.role == "bar" else (corner.spring_scale, corner.damper_scale)
        forces.append(element.law(lengths.value[index], lengths.rate[index], *scales))
        if element.role != "bar":
            outputs[element.wheel][f"{element.role}_force"] += forces[-1]
    internal = []
    for wheel, (hub, corner) in enumerate(zip(configuration.hubs, corners, strict=True)):
        internal.append(hub.centre.partials[2, :].T * corner.lift)
        # The actuator stands beside the wheel's first damper, or else beside its first spring.
        beside = [
            i for role in ("damper", "spring") for i, e in enumerate(elements) if (e.role, e.wheel) == (role, wheel)
        ]
        internal += [lengths.partials[i, :].T * corner.actuator_force for i in beside[:1]]
    internal.append(lengths.partials.T @ column(forces))
    positions = [independent.value[i] for i in range(len(guards))]
    guard_forces = [guard(positions[i], independent.rate[i]) for i, guard in enumerate(guards)]
    internal.append(independent.partials[: len(guards), :].T @ column(guard_forces))

    load = configuration.inertia.load + ca.vertcat(
        ca.SX.zeros(3), total([c.chassis_moment for c in corners]), total(internal)
    )
    for hub, corner in zip(configuration.hubs, corners, strict=True):
        linear, angular = partial_velocities(hub.centre, hub.angular_partials)
        load += linear.T @ corner.force + angular.T @ corner.moment
    reached = total([ca.logic_not(guard.within_stroke(at)) for guard, at in zip(guards, positions, strict=True)])
    return Loaded(Equations(configuration.inertia.mass, load), outputs, reached)
