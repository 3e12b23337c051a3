"""What a worker does. It needs no file of the client's."""

import tempfile
import threading
from collections.abc import Mapping, Sequence
from pathlib import Path

from fmuvehicle.description.errors import InputError
from fmuvehicle.lab.manoeuvres import Manoeuvre, run_manoeuvre
from fmuvehicle.lab.sweep.journal import Record

FMU_NAME = "vehicle.fmu"
LONGEST_ERROR = 1000
# fmpy changes the working directory while it loads an FMU, and a Dask worker may have many threads.
ONE_AT_A_TIME = threading.Lock()


def run_batch(fmu: bytes, runs: Sequence[tuple[Manoeuvre, Mapping[str, float]]]) -> list[Record]:
    records = []
    with ONE_AT_A_TIME, tempfile.TemporaryDirectory(prefix="fmuvehicle-") as folder:
        path = Path(folder) / FMU_NAME
        path.write_bytes(fmu)
        for manoeuvre, parameters in runs:
            try:
                result = run_manoeuvre(path, manoeuvre, parameters)
                records.append(Record(result.metrics, {name: result.units[name] for name in result.metrics}))
            except Exception as error:
                records.append(failed(error))
    return records


def failed(error: Exception) -> Record:
    """The text leaves out the file, whose path differs from worker to worker."""
    if isinstance(error, InputError):
        text = f"{error.place}: {error.problem}" if error.place else error.problem
    else:
        text = f"{type(error).__name__}: {error}"
    return Record(error=text[:LONGEST_ERROR])
