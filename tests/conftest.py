import gc
import hashlib
import os
from pathlib import Path

import pytest
from filelock import FileLock

# Before NumPy loads: its threads only spin on these small matrices, and starve the other test workers.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Tracing makes millions of small objects, which the collector would search again and again.
gc.set_threshold(100_000, 20, 100)

ROOT = Path(__file__).resolve().parents[1]


@pytest.fixture(scope="session")
def reference():
    folder = ROOT.parent / "shared" / "reference"
    if not folder.is_dir():
        pytest.skip("the reference data is not beside the project, in ../shared/reference")
    return folder


@pytest.fixture(scope="session")
def exported(tmp_path_factory):
    """`exported("hmmwv", method="gcp")` is the path of an FMU, built once for all workers of a test run."""
    base = tmp_path_factory.getbasetemp()
    folder = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base

    def export(model="hmmwv", *, platforms=None, interface="cs", **options):
        import fmpy

        from fmuvehicle.fmi.building import export_vehicle
        from fmuvehicle.vehicle.loading import load_vehicle

        platforms = list(platforms or [fmpy.platform])
        options = {key: value for key, value in options.items() if (key, value) != ("method", "afm")}
        key = hashlib.sha256(repr((model, platforms, interface, sorted(options.items()))).encode()).hexdigest()
        path = folder / f"{key[:16]}.fmu"
        with FileLock(path.with_suffix(".lock")):
            if not path.exists():
                export_vehicle(load_vehicle(model, **options), path, platforms=platforms, interface=interface)
        return path

    return export


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run the command line in an empty folder; return its exit status, standard output and standard error."""
    from fmuvehicle.cli import main

    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as ending:
            main([str(argument) for argument in arguments])
        return ending.value.code, *capsys.readouterr()

    return run
