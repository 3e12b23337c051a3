"""A strip along a curved line.

The heights stay on the road's own grid. A coarse map of the world gives a first guess of the distance along the line,
and a fixed number of projections onto the line's segments make it exact.
"""

import casadi as ca
import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from fmuvehicle.multibody.algebra import Scalar, clamp
from fmuvehicle.roads.grid import Grid, Sloped
from fmuvehicle.roads.strip import Strip
from fmuvehicle.roads.table import Table

PROJECTIONS = 2
MARGIN = 30.0  # m of map around the road
MOST_MAP_NODES = 500_000
CELL_SIZES = 8.0, 4.0, 2.0, 1.0, 0.5, 0.25  # m
LEAST_STRETCH = 0.1  # of distances along the road; they shrink to nothing at the centre of a bend
WIDEST_SPREAD = 6.0  # of the guesses in one cell, in cell sizes; beyond it they belong to different parts of the road


def cell_sizes(line: np.ndarray, half_width: float) -> list[float]:
    """The sizes worth trying for the map's cells, coarsest first."""
    sides = np.ptp(line, axis=0) + 2 * (half_width + MARGIN)
    finest = max(float(np.sqrt(sides.prod() / MOST_MAP_NODES)), float(sides.sum()) / MOST_MAP_NODES * 4)
    return list(dict.fromkeys(max(size, finest) for size in CELL_SIZES))


class CurvedStrip(Strip):
    """`line` holds the x, y of each of the grid's evenly spaced cross sections, and `heights` the grid's values."""

    def __init__(self, grid: Grid, line: np.ndarray, across: np.ndarray, heights: np.ndarray, cell: float) -> None:
        super().__init__(grid)
        self._line, self._step = line, (grid.along.last - grid.along.first) / (len(line) - 1)
        chords = np.diff(line, axis=0)
        lengths = np.hypot(*chords.T)
        self._directions = chords / lengths[:, None]
        headings = np.unwrap(np.arctan2(chords[:, 1], chords[:, 0]))
        # A cross section halves the angle between its two segments.
        self._mitres = np.pad(np.tan(np.diff(headings) / 2), 1)
        turns = self._mitres[:-1] + self._mitres[1:]
        self._segments = Table(np.column_stack([line[:-1], self._directions, lengths, self._mitres[:-1], turns]))
        self._guess, self._ambiguity, self._terrain = self._maps(across, heights, cell)

    def at(self, x: Scalar, y: Scalar) -> Sloped:
        map_x, map_y = self._guess.along, self._guess.across
        in_map = map_x.locate(x), map_y.locate(y)
        held_x, held_y = clamp(x, map_x.first, map_x.last), clamp(y, map_y.first, map_y.last)
        road = self._near(held_x, held_y, self._guess.between(*in_map).value)
        road = Sloped(road.value, road.slope_x * (held_x == x), road.slope_y * (held_y == y))
        # Where two parts of the road are equally near, their heights meet on a coarse terrain.
        share, terrain = self._ambiguity.between(*in_map), self._terrain.between(*in_map)
        gap = terrain.value - road.value
        return Sloped(
            road.value + share.value * gap,
            road.slope_x + share.value * (terrain.slope_x - road.slope_x) + share.slope_x * gap,
            road.slope_y + share.value * (terrain.slope_y - road.slope_y) + share.slope_y * gap,
        )

    def _near(self, x: Scalar, y: Scalar, section: Scalar) -> Sloped:
        """`section` is a guess of the place along the line, counted in cross sections."""
        for _ in range(PROJECTIONS):
            segment = clamp(ca.floor(section), 0, len(self._line) - 2)
            start_x, start_y, cosine, sine, length, mitre, turn = (self._segments[7 * segment + k] for k in range(7))
            ahead = cosine * (x - start_x) + sine * (y - start_y)
            left = cosine * (y - start_y) - sine * (x - start_x)
            per_length = 1 / ca.fmax(length - left * turn, LEAST_STRETCH * self._step)
            fraction = (ahead - left * mitre) * per_length
            section = segment + fraction
        height, along, across = self._with_apron(self.grid.along.first + section * self._step, left)
        forward = along * self._step * per_length
        leftward = across + forward * (fraction * turn - mitre)
        return Sloped(height, cosine * forward - sine * leftward, sine * forward + cosine * leftward)

    def in_world(self, along: np.ndarray, across: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        section = (along - self.grid.along.first) / self._step
        segment = np.clip(np.floor(section), 0, len(self._line) - 2).astype(int)
        fraction = section - segment
        within = np.clip(fraction, 0, 1)
        skew = across * ((1 - within) * self._mitres[segment] - within * self._mitres[segment + 1])
        centre = self._line[segment] + fraction[..., None] * (self._line[segment + 1] - self._line[segment])
        cosine, sine = np.moveaxis(self._directions[segment], -1, 0)
        return centre[..., 0] + cosine * skew - sine * across, centre[..., 1] + sine * skew + cosine * across

    def _maps(self, across: np.ndarray, heights: np.ndarray, cell: float) -> tuple[Grid, Grid, Grid]:
        reach = np.abs(across).max() + MARGIN
        low, high = self._line.min(axis=0) - reach, self._line.max(axis=0) + reach
        xs, ys = (low[k] + cell * np.arange(np.ceil((high[k] - low[k]) / cell) + 1) for k in range(2))
        nodes = np.stack(np.meshgrid(xs, ys, indexing="ij"), axis=-1)
        last = len(self._line) - 2
        candidates = np.unique(np.r_[0 : last : max(1, int(cell / self._step / 2)), last])
        nearest = candidates[KDTree(self._line[candidates], compact_nodes=False).query(nodes)[1]]
        offset, direction = nodes - self._line[nearest], self._directions[nearest]
        sections = nearest + (offset * direction).sum(axis=-1) / self._step
        left = direction[..., 0] * offset[..., 1] - direction[..., 1] * offset[..., 0]

        corners = np.stack([sections[:-1, :-1], sections[1:, :-1], sections[:-1, 1:], sections[1:, 1:]])
        torn = np.ptp(corners, axis=0) * self._step > WIDEST_SPREAD * cell
        ambiguous = ndimage.maximum_filter(np.pad(torn, (0, 1)), size=2)
        columns = np.interp(left, across, np.arange(len(across)))
        terrain = ndimage.map_coordinates(heights, [sections, columns], order=1, mode="nearest")
        return Grid(xs, ys, sections), Grid(xs, ys, ambiguous), Grid(xs, ys, terrain)
