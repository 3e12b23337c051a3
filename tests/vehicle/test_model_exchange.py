"""The HMMWV's continuous form under CVode."""

import numpy as np
import pytest

from fmuvehicle.lab.fmu import Fmu
from tests.cvode import continuous_inputs, integrate
from tests.driving import all_wheels, plane_under
from tests.reference_runs import CASES, JOINT_LOADS, STEP, chrono, differences


def reference_run(path, name):
    """A repeated time at each corner of the input makes it an event, which the solver does not step over."""
    case, corners = CASES[name], {"jturn": [3000, 3100], "sine": [1000, 5000]}[name]
    time = STEP * np.sort([*range(round(case.duration / STEP) + 1), *corners])
    return integrate(path, case.duration, {"initial_speed": case.speed}, (time, [case.rack(moment) for moment in time]))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["jturn", "sine"])
def test_model_exchange_meets_the_bounds_against_chrono(exported, reference, name):
    errors = differences(reference_run(exported(interface="me"), name), chrono(reference, name), CASES[name].channels)
    assert max(errors.values()) < CASES[name].bound, errors


@pytest.mark.parametrize("name", ["jturn", "sine"])
def test_so_do_its_joint_loads_if_the_inputs_are_continuous(exported, reference, name):
    with continuous_inputs():
        run = reference_run(exported(interface="me"), name)
    errors = differences(run, chrono(reference, name), JOINT_LOADS, lambda values: np.abs(values).mean())
    assert max(errors.values()) < 0.02, errors


def test_model_exchange_parks_on_a_slope(exported):
    with Fmu(exported()) as fmu:
        start = plane_under(fmu, 0.2)
    brakes = all_wheels("brake_torque", 3000.0)
    parked, free = (integrate(exported(interface="me"), 10.0, start | held, output=["x"]) for held in (brakes, {}))
    assert np.abs(parked["x"]).max() < 0.05
    assert np.ptp(parked["x"][parked["time"] > 5]) < 1e-3
    assert free["x"][-1] < -10
