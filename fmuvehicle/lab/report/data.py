"""What the report's scripts are given. Arrays travel as base64 of 32-bit floats."""

import base64
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fmuvehicle.lab.results import Result

COLOURS = "#1f6fb4", "#e0701a", "#2a9548", "#c62f3a", "#8558b5", "#84564a", "#c9509f", "#5f6b76"  # one a run
MOST_POINTS = 4000  # of a line
MOST_FRAMES = 2000
FRAME_INTERVAL = 0.02  # s

# Takes channels by name. Gives, for each row, the links' ends and each wheel's centre and axis, in the chassis' frame.
Skeleton = Callable[[Mapping[str, np.ndarray]], tuple[np.ndarray, np.ndarray]]


@dataclass(frozen=True)
class Run:
    name: str
    result: Result
    skeleton: Skeleton | None = None


def report_data(runs: Sequence[Run]) -> dict[str, Any]:
    # World coordinates may be too large for 32 bits.
    first = runs[0].result
    origin = np.array([first[axis][0] for axis in "xyz"])
    return {"runs": [_run(run, colour, origin) for run, colour in zip(runs, COLOURS, strict=False)]}


def _run(run: Run, colour: str, origin: np.ndarray) -> dict[str, Any]:
    result = run.result
    channels = dict(result.channels)
    units = {name: result.units[name] for name in channels}
    if {"vx", "vy"} <= channels.keys():
        moving = np.hypot(result["vx"], result["vy"]) > 0.5
        channels["sideslip"], units["sideslip"] = moving * np.arctan2(result["vy"], result["vx"]), "rad"
    spread = _spread(len(result.time))
    ground = [result[axis][spread] - at for axis, at in zip("xy", origin, strict=False) if axis in channels]
    return {
        "name": run.name,
        "colour": colour,
        "units": units,
        "time": _packed(result.time[spread]),
        "channels": {name: _packed(_envelope(values)) for name, values in channels.items()},
        "curves": [
            {"titles": [curve.x_title, curve.y_title], "points": _packed(_thinned(np.column_stack([curve.x, curve.y])))}
            for curve in result.curves
        ],
        "track": _packed(np.column_stack(ground) if len(ground) == 2 else []),
        "path": _packed([] if result.path is None else _thinned(result.path) - origin[:2]),
        "cones": _packed([] if result.cones is None else result.cones - (*origin[:2], 0)),
        "replay": _replay(result, run.skeleton, origin) if run.skeleton else None,
    }


def _replay(result: Result, skeleton: Skeleton, origin: np.ndarray) -> dict[str, Any]:
    wheels = [name.removeprefix("wheel_travel_") for name in result.channels if name.startswith("wheel_travel_")]
    count = min(len(result.time), MOST_FRAMES, math.ceil(result.time[-1] / FRAME_INTERVAL) + 1)
    frames = np.linspace(0, len(result.time) - 1, count).round().astype(int)
    links, hubs = skeleton({name: values[frames] for name, values in result.channels.items()})
    pose = np.column_stack([result[name][frames] for name in ("x", "y", "z", "roll", "pitch", "yaw")])
    pose[:, :3] -= origin
    intervals = np.diff(result.time, prepend=0.0)
    spins = [np.cumsum(result[f"wheel_speed_{wheel}"] * intervals)[frames] for wheel in wheels]
    return {
        "time": _packed(result.time[frames]),
        "pose": _packed(pose),
        "links": _packed(links),
        "hubs": _packed(hubs),
        "spins": _packed(np.column_stack(spins)),
        "radii": [float(result[f"rolling_radius_{wheel}"][0]) for wheel in wheels],
    }


def _spread(count: int) -> np.ndarray:
    return np.linspace(0, count - 1, min(count, MOST_POINTS)).round().astype(int)


def _thinned(rows: np.ndarray) -> np.ndarray:
    return rows[_spread(len(rows))]


def _envelope(values: np.ndarray) -> np.ndarray:
    """A long signal becomes the least and the greatest value of each stretch, so that no peak is lost."""
    if len(values) <= MOST_POINTS:
        return values
    starts = _spread(len(values))[::2]
    extremes = np.column_stack([np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts)])
    falling = values[np.append(starts[1:], len(values)) - 1] < values[starts]
    return np.where(falling[:, None], extremes[:, ::-1], extremes).ravel()


def _packed(values: Any) -> str:
    return base64.b64encode(np.asarray(values, dtype="<f4").tobytes()).decode()
