"""Replace a vehicle file's references to tables by what the tables hold."""

from pathlib import Path
from typing import Any

import numpy as np

from fmuvehicle.description.fields import FileName, Section
from fmuvehicle.description.hard_points import resolve_points
from fmuvehicle.description.schema import MOST_KINEMATIC_ROWS, MOST_TABLE_ROWS, KinematicTable
from fmuvehicle.description.tables import Column, Table, read_table
from fmuvehicle.description.validation import place_name, validated

FORCE = Column("force", "N", ("load", "f"))
DAMPER = Column("speed", "m/s", ("velocity", "v", "rate")), FORCE
SPRING = Column("compression", "m", ("deflection", "displacement", "penetration", "travel", "x")), FORCE
TORSION = Column("angle", "rad", ("twist",)), Column("torque", "N.m", ("moment",))
CURVES = {"damper": DAMPER, "end_of_stroke": DAMPER, "beam": TORSION, "torsion": TORSION}
KINEMATICS = tuple(
    Column(
        name,
        "rad" if name in ("toe", "camber", "caster_change") else "m",
        {"wheel_travel": ("travel",), "rack_displacement": ("rack",)}.get(name, ()),
        field.is_required(),
    )
    for name, field in KinematicTable.model_fields.items()
)


class Reference(Section):
    file: FileName
    sheet: str | None = None


def resolve_references(data: dict[str, Any], source: Path) -> list[Path]:
    """In place. Return the files read. What is malformed is left for the schema to refuse."""
    files: list[Path] = []

    def read(given: Any, location: list[str | int], columns: tuple[Column, ...], most_rows: int) -> Table:
        reference = validated(
            Reference, {"file": given} if isinstance(given, str) else given, source, place_name(location)
        )
        files.append(source.parent / reference.file)
        return read_table(files[-1], columns, ignore_unknown=True, sheet=reference.sheet, most_rows=most_rows)

    def resolve_curves(node: Any, location: list[str | int]) -> None:
        if isinstance(node, dict) and isinstance(node.get("table"), str | dict):
            first, second = CURVES.get(str(location[-1]), SPRING)
            table = read(node["table"], [*location, "table"], (first, second), MOST_TABLE_ROWS).distinct(first.name)
            node["table"] = np.column_stack([table[first.name], table[second.name]]).tolist()
        elif isinstance(node, dict | list):
            for key, inner in node.items() if isinstance(node, dict) else enumerate(node):
                resolve_curves(inner, [*location, key])

    for index, axle in enumerate(data["axle"] if isinstance(data.get("axle"), list) else []):
        if not isinstance(axle, dict):
            continue
        files += resolve_points(axle, source, f"axle[{index + 1}]")
        resolve_curves(axle, ["axle", index])
        given = axle.get("kinematics")
        if isinstance(given, str) or (isinstance(given, dict) and "file" in given):
            table = read(given, ["axle", index, "kinematics"], KINEMATICS, MOST_KINEMATIC_ROWS)
            axle["kinematics"] = {name: values.tolist() for name, values in table.columns.items()}
    return files
