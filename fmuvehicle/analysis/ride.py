"""Undamped natural frequencies of a vehicle whose tires slide freely, and the ride frequency of each axle."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from fmuvehicle.analysis.axles import Axle, axles_of
from fmuvehicle.analysis.stance import PITCH, ROLL, YAW, Stance, X, Y, Z


@dataclass(frozen=True)
class Mode:
    frequency: float  # Hz; negative if the vehicle would fall over in this mode
    shares: dict[str, float]  # of the kinetic energy, by what moves, the largest first


def natural_modes(stance: Stance) -> list[Mode]:
    sprung = [*([Z, ROLL, PITCH] if stance.vehicle.free else [Z]), *stance.elastic]
    sliding = [X, Y, YAW] if stance.vehicle.free else []
    # Nothing holds the vehicle along the road, so in every mode it keeps its momentum there.
    shapes = np.eye(stance.size)[:, sprung]
    shapes[sliding] = -np.linalg.solve(stance.mass[np.ix_(sliding, sliding)], stance.mass[np.ix_(sliding, sprung)])
    squares, vectors = linalg.eigh(stance.stiffness[np.ix_(sprung, sprung)], shapes.T @ stance.mass @ shapes)
    parts = _parts(stance)
    modes = []
    for square, shape in zip(squares, (shapes @ vectors).T, strict=True):
        energies = {name: float(part @ shape) ** 2 for name, part in parts.items()}
        ranked = sorted(energies, key=energies.__getitem__, reverse=True)
        modes.append(Mode(_hertz(square), {name: energies[name] / sum(energies.values()) for name in ranked}))
    return modes


def ride_frequency(stance: Stance, axle: Axle) -> float:
    """Of the sprung mass that the axle carries, on its springs and tires in series. NaN if it carries none."""
    own = [place for subsystem in axle.subsystems for place in stance.own[subsystem.name]]
    loads = [stance.footings[wheel].load for wheel in axle.wheels]
    sinking = np.linalg.solve(stance.stiffness[np.ix_(own, own)], stance.stiffness[own, Z])
    rate = sum(load.gradient[own] @ sinking - load.gradient[Z] for load in loads)
    weight = sum(load.value for load in loads) - stance.vehicle.gravity * stance.unsprung_mass(axle)
    return _hertz(rate * stance.vehicle.gravity / weight) if weight > 0 else math.nan


def _parts(stance: Stance) -> dict[str, np.ndarray]:
    """For each thing that may move, its speed times the root of its mass, as a row of partials."""
    chassis, coordinates = stance.vehicle.chassis, np.eye(stance.size)
    parts = {
        "heave": math.sqrt(chassis.mass) * coordinates[Z],
        "roll": math.sqrt(chassis.tensor[X, X]) * coordinates[ROLL],
        "pitch": math.sqrt(chassis.tensor[Y, Y]) * coordinates[PITCH],
    }
    alone = {f"rack{suffix}": place for suffix, place in stance.racks.items()}
    for axle in axles_of(stance.vehicle):
        left, right = (stance.footings[axle.wheels[side]].centre_partials[Z] for side in (0, -1))
        root = math.sqrt(abs(stance.unsprung_mass(axle)))
        parts |= {f"hop of {axle.name}": root * (left + right) / 2, f"tramp of {axle.name}": root * (left - right) / 2}
        for own in axle.subsystems:
            modal = enumerate(stance.own[own.name][len(own.wheels) :], start=1)
            alone |= {f"flexing {number} of {own.name}": place for number, place in modal}
    return parts | {name: math.sqrt(stance.mass[place, place]) * coordinates[place] for name, place in alone.items()}


def _hertz(square: float) -> float:
    return math.copysign(math.sqrt(abs(square)), square) / (2 * math.pi)
