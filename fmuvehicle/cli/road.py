"""fmuvehicle road"""

from pathlib import Path
from typing import Annotated, Any

import typer

from fmuvehicle.description.errors import InputError
from fmuvehicle.description.output import new_file

MOST_POINTS = 1_000_000


def road(
    file: Annotated[Path, typer.Argument(help="An OpenCRG file, a profile (.csv, .xlsx) or a road file (.toml).")],
    output: Annotated[Path, typer.Option("-o", "--output", help="Heights as .csv, or a drawing as .html.")],
    points: Annotated[
        Path | None, typer.Option(help="A table with the columns x and y; without it, a mesh over the road.")
    ] = None,
    radius: Annotated[float, typer.Option(help="With enveloping: the tire's free radius, in metres.")] = 0.35,
) -> None:
    """Give a road's heights as the FMU sees them, or draw it."""
    drawn = output.suffix.lower() == ".html"
    if output.suffix.lower() != ".csv" and (points or not drawn):
        raise InputError(output, "", "must end in .csv for heights, or without --points in .html for a drawing")
    if not 0.05 <= radius <= 3:
        raise InputError("--radius", f"{radius:g}", "must be from 0.05 to 3 metres")
    if output.exists() and file.exists() and output.samefile(file):
        raise InputError(output, "", "is the road itself; choose another name for the output")
    with new_file(output) as draft:
        import numpy as np

        from fmuvehicle.description.tables import Column, read_table
        from fmuvehicle.roads.drawing import road_page, surface_points
        from fmuvehicle.roads.evaluation import at_points
        from fmuvehicle.roads.loading import read_road

        loaded = read_road(file)
        yaw = loaded.start[2]

        def under_wheel(x: Any, y: Any) -> Any:
            return loaded.under_wheel(x, y, [float(np.cos(yaw)), float(np.sin(yaw))], radius)

        if drawn:
            draft.write_text(road_page(loaded, file.name, under_wheel), encoding="utf-8")
        else:
            columns = Column("x", "m"), Column("y", "m")
            table = read_table(points, columns, ignore_unknown=True, most_rows=MOST_POINTS) if points else None
            x, y = (table["x"], table["y"]) if table else map(np.ravel, surface_points(loaded))
            rows = np.column_stack([x, y, at_points(under_wheel, x, y)[0]])
            np.savetxt(draft, rows, fmt="%.15g", delimiter=",", header="x,y,z", comments="")
    print(f"Wrote {output}")
