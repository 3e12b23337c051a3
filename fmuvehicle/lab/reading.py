"""Users' tables: input histories, paths and earlier results."""

from pathlib import Path

import numpy as np

from fmuvehicle.description.errors import InputError, warn
from fmuvehicle.description.tables import Column, Table, read_table
from fmuvehicle.lab.fmu import Fmu
from fmuvehicle.lab.paths import check_length, chord_lengths
from fmuvehicle.lab.results import Result

TIME = Column("time", "s", aliases=("t",))
LONGEST_RUN = 86_400.0  # s
SPEEDS = 0.5, 100.0  # m/s
SAME_POINT = 1e-3  # m


def read_inputs(path: Path, fmu: Fmu) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The times, and the columns that are inputs of the FMU."""
    columns = [Column(name, variable.unit or "", required=False) for name, variable in fmu.variables.items()]
    table = _in_time_order(read_table(path, [TIME, *columns]))
    if not 0 < table["time"][-1] <= LONGEST_RUN:
        raise table.error(-1, "time", f"must end after 0 s and by {LONGEST_RUN:g} s; count it from the run's start")
    for name in fmu.names("parameter"):
        if name in table:
            raise InputError(path, f"column {name}", f"is a parameter; remove it, and give --set {name}=VALUE")
    if outputs := [name for name in fmu.names("output") if name in table]:
        which = ", ".join(outputs[:3]) + (f" and {len(outputs) - 3} more" if len(outputs) > 3 else "")
        warn(path, "", f"outputs of the FMU are ignored ({which}); to start moving, use --set initial_speed=VALUE")
    return table["time"], {name: table[name] for name in fmu.names("input") if name in table}


def read_path(path: Path) -> tuple[np.ndarray, np.ndarray | None]:
    """Rows of x and y without repeats, and the speed at each if the table gives it."""
    table = read_table(
        path, [Column("x", "m"), Column("y", "m"), Column("speed", "m/s", required=False)], ignore_unknown=True
    )
    if table.ignored:
        warn(path, "", f"only x, y and speed are read, not {table.ignored[0]!r}")
    points = np.column_stack([table["x"], table["y"]])
    with np.errstate(over="ignore"):
        along = chord_lengths(points)
    check_length(along[-1], path)
    moved = np.flatnonzero(np.diff(along // SAME_POINT, prepend=-1))
    chords = np.diff(points[moved], axis=0)
    if (back := (chords[1:] * chords[:-1]).sum(axis=1) < 0).any():
        raise table.error(
            moved[back.argmax() + 1], "x", "the path turns by more than 90° here; smooth it, or add points"
        )
    if "speed" not in table:
        return points[moved], None
    if (wrong := (table["speed"] < SPEEDS[0]) | (table["speed"] > SPEEDS[1])).any():
        raise table.error(
            int(wrong.argmax()), "speed", f"must be {SPEEDS[0]} to {SPEEDS[1]:g} m/s; or name the unit, as speed [km/h]"
        )
    return points[moved], table["speed"][moved]


def read_result(path: Path, like: Result) -> Result:
    """Those columns of an earlier result, or of a measurement, that another result has too."""
    columns = [Column(name, like.units[name], required=False) for name in like.channels]
    table = _in_time_order(read_table(path, [TIME, *columns], ignore_unknown=True))
    channels = {name: table[name] for name in like.channels if name in table}
    if not channels:
        raise InputError(path, "", "has no column to compare; name them like the FMU's outputs, such as yaw_rate")
    return Result(table["time"], channels, like.units)


def _in_time_order(table: Table) -> Table:
    if (backward := np.diff(table["time"]) < 0).any():
        raise table.error(
            int(backward.argmax()) + 1, "time", "is earlier than in the row before; sort the rows by time"
        )
    return table
