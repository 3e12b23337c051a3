"""fmuvehicle new"""

import os
import shutil
import tempfile
from pathlib import Path
from typing import Annotated

import typer

from fmuvehicle.description.errors import InputError


def new(
    model: Annotated[str, typer.Argument(help="A bundled vehicle's name.")],
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new or empty folder.")],
) -> None:
    """Copy a bundled vehicle and its files, as the start of your own."""
    from fmuvehicle.description.errors import suggestion
    from fmuvehicle.description.vehicle_file import bundled_vehicles

    bundled = bundled_vehicles()
    if model.lower() not in bundled:
        raise InputError(model, "", f"is not a bundled vehicle. {suggestion(model, bundled)}")
    source = bundled[model.lower()]
    try:
        if taken := [file.name for file in source.parent.iterdir() if os.path.lexists(folder / file.name)]:
            raise InputError(folder, taken[0], "is already there; choose a new or empty folder")
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder) as staging:
            copies = [Path(shutil.copyfile(file, Path(staging) / file.name)) for file in source.parent.iterdir()]
            for copy in copies:
                copy.rename(folder / copy.name)
    except OSError as error:
        raise InputError(folder, "", f"cannot be written ({error.strerror}); choose another folder") from None
    print(f"Wrote {folder / source.name}")
