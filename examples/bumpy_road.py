"""Drive an FMU over a bumpy road at 1 ms, with fmpy alone.

python build_fmu.py
python examples/bumpy_road.py hmmwv.fmu
"""

import math
import sys
import tempfile

import fmpy

STEP, DURATION = 0.001, 5.0  # s
SPEED = 10.0  # m/s
AMPLITUDE, WAVELENGTH = 0.01, 2.5  # m
WHEELS = "fl", "fr", "rl", "rr"


def road(x: float) -> tuple[float, float]:
    """The height and the slope."""
    wavenumber = 2 * math.pi / WAVELENGTH
    return AMPLITUDE * math.sin(wavenumber * x), AMPLITUDE * wavenumber * math.cos(wavenumber * x)


def drive(path: str) -> list[list[float]]:
    """A row for each step: x, the vertical acceleration, and the load on the front left tire."""
    description = fmpy.read_model_description(path)
    reference = {variable.name: variable.valueReference for variable in description.modelVariables}
    contacts = [reference[f"contact_x_{wheel}"] for wheel in WHEELS]
    planes = [reference[f"road_{part}_{wheel}"] for wheel in WHEELS for part in ("height", "slope_x")]
    recorded = [reference[name] for name in ("x", "az", "tire_fz_fl")]

    with tempfile.TemporaryDirectory() as folder:
        fmu = fmpy.instantiate_fmu(fmpy.extract(path, folder), description, "CoSimulation")

        def follow_road() -> None:
            fmu.setReal(planes, [part for x in fmu.getReal(contacts) for part in road(x)])

        fmu.setupExperiment(startTime=0.0)
        fmu.setReal([reference["initial_speed"]], [SPEED])
        fmu.enterInitializationMode()
        follow_road()  # the vehicle starts settled on this road
        fmu.exitInitializationMode()
        rows = []
        for index in range(round(DURATION / STEP)):
            follow_road()
            fmu.doStep(index * STEP, STEP)
            rows.append(fmu.getReal(recorded))
        fmu.terminate()
        fmu.freeInstance()
    return rows


if __name__ == "__main__":
    places, accelerations, loads = zip(*drive(sys.argv[1] if len(sys.argv) > 1 else "hmmwv.fmu"), strict=True)
    print(f"Drove {places[-1]:.1f} m")
    print(f"Largest vertical acceleration: {max(map(abs, accelerations)):.2f} m/s2")
    print(f"Load on the front left tire: {min(loads):.0f} to {max(loads):.0f} N")
