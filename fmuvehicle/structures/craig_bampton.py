"""Reduce a structure to a few modes: static ones for its attachments, and some of its own with those held."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import LinearOperator, eigsh, splu

from fmuvehicle.structures.structure import Structure, rigid_motions

LARGEST_DENSE = 400


class UnfitStructure(ValueError):
    """The message says what is wrong with the model, and the cure."""


@dataclass(frozen=True)
class Attachment:
    """A point, and the nodes that are tied rigidly to it."""

    point: np.ndarray
    nodes: tuple[int, ...]
    takes_moments: bool


@dataclass(frozen=True)
class Modes:
    """Free-free modes of unit modal mass, which span the reduced space less its rigid motions."""

    frequencies: np.ndarray  # rad/s
    shapes: np.ndarray  # nodal displacements by mode
    attachments: np.ndarray  # for each attachment, its displacement and rotation by mode


def reduce(structure: Structure, attachments: Sequence[Attachment], internal_count: int) -> Modes:
    tying = _tying(structure, attachments)
    mass, stiffness = (tying.T @ matrix @ tying for matrix in (structure.mass, structure.stiffness))
    boundary = _boundary(attachments)
    inner = np.setdiff1d(np.arange(tying.shape[1]), boundary)
    inner_mass, inner_stiffness = (sparse.csc_array(matrix[inner][:, inner]) for matrix in (mass, stiffness))
    loose = UnfitStructure("a part of it is not held by its attachments; join all of its nodes or members")
    try:
        factors = splu(inner_stiffness)
    except RuntimeError:
        raise loose from None

    basis = np.zeros((tying.shape[1], len(boundary)))
    basis[boundary] = np.eye(len(boundary))
    basis[inner] = -factors.solve(stiffness[inner][:, boundary].toarray())
    internal = np.zeros((tying.shape[1], min(internal_count, max(len(inner) - 1, 0))))
    try:
        if internal.size:
            internal[inner] = _lowest_modes(inner_stiffness, inner_mass, internal.shape[1], factors.solve)
        basis = np.hstack([basis, internal])
        basis /= np.sqrt(np.einsum("ij,ij->j", basis, mass @ basis))
        squares, vectors = linalg.eigh(basis.T @ (stiffness @ basis), basis.T @ (mass @ basis))
    except (linalg.LinAlgError, ValueError, RuntimeError):
        raise loose from None
    if len(squares) < 7:
        raise UnfitStructure("it has nothing to bend; attach it at two points or more, or raise modes")
    if squares[6] < 1e4 * np.abs(squares[:6]).max():
        raise UnfitStructure("it does not have exactly six rigid motions; give the model of one free body, unsupported")
    tied = basis @ vectors[:, 6:]
    return Modes(np.sqrt(squares[6:]), tying @ tied, tied[: 6 * len(attachments)].reshape(len(attachments), 6, -1))


def _tying(structure: Structure, attachments: Sequence[Attachment]) -> sparse.csr_array:
    """Nodal displacements from six for each attachment, followed by those of the nodes that are not tied."""
    width, size = structure.freedoms_per_node, structure.mass.shape[0]
    tied, taken = sparse.lil_array((size, 6 * len(attachments))), []
    for index, attachment in enumerate(attachments):
        rows = [width * node + part for node in attachment.nodes for part in range(width)]
        motions = rigid_motions(structure.nodes[list(attachment.nodes)] - attachment.point)[:, :width].reshape(-1, 6)
        if np.linalg.matrix_rank(motions, 1e-6) < 6:
            raise UnfitStructure("an attachment needs three nodes that are not in line; raise attachment_radius")
        tied[rows, 6 * index : 6 * index + 6] = motions
        taken += rows
    if len(set(taken)) < len(taken):
        raise UnfitStructure("two attachments share a node; refine the model, or lower attachment_radius")
    return sparse.csr_array(
        sparse.hstack([tied, sparse.eye_array(size, format="csc")[:, np.setdiff1d(range(size), taken)]])
    )


def _boundary(attachments: Sequence[Attachment]) -> list[int]:
    """The attachments' freedoms that can take a load, and more if those leave a rigid motion free."""
    boundary = [6 * i + part for i, each in enumerate(attachments) for part in range(6 if each.takes_moments else 3)]
    motions = rigid_motions(np.array([each.point - attachments[0].point for each in attachments])).reshape(-1, 6)
    return boundary if np.linalg.matrix_rank(motions[boundary], 1e-3) == 6 else sorted({*boundary, 3, 4, 5})


def _lowest_modes(stiffness: sparse.csc_array, mass: sparse.csc_array, count: int, solve: object) -> np.ndarray:
    size = stiffness.shape[0]
    if size <= LARGEST_DENSE:
        # Inverted, since rotations may have no mass.
        return linalg.eigh(mass.toarray(), stiffness.toarray(), subset_by_index=(size - count, size - 1))[1]
    start = np.random.default_rng(0).standard_normal(size)
    return eigsh(stiffness, count, mass, sigma=0, OPinv=LinearOperator((size, size), solve), v0=start)[1]
