"""Set and read an FMU's wheels, step it, and compare runs."""

import numpy as np

from fmuvehicle.lab.fmu import Channels, Fmu

WHEELS = "fl", "fr", "rl", "rr"


def wheels_of(fmu):
    return [name.removeprefix("contact_x_") for name in fmu.variables if name.startswith("contact_x_")]


def all_wheels(family, value):
    return {f"{family}_{wheel}": value for wheel in WHEELS}


def each(fmu, family):
    return np.array([fmu[f"{family}_{wheel}"] for wheel in WHEELS])


def plane_under(fmu, slope):
    """The inputs that give each wheel the plane z = slope · x where it is now."""
    heights = {f"road_height_{wheel}": slope * fmu[f"contact_x_{wheel}"] for wheel in WHEELS}
    return all_wheels("road_slope_x", slope) | heights


def half_sines(x, starts, length=0.5, height=0.05):
    """The height and the slope at x."""
    for start in starts:
        if start < x < start + length:
            phase = np.pi * (x - start) / length
            return height * np.sin(phase), height * np.pi / length * np.cos(phase)
    return 0.0, 0.0


def steer_to(rack):
    return lambda fmu: {"rack_displacement": rack * min(fmu.time / 0.2, 1)}


def record(fmu, names, seconds, interval=0.001, inputs=None):
    """A row at the end of each interval. `inputs(fmu)` gives the values to set before it."""
    channels, rows = Channels(fmu, names), []
    for _ in range(round(seconds / interval)):
        if inputs:
            fmu.set(inputs(fmu))
        fmu.step(interval)
        rows.append(channels.read().copy())
    return np.array(rows)


def simulate(path, seconds, outputs, inputs, interval=0.01, **start):
    """The record of a new instance, by name."""
    with Fmu(path, start) as fmu:
        return dict(zip(outputs, record(fmu.start(), outputs, seconds, interval, inputs).T, strict=True))


def assert_same_turn(run, truth):
    assert run.keys() == truth.keys()
    assert truth["yaw_rate"].max() > 0.1
    for name, values in truth.items():
        np.testing.assert_allclose(run[name], values, rtol=1e-9, atol=1e-9, err_msg=name)
