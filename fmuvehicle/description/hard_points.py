"""Hard points as users bring them: from a table, in other units and axes, and under other names."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np

from fmuvehicle.description.errors import InputError, suggestion, warn
from fmuvehicle.description.fields import FileName, Lowered, Number, Section, normal_name
from fmuvehicle.description.tables import Column, Table, read_table
from fmuvehicle.description.units import si_factor
from fmuvehicle.description.validation import validated

MOST_POINTS = 1000
WIDEST = 5.0  # m; a point further to the side, or up, is not in metres
NEAREST = 0.005  # m; a point nearer to the origin is probably in metres, in a section that is not
COLUMNS = (
    Column("name", aliases=("point", "hard point", "hardpoint name", "point name", "label"), text=True),
    *(Column(axis, "m", (f"loc_{axis}", f"{axis} value")) for axis in "xyz"),
)
# The names in Adams/Car's standard templates, as recalled.
ADAMS_NAMES = {
    "lca_front": "lower_arm_front",
    "lca_rear": "lower_arm_rear",
    "lca_outer": "lower_ball",
    "uca_front": "upper_arm_front",
    "uca_rear": "upper_arm_rear",
    "uca_outer": "upper_ball",
    "tierod_inner": "tie_rod_inner",
    "tierod_outer": "tie_rod_outer",
    "top_mount": "spring_chassis",
    "lwr_strut_mount": "spring_seat",
    "strut_lwr_mount": "spring_seat",
    "prod_outer": "push_rod_outer",
    "prod_to_bellcrank": "push_rod_inner",
    "bellcrank_pivot": "rocker_front",
    "bellcrank_pivot_orient": "rocker_rear",
    "shock_to_bellcrank": "spring_seat",
    "shock_to_chassis": "spring_chassis",
    "arm_inner_pivot": "arm_inner",
    "arm_outer_pivot": "arm_outer",
}
ADAMS_STRUT_NAMES = {"top_mount": "strut_top", "lwr_strut_mount": "strut_bottom", "strut_lwr_mount": "strut_bottom"}


class PointOptions(Section):
    file: FileName | None = None
    sheet: str | None = None
    names: dict[str, str] = {}  # the row of the table, for a point that it calls otherwise
    unit: str | None = None
    x: Annotated[Literal["forward", "rearward"], Lowered] = "forward"
    y: Annotated[Literal["left", "right"], Lowered] = "left"
    z: Annotated[Literal["up", "down"], Lowered] = "up"
    side: Annotated[Literal["left", "right"], Lowered] = "left"

    @property
    def signs(self) -> np.ndarray:
        return np.array([1 if direction in ("forward", "left", "up") else -1 for direction in (self.x, self.y, self.z)])


def resolve_points(axle: dict[str, Any], source: Path, place: str) -> list[Path]:
    """Bring an axle's points to metres, the vehicle's axes and the usual names, in place. Return the files read."""
    files, tabled = [], []
    names = ADAMS_NAMES | (ADAMS_STRUT_NAMES if normal_name(axle.get("suspension")) == "macpherson" else {})
    for key in "points", "right_points":
        section = {"file": axle[key]} if isinstance(axle.get(key), str) else axle.get(key)
        if not isinstance(section, dict):
            continue
        options, factor = _options(section, source, f"{place}.{key}")
        written = {name: value for name, value in section.items() if name not in PointOptions.model_fields}
        written = validated(dict[str, tuple[Number, Number, Number]], written, source, f"{place}.{key}")
        usual = partial(_side_and_name, names, options.side if key == "points" else "right")
        points: dict[tuple[str, str], np.ndarray] = {}
        if options.file:
            files.append(source.parent / options.file)
            points, unnamed = _read(files[-1], options, factor, usual)
            tabled += [name for _, name in points] + unnamed
        elif options.names:
            raise InputError(source, f"{place}.{key}.names", "names the rows of a table; add its file, or remove it")
        for name, point in written.items():
            if factor < 1 and 0 < factor * max(map(abs, point)) < NEAREST:
                warn(source, f"{place}.{key}.{name}", f"is read in {options.unit}, as the section says; is it in m?")
        points |= {usual(name): factor * np.array(point) for name, point in written.items()}
        sides: dict[str, dict[str, list[float]]] = {"left": {}, "right": {}}
        for (side, name), point in points.items():
            sides[side][name] = (options.signs * point + 0.0).tolist()
        if key == "points":
            mirrored = {name: [x, 0.0 - y, z] for name, (x, y, z) in sides["right"].items()}
            axle[key] = mirrored | sides["left"]
            if sides["left"] and sides["right"] and "right_points" not in axle:
                axle["right_points"] = sides["right"]
        else:
            axle[key] = sides["right"]
    axle["tabled_points"] = tabled
    return files


def coordinate_factors(axle: dict[str, Any], key: str, source: Path, place: str) -> np.ndarray:
    """From x, y and z as a section of points writes them, to what `resolve_points` makes of them."""
    options, factor = _options(axle[key] if isinstance(axle.get(key), dict) else {}, source, f"{place}.{key}")
    return factor * options.signs * (1, -1 if (key, options.side) == ("points", "right") else 1, 1)


def _options(section: dict[str, Any], source: Path, place: str) -> tuple[PointOptions, float]:
    """With the factor to metres."""
    given = {name: value for name, value in section.items() if name in PointOptions.model_fields}
    options = validated(PointOptions, given, source, place)
    try:
        return options, si_factor(options.unit, "m") if options.unit else 1.0
    except ValueError as problem:
        raise InputError(source, f"{place}.unit", str(problem)) from None


def _side_and_name(names: dict[str, str], side: str, name: str) -> tuple[str, str]:
    bare = re.sub(r"^hp[lrs]_", "", name)
    return {"hpl_": "left", "hpr_": "right"}.get(name[:4], side), names.get(bare, bare)


def _read(
    path: Path, options: PointOptions, factor: float, usual: Callable[[str], tuple[str, str]]
) -> tuple[dict[tuple[str, str], np.ndarray], list[str]]:
    """The points by side and name, and the rows whose text can be the name of none."""
    table = read_table(path, COLUMNS, ignore_unknown=True, sheet=options.sheet, most_rows=MOST_POINTS)
    table = table.distinct("name", "remove one, and give each axle a file or a sheet of its own")
    for axis, unit in table.units.items():
        if options.unit and si_factor(unit, "m") != factor:
            raise InputError(
                path, f"column {axis}", f"is in {unit}, but the vehicle file says {options.unit}; remove one"
            )
    points = np.column_stack([table[axis] * (1.0 if axis in table.units else factor) for axis in "xyz"])
    if (far := np.abs(points[:, 1:]).max(axis=1) > WIDEST).any():
        row = int(far.argmax())
        problem = (
            f"{table['name'][row]} lies {np.abs(points[row]).max():g} m away, so the vehicle would be kilometres long"
        )
        cure = 'If these are millimetres, head the columns x [mm], or add unit = "mm" beside file in the vehicle file'
        raise InputError(table.source, f"row {table.rows[row]}", f"{problem}. {cure}")
    rows = {usual(name): _row_named(table, name, text) for name, text in options.names.items()}
    renamed, unnamed = set(rows.values()), []
    for row, text in enumerate(table["name"]):
        if row in renamed:
            continue
        point = usual(re.sub(r"[^a-z0-9]+", "_", normal_name(text).rsplit(".", 1)[-1]).strip("_"))
        if not re.fullmatch(r"[a-z]\w{0,29}", point[1]):
            unnamed.append(repr(text[:60]))
        elif (points[first := rows.setdefault(point, row)] != points[row]).any():
            problem = f"{table['name'][first]} and {text} are both {point[1]}, but differ; remove one"
            raise InputError(table.source, f"rows {table.rows[first]} and {table.rows[row]}", problem)
    return {point: points[row] for point, row in rows.items()}, unnamed


def _row_named(table: Table, name: str, text: str) -> int:
    known, wanted = [normal_name(each) for each in table["name"]], normal_name(" ".join(text.split()))
    if wanted not in known:
        problem = f"has no row {text[:60]!r}, which the vehicle file names for {name}"
        raise InputError(table.source, "", f"{problem}. {suggestion(text[:60], table['name'])}")
    return known.index(wanted)
