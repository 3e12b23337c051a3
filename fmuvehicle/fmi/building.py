"""From a vehicle to an FMU file."""

from collections.abc import Callable, Sequence
from pathlib import Path

from fmuvehicle.fmi.export import export_native
from fmuvehicle.solvers.assembly import Model
from fmuvehicle.vehicle.model import Vehicle

ALL_PLATFORMS = "linux64", "win64", "darwin64"


def export_vehicle(
    vehicle: Vehicle,
    path: Path,
    *,
    platforms: Sequence[str] = ALL_PLATFORMS,
    interface: str = "cs",
    progress: Callable[[str], None] | None = None,
) -> Model:
    model = Model(vehicle, continuous=interface != "cs")
    export_native(
        model.program, path, platforms=platforms, interface=interface, documents=vehicle.files, progress=progress
    )
    return model
