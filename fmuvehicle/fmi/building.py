"""From a vehicle to an FMU file."""

from collections.abc import Callable, Sequence
from pathlib import Path

from fmuvehicle.description.errors import InputError
from fmuvehicle.fmi.export import export_native
from fmuvehicle.fmi.platforms import DEFAULT_PLATFORMS
from fmuvehicle.solvers.model import Model
from fmuvehicle.vehicle.model import Vehicle


def export_vehicle(
    vehicle: Vehicle,
    path: Path,
    *,
    platforms: Sequence[str] | None = None,
    interface: str = "cs",
    runtime: str = "native",
    hooks: Path | None = None,
    progress: Callable[[str], None] | None = None,
) -> Model:
    if runtime == "python":
        return _export_for_python(vehicle, path, platforms, interface, hooks)
    if runtime != "native":
        raise InputError(path, "runtime", f"there is no {runtime!r}; choose from native, python")
    if hooks is not None:
        raise InputError(hooks, "", "hooks need a Python inside the FMU; add --runtime python")
    model = Model(vehicle, continuous=interface != "cs")
    platforms = DEFAULT_PLATFORMS if platforms is None else platforms
    export_native(
        model.program, path, platforms=platforms, interface=interface, documents=vehicle.files, progress=progress
    )
    return model


def _export_for_python(
    vehicle: Vehicle, path: Path, platforms: Sequence[str] | None, interface: str, hooks: Path | None
) -> Model:
    # These import numba, which a native export should not wait for.
    from fmuvehicle.fmi.python_export import WRAPPERS, check_options, export_python
    from fmuvehicle.fmi.python_hooks import read_hooks

    platforms = platforms or list(WRAPPERS)
    check_options(path, platforms, interface)
    source = None if hooks is None else read_hooks(hooks)
    model = Model(vehicle)
    export_python(model.program, path, platforms, vehicle.files, source)
    return model
