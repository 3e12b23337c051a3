"""A corner known only by its kinematics, as a test rig measures them.

The upright hangs on a chain of three sliders and three hinges, which polynomials tie to its travel and to the rack.
"""

import itertools

import numpy as np
from numpy.polynomial import chebyshev

from fmuvehicle.description.schema import KinematicTable
from fmuvehicle.multibody.joints import Joint
from fmuvehicle.multibody.measures import JointCoordinate, Mapped
from fmuvehicle.multibody.polynomials import Grid
from fmuvehicle.suspensions.corner import Corner
from fmuvehicle.suspensions.linkage import CHASSIS, RACK

HIGHEST_DEGREES = 6, 9  # in rack and in travel
PRECISION = 1e-6  # m or rad; a fit this close needs no further terms
UNSTATED_LENGTH = 1.0  # of a spring or damper without a column, which then acts straight on the wheel


def build(corner: Corner) -> None:
    table: KinematicTable = corner.section("kinematics")
    if corner.axle.wheel.toe or corner.axle.wheel.camber:
        raise corner.refuse("wheel", "toe and camber come from the kinematic table here; remove them")
    # The right wheel sees the rack from the other side.
    rack = corner.side * np.array(table.rack_displacement or [0.0] * len(table.wheel_travel))
    positions = np.column_stack([rack, table.wheel_travel])
    _check_coverage(corner, positions)
    centre = np.array(corner.axle.points["wheel_centre"])
    motions = np.column_stack(
        [
            np.subtract(table.wheel_centre_x, centre[0]),
            corner.side * np.subtract(table.wheel_centre_y, centre[1]),
            -corner.side * np.array(table.toe),
            -corner.side * np.array(table.camber),
            -np.array(table.caster_change or np.zeros(len(rack))),
        ]
    )
    if np.abs(motions[np.abs(positions).sum(axis=1).argmin(), :2]).max() > 0.03:
        raise corner.refuse("kinematics", "the wheel centre's path misses points.wheel_centre; use the same frame")

    corner.body("upright", "wheel_centre")
    x, y, z = np.eye(3)
    chain = {"travel": z, "advance": x, "scrub": y, "steer": z, "lean": x, "upright": y}
    for index, (parent, (name, axis)) in enumerate(zip([CHASSIS, *chain], chain.items(), strict=False)):
        place = corner.point("wheel_centre")
        corner.add_joint(
            Joint(name, "prismatic" if index < 3 else "revolute", (parent, name), place, axis, physical=False)
        )
    arguments = JointCoordinate(RACK), JointCoordinate("travel")
    followers = tuple(JointCoordinate(name) for name in chain if name != "travel")
    grid = Grid(positions.min(axis=0), positions.max(axis=0), (11, 15))
    path = grid.fit(_smoothed(positions, motions, grid), PRECISION / 100)[0]
    corner.linkage.mechanism.constraints["kinematics"] = (Mapped(path, arguments, followers),)
    corner.wheel("upright")

    spring = table.spring_length or UNSTATED_LENGTH - positions[:, 1]
    for key, lengths in ("spring", spring), ("damper", table.damper_length or spring):
        length = grid.fit(_smoothed(positions, np.array(lengths)[:, None], grid), PRECISION / 100)[0]
        corner.element(corner.section(key), key, Mapped(length, arguments), length.at(np.zeros(2))[0])


def _check_coverage(corner: Corner, positions: np.ndarray) -> None:
    rack = corner.axle.rack.travel if corner.axle.rack else 0.0
    needs = {"rack_displacement": (-rack, rack), "wheel_travel": corner.axle.travel}
    for values, (key, (low, high)) in zip(positions.T, needs.items(), strict=True):
        if values.min() > low + 1e-9 or values.max() < high - 1e-9:
            covered = f"covers {values.min():g} to {values.max():g} m, but the axle moves from {low:g} to {high:g} m"
            raise corner.refuse(f"kinematics.{key}", f"{covered}; measure further, or narrow the axle's travel")


def _smoothed(positions: np.ndarray, values: np.ndarray, grid: Grid) -> np.ndarray:
    """Least-squares polynomials through measured values, on the grid.

    Each column takes the degrees that best predict a row left out, so that noise is not followed.
    """

    def basis(points: np.ndarray, degrees: tuple[int, ...]) -> np.ndarray:
        unit = (2 * points - grid.low - grid.high) / np.maximum(grid.high - grid.low, 1e-12)
        return chebyshev.chebvander2d(unit[:, 0], unit[:, 1], degrees)

    distinct = [len(np.unique(column.round(4))) for column in positions.T]
    best, smooth = np.full(values.shape[1], np.inf), np.zeros((len(grid.points), values.shape[1]))
    choices = (range(min(most + 1, count)) for most, count in zip(HIGHEST_DEGREES, distinct, strict=True))
    for degrees in sorted(itertools.product(*choices), key=sum):
        terms = basis(positions, degrees)
        inverse = np.linalg.pinv(terms)
        leverage = np.einsum("ij,ji->i", terms, inverse)
        if leverage.max() > 1 - 1e-6:
            continue
        errors = (values - terms @ (inverse @ values)) / (1 - leverage[:, None])
        score = np.sqrt(np.mean(errors**2, axis=0))
        better = (score < 0.9 * best) & (best > PRECISION)
        best[better], smooth[:, better] = score[better], basis(grid.points, degrees) @ inverse @ values[:, better]
    return smooth
