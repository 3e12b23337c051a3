import tracemalloc

import numpy as np
import pytest
from pytest import approx

from fmuvehicle.description.errors import InputError
from fmuvehicle.lab.fmu import Fmu
from fmuvehicle.lab.signals import through
from fmuvehicle.lab.stepping import BLOCK, Scenario, Until, play

NAMES = ["x", "y", "z", "yaw_rate", "tire_fz_fl", "rack_displacement"]


def test_a_history_is_linear_between_rows_and_steps_at_a_repeated_time():
    signal = through([0.1, 0.3, 0.3, 0.5], [1, 3, -2, 0])
    assert signal(np.array([0, 0.2, 0.299, 0.7 - 0.4, 0.4, 9])) == approx([1, 2, 2.99, -2, -1, 0])


@pytest.mark.parametrize("slope", [0, 0.05])
def test_long_steps_give_what_single_steps_give(exported, slope):
    edge = BLOCK / 1000
    signals = {
        "rack_displacement": through([0.503, 0.503, 1.2, 1.5], [0, 0.004, 0.004, 0]),
        "road_height_fl": through([0.8, 0.8, edge - 0.001, edge - 0.001], [0, 0.002, 0.002, 0.001]),
        "road_slope_x_fr": through([0.2, 0.2], [0, slope]),
    }
    with Fmu(exported()) as fmu:
        result = play(fmu, Scenario(edge + 0.5, {"initial_speed": 10}, signals), NAMES, stride=70)
        fmu.reset({"initial_speed": 10})
        fmu.start()
        rows = []
        for index in range(round(result.time[-1] * 1000) + 1):
            fmu.set({name: signal(np.array([index / 1000]))[0] for name, signal in signals.items()})
            rows += [[fmu[name] for name in NAMES]] if index % 70 == 0 else []
            fmu.step(0.001)
    assert np.column_stack([result[name] for name in NAMES]) == approx(np.array(rows), rel=1e-7, abs=1e-10)


def test_a_run_ends_at_the_row_after_its_condition(exported):
    scenario = Scenario(100, {"initial_speed": 10}, {}, [Until(["x"], lambda _, x: x > 25)])
    with Fmu(exported()) as fmu:
        assert play(fmu, scenario, NAMES, stride=700).time == approx([0, 0.7, 1.4, 2.1, 2.8])


def test_memory_does_not_grow_with_the_duration(exported):
    def peak(duration):
        with Fmu(exported()) as fmu:
            tracemalloc.start()
            play(fmu, Scenario(duration, {}, {"rack_displacement": lambda time: 0.001 * np.sin(time)}), NAMES, 1000)
            _, most = tracemalloc.get_traced_memory()
            tracemalloc.stop()
        return most

    assert peak(30) < peak(6) + 20_000


def test_the_fmus_own_message_comes_through(exported):
    scenario = Scenario(1, {}, {"drive_torque_fl": lambda time: np.where(time > 0.5, np.nan, 0)})
    with Fmu(exported()) as fmu, pytest.raises(InputError, match="drive_torque_fl"):
        play(fmu, scenario, NAMES, stride=10)
