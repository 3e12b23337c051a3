"""A linear finite-element model, wherever it came from."""

from dataclasses import dataclass, field

import numpy as np
from scipy import sparse


@dataclass(frozen=True)
class Shortening:
    """A straight beam's ends come closer as it bends. This is what stiffens it under tension.

    For nodal displacements u, the stretch between nodes i and i + 1 shortens by `|slopes[i] @ u|² / 2` along `axis`.
    """

    axis: np.ndarray
    slopes: list[np.ndarray]


@dataclass(frozen=True)
class Structure:
    """Node by node: three displacements, and then three rotations if the model has any."""

    nodes: np.ndarray
    mass: sparse.csr_array
    stiffness: sparse.csr_array
    moments: dict[int, np.ndarray] = field(default_factory=dict)  # at a node: this times the displacements
    shortening: Shortening | None = None

    @property
    def freedoms_per_node(self) -> int:
        return self.mass.shape[0] // len(self.nodes)

    def rigid_motions(self, origin: np.ndarray) -> np.ndarray:
        """The nodal displacements of three translations, and of three rotations about `origin`."""
        return rigid_motions(self.nodes - origin)[:, : self.freedoms_per_node].reshape(-1, 6)

    def nearest_node(self, point: np.ndarray) -> int:
        return int(np.linalg.norm(self.nodes - point, axis=1).argmin())


def rigid_motions(offsets: np.ndarray) -> np.ndarray:
    """For each point, the 6×6 matrix from a rigid motion of the origin to the point's."""
    motions = np.tile(np.eye(6), (len(offsets), 1, 1))
    motions[:, :3, 3:] = np.cross(offsets[:, None, :], np.eye(3))
    return motions
