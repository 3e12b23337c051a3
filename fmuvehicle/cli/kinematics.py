"""fmuvehicle kinematics"""

from pathlib import Path
from typing import Annotated

import typer

from fmuvehicle.cli.options import ModelArgument


def kinematics(
    model: ModelArgument,
    output: Annotated[Path, typer.Option("-o", "--output", help="A table (.csv), or a page of plots (.html).")],
) -> None:
    """Toe, camber and the rest over bump, roll and steer; with bushings, under load too."""
    from fmuvehicle.analysis.kinematics import kinematics_study
    from fmuvehicle.analysis.writing import write_study
    from fmuvehicle.vehicle.loading import load_vehicle

    write_study(lambda: kinematics_study(load_vehicle(model)), output)
    print(f"Wrote {output}")
