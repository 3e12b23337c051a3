"""Runs that find out how a vehicle answers its steering."""

import numpy as np
from scipy.optimize import brentq

from fmuvehicle.lab.bench import Bench, rolled_over
from fmuvehicle.lab.driver import Handling
from fmuvehicle.lab.history import through
from fmuvehicle.lab.manoeuvres.base import Driving, sideslip
from fmuvehicle.lab.metrics import peak, steady
from fmuvehicle.lab.results import Result

TRIAL_TIME = 4.0  # s
GENTLE = 1.5  # m/s², if the vehicle did not understeer
GENTLE_CURVATURE = 0.01  # 1/m
SPINNING = 0.35  # rad of sideslip
MOST_DOUBLINGS = 8


def check_steerable(manoeuvre: Driving, bench: Bench) -> None:
    if len(set(bench.vehicle.axles)) < 2 or abs(bench.vehicle.curvature_gain) < 1e-3:
        raise manoeuvre.refuse(
            "", "needs a vehicle that steers and has at least two axles; try bumps, ride or four-post"
        )


def handling(manoeuvre: Driving, bench: Bench) -> Handling:
    check_steerable(manoeuvre, bench)
    kinematic = min(GENTLE / manoeuvre.speed**2, GENTLE_CURVATURE)
    result = _held(manoeuvre, bench, kinematic / bench.vehicle.curvature_gain, ramp=0.0)
    final = steady(result.time, result["ay"])
    if final <= 0:
        raise manoeuvre.refuse("", "the vehicle does not turn when it is steered; check its chassis joint and the road")
    lag = float(np.trapezoid(1 - result["ay"] / final, result.time))
    stability = kinematic / final - 1 / manoeuvre.speed**2
    return Handling(max(stability, 0.0), min(max(lag, 0.0), 0.5))


def rack_for(manoeuvre: Driving, bench: Bench, lateral_acceleration: float) -> float:
    """The rack displacement that gives a steady lateral acceleration, of either sign."""
    check_steerable(manoeuvre, bench)
    kinematic = lateral_acceleration / manoeuvre.speed**2 / bench.vehicle.curvature_gain
    excesses = {0.0: -1.0}

    def excess(factor: float) -> float:
        if factor not in excesses:
            result = _held(manoeuvre, bench, factor * kinematic, ramp=0.3)
            lost = rolled_over(result) or peak(sideslip(result)) > SPINNING
            excesses[factor] = 1.0 if lost else steady(result.time, result["ay"]) / lateral_acceleration - 1
        return excesses[factor]

    low = 0.0
    for high in (2.0**power for power in range(MOST_DOUBLINGS)):
        if excess(high) > 0:
            factor = brentq(excess, low, high, rtol=1e-3)
            if abs(excess(factor)) < 0.02:
                return factor * kinematic
            break
        low = high
    turn = f"{abs(lateral_acceleration):.3g} m/s2 at {manoeuvre.speed:.3g} m/s"
    raise manoeuvre.refuse("lateral_acceleration", f"the vehicle cannot hold {turn}; ask for less, or give a rack")


def _held(manoeuvre: Driving, bench: Bench, rack: float, ramp: float) -> Result:
    # The vehicle settles on its first inputs, so even a step begins just after the start.
    steering = through([bench.fmu.step_size, bench.fmu.step_size + ramp], [0, rack])
    return bench.trial(manoeuvre.at_speed(bench, TRIAL_TIME, rack_displacement=steering))
