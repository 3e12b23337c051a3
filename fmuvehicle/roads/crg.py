"""OpenCRG surfaces, read by PyOpenCRG: being pure Python, it cannot take the process down with a damaged file."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyopencrg
from pyopencrg.keywords import OPTION_DEFAULTS

from fmuvehicle.description.errors import InputError, warn
from fmuvehicle.roads.cropping import CLOSEST, MOST_HEIGHTS, check_heights, check_size, kept
from fmuvehicle.roads.curved import CurvedStrip, cell_sizes
from fmuvehicle.roads.evaluation import at_points
from fmuvehicle.roads.grid import Grid
from fmuvehicle.roads.settings import Crop
from fmuvehicle.roads.strip import StraightStrip, Strip

MOST_HEIGHTS_BEFORE_NARROWING = 10 * MOST_HEIGHTS
FARTHEST = 1e7  # m from the origin; map coordinates fit
TOLERANCE = 2e-4  # m between the file's heights and those looked up by x and y
TRIAL_POINTS = 3000


def read_crg(path: Path, crop: Crop) -> Strip:
    with _refusing_damage(path), pyopencrg.open(path) as file:
        along = file.u - file.u_start
        rows, columns = kept(along, crop, "along", path), kept(file.v, crop, "across", path)
        along = along[rows]
        check_size(len(along) * len(file.v[columns]), along, path)
        check_size(len(along) * file.nv, along, path, MOST_HEIGHTS_BEFORE_NARROWING)
        road = file.read(u=tuple(file.u[rows][[0, -1]]), step=(rows.step, 1), apply_mods=True)
        if np.isnan(road.z).any():  # a file with modifiers of its own fills none unless it says so
            road = road.fill_nan()
        along, across = along[0] + road.u - road.u_start, road.v[columns]
        heights, line = road.surface_z()[:, columns], np.column_stack([road.x, road.y])
    check_heights(heights, along, path)
    steps = np.hypot(*np.diff(line, axis=0).T)
    if not (np.abs(line).max() + np.abs(across).max() < FARTHEST and np.r_[steps, np.diff(across)].min() >= CLOSEST):
        problem = f"lies over {FARTHEST:g} m from the origin, or has points that coincide; check its header and units"
        raise InputError(path, "", problem)
    _warn_of_unused_options(road, path)
    grid = Grid(along, across, heights)
    if road.is_straight:
        return StraightStrip(grid, line[0], float(road.phi_start))
    return _curved(grid, line, across, heights, path)


@contextmanager
def _refusing_damage(path: Path) -> Iterator[None]:
    if not path.is_file():
        raise InputError(path, "", "is not a file; check its name and folder")
    try:
        with warnings.catch_warnings(record=True) as doubts, np.errstate(all="ignore"):
            warnings.simplefilter("always", UserWarning)
            yield
    except InputError:
        raise
    except Exception as error:  # the library raises whatever the damage leads to
        problem = f"cannot be read as OpenCRG ({_findings(error, path)}); export or copy it again"
        raise InputError(path, "", problem) from None
    for doubt in dict.fromkeys(_findings(doubt.message, path) for doubt in doubts):
        warn(path, "", doubt)


def _findings(report: object, path: Path) -> str:
    """The library lists them under a heading, and adds advice for its own callers."""
    text = str(report).replace(f"{path}: ", "")
    return "; ".join(re.findall(r"(?m)^\s*- (?:\(reading\) )?(.*)", text) or text.splitlines())[:400]


def _warn_of_unused_options(road: Any, path: Path) -> None:
    changed = [name for name, default in OPTION_DEFAULTS.items() if road.get_option(name) != default]
    if unused := ", ".join(name.upper() for name in changed if not name.startswith("check_")):
        problem = "not used; beyond the road's edges and ends, the last height continues"
        warn(path, unused, problem)


def _curved(grid: Grid, line: np.ndarray, across: np.ndarray, heights: np.ndarray, path: Path) -> Strip:
    """The strip with the coarsest map that finds the road's heights, at its edges and between them."""
    along = np.linspace(grid.along.first, grid.along.last, TRIAL_POINTS)
    aside = np.resize(np.linspace(across[0], across[-1], 5), TRIAL_POINTS)
    expected = at_points(grid.at, along, aside)[0]
    for cell in cell_sizes(line, np.abs(across).max()):
        strip = CurvedStrip(grid, line, across, heights, cell)
        errors = np.abs(at_points(strip.at, *strip.in_world(along, aside))[0] - expected)
        if errors.max() <= TOLERANCE:
            return strip
    problem = (
        f"the road meets itself or bends too tightly, and its height there is off by {errors.max():.2g} m. "
        "To drive that part exactly, crop the road around it"
    )
    warn(path, f"{along[errors.argmax()]:.4g} m along", problem)
    return strip
