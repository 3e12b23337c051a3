"""Drive an FMU with inputs that are functions of time and of the FMU."""

import numpy as np

from fmuvehicle.lab.fmu import Channels, Fmu


def drive(path, duration, outputs, inputs=lambda time, fmu: {}, interval=0.01, **start):
    """Each output at the end of each interval."""
    with Fmu(path, start) as fmu:
        fmu.start()
        channels, rows = Channels(fmu, outputs), []
        for _ in range(round(duration / interval)):
            fmu.set(inputs(fmu.time, fmu))
            fmu.step(interval)
            rows.append(channels.read().copy())
    return dict(zip(outputs, np.transpose(rows), strict=True))


def steer_to(rack):
    return lambda time, fmu: {"rack_displacement": rack * min(time / 0.2, 1)}
