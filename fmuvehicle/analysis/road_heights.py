"""A road's heights as an FMU sees them, as a table or as a drawing."""

import math
from functools import partial
from pathlib import Path

import numpy as np

from fmuvehicle.analysis.road_page import surface_points, write_drawing
from fmuvehicle.description.tables import Column, read_table
from fmuvehicle.roads.evaluation import at_points
from fmuvehicle.roads.loading import read_road

MOST_POINTS = 1_000_000
POINT = Column("x", "m"), Column("y", "m")


def write_heights(file: Path, points: Path | None, radius: float, path: Path) -> None:
    """Without `points`, on a mesh over the road. An enveloping tire rolls the way that a vehicle starts."""
    road = read_road(file)
    under_wheel = partial(road.under_wheel, heading=[math.cos(road.start[2]), math.sin(road.start[2])], radius=radius)
    if path.suffix.lower() == ".html":
        write_drawing(road, file.name, under_wheel, path)
        return
    table = read_table(points, POINT, ignore_unknown=True, most_rows=MOST_POINTS) if points else None
    x, y = (table["x"], table["y"]) if table else map(np.ravel, surface_points(road))
    rows = np.column_stack([x, y, at_points(under_wheel, x, y)[0]])
    np.savetxt(path, rows, fmt="%.15g", delimiter=",", header="x,y,z", comments="")
