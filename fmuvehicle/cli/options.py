"""Arguments that several commands share."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from fmuvehicle.description.errors import InputError

ModelArgument = Annotated[str, typer.Argument(metavar="MODEL", help="A bundled vehicle's name, or a vehicle file.")]
ModelOrFmu = Annotated[str, typer.Argument(metavar="MODEL_OR_FMU", help="A bundled name, a vehicle file or an FMU.")]
MethodOption = Annotated[str | None, typer.Option(help="afm, gcp, baumgarte, conventional or implicit.")]
IntegratorOption = Annotated[str | None, typer.Option(help="ab3, euler or rk4.")]
StepOption = Annotated[float | None, typer.Option(help="The model's own step, in seconds.")]
RoadOption = Annotated[Path | None, typer.Option(help="A road file to compile into the FMU.")]
SetOption = Annotated[
    list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="Set an FMU parameter or input; repeatable.")
]


def assignments(texts: list[str] | None, option: str = "--set") -> dict[str, float]:
    values = {}
    for text in texts or []:
        name, _, number = text.partition("=")
        try:
            values[name.strip()] = float(number)
        except ValueError:
            values[name.strip()] = math.nan
        if not math.isfinite(values[name.strip()]):
            raise InputError(option, text, "needs a name and a number in SI units, such as initial_speed=16.7")
    return values


def manoeuvre_options(texts: list[str] | None) -> dict[str, object]:
    for text in texts or []:
        if "=" not in text:
            raise InputError("--option", text, "needs a name and a value, such as speed=80km/h")
    return {name: value.strip() for name, _, value in (text.partition("=") for text in texts or [])}


def under_model_name(error: InputError, fmu: Path, model: str) -> InputError:
    """The FMU of a vehicle is a temporary file, which the user does not know."""
    return InputError(model, error.place, error.problem) if str(error.source) in (str(fmu), fmu.name) else error


@contextmanager
def fmu_of(model_or_fmu: str, road: Path | None = None, **solver: Any) -> Iterator[Path]:
    """The FMU itself, or one built for this computer from the vehicle and kept while the context lasts."""
    import tempfile

    if model_or_fmu.lower().endswith(".fmu"):
        for option, value in {"road": road, **solver}.items():
            if value is not None:
                raise InputError(model_or_fmu, f"--{option}", "is fixed in an FMU; give the vehicle instead")
        yield Path(model_or_fmu)
        return
    from fmuvehicle.fmi.building import export_vehicle
    from fmuvehicle.fmi.platforms import host_platform
    from fmuvehicle.vehicle.loading import load_vehicle

    vehicle = load_vehicle(model_or_fmu, road=road, **solver)
    with tempfile.TemporaryDirectory(prefix="fmuvehicle-") as folder:
        path = Path(folder) / f"{Path(model_or_fmu).stem or 'vehicle'}.fmu"
        export_vehicle(vehicle, path, platforms=[host_platform()])
        try:
            yield path
        except InputError as error:
            raise under_model_name(error, path, model_or_fmu) from None
