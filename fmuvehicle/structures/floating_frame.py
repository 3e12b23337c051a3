"""From a structure and its modes to a flexible body for the equations of motion."""

from collections.abc import Mapping

import numpy as np

from fmuvehicle.multibody.flexible import FlexibleBody, Marker, Quadratic
from fmuvehicle.multibody.inertia import Inertia
from fmuvehicle.structures.craig_bampton import Attachment, Modes, reduce
from fmuvehicle.structures.structure import Structure, rigid_motions

ROUNDING = 1e-10  # entries below this share of their array's largest are zero but for rounding


def rigid_inertia(structure: Structure) -> Inertia:
    def mass_matrix(origin: np.ndarray) -> np.ndarray:
        motions = structure.rigid_motions(origin)
        return motions.T @ (structure.mass @ motions)

    first = mass_matrix(structure.nodes[0])
    centre = structure.nodes[0] + np.array([first[5, 1], first[3, 2], first[4, 0]]) / first[0, 0]
    return Inertia(float(first[0, 0]), centre, mass_matrix(centre)[3:, 3:])


def flexible_body(
    structure: Structure,
    attachments: Mapping[str, Attachment],
    sensors: Mapping[str, np.ndarray],
    internal_modes: int,
    damping_ratio: float,
) -> FlexibleBody:
    rigid, attached = rigid_inertia(structure), list(attachments.values())
    modes = reduce(structure, attached, internal_modes)
    shifts = modes.shapes.reshape(len(structure.nodes), structure.freedoms_per_node, -1)[:, :3]
    curvatures = _shortening(structure, modes)
    markers = {
        name: Marker(
            attachment.point,
            _quadratic(np.zeros(3), motion[:3], curvatures[attachment.nodes[0]] if curvatures is not None else None),
            _quadratic(np.zeros(3), motion[3:] / 2, None),
        )
        for (name, attachment), motion in zip(attachments.items(), modes.attachments, strict=True)
    }
    outputs = {}
    for name, point in sensors.items():
        node = structure.nearest_node(point)
        outputs[f"{name}_deflection"] = shifts[node] - _carried_by(attached, modes, structure.nodes[node])
        if node in structure.moments:
            outputs[f"{name}_moment"] = structure.moments[node] @ modes.shapes
    entries = _mass_entries(structure, rigid, shifts, curvatures)
    return FlexibleBody(rigid.mass, rigid.centre, entries, modes.frequencies, damping_ratio, markers, outputs)


def _shortening(structure: Structure, modes: Modes) -> np.ndarray | None:
    """The second derivative of each node's position by two modal coordinates."""
    if structure.shortening is None:
        return None
    slopes = [slope @ modes.shapes for slope in structure.shortening.slopes]
    shortened = np.cumsum([0 * slopes[0].T @ slopes[0], *(slope.T @ slope for slope in slopes)], axis=0)
    return -np.einsum("a,pkl->pakl", structure.shortening.axis, shortened - shortened.mean(axis=0))


def _carried_by(attachments: list[Attachment], modes: Modes, point: np.ndarray) -> np.ndarray:
    """How a point would move with the rigid body that best follows the attachments: for two, with their chord."""
    middle = np.mean([attachment.point for attachment in attachments], axis=0)
    followed = rigid_motions(np.array([attachment.point for attachment in attachments]) - middle)
    # Rotations weigh little: they only decide what the displacements leave open.
    weights = np.repeat([1.0, 1e-4], 3)[:, None]
    fit = np.linalg.lstsq(np.vstack(list(followed * weights)), np.vstack(list(modes.attachments * weights)))[0]
    return rigid_motions((point - middle)[None])[0, :3] @ fit


def _mass_entries(structure: Structure, rigid: Inertia, shifts: np.ndarray, curvatures: np.ndarray | None) -> Quadratic:
    """The mass matrix to second order in η. Its undeformed value is exact; lumped nodal masses give its change."""
    count, places = shifts.shape[2], structure.nodes - rigid.centre
    masses = (structure.mass @ structure.rigid_motions(rigid.centre)[:, 0])[:: structure.freedoms_per_node]
    weighted = masses[:, None, None] * shifts

    def tensor(products: np.ndarray) -> np.ndarray:
        """The change of an inertia tensor, from half that of Σ m r rᵀ."""
        products = products + products.swapaxes(0, 1)
        return np.einsum("ab,cc...->ab...", np.eye(3), products) - products

    def crossed(products: np.ndarray) -> np.ndarray:
        return products[[1, 2, 0], [2, 0, 1]] - products[[2, 0, 1], [1, 2, 0]]

    shifted = np.einsum("pak,pbl->abkl", weighted, shifts, optimize=True)
    bent = np.zeros_like(shifted) if curvatures is None else np.einsum("p,pa,pbkl->abkl", masses, places, curvatures)
    constant = np.eye(3 + count)
    linear, curvature = np.zeros((*constant.shape, count)), np.zeros((*constant.shape, count, count))
    constant[:3, :3] = rigid.tensor
    linear[:3, :3] = tensor(np.einsum("pa,pbk->abk", places, weighted))
    curvature[:3, :3] = tensor(shifted + bent)
    linear[3:, :3] = crossed(shifted + bent).transpose(2, 0, 1)
    moment = np.zeros((3, count, count)) if curvatures is None else np.einsum("p,pakl->akl", masses, curvatures)
    lower = np.triu_indices(3 + count)[::-1]
    return _quadratic(
        np.concatenate([np.zeros(3), constant[lower]]),
        np.concatenate([np.zeros((3, count)), linear[lower]]),
        np.concatenate([moment, curvature[lower]]),
    )


def _quadratic(constant: np.ndarray, linear: np.ndarray, curvature: np.ndarray | None) -> Quadratic:
    def cleaned(array: np.ndarray) -> np.ndarray:
        return np.where(np.abs(array) > ROUNDING * np.abs(array).max(), array, 0.0)

    return Quadratic(
        constant, cleaned(linear), () if curvature is None else tuple(np.moveaxis(cleaned(curvature), 1, 0))
    )
