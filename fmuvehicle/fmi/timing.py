"""Time an FMU's steps from C."""

import ctypes
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import fmpy
import numpy as np
from fmpy.fmi1 import FMICallException
from fmpy.fmi2 import FMU2Slave, fmi2CallbackFunctions, fmi2CallbackLoggerTYPE
from numpy.typing import ArrayLike

from fmuvehicle.description.errors import InputError
from fmuvehicle.fmi.compiler import compile_c, native_source
from fmuvehicle.fmi.platforms import host_target


@dataclass(frozen=True)
class Timing:
    """Times are in seconds."""

    step_size: float
    mean_cycle: float  # of fmi2SetReal, fmi2DoStep and fmi2GetReal together: the best of the runs timed as a whole
    mean_step: float  # of the whole fmi2DoStep: that, less the best run without stepping
    step_times: np.ndarray  # of each fmi2DoStep in one more run; each includes one reading of the clock
    outputs: dict[str, float]  # after the last step


class _Run(ctypes.Structure):
    """run_t of timing_driver.c."""

    _fields_ = (
        *((name, ctypes.c_void_p) for name in ("instance", "set_real", "do_step", "get_real")),
        *((name, ctypes.c_void_p) for name in ("input_references", "output_references", "inputs", "outputs")),
        *((name, ctypes.c_size_t) for name in ("input_count", "output_count", "step_count")),
        ("step_size", ctypes.c_double),
    )


def time_steps(
    path: str | Path,
    start_values: Mapping[str, float],
    input_names: Sequence[str],
    inputs: ArrayLike,
    *,
    output_names: Sequence[str] = (),
    repeats: int = 5,
) -> Timing:
    """Step a co-simulation FMU at its own step size, once for each row of `inputs`, which has a column for each name.

    Every run starts from a reset. A call that the FMU refuses raises `InputError` with what it logged.
    """
    rows = np.ascontiguousarray(inputs, dtype=float)
    if rows.ndim != 2 or rows.shape[1] != len(input_names) or not len(rows) or repeats < 1:
        raise ValueError("timing needs at least one repeat and one row of inputs, with a column for each name")
    description = _read_description(path)
    step_size = float(description.defaultExperiment.stepSize)
    start_references, input_references, output_references = (
        _references(path, description, names) for names in (start_values, input_names, output_names)
    )
    outputs, step_times = np.zeros(len(output_names)), np.zeros(len(rows))
    log = ["a call failed"]

    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        slave = _instantiate(path, description, folder / "fmu", log)
        stack.callback(slave.freeInstance)
        driver = _load_driver(folder)
        stack.callback(fmpy.freeLibrary, driver._handle)
        run = _Run(
            slave.component,
            *(ctypes.cast(slave.dll[f"fmi2{name}"], ctypes.c_void_p) for name in ("SetReal", "DoStep", "GetReal")),
            *(array.ctypes.data for array in (input_references, output_references, rows, outputs)),
            *(len(input_names), len(output_names), len(rows), step_size),
        )

        def mean_time(stepping: bool, each: int | None = None) -> float:
            try:
                _restart(slave, start_references.tolist(), list(start_values.values()))
            except FMICallException:
                raise InputError(path, "", log[-1]) from None
            seconds = driver.drive(ctypes.byref(run), stepping, ctypes.c_void_p(each))
            if seconds < 0:
                raise InputError(path, "", log[-1])
            return float(seconds) / len(rows)

        exchange, cycle = (min(mean_time(stepping) for _ in range(repeats)) for stepping in (False, True))
        mean_time(True, step_times.ctypes.data)
    return Timing(
        step_size, cycle, cycle - exchange, step_times, dict(zip(output_names, outputs.tolist(), strict=True))
    )


def _read_description(path: str | Path) -> Any:
    try:
        description = fmpy.read_model_description(path, validate=False)
    except Exception as error:  # fmpy raises plain exceptions, of many kinds
        raise InputError(path, "", f"cannot be read as an FMU ({error}); build it again") from None
    has_step_size = description.defaultExperiment and description.defaultExperiment.stepSize
    if description.fmiVersion != "2.0" or description.coSimulation is None or not has_step_size:
        raise InputError(path, "", "is not an FMI 2.0 co-simulation FMU with a step size; build it with --interface cs")
    return description


def _references(path: str | Path, description: Any, names: Iterable[str]) -> np.ndarray:
    known = {variable.name: variable.valueReference for variable in description.modelVariables}
    try:
        return np.array([known[name] for name in names], dtype=np.uintc)
    except KeyError as error:
        raise InputError(path, error.args[0], "is not a variable of this FMU; see its documentation") from None


def _instantiate(path: str | Path, description: Any, folder: Path, log: list[str]) -> FMU2Slave:
    callbacks = fmi2CallbackFunctions()
    callbacks.logger = fmi2CallbackLoggerTYPE(
        lambda *arguments: log.append(arguments[-1].decode(errors="replace").replace("%%", "%").replace("##", "#"))
    )
    try:
        slave = FMU2Slave(
            guid=description.guid,
            unzipDirectory=fmpy.extract(path, folder),
            modelIdentifier=description.coSimulation.modelIdentifier,
            instanceName="timed",
        )
        slave.instantiate(callbacks=callbacks)
    except Exception as error:
        raise InputError(path, "", f"does not load here ({error}); build it for this platform") from None
    return slave


def _load_driver(folder: Path) -> ctypes.CDLL:
    library = folder / f"driver{fmpy.sharedLibraryExtension}"
    sources = {"driver.c": native_source("timing_driver.c")}
    library.write_bytes(compile_c(host_target(), sources, library.name, ["-shared"]))
    driver = ctypes.CDLL(str(library))
    driver.drive.restype = ctypes.c_double
    return driver


def _restart(slave: FMU2Slave, references: list[int], values: list[float]) -> None:
    slave.reset()
    slave.setupExperiment(startTime=0.0)
    slave.setReal(references, values)
    slave.enterInitializationMode()
    slave.exitInitializationMode()
